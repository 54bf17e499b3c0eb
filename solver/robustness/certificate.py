"""A proof of a plan's persistence, which `solver.verify` checks without the solver."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from solver.control import Deadline, Stop
from solver.flow.attack import AttackGraph
from solver.network import Key, NetworkLike, as_network
from solver.robustness.persistence import WeakestCut, persistence
from solver.weights import parse_alpha, sum_by_group


@dataclass(frozen=True)
class Certificate:
    """The flow shows that π ≥ `demand`, and the weakest cut that π is no more.

    In the flow each sensor sends `demand` × its importance to the sinks. It lists (from, to, amount).
    """

    demand: Fraction
    flow: tuple[tuple[Key, Key, Fraction], ...]
    weakest: WeakestCut


def certify(
    network: NetworkLike,
    sinks: Iterable[Key],
    alpha: Any = 1,
    attack: str = "links",
    protect_sinks: bool = False,
    *,
    stop: Stop | None = None,
) -> Certificate:
    """Find the critical cut and a flow at the demand π, or at α where π is infinite. Raises `Stopped`."""
    network, required = as_network(network), parse_alpha(alpha)
    sinks = network.get_keys(network.to_mask(sinks))
    weakest = persistence(network, sinks, attack, protect_sinks, stop=stop)
    demand = weakest.value if isinstance(weakest.value, Fraction) else required
    graph = AttackGraph.from_network(network, attack, protect_sinks, network.to_mask(sinks))
    cut = graph.cut_at(demand, graph.get_sink_vertices(network.to_mask(sinks)), deadline=Deadline(stop=stop))
    edges = np.flatnonzero((graph.link >= 0) & (cut.flow != 0))
    links = graph.link[edges]
    # With split sensors a two-way link is two edges, and only their difference matters.
    along = np.where(graph.tail[edges] % network.size == network.source[links], 1, -1)
    net = sum_by_group(cut.flow[edges].astype(object) * along, links, len(network.source))
    flow = []
    for row in np.flatnonzero(net):
        endpoints = network.keys[network.source[row]], network.keys[network.target[row]]
        sender, receiver = endpoints if net[row] > 0 else endpoints[::-1]
        flow.append((sender, receiver, Fraction(abs(net[row]), cut.scale)))
    return Certificate(demand, tuple(flow), weakest)
