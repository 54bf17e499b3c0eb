"""Conversion of a design to solver input: the current network, or the input of a selection."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Self

import numpy as np

import solver
from designer.model import limits
from designer.model.design import NO_DEVICE, Design, Floats, Indices, Mask
from designer.model.edits import set_sensors
from designer.model.equipment import with_plan
from designer.model.errors import InputError
from designer.planning import loads
from designer.planning.devices import get_sink_capacities
from designer.planning.jamming import check_positions
from designer.radio import LinkSet, compute_links, compute_sensor_links
from designer.radio.devices import DeviceLinkArrays, DeviceRadio
from designer.radio.uplink import UplinkRadio
from solver.attributes import MODEL_CAPACITY
from solver.control import Deadline, Stop
from solver.fields import parse_exact
from solver.loads import StarCandidates
from solver.weights import Weights


def build_network(design: Design, link_set: LinkSet | None = None) -> solver.Network:
    """Return the network of enabled sensors and devices, keyed by id.

    A sensor that is left out has importance 0.
    """
    roles, link_set = design.roles, compute_links(design) if link_set is None else link_set
    return _build_subnetwork(
        design, link_set, roles.active, roles.importance, roles.forwards, get_sink_capacities(design)
    )


def build_selection_network(design: Design, link_set: LinkSet) -> solver.Network:
    """Return the network of enabled sensors and sites, without devices."""
    sensors = design.sensors
    return _build_subnetwork(
        design,
        link_set,
        sensors.enabled,
        sensors.importance,
        design.roles.sensor_forwards,
        sensors.sink_capacity,
    )


def _build_subnetwork(
    design: Design, link_set: LinkSet, rows: Mask, importance: Floats, forwards: Mask, capacity: Floats
) -> solver.Network:
    sensors = design.sensors if rows.all() else design.sensors.take(rows)
    solver_row = np.cumsum(rows) - 1
    if design.requirement.rules.jammer is not None:
        check_positions(design)
    try:
        network = solver.Network.from_arrays(
            sensors.id.tolist(),
            solver_row[link_set.source],
            solver_row[link_set.target],
            directed=link_set.directed,
            importance=importance[rows],
            sink_cost=sensors.sink_cost,
            node_attack_cost=sensors.attack_cost,
            node_harden_cost=sensors.harden_cost,
            link_attack_cost=_get_link_attack_costs(link_set),
            link_harden_cost=link_set.harden_cost,
            required=sensors.required,
            forbidden=sensors.forbidden,
            forwards=forwards[rows],
            sink_capacity=capacity[rows],
            positions=np.where(sensors.unplaced[:, None], np.nan, np.column_stack([sensors.x, sensors.y])),
            geographic=design.geographic,
        )
    except ValueError as error:
        raise InputError(str(error)) from error
    has_load = design.has_traffic or design.sensors.is_site.any()
    return replace(network, load=loads.build_mesh_load(design, rows)) if has_load else network


def _get_link_attack_costs(link_set: LinkSet) -> Any:
    if not link_set.exact_costs:
        return link_set.attack_cost
    links = zip(
        link_set.source.tolist(), link_set.target.tolist(), link_set.attack_cost.tolist(), strict=True
    )
    return [link_set.exact_costs.get((source, target), cost) for source, target, cost in links]


@dataclass(frozen=True, eq=False)
class SelectionInput:
    """The input of a selection: every enabled sensor and site, and the candidate `equipment`.

    `link_set` has only links between sensors. The design's `left_out` column is ignored.
    """

    design: Design
    link_set: LinkSet
    network: solver.Network
    equipment: solver.Equipment | None
    keeps_sinks: bool = False

    @classmethod
    def from_design(
        cls,
        design: Design,
        link_set: LinkSet | None = None,
        keep_sinks: bool = False,
        stop: Stop | None = None,
    ) -> Self:
        """Build the input for `design`, reusing `link_set` if given.

        With `keep_sinks`, the current gateways are fixed.
        """
        constrained = _require_current_sinks(design) if keep_sinks else design
        if link_set is None or design.has_equipment:
            link_set = compute_sensor_links(constrained)
        network = build_selection_network(constrained, link_set)
        return cls(
            design,
            link_set,
            network,
            build_equipment(constrained, *_list_candidates(constrained, keep_sinks), stop)
            if design.has_equipment
            else None,
            keep_sinks,
        )

    @property
    def current_plan(self) -> Any:
        """The design's current plan, in the form that `solver.select_sinks` accepts."""
        design = self.design
        if self.equipment is None:
            return design.sinks
        rows = np.flatnonzero(design.roles.model != NO_DEVICE)
        return {design.sensors.id[row]: design.models[design.roles.model[row]].name for row in rows}

    def apply_plan(self, plan: solver.Plan | solver.BudgetPlan | solver.FrontierPoint) -> Design:
        """Return the design with `plan` replacing its current plan."""
        design = self.design
        catalogue_devices = [
            item for item in plan.devices if item.new and design.find_model_index(item.model) is not None
        ]
        return with_plan(
            design, plan.sinks, {item.key: item.model for item in catalogue_devices}, plan.left_out
        )


