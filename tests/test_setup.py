"""run.py, the pins and the wheel."""

import io
import os
import re
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import run
from designer import __version__
from designer.desktop import libraries

ROOT = Path(__file__).parent.parent


def test_every_requirement_has_one_pin_that_satisfies_it():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    lines = re.findall(r"^\w.*", (ROOT / "constraints.txt").read_text("utf-8"), re.MULTILINE)
    pins = list(map(Requirement, lines))
    versions = {canonicalize_name(pin.name): str(pin.specifier).removeprefix("==") for pin in pins}
    assert len(versions) == len(pins)
    versions["sinkplan"] = __version__
    for group in (project["dependencies"], *project["optional-dependencies"].values()):
        for requirement in map(Requirement, group):
            assert versions[canonicalize_name(requirement.name)] in requirement.specifier


def test_the_wheel_has_three_packages_and_finds_its_assets(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    site = tmp_path / "site"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    assert {path.name for path in site.iterdir() if path.suffix != ".dist-info"} == {
        "sinkplan",
        "solver",
        "designer",
    }

    script = "from designer.model.examples import *\n"
    script += "print(get_asset_path('icon.svg'), *EXAMPLES.values(), sep='\\n')"
    paths = subprocess.check_output([sys.executable, "-c", script], cwd=site, text=True).splitlines()
    assert len(paths) > 3
    assert all(Path(path).is_file() and Path(path).is_relative_to(site.resolve()) for path in paths)


@pytest.fixture
def commands(monkeypatch, tmp_path):
    """What run.py would run, on a Debian machine that lacks one library and a display."""
    noted = []
    monkeypatch.setattr(
        run, "run_command", lambda *command: noted.append(" ".join(map(str, command))) or True
    )
    monkeypatch.setattr(run, "execute_python", lambda *arguments: noted.append(" ".join(arguments)))
    monkeypatch.setattr(libraries, "can_load", lambda library: library != "libEGL.so.1")
    monkeypatch.setattr(run, "ENVIRONMENT", tmp_path)
    monkeypatch.setattr(run, "PYTHON", Path(sys.executable))
    monkeypatch.setattr(run, "check_system_version", str)
    monkeypatch.setattr(run, "has_pip", lambda: True)
    monkeypatch.setattr(run.shutil, "which", lambda name: name)
    monkeypatch.setattr(sys, "platform", "linux")
    monkeypatch.setattr(os, "geteuid", lambda: 0, raising=False)
    monkeypatch.chdir(tmp_path)
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    return noted


def test_with_no_display_root_gets_the_libraries_and_a_planned_example(commands):
    run.main([])
    assert any("apt-get" in command and "libegl1" in command for command in commands)
    assert re.search(r"designer select \S+office.sinkplan -o example-plan.png$", commands[-1])


@pytest.mark.parametrize(("reply", "installs"), [("y\n", True), ("\n", False)])
def test_other_users_are_asked_first(commands, monkeypatch, capsys, reply, installs):
    terminal = io.StringIO(reply)
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stdin", terminal)
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    run.main(["convert", "a.csv", "a.png"])
    assert any("apt-get" in command for command in commands) == installs
    output = capsys.readouterr()
    assert "libegl1" in output.err and output.out == ""


def test_the_environment_is_set_up_once_and_once_more_for_the_tests(commands):
    for arguments in (["info", "a.csv"], ["info", "a.csv"], ["test"], ["test"], ["info", "a.csv"]):
        run.main(arguments)
    installs = [re.search(r"--editable (\S+) --constraint", command) for command in commands]
    assert [install[1] for install in installs if install] == [".", ".[test]"]
    assert commands[-1].endswith("designer info a.csv")


def test_an_older_python_is_rejected(monkeypatch):
    monkeypatch.setattr(sys, "version_info", (3, 14, 8))
    with pytest.raises(SystemExit, match=r"needs Python 3\.15 or later"):
        run.main([])


@pytest.mark.parametrize(
    ("system", "version", "needed"),
    [
        ("darwin", "14.6.1", "macOS 15.0"),
        ("darwin", "15", ""),
        ("darwin", "10.16", ""),
        ("linux", "2.31", "glibc 2.34"),
        ("linux", "2.4", "glibc 2.34"),
        ("linux", "2.34", ""),
        ("win32", "1", ""),
    ],
)
def test_a_system_too_old_for_the_wheels_is_told_so(monkeypatch, system, version, needed):
    monkeypatch.setattr(sys, "platform", system)
    monkeypatch.setattr(run.platform, "mac_ver", lambda: (version,))
    monkeypatch.setattr(run.platform, "libc_ver", lambda: ("glibc", version))
    monkeypatch.setattr(run.platform, "machine", lambda: "x86_64")
    output = run.check_system_version()
    assert f"need {needed} or later, and it has {version}." in output if needed else not output
