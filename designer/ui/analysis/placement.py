"""View of freely placed sinks and their links."""

from collections.abc import Callable

import numpy as np

from designer.analysis.placement import PlacementResult, plan_placement
from designer.model.design import Design
from designer.ui.analysis.overlays import LineLayer, MarkerLayer, build_cut_layers
from designer.ui.analysis.view import AnalysisView
from designer.ui.drawing.layer import Layer
from designer.ui.state.runs import RunOptions
from designer.ui.state.scene import Scene
from designer.ui.state.worker import JobContext


class PlacementView(AnalysisView[PlacementResult]):
    title = "Where should new sinks go?"
    description = "Finds the fewest sinks to add, anywhere at all, so that the requirement is met."
    progress_title = "Placing sinks"
    accept_label = "Place sinks"

    def create_job(self, design: Design, options: RunOptions) -> Callable[[JobContext], PlacementResult]:
        return lambda task: plan_placement(
            design, time_limit=options.time_limit, on_status=task.progress, stop=task.stop
        )

    def build_layers(self, result: PlacementResult, scene: Scene) -> list[Layer]:
        if result.proposal is None:
            return build_cut_layers(scene, result.solution.obstacle)
        link_set = result.proposal.link_set
        first_new = len(result.design.sensors)
        positions = scene.project_positions(result.proposal.design)
        endpoints = np.column_stack([link_set.source, link_set.target])
        is_new = endpoints >= first_new
        new_links = endpoints[(is_new[:, 0] != is_new[:, 1]) & (is_new[:, 1] | (not link_set.directed))]
        return [
            MarkerLayer(scene, positions[first_new:], "diamond", "proposal", 1.5, "New sink"),
            LineLayer(positions[new_links], np.ones(len(new_links)), "proposal", 1.5, "Its reach"),
        ]
