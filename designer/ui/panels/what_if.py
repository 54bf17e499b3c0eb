"""Analyse the loss of the selected nodes, and show it as text and on the canvas."""

from dataclasses import replace

import numpy as np
from PySide6.QtWidgets import QCheckBox, QWidget

from designer.planning import selection
from designer.report.what_if import FailureImpact, simulate_failure
from designer.ui.canvas.viewport import Viewport
from designer.ui.panels.rule_violations import ViolationList
from designer.ui.state.overlay import CriticalRegion, ResultOverlay
from designer.ui.state.worker import JobContext, Worker
from designer.ui.widgets.controls import create_action, create_column, create_label, format_error


class WhatIfPanel(QWidget):
    """Recomputes whenever the selection changes, while it is switched on."""

    def __init__(self, canvas: Viewport) -> None:
        super().__init__()
        self._canvas, self._document, self._worker = canvas, canvas.document, Worker(self)
        self.switch = QCheckBox("What if it is lost?")
        self.switch.setToolTip("Show what would be cut off, without changing the design (I)")
        self.action = create_action(self, "What &if the selection is lost?", lambda: None, "I")
        self.action.setCheckable(True)
        self.summary_label, self.violation_list = create_label(), ViolationList(canvas)
        create_column(self, self.switch, self.summary_label, self.violation_list, gap=4)
        self.switch.toggled.connect(self.action.setChecked)
        self.action.toggled.connect(self.switch.setChecked)
        for signal in (self.switch.toggled, self._document.selection_changed, self._document.changed):
            signal.connect(self._submit_analysis)
        self._document.opened.connect(lambda: self.switch.setChecked(False))
        self.summary_label.hide()

    def _submit_analysis(self) -> None:
        document = self._document
        if not self.switch.isChecked() and self.summary_label.isHidden():
            return
        design, link_set, current = document.design, document.link_set, document.current_result
        is_enabled = self.switch.isChecked() and len(document.selection) and not document.previewing
        self._worker.cancel()
        if not is_enabled or link_set is None:
            self._show_result("There are no links yet." if is_enabled else "", None)
            return
        self._show_result("Working it out…", None)
        ids = design.sensors.id[document.selection].tolist()

        def run_job(task: JobContext) -> tuple[FailureImpact, ResultOverlay]:
            before = current or selection.evaluate_design(design, link_set=link_set, stop=task.stop)
            loss = simulate_failure(before, ids, task.stop)
            cut_off = np.isin(np.arange(len(design.sensors)), loss.cut_off)
            region = CriticalRegion(
                cut_off, np.empty((0, 2), np.intp), loss.lost, False, False, title="Cut off by the loss"
            )
            return loss, replace(ResultOverlay.from_result(loss.after, design), critical_region=region)

        def on_result(response: tuple[FailureImpact, ResultOverlay]) -> None:
            self._show_result(response[0].summary, response[1])
            self.violation_list.show_violations(response[0].violations)

        self._worker.submit(
            run_job, on_result, on_error=lambda error: self._show_result(format_error(error), None)
        )

    def _show_result(self, text: str, overlay: ResultOverlay | None) -> None:
        self.summary_label.setText(text)
        self.summary_label.setVisible(bool(text))
        self.violation_list.show_violations([])
        if overlay is not self._canvas.what_if_overlay:
            self._canvas.what_if_overlay = overlay
            self._canvas.update()
