"""Excel workbooks: read by calamine, and written by XlsxWriter."""

import io
import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory
from traceback import clear_frames
from typing import Any

lazy import xlsxwriter  # type: ignore[import-untyped]

from designer.io.columns.table import ParsedContent, quote_cell
from designer.io.export import ExportData, Listing
from designer.io.source import InputFile
from designer.io.syntax import archive
from designer.io.syntax.json_text import format_cell
from designer.io.syntax.xml_text import escape_value
from designer.io.tabular import xls_ods
from designer.io.tabular.workbook import SETTINGS
from designer.model.errors import InputError, emit_warning

_MAX_ROWS = 1_048_576
# Excel counts a cell's length in UTF-16 units, of which a character takes one or two.
_MAX_CELL_LENGTH = 32_767
# The settings are stored in pieces of this many characters, each of which fits a cell.
_CHUNK_LENGTH = _MAX_CELL_LENGTH // 2 - 2
# Excel decodes _x0041_ in a cell as "A", unless the first underscore is itself escaped.
_NEEDS_ESCAPE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)|[\x00-\x08\x0b\x0c\x0e-\x1f]")


def read(source: InputFile) -> ParsedContent:
    # calamine reads an error cell such as #DIV/0! as empty, which would give a bad weight its default.
    return xls_ods.read(replace(source, data=archive.replace_in_members(source.data, b' t="e"', b' t="str"')))


def write(path: Path, export: ExportData) -> None:
    if export.link_count >= _MAX_ROWS:
        raise InputError(f"a sheet cannot hold {export.link_count:,} links; export as CSV or GraphML instead")
    sheets = {"Sensors": export.build_sensor_table()}
    if export.link_count:
        sheets["Links"] = export.build_link_table()
    if export.annotations is not None:
        sheets |= export.annotations.sheets()
    stored = export.settings_text
    # The bars keep a space at either end of a piece from being trimmed.
    pieces = [
        [f"|{stored[index : index + _CHUNK_LENGTH]}|"] for index in range(0, len(stored), _CHUNK_LENGTH)
    ]
    _save(path, sheets | {SETTINGS: (pieces[0], pieces[1:])})


def write_rows(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    _save(path, {"Results": (header, rows)})


def _save(path: Path, sheets: dict[str, Listing]) -> None:
    output = io.BytesIO()
    # XlsxWriter streams the rows to temporary files, which it neither closes nor deletes after an error.
    with TemporaryDirectory(ignore_cleanup_errors=True) as temporary_directory:
        book = xlsxwriter.Workbook(output, {"constant_memory": True, "tmpdir": temporary_directory})
        bold = book.add_format({"bold": True})
        try:
            for title, (header, rows) in sheets.items():
                _write_sheet(book.add_worksheet(title), header, rows, bold)
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            # It wraps the OSError, whose frames hold a ZipFile that must be closed before `output` is.
            clear_frames(error.args[0].__traceback__)
            raise error.args[0] from None
        finally:
            for sheet in book.worksheets():
                with suppress(OSError):
                    sheet.row_data_fh.close()
    path.write_bytes(output.getvalue())


def _write_sheet(
    sheet: Any, header: Sequence[str], rows: Iterable[Sequence[Any]], header_format: Any
) -> None:
    sheet.freeze_panes(1, 0)
    if sheet.name == SETTINGS:
        sheet.hide()
    for column_index, name in enumerate(header):
        sheet.set_column(column_index, column_index, min(max(len(name) + 3, 13), 40))
        sheet.write_string(0, column_index, name, header_format)
    # XlsxWriter's per-cell calls miss the 30 s limit for 100,000 sensors, and round floats to 16 digits. So
    # the header row is flushed, and the other rows go straight to its stream.
    sheet._write_single_row(1)
    columns = [(xlsxwriter.utility.xl_col_to_name(index), name) for index, name in enumerate(header)]
    for row_number, row in enumerate(rows, 2):
        cells = [
            f'<c r="{letter}{row_number}"{_format_cell(value, sheet.name, name)}</c>'
            for value, (letter, name) in zip(row, columns, strict=False)
            if value is not None
        ]
        sheet.fh.write(f'<row r="{row_number}">{"".join(cells)}</row>')
        sheet.dim_rowmax = row_number - 1


def _format_cell(value: Any, sheet_name: str, header: str) -> str:
    """Return the XML that follows a cell's address: its type and its value."""
    if type(value) is bool:
        return f' t="b"><v>{value:d}</v>'
    # A spreadsheet would round a long serial number, and has no infinity.
    if type(value) is int and abs(value) < 1e15:
        return f"><v>{value}</v>"
    if type(value) is not str and isinstance(value, float | Fraction) and math.isfinite(value):
        return f"><v>{float(value)!r}</v>"
    text = value if type(value) is str else format_cell(value)
    if (
        len(text) > _CHUNK_LENGTH
        and len(units := text.encode("utf-16-le", errors="replace")) > 2 * _MAX_CELL_LENGTH
    ):
        text = units[: 2 * _MAX_CELL_LENGTH].decode("utf-16-le", errors="ignore")
        emit_warning(
            f"A cell holds at most {_MAX_CELL_LENGTH:,} characters, so longer text was cut short in sheet "
            f"{sheet_name}, column {quote_cell(header)}. CSV and JSON keep all of it."
        )
    if not text.isalnum():
        text = escape_value(_NEEDS_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", text))
    return f' t="inlineStr"><is><t xml:space="preserve">{text}</t></is>'
