"""The controls for the required persistence and the attack model."""

from PySide6.QtWidgets import QCheckBox, QComboBox, QWidget

from designer.model.edits import set_requirement
from designer.model.quantities import format_alpha, parse_alpha
from designer.model.settings import Requirement
from designer.report.messages import describe_alpha, has_unit_link_costs
from designer.ui.state.document import Document
from designer.ui.widgets.controls import create_column, create_label, create_row, set_accessible_name
from designer.ui.widgets.line_edit import ValidatedLineEdit, create_error_label
from solver.attributes import ALPHA, ATTACK, ATTACKS, PROTECT_SINKS


class RequirementControl(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document = document
        self._shown: tuple[Requirement, bool] | None = None
        errors, self.meaning = create_error_label(), create_label(role="hint")
        self.alpha = ValidatedLineEdit(ALPHA.title, self._set_alpha, errors)
        self.alpha.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * 9))
        self.alpha.setToolTip(ALPHA.help_text)
        self.attack = set_accessible_name(QComboBox(), "What can be attacked", ATTACK.help_text)
        for name, title in ATTACKS.items():
            self.attack.addItem(title, name)
        self.protect = QCheckBox(PROTECT_SINKS.title)
        alpha = create_row(create_label(f"{ALPHA.title} α", "heading"), self.alpha)
        self._attack_label = create_label(ATTACK.title, "heading")
        attack = create_row(self._attack_label, self.attack)
        create_column(self, alpha, errors, self.meaning, 4, attack, self.protect, gap=4)
        self.attack.activated.connect(self._set_attack)
        self.protect.clicked.connect(self._set_protection)
        document.changed.connect(self._update_widgets)
        self._update_widgets()

    def _set_alpha(self, text: str) -> None:
        self._set_requirement("Set required persistence", alpha=parse_alpha(text))

    def _set_attack(self) -> None:
        self._set_requirement("Set attack", attack=self.attack.currentData())

    def _set_protection(self) -> None:
        self._set_requirement("Set protection of sinks", protect_sinks=self.protect.isChecked())

    def _set_requirement(self, undo_label: str, **changes: object) -> None:
        self.document.edit(undo_label, set_requirement(self.document.committed, **changes))

    def _update_widgets(self) -> None:
        requirement = self.document.design.requirement
        in_links = has_unit_link_costs(self.document.design, self.document.scene.visible_links)
        if (requirement, in_links) == self._shown:
            return
        self._shown = requirement, in_links
        self.alpha.show_value(format_alpha(requirement.alpha))
        self.meaning.setText(describe_alpha(requirement.alpha, in_links))
        self.attack.setCurrentIndex(self.attack.findData(requirement.attack))
        self.protect.setChecked(requirement.protect_sinks)
        for part in (self._attack_label, self.attack):
            part.setVisible(requirement.alpha > 0)
        self.protect.setVisible(requirement.alpha > 0 and requirement.attack != "links")
