"""Check a plan's links against the positions and the ranges that they follow from."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

from solver.robustness.verify.plan import Network, Point, VerificationError, to_cartesian

# A link within this fraction of its range may be present or absent, since distances are approximated.
_TOLERANCE = 1e-5
_EARTH_DIAMETER = 12_742_000.0
_LIGHT_METRES_PER_MICROSECOND = 299.792458
# A gain scales a plain radius as at this path-loss exponent.
_PLAIN_EXPONENT = 3


def check_links(network: Network, plan: Mapping[str, Any]) -> str:
    """Return a sentence that says how far the links were checked."""
    settings, budget = network.settings, network.settings.get("link_budget") or {}
    if not settings.get("links_from_positions"):
        return "The links could not be checked, since they come from a file or from terrain."
    ranges = _Ranges(network, (plan.get("graph") or {}).get("radius"))
    measured = settings.get("measured") or {}
    overridden = {
        *map(frozenset, zip(measured.get("source", ()), measured.get("target", ()), strict=True)),
        *(frozenset((edit["source"], edit["target"])) for edit in settings.get("link_edits") or ()),
    }
    listed = set()
    for edge in plan["edges"]:
        source, target = str(edge["source"]), str(edge["target"])
        link = network.get_link_key(source, target)
        if link not in network.link_cost or frozenset(link) in overridden:
            continue
        if not ranges.is_within(source, target, 1 + _TOLERANCE):
            raise VerificationError(f"The link from {source} to {target} is beyond the range of its radios")
        if link in listed or (edge.get("attack_cost", 1) != 1 and not budget.get("cost_from_margin")):
            raise VerificationError(f"The link from {source} to {target} has an attack cost other than 1")
        listed.add(link)
    if not ranges.is_known:
        return "The links that follow from the Hata model could not be checked."
    rows = network.rows.values()
    has_losses = any(row.get("extra_loss") or "beamwidth" in row for row in rows)
    if has_losses or settings.get("walls") or ranges.spans_floors:
        return (
            "No link is beyond its range, but the losses of walls, slabs and antennas could not be checked."
        )
    for source, target in ranges.iter_required_links():
        if network.get_link_key(source, target) not in listed and {source, target} not in overridden:
            raise VerificationError(f"The plan lacks the link from {source} to {target}, which is in range")
    if overridden:
        return "The links follow from the ranges, but measured and edited ones could not be checked."
    return "The links follow from the ranges."


class _Ranges:
    """The unobstructed ranges of sensors and devices. A range that needs the Hata model is infinite."""

    def __init__(self, network: Network, radius: float | None) -> None:
        self._network, self._radius = network, radius or 0
        self._budget = network.settings.get("link_budget")
        rows = {name: network.rows[name] for name in network.importance}
        self._is_geographic = any("lat" in row for row in rows.values())
        self.spans_floors = len({row.get("floor", 0) for row in network.rows.values()}) > 1
        self._points = {name: self._to_point(row) for name, row in rows.items() if "lat" in row or "x" in row}
        is_star = network.settings.get("star")
        self._sensor_ranges = {
            name: float(row.get("radius", self._compute_range(0)))
            for name, row in rows.items()
            if not (is_star or row.get("is_site"))
        }
        # In a mesh, a sensor that is a sink without a model has only its own links.
        self._devices = {
            name: network.models.get(name, {})
            for name in network.devices
            if name in network.models or name not in self._sensor_ranges
        }
        self._device_ranges = {
            name: self._compute_range(model.get("gain") or 0)
            if model.get("radius") is None
            else model["radius"]
            for name, model in self._devices.items()
        }
        self.is_known = math.inf not in (*self._sensor_ranges.values(), *self._device_ranges.values())

    def _to_point(self, row: Mapping[str, Any]) -> Point:
        if self._is_geographic:
            return to_cartesian(row)
        height = row.get("floor", 0) * self._network.settings.get("floor_height", 3)
        height += row.get("antenna_height", 0) if self.spans_floors else 0
        return float(row["x"]), float(row["y"]), float(row.get("z", height))

    def _compute_range(self, gain: float) -> float:
        budget = self._budget
        if not budget:
            return self._radius * math.pow(10, gain / (10 * _PLAIN_EXPONENT))
        if budget.get("environment"):
            return math.inf
        first_metre = 20 * math.log10(4 * math.pi * budget["frequency_mhz"] / _LIGHT_METRES_PER_MICROSECOND)
        allowed = budget["transmit_dbm"] + budget.get("offset_db", 0) + gain - budget["sensitivity_dbm"]
        decades = (allowed - budget["fade_margin_db"] - first_metre) / (10 * budget["path_loss_exponent"])
        return min(math.pow(10, min(decades, 100)), budget.get("longest_link") or math.inf)

    def is_within(self, source: str, target: str, factor: float) -> bool:
        """Return whether `source` reaches `target`, with every range multiplied by `factor`."""
        if source not in self._points or target not in self._points:
            return False
        ranges = [self._device_ranges.get(name, -1) for name in (source, target)]
        if source in self._sensor_ranges and target in self._sensor_ranges:
            out, back = self._sensor_ranges[source], self._sensor_ranges[target]
            # An undirected plan claims both directions of each link that it lists.
            is_two_way = self._network.settings.get("two_way_only") or (
                factor > 1 and not self._network.directed
            )
            ranges.append(min(out, back) if is_two_way else out)
        models = [self._devices[name] for name in (source, target) if name in self._devices]
        if (
            len(models) == 2
            and factor > 1
            and self._budget
            and all(item.get("radius") is None for item in models)
        ):
            ranges.append(self._compute_range(sum(item.get("gain") or 0 for item in models)))
        distance = math.dist(self._points[source], self._points[target])
        if self._is_geographic:
            distance = _EARTH_DIAMETER * math.asin(min(1, distance / _EARTH_DIAMETER))
        return distance <= factor * max(ranges)

    def iter_required_links(self) -> Iterator[tuple[str, str]]:
        """Yield each link in range from a sensor without a device to a row that can receive."""
        network = self._network
        mesh = [name for name in self._sensor_ranges if name not in self._devices]
        for receivers, ranges in ((mesh, self._sensor_ranges), (list(self._devices), self._device_ranges)):
            size = max([1e-3, *ranges.values()])
            cells = defaultdict(list)
            for name in receivers:
                if name in self._points and network.can_receive(name):
                    cells[tuple(axis // size for axis in self._points[name])].append(name)
            for source in (self._points.keys() - network.devices) if cells else ():
                indices = (axis // size for axis in self._points[source])
                for cell in product(*((index - 1, index, index + 1) for index in indices)):
                    for target in cells.get(cell, ()):
                        if target != source and self.is_within(source, target, 1 - _TOLERANCE):
                            yield source, target
