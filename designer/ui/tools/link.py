"""Add or block single links."""

from PySide6.QtGui import QPainter

from designer.ui.canvas.tool import Tool
from designer.ui.canvas.viewport import Pointer, Viewport
from designer.ui.drawing.paint import create_pen
from designer.ui.drawing.view import View
from designer.ui.state import actions


class LinkTool(Tool):
    name = "Link"
    icon = "M6 15.5a2.5 2.5 0 1 0 0 5a2.5 2.5 0 1 0 0-5M18 3.5a2.5 2.5 0 1 0 0 5a2.5 2.5 0 1 0 0-5M8 16L16 8"
    key = "L"
    hint = "Click two sensors to link them. Click a link to block it, and again to bring it back."

    def __init__(self, canvas: Viewport) -> None:
        super().__init__(canvas)
        self._first: str | None = None
        self._pointer: Pointer | None = None

    def on_press(self, pointer: Pointer) -> None:
        name, self._pointer = self._find_sensor_id(pointer), pointer
        if self._first is not None:
            self._finish_link(name)
        elif name is not None:
            self._first = name
        elif link := self.canvas.find_link_at(pointer.screen):
            actions.toggle_link(self.document, *link)

    def on_move(self, pointer: Pointer) -> None:
        self._pointer = pointer

    def on_release(self, pointer: Pointer) -> None:
        """Treat a drag from one sensor to another like two clicks."""
        if self._first is not None and (name := self._find_sensor_id(pointer)) not in (None, self._first):
            self._finish_link(name)

    def cancel(self) -> bool:
        started = self._first is not None
        self._first = None
        return started

    def paint(self, painter: QPainter, view: View) -> None:
        row = self.document.design.sensors.row_by_id.get(self._first) if self._first is not None else None
        if row is not None and self._pointer is not None:
            painter.setPen(create_pen(view.theme.accent, 2, dashed=True))
            painter.drawLine(view.to_pixel(*self.document.points[row]), self._pointer.screen)

    def _find_sensor_id(self, pointer: Pointer) -> str | None:
        row = self.canvas.find_sensor_at(pointer.screen)
        return None if row is None else str(self.document.design.sensors.id[row])

    def _finish_link(self, second: str | None) -> None:
        first, self._first = self._first, None
        if first is not None and second is not None and first != second:
            actions.toggle_link(self.document, first, second)
