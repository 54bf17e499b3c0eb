"""Degrees stored as scaled integers, such as 1e7 times the angle, as radios send them."""

import re
from collections import defaultdict
from dataclasses import replace
from statistics import median
from typing import Any

from designer.io.columns.headers import classify_header, split_words
from designer.io.columns.numbers import Warn, normalize_cell
from designer.io.columns.table import LARGE_SAMPLE_SIZE, InputTable, quote_cell
from designer.io.dialects import MERGED_DIALECT

_INTEGER = re.compile(r"[+-]?\d{1,10}")
_DECIMALS_BY_WORD = {"1e7": 7, "1e6": 6, "microdegrees": 6, **MERGED_DIALECT.angle_decimals}
# No easting or northing is this large, so such numbers are not metres.
_BEYOND_PROJECTIONS = 2.1e7


def with_unscaled_angles(table: InputTable, warn: Warn) -> InputTable:
    pairs = defaultdict(list)
    for header in table.columns:
        if (meaning := classify_header(header)).role in ("lat", "lon"):
            pairs[meaning.rest].append(header)
    columns = dict(table.columns)
    for headers in pairs.values():
        if decimals := _infer_decimals(table, headers):
            columns |= {
                header: [_scale_to_degrees(cell, decimals) for cell in columns[header]] for header in headers
            }
            warn(f"{' and '.join(map(quote_cell, headers))} were read as degrees times {10**decimals:,}.")
    return replace(table, columns=columns)


def _infer_decimals(table: InputTable, headers: list[str]) -> int | None:
    """Infer the scale from the header, else the magnitude.

    Only one axis need be large; the other may be near 0.
    """
    sizes = []
    for header in headers:
        texts = [
            text for text in map(normalize_cell, table.sample(header, LARGE_SAMPLE_SIZE)) if text.strip("0.")
        ]
        integers = [abs(int(text)) for text in texts if _INTEGER.fullmatch(text)]
        if len(integers) <= len(texts) / 2:
            return None
        sizes.append(median(integers))
    if max(sizes) > 360 and (stated := _DECIMALS_BY_WORD.get(split_words(headers[0])[-1])):
        return stated
    return 7 if _BEYOND_PROJECTIONS < max(sizes) <= 180e7 and len(headers) > 1 else None


def _scale_to_degrees(cell: Any, decimals: int) -> Any:
    return int(text) / 10**decimals if _INTEGER.fullmatch(text := normalize_cell(cell)) else cell
