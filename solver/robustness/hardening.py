"""The cheapest reinforcement that lifts persistence to α (Cunningham, 1985)."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from solver.control import Deadline, Progress, Stop
from solver.flow.attack import AttackGraph
from solver.flow.mincut import find_min_cut
from solver.jit.preparation import prepare_analysis_input
from solver.network import Key, Network, NetworkLike
from solver.robustness.persistence import WeakestCut, persistence
from solver.weights import Indices, Integers, Mask, Weights, parse_alpha, sum_by_group


@dataclass(frozen=True)
class Hardening:
    """What to add to attack costs: `links` holds (source, target, amount), and `nodes` (sensor, amount).

    When α is out of reach, `obstacle` is the attack that no reinforcement prevents.
    """

    status: str
    cost: Fraction | None = None
    lower_bound: Fraction | None = None
    links: tuple[tuple[Key, Key, Fraction], ...] = ()
    nodes: tuple[tuple[Key, Fraction], ...] = ()
    obstacle: WeakestCut | None = None


def harden(
    network: NetworkLike,
    sinks: Iterable[Key],
    alpha: Any,
    attack: str = "links",
    protect_sinks: bool = False,
    time_limit: float = 30,
    *,
    progress: Callable[[Progress], None] | None = None,
    stop: Stop | None = None,
) -> Hardening:
    """Raise attack costs, each at its `harden_cost` per unit, until π ≥ α. The amounts are exact.

    This is a minimum-cost flow in which an edge has its attack cost as free capacity, and more at its price.
    A stop or the time limit returns the best reinforcement so far.
    """
    network, demand = prepare_analysis_input(network), parse_alpha(alpha)
    deadline = Deadline(time_limit, stop)
    sinks = network.get_keys(network.to_mask(sinks))
    obstacle = persistence(_harden_fully(network), sinks, attack, protect_sinks)
    if obstacle.value < demand:
        return Hardening("infeasible", obstacle=obstacle)
    if persistence(network, sinks, attack, protect_sinks).value >= demand:
        return Hardening("optimal", Fraction(0), Fraction(0))
    graph = AttackGraph.from_network(network, attack, protect_sinks, network.to_mask(sinks))
    flow = _PricedFlow(network, graph, graph.get_sink_vertices(network.to_mask(sinks)), demand)
    solutions = []
    for cost, bound, extra in flow.iter_refinements(deadline):
        solutions.append((cost, bound, extra))
        cost, bound = min(entry[0] for entry in solutions), max(entry[1] for entry in solutions)
        if progress:
            progress(Progress(deadline.get_elapsed_seconds(), cost, bound, sinks))
        if cost == bound:
            break
    extra = min(solutions, key=lambda entry: entry[0])[2]
    links = _collect_amounts(graph.link[flow.edge], extra, flow.scale)
    nodes = _collect_amounts(graph.node[flow.edge], extra, flow.scale)
    result = Hardening(
        "optimal" if cost == bound else "feasible",
        _compute_cost(links, network.link_harden_cost) + _compute_cost(nodes, network.node_harden_cost),
        bound,
        tuple(
            (network.keys[network.source[row]], network.keys[network.target[row]], links[row])
            for row in links
        ),
        tuple((network.keys[row], nodes[row]) for row in nodes),
    )
    if persistence(_apply_reinforcement(network, links, nodes), sinks, attack, protect_sinks).value < demand:
        raise AssertionError("the reinforcement failed its exact recheck")
    return result


def _harden_fully(network: Network) -> Network:
    def make_infinite(cost: Weights, price: Weights) -> Weights:
        return replace(
            cost, units=np.where(price.infinite, cost.units, 0), infinite=cost.infinite | ~price.infinite
        )

    return replace(
        network,
        link_attack_cost=make_infinite(network.link_attack_cost, network.link_harden_cost),
        node_attack_cost=make_infinite(network.node_attack_cost, network.node_harden_cost),
    )


def _apply_reinforcement(network: Network, links: dict[int, Fraction], nodes: dict[int, Fraction]) -> Network:
    def add_amounts(cost: Weights, amounts: dict[int, Fraction]) -> Weights:
        both = Weights.concatenate(cost, Weights.from_values(list(amounts.values())))
        rows = np.append(np.arange(len(cost)), np.fromiter(amounts, np.intp))
        return Weights(sum_by_group(both.units, rows, len(cost)), both.denominator, cost.infinite)

    return replace(
        network,
        link_attack_cost=add_amounts(network.link_attack_cost, links),
        node_attack_cost=add_amounts(network.node_attack_cost, nodes),
    )


def _collect_amounts(row_of_arc: Indices, extra: Integers, scale: int) -> dict[int, Fraction]:
    """A link's two directions share one reinforcement, so it needs the larger of their amounts."""
    needed = (row_of_arc >= 0) & (extra > 0)
    pairs = sorted(zip(row_of_arc[needed].tolist(), extra[needed].tolist(), strict=True))
    return {row: Fraction(amount, scale) for row, amount in pairs}


