"""Edge and node connectivity to the sinks: the metrics that persistence improves on."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from solver.control import Deadline, Stop
from solver.flow.attack import AttackGraph
from solver.flow.mincut import find_min_cut
from solver.flow.paths import Mesh, find_paths_to
from solver.jit.preparation import prepare_analysis_input
from solver.network import Key, Network, NetworkLike
from solver.weights import Mask


@dataclass(frozen=True)
class Connectivity:
    """The fewest links or sensors to remove: `value` is their number, or infinite if no removal works.

    With the status `feasible`, time ran out, and `value` is only an upper bound.
    """

    status: str
    value: int | float
    cut_links: tuple[tuple[Key, Key], ...] = ()
    cut_nodes: tuple[Key, ...] = ()


def edge_connectivity(
    network: NetworkLike, sinks: Iterable[Key], time_limit: float = 30, *, stop: Stop | None = None
) -> Connectivity:
    """Count the fewest links whose loss leaves some sensor without a sink. Infinite costs are respected."""
    network = prepare_analysis_input(network)
    chosen = network.to_mask(sinks)
    return _compute_connectivity(
        network, AttackGraph.from_network(network, sinks=chosen), chosen, Deadline(time_limit, stop)
    )


def node_connectivity(
    network: NetworkLike,
    sinks: Iterable[Key],
    protect_sinks: bool = False,
    time_limit: float = 30,
    *,
    stop: Stop | None = None,
) -> Connectivity:
    """Count the fewest sensors whose loss leaves some other sensor without a sink.

    Sinks can be removed too, unless they are protected or their attack cost is infinite.
    """
    network = prepare_analysis_input(network)
    chosen = network.to_mask(sinks)
    graph = AttackGraph.from_network(network, "nodes", protect_sinks, chosen)
    return _compute_connectivity(network, graph, chosen, Deadline(time_limit, stop))


def _compute_connectivity(
    network: Network, graph: AttackGraph, sinks: Mask, deadline: Deadline
) -> Connectivity:
    """Cut each sensor off in turn, and keep the smallest cut.

    A sensor that has been tried counts as a sink from then on, since every cut around it has been considered.
    """
    order = find_paths_to(network, sinks)[0]
    if len(order) < network.size:
        return Connectivity("optimal", 0)
    first, neighbours, _ = Mesh.from_arcs(*network.get_arcs(sinks)[1:], network.forwards).reverse_arcs()
    is_terminal, targets = sinks.copy(), graph.get_sink_vertices(sinks).copy()
    best = None
    for sensor in order[~sinks[order]]:
        min_cut_size = math.inf if best is None else best.sum()
        if min_cut_size == 1:
            break
        if deadline.is_done():
            return _build_result("feasible", network, graph, best)
        # The last half of the vertices are the sensors' exits, or the sensors themselves when none is split.
        start = graph.size - network.size + sensor
        # Each neighbour that counts as a sink gives a path of its own, so it adds one to any cut.
        if is_terminal[neighbours[first[sensor] : first[sensor + 1]]].sum() < min_cut_size:
            cut = _find_separating_cut(graph, start, targets)
            if cut is not None and cut.sum() < min_cut_size:
                best = cut
        is_terminal[sensor] = targets[start] = True
    return _build_result("optimal", network, graph, best)


def _find_separating_cut(graph: AttackGraph, start: int, targets: Mask) -> Mask | None:
    ones = np.ones(len(graph.tail), np.int64)
    supply = np.zeros(graph.size, np.int64)
    supply[start] = len(ones) + 1
    unbreakable, back = graph.cost.infinite, graph.two_way
    cut = find_min_cut(
        graph.tail,
        graph.head,
        ones,
        ones * back,
        supply,
        targets,
        infinite=unbreakable,
        infinite_back=unbreakable & back,
    )
    return graph.find_cut_edges(cut.side) if cut.shortfall else None


def _build_result(status: str, network: Network, graph: AttackGraph, cut: Mask | None) -> Connectivity:
    if cut is None:
        return Connectivity(status, math.inf)
    links, nodes = graph.link[cut], graph.node[cut]
    pairs = tuple(
        (network.keys[network.source[row]], network.keys[network.target[row]]) for row in links[links >= 0]
    )
    return Connectivity(status, int(cut.sum()), pairs, network.get_keys(nodes[nodes >= 0]))
