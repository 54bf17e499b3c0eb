"""The report's content: metrics, sentences and lists of sensors."""

import math
from collections.abc import Callable, Collection, Hashable
from datetime import date

import numpy as np

from designer.model.design import NO_DEVICE, Design
from designer.model.ordering import sort_naturally
from designer.model.quantities import format_count, format_money, format_number, format_ratio
from designer.planning.baseline import format_alpha_cost, has_timed_out
from designer.planning.devices import list_left_out
from designer.planning.jamming import find_exposed_sensors, format_position
from designer.planning.result import PlanResult, has_rules
from designer.report import columns, traffic
from designer.report.assumptions import has_prices
from designer.report.bill import format_left_out, format_percent, format_selection_summary
from designer.report.messages import (
    count_protected_sensors,
    describe_fixed_devices,
    describe_weak_spots,
    format_gap,
    format_plan_summary,
    format_weakest_cut,
    get_sink_noun,
    has_unit_link_costs,
    list_weak_spots,
    should_show_weak_spots,
)
from designer.report.risks import find_low_margin_rows
from designer.report.rules import format_relaying_warning, format_service, list_violations
from designer.report.tables import format_position_cells, get_position_columns

# The report lists only this many ids and weak spots, so that the figures stay easy to find.
_MAX_IDS = 60
_MAX_SPOTS = 10
# With more bars, those of the chart of hops would be too thin to label.
_MAX_BARS = 12
_MAX_TITLE_LENGTH = 120
_SEARCH_LONGER = "A longer search may narrow the gap."
_SEE_WORKBOOK = "The plan as a workbook has them all."


def format_title(design: Design) -> str:
    return " ".join((design.report.title or design.name).split())[:_MAX_TITLE_LENGTH] or "Sensor network"


def list_key_metrics(result: PlanResult) -> list[tuple[str, str]]:
    design, weakest, alpha = result.design, result.weakest, result.design.requirement.alpha
    values = [("Sensors", f"{design.sensor_count:,}")]
    served = "–" if weakest is None else format_percent(result.routed_share, design.requirement.rules.serve)
    values.append(("Served", served))
    values.append((f"{get_sink_noun(design).capitalize()}s", f"{len(design.sinks):,}"))
    if repeaters := int(design.roles.repeater.sum()):
        values.append(("Repeaters", f"{repeaters:,}"))
    if has_prices(design):
        values.append(("Cost", format_money(result.inventory.cost, design.report.currency)))
    if result.traffic and result.traffic.delivery:
        values.append(("Delivered", traffic.format_ratio_percent(result.traffic.delivery.ratio)))
    if result.traffic and result.traffic.lifetime < math.inf:
        values.append(("First battery", traffic.format_years(result.traffic.lifetime)))
    if not (result.traffic and design.is_lora):
        values.append(("Most hops", "–" if weakest is None else f"{result.areas.service.worst_hops:,}"))
    if alpha:
        values.append(("Persistence", "–" if weakest is None else format_number(weakest.value)))
    return values


def format_summary(result: PlanResult) -> str:
    """Return a summary of the plan's cost and service."""
    design, plan, sentences = result.design, result.plan, []
    if plan is not None:
        if has_prices(design):
            sentences.append(format_selection_summary(result, design.report.currency))
        else:
            sentences.append(
                format_plan_summary(plan, format_count(len(plan.sinks), "sink"))
                + describe_fixed_devices(result.design, result.keeps_sinks)
            )
        if plan.cost is None and result.weakest:
            sentences.append("With the present sinks:")
    if result.weakest is not None:
        sentences += [traffic.format_traffic(result.traffic), format_service(result)]
    return " ".join(filter(None, sentences))


def format_reported_alpha_cost(result: PlanResult) -> str:
    """Return the cost that α adds, or "" after a timeout, which is of no use to a client."""
    if result.baseline is None or has_timed_out(result.baseline):
        return ""
    return format_alpha_cost(result, result.design.report.currency)


def format_caption(result: PlanResult) -> str:
    """Return the caption of a picture."""
    sentences = [format_summary(result)]
    if result.weakest is not None:
        if should_show_weak_spots(result):
            sentences.append(format_weakest_cut(result))
        sentences += [
            *(violation.message for violation in list_violations(result)),
            format_relaying_warning(result),
        ]
    return " ".join(filter(None, sentences))


def list_title_block(design: Design) -> list[tuple[str, str]]:
    settings = design.report
    entries = {
        "Client": settings.client,
        "Author": settings.author,
        "Date": settings.date or date.today().isoformat(),
        "Revision": settings.revision,
    }
    return [(name, text) for name, text in entries.items() if text]


