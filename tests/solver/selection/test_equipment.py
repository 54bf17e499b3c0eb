"""Gateway models, repeaters and a share to serve, against every choice of devices."""

import itertools
import random
from dataclasses import replace
from fractions import Fraction

import networkx as nx
import pytest

import solver
from solver.selection.parameters import Parameters
from solver.selection.state.run import RunSettings
from tests.solver import definition, equipped
from tests.solver.selection import test_rules


def check_plan(case, plan, cheapest):
    selected, left_out = {(each.key, each.model) for each in plan.devices}, set(plan.left_out)
    assert (plan.status, plan.cost, plan.lower_bound) == ("optimal", cheapest, cheapest)
    assert (
        selected in case.enumerate_plans()
        and case.compute_cost(selected) == sum(each.cost for each in plan.devices) == cheapest
    )
    assert {(each.key, each.model) for each in plan.devices if not each.new} == case.installed
    assert set(plan.sinks) == case.build_graph(selected)[1]
    assert case.is_valid(selected, left_out)
    assert not any(case.is_valid(selected, left_out - {node}) for node in left_out)
    assert (
        case.rules.serve
        <= plan.served_share
        == 1 - case.sum_importance(left_out) / (case.sum_importance(case.graph) or 1)
    )


@pytest.mark.parametrize("repeaters", [False, True])
@pytest.mark.parametrize("block", range(4))
def test_the_cost_is_that_of_brute_force_and_is_proven(block, repeaters):
    feasible = 0
    for seed in range(50 * block, 50 * block + 50):
        case = equipped.generate_case(seed, repeaters)
        cheapest = case.find_min_cost()
        feasible += cheapest is not None
        for method in ("auto", "milp") if seed % 3 == 0 else ("auto",):
            plan = solver.select_sinks(
                case.graph,
                case.alpha,
                **case.get_options(method=method, time_limit=None),
            )
            if cheapest is not None:
                check_plan(case, plan, cheapest)
                continue
            assert (plan.status, plan.devices) == ("infeasible", ()) and plan.reason, seed
            if plan.highest_share:
                assert (
                    replace(case, rules=replace(case.rules, serve=plan.highest_share)).find_min_cost()
                    is not None
                )
    assert feasible > 15


@pytest.mark.parametrize("block", range(2))
def test_a_share_without_equipment_costs_what_brute_force_finds(block):
    for seed in range(40 * block, 40 * block + 40):
        graph, rules, alpha, mode = test_rules.generate_case(seed, "long" if seed % 8 == 0 else None)
        graph = graph.subgraph(list(graph)[:6]).copy()
        rules = replace(rules, serve=random.Random(seed).choice([Fraction(1, 2), Fraction(4, 5)]))
        candidates = {(node, "sink"): (test_rules.compute_cost(graph, [node]), []) for node in graph}
        case = equipped.Case(
            graph, [], {"sink": solver.Model("sink", 0)}, candidates, [], set(), rules, alpha, mode
        )
        plan = solver.select_sinks(graph, alpha, **case.get_options(equipment=None, time_limit=None))
        assert plan.cost == plan.lower_bound == case.find_min_cost(), seed
        assert plan.cost is None or case.is_valid({(node, "sink") for node in plan.sinks}, plan.left_out)


