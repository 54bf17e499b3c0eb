"""The canvas's view state and hit testing, which is all that tools and frames depend on."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from PySide6.QtCore import QPointF, Qt
from PySide6.QtWidgets import QWidget

from designer.model.design import Design
from designer.model.edits import find_rows
from designer.radio import compute_range
from designer.ui.canvas import picking
from designer.ui.drawing.display_options import DisplayOptions, find_hidden_sites
from designer.ui.drawing.layer import Layer
from designer.ui.drawing.view import Bounds, View, compute_bounds, find_inliers
from designer.ui.state.document import Document
from designer.ui.state.overlay import EMPTY_OVERLAY, ResultOverlay
from designer.ui.state.scene import Point, Points
from designer.ui.widgets.theme import get_current_theme

_LEGEND_RESERVED_HEIGHT = 24
# Zooming to a sensor scales the view so that this many neighbours lie within this many pixels.
_NEIGHBOUR_COUNT, _NEIGHBOURHOOD_PIXELS = 6, 110
# The target of a zoom fills at most this fraction of the view.
_MAX_VIEW_FRACTION = 0.8
# The radio range on a blank sheet, in pixels.
_EMPTY_VIEW_RANGE_PIXELS = 260


@dataclass(frozen=True)
class Pointer:
    """The pointer position. `snapped` is `plane` rounded to the grid, if snapping is on."""

    screen: QPointF
    plane: Point
    snapped: Point
    pressed: bool = False
    modifiers: Qt.KeyboardModifier = Qt.KeyboardModifier.NoModifier


class Viewport(QWidget):
    """The part of the canvas that tools and frames use.

    `show_result` is the user's toggle for the critical region. An analysis hides the entire overlay by
    clearing `show_weakest`. `what_if_overlay`, if set, replaces the document's overlay.
    """

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document = document
        self.show_weakest = self.show_result = self.show_grid = self.show_labels = True
        self.snapping = False
        self.display_options = DisplayOptions()
        self.what_if_overlay: ResultOverlay | None = None
        # The design of an analysis proposal in preview. Its labels replace the document's.
        self.proposed_design: Design | None = None
        self.hovered: int | None = None
        self._view = View()
        # A jammer's markers replace those of the critical region, since they look alike.
        self.has_jammer = False
        self._layers: list[Layer] = []
        self._refit: Callable[[], None] | None = self.fit

    @property
    def overlay(self) -> ResultOverlay:
        if self.what_if_overlay is not None:
            return self.what_if_overlay
        if not self.show_weakest:
            return EMPTY_OVERLAY
        overlay = self.document.overlay
        critical_region = overlay.critical_region if self.show_result and not self.has_jammer else None
        return ResultOverlay(critical_region, self.document.areas, overlay.violating_rows)

    @property
    def view(self) -> View:
        floor = self.document.floor if self.document.design.has_floors else None
        return replace(
            self._view, width=self.width(), height=self.height(), theme=get_current_theme(), floor=floor
        )

    def set_view(self, view: View) -> None:
        self._view, self._refit = view, None
        self.update()

    def fit(self) -> None:
        """Fit everything in the view, and refit on each resize until the user pans or zooms."""
        boxes = [layer.get_bounds() for layer in self._layers]
        self._fit_points(self.document.points, boxes)
        # A blank sheet keeps its scale. A refit after the first drop would zoom to that one sensor.
        if len(self.document.points) or any(boxes):
            self._refit = self.fit

    def fit_bulk(self) -> None:
        """Like `fit`, but exclude outliers that would shrink the other sensors."""
        bulk = find_inliers(self.document.points)
        if bulk.all():
            self.fit()
        else:
            self._fit_points(self.document.points[bulk], [])
            self._refit = self.fit_bulk

    @property
    def outlier_count(self) -> int:
        """The number of sensors that `fit_bulk` left outside the view."""
        if self._refit != self.fit_bulk:
            return 0
        return int((~self.view.is_visible(self.view.to_screen(self.document.points), 0)).sum())

    def _fit_points(self, points: Points, boxes: list[Bounds | None]) -> None:
        points = np.concatenate([points, np.reshape([box for box in boxes if box], (-1, 2))])
        above_legend = replace(self.view, height=self.height() - _LEGEND_RESERVED_HEIGHT)
        view = above_legend.fit(compute_bounds(points)) if len(points) else self._create_empty_view()
        self.set_view(view.pan(QPointF(0, -_LEGEND_RESERVED_HEIGHT / 2)))

    def _create_empty_view(self) -> View:
        """Return a view about four radio ranges wide, so that a dozen sensors spread over it are linked."""
        design = self.document.design
        reach = design.radius or 10.0
        if design.link_budget is not None:
            reach = compute_range(design.link_budget, design.antenna_height, design.antenna_height)
        return View(x=2 * reach, y=reach, scale=_EMPTY_VIEW_RANGE_PIXELS / reach).zoom(1, QPointF())

    def zoom(self, factor: float) -> None:
        self.set_view(self.view.zoom(factor, QPointF(self.rect().center())))

    def zoom_to_rows(self, rows: ArrayLike) -> None:
        """Zoom to `rows`, and switch to their floor."""
        self.document.show_floor_of(rows)
        self.zoom_to_points(self.document.points[np.asarray(rows, np.intp)])

    def zoom_to_points(self, points: Points) -> None:
        """Centre `points`, and zoom in until neighbouring sensors are distinguishable."""
        if not len(points):
            return
        fitted, all_points = self.view.fit(compute_bounds(points)), self.document.points
        all_points = all_points[self.view.is_on_floor(self.document.design.sensors.floor)]
        distances = np.hypot(*(all_points - points[0]).T)
        neighbour_distances = np.sort(distances[distances > 0])[:_NEIGHBOUR_COUNT]
        scale = self._view.scale
        if len(neighbour_distances):
            scale = max(scale, _NEIGHBOURHOOD_PIXELS / float(neighbour_distances[-1]))
        if np.ptp(points, axis=0).any():
            scale = min(scale, fitted.scale * _MAX_VIEW_FRACTION)
        # Zooming by 1 clamps the scale to its limits.
        self.set_view(replace(fitted, scale=scale).zoom(1, QPointF(self.width(), self.height()) / 2))

    def zoom_to_selection(self) -> None:
        document = self.document
        rows = (
            find_rows(document.design, document.selected_link)
            if document.selected_link
            else document.selection
        )
        self.zoom_to_rows(rows)

    def add_layer(self, layer: Layer) -> None:
        self._layers.append(layer)
        self.update()

    def remove_layer(self, layer: Layer) -> None:
        self._layers.remove(layer)
        self.update()

    def find_sensor_at(self, pixel: QPointF) -> int | None:
        scene = self.document.scene
        return picking.find_sensor_at(scene, self.view, pixel, find_hidden_sites(scene, self.display_options))

    def find_link_at(self, pixel: QPointF) -> tuple[str, str] | None:
        return picking.find_link_at(self.document.scene, self.view, pixel)

    def snap(self, point: Point) -> Point:
        """Round `point` to the grid if snapping is on, else to a power of ten below one pixel."""
        view = self._view
        step = view.grid_step if self.snapping else 10.0 ** math.floor(-math.log10(view.scale))
        return round(round(point[0] / step) * step, 9), round(round(point[1] / step) * step, 9)

    def create_pointer(self, pixel: QPointF) -> Pointer:
        plane = self.view.to_plane(pixel)
        return Pointer(pixel, plane, self.snap(plane))

    def find_free_position(self) -> Point:
        """Return the centre of the view, or the first position to its right that has no sensor."""
        pixel = QPointF(self.rect().center())
        while self.find_sensor_at(pixel) is not None and pixel.x() < self.width() - 60:
            pixel += QPointF(30, 0)
        return self.create_pointer(pixel).snapped
