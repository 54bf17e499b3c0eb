"""The right panel, with the steps of the main workflow from top to bottom."""

from collections.abc import Mapping
from functools import partial

from PySide6.QtCore import QEvent, QObject, QTimer
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QCheckBox, QWidget

from designer.ui.canvas.viewport import Viewport
from designer.ui.panels.plan_panel.equipment import EquipmentControl
from designer.ui.panels.plan_panel.options import OptionsForm
from designer.ui.panels.plan_panel.radius import RadiusControl
from designer.ui.panels.plan_panel.requirement import RequirementControl
from designer.ui.panels.plan_panel.result import ResultCard, RunCard
from designer.ui.panels.plan_panel.rules import RulesControl
from designer.ui.panels.plan_panel.traffic import TrafficControl
from designer.ui.state.live import LiveRobustness
from designer.ui.state.runs import RunController
from designer.ui.widgets.controls import (
    create_action_button,
    create_column,
    create_expander,
    create_link_button,
    create_row,
    create_scroll_area,
)

# A run is shown after this long. A shorter wait makes the panel flicker, and a longer one seems unresponsive.
_RUN_CARD_DELAY_MS = 150
# The inputs scroll past this fraction of the panel's height, so that the result stays in view.
_MAX_INPUT_FRACTION = 0.45
_LAYOUT_DELAY_MS = 20


class PlanPanel(QWidget):
    """`commands` holds the window's actions, some of which the panel's buttons trigger."""

    def __init__(
        self, canvas: Viewport, runs: RunController, live: LiveRobustness, commands: Mapping[str, QAction]
    ) -> None:
        super().__init__()
        self.radius, self.requirement = RadiusControl(runs.document), RequirementControl(runs.document)
        self.equipment = EquipmentControl(runs.document, commands)
        self.compute, self.select = (
            create_action_button(commands["compute"]),
            create_action_button(commands["select"]),
        )
        self.export, self.report = (
            create_action_button(commands["export"]),
            create_action_button(commands["report"]),
        )
        self.report.setText("PDF report")
        self.report_setup = create_link_button("Set up", commands["report_setup"].statusTip())
        self.report_setup.setAccessibleName("Set up the report")
        self.report_setup.clicked.connect(commands["report_setup"].trigger)
        self.select.setProperty("role", "primary")
        self.live = _create_check_box(commands["live"])
        self.rules, self.options = RulesControl(runs.document), OptionsForm(runs)
        self.traffic = TrafficControl(runs.document)
        self.expand_button = create_expander(
            "Options", "Method, time limit, and keeping the present sinks", self.options
        )
        self.run_card, self.result_card = RunCard(runs, live.notice), ResultCard(canvas, live, runs)
        self._build_layout()
        # A run that ends at once should not make the panel jump.
        self._delay = QTimer(self, singleShot=True, interval=_RUN_CARD_DELAY_MS)
        self._delay.timeout.connect(lambda: self._show_run(True))
        runs.selected.connect(lambda: QTimer.singleShot(_RUN_CARD_DELAY_MS, self, self._scroll_to_result))
        runs.worker.busy_changed.connect(self._on_busy_changed)
        self._document = runs.document
        self._document.changed.connect(self._update_export_buttons)
        self._update_export_buttons()

    def _update_export_buttons(self) -> None:
        for button in (self.export, self.report, self.report_setup):
            button.setVisible(len(self._document.design.sensors) > 0)

    def _build_layout(self) -> None:
        """Keep the radius, the run buttons and the export buttons outside the scroll areas."""
        self._inputs = QWidget()
        input_widgets = self.equipment, 2, self.requirement, 2, self.rules, self.traffic
        input_layout = create_column(self._inputs, *input_widgets, gap=5)
        input_layout.setContentsMargins(12, 0, 12, 0)
        input_layout.addStretch(1)
        # With its own scroll area, no input moves when the result changes size.
        self._input_scroll = create_scroll_area(self._inputs)
        self._inputs.installEventFilter(self)
        self.installEventFilter(self)
        for part in (self.equipment, self.rules, self.traffic):
            part.expand_button.clicked.connect(partial(self._schedule_scroll, part))
        run_buttons = QWidget()
        create_column(
            run_buttons,
            create_row(self.compute, self.select, stretch=None),
            create_row(self.live, self.expand_button),
            gap=5,
        ).setContentsMargins(12, 8, 12, 5)
        content, export_row = QWidget(), create_row(self.export, self.report, self.report_setup, stretch=None)
        layout = create_column(content, self.options, self.run_card, self.result_card, gap=5)
        layout.setContentsMargins(12, 0, 12, 0)
        self.radius.setContentsMargins(12, 8, 12, 6)
        layout.addStretch(1)
        export_row.setContentsMargins(12, 6, 12, 8)
        export_row.setSpacing(5)
        self._scroll = create_scroll_area(content)
        self._card_row = create_row(stretch=None)
        self._card_row.setContentsMargins(12, 2, 12, 0)
        parts = self.radius, self._input_scroll, run_buttons, self._scroll, self._card_row, export_row
        column = create_column(self, *parts, gap=0)
        column.setStretchFactor(self._input_scroll, 100)
        column.setStretchFactor(self._scroll, 1)
        self._scroll.setMinimumHeight(6 * self.fontMetrics().height())
        self.expand_button.clicked.connect(lambda: self._scroll.verticalScrollBar().setValue(0))
        self.run_card.hide()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Resize, QEvent.Type.LayoutRequest):
            height = self._inputs.heightForWidth(self.width())
            self._input_scroll.setMaximumHeight(min(height, round(self.height() * _MAX_INPUT_FRACTION)))
        return False

    def _schedule_scroll(self, part: QWidget, _checked: bool = False) -> None:
        """Scroll the inputs to the top of `part`, once the layout has followed its expansion."""
        scroll_bar = self._input_scroll.verticalScrollBar()
        QTimer.singleShot(_LAYOUT_DELAY_MS, self, lambda: scroll_bar.setValue(part.y()))

    def add_card(self, card: QWidget) -> None:
        """Insert `card` between the scroll area and the export buttons."""
        self._card_row.addWidget(card)

    def _scroll_to_result(self) -> None:
        """Scroll to the result, first collapsing equipment and traffic if the panel overflows."""
        if self._scroll.verticalScrollBar().maximum():
            self.equipment.expand_button.setChecked(False)
            self.traffic.expand_button.setChecked(False)
        self._scroll.verticalScrollBar().setValue(self.result_card.y())

    def _on_busy_changed(self, busy: bool) -> None:
        if busy:
            self._delay.start()
        else:
            self._delay.stop()
            self._show_run(False)

    def _show_run(self, running: bool) -> None:
        self.run_card.setVisible(running)
        self.result_card.setVisible(not running)


def _create_check_box(command: QAction) -> QCheckBox:
    box = QCheckBox(command.iconText())
    box.setToolTip(command.statusTip())
    box.setChecked(command.isChecked())
    box.toggled.connect(command.setChecked)
    command.toggled.connect(box.setChecked)
    return box
