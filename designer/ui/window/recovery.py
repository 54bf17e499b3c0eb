"""The prompt to recover a design that a crash left unsaved."""

from datetime import datetime
from functools import partial

from PySide6.QtCore import QLockFile

from designer import io
from designer.ui.state.autosave import Autosave, AutosaveFile
from designer.ui.state.document import Document
from designer.ui.state.files import FileController
from designer.ui.state.scene import Scene
from designer.ui.state.worker import JobContext
from designer.ui.widgets.dialogs import Button, Dialogs


def prompt_recovery(document: Document, autosave: Autosave, files: FileController, dialogs: Dialogs) -> bool:
    """Prompt to restore an orphaned autosave, and return whether the user accepted."""

    def restore_design(autosave_file: AutosaveFile, lock: QLockFile, scene: Scene) -> None:
        if files.confirm_discard():
            document.open(scene, *autosave_file.read_origin())
            document.undo_stack.resetClean()
            autosave.resume_from(autosave_file, lock)

    while orphan := autosave.find_orphan():
        autosave_file, lock = orphan
        _, name = autosave_file.read_origin()
        when = datetime.fromtimestamp(autosave_file.file.stat().st_mtime)
        text = (
            f"Sinkplan closed before {name or 'a design'} was saved.\n\n"
            f"Restore it as it was on {when:%Y-%m-%d at %H:%M}?"
        )
        buttons = {Button.Yes: "&Restore", Button.Discard: "&Discard", Button.Cancel: "&Later"}
        reply = dialogs.prompt("Restore unsaved work", text, buttons)
        if reply == Button.Yes:
            on_error = dialogs.create_error_handler("Cannot restore")
            files.worker.submit(
                partial(_read_scene, autosave_file),
                partial(restore_design, autosave_file, lock),
                on_error=on_error,
            )
            return True
        if reply == Button.Discard:
            autosave_file.remove()
        lock.unlock()
        if autosave_file.file.exists():
            break
    return False


def _read_scene(autosave_file: AutosaveFile, _: JobContext) -> Scene:
    return Scene.from_design(io.read(autosave_file.file).design)
