"""The covering problem and the pipeline, against a plain MILP and against larger choices."""

import itertools
import random
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import solver
from benchmarks.support import town
from solver.control import Deadline
from solver.network import as_network
from solver.selection import pareto_search
from solver.selection.encoding.equipment import Requirement
from solver.selection.instance import Instance
from solver.selection.parameters import Parameters
from solver.selection.quick_repair import repair_quickly
from solver.selection.state.run import RunSettings
from tests.solver import equipped


def generate_town(seed):
    rng = np.random.default_rng(seed)
    has_repeaters = seed % 2 == 1
    second = (
        solver.Model("repeater", 2, "repeater", 28) if has_repeaters else solver.Model("large", 23, radius=40)
    )
    rules = solver.Rules(
        max_hops=int(rng.integers(2, 5)),
        redundancy=1 if has_repeaters else int(rng.integers(1, 3)),
        serve=rng.choice(["70%", "90%"]),
    )
    sensors, sites = rng.uniform(0, 100, (50, 2)), rng.uniform(0, 100, (16, 2))
    models = [solver.Model("small", 10, radius=22), second]
    return town.Town(sensors, sites, rng.integers(0, 4, 16), models, 9, rules)


@pytest.mark.parametrize("seed", range(16))
def test_the_proven_cost_is_that_of_a_plain_milp_and_no_reported_bound_exceeds_it(seed, monkeypatch):
    case, reports = generate_town(seed), []
    # In every third case without repeaters, only the Lagrangian tree can prove the plan.
    if seed % 6 == 0:
        settings = RunSettings(1, seed, Parameters(disabled=frozenset(["tree"])))
        monkeypatch.setattr(RunSettings, "from_arguments", lambda *_: settings)
    network, equipment = case.to_solver_input()
    plan = solver.select_sinks(
        network, 0, threads=1, rules=case.rules, equipment=equipment, progress=reports.append
    )
    selected = town.solve_with_highs(case, 60)[0]
    if selected is None:
        assert plan.status == "infeasible"
        return
    expected = case.list_candidates()[2][selected].sum()
    assert (plan.status, plan.cost) == ("optimal", expected)
    assert all(each.lower_bound <= expected <= each.cost for each in reports)
    served = ~network.to_mask(plan.left_out)[: len(case.sensors)]
    assert case.is_valid(equipment.find_candidates(network, plan.devices), served)


@pytest.mark.parametrize("block", range(3))
def test_more_choice_never_raises_a_proven_cost(block):
    compared = 0
    for seed in range(1000 + 30 * block, 1030 + 30 * block):
        case, rng = equipped.generate_case(seed, seed % 2 == 1), random.Random(seed)
        # The last model, or the candidates on one row, are removed. A capacity stays in force in both cases.
        case = replace(case, rules=replace(case.rules, capacity=case.rules.capacity or 100))
        removed = rng.choice([list(case.models)[-1], rng.choice(list(case.candidates))[0]])
        kept = {
            key: value
            for key, value in case.candidates.items()
            if removed not in key
            or key in case.installed
            or case.graph.nodes[key[0]].get("sink_rule") == "required"
        }
        smaller = replace(
            case, candidates=kept, links=[pair for pair in case.links if set(pair) <= set(kept)]
        )
        fewer, more = (
            solver.select_sinks(each.graph, each.alpha, **each.get_options(time_limit=None))
            for each in (smaller, case)
        )
        if fewer.status == "optimal":
            assert more.status == "optimal" and more.cost <= fewer.cost, seed
            compared += 1
    assert compared >= 5


def test_a_quick_repair_of_the_fixed_devices_is_valid():
    repaired = 0
    for seed in range(150, 250):
        case = equipped.generate_case(seed, seed % 2 == 1)
        requirement = Requirement.from_arguments(case.alpha, *case.mode, case.rules)
        instance = Instance(as_network(case.graph), case.build_equipment(), requirement, Deadline())
        start = instance.get_maximal_selection() & instance.network.required[instance.equipment.host]
        if solution := repair_quickly(instance, start | instance.choices.fixed, Deadline()):
            plan = set(itertools.compress(case.candidates, solution.selected))
            assert case.is_valid(plan, instance.network.get_keys(solution.left_out)), seed
            repaired += 1
    assert repaired > 30


def test_a_budget_whose_share_is_undecided_serves_as_much_as_a_selection(monkeypatch):
    case = replace(
        town.generate_large_star(600, 24, 6), rules=solver.Rules(max_hops=1, serve=Fraction(9, 10))
    )
    network, equipment = case.to_solver_input()
    plan = solver.select_sinks(network, 0, threads=1, rules=case.rules, equipment=equipment)
    monkeypatch.setattr(pareto_search, "_FIRST_SECONDS", 1e-3)
    within_budget = solver.select_within_budget(
        network, plan.cost, threads=1, rules=solver.Rules(max_hops=1), equipment=equipment, maximize="served"
    )
    assert (plan.status, within_budget.status) == ("optimal", "optimal")
    assert within_budget.cost <= plan.cost and within_budget.served_share >= plan.served_share
