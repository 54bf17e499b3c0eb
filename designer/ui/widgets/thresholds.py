"""The minimum delivery ratio and signal strength for a measured link."""

from typing import Any

import numpy as np
from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import QSizePolicy, QWidget

from designer.model.design import Design
from designer.model.settings import DEFAULT_MIN_DELIVERY, MIN_DELIVERY, MIN_RSSI
from designer.ui.widgets.controls import create_column
from designer.ui.widgets.inputs import create_field_box, create_number_box, create_row_widget

_NO_RSSI = MIN_RSSI.range.minimum


class ThresholdForm(QWidget):
    """Shows each threshold only if its quantity was measured."""

    edited = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.delivery, self.rssi = (
            create_number_box(MIN_DELIVERY.title, 0, 100, "%"),
            create_field_box(MIN_RSSI),
        )
        self._parts = {
            "delivery": create_row_widget(MIN_DELIVERY.title, self.delivery),
            "rssi": create_row_widget(MIN_RSSI.title, self.rssi),
        }
        self.rssi.setValue(_NO_RSSI)
        self.delivery.setValue(100 * DEFAULT_MIN_DELIVERY)
        for box in (self.delivery, self.rssi):
            box.setSpecialValueText("Any")
            box.setSingleStep(5)
            box.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
            box.setToolTip("A link that was measured below this is left out")
            box.valueChanged.connect(lambda: self.edited.emit())
        create_column(self, create_row_widget(*self._parts.values()))
        self.hide()

    def get_values(self) -> dict[str, Any]:
        """Return the thresholds under the field names of `Design` and `ReadOptions`."""
        rssi, delivery = self.rssi.value(), round(self.delivery.value() / 100, 3)
        return {
            "min_delivery": None if delivery == DEFAULT_MIN_DELIVERY else delivery,
            "min_rssi": None if rssi == _NO_RSSI else rssi,
        }

    def show_design(self, design: Design) -> None:
        with QSignalBlocker(self):
            if self.get_values() != {"min_delivery": design.min_delivery, "min_rssi": design.min_rssi}:
                self.delivery.setValue(100 * design.delivery_threshold)
                self.rssi.setValue(_NO_RSSI if design.min_rssi is None else design.min_rssi)
        tables = [table for table in (design.links, design.measured) if table]
        for name, part in self._parts.items():
            measured = any(not np.isnan(getattr(table, name)).all() for table in tables)
            part.setVisible(measured or getattr(design, f"min_{name}") is not None)
        self.setVisible(not all(part.isHidden() for part in self._parts.values()))
