"""Simulated annealing with a penalty, for candidates that are not independent.

With one device to a site, with repeaters, or with a quota of sensors to leave out, a valid plan is often
several changes away from the next one. So this search also passes through plans that are not valid. It
changes only devices. Its *loss* is the importance that would have to be left out, and its energy is the price
plus a penalty for each unit of loss. The penalty weight rises while the loss is above the quota and falls
while it is not, so the search oscillates around the boundary of the valid plans.

A move removes up to two neighbouring devices and adds up to four.
"""

import math
from typing import NamedTuple

import numpy as np

from solver.flow.paths import Mesh
from solver.jit.kernels import compile_inner, compile_kernel
from solver.jit.random_numbers import draw_uniform
from solver.jit.records import Records, create_record_type
from solver.selection.heuristics.window import NO_CANDIDATE, Window, record_best
from solver.selection.incremental.evaluation import push_all_excess, start_evaluation
from solver.selection.incremental.solution import (
    IncrementalSolution,
    add_candidate,
    can_add,
    can_switch,
    change_flow_only,
    commit_move,
    remove_candidate,
    undo_move,
)
from solver.selection.incremental.sparse_set import get_size
from solver.selection.parameters import PenaltyParameters
from solver.weights import Floats, Int32Array, Int64Array

COUNTERS = create_record_type(
    quota=np.float64,
    # Excess is rounded up to whole sensors of this importance.
    typical_importance=np.float64,
    penalty_weight=np.float64,
    # The state of the window, and the price of its cheapest valid state so far.
    price=np.float64,
    loss=np.float64,
    lowest_price=np.float64,
    latest_mark=np.int64,
    work=np.int64,
)

# Sums of floats that are equal in theory may differ by this much.
_ROUNDING = 1e-9
# The penalty weight stays within this factor of 1, so that it can come back after a long time on one side.
_PENALTY_WEIGHT_RANGE = 1e12
# An evaluation takes about as long as scanning this many arcs, apart from the arcs that it counts itself.
_WORK_PER_EVALUATION = 150
_MAX_ADDITIONS = 4


class Penalty(NamedTuple):
    params: PenaltyParameters
    counters: Records
    # The counts of the window's candidates in the state with the `lowest_price`.
    cheapest: Int64Array

    # Indexed by vertex. The loss for each unit of excess is given for the rows of the pool too.
    importance: Floats
    loss_per_excess: Floats
    # The candidate that leaves the sensor out, where that matters to the flow or to a row.
    leave_out_candidate: Int32Array
    devices_near: Mesh
    mark: Int64Array


@compile_kernel
def anneal_with_penalty(
    plan: IncrementalSolution, window: Window, penalty: Penalty, temperature: float, cooling: float
) -> None:
    """Sweep over the window's devices, and multiply the temperature by `cooling` after each sweep.

    The window's best state is the one with the least loss above the quota, and then with the lowest energy at
    the first penalty weight. It may be costlier than the cheapest one, since it leaves more of the quota to
    other windows.
    """
    counters, params = penalty.counters[0], penalty.params
    first_penalty_weight, min_overrun, min_energy = counters["penalty_weight"], np.inf, np.inf
    counters["price"], counters["loss"] = 0, _compute_loss(plan, penalty)
    for candidate in window.candidates:
        counters["price"] += window.price[candidate] * plan.chosen[candidate]
    for _ in range(window.sweeps):
        # The last turn has no device to start from. It lets the search add one where there is none.
        for position in range(len(window.candidates) + 1):
            sink = window.candidates[position] if position < len(window.candidates) else NO_CANDIDATE
            if sink != NO_CANDIDATE and not plan.chosen[sink]:
                continue
            overrun, energy = (
                max(counters["loss"] - counters["quota"], 0),
                counters["price"] + first_penalty_weight * counters["loss"],
            )
            if overrun < min_overrun or (overrun == min_overrun and energy < min_energy - _ROUNDING):
                min_overrun, min_energy = overrun, energy
                record_best(plan, window)
            if overrun == 0 and counters["price"] < counters["lowest_price"] - _ROUNDING:
                counters["lowest_price"] = counters["price"]
                for index in range(len(window.candidates)):
                    penalty.cheapest[index] = plan.chosen[window.candidates[index]]
            if plan.flow.stop_flag[0]:
                return
            before = commit_move(plan)
            if not _try_move(
                plan, window, penalty, sink, -temperature * math.log(draw_uniform(window.random_state))
            ):
                undo_move(plan, before)
        if counters["loss"] > counters["quota"]:
            counters["penalty_weight"] = min(
                counters["penalty_weight"] * params.penalty_weight_step, _PENALTY_WEIGHT_RANGE
            )
        else:
            counters["penalty_weight"] = max(
                counters["penalty_weight"] / params.penalty_weight_step, 1 / _PENALTY_WEIGHT_RANGE
            )
        counters["work"] += len(window.candidates) // 8
        temperature *= cooling


