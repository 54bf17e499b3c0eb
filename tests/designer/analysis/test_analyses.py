import csv
import json
import math
import random
import re
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import networkx as nx
import pyproj
import pytest

import solver
from designer import io
from designer.model.design import Design, Links, Sensors, Wall
from designer.model.errors import InputError
from designer.model.settings import Requirement
from designer.planning.certificate import verify_file


def read_rows(name):
    with Path(name).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    ("name", "strength", "value", "no_sink"), [("a", 1.8, 1, 0.75), ("b", 1.6, 2.5, 1.5)]
)
def test_figure_1(sinkplan, cases, name, strength, value, no_sink):
    file = cases / f"figure1{name}.json"
    compared = sinkplan("analyze", file, "--compare", "--json").json
    assert [compared[key] for key in ("strength", "edge_connectivity", "node_connectivity")] == [
        strength,
        2,
        1,
    ]
    game, trees = (sinkplan("game", file, *flag, "--json").json for flag in ([], ["--no-sink"]))
    assert (game["value"], trees["value"]) == (value, no_sink)
    assert set(game["attacker"][0]) == set(game["operator"][0]) == {"source", "target", "probability"}
    assert sum(tree["probability"] for tree in trees["operator"] if len(tree["links"]) == 5) == pytest.approx(
        1
    )


def test_exposure_prints_steps_and_exports_each_sensor(sinkplan, cases):
    completed = sinkplan("exposure", cases / "figure1b.json", "--json", "-o", "out.csv")
    assert completed.json["steps"] == [
        {"attack_cost": 2, "loss": 5, "exposure": 0.4, "newly_cut_off": list("abcde")}
    ]
    assert {row["id"]: row["exposure"] for row in read_rows("out.csv")} == dict.fromkeys("abcde", "0.4") | {
        "r": "inf"
    }
    assert "2 jammed links and cuts off 5 sensors" in sinkplan("exposure", cases / "figure1b.json").out


@pytest.mark.parametrize("flags", [[], ["--attack", "both", "--protect-sinks"], ["--attack", "nodes"]])
def test_a_hardened_plan_verifies_although_thirds_are_no_decimals(sinkplan, cases, flags):
    data = sinkplan(
        "harden", cases / "figure1b.json", "--alpha", "2/3", *flags, "--json", "-o", "out.json"
    ).json
    assert data["status"] == "optimal"
    assert (
        0 < data["cost"] <= sum(part["add"] for part in data["links"] + data["nodes"]) < data["cost"] + 1e-6
    )
    assert sinkplan("verify", "out.json").status == 0


def test_hardening_cannot_link_what_is_apart(sinkplan):
    Path("two.csv").write_text("id,x,y\na,0,0\nb,9,0\n")
    completed = sinkplan("harden", "two.csv", "--radius", 1, "--sinks", "a", "--json", "-o", "out.csv")
    assert (completed.status, completed.json["status"], completed.json["cost"], completed.json["links"]) == (
        1,
        "infeasible",
        None,
        [],
    )
    assert "(b)" in completed.json["reason"]
    assert not Path("out.csv").exists()


def test_budget_and_frontier_agree(sinkplan, cases):
    file = cases / "figure1b.json"
    points = sinkplan("frontier", file, "--json", "-o", "out.xlsx").json["points"]
    assert (points[0]["cost"], points[-1]["persistence"]) == (1, None)
    for point in points:
        best = sinkplan("select", file, "--budget", point["cost"] + 0.5, "--json").json
        assert (best["status"], best["cost"]) == (point["status"], point["cost"])
        assert best["persistence"] == best["persistence_upper_bound"] == point["persistence"]
    completed = sinkplan("select", file, "--budget", 0.5, "--json")
    assert (completed.status, completed.json["sinks"], completed.json["persistence_upper_bound"]) == (
        1,
        [],
        None,
    )
    assert "least that would do is 1." in completed.json["reason"]


