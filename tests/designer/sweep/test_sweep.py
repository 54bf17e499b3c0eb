"""Sweeps, in local processes and on a real Dask cluster on loopback."""

import csv
import importlib
import multiprocessing
import os
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack
from dataclasses import replace
from fractions import Fraction
from functools import partial
from pathlib import Path

import psutil
import pytest
from distributed import LocalCluster, metrics

from designer import sweep
from designer.model.edits import set_requirement, set_sensors
from designer.model.generate import generate_random_design
from designer.planning import selection
from designer.sweep.cases import solve_case
from tests.designer.io.conftest import SAMPLES
from tests.systems import NEW_PROCESS_GROUP, WINDOWS, open_in_excel, press_ctrl_c

LINE = "id,x,y\n" + "".join(f"s{x},{x},0\n" for x in range(5))
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
SWEEP = "sweep =line.csv --radius 0.5,1 --alpha 1/2,1 -o out.csv --json"


def read_table(name="out.csv"):
    return list(csv.DictReader(Path(name).read_text().splitlines()))


def list_costs(rows):
    return sorted((row["radius"], row["alpha"], row["cost"]) for row in rows if row["status"] == "optimal")


@pytest.fixture
def solved_cases(sinkplan, monkeypatch):
    """Sweep in this process, to be quick, and note the cases that were run."""
    Path("=line.csv").write_text(LINE)
    run = []

    def run_in_process(cases, stop, jobs):
        run.extend(cases)
        yield from map(solve_case, cases)

    monkeypatch.setattr(importlib.import_module("designer.api.sweep"), "run_locally", run_in_process)
    return run


def test_every_combination_gets_a_row_and_a_failure_its_reason(sinkplan, solved_cases):
    completed = sinkplan(*SWEEP.split(), "missing.csv", "--method", "auto,milp", "--seed", "1,2")
    assert (
        completed.status,
        completed.json["cases"],
        completed.json["optimal"],
        completed.json["failed"],
    ) == (0, 32, 16, 16)
    expected = [("0.5", "0.5", "5"), ("0.5", "1", "5"), ("1", "0.5", "1"), ("1", "1", "2")]
    assert list_costs(read_table()) == sorted(expected * 4)
    assert all("missing.csv" in row["reason"] for row in read_table() if row["status"] == "failed")
    assert not any(cell.startswith("=") for row in read_table() for cell in row.values())

    completed = sinkplan("sweep", "=line.csv", "-o", "none.csv")
    assert completed.status == 2 and "every case failed" in completed.err and "no radius" in completed.err
    assert [(row["status"], "no radius" in row["reason"]) for row in read_table("none.csv")] == [
        ("failed", True)
    ]


def test_a_rerun_does_only_what_is_missing_cut_short_failed_or_changed(sinkplan, solved_cases):
    def rerun():
        solved_cases.clear()
        sinkplan(*SWEEP.split(), "late.csv")
        assert len(read_table()) == 8
        return len(solved_cases)

    assert (rerun(), rerun()) == (4, 0)
    Path("late.csv").write_text(LINE)
    assert rerun() == 4
    for lost_bytes in (5, 60):
        Path("out.csv").write_bytes(Path("out.csv").read_bytes()[:-lost_bytes])
        assert rerun() == 1
    Path("late.csv").write_text(LINE + "far,99,0\n")
    assert rerun() == 4
    Path("late.csv").unlink()
    assert rerun() == 0 and len(list_costs(read_table())) == 8


@pytest.mark.parametrize("saved", ["format1.csv", "format2.csv"])
def test_the_table_of_an_earlier_release_opens_and_its_cases_run_again(sinkplan, solved_cases, saved):
    """These tables were written by the releases whose projects had formats 1 and 2."""
    shutil.copytree(Path(__file__).parent / "data", ".", dirs_exist_ok=True)
    for name in ("mesh.json", "format1.sinkplan"):
        shutil.copy(SAMPLES[name], ".")
    before = read_table(saved)
    command = (
        f"sweep line.csv mesh.json format1.sinkplan --radius 1 --alpha 0.5,1,2 -o {saved} --json".split()
    )
    assert sinkplan(*command).json["resumed"] == 0 and len(solved_cases) == 9
    assert set(list_costs(row for row in before if row["radius"] == "1")) <= set(
        list_costs(read_table(saved))
    )
    assert sinkplan(*command).json["resumed"] == 9


