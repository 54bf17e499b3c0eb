"""Finding the sets of columns that could hold the positions, the best first."""

from collections.abc import Iterator, Mapping
from enum import IntEnum
from typing import Any, NamedTuple

from designer.io.columns.headers import MatchLevel, classify_header, split_words
from designer.io.columns.numbers import normalize_cell, normalize_number
from designer.io.columns.table import InputTable, is_majority, is_missing, quote_cell
from designer.io.positions.degrees import parse_angle, parse_point
from designer.model.errors import InputError

# In German and Dutch, the word for latitude also means width.
_WIDTH_WORDS = (["breite"], ["breedte"])
# This many decimals suggest degrees. Fewer would find coarse positions, but mistake more lengths for them.
_DEGREE_DECIMALS = 3
# These limits keep a wide table quick: the eastings that are paired, and the cells searched for a point.
_MAX_PAIRS = 10
_POINT_SAMPLE = 10


class Notation(IntEnum):
    """In the order of preference."""

    DECIMAL_DEGREES = 0
    SEXAGESIMAL = 1
    NUMBERS = 2
    UNREADABLE = 3


class PositionColumns(NamedTuple):
    """A set of columns that could hold the positions: lon and lat, x and y, or one position, by role."""

    columns: dict[str, str]
    notation: Notation
    match: MatchLevel

    def __str__(self) -> str:
        return " and ".join(quote_cell(header) for header in self.columns.values())


def find_position_columns(
    table: InputTable, chosen: Mapping[str, str], exact_only: bool
) -> list[PositionColumns]:
    """Return the column set that `chosen` names, or else every set that the headers and cells suggest."""
    for roles in (("position",), ("lon", "lat"), ("x", "y")):
        if any(chosen.get(role) for role in roles):
            columns = {role: chosen.get(role) or _find_axis_header(table, role) for role in roles}
            return [_classify_columns(table, columns, MatchLevel.EXACT)]
    candidates = [
        candidate
        for candidate in (
            *_iter_column_pairs(table, "lon", "lat"),
            *_iter_column_pairs(table, "x", "y"),
            *_iter_single_columns(table),
        )
        if not any(role in chosen for role in candidate.columns)
        if candidate.notation < Notation.UNREADABLE or candidate.match > MatchLevel.PART
    ]
    # Each filter is skipped if it would remove every candidate.
    candidates = [candidate for candidate in candidates if not _is_a_size(table, candidate)] or candidates
    candidates = [candidate for candidate in candidates if not _is_all_zero(table, candidate)] or candidates
    if exact_only:
        candidates = [
            item for item in candidates if all(role == name for role, name in item.columns.items())
        ] or candidates
    return sorted(
        candidates, key=lambda candidate: (candidate.notation, len(candidate.columns) < 2, -candidate.match)
    )


def _is_a_size(table: InputTable, candidate: PositionColumns) -> bool:
    """Return whether Länge and Breite mean length and width, which have fewer than three decimals."""
    if "lat" not in candidate.columns or split_words(candidate.columns["lat"])[:1] not in _WIDTH_WORDS:
        return False
    texts = [normalize_cell(cell) for cell in table.sample(candidate.columns["lat"])]
    return all(normalize_number(text, None) and _count_decimals(text) < _DEGREE_DECIMALS for text in texts)


def _is_all_zero(table: InputTable, candidate: PositionColumns) -> bool:
    """Return whether every coordinate is missing or 0, a common database default."""
    cells = (cell for header in candidate.columns.values() for cell in table.columns[header])
    return all(is_missing(cell) or not normalize_cell(cell).strip("0.,") for cell in cells)


def _find_axis_header(table: InputTable, role: str) -> str:
    headers = [header for header in table.columns if classify_header(header).role == role]
    if not headers:
        raise InputError(f"no column is chosen for {role}; give --column {role}=HEADER")
    return max(headers, key=lambda header: classify_header(header).match)


