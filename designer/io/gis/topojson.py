"""TopoJSON, whose objects are layers of features with shared, and often quantised, coordinates.

pyogrio expands every reference to an arc, so a file of 70 kB can take 900 MB. This keeps one box per arc.
"""

from collections.abc import Iterator
from itertools import accumulate
from typing import Any

from designer.io.columns.table import ParsedContent, quote_cell, resolve_part_name
from designer.io.gis import geojson
from designer.io.source import InputFile
from designer.model.errors import InputError

_POINTS = ("Point", "MultiPoint")


def is_topojson(document: Any) -> bool:
    return isinstance(document, dict) and document.get("type") == "Topology" and "objects" in document


def parse_content(document: dict[str, Any], source: InputFile) -> ParsedContent:
    """Return the features of the layer with the most points, and the links of every layer."""
    try:
        topology = _Topology(document)
        layers = {name: list(topology.iter_features(layer)) for name, layer in document["objects"].items()}
    except TypeError, ValueError, LookupError, AttributeError, OverflowError:
        raise InputError("the TopoJSON is damaged: its objects, arcs or transform cannot be read") from None
    if not layers:
        raise InputError("the file has no layer of features")
    links = [feature for layer in layers.values() for feature in layer if _is_link(feature)]
    others = {name: [feature for feature in layer if not _is_link(feature)] for name, layer in layers.items()}
    name = resolve_part_name(source.options.sheet, list(layers), "layer")
    if name is None:
        name = max(others, key=lambda name: (sum(map(_is_point, others[name])), len(others[name])))
        if sum(map(bool, others.values())) > 1:
            source.warn(f"Of the layers, {quote_cell(name)} was read. To take another, give --layer.")
    collection = {"type": "FeatureCollection", "features": others[name] + links, "crs": document.get("crs")}
    content = geojson.parse_content(collection, source)
    content.sheets, content.sheet = tuple(layers), name
    return content


def _is_point(feature: dict[str, Any]) -> bool:
    return bool(feature["geometry"]) and feature["geometry"]["type"] == "MultiPoint"


def _is_link(feature: dict[str, Any]) -> bool:
    return not _is_point(feature) and feature["properties"].keys() >= {"source", "target"}


class _Topology:
    """Turns objects into GeoJSON features. A line or an area keeps only the corners of its bounding box."""

    def __init__(self, document: dict[str, Any]) -> None:
        transform = document.get("transform")
        self._is_quantised = transform is not None
        self._scale = transform["scale"] if transform else (1, 1)
        self._shift = transform["translate"] if transform else (0, 0)
        self._arc_boxes = [_compute_bounding_box(self._decode_arc(arc)) for arc in document.get("arcs", ())]

    def iter_features(self, layer: dict[str, Any]) -> Iterator[dict[str, Any]]:
        for shape in layer["geometries"] if layer.get("type") == "GeometryCollection" else [layer]:
            properties = dict(shape.get("properties") or {})
            yield {"id": shape.get("id"), "properties": properties, "geometry": self._build_geometry(shape)}

    def _build_geometry(self, shape: dict[str, Any]) -> dict[str, Any] | None:
        parts = shape.get("geometries", [shape])
        points: list[Any] = []
        for part in parts:
            if part.get("type") in _POINTS:
                points += [part["coordinates"]] if part["type"] == "Point" else part["coordinates"]
        if points:
            return {"type": "MultiPoint", "coordinates": [self._decode_point(point) for point in points]}
        # A negative index stands for the reverse of the arc whose index is its ones' complement.
        arcs = (max(index, ~index) for part in parts for index in _iter_arc_indices(part.get("arcs", [])))
        corners = [corner for arc in arcs for corner in self._arc_boxes[arc]]
        return {"type": "LineString", "coordinates": _compute_bounding_box(corners)} if corners else None

    def _decode_point(self, point: list[Any]) -> list[Any]:
        return [float(point[axis]) * self._scale[axis] + self._shift[axis] for axis in (0, 1)] + point[2:3]

    def _decode_arc(self, arc: list[Any]) -> list[list[Any]]:
        if self._is_quantised:
            # Each position of a quantised arc is the step from the one before.
            arc = list(accumulate(arc, lambda previous, step: [previous[0] + step[0], previous[1] + step[1]]))
        return [self._decode_point(point) for point in arc]


def _iter_arc_indices(arcs: Any) -> Iterator[int]:
    if isinstance(arcs, list):
        for inner in arcs:
            yield from _iter_arc_indices(inner)
    else:
        yield arcs


def _compute_bounding_box(points: list[list[Any]]) -> list[list[Any]]:
    x, y = [point[0] for point in points], [point[1] for point in points]
    return [[min(x), min(y)], [max(x), max(y)]]
