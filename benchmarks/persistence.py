"""Persistence beside PyMaxflow, and the first start: `python -m benchmarks.persistence [--quick]`."""

import itertools
import os
import subprocess
import sys
import tempfile
import time
from fractions import Fraction
from pathlib import Path
from statistics import geometric_mean

import maxflow
import numpy as np

import solver
from benchmarks.support import instances
from benchmarks.support.markdown import format_table, replace_section

_ROOT = Path(__file__).parents[1]
# A relative path, so that each checkout reads the example in its own project format.
_EXAMPLE = "assets/examples/office.sinkplan"
_BASELINE = os.environ.get("SINKPLAN_BASELINE")
_COLD_SELECTION = """
import sys, time
from pathlib import Path
import solver
from designer.planning.networks import build_network
from designer.planning.radio_setup import set_radius
from designer.io.reading import read

started, plans = float(sys.argv[2]), []
network = build_network(set_radius(read(Path(sys.argv[1])).design, 100))
watching = {"progress": lambda _: plans.append(time.time()), "stop": lambda: bool(plans)}
solver.select_sinks(network, threads=1, **watching)
solver.warm_up()
print(plans[0] - started, time.time() - started)
"""


def run_algorithm_3(case: instances.Instance, sinks: np.ndarray) -> Fraction:
    """The paper's algorithm on a library's minimum cut.

    Each round gets only the set that was stuck in the last.
    """
    importance, cost = (np.rint(weights * 1000) for weights in (case.importance, case.attack_cost))
    source, target, exposed = case.source, case.target, ~sinks
    while True:
        # The rest of the network acts as one sink. Whole numbers below 2^53 keep PyMaxflow's floats exact.
        inside, leaving = exposed[source] & exposed[target], exposed[source] != exposed[target]
        number, size = np.cumsum(exposed) - 1, int(exposed.sum())
        outlet = np.bincount(number[np.where(exposed[source], source, target)[leaving]], cost[leaving], size)
        ratio = Fraction(int(outlet.sum()), int(importance[exposed].sum()))
        supply, capacity = importance[exposed] * ratio.numerator, cost[inside] * ratio.denominator
        graph = maxflow.Graph[float](size, len(capacity))
        sensors = graph.add_nodes(size)
        graph.add_edges(number[source[inside]], number[target[inside]], capacity, capacity)
        graph.add_grid_tedges(sensors, supply, outlet * ratio.denominator)
        if graph.maxflow() == supply.sum():
            return ratio
        touching = inside | leaving
        source, target, cost = source[touching], target[touching], cost[touching]
        exposed[exposed] = ~graph.get_grid_segments(sensors)


def compare_times(sensors: int, seed: int, unit: bool) -> tuple[float, float]:
    """Seconds for us and for the peer, on the largest component, since a lone sensor would make π = 0."""
    case = instances.generate_random(sensors, 10, seed, unit)
    _, label = case.to_network().find_components()
    case = case.select_components(label == np.bincount(label).argmax())
    network, sinks = case.to_network(), np.random.default_rng(seed).random(case.size) < 0.02
    keys, started = network.get_keys(sinks), time.perf_counter()
    value, halfway = solver.persistence(network, keys).value, time.perf_counter()
    if run_algorithm_3(case, sinks) != value:
        raise AssertionError(f"{case.name}: the values differ")
    return halfway - started, time.perf_counter() - halfway


def measure_startup(*arguments: str) -> list[str]:
    """Return a command's seconds with an empty compile cache, and the minimum of nine runs with a full one.

    With a baseline checkout, its seconds and the ratio follow. The two checkouts run alternately.
    """

    def measure_time(python: str | Path, checkout: Path, **environment: str) -> float:
        started, command = time.perf_counter(), [python, "-m", "designer", *arguments]
        subprocess.run(command, cwd=checkout, env=os.environ | environment, check=True, capture_output=True)
        return time.perf_counter() - started

    installations: list[tuple[str | Path, Path]] = [(sys.executable, _ROOT)]
    if _BASELINE:
        python = ".venv/Scripts/python.exe" if sys.platform == "win32" else ".venv/bin/python"
        installations.append((Path(_BASELINE, python).absolute(), Path(_BASELINE)))
    with tempfile.TemporaryDirectory() as cache:
        cold = measure_time(sys.executable, _ROOT, NUMBA_CACHE_DIR=cache)
    runs = [[measure_time(*installation) for installation in installations] for _ in range(9)]
    warm, *baseline = np.min(runs, axis=0)
    return [f"{value:.2f}" for value in (cold, warm, *baseline, *(warm / seconds for seconds in baseline))]


def build_startup_table() -> str:
    header = ["On the office example", "With no compile cache, s", "Later, s"]
    rows = [
        [f"`sinkplan {name}`", *measure_startup(name, _EXAMPLE)] for name in ("info", "analyze", "select")
    ]
    if not _BASELINE:
        return format_table(header, rows)
    commit = subprocess.check_output(
        ["git", "rev-parse", "--short", "HEAD"], cwd=_BASELINE, text=True
    ).strip()
    return format_table([*header, f"Commit {commit}, s", "Ratio"], rows)


def measure_cold_selection() -> str:
    """The first plan for a real layout in a new process with an empty cache, and the end of compiling."""
    path = Path(os.environ.get("SINKPLAN_LAYOUTS", ""), "melbourne_parking.csv")
    if not path.exists():
        return ""
    runs = []
    for _ in range(3):
        with tempfile.TemporaryDirectory() as cache:
            command = [sys.executable, "-c", _COLD_SELECTION, str(path), str(time.time())]
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            output = subprocess.run(command, env=environment, check=True, capture_output=True).stdout
            runs.append([float(word) for word in output.split()])
    first, compiled = ([run[place] for run in runs] for place in (0, 1))
    return (
        f"With no compile cache and {os.cpu_count()} cores, Melbourne's 3,309 sensors get their first plan"
        f" {min(first):.1f} to {max(first):.1f} s after Python starts, in three runs. The whole solver is"
        f" compiled after {min(compiled):.0f} to {max(compiled):.0f} s."
    )


def main() -> None:
    quick = "--quick" in sys.argv
    solver.warm_up()
    rows = []
    for sensors in (10_000,) if quick else (10_000, 100_000):
        times = [
            compare_times(sensors, seed, unit)
            for seed, unit in itertools.product(
                range(11, 19) if sensors < 100_000 else (11, 12), (False, True)
            )
        ]
        sinkplan_result, peer_result = map(geometric_mean, zip(*times, strict=True))
        minimum = min(other / mine for mine, other in times)
        rows.append(
            [
                f"{sensors:,}",
                f"{sinkplan_result:.3f}",
                f"{peer_result:.3f}",
                f"{peer_result / sinkplan_result:.1f}",
                f"{minimum:.1f}",
            ]
        )
    markdown = f"""## Persistence, and the first start

`python -m benchmarks.persistence`. Degree 10, the largest component, 2% of the sensors as sinks; geometric
means over eight seeds, or two at the larger size, and both kinds of weights. The peer is the paper's
Algorithm 3 on PyMaxflow. Like us, it cuts only the last stuck set in each round. Both give the same fraction.

{format_table(["Sensors", "Sinkplan, s", "Peer, s", "Ratio", "Least ratio"], rows)}

`SINKPLAN_BASELINE` may name another checkout, with its own `.venv`, to compare the start with.

{build_startup_table()}

{measure_cold_selection()}"""
    print(markdown)
    if not quick:
        replace_section("persistence", markdown)


if __name__ == "__main__":
    main()
