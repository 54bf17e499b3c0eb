"""Plot a run's incumbent cost and lower bound over time."""

import pyqtgraph as pg
from PySide6.QtCore import QElapsedTimer, Qt, QTimer, Signal
from PySide6.QtWidgets import QStackedWidget

from designer.ui.state.runs import RunController
from designer.ui.widgets.controls import create_label
from designer.ui.widgets.plots import apply_plot_theme, create_static_plot
from designer.ui.widgets.theme import get_current_theme
from solver import Plan, Progress

# Redrawing more often would take the processor from the solver.
_REDRAW_MS = 350
# The plot's tab comes to the front only after this many redraws, so a short run leaves the tabs alone.
_LONG_RUN_TICKS = 2


class ProgressPlot(QStackedWidget):
    """`history` has the seconds, the cost and the lower bound at each improvement."""

    long_run_detected = Signal()

    def __init__(self, runs: RunController) -> None:
        super().__init__()
        self.setAccessibleName("Progress of the run")
        self.history: list[tuple[float, float, float]] = []
        empty = create_label(
            "Select sinks (F6) plots its best plan and its lower bound here, as they improve.", "hint"
        )
        empty.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.plot = create_static_plot()
        for side in ("bottom", "left"):
            self.plot.getAxis(side).setStyle(maxTickLevel=0)
        self._legend = self.plot.addLegend(offset=(-10, 1), colCount=2)
        self._cost, self._bound = (
            self.plot.plot(name=name, stepMode="right", antialias=True)
            for name in ("Best plan", "Lower bound")
        )
        self._latest = pg.ScatterPlotItem(size=7, pen=None)
        self.plot.addItem(self._latest)
        self.addWidget(empty)
        self.addWidget(self.plot)
        self._ticks, self._since_last_sample = 0, QElapsedTimer()
        self._redraw = QTimer(self, interval=_REDRAW_MS)
        self._redraw.timeout.connect(self._on_tick)
        runs.selecting.connect(self._on_run_started)
        runs.progressed.connect(self._add_sample)
        runs.selected.connect(self._on_run_finished)
        runs.worker.busy_changed.connect(self._redraw.stop)
        runs.document.opened.connect(self._clear_history)

    def apply_theme(self) -> None:
        theme = get_current_theme()
        apply_plot_theme(self.plot, "Seconds", "Cost")
        for _, text in self._legend.items:
            text.setText(text.text, color=theme.text)
        self._cost.setPen(pg.mkPen(theme.sink, width=2))
        self._bound.setPen(pg.mkPen(theme.cut, width=2, style=Qt.PenStyle.DashLine))
        self._draw_plot()

    def _clear_history(self) -> None:
        self.history = []
        self._draw_plot()

    def _on_run_started(self) -> None:
        self._clear_history()
        self._ticks = 0
        self._redraw.start()

    def _add_sample(self, sample: Progress | Plan) -> None:
        if sample.cost is not None and sample.lower_bound is not None:
            self.history.append((sample.seconds, float(sample.cost), float(sample.lower_bound)))
            self._since_last_sample.start()

    def _on_run_finished(self, plan: Plan) -> None:
        self._add_sample(plan)
        self._draw_plot()

    def _on_tick(self) -> None:
        self._ticks += 1
        if self._ticks == _LONG_RUN_TICKS:
            self.long_run_detected.emit()
        self._draw_plot(self._since_last_sample.elapsed() / 1000 if self.history else 0)

    def _draw_plot(self, extra_seconds: float = 0) -> None:
        self.setCurrentIndex(1 if self.history else 0)
        if not self.history:
            return
        now = (self.history[-1][0] + extra_seconds, *self.history[-1][1:])
        seconds, costs, bounds = (list(column) for column in zip(*self.history, now, strict=True))
        self._cost.setData(seconds, costs)
        self._bound.setData(seconds, bounds)
        theme = get_current_theme()
        self._latest.setData([seconds[-1]] * 2, [bounds[-1], costs[-1]], brush=[theme.cut, theme.sink])
        # The first plans can cost far more than the last, and would flatten the rest of the plot.
        padding = max(1.5 * (costs[-1] - bounds[-1]), 0.15 * costs[-1]) or 1
        top, bottom = costs[-1] + padding, max(0, bounds[-1] - padding)
        self.plot.setRange(xRange=(0, seconds[-1]), yRange=(bottom, top), padding=0.03)
