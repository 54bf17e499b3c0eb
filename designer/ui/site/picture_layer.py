"""The site picture on the canvas, decoded on a worker so that no frame blocks."""

from functools import partial

from PySide6.QtCore import QPointF
from PySide6.QtGui import QImage, QPainter

from designer.model.design import Background
from designer.model.floors import get_floor_picture
from designer.ui.canvas.canvas import Canvas
from designer.ui.drawing.background import Mipmap, decode_picture
from designer.ui.drawing.layers.site import PictureLayer, get_visible_floor
from designer.ui.drawing.paint import draw_tag
from designer.ui.drawing.view import View
from designer.ui.state.worker import Worker

# The cache holds the pictures of the visible floor and of the one below.
_CACHE_SIZE = 2


class CanvasPictureLayer(PictureLayer):
    def __init__(self, canvas: Canvas) -> None:
        super().__init__(canvas.document, with_guide=True)
        self._canvas, self._worker = canvas, Worker(canvas)
        # Maps (picture bytes, dark theme) to the mipmap, or to an error message.
        self._decoded: dict[tuple[bytes, bool], Mipmap | str] = {}

    def get_image(self, picture: Background, view: View, width: float) -> QImage | None:
        data, dark = key = picture.data, view.theme.dark
        if key not in self._decoded:
            # A finished job repaints the canvas, which then asks for the next picture.
            if not self._worker.busy:
                self._worker.submit(
                    lambda _: decode_picture(data).to_dark_theme() if dark else decode_picture(data),
                    partial(self._on_result, key),
                    on_error=lambda error: self._on_result(key, f"The site picture cannot be shown: {error}"),
                )
            return None
        pixels = self._decoded[key] = self._decoded.pop(key)  # Move it to the end of the LRU order.
        return None if isinstance(pixels, str) else pixels.get_level(width * self._canvas.devicePixelRatioF())

    def paint(self, painter: QPainter, view: View) -> None:
        super().paint(painter, view)
        picture = get_floor_picture(self._site.design, get_visible_floor(self._site.design, view))
        if picture and isinstance(error := self._decoded.get((picture.data, view.theme.dark)), str):
            painter.setOpacity(1)
            draw_tag(painter, view, QPointF(view.width / 2, 22), error)

    def _on_result(self, key: tuple[bytes, bool], pixels: Mipmap | str) -> None:
        self._decoded = dict([*self._decoded.items(), (key, pixels)][-_CACHE_SIZE:])
        self._canvas.update()
