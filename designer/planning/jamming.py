"""The impact of a jammer, as design rows and as a summary."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

import solver
from designer.model.design import Design, Indices, Mask
from designer.model.edits import find_rows
from designer.model.errors import InputError
from designer.model.quantities import format_count, format_number
lazy from solver.flow.paths import find_paths_to

Position = tuple[float, float]
"""x and y, or longitude and latitude."""


def check_positions(design: Design) -> None:
    sensors = design.sensors
    if sensors.enabled.any() and sensors.unplaced[sensors.enabled].all():
        raise InputError("a jammer requires coordinates, but the sensors have no positions")


def format_unplaced_warning(design: Design) -> str:
    """Return a warning that counts the sensors without a position, or ""."""
    unplaced = int((design.sensors.unplaced & design.roles.active).sum())
    return f"{format_count(unplaced, 'sensor')} without a position cannot be silenced." if unplaced else ""


def find_exposed_sensors(design: Design, network: solver.Network) -> Mask:
    """Return a mask of the sensors that have importance and currently reach a sink."""
    reaching = np.zeros(len(design.sensors), bool)
    reaching[
        np.flatnonzero(design.roles.active)[find_paths_to(network, network.to_mask(design.sinks))[0]]
    ] = True
    return reaching & (design.roles.importance > 0)


@dataclass(frozen=True, eq=False)
class JammingImpact:
    """The impact of jammers of one `radius` at `positions`.

    `silenced` and `cut_off` are design rows, including relays and devices. The counts cover only exposed
    sensors.
    """

    radius: float
    positions: tuple[Position, ...]
    loss: Fraction
    silenced: Indices
    cut_off: Indices
    silenced_count: int
    cut_off_count: int

    @classmethod
    def from_jamming(
        cls,
        design: Design,
        exposed: Mask,
        radius: float,
        jamming: solver.Jamming,
        positions: Sequence[Position] = (),
    ) -> JammingImpact:
        silenced, cut_off = (
            np.array(find_rows(design, ids), np.intp) for ids in (jamming.silenced, jamming.cut_off)
        )
        jammer_positions = (
            tuple(positions) if jamming.position is None else ((jamming.position[0], jamming.position[1]),)
        )
        return cls(
            radius,
            jammer_positions,
            jamming.loss,
            silenced,
            cut_off,
            int(exposed[silenced].sum()),
            int(exposed[cut_off].sum()),
        )

    def format_summary(self, is_worst: bool) -> str:
        """Return e.g. "One jammer of 100 m takes out at most 83 sensors: 63 silenced, and …"."""
        metres, lost_count = f"{format_number(self.radius)} m", self.silenced_count + self.cut_off_count
        if is_worst:
            subject = f"One jammer of {metres} takes out"
        elif len(self.positions) == 1:
            subject = f"This jammer of {metres} takes out"
        else:
            subject = f"These {len(self.positions)} jammers of {metres} take out"
        if not lost_count:
            return f"{subject} nothing that reaches a sink."
        sensors = format_count(lost_count, "sensor")
        if self.loss != lost_count:
            sensors = f"an importance of {format_number(self.loss)}, in {sensors}"
        cut_off = f"{self.cut_off_count:,} more" if self.cut_off_count else "no more"
        amount = f"at most {sensors}" if is_worst else sensors
        return f"{subject} {amount}: {self.silenced_count:,} silenced, and {cut_off} cut off."


def position_to_dict(design: Design, position: Position) -> dict[str, Any]:
    return (
        {"lat": position[1], "lon": position[0]}
        if design.geographic
        else {"x": position[0], "y": position[1]}
    )


def format_position(design: Design, position: Position) -> str:
    x, y = position
    return f"latitude {y:.6f}, longitude {x:.6f}" if design.geographic else f"x {x:z.2f} m, y {y:z.2f} m"
