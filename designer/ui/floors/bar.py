"""The floor tabs above the canvas, and the prompt to derive floors from heights."""

from PySide6.QtWidgets import QFrame, QMenu, QTabBar, QToolButton

from designer.model import floors
from designer.model.design import Sensors
from designer.ui.drawing.floor_title import format_floor_title
from designer.ui.floors.overview import FloorOverview
from designer.ui.state.document import Document
from designer.ui.widgets.controls import create_label, create_link_button, create_row, set_accessible_name


class FloorBar(QFrame):
    """Shows only while the design has several floors."""

    def __init__(self, document: Document, overview: FloorOverview, commands: QMenu) -> None:
        super().__init__()
        self._document, self._overview, self._numbers = document, overview, tuple[int, ...]()
        self.setProperty("role", "strip")
        self.tabs = set_accessible_name(QTabBar(), "Floor", "Page Up and Page Down also change the floor")
        self.tabs.setExpanding(False)
        self.tabs.setDrawBase(False)
        self.side_by_side = create_link_button("Side by side", overview.action.statusTip())
        self.side_by_side.clicked.connect(overview.action.trigger)
        more = create_link_button("Edit floors ", "Add, copy, align or remove a floor")
        more.setMenu(commands)
        more.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.setLayout(layout := create_row(self.tabs, self.side_by_side, more))
        layout.setContentsMargins(6, 0, 6, 0)
        self.tabs.currentChanged.connect(self._on_tab_selected)
        self.tabs.tabBarClicked.connect(self._on_tab_selected)
        document.changed.connect(self._on_design_changed)
        document.floor_changed.connect(self._on_design_changed)
        overview.action.toggled.connect(self._update_toggle_text)
        self._on_design_changed()

    def _on_tab_selected(self, index: int) -> None:
        if index >= 0:
            self._overview.action.setChecked(False)
            self._document.show_floor(self._numbers[index])

    def _update_toggle_text(self, side_by_side: bool) -> None:
        self.side_by_side.setText("One floor" if side_by_side else "Side by side")

    def _on_design_changed(self) -> None:
        numbers = self._document.design.floor_numbers
        self.tabs.blockSignals(True)
        if numbers != self._numbers:
            self._numbers = numbers
            while self.tabs.count():
                self.tabs.removeTab(0)
            for _ in numbers:
                self.tabs.addTab("")
        for index, number in enumerate(numbers):
            title = format_floor_title(self._document.design, number)
            if title != self.tabs.tabText(index):
                self.tabs.setTabText(index, title)
        self.tabs.setCurrentIndex(numbers.index(self._document.floor))
        self.tabs.blockSignals(False)
        self.setVisible(len(numbers) > 1)


class FloorPrompt(QFrame):
    """Shows while the heights look like storeys, unless the user declined for this design."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document, self._declined = document, False
        self._examined: Sensors | None = None
        self.setProperty("role", "offer")
        self.text = create_label()
        self.accept = create_link_button(
            "Make floors", "Each level of heights becomes a floor, with a slab below it"
        )
        decline = create_link_button("No thanks", "Keep the heights as they are")
        self.setLayout(layout := create_row(self.text, self.accept, decline))
        layout.setContentsMargins(10, 3, 6, 3)
        self.accept.clicked.connect(self._make_floors)
        decline.clicked.connect(lambda: self._set_declined(True))
        document.opened.connect(lambda: self._set_declined(False))
        document.changed.connect(self._on_design_changed)
        self.hide()

    def _make_floors(self) -> None:
        self._document.edit("Make floors", floors.with_floors_from_heights(self._document.committed))

    def _set_declined(self, declined: bool) -> None:
        self._declined, self._examined = declined, None
        self._on_design_changed()

    def _on_design_changed(self) -> None:
        design = self._document.committed
        if design.sensors is self._examined:
            return
        self._examined, storeys = design.sensors, None
        if not (self._declined or design.geographic or design.links is not None):
            storeys = floors.detect_storeys(design.sensors)
        if storeys is not None:
            floor, height = storeys
            self.text.setText(
                f"The heights look like {floor.max() + 1:.0f} storeys, {height:g} m apart. "
                "Without floors, no slab weakens a link."
            )
        self.setVisible(storeys is not None)
