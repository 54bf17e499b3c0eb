"""Candidate devices: gateway and repeater models on sites and on sensors, with their links."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from solver.attributes import ATTACK_COST, MODEL_PRICE, SITE_COST
from solver.devices import Device, Model
from solver.geometry.discs import Discs
from solver.geometry.surface import get_surface
from solver.loads import StarCandidates
from solver.network import Key, Network, NetworkLike, as_network
from solver.network_values import encode_pairs, is_in_sorted, read_weights
from solver.weights import Floats, Indices, Mask, Weights

_NO_PAIRS = ((), ())


class DeviceLinks(NamedTuple):
    """Two-way links from a `candidate` to an `other` endpoint.

    They exist only if the candidate is selected.
    """

    candidate: Indices
    other: Indices
    attack_cost: Weights

    def select_links(self, links: Mask | Indices) -> Self:
        return type(self)(self.candidate[links], self.other[links], self.attack_cost.select_rows(links))


@dataclass(frozen=True, eq=False, repr=False)
class Equipment:
    """The candidate devices of a network. A *candidate* is one model on one row, its `host`.

    A plan selects at most one candidate on each row. Rows with `is_site` are not sensors: they have no
    importance, and no links while empty. `reach` links candidates to sensor rows, and `device_links` links
    candidates to each other.
    """

    models: tuple[Model, ...]
    is_site: Mask
    # Indexed by candidate.
    host: Indices
    model: Indices
    cost: Weights
    installed: Mask

    reach: DeviceLinks
    device_links: DeviceLinks
    star: StarCandidates | None = None

    def __repr__(self) -> str:
        return f"<Equipment of {len(self.host)} candidates of {len(self.models)} models>"

    @classmethod
    def from_arrays(
        cls,
        models: Sequence[Model],
        is_site: ArrayLike,
        host: ArrayLike,
        model: ArrayLike,
        *,
        cost: Any = None,
        installed: ArrayLike = False,
        reach: tuple[ArrayLike, ArrayLike] = _NO_PAIRS,
        device_links: tuple[ArrayLike, ArrayLike] = _NO_PAIRS,
        reach_attack_cost: Any = ATTACK_COST.default,
        device_link_attack_cost: Any = ATTACK_COST.default,
    ) -> Self:
        """Build from each candidate's `host` row and its index in `models`.

        `cost` defaults to the model's price.

        `reach` is a pair of arrays: candidates, and the sensor rows that they link to. `device_links` is a
        pair of candidate arrays. It is needed where one of the two is on a site, or neither reaches the
        other's sensor.
        """
        models, sites = _validate_models(models), np.array(is_site, bool)
        hosts, model_indices = (
            _validate_indices("host", host, len(sites)),
            _validate_indices("model", model, len(models)),
        )
        if len(hosts) != len(model_indices):
            raise ValueError("host and model must have one entry for each candidate")
        is_installed = np.full(len(hosts), installed, bool)
        if len(np.unique(hosts[is_installed])) < is_installed.sum():
            raise ValueError("two devices are installed on one row")
        if cost is None:
            cost = Weights.from_values([each.price for each in models]).select_rows(model_indices)
        costs = read_weights(
            cost, len(hosts), replace(MODEL_PRICE, name="cost"), lambda position: f"candidate {position}"
        )

        def build_links(
            name: str, endpoints: tuple[ArrayLike, ArrayLike], others: int, attack_cost: Any
        ) -> DeviceLinks:
            candidate, other = (
                _validate_indices(name, endpoints[0], len(hosts)),
                _validate_indices(name, endpoints[1], others),
            )
            if len(candidate) != len(other):
                raise ValueError(f"{name} must be two arrays of one length")
            weights = read_weights(
                attack_cost, len(candidate), ATTACK_COST, lambda position: f"{name}, pair {position}"
            )
            return DeviceLinks(candidate, other, weights)

        to_sensors = build_links("reach", reach, len(sites), reach_attack_cost)
        to_devices = build_links("device_links", device_links, len(hosts), device_link_attack_cost)
        return cls(
            models=models,
            is_site=sites,
            host=hosts,
            model=model_indices,
            cost=Weights(costs.units * ~is_installed, costs.denominator, costs.infinite),
            installed=is_installed,
            reach=to_sensors.select_links(
                ~sites[to_sensors.other] & (hosts[to_sensors.candidate] != to_sensors.other)
            ),
            device_links=to_devices.select_links(hosts[to_devices.candidate] != hosts[to_devices.other]),
        )

    @classmethod
    def in_range(
        cls,
        network: NetworkLike,
        models: Sequence[Model],
        sites: Iterable[Key] = (),
        *,
        mount: Literal["sites", "sensors", "both"] | None = None,
        site_cost: Mapping[Key, Any] | None = None,
        installed: Mapping[Key, str] | None = None,
    ) -> Self:
        """Create a candidate for each model on each of the `sites`, linked to every node within its radius.

        The sites are nodes of the network, with positions. `mount` selects where new devices may go: by
        default on the sites if there are any, else on the sensors. `installed` maps keys to the names of the
        installed models.
        """
        network, models = as_network(network), _validate_models(models)
        is_site, names = network.to_mask(sites), [each.name for each in models]
        mountable = {"sites": is_site, "sensors": ~is_site, "both": np.ones(network.size, bool)}
        mount = mount or ("sites" if is_site.any() else "sensors")
        if mount not in mountable:
            raise ValueError(f"mount is {mount!r}, not one of {', '.join(mountable)}")
        if without_radius := [each.name for each in models if each.radius is None]:
            raise ValueError(f"model {without_radius[0]!r} has no radius")
        is_candidate = np.repeat(mountable[mount][:, None], len(models), axis=1)
        is_installed, site_costs = np.zeros_like(is_candidate), [Fraction(0)] * network.size
        for key, name in (installed or {}).items():
            if name not in names:
                raise ValueError(f"{key!r} has the installed model {name!r}, which is not among the models")
            is_installed[network.get_row(key), names.index(name)] = True
        is_candidate = np.where(is_installed.any(axis=1, keepdims=True), is_installed, is_candidate)
        for key, amount in (site_cost or {}).items():
            site_costs[network.get_row(key)] = SITE_COST.validate(amount)
        host, model = np.nonzero(is_candidate)
        radii = np.array([each.radius for each in models], float)[model]
        candidate, row = _find_rows_in_range(network, host, radii)
        # A candidate links to every candidate on a row that it reaches.
        counts, first = is_candidate.sum(axis=1)[row], np.searchsorted(host, row)
        source = np.repeat(candidate, counts)
        other = np.arange(len(source)) + np.repeat(first - (np.cumsum(counts) - counts), counts)
        needed = is_site[host[source]] | is_site[host[other]]
        return cls.from_arrays(
            models,
            is_site,
            host,
            model,
            cost=[
                site_costs[position] + models[kind].price
                for position, kind in zip(host.tolist(), model.tolist(), strict=True)
            ],
            installed=is_installed[host, model],
            reach=(candidate, row),
            device_links=(source[needed], other[needed]),
        )

    @classmethod
    def from_sink_costs(cls, network: Network) -> Self:
        """Create the one-model catalogue of plain selection: a sink on each sensor, at its `sink_cost`."""
        rows, none = np.arange(network.size), np.zeros(network.size, np.intp)
        return cls.from_arrays([Model("sink", 0)], none > 0, rows, none, cost=network.sink_cost)

    @cached_property
    def is_gateway(self) -> Mask:
        return np.array([each.role == "gateway" for each in self.models], bool)[self.model]

    def get_capacities(self, network: Network) -> Floats:
        """Return the lower of the capacities of each candidate's model and row, or NaN if neither has one."""
        of_model = np.array([each.capacity for each in self.models], float)[self.model]
        return np.asarray(np.fmin(of_model, network.sink_capacity[self.host]))

    def limit_capacities(self, limit: int | None) -> Self:
        """Return the equipment with each model's capacity lowered to `limit`, that of the rules."""
        if limit is None:
            return self
        models = (
            replace(model, capacity=limit) if (model.capacity or 0) > limit else model
            for model in self.models
        )
        return replace(self, models=tuple(models))

    def clear_sites(self, network: NetworkLike) -> Network:
        """Return `network` with no importance, links or forwarding on its sites."""
        network = as_network(network)
        if len(self.is_site) != network.size:
            raise ValueError(f"the equipment is for {len(self.is_site)} rows, but there are {network.size}")
        between_sensors = ~(self.is_site[network.source] | self.is_site[network.target])
        network = network.select_links(between_sensors).without_importance(self.is_site)
        return replace(network, forwards=network.forwards & ~self.is_site)

    def find_candidates(self, network: Network, devices: Iterable[Device] | Mapping[Key, str]) -> Mask:
        """Return the mask of the candidates that match `devices`.

        A mapping gives the model name for each key.
        """
        named = (
            devices.items() if isinstance(devices, Mapping) else ((each.key, each.model) for each in devices)
        )
        model_by_row, names = np.full(network.size, -1), [each.name for each in self.models]
        for key, name in named:
            if name not in names:
                raise ValueError(f"{key!r} has the model {name!r}, which is not among the models")
            model_by_row[network.get_row(key)] = names.index(name)
        return np.asarray(model_by_row[self.host] == self.model)

    def list_devices(self, network: Network, selected: Mask) -> tuple[Device, ...]:
        """Return the `selected` candidates as devices, in row order."""
        candidates = np.flatnonzero(selected)
        return tuple(
            Device(
                network.keys[self.host[candidate]],
                self.models[self.model[candidate]].name,
                self.models[self.model[candidate]].role,
                Fraction(self.cost[candidate]),
                not self.installed[candidate],
            )
            for candidate in candidates[np.argsort(self.host[candidates])].tolist()
        )

    def network_with(
        self,
        network: NetworkLike,
        devices: Iterable[Device] | Mapping[Key, str],
        left_out: Iterable[Key] = (),
    ) -> Network:
        """Return the plain network that a plan builds, with its gateways as required sinks.

        Empty sites are removed, and the `left_out` sensors have no importance. Every analysis applies to it.
        """
        network = self.clear_sites(network)
        selected = self.find_candidates(network, devices) | self.installed
        return self.build_compact_network(network.without_importance(network.to_mask(left_out)), selected)

    def build_compact_network(self, network: Network, selected: Mask) -> Network:
        in_use = ~self.is_site | np.isin(np.arange(network.size), self.host[selected])
        return self.build_network(network, selected).select_rows(in_use)

    def build_network(self, network: Network, selected: Mask) -> Network:
        """Add the `selected` candidates to a network with empty sites, keeping all rows.

        If several candidates on one row are selected, the row gets the best properties of each. That is a
        relaxation of every valid plan.
        """
        rows, gateways = np.arange(network.size), selected & self.is_gateway
        has_gateway, capacity = np.isin(rows, self.host[gateways]), np.full(network.size, -1.0)
        capacities = self.get_capacities(network)[gateways]
        # Incomparable capacities on one row, such as 5 and the rules' capacity, count as unlimited.
        shares_row = np.bincount(self.host[gateways], minlength=network.size)[self.host[gateways]] > 1
        with np.errstate(invalid="ignore"):
            np.maximum.at(
                capacity,
                self.host[gateways],
                np.where(shares_row & np.isnan(capacities), np.inf, capacities),
            )
        return replace(
            self._add_device_links(network, selected),
            required=has_gateway,
            forbidden=np.zeros(network.size, bool),
            forwards=network.forwards | np.isin(rows, self.host[selected & ~self.is_gateway]),
            sink_capacity=np.where(has_gateway, capacity, network.sink_capacity),
        )

    def _add_device_links(self, network: Network, selected: Mask) -> Network:
        """Add the strongest device link between each pair of rows that has no link yet."""
        reach = self.reach.select_links(selected[self.reach.candidate])
        between = self.device_links.select_links(
            selected[self.device_links.candidate] & selected[self.device_links.other]
        )
        source = self.host[np.append(reach.candidate, between.candidate)]
        target = np.append(reach.other, self.host[between.other])
        cost = Weights.concatenate(reach.attack_cost, between.attack_cost)
        if network.directed:
            source, target, cost = (
                np.append(source, target),
                np.append(target, source),
                Weights.concatenate(cost, cost),
            )
        codes = encode_pairs(source, target, network.size, network.directed)
        existing_codes = encode_pairs(network.source, network.target, network.size, network.directed)
        added = find_strongest_links(codes, cost)
        added = added[~is_in_sorted(codes[added], existing_codes)]
        return replace(
            network,
            source=np.append(network.source, source[added]),
            target=np.append(network.target, target[added]),
            link_attack_cost=Weights.concatenate(network.link_attack_cost, cost.select_rows(added)),
            link_harden_cost=Weights.concatenate(
                network.link_harden_cost, Weights.from_values(np.ones(len(added), int))
            ),
        )


