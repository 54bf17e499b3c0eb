"""The commands that add, copy, align and remove floors, and go from one to the next."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from PySide6.QtCore import QObject, QPointF
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QCheckBox, QDialog, QMenu

from designer.geo import walls
from designer.geo.picture import shift_floor
from designer.model import floors
from designer.model.design import Floats
from designer.model.errors import InputError
from designer.model.settings import FLOOR_HEIGHT, FLOOR_LOSS, FURTHER_FLOOR_LOSS
from designer.ui.canvas.canvas import Canvas
from designer.ui.canvas.tool import Tool
from designer.ui.canvas.viewport import Pointer
from designer.ui.drawing.paint import draw_tag
from designer.ui.drawing.view import View
from designer.ui.state.document import Document
from designer.ui.tools.span_tool import SNAP_PIXELS, SpanTool, draw_dimension_line
from designer.ui.widgets.controls import create_action, create_label
from designer.ui.widgets.dialogs import Dialogs
from designer.ui.widgets.inputs import create_dialog_buttons, open_dialog, set_fixed_layout
from designer.ui.widgets.schema_form import SchemaForm


class FloorControl(QObject):
    """The floor commands. `default_tool` is restored after an alignment."""

    def __init__(self, canvas: Canvas, default_tool: Tool, dialogs: Dialogs) -> None:
        super().__init__(canvas)
        self._document, self._dialogs = canvas.document, dialogs
        self.align_tool = AlignFloorTool(canvas, default_tool)
        self._align = create_action(
            self, "A&lign to the floor below", partial(canvas.set_tool, self.align_tool)
        )
        self._multi_floor_actions = [
            create_action(self, "&Remove this floor", self._remove_floor),
            create_action(self, "&Height and slabs…", self._edit_parameters),
            create_action(self, "Go &up", partial(self._step_floor, 1), "PgUp"),
            create_action(self, "Go &down", partial(self._step_floor, -1), "PgDown"),
        ]
        self.menu = QMenu("F&loors", canvas.window())
        self.menu.addAction(create_action(self, "&Add a floor on top", partial(self._add_floor, above=True)))
        self.menu.addAction(create_action(self, "Add a &basement", partial(self._add_floor, above=False)))
        self.menu.addAction(
            create_action(
                self, "&Copy this floor to the top", partial(self._add_floor, above=True, copy=True)
            )
        )
        self.menu.addActions([self._align, *self._multi_floor_actions])
        self._document.changed.connect(self._on_design_changed)
        self._document.floor_changed.connect(self._on_design_changed)
        self._on_design_changed()

    def _on_design_changed(self) -> None:
        design = self._document.design
        for command in self._multi_floor_actions:
            command.setEnabled(design.has_floors)
        self._align.setEnabled(self._document.floor > design.floor_numbers[0])

    def _add_floor(self, above: bool, copy: bool = False) -> None:
        document = self._document
        document.cancel_gesture()
        design = document.committed
        floor = design.floor_numbers[-1] + 1 if above else design.floor_numbers[0] - 1
        try:
            if copy:
                document.edit("Copy floor", floors.with_copied_floor(design, document.floor, floor))
            else:
                document.edit("Add floor", floors.with_new_floor(design, floor))
        except InputError as error:
            self._dialogs.show_error(error, "Cannot add a floor")
        else:
            document.show_floor(floor)

    def _remove_floor(self) -> None:
        document = self._document
        document.cancel_gesture()
        document.edit("Remove floor", floors.without_floor(document.committed, document.floor))

    def _step_floor(self, offset: int) -> None:
        numbers = self._document.design.floor_numbers
        index = numbers.index(self._document.floor) + offset
        if 0 <= index < len(numbers):
            self._document.show_floor(numbers[index])

    def _edit_parameters(self) -> None:
        dialog, document = FloorDialog(self._dialogs, self._document), self._document
        open_dialog(
            dialog, lambda: document.edit("Change floors", replace(document.committed, **dialog.values))
        )


class FloorDialog(QDialog):
    def __init__(self, dialogs: Dialogs, document: Document) -> None:
        super().__init__(dialogs.owner)
        self.setWindowTitle("Height and slabs")
        parameters = FLOOR_HEIGHT, FLOOR_LOSS, FURTHER_FLOOR_LOSS
        self.values: dict[str, Any] = {each.name: getattr(document.design, each.name) for each in parameters}
        with_units = [replace(each, title=f"{each.title}, {each.range.unit}") for each in parameters]
        self.form = SchemaForm(with_units, self.values.update)
        self.form.show_values(self.values)
        hint = create_label(
            "Slabs usually take 15 and 4 dB in offices, 4 and 4 in homes, and 6 and 3 in shops.", "hint"
        )
        set_fixed_layout(self, self.form, hint, create_dialog_buttons(self, "Apply"))


class AlignFloorTool(SpanTool):
    name = "Align to the floor below"
    hint = "Click a corner of this floor, and then the same corner of the faint floor below."

    def __init__(self, canvas: Canvas, next_tool: Tool) -> None:
        super().__init__(canvas)
        self._finish = partial(canvas.set_tool, next_tool)
        self.options = self.with_sensors = QCheckBox("Move the sensors too")
        self.with_sensors.setChecked(True)

    def get_point(self, pointer: Pointer) -> Floats:
        """Snap the first point to a wall corner of this floor, and the second to one of the floor below."""
        document, point = self.document, np.array(pointer.plane)
        floor = floors.find_floor_below(document.design, document.floor) if self.marking else document.floor
        endpoints = walls.get_wall_endpoints(
            () if floor is None else floors.get_floor_walls(document.design, floor), document.projection
        )
        corner = walls.find_nearest_corner(endpoints, point, SNAP_PIXELS / self.canvas.view.scale)
        return point if corner is None else corner

    def on_span_changed(self) -> None:
        if self.span is None or self.marking:
            return
        document, shift = self.document, self.span[1] - self.span[0]
        aligned = shift_floor(
            document.committed,
            document.projection,
            document.floor,
            shift,
            sensors=self.with_sensors.isChecked(),
        )
        document.edit("Align floor", aligned)
        self._finish()

    def paint(self, painter: QPainter, view: View) -> None:
        prompt = (
            "Now click the same point on the floor below" if self.marking else "Click a point of this floor"
        )
        draw_tag(painter, view, QPointF(view.width / 2, 22), prompt)
        if self.span is not None:
            draw_dimension_line(painter, view, self.span, "Moves here")