def _iter_column_pairs(table: InputTable, east: str, north: str) -> Iterator[PositionColumns]:
    """Yield each column of role `east` with the most likely unused column of role `north`."""
    easts, norths = (
        [name for name in table.columns if classify_header(name).role == role] for role in (east, north)
    )
    for first in sorted(easts, key=lambda name: (name != east, -classify_header(name).match))[:_MAX_PAIRS]:
        meaning = classify_header(first)
        fitting = [name for name in norths if classify_header(name).rest == meaning.rest]
        if not fitting and meaning.match > MatchLevel.PART:
            fitting = [name for name in norths if classify_header(name).match > MatchLevel.PART]
        if not fitting and north == "lat" and len(easts) == len(norths) == 1:
            fitting = norths
        if fitting:
            second = min(fitting, key=lambda name: (name != north, -classify_header(name).match))
            norths.remove(second)
            yield _classify_columns(
                table, {east: first, north: second}, min(meaning.match, classify_header(second).match)
            )


def _iter_single_columns(table: InputTable) -> Iterator[PositionColumns]:
    for header in table.columns:
        cells = table.sample(header, _POINT_SAMPLE)
        points = [point for point in map(parse_point, cells) if point]
        if len(points) <= len(cells) / 2:
            continue
        parts = [normalize_cell(part) for point in points for part in point.parts]
        # "12,5" is a number with a decimal comma, whatever stands above it.
        if all(type(cell) is str and normalize_number(normalize_cell(cell), None) for cell in cells):
            continue
        named = classify_header(header).role == "position"
        if (
            named
            or points[0].east_first
            or all(_count_decimals(part) >= _DEGREE_DECIMALS or "°" in part for part in parts)
        ):
            yield _classify_columns(
                table, {"position": header}, classify_header(header).match if named else MatchLevel.PART
            )


def _classify_columns(table: InputTable, columns: dict[str, str], match: MatchLevel) -> PositionColumns:
    """Return `columns` as a candidate, with the notation detected in a sample of their cells."""
    cells = _sample_coordinates(table, columns)
    parsed = [parse_angle(cell) for cell in cells]
    angles = [angle for angle in parsed if angle]
    in_range = is_majority(angle and abs(angle.degrees) <= 360 for angle in parsed)
    marked = any(angle.side for angle in angles) or any("°" in normalize_cell(cell) for cell in cells)
    if in_range and (marked or _has_degree_hints(columns, cells)):
        sexagesimal = any(angle.sexagesimal for angle in angles)
        return PositionColumns(
            columns, Notation.SEXAGESIMAL if sexagesimal else Notation.DECIMAL_DEGREES, match
        )
    # Under a clear header, a cell such as "30 ft" counts as a number too.
    has_digits = (any(map(str.isdigit, normalize_cell(cell))) for cell in cells)
    readable = is_majority(has_digits if match > MatchLevel.PART else parsed) and "lat" not in columns
    return PositionColumns(columns, Notation.NUMBERS if readable else Notation.UNREADABLE, match)


def _sample_coordinates(table: InputTable, columns: dict[str, str]) -> list[Any]:
    if "position" not in columns:
        return [cell for header in columns.values() for cell in table.sample(header)]
    points = map(parse_point, table.sample(columns["position"]))
    return [part for point in points for part in (point.parts[:2] if point else [None, None])]


def _has_degree_hints(columns: dict[str, str], cells: list[Any]) -> bool:
    headers = " ".join(columns.values())
    if "lat" in columns or any(classify_header(header).unit == "degrees" for header in columns.values()):
        return True
    if any(word.startswith(("wgs", "lat", "gps", "4326")) for word in split_words(headers)):
        return True
    if (
        "position" not in columns
        or classify_header(headers).unit
        or "".join(split_words(headers)) in ("pos", "xy", "xyz")
    ):
        return False
    decimals = max(_count_decimals(normalize_cell(cell)) for cell in cells)
    return decimals >= _DEGREE_DECIMALS or (decimals > 0 and _is_far_from_the_origin(cells))


def _is_far_from_the_origin(parts: list[Any]) -> bool:
    """Return whether `parts`, alternating x and y, lie far from 0, unlike a layout in metres."""
    axes = [
        [abs(angle.degrees) for angle in map(parse_angle, parts[start::2]) if angle] or [0]
        for start in (0, 1)
    ]
    offset, extent = max(map(min, axes)), max(max(axis) - min(axis) for axis in axes)
    return offset > extent


def _count_decimals(text: str) -> int:
    return len(text.replace(",", ".").partition(".")[2])
