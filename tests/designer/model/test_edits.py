import math
from dataclasses import replace

import pytest

from designer.io.tabular.clipboard import format_clipboard_text
from designer.model import attributes, edits, limits
from designer.model.design import Design, LinkEdit, Links, Sensors
from designer.model.errors import InputError
from designer.planning.saved_plans import save_current_plan

TRIANGLE = Design(
    Sensors.from_columns(id=["a", "b", "4"], x=[0, 1, 2]),
    links=Links.from_columns(source=["a", "b", "4"], target=["b", "4", "a"], attack_cost=[1, 2, 3]),
    link_edits={("a", "b"): LinkEdit(attack_cost=5), ("4", "b"): LinkEdit("blocked")},
)
TRIANGLE = save_current_plan(edits.set_sensors(TRIANGLE, [0, 2], sink=True))


def list_endpoints(design):
    return list(zip(design.links.source, design.links.target, strict=True))


def test_new_sensors_take_free_numbers():
    assert edits.add_sensors(TRIANGLE, [5, 6], [0, 0]).sensors.id.tolist() == ["a", "b", "4", "5", "6"]


def test_adding_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_SENSORS", 3)
    with pytest.raises(InputError, match="more than 3 sensors"):
        edits.add_sensors(TRIANGLE, [5], [0])


def test_deleting_a_sensor_removes_its_links_and_keeps_the_saved_plans():
    design = edits.delete_sensors(TRIANGLE, [2])
    assert (list_endpoints(design), list(design.link_edits), design.plans[0].design.sinks) == (
        [("a", "b")],
        [("a", "b")],
        ["a", "4"],
    )


def test_renaming_a_sensor_renames_all_that_names_it():
    design = edits.rename_sensor(TRIANGLE, 0, "z")
    assert list_endpoints(design) == [("z", "b"), ("b", "4"), ("4", "z")]
    assert edits.get_link_edit(design, "b", "z").attack_cost == 5
    assert design.plans[0].design.sinks == ["z", "4"]
    for name in ("", "b"):
        with pytest.raises(InputError):
            edits.rename_sensor(TRIANGLE, 0, name)


def test_a_pasted_copy_has_the_links_among_its_sensors():
    design = edits.paste_subdesign(TRIANGLE, edits.extract_subdesign(TRIANGLE, [0, 1]))
    assert design.sensors.id.tolist() == ["a", "b", "4", "5", "6"]
    assert list_endpoints(design)[3:] == [("5", "6")]
    assert edits.get_link_edit(design, "5", "6").attack_cost == 5


def test_cut_and_paste_keeps_the_ids():
    design = edits.paste_subdesign(
        edits.delete_sensors(TRIANGLE, [0]), edits.extract_subdesign(TRIANGLE, [0])
    )
    assert design.sensors.id.tolist() == ["b", "4", "a"]


def test_a_default_link_edit_is_dropped():
    assert list(edits.edit_link(TRIANGLE, "b", "4", state="auto").link_edits) == [("a", "b")]


def test_only_relevant_edits_make_a_result_stale():
    assert edits.is_same_problem(TRIANGLE, replace(TRIANGLE, name="other", plans=()))
    assert edits.is_same_problem(TRIANGLE, edits.set_sensors(TRIANGLE, [0], importance=1))
    assert not edits.is_same_problem(TRIANGLE, edits.set_sensors(TRIANGLE, [0], importance=2))
    assert not edits.is_same_problem(TRIANGLE, edits.set_requirement(TRIANGLE, attack="both"))


@pytest.mark.parametrize(
    ("text", "value"), [("0.1", 0.1), (" 0,125 ", 0.125), ("1e3", 1000), ("Inf", math.inf), ("∞", math.inf)]
)
def test_typed_numbers(text, value):
    assert attributes.ATTACK_COST.parse_value(text) == value
    assert attributes.ATTACK_COST.parse_value(attributes.ATTACK_COST.format_value(value)) == value


@pytest.mark.parametrize(
    ("attribute", "text"),
    [
        *((attributes.ATTACK_COST, text) for text in ("", "0", "-1", "nan", "1,000", "two")),
        (attributes.RADIUS, "inf"),
        (attributes.LATITUDE, "91"),
    ],
)
def test_typed_numbers_that_are_refused(attribute, text):
    with pytest.raises(InputError):
        attribute.parse_value(text)


def test_copied_cells_are_never_formulas():
    cells = format_clipboard_text(Design(Sensors.from_columns(id=["=1+1"], x=-3.5, y=51), geographic=True))
    assert [line.split("\t")[:3] for line in cells.splitlines()] == [
        ["id", "lat", "lon"],
        ["'=1+1", "51", "-3.5"],
    ]
