"""The impact of a jammer at its worst position, or at given positions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

import solver
from designer.analysis.result import AnalysisResult, DataTable
from designer.model.design import Design
from designer.model.errors import convert_solver_errors
from designer.planning.jamming import (
    JammingImpact,
    Position,
    check_positions,
    find_exposed_sensors,
    format_position,
    position_to_dict,
)
from designer.planning.networks import build_network
from designer.planning.result import to_json_number
from solver.control import Stop


@dataclass(frozen=True, eq=False)
class JammerResult(AnalysisResult):
    """`impact` is that of the worst position if `is_worst_case`, else of the given positions.

    `spots` are the worst positions with distinct sets of lost sensors.
    """

    topic = "jammer"

    impact: JammingImpact
    is_worst_case: bool
    spots: tuple[JammingImpact, ...] = ()

    @property
    def summary(self) -> str:
        if not self.design.sinks:
            return "No sensor reaches a sink, because there is none yet. So a jammer has nothing to take out."
        summary = self.impact.format_summary(is_worst=self.is_worst_case)
        if self.is_worst_case and self.impact.loss:
            return (
                f"{summary} Its worst place is at {format_position(self.design, self.impact.positions[0])}."
            )
        return summary

    def to_dict(self) -> dict[str, Any]:
        data = {"jammer": to_json_number(self.impact.radius)} | self._impact_to_dict(self.impact)
        return (
            data | {"spots": [self._impact_to_dict(spot) for spot in self.spots]}
            if self.is_worst_case
            else data
        )

    def _impact_to_dict(self, impact: JammingImpact) -> dict[str, Any]:
        ids, positions = (
            self.design.sensors.id,
            [position_to_dict(self.design, position) for position in impact.positions],
        )
        location: dict[str, Any] = (
            {"position": positions[0] if positions else None}
            if self.is_worst_case
            else {"positions": positions}
        )
        lost = {
            "silenced": ids[np.sort(impact.silenced)].tolist(),
            "cut_off": ids[np.sort(impact.cut_off)].tolist(),
        }
        return location | {"loss": to_json_number(impact.loss)} | lost

    def to_table(self) -> DataTable:
        """Return the worst positions, or the state of each lost sensor for given positions."""
        if not self.is_worst_case:
            ids, states = (
                self.design.sensors.id,
                (("silenced", self.impact.silenced), ("cut off", self.impact.cut_off)),
            )
            return DataTable(
                ("id", "fate"), [(name, state) for state, rows in states for name in ids[np.sort(rows)]]
            )
        rows = [
            (
                *position_to_dict(self.design, spot.positions[0]).values(),
                to_json_number(spot.loss),
                spot.silenced_count,
                spot.cut_off_count,
            )
            for spot in self.spots
        ]
        return DataTable((*position_to_dict(self.design, (0, 0)), "loss", "silenced", "cut_off"), rows)


@convert_solver_errors()
def simulate_jammer(
    design: Design, radius: float, positions: Sequence[Position] = (), stop: Stop | None = None
) -> JammerResult:
    """Evaluate jammers at `positions`, or find the worst position if there are none."""
    check_positions(design)
    network = build_network(design)
    exposed = find_exposed_sensors(design, network)
    if positions:
        jamming = solver.jam_at(network, design.sinks, radius, positions)
        return JammerResult(
            design,
            JammingImpact.from_jamming(design, exposed, radius, jamming, positions),
            is_worst_case=False,
        )
    worst = solver.jam(network, design.sinks, radius, stop=stop)
    impact, *spots = (
        JammingImpact.from_jamming(design, exposed, radius, item) for item in (worst, *worst.spots)
    )
    return JammerResult(design, impact, is_worst_case=True, spots=tuple(spots))
