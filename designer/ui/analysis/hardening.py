"""View of the links and sensors to harden."""

from collections.abc import Callable

from designer.analysis.hardening import HardeningResult, plan_hardening
from designer.model.design import Design
from designer.ui.analysis.overlays import (
    MarkerLayer,
    build_cut_layers,
    build_weighted_link_layer,
    get_positions,
)
from designer.ui.analysis.view import AnalysisView
from designer.ui.drawing.layer import Layer
from designer.ui.state.runs import RunOptions
from designer.ui.state.scene import Scene
from designer.ui.state.worker import JobContext


class HardeningView(AnalysisView[HardeningResult]):
    title = "Can I strengthen links instead?"
    description = (
        "Keeps the sinks, and finds the cheapest hardening of links and sensors that meets the requirement."
    )
    progress_title = "Hardening"
    accept_label = "Harden"

    def create_job(self, design: Design, options: RunOptions) -> Callable[[JobContext], HardeningResult]:
        return lambda task: plan_hardening(
            design, time_limit=options.time_limit, on_status=task.progress, stop=task.stop
        )

    def build_layers(self, result: HardeningResult, scene: Scene) -> list[Layer]:
        hardening = result.solution
        sensors = get_positions(scene, (name for name, _ in hardening.nodes))
        return [
            *build_cut_layers(scene, hardening.obstacle),
            build_weighted_link_layer(scene, hardening.links, "proposal", 8, "Link to harden (wider: more)"),
            MarkerLayer(scene, sensors, "ring", "proposal", 1.6, "Sensor to harden"),
        ]
