"""Draw jammers as discs, and mark the sensors that they silence or disconnect."""

from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QPointF
from PySide6.QtGui import QPainter

from designer.planning.jamming import JammingImpact, Position
from designer.ui.drawing.layer import Layer, LegendEntry
from designer.ui.drawing.layers.site import SceneLike
from designer.ui.drawing.paint import compute_marker_radius, create_pen, draw_markers, draw_shape
from designer.ui.drawing.view import View
from designer.ui.state.scene import Points
from designer.ui.widgets.theme import with_opacity

HANDLE_PIXELS = 9


def to_plane_points(site: SceneLike, positions: tuple[Position, ...]) -> Points:
    x, y = np.reshape(positions, (-1, 2)).T
    return np.column_stack(site.projection.to_plane(x, y))


def paint_discs(painter: QPainter, view: View, centres: Points, metres: float) -> None:
    colour, radius = view.theme.jammer, metres * view.scale
    for x, y in view.to_screen(centres).tolist():
        # A circle far larger than the screen shows nothing, and takes Qt long to flatten.
        if radius < 4 * view.width:
            painter.setPen(create_pen(colour, 1.8))
            painter.setBrush(with_opacity(colour, 0.14))
            painter.drawEllipse(QPointF(x, y), radius, radius)
        draw_shape(
            painter, view, QPointF(x, y), "bolt", colour, float(np.clip(radius / 2.5, 5, HANDLE_PIXELS))
        )


def paint_impact(painter: QPainter, view: View, site: SceneLike, impact: JammingImpact) -> None:
    screen = view.to_marker_pixels(np.column_stack([site.points, site.design.sensors.floor]))
    radius = compute_marker_radius(view, screen)
    draw_markers(painter, view, screen[impact.silenced], "cross", view.theme.jammer, radius + 1.5)
    draw_markers(painter, view, screen[impact.cut_off], "frame", view.theme.cut, radius + 2)


def get_jammer_legend(view: View, title: str, impact: JammingImpact | None) -> list[LegendEntry]:
    entries = [LegendEntry(title, "bolt", view.theme.jammer)]
    if impact is not None and len(impact.silenced):
        entries.append(LegendEntry("Silenced", "cross", view.theme.jammer))
    if impact is not None and len(impact.cut_off):
        entries.append(LegendEntry("Cut off by it", "frame", view.theme.cut))
    return entries


@dataclass(eq=False)
class WorstJammerLayer(Layer):
    """The worst-case jammer, for exported pictures and the report."""

    site: SceneLike
    impact: JammingImpact

    def paint(self, painter: QPainter, view: View) -> None:
        paint_impact(painter, view, self.site, self.impact)
        paint_discs(painter, view, to_plane_points(self.site, self.impact.positions), self.impact.radius)

    def get_legend_entries(self, view: View) -> list[LegendEntry]:
        return get_jammer_legend(view, "Jammer at its worst place", self.impact)