def _require_current_sinks(design: Design) -> Design:
    """Return `design` with the sink rule of its current sinks set to "required"."""
    current = design.sensors.sink & design.sensors.enabled & ~design.roles.installed
    if (forbidden := current & design.sensors.forbidden).any():
        label = design.format_row_label(int(forbidden.argmax()))
        raise InputError("keep_sinks requires this sink, but its sink_rule is forbidden", location=label)
    return set_sensors(design, current, sink_rule="required")


def _list_candidates(design: Design, keep_sinks: bool) -> tuple[Indices, Indices]:
    """Return the row and the model index of each candidate device."""
    roles, sensors = design.roles, design.sensors
    if design.mount == "sites" and not design.site_count:
        raise InputError(
            "new devices may go only on sites, and there are none. Add some, or have them proposed"
        )
    fixed = roles.installed | (sensors.sink & sensors.enabled & keep_sinks)
    free = roles.mountable & ~fixed
    rows = [
        free & ~(sensors.forbidden if model.role == "gateway" else sensors.required) & (not model.excluded)
        for model in design.catalogue
    ]
    if not design.catalogue:
        rows.append(free & ~sensors.forbidden)
    elif all(model.role == "repeater" for model in design.catalogue):
        rows.append(free & sensors.required)
    model, host = np.nonzero(np.stack(rows))
    return np.append(np.flatnonzero(fixed), host), np.append(roles.model[fixed], model)


def build_equipment(
    design: Design, host: Indices, model: Indices, stop: Stop | None, purchased: Mask | bool = False
) -> solver.Equipment:
    """Return a candidate device for each row in `host`. The rows in `purchased` count as installed."""
    sensors, installed = design.sensors, (design.roles.installed | purchased)[host]
    radio = DeviceRadio(design, host, model, stop=stop, limit=limits.MAX_CANDIDATE_LINKS)
    reach, between = radio.link_sensors(), radio.link_devices()
    star = None
    if design.is_lora and design.has_traffic:
        star, reach = _build_star(design, host, model, reach, stop)
    prices = np.array([item.price for item in design.models], float)
    price = np.where(model < len(design.catalogue), prices[model], sensors.sink_cost[host])
    cost: Any = _add_exactly(price, sensors.site_cost[host])
    if design.years:
        years, to_exact = parse_exact(design.years), cache(parse_exact)
        model_annual = np.array([item.annual_cost for item in design.models], float)[model]
        amounts = np.column_stack([price, sensors.site_cost[host], sensors.annual_cost[host], model_annual])
        cost = [sum(map(to_exact, row[:2])) + years * sum(map(to_exact, row[2:])) for row in amounts.tolist()]
    solver_row = np.cumsum(sensors.enabled) - 1
    equipment = solver.Equipment.from_arrays(
        [
            solver.Model(
                item.name,
                parse_exact(item.price),
                item.role,
                capacity=MODEL_CAPACITY.validate(item.capacity),
            )
            for item in design.models
        ],
        sensors.is_site[sensors.enabled],
        solver_row[host],
        model,
        cost=cost,
        installed=installed,
        reach=(reach.device, solver_row[reach.other]),
        device_links=(between.device, between.other),
        reach_attack_cost=_collapse_unit_costs(reach.attack_cost),
        device_link_attack_cost=_collapse_unit_costs(between.attack_cost),
    )
    return replace(equipment, star=star)


def _build_star(
    design: Design, host: Indices, model: Indices, reach: DeviceLinkArrays, stop: Stop | None
) -> tuple[StarCandidates, DeviceLinkArrays]:
    """Return the star's traffic, and the links at spreading factors that keep the battery rule."""
    radio, rows = UplinkRadio(design), np.flatnonzero(design.sensors.enabled)
    min_margins = np.full(len(design.sensors), -np.inf)
    min_margins[rows] = loads.compute_min_margins(design)
    is_usable = min_margins[reach.other] == -np.inf
    limited = np.flatnonzero(~is_usable)
    limited = limited[np.argsort(reach.device[limited])]
    candidates, starts = np.unique(reach.device[limited], return_index=True)
    for candidate, links in zip(candidates, np.split(limited, starts)[1:], strict=True):
        Deadline(stop=stop).raise_if_stopped()
        senders = reach.other[links]
        is_usable[links] = (
            radio.compute_margins(senders, host[candidate], model[candidate]) >= min_margins[senders]
        )
    star = StarCandidates(
        loads.build_star_load(design), lambda index: radio.compute_margins(rows, host[index], model[index])
    )
    return star, DeviceLinkArrays(*(column[is_usable] for column in reach))


def _add_exactly(first: Floats, second: Floats) -> Weights:
    """Add two arrays as exact decimals, so that 0.1 + 0.2 is 0.3."""
    combined = Weights.concatenate(Weights.from_values(first), Weights.from_values(second))
    return replace(
        combined.select_rows(slice(len(first))),
        units=combined.units[: len(first)] + combined.units[len(first) :],
    )


def _collapse_unit_costs(costs: Floats) -> Any:
    """Return the scalar 1 if all `costs` are 1, which avoids parsing millions of equal values."""
    return 1 if (costs == 1).all() else costs
