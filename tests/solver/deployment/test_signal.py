"""Ties between routes of equal hops, against trying every shortest path."""

import networkx as nx
import numpy as np
import pytest

from solver import Network, Rules, service


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("redundancy", [1, 2])
def test_at_equal_hops_the_route_with_the_stronger_weakest_link_wins(seed, redundancy):
    graph, sinks = nx.connected_watts_strogatz_graph(24, 4, 0.4, seed=seed), [0, 5, 11, 17]
    network = Network.from_networkx(graph)
    signal = np.random.default_rng(seed).permutation(len(network.source))
    links = zip(network.get_keys(network.source), network.get_keys(network.target), strict=True)
    value = dict(zip(map(frozenset, links), signal, strict=True))

    def rank(route):
        return len(route), -min(value[frozenset(hop)] for hop in nx.utils.pairwise(route))

    result = service(network, sinks, Rules(redundancy=redundancy), signal=signal)
    for sensor in set(graph) - set(sinks):
        best = sorted(min(map(rank, nx.all_shortest_paths(graph, sensor, sink))) for sink in sinks)
        assert list(map(rank, result.routes(sensor))) == best[:redundancy]


def test_a_signal_must_fit_the_links():
    with pytest.raises(ValueError, match="each of the 2 links"):
        service(nx.path_graph(3), [0], signal=[1])
