"""The links of gateways and repeaters. The same rule serves present and candidate devices.

A device is linked both ways to every sensor and device within its range. Under a link budget, the gains of
two devices add up. What was listed, measured or edited for a pair overrides that.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from designer.model import limits
from designer.model.catalogue import DeviceModel
from designer.model.design import NO_DEVICE, Design, Floats, Indices, Mask
from designer.radio.link_rule import Radio, compute_margin, is_linked
from designer.radio.losses import Losses, compute_losses, has_loss_terms
from designer.radio.overrides import LinkOverrides
from designer.radio.pairs import Pairs, encode_pairs
from designer.radio.propagation.budget import (
    compute_margin_cost,
    compute_range_factor,
    compute_uncapped_range,
    get_max_link_length,
)
from designer.radio.range_bounds import compute_length_bounds
from designer.radio.reach import LinkLimitError, MissingRadiusError
from designer.radio.space import compute_lengths, get_antenna_heights, get_placed_rows, iter_near_pairs
from solver.control import Stop, Stopped
from solver.geometry.surface import LINK_TOLERANCE, get_surface


class DeviceRange(NamedTuple):
    """`metres` is the unobstructed range. No link is longer than `max_length`, whatever its loss.

    `gain` is None for a plain radius, and otherwise is added to the link budget. With an environment, the
    range depends on both antennas, and `metres` is that at the design's antenna height.
    """

    metres: float
    max_length: float = math.inf
    gain: float | None = None

    @property
    def usable(self) -> float:
        return min(self.metres, self.max_length)

    @property
    def radio(self) -> Radio:
        return Radio(self.metres) if self.gain is None else Radio(gain=self.gain)


class DeviceLinkArrays(NamedTuple):
    """Links from a `device` index to the `other` endpoint: a sensor's row, or a device index."""

    device: Indices
    other: Indices
    attack_cost: Floats


class _Paths(NamedTuple):
    """Pairs of rows. Their `losses` decide if present, else their `length`. With neither, they are forced."""

    host: Indices
    target: Indices
    attack_cost: Floats
    length: Floats | None = None
    losses: Losses | None = None

    def is_within(self, radio_range: DeviceRange) -> Mask:
        if self.losses is not None:
            return is_linked(self.losses, radio_range.radio)
        if self.length is not None:
            return self.length <= radio_range.usable * LINK_TOLERANCE
        return np.ones(len(self.host), bool)


def compute_model_range(design: Design, model: DeviceModel) -> DeviceRange:
    """Return the range of `model`. Its `metres` are NaN if it uses the design's radio and there is none."""
    if model.radius is not None:
        return DeviceRange(model.radius)
    return _compute_range_with_gain(design, model.gain or 0)


def compute_pair_range(design: Design, one: DeviceModel, other: DeviceModel) -> DeviceRange:
    if design.link_budget and one.radius is None and other.radius is None:
        return _compute_range_with_gain(design, (one.gain or 0) + (other.gain or 0))
    ranges = compute_model_range(design, one), compute_model_range(design, other)
    return max(ranges, key=lambda radio_range: np.nan_to_num(radio_range.metres))


def _compute_range_with_gain(design: Design, gain: float) -> DeviceRange:
    budget = design.link_budget
    factor = float(compute_range_factor(np.array(-gain), budget))
    if budget is None:
        return DeviceRange(math.nan if design.radius is None else design.radius * factor)
    if budget.environment:
        stronger, antenna_height = replace(budget, offset_db=budget.offset_db + gain), design.antenna_height
        return DeviceRange(
            compute_uncapped_range(stronger, antenna_height, antenna_height),
            get_max_link_length(budget),
            gain,
        )
    return DeviceRange(compute_uncapped_range(budget) * factor, get_max_link_length(budget), gain)


def compute_length_bound(
    design: Design, ranges: list[DeviceRange], sources: Indices, targets: Indices
) -> float | None:
    """Return a bound on the link length from `sources` to `targets`, or None if no range is known."""
    is_hata = bool(design.link_budget and design.link_budget.environment)
    gains = [item.gain for item in ranges if is_hata and item.gain is not None]
    bounds = [item.usable for item in ranges if not (is_hata and item.gain is not None) and item.metres >= 0]
    if gains and len(sources) and len(targets):
        antenna_heights = get_antenna_heights(design, sources), get_antenna_heights(design, targets)
        lower = min(float(item.max()) for item in antenna_heights)
        bounds.append(
            float(compute_length_bounds(design, np.concatenate(antenna_heights), lower, max(gains)).max())
        )
    return max(bounds, default=None)


