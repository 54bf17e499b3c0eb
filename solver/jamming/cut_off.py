"""The vertices that lose every route to a sink when a set of vertices is silenced.

The routes before jamming form a tree, and only descendants of a silenced vertex can be cut off. So a search
starts from each child of a silenced vertex, and ends at the first vertex whose route is intact. If there is
none, all visited vertices are cut off, and their children are searched in turn. Most searches stay near the
disc's rim.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array

from solver.control import Deadline
from solver.flow.paths import Mesh, find_nearest_sinks
from solver.jit.kernels import compile_inner, compile_kernel
from solver.jit.records import Records, create_record, create_record_type
from solver.weights import Indices, Int32Array, Int64Array, Mask

# The number of discs between two polls of the stop callback.
_BATCH = 2000
_NO_ROUTE = -1
_UNKNOWN, _SILENCED, _CUT_OFF, _REROUTED = range(4)
_STATES = 4

_COUNTERS = create_record_type(
    # Each jamming and each search takes the next number, so that no array needs clearing.
    jamming=np.int64,
    search=np.int64,
    # These describe the latest jamming.
    subtrees=np.int64,
    min_hops=np.int64,
    lost=np.int64,
    pieces=np.int64,
)


class CutOffSearch(NamedTuple):
    """The routes to some sinks, and the state of the latest jamming. It serves one thread at a time."""

    reversed_mesh: Mesh
    children: Mesh
    counters: Records
    # Indexed by vertex. In preorder, a vertex's subtree is the range from `enter` to `leave`.
    hops: Int32Array
    parent: Int32Array
    enter: Int32Array
    leave: Int32Array
    # The state is added to `_STATES` times the number of the jamming.
    state: Int64Array
    seen_in: Int64Array
    came_from: Int32Array

    # These list vertices. `subtrees` are the topmost silenced ones. `lost` has the silenced ones that reached
    # a sink, and then the pieces that are cut off. Piece k is from `piece_start[k]` up to `piece_start[k +
    # 1]`.
    subtrees: Int32Array
    queue: Int32Array
    lost: Int32Array
    piece_start: Int32Array

    @classmethod
    def from_mesh(cls, mesh: Mesh, reversed_mesh: Mesh, sinks: Mask) -> Self:
        size = mesh.size
        _, hops, parent = (
            column[:, 0].copy() for column in find_nearest_sinks(mesh, np.flatnonzero(sinks), 1, size)
        )
        below, enter, leave = np.flatnonzero(hops > 0), np.zeros(size, np.int32), np.ones(size, np.int32)
        _compute_preorder(np.argsort(hops, kind="stable").astype(np.int32), hops, parent, enter, leave)
        return cls(
            reversed_mesh=reversed_mesh,
            children=Mesh.from_arcs(below, parent[below].astype(np.intp), mesh.forwards),
            counters=create_record(_COUNTERS),
            hops=hops,
            parent=parent,
            enter=enter,
            leave=leave,
            state=np.zeros(size, np.int64),
            seen_in=np.zeros(size, np.int64),
            came_from=np.zeros(size, np.int32),
            subtrees=np.zeros(size, np.int32),
            queue=np.zeros(size, np.int32),
            lost=np.zeros(size, np.int32),
            piece_start=np.zeros(size + 1, np.int32),
        )


def find_lost_vertices(
    search: CutOffSearch, silenced: Indices | Int32Array
) -> tuple[Int32Array, list[Int32Array]]:
    """The silenced vertices that reached a sink, and the pieces that are cut off beside them."""
    _apply_jamming_kernel(search, np.array(silenced, np.int32))
    counters = search.counters[0]
    first, *pieces = np.split(
        search.lost[: counters["lost"]].copy(), search.piece_start[: counters["pieces"]]
    )
    return first, pieces


def find_reachable_after_jamming(search: CutOffSearch, sources: Int32Array) -> Int32Array:
    """The sources and all that they reach past the latest jamming, end devices included."""
    return search.queue[: _search_reachable(search, sources)].copy()


def compute_losses(
    search: CutOffSearch, discs: csr_array, weight: Int64Array, deadline: Deadline | None = None
) -> Int64Array:
    """The weight that each disc loses. The discs are the rows of a matrix over the vertices."""
    first, members, totals = (
        discs.indptr.astype(np.int64),
        np.asarray(discs.indices, np.int32),
        np.zeros(discs.shape[0], np.int64),
    )
    for start in range(0, len(totals), _BATCH):
        if deadline:
            deadline.raise_if_stopped()
        _sum_losses(
            search, first[start : start + _BATCH + 1], members, weight, totals[start : start + _BATCH]
        )
    return totals


@compile_kernel
def _compute_preorder(
    nearest_first: Int32Array, hops: Int32Array, parent: Int32Array, enter: Int32Array, leave: Int32Array
) -> None:
    """`leave` starts as all ones.

    It holds each subtree's size, then its next free number, and then its end.
    """
    for position in range(len(nearest_first) - 1, -1, -1):
        if hops[nearest_first[position]] > 0:
            leave[parent[nearest_first[position]]] += leave[nearest_first[position]]
    next_root = 0
    for vertex in nearest_first:
        size = leave[vertex]
        if hops[vertex] > 0:
            enter[vertex] = leave[parent[vertex]]
            leave[parent[vertex]] += size
        else:
            enter[vertex] = next_root
            next_root += size
        leave[vertex] = enter[vertex] + 1


@compile_kernel
def _sum_losses(
    search: CutOffSearch, first: Int64Array, members: Int32Array, weight: Int64Array, totals: Int64Array
) -> None:
    for disc in range(len(totals)):
        _apply_jamming(search, members[first[disc] : first[disc + 1]])
        for position in range(search.counters[0]["lost"]):
            totals[disc] += weight[search.lost[position]]


@compile_inner
def _apply_jamming(search: CutOffSearch, silenced: Int32Array) -> None:
    counters, children = search.counters[0], search.children
    counters["jamming"] += 1
    counters["subtrees"], counters["min_hops"], counters["lost"], counters["pieces"] = (
        0,
        len(search.hops),
        0,
        0,
    )
    for vertex in silenced:
        _set_state(search, vertex, _SILENCED)
    for vertex in silenced:
        if search.hops[vertex] == _NO_ROUTE:
            continue
        _add_lost(search, vertex)
        counters["min_hops"] = min(counters["min_hops"], search.hops[vertex])
        if search.hops[vertex] == 0 or _get_state(search, search.parent[vertex]) != _SILENCED:
            search.subtrees[counters["subtrees"]] = vertex
            counters["subtrees"] += 1
    position = 0
    while position < counters["lost"]:
        vertex = search.lost[position]
        position += 1
        for arc in range(children.first[vertex], children.first[vertex + 1]):
            if _get_state(search, children.sender[arc]) == _UNKNOWN:
                _search_detour(search, children.sender[arc])


_apply_jamming_kernel = compile_kernel(_apply_jamming)


@compile_inner
def _search_detour(search: CutOffSearch, source: int) -> None:
    """Search breadth first for a way to an intact route. Without one, all that was seen is a new piece."""
    counters, reversed_mesh, queue = search.counters[0], search.reversed_mesh, search.queue
    counters["search"] += 1
    queue[0], search.seen_in[source] = source, counters["search"]
    position, reached = 0, 1
    while position < reached:
        vertex = queue[position]
        position += 1
        for arc in range(reversed_mesh.first[vertex], reversed_mesh.first[vertex + 1]):
            other = reversed_mesh.sender[arc]
            if search.seen_in[other] == counters["search"]:
                continue
            search.seen_in[other] = counters["search"]
            state, receives = (
                _get_state(search, other),
                reversed_mesh.forwards[other] or search.hops[other] == 0,
            )
            if not receives or search.hops[other] == _NO_ROUTE or state in (_SILENCED, _CUT_OFF):
                continue
            if state == _REROUTED or _has_intact_route(search, other):
                while vertex != source:
                    _set_state(search, vertex, _REROUTED)
                    vertex = search.came_from[vertex]
                _set_state(search, source, _REROUTED)
                return
            queue[reached], search.came_from[other] = other, vertex
            reached += 1
    search.piece_start[counters["pieces"]] = counters["lost"]
    counters["pieces"] += 1
    for position in range(reached):
        _set_state(search, queue[position], _CUT_OFF)
        _add_lost(search, queue[position])


@compile_inner
def _has_intact_route(search: CutOffSearch, vertex: int) -> bool:
    if search.hops[vertex] <= search.counters[0]["min_hops"]:
        return True
    for position in range(search.counters[0]["subtrees"]):
        if (
            search.enter[search.subtrees[position]]
            <= search.enter[vertex]
            < search.leave[search.subtrees[position]]
        ):
            return False
    return True


@compile_kernel
def _search_reachable(search: CutOffSearch, sources: Int32Array) -> int:
    counters, reversed_mesh, queue = search.counters[0], search.reversed_mesh, search.queue
    counters["search"] += 1
    for position in range(len(sources)):
        queue[position], search.seen_in[sources[position]] = sources[position], counters["search"]
    position, reached = 0, len(sources)
    while position < reached:
        vertex = queue[position]
        if position < len(sources) or reversed_mesh.forwards[vertex]:
            for arc in range(reversed_mesh.first[vertex], reversed_mesh.first[vertex + 1]):
                other = reversed_mesh.sender[arc]
                if search.seen_in[other] != counters["search"] and _get_state(search, other) != _SILENCED:
                    queue[reached], search.seen_in[other] = other, counters["search"]
                    reached += 1
        position += 1
    return reached


@compile_inner
def _get_state(search: CutOffSearch, vertex: int) -> int:
    return int(max(search.state[vertex] - _STATES * search.counters[0]["jamming"], _UNKNOWN))


@compile_inner
def _set_state(search: CutOffSearch, vertex: int, state: int) -> None:
    search.state[vertex] = _STATES * search.counters[0]["jamming"] + state


@compile_inner
def _add_lost(search: CutOffSearch, vertex: int) -> None:
    search.lost[search.counters[0]["lost"]] = vertex
    search.counters[0]["lost"] += 1
