"""Running cases on a `concurrent.futures` executor, local or Dask's."""

from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Future
from itertools import islice
from queue import Empty, SimpleQueue

from designer.sweep.cases import Case, Row

# `stop` is polled at this interval, which responds quickly and leaves the process mostly idle.
POLL_SECONDS = 0.1


def collect_rows(
    cases: Sequence[Case],
    submit: Callable[[Case], Future[Row]],
    max_pending: int,
    stop: Callable[[], bool],
    on_idle: Callable[[], None] = lambda: None,
) -> Generator[Row]:
    """Yield each case's row as it finishes. `on_idle` is called after each poll that finds none."""
    unsubmitted = iter(cases)
    pending: dict[Future[Row], Case] = {}
    finished: SimpleQueue[Future[Row]] = SimpleQueue()
    while not stop():
        for case in islice(unsubmitted, max_pending - len(pending)):
            pending[future := submit(case)] = case
            future.add_done_callback(finished.put)
        if not pending:
            return
        try:
            future = finished.get(timeout=POLL_SECONDS)
        except Empty:
            on_idle()
        else:
            yield _get_row(future, pending.pop(future))


def _get_row(future: Future[Row], case: Case) -> Row:
    try:
        return future.result()
    except CancelledError:
        raise
    except BrokenExecutor:
        return case.to_failed_row("its process died, perhaps for lack of memory")
    except Exception as error:
        return case.to_failed_row(f"its worker could not run it: {type(error).__name__}: {error}")
