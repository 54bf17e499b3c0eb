"""Drive menus, dialogs and fields with real events."""

from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from tests.designer.ui.helpers import wait_until_idle


def choose_menu(window, title, item):
    menu = window.get_menu(title)
    [action] = [action for action in menu.actions() if action.text().replace("&", "").startswith(item)]
    menu.popup(window.mapToGlobal(window.rect().center()))
    QTest.mouseClick(menu, Qt.MouseButton.LeftButton, pos=menu.actionGeometry(action).center())
    assert not menu.isVisible(), f"{item} is disabled"


def find_dialog(window, dialog_class):
    """Return the only visible dialog of `dialog_class`."""
    wait_until_idle(window)
    [dialog] = [dialog for dialog in window.findChildren(dialog_class) if dialog.isVisible()]
    return dialog


def click_button(button):
    assert button.isVisible()

    QTest.mouseClick(button, Qt.MouseButton.LeftButton, pos=QPoint(8, button.height() // 2))


def select_item(box, text):
    """Step through a combo box with the arrow keys, in its open list."""
    index = box.findText(text)
    assert index >= 0
    box.showPopup()
    QTest.keyClick(box.view(), Qt.Key.Key_Home)
    for _ in range(index):
        QTest.keyClick(box.view(), Qt.Key.Key_Down)
    QTest.keyClick(box.view(), Qt.Key.Key_Return)


def press_enter(widget):
    QTest.keyClick(widget, Qt.Key.Key_Return)


def capture_canvas(window):
    """Return the canvas's image, once the jobs that painting starts have finished."""
    window.canvas.repaint()
    wait_until_idle(window)
    return window.canvas.grab().toImage()
