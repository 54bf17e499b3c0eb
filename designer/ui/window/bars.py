"""The strip above the canvas, and the status bar below it."""

from collections.abc import Mapping

from PySide6.QtCore import Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QFrame, QHBoxLayout, QLabel, QSizePolicy, QStatusBar, QWidget

from designer.model.quantities import format_count
from designer.ui.canvas.canvas import Canvas
from designer.ui.canvas.viewport import Pointer
from designer.ui.state.worker import Worker
from designer.ui.widgets.controls import create_busy_bar, create_label, format_tooltip


class ToolStrip(QFrame):
    """Shows the active tool's hint, and its options or else the palette."""

    def __init__(self, canvas: Canvas, palette: QWidget) -> None:
        super().__init__()
        self._canvas, self._palette = canvas, palette
        self._options: QWidget | None = None
        self.hint = _ElidedLabel()
        self.setProperty("role", "strip")
        self.setMinimumHeight(self.fontMetrics().height() + 19)
        self._row = QHBoxLayout(self)
        self._row.setContentsMargins(10, 1, 6, 1)
        self._row.addWidget(palette)
        self._row.addWidget(self.hint, 1)
        canvas.tool_changed.connect(self._on_tool_changed)

    def _on_tool_changed(self) -> None:
        tool = self._canvas.tool
        self.hint.setText(tool.hint)
        self.hint.setToolTip(format_tooltip(tool.hint))
        if self._options is not None:
            self._options.hide()
        self._options = tool.options
        self._palette.setVisible(tool.options is None)
        if tool.options is not None:
            self._row.addWidget(tool.options)
            tool.options.show()


class _ElidedLabel(QLabel):
    """A label that shrinks before its neighbours do, and elides its text."""

    def __init__(self) -> None:
        super().__init__(textFormat=Qt.TextFormat.PlainText)
        self.setProperty("role", "hint")
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)

    def paintEvent(self, event: QPaintEvent) -> None:
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, self.width())
        with QPainter(self) as painter:
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignVCenter, text)


class StatusBar(QStatusBar):
    """Messages on the left. On the right: file activity, the pointer position and the design's size."""

    def __init__(self, canvas: Canvas, file_workers: Mapping[str, Worker]) -> None:
        super().__init__(sizeGripEnabled=False)
        self._document, self._workers = canvas.document, file_workers
        self.activity, self.busy = create_label(), create_busy_bar("Reading or writing a file")
        self.position_label, self.counts = create_label(role="hint"), create_label()
        self.busy.setFixedWidth(120)
        for text in (self.activity, self.position_label, self.counts):
            text.setWordWrap(False)
            text.setContentsMargins(8, 0, 8, 0)
        for part in (self.activity, self.busy, self.position_label, self.counts):
            self.addPermanentWidget(part)
        for worker in self._workers.values():
            worker.busy_changed.connect(self._show_busy)
        canvas.pointer_moved.connect(self._show_position)
        self._document.changed.connect(self._show_counts)
        self._document.opened.connect(self.position_label.clear)
        self._show_busy()
        self._show_counts()

    def _show_busy(self) -> None:
        activity = next((text for text, worker in self._workers.items() if worker.busy), "")
        self.activity.setText(activity)
        for part in (self.activity, self.busy):
            part.setVisible(bool(activity))

    def _show_position(self, pointer: Pointer) -> None:
        (x,), (y,) = self._document.to_design(pointer.plane)
        degrees = f"{abs(y):.5f}° {'S' if y < 0 else 'N'}, {abs(x):.5f}° {'W' if x < 0 else 'E'}"
        self.position_label.setText(
            degrees if self._document.design.geographic else f"x {x:.2f} m, y {y:.2f} m"
        )

    def _show_counts(self) -> None:
        document, sensors = self._document, self._document.design.sensors
        links = "no links" if document.error else "working out the links…"
        if document.link_set is not None:
            links = format_count(
                len(document.link_set), "directed link" if document.link_set.directed else "link"
            )
        sites, repeaters = int(sensors.is_site.sum()), int(document.design.roles.repeater.sum())
        counts = [
            format_count(len(sensors) - sites, "sensor"),
            format_count(sites, "site") if sites else "",
            links,
            format_count(int((sensors.sink & sensors.enabled).sum()), "sink"),
            format_count(repeaters, "repeater") if repeaters else "",
        ]
        self.counts.setText("  ·  ".join(filter(None, counts)))
