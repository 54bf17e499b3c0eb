"""Measured links over the design, and the fit of the link budget to them."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QModelIndex, Qt, Signal
from PySide6.QtWidgets import QHBoxLayout, QPushButton, QWidget

from designer import io
from designer.analysis.calibration import CalibrationResult, fit_radio_model, has_signals
from designer.analysis.result import DataTable
from designer.model.design import Design
from designer.model.edits import find_rows
from designer.ui.canvas.viewport import Viewport
from designer.ui.state.worker import Worker
from designer.ui.widgets.controls import (
    create_action,
    create_column,
    create_label,
    create_row,
    create_scroll_area,
    format_error,
)
from designer.ui.widgets.dialogs import Dialogs
from designer.ui.widgets.plots import apply_plot_theme, create_static_plot
from designer.ui.widgets.result_table import ResultTable
from designer.ui.widgets.theme import get_current_theme, with_opacity
from designer.ui.widgets.thresholds import ThresholdForm

_DESCRIPTION = (
    "Load a table with a source, a target, and an rssi or a delivery ratio for each measurement. "
    "Measured pairs override the model, and the model can be fitted to them. "
    "A drive test, with a position and an rssi for each reading, serves for the fit too."
)
# A wider id column, in pixels, would push the values out of view.
_MAX_ID_WIDTH = 90
# A plot with more dots looks the same, and is slow to draw.
_MAX_DOTS = 5_000


class MeasurementsTab(QWidget):
    show_requested = Signal()

    def __init__(self, canvas: Viewport, reader: Worker, dialogs: Dialogs) -> None:
        super().__init__()
        self._canvas, self._document, self._reader, self._dialogs = canvas, canvas.document, reader, dialogs
        self._worker = Worker(self)
        self._fitted_for: Design | None = None
        self._notes: tuple[object, object, list[str]] = None, None, []
        self.fit: CalibrationResult | None = None
        self.load_action = create_action(self, "Load &measured links…", self._choose_file)
        self.summary, self.warning_label = create_label(), create_label(role="error")
        self.load_button, self.apply_button = QPushButton("Load…"), QPushButton("Apply the fit")
        self.remove_button = QPushButton("Remove")
        self.load_button.clicked.connect(self._choose_file)
        self.apply_button.clicked.connect(self._apply_fit)
        self.remove_button.clicked.connect(self._remove_measurements)
        self.plot, self.table = create_static_plot(), ResultTable(DataTable(("",), ()))
        self.plot.setLogMode(x=True)
        self.thresholds = ThresholdForm()
        self.thresholds.edited.connect(self._set_thresholds)
        create_column(text_panel := QWidget(), self.summary, self.warning_label).addStretch()
        buttons = create_row(self.load_button, self.remove_button, self.apply_button, stretch=None)
        create_column(
            left := QWidget(), create_scroll_area(text_panel), self.thresholds, buttons, margin=6, gap=4
        )
        self._parts = QHBoxLayout(self)
        self._parts.setContentsMargins(0, 0, 0, 0)
        for part, stretch in ((left, 6), (self.plot, 5), (self.table, 7)):
            self._parts.addWidget(part, stretch)
        self._document.changed.connect(self._on_design_changed)
        self._show_fit(None, _DESCRIPTION)

    def load_file(self, path: Path) -> None:
        design = self._document.committed
        self._reader.submit(
            lambda _: io.read_measured(path, design, io.ReadOptions(directed=design.measured_one_way)),
            partial(self._on_loaded, design),
            on_error=self._dialogs.create_error_handler("Cannot load the measurements"),
        )

    def showEvent(self, event: QEvent) -> None:
        self._on_design_changed()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange and self.isVisible():
            self._draw_plot()

    def _choose_file(self) -> None:
        if path := self._dialogs.prompt_open_path(
            "Load measured links",
            {"Tables": (".csv", ".txt", ".xlsx", ".json", ".geojson", ".gpx", ".kml", ".k7")},
        ):
            self.load_file(path)

    def _on_loaded(self, before: Design, imported: io.ImportResult) -> None:
        if self._document.committed is not before:
            self._dialogs.show_error("The design was edited while the measurements were being read.")
            return
        self._document.edit("Load measurements", imported.design)
        self._notes = (
            imported.design.measured,
            imported.design.drive_test,
            [re.sub(r" To [^.]*, give --.*", "", warning) for warning in imported.warnings],
        )
        self.show_requested.emit()

    def _remove_measurements(self) -> None:
        self._document.edit(
            "Remove measurements", replace(self._document.committed, measured=None, drive_test=None)
        )

    def _set_thresholds(self) -> None:
        design = replace(self._document.committed, **self.thresholds.get_values())
        self._document.edit("Set threshold", design, merge=True)

    def _apply_fit(self) -> None:
        if self.fit is not None:
            self._document.edit("Apply the fit", self.fit.apply_to(self._document.committed))

    def _on_design_changed(self) -> None:
        design = self._document.design
        if self._document.previewing or not self.isVisible() or design is self._fitted_for:
            return
        self._fitted_for = design
        self._worker.cancel()
        self.thresholds.show_design(design)
        self.apply_button.setEnabled(False)
        if has_signals(design):
            self._worker.submit(
                lambda _: fit_radio_model(design),
                lambda fit: self._show_fit(fit, fit.summary),
                on_error=lambda error: self._show_fit(None, format_error(error)),
            )
        else:
            self._show_fit(None, _DESCRIPTION)

    def _show_fit(self, fit: CalibrationResult | None, text: str) -> None:
        design, self.fit = self._document.design, fit
        measured, drive_test, notes = self._notes
        if measured is not design.measured or drive_test is not design.drive_test:
            notes = []
        self.summary.setText(" ".join([text, *notes]))
        self.warning_label.setText(" ".join(fit.warnings if fit else ()))
        self.apply_button.setEnabled(fit is not None and fit.is_usable and fit.fitted != design.link_budget)
        self.remove_button.setEnabled(design.measured is not None or design.drive_test is not None)
        if fit is not None:
            old, self.table = self.table, ResultTable(fit.to_table(fit.initial))
            self.table.setAccessibleName("The pairs that disagree most with the present model")
            self.table.setTextElideMode(Qt.TextElideMode.ElideMiddle)
            self.table.horizontalHeader().moveSection(5, 0)  # The rows are sorted by the difference.
            for end in (0, 1):
                self.table.setColumnWidth(end, min(self.table.columnWidth(end), _MAX_ID_WIDTH))
            self.table.horizontalHeader().setStretchLastSection(False)
            self.table.resizeColumnToContents(5)
            self.table.selectionModel().currentRowChanged.connect(self._zoom_to_pair)
            self._parts.replaceWidget(old, self.table)
            old.deleteLater()
        for part in (self.plot, self.table):
            part.setVisible(fit is not None)
        self._draw_plot()

    def _zoom_to_pair(self, index: QModelIndex) -> None:
        design, endpoints = self._document.design, [index.siblingAtColumn(end).data() for end in (0, 1)]
        self._document.select(
            find_rows(design, [name for name in endpoints if name in design.sensors.row_by_id])
        )
        self._canvas.zoom_to_selection()

    def _draw_plot(self) -> None:
        fit, theme = self.fit, get_current_theme()
        self.plot.clear()
        if fit is None:
            return
        signal = "Signal (dBm), less obstacles" if fit.survey.obstacles.any() else "Signal (dBm)"
        apply_plot_theme(self.plot, "Distance (m)", signal)
        legend = self.plot.addLegend(offset=(1, -1), verticalSpacing=-8)
        legend.setLabelTextColor(theme.text)
        metres, sample = (
            np.maximum(fit.survey.metres, 1),
            slice(None, None, len(fit.survey.metres) // _MAX_DOTS + 1),
        )
        dots = {"pen": None, "symbolPen": None, "symbolSize": 5, "symbolBrush": with_opacity(theme.good, 0.7)}
        self.plot.plot(metres[sample], (fit.survey.rssi + fit.survey.obstacles)[sample], symbol="o", **dots)
        span = np.geomspace(metres.min(), metres.max(), 60)
        steps = (1,) if span[-1] > 300 * span[0] else (1, 2, 5)
        ticks = [step * 10**power for power in range(7) for step in steps]
        self.plot.getAxis("bottom").setTicks([[(np.log10(tick), f"{tick:,}") for tick in ticks], []])
        for name, budget, stroke in (
            ("Present model", fit.initial, pg.mkPen(theme.muted, width=1.5, style=Qt.PenStyle.DashLine)),
            ("Fit", fit.fitted, pg.mkPen(theme.accent, width=2)),
        ):
            self.plot.plot(span, fit.predict_rssi(budget, span), pen=stroke, name=name, antialias=True)
