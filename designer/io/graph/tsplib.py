"""The coordinates of a TSPLIB problem."""

import math
import re
from collections.abc import Iterator
from typing import Any

from designer.io.columns.table import InputTable, ParsedContent, quote_cell
from designer.io.source import InputFile
from designer.io.syntax.text import iter_lines
from designer.model.errors import InputError

SECTION = re.compile(
    r"(?:^|\r)[ \t]*(?:NODE_COORD|DISPLAY_DATA|EDGE_WEIGHT)_SECTION", re.MULTILINE | re.IGNORECASE
)


def read(source: InputFile) -> ParsedContent:
    numbered = enumerate(iter_lines(source.text), 1)
    header = {}
    for _, line in numbered:
        key, _, value = line.partition(":")
        key = key.strip().upper()
        if key in ("NODE_COORD_SECTION", "DISPLAY_DATA_SECTION"):
            break
        if key in ("NAME", "DIMENSION", "EDGE_WEIGHT_TYPE"):
            header[key] = value.strip()
    else:
        raise InputError("the file has no NODE_COORD_SECTION, so no positions")
    kind = header.get("EDGE_WEIGHT_TYPE", "").upper()
    table = InputTable.from_records(_iter_nodes(numbered, kind), "line")
    if header.get("DIMENSION", str(len(table))) != str(len(table)):
        source.warn(f"DIMENSION is {quote_cell(header['DIMENSION'])}, but {len(table):,} nodes are listed.")
    units = "degrees" if kind.startswith("GEO") else "m"
    return ParsedContent(table, units=units, graph={"name": header.get("NAME", "")})


def _iter_nodes(numbered: Iterator[tuple[int, str]], kind: str) -> Iterator[tuple[int, dict[str, Any]]]:
    names = ("id", "lat", "lon") if kind.startswith("GEO") else ("id", "x", "y", "z")
    for number, line in numbered:
        cells: list[Any] = line.split(maxsplit=5)
        if not cells:
            continue
        if cells[0].upper().rstrip(":").endswith(("EOF", "_SECTION")):
            return
        if not 3 <= len(cells) <= len(names):
            raise InputError("expected a node's number and its coordinates", location=f"line {number}")
        if kind == "GEO":
            cells[1:] = map(_parse_geo_degrees, cells[1:])
        yield number, dict(zip(names, cells, strict=False))


def _parse_geo_degrees(text: str) -> float | str:
    """Convert GEO's DDD.MM notation to decimal degrees."""
    try:
        minutes, degrees = math.modf(float(text))
    except ValueError:
        return text
    return degrees + minutes * 5 / 3  # The two decimals count sixtieths, not hundredths.
