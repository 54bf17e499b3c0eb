"""Colours of a batch of items: one for all, or a palette index for each."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PySide6.QtGui import QColor

from designer.ui.state.scene import Indices, Mask

Colour = str | QColor


class IndexedColours(NamedTuple):
    """A palette, and each item's index into it."""

    palette: Sequence[str]
    indices: Indices


ColourSpec = Colour | IndexedColours


def select_colours(colour_spec: ColourSpec, selection: Mask | Indices) -> ColourSpec:
    """Return the colours of the items in `selection`."""
    return (
        IndexedColours(colour_spec.palette, colour_spec.indices[selection])
        if isinstance(colour_spec, IndexedColours)
        else colour_spec
    )


def group_by_colour(colour_spec: ColourSpec) -> Iterator[tuple[Colour, Indices | slice]]:
    """Yield each colour in use, with the indices of its items."""
    if not isinstance(colour_spec, IndexedColours):
        yield colour_spec, slice(None)
        return
    for index in np.flatnonzero(np.bincount(colour_spec.indices)).tolist():
        yield colour_spec.palette[index], np.flatnonzero(colour_spec.indices == index)


def to_pixel_values(colour_spec: ColourSpec) -> NDArray[np.uint32] | int:
    if isinstance(colour_spec, IndexedColours):
        return np.array([QColor(colour).rgb() for colour in colour_spec.palette], np.uint32)[
            colour_spec.indices
        ]
    return QColor(colour_spec).rgb()
