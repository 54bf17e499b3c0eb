"""The bill of materials and the unserved sensors. Clicking a line selects those devices or sensors."""

from functools import partial

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QGridLayout, QLabel, QWidget

from designer.model.edits import find_rows
from designer.planning.result import PlanResult
from designer.report.bill import BillItem, format_left_out, list_bill_items, list_phase_items
from designer.ui.canvas.viewport import Viewport
from designer.ui.panels.rule_violations import ClickableLabel
from designer.ui.widgets.controls import create_column, create_label, set_role


class BillWidget(QWidget):
    """`listing_requested` asks for the sensor table after the left-out sensors have been selected."""

    listing_requested = Signal()

    def __init__(self, canvas: Viewport) -> None:
        super().__init__()
        self._canvas, self._document = canvas, canvas.document
        self._items: list[BillItem] = []
        self.lines: list[tuple[ClickableLabel, QLabel]] = []
        self.left_out, self._grid = ClickableLabel("link"), QGridLayout()
        self.left_out.setToolTip("Click to select them, and list them in the table")
        self._grid.setVerticalSpacing(0)
        self._grid.setColumnStretch(0, 1)
        create_column(self, self._grid, self.left_out, gap=4)
        self.left_out.clicked.connect(self._list_left_out)
        self.hide()

    def show_result(self, result: PlanResult | None) -> None:
        design = result.design if result else None
        self._items = list_bill_items(design) if design is not None and design.has_equipment else []
        self._items += list_phase_items(result) if result else []
        while len(self.lines) < len(self._items):
            self._add_line()
        for index, (title, amount) in enumerate(self.lines):
            item = self._items[index] if index < len(self._items) else None
            for part in (title, amount):
                part.setVisible(item is not None)
            if item is not None:
                title.setText(item.title)
                amount.setText(item.amount)
                set_role(title, "link" if item.ids else "")
        self.left_out.setText(format_left_out(result.design, result.meets_requirement) if result else "")
        self.left_out.setVisible(bool(self.left_out.text()))
        self.setVisible(bool(self._items or self.left_out.text()))

    def _add_line(self) -> None:
        title, amount = ClickableLabel("link"), create_label()
        title.setToolTip("Click to select these devices")
        title.clicked.connect(partial(self._select_devices, len(self.lines)))
        amount.setAlignment(Qt.AlignmentFlag.AlignRight)
        amount.setWordWrap(False)
        for side, part in enumerate((title, amount)):
            self._grid.addWidget(part, len(self.lines), side)
        self.lines.append((title, amount))

    def _select_devices(self, index: int) -> None:
        if rows := find_rows(self._document.design, self._items[index].ids):
            self._document.select(rows)
            self._canvas.zoom_to_selection()

    def _list_left_out(self) -> None:
        sensors = self._document.design.sensors
        self._document.select(np.flatnonzero(sensors.left_out & sensors.enabled))
        self.listing_requested.emit()
        self._canvas.zoom_to_selection()
