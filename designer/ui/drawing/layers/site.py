"""The floor plan and the walls, for the canvas and for exported pictures."""

import math
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QImage, QPainter

from designer.geo.picture import get_picture_corners
from designer.geo.projection import Projection
from designer.geo.walls import get_wall_endpoints
from designer.model.design import Background, Design, Wall
from designer.model.floors import find_floor_below, get_floor_picture, get_floor_walls
from designer.ui.drawing.background import decode_picture
from designer.ui.drawing.layer import Layer, LegendEntry
from designer.ui.drawing.paint import draw_lines
from designer.ui.drawing.view import Bounds, View, compute_bounds
from designer.ui.widgets.theme import with_opacity

# A picture has this many pixels to each of the page's. More would be sharper, but make larger files.
_PRINT_OVERSAMPLING = 2
_GUIDE_OPACITY = 0.2


class SceneLike(Protocol):
    @property
    def design(self) -> Design: ...

    @property
    def projection(self) -> Projection: ...

    @property
    def points(self) -> NDArray[np.float64]: ...


class PictureLayer(Layer):
    """`with_guide` shows the floor below faintly."""

    z = -40

    def __init__(self, site: SceneLike, with_guide: bool = False) -> None:
        self._site, self.with_guide = site, with_guide

    def get_bounds(self) -> Bounds | None:
        """Return the bounds of all floors' pictures, so that switching floors keeps the view."""
        corners = [
            get_picture_corners(each, self._site.projection) for each in self._site.design.pictures.values()
        ]
        return compute_bounds(np.concatenate(corners)) if corners else None

    def get_image(self, picture: Background, view: View, width: float) -> QImage | None:
        """Return `picture` for an area `width` pixels wide, oversampled for print."""
        return decode_picture(picture.data).get_level(_PRINT_OVERSAMPLING * width)

    def paint(self, painter: QPainter, view: View) -> None:
        design = self._site.design
        floor = get_visible_floor(design, view)
        if picture := get_floor_picture(design, floor):
            self._paint_picture(painter, view, picture, picture.opacity)
        # Walls already serve as the guide, and a second picture would obscure the first.
        below = find_floor_below(design, floor) if self.with_guide else None
        if (
            below is not None
            and not get_floor_walls(design, below)
            and (guide := get_floor_picture(design, below))
        ):
            self._paint_picture(painter, view, guide, _GUIDE_OPACITY)

    def _paint_picture(self, painter: QPainter, view: View, picture: Background, opacity: float) -> None:
        bounds = compute_bounds(get_picture_corners(picture, self._site.projection))
        if (image := self.get_image(picture, view, (bounds[2] - bounds[0]) * view.scale)) is not None:
            painter.setOpacity(opacity)
            draw_in_plane(painter, view, bounds, image)


def get_visible_floor(design: Design, view: View) -> int:
    return design.floor_numbers[0] if view.floor is None else view.floor


def draw_in_plane(painter: QPainter, view: View, bounds: Bounds, image: QImage) -> None:
    left, bottom, right, top = bounds
    area = QRectF(view.to_pixel(left, top), view.to_pixel(right, bottom))
    # Draw only the visible part, since at a high zoom the full image would overflow the painter's
    # coordinates.
    shown = area & QRectF(0, 0, view.width, view.height)
    if shown.isEmpty():
        return
    across, down = image.width() / area.width(), image.height() / area.height()
    corner = shown.topLeft() - area.topLeft()
    part = QRectF(corner.x() * across, corner.y() * down, shown.width() * across, shown.height() * down)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
    painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
    painter.drawImage(shown, image, part)


class WallLayer(Layer):
    """Draws walls with a line width that grows with their loss. `with_guide` adds the floor below."""

    z = -15

    def __init__(self, site: SceneLike, with_guide: bool = False) -> None:
        self._site, self._with_guide = site, with_guide
        self._inputs: tuple[tuple[Wall, ...], Projection] | None = None
        self._endpoints: dict[int, NDArray[np.float64]] = {}

    def get_endpoints(self, floor: int) -> NDArray[np.float64]:
        design, projection = self._site.design, self._site.projection
        if (design.walls, projection) != self._inputs:
            self._inputs, self._endpoints = (design.walls, projection), {}
        if floor not in self._endpoints:
            self._endpoints[floor] = get_wall_endpoints(get_floor_walls(design, floor), projection)
        return self._endpoints[floor]

    def get_bounds(self) -> Bounds | None:
        endpoints = [self.get_endpoints(floor) for floor in self._site.design.walls_by_floor]
        return compute_bounds(np.concatenate(endpoints).reshape(-1, 2)) if endpoints else None

    def get_legend_entries(self, view: View) -> list[LegendEntry]:
        return [LegendEntry("Wall", "line", view.theme.wall)] if self._site.design.walls else []

    def paint(self, painter: QPainter, view: View) -> None:
        design = self._site.design
        floor = get_visible_floor(design, view)
        if self._with_guide and (below := find_floor_below(design, floor)) is not None:
            draw_walls(
                painter, view, self.get_endpoints(below), with_opacity(view.theme.wall, _GUIDE_OPACITY), 2
            )
        widths = np.array([_get_line_width(wall) for wall in get_floor_walls(design, floor)])
        for width in np.unique(widths):
            draw_walls(
                painter, view, self.get_endpoints(floor)[widths == width], QColor(view.theme.wall), width
            )


def draw_walls(
    painter: QPainter, view: View, endpoints: NDArray[np.float64], colour: QColor, width: float
) -> None:
    draw_lines(painter, view, view.to_screen(endpoints[:, 0]), view.to_screen(endpoints[:, 1]), colour, width)


def _get_line_width(wall: Wall) -> float:
    if math.isinf(wall.loss_db):
        return 4.5
    return 3.25 if wall.loss_db >= 10 else 2.0
