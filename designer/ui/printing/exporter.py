"""Export the plan, as data or as a picture."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from threading import Event

from PySide6.QtCore import QObject

from designer import io
from designer.analysis.phases import add_phases
from designer.analysis.scenarios import ScenarioComparison
from designer.model.design import Design
from designer.model.errors import collect_warnings
from designer.planning import selection
from designer.planning.result import PlanResult
from designer.report import export
from designer.ui.printing.report_dialog import ReportDialog
from designer.ui.printing.site_map import MapStyle
from designer.ui.printing.writing import export_comparison, write_picture
from designer.ui.state.overlay import warm_result_caches
from designer.ui.state.runs import RunController
from designer.ui.state.worker import Worker
from designer.ui.widgets.dialogs import Dialogs
from designer.ui.widgets.inputs import open_dialog
from solver.control import Stop, Stopped

_REPORT = {"PDF report": ".pdf"}
_PICTURES = {**_REPORT, "PNG picture": ".png", "SVG picture": ".svg"}


class Exporter(QObject):
    """`get_style` returns the canvas's current style, so that exported pictures match it."""

    def __init__(
        self, runs: RunController, dialogs: Dialogs, get_style: Callable[[], MapStyle] = MapStyle
    ) -> None:
        super().__init__(runs)
        self._runs, self._dialogs, self.get_style = runs, dialogs, get_style
        self.worker, self._preview_worker = Worker(self), Worker(self)
        # Closing the window stops every worker, but must let a file be finished. So only Esc sets this.
        self._cancelled = Event()

    def cancel(self) -> None:
        """Stop the analysis and proof that an export is waiting for. The output file stays unchanged."""
        self._cancelled.set()

    def is_cancelled(self) -> bool:
        return self._cancelled.is_set()

    def export_plan(self) -> None:
        self._export_plan_as("Export plan", get_plan_file_types())

    def export_report(self) -> None:
        self._export_plan_as("Export report", _REPORT)

    def export_comparison(self, comparison: ScenarioComparison) -> None:
        file_types = {**_REPORT, "Excel workbook": ".xlsx", "CSV table": ".csv"}
        self.export_file(
            "Export comparison",
            file_types,
            comparison.topic,
            lambda path: export_comparison(path, comparison),
        )

    def set_up_report(self) -> None:
        document = self._runs.document
        document.cancel_gesture()
        if not self._runs.check_ready():
            return
        result = document.current_result
        assessed = result if result and result.weakest else None
        dialog = ReportDialog(
            self._dialogs, document.design, assessed, self.get_style(), self._preview_worker
        )

        def save_settings() -> None:
            document.edit("Set up the report", replace(document.committed, report=dialog.settings))
            if dialog.exporting:
                self.export_report()

        open_dialog(dialog, save_settings)

    def export_file(
        self, title: str, file_types: dict[str, str], topic: str, write: Callable[[Path], object]
    ) -> None:
        """Prompt for a path, and call `write` on the worker.

        Show the plan result, if `write` computed one.
        """
        document = self._runs.document
        path = self._dialogs.prompt_save_path(title, file_types, f"{document.name} {topic}")
        if path is None:
            return

        def run_job(_: object) -> tuple[object, list[str]] | None:
            with collect_warnings() as notes, suppress(Stopped):
                return write(path), notes
            return None

        def on_finished(response: tuple[object, list[str]] | None) -> None:
            if response is None:
                self._dialogs.show_status(f"Stopped, so {path.name} was not written.")
                return
            written, notes = response
            if notes:
                self._dialogs.show_error(" ".join(notes), f"Exported {path.name}")
            if (
                isinstance(written, PlanResult)
                and written.design is document.design
                and not document.current_result
            ):
                document.show_result(written)
            self._dialogs.show_status(f"Exported {path.name}.")

        self._cancelled.clear()
        self.worker.submit(run_job, on_finished, on_error=self._dialogs.create_error_handler("Cannot export"))

    def _export_plan_as(self, title: str, file_types: dict[str, str]) -> None:
        document = self._runs.document
        document.cancel_gesture()
        if self._runs.check_ready():
            content = document.design, document.current_result, document.name, self.get_style()
            self.export_file(
                title, file_types, "plan", lambda path: write_plan(path, *content, self.is_cancelled)
            )


def get_plan_file_types() -> dict[str, str]:
    """Return the extension of each writable format by name, with CSV first."""
    file_types = {each.name: each.extensions[0] for each in io.FORMATS if each.write is not None} | _PICTURES
    return dict(sorted(file_types.items(), key=lambda file_type: file_type[1] != ".csv"))


def write_plan(
    path: Path, design: Design, result: PlanResult | None, name: str, style: MapStyle, stop: Stop
) -> PlanResult:
    """Write the plan to `path`. Without a current `result`, compute one, so no stale result is exported."""
    plan = result.plan if result else None
    if result is None or result.weakest is None:
        result = selection.evaluate_design(design, stop=stop)
    result = add_phases(replace(result, design=design), stop)
    if path.suffix.lower() in _PICTURES.values():
        # The reader of a report must learn that the search found no plan, as the user did.
        write_picture(path, replace(design, name=design.name or name), replace(result, plan=plan), style)
    else:
        export.export_design(path, design, result, stop)
    return warm_result_caches(result)
