"""The first rows of a file, with a role selector above each column."""

from functools import partial
from html import escape

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor, QWheelEvent
from PySide6.QtWidgets import QAbstractItemView, QComboBox, QTableWidget, QTableWidgetItem

from designer.io import TablePreview
from designer.io.columns.headers import SENSOR_ROLES
from designer.ui.widgets.controls import configure_table
from designer.ui.widgets.theme import get_current_theme

_UNUSED = "(only kept)"
_TITLES = {"lat": "latitude", "lon": "longitude", "position": "both coordinates"}
_COORDINATE_ROLE_SETS = ({"x", "y"}, {"lat", "lon"}, {"position"})
# Each column has a combo box, so more than this would make the preview slow.
_MAX_COLUMNS = 120
_MAX_CELL_LENGTH = 200
_MAX_COLUMN_WIDTH = 170


class _RoleBox(QComboBox):
    def __init__(self, header: str) -> None:
        super().__init__()
        self.setAccessibleName(f"Meaning of column {header}")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMaxVisibleItems(len(SENSOR_ROLES) + 1)
        self.addItem(_UNUSED, "")
        for role in SENSOR_ROLES:
            self.addItem(_TITLES.get(role, role).replace("_", " "), role)

    def wheelEvent(self, event: QWheelEvent) -> None:
        """Ignore the wheel, so that scrolling the table does not change a role."""
        event.ignore()


class ColumnTable(QTableWidget):
    """`choices` holds the user's role overrides, in the form of `ReadOptions.columns`."""

    edited = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.choices: dict[str, str] = {}
        self.boxes: dict[int, _RoleBox] = {}
        self._table = TablePreview((), (), 0, {})
        self._roles: dict[int, str] = {}
        configure_table(self, "First rows of the file")
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionMode(QAbstractItemView.SelectionMode.NoSelection)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.horizontalHeader().setDefaultAlignment(
            Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
        )

    def show_table(self, table: TablePreview) -> None:
        previous, self._table = self._table, table
        column_by_header = {name: column for column, name in enumerate(table.headers)}
        meanings = {**table.columns, **self.choices}
        self._roles = {
            column_by_header[name]: role for role, name in meanings.items() if name in column_by_header
        }
        if (previous.headers, previous.rows) != (table.headers, table.rows):
            self._populate_table()
        theme = get_current_theme()
        for index, (column, box) in enumerate(self.boxes.items()):
            box.setCurrentIndex(box.findData(self._roles.get(column, "")))
            colour = QColor(theme.text if column in self._roles else theme.muted)
            for row in range(1, self.rowCount()):
                if item := self.item(row, index):
                    error = table.row_errors.get(row - 1, "") if column in self._roles else ""
                    item.setForeground(QColor(theme.bad) if error else colour)
                    item.setToolTip(f"<p>Left unplaced: {escape(error)}</p>" if error else "")

    def _populate_table(self) -> None:
        """Fill the table.

        Columns with a role come first, so that they are visible however wide the file is.
        """
        table = self._table
        columns = sorted(range(len(table.headers)), key=lambda column: column not in self._roles)[
            :_MAX_COLUMNS
        ]
        self.clear()
        self.setColumnCount(len(columns))
        self.setRowCount(len(table.rows) + 1)
        self.setHorizontalHeaderLabels([_to_single_line(table.headers[column]) for column in columns])
        self.boxes = {column: _RoleBox(table.headers[column]) for column in columns}
        for index, (column, box) in enumerate(self.boxes.items()):
            for row, cells in enumerate(table.rows, start=1):
                self.setItem(row, index, QTableWidgetItem(_to_single_line(cells[column])))
            box.activated.connect(partial(self._on_role_selected, column))
            self.setCellWidget(0, index, box)
            self.setRowHeight(0, box.sizeHint().height() + 2)
            content_width = (
                max(self.sizeHintForColumn(index), self.horizontalHeader().sectionSizeHint(index)) + 8
            )
            self.setColumnWidth(index, min(_MAX_COLUMN_WIDTH, content_width))

    def _on_role_selected(self, column: int, index: int) -> None:
        role, old_role = self.boxes[column].itemData(index), self._roles.get(column)
        if old_role:
            self.choices[old_role] = ""
        if any(role in role_set for role_set in _COORDINATE_ROLE_SETS):
            conflicting_roles = {
                other_role
                for role_set in _COORDINATE_ROLE_SETS
                if role not in role_set
                for other_role in role_set
            }
            self.choices = {
                chosen_role: header
                for chosen_role, header in self.choices.items()
                if chosen_role not in conflicting_roles
            }
        if role:
            self.choices[role] = self._table.headers[column]
        self.show_table(self._table)
        self.edited.emit()


def _to_single_line(text: str) -> str:
    return " ".join(text[:_MAX_CELL_LENGTH].split())
