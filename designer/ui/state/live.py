"""Live robustness: recompute the persistence and the critical cut after each edit."""

import time

from PySide6.QtCore import QObject, Signal

import solver
from designer.analysis.phases import add_phases
from designer.model.edits import is_same_problem
from designer.planning import selection
from designer.planning.result import PlanResult
from designer.ui.state.document import Document
from designer.ui.state.notice import SolverNotice
from designer.ui.state.overlay import ResultOverlay
from designer.ui.state.worker import JobContext, Worker

# With more sensors, the service areas wait for the end of a drag, since new colours cost a full redraw.
_MAX_LIVE_AREA_SENSORS = 250
# After an edit of a large design, the analysis waits for the repaint. Sharing the GIL would double its time.
_LARGE_DESIGN_SENSORS, _REPAINT_DELAY_SECONDS = 5_000, 0.1


class LiveRobustness(QObject):
    """Also loads the solver in the background, which at the very first start means compiling it."""

    changed = Signal()

    def __init__(self, document: Document, parent: QObject) -> None:
        super().__init__(parent)
        self.document = document
        self.worker = Worker(self)
        self._compile_worker, self.notice = Worker(self), SolverNotice(self)
        self.notice.changed.connect(self.changed)
        self.error: ValueError | None = None
        self._requested_design = document.design
        self._memory = solver.FlowMemory()
        document.changed.connect(self._on_design_changed)

    def set_enabled(self, enabled: bool) -> None:
        self.document.live = enabled
        self._on_design_changed()
        self.changed.emit()

    def warm_up(self) -> None:
        self._compile_worker.submit(lambda task: solver.warm_up(stop=task.stop), lambda _: None)

    def _on_design_changed(self) -> None:
        document, self.error = self.document, None
        has_network = document.link_set is not None and document.design.sensors.enabled.any()
        if not document.live or not has_network or self._is_up_to_date():
            self.worker.cancel()
        elif document.previewing:
            # During a drag, let each job finish, since restarting at every move would never show a result.
            if not self.worker.busy:
                self._submit_analysis()
        elif not self.worker.busy or not is_same_problem(self._requested_design, document.design):
            self._submit_analysis()

    def _is_up_to_date(self) -> bool:
        document = self.document
        return document.current_result is not None and (document.previewing or not document.areas_are_stale)

    def _submit_analysis(self) -> None:
        design, link_set = self.document.design, self.document.link_set
        self._requested_design, is_previewing = design, self.document.previewing
        wait_for_repaint = len(design.sensors) > _LARGE_DESIGN_SENSORS and not self.document.previewing

        reuse_areas = self.document.previewing and len(design.sensors) > _MAX_LIVE_AREA_SENSORS
        areas = self.document.overlay.areas if reuse_areas else None

        def run_analysis(task: JobContext) -> tuple[PlanResult, ResultOverlay]:
            if wait_for_repaint:
                time.sleep(_REPAINT_DELAY_SECONDS)
            result = selection.evaluate_design(design, link_set=link_set, memory=self._memory, stop=task.stop)
            result = result if is_previewing else add_phases(result, task.stop)
            return result, ResultOverlay.from_result(result, design, areas)

        self.worker.submit(run_analysis, lambda response: self._on_result(*response), on_error=self._on_error)

    def _on_result(self, result: PlanResult, overlay: ResultOverlay) -> None:
        document = self.document
        is_relevant = document.is_tracking_drag or is_same_problem(result.design, document.design)
        if is_relevant and not self._is_up_to_date():
            document.show_result(result, overlay)
        self._on_design_changed()

    def _on_error(self, error: ValueError) -> None:
        self.error = error
        self.changed.emit()
