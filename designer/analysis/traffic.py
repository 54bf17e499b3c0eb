"""The traffic of the present sinks, sensor by sensor."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from designer.analysis.result import AnalysisResult, DataTable
from designer.model.design import Design
from designer.model.errors import InputError
from designer.planning import loads
from designer.planning.selection import evaluate_design
from designer.planning.traffic import Traffic, simulate_star_traffic
from designer.report import traffic as messages
from solver.control import Stop

_KEYS = {
    "delivery": "delivery_by_sensor",
    **{name: name for name in ("spreading_factor", "airtime", "battery_life", "relay_load")},
}

# The curve multiplies every report interval by these factors, with this many packets at each.
_INTERVAL_FACTORS = 2.0 ** np.arange(-4, 3.5, 0.5)
_CURVE_PACKETS = 100_000


@dataclass(frozen=True, eq=False)
class TrafficResult(AnalysisResult):
    """`curve` has pairs of a mean report interval and the delivery ratio of a star, by ascending interval."""

    topic = "traffic"

    traffic: Traffic
    curve: tuple[tuple[float, float], ...] = ()

    @property
    def mean_interval(self) -> float:
        """The interval at which the same sensors would send the same number of packets, if all sent alike."""
        rates = loads.get_rates(self.design)
        return float(1 / rates[rates > 0].mean())

    def with_curve(self, stop: Stop | None = None) -> Self:
        if not (delivery := self.traffic.delivery):
            return self
        ratios = [
            delivery.ratio if factor == 1 else self.traffic.estimate_delivery(factor, _CURVE_PACKETS, stop)
            for factor in _INTERVAL_FACTORS
        ]
        return replace(
            self, curve=tuple(zip((self.mean_interval * _INTERVAL_FACTORS).tolist(), ratios, strict=True))
        )

    def format_headroom(self) -> str:
        """Say how far the traffic can grow under the delivery rule, or return "" if the curve cannot tell."""
        required = self.design.requirement.rules.delivery_ratio
        if not (required and self.curve):
            return ""
        intervals, ratios = np.array(self.curve).T
        if not ratios[0] < float(required) <= ratios[-1]:
            return ""
        interval = np.exp(np.interp(float(required), np.maximum.accumulate(ratios), np.log(intervals)))
        return (
            f"These gateways deliver {100 * float(required):g}% down to an interval of about "
            f"{interval:,.0f} s, which is {self.mean_interval / interval:.1f} times the present traffic."
        )

    @property
    def summary(self) -> str:
        details = messages.format_losses(self.traffic), messages.format_spreading_factors(self.traffic)
        sentences = filter(None, (messages.format_traffic(self.traffic), *details))
        return " ".join(sentences) or "No sensor has a battery or forwards for another."

    def _list_values(self, name: str) -> list[Any]:
        """Return a column for the enabled sensors, with None for no value."""
        sensors, convert = self.design.sensors, int if name in ("spreading_factor", "relay_load") else float
        values = self.traffic.columns[name][sensors.enabled & ~sensors.is_site].tolist()
        return [convert(value) if math.isfinite(value) else None for value in values]

    def _list_ids(self) -> list[str]:
        sensors = self.design.sensors
        return list(sensors.id[sensors.enabled & ~sensors.is_site])

    def to_dict(self) -> dict[str, Any]:
        traffic, delivery = self.traffic, self.traffic.delivery
        by_sensor = {
            key: dict(zip(self._list_ids(), self._list_values(name), strict=True))
            if name in traffic.columns
            else {}
            for name, key in _KEYS.items()
        }
        return (
            traffic.to_dict()
            | by_sensor
            | {
                "gateway_load": traffic.gateway_load,
                "packets_lost": traffic.packets_lost,
                "packets": delivery and int(delivery.outcomes.sum()),
                "standard_error": delivery and delivery.standard_error,
            }
        )

    def to_table(self) -> DataTable:
        """Return the sensors by ascending delivery, or in a mesh by ascending battery life."""
        names = list(self.traffic.columns)
        rows = zip(self._list_ids(), *map(self._list_values, names), strict=True)
        index = 1 + names.index("delivery" if self.traffic.delivery else "battery_life")
        return DataTable(
            ("id", *names), sorted(rows, key=lambda row: math.inf if row[index] is None else row[index])
        )


def simulate_traffic(
    design: Design, *, packets: int | None = None, seed: int = 0, stop: Stop | None = None
) -> TrafficResult:
    loads.check_traffic(design)
    if not loads.get_rates(design).any():
        raise InputError(
            "there is no traffic: give the seconds between a sensor's packets", location="--report-interval"
        )
    if not design.sinks:
        raise InputError("there are no sinks yet. Select some first")
    if design.is_lora:
        return TrafficResult(design, simulate_star_traffic(design, packets=packets, seed=seed, stop=stop))
    traffic = evaluate_design(design, stop=stop).traffic
    assert traffic is not None
    return TrafficResult(design, traffic)
