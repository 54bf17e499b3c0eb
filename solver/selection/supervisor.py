"""The calling thread's part in a run: it keeps the time and reports progress while a method works."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from solver.control import Deadline, Stop, Stopped
from solver.selection.formulation.sink_problem import SinkProblem
from solver.selection.state.incumbent import Incumbent
from solver.selection.state.knapsack import compute_knapsack_bounds
from solver.selection.state.run import RunSettings
from solver.selection.timeout_extension import create_extended_stop
from solver.weights import Counts, Int64Array

Method = Callable[[Incumbent, RunSettings], None]
Report = Callable[[Int64Array, int, int], None]
"""It is called with the best plan, its cost and the bound, in the problem's terms."""


# Looking more often answers a stop sooner, but takes the GIL from the work.
_POLL_SECONDS = 0.02
# A late plan is of more use than one that was not thinned, so a slow machine may finish a large first plan.
_EXTENSION_PER_VERTEX = 2e-5
# Reports on a large network take time. After each, the next waits this many times as long as it took.
_REPORT_PAUSE = 10


def run_method(
    problem: SinkProblem,
    method: Method,
    run: RunSettings,
    deadline: Deadline,
    start: Counts | None,
    report: Report | None = None,
    *,
    is_maximal: bool = False,
    infeasible_start: Counts | None = None,
    min_cost: Fraction | int = 0,
) -> Incumbent:
    """Run a method until it ends or the deadline does.

    `start` is a valid plan to begin with, if one is known. If it `is_maximal`, it has far too many
    candidates, and is not worth a report. The run also ends at `min_cost`, a bound that is known otherwise.
    """
    incumbent = Incumbent(problem, start, sum(compute_knapsack_bounds(problem)))
    incumbent.infeasible_start = None if infeasible_start is None else infeasible_start.astype(np.int64)
    maximal_cost = incumbent.cost if is_maximal or start is None else None
    reported, next_report = (-1, -1), 0.0
    is_past_extension = create_extended_stop(deadline, _EXTENSION_PER_VERTEX * problem.size)

    def should_stop() -> bool:
        nonlocal reported, next_report
        now, has_real_plan = deadline.get_elapsed_seconds(), incumbent.cost != maximal_cost
        if has_real_plan and 0 < incumbent.cost <= min_cost:
            return True
        if deadline.is_done():
            return has_real_plan or incumbent.fallback is not None or is_past_extension()
        if report and has_real_plan and (incumbent.cost, incumbent.bound) != reported and now >= next_report:
            chosen, cost, bound = incumbent.get_snapshot()
            report(chosen, cost, bound)
            reported, next_report = (
                (cost, bound),
                now + _REPORT_PAUSE * (deadline.get_elapsed_seconds() - now),
            )
        return False

    run_in_thread(partial(method, incumbent), run, should_stop)
    if incumbent.fallback is not None:
        incumbent.submit(incumbent.fallback)
    return incumbent


def run_in_thread[Result](
    work: Callable[[RunSettings], Result], run: RunSettings, should_stop: Stop
) -> Result | None:
    """Do the work on another thread, and halt it once `should_stop()` is true.

    Return None if it has no result.
    """
    run = replace(run, stop_flag=np.zeros(1, bool))
    with ThreadPoolExecutor(1, "sinkplan-solver") as pool:
        try:
            job = pool.submit(work, run)
            while wait([job], _POLL_SECONDS).not_done and not should_stop():
                pass
        finally:
            run.stop_flag[0] = True
    with suppress(Stopped):
        return job.result()
    return None
