"""The properties of what is selected."""

from functools import partial

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QComboBox, QFormLayout, QPushButton, QWidget

from designer.model import attributes, edits
from designer.model.attributes import Attribute
from designer.model.design import is_same_column
from designer.model.tables import ANTENNA_COLUMNS, TRAFFIC_COLUMNS
from designer.ui.canvas.describe import describe_link, describe_user_columns
from designer.ui.canvas.viewport import Viewport
from designer.ui.panels.what_if import WhatIfPanel
from designer.ui.state import actions
from designer.ui.state.document import Document
from designer.ui.widgets.controls import create_column, create_form_layout, create_label, create_link_button
from designer.ui.widgets.line_edit import ValidatedLineEdit, create_error_label
from solver.fields import Flag

_SINGLE_SELECTION_FIELDS = ("id", "x", "y")
_SENSOR_ONLY_FIELDS = ("importance", "forwards", "radius", "left_out", *TRAFFIC_COLUMNS)
# The other fields are collapsed until the user expands them.
_PRIMARY_FIELDS = ("id", "floor", "sink", *attributes.MODEL_COLUMNS, "site_cost", "importance")
_REPLACED_BY_MODELS = ("sink", "sink_cost")


class Inspector(QWidget):
    def __init__(self, canvas: Viewport, *extra_widgets: QWidget) -> None:
        super().__init__()
        self.document = document = canvas.document
        self.what_if = WhatIfPanel(canvas)
        self.title, self.note = create_label(role="heading"), create_label(role="hint")
        self.sensors, self.link = _SensorForm(document), _LinkForm(document)
        create_column(
            self,
            self.title,
            self.note,
            *extra_widgets,
            self.what_if,
            self.sensors,
            self.link,
            margin=10,
            gap=6,
        ).addStretch()
        document.changed.connect(self._on_design_changed)
        document.selection_changed.connect(self._update_widgets)
        self._update_widgets()

    def _on_design_changed(self) -> None:
        if not self.document.previewing:
            self._update_widgets()

    def _update_widgets(self) -> None:
        rows, link = self.document.selection, self.document.selected_link
        title, note = f"{self.document.design.format_row_count(rows)} selected", ""
        if link is not None:
            title, _, note = describe_link(self.document.scene, *link).partition("\n")
            self.link.update_fields(*link)
        elif len(rows):
            self.sensors.update_fields()
            if len(rows) == 1:
                note = "\n".join(describe_user_columns(self.document.design, rows[0]))
        self.title.setText(title)
        self.note.setText(note)
        self.note.setVisible(bool(note))
        self.sensors.setVisible(len(rows) > 0)
        self.what_if.setVisible(len(rows) > 0)
        self.link.setVisible(link is not None)


