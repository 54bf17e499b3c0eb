"""The interface between an analysis and the panel that shows it."""

from collections.abc import Callable

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QLineEdit, QWidget

from designer.analysis.result import AnalysisResult
from designer.model.design import Design
from designer.planning.result import PlanResult
from designer.ui.drawing.layer import Layer
from designer.ui.state.runs import RunOptions
from designer.ui.state.scene import Scene
from designer.ui.state.worker import JobContext
from designer.ui.widgets.result_table import ResultTable


class AnalysisView[Kind: AnalysisResult](QObject):
    """One analysis and its latest result.

    `selected_index` is the selected step, point or row. `accept_label` names the undo step of an analysis
    that proposes a design. `input_field` takes a parameter. With `accepts_on_select`, selecting an item edits
    the design immediately.
    """

    selection_changed = Signal()

    title = ""
    description = ""
    progress_title = ""
    accept_label = ""
    accepts_on_select = False
    input_field: QLineEdit | None = None
    result: Kind | None = None
    selected_index = 0

    def create_job(self, design: Design, options: RunOptions) -> Callable[[JobContext], Kind]:
        """Read the widgets now, and return a job for the worker thread.

        The job may report progress as text.
        """
        raise NotImplementedError

    def build_layers(self, result: Kind, scene: Scene) -> list[Layer]:
        """Return the layers that replace the critical cut on the canvas."""
        raise NotImplementedError

    def create_detail_widget(self, result: Kind) -> QWidget:
        """Create the widget that is shown beside the summary."""
        table = result.to_table()
        return ResultTable(table) if table.rows else QWidget()

    def format_caption(self, result: Kind) -> str:
        """Return one line that describes the item at `selected_index`."""
        return ""

    def get_proposal(self, result: Kind) -> PlanResult | None:
        return result.proposal

    def select_item(self, selected_index: int) -> None:
        self.selected_index = selected_index
        self.selection_changed.emit()
