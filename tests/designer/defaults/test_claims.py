"""A result claims only what was proven, about links that exist."""

import json
import math
from dataclasses import replace
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest

import solver
from designer import io
from designer.model.catalogue import DeviceModel
from designer.model.edits import move_sensors, set_requirement
from designer.model.errors import InputError
from designer.planning.baseline import format_alpha_cost, has_alpha_cost
from designer.planning.selection import select_plan
from designer.planning.stacks import STACK_PRESETS
from designer.radio import PRESETS, compute_links
from designer.radio.propagation.hata import compute_hata_loss
from designer.report.assumptions import list_assumptions
from designer.report.content import format_optimality
from designer.sweep import cluster
from designer.sweep.cases import SweepGrid
from designer.sweep.results import run_sweep
from tests.designer.defaults.conftest import FILES


def read_design(name, **settings):
    return replace(io.read(FILES[name]).design, **settings)


def test_bound_names_the_sinks_that_were_kept():
    design = read_design("hop.csv", radius=400)
    assert "keep the present sinks" in format_optimality(select_plan(design, keep_sinks=True, threads=1))
    assert "keep" not in format_optimality(select_plan(design, threads=1))


@pytest.mark.parametrize("command", [("select", "--budget", 45), ("frontier",)])
def test_timeout_is_not_infeasible(sinkplan, command):
    options = "--radius", 22, "--max-hops", 1, "--time-limit", 0, "--json"
    result = sinkplan(command[0], FILES["field.csv"], *command[1:], *options).json
    assert result["status"] in ("unknown", "feasible") and "No choice" not in (result["reason"] or "")


@pytest.fixture
def plan(sinkplan, tmp_path):
    assert sinkplan("select", FILES["chain.csv"], "--radius", 21, "--alpha", 0.2, "-o", "p.json").status == 0
    plan = json.loads((tmp_path / "p.json").read_bytes())
    assert "The links follow from the ranges." in solver.verify(plan).reason
    return plan


@pytest.mark.parametrize("key", ["persistence", "attack_cost", "loss", "worst_hops", "worst_load", "gap"])
def test_verify_rejects_each_false_figure(plan, key):
    plan["result"][key] += 1
    assert key in solver.verify(plan).reason and not solver.verify(plan).valid


def test_verify_rejects_a_false_assignment(plan):
    name = next(name for name, sinks in plan["result"]["served_by"].items() if sinks)
    plan["result"]["served_by"][name] = plan["certificate"]["served_by"][name] = [name]
    assert "which is no sink" in solver.verify(plan).reason


@pytest.mark.parametrize(("radius", "expected"), [(19, "beyond the range"), (31, "lacks the link")])
def test_verify_recomputes_the_links(plan, radius, expected):
    plan["graph"]["radius"] = radius
    assert expected in solver.verify(plan).reason


def test_verify_says_when_links_are_unchecked(sinkplan):
    sinkplan("select", FILES["both-ways.csv"], "-o", "p.json")
    assert "links could not be checked" in sinkplan("verify", "p.json").out


@pytest.mark.parametrize(("rule_capacity", "model_capacity"), [(2, 60), (60, 2)])
def test_lower_capacity_holds(sinkplan, tmp_path, rule_capacity, model_capacity):
    (tmp_path / "models.csv").write_text(f"name,price,radius,capacity\nbig,10,5000,{model_capacity}")
    options = "--catalogue", "models.csv", "--star", "--capacity", rule_capacity, "--alpha", 0, "--radius", 1
    result = sinkplan("select", FILES["hop.csv"], *options, "--json", "-o", "p.json").json
    assert (result["cost"], result["worst_load"]) == (20, 2) and sinkplan("verify", "p.json").status == 0


def test_alpha_cost_is_claimed_only_between_the_bounds():
    result = select_plan(read_design("chain.csv", radius=11), threads=1)
    plan = replace(result.plan, status="feasible", cost=Fraction(20), lower_bound=Fraction(10))
    result = replace(result, plan=plan, baseline=replace(plan, cost=Fraction(12)))
    assert "at most 10 to the bill, and may add nothing" in format_alpha_cost(result)
    assert not has_alpha_cost(result)


def test_reliability_uses_the_measured_delivery(sinkplan):
    arguments = "reliability", FILES["far.csv"], "--radio", "lora", "--measured", FILES["far-survey.csv"]
    assert sinkplan(*arguments, "--json").json["probability"]["far"] == 0
    result = sinkplan(*arguments, "--min-delivery", 0, "--trials", 20_000, "--json").json
    assert result["probability"]["far"] == pytest.approx(0.02, abs=0.005)


