"""A line edit that applies its text to the design, or shows a validation error beside it."""

from collections.abc import Callable

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import QLabel, QLineEdit, QWidget

from designer.model.errors import InputError
from designer.ui.widgets.controls import create_label, format_error, set_role

_CONTROL_COMMANDS = (Qt.Key.Key_S, Qt.Key.Key_E, Qt.Key.Key_O, Qt.Key.Key_N, Qt.Key.Key_Q)


def is_command(event: QKeyEvent) -> bool:
    """Return whether `event` runs, saves or closes the design, so that typed text must be committed first."""
    with_control = bool(event.modifiers() & Qt.KeyboardModifier.ControlModifier)
    return Qt.Key.Key_F1 <= event.key() <= Qt.Key.Key_F12 or (
        with_control and event.key() in _CONTROL_COMMANDS
    )


def create_error_label() -> QLabel:
    """Create a label for validation errors, hidden while there are none."""
    widget = create_label(role="error")
    widget.hide()
    return widget


def find_input_error(window: QWidget) -> str:
    """Focus the first visible field with invalid text and return its error, or return an empty string."""
    for field in window.findChildren(ValidatedLineEdit):
        if field.isVisible() and field.property("role") == "error":
            field.setFocus()
            return field.errors.text()
    return ""


class ValidatedLineEdit(QLineEdit):
    """`apply` is called on Enter, on leaving, and before a shortcut runs. It may raise `InputError`."""

    def __init__(self, name: str, apply: Callable[[str], object], errors: QLabel) -> None:
        super().__init__()
        self._apply, self.errors, self._value = apply, errors, ""
        self.setAccessibleName(name)
        self.editingFinished.connect(self._commit_text)

    def show_value(self, text: str) -> None:
        """Show the design's value. Text that is being typed is kept while that value is unchanged."""
        if text != self._value or not (self.isModified() and self.hasFocus()):
            self._value = text
            self._revert_text()

    def event(self, event: QEvent) -> bool:
        if event.type() != QEvent.Type.ShortcutOverride or not isinstance(event, QKeyEvent):
            return super().event(event)
        keys = QKeySequence.StandardKey
        if not self.isModified() and (event.matches(keys.Undo) or event.matches(keys.Redo)):
            event.ignore()
            return True
        super().event(event)
        if event.key() == Qt.Key.Key_Escape and self.isModified():
            self._revert_text()
            event.accept()
        elif is_command(event):
            # F6 straight after typing must use what was typed, or not run at all.
            event.setAccepted(not self._commit_text())
        return True

    def _commit_text(self) -> bool:
        if not self.isModified():
            return True
        self.setModified(False)
        try:
            self._apply(self.text().strip())
        except InputError as error:
            self.setModified(True)
            self.errors.setText(format_error(error))
            self.errors.show()
            set_role(self, "error")
            return False
        self._revert_text()
        return True

    def _revert_text(self) -> None:
        if self.text() != self._value:
            self.setText(self._value)
            self.setCursorPosition(0)
        self.setModified(False)
        if self.property("role") == "error":
            set_role(self, "")
            self.errors.hide()
