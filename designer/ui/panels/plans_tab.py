"""Save plans under a name, and compare them in a table."""

from dataclasses import replace

from PySide6.QtCore import QEvent, QObject, Qt, QTimer, Signal
from PySide6.QtGui import QColor, QImage, QKeyEvent, QKeySequence
from PySide6.QtWidgets import (
    QGridLayout,
    QHBoxLayout,
    QHeaderView,
    QPushButton,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from designer.analysis.scenarios import (
    MAX_SIDE_BY_SIDE,
    Scenario,
    ScenarioComparison,
    capture_installed_plan,
    evaluate_plans,
)
from designer.model.design import SavedPlan
from designer.model.errors import InputError
from designer.model.quantities import format_alpha, format_number, format_ratio
from designer.planning import saved_plans
from designer.planning.result import PlanResult
from designer.planning.selection import evaluate_design
from designer.report.bill import format_percent
from designer.ui.canvas.viewport import Viewport
from designer.ui.panels.comparison_dialog import MAP_SIZE, ComparisonDialog
from designer.ui.printing.comparison import render_scenario_map
from designer.ui.state.worker import JobContext, Worker
from designer.ui.widgets.controls import configure_table, create_action, create_label
from designer.ui.widgets.dialogs import Dialogs
from designer.ui.widgets.inputs import open_dialog
from designer.ui.widgets.theme import get_current_theme
from solver.attributes import ATTACKS

_HEADER = (
    "Plan",
    "Sinks",
    "Cost",
    "Persistence",
    "Required",
    "Attacks on",
    "Most hops",
    "Busiest",
    "Rules",
    "Served",
    "Layout",
)
_PERSISTENCE = _HEADER.index("Persistence")
_CURRENT_PLAN_NAME = "Present sinks"
_HINT = "Select up to three plans to ring their sinks, or to compare them. Double-click a name to change it."
_EMPTY_HINT = "Keep the present sinks as a plan, try another requirement, and compare the two here."


class PlansTab(QWidget):
    """The first row holds the current sinks. Every saved plan is evaluated on its own snapshot."""

    show_requested = Signal()
    export_requested = Signal(object)

    def __init__(self, canvas: Viewport, dialogs: Dialogs) -> None:
        super().__init__()
        self._canvas, self._dialogs, self.document = canvas, dialogs, canvas.document
        self.save_action = create_action(self, "&Keep as a plan", self.save_plan, "Ctrl+K")
        self._worker = Worker(self)
        self._debounce_timer = QTimer(self, singleShot=True, interval=150)
        self._debounce_timer.timeout.connect(self._evaluate_plans)
        self._names: list[str] = []
        self._comparison_worker = Worker(self)
        # By the id of a snapshot, which its result keeps alive.
        self._results: dict[int, PlanResult] = {}
        self.table = _create_table()
        self.save_button = QPushButton("Keep as a plan")
        self.use_button = QPushButton("Use this plan")
        self.compare_button = QPushButton("Compare…")
        self.delete_button = QPushButton("Delete")
        self._hint = create_label(role="hint")
        self._build_layout()
        self.save_button.clicked.connect(self.save_plan)
        self.use_button.clicked.connect(self._use_plan)
        self.compare_button.clicked.connect(self._compare_plans)
        self.delete_button.clicked.connect(self._delete_plans)
        self.table.installEventFilter(self)
        self.table.itemChanged.connect(self._rename_plan)
        self.table.itemSelectionChanged.connect(self._on_selection_changed)
        self.document.changed.connect(self._update_widgets)

    @property
    def selected_plans(self) -> list[SavedPlan]:
        rows = sorted(index.row() for index in self.table.selectionModel().selectedRows())
        plans = self.document.design.plans
        return [plans[row - 1] for row in rows if 0 < row <= len(plans)]

    def save_plan(self) -> None:
        self.document.edit(
            "Keep plan", saved_plans.save_current_plan(self.document.design, self.document.phases)
        )
        self.show_requested.emit()
        name = self.table.item(self.table.rowCount() - 1, 0)
        assert name is not None
        self.table.setCurrentItem(name)
        self.table.editItem(name)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Make Delete remove the selected plans instead of the selected sensors."""
        if not (isinstance(event, QKeyEvent) and event.matches(QKeySequence.StandardKey.Delete)):
            return False
        if event.type() == QEvent.Type.KeyPress:
            self._delete_plans()
        event.accept()
        return True

    def event(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Show, QEvent.Type.PaletteChange):
            self._update_widgets()
        return super().event(event)

    def _build_layout(self) -> None:
        buttons, left, root_layout = QGridLayout(), QVBoxLayout(), QHBoxLayout(self)
        for index, button in enumerate(
            (self.save_button, self.compare_button, self.use_button, self.delete_button)
        ):
            buttons.addWidget(button, *divmod(index, 2))
        buttons.setRowStretch(2, 1)
        left.addWidget(self.table)
        left.addWidget(self._hint)
        root_layout.setContentsMargins(6, 6, 6, 4)
        root_layout.addLayout(left, 1)
        root_layout.addLayout(buttons)

    def _update_widgets(self) -> None:
        """Clear the stale values immediately, and recompute them after the debounce delay."""
        if not self.isVisible():
            return
        self._worker.cancel()
        names = [_CURRENT_PLAN_NAME, *(plan.name for plan in self.document.design.plans)]
        if len(names) != len(self._names):
            self.table.clearSelection()
            self.table.setRowCount(len(names))
        for row, name in enumerate(names):
            if self._names[row : row + 1] != [name]:
                self._set_cell(row, 0, name)
            for column in range(1, len(_HEADER)):
                self._set_cell(row, column, "…")
        self._names = names
        self._hint.setText(_HINT if len(names) > 1 else _EMPTY_HINT)
        self._on_selection_changed()
        self._debounce_timer.start()

    def _evaluate_plans(self) -> None:
        design, link_set = self.document.design, self.document.link_set
        designs, cached = [design, *(plan.design for plan in design.plans)], self._results

        def run_job(task: JobContext) -> list[PlanResult]:
            results = [
                cached.get(id(item))
                or evaluate_design(item, link_set=link_set if item is design else None, stop=task.stop)
                for item in designs
            ]
            for result in results:
                _ = result.compliance  # Fills the cache on the worker's thread.
            return results

        self._worker.submit(
            run_job,
            self._show_results,
            on_error=lambda error: self._hint.setText(f"The plans cannot be assessed: {error}"),
        )

    def _show_results(self, results: list[PlanResult]) -> None:
        theme, design = get_current_theme(), results[0].design
        self._results = {id(result.design): result for result in results}
        changed = [False, *(saved_plans.has_layout_changed(design, plan) for plan in design.plans)]
        self.table.setColumnHidden(_HEADER.index("Served"), all(item.served_share == 1 for item in results))
        self.table.setColumnHidden(_HEADER.index("Layout"), not any(changed))
        for row, result in enumerate(results):
            requirement, service = result.design.requirement, result.areas.service
            (alpha, *rules), sink_count = result.compliance, len(result.design.sinks)
            is_broken = not all(rule.passed for rule in rules)
            cells = (
                f"{sink_count:,}",
                format_number(result.inventory.cost),
                format_ratio(alpha.achieved) + ("" if alpha.passed else ", too low"),
                format_alpha(requirement.alpha),
                ATTACKS[requirement.attack],
                f"{service.worst_hops:,}" if sink_count else "–",
                f"{service.worst_load:,}" if sink_count else "–",
                "Broken" if is_broken else "Kept" if rules else "–",
                format_percent(result.served_share),
                "Changed since" if changed[row] else "",
            )
            colours = {_PERSISTENCE: theme.good if alpha.passed else theme.bad}
            colours |= {_HEADER.index("Rules"): theme.bad} if is_broken else {}
            for column, text in enumerate(cells, start=1):
                self._set_cell(row, column, text, colours.get(column))

    def _set_cell(self, row: int, column: int, text: str, colour: str | None = None) -> None:
        item = QTableWidgetItem(text)
        if column or not row:
            item.setFlags(item.flags() & ~Qt.ItemFlag.ItemIsEditable)
        if column:
            item.setTextAlignment(Qt.AlignmentFlag.AlignCenter)
        if colour:
            item.setForeground(QColor(colour))
        self.table.blockSignals(True)
        self.table.setItem(row, column, item)
        self.table.blockSignals(False)

    def _on_selection_changed(self) -> None:
        self.use_button.setEnabled(len(self.selected_plans) == 1)
        self.delete_button.setEnabled(bool(self.selected_plans))
        self.compare_button.setEnabled(len(self.table.selectionModel().selectedRows()) <= MAX_SIDE_BY_SIDE)
        self._canvas.update()

    def _compare_plans(self) -> None:
        """Compare the selected rows, or the last saved plans. A single plan gets a counterpart."""
        design = self.document.design
        current = saved_plans.capture_plan(design, _CURRENT_PLAN_NAME, self.document.phases)
        is_current_selected = self.table.selectionModel().isRowSelected(0)
        plans = (
            [current] * is_current_selected + self.selected_plans
            or list(design.plans[-MAX_SIDE_BY_SIDE:])
            or [current]
        )

        def run_job(task: JobContext) -> tuple[list[Scenario], list[QImage]]:
            if len(plans) == 1 and design.roles.installed.any():
                plans.insert(0, capture_installed_plan(design))
            elif len(plans) == 1 and plans[0] is not current:
                plans.append(current)
            scenarios = evaluate_plans(design, plans, task.stop)
            return scenarios, [render_scenario_map(scenario, *MAP_SIZE) for scenario in scenarios]

        def show_dialog(response: tuple[list[Scenario], list[QImage]]) -> None:
            comparison = ScenarioComparison(design, response[0])
            open_dialog(ComparisonDialog(self, *response), lambda: self.export_requested.emit(comparison))

        self._dialogs.show_status("Comparing the plans…")
        self._comparison_worker.submit(
            run_job, show_dialog, on_error=self._dialogs.create_error_handler("Cannot compare")
        )

    def _rename_plan(self, item: QTableWidgetItem) -> None:
        row = item.row()
        try:
            renamed = saved_plans.rename_plan(self.document.design, row - 1, item.text())
        except InputError as error:
            self._dialogs.show_status(str(error))
            renamed = self.document.design
        # The item is still in use by the table, so it is changed and not replaced.
        self._names[row] = renamed.plans[row - 1].name
        self.table.blockSignals(True)
        item.setText(self._names[row])
        self.table.blockSignals(False)
        if renamed.plans != self.document.design.plans:
            self.document.edit("Rename plan", renamed)

    def _use_plan(self) -> None:
        [plan] = self.selected_plans
        self.document.edit("Use plan", saved_plans.apply_saved_plan(self.document.design, plan))

    def _delete_plans(self) -> None:
        design, selected = self.document.design, self.selected_plans
        remaining = tuple(plan for plan in design.plans if plan not in selected)
        self.document.edit("Delete plan", replace(design, plans=remaining))


def _create_table() -> QTableWidget:
    table = QTableWidget(0, len(_HEADER))
    configure_table(table, "Named plans", padding=8)
    table.setHorizontalHeaderLabels(_HEADER)
    table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
    table.horizontalHeader().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
    return table
