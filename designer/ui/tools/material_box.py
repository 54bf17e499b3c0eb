"""The choice of a wall's material."""

import math

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QWidget

from designer.model.design import Wall
from designer.radio import MATERIALS
from designer.ui.widgets.inputs import create_number_box, create_row_widget


def format_material(material: str, loss_db: float) -> str:
    return material.capitalize() + ("" if math.isinf(loss_db) else f" ({loss_db:g} dB)")


class MaterialBox(QWidget):
    """Edits a wall's material and loss, which defaults to the material's. Only user input emits `edited`."""

    edited = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.materials = QComboBox()
        self.materials.setAccessibleName("Wall material")
        for material in MATERIALS:
            self.materials.addItem(material.capitalize(), material)
        self.loss = create_number_box("Wall loss", 0, 200, "dB")
        self.loss.setKeyboardTracking(False)
        self.loss.setToolTip("What the wall takes from a signal that passes through it")
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(create_row_widget("Material", self.materials, self.loss))
        self._show_loss(MATERIALS[self.material])
        self.materials.activated.connect(self._choose_material)
        self.loss.valueChanged.connect(lambda: self.edited.emit())

    @property
    def material(self) -> str:
        return str(self.materials.currentData())

    @property
    def loss_db(self) -> float:
        return math.inf if self._blocks else self.loss.value()

    def show_wall(self, wall: Wall) -> None:
        if self.materials.findData(wall.material) < 0:
            self.materials.addItem(wall.material, wall.material)
        self.materials.setCurrentIndex(self.materials.findData(wall.material))
        self._show_loss(wall.loss_db)

    def _choose_material(self) -> None:
        self._show_loss(MATERIALS.get(self.material, self.loss_db))
        self.edited.emit()

    def _show_loss(self, loss_db: float) -> None:
        self._blocks = math.isinf(loss_db)
        self.loss.blockSignals(True)
        self.loss.setSpecialValueText("no signal" if self._blocks else "")
        self.loss.setValue(0 if self._blocks else loss_db)
        self.loss.blockSignals(False)
        self.loss.setEnabled(not self._blocks)
