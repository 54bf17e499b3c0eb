"""The solver's log message while a call waits for compilation."""

import logging

from PySide6.QtCore import QObject, Signal


class SolverNotice(QObject):
    """`text` is empty while no call is waiting."""

    changed = Signal()
    _record_received = Signal(bool, str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.text, self._wait_count = "", 0
        self._record_received.connect(self._on_record)
        log, handler = logging.getLogger("solver"), _NoticeHandler(self)
        log.setLevel(logging.INFO)
        log.addHandler(handler)
        self.destroyed.connect(lambda: log.removeHandler(handler))

    def _on_record(self, waits: bool, text: str) -> None:
        self._wait_count = max(0, self._wait_count + (1 if waits else -1))
        if waits:
            self.text = text
        elif not self._wait_count:
            self.text = ""
        self.changed.emit()


class _NoticeHandler(logging.Handler):
    """Forwards records from worker threads. A record's `waits` attribute marks the start or end of a wait."""

    def __init__(self, notice: SolverNotice) -> None:
        super().__init__()
        self._notice = notice

    def emit(self, record: logging.LogRecord) -> None:
        self._notice._record_received.emit(
            getattr(record, "waits", record.levelno >= logging.WARNING), record.getMessage()
        )
