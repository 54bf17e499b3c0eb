"""The effective links: explicit or computed from positions, with the user's edits applied."""

from dataclasses import dataclass, field, replace
from decimal import Context, Decimal

import numpy as np
from numpy.typing import NDArray

from designer.model import limits
from designer.model.design import NO_DEVICE, Design, Indices, Mask, Sensors, find_differences, is_same_column
from designer.model.edits import get_link_edit, has_directed_links
from designer.model.equipment import check_installed
from designer.model.settings import Affects, list_affecting_fields
from designer.radio.connecting import suggest_radius
from designer.radio.devices import compute_device_pairs, has_device_links
from designer.radio.edits import LinkEditTable
from designer.radio.explicit_links import ExactCosts, compute_explicit_pairs
from designer.radio.losses import has_loss_terms
from designer.radio.measured import allows_one_way_links, apply_measurements
from designer.radio.pairs import Pairs, encode_pairs
from designer.radio.propagation.terrain import check_terrain
from designer.radio.reach import (
    LinkLimitError,
    MissingRadiusError,
    compute_all_pairs,
    compute_incident_pairs,
    compute_sensor_ranges,
    get_mesh_rows,
)
from designer.radio.space import get_placed_rows
from solver.control import Stop, Stopped
from solver.network import find_components

_MAX_INCREMENTAL_DISTANCES = 1_000_000  # Beyond this, building a search tree is quicker than measuring.
# The radius is doubled at most this often, which makes up for 72 dB at the usual exponent of 3.
_MAX_DOUBLINGS = 8
# Doubling ends past this many links, since each trial would then keep the user waiting.
_MAX_LINKS = 200_000
_THREE_DIGITS = Context(prec=3)


@dataclass(frozen=True, eq=False)
class LinkSet:
    """The links between enabled sensors and devices, which are given by their rows in `design.sensors`.

    When `directed`, each direction is a link of its own, and `one_way` marks those with no way back. Parallel
    links are one, and `exact_costs` has their summed attack cost where a float cannot hold it. `update_cache`
    lets `update_links` reuse the work.
    """

    source: Indices
    target: Indices
    attack_cost: NDArray[np.float64]
    harden_cost: NDArray[np.float64]
    directed: bool
    one_way: NDArray[np.bool_]
    extra: NDArray[np.object_]
    exact_costs: ExactCosts = field(default_factory=dict)
    update_cache: tuple[Pairs, LinkEditTable] | None = field(default=None, repr=False)

    def __len__(self) -> int:
        return len(self.source)

    def take(self, links: Mask) -> LinkSet:
        names = ("source", "target", "attack_cost", "harden_cost", "one_way", "extra")
        return LinkSet(directed=self.directed, **{name: getattr(self, name)[links] for name in names})


def compute_links(design: Design) -> LinkSet:
    """Compute the links of `design`. Raises `MissingRadiusError` or `LinkLimitError`."""
    return _build_links(design, with_devices=True)


def compute_sensor_links(design: Design) -> LinkSet:
    """Compute the links among the sensors, which do not depend on a plan's devices."""
    return _build_links(design, with_devices=False)


def _build_links(design: Design, with_devices: bool) -> LinkSet:
    check_installed(design)
    edits = LinkEditTable.from_design(design)
    exact_costs: ExactCosts = {}
    if design.links is not None:
        pairs, exact_costs = compute_explicit_pairs(design, design.links)
    else:
        check_terrain(design, get_placed_rows(design))
        if _is_radius_missing(design):
            raise MissingRadiusError(
                "there are no links, and no radius to make them from. "
                f"The smallest radius that connects the layout is {compute_obstructed_radius(design):.15g} m"
            )
        pairs = compute_all_pairs(design)
    pairs = _filter_sensor_pairs(design, edits.apply_to(design, apply_measurements(design, pairs)))
    if with_devices:
        pairs = _merge_device_pairs(design, pairs, compute_device_pairs(design))
    return _build_link_set(
        design, pairs.sort_by_code() if design.links is None else pairs, edits, exact_costs
    )


