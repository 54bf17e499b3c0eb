"""The sweep's table. Each row is on the disk as soon as it is known, so a rerun does only what is missing."""

import csv
import io
import os
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path

from designer.io.syntax.atomic import FileInUseError, find_unused_path, to_save_error, write_atomically
from designer.io.tabular.delimited import escape_cell, unescape_cell
from designer.model.errors import InputError
from designer.sweep.cases import COLUMNS, FAILED, KEY_COLUMNS, Case, Row

Runner = Callable[[Sequence[Case]], Generator[Row]]


@dataclass
class SweepProgress:
    """The numbers of cases in total, resumed from an earlier run, and completed with each status.

    `fallback_path` holds the whole table while another program locks the requested file.
    """

    case_count: int
    resumed_count: int
    statuses: Counter[str] = field(default_factory=Counter)
    fallback_path: Path | None = None
    last_error: str = ""

    @property
    def done_count(self) -> int:
        return self.statuses.total()


def run_sweep(
    cases: Sequence[Case],
    path: Path,
    runner: Runner,
    progress: Callable[[SweepProgress], None] = lambda _: None,
) -> SweepProgress:
    """Run the cases that have no row yet.

    One that failed, whose design has changed, or that is unproven and now has more time, is run again.
    """
    cases_by_key = {_get_case_key(case.settings): case for case in cases}
    rows = {_get_case_key(row): row for row in (read_rows(path) if path.exists() else [])}
    rows = {
        name: row
        for name, row in rows.items()
        if name not in cases_by_key or _is_up_to_date(row, cases_by_key[name])
    }
    statuses = Counter(row["status"] for name, row in rows.items() if name in cases_by_key)
    state = SweepProgress(len(cases_by_key), statuses.total(), statuses)
    table = list(rows.values())
    _write_table(path, table)
    progress(state)
    with closing(
        _iter_rows([case for name, case in cases_by_key.items() if name not in rows], runner)
    ) as results:
        for row in results:
            table.append(row)
            state.fallback_path = _save_last_row(path, table, state.fallback_path)
            state.last_error = row["reason"] if row["status"] == FAILED else state.last_error
            state.statuses[row["status"]] += 1
            progress(state)
    return state


def _save_last_row(path: Path, table: list[Row], fallback_path: Path | None) -> Path | None:
    """Write the last row of `table`. Return the fallback path, as long as `path` is locked."""
    try:
        if fallback_path is None:
            _append_rows(path, table[-1:])
        else:
            _write_table(path, table)
            with suppress(OSError):
                fallback_path.unlink()
    except FileInUseError:
        with suppress(FileInUseError):
            if fallback_path is not None:
                _write_table(fallback_path, table)
                return fallback_path
        _write_table(fallback_path := find_unused_path(path), table)
        return fallback_path
    return None


def _write_table(path: Path, table: list[Row]) -> None:
    with write_atomically(path) as temporary_path:
        _append_rows(temporary_path, [dict(zip(COLUMNS, COLUMNS, strict=True)), *table], name=path)


def _is_up_to_date(row: Row, case: Case) -> bool:
    """Return whether `row` is valid for `case`. A temporarily unreadable file keeps its rows."""
    unchanged = case.error is not None or row["fingerprint"] == case.settings["fingerprint"]
    is_unproven = row["status"] in ("unknown", "feasible") and case.error is None
    with suppress(ValueError):
        if is_unproven and case.time_limit > float(row["time_limit"]):
            return False
    return unchanged and row["status"] != FAILED


def _iter_rows(cases: Sequence[Case], runner: Runner) -> Generator[Row]:
    yield from (case.to_failed_row(case.error) for case in cases if case.error)
    if runnable := [case for case in cases if not case.error]:
        yield from runner(runnable)


def read_rows(path: Path) -> list[Row]:
    """Return the complete rows of a sweep's table. A kill can leave the last row truncated."""
    try:
        text = path.read_text("utf-8-sig", "replace")
        table = csv.DictReader(io.StringIO(text[: text.rfind("\n") + 1] or text, newline=""))
        rows, columns = list(table), tuple(table.fieldnames or COLUMNS)
    except (OSError, csv.Error) as error:
        raise InputError(f"cannot be read to resume: {error}", str(path)) from error
    # Every release has added columns, so a table of an earlier one lacks some of those after the fingerprint.
    oldest = COLUMNS[: COLUMNS.index("fingerprint") + 1]
    if columns[: len(oldest)] != oldest or not set(columns) <= set(COLUMNS):
        raise InputError("this is not a sweep's table, so it stays as it is. Choose another name", str(path))
    complete_rows = [row for row in rows if row[columns[-1]] is not None]
    return [{name: unescape_cell(row.get(name, "")) for name in COLUMNS} for row in complete_rows]


def _get_case_key(row: Row) -> tuple[str, ...]:
    return tuple(row.get(column, "").encode(errors="replace").decode() for column in KEY_COLUMNS)


def _append_rows(path: Path, rows: Iterable[Row], name: Path | None = None) -> None:
    try:
        with path.open("a", encoding="utf-8", errors="replace", newline="") as file:
            csv.writer(file).writerows([escape_cell(row.get(key, "")) for key in COLUMNS] for row in rows)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise to_save_error(error, name or path) from error
