"""With unlimited hops, assign each unserved sensor to the nearest sink that has residual capacity.

Longer lists of nearest sinks would give shorter routes, but take quadratic time.
"""

import numpy as np

from solver.control import Deadline
from solver.flow.paths import Mesh, Nearest, find_nearest_sinks
from solver.weights import Floats, Indices, Int64Array, Mask


def assign_to_distant_sinks(
    mesh: Mesh,
    sinks: Indices,
    residual_capacity: Int64Array,
    nearest: Nearest,
    serves: Mask,
    unserved: Mask,
    signal: Floats | None,
    deadline: Deadline,
) -> tuple[Nearest, Mask]:
    """Assign one sink to each `unserved` sensor. Return `nearest` and `serves` with extra columns."""
    residual_capacity = residual_capacity - np.bincount(nearest.sink[serves], minlength=len(sinks))
    unserved, entries = unserved.copy(), [np.empty((5, 0), np.int64)]
    while len(available := np.flatnonzero(residual_capacity > 0)):
        deadline.raise_if_stopped()
        sink, hops, step = (
            column[:, 0].astype(np.intp)
            for column in find_nearest_sinks(mesh, sinks[available], 1, mesh.size, signal)
        )
        clients = np.flatnonzero(unserved & (sink >= 0))
        if not len(clients):
            break
        sink = available[sink]
        clients = clients[np.lexsort((hops[clients], sink[clients]))]
        accepted = clients[
            np.arange(len(clients)) - np.searchsorted(sink[clients], sink[clients])
            < residual_capacity[sink[clients]]
        ]
        residual_capacity, unserved[accepted] = (
            residual_capacity - np.bincount(sink[accepted], minlength=len(sinks)),
            False,
        )
        on_route, front = np.zeros(mesh.size, bool), accepted
        while len(front):
            on_route[front] = True
            front = step[front]
            front = np.unique(front[(front >= 0) & ~on_route[front]])
        rows = np.flatnonzero(on_route)
        entries.append(np.array([rows, sink[rows], hops[rows], step[rows], np.isin(rows, accepted)]))
    return _append_columns(nearest, serves, np.concatenate(entries, axis=1))


def _append_columns(nearest: Nearest, serves: Mask, entries: Int64Array) -> tuple[Nearest, Mask]:
    """Append `entries`, whose columns are (row, sink, hops, next hop, whether the sink serves the row)."""
    entries = entries[:, np.lexsort((-entries[4], entries[1], entries[0]))]
    row, sink = entries[:2]
    row, *columns, used = entries[:, (np.diff(row, prepend=-1) != 0) | (np.diff(sink, prepend=-1) != 0)]
    rank = np.arange(len(row)) - np.searchsorted(row, row)
    extra_columns = np.full((3, len(serves), rank.max(initial=-1) + 1), -1, np.int32)
    extra_columns[:, row, rank] = columns
    extra_serves = np.zeros(extra_columns.shape[1:], bool)
    extra_serves[row, rank] = used
    return Nearest(*map(np.hstack, zip(nearest, extra_columns, strict=True))), np.hstack(
        [serves, extra_serves]
    )