def has_device_links(design: Design, host: Indices, model: Indices) -> Mask:
    """Return which devices add links. A mesh sensor that is a sink without a model has only its own."""
    return np.asarray(
        (model < len(design.catalogue)) | design.sensors.is_site[host] | design.star_by_position
    )


class DeviceRadio:
    """Devices, each a `model` of `design.models` on the row `host`. A row may have several candidates.

    With `moved`, only the links with an end at one of those rows are computed.
    """

    def __init__(
        self,
        design: Design,
        host: Indices,
        model: Indices,
        moved: Mask | None = None,
        stop: Stop | None = None,
        limit: int | None = None,
    ) -> None:
        self._design, self._moved, self._stop = design, moved, stop
        self._limit, self._link_count = limit or limits.MAX_LINKS, 0
        self._overrides = LinkOverrides.from_design(design)
        numbers = np.flatnonzero(has_device_links(design, host, model))
        # For each model in use and each row, the number of that device, or NO_DEVICE.
        self._device_at: dict[int, Indices] = {}
        for item in np.unique(model[numbers]).tolist():
            model_devices = numbers[model[numbers] == item]
            self._device_at[item] = np.full(len(design.sensors), NO_DEVICE)
            self._device_at[item][host[model_devices]] = model_devices
            self._check_range(design.models[item], host[model_devices])

    def _check_range(self, model: DeviceModel, hosts: Indices) -> None:
        design = self._design
        unlinked = design.sensors.is_site[hosts] & ~self._overrides.listed_sites[hosts]
        if math.isnan(compute_model_range(design, model).metres) and (
            design.star_by_position or unlinked.any()
        ):
            raise MissingRadiusError(
                f'the model "{model.name}" goes by the design\'s radio, and there is none. '
                "Set a radius or a link budget, or give the catalogue's models a radius"
            )

    def link_sensors(self) -> DeviceLinkArrays:
        design = self._design
        ranges = {model: compute_model_range(design, design.models[model]) for model in self._device_at}
        sensors, links = design.sensors.enabled & ~design.sensors.is_site, []
        for paths in self._iter_paths(self._get_host_mask(), sensors, list(ranges.values())):
            for model, radio_range in ranges.items():
                device = self._device_at[model][paths.host]
                keep = (device != NO_DEVICE) & paths.is_within(radio_range)
                links.append(self._create_links(device[keep], paths.target[keep], paths.attack_cost[keep]))
        return _concatenate_links(links)

    def link_devices(self) -> DeviceLinkArrays:
        """Return each linked pair of devices once, except those in `link_sensors` or without a forwarder."""
        if not self._device_at:
            return _concatenate_links([])
        design, models, is_site = self._design, self._design.models, self._design.sensors.is_site
        ranges = {
            (one, other): compute_pair_range(design, models[one], models[other])
            for one, other in product(self._device_at, repeat=2)
        }
        forwards = {
            model: (device != NO_DEVICE) & (design.roles.sensor_forwards | (models[model].role == "repeater"))
            for model, device in self._device_at.items()
        }
        hosts, senders = self._get_host_mask(), np.any(list(forwards.values()), axis=0)
        gains_add_up = design.link_budget is not None and any(models[model].gain for model in forwards)
        searches = [(senders, hosts & is_site), (senders & (is_site | gains_add_up), hosts & ~is_site)]
        links = []
        for sources, targets in searches:
            for paths in self._iter_paths(sources, targets, list(ranges.values())):
                for (one, other), radio_range in ranges.items():
                    first, second = self._device_at[one][paths.host], self._device_at[other][paths.target]
                    # A pair of which both forward is found from both ends.
                    once = (first < second) | ~forwards[other][paths.target]
                    keep = (
                        forwards[one][paths.host]
                        & (second != NO_DEVICE)
                        & once
                        & paths.is_within(radio_range)
                    )
                    links.append(self._create_links(first[keep], second[keep], paths.attack_cost[keep]))
        return _concatenate_links(links)

    def _get_host_mask(self) -> Mask:
        hosts = np.zeros(len(self._design.sensors), bool)
        for device in self._device_at.values():
            hosts |= device != NO_DEVICE
        return hosts

    def _create_links(self, device: Indices, other: Indices, attack_cost: Floats) -> DeviceLinkArrays:
        self._link_count += len(device)
        if self._link_count > self._limit:
            raise LinkLimitError(
                f"the devices would have more than {self._limit:,} links, which is Sinkplan's limit. "
                "Give fewer sites, fewer models or shorter ranges"
            )
        return DeviceLinkArrays(device, other, attack_cost)

    def _iter_paths(self, hosts: Mask, targets: Mask, ranges: list[DeviceRange]) -> Iterator[_Paths]:
        """Yield, in batches, the pairs that one of `ranges` may span, and those that are forced to link."""
        design, overrides, moved = self._design, self._overrides, self._moved
        searches = (
            [(hosts, targets)]
            if moved is None
            else [(hosts & moved, targets), (hosts & ~moved, targets & moved)]
        )
        by_position = np.zeros(len(hosts), bool)
        by_position[get_placed_rows(design)] = True
        by_position &= ~overrides.listed_sites
        for sources, endpoints in searches:
            if not (sources.any() and endpoints.any()):
                continue
            host, target = overrides.find_linked_pairs(sources, endpoints)
            yield _Paths(host, target, self._compute_attack_costs(host, target))
            rows = np.flatnonzero(sources & by_position), np.flatnonzero(endpoints & by_position)
            if (max_length := compute_length_bound(design, ranges, *rows)) is None:
                continue
            for host, target, chord_length in iter_near_pairs(design, *rows, max_length):
                if self._stop is not None and self._stop():
                    raise Stopped
                keep = (host != target) & ~overrides.has_link_state(host, target)
                yield self._measure_paths(host[keep], target[keep], chord_length[keep], ranges)

    def _measure_paths(
        self, host: Indices, target: Indices, chord_length: Floats, ranges: list[DeviceRange]
    ) -> _Paths:
        design, budget = self._design, self._design.link_budget
        attack_cost = self._compute_attack_costs(host, target)
        if has_loss_terms(design) or (budget and budget.environment):
            return _Paths(host, target, attack_cost, losses=compute_losses(design, host, target))
        # Geodesics are slow to compute, so only the pairs at the edge of a range get theirs.
        edges = np.array([edge for radio_range in ranges for edge in radio_range[:2] if edge < math.inf])
        inner = get_surface(design.geographic).compute_safe_chord(edges)
        bands = zip(inner, edges * LINK_TOLERANCE**2 + 1e-6, strict=True)
        close = np.any([(low <= chord_length) & (chord_length <= high) for low, high in bands], axis=0)
        chord_length[close] = compute_lengths(design, host[close], target[close])
        return _Paths(host, target, attack_cost, length=chord_length)

    def _compute_attack_costs(self, host: Indices, target: Indices) -> Floats:
        """Return the attack costs. They ignore device gains, so a pair has one cost for all models."""
        design, budget = self._design, self._design.link_budget
        cost = np.ones(len(host))
        if budget and budget.cost_from_margin and design.links is None:
            cost = compute_margin_cost(np.nan_to_num(compute_margin(compute_losses(design, host, target))))
        return self._overrides.get_attack_costs(host, target, cost)


