"""PNG and SVG pictures: the map under a caption."""

import re

from PySide6.QtCore import QBuffer, QIODevice, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QImage, QImageWriter, QPainter
from PySide6.QtSvg import QSvgGenerator

from designer.model.quantities import strip_bidi_controls
from designer.ui.printing.site_map import PIXEL_RATIO, SiteMap
from designer.ui.widgets.style import get_print_font
from designer.ui.widgets.theme import LIGHT

_WIDTH = 1100
_INSET = 24
# Qt passes on the control characters in an id, and one of them makes the whole file unreadable as XML.
_NOT_XML = re.compile(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]|\xef\xbf[\xbe\xbf]")
_WRAP = Qt.TextFlag.TextWordWrap.value


class PictureWriter:
    def __init__(self, site_map: SiteMap, title: str, caption: str) -> None:
        self._map, self._title, self._caption = site_map, title, caption
        available = QRectF(_INSET, 48, _WIDTH - 2 * _INSET, 0)
        self._caption_box = QFontMetricsF(get_print_font(14)).boundingRect(available, _WRAP, caption)
        self._caption_box.setWidth(available.width())
        self._top = round(self._caption_box.bottom()) + 8
        self._size = QSize(
            _WIDTH, self._top + sum(extent.compute_height(_WIDTH) for extent in site_map.extents)
        )

    def write_png(self, device: QIODevice) -> None:
        image = QImage(self._size * PIXEL_RATIO, QImage.Format.Format_RGB32)
        image.setDevicePixelRatio(PIXEL_RATIO)
        with QPainter(image) as painter:
            self._paint_page(painter)
        writer = QImageWriter(device, b"png")
        if not writer.write(image):
            raise OSError(0, writer.errorString())

    def write_svg(self, device: QIODevice) -> None:
        generator, text = QSvgGenerator(), QBuffer()
        generator.setOutputDevice(text)
        generator.setResolution(96)
        generator.setSize(self._size)
        generator.setViewBox(QRectF(0, 0, self._size.width(), self._size.height()))
        generator.setTitle(self._title)
        generator.setDescription(self._caption or "Made with Sinkplan")
        with QPainter(generator) as painter:
            self._paint_page(painter)
        device.write(_NOT_XML.sub(b" ", bytes(text.data().data())))

    def _paint_page(self, painter: QPainter) -> None:
        painter.fillRect(QRectF(0, 0, _WIDTH, self._top + 1), QColor(LIGHT.background))
        painter.setPen(QColor(LIGHT.text))
        painter.setFont(get_print_font(20, bold=True))
        title = painter.fontMetrics().elidedText(
            self._title, Qt.TextElideMode.ElideRight, _WIDTH - 2 * _INSET
        )
        painter.drawText(_INSET, 38, title)
        painter.setFont(get_print_font(14))
        painter.drawText(
            self._caption_box, _WRAP | Qt.TextFlag.TextDontClip.value, strip_bidi_controls(self._caption)
        )
        painter.translate(0, self._top)
        for extent in self._map.extents:
            height = extent.compute_height(_WIDTH)
            painter.setClipRect(0, 0, _WIDTH, height)
            self._map.paint(painter, extent, _WIDTH, height)
            painter.drawText(_INSET, 26, extent.caption)
            painter.translate(0, height)
