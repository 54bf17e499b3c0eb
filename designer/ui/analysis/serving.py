"""Views that maximise the fraction of sensors served: the frontier, one budget, and added repeaters."""

from collections.abc import Callable

import numpy as np
from PySide6.QtWidgets import QLineEdit, QWidget

from designer.analysis.frontier import FrontierResult
from designer.analysis.repeaters import RepeaterResult, plan_repeaters
from designer.model import parsing
from designer.model.design import Design
from designer.model.edits import find_rows
from designer.report.messages import format_progress
from designer.ui.analysis.budget import BudgetView, FrontierView
from designer.ui.analysis.overlays import LineLayer, MarkerLayer
from designer.ui.analysis.plot import PointPlot
from designer.ui.analysis.view import AnalysisView
from designer.ui.drawing.layer import Layer
from designer.ui.state.runs import RunOptions
from designer.ui.state.scene import Scene
from designer.ui.state.worker import JobContext
from designer.ui.widgets.controls import set_accessible_name
from solver.fields import Field, Number

_REPEATER_COUNT = Field(
    "repeaters", Number(1, 10_000, is_integer=True), 2, "Repeaters", "The most repeaters to add"
)


class ServedFrontierView(FrontierView):
    title = "What does each share cost?"
    description = (
        "Plots cost against the share of the sensors that is served. Click a point to take its plan."
    )
    accept_label = "Take a plan from the plot"
    accepts_on_select = True
    maximize = "served"

    def create_detail_widget(self, result: FrontierResult) -> QWidget:
        points = result.solution.points
        costs, fractions = (
            [float(point.cost) for point in points],
            [point.served_share or 0 for point in points],
        )
        plot = PointPlot(
            costs, [100 * float(fraction) for fraction in fractions], ("Cost", "Served, %"), "Plan"
        )
        meets_requirement = [fraction >= result.design.requirement.rules.serve for fraction in fractions]
        return self.connect_plot(plot, meets_requirement)


class ServedBudgetView(BudgetView):
    title = "How many can my budget serve?"
    description = (
        "Type a budget. This finds the plan within it that serves the most, with α and the rules kept."
    )
    maximize = "served"


class RepeaterView(AnalysisView[RepeaterResult]):
    title = "Where should repeaters go?"
    description = (
        "Type how many. This keeps the present gateways, and finds the repeaters that serve the most."
    )
    progress_title = "Placing repeaters"
    accept_label = "Add repeaters"
    input_field: QLineEdit

    def __init__(self) -> None:
        super().__init__()
        self.input_field = set_accessible_name(
            QLineEdit(str(_REPEATER_COUNT.default)), _REPEATER_COUNT.title, _REPEATER_COUNT.help_text
        )
        self.input_field.setMaximumWidth(45)

    def create_job(self, design: Design, options: RunOptions) -> Callable[[JobContext], RepeaterResult]:
        max_repeaters = parsing.parse_value(
            _REPEATER_COUNT, self.input_field.text(), location=_REPEATER_COUNT.title
        )
        return lambda task: plan_repeaters(
            design,
            max_repeaters,
            time_limit=options.time_limit,
            progress=lambda best: task.progress(format_progress(best)),
            stop=task.stop,
        )

    def build_layers(self, result: RepeaterResult, scene: Scene) -> list[Layer]:
        if result.proposal is None:
            return []
        design = result.proposal.design
        positions = scene.project_positions(design)
        added, hops = find_rows(design, result.added), np.column_stack(result.proposal.areas.route_links[:2])
        hops = hops[np.isin(hops, added).any(axis=1)]
        return [
            MarkerLayer(scene, positions[added], "hexagon", "proposal", 1.6, "New repeater"),
            LineLayer(positions[hops], np.ones(len(hops)), "proposal", 2, "Its routes"),
            MarkerLayer(scene, positions[design.sensors.left_out], "struck", "bad", 1.3, "Still left out"),
        ]
