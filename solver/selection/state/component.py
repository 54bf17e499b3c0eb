"""The independent components of a problem, and what the tasks that work on one of them share."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from solver.selection.formulation.constraint import Groups, Part
from solver.selection.formulation.linear_model import LinearModel, RelaxedSolution
from solver.selection.state.incumbent import FLOAT_MARGIN, Incumbent
from solver.selection.state.knapsack import compute_knapsack_bounds
from solver.weights import Floats, sum_by_group

OMITTED, CHOSEN = 0, 1
"""The columns of `Component.penalties`."""


@dataclass
class Component:
    """A component's incumbent, its best relaxation so far, and the model of that with its cuts."""

    incumbent: Incumbent
    model: LinearModel
    relaxed: RelaxedSolution

    @classmethod
    def from_incumbent(cls, incumbent: Incumbent) -> Self:
        """Start from the knapsack's dual: the price per unit of the last candidate that the supply needs."""
        problem, model = incumbent.problem, LinearModel.from_problem(incumbent.problem)
        intake, duals = problem.flow.intake, np.zeros(len(model.inequalities))
        order = np.argsort(np.where(intake, problem.price_per_unit, np.inf))
        last = order[
            min(np.searchsorted(np.cumsum(intake[order]), problem.flow.supply.sum()), len(order) - 1)
        ]
        if intake[last]:
            duals[: problem.size] = problem.price_per_unit[last] / model.scale
        return cls(incumbent, model, RelaxedSolution(np.zeros(len(model.price)), duals, model.price, 0))

    @property
    def sink_price(self) -> float:
        """The mean price of a chosen device."""
        incumbent = self.incumbent
        if not incumbent.has_plan:
            return 1.0
        count = max(1, int(incumbent.chosen[incumbent.problem.candidates.devices].sum()))
        return max(FLOAT_MARGIN, incumbent.cost / incumbent.problem.candidates.price_unit / count)

    @property
    def gap(self) -> float:
        """How far above the relaxation's bound a plan can be priced, and still beat the incumbent."""
        return self._compute_gap(self.relaxed)

    def compute_penalties(self) -> Floats:
        """For each candidate, what omitting it and what choosing it add to the bound, as shares of the gap.

        A plan whose penalties add up to more than 1 cannot beat the incumbent.
        """
        relaxed = self.relaxed  # Read once, since another thread may replace it.
        reduced = (
            relaxed.reduced_cost[self.model.candidate_columns] * self.incumbent.problem.candidates.available
        )
        gap = max(self._compute_gap(relaxed), 0) + FLOAT_MARGIN
        return np.maximum(np.column_stack([-reduced, reduced]), 0) / gap

    def with_fixed_candidates(self) -> LinearModel:
        """The model after reduced-cost fixing. It keeps every plan that beats the incumbent."""
        model, penalties = self.model, self.compute_penalties()
        lower, upper = model.lower.copy(), model.upper.copy()
        lower[model.candidate_columns][penalties[:, OMITTED] > 1] = 1
        upper[model.candidate_columns][penalties[:, CHOSEN] > 1] = 0
        return replace(model, lower=lower, upper=upper)

    def _compute_gap(self, relaxed: RelaxedSolution) -> float:
        to_beat = (self.incumbent.cost - 1) / self.incumbent.problem.candidates.price_unit
        return to_beat * (1 + FLOAT_MARGIN) - relaxed.bound


def iter_open_components(incumbent: Incumbent) -> Iterator[Incumbent]:
    """An incumbent for each component that its knapsack bound does not prove, smallest first.

    Without a plan, the problem is not split.
    """
    problem = incumbent.problem
    if not incumbent.has_plan:
        yield incumbent
        return
    (count, component), bounds = problem.components, compute_knapsack_bounds(problem)
    # The pool may have gained rows since the first bound. Each component's gains are added to this sum.
    incumbent.raise_bound(sum(bounds))
    costs = sum_by_group(problem.candidates.cost * incumbent.chosen, component, count).tolist()
    members, number = Groups(component, count), np.zeros(problem.size, np.intp)
    for label in np.argsort(np.bincount(component), kind="stable").tolist():
        if bounds[label] < costs[label]:
            vertices = members.get_items(np.array([label]))
            number[vertices] = np.arange(len(vertices))
            yield incumbent.create_for_component(
                problem.restrict_to(Part(vertices, number)), vertices, bounds[label]
            )
