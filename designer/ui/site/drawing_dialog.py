"""Take walls, and perhaps sensors, from the layers of a DXF drawing."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from PySide6.QtCore import QObject, Qt
from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QHeaderView,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from designer.io.columns.headers import METRES_PER_UNIT
from designer.io.drawing import Drawing, read_drawing
from designer.model.design import Design
from designer.model.errors import InputError
from designer.model.floors import format_floor_name
from designer.model.quantities import format_count
from designer.planning.drawings import DEFAULT_MATERIAL, WALL_LAYER, with_drawing
from designer.radio import MATERIALS
from designer.ui.canvas.canvas import Canvas
from designer.ui.drawing.legend import format_length
from designer.ui.state.worker import Worker
from designer.ui.tools.material_box import format_material
from designer.ui.widgets.controls import (
    configure_table,
    create_action,
    create_column,
    create_label,
    set_accessible_name,
)
from designer.ui.widgets.dialogs import Dialogs
from designer.ui.widgets.inputs import create_dialog_buttons, create_row_widget, open_dialog

_UNITS = ("m", "cm", "mm", "ft", "in")


class DrawingControl(QObject):
    def __init__(self, canvas: Canvas, reader: Worker, dialogs: Dialogs) -> None:
        super().__init__(canvas)
        self._canvas, self._document, self._reader, self._dialogs = canvas, canvas.document, reader, dialogs
        self._show_error = dialogs.create_error_handler("Cannot use the drawing")
        self.action = create_action(self, "Add walls from a D&XF drawing…", self._choose_file)

    def _choose_file(self) -> None:
        if path := self._dialogs.prompt_open_path("Add walls", {"DXF drawings": (".dxf",)}):
            self._reader.submit(
                lambda _: read_drawing(path), self._prompt_for_layers, on_error=self._show_error
            )

    def add_or_open(self, path: Path, open_layout: Callable[[Path], object]) -> None:
        """Import walls from `path`, or call `open_layout` if the drawing has no lines."""

        def on_result(drawing: Drawing) -> None:
            if drawing.lines:
                self._prompt_for_layers(drawing)
            else:
                open_layout(path)

        self._reader.submit(lambda _: read_drawing(path), on_result, on_error=self._show_error)

    def _prompt_for_layers(self, drawing: Drawing) -> None:
        document = self._document
        target = format_floor_name(document.floor).lower() if document.design.has_floors else ""
        dialog = DrawingDialog(self._dialogs.owner, drawing, target)
        open_dialog(dialog, lambda: self._on_result(dialog))

    def _on_result(self, dialog: DrawingDialog) -> None:
        try:
            design = dialog.add_to(self._document.committed, self._document.floor)
        except InputError as error:
            self._show_error(error)
        else:
            self._document.edit("Add drawing", design)
            self._canvas.fit()


class DrawingDialog(QDialog):
    def __init__(self, parent: QWidget, drawing: Drawing, target: str) -> None:
        super().__init__(parent)
        self._drawing = drawing
        self.setWindowTitle(f"Add walls: {drawing.path.name}")
        self.layers = QTableWidget(len(drawing.lines), 3)
        configure_table(self.layers, "Layers", padding=14)
        self.layers.setHorizontalHeaderLabels(["Layer", "Lines", "Material"])
        self.layers.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.layers.setSelectionMode(QTableWidget.SelectionMode.NoSelection)
        self.materials = {layer: self._add_row(row, layer) for row, layer in enumerate(drawing.lines)}
        self.sensors = set_accessible_name(QComboBox(), "Layer of the sensors")
        self.sensors.addItem("None")
        for layer, points in drawing.points.items():
            self.sensors.addItem(f"{layer} ({format_count(points, 'point')})", layer)
        self.sensors.setEnabled(bool(drawing.points))
        self.unit = set_accessible_name(QComboBox(), "Unit of the drawing")
        self.unit.addItems(list(dict.fromkeys([*_UNITS, drawing.unit or "m"])))
        self.unit.setCurrentText(drawing.unit or "m")
        self.summary, self._buttons = create_label(), create_dialog_buttons(self, "Add")
        heading = create_label(f"Which layers are the walls{f' of {target}' if target else ''}?", "heading")
        choices = create_row_widget("Sensors from", self.sensors, " Unit", self.unit)
        create_column(self, heading, self.layers, choices, self.summary, self._buttons, margin=11)
        for box in (self.sensors, self.unit, *self.materials.values()):
            box.currentIndexChanged.connect(self._update_summary)
        self.resize(560, 440)
        self._update_summary()

    def _add_row(self, row: int, layer: str) -> QComboBox:
        for index, text in enumerate((layer, f"{len(self._drawing.lines[layer]):,}")):
            item = QTableWidgetItem(text)
            item.setFlags(Qt.ItemFlag.ItemIsEnabled)
            self.layers.setItem(row, index, item)
        box = set_accessible_name(QComboBox(), f"Material of {layer}")
        box.addItem("No wall")
        for material, loss_db in MATERIALS.items():
            box.addItem(format_material(material, loss_db), material)
        if WALL_LAYER.search(layer):
            box.setCurrentIndex(box.findData(DEFAULT_MATERIAL))
        self.layers.setCellWidget(row, 2, box)
        return box

    def _get_selected_materials(self) -> dict[str, str]:
        return {layer: box.currentData() for layer, box in self.materials.items() if box.currentData()}

    def _update_summary(self) -> None:
        lines, messages = [self._drawing.lines[layer] for layer in self._get_selected_materials()], []
        if lines:
            endpoints = np.concatenate(lines) * METRES_PER_UNIT[self.unit.currentText()]
            width, depth = np.ptp(endpoints.reshape(-1, 2), axis=0)
            messages.append(
                f"{format_count(len(endpoints), 'wall')}, "
                f"over {format_length(width)} by {format_length(depth)}."
            )
        if self._drawing.unit is None:
            messages.append("The drawing states no unit, so check the size.")
        self.summary.setText(" ".join(messages))
        has_selection = bool(lines) or self.sensors.currentData() is not None
        self._buttons.button(QDialogButtonBox.StandardButton.Ok).setEnabled(has_selection)

    def add_to(self, design: Design, floor: int) -> Design:
        materials = {layer: (name, MATERIALS[name]) for layer, name in self._get_selected_materials().items()}
        unit, sensors = self.unit.currentText(), self.sensors.currentData()
        return with_drawing(design, self._drawing, floor, unit, materials, sensors)
