"""A first plan for the service: sweep over the sensors, and open the best candidate for each that lacks a
sink.

The vertices are numbered so that neighbours are close, so the sweep moves across the network as a front.
"""

from typing import NamedTuple

import numpy as np

from solver.jit.kernels import compile_inner, compile_kernel
from solver.selection.formulation.candidates import Candidates
from solver.selection.formulation.repair import repair_solution
from solver.selection.formulation.service_constraint import ServiceConstraint
from solver.selection.formulation.sink_candidates import NO_INDEX
from solver.selection.incremental.assignment import (
    NONE,
    IncrementalAssignment,
    commit_service,
    create_incremental_assignment,
    find_augmenting_path,
    has_free_slot,
    list_within_reach,
    open_sink,
    set_exempted,
    start_search,
)
from solver.selection.parameters import FirstPlanParameters
from solver.selection.state.run import RunSettings
from solver.weights import Floats, Indices, Int32Array, Int64Array, Mask

# The number of sinks is not known in advance, and fewer slots are wider. So a sweep that runs out of slots
# starts again with more.
_FIRST_SLOTS = 256
_SLOT_GROWTH = 4
# Under a capacity, the sweep fills each sink with its nearest sensors, so its slots can be narrow.
_MIN_WIDTH = 400
# The arcs that may be scanned to compare candidates, which takes a fraction of a second.
_MAX_ARCS = 60_000_000


class _Sweep(NamedTuple):
    sinks: Int64Array
    max_count: Int64Array
    price: Floats
    exempts: Indices
    candidate_queue: Int32Array
    params: FirstPlanParameters
    stop_flag: Mask


def build_serving_plan(candidates: Candidates, service: ServiceConstraint, run: RunSettings) -> Int64Array:
    """Candidates that keep the service constraint."""
    rule, params = service.rule, run.parameters.first_plan
    min_sinks = (
        rule.redundancy
        * int(service.clients.sum())
        // max(1, int(rule.capacity[candidates.available].max(initial=0)))
    )
    slots = (
        _FIRST_SLOTS + int(service.sinks.fixed.sum()) + min(2 * min_sinks, int(candidates.max_count.sum()))
    )
    # A large network gets a rougher plan, so that it gets one in time.
    arcs_per_sensor = 1 + len(rule.mesh.sender) // max(1, rule.mesh.size)
    params = params._replace(
        sensors_counted=min(params.sensors_counted, _MAX_ARCS // (arcs_per_sensor * max(1, min_sinks)))
    )
    while True:
        assignment, sinks = (
            create_incremental_assignment(service, slots, _MIN_WIDTH),
            service.sinks.fixed.astype(np.int64),
        )
        queue = np.empty(len(sinks), np.int32)
        _scan_sensors(
            assignment,
            _Sweep(
                sinks,
                candidates.max_count,
                candidates.price,
                service.sinks.exempts,
                queue,
                params,
                run.stop_flag,
            ),
        )
        run.deadline.raise_if_stopped()
        if has_free_slot(assignment):
            chosen = sinks - service.sinks.fixed
            return (
                repair_solution(candidates, chosen, service.find_violated_rows)
                if (assignment.deficit > 0).any()
                else chosen
            )
        slots *= _SLOT_GROWTH


@compile_kernel
def _scan_sensors(assignment: IncrementalAssignment, sweep: _Sweep) -> None:
    for candidate in range(len(sweep.sinks)):
        if sweep.sinks[candidate]:
            _open_and_fill(assignment, candidate, candidate)
    for sensor in range(len(sweep.sinks)):
        while assignment.deficit[sensor] > 0 and has_free_slot(assignment) and not sweep.stop_flag[0]:
            commit_service(assignment)
            if find_augmenting_path(
                assignment, sensor, sweep.params.full_sinks_passed, start_search(assignment)
            ):
                continue
            candidate, deficit_before = (
                _find_best_candidate(assignment, sweep, sensor),
                assignment.deficit[sensor],
            )
            if candidate == NONE:
                break
            sweep.sinks[candidate] += 1
            if sweep.exempts[candidate] != NO_INDEX:
                set_exempted(assignment, sweep.exempts[candidate], True)
            _open_and_fill(assignment, candidate, sensor)
            if assignment.deficit[sensor] == deficit_before:
                break


@compile_inner
def _open_and_fill(assignment: IncrementalAssignment, candidate: int, first_sensor: int) -> None:
    """Open a sink, and assign to it the given sensor and then the nearest others that lack one."""
    open_sink(assignment, candidate)
    commit_service(assignment)
    if not assignment.counters[0]["capacitated"]:
        return
    if assignment.deficit[first_sensor] > 0:
        find_augmenting_path(assignment, first_sensor, 0, NONE)
    for position in range(list_within_reach(assignment, assignment.mesh, candidate, assignment.vertex_queue)):
        commit_service(assignment)
        if assignment.deficit[assignment.vertex_queue[position]] > 0:
            find_augmenting_path(assignment, int(assignment.vertex_queue[position]), 0, NONE)


@compile_inner
def _find_best_candidate(assignment: IncrementalAssignment, sweep: _Sweep, sensor: int) -> int:
    """Of a sample of the candidates that could serve a sensor, the cheapest for each sensor served."""
    candidates, count = sweep.candidate_queue, 0
    for position in range(list_within_reach(assignment, assignment.reversed_mesh, sensor, candidates)):
        candidate = candidates[position]
        if sweep.sinks[candidate] < sweep.max_count[candidate] and (
            candidate == sensor or assignment.capacity[candidate] > 0
        ):
            candidates[count] = candidate
            count += 1
    tries = max(2, min(sweep.params.candidates_tried, sweep.params.sensors_counted // max(count, 1)))
    best, lowest_price = NONE, np.inf
    for position in range(0, count, 1 + count // tries):
        candidate, unserved = int(candidates[position]), 0
        # A slot that is too narrow may leave out the very sensor that the sink is for.
        lists_sensor = candidate == sensor or sweep.exempts[candidate] == sensor
        for index in range(
            1, list_within_reach(assignment, assignment.mesh, candidate, assignment.vertex_queue)
        ):
            if assignment.deficit[assignment.vertex_queue[index]] > 0:
                unserved += 1
                lists_sensor = lists_sensor or assignment.vertex_queue[index] == sensor
        served = min(unserved, assignment.capacity[candidate]) + max(assignment.deficit[candidate], 0)
        price = sweep.price[candidate] / max(1, served)
        if lists_sensor and price < lowest_price:
            best, lowest_price = candidate, price
    return best
