"""Adding the walls and the sensors of a DXF drawing to a design."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from designer.geo.projection import Projection
from designer.geo.walls import merge_wall_faces
from designer.io import ReadOptions, read
from designer.io.columns.headers import METRES_PER_UNIT
from designer.io.columns.table import format_list, resolve_part_name
from designer.io.drawing import Drawing, read_drawing
from designer.model import limits, parsing
from designer.model.design import Design, Wall
from designer.model.edits import paste_subdesign
from designer.model.errors import InputError, emit_warning
from designer.model.floors import get_floor_walls, with_floor_walls
from designer.model.settings import FLOOR_LOSS
from designer.radio import MATERIALS

WALL_LAYER = re.compile(r"wall|wand|w[aä]e?nde|\bmurs?\b|muro|pared", re.IGNORECASE)
"""Matches the name of a layer whose lines are walls by default."""
DEFAULT_MATERIAL = "brick"


def load_walls(
    design: Design, path: Path, layers: Sequence[str], floors: Sequence[int], unit: str | None
) -> Design:
    """Return `design` with the drawing's walls in place of those on `floors`.

    Each of `layers` is LAYER, LAYER=MATERIAL or LAYER=DB. Without any, the layers named like walls are used.
    """
    if design.geographic:
        raise InputError("a drawing needs a layout in metres on a plane", location="--walls")
    if design.has_floors and not floors:
        raise InputError("the design has several floors: give --wall-floor for each", location="--walls")
    drawing = read_drawing(path)
    settings = list(layers) or list(filter(WALL_LAYER.search, drawing.lines))
    if not settings:
        names = format_list(list(drawing.lines)) or "none"
        raise InputError(f"no layer is named like walls. Give --wall-layer with one of {names}", path.name)
    materials = dict(_parse_layer(setting, drawing) for setting in settings)
    if not layers:
        emit_warning(
            f"The walls are {DEFAULT_MATERIAL}, from {format_list(settings)}. For others, give --wall-layer."
        )
    unit = unit or drawing.unit
    extent = np.ptp(
        np.concatenate([drawing.lines[layer] for layer in materials]).reshape(-1, 2), axis=0
    ).max()
    if unit not in METRES_PER_UNIT or extent * METRES_PER_UNIT[unit] < 1:
        raise InputError(
            "the drawing states no unit, or is under 1 m wide in it. Give --wall-units", path.name
        )
    for floor in floors or design.floor_numbers:
        design = with_drawing(with_floor_walls(design, floor, ()), drawing, floor, unit, materials)
    return design


def _parse_layer(setting: str, drawing: Drawing) -> tuple[str, tuple[str, float]]:
    name, _, material = setting.partition("=")
    layer = resolve_part_name(name.strip(), list(drawing.lines), "layer")
    if layer is None:
        raise InputError(f'write "{setting}" as LAYER=MATERIAL', location="--wall-layer")
    material = material.strip().lower() or DEFAULT_MATERIAL
    if material in MATERIALS:
        return layer, (material, MATERIALS[material])
    if material[0].isalpha():
        raise InputError(
            f"the material must be a loss in dB, or {', '.join(MATERIALS)}", location="--wall-layer"
        )
    return layer, ("wall", float(parsing.parse_value(FLOOR_LOSS, material, location="--wall-layer")))


def with_drawing(
    design: Design,
    drawing: Drawing,
    floor: int,
    unit: str,
    materials: Mapping[str, tuple[str, float]],
    sensor_layer: str | None = None,
) -> Design:
    """Add walls and sensors to a floor. `materials` has a name and a loss for each layer of walls.

    In a design with latitudes, the drawing's origin goes to the middle of the site.
    """
    projection, walls = Projection.from_design(design), []
    limits.check_count(
        len(design.walls) + sum(len(drawing.lines[layer]) for layer in materials), limits.MAX_WALLS, "walls"
    )
    for layer, (material, loss_db) in materials.items():
        endpoints = np.round(drawing.lines[layer] * METRES_PER_UNIT[unit], 6)
        if not np.abs(endpoints).max() < limits.MAX_COORDINATE:
            raise InputError(f'a line of layer "{layer}" is out of range', drawing.path.name)
        endpoints = merge_wall_faces(endpoints)
        stored = np.stack(projection.from_plane(endpoints[..., 0], endpoints[..., 1]), axis=-1).reshape(-1, 4)
        walls += [Wall(x1, y1, x2, y2, material, loss_db) for x1, y1, x2, y2 in stored.tolist()]
    design = with_floor_walls(design, floor, (*get_floor_walls(design, floor), *walls))
    if sensor_layer is None:
        return design
    sensors = read(drawing.path, ReadOptions(sheet=sensor_layer, units=unit)).design.sensors
    x, y = projection.from_plane(sensors.x, sensors.y)
    # A drawing's heights are as often from its own floor as from the ground.
    sensors = sensors.with_values(np.arange(len(sensors)), x=x, y=y, z=np.nan, floor=floor)
    return paste_subdesign(design, replace(design, sensors=sensors, links=None, link_edits={}))