@pytest.mark.parametrize("maximize", ["served", "persistence"])
@pytest.mark.parametrize("block", range(2))
def test_the_frontier_and_a_budget_are_those_of_brute_force(block, maximize):
    for seed in range(8 * block, 8 * block + 8):
        case = equipped.generate_case(1000 + seed, repeaters=seed % 2, sensors=4)
        total, levels = case.sum_importance(case.graph), set()
        sets = [
            each
            for each in definition.enumerate_subsets(case.graph)
            if all(case.sum_importance([node]) for node in each)
        ]
        if maximize == "persistence":
            case, sets = replace(case, alpha=0), case.list_maximal_left_out_sets()
        for plan, left_out in itertools.product(case.enumerate_plans(), sets):
            if case.is_valid(plan, left_out):
                weakest = solver.persistence(*case.build_graph(plan, left_out), *case.mode)
                share = 1 - case.sum_importance(left_out) / (total or 1)
                levels.add((case.compute_cost(plan), share if maximize == "served" else weakest.value))
        best = sorted(
            (c, v) for c, v in levels if v and not any(d <= c and w >= v for d, w in levels - {(c, v)})
        )

        def get_level(result):
            return result.served_share if maximize == "served" else result.weakest.value

        options = case.get_options(maximize=maximize, alpha=case.alpha)
        traced = solver.frontier(case.graph, **options)
        assert traced.complete and [(point.cost, get_level(point)) for point in traced.points] == best, seed
        cost, level = best[len(best) // 2] if best else (100, None)
        selected = solver.select_within_budget(case.graph, cost + Fraction(1, 4), **options)
        if best:
            assert (selected.status, selected.cost, get_level(selected)) == ("optimal", cost, level)
            assert level == (selected.served_upper_bound if maximize == "served" else selected.upper_bound)
        else:
            assert selected.status == "infeasible"


def build_street():
    """Two pairs of sensors, 500 m apart, with a site every 50 m between them."""
    graph = nx.Graph([("a", "b"), ("c", "d")])
    places = {"a": 0, "b": 10, "c": 500, "d": 510} | {f"pole {x}": x for x in range(0, 501, 50)}
    graph.add_nodes_from((key, {"x": x, "y": 0}) for key, x in places.items())
    models = [solver.Model("hub", 1000, radius=100), solver.Model("relay", 10, "repeater", radius=100)]
    return graph, models, [key for key in places if key.startswith("pole")]


def test_a_chain_of_repeaters_saves_a_gateway():
    graph, models, sites = build_street()
    equipment = solver.Equipment.in_range(
        graph, models, sites, installed={"pole 0": "hub"}, site_cost={"pole 100": 5}
    )
    plan = solver.select_sinks(graph, "1/2", equipment=equipment)
    assert (plan.status, plan.cost, plan.sinks) == ("optimal", 45, ("pole 0",))
    assert [each.key for each in plan.devices if each.new] == ["pole 100", "pole 200", "pole 300", "pole 400"]
    assert solver.persistence(equipment.network_with(graph, plan.devices), plan.sinks).value == Fraction(1, 2)


def test_a_cheapest_present_plan_stays():
    graph, models, sites = build_street()
    equipment, present = (
        solver.Equipment.in_range(graph, models, sites),
        {"pole 50": "hub", "pole 450": "hub"},
    )
    plan = solver.select_sinks(graph, 0, rules=solver.Rules(max_hops=1), equipment=equipment, present=present)
    assert (plan.status, plan.sinks) == ("optimal", tuple(present))


def test_sensors_out_of_reach_give_the_share_that_can_be_served():
    graph, models, sites = build_street()
    graph.remove_nodes_from(sites[3:])
    equipment = solver.Equipment.in_range(graph, models[:1], sites[:3])
    plan = solver.select_sinks(graph, 0, rules=solver.Rules(max_hops=1), equipment=equipment)
    assert (plan.status, plan.highest_share) == (
        "infeasible",
        Fraction(1, 2),
    ) and "sensors c, d" in plan.reason
    plan = solver.select_sinks(graph, 0, rules=solver.Rules(max_hops=1, serve="50%"), equipment=equipment)
    assert (plan.cost, plan.left_out) == (1000, ("c", "d"))


@pytest.mark.parametrize("method", ["branch-and-bound", "greedy", "genetic"])
def test_the_other_methods_refuse_by_name(method):
    with pytest.raises(ValueError, match=method):
        solver.select_sinks(nx.path_graph(3), method=method, rules=solver.Rules(serve=0.5))


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: solver.Model("hub", None), "'hub': price"),
        (lambda: solver.Model("hub", 1, "bridge"), "'hub': role"),
        (
            lambda: solver.Equipment.in_range(build_street()[0], build_street()[1] * 2),
            "two models are named 'hub'",
        ),
        (lambda: solver.Equipment.in_range(*build_street(), installed={"a": "old"}), "'old'"),
        (lambda: solver.Equipment.in_range(nx.path_graph(2), build_street()[1]), "needs positions"),
        (lambda: solver.Rules(serve="120%"), "serve"),
    ],
)
def test_bad_equipment_is_refused_by_name(make, words):
    with pytest.raises(ValueError, match=words):
        make()


def test_the_search_finds_repeaters_for_a_distant_gateway_without_the_tree(monkeypatch):
    """Only repeaters are available, so no candidate absorbs anything, and flow must still be repaired far
    away.
    """
    solver.warm_up()
    graph = nx.path_graph(60)
    graph.add_nodes_from((node, {"x": 10 * node, "y": 0}) for node in range(60))
    sites = {f"pole {x}": {"x": x, "y": 5, "sink_rule": "forbidden"} for x in range(0, 600, 10)}
    graph.add_nodes_from([*sites.items(), ("roof", {"x": -10, "y": 0})])
    models = [solver.Model("hub", 9, radius=12), solver.Model("relay", 1, "repeater", radius=20)]
    equipment = solver.Equipment.in_range(graph, models, [*sites, "roof"], installed={"roof": "hub"})
    without_tree = RunSettings(parameters=Parameters(disabled=frozenset(["tree"])))
    monkeypatch.setattr(RunSettings, "from_arguments", lambda *_: without_tree)
    costs, rules = [], solver.Rules(serve="3/4")
    options = {"progress": lambda state: costs.append(state.cost), "stop": lambda: costs and costs[-1] <= 5}
    plan = solver.select_sinks(graph, "1/40", rules=rules, equipment=equipment, time_limit=20, **options)
    assert plan.cost <= 5
