"""All the floors side by side, over the canvas."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from PySide6.QtCore import QEvent, QObject, QPointF, QRect, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from designer.geo.walls import get_wall_endpoints
from designer.model.floors import format_floor_name
from designer.ui.canvas.viewport import Viewport
from designer.ui.drawing.layers.site import WallLayer
from designer.ui.drawing.network import NetworkRenderer
from designer.ui.drawing.paint import create_pen, draw_tag, paint_all
from designer.ui.drawing.view import Bounds, compute_bounds
from designer.ui.widgets.controls import create_action

_MARGIN = 26


class FloorOverview(QWidget):
    """Every floor at one scale, with its walls and the result. A click goes to a floor."""

    def __init__(self, canvas: Viewport) -> None:
        super().__init__(canvas.parentWidget())
        self._canvas, self._document = canvas, canvas.document
        self._walls = WallLayer(self._document)
        self.action = create_action(self, "Floors side b&y side", lambda: None, "Shift+F")
        self.action.setCheckable(True)
        self.action.setStatusTip("Show all the floors at once. Click one to edit it")
        self.setAccessibleName("All floors")
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.action.toggled.connect(self._update_geometry)
        self._document.changed.connect(self._on_design_changed)
        self._document.result_changed.connect(self.update)
        for signal in (self._document.floor_changed, self._document.opened):
            signal.connect(partial(self.action.setChecked, False))
        canvas.installEventFilter(self)
        self.hide()
        self._on_design_changed()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Resize, QEvent.Type.Move):
            self._update_geometry()
        return False

    def _update_geometry(self) -> None:
        self.setGeometry(self._canvas.geometry())
        self.setVisible(self.action.isChecked())
        self.raise_()

    def _on_design_changed(self) -> None:
        self.action.setEnabled(self._document.design.has_floors)
        if not self.action.isEnabled():
            self.action.setChecked(False)
        self.update()

    def _compute_bounds(self) -> Bounds:
        corners = get_wall_endpoints(self._document.design.walls, self._document.projection).reshape(-1, 2)
        points = np.concatenate([self._document.points, corners])
        return compute_bounds(points if len(points) else np.zeros((1, 2)))

    def compute_cells(self) -> dict[int, QRect]:
        """Return each floor's rectangle, highest first, using the column count that maximises the scale."""
        numbers = self._document.design.floor_numbers[::-1]
        left, bottom, right, top = self._compute_bounds()

        def get_cell_size(columns: int) -> tuple[int, int]:
            return self.width() // columns, self.height() // math.ceil(len(numbers) / columns)

        def get_scale(columns: int) -> float:
            width, height = get_cell_size(columns)
            return min(width / (right - left or 1), height / (top - bottom or 1))

        columns = max(range(1, len(numbers) + 1), key=get_scale)
        width, height = get_cell_size(columns)
        return {
            floor: QRect(index % columns * width, index // columns * height, width, height)
            for index, floor in enumerate(numbers)
        }

    def paintEvent(self, event: QPaintEvent) -> None:
        canvas, bounds = self._canvas, self._compute_bounds()
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(canvas.view.theme.background))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for floor, cell in self.compute_cells().items():
                view = replace(canvas.view, width=cell.width(), height=cell.height(), floor=floor)
                view = view.fit(bounds, _MARGIN)
                network = NetworkRenderer(self._document.scene, view, canvas.overlay, canvas.display_options)
                painter.save()
                painter.setPen(create_pen(view.theme.border))
                painter.drawRect(cell)
                painter.setClipRect(cell)
                painter.translate(cell.topLeft())
                name = partial(draw_tag, view=view, at=QPointF(0, 0), text=format_floor_name(floor))
                paint_all(painter, [partial(self._walls.paint, view=view), network.paint, name])
                painter.restore()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        for floor, cell in self.compute_cells().items():
            if cell.contains(event.position().toPoint()):
                self.action.setChecked(False)
                self._document.show_floor(floor)
                self._canvas.setFocus()
