"""View of where packets are lost, and of the delivery ratio against the report interval."""

from collections.abc import Callable

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, Qt
from PySide6.QtWidgets import QWidget

from designer.analysis import traffic
from designer.model.design import Design
from designer.ui.analysis.overlays import MarkerLayer, build_heat_layers
from designer.ui.analysis.view import AnalysisView
from designer.ui.drawing.layer import Layer
from designer.ui.drawing.signal_scale import get_traffic_scale
from designer.ui.state.runs import RunOptions
from designer.ui.state.scene import Scene
from designer.ui.state.worker import JobContext
from designer.ui.widgets.controls import create_column
from designer.ui.widgets.plots import apply_plot_theme, create_static_plot
from designer.ui.widgets.theme import get_current_theme


class TrafficView(AnalysisView[traffic.TrafficResult]):
    title = "How much traffic can it carry?"
    description = (
        "Shows where packets are lost, how that grows with the traffic, and how long batteries last."
    )
    progress_title = "Simulating the traffic"

    def create_job(
        self, design: Design, options: RunOptions
    ) -> Callable[[JobContext], traffic.TrafficResult]:
        return lambda task: traffic.simulate_traffic(design, stop=task.stop).with_curve(task.stop)

    def create_detail_widget(self, result: traffic.TrafficResult) -> QWidget:
        return DeliveryPlot(result) if result.curve else super().create_detail_widget(result)

    def format_caption(self, result: traffic.TrafficResult) -> str:
        return result.format_headroom()

    def build_layers(self, result: traffic.TrafficResult, scene: Scene) -> list[Layer]:
        scale, values = get_traffic_scale(
            "delivery" if result.curve else "battery_life", result.traffic.columns
        )
        layers = build_heat_layers(scene, np.arange(len(values)), values, scale)
        critical = scene.positions[result.traffic.critical[: 0 if result.curve else None]]
        return [*layers, MarkerLayer(scene, critical, "ring", "cut", 1.9, "First batteries to run out")]


class DeliveryPlot(QWidget):
    """The delivery ratio against the report interval, with the present interval and the required ratio."""

    def __init__(self, result: traffic.TrafficResult) -> None:
        super().__init__()
        intervals, ratios = np.array(result.curve).T
        self.plot = create_static_plot()
        self.plot.setAccessibleName("Delivery against the report interval")
        self.plot.getAxis("bottom").setTicks([[(np.log2(each), f"{each:,.0f}") for each in intervals[::2]]])
        self.curve = self.plot.plot(np.log2(intervals), 100 * ratios, antialias=True)
        self._present = self.plot.plot(
            [np.log2(result.mean_interval)],
            [100 * np.interp(result.mean_interval, intervals, ratios)],
            symbol="o",
        )
        required = result.design.requirement.rules.delivery_ratio
        self._required = self.plot.addLine(y=100 * float(required)) if required else None
        create_column(self, self.plot)
        self._apply_theme()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            self._apply_theme()

    def _apply_theme(self) -> None:
        theme = get_current_theme()
        apply_plot_theme(self.plot, "Mean report interval, s", "Delivered, %")
        self.curve.setPen(pg.mkPen(theme.sink, width=2))
        self._present.setSymbolBrush(theme.proposal)
        if self._required is not None:
            self._required.setPen(pg.mkPen(theme.muted, style=Qt.PenStyle.DashLine))
