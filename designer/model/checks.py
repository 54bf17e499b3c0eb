"""Validation of a loaded design against its field declarations."""

from typing import Any

import numpy as np

from designer.model import limits
from designer.model.catalogue import check_catalogue
from designer.model.design import LATITUDE, LONGITUDE, Design, LinkEdit, Links, Sensors
from designer.model.errors import InputError
from designer.model.tables import FLOOR
from solver.fields import Choice, Field, Number, Text, get_declared_fields

RANGES = {
    field.name: field.file_range or field.kind
    for field in (
        *get_declared_fields(Sensors).values(),
        *get_declared_fields(Links).values(),
        LATITUDE,
        LONGITUDE,
    )
    if isinstance(field.kind, Number)
}
"""The valid range in files of each numeric sensor or link column."""


def check_design(design: Design) -> None:
    sensors = design.sensors
    _require(len(sensors.row_by_id) == len(sensors), "an id is repeated", "sensors")
    _check_declared(sensors, "sensors")
    if design.geographic:
        _check_values(LONGITUDE, sensors.x, "sensors")
        _check_values(LATITUDE, sensors.y, "sensors")
    for links in (design.links, design.measured):
        if links is not None:
            _check_links(links, sensors)
    if drive_test := design.drive_test:
        _check_declared(drive_test, "drive_test")
        if design.geographic:
            _check_values(LATITUDE, np.append(drive_test.y, drive_test.gateway_y), "drive_test")
    check_settings(design)


def check_settings(design: Design) -> None:
    """Validate every member of `design` except the sensors and the links."""
    for name, field in get_declared_fields(Design).items():
        _check_values(field, getattr(design, name), name)
    edits = design.link_edits.values()
    for name, field in get_declared_fields(LinkEdit).items():
        _check_values(
            field, [value for edit in edits if (value := getattr(edit, name)) is not None], "link_edits"
        )
    for wall in design.walls:
        _check_coordinates([wall.x1, wall.y1, wall.x2, wall.y2], "walls")
        _require(wall.loss_db >= 0, "a loss must be 0 or more", "walls")
    _check_values(FLOOR, list(design.walls_by_floor), "walls")
    _check_values(FLOOR, [floor.number for floor in design.floors], "floors")
    check_catalogue(design.catalogue)
    for area in design.keep_out:
        _require(len(area.x) == len(area.y) >= 3, "an area needs three corners or more", "keep_out")
        _check_coordinates(area.x + area.y, "keep_out")
    if design.link_budget:
        _check_declared(design.link_budget, "link_budget")
    if terrain := design.terrain:
        cells = terrain.rows * terrain.columns
        has_valid_size = min(terrain.rows, terrain.columns) > 0 and cells <= limits.MAX_TERRAIN_CELLS
        _require(
            has_valid_size and len(terrain.transform) == 6,
            "the raster size or transform is invalid",
            "terrain",
        )
        _check_coordinates(terrain.transform, "terrain")
    for picture in design.pictures.values():
        _check_coordinates([picture.left, picture.bottom, picture.right, picture.top], "floors")
        _require(0 <= picture.opacity <= 1, "the opacity must be from 0 to 1", "floors")


def _check_links(links: Links, sensors: Sensors) -> None:
    for endpoint_ids in (links.source, links.target):
        unknown = next((end for end in endpoint_ids if end not in sensors.row_by_id), None)
        _require(unknown is None, f"there is no sensor {unknown!r}", "links")
    _check_declared(links, "links")


def _check_declared(record: Any, location: str) -> None:
    record_type: type = type(record)
    for name, field in get_declared_fields(record_type).items():
        _check_values(field, getattr(record, name), location)


def _check_coordinates(values: Any, location: str) -> None:
    _check_values(get_declared_fields(Sensors)["x"], values, location)


def _check_values(field: Field, values: Any, location: str) -> None:
    """Validate a scalar or a column against `field`. In a column, NaN means no value."""
    kind = field.file_range or field.kind
    if values is None and field.is_optional:
        return
    if isinstance(kind, Number):
        numbers = np.asarray(values, float)
        if field.is_optional and isinstance(values, np.ndarray):
            numbers = numbers[~np.isnan(numbers)]
        _require(bool(np.all(kind.contains(numbers))), f"{field.name} must be {kind.description}", location)
    elif isinstance(kind, Text) and isinstance(values, str):
        try:
            field.validate(values)
        except ValueError as error:
            _require(False, str(error), location)
    elif isinstance(kind, Choice):
        is_valid = set(np.ravel(values).tolist()) <= set(kind.titles)
        _require(is_valid, f"{field.name} must be {kind.description}", location)


def _require(condition: bool, cause: str, location: str) -> None:
    if not condition:
        raise InputError(f"the file is damaged: {cause}", location=location)
