"""The devices that a design has now, their bill, and the share of the importance that it protects."""

from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple, Self

import numpy as np

from designer.model.design import NO_DEVICE, Design, Floats
from solver.devices import Device
from solver.fields import parse_exact
from solver.weights import Weights


class BillLine(NamedTuple):
    model: str
    role: str
    quantity: int
    cost: Fraction


@dataclass(frozen=True)
class Inventory:
    """`bill` has the new devices by model, in the order of the catalogue.

    `cost` is `purchase_cost` plus the design's `years` times `annual_cost`.
    """

    devices: tuple[Device, ...]
    bill: tuple[BillLine, ...]
    site_costs: Fraction
    annual_cost: Fraction

    @classmethod
    def from_design(cls, design: Design) -> Self:
        rows = np.flatnonzero(design.roles.model != NO_DEVICE).tolist()
        devices = tuple(get_device(design, row) for row in rows)
        quantities, costs = Counter[str](), dict[str, Fraction]()
        site_costs = annual_cost = Fraction(0)
        for row, device in zip(rows, devices, strict=True):
            if device.new:
                quantities[device.model] += 1
                price, site_cost, annual = get_device_costs(design, row)
                costs[device.model] = costs.get(device.model, 0) + price
                site_costs, annual_cost = site_costs + site_cost, annual_cost + annual
        selected_models = [model for model in design.models if model.name in quantities]
        return cls(
            devices,
            tuple(
                BillLine(item.name, item.role, quantities[item.name], costs[item.name])
                for item in selected_models
            ),
            site_costs,
            annual_cost,
        )

    @property
    def purchase_cost(self) -> Fraction:
        return self.site_costs + sum(line.cost for line in self.bill)

    @property
    def cost(self) -> Fraction:
        return sum((device.cost for device in self.devices), Fraction(0))

    @property
    def installed_count(self) -> int:
        return sum(not device.new for device in self.devices)


def get_device(design: Design, row: int) -> Device:
    model, is_new = design.models[design.roles.model[row]], not design.roles.installed[row]
    price, site_cost, annual_cost = get_device_costs(design, row)
    cost = price + site_cost + Fraction(parse_exact(design.years)) * annual_cost
    return Device(design.sensors.id[row], model.name, model.role, cost, is_new)


def get_device_costs(design: Design, row: int) -> tuple[Fraction, ...]:
    """Return the price, site cost and annual cost of the device at `row`. All are 0 if it is installed."""
    if design.roles.installed[row]:
        return (Fraction(0),) * 3
    sensors, index = design.sensors, design.roles.model[row]
    model = design.models[index]
    price = model.price if index < len(design.catalogue) else sensors.sink_cost[row]
    amounts = price, sensors.site_cost[row], sensors.annual_cost[row], model.annual_cost
    price, site_cost, *annual_costs = (Fraction(parse_exact(amount)) for amount in amounts)
    return price, site_cost, sum(annual_costs, Fraction(0))


def get_sink_capacities(design: Design) -> Floats:
    """Return the lower of each row's `sink_capacity` and its model's, which the rule limits, or NaN."""
    model_capacities = np.array([item.capacity for item in design.models], float)
    if (limit := design.requirement.rules.capacity) is not None:
        model_capacities = np.minimum(model_capacities, limit)
    model = design.roles.model
    return np.asarray(
        np.fmin(np.where(model == NO_DEVICE, np.nan, model_capacities[model]), design.sensors.sink_capacity)
    )


def list_left_out(design: Design) -> list[str]:
    sensors = design.sensors
    return list(sensors.id[sensors.left_out & sensors.enabled & ~sensors.is_site])


def compute_served_share(design: Design) -> Fraction:
    """Return the fraction of the total importance that is not left out."""
    sensors = design.sensors
    if not sensors.left_out.any():
        return Fraction(1)
    importance = Weights.from_values(sensors.importance)
    total = importance.sum_finite(sensors.enabled)
    return importance.sum_finite(sensors.enabled & ~sensors.left_out) / total if total else Fraction(1)
