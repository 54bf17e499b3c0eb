"""The bar above the canvas that summarises the jammers' impact."""

import numpy as np
from PySide6.QtWidgets import QCheckBox, QFrame, QWidget

from designer.model import parsing
from designer.model.edits import set_requirement
from designer.model.errors import InputError
from designer.planning.jamming import format_unplaced_warning
from designer.ui.canvas.canvas import Canvas
from designer.ui.drawing.layers.jammer import to_plane_points
from designer.ui.jammer.discs import JammerDiscs
from designer.ui.jammer.loss_map import LossMapLayer
from designer.ui.jammer.state import JammerState
from designer.ui.widgets.controls import (
    create_action,
    create_column,
    create_label,
    create_link_button,
    create_row,
    format_error,
    set_role,
)
from designer.ui.widgets.line_edit import ValidatedLineEdit, create_error_label
from solver import Rules
from solver.fields import get_declared_fields

_RADIUS = get_declared_fields(Rules)["jammer"]


class JammerBar(QFrame):
    def __init__(self, canvas: Canvas) -> None:
        super().__init__()
        self._canvas, self._document = canvas, canvas.document
        self.jammers = JammerState(canvas.document)
        self.discs, self.shade = JammerDiscs(canvas, self.jammers), LossMapLayer(canvas, self.jammers)
        canvas.add_layer(self.shade)
        self.worst_action = create_action(self, "Where is a &jammer worst?", self.show_worst_position, "J")
        self.worst_action.setStatusTip("Put a jammer where it takes out the most")
        self.text, errors = create_label(role="heading"), create_error_label()
        self.text.setWordWrap(False)
        self.radius = ValidatedLineEdit("Jammer's radius in metres", self._set_radius, errors)
        self.radius.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * 8))
        self.worst = create_link_button("Worst place", "Put one jammer where it takes out the most (J)")
        self.shaded = QCheckBox("Shade the loss at every place")
        self.require = create_link_button(
            "Plan against it", "Make a jammer of this radius a rule, which Select sinks keeps"
        )
        self.clear = create_link_button("Remove", "Take the jammers away")
        controls = (
            create_label("Radius"),
            self.radius,
            create_label("m"),
            self.worst,
            self.shaded,
            self.require,
        )
        spacer = QWidget()
        self.setProperty("role", "offer")
        layout = create_column(
            self, self.text, create_row(*controls, spacer, self.clear, stretch=len(controls)), errors, gap=2
        )
        layout.setContentsMargins(10, 4, 6, 4)
        # A long sentence must not widen the window.
        self.text.setMinimumWidth(1)
        self.worst.clicked.connect(self.show_worst_position)
        self.shaded.toggled.connect(self.shade.set_shown)
        self.require.clicked.connect(self._add_jammer_rule)
        self.clear.clicked.connect(lambda: self.jammers.set_positions(()))
        self.jammers.changed.connect(self._update_widgets)
        self.hide()

    def show_worst_position(self) -> None:
        self.jammers.find_worst(self.discs.get_default_radius(), self._zoom_to_jammers)

    def show_worst_position_for_rule(self) -> None:
        self.jammers.find_worst(
            float(self._document.design.requirement.rules.jammer or self.discs.get_default_radius()),
            self._zoom_to_jammers,
        )

    def _zoom_to_jammers(self) -> None:
        centre, reach = to_plane_points(self._document, self.jammers.positions), 2 * self.jammers.radius
        self._canvas.zoom_to_points(np.concatenate([centre - reach, centre + reach]))

    def _set_radius(self, text: str) -> None:
        radius = parsing.parse_value(_RADIUS, text)
        if radius is None:
            raise InputError("a jammer needs a radius")
        self.jammers.set_positions(self.jammers.positions, float(radius))

    def _add_jammer_rule(self) -> None:
        self._document.edit(
            "Set deployment rules", set_requirement(self._document.committed, jammer=self.jammers.radius)
        )

    def _update_widgets(self) -> None:
        jammers, design = self.jammers, self._document.design
        self._canvas.has_jammer = bool(jammers.positions)
        self.setVisible(bool(jammers.positions or jammers.searching or jammers.error))
        if self.isHidden():
            return
        if jammers.error is not None:
            text = format_error(jammers.error)
        elif jammers.searching:
            text = "Looking for the worst place…"
        elif jammers.impact is None:
            text = (
                "Working it out…"
                if len(design.sensors)
                else "Add sensors, and this says what the jammer takes out."
            )
        elif not design.sinks:
            text = "There is no sink yet. Press Select sinks, and this says what the jammer takes out."
        else:
            summary = jammers.impact.format_summary(is_worst=jammers.at_worst)
            text = f"{summary} {format_unplaced_warning(design)}".strip()
        self.text.setText(text)
        set_role(self.text, "heading" if jammers.error is None else "error")
        self.radius.show_value(parsing.format_value(_RADIUS, jammers.radius))
        self.require.setEnabled(design.requirement.rules.jammer != jammers.radius)
