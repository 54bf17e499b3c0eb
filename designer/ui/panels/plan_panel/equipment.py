"""The collapsible controls for sites and the catalogue."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QWidget

from designer.model.design import Design
from designer.model.quantities import format_count
from designer.model.settings import MOUNT, PHASES, STAR, YEARS
from designer.report.bill import format_years
from designer.ui.state.document import Document
from designer.ui.widgets.controls import (
    create_action_button,
    create_column,
    create_expander,
    create_label,
    create_row,
)
from designer.ui.widgets.schema_form import SchemaForm


class EquipmentControl(QWidget):
    """Shows a one-line summary while collapsed.

    `commands` must hold `add_sites`, `propose_sites`, `keep_out` and `catalogue`.
    """

    def __init__(self, document: Document, commands: Mapping[str, QAction]) -> None:
        super().__init__()
        self._document = document
        self.summary, container = create_label(role="hint"), QWidget()
        self.form = SchemaForm((STAR, MOUNT, YEARS, PHASES), self._set_fields)
        self.buttons = {
            name: create_action_button(commands[name])
            for name in ("add_sites", "catalogue", "propose_sites", "keep_out")
        }
        add, catalogue, propose, keep_out = self.buttons.values()
        create_column(
            container,
            create_row(add, catalogue, stretch=None),
            create_row(propose, keep_out, stretch=None),
            self.form,
            gap=4,
        )
        self.expand_button = create_expander(
            "Edit", "Sites, gateway and repeater models, and star networks", container
        )
        self.expand_button.setAccessibleName("Equipment")
        create_column(
            self,
            create_row(create_label("Equipment", "heading"), self.expand_button),
            self.summary,
            container,
            gap=2,
        )
        document.changed.connect(self._update_widgets)
        self._update_widgets()

    def _set_fields(self, **settings: Any) -> None:
        self._document.edit("Set equipment", replace(self._document.committed, **settings))

    def _update_widgets(self) -> None:
        if self._document.previewing:
            return
        design = self._document.design
        self.form.show_values(vars(design))
        summary = _format_summary(design)
        self.summary.setText(summary[:1].upper() + summary[1:])
        self.summary.setVisible(bool(summary))


def _format_summary(design: Design) -> str:
    parts = ["a star"] if design.star else []
    if design.site_count:
        parts.append(format_count(design.site_count, "site"))
    if design.catalogue:
        parts.append(format_count(len(design.catalogue), "model"))
    if installed := int(design.roles.installed.sum()):
        parts.append(f"{installed:,} installed")
    if design.mount is not None:
        parts.append(f"devices on {'both sites and sensors' if design.mount == 'both' else design.mount}")
    if design.years:
        parts.append(f"costs over {format_years(design)}")
    if design.phases:
        parts.append("in phases")
    return ", ".join(parts)
