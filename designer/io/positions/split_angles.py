"""Angles that a table spreads over several columns: degrees, minutes, seconds and a hemisphere."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from designer.io.columns.headers import classify_header, split_words
from designer.io.columns.numbers import Warn, normalize_cell
from designer.io.columns.table import LARGE_SAMPLE_SIZE, InputTable, is_missing, quote_cell

_PARTS = ({"m", "min", "mins", "minute", "minutes", "minutos"}, {"s", "sec", "secs", "seconds", "segundos"})
_LETTERS = {"lat": {"N", "S"}, "lon": {"E", "W", "O"}}
_NEGATIVE = {"lat": {"s", "south"}, "lon": {"w", "west"}}


def with_joined_angles(table: InputTable, chosen: Collection[str], warn: Warn) -> InputTable:
    """Return `table` with each split angle in one column. The `chosen` columns are left unchanged."""
    columns = dict(table.columns)
    for header in table.columns:
        role = classify_header(header).role
        if role not in _LETTERS or header not in columns:
            continue
        parts = _find_part_headers(table, header, role)
        if parts and all(part in columns and part not in chosen for part in parts):
            rows = zip(columns[header], *(columns.pop(part) for part in parts), strict=True)
            columns[header] = [None if is_missing(row[0]) else _join_parts(row) for row in rows]
            warn(f"Column {quote_cell(header)} was read together with {', '.join(map(quote_cell, parts))}.")
        elif side := _find_header_hemisphere(table, header, role):
            columns[header] = [
                None if is_missing(cell) else f"{normalize_cell(cell)} {side}" for cell in columns[header]
            ]
            warn(f"Column {quote_cell(header)} was read as degrees {side}, as its header says.")
    return replace(table, columns=columns)


def _find_part_headers(table: InputTable, header: str, role: str) -> list[str]:
    """Return the headers of the minutes, seconds and hemisphere that follow a column of degrees."""
    headers = list(table.columns)
    following = headers[headers.index(header) + 1 :]
    parts = []
    if all(normalize_cell(cell).lstrip("+-").isdigit() for cell in table.sample(header)):
        for words, name in zip(_PARTS, following, strict=False):
            if not words & set(split_words(name)):
                break
            parts.append(name)
    if len(following) > len(parts):
        name = following[len(parts)]
        letters = {normalize_cell(cell) for cell in table.sample(name, LARGE_SAMPLE_SIZE)}
        about_angle = classify_header(name).role == role or "".join(split_words(name)).startswith(
            ("ns", "ew", "hem")
        )
        if letters and letters <= _LETTERS[role] and about_angle:
            parts.append(name)
    return parts


def _join_parts(row: tuple[Any, ...]) -> str:
    return " ".join(normalize_cell(cell) for cell in row if not is_missing(cell))


def _find_header_hemisphere(table: InputTable, header: str, role: str) -> str | None:
    """Return the hemisphere that a header such as "Longitude (°W)" gives to unsigned values, or None."""
    words = _NEGATIVE[role] & set(split_words(header))
    texts = (normalize_cell(cell) for cell in table.columns[header] if not is_missing(cell))
    if words and all(text[:1].isdigit() and text[-1].isdigit() for text in texts):
        return min(words)[0].upper()
    return None
