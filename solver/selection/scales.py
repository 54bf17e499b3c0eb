"""The values that a plan's persistence or served share can take.

Both are ratios of weights, so only some values can occur. That makes "better than v" the same as "at least
the next value", and lets a search over them end in a proof.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Self

import numpy as np

from solver.equipment import Equipment
from solver.network import Network
from solver.weights import Weights, sum_by_group

# Values closer than this ratio, or shares closer than this difference, are not worth a bisection.
_CLOSE_RATIO = Fraction(11, 10)
_CLOSE_FRACTIONS = Fraction(1, 200)


@dataclass(frozen=True)
class Scale:
    """The values are `unit` times a fraction whose denominator is at most `largest_denominator`.

    `top` is the highest. For persistence it is above every finite value, and stands for infinity.
    """

    unit: Fraction
    largest_denominator: int
    top: Fraction
    is_logarithmic: bool

    @classmethod
    def from_persistence(cls, network: Network, equipment: Equipment | None, attack: str) -> Self:
        parts = [] if attack == "links" else [network.node_attack_cost]
        if attack != "nodes":
            parts.append(network.link_attack_cost)
            parts += (
                [] if equipment is None else [equipment.reach.attack_cost, equipment.device_links.attack_cost]
            )
        costs, importance = Weights.concatenate(*parts), network.importance.units.astype(object)
        cost_step, loss_step = math.gcd(*np.unique(costs.units).tolist()) or 1, math.gcd(*importance) or 1
        unit = Fraction(cost_step * network.importance.denominator, loss_step * costs.denominator)
        # Some weakest attack lies within one component, which bounds its loss. Devices may join any
        # components.
        count, component = (
            network.find_components() if equipment is None else (1, np.zeros(network.size, np.intp))
        )
        max_loss = max(sum_by_group(importance, component, count), default=0) // loss_step
        return cls(
            unit, max(max_loss, 1), unit * (int(costs.units.sum()) // cost_step + 1), is_logarithmic=True
        )

    @classmethod
    def from_served_share(cls, network: Network) -> Self:
        importance = network.importance.units.tolist()
        unit = Fraction(math.gcd(*importance) or 1, sum(importance) or 1)
        return cls(unit, 1, Fraction(1), is_logarithmic=False)

    @property
    def min_positive(self) -> Fraction:
        """The least value above 0."""
        return self.get_next(Fraction(0))

    def get_next(self, value: Fraction) -> Fraction:
        """The next value above one that can occur."""
        return self._get_neighbour(value, 1)

    def get_previous(self, value: Fraction) -> Fraction:
        """The next value below one that can occur."""
        return self._get_neighbour(value, -1)

    def _get_neighbour(self, value: Fraction, side: int) -> Fraction:
        # Neighbours p/q and a/b in a Farey sequence have a·q − b·p = ±1, with b as large as is allowed.
        p, q = (value / self.unit).as_integer_ratio()
        b = self.largest_denominator - (self.largest_denominator + side * pow(p, -1, q)) % q
        return Fraction((b * p + side) // q, b) * self.unit

    def find_midpoint(self, low: Fraction, high: Fraction) -> Fraction:
        """A simple value near the middle, above `low` and at most `high`."""
        start, end = low / self.unit, high / self.unit
        middle = (start + end) / 2
        if self.is_logarithmic and end > 2 * start > 0:
            middle = start * Fraction(math.isqrt(math.floor(end / start * 100)), 10)
        limit = math.ceil(4 / min(middle - start, end - middle)) if end > start else 1
        simple = middle.limit_denominator(min(limit, self.largest_denominator)) * self.unit
        return simple if low < simple <= high else self.get_next(low)

    def is_close(self, low: Fraction, high: Fraction) -> bool:
        return high <= low * _CLOSE_RATIO if self.is_logarithmic else high - low <= _CLOSE_FRACTIONS
