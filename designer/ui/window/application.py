"""Starting and ending the application."""

import ctypes
import gc
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from platformdirs import user_config_path
from PySide6.QtCore import QEvent, Qt, QTimer, QtMsgType, Signal, qInstallMessageHandler
from PySide6.QtGui import QFileOpenEvent
from PySide6.QtWidgets import QApplication, QWidget

from designer.desktop.libraries import format_qt_failure
from designer.ui.window.error_dialog import ExceptionReporter
from designer.ui.window.main_window import MainWindow


class Application(QApplication):
    """macOS names the file to open in an event, which may come before there is a window."""

    file_requested = Signal(Path)
    file: Path | None = None

    def __init__(self) -> None:
        if sys.platform == "win32":
            # Without an id of its own, the taskbar shows Python's icon.
            ctypes.windll.shell32.SetCurrentProcessExplicitAppUserModelID("Sinkplan")
        QApplication.setApplicationName("Sinkplan")
        QApplication.setDesktopFileName("sinkplan")
        with _report_fatal_qt_errors():
            super().__init__(["sinkplan"])

    def event(self, event: QEvent) -> bool:
        if not isinstance(event, QFileOpenEvent) or not event.file():
            return super().event(event)
        self.file = Path(event.file())
        self.file_requested.emit(self.file)
        return True


def launch(path: Path | None = None) -> int:
    """Open the window, with a file if one is given, and return the exit status once it closes."""
    application = Application()
    window = MainWindow(user_config_path("sinkplan", appauthor=False))

    def open_initial_design() -> None:
        window.open_initial_design(path or application.file)
        application.file_requested.connect(window.files.open, Qt.ConnectionType.QueuedConnection)

    QApplication.setWindowIcon(window.windowIcon())
    sys.excepthook = ExceptionReporter(window.autosave, window.dialogs)
    configure_interpreter()
    _close_on_interrupt(window)
    window.show()
    window.live.warm_up()
    QTimer.singleShot(0, window, open_initial_design)
    return application.exec()


@contextmanager
def _report_fatal_qt_errors() -> Iterator[None]:
    """Print the cause if Qt aborts, as it does without an exception when there is no display."""
    messages: list[str] = []

    def on_message(kind: QtMsgType, _: object, text: str) -> None:
        messages.append(text)
        if kind == QtMsgType.QtFatalMsg:
            print(f"Error: {format_qt_failure(messages[0])}", file=sys.stderr, flush=True)
            os._exit(2)

    qInstallMessageHandler(on_message)
    yield
    qInstallMessageHandler(None)


def configure_interpreter() -> None:
    """Tune the GIL switch interval and the garbage collector, so that they do not stall the window."""
    # A frame gives up the GIL hundreds of times, and by default waits 5 ms for a busy worker each time.
    sys.setswitchinterval(0.0001)
    # A full collection would otherwise walk through every object of every library.
    gc.freeze()


def _close_on_interrupt(window: QWidget) -> None:
    """Close on Ctrl-C in the terminal. Python sees a signal only while it runs, hence the timer."""
    signal.signal(signal.SIGINT, lambda *_: QTimer.singleShot(0, window, window.close))
    heartbeat = QTimer(window, interval=250)
    heartbeat.timeout.connect(lambda: None)
    heartbeat.start()