def _filter_sensor_pairs(design: Design, pairs: Pairs) -> Pairs:
    """Remove the explicit, measured or edited pairs that only a device can link."""
    if design.star_by_position:
        return pairs.take(np.empty(0, np.intp))
    return pairs.take(~pairs.is_incident(design.sensors.is_site)) if design.sensors.is_site.any() else pairs


def _merge_device_pairs(design: Design, sensor_pairs: Pairs, devices: Pairs) -> Pairs:
    """Merge device links into `sensor_pairs`.

    A pair in both keeps its sensor link's costs and becomes two-way.
    """
    if not len(devices.first):
        return sensor_pairs
    if has_directed_links(design):
        one_way = devices._replace(backward=~devices.backward)
        devices = one_way.concatenate(one_way._replace(first=devices.second, second=devices.first))
        return sensor_pairs.concatenate(devices.take(~np.isin(devices.encode(), sensor_pairs.encode())))
    sensor_codes, device_codes = sensor_pairs.encode(ordered=False), devices.encode()
    both = np.isin(sensor_codes, device_codes)
    sensor_pairs = sensor_pairs._replace(
        forward=sensor_pairs.forward | both, backward=sensor_pairs.backward | both
    )
    return sensor_pairs.concatenate(devices.take(~np.isin(device_codes, sensor_codes[both])))


def count_components(design: Design, link_set: LinkSet) -> int:
    """Count the components of the enabled sensors and the devices, ignoring direction."""
    return find_components(len(design.sensors), link_set.source, link_set.target)[0] - int(
        (~design.roles.active).sum()
    )


def update_links(old_design: Design, old_link_set: LinkSet, design: Design) -> LinkSet:
    """Return `compute_links(design)`, reusing `old_link_set` if few sensors changed."""
    if old_link_set.update_cache is None or not _has_same_ids_and_edits(old_design, design):
        return compute_links(design)
    check_installed(design)
    moved = _find_changed_rows(old_design, design)
    if not moved.any():
        return old_link_set
    pairs, edits = old_link_set.update_cache
    distances = int(moved.sum()) * len(moved)
    # Near the limit, only the full count can tell whether there are too many links.
    is_incremental = (
        distances <= _MAX_INCREMENTAL_DISTANCES and 2 * (len(pairs.first) + distances) <= limits.MAX_LINKS
    )
    if design.links is not None or not is_incremental or _is_radius_missing(design):
        return compute_links(design)
    check_terrain(design, get_placed_rows(design))
    new_pairs = edits.filter_incident(moved).apply_to(
        design, apply_measurements(design, compute_incident_pairs(design, moved), moved)
    )
    new_pairs = _merge_device_pairs(
        design, _filter_sensor_pairs(design, new_pairs), compute_device_pairs(design, moved)
    )
    return _build_link_set(
        design, pairs.take(~pairs.is_incident(moved)).concatenate(new_pairs).sort_by_code(), edits, {}
    )


def _has_same_ids_and_edits(old: Design, new: Design) -> bool:
    same_edits = old.link_edits is new.link_edits or old.link_edits == new.link_edits
    return same_edits and old.links is new.links and is_same_column(old.sensors.id, new.sensors.id)


def _get_relink_level(design: Design) -> Affects:
    """Return the lowest `Affects` level that changes links.

    Explicit links ignore positions; device links do not.
    """
    return Affects.LINKS_BY_POSITION if design.links is None or design.has_equipment else Affects.ALL_LINKS


def _is_radius_missing(design: Design) -> bool:
    needs_radio = design.star and not design.catalogue
    radio_range = compute_sensor_ranges(design)[
        get_placed_rows(design) if needs_radio else get_mesh_rows(design)
    ]
    return len(radio_range) > 1 and bool(np.isnan(radio_range).any())


