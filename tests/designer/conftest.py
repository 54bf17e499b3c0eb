"""Fixtures that run the command line."""

import json
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from designer.cli.app import run_command_line

ROOT = Path(__file__).parents[2]


@dataclass
class CompletedCommand:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda word: pytest.fail(f"{word} is not strict JSON"))


@pytest.fixture
def sinkplan(capsys, monkeypatch, tmp_path):
    """Run a command line in this process, in an empty directory. An unexpected error fails the test."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SINKPLAN_DEBUG", "1")

    def call(*arguments):
        capsys.readouterr()
        status = run_command_line([str(argument) for argument in arguments])
        return CompletedCommand(status, *capsys.readouterr())

    return call


@pytest.fixture
def start_process(monkeypatch, tmp_path):
    """Start a command line as a process of its own, with no display."""
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    started = []

    def call(*arguments, python=(), **settings):
        command = [sys.executable, *python, "-m", "designer", *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        started.append(subprocess.Popen(command, cwd=tmp_path, **pipes | settings))
        return started[-1]

    yield call
    for process in started:
        with process:
            process.kill()
