"""Reading the positions: degrees, metres in the plane, or a projected system."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
lazy from pyproj import CRS

from designer.geo import projection
from designer.io.columns.headers import METRES_PER_UNIT, MatchLevel, classify_header, split_words
from designer.io.columns.numbers import NumberColumn, iter_range_errors
from designer.io.columns.table import LARGE_SAMPLE_SIZE, InputTable, ParsedContent, is_missing, quote_cell
from designer.io.dialects import MERGED_DIALECT
from designer.io.positions.candidates import Notation, PositionColumns
from designer.io.positions.degrees import Point, parse_angle, parse_degrees, parse_point
from designer.io.source import InputFile
from designer.io.syntax.json_text import format_cell
from designer.model.design import Floats
from designer.model.errors import InputError

# Two sets of coordinates disagree beyond this many metres. Rounding both axes to whole seconds can make 43.
_MAX_DISCREPANCY = 50.0
# A sensor at 0, 0 is taken to be there only if another one lies within this many metres.
_NEAR_ZERO = 100_000.0
# Only this many further sets of coordinates are compared, since each is read in full.
_MAX_COMPARED_SETS = 3
# x and y are read as degrees if they span at most _MAX_SITE_EXTENT, and lie at least _MIN_OFFSET and
# _MIN_OFFSET_RATIO times their span from 0. Looser values would find more sites, but misread more rooms.
_MAX_SITE_EXTENT, _MIN_OFFSET, _MIN_OFFSET_RATIO = 2, 3, 5
# An x and y that fail that test are read as metres, with a warning if they lie this far from 0.
_WARNING_OFFSET = 20
_UNKNOWN_UNIT = re.compile(r"[(\[][^\d()\[\]]{2,6}[)\]]")
_CRS_HINT = ". If these are projected coordinates, name their system with --crs"


@dataclass(frozen=True)
class Positions:
    """NaN in `x` and `y` marks a row without a position. `z` is there if the position's own cell had it."""

    x: Floats
    y: Floats
    units: str = "m"
    crs: str | None = None
    z: Floats | None = None
    columns: Mapping[str, str] = field(default_factory=dict)

    @property
    def geographic(self) -> bool:
        return self.units == "degrees" or self.crs is not None

    @property
    def length_unit(self) -> str:
        """The unit of the file's other lengths, where they name none."""
        return self.units if self.units in METRES_PER_UNIT else "m"

    def without(self, rows: Any) -> Self:
        """Return a copy in which `rows`, given as indices or a mask, have no position."""
        x, y = self.x.copy(), self.y.copy()
        x[rows] = y[rows] = math.nan
        return replace(self, x=x, y=y)


def read_positions(content: ParsedContent, candidates: list[PositionColumns], source: InputFile) -> Positions:
    """Read the best of the candidates, and check it against the others."""
    table, options = content.sensors, source.options
    if not candidates:
        return Positions(np.full(len(table), math.nan), np.full(len(table), math.nan))
    candidates = _without_fixed_points(table, candidates, source)
    best = candidates[0]
    if options.units in METRES_PER_UNIT or (options.crs and projection.parse_crs(options.crs).is_projected):
        best = next((item for item in candidates if item.notation == Notation.NUMBERS), best)
    positions = _read(content, best, source)
    others = [item for item in candidates if item is not best and item.notation < Notation.UNREADABLE]
    if others:
        source.warn(
            f"There are several sets of coordinates. The positions are from {best}. "
            "To take others, choose them with --column."
        )
    for other in others[:_MAX_COMPARED_SETS]:
        if positions.geographic:
            _report_discrepancy(positions, content, other, source)
    return positions


def _without_fixed_points(
    table: InputTable, candidates: list[PositionColumns], source: InputFile
) -> list[PositionColumns]:
    """Drop a column set that is constant while another varies: it locates a sender or the site."""
    if len(candidates) < 2:
        return candidates

    @cache
    def count_positions(index: int) -> tuple[int, int]:
        """Return the number of rows with a position, and of distinct positions."""
        rows = zip(*(table.columns[header] for header in candidates[index].columns.values()), strict=True)
        filled = [tuple(map(format_cell, row)) for row in rows if not any(map(is_missing, row))]
        return len(filled), len(set(filled))

    def is_fixed(index: int) -> bool:
        filled, distinct = count_positions(index)
        if not 0 < distinct <= filled / 2:
            return False
        # A set in a worse notation outranks it only if it is named at least as clearly.
        alternatives = [
            other
            for other, alternative in enumerate(candidates)
            if alternative.notation <= min(candidates[index].notation, Notation.SEXAGESIMAL)
            or (
                alternative.notation < Notation.UNREADABLE
                and alternative.match >= min(candidates[index].match, MatchLevel.SYNONYM)
            )
        ]
        return any(count_positions(other)[1] >= 2 * distinct for other in alternatives)

    fixed = [candidate for index, candidate in enumerate(candidates) if is_fixed(index)]
    for candidate in fixed:
        source.warn(f"The position in {candidate} is the same for many rows, so it is not taken as theirs.")
    return [candidate for candidate in candidates if candidate not in fixed]


