"""Exact selection on a graph of small treewidth, by eliminating one vertex at a time.

The eliminated vertices form connected *regions*. The rest of the graph sees a region only through its
boundary, so only the Pareto-optimal plans of a region are kept (see `pareto.py`). The work grows
exponentially with the width of the boundaries, and only linearly with the size of the graph. Only the flow
constraint is seen here.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solver.selection.elimination.pareto import OUT_OF_RESOURCES, Choices, Step, combine_tables
from solver.selection.formulation.sink_problem import SinkProblem
from solver.selection.state.component import CHOSEN
from solver.selection.state.run import RunSettings
from solver.weights import Floats, Int64Array, Integers, Mask

# The pairs of plans in one step, and the entries of its tables. Higher limits take more memory.
_MAX_CHOICES = 1_000_000
_MAX_ENTRIES = 1 << 23
# Sums of costs and tolerances below these limits fit in 64 bits.
_COST_BITS = 55
_MAX_TOLERANCE = 1 << 56
_WORK_PER_CHOICE = 30


class WorkLimitExceededError(Exception):
    """There are too many partial plans for the memory or for the allowed work."""


class Effort(NamedTuple):
    """The operations that an attempt may take, and how many plans a region without a boundary may keep.

    When a region has too many plans, tables that differ by at most a tolerance count as equal, and only one
    of them is kept. The kept plans are still real ones, so the result is a valid plan, though perhaps not the
    cheapest. If the attempt is `optimistic`, each kept table is also lowered by the tolerance. It is then at
    least as good as every table that it replaced, so the result is a lower bound, though perhaps not a plan.
    """

    work: int
    breadth: int = _MAX_ENTRIES
    optimistic: bool = False


@dataclass(frozen=True, eq=False)
class _History:
    """The choices by which a region's plans came from those of its two `parts` and from `vertex`."""

    vertex: int | None
    parts: tuple[_History | None, _History | None]
    choices: Choices


@dataclass(frozen=True, eq=False)
class _Region:
    """`boundary` maps each vertex, in the order of its bit, to the capacity from the region into it."""

    boundary: dict[int, int]
    # These have one item for each partial plan, cheapest first.
    tables: Int64Array
    cost: Integers
    penalty: Floats
    history: _History | None


_EMPTY_REGION = _Region({}, np.zeros((1, 1), np.int64), np.zeros(1, np.int64), np.zeros(1), None)
_NO_EDGE = (0, 0)