def test_budget_plan_verifies(sinkplan, cases):
    plan = sinkplan("select", cases / "figure1b.json", "--budget", 1, "--json", "-o", "plan.json").json
    assert 0 < plan["persistence"] < 1
    assert sinkplan("verify", "plan.json").status == 0
    assert sinkplan("analyze", "plan.json", "--json").json["alpha_exact"] == plan["persistence_exact"]


def test_the_intel_lab_takes_at_most_nine_placed_sinks(sinkplan, layouts):
    file = layouts / "intel_lab_mote_locs.txt"
    data = sinkplan("place", file, "--radius", 7, "--alpha", 1, "--time-limit", 2, "--json").json
    assert data["lower_bound"] <= len(data["positions"]) <= 9
    graph = nx.Graph()
    for name, *point in map(str.split, file.read_text().splitlines()):
        graph.add_node(name, pos=list(map(float, point)))
    graph.add_nodes_from((spot["id"], {"pos": (spot["x"], spot["y"])}) for spot in data["positions"])
    graph.add_edges_from(nx.geometric_edges(graph, 7 * (1 + 1e-9)))
    assert solver.persistence(graph, [spot["id"] for spot in data["positions"]]).value >= 1


def test_a_geographic_placement_opens_again_and_meets_alpha(sinkplan):
    ring = (pyproj.Geod(ellps="WGS84").fwd(-70, 60, 72 * k, 99.99)[:2] for k in range(5))
    Path("ring.csv").write_text("id,lon,lat\n" + "".join(f"s{k},{x},{y}\n" for k, (x, y) in enumerate(ring)))
    data = sinkplan("place", "ring.csv", "--radius", 100, "--json", "-o", "out.geojson").json
    assert data["positions"] == [{"id": "sink-1", "lat": pytest.approx(60), "lon": pytest.approx(-70)}]
    assert sinkplan("analyze", "out.geojson", "--radius", 100, "--json").json["persistence"] == 1


@pytest.mark.parametrize(
    ("columns", "changes", "expected_count"),
    [
        ({}, {}, 1),
        ({}, {"walls": (Wall(7, -99, 7, 99),)}, 2),
        ({"z": [0, 30]}, {}, 2),
        ({"radius": [3, 13]}, {"radius": None}, 1),
        ({"radius": [3, 13]}, {"two_way_only": True}, 2),
    ],
)
def test_placement_follows_the_real_link_rule(sinkplan, columns, changes, expected_count):
    design = Design(Sensors.from_columns(id=["a", "sink-1"], x=[0, 15.5], **columns), radius=10)
    io.write(Path("site.sinkplan"), replace(design, **changes))
    data = sinkplan("place", "site.sinkplan", "--json", "-o", "out.json").json
    assert (len(data["positions"]), data["bound_holds_anywhere"]) == (
        expected_count,
        not (columns or changes),
    )
    assert ("z" in data["positions"][0]) == ("z" in columns)
    assert sinkplan("verify", "out.json").status == 0


def test_inapplicable_analyses_are_rejected_with_the_cause(sinkplan, cases):
    Path("two.csv").write_text("id,x,y,radius\na,0,0,9\nb,9,0,1\n")
    Path("vast.csv").write_text("id,x,y,importance\na,0,0,1\nb,1,0,1e308\n")
    for arguments, cause in [
        (["harden", "vast.csv", "--radius", 2, "--sinks", "a", "--alpha", 9], "so large"),
        (["place", "vast.csv", "--radius", 2], "more than 200,000"),
        (["game", "two.csv", "--sinks", "a"], "persistence is 0"),
        (["game", "two.csv", "--no-sink"], "one-way"),
        (["place", cases / "figure1a.json"], "radius"),
        (["exposure", cases / "figure1a.json", "-o", "out.kml"], ".csv"),
    ]:
        completed = sinkplan(*arguments)
        assert (completed.status, completed.out) == (2, "")
        assert cause in completed.err
    assert sinkplan("analyze", "two.csv", "--compare", "--json").json["strength"] is None


