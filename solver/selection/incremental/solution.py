"""A solution whose flow and assignment are updated incrementally while candidates are added and removed.

A search sees all constraints as one number, the *violation*: the excess that reaches no outlet, the deficits
of the pool's rows, and the unserved sensors, each weighted so that 1 is about the load of one sink. A row of
the pool is an extra vertex without edges, whose supply is its right-hand side and at which its candidates
absorb.

A move starts with `commit_move`, adds and removes candidates, and is either accepted or reverted by
`undo_move`. Invariant: the chosen candidates are a valid plan if the violation is 0, and every vertex with
excess is in `with_excess`, which may hold others until the next commit.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, hstack

from solver.flow.kernel import create_flow, push_excess
from solver.jit.kernels import compile_inner, compile_kernel
from solver.jit.records import Records, create_record, create_record_type
from solver.selection.formulation.sink_candidates import NO_INDEX
from solver.selection.formulation.sink_problem import SinkProblem
from solver.selection.incremental.assignment import (
    IncrementalAssignment,
    assign_fully,
    can_reopen_all,
    close_sink,
    commit_service,
    create_incremental_assignment,
    get_service_checkpoint,
    has_free_slot,
    open_sink,
    set_exempted,
    switch_relay,
    undo_service,
)
from solver.selection.incremental.flow import (
    IncrementalFlow,
    cancel_arc_flow,
    commit_flow,
    create_incremental_flow,
    get_flow_checkpoint,
    push_fully,
    undo_flow,
)
from solver.selection.incremental.sparse_set import (
    SparseSet,
    create_sparse_set,
    filter_positive,
    get_size,
    insert_item,
)
from solver.selection.state.run import RunSettings
from solver.weights import Counts, Floats, Int32Array, Int64Array, sum_by_group

_EXTRA_SLOTS = 100
# Until a move is committed, each switch of a relay takes further slots for the sinks around it.
_SLOTS_WITH_RELAYS = 3
# A move changes at most this many devices. After each, every candidate that leaves a sensor out may change.
_LONGEST_MOVE = 8

_CANDIDATE = create_record_type(
    max_count=np.int64, group=np.int32, is_sink=np.bool_, is_relay=np.bool_, exempted_sensor=np.int32
)
_LOG_ENTRY = create_record_type(candidate=np.int64, change=np.int64)
_COUNTERS = create_record_type(
    has_service_rule=np.bool_,
    log_length=np.int64,
    # A repair passes this many full sinks, and searches this many vertices, or fewer in a quick move.
    sink_limit=np.int64,
    vertex_limit=np.int64,
    quick_vertex_limit=np.int64,
    sampled_sensors=np.int64,
    # Each evaluation of a move takes the next number.
    evaluation=np.int64,
)


class SparseMatrix(NamedTuple):
    """The entries of row r are those from `first[r]` up to `first[r + 1]`."""

    first: Int32Array
    column: Int32Array
    amount: Int64Array


class Checkpoint(NamedTuple):
    flow: int
    service: int
    log: int


class IncrementalSolution(NamedTuple):
    chosen: Int64Array
    # Indexed by candidate. `taken` counts the chosen candidates of each site, at the site's `group`.
    candidates: Records
    taken: Int64Array
    flow: IncrementalFlow
    service: IncrementalAssignment
    with_excess: SparseSet
    # The candidates that were added and removed since the last commit.
    log: Records
    counters: Records

    # What each candidate absorbs at each vertex, and the same by vertex.
    outlets_by_candidate: SparseMatrix
    outlets_by_vertex: SparseMatrix
    # The forward arcs that each candidate switches on, with their capacities.
    switched_arcs: SparseMatrix
    candidates_by_sensor: SparseMatrix
    # The violation for each unit of excess at a vertex, and for each sink that a sensor lacks.
    excess_weight: Floats
    deficit_weight: Floats

    # `evaluation.py` fills these: the candidates that might lower the violation, and by how much.
    options: SparseSet
    gain: Floats
    service_gain: Floats
    # The last evaluation in which excess got stuck at each vertex.
    stuck_in: Int64Array


def create_incremental_solution(
    problem: SinkProblem, chosen: Counts, run: RunSettings, *, with_options: bool = True
) -> IncrementalSolution:
    """Set up the flow and the assignment of a plan. It is quicker without candidates."""
    flow, service, rows, params = problem.flow, problem.service, problem.pool.rows, run.parameters.repair
    size, chosen = problem.size, chosen.astype(np.int64)
    sinks = max(1, int(chosen[problem.candidates.devices].sum()))

    outlets = csr_array((flow.outlets.amount, (flow.outlets.candidate, flow.outlets.vertex)), (size, size))
    if rows:
        outlets = csr_array(hstack([outlets, rows.matrix.T], format="csr"))
    balance = np.append(flow.supply, rows.rhs) - outlets.T @ chosen
    # The switches of candidates that leave sensors out stay off. That asks too much, and only in rare cases.
    devices, switched = (
        chosen * problem.candidates.devices,
        flow.switched[problem.candidates.devices[flow.switch[flow.switched]]],
    )
    arcs, forward_arc = create_flow(
        flow.tail, flow.head, flow.get_active_capacities(devices), flow.backward, balance
    )
    switches = flow.forward[switched], (flow.switch[switched], forward_arc[switched])
    push_excess(arcs, run.deadline)

    open_sinks = service.sinks.count_sinks(chosen) if service else np.zeros(0, np.int64)
    total_demand = service.rule.redundancy * int(service.clients.sum()) if service else 0
    slots = int(open_sinks.sum()) + _EXTRA_SLOTS + sinks
    if service and service.relays:
        slots *= _SLOTS_WITH_RELAYS
    is_sparse = len(flow.tail) <= params.sparse_edges_per_vertex * size
    quick_sight = params.sparse_repair_sink_limit if is_sparse else params.repair_sink_limit
    empty = csr_array((len(balance), size), dtype=np.int64)
    plan = IncrementalSolution(
        chosen=chosen,
        candidates=_build_candidate_records(problem),
        taken=sum_by_group(chosen, problem.candidates.group, size),
        flow=create_incremental_flow(arcs, run),
        service=create_incremental_assignment(service, slots),
        with_excess=create_sparse_set(len(balance), full=True),
        log=np.empty(_LONGEST_MOVE * (2 + int(problem.candidates.leaves_out.sum())), _LOG_ENTRY),
        counters=create_record(
            _COUNTERS,
            has_service_rule=service is not None,
            sink_limit=params.repair_sink_limit,
            vertex_limit=params.repair_sink_limit * problem.catchment,
            quick_vertex_limit=quick_sight * problem.catchment,
            sampled_sensors=params.sampled_sensors,
        ),
        outlets_by_candidate=_to_sparse_matrix(outlets),
        outlets_by_vertex=_to_sparse_matrix(outlets.T.tocsr() if with_options else empty),
        switched_arcs=_to_sparse_matrix(csr_array(switches, (size, max(1, len(arcs.head))))),
        candidates_by_sensor=_to_sparsity_pattern(
            service.get_candidates_in_reach(run.deadline) if service and with_options else empty
        ),
        excess_weight=np.append(
            np.full(size, sinks / max(1, flow.total_supply)), np.full(len(rows), params.row_violation)
        ),
        deficit_weight=np.full(len(open_sinks), sinks / max(1, total_demand)),
        options=create_sparse_set(size),
        gain=np.zeros(size),
        service_gain=np.zeros(size),
        stuck_in=np.zeros(len(balance), np.int64),
    )
    _open_sinks(plan, open_sinks)
    return plan


def _build_candidate_records(problem: SinkProblem) -> Records:
    records, service = np.zeros(problem.size, _CANDIDATE), problem.service
    records["max_count"], records["group"], records["exempted_sensor"] = (
        problem.candidates.max_count,
        problem.candidates.group,
        NO_INDEX,
    )
    if service:
        records["is_sink"], records["exempted_sensor"] = service.sinks.available, service.sinks.exempts
        records["is_relay"] = service.relays.candidates if service.relays else False
    return records


def _to_sparse_matrix(matrix: csr_array) -> SparseMatrix:
    return _to_sparsity_pattern(matrix)._replace(amount=matrix.data.astype(np.int64))


def _to_sparsity_pattern(matrix: csr_array) -> SparseMatrix:
    """The places of the entries, without their amounts."""
    first, column = np.asarray(matrix.indptr, np.int32), np.asarray(matrix.indices, np.int32)
    return SparseMatrix(first, column, np.zeros(0, np.int64))


def is_valid(plan: IncrementalSolution) -> bool:
    return not ((plan.flow.balance > 0).any() or (plan.service.deficit > 0).any())


def pop_work_count(plan: IncrementalSolution) -> int:
    """The arcs and pairs that were scanned since the last call."""
    work = int(plan.flow.counters[0]["work"] + plan.service.counters[0]["work"])
    plan.flow.counters[0]["work"] = plan.service.counters[0]["work"] = 0
    return work


@compile_kernel
def _open_sinks(plan: IncrementalSolution, counts: Int64Array) -> None:
    for candidate in range(len(counts)):
        if plan.chosen[candidate] and plan.candidates[candidate]["is_relay"]:
            plan.service.mesh.forwards[candidate] = True
        if plan.chosen[candidate] and plan.candidates[candidate]["exempted_sensor"] != NO_INDEX:
            set_exempted(plan.service, int(plan.candidates[candidate]["exempted_sensor"]), True)
            commit_service(plan.service)
    for candidate in range(len(counts)):
        for _ in range(counts[candidate]):
            open_sink(plan.service, candidate)
            commit_service(plan.service)
    assign_fully(plan.service, plan.flow.stop_flag)
    commit_move(plan)


@compile_kernel
def move_towards(plan: IncrementalSolution, candidates: Int64Array, target_counts: Int64Array) -> None:
    """Bring these candidates to the wanted counts, but remove only those that the plan can do without."""
    for position in range(len(candidates)):
        while plan.chosen[candidates[position]] < target_counts[position] and can_add(
            plan, candidates[position]
        ):
            commit_move(plan)
            add_candidate(plan, candidates[position])
    if not _repair_fully(plan):
        return
    for position in range(len(candidates)):
        while plan.chosen[candidates[position]] > target_counts[position]:
            remove_candidate(plan, candidates[position])
            if not _repair_fully(plan):
                add_candidate(plan, candidates[position])
                _repair_fully(plan)
                break


@compile_inner
def _repair_fully(plan: IncrementalSolution) -> bool:
    """Move excess and serve sensors at any distance, and return whether the plan is valid. This commits."""
    commit_move(plan)
    for position in range(get_size(plan.with_excess)):
        if not push_fully(plan.flow, int(plan.with_excess.items[position])):
            return False
    return assign_fully(plan.service, plan.flow.stop_flag)


@compile_inner
def has_service_rule(plan: IncrementalSolution) -> bool:
    return bool(plan.counters[0]["has_service_rule"])


@compile_inner
def can_add(plan: IncrementalSolution, candidate: int) -> bool:
    record = plan.candidates[candidate]
    return (
        bool(plan.taken[record["group"]] < record["max_count"])
        and has_free_slot(plan.service)
        and can_switch(plan, candidate)
    )


@compile_inner
def can_switch(plan: IncrementalSolution, candidate: int) -> bool:
    """Whether the incremental assignment has the slots that adding or removing this candidate may take."""
    return not plan.candidates[candidate]["is_relay"] or can_reopen_all(plan.service)


@compile_inner
def add_candidate(plan: IncrementalSolution, candidate: int) -> None:
    """Choose a candidate once more. Nothing flows to it until the plan is repaired."""
    change_flow_only(plan, candidate, 1)
    _change_service(plan, candidate, True)


@compile_inner
def remove_candidate(plan: IncrementalSolution, candidate: int) -> None:
    """Choose a candidate once less. What it absorbed becomes excess, and whom it served becomes unserved."""
    switched = plan.switched_arcs
    for entry in range(switched.first[candidate], switched.first[candidate + 1]):
        arc = int(switched.column[entry])
        cancel_arc_flow(plan.flow, arc)
        insert_item(plan.with_excess, int(plan.flow.head[plan.flow.mate[arc]]))
    change_flow_only(plan, candidate, -1)
    _change_service(plan, candidate, False)


@compile_inner
def _change_service(plan: IncrementalSolution, candidate: int, is_added: bool) -> None:
    record = plan.candidates[candidate]
    if record["is_relay"]:
        switch_relay(plan.service, candidate)
    if record["is_sink"] and is_added:
        open_sink(plan.service, candidate)
    elif record["is_sink"]:
        close_sink(plan.service, candidate)
    if record["exempted_sensor"] != NO_INDEX:
        set_exempted(plan.service, int(record["exempted_sensor"]), is_added)


@compile_inner
def change_flow_only(plan: IncrementalSolution, candidate: int, change: int) -> None:
    """Change a candidate's count for the flow and the rows, but not for the service."""
    _change_count(plan, candidate, change)
    entry = plan.log[plan.counters[0]["log_length"]]
    entry["candidate"], entry["change"] = candidate, change
    plan.counters[0]["log_length"] += 1


