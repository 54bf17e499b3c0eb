"""An end device changes every question as the loss of the links into it would."""

import random
from fractions import Fraction

import networkx as nx
import pytest

import solver
from tests.solver import definition, deployed
from tests.solver.attacks import MODES


def generate_case(seed, largest):
    graph, rng = deployed.generate_deployment(seed, largest)[0], random.Random(seed)
    return graph, rng.sample(list(graph), min(len(graph), 2)), *rng.choice(MODES + MODES[:1] * 3)


def to_directed_equivalent(graph, sinks):
    twin = graph.to_directed()
    twin.remove_edges_from(list(twin.in_edges(definition.find_end_devices(graph).difference(sinks))))
    nx.set_node_attributes(twin, True, "forwards")
    return twin


def test_persistence_follows_the_definition():
    for seed in range(80):
        graph, sinks, *mode = generate_case(seed, 4)
        weakest = solver.persistence(graph, sinks, *mode)
        assert weakest.value == definition.compute_persistence_by_deletion(graph, sinks, *mode)[0]


def test_the_other_questions_agree_with_one_way_links():
    for seed in range(60):
        graph, sinks, *mode = generate_case(seed, 9)

        def run_analyses(graph, sinks=sinks, mode=mode):
            result = [solver.exposure(graph, sinks, *mode).steps, solver.harden(graph, sinks, 1, *mode).cost]
            result += [
                solver.edge_connectivity(graph, sinks).value,
                solver.node_connectivity(graph, sinks).value,
            ]
            return [
                *result,
                solver.persistence(graph, sinks).value and set(solver.routing_game(graph, sinks).attacker),
            ]

        assert run_analyses(graph) == run_analyses(to_directed_equivalent(graph, sinks))


def test_the_operator_routes_through_no_end_device():
    graph = nx.cycle_graph(5)
    graph.nodes[1]["forwards"] = False
    graph.nodes[2]["importance"] = 0
    assert (2, 3, Fraction(1)) in solver.routing_game(graph, [0]).operator


@pytest.mark.parametrize("analysis", [solver.strength, solver.tree_game])
def test_the_questions_without_a_sink_are_refused(analysis):
    graph = nx.cycle_graph(4)
    graph.nodes[1]["forwards"] = False
    with pytest.raises(ValueError, match="forward"):
        analysis(graph)


def test_each_weak_spot_can_be_cut_off_alone_at_its_cost():
    several = 0
    for seed in range(200):
        graph, sinks, *mode = generate_case(seed, 12)
        weakest = solver.persistence(graph, sinks, *mode)
        positions = weakest.weak_spots
        assert sorted(sensor for position in positions for sensor in position.sensors) == sorted(
            weakest.critical_set
        )
        assert [position.loss for position in positions] == sorted(
            (position.loss for position in positions), reverse=True
        )
        for position in positions:
            links = [link for link in weakest.cut_links if link[0] in position.sensors]
            nodes = weakest.cut_nodes.intersection(position.sensors)
            assert definition.cut_off(graph, sinks, links, nodes) >= set(position.sensors)
            assert (
                position.attack_cost
                == definition.sum_attack_cost(graph, links, nodes)
                == weakest.value * position.loss
            )
        several += len(positions) > 1
    assert several > 20
