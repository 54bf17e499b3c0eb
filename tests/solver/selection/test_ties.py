"""Which of the equally cheap plans is taken."""

import random

import networkx as nx
import pytest

import solver
from solver.generate import generate_random_layout
from tests.solver.selection.test_rules import generate_case, is_valid, list_plans_by_cost


def test_no_cheapest_plan_keeps_more_of_the_present_sinks():
    choices = 0
    for seed in range(60):
        (graph, rules, alpha, mode), rng = generate_case(seed, "ties"), random.Random(seed)
        present = {node for node in graph if rng.random() < 0.4}
        plan = solver.select_sinks(
            graph, alpha, mode[0], threads=1, protect_sinks=mode[1], rules=rules, present=present
        )
        ties = (sinks for cost, sinks in list_plans_by_cost(graph) if cost == plan.cost)
        retained = {len(sinks & present) for sinks in ties if is_valid(graph, sinks, rules, alpha, mode)}
        assert len(present.intersection(plan.sinks)) == max(retained, default=0)
        choices += len(retained) > 1
    assert choices > 10


@pytest.mark.parametrize("method", solver.METHODS[:4])
def test_a_cheapest_plan_stays_as_it_is(method):
    assert solver.select_sinks(nx.path_graph(9), "1/8", method=method, present=[0]).sinks == (0,)


def test_the_sink_goes_where_the_routes_are_shortest():
    assert solver.select_sinks(nx.path_graph(9), "1/8").sinks == (4,)


def test_routes_get_shorter_at_the_same_cost(monkeypatch):
    network = generate_random_layout(300, 10, 1, unit_weights=True).to_network()
    plans = [solver.select_sinks(network, "1/8", method="greedy")]
    monkeypatch.setattr(solver.selection.ties, "shorten_routes", lambda _, __, ___, chosen, *____: chosen)
    plans.append(solver.select_sinks(network, "1/8", method="greedy"))
    shorter, arbitrary = (solver.service(network, plan.sinks).pairs[2] for plan in plans)
    assert plans[0].cost == plans[1].cost
    assert shorter.max() <= arbitrary.max() and shorter.sum() < arbitrary.sum()
