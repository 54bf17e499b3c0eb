"""Shade the area that the selected sensor reaches."""

from dataclasses import replace

import numpy as np
from PySide6.QtGui import QColor, QImage, QPainter

from designer.geo.projection import Projection
from designer.model.design import Design, Sensors
from designer.radio import can_reach, compute_sensor_ranges
from designer.ui.canvas.viewport import Viewport
from designer.ui.drawing.layer import Layer, LegendEntry
from designer.ui.drawing.layers.radio import to_qimage
from designer.ui.drawing.layers.site import draw_in_plane
from designer.ui.drawing.view import Bounds, View
from designer.ui.state.worker import Worker
from designer.ui.widgets.controls import create_action
from designer.ui.widgets.theme import with_opacity

# The number of sampled positions. More give a finer edge, but a drag needs a fast result.
_IDLE_SAMPLES, _DRAG_SAMPLES = 60_000, 6_000
_OPACITY = 0.3


class RangeLayer(Layer):
    """Evaluates the design's link rule for a grid of receivers at the design's antenna height."""

    z = -12

    def __init__(self, canvas: Viewport) -> None:
        self._canvas, self._document, self._worker = canvas, canvas.document, Worker(canvas)
        self.action = create_action(canvas, "Shade what a sensor r&eaches", canvas.update, "Shift+R")
        self.action.setCheckable(True)
        self.action.setStatusTip("Select one sensor to see where it is heard, past walls and hills")
        self._request_key: object = None
        self._range_image: tuple[int, Bounds, QImage] | None = None

    @property
    def row(self) -> int | None:
        """The row of the selected sensor, if it has a range."""
        design, rows = self._document.design, self._document.selection
        if (
            len(rows) != 1
            or design.links is not None
            or self._document.error
            or design.sensors.unplaced[rows[0]]
        ):
            return None
        return int(rows[0]) if compute_sensor_ranges(design)[rows[0]] > 0 else None

    def get_legend_entries(self, view: View) -> list[LegendEntry]:
        colour = with_opacity(view.theme.selection, 1.5 * _OPACITY).name(QColor.NameFormat.HexArgb)
        return (
            [LegendEntry("In reach", "area", colour)]
            if self.action.isChecked() and self.row is not None
            else []
        )

    def paint(self, painter: QPainter, view: View) -> None:
        if not self.action.isChecked() or (row := self.row) is None:
            return
        document = self._document
        request_key = document.design, row, view, document.previewing
        # A drag would never show a result if each move cancelled the running job.
        if not self._worker.busy and request_key != self._request_key:
            design, projection = document.design, document.projection
            sample_count = _DRAG_SAMPLES if document.previewing else _IDLE_SAMPLES
            self._request_key = request_key
            self._worker.submit(
                lambda _: (row, *_render_range(design, projection, row, view, sample_count)), self._on_result
            )
        if (
            self._range_image is not None
            and self._range_image[0] == row
            and document.design.sensors.floor[row] == document.floor
        ):
            draw_in_plane(painter, view, *self._range_image[1:])

    def _on_result(self, range_image: tuple[int, Bounds, QImage]) -> None:
        self._range_image = range_image
        self._canvas.update()


def _render_range(
    design: Design, projection: Projection, row: int, view: View, sample_count: int
) -> tuple[Bounds, QImage]:
    sensors = design.sensors
    centre = np.ravel(projection.to_plane(sensors.x[row], sensors.y[row]))
    reach = 1.02 * compute_sensor_ranges(design)[row]
    low, high = np.maximum(centre - reach, view.bounds[:2]), np.minimum(centre + reach, view.bounds[2:])
    span = np.maximum(high - low, 1 / view.scale)
    across, down = np.maximum(1, np.round(span * np.sqrt(sample_count / span.prod()))).astype(int)
    steps = (np.arange(across) + 0.5) / across, (np.arange(down)[::-1] + 0.5) / down
    x, y = projection.from_plane(*np.meshgrid(low[0] + span[0] * steps[0], low[1] + span[1] * steps[1]))
    receivers = Sensors.from_columns(
        id=[""] * x.size, x=x.ravel(), y=y.ravel(), z=sensors.z[row], floor=sensors.floor[row]
    )
    in_range = (
        can_reach(replace(design, two_way_only=False), np.full(x.size, row), receivers) & (high > low).all()
    )
    colour = QColor(view.theme.selection)
    rgba = np.array([colour.red(), colour.green(), colour.blue(), 255 * _OPACITY], np.uint8)
    left, bottom, right, top = np.concatenate([low, low + span]).tolist()
    return (left, bottom, right, top), to_qimage(in_range.reshape(down, across, 1) * rgba)
