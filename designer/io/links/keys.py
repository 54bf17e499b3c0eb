"""How links name their sensors: by which column, and in which spelling."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from designer.io.columns.ids import has_names, rank_id_headers
from designer.io.columns.table import InputTable
from designer.io.dialects import MERGED_DIALECT
from designer.io.syntax.json_text import format_cell
from designer.model.design import Indices

# A column must contain this fraction of the endpoints, which allows unlisted sensors but no coincidence.
_MIN_MATCH_FRACTION = 0.75
# Only this many columns are searched for the ends, since each takes a pass over the sensors.
_MAX_COLUMNS = 40
_ADDRESS = re.compile(
    rf"(?:0x|{'|'.join(map(re.escape, MERGED_DIALECT.address_prefixes))})(?P<digits>[0-9a-f]{{4,}})"
    r"|[0-9a-f]{2}(?:[:-][0-9a-f]{2}){5,}",
    re.IGNORECASE,
)


def find_key_column(
    sensors: InputTable, endpoints: Sequence[Any], first: str | None, used_headers: Collection[str] = ()
) -> str | None:
    """Return the column that contains most of `endpoints`, or None. `first` is tried first."""
    unused_headers = [
        header for header in sensors.columns if header not in used_headers and has_names(sensors, header)
    ]
    headers = dict.fromkeys([*filter(None, [first]), *rank_id_headers(unused_headers), *unused_headers])
    # The half rounds the share to a whole number of ends.
    best = None
    best_count = _MIN_MATCH_FRACTION * len(endpoints) - 0.5
    for header in [*headers][:_MAX_COLUMNS]:
        rows = find_rows_by_key(endpoints, build_key_index(sensors.columns[header]))
        match_count = np.count_nonzero(rows >= 0)
        if match_count > best_count:
            best, best_count = header, int(match_count)
            if header == first or match_count == len(endpoints):
                break
    return best if len(endpoints) else None


def build_key_index(keys: Sequence[Any]) -> dict[Any, int]:
    """Return each key's first row. Exact keys take precedence, so the JSON ids 1 and "1" stay distinct."""
    row_by_key: dict[Any, int] = {}
    for row, key in enumerate(keys):
        if type(key) in (str, int):
            row_by_key.setdefault(key, row)
    for row, key in enumerate(keys):
        row_by_key.setdefault(_normalize_key(key), row)
    row_by_key.pop("", None)
    return row_by_key


def find_rows_by_key(cells: Sequence[Any], row_by_key: Mapping[Any, int]) -> Indices:
    """Return the sensor row for each of `cells`, or -1."""
    rows = (
        row_by_key[cell]
        if type(cell) in (str, int) and cell in row_by_key
        else row_by_key.get(_normalize_key(cell), -1)
        for cell in cells
    )
    return np.fromiter(rows, np.intp, len(cells))


def _normalize_key(key: Any) -> str:
    """Return the canonical spelling of `key`, equal for 00:1A:… and 0x001a…, or 7 and 7.0."""
    text = format_cell(key)
    if not text.isascii():
        return unicodedata.normalize("NFKC", text)
    if address := _ADDRESS.fullmatch(text):
        return "0x" + (address["digits"] or re.sub("[:-]", "", text)).lower()
    return re.sub(r"^(\d+)\.0$", r"\1", text) if text.endswith(".0") else text
