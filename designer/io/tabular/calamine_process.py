"""A program of its own, which turns a workbook on standard input into its cells, as JSON.

calamine lays a sheet out whole, at the size that the file claims, and ends the process if that fails. So it
runs apart from the user's work, and this file imports nothing of Sinkplan's.
"""

import io
import json
import sys
from contextlib import suppress

lazy from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

if sys.platform != "win32":
    import resource

TOO_LARGE, LOCKED = 3, 4


def main(max_values: int, max_bytes: int) -> int:
    if sys.platform != "win32":
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            resource.setrlimit(resource.RLIMIT_AS, (max_bytes, max_bytes))
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    except PasswordError:
        return LOCKED
    sheets = []
    for metadata in book.sheets_metadata:
        if metadata.typ == SheetTypeEnum.WorkSheet:
            sheet = book.get_sheet_by_name(metadata.name)
            max_values -= sheet.height * (sheet.total_width + 1)
            if max_values < 0:
                return TOO_LARGE
            first_row, first_column = sheet.start or (0, 0)
            rows = [[""] * first_column + row for row in sheet.to_python()]
            sheets.append((metadata.name, metadata.visible == SheetVisibleEnum.Visible, first_row + 1, rows))
    sys.stdout.write(json.dumps(sheets, default=str))
    return 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
