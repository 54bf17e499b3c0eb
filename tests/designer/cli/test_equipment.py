"""Sites, catalogues, stars and the share to serve, from the command line."""

import csv
from pathlib import Path

import pytest


@pytest.fixture
def town(sinkplan):
    """Two clusters that a Pico each can serve, or one Macro between them, and a farm that nothing reaches."""
    Path("lights.csv").write_text("id,x,y\n1,0,0\n2,10,0\n3,20,0\n4,200,0\n5,210,0\nfarm,900,0\n")
    Path("roofs.csv").write_text("id,x,y,site_cost\n1,10,5,50\n2,205,5,50\nmid,105,5,100\n")
    Path("models.csv").write_text("name,price,radius\nPico,400,30\nMacro,1000,120\n")
    return (
        "lights.csv",
        "--sites",
        "roofs.csv",
        "--catalogue",
        "models.csv",
        "--star",
        "--max-hops",
        1,
        "--alpha",
        0,
    )


def test_info_counts_the_sites_apart(sinkplan, town):
    completed = sinkplan("info", *town, "--json")
    assert (completed.json["sensors"], completed.json["sites"], completed.json["links"]) == (6, 3, 0)
    assert "1 is now site-1" in completed.err


def test_no_plan_names_the_flag_that_gives_one(sinkplan, town):
    completed = sinkplan("select", *town)
    assert completed.status == 1 and "--serve 83%" in completed.out
    data = sinkplan("select", *town, "--json").json
    assert (data["status"], data["devices"], data["served_share"]) == ("infeasible", [], None)
    assert sinkplan("select", *town, "--serve", data["highest_share"]).status == 0


def test_a_plan_is_stated_exported_verified_and_reopened(sinkplan, town):
    data = sinkplan("select", *town, "--serve", "80%", "--json", "-o", "plan.json").json
    assert data["devices"] == [
        {"id": name, "model": "Pico", "role": "gateway", "cost": 450, "new": True}
        for name in ("site-1", "site-2")
    ]
    assert data["bill"] == [{"model": "Pico", "count": 2, "cost": 800}]
    assert (data["cost"], data["site_costs"], data["left_out"]) == (900, 100, ["farm"])
    assert data["served_share"] == pytest.approx(5 / 6)
    assert sinkplan("verify", "plan.json").status == 0
    again = sinkplan("analyze", "plan.json", "--json").json
    assert all(again[key] == data[key] for key in ("devices", "cost", "left_out", "served_by", "persistence"))
    assert "2 Pico gateways for 900 serve 83.3%: proven cheapest." in sinkplan("select", "plan.json").out


def test_an_installed_device_stays_and_costs_nothing(sinkplan, town):
    Path("roofs.csv").write_text("id,x,y,site_cost,installed_model\nA,10,5,50,pico\nB,205,5,50,\n")
    data = sinkplan("select", *town, "--serve", "0.8", "--json").json
    assert [(item["id"], item["new"], item["cost"]) for item in data["devices"]] == [
        ("A", False, 0),
        ("B", True, 450),
    ]


def test_budget_and_frontier_maximize_served_share(sinkplan, town):
    data = sinkplan(
        "select", *town, "--budget", 500, "--maximize", "served", "--json", "-o", "plan.json"
    ).json
    assert (data["served_share"], data["served_upper_bound"], data["sinks"]) == (0.5, 0.5, ["site-1"])
    assert sinkplan("verify", "plan.json").status == 0
    points = sinkplan("frontier", *town, "--maximize", "served", "--json").json["points"]
    assert [(point["cost"], round(6 * point["served_share"])) for point in points if point["cost"]] == [
        (450, 3),
        (900, 5),
    ]


def test_a_project_stores_the_equipment_and_flags_take_it_away(sinkplan, town):
    sinkplan("convert", town[0], "town.sinkplan", *town[1:], "--serve", "80%")
    assert sinkplan("select", "town.sinkplan", "--json").json["cost"] == 900
    assert sinkplan("info", "town.sinkplan", "--sites", "roofs.csv", "--json").json["sites"] == 3
    assert sinkplan("select", "town.sinkplan", "--sites", "none", "--json").json["cost"] == 800
    plain = "--sites", "none", "--catalogue", "none", "--no-star", "--radius", 25, "--serve", 1
    assert sinkplan("select", "town.sinkplan", *plain, "--json").json["cost"] == 3


def test_a_sweep_varies_the_share(sinkplan, town):
    assert sinkplan("sweep", *town, "--serve", "50%,80%,1", "-o", "out.csv", "--jobs", 1).status == 0
    with Path("out.csv").open(newline="") as file:
        rows = [(row["serve"], row["status"], row["cost"], row["bill"]) for row in csv.DictReader(file)]
    assert rows == [
        ("0.5", "optimal", "450", "1 Pico"),
        ("0.8", "optimal", "900", "2 Pico"),
        ("", "infeasible", "", ""),
    ]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--serve", "0"], '--serve: "0" is not a share'),
        (["--serve", "120%"], '--serve: "120%" is not a share'),
        (["--maximize", "served"], "--maximize: give the --budget"),
        (["--method", "genetic"], "genetic"),
        (["--sites", "missing.csv"], "missing.csv: there is no such file"),
    ],
)
def test_bad_input_is_refused_by_name(sinkplan, town, flags, message):
    completed = sinkplan("select", *town, *flags)
    assert completed.status == 2 and message in completed.err


def test_other_analyses_include_devices(sinkplan, town):
    sinkplan("select", *town, "--serve", "80%", "-o", "plan.sinkplan")
    assert sinkplan("harden", "plan.sinkplan", "--alpha", 2, "--json").json["cost"] == 5
    assert sinkplan("exposure", "plan.sinkplan", "--json").json["steps"][-1]["loss"] == 5
    assert sinkplan("analyze", "plan.sinkplan", "--without", "site-2", "--json").json["cut_off"] == ["4", "5"]
    assert sinkplan("link", "plan.sinkplan", "3", "site-1", "--json").json["linked"]
    assert (
        len(sinkplan("place", "plan.sinkplan", "--radius", 40, "--redundancy", 2, "--json").json["positions"])
        == 2
    )
