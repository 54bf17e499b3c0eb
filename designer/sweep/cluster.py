"""Cases on a Dask cluster. The scheduler gives a dead worker's cases to the others."""

import hashlib
import logging
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

lazy from distributed import Client

from designer.model.errors import InputError
from designer.sweep.cases import Case, Row, solve_case
from designer.sweep.scheduling import collect_rows

# This is long enough for a slow scheduler, and not too long to wait after a wrong address.
_CONNECT_SECONDS = 10
# While no case finishes, the scheduler is asked this often whether it has workers.
_CHECK_SECONDS = 2
_CONNECTION_LOST = "the connection was lost: run again to resume"


def run_on_cluster(
    cases: Sequence[Case],
    stop: Callable[[], bool],
    scheduler: str,
    warn: Callable[[str], None] = lambda message: None,
) -> Generator[Row]:
    """Yield each case's row on completion. The cluster needs Sinkplan, but no files and no display."""
    with _suppress_logging(), _connect_client(scheduler) as client:
        try:
            _check_installed(client, scheduler)
            yield from _iter_rows(client, cases, stop, lambda: warn(_format_no_workers(scheduler)))
        except InputError:
            raise
        except Exception as error:
            # Dask reports a lost scheduler with whatever error the call under way happens to meet.
            if isinstance(error, OSError | CancelledError) or client.status != "running":
                raise InputError(_CONNECTION_LOST, scheduler) from None
            raise


def _iter_rows(
    client: Any, cases: Sequence[Case], stop: Callable[[], bool], on_no_workers: Callable[[], None]
) -> Generator[Row]:
    executor = client.get_executor(pure=False)
    # Each design travels once, as a task: unlike scattered data, that outlives the worker which held it.
    projects = {data: client.submit(bytes, data) for data in {case.project for case in cases}}
    had_workers, next_check = True, time.monotonic()

    def submit_case(case: Case) -> Future[Row]:
        future: Future[Row] = executor.submit(
            _solve_with_project, replace(case, project=b""), projects[case.project]
        )
        return future

    def check_cluster() -> None:
        nonlocal had_workers, next_check
        if client.status != "running":
            raise ConnectionError
        if time.monotonic() >= next_check:
            has_workers = bool(client.nthreads())
            if had_workers and not has_workers:
                on_no_workers()
            had_workers, next_check = has_workers, time.monotonic() + _CHECK_SECONDS

    return collect_rows(cases, submit_case, len(cases), stop, check_cluster)


def _format_no_workers(scheduler: str) -> str:
    return f"the cluster has no workers, so the sweep waits. Start one with: dask worker {scheduler}"


@contextmanager
def _suppress_logging() -> Iterator[None]:
    """Disable logging: Dask logs a traceback per call after losing the scheduler. The sweep reports once."""
    previous_level = logging.root.manager.disable
    logging.disable(logging.CRITICAL)
    try:
        yield
    finally:
        logging.disable(previous_level)


def _connect_client(scheduler: str) -> Any:
    try:
        return Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except ImportError:
        raise InputError("this needs Dask: pip install 'dask[distributed]'", location="--scheduler") from None
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers there: {error}", scheduler) from None


def _check_installed(client: Any, scheduler: str) -> None:
    """Raise unless the workers and the scheduler, which unpickles each task, have this Sinkplan."""

    def hash_source() -> str | None:  # Dask sends a local function's code, and not only its name.
        """Return a hash of the source files, which tells apart two checkouts of one version number."""
        digest = hashlib.sha256()
        for package in ("designer", "solver"):
            if (spec := find_spec(package)) is None or spec.origin is None:
                return None
            for text in sorted(path.read_text("utf-8") for path in Path(spec.origin).parent.rglob("*.py")):
                digest.update(text.encode())
        return digest.hexdigest()

    versions = {"the scheduler": client.run_on_scheduler(hash_source)}
    versions |= {f"the worker {address}": version for address, version in client.run(hash_source).items()}
    if missing := [name for name, version in versions.items() if version is None]:
        raise InputError(f"Sinkplan is not installed on {', '.join(missing)}. Install it there", scheduler)
    expected = hash_source()
    if others := [name for name, version in versions.items() if version != expected]:
        raise InputError(
            f"another version of Sinkplan is on {', '.join(others)}. Install this one there", scheduler
        )


def _solve_with_project(case: Case, project: bytes) -> Row:
    return solve_case(replace(case, project=project))
