"""Presolve: from a problem in exact numbers to a smaller one in 64-bit integers, and back."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Self

import numpy as np

from solver.flow.ordering import compute_locality_order
from solver.selection.formulation.constraint import Part
from solver.selection.formulation.row_pool import RowPool
from solver.selection.formulation.sink_problem import SinkProblem
from solver.weights import Counts, Indices, Int64Array, Mask, Weights


@dataclass(frozen=True, eq=False)
class Reduction:
    """A presolved problem, and how its candidates map to the caller's *items*, such as the sensors.

    `vertex` gives each item's vertex in the `problem`, or -1 if presolve removed it. The `fixed` items are in
    every plan, and cost `fixed_cost` together.
    """

    problem: SinkProblem
    vertex: Indices
    fixed: Mask
    fixed_cost: Fraction
    cost_unit: Fraction

    @classmethod
    def from_problem(cls, exact: SinkProblem, vertex: Indices, fixed: Mask, cost: Weights) -> Self:
        """Presolve a problem whose candidates cost the units of `cost`. The other arguments go by item.

        An item's `vertex` may be -1, for none.
        """
        candidates, pool = exact.candidates, exact.pool
        flow, is_rounded = exact.flow.to_int64(candidates.max_count)
        flow = flow.tighten_capacities()
        if is_rounded:
            # The rounded flow asks too little, so the exact one has the last word on each plan.
            pool = RowPool(pool.rows, [*pool.constraints, exact.flow])
        if not (exact.service or pool.constraints or pool.rows) and exact.has_independent_candidates:
            candidates = replace(candidates, max_count=np.where(flow.intake > 0, candidates.max_count, 0))
            flow = replace(
                flow, outlets=flow.outlets.select_entries(candidates.available[flow.outlets.candidate])
            )
        common_factor = math.gcd(*np.unique(candidates.cost[candidates.devices]).tolist()) or 1
        problem = SinkProblem(
            replace(candidates, cost=candidates.cost // common_factor), flow, exact.service, pool
        )
        part = _find_relevant_vertices(problem)
        cost_unit = Fraction(common_factor, cost.denominator)
        return cls(
            problem.restrict_to(part),
            np.append(part.number, -1)[vertex],
            fixed,
            cost.sum_finite(fixed),
            cost_unit,
        )

    def to_item_counts(self, chosen: Counts) -> Int64Array:
        """How many of each item a plan of the problem has."""
        return np.asarray(np.append(chosen, 0)[self.vertex] + self.fixed, np.int64)

    def to_candidate_mask(self, items: Mask) -> Mask:
        """The available candidates that these items are."""
        return np.isin(np.arange(self.problem.size), self.vertex[items]) & self.problem.candidates.available

    def to_original_cost(self, units: int) -> Fraction:
        """A cost in the problem, in the caller's terms and with the fixed items."""
        return self.fixed_cost + units * self.cost_unit


def _find_relevant_vertices(problem: SinkProblem) -> Part:
    """The vertices that have a candidate or bear on another vertex, with neighbours close in memory."""
    one, other = problem.coupled_pairs
    relevant = problem.candidates.available | (problem.flow.supply > 0)
    relevant[one] = relevant[other] = True
    order = compute_locality_order(problem.size, *problem.neighbours)
    vertices = order[relevant[order]]
    number = np.full(problem.size, -1)
    number[vertices] = np.arange(len(vertices))
    return Part(vertices, number)
