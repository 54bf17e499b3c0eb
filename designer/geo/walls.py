"""Wall geometry for editing, in plane coordinates. Wall losses are in `designer.radio`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
lazy import shapely

from designer.geo.projection import Projection
from designer.model.design import Floats, Wall

# Parallel lines of a drawing within this many metres are the faces of one wall.
_MAX_THICKNESS = 0.55
# Lines are parallel if the sine of their angle is below this.
_MAX_PARALLEL_SINE = 0.05


def merge_wall_faces(endpoints: Floats) -> Floats:
    """Return the segments `endpoints` without the parts that run beside a longer segment."""
    lengths = np.hypot(*(endpoints[:, 1] - endpoints[:, 0]).T)
    endpoints, lengths = endpoints[lengths > 0], lengths[lengths > 0]
    directions = (endpoints[:, 1] - endpoints[:, 0]) / lengths[:, None]
    lines = np.asarray(shapely.linestrings(endpoints))
    tree, kept = shapely.STRtree(lines), dict[int, shapely.Geometry]()
    for row in np.argsort(-lengths, kind="stable").tolist():
        near = tree.query(lines[row], "dwithin", _MAX_THICKNESS)
        is_parallel = abs(directions[near] @ (directions[row, ::-1] * (1, -1))) < _MAX_PARALLEL_SINE
        line = lines[row]
        for other in kept.keys() & near[is_parallel].tolist():
            line = line.difference(shapely.buffer(kept[other], _MAX_THICKNESS, cap_style="flat"))
        kept[row] = line
    parts = shapely.get_parts([kept[row] for row in sorted(kept)])
    return np.asarray(shapely.get_coordinates(parts[shapely.length(parts) > 1e-6]).reshape(-1, 2, 2))


def get_wall_endpoints(walls: Sequence[Wall], projection: Projection) -> Floats:
    """Return the endpoints in plane coordinates, indexed by wall, endpoint and axis."""
    stored = np.array([(wall.x1, wall.y1, wall.x2, wall.y2) for wall in walls], float).reshape(-1, 2, 2)
    return np.stack(projection.to_plane(stored[..., 0], stored[..., 1]), axis=-1)


def with_endpoints(walls: Sequence[Wall], projection: Projection, endpoints: ArrayLike) -> tuple[Wall, ...]:
    """Return `walls` with new `endpoints`. An unmoved endpoint keeps its exact coordinates."""
    plane = np.asarray(endpoints, float).reshape(-1, 2, 2)
    moved = (plane != get_wall_endpoints(walls, projection)).any(axis=-1)
    x, y = (part.tolist() for part in projection.from_plane(plane[..., 0], plane[..., 1]))
    result = list(walls)
    for row in np.flatnonzero(moved[:, 0]):
        result[row] = replace(result[row], x1=x[row][0], y1=y[row][0])
    for row in np.flatnonzero(moved[:, 1]):
        result[row] = replace(result[row], x2=x[row][1], y2=y[row][1])
    return tuple(result)


def create_wall(projection: Projection, endpoints: ArrayLike, material: str, loss_db: float) -> Wall:
    x, y = (part.tolist() for part in projection.from_plane(*np.asarray(endpoints, float).T))
    return Wall(x[0], y[0], x[1], y[1], material, loss_db)


def find_nearest_corner(endpoints: Floats, point: Floats, tolerance: float) -> Floats | None:
    corners = endpoints.reshape(-1, 2)
    row = _find_nearest(np.hypot(*(corners - point).T), tolerance)
    return None if row is None else corners[row]


def find_nearest_wall(endpoints: Floats, point: Floats, tolerance: float) -> int | None:
    return _find_nearest(
        np.asarray(shapely.distance(shapely.linestrings(endpoints), shapely.Point(point))), tolerance
    )


def find_walls_in_rectangle(endpoints: Floats, corner: ArrayLike, opposite: ArrayLike) -> list[int]:
    """Return the indices of the walls that intersect a rectangle."""
    area = shapely.envelope(shapely.multipoints(np.array([corner, opposite])))
    return [int(row) for row in np.flatnonzero(shapely.intersects(shapely.linestrings(endpoints), area))]


def snap_endpoint(
    endpoints: Floats, point: Floats, on_grid: Floats, start: Floats | None, tolerance: float
) -> Floats:
    """Return the snapped endpoint of a wall drawn from `start` towards `point`.

    A corner within `tolerance` takes precedence. Otherwise the wall snaps to an axis, and then to a nearby
    wall.
    """
    if (corner := find_nearest_corner(endpoints, point, tolerance)) is not None:
        return corner
    end = on_grid
    if start is not None:
        offset = np.abs(point - start)
        end = np.where((offset <= tolerance) & (offset < offset[::-1]), start, on_grid)
    if (row := find_nearest_wall(endpoints, point, tolerance)) is None:
        return end
    return np.array(shapely.shortest_line(shapely.LineString(endpoints[row]), shapely.Point(end)).coords[0])


def _find_nearest(distances: Floats, tolerance: float) -> int | None:
    return int(distances.argmin()) if len(distances) and distances.min() <= tolerance else None