class Elimination:
    """One attempt. It stays `exact` unless it needs a tolerance.

    `penalties` are those of `Component.penalties`. Plans whose penalties add up to more than 1 are left out.
    """

    def __init__(
        self, problem: SinkProblem, order: list[int], penalties: Floats, effort: Effort, run: RunSettings
    ) -> None:
        flow, self._cost, self._available = (
            problem.flow,
            problem.candidates.cost,
            problem.candidates.available,
        )
        if effort.optimistic:
            # A lowered table stands for other plans too, so the sum of its own penalties proves nothing.
            self._available = self._available & (penalties[:, CHOSEN] <= 1)
            penalties = np.zeros_like(penalties)
        self._order, self._penalties, self._effort, self._run = order, penalties, effort, run
        self.exact, self.finished, self.work_done = True, False, 0
        mean_intake = int(flow.intake[self._available].sum()) / max(1, int(self._available.sum()))
        self._first_tolerance = 1 + int(mean_intake * run.parameters.elimination.first_tolerance)
        self._rank = np.argsort(order).tolist()
        self._supply, self._arriving = flow.supply.tolist(), (flow.supply + flow.inflow).tolist()

        # The kernel compares costs in 64 bits. Longer ones are shortened, and a sink on the boundary is then
        # priced a little higher, so that no plan counts as dominated by mistake.
        total = int(self._cost[self._available].sum())
        self._shift = max(0, total.bit_length() - _COST_BITS)
        sink_cost = (self._cost >> self._shift) + (2 if self._shift else 0)
        self._boundary_cost = np.where(self._available, sink_cost, (total >> self._shift) + 2).tolist()

        # Each vertex has its edges to later vertices, as the capacities out and back.
        self._edges: list[dict[int, tuple[int, int]]] = [{} for _ in order]
        columns = (flow.tail, flow.head, flow.forward, flow.backward)
        for tail, head, forward, backward in zip(*(column.tolist() for column in columns), strict=True):
            if self._rank[head] < self._rank[tail]:
                tail, head, forward, backward = head, tail, backward, forward
            out, back = self._edges[tail].get(head, _NO_EDGE)
            self._edges[tail][head] = out + forward, back + backward

    def find_cheapest(self) -> Mask | None:
        """The cheapest plan, or None if the penalties rule out all. Raises `WorkLimitExceededError`."""
        # A region waits for the first vertex of its boundary to be eliminated.
        waiting_for: dict[int, list[_Region]] = {}
        sinks = np.zeros(len(self._order), bool)
        for vertex in self._order:
            regions = sorted(
                waiting_for.pop(vertex, []), key=lambda each: (len(each.boundary), len(each.cost))
            )
            while len(regions) > 2:
                regions[:2] = [self._join_regions(regions[0], regions[1], None)]
            first, second, *_ = *regions, _EMPTY_REGION, _EMPTY_REGION
            region = self._join_regions(first, second, vertex)
            if len(region.cost) == 0:
                self.finished = True
                return None
            if region.boundary:
                waiting_for.setdefault(next(reversed(region.boundary)), []).append(region)
            else:
                sinks[_trace_sinks(region.history)] = True
        self.finished = True
        return sinks

    def _join_regions(self, first: _Region, second: _Region, vertex: int | None) -> _Region:
        """Join two regions, and eliminate the vertex if one is given."""
        edges = {} if vertex is None else self._edges[vertex]
        last_first = sorted(
            {*first.boundary, *second.boundary, *edges} - {vertex}, key=self._rank.__getitem__, reverse=True
        )
        boundary = {
            other: first.boundary.get(other, 0)
            + second.boundary.get(other, 0)
            + edges.get(other, _NO_EDGE)[0]
            for other in last_first
        }
        choices, cost, penalty = self._list_choices(first, second, vertex)
        tables, retained = self._filter_pareto_optimal(
            first, second, self._build_step(first, second, vertex, boundary), choices
        )
        history = _History(
            vertex, (first.history, second.history), Choices(*(each[retained] for each in choices))
        )
        return _Region(boundary, tables, cost[retained], penalty[retained], history)

    def _filter_pareto_optimal(
        self, first: _Region, second: _Region, step: Step, choices: Choices
    ) -> tuple[Int64Array, Int64Array]:
        """The tables that are kept and the numbers of their choices. The tolerance doubles until they fit."""
        width, stop_flag, tolerance = 1 << len(step.sink_cost), self._run.stop_flag, 0
        max_plans = 2 + min(
            len(choices.cost), _MAX_ENTRIES // width, self._effort.breadth // math.isqrt(width)
        )
        tables, retained = np.empty((max_plans, width), np.int64), np.empty(max_plans, np.int64)
        self.work_done += _WORK_PER_CHOICE * len(choices.cost)
        while (work_left := self._effort.work - self.work_done) >= 0 and tolerance < _MAX_TOLERANCE:
            count, work = combine_tables(
                first.tables, second.tables, step, choices, tables, retained, tolerance, work_left, stop_flag
            )
            self.work_done += work
            if stop_flag[0]:
                self._run.deadline.raise_if_stopped()
            if count != OUT_OF_RESOURCES:
                if self._effort.optimistic:
                    tables[:count, 1:] -= tolerance
                return tables[:count].copy(), retained[:count]
            self.exact, tolerance = False, max(2 * tolerance, self._first_tolerance)
        raise WorkLimitExceededError

    def _list_choices(
        self, first: _Region, second: _Region, vertex: int | None
    ) -> tuple[Choices, Integers, Floats]:
        """The choices that the penalties allow, with their exact costs and their penalties."""
        if len(first.cost) * len(second.cost) > _MAX_CHOICES:
            raise WorkLimitExceededError
        penalty = np.add.outer(first.penalty, second.penalty)[:, :, None]
        if vertex is not None:
            options = 2 if self._available[vertex] else 1
            penalty = penalty + self._penalties[vertex, :options]
        allowed = penalty <= 1
        first_plan, second_plan, is_sink = allowed.nonzero()
        cost = first.cost[first_plan] + second.cost[second_plan]
        if vertex is not None:
            cost = cost + is_sink * self._cost[vertex : vertex + 1]
        order = cost.argsort(kind="stable")
        cost = cost[order]
        choices = Choices(
            first_plan[order], second_plan[order], is_sink[order], (cost >> self._shift).astype(np.int64)
        )
        return choices, cost, penalty[allowed][order]

    def _build_step(
        self, first: _Region, second: _Region, vertex: int | None, boundary: dict[int, int]
    ) -> Step:
        scope = [*boundary] if vertex is None else [*boundary, vertex]
        edges = {} if vertex is None else self._edges[vertex]

        def get_region_bits(region: _Region) -> Int64Array:
            bit_of = {other: 1 << index for index, other in enumerate(region.boundary)}
            return np.array([bit_of.get(other, 0) for other in scope], np.int64)

        return Step(
            eliminates=vertex is not None,
            supply=0 if vertex is None else self._supply[vertex],
            first_bit=get_region_bits(first),
            second_bit=get_region_bits(second),
            capacity_from_eliminated=np.array([edges.get(other, _NO_EDGE)[0] for other in scope], np.int64),
            capacity_to_eliminated=np.array([edges.get(other, _NO_EDGE)[1] for other in scope], np.int64),
            outside_deficit=np.array(
                [max(0, self._arriving[other] - from_region) for other, from_region in boundary.items()],
                np.int64,
            ),
            sink_cost=np.array([self._boundary_cost[other] for other in boundary], np.int64),
        )


def _trace_sinks(history: _History | None) -> list[int]:
    """Follow the first plan of a region back through the regions that it was made from."""
    sinks, pending = [], [(history, 0)]
    while pending:
        history, plan = pending.pop()
        if history is not None:
            choices = history.choices
            if history.vertex is not None and choices.is_sink[plan]:
                sinks.append(history.vertex)
            pending += zip(history.parts, (choices.first_plan[plan], choices.second_plan[plan]), strict=True)
    return sinks
