"""Batched drawing of lines and markers, in pixels, on raster and vector devices."""

import math
from collections.abc import Callable, Iterable
from functools import lru_cache

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QImage, QPaintEngine, QPainter, QPen, QPixmap, QPolygonF
from shiboken6 import Shiboken

from designer.ui.drawing.colours import Colour, ColourSpec, group_by_colour, select_colours
from designer.ui.drawing.layer import Shape
from designer.ui.drawing.raster import MAX_LINE_PIXELS, plot_lines, plot_squares
from designer.ui.drawing.view import View
from designer.ui.state.scene import Points
from designer.ui.widgets.theme import Theme, with_opacity

PaintFunction = Callable[[QPainter], None]

# Crowding is measured in cells of this many pixels. Smaller cells would make the marks' size flicker.
_CELL_PIXELS = 80
# Lines wider than this get flat ends, since square ones would overshoot visibly.
_MAX_SQUARE_CAP_WIDTH = 6

# The limits below keep a frame quick. Past this many lines, hairlines are drawn, which Qt does many times
# faster.
MAX_WIDE_LINES = 600
# Past this many hairlines, or this total length in pixels, they go without antialiasing.
_MAX_ANTIALIASED_LINES = 6_000
_MAX_ANTIALIASED_PIXELS = 200_000
# Past this total length in pixels the screen is solid, so a sample of the lines looks the same.
_MAX_LINE_PIXELS = 2_000_000
# More markers than this are copied from one sprite, aligned to pixels.
_MAX_VECTOR_MARKERS = 12
# More marks than this become plain squares.
_MAX_SPRITE_MARKERS = 6_000
# The corners of a flash of lightning, in a circle of radius 1.
_BOLT = ((0.25, -0.75), (-0.45, 0.12), (-0.05, 0.12), (-0.25, 0.75), (0.45, -0.12), (0.05, -0.12))


def is_vector_device(painter: QPainter) -> bool:
    """Return whether `painter` draws vector output, where quality matters and speed does not."""
    return painter.paintEngine().type() != QPaintEngine.Type.Raster


def create_pen(colour: Colour, width: float = 1, dashed: bool = False) -> QPen:
    style = Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine
    return QPen(QColor(colour), width, style, Qt.PenCapStyle.RoundCap, Qt.PenJoinStyle.RoundJoin)


def create_transparent_image(width: int, height: int, ratio: float) -> QImage:
    """Create a transparent image with `ratio` device pixels per logical pixel."""
    size = math.ceil(width * ratio), math.ceil(height * ratio)
    image = QImage(*size, QImage.Format.Format_ARGB32_Premultiplied)
    image.setDevicePixelRatio(ratio)
    image.fill(0)
    return image


def paint_all(painter: QPainter, steps: Iterable[PaintFunction]) -> None:
    """Call each of `steps`, and restore the painter's state after each."""
    for paint in steps:
        painter.save()
        paint(painter)
        painter.restore()


