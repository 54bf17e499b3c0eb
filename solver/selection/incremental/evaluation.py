"""Evaluate a move on the incremental solution: repair it locally, and find the candidates that could finish
the repair.

Each function that returns a violation starts a new *evaluation*. While it repairs, it collects the `options`:
candidates that could absorb the remaining excess. `list_options` completes them, and stores in `gain` an
optimistic estimate of how much each would lower the violation.
"""

from solver.jit.kernels import compile_inner
from solver.selection.incremental.assignment import assign_unserved
from solver.selection.incremental.flow import push_from
from solver.selection.incremental.solution import (
    IncrementalSolution,
    add_candidate,
    can_add,
    has_service_rule,
    remove_candidate,
)
from solver.selection.incremental.sparse_set import clear_items, get_size, insert_item

# Two sums of floats that are equal in theory may differ by this share.
_ROUNDING = 1e-9


@compile_inner
def remove_and_repair(plan: IncrementalSolution, candidate: int, quick: bool) -> float:
    """Remove a candidate, let the others take over what they can, and return the violation."""
    remove_candidate(plan, candidate)
    start_evaluation(plan)
    outlets = plan.outlets_by_candidate
    for entry in range(outlets.first[candidate], outlets.first[candidate + 1]):
        push_or_collect_options(plan, int(outlets.column[entry]), quick)
    return compute_violation(plan)


@compile_inner
def repair_locally(plan: IncrementalSolution) -> float:
    """Try again to move all excess and to serve all sensors, and return the violation."""
    start_evaluation(plan)
    push_all_excess(plan)
    return compute_violation(plan)


@compile_inner
def add_replacement(plan: IncrementalSolution, removed: int, candidate: int) -> float:
    """Add a candidate for one that was just removed, and return the violation.

    This is quicker than `repair_locally`, since other excess is moved only if the new candidate has room left
    for it.
    """
    add_candidate(plan, candidate)
    start_evaluation(plan)
    outlets = plan.outlets_by_candidate
    for entry in range(outlets.first[removed], outlets.first[removed + 1]):
        push_from(plan.flow, int(outlets.column[entry]), plan.counters[0]["quick_vertex_limit"])
    if _can_absorb_more(plan, candidate):
        push_all_excess(plan)
    return compute_violation(plan)


@compile_inner
def _can_absorb_more(plan: IncrementalSolution, candidate: int) -> bool:
    flow, outlets = plan.flow, plan.outlets_by_candidate
    for entry in range(outlets.first[candidate], outlets.first[candidate + 1]):
        vertex = outlets.column[entry]
        if flow.balance[vertex] < 0:
            for arc in range(flow.first[vertex], flow.first[vertex + 1]):
                if flow.residual[flow.mate[arc]] > 0:
                    return True
    return False


@compile_inner
def push_all_excess(plan: IncrementalSolution) -> None:
    for position in range(get_size(plan.with_excess)):
        push_or_collect_options(plan, int(plan.with_excess.items[position]), False)


@compile_inner
def start_evaluation(plan: IncrementalSolution) -> None:
    """Forget the candidates, and serve the sensors that can be served."""
    for position in range(get_size(plan.options)):
        candidate = plan.options.items[position]
        plan.gain[candidate] = plan.service_gain[candidate] = 0
    clear_items(plan.options)
    plan.counters[0]["evaluation"] += 1
    if has_service_rule(plan):
        assign_unserved(plan.service, plan.counters[0]["sink_limit"])


@compile_inner
def push_or_collect_options(plan: IncrementalSolution, source: int, quick: bool) -> None:
    """Move a vertex's excess.

    If some is stuck, the candidates that absorb where it can get to are candidates.
    """
    flow, outlets, counters = plan.flow, plan.outlets_by_vertex, plan.counters[0]
    evaluation = counters["evaluation"]
    if flow.balance[source] <= 0 or plan.stuck_in[source] == evaluation:
        return
    if push_from(flow, source, counters["quick_vertex_limit"] if quick else counters["vertex_limit"]):
        return
    for position in range(flow.counters[0]["reached"]):
        vertex = flow.queue[position]
        if plan.stuck_in[vertex] == evaluation:
            continue
        plan.stuck_in[vertex] = evaluation
        arriving = max(flow.balance[vertex], 0) + flow.inflow[vertex]
        for entry in range(outlets.first[vertex], outlets.first[vertex + 1]):
            candidate = int(outlets.column[entry])
            insert_item(plan.options, candidate)
            plan.gain[candidate] += plan.excess_weight[vertex] * min(arriving, outlets.amount[entry])


@compile_inner
def compute_violation(plan: IncrementalSolution) -> float:
    violation, unserved = _compute_excess_violation(plan), plan.service.unserved
    for position in range(get_size(unserved)):
        sensor = unserved.items[position]
        violation += plan.deficit_weight[sensor] * max(plan.service.deficit[sensor], 0)
    return violation


@compile_inner
def _compute_excess_violation(plan: IncrementalSolution) -> float:
    violation = 0.0
    for position in range(get_size(plan.with_excess)):
        vertex = plan.with_excess.items[position]
        violation += plan.excess_weight[vertex] * max(plan.flow.balance[vertex], 0)
    return violation


@compile_inner
def list_options(plan: IncrementalSolution) -> int:
    """Add the candidates that could serve unserved sensors, finish the gains, and count the candidates.

    Call it at most once in each evaluation. Where many sensors are unserved, a sample stands for them all.
    """
    service, in_reach, options = plan.service, plan.candidates_by_sensor, plan.options
    stride = 1 + get_size(service.unserved) // plan.counters[0]["sampled_sensors"]
    unserved, total_weight = 0, 0.0
    for position in range(0, get_size(service.unserved), stride):
        sensor = int(service.unserved.items[position])
        if service.deficit[sensor] <= 0:
            continue
        weight = stride * plan.deficit_weight[sensor]
        unserved += stride
        total_weight += weight
        # A sink on the sensor itself ends all of its lack. The loop below counts one unit of that.
        insert_item(options, sensor)
        plan.service_gain[sensor] += plan.deficit_weight[sensor] * (service.deficit[sensor] - 1)
        service.counters[0]["work"] += (in_reach.first[sensor + 1] - in_reach.first[sensor]) // 4
        for entry in range(in_reach.first[sensor], in_reach.first[sensor + 1]):
            insert_item(options, int(in_reach.column[entry]))
            plan.service_gain[in_reach.column[entry]] += weight

    excess_violation = _compute_excess_violation(plan)
    for position in range(get_size(options)):
        candidate = options.items[position]
        plan.gain[candidate] = min(plan.gain[candidate], excess_violation)
        if unserved:
            slots = service.capacity[candidate] + service.demand[candidate]
            plan.gain[candidate] += min(plan.service_gain[candidate], total_weight / unserved * slots)
    return get_size(options)


@compile_inner
def can_remove_violation(plan: IncrementalSolution, option: int, violation: float) -> bool:
    """Whether a candidate can be added, and its gain is enough for the whole violation."""
    return bool(plan.gain[option] >= violation * (1 - _ROUNDING)) and can_add(plan, option)
