"""The sheets that a workbook has beside its sensors and links: bill, devices and compliance."""

import math
from typing import Any

from designer.io.export import Listing
from designer.planning.devices import get_device_costs
from designer.planning.result import PlanResult
from designer.report.bill import list_phase_items
from designer.report.columns import list_extra_columns
from designer.report.compliance import build_compliance_table


def build_result_sheets(result: PlanResult) -> dict[str, Listing]:
    """Return the sheets by name. Only a design with equipment or phases has a bill and devices."""
    sheets, compliance = dict[str, Listing](), build_compliance_table(result)
    if result.design.has_equipment or result.phases:
        sheets = {"Bill": _build_bill_sheet(result), "Devices": build_device_sheet(result)}
    return sheets | ({"Compliance": (compliance.header, compliance.rows)} if compliance.rows else {})


def _build_bill_sheet(result: PlanResult) -> Listing:
    design, inventory = result.design, result.inventory
    prices = {model.name: model.price for model in design.catalogue}
    rows: list[tuple[Any, ...]] = [(*line, prices.get(line.model)) for line in inventory.bill]
    rows.append(("Site costs", None, None, inventory.site_costs, None))
    if inventory.annual_cost:
        total = inventory.cost - inventory.purchase_cost
        rows.append(("Years of annual costs", None, design.years, total, inventory.annual_cost))
    rows.append(("Total", None, None, inventory.cost, None))
    for item, phase in zip(list_phase_items(result), result.phases, strict=True):
        rows.append((item.title, None, len(phase.devices), phase.cost, None))
    header = "item", "role", "count", "cost", "unit_price", "currency"
    return header, [(*row, design.report.currency or None) for row in rows]


def build_device_sheet(result: PlanResult) -> Listing:
    design, sensors, extra_columns = result.design, result.design.sensors, list_extra_columns(result.design)
    positions = (
        {"lat": sensors.y, "lon": sensors.x} if design.geographic else {"x": sensors.x, "y": sensors.y}
    )
    if design.has_floors:
        positions["floor"] = sensors.floor
    rows = []
    for device in result.inventory.devices:
        row = sensors.row_by_id[device.key]
        mast = float(sensors.antenna_height[row])
        coordinates = [None if sensors.unplaced[row] else float(axis[row]) for axis in positions.values()]
        cells = [
            device.key,
            device.model,
            device.role,
            device.new,
            *get_device_costs(design, row),
            *([result.phase_numbers.get(device.key)] if result.phases else []),
            *coordinates,
        ]
        cells += [
            design.antenna_height if math.isnan(mast) else mast,
            len(result.areas.get_connected_sensors(row)),
        ]
        rows.append([*cells, *map((sensors.extra[row] or {}).get, extra_columns)])
    return (
        "id",
        "model",
        "role",
        "new",
        "price",
        "site_cost",
        "annual_cost",
        *(["phase"] if result.phases else []),
        *positions,
        "antenna_height",
        "sensors",
        *extra_columns,
    ), rows
