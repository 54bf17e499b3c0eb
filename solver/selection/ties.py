"""Of equally cheap plans, take the one that keeps the present sinks, and then has short routes."""

from dataclasses import replace
from functools import partial

import numpy as np

from solver.control import Deadline
from solver.selection.heuristics.shortening import shorten_routes
from solver.selection.instance import Instance
from solver.selection.presolve.reduction import Reduction
from solver.selection.state.incumbent import Incumbent
from solver.selection.state.run import RunSettings
from solver.selection.supervisor import Method, run_in_thread, run_method
from solver.weights import Int64Array, Mask, multiply_exact

SEARCH_FRACTION = 0.96
"""The share of the time limit for the cheapest plan. The rest is for choosing among its equals."""

# Each of the two steps may take this long, plus this share of the search's time. More seldom changes much.
_STEP_SECONDS = 1.5
_STEP_FRACTION = 0.05


def break_ties(
    instance: Instance | None,
    reduction: Reduction,
    best: Incumbent,
    present: Mask,
    method: Method,
    run: RunSettings,
    deadline: Deadline,
) -> Int64Array:
    """A valid plan at the cost of the `best`. `present` marks candidates.

    Routes are shortened only for an `instance` of plain sinks.
    """
    chosen, seconds = best.chosen, _STEP_SECONDS + _STEP_FRACTION * deadline.get_elapsed_seconds()
    if best.is_proven and (present > chosen).any() and not deadline.is_done():
        first_step = Deadline(min(seconds, deadline.get_remaining_seconds() / 2), deadline.is_done)
        chosen = _maximize_retained_sinks(best, present, method, run, first_step)
    if deadline.is_done() or instance is None:
        return chosen
    work = partial(shorten_routes, instance.network, instance.equipment.host, reduction, chosen, present)
    shorter = run_in_thread(work, run, Deadline(seconds, deadline.is_done).is_done)
    return chosen if shorter is None or best.problem.pool.find_violated_rows(shorter) else shorter


def _maximize_retained_sinks(
    best: Incumbent, present: Mask, method: Method, run: RunSettings, deadline: Deadline
) -> Int64Array:
    """Select again, with a discount on each present sink that is too small to make a costlier plan win."""
    candidates = best.problem.candidates
    discounted = np.maximum(multiply_exact(candidates.cost, int(present.sum()) + 1) - present, 0)
    problem = replace(best.problem, candidates=replace(candidates, cost=discounted))
    return run_method(problem, method, run, deadline, start=best.chosen).chosen
