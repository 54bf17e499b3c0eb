"""The task that finds better plans for a component, by searching one window after another."""

import itertools
from collections.abc import Callable, Sequence

import numpy as np

from solver.selection.heuristics.annealing import anneal_window
from solver.selection.heuristics.swapping import run_swap_search
from solver.selection.heuristics.window import Window
from solver.selection.heuristics.windows import WindowSampler, estimate_check_work
from solver.selection.incremental.solution import (
    IncrementalSolution,
    create_incremental_solution,
    is_valid,
    move_towards,
    pop_work_count,
)
from solver.selection.state.component import Component
from solver.selection.state.incumbent import Incumbent
from solver.selection.state.run import RunSettings, Task
from solver.weights import Int64Array, Mask

Search = Callable[[IncrementalSolution, Window], None]

# Every candidate of a window can be drawn, however high its reduced cost.
_MIN_DRAW_WEIGHT = 1e-6


def choose_searches(component: Component, run: RunSettings) -> list[Search]:
    """Return the searches to run: swaps suit equal prices, and annealing suits unequal ones."""
    incumbent, parameters = component.incumbent, run.parameters
    prices = incumbent.problem.candidates.price[incumbent.chosen > 0]
    prices_tie = 2 * np.unique(prices, return_counts=True)[1].max(initial=0) > len(prices)
    searches: list[Search] = []
    if prices_tie and "swap" not in parameters.disabled:
        searches += [run_swap_search] * parameters.search.swap_passes
    if "annealing" not in parameters.disabled:
        searches.append(anneal_window)
    return searches


def run_local_search(component: Component, searches: Sequence[Search], seed: int, run: RunSettings) -> Task:
    """Pass over the component again and again, with each search in turn, and cool ever more slowly."""
    state, params = _SearchState(component.incumbent, run), run.parameters.search
    sweeps = params.first_sweeps
    windows = WindowSampler(component, seed, run)
    for search in itertools.cycle(searches):
        for candidates in windows.iter_pass(lambda: state.plan.chosen, params.sinks_in_window):
            if not is_valid(state.plan):
                return  # The slots of the incremental assignment are too narrow for this plan.
            yield state.search_window(search, windows.build_window(candidates, int(sweeps), _MIN_DRAW_WEIGHT))
        sweeps = min(sweeps * params.sweep_growth, params.max_sweeps)
        yield run.parameters.work.window


class _SearchState:
    """One thread's incremental solution, which it merges with the incumbent from time to time."""

    def __init__(self, incumbent: Incumbent, run: RunSettings) -> None:
        self._incumbent, self._problem, self._run = incumbent, incumbent.problem, run
        self._work_since_merge = 0.0
        self._start_from_incumbent()

    def _start_from_incumbent(self) -> None:
        self._known_rows = len(self._problem.pool.rows)
        self._merged = self._incumbent.get_snapshot()[0]
        self.plan = create_incremental_solution(self._problem, self._merged, self._run)
        self._first_deficit_weight = self.plan.deficit_weight.copy()

    def search_window(self, search: Search, window: Window) -> float:
        """Search one window, take its best plan, and return the work."""
        problem, plan, rates = self._problem, self.plan, self._run.parameters.work
        search(plan, window)
        plan.deficit_weight[:] = self._first_deficit_weight
        move_towards(plan, window.candidates, window.best)
        work = rates.window + rates.search_arc * pop_work_count(plan) + rates.search_vertex * problem.size
        self._work_since_merge += work
        if self._work_since_merge >= estimate_check_work(problem, rates):
            self._merge_with_incumbent()
            self._work_since_merge = 0
            work += estimate_check_work(problem, rates)
        return work

    def _merge_with_incumbent(self) -> None:
        """Take over what other tasks changed in the incumbent since the last merge, and submit the result."""
        plan, (latest, cost, _) = self.plan, self._incumbent.get_snapshot()
        self._copy_counts(latest, latest != self._merged)
        if self._problem.candidates.compute_cost(plan.chosen) > cost:
            self._copy_counts(latest, latest != plan.chosen)
        if is_valid(plan):
            self._incumbent.submit(plan.chosen)
        self._merged = plan.chosen.copy()
        if len(self._problem.pool.rows) > self._known_rows:
            self._start_from_incumbent()

    def _copy_counts(self, chosen: Int64Array, where: Mask) -> None:
        if where.any():
            move_towards(self.plan, np.flatnonzero(where), chosen[where])
