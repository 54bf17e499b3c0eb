"""The gesture that the ruler, the fill tool and the picture's scale share."""

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QLineF, QPointF
from PySide6.QtGui import QColor, QPainter, QPen

from designer.ui.canvas.tool import Tool
from designer.ui.canvas.viewport import Pointer
from designer.ui.drawing.paint import draw_markers, draw_tag
from designer.ui.drawing.view import View

# The pointer snaps to a point within this distance. More would make it hard to place another beside it.
SNAP_PIXELS = 8


class SpanTool(Tool):
    """Marks two points, by a drag or by two clicks. They stay until the next press, or Esc."""

    span: NDArray[np.float64] | None = None
    marking = False

    def get_point(self, pointer: Pointer) -> NDArray[np.float64]:
        return np.array(pointer.snapped)

    def on_span_changed(self) -> None:
        """Handle a change of `span` or `marking`."""

    def on_press(self, pointer: Pointer) -> None:
        if not self.marking:
            self.span, self.marking = np.array([self.get_point(pointer)] * 2), True
            self.on_span_changed()

    def on_move(self, pointer: Pointer) -> None:
        if self.marking and self.span is not None:
            self.span[1] = self.get_point(pointer)
            self.on_span_changed()

    def on_release(self, pointer: Pointer) -> None:
        if self.marking and self.span is not None:
            self.span[1] = self.get_point(pointer)
            # A release at the first point was only the first of two clicks.
            pixels = np.hypot(*(self.span[1] - self.span[0])) * self.canvas.view.scale
            self.marking = bool(pixels < SNAP_PIXELS)
            self.on_span_changed()

    def cancel(self) -> bool:
        had_span = self.span is not None
        self.span, self.marking = None, False
        self.on_span_changed()
        return had_span


def draw_dimension_line(painter: QPainter, view: View, span: NDArray[np.float64], text: str) -> None:
    """Draw a line between the two plane points of `span`, labelled `text`."""
    screen = view.to_screen(span)
    line = QLineF(*screen.ravel().tolist())
    for colour, width in ((view.theme.background, 4.5), (view.theme.proposal, 2.0)):
        painter.setPen(QPen(QColor(colour), width))
        painter.drawLine(line)
    draw_markers(painter, view, screen, "ring", view.theme.proposal, 4)
    draw_tag(painter, view, line.center() - QPointF(0, 18), text)
