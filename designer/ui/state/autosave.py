"""Autosave. A window keeps a copy of its unsaved design, locked for as long as its process lives."""

import os
import uuid
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QTimer, Signal

from designer.io import project
from designer.io.syntax.atomic import write_atomically
from designer.model.design import Design
from designer.model.errors import InputError
from designer.ui.state.document import Document
from designer.ui.state.worker import Worker

# A shorter delay loses less work in a crash, but writes during every edit.
_DELAY_MS = 700
# The delay grows with the design's size, as the time to write it does.
_SENSORS_PER_MS = 5


@dataclass(frozen=True)
class AutosaveFile:
    """An autosaved project.

    Beside it are its lock file, and a file that records the project's path and name.
    """

    file: Path

    def try_lock(self) -> QLockFile | None:
        """Acquire the lock, or return None if a running process holds it."""
        lock = QLockFile(str(self.file.with_suffix(".lock")))
        # A lock is then stale only when its process is gone, however old it is.
        lock.setStaleLockTime(0)
        return lock if lock.tryLock(0) else None

    def write(self, design: Design, path: Path | None, name: str) -> None:
        with write_atomically(self.file.with_suffix(".origin")) as origin_file:
            origin_file.write_bytes(os.fsencode(f"{name}\0{path.absolute() if path else ''}"))
        with write_atomically(self.file) as temporary:
            temporary.write_bytes(project.serialize(design))

    def read_origin(self) -> tuple[Path | None, str]:
        """Return the project's path, if it had one, and its name."""
        try:
            name, _, path = os.fsdecode(self.file.with_suffix(".origin").read_bytes()).partition("\0")
        except OSError:
            return None, ""
        return Path(path) if path else None, name

    def remove(self) -> None:
        for suffix in (self.file.suffix, ".origin"):
            with suppress(OSError):
                self.file.with_suffix(suffix).unlink()


class Autosave(QObject):
    failed = Signal(str)

    def __init__(self, document: Document, directory: Path, parent: QObject) -> None:
        super().__init__(parent)
        self._document, self._directory = document, directory
        self.autosave_file = AutosaveFile(directory / f"{uuid.uuid4().hex}.sinkplan")
        self.worker = Worker(self)
        self._lock: QLockFile | None = None
        self._warned = False
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self.save_now)
        document.undo_stack.indexChanged.connect(self._schedule_save)
        document.undo_stack.cleanChanged.connect(self._schedule_save)

    def find_orphan(self) -> tuple[AutosaveFile, QLockFile] | None:
        """Return the latest autosave left by a crash, locked so that no other window recovers it."""
        with suppress(OSError):
            for file in sorted(
                self._directory.glob("[!.]*.sinkplan"), key=lambda file: -file.stat().st_mtime
            ):
                if lock := AutosaveFile(file).try_lock():
                    return AutosaveFile(file), lock
        return None

    def resume_from(self, autosave_file: AutosaveFile, lock: QLockFile) -> None:
        """Continue with an orphaned autosave, so that the design always has one."""
        self._release_lock()
        self.autosave_file, self._lock = autosave_file, lock

    def save_now(self) -> None:
        document, autosave_file = self._document, self.autosave_file
        if not document.modified:
            self.worker.submit(lambda _: autosave_file.remove(), lambda _: None)
        elif self._acquire_lock():
            content = (document.committed, document.path, document.name)
            self.worker.submit(
                lambda _: autosave_file.write(*content), lambda _: None, on_error=self._on_error
            )

    def close(self) -> None:
        """Remove the autosave after a clean exit, when the user has saved or discarded the design."""
        self._timer.stop()
        self.worker.close()
        self._release_lock()

    def _schedule_save(self) -> None:
        if not self._document.modified:
            self._timer.start(0)
        elif not self._timer.isActive():
            # A large design takes long to write, and is written less often.
            self._timer.start(_DELAY_MS + len(self._document.points) // _SENSORS_PER_MS)

    def _acquire_lock(self) -> bool:
        if self._lock is None:
            with suppress(OSError):
                self._directory.mkdir(parents=True, exist_ok=True)
                self._lock = self.autosave_file.try_lock()
        if self._lock is None:
            self._on_error(InputError("the folder cannot be written", str(self._directory)))
        return self._lock is not None

    def _release_lock(self) -> None:
        self.autosave_file.remove()
        if self._lock is not None:
            self._lock.unlock()
            self._lock = None

    def _on_error(self, error: ValueError) -> None:
        if not self._warned:
            self._warned = True
            self.failed.emit(f"Autosave is not working, so save often. {error}")
