"""Label the sensors with their ids, where the zoom leaves enough space."""

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QFont, QPainter

from designer.model.design import Sensors
from designer.ui.drawing.paint import is_vector_device
from designer.ui.drawing.view import View
from designer.ui.state.scene import Points
from designer.ui.widgets.theme import with_opacity

# With more sensors in view, only sinks are named: more labels cannot be read, and placing them takes
# quadratic time.
_MAX_LABELS = 120
# With more sinks in view, their names would hide the sensors.
_MAX_SINK_LABELS = 80
# Up to this many sinks are named with their model, and even where a name covers a sensor.
_MAX_DETAILED_SINKS = 15
_MAX_WIDTH = 150
_HEIGHT = 12
# The positions of a label around its sensor, in order of preference.
_CORNERS = np.array([(1, -1), (-1, -1), (1, 1), (-1, 1)])


def draw_labels(
    painter: QPainter, view: View, sensors: Sensors, screen: Points, avoid: Points, radii: tuple[float, float]
) -> None:
    """Draw the labels, devices first. No label should cover a sensor or a point of `avoid`.

    `radii` holds the marker radii of a sensor and of a sink.
    """
    rows = np.flatnonzero(view.is_visible(screen))
    device = sensors.sink.copy()
    device[sensors.equipped] = True
    if np.count_nonzero(device[rows]) > _MAX_SINK_LABELS:
        device = sensors.sink
    sinks = rows[device[rows]]
    rows = np.append(sinks, rows[~device[rows]]) if len(rows) <= _MAX_LABELS else sinks
    sensor_radius, sink_radius = radii
    if not len(rows) or len(sinks) > _MAX_SINK_LABELS:
        return
    font = QFont(painter.font())
    font.setPixelSize(11)
    painter.setFont(font)
    metrics = painter.fontMetrics()
    texts = [
        metrics.elidedText(
            _format_label(sensors, row, with_model=len(sinks) <= _MAX_DETAILED_SINKS),
            Qt.TextElideMode.ElideMiddle,
            _MAX_WIDTH,
        )
        for row in rows.tolist()
    ]
    widths = np.array([metrics.horizontalAdvance(text) + 3 for text in texts])
    obstacles = np.concatenate([screen[rows], avoid[view.is_visible(avoid)][:_MAX_LABELS]])
    backdrop, flags = (
        with_opacity(view.theme.background, 0.8),
        Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip,
    )
    # A report lists the sinks by id, so its map must name them however crowded it is.
    forced_count = len(sinks) if is_vector_device(painter) or len(sinks) <= _MAX_DETAILED_SINKS else 0
    gaps = np.where(np.arange(len(rows)) < len(sinks), max(sensor_radius, sink_radius * 0.7), sensor_radius)
    for index, box in _place_labels(view, obstacles, widths, gaps, sensor_radius, forced_count).items():
        if index < len(sinks):
            painter.fillRect(box, backdrop)
        painter.setPen(QColor(view.theme.text if index < len(sinks) else view.theme.muted))
        painter.drawText(box, flags, texts[index])


def _format_label(sensors: Sensors, row: int, with_model: bool) -> str:
    model = sensors.installed_model[row] or sensors.planned_model[row]
    return f"{sensors.id[row]} · {model}" if model and with_model else str(sensors.id[row])


def _place_labels(
    view: View, obstacles: Points, widths: Points, gaps: Points, radius: float, forced_count: int
) -> dict[int, QRectF]:
    """Return each label's box, at the corner of its sensor that covers the fewest obstacles.

    The labelled sensors are the first `obstacles`, and `gaps` are the labels' distances from them. A label
    that covers an obstacle is omitted, unless it is among the first `forced_count`.
    """
    count = len(widths)
    half_sizes = np.column_stack([widths / 2, np.full(count, _HEIGHT / 2)])
    # These arrays are indexed by label, corner, and then axis or obstacle.
    centres = obstacles[:count, None] + _CORNERS * (half_sizes + gaps[:, None] - (0, 1))[:, None]
    offsets = [np.abs(centres[..., axis, None] - obstacles[:, axis]) for axis in (0, 1)]
    covers = (offsets[0] < half_sizes[:, :1, None] + radius) & (offsets[1] < _HEIGHT / 2 + radius)
    covers[np.arange(count), :, np.arange(count)] = False
    size = np.array([view.width, view.height])
    clipped = (np.abs(centres - size / 2) > (size / 2 - half_sizes)[:, None]).any(axis=2)
    # Running off the screen counts as worse than covering any number of obstacles.
    covered = covers.sum(axis=2) + clipped * len(obstacles)
    corner = covered.argmin(axis=1)
    centre = centres[np.arange(count), corner]
    overlaps = np.abs(centre[:, None, 0] - centre[:, 0]) < half_sizes[:, :1] + half_sizes[:, 0]
    overlaps &= np.abs(centre[:, None, 1] - centre[:, 1]) < _HEIGHT
    is_candidate = (covered.min(axis=1) == 0) | (np.arange(count) < forced_count)
    # Of two labels that overlap, the earlier one is shown.
    shown = is_candidate & ~np.tril(overlaps & is_candidate, -1).any(axis=1)
    boxes = np.hstack([centre - half_sizes, 2 * half_sizes])
    return {index: QRectF(*boxes[index].tolist()) for index in np.flatnonzero(shown).tolist()}