def report_shared_position(positions: Positions, heights: Floats | None, source: InputFile) -> None:
    """Warn if most sensors lie on one point, which is then more likely that of a gateway or a default."""
    placed = ~np.isnan(positions.x)
    x, y = positions.x[placed], positions.y[placed]
    if len(x) < 3:
        return
    # A point that most sensors share is the median of each axis.
    shared = (x == np.median(x)) & (y == np.median(y))
    if heights is not None:
        z = np.nan_to_num(heights[placed])
        shared &= z == np.median(z)
    if shared.mean() > 0.5:
        source.warn(
            f"{shared.sum():,} of the {len(x):,} sensors share one position, which may be that of a gateway "
            "or a default. If other columns have their own, choose them with --column."
        )


def _read(content: ParsedContent, candidate: PositionColumns, source: InputFile) -> Positions:
    table, options = content.sensors, source.options
    crs, units = options.crs or content.crs, options.units or content.units
    system = projection.parse_crs(crs) if crs else None
    in_degrees = _is_in_degrees(candidate, options.units, content.units, system)
    headers = list(candidate.columns.values())
    if "position" in candidate.columns:
        table, srid = _split_into_axes(table, candidate.columns["position"], in_degrees, source)
        if srid and not crs:
            return _read(replace(content, crs=f"EPSG:{srid}"), candidate, source)
        headers = list(table.columns)
    east, north, *height = headers
    if in_degrees:
        positions = _read_degrees(table, east, north, "x" in candidate.columns, source)
        if crs and system and system.is_projected:
            source.warn(f"{candidate} are degrees, so {projection.format_crs_code(crs)} was not applied.")
        # Degrees need transforming only if their system has a datum of its own.
        if not (system and system.is_geographic and system.to_epsg() != 4326):
            crs = None
    else:
        positions = _read_planar(table, east, north, units, source)
    positions = replace(_without_invalid_rows(table, east, north, positions), columns=candidate.columns)
    zeros = (positions.x == 0) & (positions.y == 0)
    if crs:
        positions = _transform_to_degrees(positions, crs, table, units or classify_header(east).unit)
    elif not (in_degrees or units or classify_header(east).unit):
        positions = _with_guessed_unit(positions, candidate, table, source)
    positions = _without_null_island(positions, zeros, table, source)
    if height:
        z = NumberColumn(table, height[0], ".").parse_lengths(positions.length_unit)
        positions = replace(positions, z=z)
    return positions


def _is_in_degrees(
    candidate: PositionColumns, option_units: str | None, file_units: str | None, system: CRS | None
) -> bool:
    """Decide by the user's option, then latitude columns, then the file's declaration, then the notation."""
    looks_like_degrees = candidate.notation < Notation.NUMBERS
    if option_units:
        return option_units == "degrees"
    if "lat" in candidate.columns and (looks_like_degrees or system is None):
        return True
    if system is not None:
        return system.is_geographic
    return file_units == "degrees" if file_units else looks_like_degrees


def _split_into_axes(
    table: InputTable, header: str, in_degrees: bool, source: InputFile
) -> tuple[InputTable, str | None]:
    """Split a column of complete positions into a table of east, north and optionally height."""
    points = []
    for row, cell in enumerate(table.columns[header]):
        point = parse_point(cell)
        if point is None and type(cell) is not dict and not is_missing(cell):
            table.reject_row(row, header, f"{quote_cell(cell)} is not a position")
        points.append(point)
    first, second, third = (
        [point.parts[axis] if point and axis < len(point.parts) else None for point in points]
        for axis in range(3)
    )
    example = next((point for point in points if point), None)
    if in_degrees and example and _is_north_first(table, header, example, first, source):
        first, second = second, first
    # The trailing spaces keep the three apart, while a message still names the file's own column.
    columns = {header: first, f"{header} ": second} | ({f"{header}  ": third} if any(third) else {})
    return replace(table, columns=columns, decimal=None), example.srid if example else None


