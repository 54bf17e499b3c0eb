"""A flow that is updated incrementally while candidates are added and removed.

Each vertex has a balance. A positive one is *excess*: supply that has not reached an outlet. A negative one
is a *deficit*: what the vertex could still absorb. The flow constraint holds exactly when all excess can be
pushed to deficits. Every change since the last `commit` is journaled, so undoing a move costs only what the
move touched.
"""

from typing import NamedTuple

import numpy as np

from solver.flow.kernel import Flow
from solver.jit.kernels import compile_inner
from solver.jit.records import Records, create_record, create_record_type
from solver.selection.state.run import RunSettings
from solver.weights import Int32Array, Int64Array, Mask

# When the path to a vertex is saturated, a search looks for another one only if the vertex has more arcs.
_MIN_RECONNECT_DEGREE = 12
_DISCONNECTED = 2**31 - 1
_NO_ARC = -1
# An augmentation leaves this many entries of the journal free for `change_balance` and `cancel_arc_flow`.
_JOURNAL_RESERVE = 200

# An entry is an `amount` sent along an `arc`, or, with `_NO_ARC`, added to the balance of a `vertex`.
_JOURNAL_ENTRY = create_record_type(arc=np.int32, vertex=np.int32, amount=np.int64)
_COUNTERS = create_record_type(journal_length=np.int64, search=np.int64, reached=np.int64, work=np.int64)


class IncrementalFlow(NamedTuple):
    """A flow, its journal, and the state of the latest breadth-first search."""

    # These are as in `Flow`.
    first: Int32Array
    head: Int32Array
    mate: Int32Array
    residual: Int64Array
    balance: Int64Array

    journal: Records
    counters: Records
    stop_flag: Mask

    # After a failed `push_from`, the first `reached` entries are the vertices that the excess can get to.
    queue: Int32Array
    # The rest is by vertex, and valid where `seen_in` is the number of the latest `search`.
    seen_in: Int64Array
    # The residual capacity into the vertex from the other vertices of the search.
    inflow: Int64Array
    level: Int32Array
    # The last and the first arc of the path from the source.
    last_arc: Int32Array
    first_arc: Int32Array


def create_incremental_flow(initial_flow: Flow, run: RunSettings) -> IncrementalFlow:
    size = len(initial_flow.balance)
    return IncrementalFlow(
        **initial_flow._asdict(),
        journal=np.empty(2 * size + 20_000, _JOURNAL_ENTRY),
        counters=create_record(_COUNTERS),
        stop_flag=run.stop_flag,
        queue=np.zeros(size, np.int32),
        seen_in=np.zeros(size, np.int64),
        inflow=np.zeros(size, np.int64),
        level=np.zeros(size, np.int32),
        last_arc=np.zeros(size, np.int32),
        first_arc=np.zeros(size, np.int32),
    )


@compile_inner
def change_balance(flow: IncrementalFlow, vertex: int, amount: int) -> None:
    flow.balance[vertex] += amount
    _record_change(flow, _NO_ARC, vertex, amount)


@compile_inner
def cancel_arc_flow(flow: IncrementalFlow, arc: int) -> None:
    """Take all the flow off a one-way edge. It becomes excess at the tail, and leaves room at the head."""
    back = int(flow.mate[arc])
    amount = flow.residual[back]
    flow.residual[back] -= amount
    flow.residual[arc] += amount
    _record_change(flow, back, 0, amount)
    change_balance(flow, int(flow.head[back]), amount)
    change_balance(flow, int(flow.head[arc]), -amount)


@compile_inner
def get_flow_checkpoint(flow: IncrementalFlow) -> int:
    """The present state, for `undo_flow`."""
    return int(flow.counters[0]["journal_length"])


@compile_inner
def commit_flow(flow: IncrementalFlow) -> None:
    flow.counters[0]["journal_length"] = 0


@compile_inner
def undo_flow(flow: IncrementalFlow, checkpoint: int) -> None:
    for position in range(get_flow_checkpoint(flow) - 1, checkpoint - 1, -1):
        entry = flow.journal[position]
        if entry["arc"] == _NO_ARC:
            flow.balance[entry["vertex"]] -= entry["amount"]
        else:
            flow.residual[entry["arc"]] += entry["amount"]
            flow.residual[flow.mate[entry["arc"]]] -= entry["amount"]
    flow.counters[0]["journal_length"] = checkpoint


@compile_inner
def push_from(flow: IncrementalFlow, source: int, limit: int) -> bool:
    """Push the excess of `source` to deficits within `limit` vertices. Return whether none is left."""
    while flow.balance[source] > 0 and not flow.stop_flag[0]:
        if not _search_and_augment(flow, source, limit):
            break
    return bool(flow.balance[source] <= 0)


