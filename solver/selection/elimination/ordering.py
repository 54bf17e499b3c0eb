"""An elimination order of small width, by the minimum fill-in heuristic."""

import heapq

import numpy as np
from scipy.sparse import coo_array
lazy from scipy.sparse.csgraph import breadth_first_order

from solver.control import Deadline
from solver.selection.formulation.flow_constraint import FlowConstraint
from solver.weights import Indices

# The vertices of the first ball. A smaller one is quicker, but less likely to show a failure.
_SAMPLE = 600


def find_elimination_order(flow: FlowConstraint, max_width: int, deadline: Deadline) -> list[int] | None:
    """Order the vertices so that none has more than `max_width` neighbours when it is eliminated.

    Eliminating a vertex joins all of its neighbours. Return None if the heuristic finds no such order.
    """
    # The heuristic fails only near its end. So a large graph is first tried on balls of growing size.
    size = _SAMPLE
    while 2 * size < flow.size:
        links = coo_array((np.ones(len(flow.tail)), (flow.tail, flow.head)), (flow.size,) * 2)
        ball = breadth_first_order(links, flow.size // 2, directed=False, return_predecessors=False)[:size]
        number = np.full(flow.size, -1)
        number[ball] = np.arange(len(ball))
        tail, head = number[flow.tail], number[flow.head]
        inside = (tail >= 0) & (head >= 0)
        if _order_by_min_fill(len(ball), tail[inside], head[inside], max_width, deadline) is None:
            return None
        size *= 4
    return _order_by_min_fill(flow.size, flow.tail, flow.head, max_width, deadline)


def _order_by_min_fill(
    size: int, tails: Indices, heads: Indices, max_width: int, deadline: Deadline
) -> list[int] | None:
    if len(tails) > 2 * max_width * size:
        return None
    neighbours: list[set[int]] = [set() for _ in range(size)]
    for tail, head in zip(tails.tolist(), heads.tolist(), strict=True):
        neighbours[tail].add(head)
        neighbours[head].add(tail)

    def count_fill_in(vertex: int) -> tuple[int, int, int]:
        """The edges that eliminating the vertex would add, then its degree, and then the vertex itself."""
        around = neighbours[vertex]
        if len(around) > max_width:
            return max_width * max_width, len(around), vertex
        linked = sum(len(around & neighbours[other]) for other in around)
        return (len(around) * (len(around) - 1) - linked) // 2, len(around), vertex

    current = {vertex: count_fill_in(vertex) for vertex in range(size)}
    queue, order = sorted(current.values()), []
    while queue:
        _, width, vertex = entry = heapq.heappop(queue)
        if current.get(vertex) != entry:
            continue
        if width > max_width:
            return None
        deadline.raise_if_stopped()
        del current[vertex]
        order.append(vertex)
        around = neighbours[vertex]
        for other in around:
            neighbours[other] |= around
            neighbours[other] -= {other, vertex}
        for other in around:
            current[other] = count_fill_in(other)
            heapq.heappush(queue, current[other])
    return order
