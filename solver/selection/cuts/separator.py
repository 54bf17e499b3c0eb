"""The interface of every separator."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from solver.flow.kernel import Flow
from solver.selection.formulation.inequalities import Inequalities
from solver.selection.formulation.linear_model import LinearModel, RelaxedSolution
from solver.selection.formulation.sink_problem import SinkProblem
from solver.selection.state.run import RunSettings
from solver.weights import Floats, Indices


class Arcs(NamedTuple):
    """Both directions of each edge of the flow. An arc's flow is its `sign` times the model's `column`."""

    graph: Flow
    tail: Indices
    column: Indices
    sign: Floats

    @classmethod
    def from_problem(cls, problem: SinkProblem) -> Self:
        graph, forward_arc = problem.flow.create_empty_flow()
        column, sign = np.empty(len(graph.mate), np.intp), np.full(len(graph.mate), -1.0)
        column[forward_arc] = column[graph.mate[forward_arc]] = problem.size + np.arange(len(forward_arc))
        sign[forward_arc] = 1
        return cls(graph, graph.head[graph.mate].astype(np.intp), column, sign)


@dataclass(frozen=True)
class SeparationRound:
    """What a separator is given. `model` is the compact model, without cuts, and `number` counts from 0."""

    number: int
    problem: SinkProblem
    model: LinearModel
    arcs: Arcs
    relaxed: RelaxedSolution
    rng: np.random.Generator
    run: RunSettings
    smoothed_values: Floats
    """An exponential moving average of the candidates' values over the rounds."""

    @property
    def candidate_values(self) -> Floats:
        return self.relaxed.values[self.model.candidate_columns]


class Cuts(NamedTuple):
    """Rows over the candidates or over all columns of the model, and the estimated seconds spent on them."""

    rows: Inequalities
    work: float


class Separator(NamedTuple):
    name: str
    supports: Callable[[SinkProblem], bool]
    separate: Callable[[SeparationRound], Cuts]


def has_flow_to_plain_sinks(problem: SinkProblem) -> bool:
    return problem.flow.total_supply > 0 and problem.has_plain_sinks
