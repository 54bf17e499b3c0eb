"""The result card, and the card that shows a run's progress."""

from dataclasses import replace
from fractions import Fraction

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QLabel, QPushButton, QVBoxLayout

from designer.model.edits import set_requirement, set_served_share
from designer.model.quantities import format_alpha, format_count, format_number
from designer.planning.baseline import compute_baseline_alpha, format_alpha_cost, has_alpha_cost
from designer.planning.result import PlanResult
from designer.report.advice import format_initial_advice, format_plan_advice, is_requirement_vacuous
from designer.report.bill import find_feasible_share, format_selection_summary, format_share
from designer.report.messages import (
    format_gap,
    format_progress,
    format_sink_changes,
    format_weakest_cut,
    should_show_weak_spots,
)
from designer.report.rules import RuleViolation, format_jammer_check, format_service, list_violations
from designer.report.traffic import format_bound_note, format_traffic
from designer.ui.canvas.viewport import Viewport
from designer.ui.panels.plan_panel.bill import BillWidget
from designer.ui.panels.plan_panel.compliance import ComplianceLabel
from designer.ui.panels.plan_panel.critical_regions import CriticalRegionList
from designer.ui.panels.rule_violations import ClickableLabel, ViolationList
from designer.ui.state.live import LiveRobustness
from designer.ui.state.notice import SolverNotice
from designer.ui.state.runs import RunController
from designer.ui.widgets.controls import (
    create_busy_bar,
    create_label,
    create_link_button,
    create_row,
    format_error,
    set_accessible_name,
    set_role,
)
from solver import Progress


class _Card(QFrame):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setProperty("role", "card")
        self.lines = QVBoxLayout(self)
        self.lines.setContentsMargins(11, 9, 11, 10)
        self.lines.setSpacing(5)


