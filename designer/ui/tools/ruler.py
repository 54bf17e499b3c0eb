"""The ruler."""

import math

import numpy as np
from numpy.typing import NDArray
from PySide6.QtGui import QPainter

from designer.geo.picture import measure_distance
from designer.model.floors import get_floor_walls
from designer.radio.propagation.walls import sum_wall_losses
from designer.ui.canvas.viewport import Pointer
from designer.ui.drawing.legend import format_length
from designer.ui.drawing.view import View
from designer.ui.tools.span_tool import SpanTool, draw_dimension_line


class RulerTool(SpanTool):
    name = "Ruler"
    key = "R"
    icon = "M3 16 L16 3 L21 8 L8 21 Z M7 12 L9.5 14.5 M10 9 L11.5 10.5 M13 6 L15.5 8.5"
    hint = "Drag, or click two points, to measure the distance and the loss in the walls between them."

    @property
    def reading(self) -> str:
        if self.span is None:
            return ""
        design, projection = self.document.design, self.document.projection
        length = format_length(measure_distance(projection, *self.span))
        walls = get_floor_walls(design, self.document.floor)
        if not walls:
            return length
        endpoints = np.column_stack(projection.from_plane(*self.span.T))
        [loss] = sum_wall_losses(walls, design.geographic, endpoints[:1], endpoints[1:])
        if math.isinf(loss):
            return f"{length}, blocked by a wall"
        return f"{length}, {loss:g} dB lost in walls" if loss else length

    def get_point(self, pointer: Pointer) -> NDArray[np.float64]:
        row = self.canvas.find_sensor_at(pointer.screen)
        return super().get_point(pointer) if row is None else np.array(self.document.points[row])

    def paint(self, painter: QPainter, view: View) -> None:
        if self.span is not None:
            draw_dimension_line(painter, view, self.span, self.reading)
