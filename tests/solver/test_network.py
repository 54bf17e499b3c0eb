import dataclasses
import math
from decimal import Decimal
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import solver
from solver.generate import generate_random_layout
from solver.weights import Weights


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(st.floats(0, 1e300) | st.integers(0, 10**6).map(lambda n: n / 1000) | st.integers(0, 10**20)))
def test_weights_are_the_decimals_written(values):
    weights = Weights.from_values(values)
    assert [weights[row] for row in range(len(values))] == [Fraction(repr(value)) for value in values]
    assert weights.sum_rows() == sum(Fraction(repr(value)) for value in values)


def test_every_kind_of_number_is_read():
    weights = Weights.from_values(
        [np.float32(0.1), Decimal("0.25"), "1/3", np.int8(2), "inf", Fraction(1, 7)]
    )
    expected = [Fraction(1, 10), Fraction(1, 4), Fraction(1, 3), 2, math.inf, Fraction(1, 7)]
    assert [weights[row] for row in range(6)] == expected


def test_parallel_links_add_up_and_loops_go():
    graph = nx.MultiGraph()
    graph.add_edge("a", "b", attack_cost=0.1, harden_cost=math.inf)
    graph.add_edge("b", "a", attack_cost=0.2, harden_cost=3)
    graph.add_edge("a", "a")
    edges = list(solver.Network.from_networkx(graph).to_networkx().edges(data=True))
    assert edges == [("a", "b", {"attack_cost": Fraction(3, 10), "harden_cost": 3})]


def test_a_disabled_sensor_takes_its_links_along():
    graph = nx.path_graph(3)
    graph.nodes[1]["enabled"] = False
    network = solver.Network.from_networkx(graph)
    assert network.keys == (0, 2)
    assert network.find_components()[0] == 2


@pytest.mark.parametrize(
    ("attribute", "value"),
    [
        ("importance", -1),
        ("importance", math.nan),
        ("importance", math.inf),
        ("sink_cost", "much"),
        ("sink_cost", "1e999999999"),
        ("attack_cost", 0),
        ("harden_cost", None),
        ("sink_rule", "maybe"),
    ],
)
def test_a_bad_value_names_its_sensor(attribute, value):
    graph = nx.Graph([("a", "b")])
    graph.nodes["b"][attribute] = value
    with pytest.raises(ValueError, match=f"sensor 'b': {attribute}"):
        solver.Network.from_networkx(graph)


def test_a_bad_value_names_its_link():
    with pytest.raises(ValueError, match="link 'a'–'b': attack_cost"):
        solver.Network.from_networkx(nx.Graph([("a", "b", {"attack_cost": -2})]))


def test_a_network_is_frozen():
    network = solver.Network.from_networkx(nx.path_graph(3))
    with pytest.raises(dataclasses.FrozenInstanceError):
        network.directed = True
    with pytest.raises(ValueError, match="read-only"):
        network.importance.units[0] = 5


@pytest.mark.parametrize(("sensors", "degree", "links"), [(200, 4, 400), (5, 10, 10), (1, 3, 0), (9, 0, 0)])
def test_a_random_layout_has_the_links_of_its_radius(sensors, degree, links):
    layout = generate_random_layout(sensors, degree, seed=1)
    graph = nx.random_geometric_graph(sensors, layout.radius, pos=dict(enumerate(layout.points)))
    assert sorted(graph.edges) == list(zip(layout.source, layout.target, strict=True))
    assert len(graph.edges) == links


def test_one_name_is_not_read_letter_by_letter():
    graph = nx.relabel_nodes(nx.path_graph(13), str)
    assert solver.persistence(graph, "12").value == Fraction(1, 12)
    assert solver.routing_game(graph, "12").value == 12
    assert solver.harden(graph, "12", 1).cost == sum(range(12))


def test_the_text_false_does_not_enable_a_sensor():
    graph = nx.Graph()
    graph.add_node("a", enabled="false")
    with pytest.raises(ValueError, match="sensor 'a': enabled"):
        solver.Network.from_networkx(graph)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda graph: solver.persistence(graph, 0), "collection of sensors"),
        (lambda graph: solver.persistence(dict(graph.adj), [0]), "networkx graph"),
        (lambda graph: solver.select_sinks(graph, time_limit="3"), "time_limit"),
        (lambda graph: solver.certify(graph, graph, math.inf), "alpha"),
        (lambda graph: solver.place_sinks(graph, [], {0: (0, 0), 1: (0, 1)}, 1, 1), "positions"),
        (lambda graph: solver.place_sinks(graph, [], [(0, 0), (0, 99)], 1, 1, geographic=True), "sensor 1"),
    ],
)
def test_a_wrong_kind_of_argument_is_a_value_error(call, cause):
    with pytest.raises(ValueError, match=cause):
        call(nx.path_graph(2))
