"""The card that shows the inspector in the Plan panel, while something is selected."""

from PySide6.QtCore import QEvent, QObject
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QFrame, QWidget

from designer.ui.canvas.canvas import Canvas
from designer.ui.canvas.viewport import Pointer
from designer.ui.widgets.controls import create_column, create_scroll_area

_MARGIN = 12
_FRAME_HEIGHT = 8
# The card scrolls past this fraction of the panel's height, so that the result keeps the rest.
_MAX_PANEL_FRACTION = 0.4
_GEOMETRY_EVENTS = QEvent.Type.Resize, QEvent.Type.LayoutRequest


class SelectionCard(QFrame):
    """Hides during and after a drag, including one from the palette. `panel` must add it to its layout."""

    def __init__(self, canvas: Canvas, content: QWidget, panel: QWidget) -> None:
        super().__init__(panel)
        self._panel = panel
        self._canvas, self._content, self._enabled = canvas, content, True
        self._dragged = False
        self.setProperty("role", "card")
        self.setAccessibleName("Selection")
        create_column(self, create_scroll_area(content), margin=2)
        for watched in (panel, content):
            watched.installEventFilter(self)
        canvas.document.selection_changed.connect(self._on_selection_changed)
        canvas.pointer_moved.connect(self._on_pointer_moved)
        canvas.tool_changed.connect(self._update_geometry)
        self.hide()

    def set_enabled(self, enabled: bool) -> None:
        self._enabled = enabled
        self._update_geometry()

    def hide_until_click(self) -> None:
        """Stay hidden until the next click or selection."""
        self._dragged = True
        self._update_geometry()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() in _GEOMETRY_EVENTS:
            self._update_geometry()
        return False

    def _on_selection_changed(self) -> None:
        self._dragged = False
        self._update_geometry()

    def _on_pointer_moved(self, pointer: Pointer) -> None:
        if pointer.pressed:
            self._dragged = self._canvas.document.previewing
        if self.isHidden() != self._dragged:
            self._update_geometry()

    def _update_geometry(self) -> None:
        canvas, document = self._canvas, self._canvas.document
        selected = len(document.selection) or document.selected_link
        if not (self._enabled and selected and canvas.tool.is_selection_tool) or self._dragged:
            if self.isAncestorOf(self.window().focusWidget() or canvas):
                canvas.setFocus()
            self.hide()
        elif not (QGuiApplication.mouseButtons() and canvas.underMouse()):
            height = self._content.heightForWidth(self._panel.width() - 2 * _MARGIN) + _FRAME_HEIGHT
            self.setFixedHeight(min(height, round(self._panel.height() * _MAX_PANEL_FRACTION)))
            self.show()
