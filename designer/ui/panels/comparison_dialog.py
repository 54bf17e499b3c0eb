"""Up to three scenarios side by side."""

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QImage, QPixmap
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QHeaderView,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from designer.analysis.scenarios import Scenario, build_comparison_table
from designer.ui.widgets.controls import configure_table

MAP_SIZE = 550, 440
"""The size at which a map is rendered. It is shown at `_MAP_SCALE`."""
_MAP_SCALE = 0.6


class ComparisonDialog(QDialog):
    """It is accepted when the user asks for an export."""

    def __init__(self, parent: QWidget, scenarios: Sequence[Scenario], maps: Sequence[QImage]) -> None:
        super().__init__(parent)
        self.setWindowTitle("Plans side by side")
        content = build_comparison_table(scenarios)
        self.table = table = QTableWidget(1 + len(content.rows), len(content.header))
        configure_table(table, "Plans side by side")
        table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        table.setHorizontalHeaderLabels(content.header)
        for column, image in enumerate(maps, 1):
            item, pixmap = QTableWidgetItem(), QPixmap.fromImage(image)
            pixmap.setDevicePixelRatio(image.devicePixelRatio() / _MAP_SCALE)
            item.setData(Qt.ItemDataRole.DecorationRole, pixmap)
            table.setItem(0, column, item)
        for row, cells in enumerate(content.rows, 1):
            for column, text in enumerate(cells):
                table.setItem(row, column, QTableWidgetItem(text))
        table.setRowHeight(0, round(_MAP_SCALE * MAP_SIZE[1]) + 6)
        table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        self.export_button = buttons.addButton("Export…", QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        layout = QVBoxLayout(self)
        layout.addWidget(table)
        layout.addWidget(buttons)
        size = table.horizontalHeader().length() + 50, table.verticalHeader().length() + 100
        available = self.screen().availableSize()
        self.resize(min(size[0], available.width() - 30), min(size[1], available.height() - 60))
