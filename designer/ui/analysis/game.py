"""Views of the routing game and the spanning-tree game: both players' mixed strategies."""

from collections.abc import Callable

from designer.analysis.game import RoutingGameResult, TreeGameResult, solve_routing_game, solve_tree_game
from designer.model.design import Design
from designer.ui.analysis.overlays import build_weighted_link_layer
from designer.ui.analysis.view import AnalysisView
from designer.ui.drawing.layer import Layer
from designer.ui.state.runs import RunOptions
from designer.ui.state.scene import Scene
from designer.ui.state.worker import JobContext


class RoutingGameView(AnalysisView[RoutingGameResult]):
    title = "How should I route?"
    description = "Finds the routes that lose least to one jammed link, and the links that will be hit."
    progress_title = "Solving the game"

    def create_job(self, design: Design, options: RunOptions) -> Callable[[JobContext], RoutingGameResult]:
        return lambda task: solve_routing_game(design, stop=task.stop)

    def build_layers(self, result: RoutingGameResult, scene: Scene) -> list[Layer]:
        return _build_strategy_layers(result, scene, arrows=True)


class TreeGameView(AnalysisView[TreeGameResult]):
    title = "How should I route with no sink?"
    description = (
        "Finds the mix of spanning trees that loses least to one jammed link, if the smaller side is lost."
    )
    progress_title = "Solving the game"

    def create_job(self, design: Design, options: RunOptions) -> Callable[[JobContext], TreeGameResult]:
        return lambda task: solve_tree_game(
            design, time_limit=options.time_limit, on_status=task.progress, stop=task.stop
        )

    def build_layers(self, result: TreeGameResult, scene: Scene) -> list[Layer]:
        return _build_strategy_layers(result, scene, arrows=False)


def _build_strategy_layers(
    result: RoutingGameResult | TreeGameResult, scene: Scene, arrows: bool
) -> list[Layer]:
    return [
        build_weighted_link_layer(scene, result.game.attacker, "critical", 10, "Attacker's target"),
        build_weighted_link_layer(scene, result.routes, "accent", 3, "Route (wider: likelier)", arrows),
    ]
