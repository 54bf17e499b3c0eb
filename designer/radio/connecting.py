"""The smallest radius that connects a layout: the longest edge of a minimum spanning tree.

Invariant: `radius` never exceeds the result, because some component has no outside point nearer than that.
Each round merges along all known edges within `radius`, and raises it (after Borůvka).
"""

from decimal import ROUND_CEILING, Context, Decimal

import numpy as np
lazy from scipy.spatial import KDTree

from designer.model.design import Design, Floats, Indices
from designer.radio.space import compute_lengths, get_placed_sensors, to_cartesian
from solver.geometry.surface import LINK_TOLERANCE
from solver.network import find_components

# The nearest neighbours that are looked up for each point. More of them make `_find_outgoing_edges` needed
# less often, but slow each round.
_NEIGHBOURS = 8
# With this many neighbours at the starting radius, a network is well linked and its picture is still
# readable.
_TARGET_DEGREE = 8
# If the connecting radius gives a typical sensor more neighbours than this, it is a poor radius to start
# from.
_MAX_STARTING_DEGREE = 60
# The median distance to the neighbours is taken from about this many sensors.
_SAMPLE_SIZE = 2_000


def compute_connecting_radius(design: Design) -> float:
    """Return the smallest radius that connects the enabled, placed sensors, ignoring losses and edits."""
    rows = get_placed_sensors(design)
    points = to_cartesian(design, rows)
    distinct = _find_distinct_points(points)
    if len(distinct) < 2:
        return 0.0
    one, other = _find_longest_edges(points[distinct])
    return float(compute_lengths(design, rows[distinct[one]], rows[distinct[other]]).max())


def suggest_radius(design: Design) -> float:
    """Return the connecting radius, rounded up to three digits."""
    radius = Decimal(compute_connecting_radius(design) / LINK_TOLERANCE**0.5)
    return float(Context(prec=3, rounding=ROUND_CEILING).plus(radius)) or 1.0


def choose_starting_radius(design: Design, connecting: float) -> float:
    """Return `connecting`, or a radius with a typical degree if `connecting` gives an excessive one.

    A single distant outlier causes that, and no radio is chosen to suit it.
    """
    points = to_cartesian(design, get_placed_sensors(design))
    points = points[_find_distinct_points(points)]
    if len(points) < 4 * _MAX_STARTING_DEGREE:
        return connecting
    sample = points[:: len(points) // _SAMPLE_SIZE + 1]
    result = KDTree(points, balanced_tree=False).query(
        sample, [_TARGET_DEGREE + 1, _MAX_STARTING_DEGREE + 1]
    )[0]
    target_radius, max_radius = np.median(result, axis=0)
    return connecting if connecting <= max_radius else float(f"{target_radius:.2g}")


def _find_distinct_points(points: Floats) -> Indices:
    order = np.lexsort(points.T)  # np.unique would hold the GIL, and stall the window.
    return np.asarray(order[np.diff(points[order], axis=0, prepend=np.nan).any(axis=1)])


def _find_longest_edges(points: Floats) -> tuple[Indices, Indices]:
    """Return the candidates for the longest edge of a minimum spanning tree."""
    size = len(points)
    result = KDTree(points, balanced_tree=False).query(points, min(size, _NEIGHBOURS + 1))
    near_length, near = np.asarray(result[0]), np.asarray(result[1])
    one, other, length = np.repeat(np.arange(size), near.shape[1]), near.ravel(), near_length.ravel()
    radius, group_count, group = 0.0, size, np.arange(size)
    while group_count > 1:
        # A point of another component is either among the nearest neighbours, or beyond the last of them.
        bound = np.where(group[near] != group[:, None], near_length, near_length[:, -1:]).min(axis=1)
        raised = _compute_group_minima(group, bound).max()
        if raised <= radius:
            outgoing = _find_outgoing_edges(points, group, group_count)
            one, other, length = (
                np.append(*both) for both in zip((one, other, length), outgoing, strict=True)
            )
            raised = _compute_group_minima(group[outgoing[0]], outgoing[2]).max()
        radius = max(radius, raised)
        short = length <= radius
        group_count, group = find_components(size, one[short], other[short])
    # On the Earth, the order of straight distances can differ a little from that of geodesics.
    longest = (length <= radius) & (length >= 0.99 * radius)
    return one[longest], other[longest]


def _find_outgoing_edges(points: Floats, group: Indices, group_count: int) -> tuple[Indices, Indices, Floats]:
    """Return short outgoing edges of each component but the largest, including its shortest.

    Two labels differ in some bit, so it suffices to search across each bit.
    """
    is_queried = group != np.bincount(group).argmax()
    edges = []
    for bit in range((group_count - 1).bit_length()):
        ones = (group >> bit & 1).astype(bool)
        for half in (ones, ~ones):
            rows, others = np.flatnonzero(half & is_queried), np.flatnonzero(~half)
            length, nearest = KDTree(points[others], balanced_tree=False).query(points[rows])
            order = np.argsort(length)
            best = order[np.unique(group[rows[order]], return_index=True)[1]]
            edges.append((rows[best], others[nearest[best]], length[best]))
    one, other, length = map(np.concatenate, zip(*edges, strict=True))
    return one, other, length


def _compute_group_minima(group: Indices, values: Floats) -> Floats:
    minima = np.full(group.max() + 1, np.inf)
    np.minimum.at(minima, group, values)
    return minima[np.isfinite(minima)]
