"""Decode a site picture of any supported format into a mipmap, within size limits."""

from dataclasses import dataclass
from functools import lru_cache

from PySide6.QtCore import QBuffer, QByteArray, QRectF, QSize, Qt
from PySide6.QtGui import QImage, QImageIOHandler, QImageReader, QPainter
from PySide6.QtSvg import QSvgRenderer

from designer.geo.pdf import render_page
from designer.geo.svg import detect_bitmap_format, sanitize_svg
from designer.model.errors import InputError
from designer.model.limits import MAX_PICTURE_PIXELS, check_count

# An SVG is drawn at this many pixels, which stays sharp when zoomed in and takes 64 MB.
_SVG_SIDE = 4096
# A larger picture is kept only at its reduced sizes, to bound the memory.
_MAX_SIDE = 8192
# Halving stops at this size, where drawing is quick at any zoom.
_MIN_SIDE = 256
_SMOOTH = Qt.TransformationMode.SmoothTransformation


@dataclass(frozen=True)
class Mipmap:
    """An image at full size and at each half size, so that thin lines survive zooming out.

    `skipped_references` counts an SVG's references to other files, which are never read.
    """

    levels: tuple[QImage, ...]
    skipped_references: int = 0

    @property
    def aspect(self) -> float:
        return self.levels[0].width() / self.levels[0].height()

    def get_level(self, width: float) -> QImage:
        """Return the smallest level that is at least `width` pixels wide, or else the largest."""
        return next((image for image in reversed(self.levels) if image.width() >= width), self.levels[0])

    def to_dark_theme(self) -> Mipmap:
        """Invert a mostly white drawing, which would be brighter than the sensors. Leave a photo as it is."""
        mean = self.levels[-1].scaled(1, 1, mode=_SMOOTH).pixelColor(0, 0)
        if mean.lightnessF() < 0.75:
            return self
        negatives = tuple(image.copy() for image in self.levels)
        for image in negatives:
            image.invertPixels()
        return Mipmap(negatives, self.skipped_references)


@lru_cache(maxsize=2)
def decode_picture(data: bytes) -> Mipmap:
    """Decode `data`, or raise InputError if it is damaged or too large. This is thread-safe."""
    if detect_bitmap_format(data):
        image, skipped_references = read_bitmap(data), 0
    else:
        image, skipped_references = _render_svg(data)
    levels = [
        _flatten_on_white(image)
        if image.hasAlphaChannel()
        else image.convertToFormat(QImage.Format.Format_RGB32)
    ]
    while max(levels[-1].width(), levels[-1].height()) > _MIN_SIDE:
        half = (levels[-1].size() / 2).expandedTo(QSize(1, 1))
        levels.append(levels[-1].scaled(half, mode=_SMOOTH))
    return Mipmap(
        tuple(size for size in levels if max(size.width(), size.height()) <= _MAX_SIDE), skipped_references
    )


def render_pdf_page(pdf: bytes, page: int, longest_side: int) -> QImage:
    pixels = render_page(pdf, page, longest_side)
    height, width, _ = pixels.shape
    return QImage(pixels.data, width, height, 3 * width, QImage.Format.Format_RGB888).copy()


def read_bitmap(data: bytes, max_pixels: int = MAX_PICTURE_PIXELS) -> QImage:
    """Decode PNG, JPEG or WebP. The format is explicit, since autodetection would accept an unchecked SVG."""
    check_count(_count_pixels(data), max_pixels, "pixels in the picture")
    # Qt's own limit is 256 MB, less than the largest picture allowed here needs at 16 bits a channel.
    QImageReader.setAllocationLimit(8 * MAX_PICTURE_PIXELS // 2**20 + 1)
    reader = _BitmapReader(data)
    reader.setAutoTransform(True)
    image = reader.read()
    if image.isNull():
        raise InputError(f"the picture is damaged ({reader.errorString()})")
    return image


class _BitmapReader(QImageReader):
    def __init__(self, data: bytes) -> None:
        # The reader does not own its device, so it is kept here.
        self._buffer = QBuffer()
        self._buffer.setData(data)
        super().__init__(self._buffer, (detect_bitmap_format(data) or "webp").encode())
        self.setAutoDetectImageFormat(False)
        # The first query makes Qt choose a decoder. It holds a global lock meanwhile, and needs the GIL to
        # read our buffer. size() and read() release the GIL, so they would deadlock with a thread that holds
        # the GIL and waits for that lock, such as one that draws an image into an SVG. This call keeps the
        # GIL.
        if not self.supportsOption(QImageIOHandler.ImageOption.Size):
            raise InputError(f"the picture is damaged ({self.errorString()})")


def _count_pixels(data: bytes) -> int:
    size = _BitmapReader(data).size()
    return max(0, size.width()) * max(0, size.height())


def _render_svg(data: bytes) -> tuple[QImage, int]:
    svg = sanitize_svg(data)
    check_count(sum(map(_count_pixels, svg.bitmaps)), MAX_PICTURE_PIXELS, "pixels in the picture")
    renderer = QSvgRenderer(QByteArray(svg.data))
    shape = renderer.viewBoxF().size()
    if not renderer.isValid() or shape.isEmpty():
        raise InputError("the SVG is damaged, or draws nothing")
    size = shape.scaled(_SVG_SIDE, _SVG_SIDE, Qt.AspectRatioMode.KeepAspectRatio).toSize()
    image = _create_white_image(size.expandedTo(QSize(1, 1)))
    with QPainter(image) as painter:
        renderer.render(painter, QRectF(image.rect()))
    return image, svg.dropped_count


def _create_white_image(size: QSize) -> QImage:
    image = QImage(size, QImage.Format.Format_RGB32)
    image.fill(Qt.GlobalColor.white)
    return image


def _flatten_on_white(image: QImage) -> QImage:
    background = _create_white_image(image.size())
    with QPainter(background) as painter:
        painter.drawImage(background.rect(), image)
    return background
