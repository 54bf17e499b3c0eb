"""Evaluation and selection on designs."""

from dataclasses import replace
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

from designer import io, radio
from designer.model.design import Design, Links, Sensors
from designer.model.errors import InputError
from designer.model.examples import EXAMPLES
from designer.model.generate import generate_random_design
from designer.planning import selection
from solver.generate import generate_random_layout


def test_disabled_sensors_are_excluded_and_unchanged():
    sensors = Sensors.from_columns(
        id=[*"abcd"], x=[0, 1, 2, 3], enabled=[False, True, True, True], sink=[True] * 4
    )
    result = selection.select_plan(Design(sensors, radius=1))
    assert result.network.keys == ("b", "c", "d")
    assert result.design.sensors.sink.tolist() == [True, False, True, False]
    assert result.design.sinks == ["c"]


def test_kept_sinks_count_but_do_not_stay_required():
    design = Design(Sensors.from_columns(id=[*"abc"], x=[0, 1, 2], sink=[True, False, False]), radius=1)
    result = selection.select_plan(design, keep_sinks=True)
    assert (result.plan.cost, result.design.sinks[0]) == (2, "a")
    assert set(result.design.sensors.sink_rule) == {"allowed"}
    with pytest.raises(InputError, match=r"sensor a: .* forbidden"):
        selection.select_plan(
            replace(design, sensors=design.sensors.with_values([0], sink_rule="forbidden")), keep_sinks=True
        )


def test_parallel_links_add_up_beyond_what_a_float_holds():
    links = Links.from_columns(source=[*"aa"], target=[*"bb"], attack_cost=[1e9, 1e-9])
    design = Design(Sensors.from_columns(id=[*"ab"], sink=[True, False]), links=links)
    assert selection.evaluate_design(design).weakest.value == 10**9 + Fraction(1, 10**9)


def test_routes_are_shortest_paths_along_one_way_links():
    rng = np.random.default_rng(0)
    x, y = rng.uniform(0, 100, (2, 80))
    sensors = Sensors.from_columns(id=[*map(str, range(80))], x=x, y=y, radius=rng.uniform(8, 20, 80))
    result = selection.evaluate_design(selection.set_sinks(Design(sensors), "012"))
    graph = nx.empty_graph(80, nx.DiGraph)
    graph.add_edges_from(zip(result.link_set.source, result.link_set.target, strict=True))
    hops = nx.multi_source_dijkstra_path_length(graph.reverse(), {0, 1, 2})
    assert 20 < len(hops) < 80
    assert result.areas.first_routes[1].tolist() == [hops.get(row, -1) for row in range(80)]
    for row, next_hop in enumerate(result.areas.first_routes[2]):
        if hops.get(row):
            assert graph.has_edge(row, int(next_hop)) and hops[int(next_hop)] == hops[row] - 1
        else:
            assert next_hop == -1


def test_a_generated_design_is_the_solver_s_layout():
    layout, link_set = generate_random_layout(60, 5, 3), radio.compute_links(generate_random_design(60, 5, 3))
    assert (link_set.source.tolist(), link_set.target.tolist()) == (
        layout.source.tolist(),
        layout.target.tolist(),
    )
    assert link_set.attack_cost.tolist() == layout.link_attack_cost.tolist()


@pytest.mark.parametrize("title", list(EXAMPLES)[:3])
def test_site_examples_miss_alpha_until_selection(title):
    design = io.read(EXAMPLES[title]).design
    alpha = design.requirement.alpha
    assert (
        0
        < selection.evaluate_design(design).weakest.value
        < alpha
        <= selection.select_plan(design).weakest.value
    )


def test_the_equally_connected_examples_differ_in_persistence():
    designs = [io.read(path).design for path in list(EXAMPLES.values())[-2:]]
    assert [selection.evaluate_design(design).weakest.value for design in designs] == [1, Fraction(2, 5)]
