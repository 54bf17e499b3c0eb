"""The base class of drawable layers, and their legend entries."""

from dataclasses import dataclass
from typing import Literal

from PySide6.QtGui import QPainter

from designer.ui.drawing.view import Bounds, View

Shape = Literal[
    "dot", "dots", "ring", "diamond", "square", "triangle", "alert", "frame", "barred", "cross",
    "house", "hexagon", "socket", "struck", "hatched", "bolt", "wedge",
    "line", "cut", "strike", "arrow", "dashes", "bead", "area",
]  # fmt: skip


@dataclass(frozen=True)
class LegendEntry:
    text: str
    shape: Shape
    colour: str


class Layer:
    """Something drawn on the canvas. Layers paint in pixels, in order of `z`.

    The grid is at -50, the tint of the critical set at -10, links at 0, the selected route at 15, cut links
    at 17, sensors at 20, their labels at 30, the tool at 90, and the legend at 100.
    """

    z = 50

    def paint(self, painter: QPainter, view: View) -> None:
        """Paint the layer. The painter is antialiased, and its state is restored afterwards."""

    def get_legend_entries(self, view: View) -> list[LegendEntry]:
        return []

    def get_bounds(self) -> Bounds | None:
        """Return the bounds that Fit must include, if any."""
        return None