def compute_marker_radius(view: View, screen: Points) -> float:
    """Return the sensor marker radius, which shrinks as the density on screen grows."""
    x, y = (screen.compress(view.is_visible(screen, 0), 0) * (1 / _CELL_PIXELS)).astype(np.intp).T
    occupied = np.count_nonzero(np.bincount(x + y * (view.width // _CELL_PIXELS + 1)))
    spacing = _CELL_PIXELS * math.sqrt((int(occupied) + 1) / (len(x) + 1))
    return min(5.5, max(1.0, round(spacing / 3.3) / 2 + 0.5))


def draw_lines(
    painter: QPainter,
    view: View,
    starts: Points,
    ends: Points,
    colour_spec: ColourSpec,
    width: float = 1,
    dashed: bool = False,
) -> None:
    if not len(starts):
        return
    painter.save()
    if is_vector_device(painter) or len(starts) <= MAX_WIDE_LINES * (1 if width < 1.35 else 2):
        for colour, rows in group_by_colour(colour_spec):
            stroke = create_pen(colour, width, dashed)
            # Round caps make Qt stroke each line as a path, 25 times as slowly. Square ones close corners.
            stroke.setCapStyle(
                Qt.PenCapStyle.FlatCap
                if dashed or width > _MAX_SQUARE_CAP_WIDTH
                else Qt.PenCapStyle.SquareCap
            )
            painter.setPen(stroke)
            _draw_line_array(painter, starts[rows], ends[rows])
    else:
        _draw_hairlines(painter, view, starts, ends, colour_spec)
    painter.restore()


def _draw_hairlines(
    painter: QPainter, view: View, starts: Points, ends: Points, colour_spec: ColourSpec
) -> None:
    spans, ratio = np.abs(starts - ends), painter.device().devicePixelRatio()
    lengths = np.maximum(spans[:, 0], spans[:, 1])
    pixels = float(np.minimum(lengths, view.width).sum()) * ratio
    smooth = pixels < _MAX_ANTIALIASED_PIXELS and len(starts) < _MAX_ANTIALIASED_LINES
    short = lengths * ratio <= MAX_LINE_PIXELS
    if not smooth and short.mean() > 0.9:
        plot_lines(
            painter,
            view,
            starts.compress(short, 0),
            ends.compress(short, 0),
            select_colours(colour_spec, short),
        )
        starts, ends, colour_spec = (
            starts.compress(~short, 0),
            ends.compress(~short, 0),
            select_colours(colour_spec, ~short),
        )
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, smooth)
    step = int(pixels / _MAX_LINE_PIXELS) + 1
    for colour, rows in group_by_colour(colour_spec):
        painter.setPen(QPen(QColor(colour), 0))
        _draw_line_array(painter, starts[rows][::step], ends[rows][::step])


def _draw_line_array(painter: QPainter, starts: Points, ends: Points) -> None:
    # The array has the layout of QLineF[], which spares a Python object for each line.
    lines = np.concatenate([starts, ends], axis=1, out=np.empty((len(starts), 4)))
    if len(lines):
        painter.drawLines(Shiboken.wrapInstance(lines.ctypes.data, QLineF), len(lines))  # type: ignore[call-overload]


def draw_markers(
    painter: QPainter, view: View, screen: Points, shape: Shape, colour_spec: ColourSpec, radius: float
) -> None:
    if not len(screen):
        return
    shown = view.is_visible(screen, 2 * radius)
    screen, colour_spec = screen.compress(shown, 0), select_colours(colour_spec, shown)
    painter.save()
    if is_vector_device(painter) or len(screen) <= _MAX_VECTOR_MARKERS:
        for colour, rows in group_by_colour(colour_spec):
            for x, y in screen[rows].tolist():
                draw_shape(painter, view, QPointF(x, y), shape, colour, radius)
    elif len(screen) <= _MAX_SPRITE_MARKERS and radius > 1:
        for colour, rows in group_by_colour(colour_spec):
            _draw_sprites(painter, view, screen[rows], shape, colour, radius)
    else:
        plot_squares(painter, view, screen, 2 * min(radius, 2), colour_spec)
    painter.restore()


def _draw_sprites(
    painter: QPainter, view: View, screen: Points, shape: Shape, colour: Colour, radius: float
) -> None:
    """Draw the shape once, and copy it to each point."""
    ratio = painter.device().devicePixelRatio()
    side = math.ceil((2 * radius + 5) * ratio)
    sprite = render_shape_pixmap(view, shape, colour, radius, side, ratio)
    # A fragment is its centre, its source rectangle, two scales, a rotation and an opacity.
    fragments = np.empty((len(screen), 10))
    fragments[:, :2], fragments[:, 2:] = screen, (0, 0, side, side, 1 / ratio, 1 / ratio, 0, 1)
    first = Shiboken.wrapInstance(fragments.ctypes.data, QPainter.PixmapFragment)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
    painter.drawPixmapFragments(first, len(fragments), sprite)  # type: ignore[arg-type]


def render_shape_pixmap(
    view: View, shape: Shape, colour: Colour, radius: float, side: int, ratio: float
) -> QPixmap:
    """Render one marker in the centre of a transparent square, `side` device pixels wide."""
    return QPixmap.fromImage(
        _render_shape_image(view.theme, shape, QColor(colour).rgba(), radius, side, ratio)
    )


@lru_cache(maxsize=256)
def _render_shape_image(
    theme: Theme, shape: Shape, rgba: int, radius: float, side: int, ratio: float
) -> QImage:
    image, middle = create_transparent_image(side, side, 1), QPointF(side, side) / (2 * ratio)
    with QPainter(image) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.scale(ratio, ratio)
        draw_shape(painter, View(theme=theme), middle, shape, QColor.fromRgba(rgba), radius)
    return image


def draw_shape(
    painter: QPainter, view: View, at: QPointF, shape: Shape, colour: Colour, radius: float
) -> None:
    """Draw one mark, or for the legend a sample of a line or an area."""
    across, down = QPointF(radius, 0), QPointF(0, radius)
    outlined = radius > 3.5 and shape != "area"  # The rims of smaller marks would wash out a cluster.
    painter.setPen(create_pen(view.theme.background) if outlined else QPen(Qt.PenStyle.NoPen))
    painter.setBrush(QColor(colour))
    if shape in ("dot", "area"):
        painter.drawEllipse(at, radius, radius)
    elif shape in ("diamond", "hexagon"):
        corners = [at - across, at - down, at + across, at + down]
        if shape == "hexagon":
            turns = [corner * math.pi / 3 for corner in range(6)]
            corners = [at + across * math.cos(turn) + down * math.sin(turn) for turn in turns]
        # A rim in the colour of the text makes a device stand out from any area and any map.
        for border in (
            create_pen(view.theme.background, min(3.5, radius / 2)),
            create_pen(view.theme.text, min(1.4, radius / 5)),
        ):
            painter.setPen(border)
            painter.drawPolygon(QPolygonF(corners))
    elif shape == "socket":
        painter.setPen(create_pen(colour, 1))
        painter.setBrush(QColor(view.theme.background))
        painter.drawEllipse(at, radius * 0.6, radius * 0.6)
    elif shape == "house":
        painter.setPen(create_pen(colour, min(1.4, radius / 2.8)))
        painter.setBrush(QColor(view.theme.background))
        side, eaves, floor = across * 0.85, down * -0.2, down * 0.85
        outline = [-side + floor, side + floor, side + eaves, down * -1.1, -side + eaves]
        painter.drawPolygon(QPolygonF([at + corner for corner in outline]))
    elif shape == "struck":
        painter.setPen(create_pen(colour, min(1.5, radius / 2.5)))
        painter.setBrush(QColor(view.theme.background))
        painter.drawEllipse(at, radius * 0.9, radius * 0.9)
        painter.drawLine(at + (down - across) * 0.62, at - (down - across) * 0.62)
    elif shape == "bolt":
        painter.drawEllipse(at, radius, radius)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(view.theme.background))
        painter.drawPolygon(QPolygonF([at + across * x + down * y for x, y in _BOLT]))
    elif shape == "wedge":
        draw_wedge(painter, at - across * 1.6, 2.8 * radius, 90, 55, colour)
    elif shape == "hatched":
        painter.setPen(create_pen(colour))
        painter.setBrush(QBrush(QColor(colour), Qt.BrushStyle.BDiagPattern))
        painter.drawRect(QRectF(at - across * 1.3 - down, at + across * 1.3 + down))
    elif shape == "dots":
        for index, shade in enumerate(view.theme.areas[:3]):
            draw_shape(painter, view, at + across * (index - 1) * 1.2, "dot", shade, radius * 0.8)
    elif shape == "triangle":
        painter.drawPolygon(QPolygonF([at - across - down * 0.7, at + across - down * 0.7, at + down]))
    elif shape == "alert":
        painter.setPen(create_pen(colour, min(1.8, radius / 4)))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawPolygon(
            QPolygonF([at - across + down * 0.62, at + across + down * 0.62, at - down * 1.1])
        )
    elif shape == "square":
        painter.drawRect(QRectF(at - across - down, at + across + down))
    elif shape == "barred":
        painter.drawEllipse(at, radius, radius)
        painter.setPen(create_pen(view.theme.background, radius / 3))
        painter.drawLine(at - across / 2, at + across / 2)
    elif shape == "frame":
        painter.setPen(create_pen(colour, 1.3))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawRect(QRectF(at - across - down, at + across + down))
    elif shape == "ring":
        painter.setPen(create_pen(colour, min(2, radius / 3.5 + 0.4)))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawEllipse(at, radius, radius)
    elif shape == "cross":
        strokes = [QLineF(at - arm, at + arm) for arm in ((across + down) * 0.75, (across - down) * 0.75)]
        for stroke in (
            create_pen(view.theme.background, radius / 3 + 2.5),
            create_pen(colour, radius / 3 + 0.5),
        ):
            painter.setPen(stroke)
            painter.drawLines(strokes)
    else:
        _draw_line_sample(painter, view, at, shape, colour, radius)


def draw_wedge(
    painter: QPainter, apex: QPointF, length: float, bearing: float, width: float, colour: Colour
) -> None:
    """Draw a sector of `width` degrees with its axis, which points `bearing` degrees clockwise from up."""
    painter.setPen(create_pen(colour))
    painter.setBrush(with_opacity(QColor(colour).name(), 0.2))
    corner, angle = QPointF(length, length), math.radians(bearing)
    # Qt counts sixteenths of a degree, anticlockwise from the right.
    start, span = round(16 * (90 - bearing - width / 2)), round(16 * width)
    painter.drawPie(QRectF(apex - corner, apex + corner), start, span)
    painter.drawLine(apex, apex + QPointF(math.sin(angle), -math.cos(angle)) * 1.2 * length)


def _draw_line_sample(
    painter: QPainter, view: View, at: QPointF, shape: Shape, colour: Colour, radius: float
) -> None:
    centre, half = np.array([[at.x(), at.y()]]), np.array([[1.7 * radius, 0]])
    width = 3 if shape == "cut" else 1.4
    line = view.theme.link if shape == "strike" else colour
    draw_lines(painter, view, centre - half, centre + half, line, width, dashed=shape == "dashes")
    if shape == "bead":
        draw_shape(painter, view, at, "square", colour, radius / 2)
    elif shape == "arrow":
        draw_arrowheads(painter, view, centre - half, centre + half, colour, 0)
    elif shape in ("cut", "strike"):
        draw_strikes(painter, view, centre - half, centre + half, colour, radius)


def compute_unit_vectors(starts: Points, ends: Points) -> tuple[Points, Points]:
    """Return the unit tangent and the unit normal of each line."""
    along = ends - starts
    along /= np.maximum(np.hypot(along[:, 0], along[:, 1]), 1e-9)[:, None]
    return along, along[:, ::-1] * (1, -1)


def draw_arrowheads(
    painter: QPainter, view: View, starts: Points, ends: Points, colour: Colour, inset: float
) -> None:
    along, across = compute_unit_vectors(starts, ends)
    tips = ends - along * inset
    barbs = np.concatenate([tips - 7 * along + 3.5 * across, tips - 7 * along - 3.5 * across])
    draw_lines(painter, view, np.concatenate([tips, tips]), barbs, colour, 1.5)


def draw_strikes(
    painter: QPainter, view: View, starts: Points, ends: Points, colour: Colour, half_length: float
) -> None:
    """Strike each line through, so that a cut shows without colour too."""
    middles, across = (starts + ends) / 2, compute_unit_vectors(starts, ends)[1] * half_length
    draw_lines(painter, view, middles - across, middles + across, colour, half_length / 3)


def draw_tag(painter: QPainter, view: View, at: QPointF, text: str, border: str = "") -> None:
    """Draw `text` on a backdrop, centred on `at` and clamped to the view."""
    metrics = painter.fontMetrics()
    backdrop = QRectF(0, 0, metrics.horizontalAdvance(text) + 14, metrics.height() + 6)
    backdrop.moveCenter(at)
    backdrop.moveLeft(max(2, min(backdrop.left(), view.width - backdrop.width() - 2)))
    backdrop.moveTop(max(2, min(backdrop.top(), view.height - backdrop.height() - 2)))
    painter.save()
    draw_backdrop(painter, view, backdrop, border)
    painter.drawText(backdrop, Qt.AlignmentFlag.AlignCenter, text)
    painter.restore()


def draw_backdrop(painter: QPainter, view: View, backdrop: QRectF, border: str = "") -> None:
    """Draw a background for text, and set the pen to the text colour."""
    painter.setPen(create_pen(border or view.theme.border))
    painter.setBrush(with_opacity(view.theme.card, 0.92))
    painter.drawRoundedRect(backdrop, 5, 5)
    painter.setPen(QColor(view.theme.text))
