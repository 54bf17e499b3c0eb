"""An order of the vertices with neighbours close in memory, which makes large graphs twice as fast."""

import numpy as np

from solver.jit.kernels import compile_kernel
from solver.weights import Indices, Int32Array, Int64Array, Mask


def compute_locality_order(size: int, tail: Indices, head: Indices) -> Indices:
    """Search each component breadth first from a vertex of least degree, and reverse the result.

    This is the reverse Cuthill–McKee order, without its sorting of each vertex's neighbours.
    """
    degree = np.bincount(tail, minlength=size) + np.bincount(head, minlength=size)
    first, neighbour = np.append(0, np.cumsum(degree)), np.empty(2 * len(tail), np.int32)
    _list_neighbours(tail.astype(np.int32), head.astype(np.int32), first.copy(), neighbour)
    # NumPy sorts numbers this short in linear time.
    starts = np.argsort(np.minimum(degree, 255).astype(np.uint8), kind="stable")
    order = np.empty(size, np.int64)
    _search_breadth_first(first, neighbour, starts, np.zeros(size, bool), order)
    return order[::-1].copy()


@compile_kernel
def _list_neighbours(
    tail: Int32Array, head: Int32Array, next_entry: Int64Array, neighbour: Int32Array
) -> None:
    for edge in range(len(tail)):
        neighbour[next_entry[tail[edge]]] = head[edge]
        next_entry[tail[edge]] += 1
        neighbour[next_entry[head[edge]]] = tail[edge]
        next_entry[head[edge]] += 1


@compile_kernel
def _search_breadth_first(
    first: Int64Array, neighbour: Int32Array, starts: Indices, seen: Mask, order: Int64Array
) -> None:
    position, reached = 0, 0
    for start in starts:
        if not seen[start]:
            order[reached], seen[start] = start, True
            reached += 1
        while position < reached:
            for arc in range(first[order[position]], first[order[position] + 1]):
                if not seen[neighbour[arc]]:
                    order[reached], seen[neighbour[arc]] = neighbour[arc], True
                    reached += 1
            position += 1
