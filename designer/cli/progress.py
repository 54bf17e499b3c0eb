"""A long computation: its progress on standard error, and Ctrl-C as a request to stop."""

import signal
import sys
import time
from contextlib import ExitStack
from types import TracebackType
from typing import Self

lazy from rich.console import Console
lazy from rich.live import Live
lazy from rich.spinner import Spinner
lazy from rich.text import Text

from designer.cli.command import EXIT_INFEASIBLE, EXIT_INTERRUPTED, EXIT_SUCCESS
from designer.cli.terminal import print_error
from designer.model import quantities
from designer.report.messages import format_progress
lazy import solver
lazy from solver import Stopped

# More frequent lines would make the log of a long run too long.
_SECONDS_BETWEEN_LOG_LINES = 2
# Tools that pass a signal on often deliver it twice, and that must not cost the plan.
_SECONDS_BEFORE_FORCING = 2


class ProgressDisplay:
    """Within `with`, Ctrl-C makes `should_stop` true, and a later Ctrl-C aborts without a result."""

    def __init__(self, title: str) -> None:
        self._title = title
        self._started = self._logged = time.monotonic()
        self._interrupted_at: float | None = None
        self._state = self._logged_state = ""
        self._display = ExitStack()

    def __enter__(self) -> Self:
        # The command's end puts the old handler back, so that Ctrl-C spares the writing of the answer too.
        signal.signal(signal.SIGINT, self._handle_interrupt)
        if sys.stderr.isatty():
            self._start_display()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self._display.close()
        if self._interrupted_at and isinstance(error, Stopped):
            print_error("Stopped before there was an answer.")
            raise KeyboardInterrupt from error

    def should_stop(self) -> bool:
        # The solver calls this many times a second, so a line that was held back is soon written.
        self._log_status()
        return self._interrupted_at is not None

    def show_progress(self, progress: solver.Progress) -> None:
        best = format_progress(progress)
        self.show_status(f"{best}, lower bound {quantities.format_number(progress.lower_bound)}")

    def show_status(self, state: str) -> None:
        """Set the status text, which is logged periodically if stderr is not a terminal."""
        self._state = state
        self._log_status()

    def get_exit_status(self, is_feasible: bool = True) -> int:
        """Return the command's exit status."""
        if self._interrupted_at:
            return EXIT_INTERRUPTED
        return EXIT_SUCCESS if is_feasible else EXIT_INFEASIBLE

    def _handle_interrupt(self, *_: object) -> None:
        if self._interrupted_at is None:
            self._interrupted_at = time.monotonic()
        elif time.monotonic() - self._interrupted_at > _SECONDS_BEFORE_FORCING:
            raise KeyboardInterrupt

    def _log_status(self) -> None:
        is_due = time.monotonic() - self._logged >= _SECONDS_BETWEEN_LOG_LINES
        if is_due and self._state != self._logged_state and not sys.stderr.isatty():
            self._logged, self._logged_state = time.monotonic(), self._state
            print_error(self._format_line())

    def _format_line(self) -> str:
        activity = "Stopping" if self._interrupted_at else self._title
        state = f": {self._state}" if self._state else ""
        return f"{activity}, {time.monotonic() - self._started:.0f} s{state}"

    def _start_display(self) -> None:
        spinner = Spinner("dots")

        def render_frame() -> Spinner:
            spinner.update(text=Text(self._format_line()))
            return spinner

        console = Console(stderr=True)
        live = Live(console=console, get_renderable=render_frame, transient=True, redirect_stdout=False)
        self._display.enter_context(live)
