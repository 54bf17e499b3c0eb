"""The controls for the canvas's colour mode and link mode."""

from dataclasses import replace
from functools import partial

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QComboBox

from designer.ui.canvas.viewport import Viewport
from designer.ui.drawing.display_options import COLOUR_MODES, LINK_MODES, TRAFFIC_COLOUR_MODES
from designer.ui.widgets.controls import create_action, set_accessible_name


class DisplayControl(QObject):
    """Two combo boxes, each with an action that cycles through its items."""

    def __init__(self, canvas: Viewport) -> None:
        super().__init__(canvas)
        self._canvas = canvas
        self.colours = self._create_combo_box(
            "colours", COLOUR_MODES, "Colours", "What the sensors' colours show (C)"
        )
        self.links = self._create_combo_box(
            "links", LINK_MODES, "Links", "Automatic leaves a dense network only its routes (K)"
        )
        self.actions = [
            create_action(self, text, partial(_select_next_item, box), key)
            for box, text, key in (
                (self.colours, "Next &colouring", "C"),
                (self.links, "Next choice of lin&ks", "K"),
            )
        ]
        canvas.document.changed.connect(self._update_traffic_modes)

    def _update_traffic_modes(self) -> None:
        """Offer only the traffic colours that apply to the design."""
        design = self._canvas.document.design
        for key, title in TRAFFIC_COLOUR_MODES.items():
            index, applies = (
                self.colours.findData(key),
                design.has_traffic and (design.is_lora or key == "battery_life"),
            )
            if applies and index < 0:
                self.colours.addItem(title, key)
            elif index >= 0 and not applies:
                if index == self.colours.currentIndex():
                    self.colours.setCurrentIndex(0)
                self.colours.removeItem(index)

    def _create_combo_box(
        self, field_name: str, choices: dict[str, str], name: str, tooltip: str
    ) -> QComboBox:
        def on_selected(index: int) -> None:
            self._canvas.display_options = replace(
                self._canvas.display_options, **{field_name: box.itemData(index)}
            )
            self._canvas.update()

        box = set_accessible_name(QComboBox(), name, tooltip)
        for key, title in choices.items():
            box.addItem(title, key)
        box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        box.currentIndexChanged.connect(on_selected)
        box.activated.connect(lambda: self._canvas.setFocus())
        return box


def _select_next_item(box: QComboBox) -> None:
    box.setCurrentIndex((box.currentIndex() + 1) % box.count())
