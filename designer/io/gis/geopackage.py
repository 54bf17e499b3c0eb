"""GeoPackages (OGC 12-128).

One is read with SQLite, from a copy in memory. pyogrio cannot interrupt a view that never ends, and refuses
the files of small tools, which lack columns that GDAL insists on.

GDAL writes ours, in memory too: on a full disk it would name another cause, or silently leave out the index.
"""

import io
import re
import sqlite3
import time
import warnings
from collections.abc import Iterable
from contextlib import closing
from functools import partial
from html import unescape
from pathlib import Path
from typing import Any

import numpy as np
lazy import pyogrio
lazy import shapely

from designer.geo.projection import parse_crs
from designer.io.columns.table import ParsedContent, quote_cell
from designer.io.dialects import MERGED_DIALECT
from designer.io.export import ExportData, Record
from designer.io.gis.layers import LayerCrs, LayerData, VectorLayer, parse_content
from designer.io.source import InputFile
from designer.io.syntax import json_text
from designer.io.syntax.json_text import format_cell
from designer.io.syntax.xml_text import infer_graphml_type
from designer.model import limits
from designer.model.checks import RANGES
from designer.model.errors import InputError

SIGNATURE = b"SQLite format 3\0"
# Reading may take this long, and a second more for each megabyte. That ends a view that would run for ever.
_TIMEOUT_SECONDS = 20
_MAX_LAYERS = 200
# The length of a geometry's bounding box, by the three bits of its header that say which axes the box has.
_ENVELOPE_BYTES = (0, 32, 48, 48, 64, 0, 0, 0)
_SETTINGS = re.compile(r'<MDI key="sinkplan">([^<]*)</MDI>')
# The standard reserves this srs_id for degrees of no known system.
_UNDEFINED_DEGREES = 0
# These tables have a row for each layer.
_CATALOGUES = ("gpkg_contents", "gpkg_geometry_columns", "gpkg_extensions", "gpkg_ogr_contents")


def read(source: InputFile) -> ParsedContent:
    # A database in memory cannot have a write-ahead log, so the header must not ask for one.
    data = source.data[:18] + b"\1\1" + source.data[20:]
    if source.data[18:19] == b"\2" and source.read_side_file(".gpkg-wal"):
        source.warn("A program still has the file open, and its latest edits may be missing.")
    deadline = time.monotonic() + _TIMEOUT_SECONDS + len(data) / 1e6
    try:
        with closing(sqlite3.connect(":memory:")) as database:
            database.deserialize(data)
            database.text_factory = lambda text: text.decode(errors="replace")
            database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, limits.MAX_FILE_BYTES)
            database.set_progress_handler(lambda: time.monotonic() > deadline, 100_000)
            database.executescript("PRAGMA trusted_schema=OFF; PRAGMA temp_store=MEMORY")
            return _read_content(database, source)
    except (sqlite3.Error, UnicodeError) as error:
        raise InputError(f"the GeoPackage is damaged ({str(error)[:100]})") from None


def _read_content(database: sqlite3.Connection, source: InputFile) -> ParsedContent:
    tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master")}
    if "gpkg_contents" not in tables:
        raise InputError("this is a database, but no GeoPackage; export its points as CSV")
    query = "SELECT table_name FROM gpkg_contents WHERE data_type IN ('features', 'attributes', 'aspatial')"
    names = [name for (name,) in database.execute(query).fetchmany(_MAX_LAYERS) if name in tables]
    geometries = {}
    if "gpkg_geometry_columns" in tables:
        query = "SELECT table_name, column_name, geometry_type_name, srs_id FROM gpkg_geometry_columns"
        geometries = {name: rest for name, *rest in database.execute(query).fetchmany(_MAX_LAYERS)}
    layers = {}
    for name in names:
        try:
            if name not in MERGED_DIALECT.internal_layers:
                layers[name] = _open_layer(database, name, *geometries.get(name, ("", "", None)))
        except sqlite3.OperationalError as error:
            # A view may call the functions of a GIS, or name a table that has since been deleted.
            if not str(error).startswith("no such"):
                raise
            cause = f"{quote_cell(name)} is a view that only a GIS can work out ({str(error)[:60]})"
            if len(names) == 1 or (source.options.sheet or "").casefold() == name.casefold():
                raise InputError(f"the layer {cause}; export it as a layer of its own") from None
            source.warn(f"The layer {cause}, and was skipped.")
    content = parse_content(layers, source)
    if "gpkg_metadata" in tables:
        for (text,) in database.execute("SELECT metadata FROM gpkg_metadata").fetchmany(_MAX_LAYERS):
            if stored := _SETTINGS.search(str(text)):
                content.load_settings(json_text.parse(unescape(stored[1])))
    return content


