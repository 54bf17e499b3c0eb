"""Move sinks among sensors of equal cost: first to favoured ones, then to where routes are shorter."""

from typing import NamedTuple

import numpy as np

from solver.flow.paths import Mesh, Nearest, find_nearest_sinks
from solver.jit.kernels import compile_inner, compile_kernel
from solver.jit.random_numbers import create_random_state, draw_uniform
from solver.network import Network
from solver.selection.incremental.evaluation import (
    can_remove_violation,
    list_options,
    remove_and_repair,
    repair_locally,
)
from solver.selection.incremental.solution import (
    IncrementalSolution,
    add_candidate,
    commit_move,
    create_incremental_solution,
    get_checkpoint,
    undo_move,
)
from solver.selection.parameters import TieParameters
from solver.selection.presolve.reduction import Reduction
from solver.selection.state.run import RunSettings
from solver.weights import Floats, Indices, Int32Array, Int64Array, Mask

_NOT_QUEUED = -1


class _Routes(NamedTuple):
    params: TieParameters
    random_state: Int64Array
    # What a route of so many hops counts for. The last entry, at index -1, is for a sensor without a route.
    route_penalty: Floats

    # Indexed by sensor. `nearest` has the two nearest sinks at the start of the pass, as sensors.
    mesh: Mesh
    protected: Mask
    nearest: Nearest
    # A move has changed the routes around this sink, so it waits for the next pass.
    is_outdated: Mask
    depth: Int32Array
    queue: Int32Array

    # Indexed by candidate. Candidates of equal cost have the same class.
    sensor: Int64Array
    cost_class: Int64Array
    favoured: Mask


def shorten_routes(
    network: Network,
    host: Indices,
    reduction: Reduction,
    chosen: Int64Array,
    favoured: Mask,
    run: RunSettings,
) -> Int64Array:
    """A plan of the same cost that keeps the flow, the service and the known rows.

    `favoured` marks candidates.
    """
    problem, size, params = reduction.problem, network.size, run.parameters.ties
    cost_class = np.unique(problem.candidates.cost, return_inverse=True)[1].astype(np.int64)
    movable = (np.bincount(cost_class, problem.candidates.available)[cost_class] > 1) & ~favoured
    if not movable[chosen > 0].any():
        return chosen
    sensor, has_vertex = np.zeros(problem.size, np.int64), np.flatnonzero(reduction.vertex >= 0)
    sensor[reduction.vertex[has_vertex]] = host[has_vertex]
    mesh, protected = Mesh.from_arcs(*network.get_arcs()[1:], network.forwards), network.importance.units > 0
    plan, random_state = (
        create_incremental_solution(problem, chosen, run),
        create_random_state(np.random.default_rng(run.seed)),
    )
    best, best_score, moved = chosen, (np.inf, np.inf), True
    for _ in range(params.passes):
        sinks = np.sort(host[np.flatnonzero(reduction.to_item_counts(plan.chosen))])
        nearest = find_nearest_sinks(mesh, sinks, 2, size)
        route_penalty = np.arange(2 * nearest.hops.max() + 4, dtype=float) ** params.hop_power
        hops = nearest.hops[protected, 0]
        score = (-float(plan.chosen[favoured].sum()), route_penalty[hops[hops >= 0]].sum())
        if score < best_score:
            best, best_score = plan.chosen.copy(), score
        if not moved or run.stop_flag[0]:
            break
        # The number `size` stands for no sink.
        nearest.sink[:] = np.append(sinks, size)[nearest.sink]
        routes = _Routes(
            params=params,
            random_state=random_state,
            route_penalty=route_penalty,
            mesh=mesh,
            protected=protected,
            nearest=nearest,
            is_outdated=np.zeros(size + 1, bool),
            depth=np.full(size, _NOT_QUEUED, np.int32),
            queue=np.empty(size, np.int32),
            sensor=sensor,
            cost_class=cost_class,
            favoured=favoured,
        )
        moved = _move_each(plan, routes, np.flatnonzero(plan.chosen * movable))
    return best


