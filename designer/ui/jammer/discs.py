"""The jammers on the canvas, where they can be dragged."""

from functools import partial

import numpy as np
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QMenu

from designer.planning.jamming import Position
from designer.ui.canvas.canvas import Canvas
from designer.ui.canvas.tool import Tool
from designer.ui.canvas.viewport import Pointer
from designer.ui.drawing.layer import LegendEntry
from designer.ui.drawing.layers.jammer import (
    HANDLE_PIXELS,
    get_jammer_legend,
    paint_discs,
    paint_impact,
    to_plane_points,
)
from designer.ui.drawing.view import View, round_length
from designer.ui.jammer.state import JammerState
from designer.ui.state.scene import Point
from designer.ui.widgets.controls import create_action

# With no rule to go by, the first jammer's disc has about this many pixels as its radius. On a large layout
# that would hold thousands of sensors, and take minutes to plan against, so it holds at most about this many.
_DEFAULT_RADIUS_PIXELS = 35
_DEFAULT_MAX_SENSORS = 25
# The density of the sensors is judged around this many of them.
_SAMPLE_SIZE = 15


class JammerDiscs(Tool):
    """A handle, never the active tool. The canvas sends it the gestures that start on a jammer."""

    z = 40

    def __init__(self, canvas: Canvas, jammers: JammerState) -> None:
        super().__init__(canvas)
        self._jammers = jammers
        self._dragged_index: int | None = None
        self._offset = np.zeros(2)
        jammers.changed.connect(canvas.update)
        canvas.add_handle(self)
        canvas.menu_requested.connect(self._extend_menu)

    def get_default_radius(self) -> float:
        """Return the jammers' current radius, else the rule's, else one that suits the zoom."""
        chosen = self._jammers.radius or self.document.design.requirement.rules.jammer
        if chosen:
            return float(chosen)
        radius, points = _DEFAULT_RADIUS_PIXELS / self.canvas.view.scale, self.document.points
        if len(points) > _DEFAULT_MAX_SENSORS:
            distances = (np.hypot(*(points - point).T) for point in points[:: len(points) // _SAMPLE_SIZE])
            typical_radius = float(
                np.median(
                    [np.partition(each, _DEFAULT_MAX_SENSORS)[_DEFAULT_MAX_SENSORS] for each in distances]
                )
            )
            if typical_radius:
                radius = min(radius, typical_radius / 2)
        return round_length(radius)

    def add_jammer(self, at: Point) -> None:
        self._jammers.set_positions(
            (*self._jammers.positions, self._to_design_position(at)), self.get_default_radius()
        )

    def can_capture(self, pointer: Pointer) -> bool:
        return self._find_jammer_at(pointer) is not None

    def on_press(self, pointer: Pointer) -> None:
        self._dragged_index = self._find_jammer_at(pointer)
        if self._dragged_index is not None:
            self._offset = (
                to_plane_points(self.document, self._jammers.positions)[self._dragged_index] - pointer.plane
            )

    def on_move(self, pointer: Pointer) -> None:
        positions = list(self._jammers.positions)
        if self._dragged_index is not None and self._dragged_index < len(positions):
            x, y = (self._offset + pointer.plane).tolist()
            positions[self._dragged_index] = self._to_design_position((x, y))
            self._jammers.set_positions(tuple(positions))

    def on_release(self, pointer: Pointer) -> None:
        self._dragged_index = None

    def paint(self, painter: QPainter, view: View) -> None:
        jammers = self._jammers
        if jammers.impact is not None:
            paint_impact(painter, view, self.document, jammers.impact)
        if jammers.positions:
            paint_discs(painter, view, to_plane_points(self.document, jammers.positions), jammers.radius)

    def get_legend_entries(self, view: View) -> list[LegendEntry]:
        return get_jammer_legend(view, "Jammer", self._jammers.impact) if self._jammers.positions else []

    def _to_design_position(self, at: Point) -> Position:
        (x,), (y,) = self.document.to_design(at)
        return float(x), float(y)

    def _find_jammer_at(self, pointer: Pointer) -> int | None:
        """Return the index of the jammer at `pointer`. Outside the handle, a sensor takes precedence."""
        if not self._jammers.positions:
            return None
        distance = np.hypot(*(to_plane_points(self.document, self._jammers.positions) - pointer.plane).T)
        nearest = int(distance.argmin())
        on_handle = distance[nearest] * self.canvas.view.scale <= HANDLE_PIXELS + 2
        in_disc = (
            distance[nearest] <= self._jammers.radius and self.canvas.find_sensor_at(pointer.screen) is None
        )
        return nearest if on_handle or in_disc else None

    def _extend_menu(self, menu: QMenu, pointer: Pointer) -> None:
        if (jammer := self._find_jammer_at(pointer)) is not None:
            others = tuple(
                position for number, position in enumerate(self._jammers.positions) if number != jammer
            )
            menu.addSeparator()
            menu.addAction(create_action(menu, "Remove jammer", partial(self._jammers.set_positions, others)))
