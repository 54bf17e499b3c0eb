"""Small widgets and helpers that keep the window consistent, and keep the user's text plain."""

import html
from collections.abc import Callable

from PySide6.QtCore import QObject, Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import (
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QMenu,
    QMessageBox,
    QProgressBar,
    QPushButton,
    QScrollArea,
    QTableView,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from designer.model.errors import InputError

Keys = str | QKeySequence.StandardKey


def set_accessible_name[Widget: QWidget](widget: Widget, name: str, tooltip: str = "") -> Widget:
    """Set the accessible `name` and the `tooltip` of `widget`, and return it."""
    widget.setAccessibleName(name)
    widget.setToolTip(tooltip)
    return widget


def create_label(text: str = "", role: str = "") -> QLabel:
    """Create a wrapping plain-text label. `role` is `heading`, `hint`, `error` or `figure`."""
    widget = QLabel()
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setWordWrap(True)
    widget.setProperty("role", role)
    widget.setText(text)
    return widget


def set_role(widget: QWidget, role: str) -> None:
    """Change which rule of the style sheet a widget follows."""
    if widget.property("role") != role:
        widget.setProperty("role", role)
        widget.style().unpolish(widget)
        widget.style().polish(widget)


def format_tooltip(text: str) -> str:
    """Escape `text` as markup, since Qt otherwise guesses whether a tooltip is markup."""
    return f"<p style='white-space:pre-wrap'>{html.escape(text)}</p>"


def escape_mnemonics(text: str) -> str:
    """Keep an ampersand from turning into a mnemonic."""
    return text.replace("&", "&&")


def create_action(parent: QObject, text: str, slot: Callable[[], object], *keys: Keys) -> QAction:
    action = QAction(text, parent)
    action.triggered.connect(lambda: slot())
    bindings = [
        binding
        for key in keys
        for binding in ([QKeySequence(key)] if isinstance(key, str) else QKeySequence.keyBindings(key))
    ]
    # A binding that is listed twice is ambiguous to Qt, and then does nothing.
    action.setShortcuts(list({binding.toString(): binding for binding in bindings}.values()))
    return action


def create_message_box(parent: QWidget | None, icon: QMessageBox.Icon, title: str, text: str) -> QMessageBox:
    """Create a plain-text message box that deletes itself when closed."""
    box = QMessageBox(icon, title, "", parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(text)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    return box


def format_error(error: Exception | str) -> str:
    """Capitalise and punctuate `error`. A leading file name keeps its case."""
    text = str(error)
    if not (isinstance(error, InputError) and error.file):
        text = text[:1].upper() + text[1:]
    return text if text.endswith((".", "?")) else f"{text}."


def create_form_layout(parent: QWidget) -> QFormLayout:
    """Create a form layout without margins, whose fields take the remaining width."""
    form = QFormLayout(parent)
    form.setContentsMargins(0, 0, 0, 0)
    form.setVerticalSpacing(5)
    form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    return form


def create_row(*items: QWidget, stretch: int | None = 0) -> QHBoxLayout:
    """Lay out `items` horizontally.

    The one at index `stretch` takes the extra width, or all do if it is None.
    """
    layout = QHBoxLayout()
    for index, item in enumerate(items):
        layout.addWidget(item, int(index == stretch))
    return layout


def create_column(
    parent: QWidget, *items: QWidget | QLayout | int, margin: int = 0, gap: int = -1
) -> QVBoxLayout:
    """Lay out `items` vertically in `parent`. An integer is a spacing in pixels."""
    layout = QVBoxLayout(parent)
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(gap)
    for item in items:
        if isinstance(item, QWidget):
            layout.addWidget(item)
        elif isinstance(item, int):
            layout.addSpacing(item)
        else:
            layout.addLayout(item)
    return layout


def create_scroll_area(content: QWidget) -> QScrollArea:
    """Wrap `content` in an area that scrolls vertically when needed."""
    area = QScrollArea(widgetResizable=True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setWidget(content)
    return area


def create_expander(title: str, tooltip: str, content: QWidget) -> QToolButton:
    """Create a button that toggles the visibility of `content`, which starts hidden."""
    button = create_link_button(f"{title} ▸", tooltip)
    button.setCheckable(True)
    button.toggled.connect(content.setVisible)
    button.toggled.connect(lambda shown: button.setText(f"{title} {'▾' if shown else '▸'}"))
    content.hide()
    return button


def configure_table(table: QTableView, name: str, padding: int = 6) -> None:
    """Give `table` single-line rows, row selection and no row numbers. Tab moves the focus out of it."""
    table.setAccessibleName(name)
    table.setWordWrap(False)
    table.setTabKeyNavigation(False)
    table.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
    table.verticalHeader().hide()
    table.verticalHeader().setDefaultSectionSize(table.fontMetrics().height() + padding)
    table.horizontalHeader().setHighlightSections(False)


def create_link_button(text: str, tooltip: str) -> QToolButton:
    """Create a button styled as a link, for secondary actions."""
    button = QToolButton()
    button.setText(text)
    button.setToolTip(tooltip)
    button.setProperty("role", "quiet")
    button.setCursor(Qt.CursorShape.PointingHandCursor)
    return button


def create_action_button(command: QAction) -> QPushButton:
    """Create a button that triggers `command` and mirrors its enabled state."""
    button, key = QPushButton(command.iconText()), command.shortcut().toString()
    button.setToolTip(f"{command.statusTip()} ({key})" if key else command.statusTip())
    button.clicked.connect(command.trigger)
    command.enabledChanged.connect(button.setEnabled)
    return button


def create_busy_bar(name: str) -> QProgressBar:
    bar = set_accessible_name(QProgressBar(maximum=0, textVisible=False), name)
    bar.setProperty("role", "busy")
    return bar


def create_context_menu(parent: QWidget) -> QMenu:
    """Create a context menu that deletes itself when closed."""
    menu = QMenu(parent)
    menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    return menu
