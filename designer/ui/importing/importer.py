"""Import sensors from a file or the clipboard, through a preview that the user can correct."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import QObject

from designer import io
from designer.io.equipment import read_as_sites
from designer.io.merge import review_update, update_from_import, with_pasted
from designer.model.design import Design
from designer.model.equipment import with_sites
from designer.model.quantities import format_count
from designer.templates import apply_template
from designer.ui.canvas.viewport import Viewport
from designer.ui.importing.dialog import ImportDialog, ImportRequest
from designer.ui.importing.preview import ImportPreview
from designer.ui.state.files import FileController
from designer.ui.state.worker import Worker
from designer.ui.widgets.controls import create_action
from designer.ui.widgets.dialogs import Dialogs
from designer.ui.widgets.inputs import open_dialog
from designer.ui.widgets.theme import get_current_theme


class Importer(QObject):
    def __init__(self, canvas: Viewport, files: FileController, dialogs: Dialogs) -> None:
        super().__init__(files)
        self._canvas, self._document, self._files, self._dialogs = canvas, canvas.document, files, dialogs
        # This worker outlives each preview, so that Cancel never waits for a long read.
        self._worker = Worker(self)
        self.update_action = create_action(self, "&Update from file…", self._update_from_file)
        self.update_action.setStatusTip(
            "Match a file's sensors by id, and keep your edits to everything else"
        )
        files.import_requested.connect(self.import_file)

    def import_file(self, path: Path) -> None:
        before = self._document.committed

        def read_file(options: io.ReadOptions) -> io.ImportResult:
            imported = io.read(path, options)
            return replace(imported, design=apply_template(before, imported.design))

        def on_finished(preview: ImportPreview) -> None:
            self._document.open(preview.scene, name=path.stem)
            self._files.add_recent(path)

        self._open_preview(ImportRequest("Open", path.name, path.parent, read_file), on_finished)

    def paste_rows(self, text: str) -> None:
        """Add the sensors in rows copied from a spreadsheet."""
        document, design = self._document, self._document.design

        def on_finished(preview: ImportPreview) -> None:
            document.edit("Paste rows", preview.scene.design)
            document.select(np.arange(len(design.sensors), len(document.points)))
            self._canvas.fit()

        read = partial(io.read_pasted, text)
        self._open_preview(
            ImportRequest("Add", "pasted rows", Path.home(), read, partial(with_pasted, design)), on_finished
        )

    def add_sites(self) -> None:
        """Import the positions in a file as sites."""
        if (path := self._files.prompt_open_path("Add sites")) is None:
            return
        design = self._document.design

        def append_sites(imported: io.ImportResult) -> tuple[Design, str]:
            joined, warnings = with_sites(design, imported.design)
            return joined, " ".join(
                [f"Adds {format_count(len(joined.sensors) - len(design.sensors), 'site')}.", *warnings]
            )

        def on_finished(preview: ImportPreview) -> None:
            self._document.edit("Add sites", preview.scene.design)
            self._dialogs.show_status(preview.summary)
            self._canvas.fit_bulk()

        self._open_preview(
            ImportRequest("Add sites", path.name, path.parent, partial(read_as_sites, path), append_sites),
            on_finished,
        )

    def _update_from_file(self) -> None:
        if (path := self._files.prompt_open_path("Update from file")) is None:
            return

        def on_finished(preview: ImportPreview) -> None:
            self._document.edit("Update from file", preview.scene.design)
            self._dialogs.show_status(preview.summary)

        def read_file(options: io.ReadOptions) -> io.ImportResult:
            return io.read(path, replace(options, is_update=True))

        design = self._document.design
        combine, review = partial(update_from_import, design), partial(review_update, design)
        self._open_preview(
            ImportRequest("Update", path.name, path.parent, read_file, combine, review), on_finished
        )

    def _open_preview(self, request: ImportRequest, on_finished: Callable[[ImportPreview], None]) -> None:
        """Read `request` once and open the preview, or show an error that no reading option can fix."""
        theme, pixel_ratio, before = (
            get_current_theme(),
            self._canvas.devicePixelRatioF(),
            self._document.committed,
        )

        def run_job(_: object) -> ImportPreview:
            return request.build_preview(request.read(io.ReadOptions()), None, theme, pixel_ratio)

        def on_accepted(dialog: ImportDialog) -> None:
            assert dialog.preview is not None
            # The window stays usable during a long read, so there may be new work to lose.
            preview, edited = dialog.preview, self._document.committed is not before
            if edited and request.combine:
                self._dialogs.show_error(
                    f"The design was edited while {request.name} was being read. Please try again."
                )
            elif not edited or self._files.confirm_discard():
                on_finished(preview)

        def create_dialog() -> ImportDialog:
            dialog = ImportDialog(self._dialogs.owner, request, self._worker)
            open_dialog(dialog, partial(on_accepted, dialog))
            return dialog

        def on_error(error: Exception) -> None:
            if isinstance(error, io.TableError):
                create_dialog().show_error(error)
            else:
                self._dialogs.show_error(error, f"Cannot read {request.name}")

        self._files.worker.submit(
            run_job, lambda preview: create_dialog().show_preview(preview), on_error=on_error
        )
