"""The routing games: the operator's optimal routes and the attacker's optimal targets."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import solver
from designer.analysis.result import AnalysisResult, DataTable, StatusCallback, adapt_progress, to_exact_json
from designer.model.design import Design
from designer.model.errors import convert_solver_errors
from designer.model.quantities import format_count, format_number, format_ratio
from designer.planning.networks import build_network
from designer.planning.result import to_json_number
from solver.control import Stop
from solver.games.routing import LinkProbability


@dataclass(frozen=True, eq=False)
class RoutingGameResult(AnalysisResult):
    topic = "routes"

    game: solver.RoutingGame

    @property
    def routes(self) -> tuple[LinkProbability, ...]:
        """The probability with which each link is used."""
        return self.game.operator

    @property
    def summary(self) -> str:
        if self.game.value == 0:
            return _ZERO_VALUE_SUMMARY
        return (
            "With these shares of parents, "
            f"jamming one link loses at most {format_ratio(self.game.value)} per unit "
            f"spent, on average. No routing does better. {_format_targets(self.design, self.game.attacker)}"
        )

    def to_dict(self) -> dict[str, Any]:
        game = self.game
        return to_exact_json("value", game.value) | {
            "attacker": _to_probability_records(game.attacker),
            "operator": _to_probability_records(game.operator),
        }

    def to_table(self) -> DataTable:
        attack_probability = {link[:2]: link[2] for link in self.game.attacker}
        rows = [
            (u, v, float(probability), float(attack_probability.get((u, v), 0)))
            for u, v, probability in self.routes
        ]
        return DataTable(("sensor", "parent", "share", "attack_probability"), rows)


@dataclass(frozen=True, eq=False)
class TreeGameResult(AnalysisResult):
    topic = "trees"

    game: solver.TreeGame
    routes: tuple[LinkProbability, ...]

    @property
    def summary(self) -> str:
        game = self.game
        if game.value == 0:
            return _ZERO_VALUE_SUMMARY
        proof = "No mix does better."
        if game.status != "optimal":
            proof = f"No mix gets below {format_number(game.lower_bound)}."
        return (
            f"With this mix of {format_count(len(game.operator), 'spanning tree')}, "
            "jamming one link loses at most "
            f"{format_ratio(game.value)} per unit spent, on average. {proof} "
            + _format_targets(self.design, game.attacker)
        )

    def to_dict(self) -> dict[str, Any]:
        game = self.game
        trees = [
            {"links": list(map(list, links)), "probability": float(probability)}
            for links, probability in game.operator
        ]
        return {
            "status": game.status,
            **to_exact_json("value", game.value),
            "lower_bound": to_json_number(game.lower_bound),
            "attacker": _to_probability_records(game.attacker),
            "operator": trees,
        }

    def to_table(self) -> DataTable:
        attack_probability = {link[:2]: float(link[2]) for link in self.game.attacker}
        rows = [
            (tree, float(probability), *link, attack_probability.get(link, 0.0))
            for tree, (links, probability) in enumerate(self.game.operator, 1)
            for link in links
        ]
        return DataTable(("tree", "share", "source", "target", "attack_probability"), rows)


_ZERO_VALUE_SUMMARY = "With these routes, jamming one link loses nothing of importance."


def _format_targets(design: Design, attacker: tuple[LinkProbability, ...]) -> str:
    links = format_count(len(attacker), "link")
    text = (
        f"The attacker's best target is {links}."
        if len(attacker) == 1
        else f"The attacker picks among {links}."
    )
    return text if design.requirement.attack == "links" else f"{text} The game has no attacks on sensors."


def _to_probability_records(probabilities: Iterable[LinkProbability]) -> list[dict[str, Any]]:
    return [
        {"source": u, "target": v, "probability": float(probability)} for u, v, probability in probabilities
    ]


@convert_solver_errors()
def solve_routing_game(design: Design, *, stop: Stop | None = None) -> RoutingGameResult:
    return RoutingGameResult(design, solver.routing_game(build_network(design), design.sinks, stop=stop))


@convert_solver_errors()
def solve_tree_game(
    design: Design,
    *,
    time_limit: float = 30,
    on_status: StatusCallback | None = None,
    stop: Stop | None = None,
) -> TreeGameResult:
    progress = adapt_progress(
        on_status,
        lambda state: (
            f"the value is between {format_number(state.lower_bound)} and {format_number(state.cost)}"
        ),
    )
    game = solver.tree_game(build_network(design), time_limit, progress=progress, stop=stop)
    usage: dict[tuple[str, str], float] = defaultdict(float)
    for links, probability in game.operator:
        for link, weight in dict.fromkeys(links, float(probability)).items():
            usage[link] += weight
    return TreeGameResult(design, game, tuple((*link, Fraction(weight)) for link, weight in usage.items()))
