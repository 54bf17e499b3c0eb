"""Check what a plan says that it buys, where it puts it, and the share that it serves."""

from collections import Counter
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from solver.robustness.verify.plan import Network, Number, VerificationError, is_misstated, parse_number


def check_sink_rules(network: Network) -> None:
    for name, node in network.rows.items():
        rule = node.get("sink_rule", "allowed")
        if node.get("installed_model"):
            continue
        if rule == "forbidden" and name in network.sinks:
            raise VerificationError(f"There is a sink at {name}, whose sink_rule is forbidden")
        if rule == "required" and name not in network.sinks:
            raise VerificationError(f"There is no sink at {name}, whose sink_rule is required")


def check_share(network: Network, requirement: Mapping[str, Any], result: Mapping[str, Any]) -> Number:
    """Return the share of the importance that is not left out."""
    sensors = {name: node for name, node in network.rows.items() if not node.get("is_site")}
    left_out = {name for name, node in sensors.items() if node.get("left_out")}
    total_importance = sum(
        (parse_number(node.get("importance", 1)) for node in sensors.values()), Fraction(0)
    )
    share = network.sum_importance(network.importance) / total_importance if total_importance else Fraction(1)
    if is_misstated(result.get("served_share"), share):
        raise VerificationError(
            f"The plan states a served share of {result['served_share']}, but serves {float(share):.6g}"
        )
    if "left_out" in result and set(map(str, result["left_out"])) != left_out:
        raise VerificationError(
            "The plan's list of the sensors left out is not that of the sensors marked left_out"
        )
    required = parse_number(requirement.get("serve", 1))
    if share < required:
        raise VerificationError(
            f"The plan serves a share of {float(share):.6g}, below the required {float(required):.6g}"
        )
    return share


def check_purchase(network: Network, result: Mapping[str, Any]) -> Number:
    """Return the cost, worked out from the catalogue and the sites."""
    prices, site_costs, annual_costs = {}, {}, {}
    for name in network.devices:
        node, model = network.rows[name], network.models.get(name)
        if not node.get("installed_model"):
            prices[name] = parse_number(node.get("sink_cost", 1) if model is None else model["price"])
            site_costs[name] = parse_number(node.get("site_cost", 0))
            annual_costs[name] = sum(parse_number(item.get("annual_cost", 0)) for item in (node, model or {}))
    if "status" in result:
        _check_mounting(
            network, [name for name in prices if network.rows[name].get("sink_rule") != "required"], result
        )
    years = parse_number(network.settings.get("years", 0))
    costs = {name: prices[name] + site_costs[name] + years * annual_costs[name] for name in prices}
    cost = sum(costs.values(), Fraction(0))
    if result.get("phases"):
        _check_phases(network, result["phases"], {name: prices[name] + site_costs[name] for name in prices})
    if "devices" in result:
        _check_devices(network, result["devices"], costs)
    if "sinks" in result and set(map(str, result["sinks"])) != network.sinks:
        raise VerificationError("The plan's list of sinks is not that of the rows marked sink")
    totals = {
        "cost": cost,
        "site_costs": sum(site_costs.values(), Fraction(0)),
        "purchase_cost": sum([*prices.values(), *site_costs.values()], Fraction(0)),
        "annual_cost": sum(annual_costs.values(), Fraction(0)),
    }
    for key, value in totals.items():
        if is_misstated(result.get(key), value):
            raise VerificationError(
                f"The plan states {result[key]} for its {key}, but its devices make that {float(value):.15g}"
            )
    if "bill" in result:
        _check_bill(network, result["bill"], prices)
    if result.get("lower_bound") is not None and float(parse_number(result["lower_bound"])) > float(cost):
        raise VerificationError(f"The plan costs less than its own lower bound of {result['lower_bound']}")
    return cost


def _check_phases(network: Network, phases: Any, costs: Mapping[str, Number]) -> None:
    if sorted(str(name) for phase in phases for name in phase["devices"]) != sorted(costs):
        raise VerificationError("The phases do not buy each new device exactly once")
    budgets = [*network.settings["phases"].split(","), "inf"]
    for index, phase in enumerate(phases):
        cost = sum((costs[str(name)] for name in phase["devices"]), Fraction(0))
        if is_misstated(phase["cost"], cost) or cost > parse_number(budgets[index].strip()):
            raise VerificationError(f"Phase {index + 1} misstates its cost, or exceeds its budget")


def _check_mounting(network: Network, new: list[str], result: Mapping[str, Any]) -> None:
    """A search keeps to the places that it was given. Devices that were placed by hand, or kept, need not."""
    mount = network.settings.get("mount")
    for name in () if result.get("kept") else new:
        if network.models.get(name, {}).get("excluded"):
            raise VerificationError(f"The new device at {name} is of an excluded model")
    if mount in ("sites", "sensors") and not result.get("kept"):
        for name in new:
            if bool(network.rows[name].get("is_site")) != (mount == "sites"):
                raise VerificationError(f"There is a new device at {name}, but they may go only on {mount}")


def _check_devices(network: Network, listed: Any, costs: Mapping[str, Number]) -> None:
    device_counts = Counter(str(device["id"]) for device in listed)
    for name, devices in device_counts.items():
        if devices > 1:
            raise VerificationError(f"There are {devices} devices at {name}, which takes only one")
    if unmatched := device_counts.keys() ^ network.devices:
        raise VerificationError(
            f"The list of devices and the rows disagree on whether there is one at {min(unmatched)}"
        )
    for device in listed:
        name, model = str(device["id"]), network.models.get(str(device["id"]))
        role = "gateway" if name in network.sinks else "repeater"
        same = (model is None or device["model"] == model["name"]) and device["role"] == role
        if not same or device["new"] != (name in costs):
            raise VerificationError(f"The list of devices has another device at {name} than its row has")
        if is_misstated(device["cost"], costs.get(name, Fraction(0))):
            raise VerificationError(f"The plan misstates the cost of the device at {name}")


def _check_bill(network: Network, bill: Any, prices: Mapping[str, Number]) -> None:
    """A sink that names no model is billed under a name that is not in the catalogue."""
    actual: dict[str | None, list[Number]] = {}
    for name, price in prices.items():
        actual.setdefault(network.models[name]["name"] if name in network.models else None, []).append(price)
    for line in bill:
        named = str(line["model"]).casefold() in network.catalogue
        billed_prices = actual.pop(line["model"] if named else None, [])
        if line["count"] != len(billed_prices) or is_misstated(line["cost"], sum(billed_prices, Fraction(0))):
            raise VerificationError(f"The bill misstates the number or the cost of the model {line['model']}")
    if actual:
        raise VerificationError("The bill leaves out some of the new devices")
