"""Select, and move what is selected."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QKeyEvent, QPainter

from designer.model.design import Design
from designer.model.edits import move_sensors
from designer.ui.canvas.tool import Tool
from designer.ui.canvas.viewport import Pointer, Viewport
from designer.ui.drawing.paint import create_pen
from designer.ui.drawing.view import View
from designer.ui.state.scene import Points
from designer.ui.widgets.theme import with_opacity

# A drag starts only beyond this distance, so that an unsteady click moves nothing.
_DRAG_PIXELS = 4
_PAN_PIXELS = 60
_ADD_MODIFIERS = Qt.KeyboardModifier.ShiftModifier | Qt.KeyboardModifier.ControlModifier
_ARROWS: dict[int, tuple[int, int]] = {
    Qt.Key.Key_Left: (-1, 0),
    Qt.Key.Key_Right: (1, 0),
    Qt.Key.Key_Up: (0, 1),
    Qt.Key.Key_Down: (0, -1),
}


class SelectTool(Tool):
    name = "Select"
    icon = "M6 3.5 L6 18.5 L10.2 14.8 L13 21 L15.6 19.8 L12.9 13.8 L18.5 13.4 Z"
    key = "V"
    hint = "Click a sensor to edit it, or drag to move it. Scroll to zoom, right-drag to pan."
    is_selection_tool = True
    cursor = Qt.CursorShape.ArrowCursor

    def __init__(self, canvas: Viewport) -> None:
        super().__init__(canvas)
        self._start: Pointer | None = None
        self._latest: Pointer | None = None
        self._dragged_row: int | None = None
        self._start_points: Points = np.empty((0, 2))

    def on_press(self, pointer: Pointer) -> None:
        row, selection = self.canvas.find_sensor_at(pointer.screen), self.document.selection
        if row is not None and pointer.modifiers & _ADD_MODIFIERS:
            self.document.select(np.setxor1d(selection, [row]))
            return
        if row is not None and row not in selection:
            self.document.select([row])
        self._start, self._latest, self._dragged_row, self._start_points = (
            pointer,
            None,
            row,
            self.document.points,
        )

    def on_move(self, pointer: Pointer) -> None:
        if self._start is None or not pointer.pressed:
            over_sensor = self.canvas.find_sensor_at(pointer.screen) is not None
            self.canvas.setCursor(Qt.CursorShape.OpenHandCursor if over_sensor else self.cursor)
        elif self._latest or (pointer.screen - self._start.screen).manhattanLength() > _DRAG_PIXELS:
            self._latest = pointer
            if self._dragged_row is not None:
                origin = self._start_points[self._dragged_row]
                x, y = (origin + pointer.plane - self._start.plane).tolist()
                self.document.preview(
                    self._move_selection(self._start_points, self.canvas.snap((x, y)) - origin)
                )

    def on_release(self, pointer: Pointer) -> None:
        start, dragged = self._start, self._latest is not None
        self._start = self._latest = None
        if start is None:
            return
        if self._dragged_row is not None and dragged:
            self.document.edit(
                f"Move {self.document.design.format_row_count(self.document.selection)}", self.document.design
            )
        elif self._dragged_row is not None:
            self.document.select([self._dragged_row])
        elif dragged:
            self._select_box(start, pointer)
        elif not pointer.modifiers & _ADD_MODIFIERS:
            self.document.select(link=self.canvas.find_link_at(pointer.screen))

    def cancel(self) -> bool:
        is_active = self._start is not None
        self._start = self._latest = None
        if is_active:
            self.document.cancel_preview()
        return is_active

    def on_key_press(self, event: QKeyEvent) -> bool:
        """Nudge the selection with the arrow keys, or pan if nothing is selected."""
        if event.key() not in _ARROWS or self._start is not None:
            return False
        (right, up), view = _ARROWS[event.key()], self.canvas.view
        if not len(self.document.selection):
            self.canvas.set_view(view.pan(QPointF(-right, up) * _PAN_PIXELS))
            return True
        full_step = self.canvas.snapping or event.modifiers() & Qt.KeyboardModifier.ShiftModifier
        shift = np.array([right, up]) * view.grid_step / (1 if full_step else 10)
        self.document.edit("Nudge", self._move_selection(self.document.points, shift), merge=True)
        return True

    def paint(self, painter: QPainter, view: View) -> None:
        if self._start is not None and self._latest is not None and self._dragged_row is None:
            painter.setPen(create_pen(view.theme.selection))
            painter.setBrush(with_opacity(view.theme.selection, 0.1))
            painter.drawRect(QRectF(view.to_pixel(*self._start.plane), self._latest.screen).normalized())

    def _move_selection(self, points: Points, shift: Points) -> Design:
        rows = self.document.selection
        return move_sensors(self.document.committed, rows, *self.document.to_design(points[rows] + shift))

    def _select_box(self, start: Pointer, end: Pointer) -> None:
        low, high = np.sort([start.plane, end.plane], axis=0)
        boxed = ((self.document.points >= low) & (self.document.points <= high)).all(axis=1)
        inside = np.flatnonzero(boxed & (self.document.design.sensors.floor == self.document.floor))
        self.document.select(
            np.union1d(self.document.selection, inside) if end.modifiers & _ADD_MODIFIERS else inside
        )
