"""A form generated from field declarations."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

from PySide6.QtWidgets import QCheckBox, QComboBox, QWidget

from designer.model import parsing
from designer.ui.widgets.controls import create_form_layout, set_accessible_name
from designer.ui.widgets.line_edit import ValidatedLineEdit, create_error_label
from solver import fields


class SchemaForm(QWidget):
    """Calls `apply` with each new value as a keyword argument. An empty box means the default."""

    def __init__(self, declarations: Iterable[fields.Field], apply: Callable[..., object]) -> None:
        super().__init__()
        self._declarations, self._apply = tuple(declarations), apply
        self.errors = create_error_label()
        self.editors: dict[str, QWidget] = {}
        form = self._form = create_form_layout(self)
        form.setVerticalSpacing(3)
        for declaration in self._declarations:
            editor = set_accessible_name(
                self._create_editor(declaration), declaration.title, declaration.help_text
            )
            self.editors[declaration.name] = editor
            if isinstance(editor, QCheckBox):
                form.addRow(editor)
            else:
                form.addRow(declaration.title, editor)
        form.addRow(self.errors)

    def set_row_visible(self, name: str, is_visible: bool) -> None:
        self._form.setRowVisible(self.editors[name], is_visible)

    def show_values(self, values: Mapping[str, Any]) -> None:
        for declaration in self._declarations:
            editor, value = self.editors[declaration.name], values[declaration.name]
            if isinstance(editor, QCheckBox):
                editor.setChecked(value)
            elif isinstance(editor, QComboBox):
                editor.setCurrentIndex(max(0, editor.findData(value)))
            elif isinstance(editor, ValidatedLineEdit):
                editor.show_value(
                    "" if value == declaration.default else parsing.format_value(declaration, value)
                )

    def _create_editor(self, declaration: fields.Field) -> QWidget:
        if isinstance(declaration.kind, fields.Flag):
            box = QCheckBox(declaration.title)
            box.clicked.connect(lambda: self._set_value(declaration, box.isChecked()))
            return box
        if isinstance(declaration.kind, fields.Choice):
            choice = QComboBox()
            if declaration.is_optional:
                choice.addItem(declaration.placeholder)
            for name, title in declaration.kind.titles.items():
                choice.addItem(title, name)
            choice.activated.connect(lambda: self._set_value(declaration, choice.currentData()))
            return choice
        field = ValidatedLineEdit(declaration.title, partial(self._set_typed, declaration), self.errors)
        field.setPlaceholderText(
            declaration.placeholder or parsing.format_value(declaration, declaration.default)
        )
        return field

    def _set_typed(self, declaration: fields.Field, text: str) -> None:
        if isinstance(declaration.kind, fields.Share) and text.isdecimal() and text != "1":
            # The box shows a fraction as a percentage, so an integer is read as one.
            text += "%"
        value = (
            parsing.parse_value(declaration, text, location=declaration.title)
            if text
            else declaration.default
        )
        self._set_value(declaration, value)

    def _set_value(self, declaration: fields.Field, value: object) -> None:
        self._apply(**{declaration.name: value})
