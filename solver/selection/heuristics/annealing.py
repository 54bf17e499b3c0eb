"""Simulated annealing of the candidates in one window.

Every accepted move leaves a valid plan. A candidate's energy is a mix of its price and its reduced cost in
the relaxation, which favours sinks with capacity to spare. The Metropolis rule is applied in advance: each
move first draws the *allowance* by which the energy may rise, so that candidates which are too expensive are
never tried.
"""

import math

import numpy as np

from solver.jit.kernels import compile_inner, compile_kernel
from solver.jit.random_numbers import draw_uniform
from solver.selection.heuristics.window import NO_CANDIDATE, Window, draw_replacement, record_best
from solver.selection.incremental.evaluation import remove_and_repair, repair_locally
from solver.selection.incremental.solution import (
    IncrementalSolution,
    add_candidate,
    commit_move,
    get_checkpoint,
    undo_move,
)


@compile_kernel
def anneal_window(plan: IncrementalSolution, window: Window) -> None:
    """Cool down over the window's sweeps. Each sweep tries one move for each chosen candidate."""
    params, lowest_price = window.params, np.inf
    for sweep in range(window.sweeps + 1):
        elapsed_fraction = sweep / window.sweeps
        temperature = window.sink_price * (
            params.first_temperature * (1 - elapsed_fraction) + params.last_temperature * elapsed_fraction
        )
        fraction = (
            params.first_reduced_fraction * (1 - elapsed_fraction)
            + params.last_reduced_fraction * elapsed_fraction
        )
        price = 0.0
        for candidate in window.candidates:
            window.energy[candidate] = (1 - fraction) * window.price[
                candidate
            ] + fraction * window.reduced_cost[candidate]
            price += window.price[candidate] * plan.chosen[candidate]
        if price <= lowest_price:
            lowest_price = price
            record_best(plan, window)
        if sweep == window.sweeps:
            return
        for candidate in window.candidates:
            if plan.flow.stop_flag[0]:
                return
            if plan.chosen[candidate]:
                before = commit_move(plan)
                allowance = -temperature * math.log(draw_uniform(window.random_state))
                if not _replace_sink(plan, window, candidate, allowance):
                    undo_move(plan, before)


@compile_inner
def _replace_sink(plan: IncrementalSolution, window: Window, sink: int, allowance: float) -> bool:
    """Replace a sink by up to two candidates, and return whether the move is accepted.

    A compound move may overspend on its first candidate, and then tries to save that on a neighbouring sink.
    """
    allowance += window.energy[sink]
    violation = remove_and_repair(plan, sink, False)
    if violation == 0:
        return bool(allowance >= 0)
    compound = draw_uniform(window.random_state) < window.params.compound_fraction
    split = compound and draw_uniform(window.random_state) < window.params.split_fraction
    max_energy, min_gain = np.inf if compound else allowance, 0.0 if split else violation
    candidate = sink
    for _ in range(2):
        candidate = draw_replacement(plan, window, candidate, max_energy, min_gain)
        if candidate == NO_CANDIDATE:
            return False
        allowance -= window.energy[candidate]
        add_candidate(plan, candidate)
        violation = repair_locally(plan)
        if violation == 0:
            break
        max_energy, min_gain = allowance, violation
    if violation > 0:
        return False
    if compound and _replace_neighbour(plan, window, candidate, allowance):
        return True
    return bool(allowance >= 0)


@compile_inner
def _replace_neighbour(plan: IncrementalSolution, window: Window, added: int, allowance: float) -> bool:
    """Remove a sink near the added candidate, or replace it by one that the allowance pays for.

    Else change nothing.
    """
    neighbour = _walk_to_sink(plan, window, added)
    if neighbour == NO_CANDIDATE or allowance + window.energy[neighbour] < 0:
        return False
    before = get_checkpoint(plan)
    violation = remove_and_repair(plan, neighbour, False)
    if violation > 0:
        candidate = draw_replacement(plan, window, neighbour, allowance + window.energy[neighbour], violation)
        if candidate != NO_CANDIDATE:
            add_candidate(plan, candidate)
            violation = repair_locally(plan)
    if violation > 0:
        undo_move(plan, before)
    return violation == 0


@compile_inner
def _walk_to_sink(plan: IncrementalSolution, window: Window, start: int) -> int:
    """Walk at random to another chosen candidate of the window."""
    first, neighbour = window.neighbours.first, window.neighbours.sender
    if first[start + 1] == first[start]:
        return NO_CANDIDATE
    vertex = start
    for _ in range(window.params.walk_steps):
        degree = first[vertex + 1] - first[vertex]
        vertex = int(neighbour[first[vertex] + int(draw_uniform(window.random_state) * degree)])
        if vertex != start and window.draw_weight[vertex] > 0 and plan.chosen[vertex]:
            return vertex
    return NO_CANDIDATE
