"""The report's lists of a plan's requirements and assumptions."""

import math
from collections import Counter

import numpy as np

from designer.model.catalogue import DeviceModel
from designer.model.design import Design
from designer.model.quantities import format_alpha, format_count, format_money, format_number
from designer.planning.radio_setup import (
    has_only_model_ranges,
    list_environment_warnings,
    list_terrain_warnings,
)
from designer.planning.result import PlanResult
from designer.radio import compute_range
from designer.radio.propagation.budget import PLAIN_EXPONENT
from designer.report.messages import describe_alpha, has_unit_link_costs
from designer.report.rules import format_rules
from designer.report.traffic import describe_unmodelled
from solver.attributes import ATTACKS

_ATTACKER = "Knows the network and its sinks, and picks the attack with the most damage for its effort."
_MESH_ROUTING = "A sensor is lost only when no path to any sink is left. Traffic finds any path there is."
_STAR_ROUTING = "A sensor sends straight to a device, and can change to any other in its range."
_JAMMER = (
    "It silences everything within its radius along the ground, and nothing beyond. Its power, walls and "
    "hills are not counted."
)


def has_prices(design: Design) -> bool:
    """Return whether costs are money. If every sink costs 1, a cost is only a sink count."""
    sensors = design.sensors
    return design.has_equipment or bool((sensors.sink_cost != 1).any() or sensors.site_cost.any())


def format_definitions(result: PlanResult) -> str:
    """Return the definitions of the first page's terms, or "" if α is 0."""
    design = result.design
    if not design.requirement.alpha:
        return ""
    effort = "the least effort that an attack takes"
    if has_unit_link_costs(design, result.link_set):
        effort = "the fewest links that an attacker must jam"
    loss = "sensor" if np.isin(design.roles.importance, (0, 1)).all() else "unit of importance"
    return (
        f"A sink is a gateway. Persistence is {effort} for each {loss} cut off, so higher is more robust. "
        f"The persistence required is α = {format_alpha(design.requirement.alpha)}."
    )


def list_requirements(result: PlanResult) -> list[tuple[str, str]]:
    design = result.design
    required, rules = design.requirement, Counter(design.sensors.sink_rule[design.sensors.enabled])
    attack = ATTACKS[required.attack]
    if required.attack != "links":
        attack += ". Sinks are protected" if required.protect_sinks else ", sinks included"
    sink_rule_text = [
        f"{rule} at {format_count(rules[rule], 'sensor')}"
        for rule in ("required", "forbidden")
        if rules[rule]
    ]
    facts = [
        (
            "Required persistence",
            f"{describe_alpha(required.alpha, has_unit_link_costs(design, result.link_set))}.",
        ),
        ("Attacks on", f"{attack}." if required.alpha else ""),
        ("Deployment rules", _describe_rules(design)),
        (
            "Sink sites",
            _describe_mounting(
                design, f"A sink is {' and '.join(sink_rule_text)}." if sink_rule_text else ""
            ),
        ),
        *((model.name, _describe_model(model, design.report.currency)) for model in design.catalogue),
    ]
    return [(name, text) for name, text in facts if text]


def _describe_mounting(design: Design, sink_rule_text: str) -> str:
    if not design.has_equipment:
        return sink_rule_text or "Any sensor may be a sink."
    mountable, is_site = design.roles.mountable, design.sensors.is_site
    kinds = {"site": int((mountable & is_site).sum()), "sensor": int((mountable & ~is_site).sum())}
    positions = " and ".join(format_count(amount, noun) for noun, amount in kinds.items() if amount)
    return f"New devices may go on {positions or 'nothing'}. {sink_rule_text}".strip()


def _describe_model(model: DeviceModel, currency: str) -> str:
    reach = "the design's radio" + (f" and a gain of {model.gain:g} dB" if model.gain else "")
    if model.radius is not None:
        reach = f"a range of {format_number(model.radius)} m"
    limited = model.role == "gateway" and model.capacity not in (None, math.inf)
    capacity = f" It serves at most {model.capacity:,.0f} sensors." if limited else ""
    annual = f" and {format_money(model.annual_cost, currency)} a year" if model.annual_cost else ""
    excluded = " It is excluded from this plan." if model.excluded else ""
    return (
        f"A {model.role} for {format_money(model.price, currency)}{annual}, with {reach}.{capacity}{excluded}"
    )