@compile_inner
def _change_count(plan: IncrementalSolution, candidate: int, change: int) -> None:
    outlets, balance = plan.outlets_by_candidate, plan.flow.balance
    plan.chosen[candidate] += change
    plan.taken[plan.candidates[candidate]["group"]] += change
    for entry in range(plan.switched_arcs.first[candidate], plan.switched_arcs.first[candidate + 1]):
        plan.flow.residual[plan.switched_arcs.column[entry]] += change * plan.switched_arcs.amount[entry]
    for entry in range(outlets.first[candidate], outlets.first[candidate + 1]):
        vertex = int(outlets.column[entry])
        balance[vertex] -= change * outlets.amount[entry]
        if balance[vertex] > 0:
            insert_item(plan.with_excess, vertex)


@compile_inner
def get_checkpoint(plan: IncrementalSolution) -> Checkpoint:
    """The present state, for `undo_move`."""
    log_length = int(plan.counters[0]["log_length"])
    return Checkpoint(get_flow_checkpoint(plan.flow), get_service_checkpoint(plan.service), log_length)


@compile_inner
def commit_move(plan: IncrementalSolution) -> Checkpoint:
    """Make all changes final, and return the new state for `undo_move`."""
    commit_flow(plan.flow)
    filter_positive(plan.with_excess, plan.flow.balance)
    plan.counters[0]["log_length"] = 0
    if has_service_rule(plan):
        commit_service(plan.service)
        filter_positive(plan.service.unserved, plan.service.deficit)
    return get_checkpoint(plan)


@compile_inner
def undo_move(plan: IncrementalSolution, checkpoint: Checkpoint) -> None:
    undo_flow(plan.flow, checkpoint.flow)
    if has_service_rule(plan):
        undo_service(plan.service, checkpoint.service)
    for position in range(plan.counters[0]["log_length"] - 1, checkpoint.log - 1, -1):
        _change_count(plan, plan.log[position]["candidate"], -plan.log[position]["change"])
    plan.counters[0]["log_length"] = checkpoint.log
