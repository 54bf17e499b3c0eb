"""Select what lies within a line drawn by hand."""

import numpy as np
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QPainter
lazy import shapely

from designer.ui.canvas.canvas import Canvas
from designer.ui.canvas.tool import Tool
from designer.ui.canvas.viewport import Pointer
from designer.ui.drawing.paint import create_pen
from designer.ui.drawing.view import View
from designer.ui.state.scene import Point
from designer.ui.widgets.theme import with_opacity


class LassoTool(Tool):
    """Switches to `next_tool` after one outline."""

    name = "Lasso"
    hint = "Drag a line around the sensors to select. Shift adds them to the selection."

    def __init__(self, canvas: Canvas, next_tool: Tool) -> None:
        super().__init__(canvas)
        self._set_tool, self._next_tool = canvas.set_tool, next_tool
        self._outline: list[Point] = []

    def on_press(self, pointer: Pointer) -> None:
        self._outline = [pointer.plane]

    def on_move(self, pointer: Pointer) -> None:
        if self._outline:
            self._outline.append(pointer.plane)

    def on_release(self, pointer: Pointer) -> None:
        outline, document = self._outline, self.document
        self._outline = []
        if len(outline) < 3:
            return
        inside = shapely.contains_xy(shapely.Polygon(outline), *document.points.T)
        rows = np.flatnonzero(inside & (document.design.sensors.floor == document.floor))
        adding = pointer.modifiers & Qt.KeyboardModifier.ShiftModifier
        document.select(np.union1d(document.selection, rows) if adding else rows)
        self._set_tool(self._next_tool)

    def cancel(self) -> bool:
        drawing, self._outline = bool(self._outline), []
        return drawing

    def paint(self, painter: QPainter, view: View) -> None:
        if self._outline:
            painter.setPen(create_pen(view.theme.selection))
            painter.setBrush(with_opacity(view.theme.selection, 0.1))
            painter.drawPolygon([QPointF(x, y) for x, y in view.to_screen(np.array(self._outline)).tolist()])
