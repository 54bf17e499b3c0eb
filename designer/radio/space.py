"""Sensor positions, neighbour search and exact distances."""

from collections.abc import Iterator

import numpy as np
lazy from scipy.spatial import KDTree

from designer.geo import projection
from designer.model.design import Design, Floats, Indices
from designer.model.errors import InputError
from solver.geometry.surface import to_earth_centred

# The search for neighbours squares its distances, and those must stay finite.
_MAX_COORDINATE = 1e100
# Up to this many distances are all measured, which is quicker than building a search tree.
_MAX_BRUTE_FORCE_DISTANCES = 400_000
# Larger batches need fewer calls, but more memory, and delay the limit check and cancellation.
_SOURCES_PER_BATCH = 128


def get_placed_rows(design: Design) -> Indices:
    """Return the indices of the enabled, placed sensors and sites."""
    return np.flatnonzero(design.sensors.enabled & ~design.sensors.unplaced)


def get_placed_sensors(design: Design) -> Indices:
    """Return the indices of the enabled, placed sensors, excluding sites."""
    rows = get_placed_rows(design)
    return rows[~design.sensors.is_site[rows]]


def iter_near_pairs(
    design: Design, sources: Indices, targets: Indices, metres: float
) -> Iterator[tuple[Indices, Indices, Floats]]:
    """Yield batches of the sources and targets that may lie within `metres`, with their chord lengths."""
    search_radius = metres * (1 + 1e-8) + 1e-6
    start, end = to_cartesian(design, sources), to_cartesian(design, targets)
    if len(sources) * len(targets) <= _MAX_BRUTE_FORCE_DISTANCES:
        distance = np.sqrt(
            sum(np.square(np.subtract.outer(*axes)) for axes in zip(start.T, end.T, strict=True))
        )
        one, other = np.nonzero(distance <= search_radius)
        yield sources[one], targets[other], distance[one, other]
        return

    tree = KDTree(end, balanced_tree=False)
    for first in range(0, len(sources), _SOURCES_PER_BATCH):
        batch = KDTree(start[first : first + _SOURCES_PER_BATCH])
        result = batch.sparse_distance_matrix(tree, search_radius, output_type="ndarray")
        yield sources[first + result["i"]], targets[result["j"]], result["v"]


def to_cartesian(design: Design, rows: Indices) -> Floats:
    """Return 3D points whose Euclidean distance is a lower bound on the true distance of `rows`."""
    sensors = design.sensors
    x, y = sensors.x[rows], sensors.y[rows]
    points = np.column_stack([x, y, get_heights(design, rows)])
    if not np.abs(points).max(initial=0) < _MAX_COORDINATE:
        invalid_row = rows[~(np.abs(points) < _MAX_COORDINATE).all(axis=1)][0]
        raise InputError("the position is out of range", location=design.format_row_label(invalid_row))
    return to_earth_centred(x, y) if design.geographic else points


def compute_lengths(design: Design, first: Indices, second: Indices) -> Floats:
    """Return the true distance of each pair of rows, in metres."""
    x, y = design.sensors.x, design.sensors.y
    flat = projection.compute_distance(design.geographic, x[first], y[first], x[second], y[second])
    if design.geographic and not design.spans_floors:
        return flat
    return np.hypot(flat, get_heights(design, first) - get_heights(design, second))


def get_antenna_heights(design: Design, rows: Indices) -> Floats:
    """Return the antenna height above the ground of each of `rows`, in metres."""
    heights = design.sensors.antenna_height[rows]
    return np.where(np.isnan(heights), design.antenna_height, heights)


def get_heights(design: Design, rows: Indices) -> Floats:
    """Return each row's `z`, or else the height of its floor and antenna. A geographic design ignores `z`."""
    z, floor_heights = design.sensors.z[rows], design.sensors.floor[rows] * design.floor_height
    if design.spans_floors:
        floor_heights = floor_heights + np.nan_to_num(design.sensors.antenna_height[rows])
    return floor_heights if design.geographic else np.where(np.isnan(z), floor_heights, z)
