"""A plot of points, one of which is chosen by a click or with the slider under it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, Qt, Signal
from PySide6.QtWidgets import QSlider, QWidget

from designer.ui.widgets.controls import create_column, set_accessible_name
from designer.ui.widgets.plots import apply_plot_theme, create_static_plot
from designer.ui.widgets.theme import get_current_theme


class PointPlot(QWidget):
    """A step plot of achievable values. With `chords`, a dashed line bounds the values between points.

    The steps also pass through `leading_points`, which cannot be selected.
    """

    picked = Signal(int)

    def __init__(
        self,
        x: Sequence[float],
        y: Sequence[float],
        titles: tuple[str, str],
        name: str,
        *,
        chords: bool = False,
        leading_points: Sequence[tuple[float, float]] = (),
    ) -> None:
        super().__init__()
        self._points, self._titles = np.column_stack([x, y]), titles
        self.plot = create_static_plot()
        self.plot.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.plot.setCursor(Qt.CursorShape.PointingHandCursor)
        self.plot.setRange(xRange=(0, max(x) or 1), yRange=(0, max(y) or 1), padding=0.07)
        self._chords = self.plot.plot([0, *x], [0, *y], antialias=True)
        self._chords.setVisible(chords)
        corners = np.repeat([(0, 0), *leading_points, *self._points], 2, axis=0)
        self.steps = self.plot.plot(corners[1:, 0], corners[:-1, 1], antialias=True)
        self._dots, self._highlight = pg.ScatterPlotItem(x, y, size=6), pg.ScatterPlotItem(size=13)
        self.plot.addItem(self._dots)
        self.plot.addItem(self._highlight)
        self.slider = set_accessible_name(QSlider(Qt.Orientation.Horizontal), name)
        self.slider.setMaximum(len(x) - 1)
        self.slider.setPageStep(max(1, len(x) // 10))
        self.slider.valueChanged.connect(self._update_highlight)
        self.slider.valueChanged.connect(self.picked)
        self.plot.scene().sigMouseClicked.connect(self._on_click)
        create_column(self, self.plot, self.slider, gap=0).setStretch(0, 1)
        self._apply_theme()

    def get_scene_position(self, index: int) -> Any:
        """Return the position of point `index` in the plot's scene coordinates."""
        return self.plot.getViewBox().mapViewToScene(pg.Point(*self._points[index]))

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            self._apply_theme()

    def _apply_theme(self) -> None:
        theme = get_current_theme()
        apply_plot_theme(self.plot, *self._titles)
        self._chords.setPen(pg.mkPen(theme.muted, style=Qt.PenStyle.DashLine))
        self.steps.setPen(pg.mkPen(theme.sink, width=2))
        self._dots.setPen(None)
        self._dots.setBrush(theme.sink)
        self._update_highlight()

    def _update_highlight(self) -> None:
        ring = pg.mkPen(get_current_theme().proposal, width=2.5)
        self._highlight.setData(pos=self._points[[self.slider.value()]], pen=ring, brush=None)

    def _on_click(self, click: Any) -> None:
        distances = [
            (self.get_scene_position(index) - click.scenePos()).manhattanLength()
            for index in range(len(self._points))
        ]
        nearest = int(np.argmin(distances))
        if nearest == self.slider.value():
            self.picked.emit(nearest)
        self.slider.setValue(nearest)
