"""The time that the Python API adds to the solver's: `python -m benchmarks.api [--quick]`."""

import sys
import time
from collections.abc import Callable
from unittest.mock import patch

import sinkplan
import solver
from benchmarks.support.markdown import format_table, replace_section

TIME_LIMIT = 10


def measure_call(solver_function: str, call: Callable[[], sinkplan.SinkResult]) -> tuple[float, float]:
    """Return the seconds that `call` spends in `solver_function`, and those that it spends elsewhere."""
    function, durations = getattr(solver, solver_function), []

    def call_timed(*arguments, **keywords):
        started = time.perf_counter()
        result = function(*arguments, **keywords)
        durations.append(time.perf_counter() - started)
        return result

    with patch.object(solver, solver_function, call_timed):
        started = time.perf_counter()
        result = call()
        _ = result.status, result.lower_bound, result.persistence
        total = time.perf_counter() - started
    return sum(durations), total - sum(durations)


def measure_size(sensors: int) -> list[list[str]]:
    design, plans = sinkplan.generate_design(sensors, degree=10, seed=11), []

    def select() -> sinkplan.SinkResult:
        plans.append(sinkplan.select_sinks(design, time_limit=TIME_LIMIT, threads=1))
        return plans[-1]

    times = {"`select_sinks`": measure_call("select_sinks", select)}
    planned = plans[-1].design
    times["`analyze_design` of the plan"] = measure_call(
        "persistence", lambda: sinkplan.analyze_design(planned)
    )
    unlinked = design.replace(sinks=planned.sinks)
    times["`analyze_design` of a new design"] = measure_call(
        "persistence", lambda: sinkplan.analyze_design(unlinked)
    )
    return [
        [name, f"{sensors:,}", f"{1000 * inside:,.1f}", f"{1000 * outside:,.1f}", f"{outside / inside:.1%}"]
        for name, (inside, outside) in times.items()
    ]


def main() -> None:
    quick = "--quick" in sys.argv
    solver.warm_up()
    measure_size(100)  # Imports the modules.
    rows = [row for sensors in ((3_000,) if quick else (3_000, 30_000)) for row in measure_size(sensors)]
    section = f"""## The Python API

`python -m benchmarks.api`. Random layouts of degree 10 at α = 1, with one thread and a time limit of
{TIME_LIMIT} s. The added time is what a call spends outside `solver.select_sinks` or `solver.persistence`.
A design's first call also finds its links and converts its weights to exact numbers, as in the
first and last rows of each size. Tables and the bill are computed on first use, and are not counted.

{format_table(["Call", "Sensors", "Solver, ms", "Added, ms", "Added"], rows)}"""
    print(section)
    if not quick:
        replace_section("api", section)


if __name__ == "__main__":
    main()
