"""A tinted region around some sensors and the links among them."""

import numpy as np
from PySide6.QtCore import QPointF, QRect, QRectF, Qt
from PySide6.QtGui import QPainter, QPainterPath, QPolygonF

from designer.ui.drawing.paint import (
    compute_unit_vectors,
    create_pen,
    create_transparent_image,
    draw_lines,
    draw_markers,
    is_vector_device,
)
from designer.ui.drawing.view import View
from designer.ui.state.scene import Points
from designer.ui.widgets.theme import with_opacity

# Wide lines are slow, so past this many, the discs alone make the region.
_MAX_BANDS = 600
# Antialiasing more wide lines than this would take a whole frame's time.
_MAX_ANTIALIASED_BANDS = 200
# An outline touches the farthest point in each of these directions. More would be smoother, but slower.
_HULL_DIRECTIONS = np.array(
    [(np.cos(angle), np.sin(angle)) for angle in np.linspace(0, 2 * np.pi, 32, endpoint=False)]
)


def draw_region(
    painter: QPainter, view: View, screen: Points, starts: Points, ends: Points, colour: str, radius: float
) -> None:
    """Tint what lies within `radius` of some points and lines, evenly also where they overlap."""
    opacity = 0.26 if view.theme.dark else 0.3
    if is_vector_device(painter):
        painter.fillPath(_build_region_path(screen, starts, ends, radius), with_opacity(colour, opacity))
        return
    area = compute_bounding_rect(screen, radius, view)
    if area.isEmpty():
        return
    ratio = painter.device().devicePixelRatio() * abs(painter.worldTransform().m11())
    image = create_transparent_image(area.width(), area.height(), ratio)
    with QPainter(image) as image_painter:
        image_painter.translate(-area.topLeft())
        if len(starts) <= _MAX_BANDS:
            image_painter.setRenderHint(
                QPainter.RenderHint.Antialiasing, len(starts) <= _MAX_ANTIALIASED_BANDS
            )
            draw_lines(image_painter, view, starts, ends, colour, 2 * radius)
        image_painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        draw_markers(image_painter, view, screen, "area", colour, radius)
    painter.save()
    painter.setOpacity(painter.opacity() * opacity)
    painter.drawImage(area.topLeft(), image)
    painter.restore()


def compute_bounding_rect(screen: Points, radius: float, view: View) -> QRect:
    """Return the bounding box of `screen`, expanded by `radius` and clipped to `view`."""
    if not len(screen):
        return QRect()
    x, y = screen.T
    box = QRectF(QPointF(x.min() - radius, y.min() - radius), QPointF(x.max() + radius, y.max() + radius))
    return box.intersected(QRectF(0, 0, view.width, view.height)).toAlignedRect()


def _build_region_path(screen: Points, starts: Points, ends: Points, radius: float) -> QPainterPath:
    """Build a path of discs and bands with one winding direction, so that one fill covers their union."""
    path = QPainterPath()
    path.setFillRule(Qt.FillRule.WindingFill)
    for x, y in screen.tolist():
        path.addEllipse(QPointF(x, y), radius, radius)
    side = compute_unit_vectors(starts, ends)[1] * radius
    for corners in np.stack([starts + side, ends + side, ends - side, starts - side], axis=1).tolist():
        path.addPolygon(QPolygonF([QPointF(x, y) for x, y in corners]))
        path.closeSubpath()
    return path


def draw_outline(painter: QPainter, view: View, screen: Points, colour: str, margin: float) -> Points:
    """Draw a dashed convex hull around some points, `margin` away from them, and return its corners."""
    corners = screen[(screen @ _HULL_DIRECTIONS.T).argmax(axis=0)] + margin * _HULL_DIRECTIONS
    # Qt works out every dash of a line, also far beyond the screen.
    stroke = create_pen(colour, 1.6, dashed=bool(view.is_visible(corners, view.width).all()))
    stroke.setCapStyle(Qt.PenCapStyle.FlatCap)
    stroke.setJoinStyle(Qt.PenJoinStyle.BevelJoin)
    painter.setPen(stroke)
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawPolygon([QPointF(x, y) for x, y in corners.tolist()])
    return np.asarray(corners)
