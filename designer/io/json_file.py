"""Detection of the kind of JSON file, and of the list of records in it."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

from designer.io import project
from designer.io.columns.headers import is_link_table, normalize_header
from designer.io.columns.ids import is_named_like_id, is_named_like_name
from designer.io.columns.paths import is_neighbour_header, with_nested_columns
from designer.io.columns.table import (
    SAMPLE_SIZE,
    InputTable,
    ParsedContent,
    flatten_record,
    format_list,
    quote_cell,
)
from designer.io.dialects import MERGED_DIALECT
from designer.io.gis import geojson, osm, topojson
from designer.io.graph import node_link
from designer.io.links.neighbours import has_neighbour_lists
from designer.io.links.uplinks import build_reception_table
from designer.io.positions.candidates import find_position_columns
from designer.io.positions.scaled_angles import with_unscaled_angles
from designer.io.source import InputFile
from designer.io.syntax import json_text
from designer.io.syntax.json_text import format_cell, get_first_by_path
from designer.io.tabular import grid
from designer.model import limits
from designer.model.design import Design
from designer.model.errors import InputError

# Records are searched for to this depth, which passes any service's wrappers without walking all the data.
_MAX_DEPTH = 5
# An object with more members than this is keyed by id, and not by column.
_MAX_COLUMNS = 100
# An object with more records than this is the table itself, and is not searched further.
_MAX_WRAPPER_RECORDS = 10
# The keys under which a site or a network lists its sensors.
_MEMBER_LISTS = re.compile(
    "nodes|sensors|devices|enddevices|motes|gateways|stations|members|items|points|poles"
)


class _Collection(NamedTuple):
    """A list of records or of rows, and the dotted path to it."""

    path: str
    items: list[Any]


def read(source: InputFile) -> ParsedContent | Design:
    limits.check_count(source.text.count('"target"'), limits.MAX_LINKS, "links")
    document = json_text.parse(source.text, limit_depth=True)
    if (
        isinstance(document, dict)
        and type(document.get("format")) is int
        and type(document.get("sensors")) is dict
    ):
        return project.read(source)
    _reject_incomplete(document)
    if get_first_by_path(document, ("elements",)) and type(document["elements"]) is list:
        document["elements"] = osm.convert_ways(document["elements"])
    if geojson.is_geojson(document):
        return geojson.parse_content(document, source)
    if topojson.is_topojson(document):
        return topojson.parse_content(document, source)
    if graph := node_link.find_graph(document):
        return node_link.parse_content(graph)
    if receptions := build_reception_table([document]):
        return ParsedContent(receptions)
    items, group_headers = _select_items(document, source)
    if receptions := build_reception_table(items):
        return ParsedContent(receptions)
    if isinstance(items[0], list):
        rows = ((number, item if isinstance(item, list) else [item]) for number, item in enumerate(items, 1))
        return grid.parse_content(grid.iter_rows(rows), "record", source, source.is_link_file)
    for number, item in enumerate(items, 1):
        if not isinstance(item, dict):
            raise InputError(
                f"{quote_cell(item)} is not a record like the others", location=f"record {number}"
            )
    records = _flatten_groups(items, source)
    numbered = enumerate(map(flatten_record, records), 1)
    if source.is_link_file or is_link_table(flatten_record(records[0])):
        return ParsedContent.from_links(InputTable.from_records(numbered, "record", "links"))
    table = InputTable.from_records(numbered, "record")
    group_headers += tuple(header for header in table.columns if header.startswith("group."))
    return ParsedContent(table, crs=_get_declared_crs(document), group_headers=group_headers)


def _reject_incomplete(document: Any) -> None:
    if remark := get_first_by_path(document, MERGED_DIALECT.remarks):
        osm.check_remark(format_cell(remark))
    if get_first_by_path(document, MERGED_DIALECT.truncation_flags) is True:
        raise InputError(
            "the file is incomplete: the server sent only its first records. Fetch the rest too, "
            "or delete exceededTransferLimit from the file to use this part"
        )


def contains_layout(document: Any) -> bool:
    """Return whether a JSON fragment from a program's output contains a layout."""
    if geojson.is_geojson(document) or node_link.find_graph(document):
        return True
    if isinstance(document, list) and build_reception_table(document[:SAMPLE_SIZE]):
        return True
    return any(_is_layout(collection.items) for collection in _iter_collections(_with_headers(document)))


