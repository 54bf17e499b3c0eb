"""Messages about the deployment rules."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import solver
from designer.model import parsing
from designer.model.design import Design
from designer.model.quantities import format_count, format_number, format_ratio
from designer.planning.jamming import format_unplaced_warning
from designer.planning.loads import find_traffic_error
from designer.planning.result import PlanResult, get_attack_options
from designer.report.bill import format_percent, format_share
from designer.report.traffic import format_traffic_violation
from solver.fields import get_declared_fields

# A sentence names this many sensors, and counts the rest.
_MAX_NAMED = 3
_MAX_LOSS = get_declared_fields(solver.Rules)["max_loss"]


class RuleViolation(NamedTuple):
    """The message for a broken rule, and the sensors to mark."""

    message: str
    sensors: Sequence[Hashable]


def format_rules(rules: solver.Rules) -> str:
    """Return e.g. "at most 3 hops, at most 50 sensors a sink", or "" without rules."""
    parts = []
    if rules.max_hops is not None:
        parts.append(f"at most {format_count(rules.max_hops, 'hop')}")
    if rules.capacity is not None:
        parts.append(f"at most {format_count(rules.capacity, 'sensor')} a sink")
    if rules.redundancy > 1:
        share = format_share(rules.serve_redundant or rules.serve) if rules.has_two_shares else "each sensor"
        parts.append(f"{rules.redundancy:,} sinks for {share}")
    if rules.min_separation:
        parts.append(f"gateways {format_number(rules.min_separation)} m apart")
    if rules.survive_failure:
        parts.append("survives any one failure")
    if rules.jammer is not None:
        limit = (
            "the least possible"
            if rules.max_loss is None
            else f"at most {parsing.format_value(_MAX_LOSS, rules.max_loss)}"
        )
        parts.append(f"loses {limit} to a jammer of {format_number(rules.jammer)} m")
    if rules.delivery_ratio is not None:
        parts.append(f"delivers at least {format_share(rules.delivery_ratio)}")
    if rules.battery_life is not None:
        parts.append(f"batteries last {rules.battery_life:g} years")
    if rules.max_relay_load is not None:
        parts.append(f"a sensor forwards for at most {rules.max_relay_load:,}")
    if rules.serve < 1:
        parts.append(f"serves at least {format_share(rules.serve)}")
    return ", ".join(parts)


def format_service(result: PlanResult) -> str:
    service = result.areas.service
    if not service.worst_load:
        return ""
    hops, load = format_count(service.worst_hops, "hop"), format_count(service.worst_load, "sensor")
    is_partial = any(broken.rule in ("max_hops", "redundancy", "capacity") for broken in result.broken_rules)
    sink = "busiest sink" if len(result.areas.sinks) > 1 else "sink"
    return f"{'Of those served, at' if is_partial else 'At'} most {hops}, and {load} on the {sink}."


def format_jammer_check(result: PlanResult) -> str:
    """Describe the worst jammer, or return "" without a jammer rule."""
    jammer = result.jammer
    if jammer is None or not result.design.sinks:
        return ""
    limit_text = ""
    if jammer.worst.loss <= jammer.limit and not len(jammer.unreached):
        if result.design.requirement.rules.max_loss is not None:
            limit_text = f"The limit is {format_number(jammer.limit)}."
        elif jammer.worst.loss == jammer.limit:
            limit_text = "Using every allowed site would not lessen that."
        else:
            limit_text = f"With every allowed site in use, it would be {format_number(jammer.limit)}."
    return " ".join(
        filter(
            None,
            [jammer.worst.format_summary(is_worst=True), limit_text, format_unplaced_warning(result.design)],
        )
    )


def list_violations(result: PlanResult) -> list[RuleViolation]:
    """Return the rule violations. Manually chosen sinks are evaluated even if they break rules."""
    design = result.design
    broken = [RuleViolation(_format_violation(item, result), item.sensors) for item in result.broken_rules]
    if not result.meets_served_share:
        required = format_share(design.requirement.rules.serve)
        sentence = f"Only {format_percent(result.served_share)} is served, of the {required} required."
        broken.append(RuleViolation(sentence, design.sensors.id[design.sensors.left_out].tolist()))
    if error := find_traffic_error(design):
        broken.append(RuleViolation(f"The traffic is not evaluated: {error.cause}.", ()))
    if routers := result.excess_routers:
        sentence = (
            f"These routes need {len(routers):,} routers in one network, and the limit is "
            f"{design.max_routers:,}. Split it into several networks."
        )
        broken.append(RuleViolation(sentence, routers))
    return broken + _list_sink_rule_violations(design)


def format_relaying_warning(result: PlanResult) -> str:
    """Return a warning if `max_hops` is 1, which suggests a star, but the result needs forwarding."""
    design, requirement = result.design, result.design.requirement
    if requirement.rules.max_hops != 1 or not design.roles.sensor_forwards.any() or not result.weakest:
        return ""
    star = replace(result.network, forwards=design.roles.repeater[design.roles.active])
    effects = []
    if requirement.alpha:
        value = solver.persistence(star, design.sinks, **get_attack_options(design)).value
        if value < result.weakest.value:
            effects.append(f"the persistence is only {format_ratio(value)}")
    if requirement.rules.survive_failure and not result.broken_rules:
        broken = solver.service(star, design.sinks, replace(requirement.rules, battery_life=None)).broken
        if lost := [item for item in broken if item.rule == "survive_failure"]:
            effects.append(f"{format_count(len(lost[0].sensors), 'sensor')} would not survive a failure")
    if not effects:
        return ""
    return f"The limit is 1 hop, but this counts on sensors that forward. In a star, {' and '.join(effects)}."


def format_ids(ids: Sequence[Hashable]) -> str:
    more = len(ids) - _MAX_NAMED
    return ", ".join(map(str, ids[:_MAX_NAMED])) + (f" and {more:,} more" if more > 0 else "")


def _format_violation(broken: solver.BrokenRule, result: PlanResult) -> str:
    rules, jammer = result.design.requirement.rules, result.jammer
    sensors, is_single = format_count(len(broken.sensors), "sensor"), len(broken.sensors) == 1
    reach, bottlenecks = "reaches" if is_single else "reach", broken.culprits
    hops = rules.max_hops and format_count(rules.max_hops, "hop")
    match broken.rule:
        case "delivery_ratio" | "battery_life" | "max_relay_load":
            return format_traffic_violation(broken, result)
        case "max_hops" if hops:
            return f"{sensors} {'is' if is_single else 'are'} more than {hops} from a sink."
        case "max_hops":
            return f"{sensors} {reach} no sink."
        case "min_separation":
            distance = format_number(rules.min_separation)
            return f"Gateways {format_ids(broken.sensors)} are closer than {distance} m to another."
        case "redundancy" if rules.has_two_shares and rules.serve_redundant and result.weakest:
            share, required = result.areas.service.redundant_share, format_share(rules.serve_redundant)
            return f"Only {format_percent(share)} has {rules.redundancy:,} sinks, of the {required} required."
        case "redundancy":
            within = f" within {hops}" if hops else ""
            return f"{sensors} {reach} fewer than {rules.redundancy:,} sinks{within}."
        case "capacity":
            full = (
                f": {format_ids(bottlenecks)} {'is' if len(bottlenecks) == 1 else 'are'} full"
                if bottlenecks
                else ""
            )
            return f"{sensors} {'finds' if is_single else 'find'} no room on a sink{full}."
        case "jammer" if jammer and not len(jammer.unreached):
            return (
                f"A jammer can cause a loss of {format_number(jammer.worst.loss)}, "
                f"above the limit of {format_number(jammer.limit)}."
            )
        case "jammer":
            return f"{sensors} {reach} no sink, even with no jammer."
        case _ if bottlenecks:
            lost = f"one of {format_ids(bottlenecks)}" if len(bottlenecks) > 1 else format_ids(bottlenecks)
            return f"{sensors} would reach no sink after the failure of {lost}."
        case _:
            return f"{sensors} {reach} no sink, even with no failure."


def _list_sink_rule_violations(design: Design) -> list[RuleViolation]:
    sensors = design.sensors
    rows = np.flatnonzero(sensors.enabled & ~design.roles.installed)
    violates = sensors.sink_rule[rows] == np.where(sensors.sink[rows], "forbidden", "required")
    violating_rows = rows[violates]
    kinds = {
        "forbidden but present": violating_rows[sensors.sink[violating_rows]],
        "required but missing": violating_rows[~sensors.sink[violating_rows]],
    }
    descriptions = [
        f"{kind} at {format_count(len(kind_rows), 'sensor')}"
        for kind, kind_rows in kinds.items()
        if len(kind_rows)
    ]
    return (
        [RuleViolation(f"A sink is {', and '.join(descriptions)}.", sensors.id[violating_rows].tolist())]
        if descriptions
        else []
    )
