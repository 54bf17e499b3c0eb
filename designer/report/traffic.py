"""Messages about traffic: the delivery ratio, the lifetime and the three rules."""

import math

import numpy as np

import solver
from designer.model.design import Design
from designer.model.quantities import format_count, format_money, format_number
from designer.planning import loads
from designer.planning.devices import Inventory
from designer.planning.result import PlanResult
lazy from designer.planning.traffic import Traffic

LOSS_TITLES = {
    "weak_signal": "a weak signal",
    "collision": "collisions",
    "no_demodulator": "busy demodulators",
}


def format_ratio_percent(ratio: float) -> str:
    """Round down, so that a ratio below a requirement never looks as if it met it."""
    return f"{math.floor(ratio * 1000 + 1e-9) / 10:g}%"


def format_years(years: float) -> str:
    if years < 1:
        return format_count(math.floor(years * 365.25), "day")
    rounded = math.floor(years * 10 + 1e-6) / 10
    return "1 year" if rounded == 1 else f"{rounded:,g} years"


def format_traffic(traffic: Traffic | None) -> str:
    """Return the result sentence, or "" without traffic or sinks."""
    if traffic is None or not (count := len(traffic.design.sinks)):
        return ""
    sentences = []
    if traffic.delivery:
        amount = Inventory.from_design(traffic.design).cost
        cost = f" for {format_money(amount, traffic.design.report.currency)}" if amount else ""
        sentences.append(
            f"{format_count(count, 'gateway')}{cost} {'delivers' if count == 1 else 'deliver'} "
            f"{format_ratio_percent(traffic.delivery.ratio)} of the packets."
        )
    if traffic.lifetime < math.inf:
        best, own = format_years(traffic.lifetime), format_years(traffic.route_lifetime)
        split = f" with the best split of the traffic, and {own} on the plan's own routes" * (best != own)
        sentences.append(f"The first battery lasts {best}{split}.")
    elif traffic.route_lifetime < math.inf:
        sentences.append(
            f"The first battery lasts {format_years(traffic.route_lifetime)} on the plan's own routes."
        )
    if "relay_load" in traffic.columns and (most := int(np.nan_to_num(traffic.columns["relay_load"]).max())):
        sentences.append(f"On its routes, the busiest relay forwards for {format_count(most, 'sensor')}.")
    return " ".join(sentences)


def describe_traffic(design: Design) -> str:
    """Return e.g. "24 bytes every 900 s, 2,400 mAh, EU868", with ranges where sensors differ."""

    def format_range(name: str) -> str:
        values = loads.get_sensor_values(design, name)
        values = values[values > 0] if (values > 0).any() else np.array([getattr(design, name) or 0])
        return " to ".join(dict.fromkeys(format_number(float(each)) for each in (values.min(), values.max())))

    battery = format_range("battery")
    parts = (
        f"{format_range('payload')} bytes every {format_range('report_interval')} s",
        "mains power" if battery == "0" else f"{battery} mAh",
    )
    return ", ".join(filter(None, (*parts, design.region)))


def list_facts(result: PlanResult) -> list[tuple[str, str]]:
    """Return the rows of the report's section on traffic."""
    design, traffic = result.design, result.traffic
    assert traffic is not None
    currents = "{:g} mA to transmit, {:g} mA to receive, and {:g} mA all the time.".format(
        *loads.get_currents(design)
    )
    facts = [
        ("Traffic", f"{describe_traffic(design)}."),
        ("Result", format_traffic(traffic)),
        ("Packets lost", format_losses(traffic).removeprefix("Lost: ")),
        ("Spreading factors", format_spreading_factors(traffic).partition(": ")[2]),
        ("Currents", currents if loads.get_batteries(design).any() else ""),
    ]
    if delivery := traffic.delivery:
        fading = "with Rayleigh fading" if design.packet_fading else "without fading"
        channels = format_count(int(design.channels), "channel")
        error = f"The standard error of the delivery is {delivery.standard_error:.2%}."
        facts.append(("Simulation", f"{delivery.outcomes.sum():,} packets on {channels}, {fading}. {error}"))
    return [(name, text) for name, text in facts if text]


def describe_unmodelled(result: PlanResult) -> str:
    """Return what the figures leave out, as the end of a list."""
    if result.traffic is None:
        return "interference, traffic and battery life"
    own = "downlinks" if result.traffic.delivery else "collisions, idle listening"
    return f"{own}, retransmissions and other people's networks"


def format_losses(traffic: Traffic) -> str:
    losses = [f"{share:.1%} to {LOSS_TITLES[cause]}" for cause, share in (traffic.packets_lost or {}).items()]
    return f"Lost: {', '.join(losses)}." if losses else ""


def format_spreading_factors(traffic: Traffic) -> str:
    factors = traffic.columns.get("spreading_factor", np.zeros(0))
    counts = zip(*np.unique(factors[factors > 0], return_counts=True), strict=True)
    parts = [f"{count:,} at SF{factor:g}" for factor, count in counts]
    return f"Sensors by spreading factor: {', '.join(parts)}." if parts else ""


def format_bound_note(result: PlanResult) -> str:
    plan = result.plan
    if plan and plan.status == "feasible" and result.design.requirement.rules.delivery_ratio:
        return "The lower bound rests on the other rules, since the delivery ratio is simulated."
    return ""


def format_traffic_violation(broken: solver.BrokenRule, result: PlanResult) -> str:
    rules, traffic = result.design.requirement.rules, result.traffic
    sensors = format_count(len(broken.sensors), "sensor")
    if broken.rule == "delivery_ratio":
        assert traffic and traffic.delivery and rules.delivery_ratio
        return (
            f"{traffic.delivery.ratio:.2%} ± {2 * traffic.delivery.standard_error:.2%} of the packets are "
            f"delivered, and {format_number(100 * rules.delivery_ratio)}% are required."
        )
    if broken.rule == "max_relay_load":
        return f"No routes for {sensors} keep the relay load at {rules.max_relay_load:,} or less."
    years = f"{rules.battery_life:g} years"
    if result.design.is_lora:
        return f"The batteries of {sensors} last less than {years}."
    return f"No routes for {sensors} let every battery last {years}."