def _select_items(document: Any, source: InputFile) -> tuple[list[Any], tuple[str, ...]]:
    """Return the longest list that looks like a layout, merged with sibling lists of the same shape.

    If those lists stand for locations, also return the header that records each item's list.
    """
    collections = list(_iter_collections(_with_headers(document)))
    if not collections:
        raise InputError(
            'the file has no "nodes", no GeoJSON features and no list of records with positions or links'
        )
    if len(collections) == 1:
        return collections[0].items, ()
    best = max(collections, key=lambda collection: (_is_layout(collection.items), len(collection.items)))
    groups = []
    if _is_layout(best.items) and isinstance(best.items[0], dict):
        groups = [collection for collection in collections if _is_sibling(collection, best)]
    if len(groups) < 2:
        source.warn(f"Of the lists in the file, {quote_cell(best.path)} was read.")
        return best.items, ()
    source.warn(f"The lists {format_list([group.path for group in groups])} were read as one.")
    joined = [
        {**item, "group": item.get("group", path.rpartition(".")[2])}
        for path, items in groups
        for item in items
    ]
    are_kinds = any(_MEMBER_LISTS.fullmatch(normalize_header(group.path)) for group in groups)
    return joined, () if are_kinds else ("group",)


def _is_sibling(other: _Collection, best: _Collection) -> bool:
    """Return whether two lists are groups of one layout, as in {"north": […], "south": […]}."""
    if other.path.count(".") != best.path.count(".") or not all(
        isinstance(item, dict) for item in other.items
    ):
        return False
    keys, other_keys = best.items[0].keys(), other.items[0].keys()
    similar = len(keys & other_keys) > len(keys | other_keys) / 2
    return similar and (_has_name(other.items[0]) or keys == other_keys) and _is_layout(other.items)


def _has_name(record: dict[str, Any]) -> bool:
    return any(is_named_like_id(key) or is_named_like_name(key) for key in record)


def _flatten_groups(records: list[dict[str, Any]], source: InputFile) -> list[dict[str, Any]]:
    """Return the sensors nested in site or network records. Each keeps its group's scalar values."""
    list_keys = (
        key for record in records[:SAMPLE_SIZE] for key, value in record.items() if type(value) is list
    )
    for key in dict.fromkeys(list_keys):
        members = _flatten_groups(_collect_members(key, records), source)
        member_values = [
            {name: value for name, value in member.items() if not name.startswith("group.")}
            for member in members[:SAMPLE_SIZE]
        ]
        if members and _is_layout(member_values):
            source.warn(f"The sensors are those listed under {quote_cell(key)}, in all the groups.")
            return members
    return records


