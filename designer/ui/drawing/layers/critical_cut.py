"""Paint the critical cut: the disconnected sensors, the attacked links and sensors, and a caption."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QPointF
from PySide6.QtGui import QColor, QPainter

from designer.ui.drawing.layer import LegendEntry
from designer.ui.drawing.legend import set_small_font
from designer.ui.drawing.paint import draw_lines, draw_markers, draw_strikes, draw_tag
from designer.ui.drawing.region import draw_outline, draw_region
from designer.ui.drawing.view import View
from designer.ui.state.overlay import CriticalRegion
from designer.ui.state.scene import Indices, Mask, Points
from designer.ui.widgets.theme import Theme, with_opacity

# A cut that meets the requirement and has more links than this is drawn lighter, so that it does not look
# like an error.
_MAX_BOLD_STRIKES = 8
_SIDES = np.array([(0, -1), (0, 1), (-1, 0), (1, 0), (-1, -1), (1, -1), (-1, 1), (1, 1)])
# The approximate extent of a device's label in pixels, without and with its model name.
_LABEL_EXTENTS = (30, 10), (100, 10)
_LEGEND_RESERVED_HEIGHT = 36


@dataclass(frozen=True, eq=False)
class CriticalRegionRenderer:
    """Paints the critical region in one frame, or nothing if `region` is None.

    `screen` holds each row's pixel, `shown` masks the visible floor, and `devices` masks sinks and repeaters.
    `radius` is the sensor marker radius. `tint` colours the background of given rows, and `in_view` returns
    the indices of the visible links.
    """

    region: CriticalRegion | None
    view: View
    screen: Points
    shown: Mask
    devices: Mask
    radius: float
    links_drawn: bool
    tint: Callable[[QPainter, Indices, str], None]
    in_view: Callable[[Indices, Indices], Indices]

    def paint_region(self, painter: QPainter) -> None:
        if self.region is None:
            return
        critical, colour = np.flatnonzero(self.region.critical & self.shown), self.view.theme.critical
        if not _is_acceptable(self.region):
            self.tint(painter, critical, colour)
            return
        # Every plan has a critical region. If it meets the requirement, each sensor gets a halo instead of a
        # filled area.
        no_lines = self.screen[:0]
        for rows, opacity in ((critical, 0.7 if self.view.theme.dark else 0.45), (self._focus, 0.6)):
            painter.save()
            painter.setOpacity(painter.opacity() * opacity)
            draw_region(
                painter, self.view, self.screen[rows], no_lines, no_lines, colour, 1.5 * self.radius + 3
            )
            painter.restore()

    def paint_cut(self, painter: QPainter) -> None:
        """Paint the cut links.

        If the requirement is met, paint only those in focus, and keep route colours.
        """
        if self.region is None:
            return
        view, links, meets_requirement = self.view, self.region.cut_links, self.region.meets_requirement
        if meets_requirement and len(self.region.focus):
            links = links[np.isin(links[:, 0], self.region.focus)]
        starts, ends = (self.screen.take(rows, axis=0) for rows in links[self.in_view(*links.T)].T)
        if not meets_requirement:
            draw_lines(painter, view, starts, ends, view.theme.cut, max(2, self.radius * 0.6))
        elif not self.links_drawn:
            draw_lines(painter, view, starts, ends, with_opacity(view.theme.cut, 0.45))
        long = np.abs(starts - ends).sum(axis=1) > 4 * self.radius + 4
        if meets_requirement and len(starts) > _MAX_BOLD_STRIKES:
            colour, length = with_opacity(view.theme.cut, 0.7), self.radius - 0.5
        else:
            colour, length = with_opacity(view.theme.cut, 1), self.radius + 2
        draw_strikes(painter, view, starts[long], ends[long], colour, length)

    def paint_attacked(self, painter: QPainter) -> None:
        if self.region is not None:
            attacked = self.screen[self.region.cut_sensors]
            draw_markers(painter, self.view, attacked, "cross", self.view.theme.cut, self.radius + 3)

    def paint_focus(self, painter: QPainter) -> None:
        """Outline the focused component, and draw its caption."""
        view, screen = self.view, self.screen[self._focus]
        if self.region is None or not view.is_visible(screen).any():
            return
        colour = view.theme.critical if _is_acceptable(self.region) else view.theme.cut
        outline = draw_outline(painter, view, screen, colour, 3 * self.radius + 3)
        set_small_font(painter)
        half_size = np.array([painter.fontMetrics().horizontalAdvance(self.region.caption) / 2 + 10, 14])
        # Place the caption on the outline where it covers the fewest devices, and then the fewest sensors.
        positions = outline[(outline @ _SIDES.T).argmax(axis=0)] + _SIDES * half_size
        size = np.array([view.width, view.height - _LEGEND_RESERVED_HEIGHT])
        positions = np.maximum(np.minimum(positions, size - half_size), half_size)
        marks = self.screen[self.devices]
        devices = np.add(*(_count_near(positions, marks, half_size + extent) for extent in _LABEL_EXTENTS))
        positions = positions[devices == devices.min()]
        best = positions[_count_near(positions, self.screen, half_size).argmin()]
        draw_tag(painter, view, QPointF(*best), self.region.caption, colour)

    @property
    def _focus(self) -> Indices:
        """The rows of the focused component on the visible floor."""
        rows = np.empty(0, np.intp) if self.region is None else self.region.focus
        return rows[self.shown[rows]]


def _is_acceptable(region: CriticalRegion) -> bool:
    """Return whether `region` is drawn subdued. Unreachable sensors never are, even where α = 0."""
    return region.meets_requirement and not region.unreached


def _count_near(positions: Points, points: Points, extent: Points) -> Indices:
    """Count, for each of `positions`, the `points` within `extent` along both axes."""
    low, high = positions.min(axis=0) - extent, positions.max(axis=0) + extent
    x, y = points.T
    x, y = points[(x > low[0]) & (x < high[0]) & (y > low[1]) & (y < high[1])].T
    near = (abs(x - positions[:, :1]) < extent[0]) & (abs(y - positions[:, 1:]) < extent[1])
    return np.asarray(near.sum(axis=1))


def get_region_legend(region: CriticalRegion, theme: Theme) -> list[tuple[int, LegendEntry]]:
    if region.unreached:
        title = "Reaches no sink"
    elif region.meets_requirement:
        title = "Weak spots"
    else:
        title = "Cut off by the attack"
    tint = with_opacity(theme.critical, 0.3 if _is_acceptable(region) else 0.45).name(
        QColor.NameFormat.HexArgb
    )
    return [
        (True, LegendEntry(region.title or title, "area", tint)),
        (
            len(region.cut_links),
            LegendEntry("Jammed link", "strike" if region.meets_requirement else "cut", theme.cut),
        ),
        (
            len(region.cut_sensors),
            LegendEntry("Lost" if region.title else "Attacked sensor", "cross", theme.cut),
        ),
    ]
