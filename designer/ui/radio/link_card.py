"""Explain the link budget of the selected link, or of the two selected sensors."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPolygonF
from PySide6.QtWidgets import QCheckBox, QWidget

from designer.analysis.link import LinkResult, analyze_link
from designer.model.design import Floats
from designer.model.errors import InputError
from designer.radio.propagation.terrain import TerrainProfile
from designer.ui.drawing.legend import format_length, set_small_font
from designer.ui.drawing.paint import create_pen
from designer.ui.radio.range_layer import RangeLayer
from designer.ui.state.document import Document
from designer.ui.widgets.controls import (
    create_column,
    create_label,
    create_link_button,
    create_row,
    format_error,
    set_accessible_name,
)
from designer.ui.widgets.theme import get_current_theme, with_opacity

_Align = Qt.AlignmentFlag


class LinkCard(QWidget):
    """With one sensor selected, shows only the toggle for shading its range."""

    def __init__(self, document: Document, coverage: RangeLayer) -> None:
        super().__init__()
        self._document, self._coverage, self._is_reversed = document, coverage, False
        self.explanation: LinkResult | None = None
        self.summary_label, self.plot = create_label(), ProfilePlot()
        self.names, self.values = create_label(role="hint"), create_label()
        self.values.setAlignment(_Align.AlignRight)
        self.names.setAlignment(_Align.AlignLeft)
        for part in (self.names, self.values):
            part.setWordWrap(False)
        self.reverse_button = create_link_button(
            "The other way", "Show the budget from the second sensor to the first"
        )
        self.reverse_button.clicked.connect(self._reverse_direction)
        self.shade = QCheckBox("Shade what it reaches")
        self.shade.toggled.connect(coverage.action.setChecked)
        coverage.action.toggled.connect(self.shade.setChecked)
        create_column(
            self,
            self.summary_label,
            self.plot,
            create_row(self.names, self.values),
            self.reverse_button,
            self.shade,
            gap=4,
        )
        document.changed.connect(self._update_widgets)
        document.selection_changed.connect(self._reset_state)
        self._update_widgets()

    def _reset_state(self) -> None:
        self._is_reversed = False
        self._update_widgets()

    def _reverse_direction(self) -> None:
        self._is_reversed = not self._is_reversed
        self._update_widgets()

    def _update_widgets(self) -> None:
        document, summary = self._document, ""
        if document.previewing:
            return
        design, link_set, self.explanation = document.design, document.link_set, None
        endpoints = list(document.selected_link or design.sensors.id[document.selection[:3]])
        if len(endpoints) == 2 and link_set is not None:
            source, target = endpoints[::-1] if self._is_reversed else endpoints
            try:
                self.explanation = analyze_link(design, source, target, link_set)
                summary = self.explanation.summary
            except InputError as error:
                summary = format_error(error)
        lines = self.explanation.list_budget_lines() if self.explanation else []
        self.summary_label.setText(summary)
        for part, texts in zip((self.names, self.values), zip(*lines, strict=True), strict=False):
            part.setText("\n".join(texts))
        self.plot.show_profile(self.explanation.profile if self.explanation else None)
        visibility = {
            self.summary_label: summary,
            self.names: lines,
            self.values: lines,
            self.reverse_button: lines and link_set is not None and link_set.directed,
            self.shade: self._coverage.row is not None,
        }
        for widget, visible in visibility.items():
            widget.setVisible(bool(visible))
        self.setVisible(any(visibility.values()))


class ProfilePlot(QWidget):
    """The ground profile from the sender on the left, with the line of sight and the first Fresnel zone."""

    def __init__(self) -> None:
        super().__init__()
        set_accessible_name(
            self, "Ground profile", "The ground, the line of sight and its first Fresnel zone"
        )
        self.profile: TerrainProfile | None = None
        self.setFixedHeight(8 * self.fontMetrics().height())

    def show_profile(self, profile: TerrainProfile | None) -> None:
        self.profile = profile
        self.setVisible(profile is not None)
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.profile is None:
            return
        (metres, ground, sight, fresnel), theme = self.profile, get_current_theme()
        low, high = (
            min(np.nanmin(ground), (sight - fresnel).min()),
            max(np.nanmax(ground), (sight + fresnel).max()),
        )
        box = QRectF(self.rect()).adjusted(4, 16, -4, -16)
        x = box.left() + box.width() * metres / (metres[-1] or 1)

        def to_pixels(heights: Floats, selection: slice = slice(None)) -> list[QPointF]:
            y = box.bottom() - 4 - (box.height() - 4) * (heights - low) / (high - low or 1)
            return list(map(QPointF, x[selection], y[selection], strict=True))

        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(with_opacity(theme.muted, 0.45))
            edges = np.flatnonzero(np.diff(np.isnan(ground), prepend=True, append=True))
            for start, stop in edges.reshape(-1, 2):  # A void stays a gap.
                top = to_pixels(ground, slice(start, stop))
                base_points = [QPointF(corner.x(), box.bottom()) for corner in (top[-1], top[0])]
                painter.drawPolygon(QPolygonF([*top, *base_points]))
            painter.setBrush(with_opacity(theme.accent, 0.22))
            painter.drawPolygon(QPolygonF([*to_pixels(sight + fresnel), *to_pixels(sight - fresnel)[::-1]]))
            line, base_points = to_pixels(sight), to_pixels(ground)
            painter.setPen(create_pen(theme.bad if (ground > sight).any() else theme.accent, 1.5))
            painter.drawLine(line[0], line[-1])
            painter.setPen(create_pen(theme.text, 2))
            for end in (0, -1):
                painter.drawLine(line[end], base_points[end])
            set_small_font(painter)
            painter.setPen(QColor(theme.muted))
            painter.drawText(
                self.rect(), _Align.AlignTop | _Align.AlignHCenter, "Line of sight and Fresnel zone"
            )
            texts = {
                _Align.AlignLeft: f"{ground[0]:,.0f} m",
                _Align.AlignHCenter: f"← {format_length(float(f'{metres[-1]:.3g}'))} →",
                _Align.AlignRight: f"{ground[-1]:,.0f} m",
            }
            for side, text in texts.items():
                painter.drawText(self.rect(), _Align.AlignBottom | side, text)