def _is_north_first(
    table: InputTable, header: str, example: Point, first: list[object], source: InputFile
) -> bool:
    angles = [angle for angle in map(parse_angle, first[:LARGE_SAMPLE_SIZE]) if angle]
    if angles and angles[0].side:
        return angles[0].side in "NS"
    name = "".join(split_words(header))
    if not example.east_first and "lat" in name and ("lon" in name or "lng" in name):
        return name.index("lat") < max(name.find("lon"), name.find("lng"))
    # A JSON list follows GeoJSON, and text follows the way that people write it.
    is_list = isinstance(table.sample(header, 1)[0], list)
    north_first = not is_list or any(word in name for word in MERGED_DIALECT.latitude_first)
    north_first &= not example.east_first and all(abs(angle.degrees) <= 90 for angle in angles)
    order = "latitude, longitude" if north_first else "longitude, latitude"
    source.warn(f"Column {quote_cell(header)} was read as {order}. If it holds metres, give --units m.")
    return north_first


def _read_degrees(table: InputTable, east: str, north: str, may_swap: bool, source: InputFile) -> Positions:
    angles = [angle for angle in map(parse_angle, table.sample(east)) if angle]
    if may_swap and any(angle.side in ("N", "S") for angle in angles):
        east, north = north, east
    lon, lat = parse_degrees(table, east, "lon"), parse_degrees(table, north, "lat")
    hint = _CRS_HINT if (np.isfinite(lon) & (abs(lon) > 360)).any() else ""
    if not (abs(lon) > 90).any() and not (abs(lat) > 180).any():
        hint = ". Latitude and longitude may be swapped; choose their columns with --column"
    for header, role, values in ((north, "lat", lat), (east, "lon", lon)):
        for row, cause in iter_range_errors(table, header, role, values):
            table.reject_row(row, header, cause + hint)
    return Positions(np.where(lon > 180, lon - 360, lon), lat, "degrees")


def _read_planar(table: InputTable, east: str, north: str, units: str | None, source: InputFile) -> Positions:
    header_units = [
        unit if (unit := classify_header(header).unit) in METRES_PER_UNIT else None
        for header in (east, north)
    ]
    axes = []
    for header, role, unit in zip((east, north), "xy", header_units, strict=True):
        unit = source.options.units or unit or header_units[0] or header_units[1] or units or "m"
        axes.append(NumberColumn(table, header, source.options.decimal, lenient=True).parse_lengths(unit))
        for row, cause in iter_range_errors(table, header, role, axes[-1]):
            table.reject_row(row, header, cause)
    return Positions(axes[0], axes[1], unit or "m")


def _without_invalid_rows(table: InputTable, east: str, north: str, positions: Positions) -> Positions:
    """Clear the positions of invalid rows, including those with only one coordinate."""
    for row in np.flatnonzero(np.isnan(positions.x) != np.isnan(positions.y)).tolist():
        header = east if math.isnan(positions.x[row]) else north
        cell = table.columns[header][row]
        cause = "the cell is empty" if cell in (None, "") else f"{quote_cell(cell)} is not a number"
        table.reject_row(row, header, f"{cause}, and a position needs both coordinates")
    return positions.without(list(table.row_errors))


def _without_null_island(
    positions: Positions, zeros: NDArray[np.bool_], table: InputTable, source: InputFile
) -> Positions:
    """Clear positions at 0, 0, which a device without a fix reports, unless other sensors are near."""
    if not (positions.geographic and zeros.any()) or table.strict:
        return positions
    index = zeros.argmax()
    distances = projection.compute_distance(
        True, positions.x[index], positions.y[index], positions.x[~zeros], positions.y[~zeros]
    )
    if (distances < _NEAR_ZERO).any():
        return positions
    source.warn(
        f"Coordinates of 0 and 0 were read as no position ({table.format_locations(np.flatnonzero(zeros))})."
    )
    return positions.without(zeros)


