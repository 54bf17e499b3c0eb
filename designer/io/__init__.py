"""Import and export. Each format is a module and an entry of `FORMATS`.

`reading.py` lists the import stages, and `dialects.py` the conventions of particular tools.
"""

lazy from designer.io.columns.headers import ROLES, UNITS
lazy from designer.io.reading import read, read_measured, read_pasted
lazy from designer.io.registry import FORMATS, Format
lazy from designer.io.source import ImportResult, MemoryFile, ReadOptions, TableError, TablePreview
lazy from designer.io.writing import check_writable, write, write_table

__all__ = ["FORMATS", "ROLES", "UNITS", "Format", "ImportResult", "ReadOptions", "TableError", "TablePreview"]
__all__ += ["MemoryFile", "check_writable", "read", "read_measured", "read_pasted", "write", "write_table"]
