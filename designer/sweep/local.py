"""Cases in processes on this machine. A process that dies costs one case, and is replaced."""

import ctypes
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import contextmanager, suppress

import solver
from designer.sweep.cases import Case, Row, solve_case
from designer.sweep.scheduling import collect_rows


def run_locally(cases: Sequence[Case], stop: Callable[[], bool], jobs: int | None = None) -> Generator[Row]:
    """Yield each case's row on completion, running `jobs` cases at a time."""
    solver.warm_up(stop=stop)  # Otherwise each worker would compile for itself.
    jobs = jobs or max(1, (os.process_cpu_count() or 1) // max((case.threads for case in cases), default=1))
    # Each executor has one process, since a process that dies fails every case of its executor.
    latest_futures: dict[ProcessPoolExecutor, Future[Row]] = {}

    def submit_case(case: Case) -> Future[Row]:
        for executor, future in latest_futures.items():
            if future.done():
                with suppress(BrokenExecutor):
                    latest_futures[executor] = executor.submit(solve_case, case)
                    return latest_futures[executor]
        executor = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _initialize_worker)
        with _ignore_interrupts():
            latest_futures[executor] = executor.submit(solve_case, case)
        return latest_futures[executor]

    try:
        yield from collect_rows(cases, submit_case, jobs, stop)
    finally:
        for executor in latest_futures:
            executor.kill_workers()


@contextmanager
def _ignore_interrupts() -> Iterator[None]:
    """Ignore SIGINT: Ctrl-C reaches every process, and the sweep terminates its own workers.

    A child inherits the disposition, so it also applies during the child's start-up.
    """
    on_interrupt = signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "win32":
        ctypes.windll.kernel32.SetConsoleCtrlHandler(None, True)
    try:
        yield
    finally:
        if sys.platform == "win32":
            ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)
        signal.signal(signal.SIGINT, on_interrupt)


def _initialize_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    """Exit when the parent does. A killed sweep cannot terminate its workers, which may run for hours."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
