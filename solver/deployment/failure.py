"""The sensors that one failure cuts off from every sink: those that have a dominator on their way."""

import numpy as np

from solver.flow.paths import Mesh
from solver.jit.kernels import compile_inner, compile_kernel
from solver.weights import Indices, Int32Array, Integers

SAFE, UNREACHABLE = -1, -2


def find_dominators(mesh: Mesh, counts: Integers) -> Indices:
    """Return each sensor's immediate dominator: the nearest other sensor on all its routes to a sink.

    The value is `SAFE` without a dominator, and `UNREACHABLE` without a route. `counts` is the number of
    sinks on each sensor.
    """
    size, (tail, head) = mesh.size, mesh.get_arcs()
    usable = (mesh.forwards | (counts > 0))[head]
    # All sinks lead to one root. A position with several sinks cannot fail, so it counts as the root.
    sinks, head = np.flatnonzero(counts), np.where(counts[head] > 1, size, head)
    tail, head = np.append(tail[usable], sinks), np.append(head[usable], np.full(len(sinks), size))
    inward = Mesh.from_arcs(tail, head, np.ones(size + 1, bool))
    number, vertex, parent = np.full((3, size + 1), -1, np.int32)
    reached = _number_depth_first(inward, inward.first.copy(), number, vertex, parent)
    semi, label = np.tile(np.arange(reached, dtype=np.int32), (2, 1))
    _compute_immediate_dominators(
        inward.reverse_arcs(), number, vertex, parent, semi, label, parent.copy(), np.empty_like(parent)
    )
    dominator = np.full(size, UNREACHABLE)
    dominator[vertex[1:reached]] = np.where(parent[1:reached] == 0, SAFE, vertex[parent[1:reached]])
    return dominator


@compile_kernel
def _number_depth_first(
    inward: Mesh, cursor: Int32Array, number: Int32Array, vertex: Int32Array, parent: Int32Array
) -> int:
    """Number the vertices from the root, which is the last. `vertex` and `parent` go by those numbers."""
    root = len(number) - 1
    number[root], vertex[0], position, reached = 0, root, 0, 1
    while position >= 0:
        current = vertex[position]
        if cursor[current] == inward.first[current + 1]:
            position = int(parent[position])
            continue
        other = inward.sender[cursor[current]]
        cursor[current] += 1
        if number[other] < 0:
            number[other], vertex[reached], parent[reached] = reached, other, position
            position, reached = reached, reached + 1
    return reached


@compile_kernel
def _compute_immediate_dominators(
    reversed_mesh: Mesh,
    number: Int32Array,
    vertex: Int32Array,
    parent: Int32Array,
    semi: Int32Array,
    label: Int32Array,
    ancestor: Int32Array,
    path: Int32Array,
) -> None:
    """Turn each parent into the immediate dominator, by Georgiadis's SEMI-NCA."""
    for position in range(len(semi) - 1, 0, -1):
        for arc in range(reversed_mesh.first[vertex[position]], reversed_mesh.first[vertex[position] + 1]):
            other = number[reversed_mesh.sender[arc]]
            if other > position:
                _compress_path(other, position, ancestor, label, path)
            if other >= 0:
                semi[position] = min(semi[position], label[other])
        label[position] = semi[position]
    for position in range(1, len(semi)):
        while parent[position] > semi[position]:
            parent[position] = parent[parent[position]]


@compile_inner
def _compress_path(
    start: int, last_linked: int, ancestor: Int32Array, label: Int32Array, path: Int32Array
) -> None:
    """Carry the least semidominator down the path of finished vertices that ends at `start`."""
    length = 0
    path[0] = start
    while ancestor[path[length]] > last_linked:
        path[length + 1] = ancestor[path[length]]
        length += 1
    for step in range(length - 1, -1, -1):
        lower, upper = path[step], path[step + 1]
        label[lower], ancestor[lower] = min(label[lower], label[upper]), ancestor[upper]
