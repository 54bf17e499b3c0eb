"""From rows of cells to a table, without the titles, notes and totals around it."""

import re
from array import array
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, count, islice, zip_longest
from typing import Any

from designer.io.columns.headers import classify_header, is_link_table
from designer.io.columns.numbers import find_decimal_marks, normalize_cell
from designer.io.columns.table import InputTable, ParsedContent, format_numbered, get_row_limit, quote_cell
from designer.io.source import InputFile
from designer.io.syntax.json_text import format_cell
from designer.io.tabular.header_row import (
    Row,
    detect_shape,
    extract_headers,
    infer_positional_roles,
    is_comment,
    is_numeric,
    is_second_header,
)
from designer.model import limits
from designer.model.errors import InputError

# The header is searched for in this many rows. More would get past longer notes, but slow every opening.
HEAD_ROWS = 300
# This many rows are turned into columns at once. More would save calls, but hold more rows in memory.
_BATCH = 200
_REPEAT = re.compile(r" #\d+$")
_RULE = re.compile(r"(?=.{0,3}(---|===))[-=:+|_ ]+")
_TOTAL = re.compile(
    r"(grand )?(totals?|totale|totaal|sum|summe|gesamt|suma|somme|razem|итого|average|mean):?", re.IGNORECASE
)


def iter_rows(numbered: Iterable[tuple[int, Sequence[Any]]]) -> Iterator[Row]:
    """Yield the non-empty rows, trimmed."""
    for number, cells in numbered:
        trimmed = [(cell.strip() or None) if type(cell) is str else cell for cell in cells]
        while trimmed and trimmed[-1] is None:
            trimmed.pop()
        if trimmed:
            limits.check_count(len(trimmed), limits.MAX_COLUMNS, "columns")
            yield Row(number, trimmed, len(cells))


def parse_content(rows: Iterator[Row], unit: str, source: InputFile, links: bool = False) -> ParsedContent:
    """Read a table of sensors, or of links if `links` or its header says so."""
    head = list(islice(rows, HEAD_ROWS))
    if not head:
        raise InputError("the table is empty")
    shape = detect_shape(head, source.header_hints)
    if shape.header_index is None:
        start = next((n for n, row in enumerate(head) if _is_data_start(row, shape.width, links)), 0)
        headers = [f"column {number}" for number in range(1, shape.width + 1)]
        skipped, body = head[:start], head[start:]
    else:
        skipped, body = head[: shape.header_index], head[shape.header_index + 1 :]
        headers = extract_headers(head[shape.header_index], body, shape.width)
        if body and is_second_header(body[0], headers):
            source.warn(f"A second row of headers was skipped ({unit} {body.pop(0).number}).")
    if titles := [row.number for row in skipped if not is_comment(row)]:
        source.warn(f"Text above the table was skipped ({format_numbered(unit, titles)}).")
    if repeated := [
        name for name in headers if _REPEAT.search(name) and classify_header(name.rpartition(" #")[0]).role
    ]:
        source.warn(
            "A header is repeated. The first column is used, "
            f"and the next is kept as {quote_cell(repeated[0])}."
        )
    links |= is_link_table(headers)
    header = None if shape.header_index is None else head[shape.header_index]
    data = _iter_data_rows(chain(body, rows), header.cells if header else None, len(headers), unit, source)
    # In text, a value too many shifts the others. In a sheet it is only a note in the margin.
    max_values = max(len(headers), header.width if header else 0) if unit == "line" else limits.MAX_COLUMNS
    table = _build_table(data, headers, max_values, unit, "links" if links else "sensors")
    marks = find_decimal_marks(
        normalize_cell(cell) for row in body for cell in row.cells if type(cell) is str
    )
    table.decimal = marks.pop() if len(marks) == 1 else None
    if links:
        return ParsedContent.from_links(table)
    return ParsedContent(table, roles=infer_positional_roles(table, source) if header is None else {})


def _is_data_start(row: Row, width: int, links: bool) -> bool:
    if is_comment(row) or len(row.cells) < min(width, 2):
        return False
    return links or len(row.cells) == width or sum(map(is_numeric, row.cells)) > 1


def _iter_data_rows(
    rows: Iterable[Row], header: Sequence[Any] | None, width: int, unit: str, source: InputFile
) -> Iterator[Row]:
    """Yield the sensor or link rows. "Total" may be a name, so it marks a total only at the end."""
    skipped: list[int] = []
    totals: list[Row] = []
    for row in rows:
        first = row.cells[0] or next(cell for cell in row.cells if cell is not None)
        if type(first) is str:
            if _RULE.fullmatch(first) and all(
                _RULE.fullmatch(format_cell(cell) or "---") for cell in row.cells
            ):
                continue
            if row.cells == header or _is_note(row, first, width, unit):
                skipped.append(row.number)
                continue
            if _TOTAL.fullmatch(first) and all(
                cell in (first, None) or is_numeric(cell) for cell in row.cells
            ):
                totals.append(row)
                continue
        if totals:
            yield from totals
            totals.clear()
        yield row
    if skipped := sorted(skipped + [row.number for row in totals]):
        source.warn(f"Comments, totals and repeated headers were skipped ({format_numbered(unit, skipped)}).")


def _is_note(row: Row, first: str, width: int, unit: str) -> bool:
    if len(row.cells) > 1:
        return unit == "line" and is_comment(row)  # Only text files have comment lines.
    return is_comment(row) or (
        width > 2 and (first in ("EOF", "END") or ": " in first or first.count(" ") > 2)
    )


def _build_table(
    rows: Iterator[Row], headers: list[str], max_values: int, unit: str, noun: str
) -> InputTable:
    """Turn rows into columns. A row may have values beyond the headers, up to `max_values` in all."""
    columns: list[list[Any]] = [[] for _ in headers]
    numbers, overlong_rows = array("q"), {}
    while batch := list(islice(rows, _BATCH)):
        for index, row in enumerate(batch):
            if len(row.cells) <= len(columns):
                continue
            if len(row.cells) > max_values:
                # Any value but the first may have been shifted.
                overlong_rows[len(numbers) + index] = len(row.cells)
                batch[index] = row._replace(cells=row.cells[:1])
                continue
            limits.check_count(len(numbers) * len(row.cells), limits.MAX_VALUES, "values")
            columns += [[None] * len(numbers) for _ in row.cells[len(columns) :]]
        numbers.extend(row.number for row in batch)
        limits.check_count(len(numbers), get_row_limit(noun), noun)
        limits.check_count(len(numbers) * len(columns), limits.MAX_VALUES, "values")
        for column, cells in zip_longest(columns, zip_longest(*(row.cells for row in batch))):
            column.extend(cells or [None] * len(batch))
    names = chain(headers, (f"column {number}" for number in count(len(headers) + 1)))
    named = {name: cells for name, cells in zip(names, columns, strict=False) if not _is_blank(name, cells)}
    table, hint = InputTable(named, unit, numbers), "A value that holds the separator must be in quotes"
    for index, values in overlong_rows.items():
        table.reject_row(
            index, None, f"there are {values} values, but the table has {max_values} columns. {hint}"
        )
    return table


def _is_blank(name: str, cells: list[Any]) -> bool:
    return name.startswith("column ") and all(cell is None for cell in cells)