def test_reliability_reports_capacities(sinkplan):
    arguments = "reliability", FILES["line.csv"], "--radio", "lora", "--capacity", 2
    sensor_count = len(read_design("line.csv").sensors) - 1
    assert f"capacity, which leaves {sensor_count - 2} sensors unserved" in sinkplan(*arguments).out


def test_lora_with_one_hop_forwards_nothing(sinkplan):
    arguments = "analyze", FILES["hop.csv"], "--radio", "lora", "--max-hops", 1, "--alpha", 0, "--json"
    result, expected = sinkplan(*arguments, "-o", "p.json").json, sinkplan(*arguments, "--star").json
    assert result["persistence_exact"] == expected["persistence_exact"] == "1"
    assert sinkplan("verify", "p.json").status == 0


@pytest.mark.parametrize("stack", ["Zigbee", "Thread", "WirelessHART, 8 s", "WirelessHART, 1 s"])
def test_acknowledged_stacks_use_only_two_way_links(stack):
    design = read_design("far.csv", radius=100)
    design = replace(design, sensors=design.sensors.with_values([1], radius=600))
    assert (len(compute_links(design)), len(compute_links(STACK_PRESETS[stack].apply_to(design)))) == (1, 0)


def test_thread_keeps_its_route_limit_and_reports_routers():
    design = set_requirement(read_design("chain.csv", radius=11), alpha=Fraction(0))
    result = select_plan(STACK_PRESETS["Thread"].apply_to(design), threads=1)
    assert result.to_dict()["worst_hops"] <= 15 and result.to_dict()["broken_rules"] == ["routers"]
    # Each sink's two farthest sensors forward nothing.
    assert len(result.excess_routers) == len(design.sensors) - 2 * len(result.design.sinks)


def test_low_antennas_over_a_short_path_follow_hata_srd():
    log_mhz = math.log10(868)
    gain = (1.1 * log_mhz - 0.7) * 1.5 - (1.56 * log_mhz - 0.8)
    base = 69.6 + 26.2 * log_mhz - 13.82 * math.log10(30) - gain
    slope = 44.9 - 6.55 * math.log10(30)
    expected = [base + slope * math.log10(0.2) - gain, base - 20 * math.log10(1.5 / 30)]
    assert compute_hata_loss("urban", 868, np.array([200, 1000]), 1.5, 1.5) == pytest.approx(expected)


def test_measured_link_expires_when_its_sensor_moves():
    design = read_design("far.csv", radius=100, min_delivery=0)
    design = io.read_measured(FILES["far-survey.csv"], design).design
    link_counts = []
    for x in (530, 560):
        design = move_sensors(design, [1], x, 0)
        link_counts.append(len(compute_links(design)))
    assert link_counts == [1, 0]


def test_radio_without_effect_is_refused(sinkplan):
    arguments = FILES["pair-sensors.csv"], "--star", "--catalogue", FILES["prices.csv"], "--decimal", ","
    assert sinkplan("select", *arguments, "--json").json["cost"] == 400
    assert "--radio: it has no effect" in sinkplan("select", *arguments, "--radio", "lora").err
    options = "--radio", "lora", "--spreading-factor", 9
    assert "--spreading-factor: it has no effect" in sinkplan("select", *arguments, *options).err


def test_report_describes_the_ranges_that_were_used():
    budget = replace(PRESETS["LoRa"], environment="urban")
    catalogue = (DeviceModel("Pico", 400, radius=600),)
    design = read_design("pair-sensors.csv", star=True, link_budget=budget, catalogue=catalogue)
    assert dict(list_assumptions(select_plan(design, threads=1)))["Links"].startswith("A device is linked")


def test_sweep_repeats_an_unproven_case_with_more_time(tmp_path):
    design, time_limits = read_design("line.csv", radius=3), []

    def run_cases(cases):
        time_limits.extend(case.time_limit for case in cases)
        yield from (case.settings | {"status": "unknown"} for case in cases)

    for time_limit in (1, 1, 5, 2):
        cases = list(SweepGrid(time_limit=time_limit).iter_cases("line.csv", design))
        run_sweep(cases, tmp_path / "sweep.csv", run_cases)
    assert time_limits == [1, 5]


def test_cluster_with_other_source_is_refused():
    client = SimpleNamespace(run_on_scheduler=lambda function: function(), run=lambda _: {"old": "0123"})
    with pytest.raises(InputError, match="another version of Sinkplan is on the worker old"):
        cluster._check_installed(client, "scheduler")


def test_flat_terrain_leaves_a_presets_margin_unchanged(sinkplan):
    arguments = "link", FILES["pair.csv"], "a", "b", "--radio", "lora", "--json"
    expected, result = sinkplan(*arguments).json, sinkplan(*arguments, "--terrain", FILES["flat.tif"]).json
    assert result["margin"] == pytest.approx(expected["margin"], abs=0.1) and result["terrain_loss"] > 5