def test_verify_accepts_an_export_and_rejects_it_without_a_sink(sinkplan, cases):
    sinkplan("select", cases / "figure1b.json", "--alpha", Fraction(4, 3), "-o", "plan.json")
    completed = sinkplan("verify", "plan.json")
    assert completed.status == 0
    assert "not that it is the cheapest" in completed.out
    plan = json.loads(Path("plan.json").read_text())
    next(node for node in plan["nodes"] if node.get("sink"))["sink"] = False
    Path("plan.json").write_text(json.dumps(plan))
    completed = sinkplan("verify", "plan.json", "--json")
    assert (completed.status, completed.json["valid"]) == (1, False)
    assert "is not a sink" in completed.json["reason"]


@pytest.mark.parametrize(
    "text", ["", "id,x,y", "[1]", "[" * 100_000, json.dumps({"nodes": math.nan})[:-1]], ids=range(5)
)
def test_verify_refuses_what_is_no_plan(sinkplan, text):
    Path("plan.json").write_text(text)
    completed = sinkplan("verify", "plan.json")
    assert completed.status == 2
    assert "plan.json" in completed.err


def test_verify_reads_every_digit_of_a_weight(sinkplan, cases):
    sinkplan("analyze", cases / "figure1a.json", "-o", "plan.json")
    plan = json.loads(Path("plan.json").read_text())
    plan["edges"][0]["attack_cost"] = "weaker"
    Path("plan.json").write_text(json.dumps(plan).replace('"weaker"', "0." + "9" * 30))
    assert "more than that link's attack cost" in sinkplan("verify", "plan.json").out


def create_random_design(rng):
    """Links from unequal radii or from a list with parallel links, and a sensor that is switched off."""
    ids, weights = list("abcdef"), [1, 0.1, 0.7, 1 / 3, 2]

    def draw(values, size=6):
        return rng.choices(values, k=size)

    sensors = Sensors.from_columns(
        id=ids,
        x=draw(range(4)),
        y=draw(range(3)),
        importance=draw([0, *weights]),
        attack_cost=draw(weights),
        radius=draw([2, 3]),
        sink=[1, 0, 0, 0, 0, 0],
        enabled=[1, 1, 1, 1, 1, 0],
    )
    links = Links.from_columns(
        source=draw(ids, 25),
        target=draw(ids, 25),
        attack_cost=draw(weights, 25),
        harden_cost=draw(weights, 25),
    )
    requirement = Requirement(Fraction(7, 3), rng.choice(["links", "nodes", "both"]), rng.random() < 0.5)
    link_options = {"links": links, "directed": rng.random() < 0.5} if rng.random() < 0.6 else {}
    return Design(sensors, requirement=requirement, **link_options)


@pytest.mark.parametrize("seed", range(8))
def test_any_hardened_design_exports_a_valid_plan_and_damage_never_crashes_verify(sinkplan, seed):
    rng = random.Random(seed)
    io.write(Path("site.sinkplan"), create_random_design(rng))
    if sinkplan("harden", "site.sinkplan", "-o", "plan.json").status == 1:
        assert sinkplan("analyze", "site.sinkplan", "--json").json["persistence"] == 0
        return
    assert sinkplan("verify", "plan.json").status == 0
    tokens = re.split(r'("[^"]*"|[\w.]+)', Path("plan.json").read_text())
    for _ in range(20):
        damaged = tokens.copy()
        damaged[rng.randrange(1, len(tokens), 2)] = rng.choice(
            ["null", "[]", "{}", '"inf"', '"1/0"', "1e999", "-1", "true", '"a"']
        )
        Path("damaged.json").write_text("".join(damaged))
        with suppress(InputError):
            assert verify_file(Path("damaged.json")).reason
