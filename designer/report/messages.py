"""Results as plain text, shared by the window, the commands and the report."""

import math
from collections import Counter
from collections.abc import Collection, Hashable, Sized
from fractions import Fraction

from designer.model.quantities import format_alpha, format_count, format_number, format_ratio
lazy import solver
lazy from designer.model.design import Design
lazy from designer.planning.result import PlanResult
lazy from designer.radio import LinkSet


def get_sink_noun(design: Design) -> str:
    return "gateway" if design.has_equipment else "sink"


def has_unit_link_costs(design: Design, link_set: LinkSet | None) -> bool:
    """Return whether an attack's effort equals the number of jammed links."""
    return design.requirement.attack == "links" and (
        link_set is None or bool((link_set.attack_cost == 1).all())
    )


def format_effort(effort: Fraction, in_links: bool) -> str:
    """Return e.g. "3 jammed links" or "an effort of 4.5". The word "cost" is reserved for money."""
    return format_count(int(effort), "jammed link") if in_links else f"an effort of {format_number(effort)}"


def describe_alpha(alpha: Fraction, in_links: bool = False) -> str:
    """Describe `alpha`, in jammed links if `in_links` and else in effort."""
    if alpha == 0:
        return "0: attacks are ignored, and only the rules count"
    simple = alpha < 1 and alpha.numerator < 10
    effort, sensors = (Fraction(alpha.numerator), alpha.denominator) if simple else (alpha, 1)
    lost = "each sensor" if sensors == 1 else f"every {sensors:,} sensors"
    if in_links:
        links = f"{format_number(effort)} link{'' if effort == 1 else 's'}"
        return f"{format_alpha(alpha)}: an attacker must jam {links} for {lost} cut off"
    return (
        f"{format_alpha(alpha)}: an attack must take an effort of {format_number(effort)} for {lost} cut off"
    )


def describe_link_source(design: Design) -> str:
    """Describe the source of the design's links."""
    survey = f", with {format_count(len(design.measured), 'measured direction')}" if design.measured else ""
    if design.links is not None:
        return f"as the file gives them{survey}"
    terrain = f", over the terrain of {design.terrain.name}" if design.terrain else ""
    rule = "each sensor's own radius" if design.radius is None else f"radius {format_number(design.radius)} m"
    if design.link_budget:
        rule = "the link budget"
    if design.star:
        rule = f"{'the range of each device' if design.catalogue else rule}, in a star"
    walls = f", through {format_count(len(design.walls), 'wall')}" if design.walls else ""
    return f"from the positions, by {rule}{walls}{terrain}{survey}"


def should_show_weak_spots(result: PlanResult) -> bool:
    """Return whether to show weak spots. At α = 0, only sensors that reach no sink matter."""
    weakest = result.weakest
    if weakest is None or result.design.requirement.alpha:
        return weakest is not None
    return weakest.value == 0


def format_weakest_cut(result: PlanResult) -> str:
    """Describe the weakest spot, and compare the persistence with α."""
    weakest, alpha = result.weakest, result.design.requirement.alpha
    if weakest is None:
        return ""
    if weakest.value == math.inf:
        return "No attack cuts off anything of importance. Persistence is infinite."
    spots = list_weak_spots(weakest)
    if weakest.value > 0:
        spot = f"Weakest spot: {describe_weak_spots(result, 1)[0]}."
        if len(spots) > 1:
            others = "spot is" if len(spots) == 2 else "spots are"
            spot += f" {len(spots) - 1:,} more {others} as weak."
    else:
        lost = count_protected_sensors(result.design, weakest.critical_set)
        spot = f"{format_count(lost, 'sensor')} {'reaches' if lost == 1 else 'reach'} no sink"
        spot += "." if result.design.sinks else ", because there is none yet."
        if not alpha:
            return spot
    comparison = "which meets" if weakest.value >= alpha else "below"
    if weakest.value < alpha and format_number(weakest.value) == format_number(alpha):
        comparison = "just below"
    sentence = (
        f"{spot} Persistence {format_ratio(weakest.value)}, {comparison} the required {format_alpha(alpha)}."
    )
    rounded = result.design.rounded or not weakest.exact
    return f"{sentence} Some weights had too many digits, and were rounded." if rounded else sentence


def list_weak_spots(weakest: solver.WeakestCut) -> list[solver.WeakSpot]:
    """Return the weak spots with a positive loss, which excludes those of relays only."""
    return [spot for spot in weakest.weak_spots if spot.loss]


