"""The values inside nested objects, as columns named by their dotted paths."""

import re
from dataclasses import replace
from typing import Any

from designer.io.columns.headers import normalize_header
from designer.io.columns.table import InputTable
from designer.io.dialects import MERGED_DIALECT
from designer.model import limits

# Nesting is followed to this depth. Deeper would find more, but give more columns to choose from.
_MAX_DEPTH = 5
# An object with more members than this is keyed by data, such as ids, so its keys are no headers.
_MAX_MEMBERS = 60
# Lists with more objects than this, on average, are histories or groups. Their first does not stand for them.
_MAX_MEAN_LIST_LENGTH = 2
_NEIGHBOURS = re.compile(
    r"(?:mesh|wifi|radio)?(?:neighbou?rs|neighbou?r(?:ids|list|table|nodes)|links|peers|connections|children"
    r"|adjacent|adjacency|linkedto|connectedto|hears|nachbarn|voisins|vecinos)"
)


def is_neighbour_header(header: str) -> bool:
    return bool(_NEIGHBOURS.fullmatch(normalize_header(header)))


def with_nested_columns(table: InputTable) -> InputTable:
    """Return `table` with an added column for each nested value. The nested column is kept for export."""
    columns = dict(table.columns)
    max_columns = min(limits.MAX_COLUMNS, limits.MAX_VALUES // max(len(table), 1))
    # The loop also visits the columns that it appends here.
    queue = [(header, 0) for header in columns]
    for header, depth in queue:
        kinds = set(map(type, columns[header]))
        if not kinds & {dict, list} or depth >= _MAX_DEPTH or is_neighbour_header(header):
            continue
        for key, inner in _extract_members(columns[header]).items():
            path = f"{header}.{key}"
            if path not in columns and len(columns) < max_columns:
                columns[path] = inner
                queue.append((path, depth + 1))
    return replace(table, columns=columns, paths=table.paths | (columns.keys() - table.columns.keys()))


def _extract_members(cells: list[Any]) -> dict[str, list[Any]]:
    """Return a column for each member.

    Short lists, such as a gateway's antennas, contribute their first object.
    """
    lengths = [len(cell) for cell in cells if type(cell) is list and cell]
    if sum(lengths) <= _MAX_MEAN_LIST_LENGTH * len(lengths):
        cells = [cell[0] if type(cell) is list and cell else cell for cell in cells]
    objects = [cell if type(cell) is dict and "coordinates" not in cell else {} for cell in cells]
    keys = dict.fromkeys(key for item in objects for key in item)
    return {key: [item.get(key) for item in objects] for key in keys} if len(keys) <= _MAX_MEMBERS else {}


def list_spellings(path: str) -> list[str]:
    """Return `path` as given, without indices, and without indices and wrappers."""
    plain = re.sub(r"\[0?\]|\.0(?=\.|$)", "", path)
    return [
        path,
        plain,
        ".".join(name for name in plain.split(".") if name not in MERGED_DIALECT.record_wrappers),
    ]
