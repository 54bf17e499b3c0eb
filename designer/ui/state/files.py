"""New, open and save, with a prompt before unsaved work is lost."""

from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from pathlib import Path

from PySide6.QtCore import QEventLoop, QObject, Qt, Signal
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QMenu

from designer import io
from designer.io.project.migrations import MIGRATION_WARNINGS
from designer.model.design import Design
from designer.model.errors import InputError
from designer.model.examples import EXAMPLES
from designer.templates import BLANK_DESIGN
from designer.ui.state.document import Document
from designer.ui.state.scene import Scene
from designer.ui.state.worker import Worker
from designer.ui.widgets.controls import create_action, escape_mnemonics
from designer.ui.widgets.dialogs import Button, Dialogs

PROJECT_SUFFIX = ".sinkplan"


class FileController(QObject):
    """`worker` reads all files. `import_requested` is emitted for a file that is not a project."""

    import_requested = Signal(Path)

    def __init__(self, document: Document, dialogs: Dialogs) -> None:
        super().__init__(document)
        self._document, self._dialogs = document, dialogs
        self.worker = Worker(self)

    def create_new(self, design: Design = BLANK_DESIGN) -> None:
        if self.confirm_discard():
            self.worker.cancel()
            self._document.open(Scene.from_design(design))

    def choose_and_open(self) -> None:
        if path := self.prompt_open_path("Open"):
            self.open(path)

    def open(self, path: Path) -> None:
        """Open a project, or any other file by way of the import preview. A failure changes nothing."""
        if not self.confirm_discard():
            return
        if path.suffix.lower() == PROJECT_SUFFIX:
            self._read_project(path, path, path.stem)
        else:
            self.import_requested.emit(path)

    def open_example(self, title: str) -> None:
        if self.confirm_discard():
            self._read_project(EXAMPLES[title], None, title)

    def save(self) -> bool:
        return self._write_project(self._document.path) if self._document.path else self.save_as()

    def save_as(self) -> bool:
        path = self._dialogs.prompt_save_path(
            "Save project", {"Sinkplan project": PROJECT_SUFFIX}, self._document.name
        )
        return path is not None and self._write_project(path)

    def confirm_discard(self) -> bool:
        """Prompt to save unsaved changes, and return whether to continue."""
        self._document.cancel_gesture()
        if not self._document.modified:
            return True
        prompt = f"Save the changes to {self._document.name or 'this design'}?"
        buttons = {Button.Save: "&Save", Button.Discard: "&Don't save", Button.Cancel: "Cancel"}
        reply = self._dialogs.prompt("Unsaved changes", prompt, buttons)
        return self.save() if reply == Button.Save else reply == Button.Discard

    def add_recent(self, path: Path) -> None:
        self._dialogs.settings.add_recent_file(path)
        self._dialogs.save_directory(path)

    def fill_recent_menu(self, menu: QMenu) -> None:
        menu.clear()
        for path in self._dialogs.settings.get_recent_files():
            menu.addAction(
                create_action(
                    menu, escape_mnemonics(f"{path.name}  ({path.parent})"), partial(self.open, path)
                )
            )
        if menu.isEmpty():
            menu.addAction("No files yet").setEnabled(False)

    def prompt_open_path(self, title: str) -> Path | None:
        readable = {each.name: each.extensions for each in io.FORMATS if each.read is not None}
        all_extensions = tuple(
            dict.fromkeys(extension for extensions in readable.values() for extension in extensions)
        )
        return self._dialogs.prompt_open_path(title, {"Projects and layouts": all_extensions, **readable})

    def _read_project(self, source: Path, path: Path | None, name: str) -> None:
        before = self._document.committed

        def read_scene() -> tuple[Scene, tuple[str, ...]]:
            imported = io.read(source)
            return Scene.from_design(imported.design), imported.warnings

        def on_finished(scene: Scene, warnings: tuple[str, ...]) -> None:
            # The window stays usable during a long read, so there may be new work to lose.
            if self._document.committed is before or self.confirm_discard():
                self._document.open(scene, path, name)
                if path is not None:
                    self.add_recent(path)
                if changes := [warning for warning in warnings if warning in MIGRATION_WARNINGS]:
                    self._dialogs.show_error(" ".join(changes), "Terrain")

        on_error = self._dialogs.create_error_handler("Cannot open the file")
        self.worker.submit(lambda _: read_scene(), lambda result: on_finished(*result), on_error=on_error)

    def _write_project(self, path: Path) -> bool:
        """Save to `path` and wait. Meanwhile the window repaints, but user input is deferred."""
        self._document.cancel_gesture()
        event_loop = QEventLoop()
        QGuiApplication.setOverrideCursor(Qt.CursorShape.WaitCursor)
        with ThreadPoolExecutor(max_workers=1) as thread:
            design = self._document.committed
            future = thread.submit(io.write, path, design)
            while not wait([future], timeout=0.02).done:
                event_loop.processEvents(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
        QGuiApplication.restoreOverrideCursor()
        try:
            future.result()
        except InputError as error:
            self._dialogs.show_error(error, "Cannot save")
            return False
        self._document.mark_saved(path, design)
        self.add_recent(path)
        self._dialogs.show_status(f"Saved {path.name}.")
        return True
