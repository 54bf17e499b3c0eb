"""Persistence: the lowest cost of an attack per unit of loss."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Self

import numpy as np

from solver.control import Deadline, Stop
from solver.flow.attack import AttackGraph
from solver.flow.ordering import compute_locality_order
from solver.flow.parametric import ParametricFlow
from solver.jit.preparation import prepare_analysis_input
from solver.network import Key, Network, NetworkLike, find_components
from solver.robustness.estimate import estimate_critical_set
from solver.weights import Exact, Indices, Mask, sum_by_group

# The first demand is this share of the guess. With a lower one the flow is found sooner, but cuts off fewer
# of the weak sets.
_FIRST_DEMAND_FRACTION = Fraction(5, 6)
# From this size on, a graph outgrows the processor's cache, and renumbering it saves more than it costs.
_RENUMBERED_SIZE = 40_000
# A set with less than this share of the vertices is quicker to cut in a graph of its own, unless the whole
# graph is small.
_CONTRACTION_FRACTION = 0.3
_CONTRACTION_MIN_SIZE = 500


@dataclass(frozen=True)
class WeakSpot:
    """A part of the critical set that can be cut off on its own, at the same cost per unit of loss."""

    sensors: tuple[Key, ...]
    attack_cost: Fraction
    loss: Fraction


@dataclass(frozen=True)
class WeakestCut:
    """The persistence π (`value`), and the largest attack that attains it.

    `critical_set` is X: every sensor lost, `cut_nodes` included. Each of `cut_links` names its lost end
    first. Where no attack causes a loss, `value` is `math.inf` and the attack is empty. `exact` says that no
    weight was rounded on the way. `weak_spots` are the parts of X, largest loss first.
    """

    value: Exact
    critical_set: frozenset[Key]
    cut_links: tuple[tuple[Key, Key], ...]
    cut_nodes: frozenset[Key]
    attack_cost: Fraction
    loss: Fraction
    exact: bool = True
    weak_spots: tuple[WeakSpot, ...] = field(default=(), compare=False, repr=False)

    @classmethod
    def from_vertex_set(cls, lost: Mask, graph: AttackGraph, network: Network) -> Self:
        """Describe the attack that cuts off the marked vertices."""
        edges = np.flatnonzero(graph.find_cut_edges(lost))
        links, nodes = edges[graph.link[edges] >= 0], edges[graph.node[edges] >= 0]
        tail, head = graph.tail[links], graph.head[links]
        inner, outer = np.where(lost[tail], (tail, head), (head, tail)) % max(network.size, 1)
        cost, loss = graph.cost.sum_finite(edges), graph.importance.sum_finite(lost)
        return cls(
            value=cost / loss if loss else math.inf,
            critical_set=frozenset(network.get_keys(lost[: network.size])),
            cut_links=tuple(zip(network.get_keys(inner), network.get_keys(outer), strict=True)),
            cut_nodes=frozenset(network.get_keys(graph.node[nodes])),
            attack_cost=cost,
            loss=loss,
            weak_spots=_split_weak_spots(lost, edges, graph, network),
        )


def _split_weak_spots(lost: Mask, cut: Indices, graph: AttackGraph, network: Network) -> tuple[WeakSpot, ...]:
    # The exit of a sensor that is not lost would join attacks that share nothing.
    lost = lost & np.resize(lost[: network.size], graph.size)
    inside, number = np.flatnonzero(lost[graph.tail]), np.cumsum(lost) - 1
    inside = inside[lost[graph.head[inside]]]
    count, piece = find_components(int(lost.sum()), number[graph.tail[inside]], number[graph.head[inside]])
    lost_end = np.where(lost[graph.tail[cut]], graph.tail[cut], graph.head[cut])
    cost = sum_by_group(graph.cost.units[cut], piece[number[lost_end]], count).tolist()
    loss = sum_by_group(graph.importance.units[lost], piece, count).tolist()
    sensors = np.flatnonzero(lost[: network.size])
    piece = piece[: len(sensors)]
    keys = network.get_keys(sensors[np.argsort(piece, kind="stable")])
    starts = [0, *np.cumsum(np.bincount(piece)).tolist()]
    return tuple(
        WeakSpot(
            keys[starts[component] : starts[component + 1]],
            Fraction(cost[component], graph.cost.denominator),
            Fraction(loss[component], graph.importance.denominator),
        )
        for component in sorted(range(count), key=loss.__getitem__, reverse=True)
    )


class FlowMemory:
    """Keeps the flow from one call of `persistence` to the next, which speeds up a series of small edits.

    It never changes an answer. It serves one thread at a time.
    """

    def __init__(self) -> None:
        self.flow: ParametricFlow | None = None
        self.lost = np.zeros(0, bool)


def persistence(
    network: NetworkLike,
    sinks: Iterable[Key],
    attack: str = "links",
    protect_sinks: bool = False,
    *,
    hint: Iterable[Key] = (),
    memory: FlowMemory | None = None,
    stop: Stop | None = None,
) -> WeakestCut:
    """Find the attack with the lowest cost per unit of loss (Cunningham, 1985; the paper's Algorithm 3).

    The loss is the importance of the sensors that no longer reach a sink. `attack` is "links", "nodes" or
    "both". `hint` is the critical set of a similar network, and like `memory` changes only the time taken.
    Raises `Stopped` once `stop()` is true.

    >>> import networkx as nx
    >>> persistence(nx.path_graph(4), [0]).value
    Fraction(1, 3)
    """
    network = prepare_analysis_input(network, stop)
    chosen = network.to_mask(sinks)
    graph = AttackGraph.from_network(network, attack, protect_sinks, chosen)
    hinted = np.resize(network.to_mask(key for key in hint if key in network), graph.size)
    lost = find_critical_vertices(
        graph, graph.get_sink_vertices(chosen), hint=hinted, memory=memory, deadline=Deadline(stop=stop)
    )
    return WeakestCut.from_vertex_set(lost, graph, network)


def find_critical_vertices(
    graph: AttackGraph,
    sinks: Mask,
    *,
    hint: Mask | None = None,
    initial_demand: Fraction | None = None,
    memory: FlowMemory | None = None,
    deadline: Deadline | None = None,
) -> Mask:
    """Return the largest set with the least ratio of cost to loss.

    A cut at any demand of π or more contains that set. So each round works inside the last cut, on its flow,
    at the ratio of the weakest set seen. `initial_demand` is a guess at a demand a little above π.
    """
    if graph.size < _RENUMBERED_SIZE or memory:
        return _minimize_ratio(graph, sinks, hint, initial_demand, memory, deadline)
    order = compute_locality_order(graph.size, graph.tail, graph.head)
    number = np.empty_like(order)
    number[order] = np.arange(graph.size)
    graph = replace(
        graph,
        tail=number[graph.tail],
        head=number[graph.head],
        importance=graph.importance.select_rows(order),
    )
    return _minimize_ratio(
        graph, sinks[order], None if hint is None else hint[order], initial_demand, None, deadline
    )[number]


def _minimize_ratio(
    graph: AttackGraph,
    sinks: Mask,
    hint: Mask | None,
    initial_demand: Fraction | None,
    memory: FlowMemory | None,
    deadline: Deadline | None,
) -> Mask:
    uncuttable = graph.cost.infinite
    exposed = ~graph.find_reaching_vertices(sinks, uncuttable) if uncuttable.any() else ~sinks
    if not graph.importance.sum_finite(exposed):
        return np.zeros(graph.size, bool)
    flow = ParametricFlow(graph, memory.flow if memory else None)
    demand = (
        _compute_ratio(graph, exposed & memory.lost)
        if memory and len(memory.lost) == graph.size
        else math.inf
    )
    side, is_lower = exposed, False
    if demand == math.inf:
        demand = _estimate_min_ratio(flow, exposed, hint)
        trial = min(initial_demand or _FIRST_DEMAND_FRACTION * demand, demand)
        side, is_lower = flow.cut_at(Fraction(trial), exposed, deadline, Fraction(demand))
    if not is_lower:
        if deadline:
            deadline.raise_if_stopped()
        side, is_lower = flow.cut_at(Fraction(demand), exposed, deadline)
    lost = _refine_critical_set(flow, side, deadline) if is_lower else side
    if memory:
        memory.flow, memory.lost = flow, lost
    return lost


def _refine_critical_set(flow: ParametricFlow, exposed: Mask, deadline: Deadline | None) -> Mask:
    """Cut at the ratio of the weakest set seen, and go on inside that cut, until none is weaker."""
    graph = flow.graph
    while (
        graph.size < _CONTRACTION_MIN_SIZE or np.count_nonzero(exposed) > _CONTRACTION_FRACTION * graph.size
    ):
        if deadline:
            deadline.raise_if_stopped()
        exposed, is_lower = flow.cut_at(Fraction(_estimate_min_ratio(flow, exposed)), exposed, deadline)
        if not is_lower:
            return exposed
    part, lost = graph.contract_outside(exposed), exposed.copy()
    lost[exposed] = _refine_critical_set(
        ParametricFlow(part), np.arange(part.size) < part.size - 1, deadline
    )[:-1]
    return lost


def _estimate_min_ratio(flow: ParametricFlow, exposed: Mask, hint: Mask | None = None) -> Exact:
    guesses = [exposed, estimate_critical_set(flow, exposed)] + ([] if hint is None else [hint & exposed])
    return min(_compute_ratio(flow.graph, guess) for guess in guesses)


def _compute_ratio(graph: AttackGraph, lost: Mask) -> Exact:
    loss, cost = graph.importance.sum_finite(lost), graph.cost.sum_rows(graph.find_cut_edges(lost))
    return cost / loss if loss and cost != math.inf else math.inf