def format_optimality(result: PlanResult) -> str:
    """Return what is proven about cheaper plans."""
    plan = result.plan
    if plan is None:
        return "Not known. These sinks were assessed as they stand, with no search for cheaper ones."
    if plan.cost is None or plan.lower_bound is None:
        return "Does not apply, since there is no plan that meets the requirement."
    design = result.design
    fixed = describe_fixed_devices(design, result.keeps_sinks)
    if not has_prices(design):
        bound_text = f"No plan has fewer than {format_count(math.ceil(plan.lower_bound), 'sink')}.{fixed}"
        if plan.status == "optimal":
            return f"0%. {bound_text}"
        return f"{format_gap(plan.cost, plan.lower_bound).capitalize()}. {bound_text} {_SEARCH_LONGER}"
    cost, bound = (format_money(amount, design.report.currency) for amount in (plan.cost, plan.lower_bound))
    if plan.status == "optimal":
        among = "devices on these sites" if result.design.site_count else "sinks"
        return f"0%. No choice of {among} that meets the requirement costs less than {cost}.{fixed}"
    return (
        f"{format_gap(plan.cost, plan.lower_bound).capitalize()}. This plan costs {cost}, and "
        f"no plan can cost less than {bound}.{fixed} {traffic.format_bound_note(result) or _SEARCH_LONGER}"
    )


def format_low_margins(result: PlanResult) -> str:
    """List the sensors with the lowest margins, each with its margin in dB."""
    rows, ids = find_low_margin_rows(result), result.design.sensors.id
    labels = [f"{ids[row]} ({result.areas.margins[row]:z.1f} dB)" for row in rows[:_MAX_IDS].tolist()]
    more = f", and {len(rows) - len(labels):,} more. A table of the plan has each sensor's margin."
    return ", ".join(labels) + (more if len(rows) > len(labels) else "")


def describe_left_out(result: PlanResult) -> tuple[str, str]:
    """Return a sentence on the sensors left out, and their ids with their extra columns."""
    design, extra_columns = result.design, columns.list_report_columns(result.design)

    def describe_sensor(name: str) -> str:
        known = ", ".join(
            filter(None, columns.format_cells(design, design.sensors.row_by_id[name], extra_columns))
        )
        return f"{name} ({known})" if known else name

    return format_left_out(design), _format_id_list(
        result, set(list_left_out(design)), _SEE_WORKBOOK, describe_sensor
    )


def format_unreached(result: PlanResult) -> str:
    """List the sensors that reach no sink. With rules, a violation lists them instead."""
    weakest = result.weakest
    if weakest is None or weakest.value > 0 or has_rules(result.design) or not result.design.sinks:
        return ""
    return _format_id_list(result, weakest.critical_set, _SEE_WORKBOOK)


def list_area_facts(result: PlanResult, sink: int) -> list[tuple[str, str]]:
    """Return the position of `sink` and its sensors by hop count, for the installer."""
    design, positions = result.design, get_position_columns(result)
    (served, hops), capacity = result.areas.get_served_sensors(sink), result.areas.get_capacity(sink)
    position = [
        f"{name.removesuffix(' (m)').lower()} {value}{' m' if name.endswith(' (m)') else ''}"
        for name, value in zip(positions, format_position_cells(design, positions, sink), strict=True)
    ]
    limit = "" if capacity is None else f", of at most {capacity:,}"
    facts = [
        *([("Model", design.models[design.roles.model[sink]].name)] if design.catalogue else []),
        ("Position", ", ".join(position)),
        ("Serves", format_count(len(served), "sensor") + limit),
    ]
    for distance_in_hops in np.unique(hops).tolist():
        ids = design.sensors.id[served[hops == distance_in_hops]]
        ids = ids[sort_naturally(ids)]
        for first in range(0, len(ids), _MAX_IDS):
            facts.append(
                (
                    "" if first else format_count(distance_in_hops, "hop"),
                    ", ".join(ids[first : first + _MAX_IDS]),
                )
            )
    return facts


def list_violation_facts(result: PlanResult) -> list[tuple[str, str]]:
    """Return the message and the sensors of each rule violation."""
    overflow_hint = "A plan exported as JSON has them all, under failed_sensors."
    return [
        (violation.message, _format_id_list(result, set(violation.sensors), overflow_hint))
        for violation in list_violations(result)
    ]


