"""The collapsible controls for traffic and its rules."""

from dataclasses import replace
from typing import Any

from PySide6.QtWidgets import QWidget

from designer.model import settings
from designer.model.edits import set_requirement
from designer.planning.loads import find_traffic_error
from designer.planning.radio_setup import apply_radio_options
from designer.report.traffic import describe_traffic
from designer.ui.state.document import Document
from designer.ui.widgets.controls import (
    create_action,
    create_column,
    create_expander,
    create_label,
    create_row,
)
from designer.ui.widgets.schema_form import SchemaForm
from solver.rules import DELIVERY_RATIO, MAX_RELAY_LOAD, TRAFFIC_RULES


class TrafficControl(QWidget):
    """Hidden for a design without traffic, until `action` reveals it."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.summary, self.error = create_label(role="hint"), create_label(role="error")
        first, rest = settings.TRAFFIC_SETTINGS[:3], settings.TRAFFIC_SETTINGS[3:]
        declarations = [
            replace(item, title=f"{item.title}, {unit}") if (unit := getattr(item.kind, "unit", "")) else item
            for item in (*first, *TRAFFIC_RULES, *rest)
        ]
        self.form = SchemaForm(declarations, self._set_values)
        self.expand_button = create_expander("Edit", "Packets, batteries, and the rules on them", self.form)
        self.expand_button.setAccessibleName("Traffic")
        heading = create_row(create_label("Traffic", "heading"), self.expand_button)
        create_column(self, heading, self.summary, self.error, self.form, gap=2)
        self.action = create_action(self, "Tra&ffic and batteries…", self._reveal)
        self.expand_button.toggled.connect(self._update_widgets)
        document.changed.connect(self._update_widgets)
        self._update_widgets()

    def _reveal(self) -> None:
        self.expand_button.setChecked(True)
        self.form.editors[settings.REPORT_INTERVAL.name].setFocus()

    def _set_values(self, **values: Any) -> None:
        design = self._document.committed
        if values.keys() <= settings.REQUIREMENT_FIELDS.keys():
            design = set_requirement(design, **values)
        else:
            design = apply_radio_options(design, values) if design.is_lora else replace(design, **values)
        self._document.edit("Set traffic", design)

    def _update_widgets(self) -> None:
        if self._document.previewing:
            return
        design = self._document.design
        values = vars(design) | vars(design.requirement.rules)
        self.form.show_values(values)
        for item in (
            DELIVERY_RATIO,
            settings.REGION,
            settings.CHANNELS,
            settings.PACKET_FADING,
            MAX_RELAY_LOAD,
        ):
            applies = design.is_lora != (item is MAX_RELAY_LOAD)
            self.form.set_row_visible(item.name, applies or values[item.name] != item.default)
        error, is_expanded = find_traffic_error(design), self.expand_button.isChecked()
        self.error.setText(f"{error.cause[0].upper()}{error.cause[1:]}." if error else "")
        self.error.setVisible(error is not None)
        self.summary.setText(describe_traffic(design))
        self.summary.setVisible(design.has_traffic and not is_expanded)
        has_rules = any(values[rule.name] is not None for rule in TRAFFIC_RULES)
        self.setHidden(not (design.has_traffic or has_rules or is_expanded))
