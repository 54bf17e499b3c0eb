import itertools
import random
from collections import Counter
from dataclasses import replace

import networkx as nx
import pytest

import solver
from solver.deployment.service import find_broken_rules
from tests.solver import deployed


def generate_case(seed, largest):
    graph, rules = deployed.generate_deployment(seed, largest)
    rng = random.Random(seed)
    return graph, rules, {node for node in graph if rng.random() < rng.choice([0.2, 0.5])}


@pytest.mark.parametrize("largest", [7, 30])
def test_the_assignment_is_as_large_as_can_be_and_its_routes_are_real(largest):
    for seed in range(150):
        graph, rules, sinks = generate_case(seed, largest)
        result, sensors = solver.service(graph, sinks, rules), deployed.list_protected(graph, sinks)
        load = Counter(itertools.chain(*result.served_by.values()))
        assert load.total() == rules.redundancy * len(sensors) - deployed.count_unserved(graph, sinks, rules)
        assert all(load[sink] <= deployed.get_capacity(graph, sink, rules) for sink in load)
        routes = [route for sensor in result.served_by for route in result.routes(sensor)]
        assert sorted((route[0], route[-1]) for route in routes) == sorted(
            {(sensor, sink) for sensor in sensors for sink in result.served_by.get(sensor, ())}
        )
        for route in routes:
            assert nx.is_path(graph, route) and all(graph.nodes[node]["forwards"] for node in route[1:-1])
            assert (
                len(route) - 1
                == deployed.compute_hops_from(graph, route[0])[route[-1]]
                <= (rules.max_hops or 99)
            )
        hops = {(*hop, route[-1]) for route in routes for hop in itertools.pairwise(route)}
        assert set(zip(*result.route_links, strict=True)) == hops
        assert result.worst_hops == max(map(len, routes), default=1) - 1
        assert result.worst_load == max(load.values(), default=0)
        assert (not result.broken) == deployed.is_compliant(graph, sinks, rules)


def test_the_quick_check_agrees_with_the_definition_where_routes_have_any_length():
    retained = Counter()
    for seed in range(400):
        graph, rules, sinks = generate_case(seed, 9)
        network, rules = solver.Network.from_networkx(graph), replace(rules, max_hops=None)
        keeps = deployed.is_compliant(graph, sinks, rules)
        assert (not find_broken_rules(network, network.to_mask(sinks), rules)) == keeps
        retained[keeps] += 1
    assert min(retained[True], retained[False]) > 40


def test_one_failure_cuts_off_those_that_trying_each_failure_finds():
    for seed in range(150):
        graph, _, sinks = generate_case(seed, 16)
        broken = solver.service(graph, sinks, solver.Rules(survive_failure=True)).broken
        named = {sensor for each in broken if each.rule == "survive_failure" for sensor in each.sensors}
        assert named == deployed.find_vulnerable(graph, sinks)


def test_with_no_rule_each_sensor_has_its_nearest_sink():
    result = solver.service(nx.path_graph(6), [0, 5])
    assert result.served_by == {1: (0,), 2: (0,), 3: (5,), 4: (5,)}
    assert [column.tolist() for column in result.first_routes] == [
        [0, 0, 0, 5, 5, 5],
        [0, 1, 2, 2, 1, 0],
        [-1, 0, 1, 4, 5, -1],
    ]


def test_a_full_sink_hands_on_the_sensors_that_lose_least_by_it():
    result = solver.service(nx.path_graph(8), [2, 7], solver.Rules(capacity=3))
    assert (result.served_by[4], result.worst_hops) == ((7,), 3)


def test_sensors_find_room_beyond_their_nearest_sinks():
    result = solver.service(nx.path_graph(40), range(20), solver.Rules(capacity=1))
    assert (result.broken, result.worst_load, len(result.served_by)) == ((), 1, 20)


def test_each_broken_rule_names_its_sensors():
    rules = solver.Rules(max_hops=2, capacity=1, survive_failure=True)
    assert solver.service(nx.path_graph(4), [0], rules).broken == (
        solver.BrokenRule("max_hops", (3,)),
        solver.BrokenRule("capacity", (2,), (0,)),
        solver.BrokenRule("survive_failure", (1, 2, 3), (0, 1, 2)),
    )


@pytest.mark.parametrize(
    "bad",
    [
        {"max_hops": 0},
        {"capacity": 2.5},
        {"capacity": -1},
        {"redundancy": None},
        {"max_hops": True},
        {"survive_failure": "no"},
    ],
)
def test_a_bad_rule_is_refused_by_name(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        solver.Rules(**bad)


@pytest.mark.parametrize("bad", [{"sink_capacity": 2.5}, {"sink_capacity": "many"}, {"forwards": "false"}])
def test_a_bad_attribute_names_its_sensor(bad):
    graph = nx.path_graph("abc")
    graph.nodes["b"].update(bad)
    with pytest.raises(ValueError, match=f"sensor 'b': {next(iter(bad))}"):
        solver.service(graph, "a")
