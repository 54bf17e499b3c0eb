"""Paint the selection, and the range and routes of the hovered sensor."""

import numpy as np
from PySide6.QtCore import QPointF
from PySide6.QtGui import QPainter

from designer.model.design import NO_DEVICE
from designer.radio import compute_sensor_ranges
from designer.radio.devices import compute_model_range, has_device_links
from designer.ui.drawing.layer import LegendEntry
from designer.ui.drawing.network import NetworkRenderer
from designer.ui.drawing.paint import create_pen, draw_arrowheads, draw_lines, draw_markers
from designer.ui.state.scene import Indices, to_row_pairs
from designer.ui.widgets.theme import with_opacity


def paint_selection(
    painter: QPainter, renderer: NetworkRenderer, rows: Indices, link: tuple[str, str] | None
) -> None:
    view, screen, design = renderer.view, renderer.screen, renderer.scene.design
    source, target = to_row_pairs(design, [link] if link else []).T
    starts, ends = (view.to_screen(renderer.scene.points[rows]) for rows in (source, target))
    draw_lines(painter, view, starts, ends, with_opacity(view.theme.selection, 0.6), 7)
    sink = design.roles.model[rows] != NO_DEVICE
    draw_markers(painter, view, screen[rows[~sink]], "ring", view.theme.selection, renderer.radius * 1.5 + 1)
    draw_markers(painter, view, screen[rows[sink]], "ring", view.theme.selection, renderer.sink_radius + 3)


def paint_range(painter: QPainter, renderer: NetworkRenderer, row: int) -> None:
    view, design = renderer.view, renderer.scene.design
    model = design.roles.model[[row]]
    if model[0] != NO_DEVICE and has_device_links(design, np.array([row]), model)[0]:
        radius = compute_model_range(design, design.models[model[0]]).usable * view.scale
    elif design.links is None and not design.star and not design.sensors.is_site[row]:
        radius = float(compute_sensor_ranges(design)[row]) * view.scale
    else:
        return
    # A circle far larger than the screen shows nothing, and takes Qt long to flatten.
    if np.isfinite(radius) and radius < 4 * view.width:
        painter.setPen(create_pen(with_opacity(view.theme.accent, 0.55)))
        painter.setBrush(with_opacity(view.theme.accent, 0.07))
        painter.drawEllipse(QPointF(*renderer.screen[row]), radius, radius)


def get_selection_legend(renderer: NetworkRenderer, rows: Indices) -> list[LegendEntry]:
    """Return the legend entry for routes, which are drawn while a single sensor is selected."""
    areas = renderer.overlay.areas
    if areas is None or len(rows) != 1 or rows[0] >= len(areas.load) or not areas.get_routes(int(rows[0])):
        return []
    return [LegendEntry("Selected sensor's route", "line", renderer.view.theme.text)]


def paint_routes(painter: QPainter, renderer: NetworkRenderer, row: int) -> None:
    areas, view = renderer.overlay.areas, renderer.view
    if areas is None or row >= len(areas.load):
        return
    for route in areas.get_routes(row):
        screen, shown = view.to_screen(renderer.scene.points[route]), renderer.shown[route]
        starts, ends, is_on_floor = screen[:-1], screen[1:], shown[:-1] & shown[1:]
        draw_lines(painter, view, starts, ends, view.theme.background, 5.5)
        draw_lines(painter, view, starts[is_on_floor], ends[is_on_floor], view.theme.text, 2.5)
        draw_lines(painter, view, starts[~is_on_floor], ends[~is_on_floor], view.theme.text, 1.5, dashed=True)
        long = np.hypot(*(ends - starts).T) > renderer.sink_radius + 14
        draw_arrowheads(painter, view, starts[long], ends[long], view.theme.text, renderer.sink_radius)
