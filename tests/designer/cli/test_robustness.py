"""The command as a real process, under environment failures and with extreme weights."""

import errno
import json
import math
import os
import shutil
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import networkx as nx
import psutil
import pytest

import solver
from designer.cli import terminal
from designer.planning import selection
from tests.solver.definition import (
    compute_persistence_by_deletion,
    find_min_cost,
    generate_graph,
    read_weight,
)
from tests.systems import NEW_PROCESS_GROUP, open_in_excel, press_ctrl_c


def test_ctrl_c_prints_and_writes_the_best_plan(sinkplan, start_process):
    sinkplan("generate", "big.sinkplan", "--sensors", 1500, "--degree", 8)
    process = start_process(
        "select",
        "big.sinkplan",
        "--time-limit",
        600,
        "--threads",
        1,
        "--json",
        "-o",
        "plan.json",
        **NEW_PROCESS_GROUP,
    )
    assert any("Selecting sinks" in line for line in iter(process.stderr.readline, ""))
    press_ctrl_c(process, times=2)
    out, err = process.communicate(timeout=60)
    plan = json.loads(out)
    assert (process.returncode, plan["status"], plan["stopped"]) == (130, "feasible", True), err
    written = sinkplan("analyze", "plan.json", "--json").json
    assert set(written["sinks"]) == set(plan["sinks"]) and written["persistence"] >= 1


def test_ctrl_c_brings_no_traceback_from_the_process_that_runs_highs(sinkplan, start_process):
    sinkplan("generate", "big.sinkplan", "--sensors", 3000, "--degree", 8)
    process = start_process(
        "select", "big.sinkplan", "--method", "milp", "--time-limit", 600, **NEW_PROCESS_GROUP
    )
    while not (children := psutil.Process(process.pid).children()) or not any(
        map(is_highs_process, children)
    ):
        assert process.poll() is None
        time.sleep(0.02)
    press_ctrl_c(process)
    err = process.communicate(timeout=60)[1]
    assert process.returncode == 130 and "Traceback" not in err


def is_highs_process(child):
    try:
        return "highs" in " ".join(child.cmdline())
    except psutil.NoSuchProcess:
        return False
    except OSError:  # Wine does not tell, but there a run has no other child
        return True


def test_a_file_in_use_is_refused_before_the_run(sinkplan, cases, monkeypatch):
    Path("plan.csv").write_text("old")
    monkeypatch.setattr(selection, "select_plan", lambda *_, **__: pytest.fail("the run started"))
    with open_in_excel("plan.csv"):
        completed = sinkplan("select", cases / "figure1b.json", "-o", "plan.csv")
    assert (
        completed.status == 2
        and "plan.csv: could not be saved: the file is open in another program" in completed.err
    )


def test_a_file_that_is_opened_during_the_run_does_not_cost_the_plan(sinkplan, cases, monkeypatch):
    for name in ("plan.csv", "plan-2.csv"):
        Path(name).write_text("old")
    with ExitStack() as excel:
        select = selection.select_plan

        def lock_and_select(*arguments, **settings):
            excel.enter_context(open_in_excel("plan.csv"))
            return select(*arguments, **settings)

        monkeypatch.setattr(selection, "select_plan", lock_and_select)
        completed = sinkplan("select", cases / "figure1b.json", "-o", "plan.csv")
    assert completed.status == 0 and "Wrote plan-3.csv" in completed.err
    assert [file.read_text() == "old" for file in sorted(Path().iterdir())] == [True, False, True]


@pytest.mark.parametrize("arguments", [["info", "line.csv", "--radius", "1"], ["--version"]])
def test_closed_pipe_exits_silently(start_process, tmp_path, arguments):
    (tmp_path / "line.csv").write_text("id,x,y\na,0,0\nb,1,0\n")
    reading, writing = os.pipe()
    os.close(reading)
    process = start_process(*arguments, stdout=writing)
    os.close(writing)
    assert (process.communicate()[1], process.returncode) == ("", 141)


def test_einval_is_treated_as_closed_pipe(monkeypatch):
    def flush():
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(sys, "stdout", SimpleNamespace(encoding="ascii", write=len, flush=flush))
    with pytest.raises(BrokenPipeError):
        terminal.print_output("x")


@pytest.mark.skipif(sys.platform != "linux", reason="only there does Qt take libraries from the system")
def test_a_qt_that_cannot_start_names_the_missing_packages(start_process, tmp_path, monkeypatch):
    """An unknown platform makes Qt abort, as a missing library does."""
    (tmp_path / "sitecustomize.py").write_text(
        "from designer.desktop import libraries\nlibraries.can_load = lambda name: 'xkbcommon.so' not in name"
    )
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(tmp_path), os.environ["PYTHONPATH"]]))
    monkeypatch.setenv("QT_QPA_PLATFORM", "unknown")
    process = start_process()
    assert process.communicate()[1].endswith("sudo apt-get install libxkbcommon0\n")
    assert process.returncode == 2


