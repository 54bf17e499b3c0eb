"""Detection of a table's header row, and role inference for tables without one."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from designer.io.columns.headers import UNIT_WORDS, MatchLevel, classify_header, is_link_table, split_words
from designer.io.columns.ids import has_times
from designer.io.columns.numbers import normalize_cell, normalize_number
from designer.io.columns.paths import is_neighbour_header
from designer.io.columns.table import SAMPLE_SIZE, InputTable, is_majority
from designer.io.dialects import MERGED_DIALECT
from designer.io.positions.degrees import parse_angle, parse_point
from designer.io.positions.reading import is_site_in_degrees
from designer.io.source import InputFile
from designer.io.syntax.json_text import format_cell

# A row scores these points as a header, and one more for each role that it clearly names.
_FULL_WIDTH, _NAMES_PAIR, _NAMES_CHOSEN_COLUMN = 20, 10, 10
_COMMENT = re.compile(r"(#+|//|%)(\s|$)|```")
_IN_UNITS = {*UNIT_WORDS, "decimal", "wgs", "wgs84", "84", "n", "e", "north", "east", "unit", "units"}
# A dash stands for no unit.
_UNIT_SIGNS = {"-", "$", "€", "£", "%", "dB", "dBm"}


class Row(NamedTuple):
    """`cells` has None for an empty cell, and ends with the last filled one. `width` counts them all."""

    number: int
    cells: Sequence[Any]
    width: int


class TableShape(NamedTuple):
    """How much a few rows look like a table.

    `header_score` is that of the best header, or 0 if no row has known names. `regularity` is near 1 when all
    rows have the usual `width` and several numbers.
    """

    header_score: int
    regularity: float
    header_index: int | None
    width: int


def detect_shape(head: Sequence[Row], chosen: Iterable[str] = ()) -> TableShape:
    """Detect the header and width of `head`.

    `chosen` are the user's column choices, which help find the header.
    """
    if not head:
        return TableShape(0, 0, None, 0)
    numerics = [sum(map(is_numeric, row.cells[:60])) for row in head]
    data = [row for row, count in zip(head, numerics, strict=True) if count and not is_comment(row)] or head
    width, usual_count = Counter(len(row.cells) for row in data).most_common(1)[0]
    regularity = 0.0
    if width > 1:
        # Up to three numbers in a row count.
        regularity = usual_count / len(head) * (0.01 + min(max(numerics), 3) / 3)
    # A header stands above the data, or among its first rows if the details above it look like data too.
    full = [index for index, row in enumerate(head) if numerics[index] > 1 and len(row.cells) == width > 2]
    searched = full[10] if len(full) > 10 else len(head)
    names = {tuple(split_words(choice)) for choice in chosen if choice and not choice.isdecimal()}
    scores = [
        _score_header(head[index], head[index + 1 : index + 10], width, names) for index in range(searched)
    ]
    best = max(scores, default=0)
    header_index = scores.index(best) if best else _guess_header_row(head, numerics, width)
    return TableShape(best, regularity, header_index, width)


def is_numeric(cell: Any) -> bool:
    """Return whether `cell` is a number, an angle or a position. N1 and O3 are names, not angles."""
    if type(cell) is not str:
        return type(cell) is int or isinstance(cell, float)
    if not any(map(str.isdigit, cell[:20])) or (cell[0].isalpha() and cell.isalnum()):
        return False
    return bool(parse_angle(cell) or normalize_number(normalize_cell(cell), None) or is_position(cell))


def is_position(cell: str) -> bool:
    point = parse_point(cell)
    return point is not None and (point.east_first or (len(point.parts) == 2 and cell.count(".") == 2))


def is_comment(row: Row) -> bool:
    first = row.cells[0]
    return type(first) is str and (bool(_COMMENT.match(first)) or (first[0] == "#" and len(row.cells) == 1))


def _score_header(row: Row, below: Sequence[Row], width: int, chosen: set[tuple[str, ...]]) -> int:
    """Score `row` as a header: 0 unless it names a position, a link, or a `chosen` column."""
    if is_comment(row) and len(row.cells) not in (width, width + 1):
        return 0
    texts = {
        index: cell for index, cell in enumerate(row.cells[:200]) if type(cell) is str and len(cell) < 100
    }
    has_numbers = any(map(is_numeric, row.cells[:60]))
    if has_numbers:
        # A header may have years or dates in it, and data an "X" or a "Y". Only a header has numbers below.
        texts = {
            index: text
            for index, text in texts.items()
            if text.lower() in ("lat", "lon") or _is_above_numbers(index, text, below)
        }
    meanings = [meaning for meaning in map(classify_header, texts.values()) if meaning.role]
    certain_roles = {meaning.role for meaning in meanings if meaning.match > MatchLevel.PART}
    rests = {(meaning.role, meaning.rest) for meaning in meanings}
    paired = any(
        {first_role, other} <= certain_roles
        or any((other, rest) in rests for role, rest in rests if role == first_role)
        for first_role, other in (("x", "y"), ("lat", "lon"), ("source", "target"))
    )
    if not has_numbers and len(texts) > 1:
        paired |= is_link_table(texts.values()) or any(map(is_neighbour_header, texts.values()))
    single = len(row.cells) >= width and (
        "position" in certain_roles or ("id" in certain_roles and not has_numbers)
    )
    chosen_count = sum(tuple(split_words(text)) in chosen for text in texts.values()) if chosen else 0
    if not (chosen_count or paired or single):
        return 0
    score = len(certain_roles) + _NAMES_CHOSEN_COLUMN * chosen_count
    if len(row.cells) >= width - 1:
        score += _FULL_WIDTH
    if paired:
        score += _NAMES_PAIR
    return score


def _is_above_numbers(column: int, text: str, below: Sequence[Row]) -> bool:
    cells = [row.cells[column] for row in below if column < len(row.cells) and row.cells[column] is not None]
    return bool(below) and not is_numeric(text) and _is_half_numeric(cells)


def _is_half_numeric(cells: Sequence[Any]) -> bool:
    return sum(map(is_numeric, cells)) >= len(cells) / 2


def _guess_header_row(head: Sequence[Row], numerics: list[int], width: int) -> int | None:
    """Return the index of the last full-width text row above the first numeric row, or None."""
    start = next(
        (index for index, row in enumerate(head) if numerics[index] and len(row.cells) >= width), None
    )
    if start is None:
        return None
    above = [
        index for index in range(start) if len(head[index].cells) >= width and not is_comment(head[index])
    ]
    return above[-1] if above else None


def extract_headers(row: Row, body: list[Row], width: int) -> list[str]:
    """Return unique column names from `row`. A row of units below it is removed from `body`."""
    names = [" ".join(format_cell(cell).split()) for cell in row.cells]
    if is_comment(row) and len(names) > width:
        del names[0]
    names[0] = re.sub(r"^(#+|//|%) *(?=\w)", "", names[0])
    if body and _is_units(body[0], names):
        for column, cell in enumerate(body.pop(0).cells[: len(names)]):
            if classify_header(f"x {cell}").unit:
                names[column] += f" ({format_cell(cell).strip('()[]')})"
    seen: Counter[str] = Counter()
    for column, name in enumerate(names):
        names[column] = name = name or f"column {column + 1}"
        while seen[names[column]]:
            seen[name] += 1
            names[column] = f"{name} #{seen[name]}"
        seen[names[column]] += 1
    return names


def _is_units(row: Row, names: list[str]) -> bool:
    filled = {
        name: format_cell(cell) for name, cell in zip(names, row.cells, strict=False) if cell is not None
    }
    if any(map(is_numeric, row.cells)):
        return False
    units = [name for name, text in filled.items() if set(split_words(text)) <= _IN_UNITS and text != "-"]
    unitless = len(filled) > 1 and all(text[0] in "([" or text in _UNIT_SIGNS for text in filled.values())
    return unitless or any(classify_header(name).role not in (None, "id") for name in units)


def is_second_header(row: Row, names: list[str]) -> bool:
    """Return whether `row` repeats the headers in another language or as tags, or has formats such as 16s."""
    texts = [format_cell(cell) for cell in row.cells]
    if any(all(re.fullmatch(pattern, text) for text in texts) for pattern in MERGED_DIALECT.format_rows):
        return len(texts) == len(names) > 2
    pairs = zip(map(classify_header, names), map(classify_header, texts), row.cells, strict=False)
    again = {above.role for above, below, cell in pairs if above.role == below.role and not is_numeric(cell)}
    return {"lat", "lon"} <= again


def infer_positional_roles(table: InputTable, source: InputFile) -> dict[str, str]:
    """Infer the roles of a headerless table: id x y, x y, either with a z, or a log that contains degrees."""
    samples = {header: table.sample(header) for header in table.columns}
    numerics = [header for header, cells in samples.items() if cells and _is_half_numeric(cells)]
    in_one_cell = any(type(samples[name][0]) is str and is_position(samples[name][0]) for name in numerics)
    if len(numerics) < 2 or in_one_cell or source.options.columns.keys() & {"x", "lat", "position"}:
        return {}
    first = next(iter(samples))
    has_id = first not in numerics or (len(numerics) > 2 and _can_be_ids(samples[first]))
    if has_id and first in numerics and len(numerics) == 3:
        has_id = not _is_flat(samples[first], samples[numerics[2]])
    axes = [header for header in numerics if header != first or not has_id]
    degrees = _find_degree_columns(table, numerics)
    if degrees and degrees != axes[:2]:
        axes = degrees
    roles = dict(zip("xyz", axes if len(axes) == 3 else axes[:2], strict=False))
    # The first column of a log is its clock, which leaves the ids to be looked for in the others.
    if (has_id or len(numerics) == len(samples)) and not has_times(table, first):
        roles["id"] = first if has_id else ""
    role_of = {header: role for role, header in roles.items()}
    read_as = ", ".join(role_of.get(header, "other") for header in list(samples)[:8])
    source.warn(f"There is no header, so the columns were read as {read_as}.")
    return roles


def _find_degree_columns(table: InputTable, headers: list[str]) -> list[str]:
    """Return the first two adjacent columns that vary and look like the degrees of a site."""
    for pair in pairwise(headers):
        points = np.column_stack([_parse_numbers(table.columns[header][:SAMPLE_SIZE]) for header in pair])
        points = points[(abs(points) <= 180).all(axis=1) & points.any(axis=1)]
        # Degrees have over three decimals, which a counter or a reading has not.
        fine = all(is_majority(np.round(axis, 3) != axis) for axis in points.T)
        if fine and len(np.unique(points, axis=0)) > 1 and is_site_in_degrees(points):
            return list(pair)
    return []


def _parse_numbers(cells: list[Any]) -> list[float]:
    return [float(normalize_number(normalize_cell(cell), None) or "nan") for cell in cells]


def _is_flat(first: list[Any], third: list[Any]) -> bool:
    """Return whether three columns are x, y and z: `third` is constant, and `first` is no counter."""
    return len(set(map(normalize_cell, third))) == 1 and any(
        b - a != 1 for a, b in pairwise(sorted(_parse_numbers(first)))
    )


def _can_be_ids(cells: list[Any]) -> bool:
    """Return whether `cells` are mostly distinct integers. NumPy writes them as 1.000e+00."""
    numbers = [normalize_number(normalize_cell(cell), None) for cell in cells]
    are_integers = all(number is None or float(number).is_integer() for number in numbers)
    return are_integers and (len(cells) < 4 or len(set(map(normalize_cell, cells))) > len(cells) / 2)
