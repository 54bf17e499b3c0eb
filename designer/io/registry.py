"""The table of formats."""

import re
from collections.abc import Callable
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple

from designer.io import json_file, project
from designer.io.columns.table import ParsedContent
from designer.io.export import ExportData
from designer.io.gis import dxf, geojson, geopackage, gpx, kml, osm, shapefile
from designer.io.graph import cooja, gml, graphml, node_link, ns2, tsplib
from designer.io.source import InputFile
from designer.io.syntax import archive
from designer.io.syntax.xml_text import find_root_tag
from designer.io.tabular import delimited, xls_ods, xlsx
from designer.model.design import Design


class FormatFamily(Enum):
    """The groups of formats that recognition treats alike."""

    PROJECT = auto()
    JSON = auto()
    TEXT_TABLE = auto()
    WORKBOOK = auto()
    OTHER = auto()


class Format(NamedTuple):
    """`matches_text` says whether the start of a text is in this format.

    A format that is not text has `matches_bytes` instead. One that is a `map` needs latitudes and longitudes.
    """

    name: str
    extensions: tuple[str, ...]
    read: Callable[[InputFile], ParsedContent | Design]
    write: Callable[[Path, ExportData], None] | None = None
    matches_text: Callable[[str], object] = lambda head: False
    matches_bytes: Callable[[bytes], bool] | None = None
    family: FormatFamily = FormatFamily.OTHER
    map: bool = False


def _has_root(*tags: str) -> Callable[[str], bool]:
    return lambda head: find_root_tag(head) in tags


def _has_signature(signature: bytes) -> Callable[[bytes], bool]:
    return lambda data: data.startswith(signature)


def _write_project(path: Path, export: ExportData) -> None:
    project.write(path, export.design)


_is_json = re.compile(r'\x1e?(\{\s*["}/]|\[\s*[\[{\]])').match

PROJECT = Format(
    project.FORMAT_NAME, (project.EXTENSION,), project.read, _write_project, family=FormatFamily.PROJECT
)
JSON = Format(
    "JSON",
    (".json", ".jsonl", ".ndjson"),
    json_file.read,
    node_link.write,
    _is_json,
    family=FormatFamily.JSON,
)
TEXT_TABLE = Format(
    "Text table",
    (".txt", ".dat", ".tab", ".xyz", ".k7", ".log"),
    delimited.read,
    family=FormatFamily.TEXT_TABLE,
)
# Of several formats that match a file, the earliest wins.
FORMATS = (
    PROJECT,
    Format("CSV table", (".csv", ".tsv"), delimited.read, delimited.write, family=FormatFamily.TEXT_TABLE),
    Format(
        "Excel workbook",
        (".xlsx", ".xlsm"),
        xlsx.read,
        xlsx.write,
        matches_bytes=archive.is_workbook,
        family=FormatFamily.WORKBOOK,
    ),
    Format(
        "Excel 97 workbook",
        (".xls",),
        xls_ods.read,
        matches_bytes=_has_signature(b"\xd0\xcf\x11\xe0"),
        family=FormatFamily.WORKBOOK,
    ),
    Format(
        "OpenDocument spreadsheet",
        (".ods",),
        xls_ods.read,
        matches_bytes=archive.is_open_document,
        family=FormatFamily.WORKBOOK,
    ),
    JSON,
    Format(
        "GeoJSON", (".geojson",), json_file.read, geojson.write, _is_json, family=FormatFamily.JSON, map=True
    ),
    Format("TopoJSON", (".topojson",), json_file.read, matches_text=_is_json, family=FormatFamily.JSON),
    Format("KML", (".kml",), kml.read, kml.write, _has_root("kml", "Document", "Folder"), map=True),
    Format("KMZ", (".kmz",), kml.read, kml.write_kmz, map=True),
    Format(
        "GeoPackage",
        (".gpkg",),
        geopackage.read,
        geopackage.write,
        matches_bytes=_has_signature(geopackage.SIGNATURE),
    ),
    Format("Shapefile", (".shp",), shapefile.read, matches_bytes=shapefile.is_shapefile),
    Format("DXF drawing", (".dxf",), dxf.read, matches_bytes=dxf.is_dxf),
    Format("OpenStreetMap", (".osm",), osm.read, matches_text=_has_root("osm")),
    Format("GraphML", (".graphml",), graphml.read, graphml.write, _has_root("graphml")),
    Format("GPX", (".gpx",), gpx.read, matches_text=_has_root("gpx")),
    Format("GML", (".gml",), gml.read, matches_text=gml.START.search),
    Format("Cooja simulation", (".csc",), cooja.read, matches_text=_has_root("simconf")),
    Format("ns-2 scenario", (".scen", ".tcl", ".ns_movements"), ns2.read, matches_text=ns2.POSITION.search),
    Format("TSPLIB", (".tsp", ".vrp"), tsplib.read, matches_text=tsplib.SECTION.search),
    TEXT_TABLE,
)
BY_EXTENSION = {extension: entry for entry in FORMATS for extension in entry.extensions}
