"""The swap search: make one window do with a sink fewer.

Where prices tie, nearly all valid neighbours of a plan cost the same, so annealing has nothing to steer by.
This search removes one sink, although that leaves a violation, and then anneals the violation by swapping one
candidate for another. It uses constraint weighting: a sensor that stays unserved gains weight, which drives
the search out of local optima.
"""

import math

import numpy as np

from solver.jit.kernels import compile_inner, compile_kernel
from solver.jit.random_numbers import draw_uniform
from solver.selection.heuristics.window import NO_CANDIDATE, Window, draw_replacement, record_best
from solver.selection.incremental.evaluation import (
    add_replacement,
    compute_violation,
    list_options,
    push_or_collect_options,
    remove_and_repair,
    repair_locally,
)
from solver.selection.incremental.solution import (
    IncrementalSolution,
    add_candidate,
    can_add,
    commit_move,
    undo_move,
)
from solver.selection.incremental.sparse_set import get_size


@compile_kernel
def run_swap_search(plan: IncrementalSolution, window: Window) -> None:
    """Note a cheaper plan as the window's best, or else one that is no costlier.

    The incremental solution may end invalid.
    """
    params = window.params
    record_best(plan, window)
    for candidate in window.candidates:
        window.energy[candidate] = window.price[candidate]
    removed = _find_best_removal(plan, window)
    if removed == NO_CANDIDATE:
        return
    violation, saving = remove_and_repair(plan, removed, False), window.price[removed]
    for sweep in range(window.sweeps):
        elapsed_fraction = sweep / window.sweeps
        temperature = (
            params.first_swap_temperature * (1 - elapsed_fraction)
            + params.last_swap_temperature * elapsed_fraction
        )
        for sink in window.candidates:
            if plan.chosen[sink] and violation > 0 and not plan.flow.stop_flag[0]:
                before = commit_move(plan)
                max_violation = violation - temperature * math.log(draw_uniform(window.random_state))
                candidate = _swap_one(plan, window, sink, saving, max_violation)
                if candidate == NO_CANDIDATE:
                    undo_move(plan, before)
                else:
                    saving += window.price[sink] - window.price[candidate]
                    violation = compute_violation(plan)
        repair_locally(plan)
        commit_move(plan)
        for position in range(get_size(plan.service.unserved)):
            plan.deficit_weight[plan.service.unserved.items[position]] += params.weight_step
        violation = compute_violation(plan)
    if violation > 0:
        # The swaps have packed the other sinks tighter, which is worth keeping even without the saving.
        violation = repair_locally(plan)
        candidate = draw_replacement(plan, window, NO_CANDIDATE, saving, violation)
        if candidate != NO_CANDIDATE:
            add_candidate(plan, candidate)
            violation = repair_locally(plan)
    if violation == 0:
        record_best(plan, window)


@compile_inner
def _find_best_removal(plan: IncrementalSolution, window: Window) -> int:
    """Pick a expensive sink whose removal leaves little violation, with some noise."""
    lowest_score, picked = np.inf, NO_CANDIDATE
    for sink in window.candidates:
        if plan.chosen[sink] and not plan.flow.stop_flag[0]:
            before = commit_move(plan)
            noise = window.params.idle_violation * draw_uniform(window.random_state)
            score = window.sink_price * (remove_and_repair(plan, sink, False) + noise) - window.price[sink]
            if score < lowest_score:
                lowest_score, picked = score, sink
            undo_move(plan, before)
    return picked


@compile_inner
def _swap_one(
    plan: IncrementalSolution, window: Window, sink: int, saving: float, max_violation: float
) -> int:
    """Swap a sink for a candidate that keeps some of the saving. Return that candidate if the move is
    accepted.

    The move is judged by the violation plus a share of the reduced cost.
    """
    params = window.params
    others_with_excess, before = get_size(plan.with_excess), compute_violation(plan)
    violation = remove_and_repair(plan, sink, True)
    is_idle = violation <= before + params.idle_violation
    if (
        others_with_excess
        and is_idle
        and (violation <= before or draw_uniform(window.random_state) < params.jump_fraction)
    ):
        elsewhere = plan.with_excess.items[int(draw_uniform(window.random_state) * others_with_excess)]
        push_or_collect_options(plan, int(elsewhere), False)
        violation = compute_violation(plan)

    reduced_weight = params.swap_reduced_weight / window.sink_price
    max_score = max_violation + reduced_weight * window.reduced_cost[sink]
    total_weight, drawn = 0.0, NO_CANDIDATE
    for position in range(list_options(plan)):
        candidate = int(plan.options.items[position])
        weight = window.draw_weight[candidate]
        if candidate == sink or weight == 0 or window.price[candidate] >= window.price[sink] + saving:
            continue
        estimate = max(violation - plan.gain[candidate], 0) + reduced_weight * window.reduced_cost[candidate]
        if estimate <= max_score and can_add(plan, candidate):
            total_weight += weight
            if draw_uniform(window.random_state) * total_weight < weight:
                drawn = candidate
    if drawn == NO_CANDIDATE:
        return NO_CANDIDATE
    score = add_replacement(plan, sink, drawn) + reduced_weight * window.reduced_cost[drawn]
    return drawn if score <= max_score else NO_CANDIDATE
