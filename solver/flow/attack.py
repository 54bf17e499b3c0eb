"""The graph in which every attack is a cut of edges."""

from dataclasses import dataclass, replace
from fractions import Fraction
from math import gcd, inf
from typing import Self

import numpy as np

from solver.attributes import ATTACK
from solver.control import Deadline
from solver.flow.kernel import compute_distances, create_flow
from solver.flow.mincut import MinCut, find_min_cut
from solver.network import Network
from solver.weights import Indices, Integers, Mask, Weights, multiply_exact


@dataclass(frozen=True, eq=False)
class AttackGraph:
    """A network, with each sensor split in two where sensors can be attacked (section 2.2 of the paper).

    Sensor v then is the entry v, which holds its importance, and the exit n + v. An edge of the sensor's
    attack cost joins them, and links run from exits to entries. `site` is the vertex at which a sink on each
    sensor absorbs. `link` and `node` give the link or sensor that an edge stands for, or -1.
    """

    tail: Indices
    head: Indices
    two_way: Mask
    cost: Weights
    importance: Weights
    site: Indices
    link: Indices
    node: Indices
    inlets: Indices | None = None
    """The vertex at which links arrive at each sensor, where that is not simply its entry."""

    @classmethod
    def from_network(
        cls, network: Network, attack: str = "links", protect_sinks: bool = False, sinks: Mask | None = None
    ) -> Self:
        """Build the graph. With `sinks`, no edge leads into an end device that is not a sink."""
        ATTACK.validate(attack)
        sensors = np.arange(network.size)
        if attack == "links" and network.forwards.all():
            links = np.arange(len(network.source))
            two_way, no_nodes = np.full(len(links), not network.directed), np.full(len(links), -1)
            cost = network.link_attack_cost
            return cls(
                network.source, network.target, two_way, cost, network.importance, sensors, links, no_nodes
            )
        links, source, target = network.get_arcs(sinks)
        if attack == "links":
            # The two directions of a link are one edge.
            two_way = np.bincount(links)[links] == 2
            edges = np.flatnonzero(~two_way | (source == network.source[links]))
            links, no_nodes = links[edges], np.full(len(edges), -1)
            cost = network.link_attack_cost.select_rows(links)
            return cls(
                source[edges],
                target[edges],
                two_way[edges],
                cost,
                network.importance,
                sensors,
                links,
                no_nodes,
            )
        exits = sensors + network.size
        link_cost = (
            network.link_attack_cost.select_rows(links)
            if attack == "both"
            else Weights.from_values(np.full(len(links), inf))
        )
        return cls(
            tail=np.append(sensors, exits[source]),
            head=np.append(exits, target),
            two_way=np.zeros(network.size + len(links), bool),
            cost=Weights.concatenate(network.node_attack_cost, link_cost),
            importance=Weights.concatenate(network.importance, Weights.from_values(np.zeros(network.size))),
            site=sensors if protect_sinks else exits,
            link=np.append(np.full(network.size, -1), links),
            node=np.append(sensors, np.full(len(links), -1)),
        )

    @classmethod
    def build_for_selection(cls, network: Network, attack: str, protect_sinks: bool, alpha: Fraction) -> Self:
        """Build the graph for sinks that are not yet selected.

        An end device receives only if it is a sink. So its incoming links lead to an extra vertex, its
        *inlet*, which has no outgoing edge and at which a sink on the device absorbs.
        """
        graph = cls.from_network(network, attack, protect_sinks, np.zeros(network.size, bool))
        end_devices, exits = np.flatnonzero(~network.forwards), graph.size - network.size
        if not len(end_devices):
            return graph
        inlet = graph.size + np.cumsum(~network.forwards) - 1
        link, tail, head = network.get_arcs()
        inward = np.flatnonzero(~network.forwards[head])
        jamming = None if attack == "nodes" else network.link_attack_cost.select_rows(link[inward])
        graph = graph.add_edges(len(end_devices), exits + tail[inward], inlet[head[inward]], jamming)
        graph = replace(graph, inlets=np.where(network.forwards, np.arange(network.size), inlet))
        site = graph.site.copy()
        if attack == "links" or protect_sinks:
            site[end_devices] = inlet[end_devices]
            return replace(graph.add_edges(0, end_devices, inlet[end_devices]), site=site)
        # Destroying the sink loses its own importance too, so that much less can come in.
        site[end_devices] = graph.size + np.arange(len(end_devices))
        residual_cost = [
            max(network.node_attack_cost[row] - alpha * network.importance[row], 0) for row in end_devices
        ]
        graph = graph.add_edges(
            len(end_devices), inlet[end_devices], site[end_devices], Weights.from_values(residual_cost)
        )
        return replace(graph.add_edges(0, exits + end_devices, site[end_devices]), site=site)

    def add_edges(self, vertices: int, tail: Indices, head: Indices, cost: Weights | None = None) -> Self:
        """Add `vertices` vertices without importance, and one-way edges whose `cost` defaults to infinity."""
        return replace(
            self,
            tail=np.append(self.tail, tail),
            head=np.append(self.head, head),
            two_way=np.append(self.two_way, np.zeros(len(tail), bool)),
            cost=Weights.concatenate(
                self.cost, Weights.from_values(np.full(len(tail), inf)) if cost is None else cost
            ),
            importance=Weights.concatenate(self.importance, Weights.from_values(np.zeros(vertices))),
            link=np.append(self.link, np.full(len(tail), -1)),
            node=np.append(self.node, np.full(len(tail), -1)),
        )

    @property
    def size(self) -> int:
        return len(self.importance)

    def get_sink_vertices(self, sinks: Mask) -> Mask:
        """Mark the vertices that absorb when the marked sensors are sinks."""
        vertices = np.zeros(self.size, bool)
        vertices[self.site[sinks]] = True
        return vertices

    def find_cut_edges(self, inside: Mask) -> Mask:
        """Mark the edges that lead out of a set of vertices."""
        from_inside = inside[self.tail]
        return np.asarray((from_inside != inside[self.head]) & (from_inside | self.two_way))

    def find_reaching_vertices(self, targets: Mask, edges: Mask) -> Mask:
        """Mark the vertices with a path to a target along the marked edges."""
        ones = np.ones(np.count_nonzero(edges), np.int64)
        flow, _ = create_flow(
            self.tail[edges], self.head[edges], ones, ones * self.two_way[edges], -targets.astype(np.int64)
        )
        return compute_distances(flow)[0] < self.size

    def contract_outside(self, inside: Mask) -> Self:
        """Return the graph with all vertices outside `inside` contracted into a last vertex without
        importance.

        Only the edges and the importances are renumbered.
        """
        edges, count = np.flatnonzero(inside[self.tail] | inside[self.head]), np.count_nonzero(inside)
        number = np.where(inside, np.cumsum(inside) - 1, count)
        return replace(
            self,
            tail=number[self.tail[edges]],
            head=number[self.head[edges]],
            two_way=self.two_way[edges],
            cost=self.cost.select_rows(edges),
            importance=Weights.concatenate(
                self.importance.select_rows(inside), Weights.from_values(np.zeros(1))
            ),
            link=self.link[edges],
            node=self.node[edges],
        )

    def get_unit_factors(self, demand: Fraction) -> tuple[int, int, int]:
        """Return a common scale for `demand`, and the factors for units of cost and importance."""
        per_cost = demand.denominator * self.importance.denominator
        per_importance = demand.numerator * self.cost.denominator
        common = gcd(per_cost, per_importance)
        return per_cost // common * self.cost.denominator, per_cost // common, per_importance // common

    def cut_at(
        self,
        demand: Fraction,
        sinks: Mask,
        within: Mask | None = None,
        *,
        start: MinCut | None = None,
        deadline: Deadline | None = None,
    ) -> MinCut:
        """Find the largest set X inside `within` and free of sinks that minimises δ(X) − demand · d(X).

        `start` is an earlier cut, whose flow is carried on.
        """
        inside = ~sinks if within is None else within & ~sinks
        edges = np.flatnonzero(inside[self.tail] | inside[self.head])
        # All the other vertices act as one sink, which comes last.
        count = np.count_nonzero(inside)
        number = np.where(inside, np.cumsum(inside) - 1, count)
        scale, per_cost, per_importance = self.get_unit_factors(demand)
        capacity, infinite = multiply_exact(self.cost.units[edges], per_cost), self.cost.infinite[edges]
        cut = find_min_cut(
            number[self.tail[edges]],
            number[self.head[edges]],
            capacity,
            np.where(self.two_way[edges], capacity, 0),
            np.append(multiply_exact(self.importance.units[inside], per_importance), 0),
            np.arange(count + 1) == count,
            infinite=infinite,
            infinite_back=infinite & self.two_way[edges],
            start=None if start is None else _rescale_flow(start.flow[edges], Fraction(scale, start.scale)),
            deadline=deadline,
        )
        flow = np.zeros(len(self.tail), cut.flow.dtype)
        flow[edges] = cut.flow
        return MinCut(cut.side[number], cut.shortfall, flow, scale)


def _rescale_flow(flow: Integers, factor: Fraction) -> Integers:
    """Multiply `flow` by `factor` approximately, which suffices for a warm start."""
    if flow.dtype != object and factor * max(1, int(np.abs(flow).max(initial=0))) < 2**62:
        return (flow * float(factor)).astype(np.int64)
    return np.asarray(flow.astype(object) * factor.numerator // factor.denominator)
