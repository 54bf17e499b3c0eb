"""Links from files in which each sensor lists its own neighbours."""

import re
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np

from designer.io.columns.headers import classify_header, normalize_header
from designer.io.columns.ids import has_names, rank_id_headers
from designer.io.columns.numbers import Warn
from designer.io.columns.paths import is_neighbour_header, with_nested_columns
from designer.io.columns.table import InputTable, Record, format_list, is_missing, quote_cell
from designer.io.links.keys import build_key_index, find_rows_by_key
from designer.io.syntax.json_text import format_cell
from designer.model.design import Indices

# The header given to a neighbour that is listed by its name alone.
_NAME = "neighbour"
# This many columns of the sensors are tried against as many members of a neighbour, at one search for each
# pair.
_MAX_TRIED_COLUMNS = 6
# A pair of columns is judged by this many neighbours.
_SAMPLE_SIZE = 500


def has_neighbour_lists(table: InputTable, header: str) -> bool:
    """Return whether column `header` lists neighbours. Plain numbers there are counts, not ids."""
    cells = table.sample(header, _SAMPLE_SIZE) if is_neighbour_header(header) else []
    in_text = normalize_header(header).startswith(("neighbo", "linked", "connected", "adjacen"))
    return any(
        isinstance(cell, list | dict) or (in_text and not re.fullmatch(r"[\d.]+", format_cell(cell)))
        for cell in cells
    )


def build_neighbour_links(sensors: InputTable, warn: Warn) -> tuple[InputTable, str] | None:
    """Return a link table whose endpoints are rows of `sensors`, and the header of the lists."""
    for header in (header for header in sensors.columns if has_neighbour_lists(sensors, header)):
        listed = [
            (row, item) for row, cell in enumerate(sensors.columns[header]) for item in _iter_neighbours(cell)
        ]
        table = InputTable.from_records(
            ((sensors.numbers[row], item) for row, item in listed), sensors.unit, "links"
        )
        table, owners = with_nested_columns(table), np.array([row for row, _ in listed], np.intp)
        if not (naming := _find_matching_columns(sensors, table, owners)):
            continue
        member, key = naming
        names = table.columns[member]
        others = find_rows_by_key(names, build_key_index(sensors.columns[key]))
        # A node also hears those of other networks, so any number may be unlisted.
        if unlisted := [*dict.fromkeys(format_cell(names[row]) for row in np.flatnonzero(others < 0))]:
            warn(f"Neighbours that are not among the sensors were left out: {format_list(unlisted)}.")
        warn(f"The links are from the lists in {quote_cell(header)}.")
        valid_rows = np.flatnonzero(others >= 0).tolist()
        columns = {"source": owners[valid_rows].tolist(), "target": others[valid_rows].tolist()}
        for name, cells in table.columns.items():
            if name != member and classify_header(name).role not in ("source", "target"):
                columns[name] = [cells[row] for row in valid_rows]
        return InputTable(
            columns, table.unit, [table.numbers[row] for row in valid_rows], paths=table.paths
        ), header
    return None


def _iter_neighbours(cell: Any) -> Iterator[Record]:
    """Yield a record for each neighbour in `cell`: an object keyed by name, a list, or text."""
    if isinstance(cell, dict):
        for name, details in cell.items():
            yield {**details, _NAME: name} if isinstance(details, dict) else {_NAME: name}
    elif isinstance(cell, list):
        for item in cell:
            if isinstance(item, dict):
                yield item
            else:
                yield {_NAME: item[0] if isinstance(item, list) and item else item}
    elif not is_missing(cell):
        text = format_cell(cell).strip("[]{}()")
        names = re.split("[;,|]", text) if re.search("[;,|]", text) else text.split()
        yield from ({_NAME: plain} for name in names if (plain := name.strip(" '\"")))


def _find_matching_columns(
    sensors: InputTable, listed: InputTable, owners: Indices
) -> tuple[str, str] | None:
    """Return the neighbour member and the sensor column that most often match for another sensor."""
    names = [header for header in sensors.columns if has_names(sensors, header)]
    keys = _deduplicate_headers(
        rank_id_headers(names), [name for name in names if not classify_header(name).role]
    )
    endpoints = [name for name in listed.columns if classify_header(name).role in ("source", "target")]
    shared = [key for key in keys if key in listed.columns]
    members = _deduplicate_headers(endpoints, rank_id_headers(listed.columns), shared)
    best, best_count = None, 0
    for key in keys:
        row_by_key = build_key_index(sensors.columns[key])
        if len(set(row_by_key.values())) <= len(sensors) / 2:
            continue
        for member in members:
            rows = find_rows_by_key(listed.columns[member][:_SAMPLE_SIZE], row_by_key)
            if (match_count := np.count_nonzero((rows >= 0) & (rows != owners[:_SAMPLE_SIZE]))) > best_count:
                best, best_count = (member, key), int(match_count)
    return best


def _deduplicate_headers(*headers: list[str]) -> list[str]:
    return list(dict.fromkeys(chain(*headers)))[:_MAX_TRIED_COLUMNS]
