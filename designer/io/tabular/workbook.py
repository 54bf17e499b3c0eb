"""What all workbooks share: choosing the sheet of sensors, and the sheet of links."""

from collections.abc import Callable, Iterator, Mapping
from itertools import islice
from typing import NamedTuple

from designer.io.columns.headers import classify_header, is_link_table
from designer.io.columns.table import SAMPLE_SIZE, ParsedContent, quote_cell, resolve_part_name
from designer.io.source import InputFile
from designer.io.syntax import json_text
from designer.io.syntax.json_text import format_cell
from designer.io.tabular import grid
from designer.io.tabular.header_row import Row, detect_shape
from designer.model.errors import InputError

SETTINGS = "Sinkplan"
# Only this many sheets are looked into, since the first rows of each must be read.
_MAX_SHEETS = 100


class Sheet(NamedTuple):
    rows: Callable[[], Iterator[Row]]
    visible: bool


class _SheetRank(NamedTuple):
    """Properties of a sheet's first rows. Of two sheets, the one that compares greater is read."""

    has_positions: bool
    visible: bool
    regular: bool


def parse_content(book: Mapping[str, Sheet], source: InputFile) -> ParsedContent:
    sheets = dict(book)
    settings = sheets.pop(SETTINGS, None) if len(sheets) > 1 else None
    examined = {title: _inspect_sheet(sheet, source) for title, sheet in islice(sheets.items(), _MAX_SHEETS)}
    if not examined:
        raise InputError("the workbook has no sheet with cells")
    link_sheets = [title for title, (_, has_links) in examined.items() if has_links]
    fitting = (
        link_sheets if source.is_link_file else [title for title in examined if title not in link_sheets]
    )
    title = resolve_part_name(source.options.sheet, list(examined), "sheet")
    if title is None and settings is not None and "Sensors" in fitting:
        title = "Sensors"  # The further sheets of Sinkplan's own workbook only repeat what this one says.
    if title is None:
        title = max(fitting or examined, key=lambda title: examined[title][0])
        if len(fitting) > 1:
            source.warn(
                f"Of the workbook's sheets, {quote_cell(title)} was read. To take another, give --sheet."
            )
    content = grid.parse_content(sheets[title].rows(), "row", source, source.is_link_file)
    content.sheets, content.sheet = tuple(sheets), title
    if content.links is None and link_sheets and not source.options.links:
        content.links = grid.parse_content(sheets[link_sheets[0]].rows(), "row", source, links=True).links
        if settings is None:
            source.warn(f"The links are from sheet {quote_cell(link_sheets[0])}.")
    if settings is not None:
        content.load_settings(
            json_text.parse("".join(format_cell(row.cells[0]).strip("|") for row in settings.rows()))
        )
    return content


def _inspect_sheet(sheet: Sheet, source: InputFile) -> tuple[_SheetRank, bool]:
    """Return the rank of `sheet` as a table to read, and whether it lists links."""
    head = list(islice(sheet.rows(), SAMPLE_SIZE))
    shape = detect_shape(head, source.header_hints)
    headers = (
        [] if shape.header_index is None else [format_cell(cell) for cell in head[shape.header_index].cells]
    )
    placed = any(classify_header(header).role in ("x", "lat", "position") for header in headers)
    return _SheetRank(placed and shape.regularity > 0, sheet.visible, shape.regularity > 0.5), is_link_table(
        headers
    )
