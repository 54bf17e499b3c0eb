"""Minimum cuts of one graph at successive demands, each warm-started from the previous flow.

Any flow is a valid start, so the flow of a slightly different graph works too, and affects only the running
time.
"""

import math
from fractions import Fraction

import numpy as np

from solver.control import Deadline
from solver.flow.attack import AttackGraph
from solver.flow.kernel import Flow, create_flow, push_excess
from solver.flow.mincut import MinCut
from solver.jit.kernels import compile_kernel
from solver.weights import Floats, Int64Array, Integers, Mask

# While each capacity and all the excess together stay below `_MAX_AMOUNT`, `_UNLIMITED` acts as infinity,
# and nothing overflows.
_MAX_AMOUNT = 1 << 57
_UNLIMITED = 1 << 60
# A guess needs only the leading bits of each weight, whose sums then fit in 64 bits.
_COARSE_BITS = 20
_UNCUTTABLE = 1 << 36


class ParametricFlow:
    """A reusable flow on `graph`. The residuals of `arcs` are approximate costs, for heuristics."""

    def __init__(self, graph: AttackGraph, previous: ParametricFlow | None = None) -> None:
        self.graph, units = graph, graph.cost.units
        self._largest_cost = int(units.max(initial=1))
        self._total_importance = int(graph.importance.units.sum())
        approximate_cost = np.where(graph.cost.infinite, _UNCUTTABLE, np.maximum(truncate_bits(units), 1))
        self.arcs, self._forward = create_flow(
            graph.tail,
            graph.head,
            approximate_cost,
            approximate_cost * graph.two_way,
            np.zeros(graph.size, np.int64),
        )
        # The latest flow, with its capacities and supplies. They are `_scale` times the units of cost.
        self._flow: Flow | None = None
        self._capacity = self._supply = np.zeros(0, np.int64)
        self._scale = 1
        # The latest cut whose numbers did not fit in 64 bits.
        self._long_cut: MinCut | None = None
        self._start: Floats | None = None
        if previous and previous.graph.size == graph.size and (sent := previous._get_arc_flows()) is not None:
            self._start = np.zeros(len(self.arcs.head))
            _copy_flow(previous.arcs, sent, self.arcs, self._start)

    def cut_at(
        self, demand: Fraction, within: Mask, deadline: Deadline | None, next_demand: Fraction | None = None
    ) -> tuple[Mask, bool]:
        """The largest set X in `within` that minimises δ(X) − demand · d(X), and whether that is negative.

        `within` may only shrink from call to call. A cut at the `next_demand` will be quicker.
        """
        _, per_cost, per_importance = self.graph.get_unit_factors(demand)
        shared_scale = math.lcm(per_cost, self.graph.get_unit_factors(next_demand or demand)[1])
        suitable = [self._scale] if self._flow and self._scale % per_cost == 0 else []
        for scale in [*suitable, shared_scale, per_cost]:
            supply_per_unit = per_importance * (scale // per_cost)
            if max(self._largest_cost * scale, self._total_importance * (1 + supply_per_unit)) < _MAX_AMOUNT:
                flow = self._get_scaled_flow(scale)
                units = self.graph.importance.units.astype(np.int64)
                supply = np.where(within, units * supply_per_unit, -2 * _UNLIMITED)
                flow.balance[:] += supply - self._supply
                self._supply, side = supply, push_excess(flow, deadline)
                return side, bool(flow.balance[side].any())
        self._long_cut = self.graph.cut_at(demand, ~within, start=self._long_cut, deadline=deadline)
        return self._long_cut.side, self._long_cut.shortfall > 0

    def _get_scaled_flow(self, scale: int) -> Flow:
        """Return the latest flow, rescaled to `scale`."""
        if self._flow and scale == self._scale:
            return self._flow
        graph, sent = self.graph, self._get_arc_flows()
        capacity = np.where(graph.cost.infinite, _UNLIMITED, np.asarray(graph.cost.units, np.int64) * scale)
        self._capacity = np.empty_like(self.arcs.residual)
        self._capacity[self._forward] = capacity
        self._capacity[self.arcs.mate[self._forward]] = capacity * graph.two_way
        self._scale, self._supply = scale, np.zeros(graph.size, np.int64)
        self._flow = self.arcs._replace(residual=self._capacity.copy(), balance=self._supply.copy())
        if sent is not None and np.abs(sent).sum() * scale < _MAX_AMOUNT:
            _resume_flow(self._flow, self._capacity, sent, scale)
        return self._flow

    def _get_arc_flows(self) -> Floats | None:
        """The flow on each arc, in units of cost."""
        return self._start if self._flow is None else (self._capacity - self._flow.residual) / self._scale


def truncate_bits(units: Integers) -> Int64Array:
    """Return the leading bits of `units`, all shifted by the same amount."""
    return (units >> max(0, int(units.max(initial=0)).bit_length() - _COARSE_BITS)).astype(
        np.int64, copy=False
    )


@compile_kernel
def _resume_flow(flow: Flow, capacity: Int64Array, sent: Floats, scale: int) -> None:
    """Send as much of each arc's last flow as fits."""
    for arc in range(len(sent)):
        if sent[arc] > 0:
            back, amount = flow.mate[arc], min(round(sent[arc] * scale), capacity[arc])
            flow.residual[arc] -= amount
            flow.residual[back] += amount
            flow.balance[flow.head[arc]] += amount
            flow.balance[flow.head[back]] -= amount


@compile_kernel
def _copy_flow(old: Flow, old_sent: Floats, new: Flow, sent: Floats) -> None:
    """Copy the flow between each two vertices that are still joined."""
    towards = np.zeros(len(new.balance))
    for vertex in range(len(towards)):
        for arc in range(old.first[vertex], old.first[vertex + 1]):
            towards[old.head[arc]] += old_sent[arc]
        for arc in range(new.first[vertex], new.first[vertex + 1]):
            # Of two one-way edges in opposite directions, only one can carry it.
            if new.residual[arc if towards[new.head[arc]] > 0 else new.mate[arc]] > 0:
                sent[arc] = towards[new.head[arc]]
        for arc in range(old.first[vertex], old.first[vertex + 1]):
            towards[old.head[arc]] = 0
