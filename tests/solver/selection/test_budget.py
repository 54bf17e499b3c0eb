import math
import random
from fractions import Fraction

import networkx as nx
import pytest

import solver
from solver.generate import generate_random_layout
from tests.solver.attacks import generate_case
from tests.solver.definition import enumerate_subsets, read_weight


def enumerate_plans(graph, mode):
    """The cost and persistence of every allowed set of sinks."""
    rule = dict(graph.nodes(data="sink_rule"))
    required = [node for node in graph if rule[node] == "required"]
    network = solver.Network.from_networkx(graph)
    plans = (
        [*required, *more] for more in enumerate_subsets(node for node in graph if rule[node] == "allowed")
    )
    return {(compute_cost(graph, sinks), solver.persistence(network, sinks, *mode).value) for sinks in plans}


def compute_cost(graph, sinks):
    return sum(read_weight(graph.nodes[sink], "sink_cost") for sink in sinks)


@pytest.mark.parametrize("seed", range(36))
def test_a_budget_buys_the_best_of_all_sink_sets(seed):
    graph, _, attack, protect = generate_case(seed, rules=True)
    plans = {plan for plan in enumerate_plans(graph, (attack, protect)) if plan[1] > 0}
    budget = random.Random(seed).choice([0, 1, *sorted(cost for cost, _ in plans)])
    result = solver.select_within_budget(graph, budget, attack, threads=1, protect_sinks=protect)
    affordable = [(value, -cost) for cost, value in plans if cost <= budget]
    if not affordable:
        assert (result.status, result.sinks) == ("infeasible", ())
        assert result.least_budget == min((cost for cost, _ in plans), default=None)
        return
    assert (result.status, result.weakest.value, -result.cost) == ("optimal", *max(affordable))
    assert result.upper_bound == solver.persistence(graph, result.sinks, attack, protect).value
    assert result.cost == compute_cost(graph, result.sinks)


@pytest.mark.parametrize("seed", range(113, 130))
def test_the_frontier_is_every_plan_that_no_other_beats(seed):
    graph, _, attack, protect = generate_case(seed, rules=True)
    plans = enumerate_plans(graph, (attack, protect))
    best = [(c, p) for c, p in plans if p > 0 and not any(d <= c and q >= p for d, q in plans - {(c, p)})]
    result = solver.frontier(graph, attack, threads=1, protect_sinks=protect)
    assert [(point.cost, point.weakest.value) for point in result.points] == sorted(best)
    assert result.complete
    assert all(point.status == "optimal" for point in result.points)


def test_an_early_stop_keeps_a_plan_within_the_budget_and_a_true_bound():
    network, seen = generate_random_layout(14, 5, seed=1).to_network(), []
    best = solver.select_within_budget(network, 4)
    early = solver.select_within_budget(network, 4, progress=seen.append, stop=lambda: len(seen) > 1)
    assert (best.status, early.status) == ("optimal", "feasible")
    assert early.cost <= 4
    assert 0 < early.weakest.value <= best.weakest.value <= early.upper_bound


def test_a_stopped_frontier_says_that_it_is_incomplete():
    result = solver.frontier(nx.path_graph(12), stop=lambda: True)
    assert not result.complete
    assert result.points[-1].weakest.value == math.inf


def test_a_method_without_proofs_ends_without_a_time_limit():
    graph = nx.grid_2d_graph(4, 4)
    result = solver.select_within_budget(graph, 3, time_limit=math.inf, method="greedy")
    assert Fraction(0) < result.weakest.value <= solver.select_within_budget(graph, 3).weakest.value
    assert solver.frontier(graph, time_limit=math.inf, method="greedy").points
