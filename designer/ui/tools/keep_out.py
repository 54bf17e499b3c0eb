"""Draw the areas in which no site is proposed."""

from dataclasses import replace

import numpy as np
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QBrush, QPainter, QPolygonF

from designer.model.design import Area
from designer.ui.canvas.tool import Tool
from designer.ui.canvas.viewport import Pointer, Viewport
from designer.ui.drawing.layer import Layer, LegendEntry
from designer.ui.drawing.paint import create_pen
from designer.ui.drawing.view import View
from designer.ui.state.document import Document
from designer.ui.state.scene import Points
from designer.ui.widgets.theme import with_opacity

# The outline gets a corner each time the pointer has moved this far.
_STEP_PIXELS = 6
# An outline that encloses less than this fraction of its bounding box is a straight drag, and selects the
# box.
_MIN_ENCLOSED_FRACTION = 0.1


def _build_area_polygon(document: Document, area: Area, view: View) -> QPolygonF:
    return _to_polygon(
        np.column_stack(document.projection.to_plane(np.array(area.x), np.array(area.y))), view
    )


def _to_polygon(points: Points, view: View) -> QPolygonF:
    return QPolygonF([QPointF(x, y) for x, y in view.to_screen(points).tolist()])


class KeepOutLayer(Layer):
    z = -20

    def __init__(self, document: Document) -> None:
        self._document = document

    def paint(self, painter: QPainter, view: View) -> None:
        painter.setPen(create_pen(view.theme.muted, 1.2, dashed=True))
        painter.setBrush(QBrush(with_opacity(view.theme.muted, 0.5), Qt.BrushStyle.BDiagPattern))
        for area in self._document.design.keep_out:
            painter.drawPolygon(_build_area_polygon(self._document, area, view))

    def get_legend_entries(self, view: View) -> list[LegendEntry]:
        return (
            [LegendEntry("No site is proposed", "hatched", view.theme.muted)]
            if self._document.design.keep_out
            else []
        )


class KeepOutTool(Tool):
    name = "Keep out"
    hint = "Drag around an area where no site may be proposed. Click an area and press Delete to remove it."

    def __init__(self, canvas: Viewport) -> None:
        super().__init__(canvas)
        self._trace: list[Pointer] = []
        self._selected: Area | None = None

    def on_press(self, pointer: Pointer) -> None:
        self._trace, self._selected = [pointer], None

    def on_move(self, pointer: Pointer) -> None:
        if self._trace and (pointer.screen - self._trace[-1].screen).manhattanLength() >= _STEP_PIXELS:
            self._trace.append(pointer)

    def on_release(self, pointer: Pointer) -> None:
        design, view = self.document.committed, self.canvas.view
        if len(self._trace) > 1:
            corners = self._get_corners()
            if np.ptp(corners, axis=0).all():
                x, y = self.document.to_design(corners)
                area = Area(tuple(x.tolist()), tuple(y.tolist()))
                self.document.edit("Add area", replace(design, keep_out=(*design.keep_out, area)))
        elif self._trace:
            rule = Qt.FillRule.OddEvenFill
            hits = [
                area
                for area in design.keep_out
                if _build_area_polygon(self.document, area, view).containsPoint(pointer.screen, rule)
            ]
            self._selected = hits[-1] if hits else None
        self._trace = []

    def delete_selection(self) -> bool:
        design = self.document.committed
        if self._selected not in design.keep_out:
            return False
        remaining = tuple(area for area in design.keep_out if area != self._selected)
        self.document.edit("Remove area", replace(design, keep_out=remaining))
        return True

    def cancel(self) -> bool:
        is_active, self._trace, self._selected = bool(self._trace), [], None
        return is_active

    def paint(self, painter: QPainter, view: View) -> None:
        painter.setPen(create_pen(view.theme.selection, 2))
        painter.setBrush(with_opacity(view.theme.selection, 0.12))
        if len(self._trace) > 1:
            painter.drawPolygon(_to_polygon(self._get_corners(), view))
        elif self._selected is not None and self._selected in self.document.design.keep_out:
            painter.drawPolygon(_build_area_polygon(self.document, self._selected, view))

    def _get_corners(self) -> Points:
        points = np.array([pointer.plane for pointer in self._trace])
        (left, bottom), (right, top) = points.min(axis=0), points.max(axis=0)
        x, y = (points - points[0]).T
        enclosed = abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2
        if enclosed > _MIN_ENCLOSED_FRACTION * (right - left) * (top - bottom):
            return points
        return np.array([(left, bottom), (right, bottom), (right, top), (left, top)])