def _collect_members(key: str, groups: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Return the records that `groups` list under `key`, or [] if those are not sensors."""
    if is_neighbour_header(key):
        return []
    pairs = [
        (member, group)
        for group in groups
        if type(group.get(key)) is list
        for member in group[key]
        if isinstance(member, dict)
    ]
    if not pairs:
        return []
    # A device's antennas or past positions have no names of their own, and a group has no position.
    if not _MEMBER_LISTS.fullmatch(normalize_header(key)) and not (
        _has_name(pairs[0][0]) and len(pairs) >= 2 * len(groups) and not _is_layout(groups)
    ):
        return []
    limits.check_count(len(pairs), limits.MAX_SENSORS, "sensors")
    return [
        member
        | {f"group.{name}": value for name, value in group.items() if not isinstance(value, list | dict)}
        for member, group in pairs
    ]


def _with_headers(document: Any) -> Any:
    """Convert a document with separate header and row lists to records. Return any other unchanged."""
    columns = get_first_by_path(document, MERGED_DIALECT.header_lists)
    rows = get_first_by_path(document, MERGED_DIALECT.row_lists)
    if not (isinstance(columns, list) and isinstance(rows, list)):
        return document
    if not all(isinstance(row, list) and len(row) == len(columns) for row in rows):
        return document
    headers = {}
    for index, column in enumerate(columns):
        if not isinstance(column, dict):
            headers[index] = format_cell(column)
        elif not any(column.get(key) == value for key, value in MERGED_DIALECT.internal_columns):
            headers[index] = format_cell(column.get("name", column.get("id")))
    return [{header: row[index] for index, header in headers.items()} for row in rows]


def _iter_collections(value: Any, path: str = "", depth: int = 0) -> Iterator[_Collection]:
    """Yield each list of records or rows, at any depth up to the limit."""
    if isinstance(value, list) and value and isinstance(value[0], dict | list):
        yield _Collection(path, value)
    elif isinstance(value, dict) and value and depth < _MAX_DEPTH:
        keyed = _extract_keyed_records(value)
        inner: list[_Collection] = []
        if len(keyed) <= _MAX_WRAPPER_RECORDS:
            for key, member in value.items():
                inner += _iter_collections(member, f"{path}.{key}".removeprefix("."), depth + 1)
        # {"sensors": {"a": …, "b": …}} is a wrapper, though it could pass for one sensor called "sensors".
        is_wrapper = any(len(items) >= len(keyed) and _is_layout(items) for _, items in inner)
        if keyed and not is_wrapper:
            yield _Collection(path, keyed)
        else:
            yield from inner


def _extract_keyed_records(value: dict[str, Any]) -> list[Any]:
    """Return records from {id: record}, {id: [x, y]} or {header: column}, if they have positions."""
    members = list(value.values())
    if all(isinstance(member, dict) for member in members):
        records = [{"id": key} | member for key, member in value.items()]
        if not _is_layout(records) and len(members) <= _MAX_COLUMNS:
            # A data frame may be written as {header: {row: cell}}.
            records = [{key: member.get(row) for key, member in value.items()} for row in members[0]]
    elif all(_is_column(member) and len(member) == len(members[0]) for member in members):
        records = [dict(zip(value, row, strict=True)) for row in zip(*members, strict=True)]
        if not _is_layout(records) and len(members[0]) in (2, 3) and not isinstance(members[0][0], list):
            records = [{"id": key, "pos": member} for key, member in value.items()]
    else:
        return []
    return records if _is_layout(records) else []


def _is_column(member: Any) -> bool:
    """Return whether `member` is a list of cells. A list of records is a table, not a column."""
    return isinstance(member, list) and not (member and isinstance(member[0], dict))


def _is_layout(items: list[Any]) -> bool:
    """Return whether the records have positions or neighbours.

    Only a few may have them, so the sample takes the first records, some from all over, and each set of keys.
    """
    by_keys = {tuple(item): item for item in items[: limits.MAX_SENSORS] if isinstance(item, dict)}
    sample = [
        *items[:SAMPLE_SIZE],
        *items[SAMPLE_SIZE :: len(items) // SAMPLE_SIZE + 1],
        *islice(by_keys.values(), SAMPLE_SIZE),
    ]
    records = [
        flatten_record(item) for item in sample if isinstance(item, dict) and len(item) < 3 * _MAX_COLUMNS
    ]
    table = with_nested_columns(InputTable.from_records(enumerate(records), "record"))
    table = with_unscaled_angles(table, warn=lambda message: None)
    linked = any(has_neighbour_lists(table, header) for header in table.columns)
    return linked or bool(find_position_columns(table, {}, exact_only=False))


def _get_declared_crs(document: Any) -> str | None:
    code = get_first_by_path(document, MERGED_DIALECT.system_codes)
    if not isinstance(code, int):
        return None
    # Esri numbers its own systems above the range of EPSG's.
    return f"ESRI:{code}" if code > 100_000 else f"EPSG:{code}"
