"""Unpacking .zip, .kmz, .xlsx and .gz in memory, within the limits."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath

from designer.model import limits
from designer.model.errors import InputError

_ZIP, _GZIP = b"PK\x03\x04", b"\x1f\x8b"
_DECLARATION = re.compile(rb"\A[^<]{0,9}<\?xml[^>]*>")
# This is far more files than any workbook has, and few enough to list at once.
_MAX_MEMBERS = 50_000
# zipfile reports a password, an unknown method and a broken directory each in its own way.
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError, OverflowError)


@contextmanager
def _convert_zip_errors() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _ZIP_ERRORS as error:
        raise InputError(f"the archive cannot be unpacked: {error or 'the data ends too early'}") from None


def list_members(data: bytes) -> list[str]:
    """Return the names in a zip archive after checking its size limits, or [] if `data` is not a zip."""
    if not data.startswith(_ZIP):
        return []
    limits.check_count(data.count(b"PK\x01\x02"), _MAX_MEMBERS, "files in the archive")
    with _convert_zip_errors(), zipfile.ZipFile(io.BytesIO(data)) as archive:
        # zipfile unpacks no more than a member's stated size, except with these two methods.
        if any(info.compress_type in (zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA) for info in archive.infolist()):
            raise InputError("the archive is packed with bzip2 or LZMA; unpack it first")
        unpacked = sum(info.file_size for info in archive.infolist())
        limits.check_bytes(unpacked, limits.MAX_UNPACKED_BYTES, "the unpacked content")
        if unpacked > max(limits.MAX_LINE_BYTES, limits.MAX_COMPRESSION_RATIO * len(data)):
            raise InputError(
                f"the archive's compression ratio exceeds the limit of {limits.MAX_COMPRESSION_RATIO}"
            )
        return archive.namelist()


def is_workbook(data: bytes) -> bool:
    return any(name.startswith("xl/") for name in list_members(data))


def is_open_document(data: bytes) -> bool:
    return "content.xml" in list_members(data)


def replace_in_members(data: bytes, old: bytes, new: bytes) -> bytes:
    """Return an uncompressed copy of a zip archive of XML files, with `old` replaced by `new` in each."""
    output = io.BytesIO()
    with (
        _convert_zip_errors(),
        zipfile.ZipFile(io.BytesIO(data)) as archive,
        zipfile.ZipFile(output, "w") as copy,
    ):
        for name in dict.fromkeys(archive.namelist()):
            content = archive.open(name).read(archive.getinfo(name).file_size)
            if name.endswith(".xml") and b"<!DOCTYPE" in content:
                raise InputError("the file declares XML entities or a DTD, which Sinkplan does not expand")
            copy.writestr(name, content.replace(old, new))
    return output.getvalue()


def read_side_file(data: bytes, name: str, extension: str) -> bytes | None:
    """Return the member named like `name` with another `extension`, ignoring case."""
    member_name = name.rpartition(".")[0].lower() + extension
    with _convert_zip_errors(), zipfile.ZipFile(io.BytesIO(data)) as archive:
        for info in archive.infolist():
            if info.filename.lower() == member_name:
                limits.check_bytes(info.file_size, limits.MAX_FILE_BYTES, "the unpacked content")
                return archive.open(info).read(info.file_size)
    return None


def unpack(
    file: str, data: bytes, extensions: Collection[str], warn: Callable[[str], None]
) -> tuple[str, bytes]:
    """Return the name and content of the file in an archive.

    A format that is itself an archive is unchanged.
    """
    if data.startswith(_GZIP):
        with _convert_zip_errors(), gzip.open(io.BytesIO(data)) as packed:
            data = packed.read(limits.MAX_FILE_BYTES + 1)
        limits.check_bytes(len(data), limits.MAX_FILE_BYTES, "the unpacked content")
        return PurePosixPath(file).stem, data
    names = list_members(data)
    is_shapefile = any(name.lower().endswith(".shp") for name in names)
    if not names or is_workbook(data) or is_open_document(data) or is_shapefile:
        return file, data
    chosen = _select_layout_members(names, extensions)
    with _convert_zip_errors(), zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(archive.getinfo(name).file_size for name in chosen)
        limits.check_bytes(size, limits.MAX_FILE_BYTES, "the unpacked content")
        parts = [archive.open(name).read(size) for name in chosen]
    if len(parts) == 1:
        return chosen[0], parts[0]
    # GDAL keeps each layer of a KMZ in a file of its own.
    warn(f"The {len(parts)} KML files in the archive were read as one.")
    return "doc.kml", b"<kml>" + b"".join(_DECLARATION.sub(b"", part, 1) for part in parts) + b"</kml>"


def _select_layout_members(names: list[str], extensions: Collection[str]) -> list[str]:
    """Return every KML file in the archive, or else the one file that could be a layout."""
    kinds = {name: PurePosixPath(name).suffix.lower() for name in names if not name.startswith("__MACOSX")}
    maps = [name for name, kind in kinds.items() if kind == ".kml"]
    readable = [name for name, kind in kinds.items() if kind in extensions]
    if not maps and len(readable) != 1:
        raise InputError(
            f"the archive holds {len(readable) or 'no'} files that could be a layout; unpack it and open one"
        )
    return maps or readable