class ResultCard(_Card):
    def __init__(self, canvas: Viewport, live: LiveRobustness, runs: RunController) -> None:
        super().__init__("Result")
        self.document, self._live, self._runs = live.document, live, runs
        self.status_label, self.plan, self.service, self.weakest = (
            create_label(),
            create_label(role="heading"),
            create_label(),
            create_label(),
        )
        self.violation_list, self.region_list, self.advice = (
            ViolationList(canvas, selects_sensors=True),
            CriticalRegionList(canvas),
            create_label(role="hint"),
        )
        self.traffic = create_label(role="heading")
        self._displayed_result: PlanResult | None = None
        self.lower_alpha = create_link_button(
            "Lower α", "Require the highest persistence that can be reached"
        )
        self.serve_less = create_link_button(
            "Serve fewer", "Leave out the sensors that no plan can serve, and select again"
        )
        self.update_left_out = create_link_button(
            "Update who is left out", "Leave out just those that these devices cannot protect"
        )
        self.ignore_attacks = create_link_button(
            "Plan for service only", "Lower α so far that attacks no longer count, and select again"
        )
        self.make_star = create_link_button("Make it a star", "Sensors then forward nothing")
        self.jammer = ClickableLabel("link")
        self.jammer.setToolTip("Click to put a jammer at its worst place")
        self.jammer.hide()
        self.compliance = ComplianceLabel()
        self.bill, self.robustness_cost, self.warning = (
            BillWidget(canvas),
            create_label(),
            create_label(role="error"),
        )
        for text in (
            self.status_label,
            self.plan,
            self.traffic,
            self.robustness_cost,
            self.service,
            self.weakest,
            self.advice,
            self.warning,
        ):
            text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
            text.hide()
        summary = (
            self.status_label,
            self.plan,
            self.traffic,
            self.advice,
            self.serve_less,
            self.compliance,
            self.bill,
            self.robustness_cost,
            self.ignore_attacks,
            self.violation_list,
            self.jammer,
            self.update_left_out,
        )
        details = (
            self.warning,
            self.make_star,
            self.service,
            self.weakest,
            self.region_list,
            self.lower_alpha,
        )
        for part in (*summary, *details):
            self.lines.addWidget(part)
        self.serve_less.clicked.connect(self._reduce_served_fraction)
        self.ignore_attacks.clicked.connect(self._disable_attacks)
        self.update_left_out.clicked.connect(runs.update_left_out)
        self.make_star.clicked.connect(
            lambda: self.document.edit("Make a star", replace(self.document.committed, star=True))
        )
        self.lower_alpha.clicked.connect(self._reduce_alpha)
        self.document.result_changed.connect(self._update_widgets)
        live.changed.connect(self._update_widgets)
        self._update_widgets()

    def _update_widgets(self) -> None:
        document = self.document
        result = document.plan_result if document.design.sensors.enabled.any() else None
        status, role = self._get_status(result)
        _set_label_text(self.status_label, status)
        set_role(self.status_label, role)
        planned = result if result and result.plan and not document.stale else None
        currency = document.design.report.currency
        _set_label_text(self.plan, format_selection_summary(planned, currency) if planned else "")
        _set_label_text(self.robustness_cost, format_alpha_cost(planned, currency) if planned else "")
        set_role(self.plan, "heading" if result and result.weakest else "")
        if result is not self._displayed_result:
            self._displayed_result = result
            self._update_details(result)
        for part in (
            self.traffic,
            self.weakest,
            self.service,
            self.violation_list,
            self.bill,
            self.compliance,
            self.jammer,
        ):
            part.setEnabled(not document.stale or document.is_tracking_drag)
        self._update_remedy_buttons()

    def _update_remedy_buttons(self) -> None:
        document, result = self.document, self.document.current_result
        fraction = find_feasible_share(result) if result else None
        self.serve_less.setVisible(fraction is not None)
        if fraction is not None:
            self.serve_less.setText(f"Plan for the {format_share(fraction)} that can be served")
        self.ignore_attacks.setVisible(
            bool(result and (is_requirement_vacuous(result) or has_alpha_cost(result)))
        )
        if not document.previewing:
            design = document.design
            leaves_out = design.requirement.rules.serve < 1 or design.sensors.left_out.any()
            self.update_left_out.setVisible(bool(leaves_out and result and not result.plan and design.sinks))
            _set_label_text(self.warning, document.overlay.warning if result else "")
            self.make_star.setVisible(bool(self.warning.text()))
        max_alpha = self._get_max_alpha()
        self.lower_alpha.setVisible(max_alpha is not None)
        if max_alpha is not None:
            self.lower_alpha.setText(f"Require {format_alpha(max_alpha)} instead")

    def _update_details(self, result: PlanResult | None) -> None:
        assessed = result if result and result.weakest else None
        served = assessed if assessed and assessed.design.sensors.sink.any() else None
        _set_label_text(
            self.weakest,
            format_weakest_cut(assessed) if assessed and should_show_weak_spots(assessed) else "",
        )
        _set_label_text(self.traffic, format_traffic(served.traffic) if served else "")
        is_unplanned = _is_unplanned(assessed)
        if assessed and is_unplanned:
            _set_label_text(self.advice, format_initial_advice(assessed.design))
        elif not self.document.previewing:
            _set_label_text(self.advice, format_plan_advice(assessed) if assessed else "")
        set_role(self.advice, "hint" if is_unplanned else "error")
        lines = list_violations(served) if served else []
        if result and not assessed and result.broken_rules:
            # The plan's summary gives the reason, so this line only links to the sensors.
            violating_ids = list(dict.fromkeys(name for rule in result.broken_rules for name in rule.sensors))
            lines = [
                RuleViolation(f"Go to the {format_count(len(violating_ids), 'marked sensor')}", violating_ids)
            ]
        self.violation_list.show_violations(lines)
        _set_label_text(self.jammer, format_jammer_check(served) if served else "")
        if not self.document.previewing:
            self.bill.show_result(served)
            self.compliance.show_result(served)
        if not self.document.areas_are_stale:
            _set_label_text(
                self.service,
                " ".join(
                    filter(
                        None, (format_service(served), format_sink_changes(served), format_bound_note(served))
                    )
                )
                if served
                else "",
            )

    def _get_status(self, result: PlanResult | None) -> tuple[str, str]:
        document = self.document
        if not document.design.sensors.enabled.any():
            return "Add sensors or open a layout, and the result shows here.", "hint"
        if self._live.error is not None:
            return format_error(self._live.error), "error"
        if result is None or document.stale:
            return self._describe_stale_state(result), "hint"
        if result.weakest is None:
            unknown = result.plan is not None and result.plan.status == "unknown"
            return "✕  No plan found" if unknown else "✕  Out of reach", "bad"
        if is_requirement_vacuous(result):
            return "✕  Nothing is required", "bad"
        if result.meets_requirement:
            return "✓  Meets the requirement", "good"
        if _is_unplanned(result):
            return "No sinks yet", "heading"
        if result.weakest.value >= result.design.requirement.alpha:
            return "✕  Breaks the deployment rules", "bad"
        return "✕  Below the requirement", "bad"

    def _describe_stale_state(self, result: PlanResult | None) -> str:
        if self.document.is_tracking_drag and result is not None:
            return "Following your edit…"
        if self.document.error is not None:
            return "Out of date, until there are links." if result else "No result until there are links."
        if not self.document.live:
            return (
                "Out of date. Press F5 to compute it again."
                if result
                else "Press F5 to find the weakest spot."
            )
        if self._live.notice.text:
            return self._live.notice.text
        return "Out of date. Computing…" if result else "Computing…"

    def _get_max_alpha(self) -> Fraction | None:
        result = self.document.current_result
        max_alpha = result.plan.highest_alpha if result and result.plan and not result.weakest else None
        return max_alpha if isinstance(max_alpha, Fraction) and max_alpha > 0 else None

    def _reduce_served_fraction(self) -> None:
        result = self.document.current_result
        if result is not None and (fraction := find_feasible_share(result)) is not None:
            self.document.edit("Set share to serve", set_served_share(self.document.committed, fraction))
            self._runs.select_sinks()

    def _disable_attacks(self) -> None:
        if (result := self.document.current_result) is not None:
            design = set_requirement(self.document.committed, alpha=compute_baseline_alpha(result))
            self.document.edit("Set required persistence", design)
            self._runs.select_sinks()

    def _reduce_alpha(self) -> None:
        design = set_requirement(self.document.committed, alpha=self._get_max_alpha())
        self.document.edit("Set required persistence", design)


