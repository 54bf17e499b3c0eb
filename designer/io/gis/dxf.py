"""DXF drawings, of which the points and the inserted blocks on one layer are the sensors.

ezdxf gets the bytes alone, and follows no external reference. It is imported only when a drawing is met.
"""

import io
import logging
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import count
from typing import Any

lazy from ezdxf import recover
lazy from ezdxf.document import Drawing
lazy from ezdxf.lldxf.tagger import binary_tags_loader

from designer.io.columns.headers import METRES_PER_UNIT
from designer.io.columns.table import InputTable, ParsedContent, Record, quote_cell, resolve_part_name
from designer.io.source import InputFile
from designer.model import limits
from designer.model.errors import InputError

_BINARY = b"AutoCAD Binary DXF\r\n\x1a\0"
# A drawing in text starts with a section, perhaps after comments.
_TEXT = re.compile(rb"(?:\xef\xbb\xbf)?(?:\s*999[ \t]*\r?\n[^\n]*\n){0,100}\s*0[ \t]*\r?\n\s*SECTION\s")
# The units by their number in $INSUNITS.
_UNITS = {1: "in", 2: "ft", 3: "mi", 4: "mm", 5: "cm", 6: "m", 7: "km", 10: "yd", 21: "ft"}
# Blocks within blocks can multiply a small file beyond any memory.
MAX_ENTITIES = 500_000
# CAD programs keep the end points of dimensions on this layer.
_DIMENSION_LAYER = "defpoints"

# ezdxf logs each repair that it makes, and Python would print those to the terminal.
logging.getLogger("ezdxf").addHandler(logging.NullHandler())


def is_dxf(data: bytes) -> bool:
    return data.startswith(_BINARY) or bool(_TEXT.match(data))


@contextmanager
def open_drawing(data: bytes) -> Iterator[Any]:
    """Yield the drawing in `data`. Any exception in the block is reported as a damaged file."""
    limits.check_count(data.count(b"\n"), limits.MAX_LINES, "lines")
    try:
        yield _load_drawing(data)
    except InputError, MemoryError:
        raise
    except Exception as error:
        # Besides its own errors, ezdxf raises arbitrary exceptions on malformed values.
        raise InputError("the drawing is damaged; open it in your CAD program and save it again") from error


def get_unit(drawing: Any) -> str | None:
    return _UNITS.get(drawing.header.get("$INSUNITS", 0))


def read(source: InputFile) -> ParsedContent:
    with open_drawing(source.data) as drawing:
        layers, units = collect_points_by_layer(drawing), get_unit(drawing)
    if not layers:
        raise InputError("the drawing has no points and no inserted blocks, which would be the sensors")
    name = resolve_part_name(source.options.sheet, list(layers), "layer")
    if name is None:
        name = max(layers, key=lambda layer: len(layers[layer]))
        if len(layers) > 1:
            source.warn(f"Of the layers, {quote_cell(name)} was read. To take another, give --layer.")
    if units is None and not (source.options.units or source.options.crs):
        source.warn("The drawing states no known unit, so it was read in metres. If it is not, give --units.")
    table = InputTable.from_records(layers[name], "entity")
    extent = max(max(table.columns[axis]) - min(table.columns[axis]) for axis in "xy")
    if units and not source.options.units and 0 < extent * METRES_PER_UNIT[units] < 1 <= extent:
        source.warn(
            f"In its unit, {units}, the drawing is under 1 m wide, so it was read in metres. "
            "If it is not, give --units."
        )
        units = "m"
    if not any(table.columns["z"]):
        del table.columns["z"]
    # With a coordinate system, the values are in its unit, whatever the drawing's template says.
    units = None if source.options.crs else units or "m"
    return ParsedContent(
        table, roles={axis: axis for axis in "xyz"}, units=units, sheets=tuple(layers), sheet=name
    )


def _load_drawing(data: bytes) -> Any:
    if data.startswith(_BINARY):
        return Drawing.load(binary_tags_loader(data))
    if b"EOF" not in data[-1000:]:
        raise InputError("the drawing ends too early")
    return recover.read(io.BytesIO(data.removeprefix(b"\xef\xbb\xbf")))[0]


def iter_visible_entities(
    drawing: Any, entities: Iterable[Any], outer_layer: str
) -> Iterator[tuple[str, Any]]:
    """Yield each visible entity with its layer, and each element of a grid of blocks.

    Layer names ignore case, and layer 0 means `outer_layer`.
    """
    for entity in entities:
        name = entity.dxf.layer if entity.dxf.hasattr("layer") and entity.dxf.layer != "0" else outer_layer
        is_insert = entity.dxftype() == "INSERT"
        is_hidden = entity.dxf.hasattr("invisible") and entity.dxf.invisible
        layer = drawing.layers.get(name) if name in drawing.layers else drawing.layers.new(name)
        # Switching a layer off does not hide the parts of its blocks that are on other layers.
        if not (is_hidden or layer.is_frozen() or (layer.is_off() and not is_insert)):
            for item in entity.multi_insert() if is_insert and entity.mcount > 1 else [entity]:
                yield layer.dxf.name, item


def _iter_points(
    drawing: Any, entities: Iterable[Any], outer_layer: str, counter: Iterator[int], depth: int = 0
) -> Iterator[tuple[str, Record]]:
    """Yield the points and blocks. A block without attributes that groups others is replaced by those."""
    if depth > limits.MAX_DEPTH:
        raise limits.create_depth_error()
    for layer, entity in iter_visible_entities(drawing, entities, outer_layer):
        limits.check_count(next(counter), MAX_ENTITIES, "entities in the drawing")
        if entity.dxftype() == "POINT":
            yield layer, dict(zip("xyz", entity.dxf.location.xyz, strict=True))
        elif entity.dxftype() == "INSERT":
            block, parts = entity.block(), []
            if block is not None and not entity.attribs and len(block.query("INSERT")):
                parts = list(_iter_points(drawing, entity.virtual_entities(), layer, counter, depth + 1))
            is_group = len({(part["x"], part["y"]) for name, part in parts if name == layer}) > 1
            yield from (part for part in parts if is_group or part[0] != layer)
            if not (is_group or drawing.layers.get(layer).is_off()):
                # A mirrored block has its position in a coordinate system of its own.
                position = dict(zip("xyz", entity.ocs().to_wcs(entity.dxf.insert).xyz, strict=True))
                attributes = {attribute.dxf.tag: attribute.plain_text() for attribute in entity.attribs}
                yield layer, attributes | {"block": entity.dxf.name} | position


def collect_points_by_layer(drawing: Any) -> dict[str, list[tuple[int, Record]]]:
    layers: dict[str, list[tuple[int, Record]]] = defaultdict(list)
    for number, (layer, record) in enumerate(_iter_points(drawing, drawing.modelspace(), "0", count()), 1):
        if layer.lower() != _DIMENSION_LAYER:
            layers[layer].append((number, record))
    return layers
