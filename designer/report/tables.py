"""The report's tables: the bill, the devices or sinks, and the jammed links."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from designer.model.design import Design, Floats
from designer.model.ordering import sort_naturally
from designer.model.quantities import format_number
from designer.planning.result import PlanResult
from designer.radio.space import compute_lengths
from designer.report import columns
from designer.report.assumptions import has_prices
from designer.report.bill import list_bill_items, list_phase_items
from designer.report.messages import (
    has_unit_link_costs,
)

# The table of jammed links has only this many, so that the figures stay easy to find.
_MAX_LINKS = 20


@dataclass(frozen=True)
class ReportTable:
    """The first `text_columns` are text, and the rest are numbers. `has_total` makes the last row a sum."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1
    has_total: bool = False


def build_sinks_table(result: PlanResult) -> ReportTable:
    design, sensors, areas = result.design, result.design.sensors, result.areas
    positions, extra_columns, priced, body = (
        get_position_columns(result),
        columns.list_report_columns(design),
        has_prices(design),
        [],
    )
    masts = _format_antenna_heights(design, areas.sinks_by_id.tolist())
    for row in areas.sinks_by_id.tolist():
        values = [f"{areas.load[row]:,}", f"{areas.max_hops[row]:,}"]
        if priced:
            values.append(format_number(sensors.sink_cost[row], 6))
        if masts:
            values.insert(0, masts[row])
        body.append(
            [
                sensors.id[row],
                *columns.format_cells(design, row, extra_columns),
                *format_position_cells(design, positions, row),
                *values,
            ]
        )
    header = [
        "Sink",
        *columns.format_headers(extra_columns),
        *positions,
        *(["Mast (m)"] if masts else []),
        "Other sensors served",
        "Most hops",
        *([_format_cost_header(design)] if priced else []),
    ]
    return ReportTable(header, body, text_columns=1 + len(extra_columns))


def build_bill_table(result: PlanResult) -> ReportTable:
    """Return the bill. Only its leading lines, one per model, have a unit price."""
    design, items = result.design, list_bill_items(result.design)
    # Plain gateways cost what their sensors' sink costs say, which may differ.
    prices = {model.name: format_number(model.price, 6) for model in design.catalogue}
    unit_prices = [prices.get(line.model, "") for line in result.inventory.bill]
    rows = [(item[0], price, item[1]) for item, price in zip_longest(items, unit_prices, fillvalue="")]
    return ReportTable(["Item", "Each", _format_cost_header(design)], rows, has_total=len(rows) > 1)


def build_phase_table(result: PlanResult) -> ReportTable:
    rows = [item[:2] for item in list_phase_items(result)]
    return ReportTable(["Purchases by phase", _format_cost_header(result.design)], rows)


def build_devices_table(result: PlanResult) -> ReportTable:
    """Return each device's position and the number of sensors that it serves or relays."""
    design, areas, devices = result.design, result.areas, result.inventory.devices
    positions, extra_columns, body = get_position_columns(result), columns.list_report_columns(design), []
    masts = _format_antenna_heights(design, [design.sensors.row_by_id[device.key] for device in devices])
    sorted_devices = (devices[index] for index in sort_naturally(device.key for device in devices))
    for device in sorted(sorted_devices, key=lambda device: device.role != "gateway"):
        row, model = design.sensors.row_by_id[device.key], device.model
        if device.role != "gateway" and "repeater" not in model.lower():
            model += " (repeater)"
        cells = [
            device.key,
            *columns.format_cells(design, row, extra_columns),
            model,
            *format_position_cells(design, positions, row),
        ]
        if masts:
            cells.append(masts[row])
        cells.append(f"{len(areas.get_connected_sensors(row)):,}")
        if result.phases:
            cells.append(str(result.phase_numbers.get(device.key, "–")))
        body.append([*cells, format_number(device.cost, 6) if device.new else "installed"])
    header = [
        "Place",
        *columns.format_headers(extra_columns),
        "Model",
        *positions,
        *(["Mast (m)"] if masts else []),
        "Sensors",
        *(["Phase"] if result.phases else []),
        _format_cost_header(design),
    ]
    return ReportTable(header, body, text_columns=2 + len(extra_columns))


def build_cut_table(result: PlanResult) -> ReportTable:
    """Return the first `_MAX_LINKS` links that the weakest attack jams."""
    assert result.weakest is not None
    sensors, link_set, body = result.design.sensors, result.link_set, []
    for inside, outside in result.weakest.cut_links[:_MAX_LINKS]:
        endpoints = first, second = [sensors.row_by_id[str(inside)], sensors.row_by_id[str(outside)]]
        link = (link_set.source == first) & (link_set.target == second)
        if not link_set.directed:
            link |= (link_set.source == second) & (link_set.target == first)
        [metres] = compute_lengths(result.design, np.array([first]), np.array([second]))
        length = "–" if sensors.unplaced[endpoints].any() else f"{metres:,.1f}"
        body.append(
            [str(inside), str(outside), length, format_number(float(link_set.attack_cost[link].sum()))]
        )
    header = ["Jammed link from", "To", "Length (m)", "Effort to jam"]
    if has_unit_link_costs(result.design, link_set):
        header, body = header[:-1], [row[:-1] for row in body]
    return ReportTable(header, body, text_columns=2)


def get_position_columns(result: PlanResult) -> dict[str, Floats]:
    sensors = result.design.sensors
    floors = {"Floor": sensors.floor} if result.design.has_floors else {}
    if result.design.geographic:
        return {**floors, "Latitude": sensors.y, "Longitude": sensors.x}
    heights = {} if np.isnan(sensors.z[result.areas.sinks]).all() else {"z (m)": sensors.z}
    return {**floors, "x (m)": sensors.x, "y (m)": sensors.y, **heights}


def format_position_cells(design: Design, positions: dict[str, Floats], row: int) -> list[str]:
    texts = []
    for name, column in positions.items():
        if name == "Floor":
            texts.append(f"{column[row]:z.0f}")
        elif design.sensors.unplaced[row] or math.isnan(column[row]):
            texts.append("–")
        else:
            texts.append(f"{column[row]:z.{6 if design.geographic else 2}f}")
    return texts


def _format_cost_header(design: Design) -> str:
    return f"Cost ({design.report.currency})" if design.report.currency else "Cost"


def _format_antenna_heights(design: Design, rows: list[int]) -> dict[int, str]:
    """Return the antenna height of each of `rows`, or an empty dict if none has one."""
    masts = design.sensors.antenna_height[rows]
    # The design's own antenna height says something only where the links depend on it.
    if design.terrain or (design.link_budget and design.link_budget.environment):
        masts = np.where(np.isnan(masts), design.antenna_height, masts)
    if np.isnan(masts).all():
        return {}
    return {
        row: "–" if np.isnan(mast) else format_number(mast) for row, mast in zip(rows, masts, strict=True)
    }