@compile_kernel
def set_devices(
    plan: IncrementalSolution,
    penalty: Penalty,
    candidates: Int64Array,
    target_counts: Int64Array,
    within_quota: bool,
) -> float:
    """Bring these candidates to `target_counts`, in order, and return the loss.

    If `within_quota`, a device stays if the loss would pass the quota without it.
    """
    for adding in (False, True):
        for position in range(len(candidates)):
            before = commit_move(plan)
            if (
                adding
                and plan.chosen[candidates[position]] < target_counts[position]
                and can_add(plan, candidates[position])
            ):
                add_candidate(plan, candidates[position])
            elif (
                not adding
                and plan.chosen[candidates[position]] > target_counts[position]
                and can_switch(plan, candidates[position])
            ):
                remove_candidate(plan, candidates[position])
            else:
                continue
            if _compute_loss(plan, penalty) > penalty.counters[0]["quota"] and within_quota:
                undo_move(plan, before)
            if plan.flow.stop_flag[0]:
                break
    commit_move(plan)
    return _compute_loss(plan, penalty)


@compile_inner
def _compute_loss(plan: IncrementalSolution, penalty: Penalty) -> float:
    """Repair the plan, leave out the sensors that stay unserved, and add what the excess would cost."""
    unserved, typical, loss = plan.service.unserved, penalty.counters[0]["typical_importance"], 0.0
    start_evaluation(plan)
    for position in range(get_size(unserved)):
        sensor = unserved.items[position]
        is_unserved, candidate = plan.service.deficit[sensor] > 0, int(penalty.leave_out_candidate[sensor])
        if is_unserved:
            loss += penalty.importance[sensor]
        if candidate != NO_CANDIDATE and is_unserved != (plan.chosen[candidate] > 0):
            change_flow_only(plan, candidate, 1 if is_unserved else -1)
    push_all_excess(plan)
    for position in range(get_size(plan.with_excess)):
        vertex = plan.with_excess.items[position]
        if plan.flow.balance[vertex] > 0:
            sensors = plan.flow.balance[vertex] * penalty.loss_per_excess[vertex] / typical
            loss += typical * np.ceil(sensors * (1 - _ROUNDING))
    penalty.counters[0]["work"] += _WORK_PER_EVALUATION + get_size(unserved) // 2 + get_size(plan.with_excess)
    return loss


@compile_inner
def _try_move(
    plan: IncrementalSolution, window: Window, penalty: Penalty, sink: int, allowance: float
) -> bool:
    """Try a move around `sink`, and return whether the energy rises by at most `allowance`."""
    counters, random_state = penalty.counters[0], window.random_state
    removals, additions = (
        _draw_kind(penalty.params, draw_uniform(random_state)) if sink != NO_CANDIDATE else (0, 1)
    )
    unserved_before, price_change, max_price = get_size(plan.service.unserved), 0.0, np.inf
    for turn in range(removals):
        candidate = sink if turn == 0 else _draw_around(plan, window, penalty, sink, True, np.inf)
        if candidate == NO_CANDIDATE or not can_switch(plan, candidate):
            return False
        remove_candidate(plan, candidate)
        price_change -= window.price[candidate]
    if removals and draw_uniform(random_state) < penalty.params.no_costlier_fraction:
        max_price = allowance - price_change
    # A split may spend all that it has saved, so that several cheap devices can replace a costly one.
    for turn in range(_MAX_ADDITIONS if additions > 1 and max_price < np.inf else additions):
        candidate = _draw_addition(plan, window, penalty, sink, unserved_before, max_price)
        if candidate in (NO_CANDIDATE, sink) or window.price[candidate] > max_price:
            if turn < additions:
                return False
            break
        add_candidate(plan, candidate)
        price_change += window.price[candidate]
        max_price -= window.price[candidate]
    loss = _compute_loss(plan, penalty)
    if price_change + counters["penalty_weight"] * (loss - counters["loss"]) > allowance:
        return False
    counters["price"] += price_change
    counters["loss"] = loss
    return True