def _describe_rules(design: Design) -> str:
    sensors, rules = design.sensors, format_rules(design.requirement.rules)
    has_capacity, is_end_device = (
        ~np.isnan(sensors.sink_capacity[sensors.enabled]),
        ~sensors.forwards[sensors.enabled & ~sensors.is_site],
    )
    sentences = [
        rules and f"{rules[0].upper()}{rules[1:]}.",
        "The network is a star: sensors pass nothing on." if design.is_forwarding_disabled else "",
        f"The capacity differs at {format_count(int(has_capacity.sum()), 'site')}."
        if has_capacity.any()
        else "",
        f"Nothing passes through the {format_count(int(is_end_device.sum()), 'end device')}."
        if is_end_device.any()
        else "",
    ]
    return " ".join(filter(None, sentences)) or "None."


def list_assumptions(result: PlanResult) -> list[tuple[str, str]]:
    design = result.design
    facts = [
        ("Links", f"{_describe_link_rule(design)} {_describe_link_count(result)}"),
        ("Distances", _describe_distances(design)),
        ("Walls", _describe_walls(design)),
        ("Floors", _describe_floors(design)),
        ("Terrain", _describe_terrain(design)),
        ("Antennas", _describe_antennas(design)),
        ("Measurements", _describe_measurements(design)),
        ("Edits", _describe_edits(design)),
        ("Weights", _describe_weights(result)),
        ("Attacker", _ATTACKER if design.requirement.alpha else ""),
        ("Jammer", _JAMMER if design.requirement.rules.jammer else ""),
        ("Routing", _STAR_ROUTING if design.is_forwarding_disabled else _MESH_ROUTING),
        (
            "Not modelled",
            f"{_describe_ignored_obstacles(design)}, {describe_unmodelled(result)}. "
            "Measure the range on site.",
        ),
    ]
    return [(name, text) for name, text in facts if text]


def _describe_ignored_obstacles(design: Design) -> str:
    if design.terrain is None:
        return "Terrain"
    return "Single buildings" if design.link_budget and design.link_budget.environment else "Trees, buildings"


def _describe_link_rule(design: Design) -> str:
    if design.links is not None:
        return "As given in the file."
    custom_count = int(np.count_nonzero(~np.isnan(design.sensors.radius[design.sensors.enabled])))
    exceptions = (
        f" {format_count(custom_count, 'sensor')} {'has its' if custom_count == 1 else 'have their'} "
        "own radius."
        if custom_count
        else ""
    )
    if (budget := design.link_budget) and not has_only_model_ranges(design):
        fading, between, mast = f"path-loss exponent {budget.path_loss_exponent:g}", "", design.antenna_height
        if budget.environment:
            fading, between = (
                f"the extended Hata model ({budget.environment})",
                f", between antennas at {mast:g} m",
            )
        return (
            f"By link budget: {budget.transmit_dbm:g} dBm sent at {budget.frequency_mhz:g} MHz, sensitivity "
            f"{budget.sensitivity_dbm:g} dBm, {fading} and a fade "
            f"margin of {budget.fade_margin_db:g} dB, which gives {compute_range(budget, mast, mast):,.1f} m "
            f"with nothing in the way{between}.{exceptions}"
            + "".join(f" {warning}" for warning in list_environment_warnings(design))
            + (f" A calibration adds {budget.offset_db:+.1f} dB." if budget.offset_db else "")
            + (" A stronger link is harder to jam." if budget.cost_from_margin else "")
        )
    if design.star:
        plain = ""
        if design.radius and not (design.catalogue and all(model.radius for model in design.catalogue)):
            plain = f" Without a model's own, that is {format_number(design.radius)} m."
        return f"A device is linked to every sensor within its range.{plain}"
    if design.radius is None:
        return "A sensor reaches every other within its own radius."
    return f"A sensor reaches every other within {format_number(design.radius)} m.{exceptions}"


def _describe_link_count(result: PlanResult) -> str:
    link_set = result.link_set
    if link_set.directed:
        links, one_way = format_count(len(link_set), "link"), int(link_set.one_way.sum())
        return f"That makes {links}, with each direction counted apart; {one_way:,} have no way back."
    dropped = " One-way links are left out." if result.design.two_way_only else ""
    return f"That makes {format_count(len(link_set), 'two-way link')}.{dropped}"


def _describe_distances(design: Design) -> str:
    if design.geographic:
        return "Along the WGS84 ellipsoid, with altitude ignored."
    flat = np.isnan(design.sensors.z).all() and not design.spans_floors
    return "In straight lines" + ("." if flat else ", with height.")


