"""A second share and a separation, against every choice of devices and of sensors."""

import itertools
import math
import random
from dataclasses import replace
from fractions import Fraction

import networkx as nx
import pytest

import solver
from tests.solver import definition, equipped


def generate_case(seed):
    case, rng = equipped.generate_case(5000 + seed, seed % 3 == 0), random.Random(seed)
    for data in case.graph.nodes.values():
        data.update(x=rng.randint(0, 4), y=rng.randint(0, 3))
    rules = replace(case.rules, min_separation=rng.choice([0, 1.5, 2]), survive_failure=False)
    if rng.random() < 0.7:
        share = rules.serve * Fraction(rng.randint(1, 3), 4)
        rules = replace(rules, redundancy=rng.choice([2, 2, 3]), serve_redundant=share)
    return replace(case, rules=rules, alpha=case.alpha * (seed % 2))


def can_assign(graph, sinks, rules, demand):
    """Check by a maximum flow that each sensor gets as many different sinks as its `demand`."""
    flow, directed = nx.DiGraph(), graph.to_directed()
    flow.add_nodes_from(["source", "target"])
    for sink in sinks:
        limit = graph.nodes[sink].get("sink_capacity", rules.capacity)
        flow.add_edge(("sink", sink), "target", capacity=100 if limit is None else min(limit, 100))
    for sensor, count in demand.items():
        flow.add_edge("source", ("sensor", sensor), capacity=count)
        arcs = [(u, v) for u, v in directed.edges if u == sensor or graph.nodes[u].get("forwards", True)]
        routes = nx.DiGraph([(sensor, sensor), *arcs])
        for sink in sinks & set(nx.single_source_shortest_path(routes, sensor, rules.max_hops)):
            flow.add_edge(("sensor", sensor), ("sink", sink), capacity=1)
    return nx.maximum_flow_value(flow, "source", "target") == sum(demand.values())


def is_valid(case, plan, left_out):
    rules, (graph, sinks) = case.rules, case.build_graph(plan, left_out)
    position = {key: (data["x"], data["y"]) for key, data in graph.nodes(data=True)}
    for one, other in itertools.combinations(sinks, 2):
        if math.dist(position[one], position[other]) < rules.min_separation:
            return False
    if not rules.has_two_shares:
        return case.is_valid(plan, left_out)
    if solver.persistence(graph, sinks, *case.mode).value < case.alpha:
        return False
    served = [key for key in graph if key not in left_out and case.sum_importance([key])]
    clients, required = set(served) - sinks, rules.serve_redundant * case.sum_importance(case.graph)
    return can_assign(graph, sinks, rules, dict.fromkeys(clients, 1)) and any(
        can_assign(graph, sinks, rules, {key: 1 if key in single else rules.redundancy for key in clients})
        for single in definition.enumerate_subsets(clients)
        if case.sum_importance(set(served) - set(single)) >= required
    )


def find_min_cost(case):
    sensors = [key for key in case.graph if case.sum_importance([key])]
    quota = (1 - case.rules.serve) * case.sum_importance(sensors)
    sets = [set(each) for each in definition.enumerate_subsets(sensors) if case.sum_importance(each) <= quota]
    valid = (plan for plan in case.enumerate_plans() if any(is_valid(case, plan, each) for each in sets))
    return next(map(case.compute_cost, valid), None)


@pytest.mark.parametrize("block", range(6))
def test_the_cost_is_that_of_brute_force_and_is_proven(block):
    feasible = 0
    for seed in range(40 * block, 40 * block + 40):
        case = generate_case(seed)
        expected = find_min_cost(case)
        plan = solver.select_sinks(case.graph, case.alpha, **case.get_options(time_limit=None))
        if expected is None:
            assert plan.status == "infeasible" and plan.reason, seed
            continue
        feasible += 1
        assert (plan.status, plan.cost) == ("optimal", expected), seed
        assert is_valid(case, {(each.key, each.model) for each in plan.devices}, set(plan.left_out)), seed
        assert plan.redundant_share >= (case.rules.serve_redundant or case.rules.serve), seed
    assert feasible > 8


def build_line(count):
    graph = nx.path_graph(count)
    graph.add_nodes_from((key, {"x": 10 * key, "y": 0}) for key in range(count))
    return graph


def test_plain_sinks_keep_a_separation_or_name_it_as_the_reason():
    graph = build_line(4)
    plan = solver.select_sinks(graph, 0, rules=solver.Rules(max_hops=1, min_separation=30))
    assert (plan.status, plan.sinks) == ("optimal", (0, 3))
    plan = solver.select_sinks(graph, 0, rules=solver.Rules(max_hops=1, min_separation=31))
    assert plan.status == "infeasible" and "min_separation" in plan.reason
    graph.nodes[1]["sink_rule"] = "required"
    plan = solver.select_sinks(graph, 0, rules=solver.Rules(max_hops=1, min_separation=25))
    assert plan.status == "infeasible" and "within 25 m of a fixed gateway" in plan.reason


def test_service_checks_both_rules_for_given_sinks():
    graph, rules = (
        build_line(5),
        solver.Rules(max_hops=1, redundancy=2, serve_redundant="60%", min_separation=25),
    )
    result = solver.service(graph, [1, 3], rules)
    assert (result.redundant_share, result.served_by[0], result.served_by[2]) == (
        Fraction(3, 5),
        (1,),
        (1, 3),
    )
    assert result.broken == (solver.BrokenRule("min_separation", (1, 3)),)
    result = solver.service(graph, [1, 3], rules, installed=[1, 3], left_out_importance=1)
    assert result.broken == (solver.BrokenRule("redundancy", (0, 4)),)


def test_a_redundant_share_above_the_served_share_is_refused():
    with pytest.raises(ValueError, match=r"serve_redundant is 0\.99, which is above serve, 0\.95"):
        solver.Rules(serve="95%", serve_redundant="99%")
