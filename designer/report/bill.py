"""A plan's bill and served share as text."""

import re
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from designer.model.design import Design
from designer.model.quantities import format_alpha, format_count, format_money, format_number
from designer.planning.devices import BillLine, Inventory, compute_served_share, list_left_out
from designer.planning.result import PlanResult
from designer.report.messages import describe_fixed_devices, format_plan_summary

_SHARE_RESOLUTION = Fraction(1, 10**8)


def format_percent(share: Fraction, required: Fraction = Fraction(0)) -> str:
    """Format `share` as a percentage, rounded down so that it is never overstated: 95.2%.

    A share of at least `required` gets enough decimals to show that.
    """
    step = Fraction(1, 1000)
    while share - share % step < required <= share and step > _SHARE_RESOLUTION:
        step /= 10
    return format_share(share - share % step)


def format_plan_cost(design: Design, currency: str = "") -> str:
    """Return e.g. "4 Macro and 9 Pico gateways for 15,300 serve 95.2%", or "21 sinks, cost 21"."""
    inventory, share = Inventory.from_design(design), compute_served_share(design)
    percentage = format_percent(share, design.requirement.rules.serve)
    if not design.has_equipment:
        sinks = (
            f"{format_count(len(inventory.devices), 'sink')}, cost {format_money(inventory.cost, currency)}"
        )
        return sinks if share == 1 else f"{sinks}, serving {percentage}"
    served = "every sensor" if share == 1 else percentage
    installed = format_count(inventory.installed_count, "installed device")
    if not inventory.bill and not inventory.installed_count:
        return "No device is needed"
    if not inventory.bill:
        return (
            f"The {installed} {'serves' if inventory.installed_count == 1 else 'serve'} {served} at no cost"
        )
    verb = "serves" if sum(line.quantity for line in inventory.bill) == 1 else "serve"
    installed_text = f", with the {installed}," if inventory.installed_count else ""
    price = format_money(inventory.cost, currency)
    if inventory.annual_cost and design.years:
        price += f" over {format_years(design)}"
    return f"{format_devices(design, inventory.bill)} for {price}{installed_text} {verb} {served}"


def format_selection_summary(result: PlanResult, currency: str = "") -> str:
    assert result.plan is not None
    return format_plan_summary(
        result.plan, format_plan_cost(result.design, currency)
    ) + describe_fixed_devices(result.design, result.keeps_sinks)


def find_feasible_share(result: PlanResult) -> Fraction | None:
    """Return a feasible served share with few digits, if `result` has no plan."""
    highest = result.plan.highest_share if result.plan and result.plan.cost is None else None
    rules = result.design.requirement.rules
    if not highest or (rules.has_two_shares and not (rules.serve_redundant or 0) < highest < rules.serve):
        return None
    # The share is rounded down by less than the least important sensor holds, so it leaves out no further
    # one.
    sensors = result.design.sensors
    importance = sensors.importance[sensors.enabled & (sensors.importance > 0)]
    step = Fraction(1, 100)
    while step > min(highest, max(Fraction(importance.min() / importance.sum()), _SHARE_RESOLUTION)):
        step /= 10
    return highest - highest % step


def format_devices(design: Design, bill: Sequence[BillLine]) -> str:
    """Return e.g. "4 Macro and 9 Pico gateways and 2 Extender repeaters"."""
    if not design.catalogue:
        return format_count(sum(line.quantity for line in bill), "gateway")
    kinds = []
    for role in ("gateway", "repeater"):
        lines = [line for line in bill if line.role == role]
        if lines:
            kinds.append(_format_role_devices(lines, role))
    return " and ".join(kinds)


def _format_role_devices(lines: Sequence[BillLine], role: str) -> str:
    """Format the `lines` of one `role`, without repeating `role` if a model name contains it."""
    names = [_remove_last_word(line.model, role) for line in lines]
    if any(re.search(rf"\b{role}s?\b", name, re.IGNORECASE) for name in names):
        return _join_names([f"{line.quantity:,} × {line.model}" for line in lines])
    counts = [f"{line.quantity:,} {name}".strip() for line, name in zip(lines, names, strict=True)]
    plural = "s" if sum(line.quantity for line in lines) > 1 else ""
    return f"{_join_names(counts)} {role}{plural}"


def _remove_last_word(name: str, word: str) -> str:
    first, _, last = name.rpartition(" ")
    return first if last.casefold() == word else name


def _join_names(names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"


class BillItem(NamedTuple):
    """A line of the bill, and the ids of the devices that the line counts."""

    title: str
    amount: str
    ids: tuple[str, ...] = ()


def list_bill_items(design: Design) -> list[BillItem]:
    inventory = Inventory.from_design(design)
    items = []
    for line in inventory.bill:
        ids = tuple(device.key for device in inventory.devices if device.new and device.model == line.model)
        items.append(BillItem(f"{line.quantity:,} × {line.model}", format_number(line.cost), ids))
    if inventory.site_costs:
        items.append(BillItem("Site costs", format_number(inventory.site_costs)))
    if inventory.annual_cost and design.years:
        title = f"{format_years(design)} at {format_number(inventory.annual_cost)} a year"
        items.append(BillItem(title, format_number(inventory.cost - inventory.purchase_cost)))
    if installed := tuple(device.key for device in inventory.devices if not device.new):
        items.append(BillItem(f"{len(installed):,} already installed", "0", installed))
    if len(items) > 1:
        items.append(BillItem("Total", format_number(inventory.cost)))
    return items


def format_years(design: Design) -> str:
    return f"{format_number(design.years)} year{'' if design.years == 1 else 's'}"


def list_phase_items(result: PlanResult) -> list[BillItem]:
    """Return a line for each phase, with its purchase cost."""
    items = []
    for number, (ids, cost, share) in enumerate(result.phases, 1):
        models = Counter(
            item.model for item in result.inventory.devices if result.phase_numbers.get(item.key) == number
        )
        devices = ", ".join(f"{count:,} × {model}" for model, count in models.items()) or "nothing"
        title = f"Phase {number}: {devices} ({format_percent(share)} served)"
        items.append(BillItem(title, format_number(cost), ids))
    return items


def format_left_out(design: Design, with_share: bool = True) -> str:
    """Return a sentence on the sensors that are left out, or "" if there are none.

    The share counts every other sensor as served, so `with_share` must be False if the requirement fails.
    """
    left_out = len(list_left_out(design))
    if not left_out:
        return ""
    clause = f"{format_count(left_out, 'sensor')} {'is' if left_out == 1 else 'are'} left out"
    if not with_share:
        return f"{clause}."
    share = format_percent(compute_served_share(design), design.requirement.rules.serve)
    sensors = design.sensors
    weighted = len(np.unique(sensors.importance[sensors.enabled & ~sensors.is_site])) > 1
    served = f"{share} of the importance is" if weighted else f"{share} are"
    return f"{clause}, so {served} served."


def format_share(share: Fraction) -> str:
    """Format `share` as a percentage that `--serve` accepts, rounded down if it is no finite decimal."""
    if "/" in format_alpha(share):
        share -= share % (Fraction(1, 10_000) if share > 0.001 else _SHARE_RESOLUTION)
    return f"{format_alpha(100 * share)}%"
