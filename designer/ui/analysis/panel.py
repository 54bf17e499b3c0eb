"""The tab that runs each analysis, and shows, accepts and exports its result."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
from PySide6.QtCore import QEvent, QSignalBlocker, Qt, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import (
    QComboBox,
    QHBoxLayout,
    QMenu,
    QPushButton,
    QStackedWidget,
    QVBoxLayout,
    QWidget,
)

from designer.analysis.result import AnalysisResult
from designer.model.design import Design
from designer.model.edits import is_same_problem, with_proposal
from designer.model.errors import InputError
from designer.planning.result import PlanResult
from designer.ui.analysis.exporting import export_result
from designer.ui.analysis.registry import ADVANCED_VIEWS, ANALYSIS_VIEWS, MENU_GROUPS
from designer.ui.analysis.view import AnalysisView
from designer.ui.canvas.viewport import Viewport
from designer.ui.drawing.layer import Layer
from designer.ui.printing.exporter import Exporter
from designer.ui.state.runs import RunController
from designer.ui.state.worker import JobContext
from designer.ui.widgets.controls import (
    create_action,
    create_label,
    create_row,
    create_scroll_area,
    format_error,
    set_accessible_name,
    set_role,
)

# A marker within this many pixels of the canvas edge may be clipped.
_EDGE_MARGIN = 12


@dataclass
class _AnalysisState:
    """An analysis view with its detail widget, its last error, and the design of its accepted proposal."""

    analysis: AnalysisView[Any]
    detail: QWidget | None = None
    error_message: str = ""
    accepted_design: Design | None = None


class AnalysisPanel(QWidget):
    """Draws a result on the canvas while this tab is visible and the analysed design is unchanged."""

    show_requested = Signal()

    def __init__(self, canvas: Viewport, runs: RunController, exporter: Exporter) -> None:
        super().__init__()
        self._canvas, self._runs, self._exporter, self._document = canvas, runs, exporter, runs.document
        self.menu_actions: list[QAction] = []
        analyses = [view_class() for view_class in ANALYSIS_VIEWS]
        self._pages = [_AnalysisState(analysis) for analysis in analyses]
        for group in MENU_GROUPS:
            self.menu_actions += map(self._create_open_action, group)
            self.menu_actions.append(separator := QAction(self))
            separator.setSeparator(True)
        self.advanced_menu = QMenu("&Advanced", self)
        self.advanced_menu.addActions([self._create_open_action(each) for each in ADVANCED_VIEWS])
        self.menu_actions.append(self.advanced_menu.menuAction())
        self._running: _AnalysisState | None = None
        self._progress = ""
        self._layers: list[Layer] = []
        self._layer_key: object = None
        self._build_layout(analyses)
        self._connect_signals(analyses)
        self._update_widgets()

    def _create_open_action(self, view_class: type[AnalysisView[Any]]) -> QAction:
        index = ANALYSIS_VIEWS.index(view_class)
        keys = [f"Alt+{index + 1}"] if index < 9 else []
        open_action = create_action(self, view_class.title, partial(self.open_analysis, index), *keys)
        open_action.setStatusTip(view_class.description)
        return open_action

    def _add_picker_items(self, view_classes: Iterable[type[AnalysisView[Any]]]) -> None:
        """Append an item for each of `view_classes`, with its index in `ANALYSIS_VIEWS` as the data."""
        for view_class in view_classes:
            self.picker.addItem(view_class.title, ANALYSIS_VIEWS.index(view_class))

    def _expand_picker(self) -> None:
        """Replace the last item, "Advanced…", with `ADVANCED_VIEWS`. The current index is kept."""
        current_index, last_index = self.picker.currentIndex(), self.picker.count() - 1
        if self.picker.itemData(last_index) is None:
            with QSignalBlocker(self.picker):
                self.picker.removeItem(last_index)
                self._add_picker_items(ADVANCED_VIEWS)
                self.picker.setCurrentIndex(current_index)

    def _on_picker_changed(self) -> None:
        if self.picker.currentData() is None:
            self._expand_picker()
        self._update_widgets()

    def _build_layout(self, analyses: list[AnalysisView[Any]]) -> None:
        self.picker = set_accessible_name(QComboBox(minimumContentsLength=12), "Question")
        self.picker.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self._add_picker_items(chain.from_iterable(MENU_GROUPS))
        self.picker.addItem("Advanced…")
        self.run_button, self.export_button = QPushButton("Ask"), QPushButton("Export…")
        self.accept_button = set_accessible_name(
            QPushButton("Accept"), "Accept", "Change the design as proposed"
        )
        self.accept_button.setProperty("role", "primary")
        self.summary_label, self.note = create_label(), create_label(role="hint")
        self.summary_label.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.summary_label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        summary_area = create_scroll_area(self.summary_label)
        summary_area.setMinimumHeight(30)
        fields = [analysis.input_field for analysis in analyses if analysis.input_field is not None]
        left = QVBoxLayout()
        left.addLayout(create_row(self.picker, *fields, self.run_button))
        left.addWidget(summary_area, 1)
        left.addLayout(create_row(self.note, self.accept_button, self.export_button))
        self.details = QStackedWidget()
        self.details.addWidget(QWidget())
        layout = QHBoxLayout(self)
        layout.setContentsMargins(8, 6, 4, 4)
        layout.addLayout(left, 1)
        layout.addWidget(self.details, 1)
        left.setSpacing(4)

    def _connect_signals(self, analyses: list[AnalysisView[Any]]) -> None:
        self.picker.currentIndexChanged.connect(self._on_picker_changed)
        self.run_button.clicked.connect(
            lambda: self._runs.worker.stop() if self._is_running() else self.run_analysis()
        )
        self.accept_button.clicked.connect(self._accept_proposal)
        self.export_button.clicked.connect(self._export_result)
        self._document.changed.connect(self._on_design_changed)
        self._document.opened.connect(self._clear_results)
        self._runs.started.connect(self._on_run_ended)
        self._runs.worker.busy_changed.connect(self._on_run_ended)
        for analysis in analyses:
            analysis.selection_changed.connect(
                self._accept_proposal if analysis.accepts_on_select else self._update_widgets
            )
            if analysis.input_field is not None:
                analysis.input_field.returnPressed.connect(self.run_analysis)

    @property
    def _page(self) -> _AnalysisState:
        return self._pages[int(self.picker.currentData())]

    def open_analysis(self, index: int) -> None:
        """Show the analysis at `index`, and run it unless it has an input field."""
        if ANALYSIS_VIEWS[index] in ADVANCED_VIEWS:
            self._expand_picker()
        self.picker.setCurrentIndex(self.picker.findData(index))
        self.show_requested.emit()
        field = self._page.analysis.input_field
        if field is None:
            self.run_analysis()
        else:
            field.setFocus()
            field.selectAll()

    def run_analysis(self) -> None:
        page, runs = self._page, self._runs
        if not runs.check_ready():
            return
        try:
            job = page.analysis.create_job(self._document.design, runs.options)
        except InputError as error:
            self._set_result(page, error)
            return

        def run_job(task: JobContext) -> AnalysisResult | InputError:
            try:
                return job(task)  # type: ignore[no-any-return]
            except InputError as error:
                return error

        runs.start_job(
            page.analysis.progress_title,
            run_job,
            lambda response: self._set_result(page, response),
            self._show_progress,
        )
        self._running, self._progress = page, ""
        self._update_widgets()

    def event(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Show, QEvent.Type.Hide):
            self._update_widgets()
        return super().event(event)

    def _is_running(self) -> bool:
        return self._running is self._page

    def _on_run_ended(self) -> None:
        self._running = None
        self._update_widgets()

    def _show_progress(self, text: str) -> None:
        self._progress = text
        self._update_widgets()

    def _set_result(self, page: _AnalysisState, response: AnalysisResult | InputError | None) -> None:
        if page.detail is not None:
            self.details.removeWidget(page.detail)
            page.detail.deleteLater()
        analysis = page.analysis
        analysis.result, analysis.selected_index = (
            response if isinstance(response, AnalysisResult) else None,
            0,
        )
        page.error_message = format_error(response) if isinstance(response, InputError) else ""
        page.detail = page.accepted_design = None
        if analysis.result is not None and analysis.result.feasible:
            page.detail = analysis.create_detail_widget(analysis.result)
            self.details.addWidget(page.detail)
        self._update_widgets()
        self._fit_proposal()

    def _fit_proposal(self) -> None:
        """Zoom out if a proposed device is outside the canvas or within `_EDGE_MARGIN` of its edge."""
        view, boxes = self._canvas.view, [box for layer in self._layers if (box := layer.get_bounds())]
        if not view.is_visible(view.to_screen(np.reshape(boxes, (-1, 2))), -_EDGE_MARGIN).all():
            self._canvas.fit()

    def _on_design_changed(self) -> None:
        for page in self._pages:
            page.error_message = ""
        self._update_widgets()

    def _clear_results(self) -> None:
        for page in self._pages:
            self._set_result(page, None)

    def _get_current_result(self) -> AnalysisResult | None:
        """Return the result, or None if the design changed other than by accepting the proposal."""
        page, design = self._page, self._document.design
        result: AnalysisResult | None = page.analysis.result
        valid_designs = [] if result is None else [result.design, *filter(None, [page.accepted_design])]
        return result if any(is_same_problem(each, design) for each in valid_designs) else None

    def _get_proposal(self) -> PlanResult | None:
        result = self._get_current_result()
        return None if result is None else self._page.analysis.get_proposal(result)

    def _update_widgets(self) -> None:
        page, result, proposal = self._page, self._get_current_result(), self._get_proposal()
        applied = proposal is not None and is_same_problem(proposal.design, self._document.design)
        for other in self._pages:
            if other.analysis.input_field is not None:
                other.analysis.input_field.setVisible(other is page)
        self.run_button.setText("Stop" if self._is_running() else "Ask")
        self.accept_button.setVisible(bool(page.analysis.accept_label))
        self.accept_button.setEnabled(proposal is not None and not applied)
        self.export_button.setEnabled(result is not None and result.feasible)
        self.details.setCurrentIndex(0 if page.detail is None else self.details.indexOf(page.detail))
        self.details.setEnabled(result is not None)
        self._update_summary(result, applied)
        self._update_layers(result if self.isVisible() and not applied else None)

    def _update_summary(self, result: AnalysisResult | None, applied: bool) -> None:
        page, analysis = self._page, self._page.analysis
        text, role, note = analysis.description, "hint", ""
        if self._is_running():
            text = (
                f"{analysis.progress_title}: {self._progress}"
                if self._progress
                else f"{analysis.progress_title}…"
            )
        elif page.error_message:
            text, role = page.error_message, "error"
        elif result is not None:
            text = "\n".join(filter(None, [result.summary, analysis.format_caption(result)]))
            role, note = (
                "" if result.feasible else "error",
                "Accepted." if applied and page.accepted_design else "",
            )
        elif analysis.result is not None:
            text, note = analysis.result.summary, "Out of date. Ask again."
        self.summary_label.setText(text)
        self.note.setText(note)
        set_role(self.summary_label, role)
        set_role(self.note, "good" if applied else "bad")

    def _update_layers(self, result: AnalysisResult | None) -> None:
        canvas, analysis, scene = self._canvas, self._page.analysis, self._document.scene
        layer_key = None if result is None else (result, analysis.selected_index, scene)
        if layer_key != self._layer_key:
            for layer in self._layers:
                canvas.remove_layer(layer)
            self._layer_key, self._layers = (
                layer_key,
                [] if result is None else analysis.build_layers(result, scene),
            )
            for layer in self._layers:
                canvas.add_layer(layer)
            canvas.show_weakest = not self._layers
            proposal = self._get_proposal() if self._layers else None
            canvas.proposed_design = None if proposal is None else proposal.design

    def _accept_proposal(self) -> None:
        page, proposal, document = self._page, self._get_proposal(), self._document
        if proposal is not None:
            design = page.accepted_design = proposal.design
            changed = with_proposal(document.committed, design)
            document.edit(page.analysis.accept_label, changed, merge=page.analysis.accepts_on_select)
            document.show_result(proposal)
            self._update_widgets()

    def _export_result(self) -> None:
        if (result := self._get_current_result()) is not None:
            export_result(self._exporter, self._document, result, self._get_proposal())
