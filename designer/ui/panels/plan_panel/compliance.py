"""The compliance table of the result card."""

from html import escape

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel

from designer.planning.result import PlanResult
from designer.report.compliance import build_compliance_table
from designer.ui.widgets.theme import get_current_theme


class ComplianceLabel(QLabel):
    def __init__(self) -> None:
        super().__init__(wordWrap=True, textFormat=Qt.TextFormat.RichText)
        self.setAccessibleName("Compliance")
        self.hide()

    def show_result(self, result: PlanResult | None) -> None:
        """Show the table, unless it has only α, which the card already states."""
        is_shown = result is not None and len(result.compliance) > 1
        self.setVisible(is_shown)
        if result is None or not is_shown:
            return
        theme, table = get_current_theme(), build_compliance_table(result)
        marks = {
            "Pass": f'<b style="color:{theme.good}">✓</b>',
            "Fail": f'<b style="color:{theme.bad}">✕</b>',
        }
        rows = "".join(
            f"<tr><td>{marks.get(verdict, '')}</td><td>{escape(check)}</td>"
            f'<td align="right">{escape(required)}</td><td align="right">&nbsp;{escape(achieved)}</td></tr>'
            for check, required, achieved, verdict in (table.header, *table.rows)
        )
        self.setText(f'<table width="100%" cellspacing="0" cellpadding="2">{rows}</table>')