def test_each_change_to_a_design_changes_its_fingerprint():
    design = generate_random_design(8, 4, 0)
    designs = [design, set_sensors(design, [0], forwards=False), set_requirement(design, max_hops=2)]
    designs.append(replace(design, min_rssi=-80.0))
    assert (
        len(
            {
                case.settings["fingerprint"]
                for item in designs
                for case in sweep.SweepGrid().iter_cases("a", item)
            }
        )
        == 4
    )


def test_another_table_is_never_overwritten(sinkplan, solved_cases):
    completed = sinkplan("sweep", "=line.csv", "--radius", 1, "-o", "=line.csv")
    assert (completed.status, Path("=line.csv").read_text()) == (2, LINE)


def test_wildcards_are_expanded_and_brackets_are_none(sinkplan, solved_cases):
    for name in ("a[1].txt", "a1.txt", "b.txt"):
        Path(name).write_text(LINE)
    assert sinkplan("sweep", "a[1].txt", "?.txt", "b*", "--radius", 1, "-o", "out.csv").status == 0
    assert [row["file"] for row in read_table()] == ["a[1].txt", "b.txt"]
    assert sinkplan("sweep", "*.sinkplan", "-o", "none.csv").status == 2


@pytest.mark.parametrize("closed_again", [True, False])
def test_a_sweep_survives_its_table_being_opened(tmp_path, closed_again):
    cases, path = (
        list(sweep.SweepGrid(seeds=range(4)).iter_cases("a", generate_random_design(8, 4, 0))),
        tmp_path / "out.csv",
    )
    with ExitStack() as excel:

        def check_progress(state):
            assert len(read_table(state.fallback_path or path)) == state.done_count
            if state.done_count == 1:
                excel.enter_context(open_in_excel(path))
            elif state.done_count == 3 and closed_again:
                excel.close()

        sweep.run_sweep(cases, path, lambda cases: (solve_case(case) for case in cases), check_progress)
    rows = {file.name: len(read_table(file)) for file in tmp_path.iterdir()}
    assert rows == ({"out.csv": 4} if closed_again else {"out.csv": 1, "out-2.csv": 4})


class ExitOnUnpickle:
    """Ends the process that receives it, as the kernel does when memory runs out."""

    def __reduce__(self):
        return os._exit, (1,)


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_process_that_dies_costs_one_case(jobs):
    cases = list(sweep.SweepGrid(seeds=range(3)).iter_cases("a", generate_random_design(12, 4, 0)))
    cases[1] = replace(cases[1], project=ExitOnUnpickle())
    other_children = set(multiprocessing.active_children())
    rows = sorted(sweep.run_locally(cases, lambda: False, jobs), key=lambda row: row["seed"])
    assert [row["status"] for row in rows] == ["optimal", "failed", "optimal"] and "died" in rows[1]["reason"]
    for worker in set(multiprocessing.active_children()) - other_children:
        assert multiprocessing.connection.wait([worker.sentinel], timeout=30)


@pytest.fixture
def long_sweep(sinkplan, start_process):
    """A process whose first row is written, and whose worker has ten minutes to go."""
    sinkplan("generate", "easy.sinkplan", "--sensors", 12)
    sinkplan("generate", "hard.sinkplan", "--sensors", 1500, "--degree", 8)
    arguments = "sweep easy.sinkplan hard.sinkplan --jobs 1 --time-limit 600 -o out.csv"
    process = start_process(*arguments.split(), **NEW_PROCESS_GROUP)
    while "1 of 2" not in (line := process.stderr.readline()):
        assert line
    return process


def test_a_worker_ends_with_a_sweep_that_is_killed(long_sweep):
    long_sweep.kill()
    # The worker shares these pipes, so they close only when it has ended too.
    assert "Traceback" not in long_sweep.communicate(timeout=60)[1]


def test_rows_are_written_as_they_finish_and_ctrl_c_keeps_them(long_sweep):
    process = long_sweep
    press_ctrl_c(process)
    out, err = process.communicate(timeout=60)
    assert (process.returncode, [row["file"] for row in read_table()]) == (130, ["easy.sinkplan"]), err
    assert "1 of 2 cases done" in out and "Traceback" not in err


