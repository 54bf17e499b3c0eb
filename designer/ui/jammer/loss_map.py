"""A map of the loss that one jammer would cause at each position."""

from typing import NamedTuple

import numpy as np
from PySide6.QtGui import QColor, QImage, QPainter

import solver
from designer.geo.projection import Projection
from designer.model.quantities import format_number
from designer.ui.canvas.viewport import Viewport
from designer.ui.drawing.layer import Layer, LegendEntry
from designer.ui.drawing.layers.radio import to_qimage
from designer.ui.drawing.layers.site import draw_in_plane
from designer.ui.drawing.view import Bounds, View, compute_bounds
from designer.ui.jammer.state import JammerState, JammingContext
from designer.ui.state.scene import Points
from designer.ui.state.worker import JobContext, Worker
from designer.ui.widgets.theme import with_opacity
from solver.control import Stopped

# The number of sampled positions. More give a finer map, but take longer.
_SAMPLE_COUNT = 40_000
_BATCH_SIZE = 2_000
# The opacity at the greatest loss in view.
_MAX_OPACITY = 0.7


class _LossImage(NamedTuple):
    prepared: JammingContext
    bounds: Bounds
    image: QImage
    max_loss: float


class LossMapLayer(Layer):
    z = -14

    def __init__(self, canvas: Viewport, jammers: JammerState) -> None:
        self._canvas, self._jammers, self._worker = canvas, jammers, Worker(canvas)
        self._shown = False
        self._request_key: object = None
        self._loss_image: _LossImage | None = None

    def set_shown(self, shown: bool) -> None:
        self._shown = shown
        self._canvas.update()

    @property
    def _current(self) -> _LossImage | None:
        is_current = (
            self._shown
            and self._loss_image
            and self._jammers.impact
            and self._loss_image.prepared is self._jammers.prepared
        )
        return self._loss_image if is_current else None

    def get_legend_entries(self, view: View) -> list[LegendEntry]:
        if (loss_image := self._current) is None or not loss_image.max_loss:
            return []
        entries: list[LegendEntry] = []
        # Half of a sensor cannot be lost, so the paler sample is for a whole number.
        for loss in filter(None, (loss_image.max_loss // 2, loss_image.max_loss)):
            colour = with_opacity(view.theme.jammer, _MAX_OPACITY * (loss / loss_image.max_loss) ** 2)
            text = format_number(loss) if entries else f"A jammer here takes out {format_number(loss)}"
            entries.append(LegendEntry(text, "area", colour.name(QColor.NameFormat.HexArgb)))
        return entries

    def paint(self, painter: QPainter, view: View) -> None:
        document, prepared = self._canvas.document, self._jammers.prepared
        if not self._shown or prepared is None or self._jammers.impact is None or document.previewing:
            return
        if (prepared, view) != self._request_key:
            self._request_key, projection, points = (prepared, view), document.projection, document.points
            self._worker.submit(
                lambda task: _render_loss_map(prepared, projection, points, view, task), self._on_result
            )
        if (loss_image := self._current) is not None:
            draw_in_plane(painter, view, loss_image.bounds, loss_image.image)

    def _on_result(self, loss_image: _LossImage) -> None:
        self._loss_image = loss_image
        self._canvas.update()


def _render_loss_map(
    prepared: JammingContext, projection: Projection, points: Points, view: View, task: JobContext
) -> _LossImage:
    """Render the loss map. Opacity is quadratic in the loss, so that the worst positions stand out."""
    network = np.array(compute_bounds(points))
    low = np.maximum(network[:2] - prepared.radius, view.bounds[:2])
    span = np.maximum(np.minimum(network[2:] + prepared.radius, view.bounds[2:]) - low, 1 / view.scale)
    across, down = np.maximum(1, np.round(span * np.sqrt(_SAMPLE_COUNT / span.prod()))).astype(int)
    x = low[0] + span[0] * (np.arange(across) + 0.5) / across
    y = low[1] + span[1] * (np.arange(down)[::-1] + 0.5) / down
    positions = np.column_stack([axis.ravel() for axis in projection.from_plane(*np.meshgrid(x, y))])
    # The GUI thread keeps using the prepared map, so this thread builds a separate one.
    thread_map = solver.JammingMap(prepared.network, prepared.design.sinks, prepared.radius)
    loss = np.empty(len(positions))
    for first in range(0, len(positions), _BATCH_SIZE):
        if task.stop():
            raise Stopped
        loss[first : first + _BATCH_SIZE] = thread_map.losses(positions[first : first + _BATCH_SIZE])
    rgba = np.empty((down, across, 4), np.uint8)
    rgba[..., :3] = list(bytes.fromhex(view.theme.jammer[1:]))
    rgba[..., 3] = 255 * _MAX_OPACITY * (loss.reshape(down, across) / (loss.max() or 1)) ** 2
    left, bottom, right, top = np.concatenate([low, low + span]).tolist()
    return _LossImage(prepared, (left, bottom, right, top), to_qimage(rgba), float(loss.max()))
