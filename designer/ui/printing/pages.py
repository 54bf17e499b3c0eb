"""Lay out text, tables and figures on PDF pages. Lengths are in points, and all text is plain."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache

from PySide6.QtCore import QLineF, QRectF, QSizeF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QImage, QPainter, QPdfWriter, QPen

from designer.model.quantities import strip_bidi_controls
from designer.report.tables import ReportTable
from designer.ui.widgets.style import get_print_font
from designer.ui.widgets.theme import LIGHT

_MARGIN = 48.0
_TEXT_COLOUR, _MUTED, _ACCENT = QColor(LIGHT.text), QColor(LIGHT.muted), QColor(LIGHT.accent)
_RULE, _TINT = QColor(LIGHT.border), QColor(LIGHT.panel)
_LEFT = Qt.AlignmentFlag.AlignLeft.value
_RIGHT = Qt.AlignmentFlag.AlignRight.value
_CELL_PADDING = 4.0
_ROW_HEIGHT = 15.0
_CARD_FIGURE = 220.0, 148.0
# A card that is no taller than this stays on one page.
_MAX_UNBROKEN_CARD_HEIGHT = 200.0
_LOGO_SIZE = 130.0, 44.0
# A section of up to this many lines stays on one page. Keeping longer ones together would leave half-empty
# pages.
_MAX_UNBROKEN_LINES = 22


class PageWriter:
    """A cursor that moves down the page, and starts a new page when the next element does not fit."""

    def __init__(self, writer: QPdfWriter, painter: QPainter, footer: str) -> None:
        self._writer, self._painter, self._footer = writer, painter, footer
        self._metrics = cache(lambda size, bold: QFontMetricsF(get_print_font(size, bold), writer))
        self.width = writer.width() - 2 * _MARGIN
        self._bottom = writer.height() - _MARGIN - 12
        self._y = _MARGIN
        self._page_number = 1
        self._paint_footer()

    @property
    def remaining_height(self) -> float:
        return self._bottom - self._y

    def add_title(
        self, title: str, subtitle: str, entries: Sequence[tuple[str, str]], logo: QImage | None
    ) -> None:
        """Add the title block, with `logo` on the right and `entries` side by side below the title."""
        width, top = self.width, self._y
        if logo is not None:
            size = QSizeF(logo.size()).scaled(*_LOGO_SIZE, Qt.AspectRatioMode.KeepAspectRatio)
            self._painter.drawImage(
                QRectF(_MARGIN + width - size.width(), top, size.width(), size.height()), logo
            )
            width -= size.width() + 12
        self._add_paragraph(subtitle, 9, _ACCENT, bold=True, space_after=2)
        height = self._measure_height(title, 20, width, bold=True)
        self._draw_wrapped_text(QRectF(_MARGIN, self._y, width, height), title, 20, _TEXT_COLOUR, bold=True)
        self._y = max(self._y + height, top + _LOGO_SIZE[1] if logo else 0) + 6
        self._draw_rule(self._y)
        width = self.width / max(len(entries), 2)
        height = max(self._measure_height(text, 9, width - 8) for _, text in entries)
        for index, (name, text) in enumerate(entries):
            left = _MARGIN + index * width
            self._draw_single_line(QRectF(left, self._y + 3, width, 11), name, 8, _MUTED)
            self._draw_wrapped_text(QRectF(left, self._y + 14, width - 8, height), text, 9, _TEXT_COLOUR)
        self._y += 14 + height + 10

    def add_heading(self, text: str, line_count: int) -> None:
        """Add a heading above about `line_count` lines.

        A short section, or a long one's start, is not split.
        """
        self._ensure_space(40 + _ROW_HEIGHT * (line_count if line_count <= _MAX_UNBROKEN_LINES else 6))
        if self._y > _MARGIN:
            self._y += 12
        self._add_paragraph(text, 12, _ACCENT, bold=True, space_after=5)

    def add_text(self, text: str) -> None:
        self._add_paragraph(text, 9, _TEXT_COLOUR)

    def add_lead(self, text: str) -> None:
        self._add_paragraph(text, 10, _TEXT_COLOUR, bold=True)

    def add_bullets(self, messages: Sequence[str]) -> None:
        self.add_facts([("•", message) for message in messages], name_width=12)
        self._y += 4

    def add_note(self, text: str) -> None:
        self._add_paragraph(text, 8, _MUTED)

    def add_metrics(self, metrics: Sequence[tuple[str, str]]) -> None:
        """Add a row of cards, each with a value above its name."""
        gap, height = 8, 46
        width = (self.width + gap) / len(metrics) - gap
        size = min(self._fit_font_size(value, 15, width - 16, bold=True) for _, value in metrics)
        self._ensure_space(height)
        for index, (name, value) in enumerate(metrics):
            card = QRectF(_MARGIN + index * (width + gap), self._y, width, height)
            self._painter.fillRect(card, _TINT)
            self._draw_single_line(card.adjusted(10, 6, -6, -18), value, size, _TEXT_COLOUR, bold=True)
            self._draw_single_line(card.adjusted(10, 28, -6, -5), name, 8, _MUTED)
        self._y += height + 10

    def add_facts(
        self, facts: Sequence[tuple[str, str]], left: float = 0, name_width: float = 112, size: int = 9
    ) -> None:
        """Add a two-column list of names and texts."""
        width = self.width - left - name_width
        for name, text in facts:
            height = self._measure_height(text, size, width)
            self._ensure_space(height)
            self._draw_wrapped_text(QRectF(_MARGIN + left, self._y, name_width, height), name, size, _MUTED)
            self._draw_wrapped_text(
                QRectF(_MARGIN + left + name_width, self._y, width, height), text, size, _TEXT_COLOUR
            )
            self._y += height + size - 5

    def add_card(
        self,
        title: str,
        facts: Sequence[tuple[str, str]],
        draw: Callable[[QPainter, float, float], None] | None,
    ) -> None:
        """Add `facts` below `title`, beside a small figure if `draw` is given."""
        width, height = _CARD_FIGURE if draw else (0, 2 * _ROW_HEIGHT)
        text_height = sum(self._measure_height(text, 8, self.width - width - 62) + 3 for _, text in facts)
        self._ensure_space(22 + max(height, min(text_height, _MAX_UNBROKEN_CARD_HEIGHT)))
        self._add_paragraph(title, 10, _TEXT_COLOUR, bold=True, space_after=3)
        top, page = self._y, self._page_number
        if draw is not None:
            with self.add_figure(height, width) as painter:
                draw(painter, width, height)
        self._y = top
        self.add_facts(facts, left=width + 10 if draw else 0, name_width=52, size=8)
        if page == self._page_number:
            self._y = max(self._y, top + height)
        self._y += 8

    def add_bars(self, bars: Sequence[tuple[str, int]]) -> None:
        indent, longest = 112, max(value for _, value in bars) or 1
        self._ensure_space(len(bars) * _ROW_HEIGHT)
        for name, value in bars:
            bar = QRectF(_MARGIN + indent, self._y + 2.5, (self.width - indent - 50) * value / longest, 10)
            self._painter.fillRect(bar, _ACCENT)
            self._draw_single_line(QRectF(_MARGIN, self._y, indent, _ROW_HEIGHT), name, 9, _MUTED)
            self._draw_single_line(
                QRectF(bar.right() + 5, self._y, 60, _ROW_HEIGHT), f"{value:,}", 9, _TEXT_COLOUR
            )
            self._y += _ROW_HEIGHT
        self._y += 6

    def add_table(self, table: ReportTable, widths: list[float] | None = None) -> None:
        """Add `table`, and repeat its header on each page."""
        widths = widths or self._compute_column_widths(table)
        header_height = max(_ROW_HEIGHT, self._measure_row(table.header, widths, bold=True))
        self._y += 2
        self._ensure_space(3 * _ROW_HEIGHT)
        self._draw_row(table, table.header, widths, header_height, highlighted=True)
        for number, row in enumerate(table.rows, 1):
            height = self._measure_row(row, widths)
            if self._ensure_space(height):
                self._draw_row(table, table.header, widths, header_height, highlighted=True)
            self._draw_row(
                table, row, widths, height, highlighted=table.has_total and number == len(table.rows)
            )
        self._y += 8

    def add_images(self, images: Sequence[QImage], left: float, width: float, height: float) -> None:
        """Add `images` side by side in columns of `width`, indented by `left`."""
        self._ensure_space(height)
        self._painter.setPen(QPen(_RULE, 0.75))
        for index, image in enumerate(images):
            frame = QRectF(_MARGIN + left + index * width, self._y, width - _CELL_PADDING, height)
            self._painter.drawImage(frame, image)
            self._painter.drawRect(frame)
        self._y += height + 4

    @contextmanager
    def add_figure(self, height: float, width: float = 0) -> Iterator[QPainter]:
        """Yield the painter for a framed figure, full width by default, with the origin at its top left."""
        self._ensure_space(height)
        frame = QRectF(_MARGIN, self._y, width or self.width, height)
        self._set_font(9, False, _TEXT_COLOUR)
        self._painter.save()
        self._painter.setClipRect(frame)
        self._painter.translate(frame.topLeft())
        yield self._painter
        self._painter.restore()
        self._painter.setPen(QPen(_RULE, 0.75))
        self._painter.drawRect(frame)
        self._y += height + 6

    def _ensure_space(self, height: float) -> bool:
        """Start a new page unless `height` fits, and return whether a page was started."""
        if height <= self.remaining_height or self._y == _MARGIN:
            return False
        self._writer.newPage()
        self._y, self._page_number = _MARGIN, self._page_number + 1
        self._paint_footer()
        return True

    def _paint_footer(self) -> None:
        strip = QRectF(_MARGIN, self._bottom + 14, self.width, 18)
        self._draw_rule(strip.top())
        self._draw_single_line(strip.adjusted(0, 0, -60, 0), self._footer, 8, _MUTED)
        self._draw_single_line(strip, f"Page {self._page_number}", 8, _MUTED, align=_RIGHT)

    def _compute_column_widths(self, table: ReportTable) -> list[float]:
        """Distribute the page width. If it is too small, wrap at words, and only then within words."""
        widths, narrowest = (
            self._measure_columns(table, str.splitlines),
            self._measure_columns(table, str.split),
        )
        if sum(narrowest) <= self.width < sum(widths):
            fraction = (self.width - sum(narrowest)) / (sum(widths) - sum(narrowest))
            return [low + fraction * (high - low) for low, high in zip(narrowest, widths, strict=True)]
        if sum(widths) > self.width:
            widths = narrowest
        while sum(widths) > self.width:
            widths[widths.index(max(widths))] *= 0.95
        return [width + (self.width - sum(widths)) / len(widths) for width in widths]

    def _measure_columns(self, table: ReportTable, split: Callable[[str], list[str]]) -> list[float]:
        """Return each column's width for its header and for the longest `split` piece of its cells."""
        head, body = self._metrics(8, True), self._metrics(8, table.has_total)
        widths = []
        for header, *cells in zip(table.header, *table.rows, strict=True):
            pieces = (body.horizontalAdvance(piece) for cell in cells for piece in split(cell))
            widths.append(max([head.horizontalAdvance(header), *pieces]) + 2 * _CELL_PADDING + 1)
        return widths

    def _measure_row(self, row: Sequence[str], widths: Sequence[float], bold: bool = False) -> float:
        cells = zip(row, widths, strict=True)
        return 5 + max(
            self._measure_height(cell, 8, width - 2 * _CELL_PADDING, bold) for cell, width in cells
        )

    def _draw_row(
        self,
        table: ReportTable,
        row: Sequence[str],
        widths: list[float],
        height: float,
        highlighted: bool = False,
    ) -> None:
        left = _MARGIN
        if highlighted:
            self._painter.fillRect(QRectF(left, self._y, self.width, height), _TINT)
        for column, (cell, width) in enumerate(zip(row, widths, strict=True)):
            box = QRectF(left + _CELL_PADDING, self._y + 2.5, width - 2 * _CELL_PADDING, height)
            self._draw_wrapped_text(
                box, cell, 8, _TEXT_COLOUR, highlighted, _LEFT if column < table.text_columns else _RIGHT
            )
            left += width
        self._y += height
        self._draw_rule(self._y)

    def _draw_rule(self, y: float) -> None:
        self._painter.setPen(QPen(_RULE, 0.5))
        self._painter.drawLine(QLineF(_MARGIN, y, _MARGIN + self.width, y))

    def _add_paragraph(
        self, text: str, size: int, colour: QColor, bold: bool = False, space_after: float = 6
    ) -> None:
        height = self._measure_height(text, size, self.width, bold)
        self._ensure_space(height)
        self._draw_wrapped_text(QRectF(_MARGIN, self._y, self.width, height), text, size, colour, bold)
        self._y += height + space_after

    def _measure_height(self, text: str, size: int, width: float, bold: bool = False) -> float:
        metrics = self._metrics(size, bold)
        if text.isprintable() and metrics.horizontalAdvance(text) <= width:
            return metrics.height()
        return metrics.boundingRect(
            QRectF(0, 0, width, 0), _get_wrap_flag(metrics, text, width), text
        ).height()

    def _draw_wrapped_text(
        self, box: QRectF, text: str, size: int, colour: QColor, bold: bool = False, align: int = _LEFT
    ) -> None:
        flags = align | _get_wrap_flag(self._metrics(size, bold), text, box.width())
        self._set_font(size, bold, colour)
        self._painter.drawText(box, flags | Qt.TextFlag.TextDontClip.value, strip_bidi_controls(text))

    def _draw_single_line(
        self, box: QRectF, text: str, size: int, colour: QColor, bold: bool = False, align: int = 0
    ) -> None:
        """Draw one line in `box`. Text that is too long is shrunk, and then elided."""
        size = self._fit_font_size(text, size, box.width(), bold)
        text = self._metrics(size, bold).elidedText(text, Qt.TextElideMode.ElideRight, box.width())
        self._set_font(size, bold, colour)
        self._painter.drawText(box, align | Qt.AlignmentFlag.AlignVCenter.value, strip_bidi_controls(text))

    def _fit_font_size(self, text: str, largest: int, width: float, bold: bool) -> int:
        size = largest
        while size > 8 and self._metrics(size, bold).horizontalAdvance(text) > width:
            size -= 1
        return size

    def _set_font(self, size: int, bold: bool, colour: QColor) -> None:
        self._painter.setFont(get_print_font(size, bold))
        self._painter.setPen(colour)


def _get_wrap_flag(metrics: QFontMetricsF, text: str, width: float) -> int:
    """Return the flag that wraps at words, or anywhere if one word, such as a long id, exceeds `width`."""
    fits = all(metrics.horizontalAdvance(word) <= width for word in text.split())
    return (Qt.TextFlag.TextWordWrap if fits else Qt.TextFlag.TextWrapAnywhere).value
