"""Draw the direction and the width of each sector antenna's beam."""

import numpy as np
from PySide6.QtCore import QPointF
from PySide6.QtGui import QPainter

from designer.ui.drawing.paint import MAX_WIDE_LINES, draw_lines, draw_wedge
from designer.ui.drawing.view import View
from designer.ui.state.scene import Indices, Scene
from solver.geometry.surface import get_surface


def draw_beams(painter: QPainter, view: View, scene: Scene, rows: Indices, length: float) -> None:
    """Draw a wedge of `length` pixels at each of `rows`, or only its axis if there are many."""
    sensors, origins = scene.design.sensors, view.to_screen(scene.points[rows])
    is_visible = view.is_visible(origins, length)
    rows, origins = rows[is_visible], origins[is_visible]
    if not len(rows):
        return
    # Away from the projection's centre, north is not up. So a step along each azimuth is projected.
    azimuth = np.radians(sensors.azimuth[rows])
    steps = get_surface(scene.design.geographic).move_points(
        np.column_stack([sensors.x[rows], sensors.y[rows]]),
        np.column_stack([np.sin(azimuth), np.cos(azimuth)]),
    )
    right, up = (np.column_stack(scene.projection.to_plane(*steps.T)) - scene.points[rows]).T
    bearings = np.arctan2(right, up)
    if len(rows) > MAX_WIDE_LINES:
        tips = origins + length * np.column_stack([np.sin(bearings), -np.cos(bearings)])
        draw_lines(painter, view, origins, tips, view.theme.accent)
        return
    for origin, bearing, width in zip(
        origins.tolist(), np.degrees(bearings), sensors.beamwidth[rows], strict=True
    ):
        draw_wedge(painter, QPointF(*origin), length, bearing, width, view.theme.accent)
