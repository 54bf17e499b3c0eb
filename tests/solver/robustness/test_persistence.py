import json
import math
import random
from fractions import Fraction
from pathlib import Path

import networkx as nx
import pytest

import solver
from solver.generate import generate_random_layout
from tests.solver import definition
from tests.solver.attacks import MODES

CASES = Path(__file__).parents[2] / "cases"


@pytest.mark.parametrize(("name", "expected"), [("figure1a", 1), ("figure1b", Fraction(2, 5))])
def test_figure_1(name, expected):
    graph = nx.node_link_graph(json.loads((CASES / f"{name}.json").read_text()), edges="edges")
    sinks = [node for node, sink in graph.nodes(data="sink") if sink]
    assert solver.persistence(graph, sinks).value == expected


@pytest.mark.parametrize("kind", definition.WEIGHTS)
@pytest.mark.parametrize("attack", ["links", "nodes", "both"])
def test_equals_the_definition(attack, kind):
    for seed in range(70):
        rng = random.Random(seed)
        graph = definition.generate_graph(seed, 4 if attack == "both" else 6, kind)
        maximum = {"links": 7, "nodes": 30, "both": 4}[attack]
        graph.remove_edges_from(rng.sample(list(graph.edges), max(0, len(graph.edges) - maximum)))
        sinks, protect = rng.sample(list(graph), min(len(graph), rng.choice([0, 1, 1, 2, 2]))), seed % 3 == 0

        result = solver.persistence(graph, sinks, attack, protect, hint=rng.sample(range(9), 3))

        assert (result.value, result.critical_set) == definition.compute_persistence_by_deletion(
            graph, sinks, attack, protect
        )
        if result.value < math.inf:
            assert definition.cut_off(graph, sinks, result.cut_links, result.cut_nodes) == result.critical_set
            assert result.attack_cost == definition.sum_attack_cost(graph, result.cut_links, result.cut_nodes)
            assert result.loss == definition.sum_importance(graph, result.critical_set)


@pytest.mark.parametrize("digits", [3, 17])
def test_networkx_carries_the_demand_that_the_cut_allows(digits):
    graph = generate_random_layout(400, 9, seed=digits).to_network().to_networkx()
    graph = graph.subgraph(max(nx.connected_components(graph), key=len)).copy()
    rng = random.Random(digits)
    for *_, data in graph.edges(data=True):
        data["attack_cost"] = round(rng.uniform(0.5, 1.5), digits)
    sinks = rng.sample(list(graph), 12)

    result = solver.persistence(graph, sinks)

    lost = definition.cut_off(graph, sinks, result.cut_links)
    assert result.value == definition.sum_attack_cost(
        graph, result.cut_links, ()
    ) / definition.sum_importance(graph, lost)
    flows = nx.DiGraph((sink, "sinks") for sink in sinks)
    for u, v, data in graph.to_directed().edges(data=True):
        flows.add_edge(u, v, capacity=definition.read_weight(data, "attack_cost"))
    for node, importance in graph.nodes(data="importance"):
        flows.add_edge("source", node, capacity=result.value * importance)
    assert nx.maximum_flow_value(flows, "source", "sinks") == result.value * definition.sum_importance(
        graph, graph
    )


def test_stops_on_request():
    with pytest.raises(solver.Stopped):
        solver.persistence(nx.path_graph(5), [0], stop=lambda: True)


def test_an_empty_network_cannot_be_hurt():
    assert solver.persistence(nx.Graph(), []).value == math.inf


@pytest.mark.parametrize(("sinks", "attack", "named"), [(["x"], "links", "'x'"), ([0], "edges", "'edges'")])
def test_bad_arguments_are_named(sinks, attack, named):
    with pytest.raises(ValueError, match=named):
        solver.persistence(nx.path_graph(2), sinks, attack)


@pytest.mark.parametrize("seed", range(10))
def test_the_kept_flow_gives_the_same_answer_as_a_fresh_one_after_any_edit(seed):
    rng, memory, mode = random.Random(seed), solver.FlowMemory(), MODES[seed % 5]
    graph = nx.random_geometric_graph(40, 0.3, seed=seed)
    graph, sinks = graph.to_directed() if seed % 3 == 0 else graph, {0, 1, 2}
    values = set()
    for _ in range(50):
        (one, other), link = rng.sample(list(graph), 2), rng.choice(list(graph.edges))
        weight = rng.choice([0.3, 1, 2.5, 1e9, 1 / 3])
        edit = rng.randrange(7)
        if edit == 0:
            graph.remove_edge(*link)
        elif edit == 1:
            graph.add_edge(one, rng.choice([other, len(graph)]))
        elif edit == 2:
            sinks ^= {one}
        elif edit == 3:
            graph.edges[link]["attack_cost"] = rng.choice([weight, math.inf])
        else:
            graph.nodes[one].update(
                [[("importance", weight), ("attack_cost", weight), ("forwards", False)][edit - 4]]
            )
        retained, fresh = (solver.persistence(graph, sinks, *mode, memory=each) for each in (memory, None))
        assert retained == fresh
        values.add(retained.value)
    assert len(values) > 1


def test_renumbering_a_large_graph_changes_nothing(monkeypatch):
    graphs = [definition.generate_graph(seed, 12) for seed in range(20)]
    plain = [solver.persistence(graph, [0], "both") for graph in graphs]
    monkeypatch.setattr("solver.robustness.persistence._RENUMBERED_SIZE", 0)
    assert [solver.persistence(graph, [0], "both", hint=[1]) for graph in graphs] == plain


@pytest.mark.parametrize("attack", ["links", "both"])
def test_going_on_in_a_contracted_graph_changes_nothing(monkeypatch, attack):
    cases = [(generate_random_layout(300, 9, seed).to_network(), range(0, 300, 7)) for seed in range(12)]
    cases = [(network.select_rows(network.find_components()[1] == 0), sinks) for network, sinks in cases]
    cases = [(network, [key for key in sinks if key in network]) for network, sinks in cases]
    total = [solver.persistence(*case, attack) for case in cases]
    monkeypatch.setattr("solver.robustness.persistence._CONTRACTION_MIN_SIZE", 5)
    assert [solver.persistence(*case, attack) for case in cases] == total
    assert len({each.value for each in total}) > 5