class RunCard(_Card):
    """Shown while a run is under way."""

    def __init__(self, runs: RunController, notice: SolverNotice) -> None:
        super().__init__("Run")
        self.title, self.best = create_label(role="heading"), create_label()
        self.stop = set_accessible_name(
            QPushButton("Stop"), "Stop", "Stop, and keep the best answer so far (Esc)"
        )
        self.lines.addLayout(create_row(self.title, self.stop))
        self.lines.addWidget(create_busy_bar("Run under way"))
        self.lines.addWidget(self.best)
        self.stop.clicked.connect(runs.worker.stop)
        runs.started.connect(self._on_run_started)
        notice.changed.connect(lambda: _set_label_text(self.best, notice.text))
        runs.progressed.connect(self._show_progress)

    def _on_run_started(self, title: str) -> None:
        self.title.setText(f"{title.rstrip('…')}…")
        _set_label_text(self.best, "")

    def _show_progress(self, progress: Progress) -> None:
        best = f"Best so far: {format_progress(progress)}"
        gap = format_gap(progress.cost, progress.lower_bound)
        _set_label_text(self.best, f"{best}: {gap}.\nLower bound: {format_number(progress.lower_bound)}")


def _is_unplanned(result: PlanResult | None) -> bool:
    """Return whether the design has no sinks although the requirement needs some."""
    return result is not None and not result.design.sensors.sink.any() and not result.meets_requirement


def _set_label_text(widget: QLabel, text: str) -> None:
    widget.setText(text)
    if widget.isHidden() == bool(text):
        widget.setVisible(bool(text))
