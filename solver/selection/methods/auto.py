"""The `auto` method: a first plan at once, and then several tasks on each component until its gap closes.

Most sparse components are solved by the first elimination. On each of the others, these tasks share the
threads, the best plan and the latest relaxation:

- `run_cutting_planes` raises the lower bound, and supplies the reduced costs that steer the others.
- `run_local_search` finds cheaper plans. Each thread has its own. If the candidates are not independent,
  `run_penalty_search` takes its place, and for a set cover, which is first reduced, `run_row_weighting` does.
- `run_cover_search` is the local search of a covering model, and `run_cover_tree` its Lagrangian tree search.
- `run_elimination` tries the dynamic programme again, without what the reduced costs rule out.
- `run_branch_and_bound` lets HiGHS close a gap that has become small.
"""

import numpy as np

from solver.selection.bounds.cover_tree import run_cover_tree
from solver.selection.bounds.cutting_planes import run_cutting_planes
from solver.selection.bounds.tree import run_branch_and_bound
from solver.selection.elimination.tasks import run_elimination, run_first_elimination
from solver.selection.formulation.repair import repair_solution
from solver.selection.heuristics.cover_search import run_cover_search
from solver.selection.heuristics.dropping import drop_redundant
from solver.selection.heuristics.first_plan import submit_first_plan
from solver.selection.heuristics.local_search import choose_searches, run_local_search
from solver.selection.heuristics.penalty_search import run_penalty_search
from solver.selection.heuristics.row_weighting import run_row_weighting
from solver.selection.methods.scheduler import Scheduler
from solver.selection.presolve.set_cover import as_set_cover, is_set_cover
from solver.selection.state.component import Component, iter_open_components
from solver.selection.state.incumbent import Incumbent
from solver.selection.state.knapsack import compute_knapsack_bounds
from solver.selection.state.run import RunSettings, Task


def solve(incumbent: Incumbent, run: RunSettings) -> None:
    submit_first_plan(incumbent, run)
    if incumbent.is_proven:
        return
    if incumbent.has_plan and (cover := as_set_cover(incumbent.problem, run.deadline)):
        start = repair_solution(
            cover.candidates,
            np.minimum(incumbent.chosen, cover.candidates.available),
            cover.find_violated_rows,
        )
        incumbent = incumbent.create_equivalent(
            cover,
            drop_redundant(cover, start, cover.candidates.price, run),
            sum(compute_knapsack_bounds(cover)),
        )
    schedule = Scheduler(incumbent, run)
    for component in iter_open_components(incumbent):
        run.deadline.raise_if_stopped()
        schedule.add_task(_start_component(component, schedule, run), component)
    schedule.run_tasks()


def _start_component(incumbent: Incumbent, schedule: Scheduler, run: RunSettings) -> Task:
    problem, parameters = incumbent.problem, run.parameters
    order = run_first_elimination(incumbent, run)
    # The schedule goes on only if the component is still unproven, and gives the other components a turn
    # first.
    yield 0

    component = Component.from_incumbent(incumbent)
    bounds = run_cutting_planes(component, run)
    yield next(bounds)
    schedule.add_task(bounds, incumbent)

    head_start = parameters.work.head_start
    if not (problem.service or problem.cover):
        head_start += parameters.work.head_start_per_vertex * problem.size
    if "tree" not in parameters.disabled:
        schedule.add_task(run_branch_and_bound(component, bool(order), 2 * head_start, run), incumbent)
    if problem.cover and not problem.cover.model.has_relays and "cover tree" not in parameters.disabled:
        schedule.add_task(run_cover_tree(component, run), incumbent, parameters.work.head_start)
    # The annealing of a cover gains little until the relaxation tells it which devices to use.
    search_delay = (
        parameters.work.head_start_per_entry * problem.cover.model.client_hops.nnz if problem.cover else 0
    )
    for thread in range(run.threads):
        if problem.cover:
            schedule.add_task(run_cover_search(component, thread, run), incumbent, search_delay)
        elif not (problem.has_independent_candidates and incumbent.has_plan):
            schedule.add_task(run_penalty_search(component, thread, run), incumbent)
        elif is_set_cover(problem) and "row weighting" not in parameters.disabled:
            schedule.add_task(run_row_weighting(incumbent, thread, run), incumbent)
        elif searches := choose_searches(component, run):
            schedule.add_task(run_local_search(component, searches, thread, run), incumbent, head_start)
    if order:
        schedule.add_task(run_elimination(component, order, run), incumbent, 2 * head_start)
