"""One assignment of sensors to sinks that is kept while sinks are opened and closed.

Each open sink has a *slot*, which lists a *pair* for each sensor in its reach. Under capacities the
assignment is a bipartite matching on those pairs, kept by augmenting paths. Without capacities every pair is
in use, so opening a sink only counts. A slot that is too narrow leaves out the farthest sensors, so whatever
is served here is truly served. Every change since the last commit is in the journal.

Invariant: `deficit` is the number of sinks that a sensor still needs, and each sensor that lacks any is in
`unserved`. That set may hold others too until the next commit.
"""

from typing import NamedTuple

import numpy as np

from solver.deployment.assignment import ServiceRule
from solver.flow.paths import Mesh, search_ball
from solver.jit.kernels import compile_inner
from solver.jit.records import Records, create_record, create_record_type
from solver.selection.formulation.service_constraint import ServiceConstraint
from solver.selection.incremental.sparse_set import (
    SparseSet,
    create_sparse_set,
    filter_positive,
    get_size,
    insert_item,
)
from solver.weights import Int32Array, Int64Array, Mask

# The pairs of all the slots together. A higher limit lets each sink reach further, and takes more memory.
_MAX_PAIRS = 24_000_000
# A slot holds at least this many pairs, or so many times the capacity. More choice packs the sinks tighter.
_MIN_WIDTH = 2000
_WIDTH_PER_CAPACITY = 8
NONE = -1

# `next` is the same sensor's next pair. The pairs of slot s start at s × width.
_PAIR = create_record_type(sensor=np.int32, next=np.int32, used=np.bool_)
_SLOT = create_record_type(
    candidate=np.int64,
    length=np.int64,
    is_open=np.bool_,
    spare_capacity=np.int64,
    # The slot of the sink that was opened before this one on the same candidate.
    previous=np.int64,
    # The search that last reached the slot. It came by `entering_pair`, whose sensor would give up
    # `leaving_pair` for it.
    seen_in=np.int64,
    entering_pair=np.int64,
    leaving_pair=np.int64,
)
# The `subject` of an entry is the pair, the slot or the vertex that its event names.
_TOGGLED_PAIR, _OPENED_SLOT, _CLOSED_SLOT, _EXEMPTED_SENSOR, _UNEXEMPTED_SENSOR, _SWITCHED_RELAY = range(6)
_JOURNAL_ENTRY = create_record_type(event=np.int32, subject=np.int32)
_COUNTERS = create_record_type(
    hops=np.int64,
    width=np.int64,
    capacitated=np.bool_,
    journal_length=np.int64,
    free_slots=np.int64,
    # Each search takes the next number, which marks what it has seen.
    search=np.int64,
    work=np.int64,
)


class IncrementalAssignment(NamedTuple):
    # `reversed_mesh` is the reversed mesh. The two share `forwards`, which is switched for each relay.
    mesh: Mesh
    reversed_mesh: Mesh
    counters: Records
    journal: Records

    # Indexed by vertex.
    capacity: Int64Array
    # A sink's own need, and that of a sensor that a chosen candidate exempts, is taken off its `deficit`.
    demand: Int64Array
    deficit: Int64Array
    unserved: SparseSet
    first_pair: Int32Array
    latest_slot: Int32Array
    seen_in: Int64Array
    vertex_queue: Int32Array
    relay_queue: Int32Array

    pairs: Records
    slots: Records
    free_slot_stack: Int32Array
    slot_queue: Int32Array


