"""Parsing of floor labels: 2, L2, 2nd, G, B1 or -1."""

import re
from collections.abc import Callable

import numpy as np

from designer.io.columns.headers import normalize_header
from designer.io.columns.table import InputTable, is_missing, quote_cell
from designer.io.syntax.json_text import format_cell
from designer.model import limits
from designer.model.design import Floats

_NOUN = re.compile(r"floor|level|storey|story|[eé]tage|stock(?:werk)?|piso|planta|piano|niveau|nivel")
_WORDS = {
    **dict.fromkeys(("g", "gf", "gr", "ground", "eg", "erdgeschoss", "rdc", "baja", "terra", "pb", "bg"), 0),
    **dict.fromkeys(("b", "basement", "cellar", "lg", "lower ground", "ug", "keller"), -1),
    **{word: number for number, word in enumerate(("first", "second", "third", "fourth", "fifth"), 1)},
}
_BELOW = re.compile(r"(?:b|basement|ug) ?(\d{1,4})f?|(\d{1,4})\.? ?ug")
_NUMBERED = re.compile(
    r"(?:l|lvl|f|fl|og|p|r|e|n)?[ ._]*([+-]?\d{1,4})(?:[.,]0*)? ?(?:st|nd|rd|th|/?f|og|er?|[ºo°])?"
)
# A "level" is as often that of a battery or a tank. One that spans more than this is not taken for a floor.
_MAX_LEVEL = 30


def parse_floor(text: str) -> int | None:
    text = _NOUN.sub("", text[:40].casefold().replace("−", "-")).strip(" _:")
    if text in _WORDS:
        return _WORDS[text]
    if below := _BELOW.fullmatch(text):
        return -int(below[1] or below[2])
    return int(numbered[1]) if (numbered := _NUMBERED.fullmatch(text)) else None


def parse_floor_column(table: InputTable, header: str, guessed: bool, warn: Callable[[str], None]) -> Floats:
    """Return the floor numbers in column `header`. Raise InputError at the first invalid cell."""
    cells, floors = table.columns[header], np.zeros(len(table))
    blank = [row for row, cell in enumerate(cells) if is_missing(cell)]
    for row in sorted(set(range(len(cells))) - set(blank)):
        floor = parse_floor(format_cell(cells[row]))
        if floor is None or abs(floor) > limits.MAX_FLOOR:
            raise table.create_error(
                row, header, f"{quote_cell(cells[row])} is no floor, such as 2, L2, 2nd, G or B1"
            )
        floors[row] = floor
    if guessed and normalize_header(header) == "level" and np.abs(floors).max(initial=0) > _MAX_LEVEL:
        row = int(np.abs(floors).argmax())
        raise table.create_error(
            row, header, f"a level of {quote_cell(cells[row])} is unlikely to be a floor"
        )
    if blank and floors.any():
        warn(
            f"The ground floor is taken where column {quote_cell(header)} gives none "
            f"({table.format_locations(blank)})."
        )
    return floors
