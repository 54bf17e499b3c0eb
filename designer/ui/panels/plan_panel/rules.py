"""The collapsible controls for the deployment rules."""

from PySide6.QtWidgets import QComboBox, QWidget

from designer.model.edits import set_requirement
from designer.planning.stacks import STACK_PRESETS, StackPreset
from designer.report.rules import format_rules
from designer.ui.state.document import Document
from designer.ui.widgets.controls import (
    create_column,
    create_expander,
    create_label,
    create_link_button,
    create_row,
    set_accessible_name,
)
from designer.ui.widgets.schema_form import SchemaForm
from solver import Rules
from solver.fields import get_declared_fields
from solver.rules import TRAFFIC_RULES


class RulesControl(QWidget):
    """Summarises the active rules while collapsed. The window connects `lora` to the radio dialog."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document = document
        self._shown: tuple[Rules, bool] | None = None
        self._selected_preset = ""
        self.summary, container = create_label(role="hint"), QWidget()
        self.stack = set_accessible_name(
            QComboBox(placeholderText="Your own"), "Start from", "The usual limits of a radio stack"
        )
        self.stack.addItems(list(STACK_PRESETS))
        self.form = SchemaForm(
            [rule for rule in get_declared_fields(Rules).values() if rule not in TRAFFIC_RULES],
            self._set_rules,
        )
        self.fields, self.errors = self.form.editors, self.form.errors
        self.lora = create_link_button(
            "Environment and spreading factor…", "Choose how far LoRa carries here"
        )
        create_column(
            container,
            create_row(create_label("Start from"), self.stack, stretch=0),
            self.lora,
            self.form,
            gap=3,
        )
        self.expand_button = create_expander(
            "Edit", "Limits on hops and load, spare sinks, and the share to serve", container
        )
        self.expand_button.setAccessibleName("Deployment rules")
        create_column(
            self,
            create_row(create_label("Deployment rules", "heading"), self.expand_button),
            self.summary,
            container,
            gap=2,
        )
        self.expand_button.toggled.connect(self._update_summary)
        self.stack.textActivated.connect(self._apply_preset)
        document.changed.connect(self._update_widgets)
        self._update_widgets()

    def _apply_preset(self, name: str) -> None:
        self._selected_preset = name
        self.document.edit("Set deployment rules", STACK_PRESETS[name].apply_to(self.document.committed))

    def _set_rules(self, **changes: object) -> None:
        self.document.edit("Set deployment rules", set_requirement(self.document.committed, **changes))

    def _update_widgets(self) -> None:
        design = self.document.design
        if (design.requirement.rules, design.star) == self._shown:
            return
        self._shown = design.requirement.rules, design.star
        self.form.show_values(vars(design.requirement.rules))
        # Typed rules count as custom, even if they equal those of a preset.
        current_preset = StackPreset.from_design(design)
        matching_names = (
            name
            for name in (self._selected_preset, next(iter(STACK_PRESETS)))
            if STACK_PRESETS.get(name) == current_preset
        )
        self.stack.setCurrentIndex(self.stack.findText(next(matching_names, "")))
        self.lora.setVisible(current_preset == STACK_PRESETS["LoRaWAN"])
        self._update_summary()

    def _update_summary(self) -> None:
        phrase = format_rules(self.document.design.requirement.rules)
        self.summary.setText(phrase[:1].upper() + phrase[1:])
        self.summary.setVisible(bool(phrase) and not self.expand_button.isChecked())