def _open_layer(
    database: sqlite3.Connection, name: str, geometry: Any, kind: Any, system: Any
) -> VectorLayer:
    table = _quote_identifier(name)
    described = database.execute("SELECT name, type, pk FROM pragma_table_info(?)", [name]).fetchall()
    is_view = database.execute("SELECT 1 FROM sqlite_master WHERE type='view' AND name=?", [name]).fetchone()
    geometry = next((header for header, _, _ in described if header.lower() == str(geometry).lower()), None)
    types = {
        header: declared.upper()
        for header, declared, is_key in described
        if header != geometry and not (is_key and re.fullmatch(r"(ogc_)?fid(_\d*)?", header.lower()))
    }
    [(size,)] = database.execute(f"SELECT count(*) FROM (SELECT 1 FROM {table} LIMIT {limits.MAX_LINKS + 1})")

    def read_cells() -> LayerData:
        query = ", ".join(
            ["NULL" if geometry is None else _quote_identifier(geometry), *map(_quote_identifier, types)]
        )
        rows, byte_count = [], 0
        for row in database.execute(f"SELECT {query} FROM {table} LIMIT {size}"):
            rows.append(row)
            if is_view:  # A view can make far more than the file holds.
                byte_count += sum(len(cell) for cell in row if isinstance(cell, str | bytes))
                limits.check_bytes(byte_count, limits.MAX_UNPACKED_BYTES, "the layer")
        blobs, *columns = zip(*rows, strict=True) if rows else [()] * (1 + len(types))
        named = {
            header: _convert_values(values, types[header])
            for header, values in zip(types, columns, strict=True)
        }
        return LayerData(named, list(map(_extract_wkb, blobs)))

    # Sinkplan's own export of a plane has no system, which an older GDAL writes as undefined degrees.
    is_planar_export = system == _UNDEFINED_DEGREES and "sink_rule" in types
    stated = partial(_read_crs, database, None if is_planar_export else system)
    return VectorLayer(list(types), size, "POINT" in str(kind).upper(), read_cells, stated)


def _quote_identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _convert_values(values: Iterable[Any], declared: str) -> list[Any]:
    """Restore booleans, which SQLite lacks, and drop blobs such as photographs."""
    if declared == "BOOLEAN":
        return [bool(value) if value in (0, 1) else None for value in values]
    return [None if type(value) is bytes else value for value in values]


def _extract_wkb(blob: Any) -> bytes | None:
    """Return the geometry in `blob` without its GeoPackage header."""
    if type(blob) is not bytes or len(blob) < 8 or not blob.startswith(b"GP"):
        return None
    return blob[8 + _ENVELOPE_BYTES[blob[3] >> 1 & 7] :]


def _read_crs(database: sqlite3.Connection, number: Any) -> LayerCrs:
    if number == _UNDEFINED_DEGREES:
        return LayerCrs(maybe_degrees=True)
    cursor = database.execute("SELECT * FROM gpkg_spatial_ref_sys WHERE srs_id=?", [number])
    row = dict(
        zip((column[0].lower() for column in cursor.description), cursor.fetchone() or (), strict=False)
    )
    authority, code = str(row.get("organization")).upper(), str(row.get("organization_coordsys_id"))
    if authority in ("EPSG", "ESRI") and code.isdecimal() and int(code[:9]) > 0:
        parse_crs(f"{authority}:{code}")
        return LayerCrs(f"{authority}:{code}")
    # A system that the older WKT cannot express has only the definition in WKT2.
    definitions = (str(row.get(column) or "undefined") for column in ("definition", "definition_12_063"))
    return LayerCrs.from_wkt(next((wkt for wkt in definitions if wkt.lower() != "undefined"), ""))