def _describe_walls(design: Design) -> str:
    if not design.walls:
        return ""
    if design.links is not None:
        return "Drawn only: they do not change links that a file gave."
    kinds = Counter((wall.material, wall.loss_db) for wall in design.walls).most_common()
    listed = [
        f"{amount:,} {material}" + (" (no signal)" if math.isinf(loss) else f" ({loss:g} dB)")
        for (material, loss), amount in kinds[:12]
    ]
    fading = "" if design.link_budget else f", with a path-loss exponent of {PLAIN_EXPONENT:g}"
    more = ", and others" if len(kinds) > len(listed) else ""
    return f"{', '.join(listed)}{more}. Each wall on a link's straight path shortens its range{fading}."


def _describe_floors(design: Design) -> str:
    if not design.spans_floors or design.links is not None:
        return ""
    first, further = (
        "all of its signal" if math.isinf(loss) else f"{loss:g} dB"
        for loss in (design.floor_loss, design.further_floor_loss)
    )
    return (
        f"{len(design.floor_numbers)}, which are {design.floor_height:g} m apart. A link loses {first} "
        f"in the first slab that it crosses, and {further} in each further one."
    )


def _describe_antennas(design: Design) -> str:
    sensors = design.sensors
    lossy, directional = (
        np.flatnonzero(sensors.enabled & mask) for mask in (sensors.extra_loss > 0, sensors.has_beam)
    )
    sentences = []
    if len(lossy):
        loss = sensors.extra_loss[lossy].max()
        sentences.append(f"An extra loss of up to {loss:g} dB counts at {design.format_row_count(lossy)}.")
    if len(directional):
        sentences.append(
            f"A beam loses up to 25 dB off its direction at {design.format_row_count(directional)}."
        )
    return " ".join(sentences) if design.links is None or design.has_equipment else ""


def _describe_terrain(design: Design) -> str:
    if design.terrain is None:
        return ""
    if design.links is not None:
        return "Drawn only: it does not change links that a file gave."
    custom_count = int(np.count_nonzero(~np.isnan(design.sensors.antenna_height[design.sensors.enabled])))
    masts = ""
    if custom_count == 1:
        masts = ", apart from 1 sensor with a height of its own"
    elif custom_count:
        masts = f", apart from {custom_count:,} sensors with their own"
    return " ".join(
        [
            f"From {design.terrain.name}. Each link takes the delta-Bullington loss (ITU-R P.1812).",
            f"Antennas are {design.antenna_height:g} m above the ground{masts}.",
            *list_terrain_warnings(design),
        ]
    )


def _describe_measurements(design: Design) -> str:
    facts = (
        [f"The model gives way to {format_count(len(design.measured), 'measured direction')}."]
        if design.measured
        else []
    )
    if design.drive_test:
        facts.append(f"A drive test has {format_count(len(design.drive_test), 'reading')}.")
    if design.min_rssi is not None:
        facts.append(f"A link measured below {design.min_rssi:g} dBm does not count.")
    if design.delivery_threshold and any(
        table and np.isfinite(table.delivery).any() for table in (design.links, design.measured)
    ):
        facts.append(f"A link measured to deliver under {100 * design.delivery_threshold:g}% does not count.")
    return " ".join(facts)


def _describe_edits(design: Design) -> str:
    states = Counter(edit.state for edit in design.link_edits.values())
    edits = [
        (states["added"], "link", "added by hand"),
        (states["blocked"], "link", "blocked by hand"),
        (int((~design.sensors.enabled).sum()), "sensor", "disabled and left out"),
        (int(design.sensors.unplaced.sum()), "sensor", "with no known position"),
    ]
    return " ".join(f"{format_count(amount, noun)} {state}." for amount, noun, state in edits if amount)


def _describe_weights(result: PlanResult) -> str:
    sensors, attack = result.design.sensors, result.design.requirement.attack
    alpha = result.design.requirement.alpha
    weights = {
        "Importance": sensors.importance[sensors.enabled & ~sensors.is_site],
    }
    if has_prices(result.design) and not result.design.catalogue:
        weights["Sink cost"] = sensors.sink_cost[sensors.enabled]
    if sensors.site_cost.any():
        weights["Site cost"] = sensors.site_cost[result.design.roles.mountable]
    if alpha and attack != "nodes":
        weights["Effort to jam a link"] = result.link_set.attack_cost
    if alpha and attack != "links":
        weights["Effort to destroy a sensor"] = sensors.attack_cost[sensors.enabled]
    currencies = dict.fromkeys(("Sink cost", "Site cost"), result.design.report.currency)
    ranges = {
        name: [format_money(end, currencies.get(name, "")) for end in (values.min(), values.max())]
        for name, values in weights.items()
        if len(values)
    }
    return " ".join(f"{name} {' to '.join(dict.fromkeys(limits))}." for name, limits in ranges.items())
