"""Draw the incumbent plan on the canvas while Select sinks runs."""

from PySide6.QtCore import QTimer
from PySide6.QtGui import QPainter

from designer.model.edits import find_rows
from designer.ui.canvas.canvas import Canvas
from designer.ui.drawing.layer import Layer, LegendEntry
from designer.ui.drawing.paint import compute_marker_radius, draw_markers
from designer.ui.drawing.view import View
from designer.ui.state.runs import RunController
from solver import Progress

# Redrawing more often would show more plans, but slow the solver.
_REDRAW_MS = 500


class BestPlanLayer(Layer):
    z = 22

    def __init__(self, canvas: Canvas, runs: RunController) -> None:
        self._canvas = canvas
        self._best: Progress | None = None
        # Repainting for each better plan would take the processor from the solver.
        self._redraw = QTimer(canvas, singleShot=True, interval=_REDRAW_MS)
        self._redraw.timeout.connect(canvas.update)
        runs.progressed.connect(self._on_progress)
        runs.worker.busy_changed.connect(self._clear_plan)

    def paint(self, painter: QPainter, view: View) -> None:
        if self._best is not None:
            document = self._canvas.document
            screen = view.to_marker_pixels(document.scene.positions)
            sinks = screen[find_rows(document.design, map(str, self._best.sinks))]
            radius = max(1.5 * compute_marker_radius(view, screen) + 1, 5)
            repeaters = [str(device.key) for device in self._best.devices if device.role == "repeater"]
            draw_markers(
                painter,
                view,
                screen[find_rows(document.design, repeaters)],
                "hexagon",
                view.theme.proposal,
                0.8 * radius,
            )
            draw_markers(painter, view, sinks, "diamond", view.theme.proposal, radius)

    def get_legend_entries(self, view: View) -> list[LegendEntry]:
        return [] if self._best is None else [LegendEntry("Best plan so far", "diamond", view.theme.proposal)]

    def _on_progress(self, progress: Progress) -> None:
        if not self._redraw.isActive() and (self._best is None or progress.cost != self._best.cost):
            self._redraw.start()
        self._best = progress

    def _clear_plan(self) -> None:
        if self._best is not None:
            self._best = None
            self._canvas.update()
