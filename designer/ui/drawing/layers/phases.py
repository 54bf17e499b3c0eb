"""Mark each new device with the colour of its phase."""

from collections.abc import Callable, Sequence

from PySide6.QtGui import QPainter

from designer.model.edits import find_enabled_rows
from designer.model.parts import Phase
from designer.ui.drawing.layer import Layer, LegendEntry
from designer.ui.drawing.paint import compute_marker_radius, draw_markers
from designer.ui.drawing.view import View
from designer.ui.state.scene import Scene

# From Okabe and Ito's colour-blind-safe palette. Further phases repeat the colours with larger frames.
_COLOURS = ("#009e73", "#d55e00", "#0072b2", "#cc79a7", "#e69f00", "#56b4e9")


class PhaseLayer(Layer):
    z = 26

    def __init__(self, get_content: Callable[[], tuple[Scene, Sequence[Phase]]]) -> None:
        self._get_content = get_content

    def get_legend_entries(self, view: View) -> list[LegendEntry]:
        indices = range(len(self._get_content()[1]))
        return [
            LegendEntry(f"Phase {index + 1}", "frame", _COLOURS[index % len(_COLOURS)]) for index in indices
        ]

    def paint(self, painter: QPainter, view: View) -> None:
        scene, phases = self._get_content()
        for index, phase in enumerate(phases):
            screen = view.to_marker_pixels(scene.positions)
            cycle, colour = divmod(index, len(_COLOURS))
            radius = max(1.7 * compute_marker_radius(view, screen), 7) + 4 * (cycle + 1)
            points = screen[find_enabled_rows(scene.design, phase.devices)]
            draw_markers(painter, view, points, "frame", _COLOURS[colour], radius)
