"""Share threads among tasks by the work that they have done.

Work is a task's own estimate of its seconds, made from counts and never from the clock, so that one thread
always takes the same steps.
"""

import heapq
import itertools
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from solver.control import Stopped
from solver.selection.state.incumbent import Incumbent
from solver.selection.state.run import RunSettings, Task


class Scheduler:
    """A queue of tasks. Each thread advances the task that has done the least work."""

    def __init__(self, parent: Incumbent, run: RunSettings) -> None:
        self._root_incumbent, self._run = parent, run
        self._queue: list[tuple[float, int, Task, Incumbent]] = []
        self._arrival = itertools.count()
        self._running = 0
        self._now = 0.0
        self._changed = threading.Condition()

    def add_task(self, task: Task, incumbent: Incumbent, delay: float = 0) -> None:
        """Run a task until it ends or its `incumbent` is proven.

        The other tasks first do `delay` of work each.
        """
        with self._changed:
            heapq.heappush(self._queue, (self._now + delay, next(self._arrival), task, incumbent))
            self._changed.notify()

    def run_tasks(self) -> None:
        with ThreadPoolExecutor(self._run.threads, "sinkplan-solver") as pool:
            for worker in [pool.submit(self._run_worker) for _ in range(self._run.threads)]:
                worker.result()

    def _run_worker(self) -> None:
        try:
            while not self._run.stop_flag[0] and not self._root_incumbent.is_proven and self._run_step():
                pass
        finally:
            # A proof, the end of all tasks or an error in one ends the other workers too.
            with self._changed:
                self._run.stop_flag[0] = True
                self._changed.notify_all()

    def _run_step(self) -> bool:
        """Advance one task by one step. Return false if no task is left."""
        with self._changed:
            self._changed.wait_for(lambda: self._queue or not self._running or self._run.stop_flag[0])
            if not self._queue:
                return False
            due, _, task, incumbent = heapq.heappop(self._queue)
            self._now, self._running = max(self._now, due), self._running + 1
        work = None
        with suppress(Stopped):
            work = None if incumbent.is_proven else next(task, None)
        with self._changed:
            self._running -= 1
            if work is not None:
                heapq.heappush(self._queue, (due + work, next(self._arrival), task, incumbent))
            self._changed.notify_all()
        return True
