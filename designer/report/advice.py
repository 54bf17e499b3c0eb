"""Advice on a plan that meets its requirement but is probably not what the user intended."""

import numpy as np

from designer.model.design import Design
from designer.model.quantities import format_alpha, format_count
from designer.planning.result import PlanResult
from designer.report.rules import format_ids

# In a smaller design, a sink on every other sensor is no surprise.
_MIN_SENSORS = 12


def format_initial_advice(design: Design) -> str:
    """Return the window's hint for a design without sinks."""
    advice = ["Press Select sinks (F6) to find the cheapest sinks, which are the gateways."]
    if design.catalogue and not design.site_count:
        advice.append("Devices go on the sensors, unless you add roofs or poles with Site > Add sites.")
    if design.catalogue and not design.star:
        advice.append("Sensors relay for each other. For LoRaWAN, tick Star under Equipment.")
    return " ".join(advice)


def is_requirement_vacuous(result: PlanResult) -> bool:
    """Return whether the requirement holds although some sensors reach no sink (α = 0, no rule)."""
    return result.weakest is not None and result.weakest.value == 0 and result.meets_requirement


def format_plan_advice(result: PlanResult) -> str:
    """Return advice on `result`, or "" if there is none."""
    if is_requirement_vacuous(result):
        return "At α = 0 and with no rule, a sensor need not even reach a sink. Raise α, or set a rule."
    if result.weakest is None or not result.design.sinks:
        return ""
    return _format_excess_sinks(result) or _format_idle_sinks(result)


def _format_excess_sinks(result: PlanResult) -> str:
    design, requirement = result.design, result.design.requirement
    sinks, sensors = len(design.sinks), design.sensor_count
    if result.plan is None or sensors < _MIN_SENSORS or 2 * sinks <= sensors:
        return ""
    cause = "Lower α, loosen the rules, or give the radios more range."
    if 2 * len(result.link_set) < sensors:
        cause = "Most sensors hear no other, so check the range and the units."
    elif requirement.attack != "links" and not requirement.protect_sinks and requirement.alpha:
        cause = (
            "Destroying a sink cuts off all that it serves, so at α = "
            f"{format_alpha(requirement.alpha)} each can "
            "serve very few. Protect the sinks, raise their attack effort, or lower α."
        )
    return f"That is {format_count(sinks, 'sink')} for {format_count(sensors, 'sensor')}. {cause}"


def _format_idle_sinks(result: PlanResult) -> str:
    """Name the sinks that serve no sensor. A sink on a sensor with importance serves that sensor."""
    design, areas = result.design, result.areas
    idle = areas.sinks_by_id[(areas.load[areas.sinks_by_id] == 0)]
    idle = idle[design.roles.importance[idle] == 0]
    if not len(idle):
        return ""
    needs_spares = (
        design.requirement.alpha
        or design.requirement.rules.survive_failure
        or design.requirement.rules.jammer
    )
    qualifier = ", other than as a spare" if needs_spares and np.any(areas.load) else ""
    return (
        f"{format_ids(design.sensors.id[idle].tolist())} {'serves' if len(idle) == 1 else 'serve'} no "
        f"sensor{qualifier}."
    )
