"""The first plan of a method that takes any candidates."""

from contextlib import suppress
from functools import partial

from solver.selection.formulation.repair import RepairFailedError, repair_solution
from solver.selection.heuristics.cover_search import submit_first_cover
from solver.selection.heuristics.dropping import build_first_plan
from solver.selection.heuristics.penalty_search import drop_within_quota
from solver.selection.state.incumbent import Incumbent
from solver.selection.state.run import RunSettings


def submit_first_plan(incumbent: Incumbent, run: RunSettings) -> None:
    """Build a plan. If the candidates are not independent, repair or thin a plan that is at hand instead."""
    problem, start = incumbent.problem, incumbent.infeasible_start
    if problem.cover:
        submit_first_cover(incumbent, run)
    elif problem.has_independent_candidates and incumbent.has_plan:
        incumbent.submit(build_first_plan(problem, run))
    else:
        if start is not None:
            find_violated = partial(problem.find_violated_rows, deadline=run.deadline, with_limits=False)
            gateways = problem.service.sinks.available if problem.service else None
            with suppress(RepairFailedError):
                incumbent.submit(
                    repair_solution(problem.candidates, start, find_violated, gateways), is_checked=True
                )
        drop_within_quota(incumbent, run)