@compile_kernel
def _move_each(plan: IncrementalSolution, routes: _Routes, sinks: Int64Array) -> bool:
    """Move each sink once, if that shortens the routes and leaves a valid plan. Return whether any moved."""
    any_moved, candidates, gains = False, np.empty(len(plan.chosen), np.int64), np.empty(len(plan.chosen))
    for sink in sinks:
        if routes.is_outdated[routes.sensor[sink]] or plan.flow.stop_flag[0]:
            continue
        before = commit_move(plan)
        violation = remove_and_repair(plan, sink, False)
        count = _list_better_candidates(plan, routes, sink, violation, candidates, gains)
        if _add_best(plan, candidates[:count], gains[:count], routes.params.candidates_tried):
            any_moved = True
            _compute_route_gain(routes, routes.sensor[sink], routes.sensor[sink], True)
        else:
            undo_move(plan, before)
    return any_moved


@compile_inner
def _add_best(plan: IncrementalSolution, candidates: Int64Array, gains: Floats, tries: int) -> bool:
    """Add the candidate with the highest gain that makes the plan valid, if a few tries find one."""
    before = get_checkpoint(plan)
    for _ in range(min(len(candidates), tries)):
        best = 0
        for position in range(len(candidates)):
            if gains[position] > gains[best]:
                best = position
        gains[best] = 0
        add_candidate(plan, candidates[best])
        if repair_locally(plan) == 0:
            return True
        undo_move(plan, before)
    return False


@compile_inner
def _list_better_candidates(
    plan: IncrementalSolution,
    routes: _Routes,
    sink: int,
    violation: float,
    candidates: Int64Array,
    gains: Floats,
) -> int:
    """List a sample of the candidates that might replace a removed sink and do better.

    Return their number.
    """
    if violation == 0:
        return 0
    eligible = 0
    for position in range(list_options(plan)):
        candidate = int(plan.options.items[position])
        is_equal = routes.cost_class[candidate] == routes.cost_class[sink] and candidate != sink
        if is_equal and can_remove_violation(plan, candidate, violation):
            candidates[eligible] = candidate
            eligible += 1
    if eligible == 0:
        return 0
    old, count = routes.sensor[sink], 0
    current_gain = _compute_route_gain(routes, old, old, False)
    for position in range(eligible):
        candidate, gain = candidates[position], 0.0
        if routes.favoured[candidate]:
            gain = np.inf
        elif draw_uniform(routes.random_state) * eligible < routes.params.candidates_weighed:
            gain = _compute_route_gain(routes, old, routes.sensor[candidate], False) - current_gain
        if gain > 0:
            candidates[count], gains[count] = candidate, gain
            count += 1
    return count


@compile_inner
def _compute_route_gain(routes: _Routes, old: int, new: int, mark_outdated: bool) -> float:
    """By how much a sink on `new` lowers the routes' penalties, once the sink on `old` is gone."""
    mesh, nearest, depth, queue = routes.mesh, routes.nearest, routes.depth, routes.queue
    queue[0], depth[new] = new, 0
    gain, position, reached = 0.0, 0, 1
    while position < reached:
        sensor = queue[position]
        position += 1
        hops_otherwise = nearest.hops[sensor, 1 if nearest.sink[sensor, 0] == old else 0]
        if 0 <= hops_otherwise <= depth[sensor] or depth[sensor] == len(routes.route_penalty) - 1:
            continue
        if routes.protected[sensor]:
            gain += routes.route_penalty[hops_otherwise] - routes.route_penalty[depth[sensor]]
        if mark_outdated:
            routes.is_outdated[nearest.sink[sensor, 1]] = True
        if sensor != new and not mesh.forwards[sensor]:
            continue
        for arc in range(mesh.first[sensor], mesh.first[sensor + 1]):
            sender = mesh.sender[arc]
            if depth[sender] == _NOT_QUEUED:
                queue[reached], depth[sender] = sender, depth[sensor] + 1
                reached += 1
    for position in range(reached):
        depth[queue[position]] = _NOT_QUEUED
    return gain
