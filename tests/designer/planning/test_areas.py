"""Service areas, what-ifs and the rules in words, against networkx."""

from collections import Counter

import networkx as nx
import numpy as np
import pytest

from designer.model.design import Design, Sensors
from designer.model.settings import Requirement
from designer.planning import selection
from designer.report import messages, rules, what_if


def evaluate_random_design(seed, size=150, **requirement):
    rng = np.random.default_rng(seed)
    x, y, share = rng.uniform(0, 100, (3, size))
    columns = {"sink": share < 8, "enabled": share < 93, "forwards": share % 10 > 1.5}
    sensors = Sensors.from_columns(id=[f"s{row}" for row in range(size)], x=x, y=y, **columns)
    return selection.evaluate_design(
        Design(sensors, radius=13, requirement=Requirement().with_values(**requirement))
    )


def build_graph(result):
    sensors = result.design.sensors
    graph = nx.random_geometric_graph(
        len(sensors), 13, pos=dict(enumerate(zip(sensors.x, sensors.y, strict=True)))
    )
    return graph.subgraph(np.flatnonzero(sensors.enabled).tolist())


@pytest.mark.parametrize("seed", range(4))
def test_routes_are_paths_and_match_load_and_hops(seed):
    result = evaluate_random_design(seed, max_hops=4, capacity=15, redundancy=1 + seed % 2)
    areas, sensors, graph = result.areas, result.design.sensors, build_graph(result)
    routes = [route for row in graph for route in areas.get_routes(row)]
    assert len(routes) > 40
    for route in routes:
        assert nx.is_path(graph, route) and sensors.sink[route[-1]] and sensors.forwards[route[1:-1]].all()
    assert Counter(route[-1] for route in routes) == Counter(dict(enumerate(areas.load)))
    for sink in areas.sinks:
        assert (
            areas.max_hops[sink]
            == max((len(route) - 1 for route in routes if route[-1] == sink), default=0)
            <= 4
        )
    hops = {(*hop, route[-1]) for route in routes for hop in nx.utils.pairwise(route)}
    assert set(zip(*areas.route_links, strict=True)) == hops


@pytest.mark.parametrize("seed", range(4))
def test_areas_that_touch_differ_in_colour(seed):
    result = evaluate_random_design(seed, size=300)
    sink, colours = result.areas.first_routes[0], result.areas.colours
    borders = [
        (one, other)
        for one, other in build_graph(result).edges
        if sink[one] != sink[other] and min(sink[one], sink[other]) >= 0
    ]
    assert len(result.areas.sinks) > 8 and len(borders) > 100
    assert all(colours[one] != colours[other] for one, other in borders)
    assert (colours == np.where(sink < 0, -1, colours[sink])).all()


def test_failure_cuts_off_sensors_without_another_path():
    result = evaluate_random_design(1, size=90)
    sensors, graph = result.design.sensors, build_graph(result).to_directed()
    graph.remove_edges_from([edge for edge in graph.edges if not (sensors.forwards | sensors.sink)[edge[1]]])

    def find_connected(graph):
        return {row for sink in graph if sensors.sink[sink] for row in {sink} | nx.ancestors(graph, sink)}

    expected = {
        row: find_connected(graph) - find_connected(nx.restricted_view(graph, [row], [])) - {row}
        for row in graph
    }
    assert sum(map(bool, expected.values())) > 5
    for row, cut_off in expected.items():
        assert set(what_if.simulate_failure(result, [sensors.id[row]]).cut_off) == cut_off


def evaluate_line(sinks, **requirement):
    sensors = Sensors.from_columns(id=[*"abcde"], x=range(5), sink=[name in sinks for name in "abcde"])
    return selection.evaluate_design(
        Design(sensors, radius=1, requirement=Requirement().with_values(**requirement))
    )


@pytest.mark.parametrize(
    ("sinks", "rule", "message", "failed"),
    [
        ("a", {"max_hops": 2}, "2 sensors are more than 2 hops from a sink.", "de"),
        ("a", {"capacity": 3}, "1 sensor finds no room on a sink: a is full.", "e"),
        ("ae", {"redundancy": 2, "max_hops": 2}, "2 sensors reach fewer than 2 sinks within 2 hops.", "bd"),
        ("ad", {"survive_failure": True}, "1 sensor would reach no sink after the failure of d.", "e"),
    ],
)
def test_violation_has_message_and_sensors(sinks, rule, message, failed):
    assert rules.list_violations(evaluate_line(sinks, **rule)) == [(message, tuple(failed))]


def test_summary_describes_largest_weak_spot_and_counts_others():
    assert messages.format_weakest_cut(evaluate_line("c")).startswith(
        "Weakest spot: jamming 1 link cuts off 2 sensors. 1 more spot is as weak. Persistence 0.5"
    )
