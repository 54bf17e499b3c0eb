"""Draw the routes that leave the visible floor, and label their destinations."""

import numpy as np
from PySide6.QtCore import QPointF
from PySide6.QtGui import QPainter

from designer.model.floors import format_floor_name
from designer.ui.drawing.legend import set_small_font
from designer.ui.drawing.paint import draw_lines, draw_markers, draw_tag
from designer.ui.drawing.view import View
from designer.ui.state.scene import Indices, Scene

# With more destinations in view, their names would hide the floor. Zooming in brings them back.
_MAX_LABELS = 12
_MAX_ID_LENGTH = 16
# Tags that are closer than these pixels across and down would overlap, so they leave out the floor's name.
_TAG_SIZE = 140, 22
_TAG_DISTANCE = 17


def draw_floor_exits(painter: QPainter, view: View, scene: Scene, sender: Indices, receiver: Indices) -> None:
    """Draw a dashed line from each `sender` to the plan position of its `receiver` on another floor."""
    sensors = scene.design.sensors
    starts, ends = (view.to_screen(scene.points[rows]) for rows in (sender, receiver))
    visible = view.is_visible(starts) | view.is_visible(ends)
    draw_lines(painter, view, starts[visible], ends[visible], view.theme.muted, 1, dashed=True)
    draw_markers(painter, view, ends, "ring", view.theme.muted, 2.5)
    destinations = np.unique(receiver[view.is_visible(ends)])
    if len(destinations) > _MAX_LABELS:
        return
    set_small_font(painter)
    pixels = view.to_screen(scene.points[destinations])
    offsets = np.abs(pixels[:, None] - pixels)
    crowded = (offsets < _TAG_SIZE).all(axis=2).sum(axis=1) > 1
    for row, pixel, is_crowded in zip(destinations.tolist(), pixels.tolist(), crowded, strict=True):
        floor = int(sensors.floor[row])
        text = f"{'↑' if floor > (view.floor or 0) else '↓'} {sensors.id[row][:_MAX_ID_LENGTH]}"
        if not is_crowded:
            text += f", {format_floor_name(floor).lower()}"
        # Put the tag below the destination, unless it would cover one of the senders.
        across, down = (starts[receiver == row] - pixel).T
        is_taken = ((np.abs(across) < _TAG_SIZE[0] / 2) & (down > 2) & (down < 2 * _TAG_DISTANCE)).any()
        draw_tag(
            painter, view, QPointF(*pixel) + QPointF(0, -_TAG_DISTANCE if is_taken else _TAG_DISTANCE), text
        )