def test_unwritable_caches_cost_only_time_and_data_needs_no_qt(start_process, cases, tmp_path, monkeypatch):
    # A file in place of a directory blocks writing even for root.
    shutil.copytree(
        Path(solver.__file__).parent, tmp_path / "solver", ignore=shutil.ignore_patterns("__pycache__")
    )
    for package in (tmp_path / "solver").rglob("__init__.py"):
        package.with_name("__pycache__").touch()
    for name in ("HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME", "NUMBA_CACHE_DIR"):
        monkeypatch.setenv(name, str(tmp_path / "solver" / "__pycache__"))
    process = start_process("analyze", cases / "figure1b.json", "--json", "-o", "plan.csv", python=["-v"])
    out, err = process.communicate()
    assert (process.returncode, json.loads(out)["persistence_exact"]) == (0, "2/5")
    assert str(tmp_path / "solver" / "network.py") in err
    assert "PySide6" not in err and not list(tmp_path.rglob("*.nbi"))


def test_a_picture_needs_no_display(start_process, cases, tmp_path):
    assert start_process("convert", cases / "figure1b.json", "plan.png").wait() == 0
    assert (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")


def test_help_loads_no_numerical_library(start_process):
    out, err = start_process("select", "--help", python=["-X", "importtime"]).communicate()
    assert "--alpha" in out and "click" in err and "numpy" not in err


@pytest.mark.skipif(sys.platform != "linux", reason="others always have a display")
def test_the_window_without_a_display_is_a_clear_error(start_process):
    process = start_process()
    assert "no display" in process.communicate()[1] and process.returncode == 2


def save_graph(graph, sinks=()):
    data = nx.node_link_data(graph, edges="edges")
    for node in data["nodes"]:
        node["sink"] = node["id"] in sinks
    Path("graph.json").write_text(json.dumps(data).replace("Infinity", '"inf"'))
    return "graph.json"


@pytest.mark.parametrize("kind", ["long", "extreme"])
def test_extreme_weights_match_brute_force(sinkplan, kind):
    for seed in range(12):
        graph = generate_graph(seed, largest=5, kind=kind)
        data = sinkplan("analyze", save_graph(graph, {0}), "--json").json
        assert data["persistence_exact"] == str(
            compute_persistence_by_deletion(graph, {0}, "links", False)[0]
        ), seed

        plan = sinkplan("select", "graph.json", "--json").json
        sinks, cheapest = set(map(int, plan["sinks"])), find_min_cost(graph, 1)
        assert compute_persistence_by_deletion(graph, sinks, "links", False)[0] >= 1, seed
        assert float(plan["lower_bound"]) <= float(cheapest), seed
        if plan["status"] == "optimal":
            assert sum(read_weight(graph.nodes[sink], "sink_cost") for sink in sinks) == cheapest, seed


def test_a_weight_with_more_digits_than_a_float_is_rounded_against_the_plan(sinkplan):
    Path("t.csv").write_text(
        "id,x,y,importance\na,0,0,1.00000000000000000001\nb,1,0,1.00000000000000000001\n"
    )
    plan = sinkplan("select", "t.csv", "--radius", 1, "--json").json
    assert (plan["sinks"], plan["exact"]) == (["a", "b"], False)


@pytest.mark.parametrize(("digit", "status"), [("3", "feasible"), ("2", "optimal")])
def test_rounding_never_passes_for_a_proof(sinkplan, digit, status):
    """As written, one sink will do. A weight of all threes is rounded up past 1/3, and then it takes two."""
    Path("t.csv").write_text(f"id,x,y,importance\na,0,0,0.{digit * 25}\nb,1,0,0.{digit * 25}\n")
    plan = sinkplan("select", "t.csv", "--radius", 1, "--alpha", 3, "--json").json
    assert (plan["status"], plan["lower_bound"]) == (status, 1)


@pytest.mark.parametrize(
    ("name", "value"),
    [("importance", math.nan), ("importance", math.inf), ("sink_cost", -1), ("attack_cost", 0)],
)
def test_invalid_weight_is_rejected_by_name(sinkplan, name, value):
    graph = nx.path_graph(3)
    graph.nodes[1][name] = value
    completed = sinkplan("select", save_graph(graph), "--json")
    assert (completed.status, completed.out) == (2, "") and name in completed.err
