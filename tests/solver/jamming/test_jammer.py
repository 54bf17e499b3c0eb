"""The worst place of a jammer, and plans against it, against the definition."""

import math
import random
from dataclasses import replace
from fractions import Fraction

import networkx as nx
import pyproj
import pytest

import solver
from solver.generate import generate_random_layout
from tests.solver import definition, deployed, equipped
from tests.solver.selection import test_placement, test_rules


def scatter(graph, seed):
    """Whole coordinates put sensors on one position and exactly on the rim. Some layouts are a line."""
    rng = random.Random(f"places {seed}")
    draw = rng.choice([lambda: rng.uniform(0, 4), lambda: rng.randint(0, 4), lambda: rng.randint(0, 2)])
    height = rng.choice([0, 1, 1])
    for number, (_, data) in enumerate(graph.nodes(data=True)):
        if number == 0 or rng.random() < 0.93:
            data.update(x=draw(), y=height * draw())
    return rng.choice([0.5, 1, 1, 1.25])


def test_the_worst_loss_is_that_of_brute_force():
    cutting = 0
    for seed in range(300):
        graph, _ = deployed.generate_deployment(seed, 12)
        radius, rng = scatter(graph, seed), random.Random(seed)
        sinks = rng.sample(list(graph), min(len(graph), rng.randint(0, 3)))
        worst = solver.jam(graph, sinks, radius)
        assert worst.loss == deployed.compute_worst_jammer_loss(graph, sinks, radius), seed
        for position in (worst, *worst.spots):
            near = {
                node
                for node, data in graph.nodes(data=True)
                if "x" in data and math.dist(position.position, (data["x"], data["y"])) <= radius * (1 + 1e-9)
            }
            before = definition.cut_off(graph, sinks)
            assert set(position.silenced) == near - before
            assert set(position.cut_off) == definition.cut_off(graph, sinks, nodes=near) - before - near
            assert solver.jam_at(graph, sinks, radius, [position.position]).loss == position.loss
        cutting += bool(worst.cut_off)
    assert cutting > 35


def test_several_jammers_and_a_map_of_losses_in_a_larger_mesh():
    layout, rng = generate_random_layout(300, 7, 1), random.Random(1)
    graph, sinks = replace(layout.to_network(), positions=layout.points).to_networkx(), range(0, 300, 40)
    what_if, places = (
        solver.JammingMap(graph, sinks, 20),
        [(rng.uniform(0, 170), rng.uniform(0, 170)) for _ in range(60)],
    )
    near = [{node for node in graph if math.dist(layout.points[node], place) <= 20} for place in places]
    assert what_if.losses(places) == pytest.approx(
        [deployed.compute_jammer_loss(graph, sinks, each) for each in near]
    )
    for at in range(0, 60, 3):
        assert what_if.at(places[at : at + 3]).loss == deployed.compute_jammer_loss(
            graph, sinks, set().union(*near[at : at + 3])
        )


@pytest.mark.parametrize("centre", [(11.5, 48.1), (180, -40), (30, 89.9999)])
@pytest.mark.parametrize("radius", [0.5, 400])
@pytest.mark.parametrize(("stretch", "silenced"), [(0.999999, 5), (1.000001, 3)])
def test_a_ring_on_the_earth_fits_in_the_disc_or_just_does_not(centre, radius, stretch, silenced):
    graph = nx.empty_graph(5)
    for node in graph:
        lon, lat, _ = pyproj.Geod(ellps="WGS84").fwd(*centre, 72 * node, radius * stretch)
        graph.nodes[node].update(lon=lon, lat=lat)
    assert solver.jam(graph, graph, radius).loss == silenced


@pytest.mark.parametrize("block", range(4))
def test_the_cheapest_plan_is_that_of_brute_force(block):
    costlier = 0
    for seed in range(60 * block, 60 * block + 60):
        graph, rules, alpha, mode = test_rules.generate_case(seed, "long" if seed % 10 == 0 else None)
        if seed % 3:
            rules, alpha = solver.Rules(), 0
        radius, plans = scatter(graph, seed), test_rules.list_plans_by_cost(graph)
        minimum = deployed.compute_worst_jammer_loss(graph, plans[-1][1], radius)
        limit = random.Random(seed).choice([minimum, minimum, minimum + 1, max(minimum - Fraction(1, 2), 0)])
        rules = replace(rules, jammer=radius, max_loss=limit)
        valid = (cost for cost, sinks in plans if test_rules.is_valid(graph, sinks, rules, alpha, mode))
        cheapest = next(valid) if test_rules.is_valid(graph, plans[-1][1], rules, alpha, mode) else None
        requested = replace(rules, max_loss=None) if limit == minimum else rules
        for method in solver.METHODS[: 4 if seed % 4 == 0 else 1]:
            plan = solver.select_sinks(graph, alpha, mode[0], method, None, 1, seed, mode[1], rules=requested)
            if cheapest is None:
                assert plan.status == "infeasible"
                continue
            assert plan.cost == plan.lower_bound == cheapest or method == "greedy", (seed, method)
            assert (
                plan.jammer_loss
                == deployed.compute_worst_jammer_loss(graph, plan.sinks, radius)
                <= plan.max_loss
                == limit
            )
        costlier += cheapest is not None and cheapest > plans[0][0]
    assert costlier > 15


