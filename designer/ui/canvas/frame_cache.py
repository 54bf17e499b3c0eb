"""Cached images of the static links and sensors, so that a frame redraws only those that move.

A drag moves a few sensors. A hover, a selection or a new result moves none.
"""

from functools import partial

import numpy as np
from PySide6.QtCore import QPoint, QRect
from PySide6.QtGui import QImage, QPainter

from designer.model.design import Design
from designer.model.edits import move_sensors
from designer.ui.drawing.display_options import DisplayOptions
from designer.ui.drawing.network import NetworkRenderer
from designer.ui.drawing.paint import MAX_WIDE_LINES, PaintFunction, create_transparent_image
from designer.ui.drawing.region import compute_bounding_rect
from designer.ui.drawing.view import View
from designer.ui.state.overlay import ResultOverlay
from designer.ui.state.scene import Mask, Scene

# A sensor's mark stays within this many pixels of it.
_MARKER_MARGIN = 20


class FrameCache:
    def __init__(self) -> None:
        self._key: tuple[object, ...] = ()
        self._images: list[QImage] = []
        self._corner = QPoint()
        self._renderer: NetworkRenderer | None = None

    def get_renderer(
        self, scene: Scene, view: View, overlay: ResultOverlay, display_options: DisplayOptions
    ) -> NetworkRenderer:
        """Return the previous frame's renderer if its geometry and colours are unchanged, else a new one."""
        last, key = self._renderer, (scene, view, overlay.areas, display_options)
        if last is None or (last.scene, last.view, last.overlay.areas, last.display_options) != key:
            last = self._renderer = NetworkRenderer(scene, view, overlay, display_options)
        last.overlay = overlay
        return last

    def get_paint_functions(
        self, renderer: NetworkRenderer, committed: Design, ratio: float
    ) -> tuple[PaintFunction, PaintFunction]:
        """Return the functions that paint this frame's links and sensors."""
        moved = _find_moved_sensors(committed, renderer.scene.design)
        static_links, moving_links = renderer.split_links(moved)
        origin = (committed, moved.tobytes(), len(static_links)) if moved.any() else renderer.scene
        key = origin, renderer.view, renderer.radius, renderer.overlay.areas, renderer.display_options, ratio
        # In a pan, a zoom or a preview every frame may differ, so images are made only once a frame repeats.
        previewing = renderer.scene.design is not committed
        same_origin = bool(self._key) and self._key[0] == origin
        repeated = key == self._key
        self._key = key
        if not repeated:
            self._images = []
        is_transient = (previewing or same_origin) and not repeated
        if is_transient or len(static_links) <= max(MAX_WIDE_LINES, len(moving_links)):
            return renderer.paint_links, renderer.paint_sensors
        if not self._images:
            area = compute_bounding_rect(renderer.screen, _MARKER_MARGIN, renderer.view)
            static_steps = (
                partial(renderer.paint_link_subset, links=static_links),
                partial(renderer.paint_sensors, mask=~moved),
            )
            self._corner, self._images = (
                area.topLeft(),
                [_render_to_image(area, ratio, paint) for paint in static_steps],
            )
        links, sensors = self._images

        def paint_links(painter: QPainter) -> None:
            painter.drawImage(self._corner, links)
            renderer.paint_link_subset(painter, moving_links)
            renderer.paint_edited_links(painter)

        def paint_sensors(painter: QPainter) -> None:
            painter.drawImage(self._corner, sensors)
            renderer.paint_sensors(painter, moved)

        return paint_links, paint_sensors


def _find_moved_sensors(committed: Design, design: Design) -> Mask:
    """Return the mask of sensors that a preview moved. It is all False if anything else changed too."""
    old, new = committed.sensors, design.sensors
    if old is not new and old.id is new.id:
        moved: Mask = (old.x != new.x) | (old.y != new.y)
        if move_sensors(committed, moved, new.x[moved], new.y[moved]) == design:
            return moved
    return np.zeros(len(new), bool)


def _render_to_image(area: QRect, ratio: float, paint: PaintFunction) -> QImage:
    image = create_transparent_image(max(1, area.width()), max(1, area.height()), ratio)
    with QPainter(image) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.translate(-area.topLeft())
        paint(painter)
    return image
