"""A map's legend, scale bar and grid."""

import math

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QPainter

from designer.ui.drawing.layer import LegendEntry
from designer.ui.drawing.paint import create_pen, draw_backdrop, draw_shape
from designer.ui.drawing.view import View, round_length

_MARGIN = 8
_ROW_HEIGHT = 20
_SCALE_BAR_WIDTH = 190


def paint_grid(painter: QPainter, view: View) -> None:
    step, (left, bottom, right, top) = view.grid_step, view.bounds
    x, y = (
        step * np.arange(math.ceil(low / step), math.ceil(high / step))
        for low, high in ((left, right), (bottom, top))
    )
    colour = QColor(view.theme.grid)
    for column in ((x - left) * view.scale).astype(int).tolist():
        painter.fillRect(column, 0, 1, view.height, colour)
    for row in ((top - y) * view.scale).astype(int).tolist():
        painter.fillRect(0, row, view.width, 1, colour)


def paint_legend(painter: QPainter, view: View, entries: list[LegendEntry]) -> None:
    """Lay out `entries` along the bottom edge, wrapping them to leave space for the scale bar."""
    if not entries:
        return
    set_small_font(painter)
    boxes, x, row, max_width = [], 0, 0, 0
    for entry in entries:
        width = painter.fontMetrics().horizontalAdvance(entry.text) + 36
        if x > 0 and x + width > view.width - _SCALE_BAR_WIDTH:
            x, row = 0, row + 1
        boxes.append(QRectF(x, row * _ROW_HEIGHT, width, _ROW_HEIGHT))
        x += width
        max_width = max(max_width, x)
    height = (row + 1) * _ROW_HEIGHT + 6
    backdrop = QRectF(_MARGIN + 0.5, view.height - _MARGIN - height - 0.5, max_width + 2, height)
    draw_backdrop(painter, view, backdrop)
    for entry, box in zip(entries, boxes, strict=True):
        box.translate(backdrop.topLeft() + QPointF(2, 3))
        radius = 7 if entry.shape in ("diamond", "hexagon", "bolt", "area", "alert") else 5
        draw_shape(
            painter, view, QPointF(box.left() + 13, box.center().y()), entry.shape, entry.colour, radius
        )
        painter.setPen(QColor(view.theme.text))
        painter.drawText(box.adjusted(27, 0, 0, 0), Qt.AlignmentFlag.AlignVCenter, entry.text)


def paint_scale_bar(painter: QPainter, view: View) -> None:
    set_small_font(painter)
    metres = round_length(40 / view.scale)
    text, length = format_length(metres), metres * view.scale
    width = length + painter.fontMetrics().horizontalAdvance(text) + 28
    backdrop = QRectF(
        view.width - _MARGIN - width, view.height - _MARGIN - _ROW_HEIGHT - 6.5, width, _ROW_HEIGHT + 6
    )
    draw_backdrop(painter, view, backdrop)
    painter.drawText(backdrop.adjusted(length + 18, 0, 0, 0), Qt.AlignmentFlag.AlignVCenter, text)
    left, y = backdrop.left() + 10, backdrop.center().y() + 3
    painter.setPen(create_pen(view.theme.text, 1.4))
    corners = ((left, y - 5), (left, y), (left + length, y), (left + length, y - 5))
    painter.drawPolyline([QPointF(*corner) for corner in corners])


def paint_notice(painter: QPainter, view: View, text: str) -> None:
    painter.setPen(QColor(view.theme.muted))
    painter.drawText(QRectF(0, 0, view.width, view.height), Qt.AlignmentFlag.AlignCenter, text)


def format_length(metres: float) -> str:
    return f"{metres / 1000:.5g} km" if metres >= 1000 else f"{metres:.4g} m"


def set_small_font(painter: QPainter) -> None:
    font = QFont(painter.font())
    font.setPixelSize(12)
    painter.setFont(font)
