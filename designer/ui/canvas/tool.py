"""The base class of the canvas's tools."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QWidget

from designer.ui.canvas.viewport import Pointer, Viewport
from designer.ui.drawing.layer import Layer


class Tool(Layer):
    """Handles the left mouse button. The canvas handles panning and zooming, and repaints after each event.

    `icon` is SVG path data on a 24 by 24 grid, drawn as a stroke. With `is_selection_tool`, the inspector may
    cover part of the canvas.
    """

    z = 90
    name = ""
    icon = ""
    key = ""
    hint = ""
    is_selection_tool = False
    cursor = Qt.CursorShape.CrossCursor

    def __init__(self, canvas: Viewport) -> None:
        self.canvas = canvas
        self.document = canvas.document
        self._options: QWidget | None = None

    @property
    def options(self) -> QWidget | None:
        """A widget that shows above the canvas while the tool is in use."""
        return self._options

    @options.setter
    def options(self, widget: QWidget) -> None:
        # With a parent, the widget is destroyed with the window even if the tool is never used.
        widget.setParent(self.canvas)
        widget.hide()
        self._options = widget

    def can_capture(self, pointer: Pointer) -> bool:
        """Return whether this handle captures a gesture that starts at `pointer`."""
        return False

    def on_press(self, pointer: Pointer) -> None:
        """Handle a press of the left button."""

    def on_move(self, pointer: Pointer) -> None:
        """Handle a pointer move, with or without the button held."""

    def on_release(self, pointer: Pointer) -> None:
        """Handle a release of the left button."""

    def on_double_click(self, pointer: Pointer) -> None:
        """Handle the second press of a double click."""
        self.on_press(pointer)

    def on_key_press(self, event: QKeyEvent) -> bool:
        """Handle a key press, and return whether it was consumed."""
        return False

    def delete_selection(self) -> bool:
        """Delete the tool's own selection, and return whether there was one."""
        return False

    def cancel(self) -> bool:
        """Cancel the active gesture, and return whether there was one.

        Called on Esc, on a change of tool, before undo and redo, and when another design opens.
        """
        return False
