"""The sensor table, whose selection is synchronised with the canvas."""

from collections.abc import Callable

import numpy as np
from PySide6.QtCore import QAbstractItemModel, QEvent, QItemSelection, QItemSelectionModel, QObject, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import (
    QComboBox,
    QHeaderView,
    QLineEdit,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableView,
    QWidget,
)

from designer.model.attributes import list_choices
from designer.ui.panels.sensor_table.model import Index, SensorTableModel
from designer.ui.state.document import Document
from designer.ui.state.scene import Indices
from designer.ui.widgets.controls import configure_table
from designer.ui.widgets.line_edit import is_command

# A selection with more contiguous ranges than this is moved to the top, which reorders the table.
_MAX_RANGES = 300
_SAMPLE_TEXT = {
    "id": "0" * 8,
    "x": "-000.0000000",
    "y": "-000.0000000",
    "sink_rule": "forbidden",
    "z": "00.00",
    "planned_model": "Outdoor gateway",
    "installed_model": "Outdoor gateway",
}


class SensorTable(QTableView):
    def __init__(self, document: Document) -> None:
        super().__init__(showGrid=False)
        configure_table(self, "Sensors", padding=7)
        self.document = document
        self.sensors = SensorTableModel(document, self)
        self._is_syncing = False
        self.setModel(self.sensors)
        self.setItemDelegate(CellEditorDelegate(self._get_choices, self))
        self.setAlternatingRowColors(True)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        header = self.horizontalHeader()
        # With the table's selection model, the header would query every row's selection state.
        header.setSelectionModel(QItemSelectionModel(self.sensors, self))
        header.setSortIndicatorClearable(True)
        header.setStretchLastSection(True)
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self.setSortingEnabled(True)
        self.selectionModel().selectionChanged.connect(self._publish_selection)
        self.sensors.modelReset.connect(self._on_selection_changed)
        self.sensors.columns_changed.connect(self._resize_columns)
        document.selection_changed.connect(self._on_selection_changed)
        document.opened.connect(self._reset_state)
        self._reset_state()

    def _reset_state(self) -> None:
        self.sortByColumn(-1, Qt.SortOrder.AscendingOrder)
        self.scrollToTop()
        self._resize_columns()

    def _resize_columns(self) -> None:
        metrics, ids = self.fontMetrics(), self.document.design.sensors.id
        for column, attribute in enumerate(self.sensors.attributes):
            texts = [
                attribute.title,
                _SAMPLE_TEXT.get(attribute.name, ""),
                *(ids[:50] if column == 0 else ()),
            ]
            self.setColumnWidth(column, min(220, max(map(metrics.horizontalAdvance, texts)) + 22))

    def _get_choices(self, column: int) -> list[str]:
        return list_choices(self.document.design, self.sensors.attributes[column])

    def _get_selected_rows(self) -> Indices:
        spans = [
            self.sensors.order[span.top() : span.bottom() + 1]
            for span in self.selectionModel().selection().toList()
        ]
        return np.sort(np.concatenate(spans)) if spans else np.empty(0, np.intp)

    def _publish_selection(self) -> None:
        if not self._is_syncing:
            self.document.select(self._get_selected_rows())

    def _on_selection_changed(self) -> None:
        if self._is_syncing or np.array_equal(self._get_selected_rows(), self.document.selection):
            return
        self._is_syncing = True
        try:
            self._select_rows(self.document.selection)
        finally:
            self._is_syncing = False

    def _select_rows(self, rows: Indices) -> None:
        if len(self._find_row_ranges(rows)) > _MAX_RANGES:
            # Qt is slow with many separate ranges, and they are impractical to scroll through.
            self.sensors.move_to_top(rows)
        selection, model = QItemSelection(), self.sensors
        for first, stop in self._find_row_ranges(rows).tolist():
            selection.select(model.index(first, 0), model.index(stop - 1, model.columnCount() - 1))
        self.selectionModel().select(selection, QItemSelectionModel.SelectionFlag.ClearAndSelect)
        if not selection.isEmpty():
            current = model.index(selection.first().top(), max(0, self.columnAt(0)))
            self.selectionModel().setCurrentIndex(current, QItemSelectionModel.SelectionFlag.NoUpdate)

    def _find_row_ranges(self, rows: Indices) -> Indices:
        """Return the half-open range of table rows of each contiguous run of the sensors in `rows`."""
        chosen = np.isin(self.sensors.order, rows)
        return np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2)


class CellEditorDelegate(QStyledItemDelegate):
    """Creates a combo box for a column with choices, and a line edit for any other."""

    def __init__(self, get_choices: Callable[[int], list[str]], parent: QObject) -> None:
        super().__init__(parent)
        self._get_choices = get_choices

    def createEditor(self, parent: QWidget, option: QStyleOptionViewItem, index: Index) -> QWidget:
        choices = self._get_choices(index.column())
        if not choices:
            return QLineEdit(parent)
        choice = QComboBox(parent)
        choice.addItems(choices)
        choice.activated.connect(lambda: self.commitData.emit(choice))
        return choice

    def setModelData(self, editor: QWidget, model: QAbstractItemModel, index: Index) -> None:
        """Commit only a changed value, so that opening a cell does not copy it to the entire selection."""
        if isinstance(editor, QLineEdit) and editor.isModified():
            editor.setModified(False)
            model.setData(index, editor.text())
        elif isinstance(editor, QComboBox) and editor.currentText() != index.data():
            model.setData(index, editor.currentText())

    def eventFilter(self, editor: QObject, event: QEvent) -> bool:
        if (
            event.type() == QEvent.Type.ShortcutOverride
            and isinstance(event, QKeyEvent)
            and is_command(event)
        ):
            self.commitData.emit(editor)
        return super().eventFilter(editor, event)
