"""The deployment rules, end devices and capacities in files."""

import math
from fractions import Fraction

import pytest

from designer.io import FORMATS, read, write
from designer.model.attributes import PROPERTIES, with_value
from designer.model.edits import set_sensors
from designer.model.errors import InputError
from designer.model.settings import Requirement
from tests.designer.io.designs import create_edge_case_design

RULES = Requirement(Fraction(0)).with_values(max_hops=3, capacity=50, redundancy=2, survive_failure=True)


@pytest.mark.parametrize("extension", [entry.extensions[0] for entry in FORMATS if entry.write])
def test_every_export_keeps_them(tmp_path, extension):
    design = set_sensors(create_edge_case_design(requirement=RULES), [0, 3], sink_capacity=[40, 12])
    design = set_sensors(design, [11], forwards=False)
    write(tmp_path / f"plan{extension}", design)
    reloaded = read(tmp_path / f"plan{extension}").design
    sensors = reloaded.sensors
    assert list(sensors.id[~sensors.forwards]) == ["Total"]
    limited = sensors.sink_capacity >= 0
    assert dict(zip(sensors.id[limited], sensors.sink_capacity[limited], strict=True)) == {
        "=1+1": 40,
        "0E1": 12,
    }
    assert reloaded.requirement == (Requirement() if extension == ".csv" else RULES)


def test_columns_as_people_write_them(read_content):
    sensors = read_content("id;x;y;Forwards;Sink capacity\na;0;0;no;1.200,0\nb;1;0;;\n").design.sensors
    assert sensors.forwards.tolist() == [False, True]
    assert sensors.sink_capacity[0] == 1200 and math.isnan(sensors.sink_capacity[1])


@pytest.mark.parametrize(
    ("column", "cell"), [("sink_capacity", "2.5"), ("sink_capacity", "-1"), ("forwards", "sometimes")]
)
def test_a_bad_cell_is_refused_by_name(read_content, column, cell):
    with pytest.raises(InputError, match=f'line 2, column "{column}": {column} must be'):
        read_content(f"id,x,y,{column}\na,0,0,{cell}\n")


@pytest.mark.parametrize("rule", [{"max_hops": 0}, {"capacity": 2.5}, {"redundancy": None}])
def test_a_bad_rule_is_refused_by_name(rule):
    with pytest.raises(InputError, match=f"{min(rule)} must be a whole number"):
        Requirement().with_values(**rule)


def test_a_typed_capacity_must_be_whole():
    [capacity] = [each for each in PROPERTIES if each.name == "sink_capacity"]
    assert with_value(create_edge_case_design(), [1], capacity, "7").sensors.sink_capacity[1] == 7
    with pytest.raises(InputError, match="Sink capacity must be a whole number"):
        with_value(create_edge_case_design(), [1], capacity, "2.5")