def find_strongest_links(codes: Indices, attack_cost: Weights) -> Indices:
    """Return the index of the link with the highest `attack_cost` for each of the `codes`, sorted by code."""
    if attack_cost.infinite.any() or (attack_cost.units != attack_cost.units[:1]).any():
        order = np.lexsort((attack_cost.units, attack_cost.infinite, codes))
    else:
        order = np.argsort(codes)
    return np.asarray(order[np.diff(codes[order], append=-2) != 0])


def _validate_models(models: Sequence[Model]) -> tuple[Model, ...]:
    names = set()
    for model in models:
        if not isinstance(model, Model):
            raise ValueError(f"a model must be a solver.Model, not {type(model).__name__}")
        if model.name in names:
            raise ValueError(f"two models are named {model.name!r}")
        names.add(model.name)
    return tuple(models)


def _validate_indices(name: str, values: ArrayLike, count: int) -> Indices:
    indices = np.array(values, np.intp)
    if indices.ndim != 1 or (len(indices) and not 0 <= indices.min() <= indices.max() < count):
        raise ValueError(f"{name} must be a sequence of numbers from 0 to {count - 1}")
    return indices


def _find_rows_in_range(network: Network, host: Indices, radii: Floats) -> tuple[Indices, Indices]:
    """Return the (candidate, row) pairs within `radii`. Rows without a position are skipped."""
    placed = network.get_positioned_rows("equipment in range")
    candidates = np.flatnonzero(np.isin(host, placed))
    ranges = Discs(get_surface(network.geographic), network.positions[host[candidates]], radii[candidates])
    row, candidate = ranges.find_covering(network.positions[placed]).nonzero()
    return candidates[candidate], placed[row]