@compile_inner
def _draw_kind(params: PenaltyParameters, probability: float) -> tuple[int, int]:
    """How many devices a move removes, and how many it adds."""
    if probability < params.drop_fraction:
        return 1, 0
    probability -= params.drop_fraction
    if probability < params.add_fraction:
        return 0, 1
    probability -= params.add_fraction
    if probability < params.split_fraction:
        return 1, 2
    probability -= params.split_fraction
    if probability < params.merge_fraction:
        return 2, 1
    return 1, 1


@compile_inner
def _draw_addition(
    plan: IncrementalSolution,
    window: Window,
    penalty: Penalty,
    sink: int,
    unserved_before: int,
    max_price: float,
) -> int:
    """Draw a candidate near the sensors that this move lost, near an unserved one, or near its device."""
    unserved, random_state = plan.service.unserved, window.random_state
    if get_size(unserved) and draw_uniform(random_state) < penalty.params.unserved_fraction:
        # The set lists the sensors in the order in which they became unserved.
        first, end = unserved_before, get_size(unserved)
        if first == end:
            first = int(draw_uniform(random_state) * end)
            end = first + 1
        candidate = _draw_near(plan, window, penalty, unserved.items[first:end], False, max_price)
        if candidate != NO_CANDIDATE:
            return candidate
    if sink == NO_CANDIDATE or window.neighbours.first[sink] == window.neighbours.first[sink + 1]:
        candidate = window.candidates[int(draw_uniform(random_state) * len(window.candidates))]
        return candidate if can_add(plan, candidate) else NO_CANDIDATE
    return _draw_around(plan, window, penalty, sink, False, max_price)


@compile_inner
def _draw_around(
    plan: IncrementalSolution, window: Window, penalty: Penalty, sink: int, chosen: bool, max_price: float
) -> int:
    neighbours = window.neighbours
    members = neighbours.sender[neighbours.first[sink] : neighbours.first[sink + 1]]
    return _draw_near(plan, window, penalty, members, chosen, max_price)


@compile_inner
def _draw_near(
    plan: IncrementalSolution,
    window: Window,
    penalty: Penalty,
    members: Int32Array,
    chosen: bool,
    max_price: float,
) -> int:
    """Draw a `chosen` device of the window, or else one that can be added, that is linked with the members.

    A few members are drawn, and each narrows the choice to the devices that it is linked with too. So a
    device is the likelier, the more of the members it reaches.
    """
    counters, near, mark, drawn = penalty.counters[0], penalty.devices_near, penalty.mark, NO_CANDIDATE
    if len(members) == 0:
        return NO_CANDIDATE
    for _ in range(1 + int(draw_uniform(window.random_state) * penalty.params.max_members)):
        member = members[int(draw_uniform(window.random_state) * len(members))]
        earlier_mark, is_first, total_weight = counters["latest_mark"], drawn == NO_CANDIDATE, 0.0
        counters["work"] += (near.first[member + 1] - near.first[member]) // 2
        for arc in range(near.first[member], near.first[member + 1]):
            candidate = int(near.sender[arc])
            weight = window.draw_weight[candidate]
            if is_first:
                is_possible = plan.chosen[candidate] > 0 if chosen else can_add(plan, candidate)
                if not (is_possible and weight > 0 and window.price[candidate] <= max_price):
                    continue
            elif mark[candidate] != earlier_mark:
                continue
            mark[candidate] = counters["latest_mark"] = earlier_mark + 1
            total_weight += weight
            if draw_uniform(window.random_state) * total_weight < weight:
                drawn = candidate
    return drawn
