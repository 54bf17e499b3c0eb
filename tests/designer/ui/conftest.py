"""A window for each test, which must leave no thread, widget or unread message behind."""

import threading

import pytest
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication, QMenu, QMessageBox

from designer.ui.window.main_window import MainWindow
from tests.designer.ui.helpers import process_events, wait_until


@pytest.fixture
def new_window(qtbot, tmp_path):
    """Open windows that share a settings directory. qtbot fails the test on an error in any Qt callback."""
    threads, widgets, windows = set(threading.enumerate()), _get_top_level_widgets(), []

    def open_window(directory=tmp_path / "settings"):
        windows.append(window := MainWindow(directory))
        if not window.settings.contains("geometry"):
            window.resize(1366, 740)
        window.show()
        window.activateWindow()
        wait_until(window.isActiveWindow, timeout=10)
        return window

    yield open_window
    unread = [box.text() for window in windows for box in window.findChildren(QMessageBox) if box.isVisible()]
    pending_replies = [
        timer for timer in QApplication.instance().findChildren(QTimer, "prompt_reply") if timer.isActive()
    ]
    for timer in pending_replies:
        timer.stop()
    for window in windows:
        window.canvas.tool.cancel()
        window.document.undo_stack.setClean()
        window.close()
        window.deleteLater()
    QApplication.clipboard().clear()
    process_events()
    assert not unread, "the window showed a message that the test did not expect"
    assert not pending_replies, "the window never showed the expected prompt"
    assert {thread for thread in threading.enumerate() if not thread.daemon} <= threads, "a thread leaked"
    assert _get_top_level_widgets() <= widgets, "a widget leaked"


@pytest.fixture
def window(new_window):
    return new_window()


def _get_top_level_widgets():
    """Return the parentless widgets, except pyqtgraph's hidden menus and Qt's last tooltip."""
    return {
        widget
        for widget in QApplication.topLevelWidgets()
        if widget.parent() is None and not isinstance(widget, QMenu) and not widget.inherits("QTipLabel")
    }
