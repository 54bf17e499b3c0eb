"""The table view of an analysis result."""

from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QObject, QPersistentModelIndex, Qt
from PySide6.QtWidgets import QTableView

from designer.analysis.result import DataTable, format_table_cell
from designer.ui.widgets.controls import configure_table, format_tooltip

_Index = QModelIndex | QPersistentModelIndex
_ROOT = QModelIndex()
_MAX_COLUMN_WIDTH = 160


class ResultTable(QTableView):
    def __init__(self, table: DataTable) -> None:
        super().__init__()
        configure_table(self, "Details of the answer")
        self.setModel(_ResultTableModel(table, self))
        self.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        header = self.horizontalHeader()
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        header.setResizeContentsPrecision(50)
        self.resizeColumnsToContents()
        for column in range(len(table.header)):
            self.setColumnWidth(column, min(self.columnWidth(column), _MAX_COLUMN_WIDTH))
        self.setColumnWidth(len(table.header) - 1, header.minimumSectionSize())
        header.setStretchLastSection(True)


class _ResultTableModel(QAbstractTableModel):
    def __init__(self, table: DataTable, parent: QObject) -> None:
        super().__init__(parent)
        self._table = table

    def rowCount(self, parent: _Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self._table.rows)

    def columnCount(self, parent: _Index = _ROOT) -> int:
        return len(self._table.header)

    def data(self, index: _Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role not in (Qt.ItemDataRole.DisplayRole, Qt.ItemDataRole.ToolTipRole):
            return None
        text = format_table_cell(self._table.rows[index.row()][index.column()])
        return text if role == Qt.ItemDataRole.DisplayRole else format_tooltip(text)

    def headerData(
        self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole
    ) -> Any:
        shown = role == Qt.ItemDataRole.DisplayRole and orientation == Qt.Orientation.Horizontal
        if not shown:
            return None
        name = self._table.header[section]
        return name if name in ("x", "y", "z") else name.replace("_", " ").capitalize()