def _transform_to_degrees(
    positions: Positions, crs: str, table: InputTable, stated_unit: str | None
) -> Positions:
    system = projection.parse_crs(crs)
    # Without a stated unit, the values are in the system's own, which may be feet.
    scale = 1.0
    if stated_unit in METRES_PER_UNIT and system.is_projected:
        scale = system.axis_info[0].unit_conversion_factor
    # On a grid in US survey feet, "ft" means those, so the values are taken back as they were written.
    if stated_unit == "ft" and math.isclose(scale, METRES_PER_UNIT["ft"], rel_tol=1e-5):
        scale = METRES_PER_UNIT["ft"]
    lon, lat = projection.to_degrees(crs, positions.x / scale, positions.y / scale)
    placed = ~np.isnan(positions.x)
    for row in np.flatnonzero(placed & ~(np.isfinite(lon) & (abs(lat) <= 90))).tolist():
        table.reject_row(row, None, f"the position lies outside {projection.format_crs_title(crs)}")
    moved = replace(positions, x=lon, y=lat, crs=projection.format_crs_code(crs))
    return moved.without([*np.flatnonzero(~placed), *table.row_errors])


def _with_guessed_unit(
    positions: Positions, candidate: PositionColumns, table: InputTable, source: InputFile
) -> Positions:
    """Interpret unitless positions as metres, unless they look like a GIS's degrees under X and Y."""
    placed = np.column_stack([positions.x, positions.y])[~np.isnan(positions.x)]
    placed = placed[placed.any(axis=1)]  # 0 and 0 may stand for no position.
    if len(placed) and (abs(placed).min(axis=0) > 1e4).all():
        source.warn(f"The positions in {candidate} were read as metres on a plane. For a map, give --crs.")
    elif (
        any(_UNKNOWN_UNIT.search(header) for header in candidate.columns.values())
        or "x" not in candidate.columns
    ):
        source.warn(f"The positions in {candidate} were read as metres. If they are not, give --units.")
    if len(placed) < 2 or "x" not in candidate.columns or not _can_be_degrees(placed):
        return positions
    from_gis = any("".join(split_words(header)) in MERGED_DIALECT.gis_columns for header in table.columns)
    if not (from_gis or is_site_in_degrees(placed)):
        extent, offset = compute_extent_and_offset(placed)
        if offset > max(_WARNING_OFFSET, extent):
            source.warn(f"{candidate} were read as metres. If they are degrees, give --units degrees.")
        return positions
    east, north = candidate.columns.values()
    x, y = positions.x, positions.y
    # Without a header, the order is the one in which people write them.
    if (abs(y) > 90).any() or (east.startswith("column ") and not (abs(x) > 90).any()):
        east, north, x, y = north, east, y, x
    source.warn(
        f"{quote_cell(east)} and {quote_cell(north)} look like longitude and latitude, and were read so. "
        "If they are metres, give --units m."
    )
    return Positions(x, y, "degrees", columns={"lon": east, "lat": north})


def is_site_in_degrees(points: Floats) -> bool:
    """Return whether pairs of numbers look like the degrees of one site, in either order."""
    extent, offset = compute_extent_and_offset(points)
    is_small_and_far = extent <= _MAX_SITE_EXTENT and offset >= max(_MIN_OFFSET, _MIN_OFFSET_RATIO * extent)
    return is_small_and_far and _can_be_degrees(points)


def compute_extent_and_offset(points: Floats) -> tuple[float, float]:
    """Return the largest per-axis spread of `points`, and their largest per-axis distance from 0."""
    return float(np.ptp(points, axis=0).max()), float(abs(points).min(axis=0).max())


def _can_be_degrees(points: Floats) -> bool:
    smaller, larger = sorted(abs(points).max(axis=0))
    return bool(smaller <= 90 and larger <= 180 and np.mean(np.round(points, 3) != points) >= 0.5)


def _report_discrepancy(
    positions: Positions, content: ParsedContent, other: PositionColumns, source: InputFile
) -> None:
    """Warn where the `other` set of coordinates disagrees with `positions`."""
    table = content.sensors
    # The other set is read without the settings that were meant for the best one, and without its warnings.
    quiet = InputFile(source.name, b"", replace(source.options, crs=None, units=None))
    try:
        second = _read(
            replace(content, sensors=replace(table, row_errors={}), crs=None, units=None), other, quiet
        )
    except InputError:
        return  # An error in unused columns is harmless.
    if second.geographic:
        distances = np.nan_to_num(
            projection.compute_distance(True, positions.x, positions.y, second.x, second.y)
        )
    else:
        # A database fills the coordinates that nobody entered with 0.
        second = second.without((second.x == 0) & (second.y == 0))
        distances = projection.compute_fit_residuals(positions.x, positions.y, second.x, second.y)
    if len(rows := np.flatnonzero(distances > _MAX_DISCREPANCY)):
        source.warn(
            f"{other} disagree with them by up to {distances.max():,.0f} m ({table.format_locations(rows)})."
        )
