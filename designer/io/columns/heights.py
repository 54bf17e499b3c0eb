"""Heights above the ground or the floor: of a mast, a roof or a mounting point."""

import re
from typing import Any

import numpy as np

from designer.io.columns.headers import UNIT_WORDS, split_words
from designer.io.columns.table import InputTable, quote_cell
from designer.io.columns.values import ValueReader
from designer.io.source import InputFile
from designer.model.errors import InputError

_HEIGHT = re.compile(
    "(?:pole|mast|tower|roof|building|bldg|mount|mounting|install|structure|gebaude|dach)?"
    "(?:height|hgt|hohe|hoehe|hauteur|altura|altezza|hoogte)(?:roof|agl)?"
)
# A greater height in metres is an altitude.
_MAX_HEIGHT = 300
# A z that rises by fewer metres for each floor counts from its own floor.
_MIN_FLOOR_HEIGHT = 1.5


def read_antenna_heights(
    table: InputTable, reader: ValueReader, values: dict[str, Any], source: InputFile
) -> None:
    """Set `antenna_height` in `values`, from a `z` that counts from its floor or from a height column."""
    if "z" in values and "floor" in values:
        known = np.isfinite(values["z"])
        floor, z = values["floor"][known], values["z"][known]
        if len(set(floor)) > 1 and z.min() >= 0 and np.polyfit(floor, z, 1)[0] < _MIN_FLOOR_HEIGHT:
            values["antenna_height"] = np.where(values["z"] > 0, values.pop("z"), np.nan)
        return
    for header in table.columns:
        if _HEIGHT.fullmatch("".join(word for word in split_words(header) if word not in UNIT_WORDS)):
            try:
                heights = ValueReader(table, source, reader.length_unit).read(
                    ["antenna_height"], {"antenna_height": header}, synonyms=False
                )["antenna_height"]
            except InputError as error:
                source.warn(f"Column {quote_cell(header)} is not used as antenna_height: {error}.")
                continue
            if 0 < np.nan_to_num(heights).max() <= _MAX_HEIGHT:
                values["antenna_height"] = np.where(heights > 0, heights, np.nan)
                if header not in reader.columns.values():
                    reader.columns["antenna_height"] = header
                    source.warn(f"Column {quote_cell(header)} was read as antenna_height.")
                return
