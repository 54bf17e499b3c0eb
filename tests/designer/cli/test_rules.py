"""The deployment rules, service areas and what-ifs on the command line."""

import csv
import json
from pathlib import Path

import pytest


@pytest.fixture
def street(sinkplan):
    """Nine lamps in a row, each in reach of its neighbours."""
    Path("street.csv").write_text("id,lat,lon\n" + "".join(f"L{n},0,{n / 10_000}\n" for n in range(9)))
    return "street.csv", "--radius", 12


def read_table(name):
    return list(csv.DictReader(Path(name).read_text("utf-8-sig").splitlines()))


def test_analyze_checks_sinks_that_were_set_by_hand(sinkplan, street):
    arguments = "analyze", *street, "--sinks", "L0,L6", "--alpha", "1/4"
    data = sinkplan(*arguments, "--max-hops", 2, "--survive-failure", "--json").json
    assert data["broken_rules"] == ["service", "failure"]
    assert data["failed_sensors"] == {"max_hops": ["L3"], "survive_failure": ["L7", "L8"]}
    assert (data["worst_hops"], data["worst_load"], data["served_by"]["L4"]) == (2, 4, ["L6"])
    assert data["weak_spots"] == [{"sensors": [f"L{n}" for n in range(1, 6)], "attack_cost": 2, "loss": 5}]
    assert (
        "1 sensor is more than 2 hops from a sink.\nThey are: L3" in sinkplan(*arguments, "--max-hops", 2).out
    )


def test_without_reports_cut_off_sensors(sinkplan, street):
    data = sinkplan("analyze", *street, "--sinks", "L0,L6", "--without", "L6", "--max-hops", 4, "--json").json
    assert (data["lost"], data["cut_off"]) == (["L6"], ["L7", "L8"])
    assert data["failed_sensors"] == {"max_hops": ["L5", "L7", "L8"]}
    assert 'no sensor "L99"' in sinkplan("analyze", *street, "--without", "L99").err


@pytest.mark.parametrize(
    ("flag", "value"),
    [("--max-hops", "0"), ("--capacity", "2.5"), ("--redundancy", "none"), ("--capacity", "1.000")],
)
def test_a_bad_value_is_refused_by_name(sinkplan, street, flag, value):
    completed = sinkplan("select", *street, flag, value)
    assert completed.status == 2 and f'{flag}: "{value}" is not a whole number' in completed.err


def test_a_project_stores_the_rules_and_a_flag_lifts_them(sinkplan, street):
    sinkplan("convert", *street, "a.sinkplan", "--max-hops", 1, "--capacity", 7, "--survive-failure")
    stored = sinkplan("analyze", "a.sinkplan", "--json").json
    lifted = sinkplan("analyze", "a.sinkplan", "--max-hops", "none", "--no-survive-failure", "--json").json
    rules = [
        [data[name] for name in ("max_hops", "capacity", "survive_failure")] for data in (stored, lifted)
    ]
    assert rules == [[1, 7, True], [None, 7, False]]


def test_tables_and_maps_carry_the_sinks_and_the_routes(sinkplan, street):
    for name in ("plan.csv", "plan.geojson", "plan.kml"):
        sinkplan("analyze", *street, "--sinks", "L0,L8", "--redundancy", 2, "-o", name)
    assert [row["served_by"] for row in read_table("plan.csv")] == ["", "", *["L0,L8"] * 4, *["L8,L0"] * 3]
    features = [item["properties"] for item in json.loads(Path("plan.geojson").read_text())["features"]]
    routes = [sorted(item["route_to"].split(",")) for item in features if "source" in item]
    assert routes == [["L0"], *[["L0", "L8"]] * 6, ["L8"]]
    assert Path("plan.kml").read_text("utf-8").count('<Data name="served_by">') == 7
    sinkplan("convert", "plan.geojson", "again.json")
    assert not {"served_by", "route_to"} & set(Path("again.json").read_text().split('"'))


@pytest.mark.parametrize(("hops", "valid"), [(4, True), (3, False)])
def test_verify_checks_the_rules(sinkplan, street, hops, valid):
    sinkplan("analyze", *street, "--sinks", "L4", "--alpha", 0, "--max-hops", hops, "-o", "plan.json")
    assert sinkplan("verify", "plan.json", "--json").json["valid"] == valid


@pytest.mark.parametrize("method", ["auto", "branch-and-bound", "milp", "greedy", "genetic"])
def test_every_method_keeps_the_rules(sinkplan, street, method):
    arguments = "select", *street, "--alpha", 0, "--max-hops", 1, "--method", method, "--time-limit", 1
    plan = sinkplan(*arguments, "--json", "-o", "plan.json").json
    assert (plan["worst_hops"], plan["broken_rules"]) == (1, []) and sinkplan(
        "verify", "plan.json"
    ).status == 0
    assert plan["sinks"] == ["L1", "L4", "L7"]


def test_budget_frontier_placement_and_sweep_keep_the_rules(sinkplan, street):
    arguments = *street, "--capacity", 2
    assert sinkplan("select", *arguments, "--budget", 2, "--json").json["least_budget"] == 3
    assert sinkplan("frontier", *arguments, "--json").json["points"][0]["cost"] == 3
    assert len(sinkplan("place", *arguments, "--alpha", 0, "--json").json["positions"]) == 5
    sinkplan("sweep", *street, "--alpha", 0, "--max-hops", "1,4", "--jobs", 1, "-o", "out.csv")
    assert [(row["max_hops"], row["cost"], row["worst_hops"]) for row in read_table("out.csv")] == [
        ("1", "3", "1"),
        ("4", "1", "4"),
    ]


@pytest.mark.parametrize("command", [["select", "--alpha", 0], ["select", "--budget", 5], ["frontier"]])
def test_with_no_plan_the_reason_names_the_sensors(sinkplan, command):
    Path("t.csv").write_text("id,x,y,sink_rule\na,0,0,allowed\nb,1,0,forbidden\nfar,2,0,forbidden\n")
    completed = sinkplan(*command, "t.csv", "--radius", 1, "--max-hops", 1, "--json")
    assert (completed.status, completed.json["status"]) == (1, "infeasible")
    assert "far" in completed.json["reason"] and "1 hop" in completed.json["reason"]


def test_a_plan_says_what_became_of_the_present_sinks(sinkplan, street):
    completed = sinkplan("select", *street, "--alpha", 0, "--max-hops", 1, "--sinks", "L1,L2")
    assert completed.out.startswith("3 sinks, cost 3: proven cheapest. 1 sink kept, 2 added and 1 removed.")
