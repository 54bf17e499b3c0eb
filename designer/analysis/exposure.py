"""Exposure: the loss as a function of the attacker's effort."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate
from typing import Any

import solver
from designer.analysis.result import AnalysisResult, DataTable
from designer.model.design import Design
from designer.model.quantities import format_count, format_number
from designer.planning.networks import build_network
from designer.planning.result import get_attack_options, to_json_number
from designer.radio import compute_links
from designer.report.messages import (
    count_protected_sensors,
    format_effort,
    has_unit_link_costs,
    list_weak_spots,
)
from solver.control import Stop


@dataclass(frozen=True, eq=False)
class ExposureResult(AnalysisResult):
    """The first step of `curve` is the union of the weak `spots`, which can also be attacked singly."""

    topic = "exposure"

    curve: solver.Exposure
    spots: list[solver.WeakSpot]
    in_links: bool

    @property
    def partial_attacks(self) -> list[tuple[Fraction, Fraction]]:
        """The effort and loss of each weak spot, and of the largest two, three and so on together."""
        if len(self.spots) < 2 or not self.spots[0].attack_cost:
            return []
        efforts, losses = [spot.attack_cost for spot in self.spots], [spot.loss for spot in self.spots]
        cumulative = zip(accumulate(efforts[:-1]), accumulate(losses[:-1]), strict=True)
        return sorted({*zip(efforts, losses, strict=True), *cumulative})

    @property
    def summary(self) -> str:
        steps = self.curve.steps
        if not steps:
            return "No attack cuts off anything of importance."
        first, last = self._format_loss(0), self._format_loss(len(steps) - 1)
        if steps[0].attack_cost == 0:
            start = f"With no attack at all, {first} cannot reach a sink."
        elif self.partial_attacks:
            spot = self.spots[0]
            start = (
                "The weakest spot loses "
                f"{format_count(count_protected_sensors(self.design, spot.sensors), 'sensor')} "
                f"to {format_effort(spot.attack_cost, self.in_links)}, "
                f"and all {len(self.spots):,} weak spots lose {first} to {self._format_effort(0)}."
            )
        else:
            start = f"The most efficient attack takes {self._format_effort(0)} and cuts off {first}."
        if len(steps) == 1:
            return f"{start} A larger attack gains nothing."
        return f"{start} The worst attack takes {self._format_effort(len(steps) - 1)} and cuts off {last}."

    def format_step(self, step: int) -> str:
        return (
            f"Step {step + 1} of {len(self.curve.steps)}: {self._format_loss(step)} cut off by "
            f"{self._format_effort(step)}."
        )

    def _format_effort(self, step: int) -> str:
        return format_effort(self.curve.steps[step].attack_cost, self.in_links)

    def _format_loss(self, step: int) -> str:
        steps = self.curve.steps[: step + 1]
        sensors = count_protected_sensors(
            self.design, [name for item in steps for name in item.newly_cut_off]
        )
        loss = steps[-1].loss
        return format_count(sensors, "sensor") + (
            "" if loss == sensors else f" (importance {format_number(loss)})"
        )

    def to_dict(self) -> dict[str, Any]:
        steps = [
            {
                "attack_cost": to_json_number(step.attack_cost),
                "loss": to_json_number(step.loss),
                "exposure": to_json_number(step.price),
                "newly_cut_off": list(step.newly_cut_off),
            }
            for step in self.curve.steps
        ]
        return {"steps": steps}

    def to_table(self) -> DataTable:
        """Return each sensor's exposure, and the first attack that disconnects that sensor."""
        rows: list[list[Any]] = [
            [
                name,
                to_json_number(step.price),
                step_number,
                to_json_number(step.attack_cost),
                to_json_number(step.loss),
            ]
            for step_number, step in enumerate(self.curve.steps, 1)
            for name in step.newly_cut_off
        ]
        lost_ids, sensors = {row[0] for row in rows}, self.design.sensors
        rows += [
            [name, "inf", None, None, None]
            for name in sensors.id[self.design.roles.active]
            if name not in lost_ids
        ]
        return DataTable(("id", "exposure", "step", "attack_cost", "loss"), rows)


def compute_exposure_curve(design: Design, *, stop: Stop | None = None) -> ExposureResult:
    link_set = compute_links(design)
    network = build_network(design, link_set)
    curve = solver.exposure(network, design.sinks, **get_attack_options(design), stop=stop)
    weakest = solver.persistence(network, design.sinks, **get_attack_options(design), stop=stop)
    return ExposureResult(design, curve, list_weak_spots(weakest), has_unit_link_costs(design, link_set))
