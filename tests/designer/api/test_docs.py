"""The examples and the tables of docs/python.md."""

import inspect
import re
import shutil
from pathlib import Path

import pytest

import sinkplan
from designer.cli.app import COMMANDS

PAGE = (Path(__file__).parents[3] / "docs" / "python.md").read_text("utf-8")
EXAMPLES = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
[TOWN_SCRIPT] = [example for example in EXAMPLES if "street_lights" in example]


def test_examples_print_what_their_comments_say(qapp, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for example in EXAMPLES:
        if example != TOWN_SCRIPT:
            exec(example, namespace)
            assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*\)  # (.*)", example)


@pytest.mark.filterwarnings("ignore::sinkplan.InputWarning")
def test_town_script_compares_three_spreading_factors(qapp, layouts, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(layouts.parent / "town", tmp_path / "town"))
    exec(TOWN_SCRIPT, namespace := {})
    table = namespace["table"]
    assert list(table["status"]) == ["optimal"] * 3 and (table["served"] >= 0.95).all()
    assert table["cost"].is_monotonic_decreasing and table["cost"].nunique() > 1
    assert Path("report.pdf").read_bytes().startswith(b"%PDF")


def test_every_command_with_a_result_has_a_function_with_the_documented_arguments():
    rows = re.findall(r"^\| `(\w+_\w+)` \| `(\w+)` \|(.*)\|$", PAGE.partition("## Results")[0], re.MULTILINE)
    assert {row[1] for row in rows} == COMMANDS.keys() - {"open", "register", "convert", "generate"}
    for name, _, arguments in rows:
        parameters = inspect.signature(getattr(sinkplan, name)).parameters
        assert set(re.findall(r"`(\w+)`", arguments)) == parameters.keys() - {"design", "options"}
