"""The compile cache may be missing, damaged, stale or contended, and the answers stay the same."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import solver
from solver import control
from solver.generate import generate_random_layout
from solver.jit import kernels

# Two small files stand in for the kernels, in a copy of the package: `total` calls `step` in another file.
STEP = """
from solver.jit.kernels import compile_inner
MORE = {}
@compile_inner
def step(x):
    return x + MORE
"""
TOTAL = """
from solver.jit.kernels import compile_kernel
from solver.step import step
@compile_kernel
def total(x):
    return 2 * step(x)
"""
CALL = """
from solver.jit.kernels import compile_in_process
from solver.total import total
compile_in_process()
print(total(1), len(total.machine_code._cache_hits))
"""
COUNT_REFERENCES = """
import numpy as np
from solver.jit.kernels import compile_in_process
from solver.selection.bounds.relaxation import _SparseMatrix
from solver.total import total
compile_in_process()
total(_SparseMatrix(np.arange(3), np.arange(2), np.ones(2)))
code = total.machine_code.inspect_llvm(total.machine_code.signatures[0])
print(code.count("call void @NRT_incref") + code.count("call void @NRT_decref"))
"""
SUM_OF_FIELDS = """
from solver.jit.kernels import compile_kernel
from solver.selection.bounds.relaxation import _SparseMatrix
@compile_kernel
def total(matrix: _SparseMatrix):
    result = 0.0
    for row in range(len(matrix.first) - 1):
        for at in range(matrix.first[row], matrix.first[row + 1]):
            result += matrix.value[at] * matrix.column[at]
    return result
"""
SELECT = """
import json, solver
from solver.generate import generate_random_layout
network = generate_random_layout({}, 4, 1, unit_weights=True).to_network()
plan = solver.select_sinks(network, "1/2", threads=1, rules=solver.Rules(max_hops=2), stop={})
print(json.dumps([plan.status, plan.sinks, plan.stopped]))
"""


@pytest.fixture
def copy(tmp_path):
    package = tmp_path / "solver"
    shutil.copytree(Path(solver.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "step.py").write_text(STEP.format(1))
    (package / "total.py").write_text(TOTAL)
    return tmp_path


def start(directory, code):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(directory / "cache"), "PYTHONPATH": str(directory)}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8", "errors": "replace"}
    return subprocess.Popen([sys.executable, "-B", "-c", code], cwd=directory, env=environment, **pipes)


def read_output(process):
    out, err = process.communicate()
    assert process.returncode == 0, err
    return out.strip()


def test_a_damaged_file_is_compiled_again(copy):
    assert read_output(start(copy, CALL)) == "4 0"
    (path,) = (copy / "cache").iterdir()
    total = path.read_bytes()
    for damaged in (b"", total[:-9] + bytes(9)):
        path.write_bytes(damaged)
        assert read_output(start(copy, CALL)) == "4 0"
    assert read_output(start(copy, CALL)) == "4 1"


def test_a_change_to_what_a_kernel_calls_is_seen(copy):
    assert read_output(start(copy, CALL)) == "4 0"
    (copy / "solver" / "step.py").write_text(STEP.format(2))
    assert read_output(start(copy, CALL)) == "6 0"
    assert len(list((copy / "cache").iterdir())) == 1


def test_the_code_of_another_processor_does_not_count_as_compiled(copy, monkeypatch):
    is_filled = "from solver.total import total; print(total.cache.is_filled())"
    monkeypatch.setenv("NUMBA_CPU_NAME", "generic")
    assert read_output(start(copy, f"{CALL}{is_filled}")).split() == ["4", "0", "True"]
    monkeypatch.delenv("NUMBA_CPU_NAME")
    assert read_output(start(copy, is_filled)) == "False"


def test_reading_the_arrays_of_a_named_tuple_counts_no_references(copy):
    (copy / "solver" / "total.py").write_text(SUM_OF_FIELDS)
    assert read_output(start(copy, COUNT_REFERENCES)) == "0"


def test_a_wait_for_compiling_is_not_counted_against_a_time_limit(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(control, "time", SimpleNamespace(monotonic=lambda: now[0]))
    monkeypatch.setattr(control, "CLOCK", clock := type(control.CLOCK)())
    deadline = control.Deadline(10)
    now[0] += 1
    with clock.pause():
        with clock.pause():
            now[0] += 20
        now[0] += 20
        assert not deadline.is_done()
    now[0] += 2
    assert deadline.get_elapsed_seconds() == 3


def test_two_processes_compile_at_once(copy):
    assert [read_output(process)[0] for process in [start(copy, CALL), start(copy, CALL)]] == ["4", "4"]
    assert read_output(start(copy, CALL)) == "4 1"


def test_the_rehearsal_compiles_every_kernel():
    solver.warm_up()
    explicit = [each for each in kernels._STATE.kernels if each.function.__module__.startswith("solver.")]
    assert len(explicit) > 20
    assert [each.function.__name__ for each in explicit if not each.cache.is_filled()] == []


def test_a_small_network_gets_the_same_plan_with_no_cache_and_no_wait(copy):
    process = start(copy, SELECT.format(40, None))
    solver.warm_up()
    network = generate_random_layout(40, 4, 1, unit_weights=True).to_network()
    plan = solver.select_sinks(network, "1/2", threads=1, rules=solver.Rules(max_hops=2))
    out, err = process.communicate()
    assert (json.loads(out), err) == (["optimal", list(plan.sinks), False], "")


def test_a_large_network_is_told_of_the_wait_and_can_stop_it(copy):
    out, err = start(copy, SELECT.format(400, "lambda: True")).communicate()
    assert "Compiling" in err
    assert json.loads(out)[::2] == ["feasible", True]
