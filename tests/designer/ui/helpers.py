"""Drive the window with real mouse and key events. Positions are in metres on the canvas."""

import time
from dataclasses import replace

from PySide6.QtCore import QEvent, QEventLoop, QPointF, Qt, QTimer
from PySide6.QtGui import QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QFileDialog, QMessageBox, QWidget

from designer.model.design import Design, Sensors
from designer.ui.state.scene import Scene
from designer.ui.state.worker import Worker

LEFT = Qt.MouseButton.LeftButton
NO_MODIFIERS = Qt.KeyboardModifier.NoModifier


def create_chain(size=5, **columns):
    """Create sensors a, b, c... 10 m apart, each linked only to its neighbours."""
    ids = [chr(ord("a") + row) for row in range(size)]
    return Design(Sensors.from_columns(id=ids, x=[10.0 * row for row in range(size)], **columns), radius=12.0)


def open_design(window, design, **changes):
    window.document.open(Scene.from_design(replace(design, **changes)))
    wait_until_idle(window)


def process_events(milliseconds=2):
    """Run the event loop. Unlike QTest.qWait, this lets the workers have the GIL."""
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def wait_until(condition, timeout=120):
    """Process events until `condition` holds. `timeout` is long because the first solve may compile."""
    deadline = time.monotonic() + timeout
    while not condition():
        assert time.monotonic() < deadline, "timed out waiting for the condition"
        process_events()


def wait_until_idle(window):
    """Wait until no worker of `window` is busy."""
    QApplication.processEvents()
    wait_until(lambda: not any(worker.busy for worker in window.findChildren(Worker)))
    QApplication.processEvents()


def to_pixel(window, x, y):
    return QPointF(window.canvas.view.to_pixel(x, y)).toPoint()


def click(window, x, y, modifiers=NO_MODIFIERS, button=LEFT):
    window.canvas.setFocus()
    QTest.mouseMove(window.canvas, to_pixel(window, x, y))
    QTest.mouseClick(window.canvas, button, modifiers, to_pixel(window, x, y))


def drag(window, start, end, modifiers=NO_MODIFIERS, button=LEFT, release=True):
    first, last = to_pixel(window, *start), to_pixel(window, *end)
    window.canvas.setFocus()
    QTest.mouseMove(window.canvas, first)
    QTest.mousePress(window.canvas, button, modifiers, first)
    for step in range(1, 5):
        QTest.mouseMove(window.canvas, first + (last - first) * (step / 4))
    if release:
        QTest.mouseRelease(window.canvas, button, modifiers, last)


def press_keys(window, keys):
    """Press a combination such as "Ctrl+Z", wherever the focus is."""
    if QApplication.activeWindow() is not window:
        window.activateWindow()
        wait_until(window.isActiveWindow, timeout=10)
    combination = QKeySequence(keys)[0]
    QTest.keyClick(window.focusWidget() or window, combination.key(), combination.keyboardModifiers())


def find_editor(window, name):
    """Return the inspector's editor whose accessible name is `name`, after expanding the fields."""
    more_button = window.inspector.sensors.more_button
    if more_button.isVisible() and not more_button.isChecked():
        QTest.mouseClick(more_button, LEFT)
    (match,) = [each for each in window.inspector.findChildren(QWidget) if each.accessibleName() == name]
    return match


def type_into(field, text, enter=True):
    field.setFocus()
    field.selectAll()
    QTest.keyClick(field, Qt.Key.Key_Delete)
    QTest.keyClicks(field, text)
    if enter:
        QTest.keyClick(field, Qt.Key.Key_Return)


def mock_file_dialog(monkeypatch, path):
    """Make the native file dialogs, which tests cannot click in, return `path`."""
    for dialog in ("getOpenFileName", "getSaveFileName"):
        monkeypatch.setattr(QFileDialog, dialog, lambda *_, **__: (str(path), ""))


def reply_to_next_prompt(title):
    """Click the button `title` of the next message box. Return a list that receives the box's text."""
    prompts = []

    def poll_message_box():
        box = QApplication.activeModalWidget()
        if not isinstance(box, QMessageBox):
            return
        timer.stop()
        timer.deleteLater()
        prompts.append(box.text())
        buttons = [button for button in box.buttons() if button.text().replace("&", "") == title]
        if buttons:
            QTest.mouseClick(buttons[0], LEFT)
        else:
            box.reject()
            raise AssertionError(f"no button {title} in {box.text()!r}")

    timer = QTimer(QApplication.instance(), interval=1, objectName="prompt_reply")
    timer.timeout.connect(poll_message_box)
    timer.start()
    return prompts


def dismiss_message(window):
    """Close the message that the window shows, and return its text."""
    wait_until_idle(window)
    (box,) = [box for box in window.findChildren(QMessageBox) if box.isVisible()]
    text = box.text()
    assert box.textFormat() == Qt.TextFormat.PlainText
    box.accept()
    process_events()
    return text
