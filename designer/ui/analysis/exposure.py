"""The exposure curve with a slider over the attack steps, and a heat map of each sensor's exposure."""

from collections.abc import Callable

import numpy as np
from PySide6.QtWidgets import QWidget

from designer.analysis.exposure import ExposureResult, compute_exposure_curve
from designer.model.design import Design
from designer.model.quantities import format_number
from designer.ui.analysis.overlays import MarkerLayer, build_attack_layers, get_positions
from designer.ui.analysis.plot import PointPlot
from designer.ui.analysis.view import AnalysisView
from designer.ui.drawing.layer import Layer
from designer.ui.drawing.signal_scale import HEAT_COLOURS
from designer.ui.state.runs import RunOptions
from designer.ui.state.scene import Scene
from designer.ui.state.worker import JobContext

# The sensors that are disconnected first are red.
_HEAT = HEAT_COLOURS[:4]


class ExposureView(AnalysisView[ExposureResult]):
    title = "How bad can an attack get?"
    description = "Shows how much is cut off as an attack grows, and which sensors fall first."
    progress_title = "Computing exposure"

    def create_job(self, design: Design, options: RunOptions) -> Callable[[JobContext], ExposureResult]:
        return lambda task: compute_exposure_curve(design, stop=task.stop)

    def create_detail_widget(self, result: ExposureResult) -> QWidget:
        steps = result.curve.steps
        if not steps:
            return QWidget()
        costs, losses = [float(step.attack_cost) for step in steps], [float(step.loss) for step in steps]
        effort = "Jammed links" if result.in_links else "Attack effort"
        partial_attacks = [(float(cost), float(loss)) for cost, loss in result.partial_attacks]
        titles = f"{effort} (the worst loss lies between the two lines)", "Loss"
        plot = PointPlot(costs, losses, titles, "Attack step", chords=True, leading_points=partial_attacks)
        plot.slider.valueChanged.connect(self.select_item)
        return plot

    def format_caption(self, result: ExposureResult) -> str:
        return result.format_step(self.selected_index) if result.curve.steps else ""

    def build_layers(self, result: ExposureResult, scene: Scene) -> list[Layer]:
        curve = result.curve
        if not curve.steps:
            return []
        lost = [name for step in curve.steps[: self.selected_index + 1] for name in step.newly_cut_off]
        attack = build_attack_layers(
            scene, lost, curve.cut_links(self.selected_index), curve.cut_nodes(self.selected_index)
        )
        sinks = MarkerLayer(scene, get_positions(scene, scene.design.sinks), "diamond", "sink", 1.5)
        return [*attack, *_build_heat_layers(result, scene), sinks]


def _build_heat_layers(result: ExposureResult, scene: Scene) -> list[Layer]:
    """Group the attack steps into colour bands, and return one layer per band."""
    steps = result.curve.steps
    bands = np.array_split(np.arange(len(steps)), min(len(steps), len(_HEAT)))
    layers: list[Layer] = []
    for band, colour_index in zip(bands, np.linspace(0, len(_HEAT) - 1, len(bands)).round(), strict=True):
        ids = (name for index in band for name in steps[index].newly_cut_off)
        span = "–".join(dict.fromkeys(format_number(steps[index].price, 2) for index in band[[0, -1]]))
        layers.append(
            MarkerLayer(
                scene,
                get_positions(scene, ids),
                "dot",
                _HEAT[int(colour_index)],
                text=span if layers else f"Exposure {span}",
            )
        )
    return layers
