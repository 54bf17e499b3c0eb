"""How `auto` uses elimination: one attempt at the start, and further ones that use reduced costs."""

from contextlib import suppress

import numpy as np

from solver.selection.elimination.dynamic_programme import Effort, Elimination, WorkLimitExceededError
from solver.selection.elimination.ordering import find_elimination_order
from solver.selection.formulation.sink_problem import SinkProblem
from solver.selection.state.component import Component
from solver.selection.state.incumbent import Incumbent
from solver.selection.state.run import RunSettings, Task
from solver.weights import Floats

_MAX_WORK = 2**60


def run_first_elimination(incumbent: Incumbent, run: RunSettings) -> list[int] | None:
    """Make a first attempt if the component is narrow enough. Return its order if further attempts can gain.

    Elimination sees only the flow. So under further rules it gives a bound, a plan only by luck, and no more.
    """
    problem, parameters = incumbent.problem, run.parameters
    if "elimination" in parameters.disabled or not (problem.flow.total_supply and problem.has_plain_sinks):
        return None
    order = find_elimination_order(problem.flow, parameters.elimination.greatest_width, run.deadline)
    if order:
        _try_elimination(
            incumbent, order, np.zeros((problem.size, 2)), Effort(_get_initial_work_limit(problem, run)), run
        )
    return None if problem.has_rules else order


def run_elimination(component: Component, order: list[int], run: RunSettings) -> Task:
    """Try for a plan and for a bound in turn, with more work and breadth, and less of a gap, each time."""
    params, rates = run.parameters.elimination, run.parameters.work
    work, breadth, optimistic = (
        _get_initial_work_limit(component.incumbent.problem, run),
        params.first_breadth,
        False,
    )
    while True:
        work = min(2 * work, _MAX_WORK)
        attempt = _try_elimination(
            component.incumbent, order, component.compute_penalties(), Effort(work, breadth, optimistic), run
        )
        yield (
            rates.table_operation * attempt.work_done + rates.eliminated_vertex * len(order)
        ) / params.time_fraction
        if attempt.finished:
            if optimistic:
                breadth *= 2
            optimistic = not optimistic
        elif attempt.work_done <= work:
            return  # It ran out of memory, which more work cannot change.


def _get_initial_work_limit(problem: SinkProblem, run: RunSettings) -> int:
    params = run.parameters.elimination
    return params.first_work + params.first_work_per_vertex * problem.size


def _try_elimination(
    incumbent: Incumbent, order: list[int], penalties: Floats, effort: Effort, run: RunSettings
) -> Elimination:
    """Eliminate once, and give the incumbent the plan and the bound that this shows."""
    problem = incumbent.problem
    attempt = Elimination(problem, order, penalties, effort, run)
    with suppress(WorkLimitExceededError):
        sinks = attempt.find_cheapest()
        if sinks is not None and (
            (attempt.exact and not problem.has_rules) or not problem.find_violated_rows(sinks)
        ):
            incumbent.submit(sinks)
        if attempt.exact or effort.optimistic:
            incumbent.raise_bound(incumbent.cost if sinks is None else problem.candidates.compute_cost(sinks))
    return attempt
