"""The commands of the main job, as a script would use them."""

import csv
import json
from fractions import Fraction
from pathlib import Path

import pytest

from designer.model.examples import EXAMPLES

LINE = "id,x,y\n004,0,0\n0E1,1,0\nc,2,0\nd,3,0\ne,4,0\n"


@pytest.fixture
def line(sinkplan):
    Path("line.csv").write_text(LINE)
    return "line.csv"


@pytest.mark.parametrize(
    ("name", "exact", "lost"), [("figure1a", "1", "abcde"), ("figure1b", "2/5", "abcde")]
)
def test_the_paper_s_first_figure(sinkplan, cases, name, exact, lost):
    completed = sinkplan("analyze", cases / f"{name}.json", "--json")
    assert (completed.status, completed.json["persistence_exact"]) == (0, exact)
    assert (
        completed.json["persistence"]
        == float(Fraction(exact))
        == completed.json["attack_cost"] / completed.json["loss"]
    )
    assert completed.json["critical_set"] == list(lost)


@pytest.mark.parametrize(("alpha", "sinks"), [("1", 9), ("0.25", 2)])
def test_the_intel_lab(sinkplan, layouts, alpha, sinks):
    source = layouts / "intel_lab_mote_locs.txt", "--radius", 7
    assert sinkplan("info", *source).out.startswith("54 sensors, 122 links, 1 component.")
    plan = sinkplan("select", *source, "--alpha", alpha, "--json").json
    assert (plan["status"], len(plan["sinks"]), plan["cost"], plan["lower_bound"]) == (
        "optimal",
        *[sinks] * 3,
    )


def test_analyze_names_the_cut(sinkplan, line):
    completed = sinkplan("analyze", line, "--radius", 1, "--sinks", "004, 0E1")
    assert completed.out.splitlines()[2:] == ["Cut links: c -- 0E1", "Cut off: c, d, e"]


def test_infinite_persistence_is_strict_json(sinkplan, line):
    data = sinkplan("analyze", line, "--radius", 1, "--sinks", "004,0E1,c,d,e", "--json").json
    assert (data["persistence"], data["persistence_exact"], data["critical_set"]) == (None, "inf", [])


def test_compare_adds_the_other_metrics(sinkplan, cases):
    data = sinkplan("analyze", cases / "figure1b.json", "--compare", "--json").json
    assert (data["persistence"], data["strength"], data["edge_connectivity"]) == (0.4, 1.6, 2)


def test_budget_of_one_selects_the_middle_of_a_line(sinkplan, line):
    data = sinkplan("select", line, "--radius", 1, "--budget", 1, "--json").json
    assert (data["sinks"], data["persistence"], data["persistence_upper_bound"]) == (["c"], 0.5, 0.5)


def test_an_impossible_requirement_exits_with_1_and_writes_nothing(sinkplan, line):
    completed = sinkplan(
        "select", line, "--radius", 1, "--attack", "nodes", "--alpha", 2, "--json", "-o", "p.csv"
    )
    assert (completed.status, completed.json["status"], completed.json["highest_alpha"]) == (
        1,
        "infeasible",
        1,
    )
    assert (completed.json["sinks"], completed.json["cost"], completed.json["persistence"]) == (
        [],
        None,
        None,
    )
    assert completed.json["reason"] and not Path("p.csv").exists()


def test_flag_overrides_project_which_overrides_default(sinkplan, line):
    assert sinkplan("convert", line, "p.sinkplan", "--radius", 1, "--alpha", "1/2").status == 0
    costs = [
        sinkplan("select", "p.sinkplan", "--json", *flags).json["cost"]
        for flags in ([], ["--alpha", 1], ["--radius", 0.5], ["--sinks", "e", "--keep-sinks"])
    ]
    assert costs == [1, 2, 5, 2]


def test_exported_plan_reopens_with_the_same_result(sinkplan, line):
    plan = sinkplan("select", line, "--radius", 1, "--json", "-o", "plan.CSV").json
    rows = list(csv.DictReader(Path("plan.CSV").read_text("utf-8-sig").splitlines()))
    assert [row["id"] for row in rows[:2]] == plan["sinks"]
    assert sinkplan("analyze", "plan.CSV", "--radius", 1, "--json").json.items() <= plan.items()


