import math
from fractions import Fraction

import networkx as nx
import pytest

import solver
from tests.solver.attacks import generate_case, load_paper_figure
from tests.solver.definition import cut_off, enumerate_subsets, sum_attack_cost


@pytest.mark.parametrize(("name", "strength"), [("a", Fraction(9, 5)), ("b", Fraction(8, 5))])
def test_figure_1(name, strength):
    assert solver.strength(load_paper_figure(name)).value == strength
    assert solver.edge_connectivity(load_paper_figure(name), ["r"]).value == 2


def count_new_components(graph, links):
    return nx.number_connected_components(
        nx.restricted_view(graph, (), links)
    ) - nx.number_connected_components(graph)


@pytest.mark.parametrize("seed", range(80))
def test_strength_equals_the_least_ratio_over_all_link_sets(seed):
    graph = nx.Graph(generate_case(seed, largest=7)[0])
    graph.remove_edges_from(list(graph.edges)[8:])
    ratios = [
        sum_attack_cost(graph, links, ()) / more
        for links in enumerate_subsets(graph.edges)
        if (more := count_new_components(graph, links))
    ]
    result = solver.strength(graph)
    assert (result.status, result.value) == ("optimal", min(ratios, default=math.inf))
    assert count_new_components(graph, result.cut_links) == result.new_components
    assert (
        not result.cut_links
        or sum_attack_cost(graph, result.cut_links, ()) == result.value * result.new_components
    )


def test_strength_refuses_one_way_links_and_admits_a_stop():
    with pytest.raises(ValueError, match="both ways"):
        solver.strength(nx.DiGraph([(0, 1)]))
    stopped = solver.strength(nx.barbell_graph(4, 0), stop=lambda: True)
    assert stopped.status == "feasible"
    assert stopped.value > solver.strength(nx.barbell_graph(4, 0)).value == 1


@pytest.mark.parametrize("seed", range(60))
def test_connectivity_equals_the_smallest_removal(seed):
    graph, sinks, _, protect = generate_case(seed)
    links = [link for link in graph.edges if sum_attack_cost(graph, [link], ()) < math.inf]
    nodes = [
        node
        for node in graph
        if sum_attack_cost(graph, (), [node]) < math.inf and not (protect and node in sinks)
    ]
    edge, node = solver.edge_connectivity(graph, sinks), solver.node_connectivity(graph, sinks, protect)
    if edge.value < math.inf:
        assert len(edge.cut_links) == edge.value
        assert edge.value == next(len(cut) for cut in enumerate_subsets(links) if cut_off(graph, sinks, cut))
        assert cut_off(graph, sinks, edge.cut_links)
    else:
        assert not cut_off(graph, sinks, links)
    working = [
        cut for cut in enumerate_subsets(nodes) if cut_off(graph, sinks, (), cut) - set(cut) - set(sinks)
    ]
    assert node.value == min(map(len, working), default=math.inf)
    assert node.value == math.inf or node.cut_nodes in working