@pytest.mark.parametrize("block", range(2))
def test_equipment_against_a_jammer_costs_what_brute_force_finds(block):
    feasible = 0
    for seed in range(40 * block, 40 * block + 40):
        case = equipped.generate_case(seed, repeaters=seed % 2, sensors=4)
        radius, share = scatter(case.graph, seed), random.Random(seed).choice([50, 75, 100])
        rules = replace(
            case.rules if seed % 4 == 0 else solver.Rules(serve=case.rules.serve),
            jammer=radius,
        )
        case = replace(
            case,
            rules=replace(rules, max_loss=case.sum_importance(case.graph) * Fraction(share, 100)),
        )
        options = case.get_options(rules=replace(rules, max_loss=f"{share}%"), time_limit=None)
        plan = solver.select_sinks(case.graph, case.alpha, **options)
        assert plan.cost == plan.lower_bound == case.find_min_cost(), seed
        if plan.cost is not None:
            feasible += 1
            selected, left_out = {(each.key, each.model) for each in plan.devices}, set(plan.left_out)
            assert case.is_valid(selected, left_out) and not any(
                case.is_valid(selected, left_out - {each}) for each in left_out
            )
    assert feasible > 10


def build_line():
    points = [(10 * node, 0) for node in range(9)]
    graph = test_placement.build_disc_graph(points, 10)
    graph.add_nodes_from((node, {"x": x, "y": y}) for node, (x, y) in enumerate(points))
    return graph, points


def test_placement_keeps_the_limit():
    graph, points = build_line()
    result = solver.place_sinks(graph, [], points, 10, 0, rules=solver.Rules(jammer=5))
    for x, y in result.positions:
        graph.add_node((x, y), x=x, y=y, importance=0)
        graph.add_edges_from(
            (node, (x, y)) for node in test_placement.find_sensors_in_range((x, y), points, 10)
        )
    assert len(result.positions) == 2 and not result.anywhere
    assert deployed.is_jammer_rule_met(graph, result.positions, solver.Rules(jammer=5, max_loss=2))


def test_too_low_a_limit_names_the_least_loss_and_the_place():
    graph, _ = build_line()
    graph.nodes[8]["importance"] = 3
    plan = solver.select_sinks(graph, 0, rules=solver.Rules(jammer=5, max_loss=3))
    assert (
        plan.status == "infeasible"
        and "least possible is 4" in plan.reason
        and "x = 75, y = 0" in plan.reason
    )
    assert solver.loss_limit(graph, solver.Rules(jammer=5)) == 4


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: solver.jam(build_line()[0], [0], 0), "jammer must be a number above 0"),
        (lambda: solver.Rules(max_loss=3), "needs a jammer"),
        (lambda: solver.Rules(jammer=5, max_loss="120%"), "max_loss"),
        (lambda: solver.jam(nx.path_graph(2), [0], 5), "needs positions"),
        (lambda: solver.select_sinks(nx.path_graph(2), rules=solver.Rules(jammer=5)), "needs positions"),
    ],
)
def test_bad_arguments_are_refused_by_name(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def test_a_jammer_with_too_many_discs_is_refused(monkeypatch):
    graph = nx.grid_2d_graph(6, 6)
    graph.add_nodes_from(((x, y), {"x": x, "y": y}) for x, y in list(graph))
    monkeypatch.setattr("solver.geometry.discs._MAX_ENTRIES", 500)
    assert solver.jam(graph, [(0, 0), (5, 5)], 0.4).loss == 1
    with pytest.raises(ValueError, match=r"a jammer of 2\.7 m .* smaller radius"):
        solver.jam(graph, [(0, 0)], 2.7)
