"""The lines and the points of a DXF drawing, by layer, to become the walls and the sensors of a floor."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
lazy from ezdxf.path import make_path

from designer.io.gis import dxf
from designer.model import limits
from designer.model.design import Floats
from designer.model.errors import InputError, attach_file_name

_CURVES = {"LINE", "LWPOLYLINE", "POLYLINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE"}
# A curve becomes straight pieces that stray from it by at most this fraction of its size.
_FLATNESS = 0.01


@dataclass(frozen=True, eq=False)
class Drawing:
    """`lines` has each layer's segments, by segment, end and axis, in the `unit` if the drawing states one.

    `points` counts the points and inserted blocks of each layer.
    """

    path: Path
    unit: str | None
    lines: Mapping[str, Floats]
    points: Mapping[str, int]


def read_drawing(path: Path) -> Drawing:
    with attach_file_name(path.name):
        data = limits.read_bytes(path)
        if data.startswith(b"AC10"):
            raise InputError("this is a DWG drawing, which Sinkplan does not read; save it as DXF")
        if not dxf.is_dxf(data):
            raise InputError("this is not a DXF drawing")
        with dxf.open_drawing(data) as drawing:
            points = {layer: len(result) for layer, result in dxf.collect_points_by_layer(drawing).items()}
            result = Drawing(path, dxf.get_unit(drawing), _collect_lines_by_layer(drawing), points)
        if not (result.lines or result.points):
            raise InputError("the drawing has no lines and no points. External references are never followed")
        return result


def _collect_lines_by_layer(drawing: Any) -> dict[str, Floats]:
    layers: dict[str, list[Any]] = defaultdict(list)
    segments = 0
    for number, (layer, entity) in enumerate(_iter_entities(drawing, drawing.modelspace(), "0", 0), 1):
        limits.check_count(number + segments, dxf.MAX_ENTITIES, "entities and lines in the drawing")
        kind = entity.dxftype()
        if kind not in _CURVES or (
            kind == "POLYLINE" and (entity.is_poly_face_mesh or entity.is_polygon_mesh)
        ):
            continue
        curve = make_path(entity)
        size = max((abs(vertex - curve.start) for vertex in curve.control_vertices()), default=0)
        if 0 < size < limits.MAX_COORDINATE:
            corners = [(vertex.x, vertex.y) for vertex in curve.flattening(_FLATNESS * size, segments=2)]
            pieces = [sorted(endpoints) for endpoints in pairwise(corners) if endpoints[0] != endpoints[1]]
            layers[layer] += pieces
            segments += len(pieces)
    # A line that was drawn twice is one wall.
    return {
        layer: np.unique(np.array(endpoints), axis=0)
        for layer, endpoints in sorted(layers.items())
        if endpoints
    }


def _iter_entities(
    drawing: Any, entities: Iterable[Any], outer_layer: str, depth: int
) -> Iterator[tuple[str, Any]]:
    """Yield each visible entity with its layer, recursing into blocks."""
    if depth > limits.MAX_DEPTH:
        raise limits.create_depth_error()
    for layer, entity in dxf.iter_visible_entities(drawing, entities, outer_layer):
        yield layer, entity
        if entity.dxftype() == "MLINE" or (entity.dxftype() == "INSERT" and entity.block() is not None):
            yield from _iter_entities(drawing, entity.virtual_entities(), layer, depth + 1)
