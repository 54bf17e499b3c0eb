"""Latitudes and longitudes in any notation, and cells that hold a whole position."""

import math
import re
import struct
from typing import Any, NamedTuple

import numpy as np

from designer.io.columns.numbers import normalize_cell, normalize_number, try_parse_floats
from designer.io.columns.table import InputTable, is_missing, quote_cell
from designer.model.design import Floats

_PART = r"\d+(?:[.,]\d+)?"
_SIDE = r"[NSEWOL]|north|south|east|west|nord|sud|süd|ost|est|ouest|ovest|norte|sur|este|oeste"
_ANGLE = re.compile(
    rf"""(?P<before>{_SIDE})?\ *(?P<sign>[+-])?\ *(?P<degrees>{_PART})
    (?:(?:\ *(?:°|d|deg|:|\ |-|\*)\ *)(?P<minutes>{_PART})
        (?:(?:\ *(?:'|′|‘|m|min|:|\ |-)\ *)(?P<seconds>{_PART}))?)?
    \ *(?:°|deg|(?-i:(?<=\d)s(?=\ *[NSEW]))|sec|["'′″‘“”]{{1,4}})?\ *(?P<after>{_SIDE})?""",
    re.IGNORECASE | re.VERBOSE,
)
# Degrees, minutes and seconds with nothing between them, as in 402530N.
_PACKED = re.compile(r"(\d{2,3})(\d\d)(\d\d(?:\.\d+)?) ?([NSEW])")
_SIDES = {"n": "N", "s": "S", "e": "E", "l": "E", "w": "W", "o": "O"}
_SIDE_WORDS = {"ost": "E", "ouest": "W", "ovest": "W", "oeste": "W"}
_WKT = re.compile(r"(?:SRID=(\d+); ?)?(?:MULTI)?POINT ?(Z?M?) ?\(+([^()]*)\)+", re.IGNORECASE)
# PostGIS dumps a point as hexadecimal WKB: its type, perhaps an SRID, and two doubles.
_WKB = re.compile(r"01010000(?:00|20([0-9a-f]{8}))([0-9a-f]{32})", re.IGNORECASE)
# GeoJSON as text, and a point as R's sf package prints it.
_EAST_FIRST = re.compile(r'"coordinates": ?\[([^\[\]]*)\]|^c\(([^()]*)\)$')
# Two angles that their compass letters tell apart, as in 40°25'N 3°42'W.
_HALVES = re.compile(
    r"(.*\d.*?[NS]) *,? *(.*\d.*[EWO])|(.*\d.*?[EWO]) *,? *(.*\d.*[NS])|([NS].*?) *,? *([EWO].*)"
)


class Angle(NamedTuple):
    """`side` is the compass letter, if one was written."""

    degrees: float
    side: str = ""
    sexagesimal: bool = False


def parse_angle(cell: Any) -> Angle | None:
    """Read 40.42, 40,42 N, W3.7, 40°25'26"N, 40 25.43 N or 402526N. The side is not applied yet."""
    text = normalize_cell(cell)
    if (number := normalize_number(text, None)) and " " not in text:
        return Angle(float(number))
    if packed := _PACKED.fullmatch(text):
        text = " ".join(packed.groups())
    match = _ANGLE.fullmatch(text) if len(text) < 60 else None
    if not match or (match["before"] and match["after"]):
        return None
    parts = [part.replace(",", ".") for part in match.group("degrees", "minutes", "seconds") if part]
    if any("." in part for part in parts[:-1]) or any(float(part) > 60 for part in parts[1:]):
        return None
    degrees = sum(float(part) / 60**power for power, part in enumerate(parts))
    word = (match["before"] or match["after"] or "").lower()
    side = _SIDE_WORDS.get(word) or _SIDES.get(word[:1], "")
    return Angle(-degrees if match["sign"] == "-" else degrees, side, len(parts) > 1)


def parse_degrees(table: InputTable, header: str, role: str) -> Floats:
    """Parse a column of latitudes or longitudes, with NaN for an empty or invalid cell."""
    cells = table.columns[header]
    if (values := try_parse_floats(cells)) is not None:
        return values
    signs = {"N": 1, "S": -1} if role == "lat" else {"E": 1, "W": -1}
    noun = "latitude" if role == "lat" else "longitude"
    values = np.full(len(cells), math.nan)
    for row, cell in enumerate(cells):
        if is_missing(cell):
            continue
        angle = parse_angle(cell)
        if angle and angle.side == "O":
            raise table.create_error(row, header, "O means east or west, by the language; write E or W")
        if angle is None or (angle.side and angle.side not in signs):
            table.reject_row(row, header, f"{quote_cell(cell)} is not a {noun}")
        elif angle.degrees < 0 and signs.get(angle.side) == 1:
            table.reject_row(
                row, header, f"the sign and the letter of {quote_cell(cell)} contradict each other"
            )
        else:
            values[row] = abs(angle.degrees) * signs[angle.side] if angle.side else angle.degrees
    return values


class Point(NamedTuple):
    """The parts of a position in one cell. `east_first` is set where the notation fixes the order."""

    parts: list[Any]
    east_first: bool = False
    srid: str | None = None


def parse_point(cell: Any) -> Point | None:
    """Read "lat, lon", "(x; y)", "POINT (lon lat)", a list, or a GeoJSON point."""
    if isinstance(cell, dict):
        parts = cell.get("coordinates")
        is_point = cell.get("type") == "Point" and isinstance(parts, list)
        return _mark_east_first(parse_point(parts)) if is_point else None
    if isinstance(cell, list):
        return Point(cell[:3]) if 2 <= len(cell) <= 4 else None
    if type(cell) is not str:
        return None
    text = normalize_cell(cell)
    if wkt := _WKT.fullmatch(text):
        srid, dimensions, coordinates = wkt.groups()
        # The third number of a POINT M is a measure, not a height.
        parts = coordinates.split()[: 2 if dimensions.upper() == "M" else 3]
        return Point(parts, True, srid) if len(parts) > 1 and "," not in coordinates else None
    if wkb := _WKB.fullmatch(text):
        srid = str(int.from_bytes(bytes.fromhex(wkb[1]), "little")) if wkb[1] else None
        return Point(list(struct.unpack("<2d", bytes.fromhex(wkb[2]))), True, srid)
    if listed := _EAST_FIRST.search(text):
        return _mark_east_first(parse_point(listed[1] or listed[2] or ""))
    # Some portals put the address first, and the position in brackets after it.
    if bracketed := re.search(r"[(\[]([^()\[\]]*)[)\]]$", text):
        text = bracketed[1].strip()
    return _split(text)


def _mark_east_first(point: Point | None) -> Point | None:
    return point._replace(east_first=True) if point else None


def _split(text: str) -> Point | None:
    if len(text) > 100:
        return None
    halves = _HALVES.fullmatch(text)
    splits = [[half for half in halves.groups() if half]] if halves else []
    for parts in (*splits, *(re.split(gap, text) for gap in (" ?[;/|] ?", ", +", r"\s+", ","))):
        if 2 <= len(parts) <= 3 and all(parse_angle(part) for part in parts):
            return Point(parts)
    return None
