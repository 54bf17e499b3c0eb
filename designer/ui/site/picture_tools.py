"""Tools that scale and position the site picture."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QCheckBox, QComboBox, QDialog, QPushButton, QSlider, QWidget

from designer.geo import picture
from designer.model.errors import InputError
from designer.model.floors import get_floor_picture, with_floor_picture
from designer.ui.canvas.tool import Tool
from designer.ui.canvas.viewport import Pointer, Viewport
from designer.ui.drawing.paint import draw_tag
from designer.ui.drawing.view import View
from designer.ui.tools.span_tool import SpanTool, draw_dimension_line
from designer.ui.widgets.controls import create_label
from designer.ui.widgets.inputs import (
    create_dialog_buttons,
    create_number_box,
    create_row_widget,
    open_dialog,
    set_fixed_layout,
)

_METRES_PER_UNIT = {"metres": 1.0, "feet": 0.3048}


class DistanceDialog(QDialog):
    def __init__(self, parent: QWidget, metres: float, has_contents: bool) -> None:
        super().__init__(parent)
        self.setWindowTitle("Scale the picture")
        self.distance = create_number_box("True distance", 0.001, 1_000_000, decimals=3)
        self.distance.setValue(metres)
        self.distance.selectAll()
        self.unit = QComboBox()
        self.unit.setAccessibleName("Unit")
        self.unit.addItems(list(_METRES_PER_UNIT))
        self.with_contents = QCheckBox("Scale the &walls and sensors with the picture")
        prompt = create_label("How far apart are the two points on the site?")
        parts = prompt, create_row_widget(self.distance, self.unit), self.with_contents
        set_fixed_layout(self, *parts, create_dialog_buttons(self, "Set scale"))
        self.with_contents.setVisible(has_contents)
        self.distance.setFocus()

    @property
    def metres(self) -> float:
        return self.distance.value() * _METRES_PER_UNIT[self.unit.currentText()]


class ScalePictureTool(SpanTool):
    name = "Scale the picture"
    hint = "Click two points of the picture whose true distance you know, such as the ends of a wall."

    def __init__(self, canvas: Viewport, finish: Callable[[InputError | None], None]) -> None:
        super().__init__(canvas)
        self._finish = finish

    def get_point(self, pointer: Pointer) -> NDArray[np.float64]:
        return np.array(pointer.plane)

    def on_span_changed(self) -> None:
        if self.span is None or self.marking:
            return
        design, span = self.document.design, self.span
        metres = picture.measure_distance(self.document.projection, *span)
        dialog = DistanceDialog(self.canvas.window(), metres, bool(design.walls or len(design.sensors)))
        dialog.rejected.connect(self.cancel)
        open_dialog(
            dialog, lambda: self._scale_picture(span, dialog.metres, dialog.with_contents.isChecked())
        )

    def paint(self, painter: QPainter, view: View) -> None:
        prompt = "Now click the second point" if self.marking else "To set the scale, click two points"
        draw_tag(painter, view, QPointF(view.width / 2, 22), prompt)
        if self.span is not None:
            draw_dimension_line(painter, view, self.span, "How far?")

    def _scale_picture(self, span: NDArray[np.float64], metres: float, with_contents: bool) -> None:
        document = self.document
        try:
            design = picture.scale_picture(
                document.design,
                document.projection,
                span,
                metres,
                with_contents=with_contents,
                floor=document.floor,
            )
        except InputError as error:
            self._finish(error)
        else:
            document.edit("Scale picture", design)
            self._finish(None)


class AdjustPictureTool(Tool):
    name = "Move or fade the picture"
    hint = "Drag the picture until it lines up with the sensors."
    cursor = Qt.CursorShape.SizeAllCursor

    def __init__(self, canvas: Viewport, finish: Callable[[], None]) -> None:
        super().__init__(canvas)
        self._drag_start: Pointer | None = None
        self.opacity = QSlider(Qt.Orientation.Horizontal)
        self.opacity.setRange(10, 100)
        self.opacity.setAccessibleName("Opacity of the picture")
        self.opacity.setFixedWidth(120)
        self.opacity.actionTriggered.connect(lambda: self._set_opacity(self.opacity.sliderPosition() / 100))
        done = QPushButton("Done")
        done.clicked.connect(lambda: finish())
        self.options = create_row_widget("Opacity", self.opacity, done)
        self.document.changed.connect(self.show_opacity)
        self.document.floor_changed.connect(self.show_opacity)

    def show_opacity(self) -> None:
        if shown := get_floor_picture(self.document.design, self.document.floor):
            self.opacity.setValue(round(100 * shown.opacity))

    def on_press(self, pointer: Pointer) -> None:
        self._drag_start = pointer

    def on_move(self, pointer: Pointer) -> None:
        design, floor = self.document.committed, self.document.floor
        if (
            self._drag_start is not None
            and floor in design.pictures
            and pointer.plane != self._drag_start.plane
        ):
            shift = np.subtract(pointer.plane, self._drag_start.plane)
            moved = picture.move_picture(design.pictures[floor], self.document.projection, shift)
            self.document.preview(with_floor_picture(design, floor, moved))

    def on_release(self, pointer: Pointer) -> None:
        self.on_move(pointer)
        self._drag_start = None
        self.document.edit("Move picture", self.document.design)

    def cancel(self) -> bool:
        dragging, self._drag_start = self._drag_start is not None, None
        if dragging:
            self.document.cancel_preview()
        return dragging

    def _set_opacity(self, opacity: float) -> None:
        design, floor = self.document.design, self.document.floor
        if shown := get_floor_picture(design, floor):
            faded = with_floor_picture(design, floor, replace(shown, opacity=opacity))
            self.document.edit("Fade picture", faded, merge=True)