def list_weak_spot_facts(result: PlanResult) -> list[tuple[str, str]]:
    """Return the largest weak spots, each with its sensors."""
    weakest = result.weakest
    assert weakest is not None
    spots, facts = list_weak_spots(weakest), []
    for index, (phrase, spot) in enumerate(
        zip(describe_weak_spots(result, _MAX_SPOTS), spots, strict=False), 1
    ):
        sensors = _format_id_list(result, set(spot.sensors), _SEE_WORKBOOK)
        facts.append((f"Weak spot {index}", f"{phrase[0].upper()}{phrase[1:]}: {sensors}"))
    if len(spots) > len(facts):
        more = format_count(len(spots) - len(facts), "more spot")
        facts.append(
            ("", f"And {more}, none larger. A plan exported as JSON has them all, under weak_spots.")
        )
    return facts


def list_traffic_facts(result: PlanResult) -> list[tuple[str, str]]:
    assert result.traffic is not None
    critical = set(result.design.sensors.id[result.traffic.critical])
    ids = _format_id_list(result, critical, "The command traffic lists them all.")
    return [*traffic.list_facts(result), *([("First to run out", ids)] if critical else [])]


def list_jammer_facts(result: PlanResult) -> list[tuple[str, str]]:
    assert result.jammer is not None
    worst, ids, roles = result.jammer.worst, result.design.sensors.id, result.design.roles
    overflow_hint = "The command jam lists them all."
    # Only the sensors that count as lost are listed, so that the lists agree with the sentence above them.
    exposed = find_exposed_sensors(result.design, result.network)
    silenced, cut_off = (set(ids[rows[exposed[rows]]]) for rows in (worst.silenced, worst.cut_off))
    devices = set(ids[worst.silenced[roles.model[worst.silenced] != NO_DEVICE]])
    facts = [
        ("Position", format_position(result.design, worst.positions[0])),
        ("Loss", f"{format_number(worst.loss)}, against a limit of {format_number(result.jammer.limit)}"),
        ("Devices hit", _format_id_list(result, devices, overflow_hint)),
        ("Silenced", _format_id_list(result, silenced, overflow_hint)),
        ("Cut off", _format_id_list(result, cut_off, overflow_hint)),
    ]
    return [(name, text) for name, text in facts if text]


def count_sensors_by_hops(result: PlanResult) -> list[tuple[str, int]]:
    """Return a histogram of the hop counts, with at most `_MAX_BARS` bins."""
    sensors = result.design.sensors
    hops = result.areas.first_routes[1][sensors.enabled & ~sensors.is_site & ~sensors.left_out]
    max_hops = int(hops.max(initial=0))
    step = max(1, math.ceil(max_hops / _MAX_BARS))
    bars = [("At a sink", int((hops == 0).sum()))] if (hops == 0).any() else []
    for low in range(1, max_hops + 1, step):
        high = min(max_hops, low + step - 1)
        name = format_count(low, "hop") if low == high else f"{low:,} to {high:,} hops"
        bars.append((name, int(((hops >= low) & (hops <= high)).sum())))
    if unserved := int((hops < 0).sum()):
        bars.append(("No sink serves it" if has_rules(result.design) else "No way to a sink", unserved))
    if left_out := len(list_left_out(result.design)):
        bars.append(("Left out", left_out))
    return bars


def list_cut_facts(result: PlanResult) -> list[tuple[str, str]]:
    weakest = result.weakest
    assert weakest is not None
    in_links = has_unit_link_costs(result.design, result.link_set)
    in_sensors = weakest.loss == count_protected_sensors(result.design, weakest.critical_set)
    spots = len(list_weak_spots(weakest))
    together = f", in all {spots:,} spots together" if spots > 1 else ""
    facts = [
        (
            "Links to jam" if in_links else "The attacker's effort",
            format_number(weakest.attack_cost) + together,
        ),
        ("Sensors lost" if in_sensors else "Importance lost", format_number(weakest.loss) + together),
        ("Persistence", format_ratio(weakest.value)),
        (
            "Sensors destroyed",
            _format_id_list(result, weakest.cut_nodes, "A plan exported as JSON has them all."),
        ),
        *list_weak_spot_facts(result),
    ]
    return [(name, text) for name, text in facts if text]


def _format_id_list(
    result: PlanResult, ids: Collection[Hashable], overflow_hint: str, describe: Callable[[str], str] = str
) -> str:
    """Join `ids`. If the list is truncated, `overflow_hint` says where to find the rest."""
    names = result.sort_ids(ids)
    more = f", and {len(names) - _MAX_IDS:,} more. {overflow_hint}" if len(names) > _MAX_IDS else ""
    return ", ".join(map(describe, names[:_MAX_IDS])) + more