def count_protected_sensors(design: Design, ids: Collection[Hashable]) -> int:
    """Count the `ids` that are neither sites nor left out."""
    sensors = design.sensors
    others = sensors.id[sensors.left_out | sensors.is_site]
    return len(set(ids).difference(others)) if len(others) else len(ids)


def describe_weak_spots(result: PlanResult, max_count: int) -> list[str]:
    """Return e.g. "jamming 3 links cuts off 17 sensors" for each of the largest weak spots."""
    weakest = result.weakest
    assert weakest is not None
    jammed, phrases = Counter(inside for inside, _ in weakest.cut_links), []
    for spot in list_weak_spots(weakest)[:max_count]:
        lost = count_protected_sensors(result.design, spot.sensors)
        destroyed = len(weakest.cut_nodes.intersection(spot.sensors))
        sensors = format_count(lost, "sensor") + (
            "" if spot.loss == lost else f" (importance {format_number(spot.loss)})"
        )
        if spot.attack_cost:
            links = sum(jammed[name] for name in jammed.keys() & spot.sensors)
            actions = _format_attack(destroyed, links, spot.attack_cost)
            phrases.append(f"{actions} {'takes out' if destroyed else 'cuts off'} {sensors}")
        else:
            phrases.append(f"{sensors} with no way to a sink")
    return phrases


def describe_attack(weakest: solver.WeakestCut) -> str:
    """Return e.g. "jamming 3 links", with the effort if that differs from the count."""
    return _format_attack(len(weakest.cut_nodes), len(weakest.cut_links), weakest.attack_cost)


def _format_attack(destroyed: int, jammed: int, effort: Fraction) -> str:
    actions = [f"destroying {format_count(destroyed, 'sensor')}"] if destroyed else []
    actions += [f"jamming {format_count(jammed, 'link')}"] if jammed else []
    return " and ".join(actions) + (
        "" if effort == destroyed + jammed else f" (effort {format_number(effort)})"
    )


def format_sink_changes(result: PlanResult) -> str:
    """Describe how the plan's sinks differ from the previous ones, or return "" without any."""
    kept, added, removed = result.sink_changes.values()
    if not (result.plan and result.weakest and result.previous_sinks):
        return ""
    if not (added or removed):
        return "The sinks stay as they were."
    return f"{format_count(kept, 'sink')} kept, {added:,} added and {removed:,} removed."


def format_plan_summary(plan: solver.Plan, cost_text: str = "") -> str:
    """Describe the cost and optimality gap of `plan`. `cost_text` replaces the sink count."""
    if plan.cost is None or plan.lower_bound is None:
        reason = (plan.reason or "").rstrip(".")
        status_text = "No plan was found" if plan.status == "unknown" else "No plan meets the requirement"
        return f"{status_text}. {reason[:1].upper()}{reason[1:]}."
    cost_text = cost_text or format_sinks(plan.sinks, plan.cost)
    if plan.status == "optimal":
        return f"{cost_text}: proven cheapest."
    return f"{cost_text}: {format_gap(plan.cost, plan.lower_bound)}."


def describe_fixed_devices(design: Design, keeps_sinks: bool) -> str:
    """Return a sentence, after a space, that names what a search could not change, or "" if nothing."""
    installed = design.roles.installed
    required_count = int((design.sensors.required & design.sensors.enabled & ~installed).sum())
    parts = ["the present sinks"] if keeps_sinks else []
    parts += [f"the {format_count(required_count, 'required sink')}"] if required_count else []
    conditions = [f"keep {' and '.join(parts)}"] if parts else []
    if excluded := [model.name for model in design.catalogue if model.excluded]:
        conditions.append(f"buy no {' or '.join(excluded)}")
    return f" This holds among plans that {' and '.join(conditions)}." if conditions else ""


def format_progress(progress: solver.Progress) -> str:
    if progress.devices:
        return f"{format_count(len(progress.devices), 'device')}, cost {format_number(progress.cost)}"
    return format_sinks(progress.sinks, progress.cost)


def format_sinks(sinks: Sized, cost: Fraction) -> str:
    return f"{format_count(len(sinks), 'sink')}, cost {format_number(cost)}"


def format_gap(cost: Fraction, lower_bound: Fraction) -> str:
    """Format the optimality gap, rounded up so that it remains a bound."""
    if lower_bound <= 0:
        return "it is not yet known how much cheaper a plan can be"
    percent = 100 * (cost - lower_bound) / lower_bound
    step = 100 if percent < 1 else 10
    return f"at most {format_number(Fraction(math.ceil(percent * step), step))}% above the cheapest"
