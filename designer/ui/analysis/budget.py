"""Views of the best plan within one budget, and of the frontier over all budgets."""

import math
from collections.abc import Callable

from PySide6.QtWidgets import QLineEdit, QWidget

from designer.analysis.budget import BudgetResult, Objective, select_within_budget
from designer.analysis.frontier import FrontierResult, trace_frontier
from designer.model.design import Design
from designer.model.errors import InputError
from designer.model.quantities import parse_alpha
from designer.planning.result import PlanResult
from designer.report.messages import format_progress
from designer.ui.analysis.overlays import build_plan_layers
from designer.ui.analysis.plot import PointPlot
from designer.ui.analysis.view import AnalysisView
from designer.ui.drawing.layer import Layer
from designer.ui.state.runs import RunOptions
from designer.ui.state.scene import Scene
from designer.ui.state.worker import JobContext
from designer.ui.widgets.controls import set_accessible_name
from solver import Progress


class BudgetView(AnalysisView[BudgetResult]):
    title = "What does my budget buy?"
    description = (
        "Type a budget for sinks. This finds the most robust plan within it, and of those the cheapest."
    )
    progress_title = "Spending the budget"
    accept_label = "Select sinks within a budget"
    maximize: Objective = "persistence"
    input_field: QLineEdit

    def __init__(self) -> None:
        super().__init__()
        self.input_field = set_accessible_name(QLineEdit(placeholderText="Budget"), "Budget")
        self.input_field.setMaximumWidth(70)

    def create_job(self, design: Design, options: RunOptions) -> Callable[[JobContext], BudgetResult]:
        try:
            budget = parse_alpha(self.input_field.text())
        except InputError:
            raise InputError("type the budget as a number of 0 or more, such as 12 or 7.5") from None

        def run_job(task: JobContext) -> BudgetResult:
            def report_progress(best: Progress) -> None:
                task.progress(format_progress(best))

            return select_within_budget(
                design,
                budget,
                maximize=self.maximize,
                **vars(options),
                progress=report_progress,
                stop=task.stop,
            )

        return run_job

    def build_layers(self, result: BudgetResult, scene: Scene) -> list[Layer]:
        return build_plan_layers(scene, result.proposal)


class FrontierView(AnalysisView[FrontierResult]):
    title = "What would more sinks buy?"
    description = "Plots cost against the persistence that it buys. Click a point to see its plan."
    progress_title = "Tracing the frontier"
    accept_label = "Select sinks from the frontier"
    maximize: Objective = "persistence"

    def create_job(self, design: Design, options: RunOptions) -> Callable[[JobContext], FrontierResult]:
        return lambda task: trace_frontier(
            design, maximize=self.maximize, **vars(options), on_status=task.progress, stop=task.stop
        )

    def create_detail_widget(self, result: FrontierResult) -> QWidget:
        points = result.solution.points
        values = [float(point.weakest.value) for point in points]
        # Only the last point can be infinite. It is plotted slightly above the others.
        top = 1.15 * max((value for value in values if value < math.inf), default=1)
        title = "Cost (the last plan has persistence ∞)" if values[-1] == math.inf else "Cost"
        costs = [float(point.cost) for point in points]
        plot = PointPlot(costs, [min(value, top) for value in values], (title, "Persistence"), "Plan")
        meets_requirement = [point.weakest.value >= result.design.requirement.alpha for point in points]
        return self.connect_plot(plot, meets_requirement)

    def connect_plot(self, plot: PointPlot, meets_requirement: list[bool]) -> PointPlot:
        """Connect `plot` to the selection, and select the cheapest plan that meets the requirement."""
        self.selected_index = (
            meets_requirement.index(True) if any(meets_requirement) else len(meets_requirement) - 1
        )
        plot.slider.setValue(self.selected_index)
        plot.picked.connect(self.select_item)
        return plot

    def format_caption(self, result: FrontierResult) -> str:
        return f"Chosen plan: {result.format_point(self.selected_index)}" if result.feasible else ""

    def get_proposal(self, result: FrontierResult) -> PlanResult | None:
        return result.get_result(self.selected_index) if result.feasible else None

    def build_layers(self, result: FrontierResult, scene: Scene) -> list[Layer]:
        return build_plan_layers(scene, self.get_proposal(result))
