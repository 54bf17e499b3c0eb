"""Choose how positions turn into links: a plain radius, or a link budget."""

from dataclasses import replace
from typing import Any

from PySide6.QtWidgets import QCheckBox, QComboBox, QDialog, QFormLayout, QRadioButton, QWidget

from designer.model.design import Design
from designer.model.errors import InputError
from designer.model.settings import (
    ANTENNA_HEIGHT,
    SPREADING_FACTOR,
    TWO_WAY_ONLY,
    LinkBudget,
    get_flag_fields,
)
from designer.planning.radio_setup import set_environment, set_link_budget
from designer.radio import PRESETS, compute_range
from designer.radio.link_set import compute_obstructed_radius
from designer.radio.propagation.budget import LORA_SENSITIVITIES
from designer.ui.drawing.legend import format_length
from designer.ui.state.document import Document
from designer.ui.widgets.controls import create_label, format_error, set_accessible_name, set_role
from designer.ui.widgets.inputs import create_dialog_buttons, create_field_box, open_dialog, set_fixed_layout
from solver.fields import Choice, get_declared_fields

_DECLARED = get_declared_fields(LinkBudget)
_NUMERIC_FIELDS = (
    *(name for name in get_flag_fields(LinkBudget).values() if name != "environment"),
    "offset_db",
)
_ENVIRONMENT = _DECLARED["environment"]
# With an environment, the range is also given to a gateway on a mast of this many metres.
_TYPICAL_MAST_HEIGHT = 30.0
_CUSTOM = "Custom"


