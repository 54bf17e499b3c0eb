"""Commands with default settings, each with its expected result."""

import json
from pathlib import Path

import pytest

from tests.designer.defaults.conftest import FILES

CASES = json.loads(Path(__file__).with_name("expected.json").read_bytes())


@pytest.mark.parametrize("name", CASES)
def test_command_gives_expected_result(sinkplan, name):
    case = CASES[name]
    result = sinkplan(*(FILES.get(argument, argument) for argument in case["command"]))
    if result.status == 2 and "or_refusal_names" in case:
        assert case["or_refusal_names"] in result.err
        return
    assert result.status == case["status"], result.err
    assert case.get("stderr_has", "") in result.err
    for key, expected in case.get("json", {}).items():
        is_number = type(expected) in (int, float)
        assert result.json[key] == (pytest.approx(expected, abs=0.1) if is_number else expected)
