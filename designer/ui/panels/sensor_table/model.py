"""The table model of the sensors. It copies nothing, so its size does not affect the time to open."""

from typing import Any

import numpy as np
from PySide6.QtCore import QAbstractTableModel, QModelIndex, QObject, QPersistentModelIndex, Qt, Signal

from designer.model import attributes
from designer.model.errors import InputError
from designer.model.ordering import sort_naturally
from designer.ui.state import actions
from designer.ui.state.document import Document
from designer.ui.state.scene import Indices
from designer.ui.state.worker import Worker
from solver.fields import Flag, Number, Text

Index = QModelIndex | QPersistentModelIndex
Role = Qt.ItemDataRole

_MAX_SYNCHRONOUS_SORT = 10_000  # More would stall the window, so a worker sorts them.
_ROOT = QModelIndex()
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_SELECTABLE = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
_EDITABLE = _SELECTABLE | Qt.ItemFlag.ItemIsEditable
_CHECKABLE = _SELECTABLE | Qt.ItemFlag.ItemIsUserCheckable
# Looking a member up in one of Qt's enums is slow, and `data` is called for every role of every cell.
_TEXT = (int(Role.DisplayRole), int(Role.EditRole))
_CHECK, _ALIGNMENT = int(Role.CheckStateRole), int(Role.TextAlignmentRole)


class SensorTableModel(QAbstractTableModel):
    """`order` maps table rows to sensor rows. An edit keeps the order, so that no row jumps."""

    rejected = Signal(object)
    columns_changed = Signal()

    def __init__(self, document: Document, parent: QObject) -> None:
        super().__init__(parent)
        self.document = document
        self.attributes = attributes.list_attributes(document.design)
        self.order: Indices = np.empty(0, np.intp)
        self._sensors = document.design.sensors
        self._sorting = (-1, Qt.SortOrder.AscendingOrder)
        self._sorter = Worker(self)
        document.changed.connect(self._on_design_changed)

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.order)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.attributes)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        if orientation != Qt.Orientation.Horizontal or section >= len(self.attributes):
            return None
        attribute = self.attributes[section]
        value_by_role: dict[int, Any] = {
            Role.DisplayRole: attribute.title,
            Role.ToolTipRole: attribute.help_text,
            _ALIGNMENT: _RIGHT if isinstance(attribute.kind, Number) else _LEFT,
        }
        return value_by_role.get(role)

    def flags(self, index: Index) -> Qt.ItemFlag:
        return _CHECKABLE if isinstance(self.attributes[index.column()].kind, Flag) else _EDITABLE

    def data(self, index: Index, role: int = Role.DisplayRole) -> Any:
        if role not in (*_TEXT, _CHECK, _ALIGNMENT):
            return None
        attribute = self.attributes[index.column()]
        if role == _ALIGNMENT:
            return _RIGHT if isinstance(attribute.kind, Number) else _LEFT
        if isinstance(attribute.kind, Flag) != (role == _CHECK):
            return None
        value = getattr(self._sensors, attribute.name)[self.order[index.row()]]
        if role == _CHECK:
            return Qt.CheckState.Checked if value else Qt.CheckState.Unchecked
        return attribute.format_value(value) if role == Role.EditRole else attribute.format_short(value)

    def setData(self, index: Index, value: Any, role: int = Role.EditRole) -> bool:
        """Set an attribute.

        In a selected row, a property (not an id or coordinate) is set on the selection.
        """
        attribute, row = self.attributes[index.column()], self.order[index.row()]
        applies_to_selection = attribute in attributes.PROPERTIES and row in self.document.selection
        if role == _CHECK:
            value = Qt.CheckState(value) == Qt.CheckState.Checked
        try:
            actions.set_attribute(
                self.document, self.document.selection if applies_to_selection else [row], attribute, value
            )
        except InputError as error:
            self.rejected.emit(error)
            return False
        return True

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        self._sorting = (column, order)
        self._sort_rows()

    def move_to_top(self, rows: Indices) -> None:
        """Move the sensors in `rows` to the top of the table."""
        self._set_order(self.order[np.argsort(~np.isin(self.order, rows), kind="stable")])

    def _on_design_changed(self) -> None:
        design = self.document.design
        if self.document.previewing:
            return
        if attributes.list_attributes(design) != self.attributes:
            self._reset_state()
            self.columns_changed.emit()
        elif len(design.sensors) != len(self.order):
            self._reset_state()
        elif design.sensors is not self._sensors:
            self._sensors = design.sensors
            self.dataChanged.emit(self.index(0, 0), self.index(len(self.order) - 1, len(self.attributes) - 1))

    def _reset_state(self) -> None:
        self.beginResetModel()
        design = self.document.committed
        self._sensors, self.attributes = design.sensors, attributes.list_attributes(design)
        self.order = np.arange(len(design.sensors))
        self.endResetModel()
        self._sort_rows()

    def _sort_rows(self) -> None:
        self._sorter.cancel()
        column, direction = self._sorting
        if not 0 <= column < len(self.attributes):
            self._set_order(np.arange(len(self.order)))
            return
        attribute, step = self.attributes[column], 1 if direction == Qt.SortOrder.AscendingOrder else -1
        values = getattr(self._sensors, attribute.name)

        def compute_order() -> Indices:
            if isinstance(attribute.kind, Text):
                return sort_naturally(name or "" for name in values)[::step]
            ascending: Indices = values.argsort(kind="stable")
            return ascending[::step]

        if len(values) <= _MAX_SYNCHRONOUS_SORT:
            self._set_order(compute_order())
        else:
            self._sorter.submit(lambda _: compute_order(), self._set_order)

    def _set_order(self, order: Indices) -> None:
        if not np.array_equal(order, self.order):
            self.beginResetModel()
            self.order = order
            self.endResetModel()
