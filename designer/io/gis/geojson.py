"""GeoJSON (RFC 7946), and the "crs" member of its forerunner, which many publishers still write."""

import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

from designer.io.columns.table import ParsedContent, quote_cell
from designer.io.export import ExportData
from designer.io.gis.features import FeatureCollector, Position, iter_link_features, iter_sensor_features
from designer.io.source import InputFile
from designer.io.syntax import json_text
from designer.model import limits
from designer.model.errors import InputError

_KINDS = ("FeatureCollection", "Feature", "Point", "MultiPoint", "GeometryCollection")
_SYSTEM = re.compile(r"(EPSG|ESRI|OGC(?=:[\d.]*:?CRS))\b.*?((?:CRS)?\d+)$", re.IGNORECASE)


def is_geojson(document: Any) -> bool:
    if isinstance(document, list):
        return bool(document) and isinstance(document[0], dict) and document[0].get("type") == "Feature"
    return isinstance(document, dict) and document.get("type") in _KINDS


def parse_content(document: Any, source: InputFile) -> ParsedContent:
    if isinstance(document, list):
        document = {"features": document}
    elif document["type"] != "FeatureCollection":
        document = {"features": [document if document["type"] == "Feature" else {"geometry": document}]}
    if not isinstance(document.get("features"), list):
        raise InputError('"features" must be a list')
    features = FeatureCollector("feature")
    for number, feature in enumerate(document["features"], 1):
        if not isinstance(feature, dict) or not isinstance(feature.get("properties") or {}, dict):
            raise InputError("this is not a GeoJSON feature", location=f"feature {number}")
        properties = feature.get("properties") or {}
        if feature.get("id") is not None and properties.get("id") is None:
            properties = properties | {"id": feature["id"]}
        points: list[Position] = []
        outline: list[Position] = []
        for is_point, position in _iter_positions(feature.get("geometry"), number):
            (points if is_point else outline).append(position)
        features.add(number, properties, points, outline)
    content = features.build_content(source)
    content.crs = None if source.options.crs else _parse_crs_member(document.get("crs"))
    content.directed = document.get("directed") is True
    content.graph = document["graph"] if isinstance(document.get("graph"), dict) else {}
    return content


def _iter_positions(geometry: Any, number: int, depth: int = 0) -> Iterator[tuple[bool, Position]]:
    """Yield each position of `geometry`, and whether it is a standalone point."""
    if depth > limits.MAX_DEPTH:
        raise limits.create_depth_error()
    if not geometry:
        return
    parts = (
        geometry.get("geometries", geometry.get("coordinates") or []) if isinstance(geometry, dict) else None
    )
    if not isinstance(parts, list):
        raise InputError("the geometry has no list of coordinates", location=f"feature {number}")
    if "geometries" in geometry:
        for part in parts:
            yield from _iter_positions(part, number, depth + 1)
        return
    nested = [parts] if parts else []
    while nested and all(isinstance(part, list) and part and isinstance(part[0], list) for part in nested):
        nested = list(chain.from_iterable(nested))
    for position in nested:
        yield geometry.get("type") in ("Point", "MultiPoint"), position if isinstance(position, list) else []


def _parse_crs_member(member: Any) -> str | None:
    properties = member.get("properties") if isinstance(member, dict) else None
    if not isinstance(properties, dict):
        return None
    name = str(properties.get("name") or f"EPSG:{properties.get('code')}")[:200]
    if name.upper().endswith("CRS84"):
        return None
    if code := _SYSTEM.search(name):
        return f"{code[1].upper()}:{code[2]}"
    raise InputError(f"the coordinate system {quote_cell(name)} is not known; name it with --crs")


def write(path: Path, export: ExportData) -> None:
    features = chain(
        (_build_feature("Point", *sensor) for sensor in iter_sensor_features(export)),
        (_build_feature("LineString", *link) for link in iter_link_features(export)),
    )
    members = {
        "type": "FeatureCollection",
        "directed": export.directed,
        "graph": export.graph,
        "features": features,
    }
    path.write_text(json_text.format_document(members), encoding="utf-8", errors="replace")


def _build_feature(kind: str, properties: dict[str, Any], coordinates: Any) -> dict[str, Any]:
    geometry = {"type": kind, "coordinates": coordinates} if coordinates else None
    if kind == "LineString" and coordinates and abs(coordinates[0][0] - coordinates[1][0]) > 180:
        geometry = {"type": "MultiLineString", "coordinates": _cut_at_antimeridian(*sorted(coordinates))}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _cut_at_antimeridian(west: list[float], east: list[float]) -> list[list[list[float]]]:
    """Split a link at the antimeridian, or a GIS would draw it the long way round the Earth."""
    span = west[0] + 360 - east[0]
    crossing = east[1] + (west[1] - east[1]) * ((180 - east[0]) / span if span else 0)
    return [[east, [180, crossing]], [[-180, crossing], west]]
