"""Saving a design or a table, in the format that the extension names."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from designer.io.export import Annotations, ExportData
from designer.io.registry import BY_EXTENSION, FORMATS
from designer.io.syntax.atomic import write_atomically
from designer.io.tabular import delimited, xlsx
from designer.model.design import Design
from designer.model.errors import InputError, attach_file_name

_WRITERS = {entry.extensions[0]: entry.write for entry in FORMATS if entry.write} | {".tsv": delimited.write}
_TABLE_WRITERS = {".csv": delimited.write_rows, ".tsv": delimited.write_rows, ".xlsx": xlsx.write_rows}


def write(path: str | Path, design: Design, annotations: Annotations | None = None) -> None:
    """Write a design. A failure leaves the old file."""
    check_writable(path, design)
    writer = _get_writer(_WRITERS, path)
    with attach_file_name(str(path)), write_atomically(path) as temporary_path:
        writer(temporary_path, ExportData(design, annotations, is_map=_is_gis_format(path)))


def check_writable(path: str | Path, design: Design) -> None:
    """Raise the errors that `write` would for `path`, so that no long run is wasted on an invalid name."""
    _get_writer(_WRITERS, path)
    if BY_EXTENSION[Path(path).suffix.lower()].map and not design.geographic:
        raise InputError(
            "a map format needs latitudes and longitudes, and this design has metres on a plane. "
            "Export it as CSV or GraphML, or open its file again with its coordinate system (--crs)",
            str(path),
        )


def write_table(path: str | Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write rows of results as CSV or XLSX. Text stays text, and never becomes a formula."""
    writer = _get_writer(_TABLE_WRITERS, path)
    with attach_file_name(str(path)), write_atomically(path) as temporary_path:
        writer(temporary_path, header, rows)


def _is_gis_format(path: str | Path) -> bool:
    extension = Path(path).suffix.lower()
    return BY_EXTENSION[extension].map or extension == ".gpkg"


def _get_writer(writers: dict[str, Any], path: str | Path) -> Any:
    extension = Path(path).suffix.lower()
    if extension not in writers:
        kind = f"{extension} files" if extension else "a file without an extension"
        raise InputError(f"Sinkplan cannot write this as {kind}; use one of {', '.join(writers)}", str(path))
    return writers[extension]
