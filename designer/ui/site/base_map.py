"""Choose a base map, and turn it on and off."""

from dataclasses import replace

from PySide6.QtCore import QObject, Qt
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QDialog, QFileDialog, QFormLayout, QLineEdit, QPushButton, QWidget

from designer.geo.mbtiles import validate_base_map
from designer.geo.tiles import Tile, get_default_base_map
from designer.model.design import BaseMap
from designer.model.errors import InputError
from designer.ui.canvas.viewport import Viewport
from designer.ui.tiles.layers import AttributionLayer, MapLayer
from designer.ui.tiles.loading import open_tiles
from designer.ui.widgets.controls import create_action, create_label
from designer.ui.widgets.dialogs import Dialogs
from designer.ui.widgets.inputs import create_dialog_buttons, create_row_widget, open_dialog

_ADVICE = (
    "The server of a tile address learns your IP address and the area that you look at. Use one whose terms "
    "allow it, and enter the attribution that they ask for."
)


class BaseMapDialog(QDialog):
    def __init__(self, parent: QWidget, base_map: BaseMap) -> None:
        super().__init__(parent)
        self.setWindowTitle("Base map")
        self.setMinimumWidth(580)
        self.source, self.attribution = QLineEdit(base_map.source), QLineEdit(base_map.attribution)
        self.source.setAccessibleName("Tile address or MBTiles file")
        self.source.setPlaceholderText("A tile address, or an MBTiles file")
        self.source.setCursorPosition(0)
        self.attribution.setPlaceholderText("An MBTiles file may bring its own")
        if base_map == get_default_base_map():  # Its attribution must not stay under another provider's map.
            self.source.textChanged.connect(self.attribution.clear, Qt.ConnectionType.SingleShotConnection)
        self.error_label = create_label(role="error")
        browse = QPushButton("&File…", autoDefault=False)
        browse.clicked.connect(self._choose_file)
        form = QFormLayout(self)
        form.addRow("Tiles", create_row_widget(self.source, browse))
        form.addRow("&Attribution", self.attribution)
        for part in (
            create_label(_ADVICE, "hint"),
            self.error_label,
            create_dialog_buttons(self, "Show map"),
        ):
            form.addRow(part)

    @property
    def base_map(self) -> BaseMap:
        return BaseMap(self.source.text().strip(), self.attribution.text().strip())

    def accept(self) -> None:
        try:
            validate_base_map(self.base_map)
        except InputError as error:
            self.error_label.setText(str(error))
        else:
            super().accept()

    def _choose_file(self) -> None:
        name, _ = QFileDialog.getOpenFileName(self, "Choose map tiles", "", "MBTiles (*.mbtiles)")
        if name:
            self.source.setText(name)


class BaseMapControl(QObject):
    """Shows a map only after the user has accepted its source, since a project can name any URL."""

    def __init__(self, canvas: Viewport, dialogs: Dialogs) -> None:
        super().__init__(canvas)
        self._canvas, self._dialogs, self._document = canvas, dialogs, canvas.document
        self._accepted_map: BaseMap | None = None
        self.layers: tuple[MapLayer, AttributionLayer] | None = None
        self.choose_action = create_action(self, "Base &map…", self.choose_map)
        self.show_action = create_action(self, "S&how base map", self._toggle_map)
        self.show_action.setCheckable(True)
        self._document.changed.connect(self._on_design_changed)
        self._document.opened.connect(self.hide_map)
        self._on_design_changed()

    def choose_map(self, source: str = "") -> None:
        if not self._document.design.geographic:
            self._dialogs.show_error("A base map needs a design whose sensors have latitude and longitude.")
            return
        suggestion = (
            BaseMap(source)
            if source
            else self._document.design.base_map or self._accepted_map or get_default_base_map()
        )
        dialog = BaseMapDialog(self._dialogs.owner, suggestion)
        open_dialog(dialog, lambda: self.accept_map(dialog.base_map))

    @property
    def shown(self) -> BaseMap | None:
        return self._accepted_map if self.layers else None

    @property
    def viewed_tiles(self) -> dict[Tile, QImage]:
        return self.layers[0].loader.images if self.layers else {}

    def accept_map(self, base_map: BaseMap) -> None:
        self._accepted_map = base_map
        self._document.edit("Choose base map", replace(self._document.design, base_map=base_map))
        self._show_map(base_map)

    def _toggle_map(self) -> None:
        self.show_action.setChecked(False)
        if self.layers:
            self.hide_map()
        elif self._accepted_map is not None and self._accepted_map == self._document.design.base_map:
            self._show_map(self._accepted_map)
        else:
            self.choose_map()

    def _show_map(self, base_map: BaseMap) -> None:
        self.hide_map()
        try:
            loader = open_tiles(base_map.source)
        except InputError as error:
            self._dialogs.show_error(error)
            return
        self.layers = MapLayer(self._document, loader), AttributionLayer(loader, base_map.attribution)
        loader.changed.connect(self._canvas.update)
        for layer in self.layers:
            self._canvas.add_layer(layer)
        self.show_action.setChecked(True)

    def hide_map(self) -> None:
        if self.layers:
            self.layers[0].close()
            for layer in self.layers:
                self._canvas.remove_layer(layer)
        self.layers = None
        self.show_action.setChecked(False)

    def _on_design_changed(self) -> None:
        design = self._document.design
        self.show_action.setEnabled(design.geographic)
        if design.base_map != self._accepted_map or not design.geographic:
            self.hide_map()
