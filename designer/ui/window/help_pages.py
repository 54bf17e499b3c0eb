"""The Help menu's two dialogs."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QMenu,
    QMenuBar,
    QMessageBox,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)

from designer import __version__
from designer.ui.widgets.controls import create_column, create_message_box, set_accessible_name

_CANVAS_SHORTCUTS = (
    ("Zoom", "Wheel"),
    ("Pan", "Right or middle drag, or Space and drag"),
    ("Add to the selection", "Shift and click or drag"),
    ("Nudge the selection, or pan", "Arrow keys"),
    ("Nudge by a whole grid step", "Shift+Arrow keys"),
    ("Cancel, or clear the selection", "Esc"),
)


def show_shortcuts(bar: QMenuBar) -> None:
    """List the shortcuts by reading them from the menus, so that the list cannot become outdated."""
    dialog = QDialog(bar.window())
    dialog.setWindowTitle("Keys and mouse")
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    tree = set_accessible_name(QTreeWidget(columnCount=2), "Keys and mouse")
    tree.setHeaderHidden(True)
    groups = {"Canvas": list(_CANVAS_SHORTCUTS)}
    for menu in bar.findChildren(QMenu):
        groups[menu.menuAction().iconText()] = [
            (_get_action_title(each), each.shortcut().toString(QKeySequence.SequenceFormat.NativeText))
            for each in menu.actions()
            if not each.shortcut().isEmpty()
        ]
    bold = tree.font()
    bold.setBold(True)
    for title, entries in groups.items():
        if entries:
            group = QTreeWidgetItem(tree, [title])
            group.setFont(0, bold)
            group.addChildren([QTreeWidgetItem(list(entry)) for entry in entries])
    tree.expandAll()
    tree.resizeColumnToContents(0)
    buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
    buttons.rejected.connect(dialog.reject)
    create_column(dialog, tree, buttons, margin=11)
    dialog.resize(600, 560)
    dialog.show()


def _get_action_title(command: QAction) -> str:
    """Return the title of `command`, without the step name that Undo and Redo append."""
    first = command.iconText().partition(" ")[0]
    return first if first in ("Undo", "Redo") else command.iconText()


def show_about(window: QWidget) -> None:
    text = (
        f"Sinkplan {__version__}\n\n"
        "Designs wireless sensor networks that withstand attack.\n\n"
        "Persistence is the least effort that an attack takes for each unit of importance cut off from the "
        "sinks. The model is that of Buttyán, Laszka and Szeszlér."
    )
    box = create_message_box(window, QMessageBox.Icon.NoIcon, "About Sinkplan", text)
    box.setIconPixmap(window.windowIcon().pixmap(64))
    box.open()
