"""Exact answers from a floating-point MILP solver.

HiGHS works on a relaxation, and is asked only for plans that beat the incumbent. Each plan that it finds is
checked exactly. HiGHS has no lazy constraints that work, so a plan that fails the check, or is not really
cheaper, is ruled out by a new row, and its search begins again.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from solver.control import Deadline
from solver.network import split_connected_sets
from solver.selection.bounds.highs_runner import Options, run_in_process, run_in_subprocess
from solver.selection.formulation.inequalities import Inequalities
from solver.selection.formulation.linear_model import LinearModel
from solver.selection.formulation.sink_problem import SinkProblem
from solver.selection.state.incumbent import Incumbent
from solver.weights import Int64Array

# Costs are rounded down to this many steps of the incumbent's cost, well within HiGHS's tolerances.
_COST_STEPS = 1 << 22
# A bound of HiGHS's is lowered by this many steps before it is rounded up.
_BOUND_TOLERANCE = 0.01
_OPTIMUM_TOLERANCE = 1e-6
# Each plan that ties with the incumbent to within a step takes a new search, and there may be countless ones.
_MAX_TIES = 100


def prove_optimality(
    incumbent: Incumbent,
    model: LinearModel,
    options: Options,
    deadline: Deadline,
    max_in_process_entries: int,
) -> Iterator[None]:
    """Improve the incumbent until it is proven, or until a limit in `options` ends the search.

    This yields before each search after the first, so that the caller can let other tasks work.

    The model may leave out any plan that is no cheaper than the incumbent. If it has more entries than
    `max_in_process_entries`, HiGHS runs in a subprocess, which is slow to start but can be stopped at
    once.
    """
    model, ties = _add_known_rows(model, incumbent.problem), 0
    run_highs = (
        run_in_process if model.inequalities.matrix.nnz <= max_in_process_entries else run_in_subprocess
    )
    while not incumbent.is_proven and ties < _MAX_TIES:
        attempt = _Attempt(incumbent)
        run_highs(attempt.apply_costs(model), options, attempt.handle_message, deadline)
        if incumbent.is_proven or attempt.last_plan is None or not attempt.finished:
            return
        rows = attempt.violated_rows
        if not rows:
            if not incumbent.problem.candidates.is_binary:
                return
            # Neither this plan, which is known now, nor any plan with all its devices can beat the incumbent.
            devices = np.flatnonzero(attempt.last_plan * incumbent.problem.candidates.devices)
            rows = Inequalities.from_no_good(devices, model.vertices)
            ties += 1
        model = model.with_cuts(rows)
        yield


def _add_known_rows(model: LinearModel, problem: SinkProblem) -> LinearModel:
    """Add the rows that HiGHS would otherwise break one by one, each at the cost of a new search."""
    model = model.with_cuts(problem.pool.rows) if problem.pool.constraints else model
    if problem.cover and not problem.cover.model.has_relays:
        model = model.with_cuts(problem.cover.client_rows)
    if service := problem.service:
        model = model.with_cuts(service.build_sensor_rows(np.flatnonzero(service.clients)))
        if service.rule.is_capacitated and service.clients.any():
            groups = split_connected_sets(np.ones(problem.size, bool), *service.rule.mesh.get_arcs())
            linked_groups = [
                group[service.clients[group]] for group in groups if service.clients[group].any()
            ]
            model = model.with_cuts(service.build_set_rows(linked_groups))
    return model


class _Attempt:
    """One search of HiGHS's, on costs that are rounded down to whole steps."""

    def __init__(self, incumbent: Incumbent) -> None:
        candidates = incumbent.problem.candidates
        self._incumbent, self._cost_to_beat = incumbent, incumbent.cost
        self._step = -(-self._cost_to_beat // _COST_STEPS)
        self._affordable = candidates.available & (candidates.cost < self._cost_to_beat)
        self._steps = (np.where(self._affordable, candidates.cost, 0) // self._step).astype(np.float64)
        self._cutoff = (self._cost_to_beat - 1) // self._step + 0.5
        self.last_plan: Int64Array | None = None
        self.violated_rows = Inequalities.create_empty(incumbent.problem.size)
        self.finished = False
        """Whether HiGHS proved `last_plan` the best of its model."""

    def apply_costs(self, model: LinearModel) -> LinearModel:
        """The model with the rounded costs, and without the plans that do not beat the incumbent."""
        price, upper = model.price.copy(), model.upper.copy()
        price[model.candidate_columns] = self._steps
        upper[model.candidate_columns] *= self._affordable
        # The cutoff is a row, since a proof should not rest on how HiGHS treats an objective bound.
        cheaper = Inequalities(csr_array(-self._steps[None] / self._cutoff), np.array([-1.0]))
        return replace(model.with_cuts(cheaper), price=price, upper=upper)

    def handle_message(self, message: Int64Array | float) -> None:
        if isinstance(message, np.ndarray):
            self._handle_solution(message)
        elif message > -math.inf:
            self._handle_bound(message)

    def _handle_solution(self, chosen: Int64Array) -> None:
        if self.last_plan is not None and np.array_equal(chosen, self.last_plan):
            return
        self.last_plan, rows = chosen, self._incumbent.problem.find_violated_rows(chosen)
        self.violated_rows = self.violated_rows.append_rows(rows)
        if not rows:
            self._incumbent.submit(chosen, is_checked=True)

    def _handle_bound(self, bound: float) -> None:
        min_steps = math.ceil(min(bound, self._cutoff) - _BOUND_TOLERANCE)
        self._incumbent.raise_bound(min(self._cost_to_beat, min_steps * self._step))
        if self.last_plan is not None:
            self.finished = bound + 1 > float(self._steps @ self.last_plan) * (1 - _OPTIMUM_TOLERANCE)
