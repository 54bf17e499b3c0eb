"""A jammer, from the command line to the verified plan."""

import csv
import json
import math
import random
from itertools import combinations
from pathlib import Path

import networkx as nx
import pytest

import solver
from designer.model.design import Design, Sensors
from designer.model.settings import Requirement
from designer.planning import selection
from designer.report import export


@pytest.fixture
def street(sinkplan):
    """Nine lamps, 10 m apart. A jammer of 6 m silences at most two."""
    Path("street.csv").write_text("id,x,y\n" + "".join(f"L{row},{10 * row},0\n" for row in range(9)))
    return "street.csv", "--radius", 12, "--alpha", 0


def test_worst_position_and_given_positions(sinkplan, street):
    worst = sinkplan("jam", *street, "--sinks", "L0,L3", "--jammer", 6, "--json").json
    assert (worst["loss"], worst["silenced"]) == (7, ["L2", "L3"])
    assert worst["cut_off"] == ["L4", "L5", "L6", "L7", "L8"] and worst["spots"][0]["loss"] == 7
    again = sinkplan(
        "jam",
        *street,
        "--sinks",
        "L0,L3",
        "--jammer",
        6,
        "--at",
        "{x},{y}".format(**worst["position"]),
        "--json",
    )
    assert again.json["loss"] == 7
    two = sinkplan("jam", *street, "--sinks", "L0,L8", "--jammer", 6, "--at", "20,0", "--at", "60,-1")
    assert "These 2 jammers of 6 m take out 5 sensors: 2 silenced, and 3 more cut off." in two.out


def test_geographic_position_is_latitude_first(sinkplan):
    Path("two.csv").write_text("id,lat,lon,sink\na,52.5,-13.4,1\nb,52.5005,-13.4,0\n")
    data = sinkplan("jam", "two.csv", "--radius", 80, "--jammer", 10, "--at", "52.5,-13.4", "--json").json
    assert (data["silenced"], data["cut_off"]) == (["a"], ["b"])


def test_a_plan_against_it_is_checked_by_analyze_and_verify(sinkplan, street):
    plan = sinkplan("select", *street, "--jammer", 6, "--json", "-o", "plan.json").json
    assert (plan["sinks"], plan["max_loss"], plan["jammer_loss"]) == (["L0", "L8"], 2, 2)
    assert "No jammer causes a loss above 2" in sinkplan("verify", "plan.json").out
    weak = sinkplan("analyze", "plan.json", "--sinks", "L4", "--json", "-o", "weak.json").json
    assert (weak["broken_rules"], weak["jammer_loss"]) == (["jammer"], 9)
    assert "above the limit of 2" in sinkplan("verify", "weak.json").out
    assert sinkplan("select", "plan.json", "--max-loss", "100%", "--json", "-o", "lax.json").json["cost"] == 1
    assert sinkplan("verify", "lax.json").status == 0
    assert sinkplan("select", "plan.json", "--max-loss", 1).status == 1
    assert sinkplan("select", "plan.json", "--jammer", "none", "--json").json["jammer_loss"] is None


def test_the_other_commands_keep_the_rule(sinkplan, street):
    assert sinkplan("select", *street[:3], "--budget", 1, "--jammer", 6).status == 1
    assert sinkplan("frontier", *street, "--jammer", 6, "--json").json["points"][0]["cost"] == 2
    sinkplan("place", *street, "--jammer", 6, "--max-loss", 3, "-o", "placed.json")
    assert sinkplan("verify", "placed.json").status == 0
    sinkplan("sweep", *street, "--jammer", 6, "--max-loss", "2,9", "-o", "out.csv", "--jobs", 1)
    with Path("out.csv").open(newline="") as file:
        assert [(row["max_loss"], row["cost"], row["jammer_loss"]) for row in csv.DictReader(file)] == [
            ("2", "2", "2"),
            ("9", "1", "9"),
        ]


