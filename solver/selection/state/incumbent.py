"""What the tasks of one run share: the best plan and the best bound."""

import math
import threading
from fractions import Fraction
from typing import Self

import numpy as np

from solver.selection.formulation.repair import RepairFailedError, repair_solution
from solver.selection.formulation.sink_problem import SinkProblem
from solver.weights import Counts, Indices, Int64Array

FLOAT_MARGIN = 1e-9
"""A bound summed in floats is lowered by this share of its terms, far more than their rounding errors."""


class Incumbent:
    """The cheapest valid plan seen for a problem, and a cost that no plan is below.

    The incumbent of a component passes each gain on to the incumbent of the whole problem. Under limits,
    there may be no plan at first. The cost is then above that of any plan, and a bound that reaches it proves
    that there is none.
    """

    def __init__(self, problem: SinkProblem, chosen: Counts | None, bound: int = 0) -> None:
        self.problem = problem
        self.has_plan = chosen is not None
        self.chosen = np.zeros(problem.size, np.int64) if chosen is None else chosen.astype(np.int64)
        self.cost = problem.candidates.ceiling if chosen is None else problem.candidates.compute_cost(chosen)
        self.bound = bound
        self.infeasible_start: Int64Array | None = None
        """A cheap plan that is not valid, but likely to be close to one that is."""
        self.fallback: Int64Array | None = None
        """A plan to submit if the method is stopped before it has one of its own."""
        self._lock = threading.RLock()
        self._parent: Incumbent | None = None
        self._vertices_in_parent = np.arange(0)
        self._original: Incumbent | None = None

    def create_equivalent(self, problem: SinkProblem, chosen: Counts, bound: int) -> Self:
        """The incumbent of a problem on the same vertices, whose plans and bounds hold for this one too."""
        equivalent = type(self)(problem, chosen, bound)
        equivalent._lock, equivalent._original = self._lock, self
        equivalent._update_original()
        return equivalent

    def _update_original(self) -> None:
        root = self._parent or self
        if original := root._original:
            if root.cost < original.cost:
                original.chosen, original.cost = root.chosen.copy(), root.cost
            original.raise_bound(root.bound)

    def create_for_component(self, problem: SinkProblem, vertices: Indices, bound: int) -> Self:
        """`bound` is the share of this incumbent's bound that belongs to the component."""
        part = type(self)(problem, self.chosen[vertices], bound)
        part.infeasible_start = None if self.infeasible_start is None else self.infeasible_start[vertices]
        part._lock, part._parent, part._vertices_in_parent = self._lock, self, vertices
        return part

    @property
    def is_proven(self) -> bool:
        return self.bound >= self.cost

    def get_snapshot(self) -> tuple[Int64Array, int, int]:
        """The plan, its cost and the bound, all of one moment."""
        with self._lock:
            return self.chosen.copy(), self.cost, self.bound

    def submit(self, chosen: Counts, *, is_checked: bool = False) -> None:
        """Take a plan that keeps the flow and the service, unless it costs more than the best.

        The lazy constraints are checked here, unless that `is_checked` already. A plan that breaks one adds
        its rows to the pool, and competes with what it costs after a repair.
        """
        candidates = self.problem.candidates
        if candidates.compute_cost(chosen) > self.cost:
            return
        try:
            chosen = (
                chosen.astype(np.int64)
                if is_checked
                else repair_solution(candidates, chosen, self.problem.pool.find_violated_rows)
            )
        except RepairFailedError:
            return
        if is_checked and candidates.has_limits and candidates.find_violated_rows(chosen):
            return
        cost = candidates.compute_cost(chosen)
        with self._lock:
            if cost <= self.cost:
                if self._parent:
                    self._parent.chosen[self._vertices_in_parent] = chosen
                    self._parent.cost += cost - self.cost
                self.chosen, self.cost, self.has_plan = chosen, cost, True
                self._update_original()

    def raise_bound(self, bound: int) -> None:
        """Note that no plan is cheaper than both `bound` and the best plan."""
        with self._lock:
            gain = min(bound, self.cost) - self.bound
            if gain > 0:
                self.bound += gain
                if self._parent:
                    self._parent.bound += gain
                self._update_original()


def round_bound_up(price: float, unit: int) -> int:
    """Turn a bound that was computed in floats into the least whole cost that it does not rule out."""
    return math.ceil(Fraction(max(0.0, price) * (1 - FLOAT_MARGIN)) * unit)
