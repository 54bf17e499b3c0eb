"""Inputs that tools and dialogs share."""

from collections.abc import Callable

from PySide6.QtCore import QLocale, Qt
from PySide6.QtGui import QIcon, QValidator
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QDoubleSpinBox, QHBoxLayout, QLayout, QWidget

from designer.ui.widgets.controls import create_column, create_label
from solver.fields import Field


class _NumberBox(QDoubleSpinBox):
    """Shows no trailing zeros, and takes either decimal mark."""

    def textFromValue(self, value: float) -> str:
        text = f"{value:.{self.decimals()}f}"
        return text.rstrip("0").rstrip(".") if self.decimals() else text

    def validate(self, text: str, position: int) -> tuple[QValidator.State, str, int]:
        return super().validate(text.replace(",", "."), position)


def create_number_box(
    name: str, low: float, high: float, unit: str = "", decimals: int = 1
) -> QDoubleSpinBox:
    box = _NumberBox()
    box.setLocale(QLocale.c())
    box.setAccessibleName(name)
    box.setDecimals(decimals)
    box.setRange(low, high)
    box.setSuffix(f" {unit}" if unit else "")
    return box


def create_field_box(field: Field, decimals: int = 1) -> QDoubleSpinBox:
    """Create a spin box with the range and texts of `field`. If it is optional, the minimum means None."""
    box = create_number_box(field.title, field.range.minimum, field.range.maximum, field.range.unit, decimals)
    box.setToolTip(field.help_text)
    box.setSpecialValueText(field.placeholder)
    return box


def create_row_widget(*items: QWidget | str) -> QWidget:
    """Create a widget with `items` side by side. A string becomes a label."""
    row = QWidget()
    layout = QHBoxLayout(row)
    layout.setContentsMargins(0, 0, 0, 0)
    for item in items:
        if isinstance(item, str):
            item = create_label(item)
            item.setWordWrap(False)
        layout.addWidget(item)
    return row


def create_dialog_buttons(dialog: QDialog, accept: str) -> QDialogButtonBox:
    # Parented from the start, or the dialog never learns which button Enter should press.
    buttons = QDialogButtonBox(
        QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel, dialog
    )
    buttons.button(QDialogButtonBox.StandardButton.Ok).setText(accept)
    buttons.button(QDialogButtonBox.StandardButton.Ok).setDefault(True)
    for button in buttons.buttons():
        button.setIcon(QIcon())
    buttons.accepted.connect(dialog.accept)
    buttons.rejected.connect(dialog.reject)
    return buttons


def set_fixed_layout(dialog: QDialog, *items: QWidget) -> None:
    """Lay out `items` in `dialog`, and fix its size to their size hint."""
    create_column(dialog, *items, margin=11).setSizeConstraint(QLayout.SizeConstraint.SetFixedSize)


def open_dialog(dialog: QDialog, on_accepted: Callable[[], object]) -> None:
    """Show a dialog without waiting for it. It deletes itself once closed."""
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.accepted.connect(on_accepted)
    dialog.open()
