"""Loading, positioning and scaling of a floor plan or site picture."""

import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from designer.geo.projection import Projection, compute_distance
from designer.geo.svg import detect_bitmap_format
from designer.geo.walls import get_wall_endpoints, with_endpoints
from designer.model.design import Background, Design, Floats
from designer.model.errors import InputError
from designer.model.floors import get_floor_picture, get_floor_walls, with_floor_picture, with_floor_walls
from designer.model.limits import MAX_COORDINATE, read_bytes

EXTENSIONS = (".png", ".jpg", ".jpeg", ".svg", ".pdf")
MAX_PICTURE_BYTES = 50_000_000
# Until its scale is set, a picture is this many metres wide, which is about the size of a building.
_DEFAULT_WIDTH = 40.0


def read_picture(path: Path) -> bytes:
    return read_bytes(path, MAX_PICTURE_BYTES, "the picture")


def with_picture(
    design: Design, projection: Projection, data: bytes, aspect: float, floor: int = 0
) -> Design:
    """Add a picture of unknown scale, at the extent of an existing picture or else around the sensors."""
    old = get_floor_picture(design, floor) or next(iter(design.pictures.values()), None)
    if old:
        points = get_picture_corners(old, projection)
    else:
        points = np.column_stack(projection.to_plane(design.sensors.x, design.sensors.y))
    if len(points):
        low, high = points.min(axis=0), points.max(axis=0)
        span = high - low
        around_sensors = 1.1 * max(span[0], span[1] * aspect) or _DEFAULT_WIDTH
        width = span[0] if old else around_sensors
        half = np.array([width, width / aspect]) / 2
        corners = (low + high) / 2 + [-half, half]
    else:
        corners = np.array([[0, 0], [_DEFAULT_WIDTH, _DEFAULT_WIDTH / aspect]])
    picture = Background(data, detect_bitmap_format(data) or "svg", 0, 0, 0, 0)
    return with_floor_picture(design, floor, _with_corners(picture, projection, corners))


def get_picture_corners(picture: Background, projection: Projection) -> NDArray[np.float64]:
    """Return the bottom left and top right corners in plane coordinates."""
    x, y = [picture.left, picture.right], [picture.bottom, picture.top]
    return np.column_stack(projection.to_plane(x, y))


def move_picture(picture: Background, projection: Projection, shift: ArrayLike) -> Background:
    return _with_corners(
        picture, projection, get_picture_corners(picture, projection) + np.asarray(shift, float)
    )


def scale_picture(
    design: Design,
    projection: Projection,
    clicks: ArrayLike,
    metres: float,
    *,
    with_contents: bool,
    floor: int = 0,
) -> Design:
    """Scale the picture about the first of the two `clicks`, so that they are `metres` apart.

    `with_contents` scales the floor's walls and sensors too, so that they stay aligned with the picture.
    """
    points = np.asarray(clicks, float)
    current_distance = measure_distance(projection, *points)
    if not (current_distance > 0 and 0 < metres < math.inf):
        raise InputError("The scale needs two different points and a distance above 0.")

    def scale_points(plane: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.asarray(points[0] + (plane - points[0]) * metres / current_distance)

    return _transform_floor(
        design, projection, floor, scale_points, walls=with_contents, sensors=with_contents
    )


def shift_floor(
    design: Design, projection: Projection, floor: int, shift: Floats, *, sensors: bool
) -> Design:
    """Translate the picture and walls of `floor` by `shift`, and its sensors if `sensors` is set."""
    return _transform_floor(
        design, projection, floor, lambda plane: plane + shift, walls=True, sensors=sensors
    )


def _transform_floor(
    design: Design,
    projection: Projection,
    floor: int,
    move: Callable[[Floats], Floats],
    *,
    walls: bool,
    sensors: bool,
) -> Design:
    if picture := get_floor_picture(design, floor):
        corners = move(get_picture_corners(picture, projection))
        design = with_floor_picture(design, floor, _with_corners(picture, projection, corners))
    if walls:
        floor_walls = get_floor_walls(design, floor)
        design = with_floor_walls(
            design,
            floor,
            with_endpoints(floor_walls, projection, move(get_wall_endpoints(floor_walls, projection))),
        )
    if sensors:
        table, rows = design.sensors, design.sensors.floor == floor
        x, y = projection.from_plane(
            *move(np.column_stack(projection.to_plane(table.x[rows], table.y[rows]))).T
        )
        design = replace(design, sensors=table.with_values(rows, x=x, y=y))
    return design


def measure_distance(projection: Projection, first: ArrayLike, second: ArrayLike) -> float:
    """Return the distance in metres between two plane points: geodesic if `projection` is geographic."""
    x, y = projection.from_plane(*np.array([first, second], float).T)
    return float(compute_distance(projection.centre is not None, x[0], y[0], x[1], y[1]))


def _with_corners(picture: Background, projection: Projection, corners: NDArray[np.float64]) -> Background:
    if not np.abs(corners).max() < MAX_COORDINATE:
        raise InputError("The picture would be too large at that scale.")
    (left, right), (bottom, top) = (part.tolist() for part in projection.from_plane(*corners.T))
    return replace(picture, left=left, bottom=bottom, right=right, top=top)
