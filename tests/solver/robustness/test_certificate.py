import ast
import math
import random
import sys
from fractions import Fraction
from pathlib import Path

import networkx as nx
import pytest

import solver
from tests.solver import deployed
from tests.solver.attacks import find_min_ratio, generate_case, load_paper_figure


def plan_of(graph, sinks, alpha, attack="links", protect_sinks=False):
    proof = solver.certify(graph, sinks, alpha, attack, protect_sinks)
    plan = nx.node_link_data(graph, edges="edges")
    for node in plan["nodes"]:
        node["sink"] = node["id"] in sinks
    plan["requirement"] = {"alpha": str(alpha), "attack": attack, "protect_sinks": protect_sinks}
    plan["certificate"] = {
        "persistence": str(proof.weakest.value),
        "demand": str(proof.demand),
        "flow": [[u, v, str(amount)] for u, v, amount in proof.flow],
        **{name: list(getattr(proof.weakest, name)) for name in ("critical_set", "cut_links", "cut_nodes")},
    }
    for part in plan["nodes"] + plan["edges"]:
        part.update({name: "inf" for name, value in part.items() if value == math.inf})
    return plan


@pytest.mark.parametrize("seed", range(60))
def test_a_plan_is_valid_exactly_when_it_meets_alpha(seed):
    graph, sinks, *mode = generate_case(seed)
    value = find_min_ratio(graph, sinks, *mode)
    verification = solver.verify(plan_of(graph, sinks, min(value, 7), *mode))
    assert verification.valid
    assert f"exactly {value}," in verification.reason
    if value < math.inf:
        verification = solver.verify(plan_of(graph, sinks, value + Fraction(1, 10**40), *mode))
        assert not verification.valid
        assert "below the required" in verification.reason


@pytest.mark.parametrize("seed", range(60))
def test_no_change_to_the_network_gets_a_false_persistence_accepted(seed):
    graph, sinks, *mode = generate_case(seed)
    value, rng = find_min_ratio(graph, sinks, *mode), random.Random(seed)
    plan = plan_of(graph, sinks, min(value, 7), *mode)
    data = rng.choice([*graph.nodes.values(), *graph.edges.values()])
    data[rng.choice(["attack_cost", "importance"])] = rng.choice([0.01, 100])
    changed = plan_of(graph, sinks, min(value, 7), *mode) | {"certificate": plan["certificate"]}
    assert not solver.verify(changed).valid or find_min_ratio(graph, sinks, *mode) == value


def test_a_plan_is_valid_exactly_when_it_keeps_the_rules_whatever_its_assignment_claims():
    verdicts = []
    for seed in range(300):
        (graph, rules), rng = deployed.generate_deployment(seed, 12), random.Random(seed)
        sinks = [node for node in graph if rng.random() < 0.5]
        nx.set_node_attributes(graph, "allowed", "sink_rule")
        plan = plan_of(graph, sinks, 0, rng.choice(["links", "both"]))
        plan["requirement"] |= vars(rules)
        keeps = deployed.is_compliant(graph, sinks, rules)
        lax = solver.Rules(redundancy=rules.redundancy)
        for claimed in (rules,) if keeps else (rules, lax, None):
            served_by = solver.service(graph, sinks, claimed).served_by
            plan["certificate"]["served_by"] = {str(sensor): served_by[sensor] for sensor in served_by}
            assert solver.verify(plan).valid == keeps
        verdicts.append(keeps)
    assert 50 < sum(verdicts) < 250


def test_a_flow_through_an_end_device_is_rejected():
    plan = plan_of(nx.path_graph("abc"), ["a"], 0)
    plan["nodes"][1]["forwards"] = False
    assert "b, which is an end device" in solver.verify(plan).reason


@pytest.mark.parametrize(
    ("tamper", "reason"),
    [
        (lambda plan: plan["nodes"][0].update(sink=False), "r is not a sink"),
        (lambda plan: plan["nodes"][0].update(enabled=False), "does not have"),
        (lambda plan: plan["edges"].pop(0), "from a to r, which the plan does not have"),
        (lambda plan: plan["edges"][0].update(attack_cost=0.999), "more than that link's attack cost"),
        (lambda plan: plan["edges"][0].update(attack_cost="1e999999999"), "not a number"),
        (lambda plan: plan["edges"].append({"source": "e", "target": "r"}), "critical cut costs"),
        (lambda plan: plan["nodes"].append({"id": "z"}), "z is not a sink"),
        (lambda plan: plan["nodes"].append({"id": "a"}), "same id"),
        (lambda plan: plan["requirement"].update(alpha="1/2"), "below the required 1/2"),
        (lambda plan: plan["requirement"].update(attack="both"), "flow through sensor"),
        (lambda plan: plan["certificate"]["flow"][0].__setitem__(2, "1/7"), "must pass on"),
        (lambda plan: plan["certificate"]["flow"][0].__setitem__(2, "-1"), "not a number"),
        (lambda plan: plan["certificate"].update(persistence="1"), "demand"),
        (lambda plan: plan["certificate"].update(persistence="inf"), "said to be infinite"),
        (lambda plan: plan["certificate"]["critical_set"].pop(), "critical set"),
        (lambda plan: plan["certificate"].pop("flow"), "lacks the entry 'flow'"),
        (lambda plan: plan["certificate"].update(flow=[3]), "malformed"),
    ],
)
def test_tampering_is_rejected_with_the_reason(tamper, reason):
    plan = plan_of(load_paper_figure("b"), ["r"], Fraction(2, 5))
    assert solver.verify(plan).valid
    tamper(plan)
    verification = solver.verify(plan)
    assert not verification.valid
    assert reason in verification.reason


def test_the_verifier_imports_only_the_standard_library():
    explicit = "solver.robustness.verify"
    sources = [path.read_text("utf-8") for path in Path(sys.modules[explicit].__file__).parent.glob("*.py")]
    nodes = [node for source in sources for node in ast.walk(ast.parse(source))]
    names = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    names += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    assert {
        name.partition(".")[0] for name in names if not name.startswith(explicit)
    } <= sys.stdlib_module_names