def create_incremental_assignment(
    service: ServiceConstraint | None, slots: int, min_width: int = _MIN_WIDTH
) -> IncrementalAssignment:
    """Start with no sink open. Without a constraint there are no sensors and no use for slots."""
    if service is None:
        empty = np.arange(0)
        rule = ServiceRule(Mesh.from_arcs(empty, empty, empty > 0), empty > 0, empty, hops=0, redundancy=1)
        slots, width, mesh, reversed_mesh = 1, 1, rule.mesh, rule.mesh
    else:
        rule = service.rule
        largest_capacity = int(rule.capacity[service.sinks.available | service.sinks.fixed].max(initial=0))
        useful_width = max(min_width, _WIDTH_PER_CAPACITY * largest_capacity)
        width = max(1, min(rule.mesh.size, useful_width, _MAX_PAIRS // slots))
        mesh, reversed_mesh = rule.mesh, rule.reversed_mesh
        if service.relays:
            mesh = service.relays.mesh._replace(
                forwards=service.relays.mesh.forwards & ~service.relays.candidates
            )
            reversed_mesh = mesh.reverse_arcs()._replace(forwards=mesh.forwards)
    size, demand = rule.mesh.size, (rule.protected * rule.redundancy).astype(np.int64)
    return IncrementalAssignment(
        mesh=mesh,
        reversed_mesh=reversed_mesh,
        counters=create_record(
            _COUNTERS, hops=rule.hops, width=width, capacitated=rule.is_capacitated, free_slots=slots
        ),
        journal=np.empty(
            2 * (max(8, 1 + min(rule.redundancy, slots)) * size + 4 * slots + 500), _JOURNAL_ENTRY
        ),
        capacity=rule.capacity.astype(np.int64),
        demand=demand,
        deficit=demand.copy(),
        unserved=create_sparse_set(size, full=True),
        first_pair=np.full(size, NONE, np.int32),
        latest_slot=np.full(size, NONE, np.int32),
        seen_in=np.zeros(size, np.int64),
        vertex_queue=np.zeros(size, np.int32),
        relay_queue=np.zeros(size, np.int32),
        pairs=np.empty(slots * width, _PAIR),
        slots=np.zeros(slots, _SLOT),
        free_slot_stack=np.arange(slots, dtype=np.int32)[::-1].copy(),
        slot_queue=np.zeros(slots, np.int32),
    )


@compile_inner
def has_free_slot(assignment: IncrementalAssignment) -> bool:
    return bool(assignment.counters[0]["free_slots"] > 0)


@compile_inner
def can_reopen_all(assignment: IncrementalAssignment) -> bool:
    """Whether there is a free slot for each taken one, and one more. Switching a relay may need that many."""
    return bool(2 * assignment.counters[0]["free_slots"] > len(assignment.slots))


@compile_inner
def start_search(assignment: IncrementalAssignment) -> int:
    assignment.counters[0]["search"] += 1
    return int(assignment.counters[0]["search"])


@compile_inner
def list_within_reach(assignment: IncrementalAssignment, mesh: Mesh, centre: int, queue: Int32Array) -> int:
    """Queue the centre and the nearest vertices within the hop limit that fit in a slot.

    Return their number.
    """
    counters = assignment.counters[0]
    width = counters["width"]
    reached = min(
        width,
        search_ball(
            mesh, centre, counters["hops"], width, assignment.seen_in, start_search(assignment), queue
        ),
    )
    counters["work"] += reached * (1 + len(mesh.sender) // (2 * len(queue)))
    return int(reached)


@compile_inner
def open_sink(assignment: IncrementalAssignment, candidate: int) -> None:
    """Give a new sink a slot, of which one must be free. Under capacities it serves nobody yet."""
    counters = assignment.counters[0]
    counters["free_slots"] -= 1
    slot = int(assignment.free_slot_stack[counters["free_slots"]])
    start = end = slot * counters["width"]
    for position in range(
        1, list_within_reach(assignment, assignment.mesh, candidate, assignment.vertex_queue)
    ):
        sensor = assignment.vertex_queue[position]
        if assignment.demand[sensor]:
            pair = assignment.pairs[end]
            pair["sensor"], pair["used"] = sensor, False
            if counters["capacitated"]:
                pair["next"] = assignment.first_pair[sensor]
                assignment.first_pair[sensor] = end
            end += 1
    record = assignment.slots[slot]
    record["candidate"], record["length"], record["spare_capacity"] = (
        candidate,
        end - start,
        assignment.capacity[candidate],
    )
    _set_open(assignment, slot, True)
    _record_event(assignment, _OPENED_SLOT, slot)
    _release_assignments(assignment, candidate)


@compile_inner
def set_exempted(assignment: IncrementalAssignment, sensor: int, exempted: bool) -> None:
    """Lift a sensor's need for one candidate, or restore it."""
    _change_deficit(assignment, sensor, -assignment.demand[sensor] if exempted else assignment.demand[sensor])
    _record_event(assignment, _EXEMPTED_SENSOR if exempted else _UNEXEMPTED_SENSOR, sensor)
    if exempted:
        _release_assignments(assignment, sensor)


@compile_inner
def _release_assignments(assignment: IncrementalAssignment, sensor: int) -> None:
    pair = int(assignment.first_pair[sensor])
    while pair != NONE:
        if assignment.pairs[pair]["used"]:
            _toggle_and_record(assignment, pair)
        pair = int(assignment.pairs[pair]["next"])


@compile_inner
def switch_relay(assignment: IncrementalAssignment, relay: int) -> None:
    """Let a relay forward, or stop it, and list the reach of each sink that it could serve again.

    This takes a free slot for each of those sinks. The caller sees to it that there are enough.
    """
    counters, queue = assignment.counters[0], assignment.relay_queue
    assignment.mesh.forwards[relay] = not assignment.mesh.forwards[relay]
    _record_event(assignment, _SWITCHED_RELAY, relay)
    reached = search_ball(
        assignment.reversed_mesh,
        relay,
        counters["hops"] - 1,
        len(queue),
        assignment.seen_in,
        start_search(assignment),
        queue,
    )
    counters["work"] += reached * (1 + len(assignment.mesh.sender) // (2 * len(queue)))
    for position in range(1, reached):
        if assignment.latest_slot[queue[position]] != NONE:
            close_sink(assignment, int(queue[position]))
            open_sink(assignment, int(queue[position]))


@compile_inner
def close_sink(assignment: IncrementalAssignment, candidate: int) -> None:
    """Close the latest sink on a candidate.

    Its slot stays taken until the commit, so that this can be undone.
    """
    slot = int(assignment.latest_slot[candidate])
    if assignment.counters[0]["capacitated"]:
        start = slot * assignment.counters[0]["width"]
        for pair in range(start, start + assignment.slots[slot]["length"]):
            if assignment.pairs[pair]["used"]:
                _toggle_and_record(assignment, pair)
    _set_open(assignment, slot, False)
    _record_event(assignment, _CLOSED_SLOT, slot)


@compile_inner
def assign_unserved(assignment: IncrementalAssignment, limit: int) -> None:
    """Find sinks for the unserved sensors, each by way of up to `limit` full sinks."""
    if not assignment.counters[0]["capacitated"]:
        return
    dead_end = start_search(assignment)
    for position in range(get_size(assignment.unserved)):
        sensor = int(assignment.unserved.items[position])
        while assignment.deficit[sensor] > 0 and find_augmenting_path(assignment, sensor, limit, dead_end):
            pass


@compile_inner
def assign_fully(assignment: IncrementalAssignment, stop_flag: Mask) -> bool:
    """Serve all that can be served, and return whether that is everyone. This commits."""
    dead_end = start_search(assignment)
    for position in range(get_size(assignment.unserved)):
        sensor = int(assignment.unserved.items[position])
        commit_service(assignment)
        while (
            assignment.deficit[sensor] > 0
            and not stop_flag[0]
            and find_augmenting_path(assignment, sensor, len(assignment.slots), dead_end)
        ):
            commit_service(assignment)
    filter_positive(assignment.unserved, assignment.deficit)
    return get_size(assignment.unserved) == 0


@compile_inner
def find_augmenting_path(assignment: IncrementalAssignment, source: int, limit: int, dead_end: int) -> bool:
    """Give a sensor one more sink by an augmenting path through up to `limit` full sinks.

    A failed search marks the sinks that it passed with `dead_end`. Later searches with that mark skip them.
    """
    counters, width = assignment.counters[0], assignment.counters[0]["width"]
    start_search(assignment)
    free_slot, queued = _queue_other_sinks(assignment, source, NONE, 0, dead_end)
    passed = 0
    while free_slot == NONE and passed < min(queued, limit):
        slot = assignment.slot_queue[passed]
        passed += 1
        counters["work"] += 2 * assignment.slots[slot]["length"]
        for pair in range(slot * width, slot * width + assignment.slots[slot]["length"]):
            if assignment.pairs[pair]["used"]:
                free_slot, queued = _queue_other_sinks(
                    assignment, int(assignment.pairs[pair]["sensor"]), pair, queued, dead_end
                )
                if free_slot != NONE:
                    break
    # Half of the journal is kept for closing sinks, which cannot be refused.
    if free_slot == NONE or counters["journal_length"] + 2 * passed > len(assignment.journal) // 2:
        for position in range(passed):
            assignment.slots[assignment.slot_queue[position]]["seen_in"] = dead_end
        return False
    while True:
        leaving_pair = assignment.slots[free_slot]["leaving_pair"]
        _toggle_and_record(assignment, assignment.slots[free_slot]["entering_pair"])
        if leaving_pair == NONE:
            return True
        _toggle_and_record(assignment, leaving_pair)
        free_slot = leaving_pair // width


@compile_inner
def _queue_other_sinks(
    assignment: IncrementalAssignment, sensor: int, leaving_pair: int, queued: int, dead_end: int
) -> tuple[int, int]:
    """Queue the full sinks that a sensor could move to, until one has spare capacity.

    Return that one's slot or else `NONE`, and the new length of the queue.
    """
    search, pair = assignment.counters[0]["search"], int(assignment.first_pair[sensor])
    while pair != NONE:
        slot = pair // assignment.counters[0]["width"]
        record = assignment.slots[slot]
        is_new = record["seen_in"] != search and record["seen_in"] != dead_end
        if is_new and record["is_open"] and not assignment.pairs[pair]["used"]:
            record["seen_in"], record["entering_pair"], record["leaving_pair"] = search, pair, leaving_pair
            if record["spare_capacity"] > 0:
                return slot, queued
            assignment.slot_queue[queued] = slot
            queued += 1
        pair = int(assignment.pairs[pair]["next"])
    return NONE, queued


@compile_inner
def get_service_checkpoint(assignment: IncrementalAssignment) -> int:
    """The present state, for `undo_service`."""
    return int(assignment.counters[0]["journal_length"])


@compile_inner
def commit_service(assignment: IncrementalAssignment) -> None:
    for position in range(get_service_checkpoint(assignment)):
        if assignment.journal[position]["event"] == _CLOSED_SLOT:
            _release_slot(assignment, int(assignment.journal[position]["subject"]))
    assignment.counters[0]["journal_length"] = 0


@compile_inner
def undo_service(assignment: IncrementalAssignment, checkpoint: int) -> None:
    for position in range(get_service_checkpoint(assignment) - 1, checkpoint - 1, -1):
        event, subject = assignment.journal[position]["event"], int(assignment.journal[position]["subject"])
        if event == _TOGGLED_PAIR:
            _toggle_pair(assignment, subject)
        elif event == _EXEMPTED_SENSOR:
            _change_deficit(assignment, subject, assignment.demand[subject])
        elif event == _UNEXEMPTED_SENSOR:
            _change_deficit(assignment, subject, -assignment.demand[subject])
        elif event == _SWITCHED_RELAY:
            assignment.mesh.forwards[subject] = not assignment.mesh.forwards[subject]
        else:
            _set_open(assignment, subject, event == _CLOSED_SLOT)
            if event == _OPENED_SLOT:
                _release_slot(assignment, subject)
    assignment.counters[0]["journal_length"] = checkpoint


@compile_inner
def _record_event(assignment: IncrementalAssignment, event: int, subject: int) -> None:
    entry = assignment.journal[assignment.counters[0]["journal_length"]]
    entry["event"], entry["subject"] = event, subject
    assignment.counters[0]["journal_length"] += 1


@compile_inner
def _toggle_and_record(assignment: IncrementalAssignment, pair: int) -> None:
    _toggle_pair(assignment, pair)
    _record_event(assignment, _TOGGLED_PAIR, pair)


@compile_inner
def _toggle_pair(assignment: IncrementalAssignment, pair: int) -> None:
    """Assign a pair's sensor to its sink, or take that assignment back."""
    record = assignment.pairs[pair]
    change = 1 if record["used"] else -1
    record["used"] = not record["used"]
    assignment.slots[pair // assignment.counters[0]["width"]]["spare_capacity"] += change
    _change_deficit(assignment, int(record["sensor"]), change)


@compile_inner
def _change_deficit(assignment: IncrementalAssignment, sensor: int, change: int) -> None:
    assignment.deficit[sensor] += change
    if assignment.deficit[sensor] > 0:
        insert_item(assignment.unserved, sensor)


@compile_inner
def _set_open(assignment: IncrementalAssignment, slot: int, is_open: bool) -> None:
    """Put a slot on top of its candidate's open slots, or take it off.

    The first one there waives the candidate's need.
    """
    record = assignment.slots[slot]
    candidate, change = record["candidate"], -1 if is_open else 1
    record["is_open"] = is_open
    if is_open:
        record["previous"] = assignment.latest_slot[candidate]
        assignment.latest_slot[candidate] = slot
    else:
        assignment.latest_slot[candidate] = record["previous"]
    if record["previous"] == NONE:
        _change_deficit(assignment, candidate, change * assignment.demand[candidate])
    if not assignment.counters[0]["capacitated"]:
        start = slot * assignment.counters[0]["width"]
        for pair in range(start, start + record["length"]):
            _change_deficit(assignment, int(assignment.pairs[pair]["sensor"]), change)


@compile_inner
def _release_slot(assignment: IncrementalAssignment, slot: int) -> None:
    """Unlink a slot's pairs from their sensors, and let the slot be used again."""
    counters, pairs = assignment.counters[0], assignment.pairs
    if counters["capacitated"]:
        start = slot * counters["width"]
        for pair in range(start, start + assignment.slots[slot]["length"]):
            previous_pair = assignment.first_pair[pairs[pair]["sensor"]]
            if previous_pair == pair:
                assignment.first_pair[pairs[pair]["sensor"]] = pairs[pair]["next"]
                continue
            while pairs[previous_pair]["next"] != pair:
                previous_pair = pairs[previous_pair]["next"]
            pairs[previous_pair]["next"] = pairs[pair]["next"]
    assignment.free_slot_stack[counters["free_slots"]] = slot
    counters["free_slots"] += 1
