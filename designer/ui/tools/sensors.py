"""Add sensors, and turn them into sinks."""

from PySide6.QtCore import Qt

from designer.ui.canvas.tool import Tool
from designer.ui.canvas.viewport import Pointer
from designer.ui.state import actions


class AddTool(Tool):
    name = "Add sensor"
    icon = "M10 9.5 A4.5 4.5 0 1 0 10 18.5 A4.5 4.5 0 1 0 10 9.5 M18 3.5 V10.5 M14.5 7 H21.5"
    key = "A"
    hint = "Click to add a sensor. Esc goes back to selecting."

    def on_press(self, pointer: Pointer) -> None:
        actions.add_sensor(self.document, pointer.snapped)

    def on_double_click(self, pointer: Pointer) -> None:
        """Add a sensor only on empty space, so that a double click does not stack two."""
        if self.canvas.find_sensor_at(pointer.screen) is None:
            self.on_press(pointer)


class SinkTool(Tool):
    name = "Sink"
    icon = "M12 3.5 L20.5 12 L12 20.5 L3.5 12 Z M12 10.5 L13.5 12 L12 13.5 L10.5 12 Z"
    key = "S"
    hint = "Click a sensor to make it a sink, or a sink to make it a plain sensor."
    cursor = Qt.CursorShape.PointingHandCursor

    def on_press(self, pointer: Pointer) -> None:
        if (row := self.canvas.find_sensor_at(pointer.screen)) is not None:
            actions.toggle_sinks(self.document, [row])
