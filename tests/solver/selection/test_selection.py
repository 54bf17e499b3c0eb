import random
import threading
from fractions import Fraction

import networkx as nx
import pytest

import solver
from solver.generate import generate_random_layout
from tests.solver import definition

EXACT_METHODS = ("auto", "branch-and-bound", "milp")


def assert_meets(graph, plan, alpha, attack="links", protect_sinks=False):
    rule = dict(graph.nodes(data="sink_rule", default="allowed"))
    assert {node for node in graph if rule[node] == "required"} <= set(plan.sinks)
    assert all(rule[sink] != "forbidden" for sink in plan.sinks)
    assert all(
        demand & set(plan.sinks)
        for demand in definition.find_deficient_sets(graph, alpha, attack, protect_sinks)
    )
    assert plan.cost == sum(definition.read_weight(graph.nodes[sink], "sink_cost") for sink in plan.sinks)


@pytest.mark.parametrize("kind", definition.WEIGHTS)
@pytest.mark.parametrize("method", solver.METHODS)
def test_against_every_set_of_sinks(method, kind):
    for seed in range(6 if method == "genetic" else 50):
        rng = random.Random(seed)
        attack, protect = rng.choice(["links", "links", "links", "nodes", "both"]), rng.random() < 0.6
        graph = definition.generate_graph(seed, 9 if attack == "links" else 5, kind, rules=True)
        alpha = rng.choice([Fraction(1), Fraction(1, 3), Fraction(1, 2), Fraction(3, 2)])
        cheapest = definition.find_min_cost(graph, alpha, attack, protect)

        plan = solver.select_sinks(graph, alpha, attack, method, threads=1, seed=seed, protect_sinks=protect)

        if cheapest is None:
            assert (plan.status, plan.sinks, plan.cost) == ("infeasible", (), None)
            assert definition.find_min_cost(graph, plan.highest_alpha, attack, protect) is not None
            continue
        assert_meets(graph, plan, alpha, attack, protect)
        assert plan.lower_bound <= cheapest <= plan.cost
        assert (plan.status == "optimal") == (plan.lower_bound == plan.cost)
        assert plan.status == "optimal" or method not in EXACT_METHODS


@pytest.mark.parametrize("seed", range(3))
def test_the_exact_methods_agree_on_the_papers_family(seed):
    network = generate_random_layout(36, 4, seed).to_network()
    plans = [solver.select_sinks(network, 1, method=method, time_limit=None) for method in EXACT_METHODS]
    assert {(plan.status, plan.cost) for plan in plans} == {("optimal", plans[0].cost)}


@pytest.mark.parametrize("method", solver.METHODS)
def test_a_stop_keeps_the_best_plan_and_leaves_no_thread(method):
    network, reached, threads = generate_random_layout(1500, 8, 1).to_network(), [], threading.active_count()

    plan = solver.select_sinks(
        network, 1, method=method, time_limit=None, progress=reached.append, stop=lambda: reached
    )

    assert plan.status == "feasible"
    assert solver.persistence(network, plan.sinks).value >= 1
    assert 0 < reached[0].lower_bound <= plan.lower_bound < plan.cost <= reached[0].cost < 400
    assert threading.active_count() == threads


@pytest.mark.parametrize("method", solver.METHODS)
def test_no_time_at_all_still_gives_a_plan(method):
    network = generate_random_layout(1500, 8, 2).to_network()
    plan = solver.select_sinks(network, "1/2", method=method, time_limit=0)
    assert plan.status == "feasible"
    assert solver.persistence(network, plan.sinks).value >= Fraction(1, 2)


@pytest.mark.parametrize("method", ["auto", "greedy", "genetic"])
def test_one_thread_repeats_exactly(method):
    network = generate_random_layout(90, 5, 3, unit_weights=True).to_network()
    plans = {
        solver.select_sinks(network, 1, method=method, time_limit=None, threads=1, seed=7).sinks for _ in "ab"
    }
    assert len(plans) == 1


def test_infeasible_names_the_cause_and_the_highest_alpha():
    graph = nx.path_graph(["a", "b", "c"])
    graph.nodes["b"]["importance"] = 4
    plan = solver.select_sinks(graph, 1, attack="nodes")
    assert plan.highest_alpha == Fraction(1, 4)
    assert "sensor b can be destroyed" in plan.reason
    assert "0.25" in plan.reason
    assert solver.select_sinks(graph, 1, attack="nodes", protect_sinks=True).sinks == ("b",)


def test_an_empty_network_needs_no_sink():
    plan = solver.select_sinks(nx.Graph(), 1)
    assert (plan.status, plan.sinks, plan.cost) == ("optimal", (), 0)


@pytest.mark.parametrize(
    "bad",
    [
        {"alpha": -1},
        {"alpha": float("nan")},
        {"alpha": "inf"},
        {"method": "x"},
        {"threads": 0},
        {"seed": 0.5},
    ],
)
def test_a_bad_argument_is_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        solver.select_sinks(nx.path_graph(3), **bad)
