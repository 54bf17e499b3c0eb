"""Background jobs, which must not block the GUI thread."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import count
from threading import Event
from typing import Any

from PySide6.QtCore import QObject, Qt, Signal

from solver.control import Stopped


@dataclass(frozen=True)
class JobContext:
    """The argument of a job. Its fields match the solver's `stop` and `progress` parameters."""

    stop: Callable[[], bool]
    progress: Callable[[Any], None]


@dataclass(frozen=True)
class _JobRequest:
    id: int
    job: Callable[[JobContext], Any]
    on_done: Callable[[Any], object]
    on_progress: Callable[[Any], object] | None
    on_error: Callable[[ValueError], object] | None
    stop_event: Event = field(default_factory=Event)


class Worker(QObject):
    """One thread that runs the latest request. Output from earlier requests is discarded.

    A job runs on that thread, so it may use only immutable data. The callbacks run on the GUI thread.
    """

    busy_changed = Signal(bool)
    _progressed = Signal(int, object)
    _ended = Signal(int, object, object)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._thread = ThreadPoolExecutor(max_workers=1, thread_name_prefix="sinkplan-worker")
        self._ids = count(1)
        self._current: _JobRequest | None = None
        self._closed = False
        self._progressed.connect(self._dispatch_progress, Qt.ConnectionType.QueuedConnection)
        self._ended.connect(self._dispatch_result, Qt.ConnectionType.QueuedConnection)

    @property
    def busy(self) -> bool:
        return self._current is not None

    def submit[Value](
        self,
        job: Callable[[JobContext], Value],
        on_done: Callable[[Value], object],
        on_progress: Callable[[Any], object] | None = None,
        on_error: Callable[[ValueError], object] | None = None,
    ) -> None:
        """Run `job`, replacing the current one. `on_error` receives a ValueError; other errors are raised."""
        if self._closed:
            return
        self.stop()
        self._current = request = _JobRequest(next(self._ids), job, on_done, on_progress, on_error)
        self._thread.submit(self._run_request, request)
        self.busy_changed.emit(True)

    def stop(self) -> None:
        """Ask the job to end early. Its result is still delivered."""
        if self._current is not None:
            self._current.stop_event.set()

    def cancel(self) -> None:
        """Stop the job and discard its result."""
        if self._current is not None:
            self.stop()
            self._current = None
            self.busy_changed.emit(False)

    def close(self) -> None:
        """Cancel, and wait for the thread: Qt aborts a process whose threads outlive their objects."""
        self._closed = True
        self.cancel()
        self._thread.shutdown(cancel_futures=True)

    def _run_request(self, request: _JobRequest) -> None:
        if request is not self._current:
            return
        task = JobContext(
            request.stop_event.is_set, lambda progress: self._progressed.emit(request.id, progress)
        )
        try:
            self._ended.emit(request.id, request.job(task), None)
        except Exception as error:
            self._ended.emit(request.id, None, error)

    def _dispatch_progress(self, request_id: int, progress: object) -> None:
        request = self._current
        if request is not None and request.id == request_id and request.on_progress is not None:
            request.on_progress(progress)

    def _dispatch_result(self, request_id: int, result: object, error: Exception | None) -> None:
        request = self._current
        if request is None or request.id != request_id:
            return
        self._current = None
        self.busy_changed.emit(False)
        if error is None:
            request.on_done(result)
        elif isinstance(error, ValueError) and request.on_error is not None:
            request.on_error(error)
        elif not isinstance(error, Stopped):
            raise error
