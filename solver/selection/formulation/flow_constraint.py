"""The required persistence α, as a flow.

The persistence is at least α exactly when each sensor can send α times its importance to the sinks, with the
attack costs as capacities. The *deficit* of a set of vertices is its supply less the capacity of the edges
that leave it. The chosen candidates must absorb at least that much inside the set.
"""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from solver.control import Deadline
from solver.flow.attack import AttackGraph
from solver.flow.kernel import Flow, create_flow
from solver.flow.mincut import find_min_cut, find_smallest_min_cut
from solver.network import split_connected_sets
from solver.selection.formulation.constraint import Groups, Part
from solver.selection.formulation.inequalities import Inequalities, build_membership
from solver.weights import (
    Counts,
    Indices,
    Int32Array,
    Int64Array,
    Integers,
    Mask,
    Weights,
    multiply_exact,
    sum_by_group,
)

# Sums of amounts that fit in this many bits cannot overflow in the kernels.
_SAFE_BITS = 59
# Each round carries a lowered capacity one edge further, and takes a pass over all the edges.
_TIGHTENING_ROUNDS = 3
ALWAYS_ON = -1


class Outlets(NamedTuple):
    """Where flow can leave the graph: each chosen `candidate` absorbs up to `amount` at `vertex`."""

    candidate: Indices
    vertex: Indices
    amount: Integers

    def select_entries(self, entries: Mask | Indices) -> Self:
        return type(self)(self.candidate[entries], self.vertex[entries], self.amount[entries])


