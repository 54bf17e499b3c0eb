"""The traffic that the rows of a network offer, and what it draws from their batteries."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from solver.weights import Floats, Indices, Mask

HOURS_PER_YEAR = 365.25 * 24


class Currents(NamedTuple):
    """In mA. The `sleep` current flows all the time."""

    transmit: float
    receive: float
    sleep: float

    def compute_battery_life(self, battery: Floats, transmitting: Floats, receiving: Floats) -> Floats:
        """Return the years that `battery` mAh last at these duty cycles. Mains power, 0, gives infinity."""
        current = self.transmit * transmitting + self.receive * receiving + self.sleep
        years = np.full(current.shape, np.inf)
        np.divide(battery, current * HOURS_PER_YEAR, out=years, where=(battery > 0) & (current > 0))
        return years


@dataclass(frozen=True, eq=False)
class MeshLoad:
    """By row: the `duty_cycle` of its own packets, its `battery` in mAh or 0, and whether it `is_site`."""

    duty_cycle: Floats
    battery: Floats
    is_site: Mask
    currents: Currents

    def select_rows(self, rows: Mask | Indices) -> Self:
        return replace(
            self, duty_cycle=self.duty_cycle[rows], battery=self.battery[rows], is_site=self.is_site[rows]
        )


@dataclass(frozen=True, eq=False)
class StarLoad:
    """The uplinks of a LoRaWAN star. A spreading factor is given by its index, which is 0 for SF7.

    `rate` is each row's packets per second, and `airtime` their seconds by row and allowed spreading factor.
    `sensitivity` is in dB above that of the highest one. A sensor needs `redundancy` gateways.
    """

    rate: Floats
    airtime: Floats
    sensitivity: Floats
    fade_margin: float
    channels: int
    packet_fading: bool
    redundancy: int


class StarCandidates(NamedTuple):
    """`get_margins(candidate)` gives each row's margin in dB at the highest spreading factor."""

    load: StarLoad
    get_margins: Callable[[int], Floats]
