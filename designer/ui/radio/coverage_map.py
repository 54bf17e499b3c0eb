"""The coverage map of the whole plan, on the canvas and as a GeoTIFF."""

from designer.analysis.coverage import CoverageMap, compute_coverage_map
from designer.model.edits import is_same_problem
from designer.planning.areas import ServiceAreas
from designer.ui.canvas.viewport import Viewport
from designer.ui.drawing.layers.radio import CoverageMapLayer, render_coverage
from designer.ui.printing.exporter import Exporter
from designer.ui.state.worker import JobContext, Worker
from designer.ui.widgets.controls import create_action, format_error
from designer.ui.widgets.dialogs import Dialogs


class CanvasCoverageLayer(CoverageMapLayer):
    """Computes the coverage map on a worker for each new result. It is hidden during a drag."""

    def __init__(self, canvas: Viewport, exporter: Exporter, dialogs: Dialogs) -> None:
        super().__init__(canvas.document)
        self._canvas, self._document, self._exporter, self._dialogs = (
            canvas,
            canvas.document,
            exporter,
            dialogs,
        )
        self.worker = Worker(canvas)
        self._request_key: ServiceAreas | None = None
        self.show_action = create_action(canvas, "Show the &coverage map", self._on_toggled, "Shift+C")
        self.show_action.setCheckable(True)
        self.show_action.setStatusTip(
            "The margin that a sensor would have at each place, past walls and hills"
        )
        self.export_action = create_action(canvas, "E&xport the coverage map…", self._export_map)
        self.export_action.setEnabled(False)
        self._document.changed.connect(self._on_design_changed)
        self._document.result_changed.connect(self._on_design_changed)

    def _on_toggled(self) -> None:
        if self.show_action.isChecked() and self._document.areas is None:
            self._dialogs.show_status("The coverage map will show once there are sinks and a result.")
        self._on_design_changed()

    def _on_design_changed(self) -> None:
        document, areas = self._document, self._document.areas
        is_enabled = self.show_action.isChecked() and not document.previewing
        if not (is_enabled and areas is not None and is_same_problem(areas.design, document.design)):
            areas = None
        if areas is self._request_key:
            return
        self._request_key, projection = areas, document.projection
        self.worker.cancel()
        self._on_result(None)
        if areas is None:
            return

        def run_job(task: JobContext) -> CoverageMap:
            result = compute_coverage_map(areas, stop=task.stop)
            render_coverage(result, projection)  # It is cached now, so that painting need not wait for it.
            return result

        self.worker.submit(run_job, self._on_result, on_error=self._show_error)

    def _on_result(self, result: CoverageMap | None) -> None:
        self.coverage = result
        self.export_action.setEnabled(result is not None)
        self._canvas.update()

    def _show_error(self, error: ValueError) -> None:
        self.show_action.setChecked(False)
        self._request_key = None
        self._dialogs.show_error(format_error(error), "Coverage map")

    def _export_map(self) -> None:
        if self.coverage is not None:
            self._exporter.export_file(
                "Export the coverage map", {"GeoTIFF": ".tif"}, "coverage", self.coverage.write
            )