class RadioDialog(QDialog):
    """With terrain, a preset's path-loss exponent is replaced by one that excludes the ground's loss."""

    def __init__(self, parent: QWidget, design: Design, preset: str | None = None) -> None:
        """Preselect `preset` if `design` has no link budget."""
        super().__init__(parent)
        self._on_terrain, self._shown = design.terrain is not None, design.link_budget
        self.setWindowTitle("Radio")
        self._design = design
        self.explicit_links = QRadioButton("The &file's own links")
        self.plain = QRadioButton("A plain &radius, set in the Plan panel")
        self.budgeted = QRadioButton("A link &budget")
        self.presets = QComboBox()
        self.presets.addItems([*PRESETS, _CUSTOM])
        self.environment = set_accessible_name(QComboBox(), _ENVIRONMENT.title, _ENVIRONMENT.help_text)
        assert isinstance(_ENVIRONMENT.kind, Choice)
        for name, title in [(None, _ENVIRONMENT.placeholder), *_ENVIRONMENT.kind.titles.items()]:
            self.environment.addItem(title, name)
        self.spreading = set_accessible_name(
            QComboBox(placeholderText="Other"), SPREADING_FACTOR.title, SPREADING_FACTOR.help_text
        )
        for factor, sensitivity in LORA_SENSITIVITIES.items():
            self.spreading.addItem(str(factor), sensitivity)
        self.fields = {name: create_field_box(_DECLARED[name], decimals=3) for name in _NUMERIC_FIELDS}
        self.longest, self.antenna = (
            create_field_box(_DECLARED["longest_link"]),
            create_field_box(ANTENNA_HEIGHT),
        )
        self.antenna.setValue(design.antenna_height)
        self.cost_from_margin = QCheckBox("A &strong link is harder to jam")
        self.cost_from_margin.setToolTip(_DECLARED["cost_from_margin"].help_text)
        self.two_way_only = QCheckBox("Keep only &two-way links")
        self.two_way_only.setToolTip(TWO_WAY_ONLY.help_text)
        self.range = create_label(role="heading")
        self._form = self._build_budget_form()
        self._buttons = create_dialog_buttons(self, "Apply")
        choices = self.explicit_links, self.plain, self.budgeted, self._form, self.two_way_only
        set_fixed_layout(self, create_label("Links come from", "heading"), *choices, self._buttons)
        self._show_design(design)
        if preset and design.link_budget is None and self.budgeted.isEnabled():
            self.budgeted.setChecked(True)
            self._choose_preset(preset)
        self.presets.textActivated.connect(self._choose_preset)
        self.environment.activated.connect(self._choose_environment)
        self.spreading.activated.connect(
            lambda: self.fields["sensitivity_dbm"].setValue(self.spreading.currentData())
        )
        self.budgeted.toggled.connect(self._on_fields_changed)
        for box in (*self.fields.values(), self.longest, self.antenna):
            box.valueChanged.connect(self._on_fields_changed)
        self._on_fields_changed()

    def apply_to(self, design: Design) -> Design:
        design = replace(
            design, two_way_only=self.two_way_only.isChecked(), antenna_height=self.antenna.value()
        )
        if self.explicit_links.isChecked():
            return design
        budget = replace(self._get_budget(), cost_from_margin=self.cost_from_margin.isChecked())
        design = replace(design, links=None, directed=False, link_budget=None)
        if self.budgeted.isChecked():
            return replace(design, link_budget=budget)
        return replace(design, radius=compute_obstructed_radius(design)) if design.radius is None else design

    def _build_budget_form(self) -> QWidget:
        container = QWidget()
        self._rows = form = QFormLayout(container)
        container.setMinimumWidth(380)
        form.setContentsMargins(24, 0, 0, 6)
        form.addRow("&Preset", self.presets)
        form.addRow("Spreading fa&ctor", self.spreading)
        form.addRow("&Environment", self.environment)
        for box in (*self.fields.values(), self.longest):
            form.addRow(box.accessibleName(), box)
        form.addRow("&Antenna height", self.antenna)
        for box in (self.fields["offset_db"], self.longest):
            form.setRowVisible(box, bool(self._shown and (self._shown.offset_db or self._shown.longest_link)))
        form.addRow(self.cost_from_margin)
        form.addRow(self.range)
        form.addRow(
            create_label("The presets are cautious. Use your radio's data sheet where you have one.", "hint")
        )
        return container

    def _show_design(self, design: Design) -> None:
        has_links, budget = design.links is not None, design.link_budget
        self.explicit_links.setVisible(has_links)
        for from_positions in (self.plain, self.budgeted):
            from_positions.setEnabled(not (has_links and design.sensors.unplaced.all()))
        if self._on_terrain:
            self.plain.setEnabled(False)
            self.plain.setText("A plain radius, which terrain rules out")
        if has_links:
            self.explicit_links.setChecked(True)
        elif budget or self._on_terrain:
            self.budgeted.setChecked(True)
        else:
            self.plain.setChecked(True)
        self.two_way_only.setChecked(design.two_way_only)
        self.cost_from_margin.setChecked(bool(budget and budget.cost_from_margin))
        self._show_budget(budget or self._get_preset("LoRa" if self._on_terrain else next(iter(PRESETS))))

    def _get_preset(self, name: str) -> LinkBudget:
        """Return the preset, on terrain with the exponent of open country."""
        return replace(PRESETS[name], path_loss_exponent=2.0) if self._on_terrain else PRESETS[name]

    def _show_budget(self, budget: LinkBudget) -> None:
        self._shown = budget
        self.environment.setCurrentIndex(max(0, self.environment.findData(budget.environment)))
        self.longest.setValue(budget.longest_link or 0)
        for name, box in self.fields.items():
            box.setValue(getattr(budget, name))

    def _choose_preset(self, name: str) -> None:
        if name in PRESETS:
            self._show_budget(replace(self._get_preset(name), environment=self.environment.currentData()))

    def _choose_environment(self) -> None:
        self._show_budget(set_environment(self._get_budget(), self.environment.currentData()))
        self._on_fields_changed()

    def _get_budget(self) -> LinkBudget:
        """Return the budget in the form. An unedited field keeps the digits that its box does not show."""
        assert self._shown is not None
        boxes = {**self.fields, "longest_link": self.longest}
        typed: dict[str, Any] = {
            name: box.value()
            for name, box in boxes.items()
            if abs(box.value() - (getattr(self._shown, name) or 0)) > 0.51 * 10 ** -box.decimals()
        }
        budget = replace(self._shown, **typed, cost_from_margin=False)
        return replace(budget, longest_link=budget.longest_link or None)

    def _format_range(self, budget: LinkBudget) -> str:
        if not budget.environment:
            return f"Range with nothing in the way: {format_length(compute_range(budget))}"
        sensor_range, mast_range = (
            format_length(compute_range(budget, self.antenna.value(), other))
            for other in (self.antenna.value(), _TYPICAL_MAST_HEIGHT)
        )
        return f"Range: {sensor_range}, or {mast_range} to a mast of {_TYPICAL_MAST_HEIGHT:g} m"

    def _on_fields_changed(self) -> None:
        budget, uses_budget = self._get_budget(), self.budgeted.isChecked()
        self._form.setEnabled(uses_budget)
        radio, spreading = replace(budget, environment=None), self.spreading.findData(budget.sensitivity_dbm)
        presets = {name: self._get_preset(name) for name in PRESETS}
        if spreading >= 0:
            presets["LoRa"] = replace(presets["LoRa"], sensitivity_dbm=budget.sensitivity_dbm)
        self.presets.setCurrentText(next((name for name in presets if presets[name] == radio), _CUSTOM))
        self.spreading.setCurrentIndex(spreading)
        self._rows.setRowVisible(self.spreading, spreading >= 0 or self.presets.currentText() == "LoRa")
        self._rows.setRowVisible(self.fields["path_loss_exponent"], not budget.environment)
        self._rows.setRowVisible(self.antenna, self._on_terrain or bool(budget.environment))
        try:
            if budget.environment:  # Raises outside the Hata model's range.
                set_link_budget(replace(self._design, antenna_height=self.antenna.value()), budget)
            text, is_valid = self._format_range(budget), True
        except InputError as error:
            text, is_valid = format_error(error), False
        self.range.setText(text)
        set_role(self.range, "heading" if is_valid else "error")
        self._buttons.button(self._buttons.StandardButton.Ok).setEnabled(is_valid or not uses_budget)


def edit_radio(parent: QWidget, document: Document, preset: str | None = None) -> None:
    dialog = RadioDialog(parent, document.design, preset)
    open_dialog(dialog, lambda: document.edit("Change radio", dialog.apply_to(document.design)))
