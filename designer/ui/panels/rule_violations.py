"""Rule violations as clickable messages."""

from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent
from PySide6.QtWidgets import QLabel, QWidget

from designer.model.edits import find_rows
from designer.report.rules import RuleViolation
from designer.ui.canvas.viewport import Viewport
from designer.ui.widgets.controls import create_column, set_role


class ViolationList(QWidget):
    """A click zooms to a violation's sensors, and with `selects_sensors` also selects them."""

    def __init__(self, canvas: Viewport, selects_sensors: bool = False) -> None:
        super().__init__()
        self._selects_sensors = selects_sensors
        self._canvas, self._violations = canvas, list[RuleViolation]()
        self.lines: list[ClickableLabel] = []
        self._column = create_column(self, gap=4)
        self.hide()

    def show_violations(self, violations: list[RuleViolation]) -> None:
        self._violations = violations
        while len(self.lines) < len(violations):
            line = ClickableLabel()
            line.clicked.connect(partial(self._zoom_to_violation, len(self.lines)))
            self._column.addWidget(line)
            self.lines.append(line)
        for index, line in enumerate(self.lines):
            line.setText(violations[index].message if index < len(violations) else "")
            line.setVisible(index < len(violations))
        self.setVisible(bool(violations))

    def _zoom_to_violation(self, index: int) -> None:
        document = self._canvas.document
        rows = find_rows(document.design, map(str, self._violations[index].sensors))
        if self._selects_sensors:
            document.select(rows)
        self._canvas.zoom_to_rows(rows)


class ClickableLabel(QLabel):
    """A label that emits `clicked` on a click, Space or Enter."""

    clicked = Signal()

    def __init__(self, role: str = "violation") -> None:
        super().__init__(wordWrap=True, textFormat=Qt.TextFormat.PlainText)
        self.setToolTip("Click to go to these sensors")
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        set_role(self, role)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self.clicked.emit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Space, Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.clicked.emit()
        else:
            super().keyPressEvent(event)
