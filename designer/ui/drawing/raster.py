"""Rasterise directly into a pixel array. For very short lines, Qt's per-line overhead dominates."""

import math

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QPointF
from PySide6.QtGui import QColor, QImage, QPainter

from designer.ui.drawing.colours import ColourSpec, IndexedColours, to_pixel_values
from designer.ui.drawing.view import View
from designer.ui.state.scene import Points

MAX_LINE_PIXELS = 16
"""The longest line that a buffer takes, in device pixels along either axis."""


def plot_squares(
    painter: QPainter, view: View, screen: Points, width: float, colour_spec: ColourSpec
) -> None:
    buffer, value = _PixelBuffer(painter, view, screen), to_pixel_values(colour_spec)
    side, (x, y) = round(width * buffer.ratio), buffer.to_buffer_coordinates(screen)
    corners = (y - (side - 1) / 2).astype(np.intp) * buffer.width + (x - (side - 1) / 2).astype(np.intp)
    for down, right in np.ndindex(side, side):
        buffer.pixels[down * buffer.width + right :][corners] = value
    buffer.blit(colour_spec)


def plot_lines(painter: QPainter, view: View, starts: Points, ends: Points, colour_spec: ColourSpec) -> None:
    """Rasterise all lines at once, with a step small enough that the longest has no gap."""
    buffer, value = _PixelBuffer(painter, view, starts), to_pixel_values(colour_spec)
    (x, y), (end_x, end_y) = buffer.to_buffer_coordinates(starts), buffer.to_buffer_coordinates(ends)
    right, down = end_x - x, end_y - y
    steps = max(1, math.ceil(max(np.abs(right).max(), np.abs(down).max())))
    right, down = right / steps, down / steps
    for _ in range(steps):
        buffer.pixels[(y.astype(np.int32) * buffer.width + x.astype(np.int32)).astype(np.intp)] = value
        x += right
        y += down
    buffer.blit(colour_spec)


class _PixelBuffer:
    """A pixel array over the visible bounding box of some points, with a border for overdraw."""

    def __init__(self, painter: QPainter, view: View, screen: Points) -> None:
        self._painter, self.ratio = painter, painter.device().devicePixelRatio()
        sides = zip(screen.T, (view.width, view.height), strict=True)
        spans = np.array([np.clip((axis.min(), axis.max()), 0, side) for axis, side in sides]) * self.ratio
        self._corner = np.floor(spans[:, 0]) - 2 * MAX_LINE_PIXELS
        self.width, self.height = (
            int(side) + 2 * MAX_LINE_PIXELS for side in np.ceil(spans[:, 1]) - self._corner
        )
        self.pixels = np.zeros(self.width * self.height, np.uint32)

    def to_buffer_coordinates(self, screen: Points) -> list[NDArray[np.float32]]:
        """Return the x and y arrays of `screen` in buffer pixels."""
        return [
            (axis * self.ratio - corner)
            .astype(np.float32)
            .clip(MAX_LINE_PIXELS / 2, side - MAX_LINE_PIXELS / 2)
            for axis, corner, side in zip(screen.T, self._corner, (self.width, self.height), strict=True)
        ]

    def blit(self, colour_spec: ColourSpec) -> None:
        image = QImage(self.pixels.data, self.width, self.height, QImage.Format.Format_ARGB32_Premultiplied)
        image.setDevicePixelRatio(self.ratio)
        self._painter.save()
        self._painter.setOpacity(
            self._painter.opacity()
            * (1 if isinstance(colour_spec, IndexedColours) else QColor(colour_spec).alphaF())
        )
        self._painter.drawImage(QPointF(*self._corner) / self.ratio, image)
        self._painter.restore()
