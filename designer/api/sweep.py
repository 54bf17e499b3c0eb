"""Selection for every combination of files and option values."""

from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from designer.api import loading
from designer.api.design import FilePath
from designer.api.options import (
    RADIO_KEYWORDS,
    Options,
    filter_options,
    parse_argument,
    parse_options,
    split_values,
    to_list,
)
from designer.api.planning import StatusCallback, StopCallback, parse_search
from designer.api.results import StaticResult
from designer.model.errors import InputError, emit_warning
from designer.model.quantities import format_count
from designer.model.settings import REQUIREMENT_FIELDS
lazy from designer.model.design import Design
lazy from designer.sweep import Case, SweepGrid, SweepProgress, run_locally, run_on_cluster, run_sweep

_STATUSES = ("optimal", "feasible", "infeasible", "unknown", "failed")
_RULE_KEYWORDS = [keyword for keyword in REQUIREMENT_FIELDS if keyword != "alpha"]


def sweep_designs(
    files: FilePath | Iterable[FilePath],
    output: FilePath,
    *,
    method: str | Iterable[str] = "auto",
    seed: int | str | Iterable[int] = 0,
    time_limit: float | None = 30,
    threads: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: StatusCallback | None = None,
    stop: StopCallback | None = None,
    **options: Any,
) -> StaticResult:
    """Select sinks for every combination, and write one row each to the CSV file `output` (`sinkplan sweep`).

    `method`, `seed`, `radius`, `alpha` and each keyword of the rules and the radio may be a list. Cases that
    already have a row in `output` are skipped. The cases run in `jobs` processes, so a script must call this
    on its main thread and under `if __name__ == "__main__"`.
    """
    output = Path(output)
    if output.suffix.lower() != ".csv":
        raise InputError("the name must end in .csv", str(output))
    if "sinks" in options:
        raise InputError('"sinks" does not apply to a sweep')
    value_lists = {
        keyword: [parse_options({keyword: item}) for item in split_values(options.pop(keyword))] or [{}]
        for keyword in ("radius", "alpha", *_RULE_KEYWORDS, *RADIO_KEYWORDS)
        if keyword in options
    }
    file_options = parse_options(options)
    # This rejects a radius beside a radio.
    parse_options({name: value for items in value_lists.values() for name, value in items[0].items()})
    grid = SweepGrid(
        radii=[item["radius"] for item in value_lists.get("radius", ()) if item],
        alphas=[item["alpha"] for item in value_lists.get("alpha", ()) if item],
        methods=[parse_argument("method", item) for item in split_values(method) or ["auto"]],
        seeds=[parse_argument("seed", item) for item in split_values(seed) or [0]],
        rules=_combine_values(filter_options(value_lists, _RULE_KEYWORDS)),
        radios=_combine_values(filter_options(value_lists, RADIO_KEYWORDS)),
        proposes_sites=loading.has_auto_sites(file_options),
        **parse_search(time_limit, threads=threads),
    )
    cases = [case for file in to_list(files) for case in _read_cases(str(file), grid, file_options)]
    runner = (
        partial(run_on_cluster, scheduler=scheduler, warn=emit_warning)
        if scheduler
        else partial(run_locally, jobs=parse_argument("jobs", jobs))
    )
    show_status = progress or (lambda status: None)
    state = run_sweep(
        cases,
        output,
        partial(runner, stop=stop or (lambda: False)),
        lambda state: show_status(_format_progress(state)),
    )
    if state.fallback_path:
        emit_warning(f"{output} is open in another program, so the whole table is in {state.fallback_path}")
    values = {
        "file": str(state.fallback_path or output),
        "cases": state.case_count,
        "done": state.done_count,
        "resumed": state.resumed_count,
        **{status: state.statuses[status] for status in _STATUSES},
        "last_error": state.last_error or None,
    }
    return StaticResult(f"{values['file']}: {_format_progress(state)}.", values)


def _combine_values(value_lists: Mapping[str, list[Options]]) -> list[dict[str, Any]]:
    combinations = product(*value_lists.values())
    return [{name: value for item in items for name, value in item.items()} for items in combinations]


def _read_cases(file: str, grid: SweepGrid, options: Options) -> Iterator[Case]:
    try:
        imported = loading.read_layout(file, options)
        design = loading.apply_equipment(imported.design, options, replace_sites=imported.table is None)
        return grid.iter_cases(file, loading.apply_surroundings(design, options))
    except InputError as error:
        emit_warning(str(error))
        return grid.iter_cases(file, Design(), str(error))


def _format_progress(state: SweepProgress) -> str:
    counts = [f"{count:,} {status}" for status, count in sorted(state.statuses.items())]
    resumed = f", {state.resumed_count:,} of them by an earlier run" if state.resumed_count else ""
    statuses = f" ({', '.join(counts)})" if counts else ""
    return f"{state.done_count:,} of {format_count(state.case_count, 'case')} done{statuses}{resumed}"