def test_generate_repeats_for_a_seed(sinkplan):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        sinkplan("generate", f"{name}.json", "--sensors", 36, "--degree", 4, "--seed", seed)
    a, b, c = (json.loads(Path(f"{name}.json").read_text()) for name in "abc")
    assert a == b != c
    assert all(0.5 <= edge["attack_cost"] <= 1.5 for edge in a["edges"])
    assert sinkplan("info", "a.json").out.startswith("36 sensors, 72 links")


def test_import_flags_reach_the_reader(sinkplan):
    Path("t.csv").write_bytes("tag|p|q\nä|0|0\nb|0,1|0\nc|5|0\n".encode("cp1252"))
    flags = "--column x=p --column y=3 --units km --encoding cp1252 --delimiter | --decimal , --radius 100"
    data = sinkplan("analyze", "t.csv", *flags.split(), "--sinks", "ä", "--json").json
    assert data["critical_set"] == ["c"]


def test_an_id_stays_text_in_the_terminal(sinkplan):
    nodes = [{"id": "r", "sink": True}, {"id": "[red]\x1b[2Ja,b"}]
    Path("g.json").write_text(
        json.dumps({"nodes": nodes, "edges": [{"source": "r", "target": nodes[1]["id"]}]})
    )
    assert "Cut off: [red]\\x1b[2Ja,b" in sinkplan("analyze", "g.json").out
    assert sinkplan("analyze", "g.json", "--sinks", nodes[1]["id"], "--json").json["critical_set"] == ["r"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            "info line.csv",
            "line.csv: there are no links, and no radius to make them from. The smallest radius",
        ),
        ("info missing.csv", "missing.csv"),
        ("missing.csv", "missing.csv: there is no such file"),
        ("selct line.csv", "No such command"),
        ("info line.csv --radius -1", "--radius"),
        ("info line.csv --radius nan", "--radius"),
        ("convert line.csv never.sinkplan --radius 1e50", "--radius"),
        ("info line.csv --radius 2,500", "--radius"),
        ("info line.csv --radius 1 --column x", "ROLE=HEADER"),
        ("analyze line.csv --radius 1 --sinks 4", 'no sensor "4"'),
        ("select line.csv --radius 1 --alpha 1/0", "--alpha"),
        ("select line.csv --radius 1 --alpha 1 --budget 2", "not both"),
        ("select line.csv --radius 1 --time-limit nan", "--time-limit"),
        ("select line.csv --radius 1 --method guess", "--method"),
        ("generate big.csv --sensors 1000000000", "limit"),
        ("generate big.csv --sensors 100000 --degree 5000", "limit"),
    ],
)
def test_bad_input_exits_with_2_and_says_why(sinkplan, line, arguments, message):
    completed = sinkplan(*arguments.split())
    assert (completed.status, completed.out) == (2, "")
    assert message in completed.err


@pytest.mark.parametrize("target", ["plan.docx", "nowhere/plan.csv", "folder.png", "plan.geojson"])
def test_a_bad_output_is_refused_before_the_solve(sinkplan, line, monkeypatch, target):
    Path("folder.png").mkdir()
    monkeypatch.setattr("designer.planning.selection.select_plan", None)
    completed = sinkplan("select", line, "--radius", 1, "-o", target)
    assert completed.status == 2 and str(Path(target)) in completed.err


def test_internal_error_is_one_line_with_status_70(sinkplan, line, monkeypatch):
    monkeypatch.delenv("SINKPLAN_DEBUG")
    monkeypatch.setattr("designer.planning.selection.select_plan", None)
    completed = sinkplan("select", line, "--radius", 1)
    assert completed.status == 70 and completed.err.startswith("Sinkplan failed: TypeError")


def test_info_on_a_small_file_loads_no_heavy_library(start_process):
    process = start_process("info", EXAMPLES["Vineyard, outdoors"], python=["-X", "importtime"])
    loaded = {line.rpartition("|")[2].strip() for line in process.communicate()[1].splitlines()}
    assert process.returncode == 0 and "numpy" in loaded
    assert not loaded & {"scipy", "numba", "highspy", "rasterio", "pyogrio", "pypdfium2", "PySide6"}
