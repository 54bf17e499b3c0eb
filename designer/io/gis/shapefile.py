"""Shapefiles, on the disk with their side files or in a zip archive.

GDAL gets a copy in memory of only the parts that it needs, under a fixed name. So it can open no other file,
and none of its other drivers claims this one.
"""

import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import PurePath, PurePosixPath

lazy import pyogrio
lazy from pyogrio.errors import DataLayerError, DataSourceError

from designer.io.columns.table import ParsedContent, quote_cell
from designer.io.gis.layers import LayerCrs, LayerData, VectorLayer, parse_content, to_cells
from designer.io.source import InputFile
from designer.io.syntax import archive
from designer.model.errors import InputError

SIGNATURE = b"\x00\x00\x27\x0a"

# Windows has these numbers for UTF-8 and, plus its part, for ISO 8859.
_WINDOWS_UTF8, _WINDOWS_ISO_8859 = 65001, 28590

Parts = Callable[[str], bytes | None]


def is_shapefile(data: bytes) -> bool:
    return data.startswith(SIGNATURE) or bool(_list_shapefiles(data))


def _list_shapefiles(data: bytes) -> list[str]:
    names = archive.list_members(data)
    return [name for name in names if name.lower().endswith(".shp") and not name.startswith("__MACOSX")]


def read(source: InputFile) -> ParsedContent:
    paths = _list_shapefiles(source.data)
    stems = Counter(PurePosixPath(path).stem for path in paths)
    parts: dict[str, Parts] = {}
    for path in paths:
        # Shapefiles of one name in different folders go by their paths.
        stem = PurePosixPath(path).stem
        name = stem if stems[stem] == 1 else path.rpartition(".")[0]
        parts[name] = partial(archive.read_side_file, source.data, path)
    if source.data.startswith(SIGNATURE):
        data = source.data
        parts = {
            PurePath(source.name).stem: lambda ending: (
                data if ending == ".shp" else source.read_side_file(ending)
            )
        }
    return parse_content({name: _open_layer(name, part, source) for name, part in parts.items()}, source)


def _open_layer(name: str, part: Parts, source: InputFile) -> VectorLayer:
    files = {ending: data for ending in (".shp", ".shx", ".dbf", ".cpg") if (data := part(ending))}
    if not files.get(".shp", b"").startswith(SIGNATURE):
        raise InputError(f"the shapefile {quote_cell(name)} is damaged")
    if ".shx" not in files:
        raise InputError(f"the shapefile {quote_cell(name)} lacks its .shx file, which must lie beside it")
    if ".dbf" not in files:
        source.warn(f"The shapefile {quote_cell(name)} lacks its .dbf file, so its points have no names.")
    if ".cpg" in files:
        files[".cpg"] = _normalize_code_page(files[".cpg"])
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as copy:
        for ending, data in files.items():
            copy.writestr(f"layer{ending}", data)
    encoding = _choose_encoding(files, source)

    def read_cells() -> LayerData:
        with _convert_gdal_errors():
            meta, _, shapes, fields = pyogrio.raw.read(
                packed.getvalue(), encoding=encoding, datetime_as_string=True
            )
        columns = dict(zip(meta["fields"].tolist(), map(to_cells, fields), strict=True))
        return LayerData(columns, [None] * metadata["features"] if shapes is None else shapes.tolist())

    def read_crs() -> LayerCrs:
        return LayerCrs.from_wkt((part(".prj") or b"").decode("utf-8-sig", "replace"))

    with _convert_gdal_errors():
        metadata = pyogrio.read_info(packed.getvalue(), encoding=encoding)
    return VectorLayer(
        metadata["fields"].tolist(),
        metadata["features"],
        "Point" in (metadata["geometry_type"] or ""),
        read_cells,
        read_crs,
    )


def _normalize_code_page(stated: bytes) -> bytes:
    """Convert a .cpg file's content, such as "ANSI 1250" or "65001", to the form that GDAL accepts."""
    stated = stated.removeprefix(b"\xef\xbb\xbf").strip()
    numbered = re.fullmatch(rb"(?:ANSI|OEM|CP|IBM|Windows)?[ _-]*(\d{3,5})", stated, re.IGNORECASE)
    if not numbered:
        return stated
    number = int(numbered[1])
    if number == _WINDOWS_UTF8:
        return b"UTF-8"
    if number - _WINDOWS_ISO_8859 in range(1, 17):
        return b"8859-%d" % (number - _WINDOWS_ISO_8859)
    return numbered[1]


def _choose_encoding(files: dict[str, bytes], source: InputFile) -> str | None:
    """Return the encoding of the attributes, or None to let GDAL choose."""
    if source.options.encoding:
        return source.options.encoding.removesuffix("-sig")
    return "utf-8" if ".cpg" not in files and _is_utf8(files.get(".dbf", b"")) else None


def _is_utf8(table: bytes) -> bool:
    """Detect undeclared UTF-8, which many programs write. Text in a code page is rarely valid UTF-8."""
    header_length = int.from_bytes(table[8:10], "little")
    records = table[header_length:]
    return not records.isascii() and "\ufffd" not in records.decode(errors="replace")


@contextmanager
def _convert_gdal_errors() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except UnicodeError:
        raise InputError(
            "the shapefile's text is not in the declared encoding; name it with --encoding"
        ) from None
    except DataSourceError, DataLayerError, RuntimeError, ValueError, LookupError:
        raise InputError("the shapefile is damaged; open it in your GIS and export it again") from None
