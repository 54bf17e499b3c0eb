"""A plan's main risks, in plain sentences."""

import numpy as np
lazy from scipy.spatial import KDTree

from designer.model.design import Indices
from designer.model.quantities import format_count
from designer.planning.result import PlanResult
from designer.radio.space import compute_lengths, to_cartesian
from designer.report.advice import format_plan_advice
from designer.report.bill import format_left_out
from designer.report.columns import format_cells, list_extra_columns
from designer.report.messages import format_weakest_cut, get_sink_noun, should_show_weak_spots
from designer.report.rules import format_ids, format_jammer_check, format_relaying_warning, list_violations
from designer.report.what_if import find_dependent_sensors

# A route with fewer dB than this to spare is lost to a parked lorry or a tree in leaf.
LOW_MARGIN_DB = 3.0
# Trying one device's failure searches all the links, so on a large network only the busiest are tried.
_MAX_LINKS_SEARCHED = 3_000_000
# Setting up one search takes as long as searching this many links.
_SETUP_IN_LINKS = 10_000
# Gateways are colocated within this many metres, and within this fraction of the longest link.
_COLOCATED_METRES, _COLOCATED_LINK_FRACTION = 50.0, 0.1
# A relay or one of several gateways is a risk from this share of the routed sensors, and from this many.
_MAX_RELAY_SHARE, _MAX_GATEWAY_SHARE, _MIN_CARRIED = 0.25, 0.5, 10


def list_risks(result: PlanResult) -> list[str]:
    if result.weakest is None:
        return []
    design, low_margin_count = result.design, len(find_low_margin_rows(result))
    sentences = [
        *(violation.message for violation in list_violations(result)),
        format_left_out(design),
        format_weakest_cut(result) if should_show_weak_spots(result) else "",
        format_jammer_check(result),
        _describe_sink_failure(result),
        _describe_repeater_failure(result),
        _describe_colocated_gateways(result),
        _describe_concentrated_load(result),
        _describe_full_sinks(result),
        f"The route of {format_count(low_margin_count, 'sensor')} has less than {LOW_MARGIN_DB:g} dB "
        "to spare."
        if low_margin_count
        else "",
        format_relaying_warning(result),
        format_plan_advice(result),
    ]
    return [sentence for sentence in sentences if sentence]


def find_low_margin_rows(result: PlanResult) -> Indices:
    """Return the served sensors whose route margin is below `LOW_MARGIN_DB`, lowest first."""
    if result.design.link_budget is None:
        return np.empty(0, np.intp)
    margins = result.areas.margins
    rows = np.flatnonzero((margins < LOW_MARGIN_DB) & (result.design.roles.importance > 0))
    return rows[np.argsort(margins[rows], kind="stable")]


def _describe_worst_failure(result: PlanResult, rows: Indices, load: Indices) -> str:
    """Describe the device of `rows` whose failure cuts off the most sensors, or return ""."""
    max_simulated = max(1, _MAX_LINKS_SEARCHED // (len(result.link_set) + _SETUP_IN_LINKS))
    busiest = rows[np.argsort(-load, kind="stable")][:max_simulated].tolist()
    lost = {row: len(find_dependent_sensors(result, row)) for row in busiest}
    if not any(lost.values()):
        return ""
    row, design = max(lost, key=lost.__getitem__), result.design
    kind = "repeater" if design.roles.repeater[row] else get_sink_noun(design)
    return f"If {kind} {design.sensors.id[row]} fails, that cuts off {format_count(lost[row], 'sensor')}."


def _describe_sink_failure(result: PlanResult) -> str:
    design, areas = result.design, result.areas
    if len(areas.sinks) == 1 and areas.load.any():
        return f"If the only {get_sink_noun(design)}, {design.sinks[0]}, fails, no sensor is served."
    return _describe_worst_failure(result, areas.sinks, areas.load[areas.sinks])


def _describe_repeater_failure(result: PlanResult) -> str:
    rows = np.flatnonzero(result.design.roles.repeater)
    load = np.array([len(result.areas.get_relayed_sensors(row)) for row in rows.tolist()], np.intp)
    return _describe_worst_failure(result, rows, load)


def _describe_full_sinks(result: PlanResult) -> str:
    areas, ids = result.areas, result.design.sensors.id
    serving = [row for row in areas.sinks_by_id.tolist() if areas.load[row]]
    full = [ids[row] for row in serving if areas.load[row] == areas.get_capacity(row)]
    if not full:
        return ""
    sinks, verb = format_count(len(full), get_sink_noun(result.design)), "is" if len(full) == 1 else "are"
    return f"{sinks} {verb} full, with no room for a further sensor: {format_ids(full)}."


def _describe_colocated_gateways(result: PlanResult) -> str:
    """Name the gateways that share an address, and the closest two if they nearly share a position."""
    design, sensors, links = result.design, result.design.sensors, result.link_set
    columns = [name for name in list_extra_columns(design) if "address" in name.lower()][:1]
    ids_by_address: dict[str, list[str]] = {}
    for row in result.areas.sinks_by_id.tolist():
        address = " ".join("".join(format_cells(design, row, columns)).split()).title()
        ids_by_address.setdefault(address, []).append(sensors.id[row])
    phrases = [
        f"{format_ids(ids)} share the address {address}"
        for address, ids in ids_by_address.items()
        if address and len(ids) > 1
    ][:3]
    rows = result.areas.sinks[~sensors.unplaced[result.areas.sinks]]
    if len(rows) > 1:
        points = to_cartesian(design, rows)
        distances, neighbours = KDTree(points).query(points, 2)
        first = int(distances[:, 1].argmin())
        metres, pair = distances[first, 1], sensors.id[rows[np.sort(neighbours[first])]]
        longest = compute_lengths(design, links.source, links.target).max(initial=0)
        if metres < min(_COLOCATED_METRES, _COLOCATED_LINK_FRACTION * longest):
            phrases.append(f"{pair[0]} and {pair[1]} are only {metres:.1f} m apart")
    noun = get_sink_noun(design)
    return f"One outage could take out several {noun}s: {'; '.join(phrases)}." if phrases else ""


def _describe_concentrated_load(result: PlanResult) -> str:
    """Name the relay and the gateway whose first routes carry the most sensors, if that share is large."""
    design, (_, hops, next_hop) = result.design, result.areas.first_routes
    is_routed = (hops > 0) & (design.roles.importance > 0)
    carried, total = np.zeros(len(hops), np.intp), int(is_routed.sum())
    for row in np.argsort(-hops)[: np.count_nonzero(hops > 0)].tolist():
        carried[next_hop[row]] += carried[row] + is_routed[row]
    sentences = []
    gateways = design.sensors.sink & (len(design.sinks) > 2)
    for rows, max_share in ((~design.sensors.sink, _MAX_RELAY_SHARE), (gateways, _MAX_GATEWAY_SHARE)):
        count = int((carried * rows).max(initial=0))
        if count >= max(_MIN_CARRIED, max_share * total):
            row = int((carried * rows).argmax())
            kind = (
                get_sink_noun(design)
                if rows is gateways
                else "repeater"
                if design.roles.repeater[row]
                else "sensor"
            )
            name = f"{kind.capitalize()} {design.sensors.id[row]}"
            sentences.append(f"{name} carries the traffic of {count:,} of the {total:,} routed sensors.")
    return " ".join(sentences)
