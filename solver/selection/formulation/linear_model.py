"""The compact linear model of a problem.

Its columns are the count of each candidate, then a signed flow on each edge, then the *unused intake* of each
vertex: what a sink there could absorb but does not. Only the clique cuts force that above zero. Each vertex
has the row

    flow out − flow in + Σ (usable amount of each outlet there) · (count of its candidate) − unused ≥ supply.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from solver.selection.formulation.inequalities import Inequalities
from solver.selection.formulation.sink_problem import SinkProblem
from solver.weights import Floats, Int64Array

# Floating-point solvers drop or misjudge numbers that are tiny beside the others. So amounts are rounded, in
# the plan's favour, to this many steps of the largest. The model is then a relaxation that they solve
# reliably.
_STEPS = 1 << 20
_LARGEST_COEFFICIENT = 16.0


@dataclass(frozen=True, eq=False)
class LinearModel:
    """Minimise `price @ x` within the inequalities and the bounds."""

    inequalities: Inequalities
    price: Floats
    lower: Floats
    upper: Floats
    vertices: int
    scale: float
    """The value of a flow's column is its amount in the problem times this."""

    @classmethod
    def from_problem(cls, problem: SinkProblem) -> Self:
        """The rows of the vertices come first. Those of the switches, the limits and the pool follow."""
        flow, candidates, size = problem.flow, problem.candidates, problem.size
        edges = len(flow.tail)
        largest = int(max(amounts.max(initial=1) for amounts in (flow.intake, flow.forward, flow.backward)))
        step = -(-largest // _STEPS)
        step_value = _LARGEST_COEFFICIENT * step / largest

        def round_up(amounts: Int64Array) -> Floats:
            return np.asarray(-(-amounts // step) * step_value, np.float64)

        forward, backward = round_up(flow.forward), round_up(flow.backward)
        vertex, edge_column = np.arange(size), size + np.arange(edges)
        values = np.concatenate([round_up(flow.usable), np.ones(edges), -np.ones(edges + size)])
        rows = np.concatenate([flow.outlets.vertex, flow.tail, flow.head, vertex])
        columns = np.concatenate([flow.outlets.candidate, edge_column, edge_column, size + edges + vertex])
        # A vertex cannot absorb more than can arrive, and a larger number could be of any magnitude.
        inflow = np.bincount(flow.head, forward, size) + np.bincount(flow.tail, backward, size)
        rhs = -np.minimum(round_up(-flow.supply), inflow)
        max_unused = inflow * candidates.available if problem.has_plain_sinks else np.zeros(size)
        model = cls(
            inequalities=Inequalities(csr_array((values, (rows, columns)), (size, 2 * size + edges)), rhs),
            price=np.append(candidates.price, np.zeros(edges + size)),
            lower=np.concatenate([np.zeros(size), -backward, np.zeros(size)]),
            upper=np.concatenate([candidates.max_count, forward, max_unused]),
            vertices=size,
            scale=step_value / step,
        )
        # An edge with a switch carries no more than its capacity times that candidate.
        switched, row = flow.switched, np.arange(len(flow.switched))
        entries = np.append(forward[switched], -np.ones(len(row)))
        positions = np.tile(row, 2), np.append(flow.switch[switched], edge_column[switched])
        switches = Inequalities(
            csr_array((entries, positions), (len(row), len(model.price))), np.zeros(len(row))
        )
        return model.with_cuts(switches).with_cuts(candidates.build_limit_rows()).with_cuts(problem.pool.rows)

    @property
    def candidate_columns(self) -> slice:
        return slice(0, self.vertices)

    @property
    def edge_columns(self) -> slice:
        return slice(self.vertices, len(self.price) - self.vertices)

    @property
    def unused_columns(self) -> slice:
        return slice(len(self.price) - self.vertices, len(self.price))

    def pad_columns(self, cuts: Inequalities) -> Inequalities:
        """Give rows over the candidates alone all the columns of the model."""
        rows, shape = cuts.matrix, (len(cuts), len(self.price))
        return Inequalities(csr_array((rows.data, rows.indices, rows.indptr), shape), cuts.rhs)

    def with_cuts(self, cuts: Inequalities) -> Self:
        return (
            replace(self, inequalities=self.inequalities.append_rows(self.pad_columns(cuts)))
            if cuts
            else self
        )


@dataclass(frozen=True, eq=False)
class RelaxedSolution:
    """An approximate solution of the relaxation, with a bound that is exactly valid.

    Every plan has a price of at least `bound`. It adds the reduced cost of each candidate that it chooses if
    that is positive, and the magnitude of it for each candidate that it omits if that is negative.
    """

    values: Floats
    duals: Floats
    reduced_cost: Floats
    bound: float