def _compute_cost(amounts: dict[int, Fraction], prices: Weights) -> Fraction:
    return sum((amount * Fraction(prices[row]) for row, amount in amounts.items()), Fraction(0))


class _PricedFlow:
    """The minimum-cost flow, by the primal-dual method with cost scaling.

    Each vertex has a potential, and an arc's drop in potential never exceeds its price. Complementary
    slackness ties the arc's flow to the drop: none if it is negative, at most the free capacity if it is
    zero, all of that if it is positive, and more only if it equals the price. A flow that obeys this is
    optimal. If there is none, a minimum cut gives the potentials to raise.
    """

    def __init__(self, network: Network, graph: AttackGraph, sinks: Mask, demand: Fraction) -> None:
        edge = np.append(np.arange(len(graph.tail)), np.flatnonzero(graph.two_way))
        tail = np.append(graph.tail, graph.head[graph.two_way])
        head = np.append(graph.head, graph.tail[graph.two_way])
        useful = ~sinks[tail]
        # All sinks become one last vertex, which takes exactly what the others supply.
        self.edge, self.tail = edge[useful], tail[useful]
        self.head = np.where(sinks[head], graph.size, head)[useful]
        per_unit = demand / graph.importance.denominator
        self.scale = math.lcm(graph.cost.denominator, per_unit.denominator)
        supply = np.where(sinks, 0, graph.importance.units).astype(object) * int(per_unit * self.scale)
        free = graph.cost.units[self.edge].astype(object) * (self.scale // graph.cost.denominator)
        dtype = np.int64 if supply.sum() + free.sum() < 2**60 else object
        self.supply, self.free = np.append(supply, [-supply.sum()]).astype(dtype), free.astype(dtype)
        self.unbreakable = graph.cost.infinite[self.edge]
        self._read_prices(network, graph)

    def _read_prices(self, network: Network, graph: AttackGraph) -> None:
        kinds = ((graph.link, network.link_harden_cost), (graph.node, network.node_harden_cost))
        denominator = math.lcm(*(prices.denominator for _, prices in kinds))
        price = np.zeros(len(self.edge), object)
        self.can_harden = np.zeros(len(self.edge), bool)
        for row_of_edge, prices in kinds:
            rows = row_of_edge[self.edge]
            arcs = (rows >= 0) & ~self.unbreakable
            price[arcs] = prices.units[rows[arcs]].astype(object) * (denominator // prices.denominator)
            self.can_harden[arcs] = ~prices.infinite[rows[arcs]]
        price[~self.can_harden] = 0
        common = math.gcd(*price.tolist()) or 1
        self.price = (price // common).astype(np.int64 if price.max() < 2**31 else object)
        self.cost_unit = Fraction(common, denominator * self.scale)

    def iter_refinements(self, deadline: Deadline) -> Iterator[tuple[Fraction, Fraction, Integers]]:
        """Yield cost, lower bound and extra capacity per arc, once for each further bit of the prices."""
        potential = np.zeros(len(self.supply), self.price.dtype)
        bits = int(self.price.max()).bit_length()
        for shift in range(bits, -1, -1):
            potential *= 2
            while (flow := self._find_flow_or_raise_potentials(potential, self.price >> shift)) is None:
                # The first round has every price at 0. It is always finished, so that there is some plan.
                if shift < bits and deadline.is_done():
                    return
            extra = np.where(self.unbreakable, 0, np.maximum(flow - self.free, 0)).astype(object)
            yield (
                self.cost_unit * (extra @ self.price),
                self.cost_unit * self._compute_dual_objective(potential) * 2**shift,
                extra,
            )
            if deadline.is_done():
                return

    def _find_flow_or_raise_potentials(self, potential: Integers, price: Integers) -> Integers | None:
        """The flow that fits these potentials. If there is none, raise some of them and return None."""
        drop = potential[self.tail] - potential[self.head]
        unlimited = (drop == price) & (self.can_harden | self.unbreakable)
        flow = np.where(drop > 0, self.free, 0)
        supply = self.supply.copy()
        np.subtract.at(supply, self.tail, flow)
        np.add.at(supply, self.head, flow)
        arcs = np.flatnonzero((drop == 0) | unlimited)
        capacity, no_sinks = self.free[arcs], np.zeros(len(supply), bool)
        cut = find_min_cut(
            self.tail[arcs],
            self.head[arcs],
            capacity,
            np.zeros_like(capacity),
            supply,
            no_sinks,
            infinite=unlimited[arcs],
        )
        if cut.shortfall:
            potential[cut.side] += 1
            return None
        flow[arcs] += cut.flow.astype(flow.dtype)
        return flow

    def _compute_dual_objective(self, potential: Integers) -> int:
        """The dual objective at these potentials, which is a lower bound on the cost."""
        level = potential.astype(object)
        return int(level @ self.supply - np.maximum(level[self.tail] - level[self.head], 0) @ self.free)
