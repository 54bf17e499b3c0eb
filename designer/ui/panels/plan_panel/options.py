"""The solver options, collapsed by default."""

from PySide6.QtWidgets import QCheckBox, QComboBox, QSpinBox, QWidget

import solver
from designer.ui.state.runs import RunController, RunOptions
from designer.ui.widgets.controls import create_form_layout, set_accessible_name

_SECONDS_PER_DAY = 86_400


class OptionsForm(QWidget):
    def __init__(self, runs: RunController) -> None:
        super().__init__()
        self._runs = runs
        self.method = set_accessible_name(
            QComboBox(), "Method", "auto suits every size. The others are for comparison."
        )
        self.method.addItems(solver.METHODS)
        seconds = QSpinBox(
            minimum=1, maximum=_SECONDS_PER_DAY, value=int(runs.options.time_limit), suffix=" s"
        )
        self.time_limit = set_accessible_name(
            seconds, "Time limit", "After this long, a run ends with its best plan"
        )
        self.keep_sinks = QCheckBox("Keep the present sinks")
        self.keep_sinks.setToolTip("Add to the sinks, and remove none")
        form = create_form_layout(self)
        form.addRow("Method", self.method)
        form.addRow("Time limit", self.time_limit)
        form.addRow(self.keep_sinks)
        for signal in (
            self.method.currentIndexChanged,
            self.time_limit.valueChanged,
            self.keep_sinks.toggled,
        ):
            signal.connect(self._apply_options)

    def _apply_options(self) -> None:
        self._runs.options = RunOptions(
            self.method.currentText(), self.time_limit.value(), self.keep_sinks.isChecked()
        )