@pytest.fixture
def dask_clock(monkeypatch, tmp_path):
    """Dask waits for Windows' clock to stand still, as it does for 16 ms at a time. Wine's never does."""
    if WINDOWS and hasattr(metrics.time, "__self__"):
        for name in ("time", "monotonic"):
            clock = getattr(time, name)
            monkeypatch.setattr(
                getattr(metrics, name).__self__, "base_timer", lambda now=clock: round(now(), 2)
            )
        for_children = "import time\nfor name in ('time', 'monotonic'):\n"
        for_children += "    setattr(time, name, lambda now=getattr(time, name): round(now(), 2))"
        (tmp_path / "sitecustomize.py").write_text(for_children)
        monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)


def test_a_cluster_loses_no_case_with_a_worker(tmp_path, dask_clock):
    design, alphas = generate_random_design(20, 4, 0), [Fraction(step, 4) for step in range(1, 9)]
    cases = [*sweep.SweepGrid(alphas=alphas).iter_cases("on no disk", design)]
    cases += sweep.SweepGrid(time_limit=1.5).iter_cases("slow", generate_random_design(1000, 8, 0))
    killed = []

    def kill_a_busy_worker(state):
        busy = [state.name for state in list(cluster.scheduler.workers.values()) if state.processing]
        if state.done_count and busy and not killed:
            killed.append(cluster.workers[busy[0]].pid)
            psutil.Process(killed[0]).kill()

    with LocalCluster(n_workers=2, threads_per_worker=1, local_directory=tmp_path, **LOOPBACK) as cluster:
        runner = partial(sweep.run_on_cluster, stop=lambda: False, scheduler=cluster.scheduler_address)
        sweep.run_sweep(cases, tmp_path / "out.csv", runner, kill_a_busy_worker)
    *rows, slow = sorted(read_table(tmp_path / "out.csv"), key=lambda row: (row["file"], float(row["alpha"])))
    expected = [selection.select_plan(selection.set_alpha(design, alpha)).plan.cost for alpha in alphas]
    assert killed and [Fraction(row["cost"]) for row in rows] == expected
    assert float(slow["persistence"]) >= 1


def test_a_scheduler_address_that_is_none_is_a_clear_error(sinkplan, solved_cases, dask_clock):
    completed = sinkplan(*SWEEP.split(), "--scheduler", "nonsense://127.0.0.1:1")
    assert completed.status == 2 and "no Dask scheduler" in completed.err


def test_a_scheduler_without_sinkplan_is_refused_before_the_sweep(sinkplan, solved_cases, dask_clock):
    script = """
import sys
from distributed import LocalCluster
sys.modules["designer"] = None
with LocalCluster(n_workers=0, **eval(sys.argv[1])) as cluster:
    print(cluster.scheduler_address, flush=True)
    sys.stdin.read()
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    with subprocess.Popen([sys.executable, "-c", script, repr(LOOPBACK)], **pipes) as scheduler:
        completed = sinkplan(*SWEEP.split(), "--scheduler", scheduler.stdout.readline().strip())
    assert completed.status == 2 and "Sinkplan is not installed on the scheduler" in completed.err
    assert read_table() == []


def test_a_cluster_without_workers_and_then_without_a_scheduler_is_reported(
    sinkplan, start_process, dask_clock
):
    # The scheduler must not wait by reading its standard input: on Windows, loading a library would stall.
    script = """
import sys, threading
from distributed import LocalCluster
from solver.subprocesses import exit_with_parent
exit_with_parent()
with LocalCluster(n_workers=0, **eval(sys.argv[1])) as cluster:
    print(cluster.scheduler_address, flush=True)
    threading.Event().wait()
"""
    Path("=line.csv").write_text(LINE)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    with subprocess.Popen([sys.executable, "-c", script, repr(LOOPBACK)], **pipes) as scheduler:
        process = start_process(*SWEEP.split(), "--scheduler", scheduler.stdout.readline().strip())
        while "has no workers" not in (line := process.stderr.readline()):
            assert line
        scheduler.kill()
    err = process.communicate(timeout=90)[1]
    assert process.returncode == 2 and "the connection was lost" in err and "Traceback" not in err
