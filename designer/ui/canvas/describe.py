"""Descriptions of sensors and links, for tooltips and the inspector."""

from textwrap import shorten

import numpy as np

from designer.geo.projection import compute_distance
from designer.model.design import NO_DEVICE, Design
from designer.model.edits import find_rows, get_link_edit, has_directed_links
from designer.model.quantities import format_count, format_number
from designer.planning.areas import ServiceAreas
from designer.planning.devices import get_device
from designer.ui.drawing.legend import format_length
from designer.ui.state.document import Document
from designer.ui.state.scene import Scene

_MAX_USER_COLUMNS = 3
_MAX_LINE_LENGTH = 60


def describe_sensor(document: Document, row: int) -> str:
    design, sensors, link_set = document.design, document.design.sensors, document.link_set
    if sensors.is_site[row]:
        lines = [f"Site {sensors.id[row]}", f"Site cost {format_number(sensors.site_cost[row])}"]
    else:
        lines = [
            f"{'Sink' if sensors.sink[row] else 'Sensor'} {sensors.id[row]}",
            f"Importance {format_number(sensors.importance[row])}, "
            f"sink cost {format_number(sensors.sink_cost[row])}",
        ]
    lines += describe_user_columns(design, row)
    if design.has_equipment and design.roles.model[row] != NO_DEVICE:
        device = get_device(design, row)
        status = f"new, for {format_number(device.cost)}" if device.new else "already installed"
        lines.append(f"{device.model}: {status}")
    elif sensors.is_site[row] and sensors.enabled[row]:
        return "\n".join([*lines, "Empty. Right-click to put a device here"])
    if not sensors.enabled[row]:
        lines.append("Disabled: left out of every computation")
    elif link_set is not None:
        neighbours = np.union1d(
            link_set.target[link_set.source == row], link_set.source[link_set.target == row]
        )
        lines.append(format_count(len(neighbours), "neighbour"))
    if document.areas is not None and sensors.enabled[row]:
        lines += describe_service(document.areas, row)
    if sensors.left_out[row]:
        lines.append("Left out: the plan does not protect it")
    if not sensors.forwards[row] and not design.roles.repeater[row]:
        lines.append("An end device: it passes nothing on")
    if sensors.sink_rule[row] != "allowed":
        lines.append(f"A sink here is {sensors.sink_rule[row]}")
    if sensors.unplaced[row]:
        lines.append("Unplaced: its file gave no position")
    if not document.stale and document.critical_region is not None and document.critical_region.critical[row]:
        lines.append(
            "Reaches no sink" if document.critical_region.unreached else "Cut off by the weakest attack"
        )
    return "\n".join(lines)


def describe_user_columns(design: Design, row: int) -> list[str]:
    """Return a line for each of the first user-defined columns, such as a name or an address."""
    values = (design.sensors.extra[row] or {}).items()
    lines = [f"{header}: {value}" for header, value in values if isinstance(value, str) and value.strip()]
    return [shorten(line, _MAX_LINE_LENGTH, placeholder="…") for line in lines[:_MAX_USER_COLUMNS]]


def describe_service(areas: ServiceAreas, row: int) -> list[str]:
    sensors = areas.design.sensors
    if sensors.sink[row]:
        farthest = (
            f", the farthest {format_count(areas.max_hops[row], 'hop')} away" if areas.load[row] else ""
        )
        return [f"Serves {format_count(areas.load[row], 'sensor')}{farthest}"]
    relays = (
        [f"Passes on {format_count(len(areas.get_relayed_sensors(row)), 'sensor')}"]
        if areas.design.roles.repeater[row]
        else []
    )
    verb = "Served by" if areas.design.roles.importance[row] else "Nearest sink:"
    routes = [
        f"{verb} {sensors.id[route[-1]]}, {format_count(len(route) - 1, 'hop')} away"
        for route in areas.get_routes(row)
    ]
    return relays + (routes or ["No sink serves it"])


def describe_link(scene: Scene, source: str, target: str) -> str:
    design, link_set, link = scene.design, scene.link_set, scene.find_link(source, target)
    sensors, endpoints, facts = design.sensors, find_rows(design, (source, target)), []
    one_way = has_directed_links(design)
    if link_set is not None and link is not None:
        facts.append(f"attack effort {format_number(link_set.attack_cost[link])}")
        if link_set.one_way[link]:
            one_way, endpoints = True, [link_set.source[link], link_set.target[link]]
    if (state := get_link_edit(design, source, target).state) != "auto":
        facts.append(f"{state} by hand")
    (x1, x2), (y1, y2) = sensors.x[endpoints], sensors.y[endpoints]
    length = format_length(float(compute_distance(design.geographic, x1, y1, x2, y2)))
    return f"Link {(' → ' if one_way else ' – ').join(sensors.id[endpoints])}\n{', '.join([length, *facts])}"
