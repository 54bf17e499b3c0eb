"""The parts of a design as JSON values, and back.

msgspec follows the fields' types, so a new field with a default needs no change here. This module handles
the parts whose JSON differs from their type: tables, link edits and the flat requirement.
"""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, fields, is_dataclass
from typing import Any, get_args

import msgspec
import numpy as np

from designer.io.syntax.json_text import LongNumber, to_json_value
from designer.model import limits
from designer.model.design import Design, DriveTest, LinkEdit, Links, Sensors, is_same_column
from designer.model.errors import InputError
from designer.model.settings import REQUIREMENT_FIELDS, Requirement

_REQUIRED_COLUMNS = {Sensors: ("id",), Links: ("source", "target"), DriveTest: ("gateway",)}
_COLUMN_TYPE_BY_DTYPE = {float: list[float | None], bool: list[bool], object: list[str]}
_COLUMN_TYPE_BY_NAME = {
    "installed_model": list[str | None],
    "planned_model": list[str | None],
    "extra": list[dict[str, Any] | None],
}


@dataclass(frozen=True)
class StoredPlan:
    """A saved plan in a project file, as its differences from the project's design.

    `members` replace those of the design, and `columns` those of its sensors. Formats 1 to 3 have the
    fields from `sinks` on instead.
    """

    name: str
    members: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    columns: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    phases: tuple[tuple[tuple[str, ...], str, str], ...] = ()
    sinks: tuple[str, ...] | None = None
    requirement: Requirement = dataclasses.field(default_factory=Requirement)
    devices: tuple[dict[str, str], ...] = ()
    left_out: tuple[str, ...] = ()


def encode_value(value: Any) -> Any:
    """Convert a design, or a member of one, to lists and dictionaries."""
    match value:
        case Sensors() | Links() | DriveTest():
            return _encode_table(value)
        case Requirement():
            return value.to_flat_dict()
        case _ if is_dataclass(value):  # msgspec would omit the members that it filled with defaults.
            return {field.name: encode_value(getattr(value, field.name)) for field in fields(value)}
        case tuple():
            return [encode_value(item) for item in value]
        case Mapping() if any(isinstance(edit, LinkEdit) for edit in value.values()):
            return [
                {"source": endpoints[0], "target": endpoints[1], **encode_value(edit)}
                for endpoints, edit in value.items()
            ]
    return msgspec.to_builtins(value, enc_hook=to_json_value)


def _encode_table(table: Sensors | Links | DriveTest) -> dict[str, list[Any]]:
    """Return a list for each column that differs from its default."""
    first = fields(table)[0].name
    blank = type(table).from_columns(**{first: getattr(table, first)})
    return {
        field.name: getattr(table, field.name).tolist()
        for field in fields(table)
        if field.name in (first, "target")
        or not is_same_column(getattr(table, field.name), getattr(blank, field.name))
    }


def decode_checked(value_type: Any, value: Any, location: str) -> Any:
    """Validate the JSON `value` against `value_type`, and build it. An error names `location`."""
    try:
        return _decode_value(value_type, value, location)
    except InputError:
        raise
    except (ValueError, OverflowError, RecursionError) as error:
        raise InputError(f"the file is damaged: {error}", location=location or None) from None


def _decode_value(value_type: Any, value: Any, location: str) -> Any:
    if value_type in (Design, StoredPlan):
        return _decode_record(value_type, msgspec.convert(value, dict), location)
    if value_type is Sensors:
        return _decode_table(Sensors, value, location)
    if value_type in (Links | None, DriveTest | None):
        return None if value is None else _decode_table(get_args(value_type)[0], value, location)
    if value_type is Requirement:
        return _decode_requirement(msgspec.convert(value, dict))
    if value_type == Mapping[tuple[str, str], LinkEdit]:
        return dict(map(_decode_link_edit, msgspec.convert(value or [], list[dict[str, Any]])))
    if value_type == Mapping[str, Any]:
        return to_json_value(msgspec.convert(value, dict))
    # The hook turns a LongNumber into a float. Lax mode accepts "inf", which strict JSON has for infinity.
    result = msgspec.convert(msgspec.to_builtins(value, enc_hook=float), value_type, strict=False)
    _reject_dropped_keys(value, result)
    return result


def _decode_record(record_type: Any, record: dict[str, Any], location: str) -> Any:
    types = {field.name: field.type for field in fields(record_type)}
    _reject_unknown_keys(record, types)
    members = {
        name: decode_checked(types[name], record[name], f"{location} {name}".strip()) for name in record
    }
    try:
        return record_type(**members)
    except TypeError as error:
        raise ValueError(f"a required member is missing ({error})") from None


def _decode_requirement(record: dict[str, Any]) -> Requirement:
    _reject_unknown_keys(record, REQUIREMENT_FIELDS)
    values = {name: REQUIREMENT_FIELDS[name].validate(value) for name, value in record.items()}
    return Requirement().with_values(**values)


def _decode_link_edit(record: dict[str, Any]) -> tuple[tuple[str, str], LinkEdit]:
    members = record | {"extra": to_json_value(record.get("extra"))}
    endpoints = msgspec.convert([members.pop("source", None), members.pop("target", None)], tuple[str, str])
    return endpoints, _decode_value(LinkEdit, members, "")


def _decode_table(table_type: Any, value: Any, location: str) -> Any:
    lists = msgspec.convert(value, dict[str, list[Any]])
    dtypes = {field.name: field.metadata["dtype"] for field in fields(table_type)}
    _reject_unknown_keys(lists, dtypes)
    if missing := [name for name in _REQUIRED_COLUMNS[table_type] if name not in lists]:
        raise ValueError(f"the column {missing[0]} is missing")
    row_count = len(lists[_REQUIRED_COLUMNS[table_type][0]])
    limits.check_count(row_count, limits.MAX_SENSORS if table_type is Sensors else limits.MAX_LINKS, location)
    columns = {}
    for name, cells in lists.items():
        if len(cells) != row_count:
            raise ValueError(f"the column {name} has {len(cells)} values, expected {row_count}")
        if name.endswith(("cost", "importance")) and LongNumber in map(type, cells):
            raise ValueError(f"a weight in the column {name} has more digits than a project holds")
        column_type = _COLUMN_TYPE_BY_NAME.get(name) or _COLUMN_TYPE_BY_DTYPE[dtypes[name]]
        try:
            columns[name] = np.array(
                msgspec.convert([*map(to_json_value, cells)], column_type, strict=False), dtypes[name]
            )
        except msgspec.ValidationError as error:
            raise ValueError(f"in the column {name}: {error}") from None
    return table_type.from_columns(**columns)


def _reject_dropped_keys(value: Any, result: Any) -> None:
    """Reject the keys that a dataclass lacks. msgspec ignores them, so the next save would lose them."""
    if isinstance(result, tuple):
        for item, item_result in zip(value, result, strict=True):
            _reject_dropped_keys(item, item_result)
    elif is_dataclass(result):
        _reject_unknown_keys(value, vars(result))
        for name, member in value.items():
            _reject_dropped_keys(member, getattr(result, name))


def _reject_unknown_keys(record: Mapping[str, Any], known: Mapping[str, Any]) -> None:
    if unknown := record.keys() - known.keys():
        raise ValueError(f"the member {min(unknown)[:40]!r} is not known")
