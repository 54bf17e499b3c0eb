"""Queries and edit operations on the floors of a building."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from designer.model import limits
from designer.model.design import Background, Design, Floats, Floor, Sensors, Wall
from designer.model.edits import delete_sensors
from designer.model.errors import InputError

# Heights suggest storeys if they form levels that are this many metres apart, each with a few sensors.
_STOREY_HEIGHTS = 2.4, 6.0
_MIN_LEVEL_GAP, _MIN_SENSORS_PER_STOREY = 1.2, 2


def format_floor_name(floor: int) -> str:
    return "Ground floor" if floor == 0 else f"Floor {floor}".replace("-", "−")


def find_floor_below(design: Design, floor: int) -> int | None:
    return max((number for number in design.floor_numbers if number < floor), default=None)


def get_floor_walls(design: Design, floor: int) -> tuple[Wall, ...]:
    return design.walls_by_floor.get(floor, ())


def with_floor_walls(design: Design, floor: int, walls: Iterable[Wall]) -> Design:
    """Replace the walls of one floor."""
    others = (wall for wall in design.walls if wall.floor != floor)
    floor_walls = (wall if wall.floor == floor else replace(wall, floor=floor) for wall in walls)
    return replace(design, walls=(*others, *floor_walls))


def get_floor_picture(design: Design, floor: int) -> Background | None:
    return design.pictures.get(floor)


def with_floor_picture(design: Design, floor: int, picture: Background | None) -> Design:
    others = (item for item in design.floors if item.number != floor)
    return replace(design, floors=_sort_floors([*others, Floor(floor, picture)]))


def with_new_floor(design: Design, floor: int) -> Design:
    """Add an empty `floor`. Existing floors are listed explicitly too, so that they persist when empty."""
    if abs(floor) > limits.MAX_FLOOR:
        raise InputError(f"floors are numbered from {-limits.MAX_FLOOR} to {limits.MAX_FLOOR}")
    unlisted = {*design.floor_numbers, floor} - {item.number for item in design.floors}
    return replace(design, floors=_sort_floors([*design.floors, *map(Floor, unlisted)]))


def with_copied_floor(design: Design, original: int, copy: int) -> Design:
    """Add a floor with the walls and the picture of another."""
    limits.check_count(len(design.walls) + len(get_floor_walls(design, original)), limits.MAX_WALLS, "walls")
    design = with_floor_walls(with_new_floor(design, copy), copy, get_floor_walls(design, original))
    return with_floor_picture(design, copy, get_floor_picture(design, original))


def without_floor(design: Design, floor: int) -> Design:
    """Remove `floor` with its sensors and walls. Other floors keep their numbers."""
    design = delete_sensors(design, np.flatnonzero(design.sensors.floor == floor))
    design = with_floor_walls(design, floor, ())
    return replace(design, floors=tuple(item for item in design.floors if item.number != floor))


def move_to_floor(subdesign: Design, floor: int) -> Design:
    """Shift the floors and heights of `subdesign` so that its lowest sensor is on `floor`."""
    sensors = subdesign.sensors
    floor_offset = floor - sensors.floor.min()
    moved = np.minimum(sensors.floor + floor_offset, limits.MAX_FLOOR)
    return replace(
        subdesign, sensors=replace(sensors, floor=moved, z=sensors.z + floor_offset * subdesign.floor_height)
    )


def _sort_floors(floors: Iterable[Floor]) -> tuple[Floor, ...]:
    return tuple(sorted(floors, key=lambda floor: floor.number))


def detect_storeys(sensors: Sensors) -> tuple[Floats, float] | None:
    """Infer each row's floor and the floor height from `z`, or return None.

    The heights must form evenly spaced levels, each of which overlaps the level below in plan.
    """
    if sensors.floor.any() or not len(sensors) or np.isnan(sensors.z).any():
        return None
    heights = np.unique(sensors.z)
    lowest_of_levels = heights[1:][np.diff(heights) >= _MIN_LEVEL_GAP]
    level = np.searchsorted(lowest_of_levels, sensors.z, side="right")
    counts = np.bincount(level)
    if not 2 <= len(counts) <= limits.MAX_FLOOR or counts.min() < _MIN_SENSORS_PER_STOREY:
        return None
    steps = np.diff(np.bincount(level, sensors.z) / counts)
    min_height, max_height = _STOREY_HEIGHTS
    if steps.min() < min_height or steps.max() > min(max_height, 1.5 * steps.min()):
        return None
    points = np.column_stack([sensors.x, sensors.y])
    for upper in range(1, len(counts)):
        above, below = points[level == upper], points[level == upper - 1]
        if (above.min(axis=0) > below.max(axis=0)).any() or (above.max(axis=0) < below.min(axis=0)).any():
            return None
    return level.astype(float), round(float(steps.mean()), 2)


def with_floors_from_heights(design: Design) -> Design:
    """Assign floors from `z`. The lowest level becomes floor 0, and keeps the walls and the picture."""
    storeys = detect_storeys(design.sensors)
    if storeys is None:
        raise InputError("the heights do not look like those of storeys")
    floor, height = storeys
    return replace(design, sensors=replace(design.sensors, floor=floor), floor_height=height)
