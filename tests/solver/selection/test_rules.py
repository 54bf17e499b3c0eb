"""Selection under the deployment rules, against every set of sinks."""

import random
import time
from fractions import Fraction

import networkx as nx
import pytest

import solver
from solver.generate import generate_random_layout
from solver.selection.formulation import service_constraint
from solver.selection.incremental import assignment
from solver.selection.state.incumbent import Incumbent
from tests.solver import definition, deployed
from tests.solver.attacks import MODES


def generate_case(seed, kind=None):
    rng = random.Random(seed)
    mode = rng.choice(MODES + MODES[:1] * 4)
    graph, rules = deployed.generate_deployment(seed, 8 if mode[0] == "links" else 6, kind)
    return graph, rules, rng.choice([0, 0, Fraction(1, 4), Fraction(1, 2), 1]), mode


def is_valid(graph, sinks, rules, alpha, mode):
    return (
        deployed.is_compliant(graph, sinks, rules) and solver.persistence(graph, sinks, *mode).value >= alpha
    )


def list_plans_by_cost(graph):
    rule = dict(graph.nodes(data="sink_rule"))
    required = {node for node in graph if rule[node] == "required"}
    plans = [
        required.union(more)
        for more in definition.enumerate_subsets(node for node in graph if rule[node] == "allowed")
    ]
    return sorted(
        ((compute_cost(graph, sinks), sinks) for sinks in plans), key=lambda plan: (plan[0], len(plan[1]))
    )


def compute_cost(graph, sinks):
    return sum(definition.read_weight(graph.nodes[sink], "sink_cost") for sink in sinks)


@pytest.mark.parametrize("block", range(8))
def test_every_mix_of_rules_costs_what_brute_force_finds(block):
    feasible = 0
    for seed in range(50 * block, 50 * block + 50):
        graph, rules, alpha, mode = case = generate_case(seed, {6: "long", 7: "extreme"}.get(block))
        plans = list_plans_by_cost(graph)
        possible = is_valid(graph, plans[-1][1], *case[1:])
        cheapest = (
            next(cost for cost, sinks in plans if is_valid(graph, sinks, *case[1:])) if possible else None
        )
        feasible += possible
        for method in solver.METHODS[: 5 if seed % 25 == 0 else 4]:
            plan = solver.select_sinks(graph, alpha, mode[0], method, None, 1, seed, mode[1], rules=rules)
            if not possible:
                assert (plan.status, plan.sinks) == ("infeasible", ()) and "sensor" in plan.reason
                continue
            assert (plan.cost, set(plan.sinks)) in plans and is_valid(graph, set(plan.sinks), *case[1:])
            assert plan.lower_bound <= cheapest <= plan.cost, (seed, method)
            assert plan.status == "optimal" or method in ("greedy", "genetic"), (seed, method)
    assert feasible > 15


@pytest.mark.parametrize("seed", range(16))
def test_the_frontier_and_a_budget_keep_the_rules(seed):
    graph, rules, _, mode = generate_case(1000 + seed)
    options = {"attack": mode[0], "protect_sinks": mode[1], "threads": 1, "rules": rules}
    retained = [
        (cost, sinks)
        for cost, sinks in list_plans_by_cost(graph)
        if deployed.is_compliant(graph, sinks, rules)
    ]
    plans = {
        (cost, value) for cost, sinks in retained if (value := solver.persistence(graph, sinks, *mode).value)
    }
    best = sorted((c, p) for c, p in plans if not any(d <= c and q >= p for d, q in plans - {(c, p)}))
    result = solver.frontier(graph, **options)
    assert [(point.cost, point.weakest.value) for point in result.points] == best
    assert bool(result.broken) == bool(result.reason) == (not retained)
    cost, value = best[len(best) // 2] if best else (None, None)
    selected = solver.select_within_budget(graph, cost or 0, **options)
    assert (selected.cost, selected.weakest and selected.weakest.value) == (cost, value)


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ({"max_hops": 1}, "hop limit is out of reach: sensor c would have no sink within 1 hop,"),
        ({"redundancy": 2}, "redundancy of 2 is out of reach: sensors b, c would"),
        ({"capacity": 1}, "capacity is out of reach: sensor c would"),
        ({"survive_failure": True}, "failure is out of reach: sensors b, c could"),
    ],
)
def test_a_rule_that_no_plan_keeps_is_named_with_its_sensors(rules, words):
    graph = nx.path_graph("abc")
    nx.set_node_attributes(graph, dict.fromkeys("bc", "forbidden"), "sink_rule")
    plan = solver.select_sinks(graph, 0, rules=solver.Rules(**rules))
    assert words in plan.reason
    assert [each.rule for each in plan.broken] == list(rules)


def test_a_plan_keeps_the_rules_when_only_some_pairs_fit(monkeypatch):
    monkeypatch.setattr(service_constraint, "_MAX_PAIRS", 2000)
    monkeypatch.setattr(assignment, "_MAX_PAIRS", 2000)
    graph = generate_random_layout(300, 9, 1, unit_weights=True).to_network().to_networkx()
    for rules in (solver.Rules(max_hops=5, redundancy=2), solver.Rules(capacity=40)):
        plan = solver.select_sinks(graph, 0.1, time_limit=0.5, rules=rules)
        assert deployed.is_compliant(graph, set(plan.sinks), rules)
        assert 0 < plan.lower_bound <= plan.cost < 150


@pytest.mark.parametrize(
    "rules",
    [
        {"max_hops": 2},
        {"capacity": 7},
        {"max_hops": 3, "redundancy": 2},
        {"survive_failure": True},
        {"max_hops": 3, "capacity": 12, "redundancy": 2, "survive_failure": True},
    ],
)
def test_one_thread_and_one_seed_repeat_exactly_under_every_rule(rules, monkeypatch):
    """Both runs find the same rows and plans in the same order, however often progress is read."""
    solver.warm_up()
    network, submit, runs = generate_random_layout(70, 6, 5).to_network(), Incumbent.submit, []

    def record_submission(incumbent, chosen):
        submit(incumbent, chosen)
        runs[-1].append((incumbent.chosen.tolist(), incumbent.bound, len(incumbent.problem.pool.rows)))

    monkeypatch.setattr(Incumbent, "submit", record_submission)
    for progress in (None, lambda _: time.sleep(0.01)):
        runs.append([])
        options = {"threads": 1, "seed": 3, "time_limit": None, "progress": progress}
        runs[-1].append(solver.select_sinks(network, "1/3", rules=solver.Rules(**rules), **options).sinks)
    assert runs[0] == runs[1] and len(runs[0]) > 2
