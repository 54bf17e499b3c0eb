"""Every long call honours a stop, whether that comes at once or midway, and what it hands back is valid."""

import io
import itertools
import logging
import os
from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np
import pytest

import solver
from solver.generate import generate_random_layout
from solver.selection import timeout_extension
from solver.selection.bounds import highs_runner

LAYOUT = generate_random_layout(700, 9, 1)
SINKS = range(0, 700, 25)
RULES = solver.Rules(max_hops=3, capacity=30)
MODELS = [solver.Model("hub", 20, radius=25), solver.Model("relay", 1, "repeater", radius=30)]


@cache
def build_network():
    """The largest component, so that every question applies."""
    total = replace(LAYOUT.to_network(), positions=LAYOUT.points)
    component = total.find_components()[1]
    return total.select_rows(component == np.bincount(component).argmax())


def list_sinks():
    return [key for key in SINKS if key in build_network()]


def select(stop, alpha="1/2", **options):
    plan = solver.select_sinks(build_network(), alpha, time_limit=None, stop=stop, **options)
    built = build_network().without_importance(build_network().to_mask(plan.left_out))
    if equipment := options.get("equipment"):
        built = equipment.network_with(build_network(), plan.devices, plan.left_out)
    assert solver.persistence(built, plan.sinks).value >= Fraction(alpha)
    assert not solver.service(built, plan.sinks, options.get("rules")).broken


def build_equipment():
    return solver.Equipment.in_range(build_network(), MODELS)


# None of these ends by itself, since no time is set and the proofs are out of reach.
SEARCHES = {
    **{
        method: lambda stop, method=method: select(stop, 1, method=method)
        for method in ("auto", "milp", "branch-and-bound")
    },
    "rules": lambda stop: select(stop, rules=replace(RULES, survive_failure=True)),
    "jammer": lambda stop: select(stop, 1, rules=solver.Rules(jammer=20)),
    "share": lambda stop: select(stop, rules=replace(RULES, serve=0.9)),
    "equipment": lambda stop: select(stop, rules=RULES, equipment=build_equipment()),
    "budget": lambda stop: solver.select_within_budget(build_network(), 40, time_limit=1e9, stop=stop),
    "served": lambda stop: solver.select_within_budget(
        build_network(),
        100,
        time_limit=1e9,
        rules=RULES,
        equipment=build_equipment(),
        maximize="served",
        stop=stop,
    ),
    "frontier": lambda stop: solver.frontier(build_network(), time_limit=1e9, stop=stop),
    "place": lambda stop: solver.place_sinks(
        build_network(), [], build_network().positions, LAYOUT.radius, 1, time_limit=1e9, stop=stop
    ),
}

ANALYSES = {
    "persistence": lambda stop: solver.persistence(build_network(), list_sinks(), stop=stop),
    "service": lambda stop: solver.service(build_network(), list_sinks(), RULES, stop=stop),
    "exposure": lambda stop: solver.exposure(build_network(), list_sinks(), stop=stop),
    "harden": lambda stop: solver.harden(build_network(), list_sinks(), 1, stop=stop),
    "strength": lambda stop: solver.strength(build_network(), stop=stop),
    "edge_connectivity": lambda stop: solver.edge_connectivity(build_network(), list_sinks(), stop=stop),
    "node_connectivity": lambda stop: solver.node_connectivity(build_network(), list_sinks(), stop=stop),
    "routing_game": lambda stop: solver.routing_game(build_network(), list_sinks(), stop=stop),
    "tree_game": lambda stop: solver.tree_game(build_network(), stop=stop),
    "jam": lambda stop: solver.jam(build_network(), list_sinks(), 15, stop=stop),
    "unprotected": lambda stop: solver.unprotected(build_network(), list_sinks(), 1, rules=RULES, stop=stop),
}


class StopAfter:
    """It turns true after so many questions, and counts those that come later."""

    def __init__(self, questions):
        self.questions, self.requested = questions, itertools.count(1)
        self.later = -1

    def __call__(self):
        self.later = next(self.requested) - self.questions - 1
        return self.later >= 0


@pytest.mark.parametrize("questions", [0, 25])
@pytest.mark.parametrize("name", SEARCHES)
def test_a_search_hands_back_a_valid_answer(name, questions):
    solver.warm_up()
    SEARCHES[name](stop := StopAfter(questions))
    assert 0 <= stop.later < 50


@pytest.mark.parametrize("questions", [0, 1])
@pytest.mark.parametrize("name", ANALYSES)
def test_an_analysis_does_not_go_on(name, questions):
    solver.warm_up()
    stop = StopAfter(questions)
    try:
        result = ANALYSES[name](stop)
    except solver.Stopped:
        result = None
    # One that asks only once may end before a stop that comes midway.
    assert result is None or stop.later < 0 or result.status != "optimal"
    assert stop.later < 50 and (questions or stop.later >= 0)


@pytest.fixture
def no_timeout_extension(monkeypatch):
    """The test's network counts as large, and is given up as soon as a stop is seen."""
    monkeypatch.setattr(timeout_extension, "_SMALL_NETWORK", 0)
    monkeypatch.setattr(timeout_extension, "_EXTENSION_AFTER_STOP", -1)


def test_a_large_search_that_is_stopped_before_any_plan_says_so(no_timeout_extension):
    options = {"rules": solver.Rules(jammer=21), "stop": lambda: True}
    plans = [
        solver.select_sinks(build_network(), **options),
        solver.select_sinks(build_network(), equipment=build_equipment(), stop=lambda: True),
        solver.select_within_budget(build_network(), 40, **options),
        solver.place_sinks(build_network(), [], build_network().positions, LAYOUT.radius, 1, **options),
    ]
    assert [plan.status for plan in plans] == ["unknown"] * 4
    assert (plans[0].stopped, plans[0].cost, plans[0].sinks) == (True, None, ())
    assert solver.frontier(build_network(), **options) == solver.Frontier((), complete=False)


def test_a_stopped_search_keeps_valid_present_equipment(no_timeout_extension):
    present = dict.fromkeys(build_network().keys, "hub")
    plan = solver.select_sinks(
        build_network(), equipment=build_equipment(), present=present, stop=lambda: True
    )
    assert (plan.status, plan.sinks) == ("feasible", tuple(present))


def test_a_share_with_no_time_left_has_a_plan_and_a_valid_bound():
    plan = solver.select_sinks(build_network(), "1/2", time_limit=0, rules=replace(RULES, serve=0.9))
    longer = solver.select_sinks(build_network(), "1/2", time_limit=1, rules=replace(RULES, serve=0.9))
    assert plan.status == "feasible" and plan.served_share >= 0.9
    assert plan.lower_bound <= longer.cost
    assert not solver.service(build_network(), plan.sinks, RULES).broken


@pytest.mark.parametrize("pipe_stays_open", [False, True])
def test_a_death_of_highs_is_told_and_leaves_a_valid_plan(monkeypatch, caplog, pipe_stays_open):
    def start_and_kill(*arguments):
        child = start_child(*arguments)
        child.kill()
        if pipe_stays_open:
            child.stdin.close()
            child.stdout.close()
            child.stdin, child.stdout = io.BytesIO(), os.fdopen(os.dup(reading), "rb")
        return child

    start_child, (reading, writing) = highs_runner.start_subprocess, os.pipe()
    monkeypatch.setattr(highs_runner, "start_subprocess", start_and_kill)
    with caplog.at_level(logging.WARNING, "solver"):
        select(None, method="milp")
    os.close(writing)
    os.close(reading)
    assert "HiGHS ended unexpectedly" in caplog.text
