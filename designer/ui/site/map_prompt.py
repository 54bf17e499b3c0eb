"""The prompt to show a base map for a geographic design."""

from PySide6.QtCore import QUrl
from PySide6.QtWidgets import QFrame

from designer.geo.tiles import get_default_base_map, is_url
from designer.model.design import BaseMap
from designer.ui.site.base_map import BaseMapControl
from designer.ui.state.document import Document
from designer.ui.widgets.controls import create_label, create_link_button, create_row
from designer.ui.widgets.preferences import Preferences


class MapPrompt(QFrame):
    """States what would be fetched, so that one click is informed consent."""

    def __init__(self, document: Document, control: BaseMapControl, settings: Preferences) -> None:
        super().__init__()
        self._document, self._control, self._settings = document, control, settings
        self.setProperty("role", "offer")
        self.text = create_label()
        self.accept = create_link_button(
            "Show map", "Only the tiles in view are fetched, and kept for next time"
        )
        self.decline = create_link_button("No thanks", "Do not offer this again. The Site menu still has it")
        self.setLayout(layout := create_row(self.text, self.accept, self.decline))
        layout.setContentsMargins(10, 3, 6, 3)
        self.accept.clicked.connect(lambda: control.accept_map(self._base_map))
        self.decline.clicked.connect(self._on_declined)
        control.show_action.toggled.connect(self.hide)
        document.opened.connect(self._on_design_opened)
        document.changed.connect(self._on_design_changed)
        self.hide()

    @property
    def _base_map(self) -> BaseMap:
        return self._document.design.base_map or get_default_base_map()

    def _on_design_opened(self) -> None:
        self.setVisible(self._settings.get_flag("offer_map", True))
        self._on_design_changed()

    def _on_design_changed(self) -> None:
        if self.isHidden() or not self._document.design.geographic:
            self.hide()
            return
        source = self._base_map.source
        name = "OpenStreetMap" if self._base_map == get_default_base_map() else "the project's map"
        privacy_note = f"It is read from {source}."
        if is_url(source):
            host = QUrl(source).host()
            privacy_note = f"Its tiles come from {host}, which learns your IP address and the area in view."
        self.text.setText(f"Show {name}? {privacy_note}")

    def _on_declined(self) -> None:
        self._settings.setValue("offer_map", False)
        self.hide()
