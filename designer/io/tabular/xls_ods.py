"""Reading a workbook of any format with calamine, in a subprocess."""

import json
import sys
from collections.abc import Iterator
from functools import partial
from typing import Any
lazy import subprocess

from designer.io.columns.table import ParsedContent
from designer.io.source import InputFile
from designer.io.tabular import calamine_process, grid
from designer.io.tabular.header_row import Row
from designer.io.tabular.workbook import Sheet, parse_content
from designer.model import limits
from designer.model.errors import InputError

# These leave memory and time for the largest table, and stop a damaged file or one that claims a vast size.
_MAX_BYTES = 3_000_000_000
_TIMEOUT_SECONDS = 120


def read(source: InputFile) -> ParsedContent:
    command = [sys.executable, "-P", calamine_process.__file__, str(limits.MAX_VALUES), str(_MAX_BYTES)]
    hidden = getattr(subprocess, "CREATE_NO_WINDOW", 0)
    try:
        process = subprocess.run(
            command, input=source.data, capture_output=True, timeout=_TIMEOUT_SECONDS, creationflags=hidden
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"the workbook could not be read in {_TIMEOUT_SECONDS} s; save it as .csv") from None
    if process.returncode == calamine_process.TOO_LARGE:
        limits.check_count(limits.MAX_VALUES + 1, limits.MAX_VALUES, "values")
    if process.returncode == calamine_process.LOCKED:
        raise InputError("the workbook has a password; save it without one")
    if process.returncode:
        raise InputError(
            "the file is damaged, far too large, or no workbook; open it in a spreadsheet and save it again"
        )
    sheets = {
        title: Sheet(partial(_iter_rows, rows, first), visible)
        for title, visible, first, rows in json.loads(process.stdout)
    }
    return parse_content(sheets, source)


def _iter_rows(rows: list[list[Any]], first: int) -> Iterator[Row]:
    """Yield the rows, with integers restored: these formats store 12 as 12.0."""
    converted_rows = (
        [
            int(cell) if type(cell) is float and cell.is_integer() and abs(cell) < 1e15 else cell
            for cell in row
        ]
        for row in rows
    )
    return grid.iter_rows(enumerate(converted_rows, first))
