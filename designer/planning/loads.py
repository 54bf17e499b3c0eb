"""A design's traffic as solver input, and the refusal of traffic that is invalid or not modelled."""

from dataclasses import replace

import numpy as np

from designer.model.design import Design, Floats, Mask
from designer.model.errors import InputError
from designer.radio.propagation.budget import LORA_SENSITIVITIES, PRESETS
from solver.loads import Currents, MeshLoad, StarLoad
from solver.rules import Rules
from solver.traffic import lora
lazy from solver.traffic import mesh


def get_sensor_values(design: Design, name: str) -> Floats:
    """Return the column `name`, with the design's setting where a row has no value. It is NaN on sites."""
    own, shared = getattr(design.sensors, name), getattr(design, name)
    values = np.where(np.isnan(own), np.nan if shared is None else shared, own)
    return np.where(design.sensors.is_site | ~design.sensors.enabled, np.nan, values)


def get_rates(design: Design) -> Floats:
    """Return each row's packets per second."""
    return np.nan_to_num(1 / get_sensor_values(design, "report_interval"))


def get_batteries(design: Design) -> Floats:
    return np.nan_to_num(get_sensor_values(design, "battery"))


def get_currents(design: Design) -> Currents:
    given = design.transmit_current, design.receive_current, design.sleep_current
    defaults = lora.LORA_CURRENTS if design.is_lora else mesh.MESH_CURRENTS
    return Currents(
        *(default if value is None else value for value, default in zip(given, defaults, strict=True))
    )


def get_highest_spreading_factor(design: Design) -> int:
    """Return the spreading factor whose sensitivity is nearest to that of the link budget."""
    budget = design.link_budget
    assert budget is not None
    return min(
        LORA_SENSITIVITIES, key=lambda factor: abs(LORA_SENSITIVITIES[factor] - budget.sensitivity_dbm)
    )


def build_star_load(design: Design) -> StarLoad:
    """Return the load of the enabled rows."""
    assert design.link_budget is not None
    rows, factor_count = design.sensors.enabled, get_highest_spreading_factor(design) - 6
    sensitivity = np.array(list(LORA_SENSITIVITIES.values())[:factor_count])
    return StarLoad(
        rate=get_rates(design)[rows],
        airtime=lora.compute_airtimes(np.nan_to_num(get_sensor_values(design, "payload")[rows]))[
            :, :factor_count
        ],
        sensitivity=sensitivity - sensitivity[-1],
        fade_margin=design.link_budget.fade_margin_db,
        channels=int(design.channels),
        packet_fading=design.packet_fading,
        redundancy=design.requirement.rules.redundancy,
    )


def compute_min_margins(design: Design) -> Floats:
    """Return the margin in dB that each enabled row of a star needs to keep the battery rule, or −inf."""
    load, years = build_star_load(design), design.requirement.rules.battery_life
    lives = lora.compute_battery_lives(
        load, get_batteries(design)[design.sensors.enabled], get_currents(design)
    )
    thresholds = np.concatenate([[np.inf], load.sensitivity[:-1] + lora.MIN_MARGIN, [-np.inf]])
    return np.asarray(thresholds[(lives >= (years or 0)).sum(axis=1)])


def build_mesh_load(design: Design, rows: Mask) -> MeshLoad:
    duty_cycle = get_rates(design) * np.nan_to_num(compute_mesh_airtimes(design))
    load = MeshLoad(duty_cycle, get_batteries(design), design.sensors.is_site, get_currents(design))
    return load.select_rows(rows)


def compute_mesh_airtimes(design: Design) -> Floats:
    return 8 * (get_sensor_values(design, "payload") + mesh.MESH_HEADER_BYTES) / mesh.MESH_BIT_RATE


def get_solver_rules(design: Design) -> Rules:
    """Return the rules for a selection. In a star, the battery rule is a filter on the candidates' links."""
    rules = design.requirement.rules
    return replace(rules, battery_life=None, max_hops=1) if design.is_lora and rules.battery_life else rules


def find_traffic_error(design: Design) -> InputError | None:
    try:
        check_traffic(design)
    except InputError as error:
        return error
    return None


def check_traffic(design: Design) -> None:
    """Raise an `InputError` that names the flag if the traffic or one of its rules cannot be evaluated."""
    rules, budget = design.requirement.rules, design.link_budget
    for flag, value in (("--delivery-ratio", rules.delivery_ratio), ("--battery-life", rules.battery_life)):
        _require(value is None or design.has_traffic, flag, "this rule needs traffic: give a report interval")
    if rules.delivery_ratio is not None:
        _require(
            budget is not None, "--delivery-ratio", "this rule needs a link budget: choose the LoRa radio"
        )
        _require(
            design.is_lora and design.star,
            "--delivery-ratio",
            "it is modelled in a LoRaWAN star, not in a mesh",
        )
    if rules.battery_life is not None and design.sensor_count:
        _require(get_batteries(design).any(), "--battery-life", "no sensor has a battery: give its capacity")
    if not design.has_traffic:
        return
    for name in ("BLE", "Wi-Fi", "Meshtastic"):
        is_preset = budget is not None and budget.frequency_mhz == PRESETS[name].frequency_mhz
        _require(
            not is_preset, "--report-interval", f"traffic is modelled for LoRa and 802.15.4, not for {name}"
        )
    payload = np.where(get_rates(design) > 0, get_sensor_values(design, "payload"), 0)
    if design.is_lora:
        _check_star(design, payload)
    else:
        _require(design.region is None, "--region", "a region applies only to the LoRa radio")
        _check_payload(payload, mesh.MESH_MAX_PAYLOAD, "802.15.4")


def _check_star(design: Design, payload: Floats) -> None:
    _require(design.star_by_position, "--star", "LoRa traffic is modelled only in a star, and this is a mesh")
    has_repeaters = any(model.role == "repeater" for model in design.catalogue)
    _require(not has_repeaters, "--catalogue", "LoRaWAN traffic through repeaters is not modelled")
    factor, name = get_highest_spreading_factor(design), design.region or "LoRaWAN"
    region = lora.REGIONS.get(name, lora.Region(0, (lora.MAX_PAYLOAD,) * 6))
    highest = 6 + len(region.max_payloads)
    _require(factor <= highest, "--spreading-factor", f"{name} allows at most {highest}, not {factor}")
    _check_payload(payload, region.max_payloads[factor - 7], f"{name} at spreading factor {factor}")
    duty_cycle = (get_rates(design) * lora.compute_airtimes(payload)[:, factor - 7]).max(initial=0)
    _require(
        duty_cycle <= region.duty_cycle,
        "--report-interval",
        f"the duty cycle at spreading factor {factor} is {duty_cycle:.2%}, and {name} allows "
        f"{region.duty_cycle:.0%}. Give a longer interval or a lower spreading factor",
    )


def _check_payload(payload: Floats, limit: int, radio: str) -> None:
    longest = payload.max(initial=0)
    _require(
        longest <= limit, "--payload", f"a payload of {longest:g} bytes is too long: {radio} allows {limit}"
    )


def _require(condition: object, flag: str, cause: str) -> None:
    if not condition:
        raise InputError(cause, location=flag)
