"""The colour scale for margins, signal strengths and probabilities."""

from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from designer.model.design import Floats, Indices
from designer.ui.drawing.layer import LegendEntry, Shape

# Red to blue through yellow, which stays in order under colour blindness. The worst is red.
HEAT_COLOURS = ("#c9252b", "#f28444", "#c9b53a", "#6fb1d8", "#3b6fc4")


class ColourScale(NamedTuple):
    """Five bands of values, separated by the four `edges`. `title` starts the legend."""

    title: str
    edges: tuple[float, ...]
    unit: str

    def classify(self, values: Floats) -> Indices:
        """Return each value's index in `HEAT_COLOURS`. NaN maps to `len(HEAT_COLOURS)`."""
        return np.where(np.isnan(values), len(HEAT_COLOURS), np.digitize(values + 1e-6, self.edges))

    def get_legend_entries(self, bands: Indices, shape: Shape) -> list[LegendEntry]:
        """Return an entry for each band that occurs in `bands`."""
        edges = [f"{edge:g}".replace("-", "−") for edge in self.edges]
        middle = [f"{low} to {high}" for low, high in pairwise(edges)]
        names = [f"under {edges[0]}", *middle, f"over {edges[-1]}"]
        used = np.flatnonzero(np.bincount(bands.ravel())[: len(HEAT_COLOURS)]).tolist()
        return [
            LegendEntry(
                f"{self.title} {names[band]}{self.unit}" if band == used[0] else names[band],
                shape,
                HEAT_COLOURS[band],
            )
            for band in used
        ]


MARGIN_SCALE = ColourScale("Margin", (0, 5, 10, 20), " dB")


def get_traffic_scale(name: str, columns: Mapping[str, Floats]) -> tuple[ColourScale, Floats]:
    """Return the scale for the traffic column `delivery` or `battery_life`, and the values in its unit."""
    values = columns.get(name, np.full(len(columns["airtime"]), np.nan))
    if name == "delivery":
        return ColourScale("Delivered", (50, 80, 90, 95), "%"), 100 * values
    return ColourScale("Battery life", (1, 3, 5, 10), " years"), values
