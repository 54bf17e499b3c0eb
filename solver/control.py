"""Time limits, stopping and progress for long calls."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # These load SciPy, which a command that only reads a file does without.
    from solver.devices import Device
    from solver.network import Key

Stop = Callable[[], bool]
"""Polled many times a second; returns True to stop the call. `threading.Event.is_set` is an example."""


class Stopped(Exception):
    """Raised when `stop()` ends a call that has no partial result."""


@dataclass(frozen=True)
class Progress:
    """The best plan so far, and a lower bound on the cost of any plan."""

    seconds: float
    cost: Fraction
    lower_bound: Fraction
    sinks: tuple[Key, ...]
    devices: tuple[Device, ...] = ()
    left_out: tuple[Key, ...] = ()


class _Clock:
    """The monotonic clock for time limits. It pauses while any thread waits for kernel compilation."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._pause_count, self._paused_seconds, self._paused_at = 0, 0.0, 0.0

    def get_time(self) -> float:
        with self._lock:
            return (self._paused_at if self._pause_count else time.monotonic()) - self._paused_seconds

    @contextmanager
    def pause(self) -> Iterator[None]:
        with self._lock:
            if not self._pause_count:
                self._paused_at = time.monotonic()
            self._pause_count += 1
        try:
            yield
        finally:
            with self._lock:
                self._pause_count -= 1
                if not self._pause_count:
                    self._paused_seconds += time.monotonic() - self._paused_at


CLOCK = _Clock()


class Deadline:
    """The time limit and the stop callback of one call."""

    def __init__(self, time_limit: float | None = math.inf, stop: Stop | None = None) -> None:
        if time_limit is not None and (isinstance(time_limit, str) or not time_limit >= 0):
            raise ValueError(f"time_limit must be 0 or more seconds, not {time_limit!r}")
        self._time_limit = math.inf if time_limit is None else float(time_limit)
        self._stop = stop
        self._started = CLOCK.get_time()
        self._stopped = False

    def get_elapsed_seconds(self) -> float:
        return CLOCK.get_time() - self._started

    def get_remaining_seconds(self) -> float:
        return max(0.0, self._time_limit - self.get_elapsed_seconds())

    def is_stopped(self) -> bool:
        """Return whether `stop()` has ever returned True."""
        self._stopped = self._stopped or (self._stop is not None and bool(self._stop()))
        return self._stopped

    def is_done(self) -> bool:
        """Return whether the call was stopped or its time limit has expired."""
        return self.is_stopped() or self.get_remaining_seconds() == 0

    def raise_if_stopped(self) -> None:
        if self.is_stopped():
            raise Stopped
