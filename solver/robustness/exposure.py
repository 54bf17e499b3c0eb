"""How the network fails as the attacker's budget grows."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from solver.control import Deadline, Stop
from solver.flow.attack import AttackGraph
from solver.flow.mincut import find_min_cut
from solver.jit.preparation import prepare_analysis_input
from solver.network import Key, Network, NetworkLike, find_components
from solver.weights import Indices, Integers, Mask, sum_by_group


@dataclass(frozen=True)
class ExposureStep:
    """An attack that causes the most loss for its cost. Cost and loss are those of the whole attack.

    `price` is the extra cost per unit of extra loss since the step before: the exposure of the sensors that
    are `newly_cut_off`.
    """

    attack_cost: Fraction
    loss: Fraction
    price: Fraction
    newly_cut_off: tuple[Key, ...]


@dataclass(frozen=True, eq=False)
class Exposure:
    """The steps of the exposure curve, cheapest first. A sensor that is in no step cannot be cut off."""

    steps: tuple[ExposureStep, ...]
    _network: Network = field(repr=False)
    _graph: AttackGraph = field(repr=False)
    _step_of: Indices = field(repr=False)

    def cut_links(self, step: int) -> tuple[tuple[Key, Key], ...]:
        """The links that the attack of a step jams."""
        network = self._network
        links = self._get_cut_rows(step, self._graph.link)
        return tuple((network.keys[network.source[row]], network.keys[network.target[row]]) for row in links)

    def cut_nodes(self, step: int) -> tuple[Key, ...]:
        """The sensors that the attack of a step destroys."""
        return self._network.get_keys(self._get_cut_rows(step, self._graph.node))

    def _get_cut_rows(self, step: int, row_of_edge: Indices) -> Indices:
        rows = row_of_edge[self._graph.find_cut_edges(self._step_of <= range(len(self.steps))[step])]
        return np.unique(rows[rows >= 0])


def exposure(
    network: NetworkLike,
    sinks: Iterable[Key],
    attack: str = "links",
    protect_sinks: bool = False,
    *,
    stop: Stop | None = None,
) -> Exposure:
    """Find the corners of the concave hull of loss against attack cost, exactly.

    They are the largest minimisers of δ(X) − t·d(X), which are nested as the price t grows. The first has the
    ratio π. Between two corners, the chord is an upper bound on the loss. Raises `Stopped` when stopped.
    """
    network = prepare_analysis_input(network, stop)
    chosen = network.to_mask(sinks)
    graph = AttackGraph.from_network(network, attack, protect_sinks, chosen)
    prices = _group_by_price(graph, graph.get_sink_vertices(chosen), Deadline(stop=stop))
    step_of = np.full(graph.size, graph.size)
    steps: list[ExposureStep] = []
    cost = loss = Fraction(0)
    pending: list[int] = []
    for price in sorted(prices):
        pending += prices[price]
        gain = Fraction(sum(graph.importance.units[pending].tolist()), graph.importance.denominator)
        # Relays that reach no sink are no loss by themselves, so they join the first real attack.
        if gain:
            cost, loss = cost + price * gain, loss + gain
            sensors = np.array(sorted(vertex for vertex in pending if vertex < network.size))
            step_of[pending] = len(steps)
            steps.append(ExposureStep(cost, loss, price, network.get_keys(sensors)))
            pending = []
    return Exposure(tuple(steps), network, graph, step_of)


def _group_by_price(graph: AttackGraph, sinks: Mask, deadline: Deadline) -> dict[Fraction, list[int]]:
    """Group the vertices by the price at which they are cut off, by divide and conquer on a parametric cut.

    Each round takes a minimum cut of every open piece, at that piece's average price. A piece that stays
    whole is cut off at that price. Any other splits into a part that is cut off sooner and a part that is cut
    off later, and the two are independent from then on.
    """
    safe = graph.find_reaching_vertices(sinks, graph.cost.infinite)
    unreachable = ~graph.find_reaching_vertices(sinks, np.ones(len(graph.tail), bool))
    pieces = _Pieces(graph)
    pieces.separate(~safe)
    pieces.separate(unreachable)
    pieces.close(safe | unreachable)
    prices = {Fraction(0): np.flatnonzero(unreachable).tolist()}
    unit = Fraction(graph.importance.denominator, graph.cost.denominator)
    while pieces.open.any():
        deadline.raise_if_stopped()
        for vertex, cost, loss in pieces.split():
            prices.setdefault(Fraction(cost, loss) * unit, []).append(vertex)
    return prices


class _Pieces:
    """The vertices whose price is still open, and the edges within their pieces.

    `boundary` is what cutting a vertex off adds to the attack's cost through its other edges: those to
    vertices that are cut off later, less those from vertices that were cut off sooner.
    """

    def __init__(self, graph: AttackGraph) -> None:
        self.graph = graph
        self.cost = graph.cost.units.astype(object)
        self.importance = graph.importance.units.astype(object)
        self.open = np.ones(graph.size, bool)
        self.edges = np.arange(len(graph.tail))
        self.boundary: Integers = np.zeros(graph.size, object)

    def separate(self, sooner: Mask) -> None:
        """Split the pieces between these vertices, which are cut off sooner, and the rest."""
        graph, edges = self.graph, self.edges
        crossing = sooner[graph.tail[edges]] != sooner[graph.head[edges]]
        cut = edges[crossing & (sooner[graph.tail[edges]] | graph.two_way[edges])]
        for endpoints in (graph.tail[cut], graph.head[cut]):
            np.add.at(self.boundary, endpoints, np.where(sooner[endpoints], self.cost[cut], -self.cost[cut]))
        self.edges = edges[~crossing]

    def close(self, vertices: Mask) -> None:
        self.open &= ~vertices
        self.edges = self.edges[self.open[self.graph.tail[self.edges]]]

    def split(self) -> Iterable[tuple[int, int, int]]:
        """Cut each piece once. Return the vertices of those that stay whole, with their cost and loss."""
        graph, edges = self.graph, self.edges
        vertices = np.flatnonzero(self.open)
        tail, head = (
            np.searchsorted(vertices, graph.tail[edges]),
            np.searchsorted(vertices, graph.head[edges]),
        )
        count, piece = find_components(len(vertices), tail, head)
        cost = sum_by_group(self.boundary[vertices], piece, count)[piece]
        loss = sum_by_group(self.importance[vertices], piece, count)[piece]
        capacity = self.cost[edges] * loss[tail]
        supply = cost * self.importance[vertices] - loss * self.boundary[vertices]
        two_way, unbreakable = graph.two_way[edges], graph.cost.infinite[edges]
        backward = np.where(two_way, capacity, 0)
        no_sinks = np.zeros(len(vertices), bool)
        side = find_min_cut(
            tail,
            head,
            capacity,
            backward,
            supply,
            no_sinks,
            infinite=unbreakable,
            infinite_back=unbreakable & two_way,
        ).side
        # A piece of relays alone costs something and gains nothing, so it is never cut off.
        has_no_loss = loss == 0
        is_unsplit = (np.bincount(piece[~side], minlength=count) == 0)[piece] | has_no_loss
        self.separate(_to_mask(vertices[side | is_unsplit], graph.size))
        self.close(_to_mask(vertices[is_unsplit], graph.size))
        cut_off = is_unsplit & ~has_no_loss
        return zip(vertices[cut_off].tolist(), cost[cut_off], loss[cut_off], strict=True)


def _to_mask(rows: Indices, size: int) -> Mask:
    mask = np.zeros(size, bool)
    mask[rows] = True
    return mask
