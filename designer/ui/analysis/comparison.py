"""Persistence beside the classic metrics, each with the attack that it measures."""

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from designer.analysis import comparison
from designer.model.design import Design
from designer.ui.analysis.overlays import build_attack_layers
from designer.ui.analysis.view import AnalysisView
from designer.ui.drawing.layer import Layer
from designer.ui.state.runs import RunOptions
from designer.ui.state.scene import Scene
from designer.ui.state.worker import JobContext
from designer.ui.widgets.result_table import ResultTable


class ComparisonView(AnalysisView[comparison.ComparisonResult]):
    title = "Isn't connectivity enough?"
    description = (
        "Sets strength and connectivity beside persistence. The two Figure 1 examples show the difference."
    )
    progress_title = "Comparing"

    def create_job(
        self, design: Design, options: RunOptions
    ) -> Callable[[JobContext], comparison.ComparisonResult]:
        return lambda task: comparison.compare_metrics(design, time_limit=options.time_limit, stop=task.stop)

    def create_detail_widget(self, result: comparison.ComparisonResult) -> QWidget:
        table = ResultTable(result.to_table())
        table.selectRow(0)
        table.selectionModel().currentRowChanged.connect(lambda index: self.select_item(index.row()))
        return table

    def format_caption(self, result: comparison.ComparisonResult) -> str:
        return "Click a row to see its attack."

    def build_layers(self, result: comparison.ComparisonResult, scene: Scene) -> list[Layer]:
        metric = result.metrics[self.selected_index]
        return build_attack_layers(scene, metric.lost, metric.cut_links, metric.cut_nodes)
