"""The transform between the plane and the screen."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QPointF

from designer.ui.state.scene import Point, Points
from designer.ui.widgets.theme import LIGHT, Theme

Bounds = tuple[float, float, float, float]
"""Left, bottom, right and top, in the plane."""

_SCALE_LIMITS = (1e-6, 1e5)
_FIT_MARGIN = 40
# The pixel coordinate of positions on other floors.
_OFFSCREEN = -1e6
# Outliers are this fraction on each side. A larger value zooms closer, but hides more.
_OUTLIER_QUANTILE = 0.05
# The inlier box is expanded by this fraction of its size, so that its edge is not cut off.
_INLIER_MARGIN = 0.15
# The zoom gain is evaluated for this aspect ratio.
_REFERENCE_ASPECT = 16, 10
# A smaller gain than this is not worth hiding any sensor.
_MIN_ZOOM_GAIN = 1.4


def round_length(min_length: float) -> float:
    """Return the smallest of 1, 2 or 5 times a power of ten that is at least `min_length`."""
    power = 10.0 ** math.floor(math.log10(min_length))
    return next(step * power for step in (1, 2, 5, 10, 20) if step * power >= min_length)


@dataclass(frozen=True)
class View:
    """The plane is in metres with y upwards, and the screen in pixels with y downwards.

    (`x`, `y`) is the point in the middle of the screen, and `scale` is pixels per metre. With a `floor`,
    only that one is shown.
    """

    x: float = 0.0
    y: float = 0.0
    scale: float = 8.0
    width: int = 640
    height: int = 480
    theme: Theme = LIGHT
    floor: int | None = None

    @property
    def bounds(self) -> Bounds:
        across, up = self.width / 2 / self.scale, self.height / 2 / self.scale
        return self.x - across, self.y - up, self.x + across, self.y + up

    @property
    def grid_step(self) -> float:
        return round_length(28 / self.scale)

    def to_pixel(self, x: float, y: float) -> QPointF:
        return QPointF(
            (x - self.x) * self.scale + self.width / 2, (self.y - y) * self.scale + self.height / 2
        )

    def to_screen(self, points: Points) -> Points:
        screen = np.empty((len(points), 2))
        screen[:, 0] = (points[:, 0] - self.x) * self.scale + self.width / 2
        screen[:, 1] = (self.y - points[:, 1]) * self.scale + self.height / 2
        return screen

    def is_on_floor(self, floors: NDArray[np.float64]) -> NDArray[np.bool_]:
        return np.full(floors.shape, True) if self.floor is None else np.asarray(floors == self.floor)

    def to_marker_pixels(self, positions: Points) -> Points:
        """Convert rows of (x, y, floor) to pixels. Positions on other floors map off screen."""
        screen = self.to_screen(positions)
        if self.floor is not None:
            screen[positions[:, 2] != self.floor] = _OFFSCREEN
        return screen

    def to_plane(self, pixel: QPointF) -> Point:
        return (
            self.x + (pixel.x() - self.width / 2) / self.scale,
            self.y - (pixel.y() - self.height / 2) / self.scale,
        )

    def is_visible(self, screen: Points, margin: float = 12) -> NDArray[np.bool_]:
        """Return the mask of the pixels in `screen` that are within `margin` of the view."""
        x, y = screen[:, 0], screen[:, 1]
        return (x > -margin) & (x < self.width + margin) & (y > -margin) & (y < self.height + margin)

    def pan(self, offset: QPointF) -> Self:
        return replace(self, x=self.x - offset.x() / self.scale, y=self.y + offset.y() / self.scale)

    def zoom(self, factor: float, anchor: QPointF) -> Self:
        """Return a view zoomed by `factor`, with the pixel `anchor` fixed."""
        zoomed = replace(self, scale=float(np.clip(self.scale * factor, *_SCALE_LIMITS)))
        return zoomed.pan(anchor - zoomed.to_pixel(*self.to_plane(anchor)))

    def fit(self, bounds: Bounds, margin: int = _FIT_MARGIN) -> Self:
        left, bottom, right, top = bounds
        available = [max(side - 2 * margin, side / 2) for side in (self.width, self.height)]
        scales = [
            side / span for side, span in zip(available, (right - left, top - bottom), strict=True) if span
        ]
        scale = float(np.clip(min(scales, default=View.scale), *_SCALE_LIMITS))
        return replace(self, x=(left + right) / 2, y=(bottom + top) / 2, scale=scale)


def compute_bounds(points: Points) -> Bounds:
    x, y = points.T
    return float(x.min()), float(y.min()), float(x.max()), float(y.max())


def find_inliers(points: Points) -> NDArray[np.bool_]:
    """Return a mask that excludes outliers, if that gains at least `_MIN_ZOOM_GAIN` in zoom."""
    all_mask = np.ones(len(points), bool)
    if len(points) * _OUTLIER_QUANTILE < 1:
        return all_mask
    low, high = np.quantile(points, (_OUTLIER_QUANTILE, 1 - _OUTLIER_QUANTILE), axis=0)
    margin = (high - low).max() * _INLIER_MARGIN
    bulk: NDArray[np.bool_] = ((points >= low - margin) & (points <= high + margin)).all(axis=1)
    span, full_span = (
        (np.ptp(subset, axis=0) / _REFERENCE_ASPECT).max() for subset in (points[bulk], points)
    )
    return bulk if 0 < span * _MIN_ZOOM_GAIN < full_span else all_mask