def has_same_radio(old: Design, new: Design) -> bool:
    """Return whether the link settings are equal, so that only a sensor change can change a link."""
    if new.measured and allows_one_way_links(old) != allows_one_way_links(new):
        return False
    return old.is_equivalent(new, _get_relink_level(new))


def _find_changed_rows(old: Design, new: Design) -> NDArray[np.bool_]:
    """Return the mask of rows whose links may differ between `old` and `new`."""
    moved = np.full(len(new.sensors), not has_same_radio(old, new))
    for name in list_affecting_fields(Sensors, _get_relink_level(new)):
        before, after = getattr(old.sensors, name), getattr(new.sensors, name)
        if before is not after:
            moved |= find_differences(before, after)
    moved |= old.sensors.is_site != new.sensors.is_site
    moved |= old.roles.may_receive != new.roles.may_receive
    if old.has_equipment or new.has_equipment:
        moved |= (_get_linking_models(old) != _get_linking_models(new)) | (
            old.roles.forwards != new.roles.forwards
        )
    return moved


def _get_linking_models(design: Design) -> Indices:
    """Return each row's model index, or NO_DEVICE if its device adds no links."""
    model = design.roles.model
    return np.where(has_device_links(design, np.arange(len(model)), model), model, NO_DEVICE)


def _build_link_set(design: Design, pairs: Pairs, edits: LinkEditTable, exact_costs: ExactCosts) -> LinkSet:
    update_cache = pairs, edits
    one_way = pairs.forward != pairs.backward
    directed = has_directed_links(design) or bool(one_way.any())
    if has_directed_links(design):
        one_way = ~np.isin(encode_pairs(pairs.second, pairs.first), pairs.encode())
    elif directed:
        reversed_pairs = pairs._replace(first=pairs.second, second=pairs.first)
        pairs = pairs.take(pairs.forward).concatenate(reversed_pairs.take(pairs.backward))
        one_way = pairs.forward != pairs.backward
    exact_costs = {rows: cost for rows, cost in exact_costs.items() if not _has_cost_edit(design, *rows)}
    columns = pairs.first, pairs.second, pairs.attack_cost, pairs.harden_cost
    return LinkSet(*columns, directed, one_way, pairs.extra, exact_costs, update_cache)


def _has_cost_edit(design: Design, source: int, target: int) -> bool:
    return get_link_edit(design, design.sensors.id[source], design.sensors.id[target]).attack_cost is not None


def compute_obstructed_radius(design: Design, stop: Stop | None = None) -> float:
    """Return the smallest radius, to three digits, that minimises the number of components."""
    unobstructed_radius = suggest_radius(design)
    if not has_loss_terms(replace(design, terrain=None)) or design.star:
        return unobstructed_radius

    def count_components_and_links(radius: float) -> tuple[int, int]:
        if stop is not None and stop():
            raise Stopped
        trial = replace(design, radius=radius, links=None, directed=False, link_budget=None, terrain=None)
        link_set = compute_links(trial)
        return count_components(trial, link_set), len(link_set)

    component_counts: dict[float, int] = {}
    for doubling in range(_MAX_DOUBLINGS + 1):
        radius = _round_radius(unobstructed_radius * 2**doubling)
        try:
            component_counts[radius], links = count_components_and_links(radius)
        except LinkLimitError:
            break
        if component_counts[radius] <= 1 or links > _MAX_LINKS:
            break
    high = min(component_counts, key=component_counts.__getitem__, default=unobstructed_radius)
    low = max((radius for radius in component_counts if radius < high), default=high)
    while low < (middle := _round_radius((low + high) / 2)) < high:
        if count_components_and_links(middle)[0] <= component_counts[high]:
            component_counts[middle], high = component_counts[high], middle
        else:
            low = middle
    return high


def _round_radius(radius: float) -> float:
    return float(_THREE_DIGITS.plus(Decimal(radius)))
