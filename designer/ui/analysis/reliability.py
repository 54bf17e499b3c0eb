"""View of each sensor's probability of being served under fading."""

from collections.abc import Callable

from designer.analysis import reliability
from designer.model.design import Design
from designer.ui.analysis.overlays import build_heat_layers
from designer.ui.analysis.view import AnalysisView
from designer.ui.drawing.layer import Layer
from designer.ui.drawing.signal_scale import ColourScale
from designer.ui.state.runs import RunOptions
from designer.ui.state.scene import Scene
from designer.ui.state.worker import JobContext

_PROBABILITY_SCALE = ColourScale("Chance", (50, 90, 95, 100 * reliability.RELIABLE_PROBABILITY), "%")


class ReliabilityView(AnalysisView[reliability.ReliabilityResult]):
    title = "How likely is it to work?"
    description = "Lets every link fade at random, and shows each sensor's chance of being served."
    progress_title = "Trying the fading"

    def create_job(
        self, design: Design, options: RunOptions
    ) -> Callable[[JobContext], reliability.ReliabilityResult]:
        return lambda task: reliability.simulate_reliability(design, on_status=task.progress, stop=task.stop)

    def build_layers(self, result: reliability.ReliabilityResult, scene: Scene) -> list[Layer]:
        return build_heat_layers(scene, result.rows, 100 * result.probabilities, _PROBABILITY_SCALE)