def write(path: Path, export: ExportData) -> None:
    design, sensors = export.design, export.design.sensors
    coordinates = np.column_stack([sensors.x, sensors.y])
    points = np.where(sensors.unplaced, np.array(None), np.asarray(shapely.points(coordinates)))
    endpoints = sensors.find_endpoints(export.listed_links).T
    lines = np.where(
        sensors.unplaced[endpoints].any(axis=1),
        np.array(None),
        np.asarray(shapely.linestrings(coordinates[endpoints])),
    )
    crs, axes = "EPSG:4326" if design.geographic else None, export.axes[:2]
    records = [
        {name: value for name, value in record.items() if name not in axes}
        for record in export.iter_sensors()
    ]
    headers = [name for name in export.build_sensor_table()[0] if name not in axes]
    sensor_package = _write_layer(
        "sensors",
        "Point",
        shapely.to_wkb(points),
        headers,
        records,
        crs,
        {"sinkplan": export.settings_text},
    )
    link_package = _write_layer(
        "links",
        "LineString",
        shapely.to_wkb(lines),
        export.build_link_table()[0],
        list(export.iter_links()),
        crs,
        None,
    )
    path.write_bytes(_merge_geopackages(sensor_package, link_package))


def _merge_geopackages(first: bytes, second: bytes) -> bytes:
    """Return one GeoPackage with the layers of two, since GDAL cannot add a layer in memory."""
    with closing(sqlite3.connect(":memory:", isolation_level=None)) as database:
        database.deserialize(first)
        database.execute("ATTACH ':memory:' AS other")
        database.deserialize(second, name="other")
        # Tables come before triggers, which call functions that only GDAL has and must not fire on the copy.
        parts = "SELECT type, name, sql FROM other.sqlite_master WHERE sql NOT NULL ORDER BY type, rowid"
        for kind, name, statement in database.execute(parts).fetchall():
            # An index makes its own shadow tables, so these are there by the time that they are reached.
            is_new = not database.execute("SELECT 1 FROM main.sqlite_master WHERE name=?", [name]).fetchone()
            if is_new:
                database.execute(statement)
            if kind == "table" and (is_new or name in _CATALOGUES):
                table = _quote_identifier(name)
                database.execute(f"INSERT OR IGNORE INTO main.{table} SELECT * FROM other.{table}")
        return database.serialize()


def _write_layer(
    name: str,
    kind: str,
    shapes: Any,
    headers: Iterable[str],
    records: list[Record],
    crs: str | None,
    metadata: dict[str, str] | None,
) -> bytes:
    """Return a GeoPackage with this layer alone."""
    names, columns, masks = ["fid", "geom"], [], []
    for header in headers:
        values = [record.get(header) for record in records]
        header = header.replace("\0", "") or "_"
        while header.lower() in map(str.lower, names):  # SQLite ignores the case.
            header = f"original_{header}"
        names.append(header)
        columns.append(_build_column(header, values))
        masks.append(np.array([value is None for value in values], bool))
    written = io.BytesIO()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # It would say that a plane has no coordinate system.
            pyogrio.raw.write(
                written, shapes, columns, names[2:], masks, name, "GPKG", kind, crs,
                dataset_metadata=metadata, dataset_options={"VERSION": "1.2"},
            )  # fmt: skip
    except RuntimeError as error:
        # GDAL quotes the whole statement, and ends with the cause.
        raise InputError(f"could not be saved: {str(error).rpartition(': ')[2][:200]}") from error
    return written.getvalue()


def _build_column(header: str, values: list[Any]) -> Any:
    known = [value for value in values if value is not None]
    kind = infer_graphml_type(set(map(type, known))) if known else "string"
    if header in RANGES:
        kind = "double"  # So that a GIS lets the user type 0.5 where all are 1 today.
    elif any(type(value) is int and abs(value) > 2**53 for value in known):
        kind = "string"  # A GIS would round such a number.
    if kind == "string":
        texts = (value if type(value) is str else format_cell(value) for value in values)
        return np.array([text.replace("\0", "").encode(errors="replace").decode() for text in texts], object)
    return np.array(
        [value or 0 for value in values], {"boolean": bool, "long": np.int64, "double": float}[kind]
    )
