"""Add and remove the terrain, and show it on the canvas."""

from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QObject
from PySide6.QtGui import QImage, QPainter
from PySide6.QtWidgets import QFileDialog

from designer.geo.terrain.rasters import EXTENSIONS, UnknownHeightUnitError
from designer.model.design import Design
from designer.model.errors import InputError
from designer.planning.radio_setup import compute_sea_bed_depth, list_terrain_warnings, load_terrain
from designer.ui.canvas.viewport import Viewport
from designer.ui.drawing.layers.radio import ReliefImage, TerrainLayer, render_relief
from designer.ui.drawing.paint import create_transparent_image
from designer.ui.drawing.view import View
from designer.ui.radio.radio_dialog import RadioDialog
from designer.ui.state.worker import Worker
from designer.ui.widgets.controls import create_action
from designer.ui.widgets.dialogs import Button, Dialogs
from designer.ui.widgets.inputs import open_dialog


class TerrainControl(QObject):
    def __init__(self, canvas: Viewport, reader: Worker, dialogs: Dialogs) -> None:
        super().__init__(canvas)
        self._canvas, self._document, self._reader, self._dialogs = canvas, canvas.document, reader, dialogs
        self.actions = [
            create_action(self, "Add &terrain…", self._choose_file),
            create_action(self, "Add terrain from a f&older…", self._choose_directory),
            create_action(self, "Remove the terrai&n", self._remove_terrain),
        ]
        self._document.changed.connect(self._on_design_changed)
        self._on_design_changed()

    def add_terrain(self, path: Path, units: str | None = None, sea_level: float | None = None) -> None:
        design, warnings = self._document.committed, list[str]()

        def prompt_for_sea_level(loaded: Design) -> None:
            depth = compute_sea_bed_depth(loaded)
            water = (
                f"The ground between the sensors lies up to {depth:,.0f} m below sea level. What is there?"
            )
            if depth and self._prompt_yes_no(water, "&Water", "&Dry land"):
                self.add_terrain(path, units, 0.0)
            else:
                self._on_result(design, loaded, warnings)

        def on_error(error: Exception) -> None:
            if isinstance(error, UnknownHeightUnitError):
                question = f"The grid of {path.name} is in feet. It does not say what its heights are in."
                self.add_terrain(
                    path, "m" if self._prompt_yes_no(question, "&Metres", "&Feet") else "ft", sea_level
                )
            else:
                self._dialogs.create_error_handler("Cannot add the terrain")(error)

        self._reader.submit(
            lambda _: load_terrain(design, path, warnings.append, units, sea_level),
            prompt_for_sea_level,
            on_error=on_error,
        )

    def _prompt_yes_no(self, prompt: str, yes: str, no: str) -> bool:
        return self._dialogs.prompt("Terrain", prompt, {Button.Yes: yes, Button.No: no}) == Button.Yes

    def _on_result(self, before: Design, design: Design, warnings: list[str]) -> None:
        """Apply the terrain. It needs a link budget, so prompt for a missing one, in the same undo step."""
        if self._document.committed is not before:
            self._dialogs.show_error(InputError("the design was edited while the terrain was being read"))
        elif design.link_budget is not None or design.links is not None:
            self._apply_terrain(design, warnings)
        else:
            dialog = RadioDialog(self._dialogs.owner, design)
            open_dialog(dialog, lambda: self._apply_terrain(dialog.apply_to(design), warnings))

    def _apply_terrain(self, design: Design, warnings: list[str]) -> None:
        self._document.edit("Add terrain", design)
        self._canvas.fit()
        if design.links is not None:
            warnings.append(
                "The links are the file's own, so the terrain is only drawn. Site ▸ Radio changes that."
            )
        if messages := [*warnings, *list_terrain_warnings(design, sea_bed=False)]:
            self._dialogs.show_error("\n\n".join(messages), "Terrain")

    def _choose_file(self) -> None:
        if path := self._dialogs.prompt_open_path("Add terrain", {"Elevation models": EXTENSIONS}):
            self.add_terrain(path)

    def _choose_directory(self) -> None:
        if name := QFileDialog.getExistingDirectory(self._dialogs.owner, "Add terrain from a folder"):
            self.add_terrain(Path(name))

    def _remove_terrain(self) -> None:
        self._document.edit("Remove terrain", replace(self._document.design, terrain=None))

    def _on_design_changed(self) -> None:
        self.actions[-1].setEnabled(self._document.design.terrain is not None)


class CanvasTerrainLayer(TerrainLayer):
    """Shades the terrain on a worker and scales it once per view, so that neither blocks a drag."""

    def __init__(self, canvas: Viewport) -> None:
        super().__init__(canvas.document)
        self._canvas, self._worker = canvas, Worker(canvas)
        self._request_key: object = None
        self._relief: ReliefImage | None = None
        self._scaled: tuple[View, QImage] | None = None

    def get_relief(self, view: View) -> ReliefImage | None:
        terrain, projection, dark = self._site.design.terrain, self._site.projection, view.theme.dark
        if (terrain, projection, dark) != self._request_key:
            self._request_key, self._relief, self._scaled = (terrain, projection, dark), None, None
            self._worker.cancel()
            if terrain is not None:
                self._worker.submit(lambda _: render_relief(terrain, projection, dark), self._on_result)
        return self._relief

    def paint(self, painter: QPainter, view: View) -> None:
        if self.get_relief(view) is None:
            return
        if self._scaled is None or self._scaled[0] != view:
            self._scaled = (
                view,
                create_transparent_image(view.width, view.height, painter.device().devicePixelRatio()),
            )
            with QPainter(self._scaled[1]) as scaler:
                super().paint(scaler, view)
        painter.drawImage(0, 0, self._scaled[1])

    def _on_result(self, relief: ReliefImage) -> None:
        self._relief = relief
        self._canvas.update()
