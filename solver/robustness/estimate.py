"""A heuristic estimate of the critical set, which saves most rounds of the exact search."""

import numpy as np

from solver.flow.kernel import Flow, compute_distances
from solver.flow.parametric import ParametricFlow, truncate_bits
from solver.jit.kernels import compile_kernel
from solver.weights import Int32Array, Int64Array, Mask


def estimate_critical_set(parametric: ParametricFlow, exposed: Mask) -> Mask:
    """Add the exposed vertices, farthest first, and return the weakest connected piece that arises."""
    size, outside = len(exposed), (~exposed).astype(np.int64)
    flow = parametric.arcs._replace(balance=-outside)
    distance, nearest_first = compute_distances(flow)
    order = np.concatenate([np.flatnonzero(distance == size), nearest_first[outside.sum() :][::-1]])
    loss, (piece, parent) = (
        truncate_bits(parametric.graph.importance.units).copy(),
        np.full((2, size), -1, np.int32),
    )
    weakest = np.zeros(size, bool)
    _grow_components(flow, order, loss, np.zeros_like(loss), piece, parent, weakest)
    return weakest if weakest.any() else exposed


@compile_kernel
def _grow_components(
    flow: Flow,
    order: Int64Array,
    loss: Int64Array,
    cost: Int64Array,
    piece: Int32Array,
    parent: Int32Array,
    weakest: Mask,
) -> None:
    """Join pieces by union-find, with the newest vertex as the root. Mark the piece that was the weakest."""
    best_ratio, best_count = np.inf, 0
    for count in range(len(order)):
        vertex = order[count]
        piece[vertex] = vertex
        for arc in range(flow.first[vertex], flow.first[vertex + 1]):
            root = flow.head[arc]
            if piece[root] < 0:
                cost[vertex] += flow.residual[arc]
                continue
            cost[vertex] -= flow.residual[flow.mate[arc]]
            while piece[root] != root:
                piece[root] = piece[piece[root]]
                root = piece[root]
            if root != vertex:
                piece[root] = parent[root] = vertex
                cost[vertex] += cost[root]
                loss[vertex] += loss[root]
        if loss[vertex] > 0 and cost[vertex] < best_ratio * loss[vertex]:
            best_ratio, best_count = cost[vertex] / loss[vertex], count + 1
    for count in range(best_count - 1, -1, -1):
        vertex = order[count]
        weakest[vertex] = count == best_count - 1 or (parent[vertex] >= 0 and weakest[parent[vertex]])
