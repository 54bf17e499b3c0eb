"""Find a sensor by its id, or sensors by a column's value."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLineEdit

from designer.model.attributes import find_matching_rows
from designer.model.quantities import format_count
from designer.ui.canvas.canvas import Canvas


class FindBox(QLineEdit):
    """Enter selects the sensor with the typed id, or all sensors that match the text."""

    status_message = Signal(str)

    def __init__(self, canvas: Canvas) -> None:
        super().__init__(placeholderText="Find sensor", clearButtonEnabled=True)
        self.setAccessibleName("Find sensor")
        self._canvas = canvas
        self.setToolTip(
            "Type an id, part of one, or a column's value such as street=Mill Lane, and press Enter (Ctrl+F)"
        )
        self.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * 20))
        self.returnPressed.connect(self._find_sensors)

    def start_search(self) -> None:
        self.setFocus()
        self.selectAll()

    def _find_sensors(self) -> None:
        document, text = self._canvas.document, self.text().strip()
        if not text:
            return
        rows = find_matching_rows(document.design, text)
        if not len(rows):
            self.status_message.emit(
                f"No sensor has {text}." if "=" in text else f'No sensor has an id like "{text}".'
            )
            return
        document.select(rows)
        self._canvas.zoom_to_rows(rows)
        self._canvas.setFocus()
        self.status_message.emit(f"Found {format_count(len(rows), 'sensor')}.")
