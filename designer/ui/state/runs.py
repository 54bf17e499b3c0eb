"""User-started runs: one at a time, each on the design as it was at the start."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from PySide6.QtCore import QObject, Signal

from designer.analysis.phases import add_phases, select_phased_plan
from designer.model.design import Design
from designer.model.edits import is_same_problem
from designer.model.errors import InputError
from designer.model.quantities import format_count
from designer.planning import selection
from designer.planning.baseline import add_baseline
from designer.planning.proposed_sites import propose_sites
from designer.planning.result import PlanResult
from designer.report.bill import format_left_out
from designer.ui.state.document import Document
from designer.ui.state.overlay import warm_result_caches
from designer.ui.state.worker import JobContext, Worker


@dataclass(frozen=True)
class RunOptions:
    method: str = "auto"
    time_limit: float = 30
    keep_sinks: bool = False


class RunController(QObject):
    """`get_input_error` returns the error of a typed value that has not been applied to the design."""

    started = Signal(str)
    selecting = Signal()
    progressed = Signal(object)
    selected = Signal(object)
    status_message = Signal(str)
    rejected = Signal(object)

    def __init__(self, document: Document, parent: QObject, get_input_error: Callable[[], str]) -> None:
        super().__init__(parent)
        self.document, self._get_input_error = document, get_input_error
        self.worker = Worker(self)
        # Computes the cost that α adds, while the plan is already displayed.
        self.baseline_worker = Worker(self)
        self.options = RunOptions()
        self._requested_design = document.design
        document.changed.connect(self._cancel_if_outdated)
        document.opened.connect(self.worker.cancel)
        document.opened.connect(self.baseline_worker.cancel)

    def start_job[Value](
        self,
        title: str,
        job: Callable[[JobContext], Value],
        on_done: Callable[[Value], object],
        on_progress: Callable[[Any], object] | None = None,
    ) -> None:
        """Run `job` with a progress bar and Stop. It is cancelled if the design changes meanwhile."""
        self._requested_design = self.document.design
        self.worker.submit(job, on_done, on_progress, self.rejected.emit)
        self.started.emit(title)

    def compute_robustness(self) -> None:
        if self.check_ready():
            design, link_set = self.document.design, self.document.link_set
            previous = self.document.current_result

            def run_analysis(task: JobContext) -> PlanResult:
                result = selection.evaluate_design(design, link_set=link_set, stop=task.stop)
                if previous is not None and previous.weakest is not None:
                    # These are still the sinks that were selected, so what was proven of their cost stands.
                    result = replace(
                        result,
                        plan=previous.plan,
                        previous_sinks=previous.previous_sinks,
                        baseline=previous.baseline,
                    )
                return warm_result_caches(add_phases(result, task.stop))

            self.start_job("Computing robustness", run_analysis, self._show_robustness)

    def select_sinks(self) -> None:
        if not self.check_ready():
            return
        design, link_set, options = self.document.design, self.document.link_set, self.options

        def run_selection(task: JobContext) -> PlanResult:
            search = {**vars(options), "progress": task.progress, "stop": task.stop}
            return warm_result_caches(select_phased_plan(design, link_set=link_set, **search))

        def apply_plan(result: PlanResult) -> None:
            self.document.apply_result("Select sinks", result)
            self.selected.emit(result.plan)
            if design.requirement.alpha and result.weakest:
                self._find_baseline(design, result, options)

        self.baseline_worker.cancel()
        self.start_job("Selecting sinks", run_selection, apply_plan, self.progressed.emit)
        self.selecting.emit()

    def propose_sites(self) -> None:
        design = self.document.committed

        def on_result(proposed: tuple[Design, int]) -> None:
            self.document.edit("Propose sites", replace(self.document.committed, sensors=proposed[0].sensors))
            self.status_message.emit(
                f"Proposed {format_count(proposed[1], 'site')}. Move or delete any, and press F6 for a plan."
            )

        self.start_job("Proposing sites", lambda task: propose_sites(design, task.stop), on_result)

    def update_left_out(self) -> None:
        """Mark as left out exactly those sensors that the current devices cannot protect."""
        design = self.document.committed

        def on_result(marked: Design) -> None:
            self.document.edit(
                "Update who is left out", replace(self.document.committed, sensors=marked.sensors)
            )
            self.status_message.emit(format_left_out(marked) or "Nobody needs to be left out.")

        if self.check_ready():
            self.start_job(
                "Finding who is left out", lambda _: selection.leave_out_unprotected(design), on_result
            )

    def check_ready(self) -> bool:
        """Return whether there is a network to run on. If not, report the reason to the user."""
        if not self.document.design.sensors.enabled.any():
            self.rejected.emit(InputError("there are no sensors to work with: add some, or open a layout"))
        elif self.document.error is not None:
            self.rejected.emit(self.document.error)
        elif error_message := self._get_input_error():
            self.status_message.emit(error_message)
        else:
            return not self.document.previewing
        return False

    def _show_robustness(self, result: PlanResult) -> None:
        self.document.show_result(result)
        self.status_message.emit("Robustness is up to date.")

    def _find_baseline(self, design: Design, result: PlanResult, options: RunOptions) -> None:
        def compute_baseline(task: JobContext) -> PlanResult:
            # One thread leaves the other cores to the window.
            return warm_result_caches(
                add_baseline(
                    design,
                    result,
                    time_limit=options.time_limit,
                    keep_sinks=options.keep_sinks,
                    threads=1,
                    stop=task.stop,
                )
            )

        # The baseline is optional, so its errors are not reported.
        self.baseline_worker.submit(compute_baseline, self.document.update_result, on_error=lambda _: None)

    def _cancel_if_outdated(self) -> None:
        if self.baseline_worker.busy and self.document.current_result is None:
            self.baseline_worker.cancel()
        if self.worker.busy and not is_same_problem(self._requested_design, self.document.design):
            self.worker.cancel()
            self.status_message.emit("The design changed, so the run was dropped.")
