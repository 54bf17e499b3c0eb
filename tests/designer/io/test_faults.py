"""Invented files in the shapes that real tools write, each with its right reading."""

import json
from pathlib import Path

import pytest

from designer.io import ReadOptions, read
from designer.planning import radio_setup
from designer.radio import compute_links
from tests.designer.io.conftest import FAULTS

EXPECTED = json.loads((Path(__file__).parent / "faults" / "expected.json").read_bytes())


@pytest.mark.parametrize("name", EXPECTED)
def test_right_reading(name):
    expected = EXPECTED[name]
    flags = dict(zip(expected["flags"], [*expected["flags"][1:], None], strict=False))
    links = FAULTS[flags["--links"]] if "--links" in flags else None
    columns = dict([flags["--column"].split("=")]) if "--column" in flags else {}
    design = read(
        FAULTS[name], ReadOptions(columns, links=links, directed="--directed" in flags or None)
    ).design
    if "--radius" in flags:
        design = radio_setup.set_radius(design, float(flags["--radius"]))
    sensors, link_set, first = design.sensors, compute_links(design), dict(expected["first"])
    assert (len(sensors), len(link_set)) == (expected["sensors"], expected["links"])
    assert set(link_set.attack_cost) == {1}
    row = sensors.row_by_id[first.pop("id")]
    if first:
        place = {"lon": sensors.x, "lat": sensors.y} if design.geographic else vars(sensors)
        assert {axis: place[axis][row] for axis in first} == pytest.approx(
            first, abs=expected.get("within", 1e-9)
        )
    if "sinks" in expected:
        assert design.sinks == expected["sinks"]
    if "unplaced" in expected:
        assert list(sensors.id[sensors.unplaced]) == expected["unplaced"]
