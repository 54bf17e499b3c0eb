"""The task that raises a component's lower bound by the cutting-plane method."""

import itertools
from dataclasses import replace

import numpy as np

from solver.selection.bounds.relaxation import solve_relaxation
from solver.selection.cuts.registry import SEPARATORS
from solver.selection.cuts.separator import Arcs, SeparationRound
from solver.selection.formulation.inequalities import Inequalities
from solver.selection.heuristics.dropping import build_first_plan
from solver.selection.state.component import Component
from solver.selection.state.incumbent import round_bound_up
from solver.selection.state.run import RunSettings, Task

_MAX_STALLED_ROUNDS = 6


def run_cutting_planes(component: Component, run: RunSettings) -> Task:
    """Solve the relaxation, drop the cuts that do not bind, add those that are violated, and repeat."""
    incumbent, compact, problem = component.incumbent, component.model, component.incumbent.problem
    params, rates = run.parameters.bound, run.parameters.work
    relaxed, compact_rows = component.relaxed, len(compact.inequalities)
    current = SeparationRound(
        0,
        problem,
        compact,
        Arcs.from_problem(problem),
        relaxed,
        np.random.default_rng(run.seed),
        run,
        np.zeros(problem.size),
    )
    cuts = Inequalities.create_empty(len(compact.price))
    if problem.service or problem.cover:
        # The compact model has no rows for the service, so without cuts the first relaxation would ignore it.
        cuts, _ = _separate(current, only=("sensors", "routes", "capacity"))
    duals, stalled_rounds = relaxed.duals, 0
    is_rounded_to_plans = (
        problem.service is None and problem.has_independent_candidates and incumbent.has_plan
    )
    for number in itertools.count():
        model = compact.with_cuts(cuts)
        duals = np.append(duals, np.zeros(len(model.inequalities) - len(duals)))
        steps = min(params.first_steps * (1 + number // params.rounds_per_rise), params.max_steps)
        relaxed = solve_relaxation(model, relaxed.values, duals, steps, run)
        binding = relaxed.duals[compact_rows:] > 0
        cuts, duals = (
            cuts.select_rows(binding),
            np.append(relaxed.duals[:compact_rows], relaxed.duals[compact_rows:][binding]),
        )
        has_stalled = relaxed.bound - component.relaxed.bound < params.stall_fraction * component.gap
        stalled_rounds = min(stalled_rounds + 1, _MAX_STALLED_ROUNDS) if has_stalled else 0
        if relaxed.bound >= component.relaxed.bound:
            component.relaxed, component.model = relaxed, compact.with_cuts(cuts)
            incumbent.raise_bound(round_bound_up(relaxed.bound, problem.candidates.price_unit))
        if number < params.early_rounds and is_rounded_to_plans and not incumbent.is_proven:
            priority = (relaxed.reduced_cost - relaxed.values)[model.candidate_columns]
            incumbent.submit(build_first_plan(problem, run, priority))
        charge = min(1 + (number / params.early_rounds) ** 2, params.late_charge)
        charge *= params.stall_charge**stalled_rounds
        entries = model.inequalities.matrix.nnz + 2 * len(model.price)
        yield charge * (rates.numpy_pass + rates.matrix_entry * steps * entries)

        smoothed = (current.smoothed_values + relaxed.values[model.candidate_columns]) / 2
        current = replace(
            current, number=number, relaxed=relaxed, smoothed_values=smoothed if number else 2 * smoothed
        )
        new_cuts, work = _separate(current)
        cuts = cuts.append_rows(new_cuts)
        yield charge * work


def _separate(current: SeparationRound, only: tuple[str, ...] | None = None) -> tuple[Inequalities, float]:
    """The cuts of every separator that applies, or of the named ones, and the work of finding them."""
    rows, work = Inequalities.create_empty(len(current.model.price)), 0.0
    for separator in SEPARATORS:
        is_enabled = separator.name not in current.run.parameters.disabled and (
            only is None or separator.name in only
        )
        if is_enabled and separator.supports(current.problem):
            current.run.deadline.raise_if_stopped()
            cuts_found = separator.separate(current)
            rows, work = rows.append_rows(current.model.pad_columns(cuts_found.rows)), work + cuts_found.work
    return rows, work
