import json
from dataclasses import fields, replace

import numpy as np
import pytest

from designer.io import read, write
from designer.io.project import deserialize, serialize
from designer.model.design import Design
from designer.model.errors import InputError
from tests.designer.io.conftest import SAMPLES
from tests.designer.io.designs import (
    create_complete_design,
    create_edge_case_design,
    create_format_1_design,
    create_format_2_design,
    create_format_3_design,
)


def test_the_complete_design_leaves_no_field_at_its_default():
    design, blank = create_complete_design(), Design()
    assert [
        field.name for field in fields(Design) if getattr(design, field.name) == getattr(blank, field.name)
    ] == []


@pytest.mark.parametrize(
    "design",
    [create_complete_design(), create_edge_case_design(), Design()],
    ids=["complete", "awkward", "empty"],
)
def test_round_trip(tmp_path, design):
    write(tmp_path / "site.sinkplan", design)
    assert read(tmp_path / "site.sinkplan").design == design
    document = json.loads(serialize(design), parse_constant=pytest.fail)
    assert document["format"] == 4


@pytest.mark.parametrize(
    ("version", "design"),
    [
        (1, create_format_1_design()),
        (2, create_format_2_design()),
        (3, create_format_3_design()),
        (4, create_complete_design()),
    ],
)
def test_project_saved_in_each_format_still_opens(version, design):
    path = SAMPLES[f"format{version}.sinkplan"]
    assert json.loads(path.read_bytes())["format"] == version
    opened = read(path).design
    assert replace(opened, plans=design.plans) == design
    assert deserialize(serialize(opened), "saved") == opened
    assert version < 4 or opened.plans == design.plans


@pytest.mark.parametrize("version", [1, 2, 3])
def test_an_older_kept_plan_opens_as_a_scenario(version):
    path = SAMPLES[f"format{version}.sinkplan"]
    design = read(path).design
    for plan, stored in zip(design.plans, json.loads(path.read_bytes())["plans"], strict=True):
        sensors = plan.design.sensors
        assert (plan.name, plan.design.sinks) == (stored["name"], stored["sinks"])
        assert str(plan.design.requirement.alpha) == stored["requirement"]["alpha"]
        assert list(sensors.id[sensors.left_out]) == stored.get("left_out", [])
        assert [*filter(None, sensors.planned_model)] == [item["model"] for item in stored.get("devices", [])]
        assert (plan.design.catalogue, plan.design.link_budget) == (design.catalogue, design.link_budget)


def test_a_calibration_of_format_2_gains_its_fading_on_load():
    """The expected deviation is that of the residuals of a least-squares line through the measurements."""
    design = read(SAMPLES["format2_calibrated.sinkplan"]).design
    log_distances, signals = np.log10([10, 30, 70, 20, 60, 40]), [-62, -81, -84, -69, -88, -76]
    residuals = signals - np.polyval(np.polyfit(log_distances, signals, 1), log_distances)
    assert design.link_budget.fading_db == pytest.approx(residuals.std())
    assert deserialize(serialize(design), "saved") == design


def test_project_is_known_under_another_name_and_in_any_key_order(read_content):
    document = json.loads(serialize(create_complete_design()))
    assert read_content(serialize(create_complete_design()), "backup.json").design == create_complete_design()
    assert (
        read_content(json.dumps(document, sort_keys=True, indent=2), "site.sinkplan").design
        == create_complete_design()
    )


def test_a_length_with_more_digits_than_a_float_is_rounded():
    design = deserialize(b'{"format": 4, "radius": 1.50000000000000000001, "sensors": {"id": []}}', "long")
    assert design.radius == 1.5


def test_newer_format_is_refused_by_number():
    with pytest.raises(InputError, match=r"new\.sinkplan: .*format 7, from a newer Sinkplan"):
        deserialize(b'{"format": 7, "devices": []}', "new.sinkplan")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format": 4', '"format": "one"', "not a Sinkplan project"),
        ('"radius": 120.5', '"radius": NaN', "radius must be"),
        ('"radius": 120.5', '"radius": -1', "radius must be"),
        ('"radius": 120.5', '"radius": "far"', "radius: .*Expected `float"),
        ('"radius": 120.5', '"raduis": 120.5', "'raduis' is not known"),
        ('"id": ["a", "b"', '"id": ["a", "a"', "id is repeated"),
        ('"id": ["a", "b"', '"id": ["a"', "sensors: .*x has 5 values, expected 4"),
        ('"source": ["a"', '"source": ["z"', "no sensor 'z'"),
        ('"importance": [0.1', '"importance": [NaN', "importance must be"),
        ('"importance": [0.1', '"importance": [1e-400', "more digits"),
        ('"y": [52.5', '"y": [152.5', "latitude"),
        ('"alpha": "1/3"', '"alpha": "1/0"', "requirement: .*alpha must be"),
        ('"max_hops": 3', '"max_hops": 0', "requirement: .*max_hops must be a whole number of 1"),
        ('"capacity": 50', '"capacity": 2.5', "capacity must be a whole number"),
        ('"redundancy": 2', '"redundancy": true', "redundancy must be a whole number"),
        ('"sink_capacity": [40.0', '"sink_capacity": [2.5', "sink_capacity must be a whole number"),
        ('"attack": "both"', '"attack": "all"', "links, nodes, both"),
        ('"frequency_mhz": 2440', '"frequency_mhz": 0', "link_budget"),
        ('"data": "', '"data": "!', "floors: .*base64.*picture.data"),
        ('"alpha": "1/3"', '"alpha": "1e999999999"', "alpha must be"),
        ('"opacity"', '"opacty"', "floors: .*'opacty' is not known"),
        ('"name": "First", ', "", "plans: .*missing.*name"),
        ('"base_map"', '"background"', "'background' is not known"),
        ('"name": "Extender"', '"name": "macro"', "name .macro. is repeated"),
        ('"price": 150', '"price": -150', "price must be"),
        ('"serve": "19/20"', '"serve": "6/5"', "serve must be a share"),
        ('"mount": "both"', '"mount": "walls"', "mount must be one of"),
        ("\n}", "", "ends too early"),
    ],
)
def test_damage_is_named(old, new, message):
    text = serialize(create_complete_design()).decode()
    assert old in text
    with pytest.raises(InputError, match=f"site.sinkplan.*{message}") as error:
        deserialize(text.replace(old, new).encode(), "site.sinkplan")
    assert str(error.value).count("damaged") <= 1
