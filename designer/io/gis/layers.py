"""What shapefiles and GeoPackages share: layers of geometries with attributes, of which one is chosen."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
lazy import shapely

from designer.geo.projection import identify_crs, parse_crs
from designer.io.columns.headers import METRES_PER_UNIT, is_link_table
from designer.io.columns.table import InputTable, ParsedContent, get_row_limit, quote_cell, resolve_part_name
from designer.io.gis.features import FeatureCollector
from designer.io.positions.reading import compute_extent_and_offset
from designer.io.source import InputFile
from designer.model import limits
from designer.model.errors import InputError

# These are shapely's type ids.
_POINT, _MULTIPOINT, _NO_GEOMETRY = 0, 4, -1
_LOCAL_GRID = re.compile(r"(?:LOCAL_CS|ENGCRS|ENGINEERINGCRS)\s*\[", re.IGNORECASE)
_UNDEFINED = re.compile(r'(?:LOCAL_CS|ENGCRS)\s*\[\s*"Undefined', re.IGNORECASE)
_UNIT = re.compile(r'UNIT\s*\[\s*"([^"]*)"\s*,\s*(\d+(?:\.\d*)?(?:e[+-]?\d+)?)', re.IGNORECASE)


class LayerData(NamedTuple):
    """`shapes` are WKB, or None for a feature without one."""

    columns: dict[str, list[Any]]
    shapes: list[bytes | None]


class LayerCrs(NamedTuple):
    """What a layer says of its coordinates: their system, or only the `units` of a local grid, or nothing.

    `maybe_degrees` is set where it says that they are degrees of no known system. Some programs say that of
    every layer that has no system at all.
    """

    crs: str | None = None
    units: str | None = None
    maybe_degrees: bool = False

    @classmethod
    def from_wkt(cls, wkt: str) -> Self:
        wkt = wkt.strip()
        if not wkt or wkt.lower() == "undefined" or _UNDEFINED.match(wkt):
            return cls()
        if not _LOCAL_GRID.match(wkt):
            return cls(identify_crs(wkt))
        if not (stated := _UNIT.search(wkt)) or not float(stated[2]):
            return cls()
        # The tolerance takes the US survey foot for a foot, which is 2 mm in a kilometre.
        for name, metres in METRES_PER_UNIT.items():
            if math.isclose(float(stated[2]), metres, rel_tol=1e-5):
                return cls(units=name)
        raise InputError(
            f"the layer's grid is in {quote_cell(stated[1])}, an unknown unit; export it in metres or feet"
        )


class VectorLayer(NamedTuple):
    """`cells` and `system` are called only if the layer is read, and `system` only if the user names none."""

    headers: list[str]
    size: int
    has_points: bool
    cells: Callable[[], LayerData]
    system: Callable[[], LayerCrs]


def parse_content(layers: Mapping[str, VectorLayer], source: InputFile) -> ParsedContent:
    if not layers:
        raise InputError("the file has no layer of features")
    link_layers = [
        name for name, layer in layers.items() if not layer.has_points and is_link_table(layer.headers)
    ]
    name = resolve_part_name(source.options.sheet, list(layers), "layer")
    if name is None:
        others = [name for name in layers if name not in link_layers] or link_layers
        name = max(others, key=lambda name: (layers[name].has_points, layers[name].size))
        if len(others) > 1:
            source.warn(f"Of the layers, {quote_cell(name)} was read. To take another, give --layer.")
    if name in link_layers:
        content = ParsedContent.from_links(_to_table(_read_layer(layers[name], "links")))
    else:
        content = _read_sensors(layers[name], source)
        if link_layers and not source.options.links:
            content.links = _to_table(_read_layer(layers[link_layers[0]], "links"))
            if (name, link_layers) != ("sensors", ["links"]):
                source.warn(f"The links are from layer {quote_cell(link_layers[0])}.")
    content.sheets, content.sheet = tuple(layers), name
    return content


def _read_layer(layer: VectorLayer, noun: str) -> LayerData:
    limits.check_count(layer.size, get_row_limit(noun), noun)
    limits.check_count(len(layer.headers), limits.MAX_COLUMNS, "columns")
    limits.check_count(layer.size * len(layer.headers), limits.MAX_VALUES, "values")
    return layer.cells()


def _to_table(cells: LayerData) -> InputTable:
    return InputTable(cells.columns, "feature", range(1, len(cells.shapes) + 1))


def _read_sensors(layer: VectorLayer, source: InputFile) -> ParsedContent:
    cells = _read_layer(layer, "sensors")
    system = LayerCrs(source.options.crs) if source.options.crs else layer.system()
    with np.errstate(invalid="ignore"):
        try:
            shapes = shapely.from_wkb(np.array(cells.shapes, object), on_invalid="ignore")
        except NotImplementedError, shapely.errors.ShapelyError:
            raise InputError(
                "the layer has curves or damaged shapes; export its points as a layer of their own"
            ) from None
    shapes[shapely.is_empty(shapes)] = None
    kinds = shapely.get_type_id(shapes)
    if (kinds == _NO_GEOMETRY).all() and not any(cells.shapes):
        return ParsedContent(_to_table(cells))  # Its columns may have the positions.
    if np.isin(kinds, (_POINT, _NO_GEOMETRY)).all():
        axes = {"lon": shapely.get_x(shapes), "lat": shapely.get_y(shapes)}
        axes |= {"z": shapely.get_z(shapes)} if shapely.has_z(shapes).any() else {}
        columns = {
            f"original_{name}" if name in axes else name: values for name, values in cells.columns.items()
        }
        columns |= {name: to_cells(values) for name, values in axes.items()}
        content = ParsedContent(
            _to_table(cells._replace(columns=columns)), roles={name: name for name in axes}
        )
    else:
        features = FeatureCollector("feature")
        for row, (shape, kind) in enumerate(zip(shapes, kinds, strict=True)):
            corners = shapely.get_coordinates(shape).tolist()
            properties = {name: values[row] for name, values in cells.columns.items()}
            if kind in (_POINT, _MULTIPOINT):
                features.add(row + 1, properties, points=corners, outline=[])
            else:
                features.add(row + 1, properties, points=[], outline=corners)
        content = features.build_content(source)
    content.crs, content.units = system.crs, system.units
    if system.maybe_degrees and not source.options.units and _is_in_degrees(shapes, source):
        return content
    if system.crs is None or parse_crs(system.crs).is_projected:
        _mark_as_planar(content)
    return content


def _is_in_degrees(shapes: Any, source: InputFile) -> bool:
    """Return whether `shapes` look like degrees: in range and, unlike a local grid, far from the origin."""
    points = shapely.get_coordinates(shapes)
    points = points[np.isfinite(points).all(axis=1) & points.any(axis=1)]
    if not len(points) or (abs(points) > (180, 90)).any():
        return False
    extent, offset = compute_extent_and_offset(points)
    if offset > extent:
        source.warn("The layer has no known system, and was read as WGS84. For metres, give --units m.")
    else:
        source.warn(
            "The layer has no known system, and was read as metres. For degrees, give --units degrees."
        )
    return offset > extent


def _mark_as_planar(content: ParsedContent) -> None:
    """Rename lon and lat to x and y, for a layer without a geographic coordinate system."""
    names = {"lon": "x", "lat": "y", "x": "original_x", "y": "original_y"}
    content.sensors.columns = {
        names.get(name, name): cells for name, cells in content.sensors.columns.items()
    }
    content.roles = {names.get(role, role): names.get(role, role) for role in content.roles}


def to_cells(values: NDArray[Any]) -> list[Any]:
    """Convert `values` to a list, with None for NaN."""
    return [None if isinstance(cell, float) and math.isnan(cell) else cell for cell in values.tolist()]
