"""Every declared field reaches the links, the files and the flags, without a separate list to maintain."""

from dataclasses import fields, replace

import numpy as np
import pytest

from designer import io
from designer.cli.app import run_command_line
from designer.model import parsing
from designer.model.design import PROPERTIES, Design, Sensors
from designer.model.settings import REQUIREMENT_FIELDS, Affects, Settings, list_affecting_fields
from designer.radio import compute_links, update_links
from solver.fields import AmountOrShare, Choice, Flag, Number, Text, get_declared_fields

ROW = Design(Sensors.from_columns(id=list("abcd"), x=[0, 1, 2, 3], y=0), radius=1.5)
NUMBERS_AND_CHOICES = {
    name: field for name, field in PROPERTIES.items() if isinstance(field.kind, Number | Flag | Choice)
}


def get_non_default_value(field):
    """A value in range that is not the default."""
    if isinstance(field.kind, Flag):
        return not field.default
    if isinstance(field.kind, Choice):
        return next(name for name in field.kind.titles if name != field.default)
    if isinstance(field.kind, AmountOrShare):
        return "5%"
    if isinstance(field.kind, Text):
        return "3, 4"
    return field.kind.convert(
        next(value for value in (3, 0.5) if field.kind.contains(value) and value != field.default)
    )


def list_pairs(link_set):
    return sorted(zip(link_set.source.tolist(), link_set.target.tolist(), strict=True))


@pytest.mark.parametrize("record", [Design, Sensors])
def test_every_member_declares_what_it_affects(record):
    assert list_affecting_fields(record, Affects.NOTHING) == tuple(member.name for member in fields(record))


@pytest.mark.parametrize("name", NUMBERS_AND_CHOICES)
def test_an_attribute_relinks_and_survives_a_table(tmp_path, name):
    value = get_non_default_value(PROPERTIES[name])
    design = replace(ROW, sensors=ROW.sensors.with_values([1], **{name: value}))
    assert list_pairs(update_links(ROW, compute_links(ROW), design)) == list_pairs(compute_links(design))
    io.write(tmp_path / "row.csv", design)
    reloaded = io.read(tmp_path / "row.csv").design.sensors
    assert getattr(reloaded, name)[reloaded.row_by_id["b"]] == value


@pytest.mark.parametrize("name", get_declared_fields(Settings))
@pytest.mark.parametrize("extension", [".sinkplan", ".json", ".graphml"])
def test_a_setting_relinks_and_survives_an_export(tmp_path, name, extension):
    design = replace(ROW, **{name: get_non_default_value(get_declared_fields(Settings)[name])})
    assert list_pairs(update_links(ROW, compute_links(ROW), design)) == list_pairs(compute_links(design))
    io.write(path := tmp_path / f"row{extension}", design)
    assert getattr(io.read(path).design, name) == getattr(design, name)


def test_each_part_of_the_requirement_has_a_flag_that_a_project_keeps(tmp_path):
    io.write(tmp_path / "row.sinkplan", ROW)
    expected, flags = {name: get_non_default_value(field) for name, field in REQUIREMENT_FIELDS.items()}, []
    for name, value in expected.items():
        flags.append(f"--{name.replace('_', '-')}")
        if value is not True:
            flags.append(parsing.format_value(REQUIREMENT_FIELDS[name], value))
    assert (
        run_command_line(["convert", str(tmp_path / "row.sinkplan"), str(tmp_path / "out.sinkplan"), *flags])
        == 0
    )
    assert io.read(tmp_path / "out.sinkplan").design.requirement.to_flat_dict() == expected


def test_a_range_holds_alike_for_a_number_and_an_array():
    values = [-1, 0, 0.5, 1, 7, np.inf, np.nan]
    integer_kind = Number(minimum=1, maximum=np.inf, is_integer=True)
    expected = [False, False, False, True, True, True, False]
    assert (
        [integer_kind.contains(value) for value in values]
        == integer_kind.contains(np.array(values)).tolist()
        == expected
    )
