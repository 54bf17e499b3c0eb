"""The compiled maximum-flow kernel, in 64-bit integers.

A `Flow` persists between calls. Each vertex has a balance: an excess if positive, a deficit if negative. A
sink has an unlimited deficit. Invariant: for every set X, the residual capacity out of X minus the balance of
X equals its initial capacity minus its supply. So any flow is a valid warm start.
"""

from typing import NamedTuple

import numpy as np

from solver.control import Deadline
from solver.jit.kernels import compile_inner, compile_kernel
from solver.weights import Indices, Int32Array, Int64Array, Mask

# Scanning this many arcs takes a few hundredths of a second. Then the stop request is checked.
_ARCS_BETWEEN_CHECKS = 5_000_000


class Flow(NamedTuple):
    """The arcs out of vertex v are `first[v]` up to `first[v + 1]`, and `mate` is the opposite arc."""

    first: Int32Array
    head: Int32Array
    mate: Int32Array
    residual: Int64Array
    balance: Int64Array


def create_flow(
    tail: Indices, head: Indices, forward: Int64Array, backward: Int64Array, balance: Int64Array
) -> tuple[Flow, Int32Array]:
    """Return a zero flow on the given edges, and the forward arc of each edge."""
    arcs = 2 * len(tail)
    flow = Flow(
        np.zeros(len(balance) + 1, np.int32),
        np.empty(arcs, np.int32),
        np.empty(arcs, np.int32),
        np.empty(arcs, np.int64),
        np.array(balance, np.int64),
    )
    degree = np.bincount(tail, minlength=len(balance)) + np.bincount(head, minlength=len(balance))
    np.cumsum(degree, out=flow.first[1:])
    arc_of = np.empty(len(tail), np.int32)
    columns = [_to_read_only(column) for column in (tail, head, forward, backward)]
    _build_arcs(flow, flow.first.copy(), arc_of, *columns)
    return flow, arc_of


def _to_read_only(column: Int64Array) -> Int64Array:
    """Give every input one array type, since numba would compile the kernel again for each other type."""
    view = np.ascontiguousarray(column, np.int64).view()
    view.setflags(write=False)
    return view


@compile_kernel
def _build_arcs(
    flow: Flow,
    next_arc: Int32Array,
    arc_of: Int32Array,
    tail: Int64Array,
    head: Int64Array,
    forward: Int64Array,
    backward: Int64Array,
) -> None:
    for edge in range(len(tail)):
        out = next_arc[tail[edge]]
        next_arc[tail[edge]] += 1
        back = next_arc[head[edge]]
        next_arc[head[edge]] += 1
        flow.head[out], flow.mate[out], flow.residual[out] = head[edge], back, forward[edge]
        flow.head[back], flow.mate[back], flow.residual[back] = tail[edge], out, backward[edge]
        arc_of[edge] = out


def compute_distances(flow: Flow) -> tuple[Int32Array, Int32Array]:
    """Return each vertex's residual distance to a deficit (the vertex count if none), and the BFS order."""
    distance, order = np.empty((2, len(flow.balance)), np.int32)
    return distance, order[: _label_distances_kernel(flow, distance, order)]


def push_excess(flow: Flow, deadline: Deadline | None = None) -> Mask:
    """Push all the excess that can reach a deficit, and return the mask of the vertices that reach none.

    They form the largest minimum cut. This is Goldberg and Tarjan's FIFO push-relabel method.
    """
    size = len(flow.balance)
    distance, queue = np.empty((2, size), np.int32)
    while not _push_relabel(_ARCS_BETWEEN_CHECKS, flow, distance, queue, flow.first.copy()):
        if deadline:
            deadline.raise_if_stopped()
    return np.asarray(distance == size)


@compile_inner
def _label_distances(flow: Flow, distance: Int32Array, queue: Int32Array) -> int:
    """Search backwards from all deficits, and return the number of vertices reached."""
    first, head, mate, residual, balance = flow.first, flow.head, flow.mate, flow.residual, flow.balance
    size = len(balance)
    count = 0
    for vertex in range(size):
        distance[vertex] = size
        if balance[vertex] < 0:
            distance[vertex] = 0
            queue[count] = vertex
            count += 1
    position = 0
    while position < count:
        vertex = queue[position]
        position += 1
        for arc in range(first[vertex], first[vertex + 1]):
            if distance[head[arc]] == size and residual[mate[arc]] > 0:
                distance[head[arc]] = distance[vertex] + 1
                queue[count] = head[arc]
                count += 1
    return count


_label_distances_kernel = compile_kernel(_label_distances)


@compile_kernel
def _push_relabel(work: int, flow: Flow, distance: Int32Array, queue: Int32Array, cursor: Int32Array) -> bool:
    """Alternate global relabelling and pushing for about `work` arc scans.

    Return whether the flow is maximum.
    """
    while work > 0:
        reached = _label_distances(flow, distance, queue)
        active = 0
        for position in range(reached):
            vertex = queue[position]
            cursor[vertex] = flow.first[vertex]
            if flow.balance[vertex] > 0:
                queue[active] = vertex
                active += 1
        if active == 0:
            return True
        # The farthest vertices go first, so that excess gathers on its way.
        for position in range(active // 2):
            queue[position], queue[active - 1 - position] = queue[active - 1 - position], queue[position]
        _discharge(flow, distance, queue, cursor, active)
        work -= 3 * len(flow.head) + len(queue)
    return False


@compile_inner
def _discharge(flow: Flow, distance: Int32Array, queue: Int32Array, cursor: Int32Array, active: int) -> None:
    """Push from the vertices in the circular queue, until it is empty or the distances have gone stale."""
    first, head, mate, residual, balance = flow.first, flow.head, flow.mate, flow.residual, flow.balance
    size = len(balance)
    relabels = size // 2 + 1
    position = 0
    while active > 0 and relabels > 0:
        vertex = queue[position]
        position = position + 1 if position + 1 < size else 0
        active -= 1
        arc, end, excess, level = cursor[vertex], first[vertex + 1], balance[vertex], distance[vertex]
        while excess > 0 and level < size:
            if arc == end:
                nearest = size - 1
                for other in range(first[vertex], end):
                    if residual[other] > 0 and distance[head[other]] < nearest:
                        nearest, arc = distance[head[other]], other
                level = distance[vertex] = nearest + 1
                relabels -= 1
            elif residual[arc] > 0 and distance[head[arc]] < level:
                amount, receiver = min(excess, residual[arc]), head[arc]
                residual[arc] -= amount
                residual[mate[arc]] += amount
                excess -= amount
                balance[receiver] += amount
                if 0 < balance[receiver] <= amount:
                    queue[position + active if position + active < size else position + active - size] = (
                        receiver
                    )
                    active += 1
            else:
                arc += 1
        cursor[vertex], balance[vertex] = arc, excess
