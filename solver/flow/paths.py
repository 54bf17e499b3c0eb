"""Shortest routes over the links, in which end devices do not forward."""

from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import csc_array, csr_array

from solver.jit.kernels import compile_inner, compile_kernel
from solver.network import Network
from solver.weights import Floats, Indices, Int32Array, Int64Array, Mask


class Mesh(NamedTuple):
    """Incoming adjacency in CSR form: the senders to v are `sender[first[v] : first[v + 1]]`."""

    first: Int32Array
    sender: Int32Array
    forwards: Mask

    @classmethod
    def from_arcs(cls, tail: Indices, head: Indices, forwards: Mask) -> Self:
        # Turning a matrix with one entry in each column into rows is a stable counting sort.
        by_arc = csc_array(
            (tail.astype(np.int32), head, np.arange(len(head) + 1)), (len(forwards), len(head))
        )
        by_head = by_arc.tocsr()
        return cls(by_head.indptr.astype(np.int32), by_head.data, forwards.copy())

    @property
    def size(self) -> int:
        return len(self.forwards)

    def get_arcs(self) -> tuple[Indices, Indices]:
        return self.sender.astype(np.intp), np.repeat(np.arange(self.size), np.diff(self.first))

    def reverse_arcs(self) -> Self:
        """Return the mesh with reversed arcs, in which a vertex's ball is the set that it reaches."""
        tail, head = self.get_arcs()
        return self.from_arcs(head, tail, self.forwards)

    def deduplicate_arcs(self) -> Self:
        """The mesh without repeated arcs."""
        arcs = csr_array(
            (np.ones(len(self.sender), bool), self.sender, self.first), (self.size,) * 2, copy=True
        )
        arcs.sum_duplicates()
        return type(self)(arcs.indptr.astype(np.int32), arcs.indices.astype(np.int32), self.forwards)

    def select_rows(self, rows: Indices, number: Indices) -> Self:
        """Restrict the mesh to `rows`, to which no other row may send. `number` is each row's new index."""
        degree = self.first[rows + 1] - self.first[rows]
        first = np.append(0, np.cumsum(degree))
        arcs = np.arange(first[-1]) + np.repeat(self.first[rows] - first[:-1], degree)
        return type(self)(
            first.astype(np.int32), number[self.sender[arcs]].astype(np.int32), self.forwards[rows]
        )

    def list_balls(self, centres: Indices, hops: int, max_entries: int) -> csr_array[np.int8]:
        """The vertices within some hops of each centre, as a row that starts with the centre itself.

        Once the rows hold more than `max_entries`, the remaining centres get none.
        """
        members = np.empty(min(max_entries, len(centres) * self.size) + self.size, np.int32)
        starts = np.zeros(len(centres) + 1, np.int32)
        seen = np.zeros(self.size, np.int64)
        count = _list_balls(self, centres.astype(np.int64), hops, seen, starts, members)
        starts, members = starts[: count + 1], members[: starts[count]].copy()
        return csr_array((np.ones(len(members), np.int8), members, starts), (count, self.size))


class Nearest(NamedTuple):
    """For each sensor, the nearest sinks that it reaches, as indices into the list of sinks.

    `step` is the next hop towards each. Unused entries are -1.
    """

    sink: Int32Array
    hops: Int32Array
    step: Int32Array


def find_nearest_sinks(
    mesh: Mesh, sinks: Indices, count: int, hops: int, signal: Floats | None = None
) -> Nearest:
    """Return each vertex's `count` nearest `sinks` within `hops`.

    With a `signal` for each arc, ties go to the route whose weakest link is stronger.
    """
    nearest, label_count = (
        Nearest(*np.full((3, mesh.size, count), -1, np.int32)),
        np.zeros(mesh.size, np.int32),
    )
    queue = np.empty(mesh.size * count, np.int64)
    strength = np.full((0 if signal is None else mesh.size, count, 2), np.inf)
    _propagate_sinks(
        mesh,
        sinks.astype(np.int64),
        hops,
        np.empty(0) if signal is None else signal,
        nearest,
        strength,
        label_count,
        queue,
    )
    return nearest


def find_paths_to(
    network: Network, targets: Mask, usable: Mask | None = None, sinks: Mask | None = None
) -> tuple[Indices, Indices]:
    """List the sensors that reach a target over the usable links, nearest first, and each one's next hop.

    The next hop is -1 for a target, and for a sensor that reaches none. The `sinks` are the end devices that
    receive: by default, the targets.
    """
    link, tail, head = network.get_arcs(targets if sinks is None else sinks)
    used = slice(None) if usable is None else usable[link]
    mesh = Mesh.from_arcs(tail[used], head[used], network.forwards)
    _, hops, step = (
        column[:, 0] for column in find_nearest_sinks(mesh, np.flatnonzero(targets), 1, mesh.size)
    )
    order = np.argsort(hops, kind="stable")
    return order[hops[order] >= 0], step.astype(np.intp)


