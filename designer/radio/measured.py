"""Link measurements, and how they override computed links."""

import numpy as np
from numpy.typing import NDArray

from designer.model.design import MEASURES, Design, Floats, Indices, Links
from designer.model.edits import has_directed_links
from designer.radio.pairs import Pairs, encode_pairs
from designer.radio.propagation.budget import compute_margin_cost


def allows_one_way_links(design: Design) -> bool:
    """Return whether the network can have one-way links. Otherwise a link takes its weaker direction."""
    if design.two_way_only or design.links is not None:
        return has_directed_links(design)
    sensor_radii = design.sensors.radius[design.sensors.enabled]
    shared = np.nan if design.link_budget or design.radius is None else design.radius
    return (
        design.measured_one_way or len(np.unique(np.where(np.isnan(sensor_radii), shared, sensor_radii))) > 1
    )


def get_link_measurements(
    design: Design, source: Indices, target: Indices, directed: bool
) -> dict[str, Floats]:
    """Return the rssi and delivery of each link, or NaN. `design.measured` overrides `design.links`."""
    result = {name: np.full(len(source), np.nan) for name in MEASURES}
    ordered = directed and allows_one_way_links(design)
    for table in (design.measured, design.links):
        if table:
            unknown = np.isnan(result["rssi"]) & np.isnan(result["delivery"])
            for name in MEASURES:
                minima = _find_pair_minima(design, table, getattr(table, name), source, target, ordered)
                result[name][unknown] = minima[unknown]
    return result


def _find_pair_minima(
    design: Design, table: Links, values: Floats, source: Indices, target: Indices, ordered: bool
) -> Floats:
    """Return the minimum of the `values` that `table` has for each pair of rows, or NaN."""
    if np.isnan(values).all():
        return np.full(len(source), np.nan)
    first, second = design.sensors.find_endpoints(table)
    codes, group = np.unique(encode_pairs(first, second, ordered), return_inverse=True)
    minima = np.full(len(codes), np.nan)
    np.fmin.at(minima, group, values)
    query_codes = encode_pairs(source, target, ordered)
    index = np.searchsorted(codes, query_codes).clip(max=len(codes) - 1)
    return np.where(codes[index] == query_codes, minima[index], np.nan)


def find_measured_pairs(design: Design) -> tuple[Indices, NDArray[np.bool_]]:
    """Return the endpoints of each measured pair of enabled sensors, and whether the measurements link it."""
    if not design.measured:
        return np.empty((2, 0), np.intp), np.empty(0, bool)
    endpoints = np.unique(np.sort(design.sensors.find_endpoints(design.measured), axis=0), axis=1)
    endpoints = endpoints[:, design.sensors.enabled[endpoints].all(axis=0)]
    linked = apply_measurements(design, Pairs.from_two_way(endpoints[0, :0], endpoints[1, :0]))
    return endpoints, np.isin(encode_pairs(endpoints[0], endpoints[1]), linked.encode(ordered=False))


def apply_measurements(design: Design, pairs: Pairs, moved: NDArray[np.bool_] | None = None) -> Pairs:
    """Override `pairs` with the measurements. With `moved`, apply only those incident to these rows."""
    measurements, sensors = design.measured, design.sensors
    if not measurements:
        return pairs
    one, other = sensors.find_endpoints(measurements)
    usable = sensors.enabled[one] & sensors.enabled[other] & (one != other)
    if moved is not None:
        usable &= moved[one] | moved[other]
    if not usable.any():
        return pairs
    measurements, one, other, ordered = (
        measurements.take(usable),
        one[usable],
        other[usable],
        has_directed_links(design),
    )
    codes, rows = np.unique(encode_pairs(one, other, ordered), return_index=True)
    rows = rows[~np.isin(codes, pairs.encode(ordered))]
    first, second = (one[rows], other[rows]) if ordered else np.sort([one[rows], other[rows]], axis=0)
    unlinked = np.zeros(len(rows), bool)
    # Joining copies the columns, so they can be changed in place below.
    pairs = pairs.concatenate(Pairs.from_two_way(first, second)._replace(forward=unlinked, backward=unlinked))

    measured_rows = np.flatnonzero(np.isin(pairs.encode(ordered), codes))
    first, second, is_directional = (
        pairs.first[measured_rows],
        pairs.second[measured_rows],
        allows_one_way_links(design),
    )
    meets_thresholds = design.meets_thresholds(measurements).astype(float)
    directions = [(pairs.forward, (first, second))]
    if not ordered:
        directions.append((pairs.backward, (second, first)))
    for column, endpoints in directions:
        is_linked = _find_pair_minima(design, measurements, meets_thresholds, *endpoints, is_directional)
        column[measured_rows] = np.where(np.isnan(is_linked), column[measured_rows], is_linked == 1)
    if (budget := design.link_budget) and budget.cost_from_margin and design.links is None:
        rssi = _find_pair_minima(design, measurements, measurements.rssi, first, second, False)
        costs = compute_margin_cost(rssi - budget.sensitivity_dbm - budget.fade_margin_db)
        pairs.attack_cost[measured_rows] = np.where(np.isnan(rssi), pairs.attack_cost[measured_rows], costs)
    return pairs.take(pairs.forward | pairs.backward)