@dataclass(frozen=True, eq=False)
class FlowConstraint:
    """All the supply must flow to the outlets of the chosen candidates.

    An edge carries up to `forward` from its tail to its head, or up to `backward` the other way. A vertex
    with negative supply absorbs that much for free, as the neighbour of a required sink does. An edge with a
    `switch` is one-way, and carries flow only if that candidate is chosen, as the way through a repeater
    does.
    """

    tail: Indices
    head: Indices
    forward: Integers
    backward: Integers
    supply: Integers
    outlets: Outlets
    switch: Indices
    is_binary: bool = True
    """Whether no candidate can be chosen twice."""

    @classmethod
    def from_graph(
        cls, graph: AttackGraph, alpha: Fraction, candidate: Indices, vertex: Indices, absorbed: Weights
    ) -> Self:
        """Scale all amounts to exact integers. `absorbed` is the attack cost of each outlet."""
        edges, costs = len(graph.tail), Weights.concatenate(graph.cost, absorbed)
        _, per_cost, per_importance = replace(graph, cost=costs).get_unit_factors(alpha)
        supply, capacity = (
            multiply_exact(graph.importance.units, per_importance),
            multiply_exact(costs.units, per_cost),
        )
        total = int(supply.sum())
        fits = (total + 1) * (len(capacity) + 1) < 2**_SAFE_BITS and capacity.dtype != object
        supply, capacity = (amounts.astype(np.int64 if fits else object) for amounts in (supply, capacity))
        # Nothing carries more than all the supply, so one unit more is as good as no limit.
        capacity[costs.infinite | (capacity > total)] = total + 1
        forward, outlets = capacity[:edges], Outlets(candidate, vertex, capacity[edges:])
        backward, switch = np.where(graph.two_way, forward, 0), np.full(edges, ALWAYS_ON)
        return cls(graph.tail, graph.head, forward, backward, supply, outlets, switch)

    @property
    def size(self) -> int:
        return len(self.supply)

    @cached_property
    def total_supply(self) -> int:
        """The sum of the positive supplies."""
        return int(np.maximum(self.supply, 0).sum())

    @cached_property
    def inflow(self) -> Integers:
        """The capacity into each vertex."""
        return sum_by_group(self.forward, self.head, self.size) + sum_by_group(
            self.backward, self.tail, self.size
        )

    @property
    def outflow(self) -> Integers:
        """The capacity out of each vertex."""
        return sum_by_group(self.forward, self.tail, self.size) + sum_by_group(
            self.backward, self.head, self.size
        )

    @cached_property
    def arriving(self) -> Integers:
        """The most that could have to be absorbed at each vertex."""
        return np.asarray(np.clip(self.supply + self.inflow, 0, self.total_supply))

    @cached_property
    def usable(self) -> Integers:
        """The most that each outlet could have to absorb."""
        return np.asarray(np.minimum(self.outlets.amount, self.arriving[self.outlets.vertex]))

    @cached_property
    def intake(self) -> Int64Array:
        """The paper's L(v): the most that each candidate could have to absorb."""
        return np.asarray(
            np.minimum(sum_by_group(self.usable, self.outlets.candidate, self.size), self.total_supply)
        )

    @cached_property
    def has_plain_sinks(self) -> bool:
        """Whether each candidate absorbs any amount at its own vertex, as in the paper."""
        candidate, vertex, amount = self.outlets
        return bool(
            (candidate == vertex).all() and (amount > self.total_supply).all() and not len(self.switched)
        )

    @cached_property
    def switched(self) -> Indices:
        """The edges that have a switch. The relaxations and the cuts may take them all to be on."""
        return np.flatnonzero(self.switch != ALWAYS_ON)

    def get_active_capacities(self, chosen: Counts) -> Integers:
        """The forward capacities, without the edges that are switched off."""
        return np.where((self.switch == ALWAYS_ON) | (chosen[self.switch] > 0), self.forward, 0)

    def compute_balance(self, chosen: Counts) -> Integers:
        """The supply of each vertex, less what the chosen candidates can absorb there."""
        candidate, vertex, amount = self.outlets
        return self.supply - sum_by_group(amount * chosen[candidate].astype(amount.dtype), vertex, self.size)

    def create_empty_flow(self) -> tuple[Flow, Int32Array]:
        """A flow of nothing with no candidate chosen, and the forward arc of each edge."""
        return create_flow(self.tail, self.head, self.forward, self.backward, self.supply)

    def compute_deficits(self, label: Indices, count: int) -> Integers:
        """The deficit of each of the `count` labelled sets."""
        tail, head = label[self.tail], label[self.head]
        crossing = tail != head
        leaving = sum_by_group(self.forward * crossing, tail, count) + sum_by_group(
            self.backward * crossing, head, count
        )
        return np.asarray(sum_by_group(self.supply, label, count) - leaving)

    def find_deficient_sets(self, chosen: Counts, deadline: Deadline | None = None) -> list[Indices]:
        """Return disjoint sets whose deficit exceeds what `chosen` absorbs in them."""
        if not self.total_supply:
            return []
        forward = self.get_active_capacities(chosen)
        network = self.tail, self.head, forward, self.backward, self.compute_balance(chosen)
        cut = find_min_cut(*network, np.zeros(self.size, bool), deadline=deadline)
        if not cut.shortfall:
            return []
        is_on = (forward > 0) | (self.backward > 0)
        return split_connected_sets(
            find_smallest_min_cut(*network, cut.flow), self.tail[is_on], self.head[is_on]
        )

    def find_violated_rows(self, chosen: Counts, deadline: Deadline | None = None) -> Inequalities:
        """Return a row for each deficient set: its outlets and switches must cover its deficit."""
        sets = self.find_deficient_sets(chosen, deadline)
        if not sets:
            return Inequalities.create_empty(self.size)
        members, label = build_membership(sets, self.size).tocoo(), np.full(self.size, len(sets))
        label[members.col] = members.row
        inside = self.outlets.select_entries(label[self.outlets.vertex] < len(sets))
        tail, head = label[self.tail[self.switched]], label[self.head[self.switched]]
        leaving = self.switched[(tail < len(sets)) & (tail != head)]
        row, capacity = label[self.tail[leaving]], self.forward[leaving]
        deficit = self.compute_deficits(label, len(sets) + 1)[:-1] + sum_by_group(capacity, row, len(sets))
        return Inequalities.from_exact_entries(
            np.append(label[inside.vertex], row),
            np.append(inside.candidate, self.switch[leaving]),
            np.append(inside.amount, capacity),
            deficit,
            chosen,
            self.is_binary,
        )

    def get_coupled_pairs(self) -> tuple[Indices, Indices]:
        elsewhere = self.outlets.select_entries(self.outlets.candidate != self.outlets.vertex)
        one = np.concatenate([self.tail, elsewhere.candidate, self.switch[self.switched]])
        return one, np.concatenate([self.head, elsewhere.vertex, self.tail[self.switched]])

    @cached_property
    def _by_vertex(self) -> tuple[Groups, Groups]:
        return Groups(self.tail, self.size), Groups(self.outlets.candidate, self.size)

    def restrict_to(self, part: Part) -> Self:
        edges, entries = (groups.get_items(part.vertices) for groups in self._by_vertex)
        (candidate, vertex, amount), number = self.outlets.select_entries(entries), part.number
        return type(self)(
            number[self.tail[edges]],
            number[self.head[edges]],
            self.forward[edges],
            self.backward[edges],
            self.supply[part.vertices],
            Outlets(number[candidate], number[vertex], amount),
            np.where(self.switch[edges] == ALWAYS_ON, ALWAYS_ON, number[self.switch[edges]]),
            self.is_binary,
        )

    def with_sinks(self, sinks: Mask) -> Self:
        """The constraint that remains when these vertices absorb any amount for free.

        They lose their supply, edges and outlets. A neighbour absorbs what its edges to them could carry.
        """
        from_sink, to_sink = sinks[self.tail], sinks[self.head]
        supply = self.supply - sum_by_group(self.forward * to_sink, self.tail, self.size)
        supply -= sum_by_group(self.backward * from_sink, self.head, self.size)
        outlets = self.outlets.select_entries(~sinks[self.outlets.vertex])
        return replace(self._with_edges(~(from_sink | to_sink)), supply=supply * ~sinks, outlets=outlets)

    def fix_candidates(self, fixed: Mask) -> Self:
        """The constraint that remains when these candidates are in every plan."""
        supply = np.maximum(self.compute_balance(fixed), -self.total_supply)
        switch = np.where(fixed[self.switch], ALWAYS_ON, self.switch)
        return replace(
            self,
            supply=supply,
            outlets=self.outlets.select_entries(~fixed[self.outlets.candidate]),
            switch=switch,
        )

    def to_int64(self, max_count: Int64Array) -> tuple[Self, bool]:
        """Bring the amounts into 64-bit integers, and return whether that took rounding.

        Capacities are rounded up and supplies down, so every plan that was valid stays valid.
        """
        unlimited = np.array(self.total_supply + 1, self.supply.dtype)
        terms = 2 * len(self.tail) + self.size + int(max_count[self.outlets.candidate].sum())
        shift = max(0, (int(unlimited) * terms).bit_length() - _SAFE_BITS)

        def round_up(amounts: Integers) -> Int64Array:
            return np.asarray(-(-np.minimum(amounts, unlimited) >> shift), np.int64)

        rounded = replace(
            self,
            forward=round_up(self.forward),
            backward=round_up(self.backward),
            supply=-round_up(-self.supply),
            outlets=self.outlets._replace(amount=round_up(self.outlets.amount)),
        )
        return rounded, shift > 0

    def tighten_capacities(self) -> Self:
        """Lower the capacity of each edge to what can arrive at its start by other ways."""
        flow = self
        for _ in range(_TIGHTENING_ROUNDS):
            arriving = flow.supply + flow.inflow
            limit = np.minimum(flow.forward, self.total_supply), np.minimum(flow.backward, self.total_supply)
            flow = replace(
                flow,
                forward=np.clip(arriving[self.tail] - flow.backward, 0, limit[0]),
                backward=np.clip(arriving[self.head] - flow.forward, 0, limit[1]),
            )
        return flow._with_edges((flow.forward > 0) | (flow.backward > 0))

    def _with_edges(self, edges: Mask) -> Self:
        return replace(
            self,
            tail=self.tail[edges],
            head=self.head[edges],
            forward=self.forward[edges],
            backward=self.backward[edges],
            switch=self.switch[edges],
        )