@compile_inner
def push_fully(flow: IncrementalFlow, source: int) -> bool:
    """Move as much of a vertex's excess as can go anywhere. This commits, so the journal never fills up."""
    while True:
        commit_flow(flow)
        drained = push_from(flow, source, len(flow.balance))
        if drained or get_flow_checkpoint(flow) == 0:
            commit_flow(flow)
            return drained


@compile_inner
def _search_and_augment(flow: IncrementalFlow, source: int, limit: int) -> bool:
    """Search breadth first from the source, and augment wherever there is room.

    Return whether excess moved.
    """
    counters, residual, balance = flow.counters[0], flow.residual, flow.balance
    counters["search"] += 1
    search, work, excess_before = counters["search"], 0, balance[source]
    flow.queue[0], flow.seen_in[source], flow.inflow[source], flow.level[source] = source, search, 0, 0
    position, reached = 0, 1
    while position < min(reached, limit) and balance[source] > 0:
        vertex = flow.queue[position]
        position += 1
        if flow.level[vertex] == _DISCONNECTED:
            continue
        degree = flow.first[vertex + 1] - flow.first[vertex]
        saturated = vertex != source and residual[flow.first_arc[vertex]] == 0
        if saturated and (
            degree <= _MIN_RECONNECT_DEGREE or not _find_alternative_path(flow, source, int(vertex))
        ):
            continue
        work += degree
        for arc in range(flow.first[vertex], flow.first[vertex + 1]):
            if residual[arc] == 0:
                continue
            other = flow.head[arc]
            if flow.seen_in[other] == search:
                flow.inflow[other] += residual[arc]
            elif balance[other] >= 0:
                flow.seen_in[other], flow.inflow[other] = search, residual[arc]
                flow.last_arc[other], flow.level[other] = arc, flow.level[vertex] + 1
                flow.first_arc[other] = arc if vertex == source else flow.first_arc[vertex]
                flow.queue[reached] = other
                reached += 1
            elif not _push_along_path(flow, source, int(vertex), int(arc)):
                break
    counters["reached"] = reached
    counters["work"] += work
    return bool(balance[source] < excess_before)


@compile_inner
def _find_alternative_path(flow: IncrementalFlow, source: int, vertex: int) -> bool:
    """Find an unsaturated path to a vertex through lower levels, as Dinitz does.

    Return whether there is one.
    """
    head, mate, level = flow.head, flow.mate, flow.level
    step = vertex
    while step != source and level[vertex] != _DISCONNECTED:
        back = mate[flow.last_arc[step]]
        if flow.residual[flow.last_arc[step]] == 0 or level[head[back]] == _DISCONNECTED:
            flow.counters[0]["work"] += flow.first[step + 1] - flow.first[step]
            for back in range(flow.first[step], flow.first[step + 1]):
                is_lower = flow.seen_in[head[back]] == flow.seen_in[step] and level[head[back]] < level[step]
                if is_lower and flow.residual[mate[back]] > 0:
                    flow.last_arc[step] = mate[back]
                    break
            else:
                level[step] = _DISCONNECTED
                step = vertex
                continue
        flow.first_arc[vertex] = flow.last_arc[step]
        step = int(head[back])
    return bool(level[vertex] != _DISCONNECTED)


@compile_inner
def _push_along_path(flow: IncrementalFlow, source: int, vertex: int, final_arc: int) -> bool:
    """Send what fits from the source through `vertex` to the room beyond `final_arc`.

    Return whether the other arcs of that vertex are still worth trying.
    """
    head, mate, residual, balance = flow.head, flow.mate, flow.residual, flow.balance
    target = head[final_arc]
    while residual[final_arc] > 0 and balance[target] < 0:
        if balance[source] == 0 or not _find_alternative_path(flow, source, vertex):
            return False
        if get_flow_checkpoint(flow) + flow.level[vertex] + _JOURNAL_RESERVE > len(flow.journal):
            return False
        amount, arc = min(balance[source], -balance[target], residual[final_arc]), final_arc
        while head[mate[arc]] != source:
            arc = flow.last_arc[head[mate[arc]]]
            amount = min(amount, residual[arc])
        arc = final_arc
        while True:
            residual[arc] -= amount
            residual[mate[arc]] += amount
            _record_change(flow, arc, 0, amount)
            if head[mate[arc]] == source:
                break
            arc = flow.last_arc[head[mate[arc]]]
        change_balance(flow, source, -amount)
        change_balance(flow, int(target), amount)
    return True


@compile_inner
def _record_change(flow: IncrementalFlow, arc: int, vertex: int, amount: int) -> None:
    entry = flow.journal[flow.counters[0]["journal_length"]]
    entry["arc"], entry["vertex"], entry["amount"] = arc, vertex, amount
    flow.counters[0]["journal_length"] += 1
