"""The wall loss between two points."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
lazy import shapely

from designer.model.design import Floats, Wall

# The paths in one batch. Larger batches need fewer calls, but more memory for their crossings.
_PATHS_PER_BATCH = 20_000
# Two points closer than this fraction of a segment's length are treated as equal.
_TOLERANCE = 1e-7


def sum_wall_losses(
    walls: tuple[Wall, ...], geographic: bool, start: Floats, end: Floats, levels: Floats | None = None
) -> Floats:
    """Return the wall loss in dB of each segment from `start` to `end`, given as rows of x and y.

    A path through a wall's endpoint crosses the wall, so that no signal leaks through a corner. Walls crossed
    at one point count once, with the highest loss. A sensor on a wall is linked to both sides.

    `levels` has the heights of each path's endpoints in floors: floor 2 spans levels 2 to 3. A path then
    crosses a wall only within that wall's floor.
    """
    wall_index = _get_wall_index(walls, geographic)
    loss = np.zeros(len(start))
    for first in range(0, len(start), _PATHS_PER_BATCH):
        chunk = slice(first, first + _PATHS_PER_BATCH)
        paths = wall_index.to_segments(start[chunk], end[chunk])
        loss[chunk] = wall_index.sum_losses(paths, None if levels is None else levels[chunk])
    return loss


class _WallIndex:
    def __init__(self, walls: tuple[Wall, ...], geographic: bool) -> None:
        endpoints = np.array([(wall.x1, wall.y1, wall.x2, wall.y2) for wall in walls], float)
        self._meridian = walls[0].x1 if geographic else None
        self._walls = self.to_segments(endpoints[:, :2], endpoints[:, 2:])
        self._loss_db = np.array([wall.loss_db for wall in walls], float)
        self._floor = np.array([wall.floor for wall in walls])
        self._index = shapely.STRtree(np.asarray(shapely.linestrings(self._walls)))

    def to_segments(self, start: Floats, end: Floats) -> Floats:
        """Return planar segments.

        Scaling preserves crossings, so degrees suffice, unwrapped at the antimeridian.
        """
        segments = np.stack([start, end], axis=1)
        if self._meridian is not None:
            segments[:, 0, 0] = _wrap_degrees(start[:, 0] - self._meridian)
            segments[:, 1, 0] = segments[:, 0, 0] + _wrap_degrees(end[:, 0] - start[:, 0])
        return segments

    def sum_losses(self, paths: Floats, levels: Floats | None) -> Floats:
        path, wall = self._index.query(np.asarray(shapely.linestrings(paths)))
        along, intersects = _find_crossings(paths[path], self._walls[wall])
        if levels is not None:
            level = levels[path, 0] + along * (levels[path, 1] - levels[path, 0])
            intersects &= np.abs(level - self._floor[wall] - 0.5) <= 0.5 + _TOLERANCE
        order = np.flatnonzero(intersects)[np.lexsort((along[intersects], path[intersects]))]
        path, wall, along = path[order], wall[order], along[order]
        crossing_starts = np.flatnonzero(
            (np.diff(path, prepend=-1) > 0) | (np.diff(along, prepend=0) > _TOLERANCE)
        )
        strongest = np.maximum.reduceat(self._loss_db[wall], crossing_starts)
        return np.bincount(path[crossing_starts], strongest, len(paths)).astype(float)


# A drag queries the same walls many times a second.
_get_wall_index = lru_cache(maxsize=2)(_WallIndex)


def _find_crossings(paths: Floats, walls: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """Return the fraction along each path at which its wall's line lies, and whether the two intersect."""
    heading, run = paths[:, 1] - paths[:, 0], walls[:, 1] - walls[:, 0]
    offset = walls[:, 0] - paths[:, 0]
    determinant = _compute_cross_product(heading, run)
    parallel = np.abs(determinant) <= _TOLERANCE * np.hypot(*heading.T) * np.hypot(*run.T)
    determinant[parallel] = 1
    along_path, along_wall = (
        _compute_cross_product(offset, run) / determinant,
        _compute_cross_product(offset, heading) / determinant,
    )
    intersects = (
        ~parallel
        & (np.abs(along_path - 0.5) < 0.5 - _TOLERANCE)
        & (np.abs(along_wall - 0.5) <= 0.5 + _TOLERANCE)
    )
    return along_path, intersects


def _compute_cross_product(one: Floats, other: Floats) -> Floats:
    return one[:, 0] * other[:, 1] - one[:, 1] * other[:, 0]


def _wrap_degrees(degrees: Floats) -> Floats:
    return degrees - 360 * np.round(degrees / 360)
