"""The radius, as a slider and a number."""

import math

import numpy as np
from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QSlider, QWidget

from designer.model.attributes import RADIUS
from designer.planning.radio_setup import set_radius
from designer.radio import MissingRadiusError, compute_range
from designer.radio.link_set import compute_obstructed_radius
from designer.ui.state.document import Document
from designer.ui.state.worker import Worker
from designer.ui.widgets.controls import (
    create_column,
    create_label,
    create_link_button,
    create_row,
    format_error,
    set_role,
)
from designer.ui.widgets.line_edit import ValidatedLineEdit, create_error_label

# The slider has this many steps to either side of its middle, which is more than it has pixels.
_STEPS = 200
_SPAN = 6
"""The slider is logarithmic, and reaches this factor to either side of its middle."""


class RadiusControl(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document = document
        self.worker = Worker(self)
        self._centre_radius = 10.0
        errors, self.note = create_error_label(), create_label(role="hint")
        self.field = ValidatedLineEdit(
            "Radius in metres", lambda text: self._set_radius(RADIUS.parse_value(text)), errors
        )
        self.field.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * 9))
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setRange(-_STEPS, _STEPS)
        self.slider.setSingleStep(2)
        self.slider.setAccessibleName("Radius")
        self.connect_all = create_link_button(
            "Connect all", "Use the smallest radius that connects the layout"
        )
        for part in (self.field, self.slider):
            part.setToolTip(RADIUS.help_text)
        heading = create_row(create_label("Radius", "heading"), self.connect_all)
        create_column(
            self, heading, create_row(self.slider, self.field, create_label("m")), errors, self.note, gap=4
        )
        self.slider.valueChanged.connect(self._on_slider_moved)
        self.slider.sliderReleased.connect(self._on_slider_released)
        self.connect_all.clicked.connect(self._connect_all)
        document.changed.connect(self._update_widgets)
        document.opened.connect(self._reset_slider)
        self._reset_slider()

    def _set_radius(self, radius: float) -> None:
        self.document.edit("Set radius", set_radius(self.document.committed, radius))

    def _on_slider_moved(self, step: int) -> None:
        radius = float(f"{self._centre_radius * _SPAN ** (step / _STEPS):.3g}")
        design = set_radius(self.document.committed, radius)
        if self.slider.isSliderDown():
            self.document.preview(design)
        else:
            self.document.edit("Slide radius", design, merge=True)

    def _on_slider_released(self) -> None:
        self.document.edit("Set radius", self.document.design)

    def _connect_all(self) -> None:
        design = self.document.committed
        self.worker.submit(lambda task: compute_obstructed_radius(design, task.stop), self._set_radius)

    def _reset_slider(self) -> None:
        points = self.document.points
        spacing = max(map(np.ptp, points.T)) / math.sqrt(len(points)) if len(points) else 0
        self._centre_radius = self.document.design.radius or float(1.5 * spacing) or 10.0
        self._update_widgets()

    def _update_widgets(self) -> None:
        self.worker.cancel()
        design = self.document.design
        radius = None if design.links is not None else design.radius
        if design.link_budget is not None and design.links is None:
            radius = float(
                f"{compute_range(design.link_budget, design.antenna_height, design.antenna_height):.3g}"
            )
        has_positions = not len(design.sensors) or not design.sensors.unplaced.all()
        for part in (self.slider, self.field, self.connect_all):
            part.setEnabled(has_positions and design.link_budget is None)
        self.connect_all.setVisible(len(design.sensors) > 0)
        self.field.show_value("" if radius is None else RADIUS.format_value(radius))
        if not self.slider.isSliderDown():
            self._update_slider(radius)
        self._update_note(has_positions)

    def _update_slider(self, radius: float | None) -> None:
        if radius and not 0.99 / _SPAN <= radius / self._centre_radius <= 1.01 * _SPAN:
            self._centre_radius = radius
        with QSignalBlocker(self.slider):
            self.slider.setValue(
                round(_STEPS * math.log(radius / self._centre_radius, _SPAN)) if radius else -_STEPS
            )

    def _update_note(self, has_positions: bool) -> None:
        design, error, note = self.document.design, self.document.error, ""
        if isinstance(error, MissingRadiusError) and not design.star:
            note = "No links yet. Set a radius, or use Connect all."
        elif isinstance(error, MissingRadiusError):
            note = "No links yet. Set a radius, or give the catalogue's models a range."
        elif error is not None:
            note = format_error(error)
        elif design.links is not None:
            note = "The links are the file's own."
            if has_positions:
                note += " A radius replaces them."
        elif design.star and design.catalogue and all(model.radius for model in design.catalogue):
            note = "Not used: each model has its range."
        elif design.link_budget is not None:
            note = "Set by the link budget, in the Site menu."
        self.note.setText(note)
        self.note.setVisible(bool(note))
        set_role(self.note, "hint" if error is None else "error")
