"""The table of each sink's load and longest route, and of each repeater's relayed sensors."""

from typing import Any

import numpy as np
from PySide6.QtCore import QAbstractTableModel, QModelIndex, QObject, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QShowEvent
from PySide6.QtWidgets import QTableView

from designer.model.design import NO_DEVICE
from designer.model.ordering import sort_naturally
from designer.model.quantities import format_number
from designer.planning.areas import ServiceAreas
from designer.planning.devices import get_device
from designer.ui.canvas.viewport import Viewport
from designer.ui.panels.sensor_table.model import Index, Role
from designer.ui.state.scene import Indices
from designer.ui.widgets.controls import configure_table
from designer.ui.widgets.theme import get_current_theme

_HEADER = ("Sink", "Sensors served", "Capacity", "Longest route, hops", "Cost", "Model", "Sensors heard")
_MODEL = _HEADER.index("Model")
_EMPTY_HINT = "Once there are sinks and a result, each sink is listed here with its load."
_ROOT = QModelIndex()


class SinksTable(QTableView):
    """Selecting a sink zooms to its service area."""

    def __init__(self, canvas: Viewport) -> None:
        super().__init__(showGrid=False)
        self.setAlternatingRowColors(True)
        configure_table(self, "Sinks", padding=7)
        self._canvas, self._document, self.sinks = canvas, canvas.document, _SinkTableModel(self)
        self.setModel(self.sinks)
        self.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        self.horizontalHeader().setDefaultSectionSize(self.fontMetrics().horizontalAdvance("0" * 19))
        self.horizontalHeader().setDefaultAlignment(
            Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
        )
        self.horizontalHeader().setStretchLastSection(True)
        self.horizontalHeader().moveSection(_HEADER.index("Sensors heard"), 2)
        self.horizontalHeader().moveSection(self.horizontalHeader().visualIndex(_MODEL), 1)
        self.setColumnHidden(_MODEL, True)
        self.horizontalHeader().setSortIndicator(1, Qt.SortOrder.DescendingOrder)
        self.setSortingEnabled(True)
        self.selectionModel().selectionChanged.connect(self._zoom_to_area)
        self._document.result_changed.connect(self._update_widgets)
        self._document.selection_changed.connect(self._on_selection_changed)

    def showEvent(self, event: QShowEvent) -> None:
        self._update_widgets()

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if not len(self.sinks.rows):
            with QPainter(self.viewport()) as painter:
                painter.setPen(QColor(get_current_theme().muted))
                painter.drawText(self.viewport().rect(), Qt.AlignmentFlag.AlignCenter, _EMPTY_HINT)

    def _update_widgets(self) -> None:
        if self.isVisible() and self._document.areas is not self.sinks.areas:
            self.sinks.areas = self._document.areas
            header = self.horizontalHeader()
            self.setColumnHidden(_MODEL, not self._document.design.catalogue)
            self.sinks.sort(header.sortIndicatorSection(), header.sortIndicatorOrder())

    def _get_selected_rows(self) -> list[int]:
        return [int(self.sinks.rows[index.row()]) for index in self.selectionModel().selectedRows()]

    def _zoom_to_area(self) -> None:
        if self.sinks.areas is not None and (selected := self._get_selected_rows()):
            self._document.show_floor_of(selected)
            self._canvas.zoom_to_rows(
                np.append(self.sinks.areas.get_connected_sensors(selected[0]), selected)
            )
            self._document.select(selected)

    def _on_selection_changed(self) -> None:
        if self._get_selected_rows() != self._document.selection.tolist():
            self.clearSelection()


class _SinkTableModel(QAbstractTableModel):
    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.areas: ServiceAreas | None = None
        self.rows: Indices = np.empty(0, np.intp)

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.rows)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return len(_HEADER)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        return (
            _HEADER[section] if (orientation, role) == (Qt.Orientation.Horizontal, Role.DisplayRole) else None
        )

    def data(self, index: Index, role: int = Role.DisplayRole) -> Any:
        if self.areas is None:
            return None
        row, column = int(self.rows[index.row()]), index.column()
        if (role, column) == (Role.DecorationRole, 0):
            theme = get_current_theme()
            return QColor(
                theme.repeater
                if self.areas.design.roles.repeater[row]
                else theme.areas[self.areas.colours[row]]
            )
        if role != Role.DisplayRole:
            return None
        value = _get_cells(self.areas, row)[column]
        if isinstance(value, str):
            return value
        if np.isnan(value):
            return "–"
        return "no limit" if value == np.inf else format_number(value, 6)

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        self.beginResetModel()
        self.rows = self.rows[:0]
        if self.areas is not None:
            rows = np.flatnonzero(self.areas.design.roles.model != NO_DEVICE)
            values = [_get_cells(self.areas, row)[column] for row in rows.tolist()]
            ascending = sort_naturally(values) if column in (0, _MODEL) else np.argsort(values, kind="stable")
            self.rows = rows[ascending if order == Qt.SortOrder.AscendingOrder else ascending[::-1]]
        self.endResetModel()


def _get_cells(areas: ServiceAreas, row: int) -> tuple[Any, ...]:
    device = get_device(areas.design, row)
    model = device.model if device.new else f"{device.model}, installed"
    if device.role == "repeater":
        return (
            device.key,
            len(areas.get_relayed_sensors(row)),
            np.nan,
            np.nan,
            float(device.cost),
            model,
            int(areas.in_degree[row]),
        )
    capacity = areas.get_capacity(row)
    limit = np.inf if capacity is None else capacity
    return (
        device.key,
        int(areas.load[row]),
        limit,
        int(areas.max_hops[row]),
        float(device.cost),
        model,
        int(areas.in_degree[row]),
    )
