"""The drop heuristic: start from too many candidates, and remove each redundant one."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from solver.control import Stopped
from solver.jit.kernels import compile_kernel
from solver.selection.formulation.repair import build_maximal_solution
from solver.selection.formulation.sink_problem import SinkProblem
from solver.selection.heuristics.sweep import build_serving_plan
from solver.selection.incremental.evaluation import remove_and_repair
from solver.selection.incremental.solution import (
    IncrementalSolution,
    commit_move,
    create_incremental_solution,
    undo_move,
)
from solver.selection.state.run import RunSettings
from solver.weights import Counts, Floats, Int64Array


def drop_redundant(
    problem: SinkProblem, chosen: Counts, priority: Floats, run: RunSettings, min_counts: Counts | int = 0
) -> Int64Array:
    """Drop candidates from a plan in falling `priority`, but none below its count in `min_counts`.

    A stop while it drops leaves a valid plan too.
    """
    plan, order = (
        create_incremental_solution(problem, chosen, run, with_options=False),
        np.flatnonzero(chosen),
    )
    order = order[np.argsort(-priority[order], kind="stable")]
    _drop_in_order(plan, order, np.zeros(problem.size, np.int64) + min_counts)
    return plan.chosen


def build_first_plan(problem: SinkProblem, run: RunSettings, priority: Floats | None = None) -> Int64Array:
    """Serve the sensors first, and add what the other constraints need.

    A high `priority` is dropped first.
    """
    if priority is None:
        priority = problem.price_per_unit
    if problem.service is None:
        return drop_redundant(problem, build_maximal_solution(problem), priority, run)
    serving, others = (
        build_serving_plan(problem.candidates, problem.service, run),
        replace(problem, service=None),
    )
    if not others.find_violated_rows(serving, run.deadline):
        # Full sinks can seldom be dropped, and finding that out takes long.
        return (
            serving
            if problem.service.rule.is_capacitated
            else drop_redundant(problem, serving, priority, run)
        )
    chosen = drop_redundant(
        others, np.maximum(build_maximal_solution(others), serving), priority, run, min_counts=serving
    )
    with suppress(Stopped):
        chosen = drop_redundant(problem, chosen, priority, run)
    return chosen


@compile_kernel
def _drop_in_order(plan: IncrementalSolution, order: Int64Array, min_counts: Int64Array) -> None:
    for candidate in order:
        while plan.chosen[candidate] > min_counts[candidate] and not plan.flow.stop_flag[0]:
            before = commit_move(plan)
            if remove_and_repair(plan, candidate, False) > 0:
                undo_move(plan, before)
                break