def _concatenate_links(parts: list[DeviceLinkArrays]) -> DeviceLinkArrays:
    empty = DeviceLinkArrays(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))
    device, other, attack_cost = (np.concatenate(columns) for columns in zip(empty, *parts, strict=True))
    return DeviceLinkArrays(device, other, attack_cost)


def compute_device_pairs(design: Design, moved: Mask | None = None) -> Pairs:
    """Return the links of the present devices, each pair of rows once."""
    roles = design.roles
    host = np.flatnonzero(roles.model != NO_DEVICE)
    host = host[has_device_links(design, host, roles.model[host])]
    if not len(host):
        return Pairs.from_two_way(host, host)
    radio = DeviceRadio(design, host, roles.model[host], moved)
    sensor_links, device_links = radio.link_sensors(), radio.link_devices()
    one, other = (
        host[np.append(sensor_links.device, device_links.device)],
        np.append(sensor_links.other, host[device_links.other]),
    )
    once = np.unique(encode_pairs(one, other, ordered=False), return_index=True)[1]
    pairs = Pairs.from_two_way(np.minimum(one, other)[once], np.maximum(one, other)[once])
    pairs = pairs._replace(
        attack_cost=np.append(sensor_links.attack_cost, device_links.attack_cost)[once],
        harden_cost=LinkOverrides.from_design(design).get_harden_costs(pairs.first, pairs.second),
    )
    # Two gateways that pass nothing on have nothing to send each other.
    idle = design.sensors.sink & ~roles.forwards
    return pairs.take(~(idle[pairs.first] & idle[pairs.second]))