@pytest.mark.parametrize(
    ("command", "flags", "message"),
    [
        ("jam", ["--jammer", "0"], '--jammer: "0" is not'),
        ("jam", [], "--jammer: give the jammer's radius"),
        ("jam", ["--jammer", "5", "--at", "3"], '--at: write "3" as X,Y'),
        ("select", ["--max-loss", "3"], "jammer"),
    ],
)
def test_bad_input_is_refused_by_name(sinkplan, street, command, flags, message):
    completed = sinkplan(command, *street, *flags)
    assert completed.status == 2 and message in completed.err


def test_positions_are_needed(sinkplan):
    Path("links.csv").write_text("source,target\na,b\nb,c\n")
    completed = sinkplan("jam", "links.csv", "--sinks", "a", "--jammer", 5)
    assert completed.status == 2 and "no positions" in completed.err
    Path("some.csv").write_text("id,x,y\na,0,0\nb,9,0\nc,,\nd,20,0\ne,30,0\n")
    completed = sinkplan("jam", "some.csv", "--links", "links.csv", "--sinks", "c", "--jammer", 5)
    assert (
        "1 sensor without a position cannot be silenced" in completed.err
        and "at most 2 sensors" in completed.out
    )


# The size of the random layouts' grid.
METRES = 1


def compute_worst_loss(points, graph, sinks, radius):
    """Return the maximum loss over jammers on each sensor and at each intersection of two circles."""
    positions = list(points)
    for (x1, y1), (x2, y2) in combinations(points, 2):
        if 0 < (distance := math.hypot(x2 - x1, y2 - y1)) <= 2 * radius:
            offset = math.sqrt(radius**2 - distance**2 / 4) / distance
            positions += [
                ((x1 + x2) / 2 + side * offset * (y2 - y1), (y1 + y2) / 2 - side * offset * (x2 - x1))
                for side in (1, -1)
            ]
    losses = []
    for position in positions:
        remaining = graph.subgraph(
            row for row, point in enumerate(points) if math.dist(point, position) > radius * (1 + 1e-9)
        )
        losses.append(
            len(points) - sum(len(part) for part in nx.connected_components(remaining) if part & sinks)
        )
    return max(losses)


@pytest.mark.parametrize("geographic", [False, True])
def test_verify_accepts_a_limit_exactly_when_brute_force_does(tmp_path, geographic):
    for seed in range(60):
        rng = random.Random(seed)
        # On a grid, sensors share spots, lines and rims. On the Earth they are moved off it, since it is not
        # flat.
        points = [
            (rng.randrange(7) + geographic * rng.random(), rng.randrange(5) + geographic * rng.random())
            for _ in range(14)
        ]
        graph = nx.random_geometric_graph(14, 2.3, pos=dict(enumerate(points)))
        sinks = {min(part) for part in nx.connected_components(graph)} | {
            rng.randrange(14),
            rng.randrange(14),
        }
        radius = rng.choice([0.5, 1, 1.25])
        worst = compute_worst_loss(points, graph, sinks, radius)
        x, y = ([METRES * value for value in axis] for axis in zip(*points, strict=True))
        if geographic:
            x, y = [20 + east / 55_800.0016 for east in x], [60 + north / 111_412.2875 for north in y]
        sensors = Sensors.from_columns(
            id=list(map(str, graph)), x=x, y=y, sink=[row in sinks for row in graph]
        )
        requirement = Requirement().with_values(alpha=0, jammer=METRES * radius, max_loss=worst)
        result = selection.evaluate_design(
            Design(sensors, geographic=geographic, radius=METRES * 2.3, requirement=requirement)
        )
        assert result.jammer.worst.loss == worst
        export.export_design(tmp_path / "plan.json", result.design, result)
        plan = json.loads((tmp_path / "plan.json").read_bytes())
        assert solver.verify(plan).valid, seed
        plan["requirement"]["max_loss"] = worst - 1
        assert "above the limit" in solver.verify(plan).reason, seed
