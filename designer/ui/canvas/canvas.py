"""The widget that draws the design and dispatches pointer events to the active tool."""

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtCore import QEvent, QPointF, Qt, Signal
from PySide6.QtGui import (
    QContextMenuEvent,
    QHelpEvent,
    QKeyEvent,
    QMouseEvent,
    QNativeGestureEvent,
    QPainter,
    QPaintEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import QMenu, QToolTip

from designer.ui.canvas.describe import describe_link, describe_sensor
from designer.ui.canvas.frame import paint_frame
from designer.ui.canvas.frame_cache import FrameCache
from designer.ui.canvas.tool import Tool
from designer.ui.canvas.viewport import Pointer, Viewport
from designer.ui.state.document import Document
from designer.ui.widgets.controls import create_context_menu, format_tooltip

# A press that moves no farther than this is a click, and not a pan.
_CLICK_PIXELS = 4


class Canvas(Viewport):
    """The wheel zooms. The middle or right button pans, and so does the left one while Space is held."""

    tool_changed = Signal()
    pointer_moved = Signal(Pointer)
    menu_requested = Signal(QMenu, Pointer)

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.tool = Tool(self)
        self._handles: list[Tool] = []
        self._active_handle: Tool | None = None
        self._cache = FrameCache()
        self._space_held = False
        self._pan_start: QPointF | None = None
        self._pan_last = QPointF()
        self.setMouseTracking(True)
        self.setMinimumSize(320, 200)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setAccessibleName("Canvas")
        self.setAccessibleDescription("A map of the sensors. The sensor table lists the same ones.")
        for signal in (
            document.changed,
            document.selection_changed,
            document.result_changed,
            document.floor_changed,
        ):
            signal.connect(self.update)
        document.opened.connect(self._reset_state)
        document.interrupted.connect(lambda: self.tool.cancel())
        document.changed.connect(self._clear_hover)
        document.floor_changed.connect(self._clear_hover)

    def set_tool(self, tool: Tool) -> None:
        self.tool.cancel()
        self.tool = tool
        self.setCursor(tool.cursor)
        self.tool_changed.emit()
        self.update()

    def add_handle(self, handle: Tool) -> None:
        """Add a draggable layer.

        While a selection tool is active, it receives the gestures that it accepts.
        """
        self.add_layer(handle)
        self._handles.append(handle)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            paint_frame(painter, self, [*self._layers, self.tool], self._cache)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() != Qt.MouseButton.LeftButton or self._space_held:
            self._pan_start = self._pan_last = event.position()
        else:
            self._refit = None
            pointer = self.create_pointer(event.position())
            self._active_handle = next(
                (each for each in self._handles if self.tool.is_selection_tool and each.can_capture(pointer)),
                None,
            )
            self._dispatch_pointer((self._active_handle or self.tool).on_press, event)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if event.button() != Qt.MouseButton.LeftButton or self._space_held or self.tool.is_selection_tool:
            self.mousePressEvent(event)
        else:
            self._dispatch_pointer(self.tool.on_double_click, event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._pan_start is not None and event.buttons():
            self.setCursor(Qt.CursorShape.ClosedHandCursor)
            self.set_view(self.view.pan(event.position() - self._pan_last))
            self._pan_last = event.position()
            return
        self._dispatch_pointer((self._active_handle or self.tool).on_move, event)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        start, self._pan_start = self._pan_start, None
        self.setCursor(self.tool.cursor)
        clicked = start is not None and (event.position() - start).manhattanLength() <= _CLICK_PIXELS
        if event.button() == Qt.MouseButton.LeftButton:
            tool, self._active_handle = self._active_handle or self.tool, None
            self._dispatch_pointer(tool.on_release, event)
        elif event.button() == Qt.MouseButton.RightButton and clicked and not event.buttons():
            self._show_menu(event.position())

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        # The right button also pans, so its menu waits for the release.
        if event.reason() == QContextMenuEvent.Reason.Keyboard:
            selected = self.document.points[self.document.selection[:1]]
            self._show_menu(
                self.view.to_pixel(*selected[0]) if len(selected) else QPointF(self.rect().center())
            )

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.set_view(self.view.zoom(1.2 ** (event.angleDelta().y() / 120), event.position()))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if self.tool.on_key_press(event):
            self.update()
        elif event.key() == Qt.Key.Key_Space:
            self._space_held = True
        else:
            super().keyPressEvent(event)

    def event(self, event: QEvent) -> bool:
        kind = event.type()
        if kind == QEvent.Type.ToolTip and isinstance(event, QHelpEvent):
            QToolTip.showText(event.globalPos(), self.get_tooltip_at(QPointF(event.pos())), self)
            return True
        if (
            isinstance(event, QNativeGestureEvent)
            and event.gestureType() == Qt.NativeGestureType.ZoomNativeGesture
        ):
            self.set_view(self.view.zoom(1 + event.value(), event.position()))
        elif kind in (QEvent.Type.KeyRelease, QEvent.Type.FocusOut):
            self._space_held = False
        elif kind == QEvent.Type.Leave:
            self.hovered = None
            self.update()
        elif kind == QEvent.Type.Resize and self._refit:
            self._refit()
        return super().event(event)

    def get_tooltip_at(self, pixel: QPointF) -> str:
        if (row := self.find_sensor_at(pixel)) is not None:
            return format_tooltip(describe_sensor(self.document, row))
        link = self.find_link_at(pixel)
        return format_tooltip(describe_link(self.document.scene, *link)) if link else ""

    def _dispatch_pointer(self, handler: Callable[[Pointer], None], event: QMouseEvent) -> None:
        pressed = bool(event.buttons() & Qt.MouseButton.LeftButton)
        pointer = replace(self.create_pointer(event.position()), pressed=pressed, modifiers=event.modifiers())
        handler(pointer)
        if not pressed:
            self.hovered = self.find_sensor_at(pointer.screen)
        self.pointer_moved.emit(pointer)
        self.update()

    def _show_menu(self, pixel: QPointF) -> None:
        menu = create_context_menu(self)
        self.menu_requested.emit(menu, self.create_pointer(pixel))
        menu.popup(self.mapToGlobal(pixel.toPoint()))

    def _clear_hover(self) -> None:
        """Clear the hovered row, since an edit can renumber the rows."""
        if not self.document.previewing:
            self.hovered = None

    def _reset_state(self) -> None:
        self.tool.cancel()
        self.fit_bulk()
