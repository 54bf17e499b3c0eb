"""Fill a rectangle with sensors."""

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QKeyEvent, QPainter, QPen
from PySide6.QtWidgets import QComboBox, QPushButton

from designer.geo import fill
from designer.geo.picture import measure_distance
from designer.model.edits import add_sensors
from designer.model.errors import InputError
from designer.model.limits import MAX_SENSORS
from designer.model.quantities import format_count
from designer.ui.canvas.viewport import Pointer, Viewport
from designer.ui.drawing.legend import format_length
from designer.ui.drawing.paint import draw_markers, draw_tag
from designer.ui.drawing.view import View
from designer.ui.tools.span_tool import SpanTool
from designer.ui.widgets.inputs import create_number_box, create_row_widget

_PATTERNS = ("Grid", "Grid by spacing", "Random scatter")


class FillTool(SpanTool):
    """Previews the sensors in the rectangle, updating with the options, until they are added."""

    name = "Fill an area"
    key = "G"
    icon = "M3 4 H21 V20 H3 Z M8 9.5 h.1 M12 9.5 h.1 M16 9.5 h.1 M8 14.5 h.1 M12 14.5 h.1 M16 14.5 h.1"
    hint = "Drag a rectangle, then press Enter."

    def __init__(self, canvas: Viewport) -> None:
        super().__init__(canvas)
        self.pattern = QComboBox()
        self.pattern.setAccessibleName("Pattern")
        self.pattern.addItems(_PATTERNS)
        self.columns = create_number_box("Columns", 1, 999, "columns", decimals=0)
        self.rows = create_number_box("Rows", 1, 999, "rows", decimals=0)
        self.spacing = create_number_box("Spacing", 0.01, 99_999, "m apart", decimals=2)
        self.amount = create_number_box("Number of sensors", 1, MAX_SENSORS, "sensors", decimals=0)
        for box, value in ((self.columns, 6), (self.rows, 5), (self.spacing, 5), (self.amount, 30)):
            box.setValue(value)
            box.valueChanged.connect(lambda: self.on_span_changed())
            box.lineEdit().returnPressed.connect(self.commit_sensors)
        self.add_button = QPushButton("Add sensors")
        self.add_button.clicked.connect(self.commit_sensors)
        self.options = create_row_widget(
            self.pattern, self.columns, self.rows, self.spacing, self.amount, self.add_button
        )
        self.pattern.currentIndexChanged.connect(lambda: self.on_span_changed())
        self._seed = 0
        self.on_span_changed()

    def on_press(self, pointer: Pointer) -> None:
        if not self.marking:
            self._seed += 1  # Each new rectangle gets another scatter.
        super().on_press(pointer)

    def on_span_changed(self) -> None:
        for box, pattern in ((self.columns, 0), (self.rows, 0), (self.spacing, 1), (self.amount, 2)):
            box.setVisible(pattern == self.pattern.currentIndex())
        self._points, self._summary = np.empty((0, 2)), ""
        if self.span is not None:
            try:
                self._points = self._generate_positions(self.span)
                self._summary = (
                    f"{format_count(len(self._points), 'sensor')} in {self._format_size(self.span)}"
                )
            except InputError as error:
                self._summary = str(error)
        self.add_button.setEnabled(len(self._points) > 0 and not self.marking)
        self.canvas.update()

    def on_key_press(self, event: QKeyEvent) -> bool:
        if event.key() not in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            return False
        self.commit_sensors()
        return True

    def commit_sensors(self) -> None:
        if not self.add_button.isEnabled():
            return
        design = add_sensors(
            self.document.design, *self.document.to_design(self._points), floor=self.document.floor
        )
        self.document.edit(f"Add {format_count(len(self._points), 'sensor')}", design)
        self.cancel()
        self.canvas.setFocus()

    def paint(self, painter: QPainter, view: View) -> None:
        if self.span is None:
            return
        area = QRectF(view.to_pixel(*self.span[0]), view.to_pixel(*self.span[1])).normalized()
        painter.setPen(QPen(QColor(view.theme.proposal), 1.5, Qt.PenStyle.DashLine))
        painter.drawRect(area)
        radius = 4 if len(self._points) < 2000 else 1.5
        draw_markers(painter, view, view.to_screen(self._points), "dot", view.theme.proposal, radius)
        draw_tag(painter, view, QPointF(area.center().x(), area.bottom() + 16), self._summary)

    def _generate_positions(self, span: NDArray[np.float64]) -> NDArray[np.float64]:
        max_count = MAX_SENSORS - len(self.document.design.sensors)
        match self.pattern.currentIndex():
            case 0:
                return fill.generate_grid(span, int(self.columns.value()), int(self.rows.value()), max_count)
            case 1:
                return fill.generate_spaced_grid(span, self.spacing.value(), max_count)
            case _:
                return fill.generate_scatter(span, int(self.amount.value()), self._seed, max_count)

    def _format_size(self, span: NDArray[np.float64]) -> str:
        corner = (span[1, 0], span[0, 1])
        return " × ".join(
            format_length(measure_distance(self.document.projection, end, corner)) for end in span
        )