@compile_inner
def search_ball(
    mesh: Mesh, centre: int, hops: int, max_size: int, seen: Int64Array, stamp: int, queue: Int32Array
) -> int:
    """Queue `centre` and the vertices within `hops` of it, nearest first, up to about `max_size`.

    Return their count. Vertices whose `seen` equals `stamp` are skipped.
    """
    first, sender, forwards = mesh.first, mesh.sender, mesh.forwards
    queue[0], seen[centre] = centre, stamp
    position, reached, level_end = 0, 1, 1
    while position < reached < max_size and hops > 0:
        vertex = queue[position]
        if position == 0 or forwards[vertex]:
            for arc in range(first[vertex], first[vertex + 1]):
                if seen[sender[arc]] != stamp:
                    queue[reached], seen[sender[arc]] = sender[arc], stamp
                    reached += 1
        position += 1
        if position == level_end:
            hops, level_end = hops - 1, reached
    return reached


@compile_kernel
def _list_balls(
    mesh: Mesh, centres: Int64Array, hops: int, seen: Int64Array, starts: Int32Array, members: Int32Array
) -> int:
    for number in range(len(centres)):
        start = starts[number]
        if start + len(seen) > len(members):
            return number
        starts[number + 1] = start + search_ball(
            mesh, centres[number], hops, len(seen), seen, number + 1, members[start:]
        )
    return len(centres)


@compile_kernel
def _propagate_sinks(
    mesh: Mesh,
    sinks: Int64Array,
    limit: int,
    signal: Floats,
    nearest: Nearest,
    strength: Floats,
    label_count: Int32Array,
    queue: Int64Array,
) -> None:
    """Search breadth first from all the sinks. A sensor passes on only the first few that reach it.

    `strength` has, for each entry of `nearest`, the signal of its route's weakest link and that of its first.
    An entry may give way to a stronger one until its turn comes, since that is after all that have fewer
    hops.
    """
    sink, hops, step = nearest.sink, nearest.hops, nearest.step
    width, position, reached, by_signal = sink.shape[1], 0, 0, len(signal) > 0
    for number in range(len(sinks)):
        vertex = sinks[number]
        if label_count[vertex] < width:
            sink[vertex, label_count[vertex]], hops[vertex, label_count[vertex]] = number, 0
            queue[reached], reached = vertex * width + label_count[vertex], reached + 1
            label_count[vertex] += 1
    while position < reached:
        vertex, rank = divmod(queue[position], width)
        position += 1
        label, distance = sink[vertex, rank], hops[vertex, rank]
        if distance == limit or (distance > 0 and not mesh.forwards[vertex]):
            continue
        for arc in range(mesh.first[vertex], mesh.first[vertex + 1]):
            other = int(mesh.sender[arc])
            filled = label_count[other]
            if filled == width and not (by_signal and hops[other, width - 1] > distance):
                continue
            # The slot of this sink in the row, else the first free slot, else the last.
            slot = 0
            while slot < min(filled, width - 1) and sink[other, slot] != label:
                slot += 1
            is_new = slot == filled
            if is_new:
                queue[reached], reached = other * width + slot, reached + 1
                label_count[other] += 1
            if by_signal and (is_new or hops[other, slot] > distance):
                route_signal = min(strength[vertex, rank, 0], signal[arc]), signal[arc]
                if not is_new and route_signal <= (strength[other, slot, 0], strength[other, slot, 1]):
                    continue
                while (
                    slot > 0
                    and hops[other, slot - 1] > distance
                    and route_signal > (strength[other, slot - 1, 0], strength[other, slot - 1, 1])
                ):
                    sink[other, slot], hops[other, slot], step[other, slot] = (
                        sink[other, slot - 1],
                        distance + 1,
                        step[other, slot - 1],
                    )
                    strength[other, slot, 0], strength[other, slot, 1] = (
                        strength[other, slot - 1, 0],
                        strength[other, slot - 1, 1],
                    )
                    slot -= 1
                strength[other, slot, 0], strength[other, slot, 1] = route_signal
            elif not is_new:
                continue
            sink[other, slot], hops[other, slot], step[other, slot] = label, distance + 1, vertex