class _SensorForm(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document = document
        self.editors: dict[Attribute, QWidget] = {}
        self.errors = create_error_label()
        self._form: QFormLayout = create_form_layout(self)
        self._form.setVerticalSpacing(3)
        coordinates = (attributes.X, attributes.Y, attributes.Z, attributes.LATITUDE, attributes.LONGITUDE)
        for attribute in (attributes.ID, *coordinates, *attributes.PROPERTIES):
            self.editors[attribute] = editor = self._create_editor(attribute)
            editor.setAccessibleName(attribute.title)
            editor.setToolTip(attribute.help_text)
            self._form.addRow(attribute.title, editor)
        # The antenna fields stay behind this button until the design uses one of them.
        self.antenna_button = create_link_button(
            "Antenna…", "Set an extra loss, or a beam's direction and width"
        )
        self.antenna_button.clicked.connect(self._reveal_antenna_fields)
        self._is_antenna_revealed = False
        self._form.addRow("", self.antenna_button)
        self.more_button = create_link_button("More ▸", "The position, the costs and the other fields")
        self.more_button.setCheckable(True)
        self.more_button.toggled.connect(self.update_fields)
        self._form.addRow(self.errors)
        self._form.addRow("", self.more_button)

    def _reveal_antenna_fields(self) -> None:
        self._is_antenna_revealed = True
        self.update_fields()
        next(editor for item, editor in self.editors.items() if item.name in ANTENNA_COLUMNS).setFocus()

    def _create_editor(self, attribute: Attribute) -> QWidget:
        if isinstance(attribute.kind, Flag):
            box = QCheckBox()
            box.clicked.connect(partial(self._toggle_flag, attribute))
            return box
        if attributes.list_choices(self.document.design, attribute):
            choice = QComboBox(placeholderText="mixed", minimumContentsLength=8)
            choice.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            choice.activated.connect(lambda: self._set_attribute(attribute, choice.currentData()))
            return choice
        return ValidatedLineEdit(attribute.title, partial(self._set_attribute, attribute), self.errors)

    def update_fields(self) -> None:
        design, rows = self.document.design, self.document.selection
        shown = [
            each
            for each in attributes.list_attributes(design)
            if len(rows) == 1 or each.name not in _SINGLE_SELECTION_FIELDS
        ]
        if self._is_antenna_revealed:
            shown += [item for item in self.editors if item.name in ANTENNA_COLUMNS]
        has_computed_links = design.links is None or design.has_equipment
        has_antenna_fields = self._is_antenna_revealed or design.sensors.has_antenna_values
        is_expanded = self.more_button.isChecked()
        self.more_button.setText("Less ▴" if is_expanded else "More ▸")
        self._form.setRowVisible(
            self.antenna_button, is_expanded and has_computed_links and not has_antenna_fields
        )
        if not is_expanded:
            shown = [each for each in shown if each.name in _PRIMARY_FIELDS]
        if design.sensors.is_site[rows].all():
            shown = [each for each in shown if each.name not in _SENSOR_ONLY_FIELDS]
        if design.catalogue:
            shown = [each for each in shown if each.name not in _REPLACED_BY_MODELS]
        else:
            shown = [each for each in shown if each.name not in attributes.MODEL_COLUMNS]
        for attribute, editor in self.editors.items():
            self._form.setRowVisible(editor, attribute in shown)
            values = getattr(design.sensors, attribute.name)[rows]
            mixed = not is_same_column(values, np.broadcast_to(values[:1], values.shape))
            if isinstance(editor, QCheckBox):
                state = Qt.CheckState.Checked if values[0] else Qt.CheckState.Unchecked
                editor.setCheckState(Qt.CheckState.PartiallyChecked if mixed else state)
            elif isinstance(editor, QComboBox):
                _set_choices(editor, attribute, attributes.list_choices(design, attribute))
                editor.setCurrentIndex(
                    -1 if mixed else editor.findData(values[0] or "", flags=Qt.MatchFlag.MatchFixedString)
                )
            elif isinstance(editor, ValidatedLineEdit):
                editor.show_value("" if mixed else attribute.format_short(values[0]))
                editor.setPlaceholderText("mixed" if mixed else attribute.placeholder)

    def _toggle_flag(self, attribute: Attribute, _checked: bool = False) -> None:
        all_checked = getattr(self.document.design.sensors, attribute.name)[self.document.selection].all()
        self._set_attribute(attribute, not all_checked)

    def _set_attribute(self, attribute: Attribute, value: str | bool) -> None:
        if len(self.document.selection):
            actions.set_attribute(self.document, self.document.selection, attribute, value)


def _set_choices(box: QComboBox, attribute: Attribute, choices: list[str]) -> None:
    if choices != [box.itemData(index) for index in range(box.count())]:
        box.clear()
        for choice in choices:
            box.addItem(choice or attribute.placeholder, choice)


class _LinkForm(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document = document
        errors, form = create_error_label(), create_form_layout(self)
        self.fields = {
            attribute: ValidatedLineEdit(
                f"Link {attribute.title.lower()}", partial(self._set_attribute, attribute), errors
            )
            for attribute in (attributes.ATTACK_COST, attributes.HARDEN_COST)
        }
        for attribute, field in self.fields.items():
            field.setToolTip(f"{attribute.help_text}. Leave it empty for the default.")
            form.addRow(attribute.title, field)
        self.toggle = QPushButton("Block link")
        self.toggle.clicked.connect(self._toggle_link)
        form.addRow(errors)
        form.addRow(self.toggle)

    def update_fields(self, source: str, target: str) -> None:
        link = self.document.scene.find_link(source, target)
        for attribute, field in self.fields.items():
            field.setEnabled(link is not None)
            field.show_value(
                ""
                if link is None
                else attribute.format_value(getattr(self.document.link_set, attribute.name)[link])
            )
        self.toggle.setText(actions.get_link_toggle(self.document, source, target)[0])

    def _set_attribute(self, attribute: Attribute, text: str) -> None:
        if link := self.document.selected_link:
            value = {attribute.name: attribute.parse_value(text) if text else None}
            self.document.edit(
                f"Set link {attribute.title.lower()}",
                edits.edit_link(self.document.committed, *link, **value),
            )

    def _toggle_link(self) -> None:
        if link := self.document.selected_link:
            actions.toggle_link(self.document, *link)
