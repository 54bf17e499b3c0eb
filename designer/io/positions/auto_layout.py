"""Automatic layout of sensors without a position."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
lazy import networkx as nx

from designer.geo.projection import Projection
from designer.model.design import Floats

# Sensors are this many metres apart when none of them has a position.
_SPACING = 20.0
# A spring layout looks better, but its time grows with the square of the number of sensors.
_MAX_SPRING_LAYOUT_SIZE = 400
# An unplaced sensor is drawn one step from its neighbours, and a layout is this many steps wide.
_STEPS_ACROSS = 40
# Sensors up to this many hops from a placed one are drawn near it. Each hop costs a pass over the links.
_MAX_HOPS = 20
# Random offsets of this fraction of the usual distance separate the sensors that have equal hop counts.
_JITTER = 0.3
# More landmarks unfold a large network better, but each takes a search.
_LANDMARKS = 10


def fill_missing_positions(
    x: Floats, y: Floats, geographic: bool, endpoints: NDArray[np.intp]
) -> tuple[Floats, Floats]:
    """Replace each NaN by a position near the sensor's neighbours.

    `endpoints` has two rows of sensor indices.
    """
    placed = ~np.isnan(x)
    graph = csr_array((np.ones(endpoints.shape[1]), (endpoints[0], endpoints[1])), shape=(len(x), len(x)))
    plane = Projection.from_points(x[placed], y[placed]) if geographic else Projection()
    if placed.any():
        points = np.zeros((len(x), 2))
        points[placed] = np.column_stack(plane.to_plane(x[placed], y[placed]))
        points = _place_near_neighbours(points, placed, graph + graph.T)
    else:
        points = _compute_layout(graph) * _SPACING * np.sqrt(len(x))
    new_x, new_y = plane.from_plane(points[:, 0], points[:, 1])
    return np.where(placed, x, new_x), np.where(placed, y, new_y)


def _place_near_neighbours(points: Floats, placed: NDArray[np.bool_], graph: csr_array) -> Floats:
    low, high = points[placed].min(axis=0), points[placed].max(axis=0)
    step = float((high - low).max()) / _STEPS_ACROSS or _SPACING
    known = placed.copy()
    for _ in range(_MAX_HOPS):
        neighbours = graph @ known.astype(float)
        new = np.flatnonzero(~known & (neighbours > 0))
        turn = 2.4 * new  # Steps of the golden angle keep sensors with the same neighbours apart.
        points[new] = (graph @ points)[new] / neighbours[new, None]
        points[new] += step * np.column_stack([np.cos(turn), np.sin(turn)])
        known[new] = True
    # The rest stand in rows below the layout, where they are easy to find.
    row, column = np.divmod(np.arange(np.count_nonzero(~known)), _STEPS_ACROSS)
    points[~known] = low + step * np.column_stack([column, -row - 2])
    return points


def _compute_layout(graph: csr_array) -> Floats:
    """Return points within about ±1, with linked sensors near each other."""
    size = graph.shape[0]
    if not graph.nnz:
        side = np.ceil(np.sqrt(size))
        row, column = np.divmod(np.arange(size), side)
        return np.column_stack([column / side, -row / side])
    points = _compute_landmark_layout(graph) + np.random.default_rng(0).normal(
        0, _JITTER / np.sqrt(size), (size, 2)
    )
    if size > _MAX_SPRING_LAYOUT_SIZE:
        return np.asarray(points)
    springs = nx.spring_layout(
        nx.from_scipy_sparse_array(graph), pos=dict(enumerate(points)), weight=None, seed=0
    )
    return np.array([springs[row] for row in range(size)])


def _compute_landmark_layout(graph: csr_array) -> Floats:
    """Return the two principal axes of the hop counts to a few distant landmarks (Harel and Koren, 2002)."""
    counts = []
    nearest = np.full(graph.shape[0], np.inf)
    landmark = np.argmax(np.diff(graph.indptr))
    for _ in range(_LANDMARKS):
        hops = dijkstra(graph, directed=False, indices=[int(landmark)], unweighted=True)[0]
        reached = np.isfinite(hops)
        counts.append(np.where(reached, hops, hops[reached].max() + 1))
        nearest = np.minimum(nearest, np.where(reached, hops, 0))
        landmark = np.argmax(nearest)
    centred = np.column_stack(counts) - np.mean(counts, axis=1)
    points = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -2:]
    return np.asarray(points / (abs(points).max() or 1))
