"""Whole commands on hard input: `python -m benchmarks.commands [--quick]`."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import openpyxl

import solver
from benchmarks.support.markdown import format_table, replace_section
from solver.generate import RandomLayout, generate_random_layout

SEEDS = (11, 12, 13)


def run(*arguments: object) -> tuple[float, dict[str, Any]]:
    """The seconds that a command takes, with its start, and what it prints."""
    started, command = time.perf_counter(), [sys.executable, "-m", "designer", *map(str, arguments), "--json"]
    output = subprocess.run(command, check=True, capture_output=True).stdout
    return time.perf_counter() - started, json.loads(output)


def measure_placement(path: Path, seed: int) -> str:
    star = "--radio", "lora", "--max-hops", 1, "--alpha", 0
    seconds, result = run("place", path, *star, "--time-limit", 10, "--threads", 1, "--seed", seed)
    return f"{len(result['positions'])} sinks, bound {result['lower_bound']}, {seconds:.1f} s"


def generate_unbalanced_layout(sensors: int, seed: int) -> tuple[RandomLayout, np.ndarray]:
    """A layout of degree 10, and its sinks: 2% of the sensors, all in the left half."""
    layout = generate_random_layout(sensors, 10, seed)
    left = np.flatnonzero(layout.points[:, 0] < np.median(layout.points[:, 0]))
    return layout, np.random.default_rng(seed).choice(left, sensors // 50, replace=False)


def measure_analysis(directory: Path, sensors: int, seed: int, *options: object) -> float:
    (layout, sinks), path = generate_unbalanced_layout(sensors, seed), directory / "layout.csv"
    rows = np.arange(sensors)
    columns = np.column_stack([rows, layout.points, np.isin(rows, sinks)])
    np.savetxt(path, columns, ("s%d", "%.3f", "%.3f", "%d"), ",", header="id,x,y,sink", comments="")
    return run("analyze", path, "--radius", layout.radius, *options)[0]


def measure_growth(directory: Path, sensors: int, seed: int) -> str:
    small, large = (
        measure_analysis(directory, size, seed, "--capacity", 60) for size in (sensors, 4 * sensors)
    )
    return f"{small:.1f} s, {large:.1f} s"


def measure_solver_growth(sensors: int, seed: int) -> str:
    seconds = []
    for size in (sensors, 4 * sensors):
        layout, sinks = generate_unbalanced_layout(size, seed)
        network, started = layout.to_network(), time.perf_counter()
        solver.service(network, sinks.tolist(), solver.Rules(capacity=60))
        seconds.append(time.perf_counter() - started)
    return f"{seconds[0]:.2f} s, {seconds[1]:.2f} s"


def measure_workbook(directory: Path, sensors: int, seed: int) -> str:
    path = directory / "plan.xlsx"
    sinkplan_result = measure_analysis(directory, sensors, seed, "-o", path)
    sheets = [list(sheet.values) for sheet in openpyxl.load_workbook(path, read_only=True)]
    assert max(map(len, sheets)) > sensors
    started, book = time.perf_counter(), openpyxl.Workbook(write_only=True)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(directory / "peer.xlsx")
    return f"{sinkplan_result:.1f} s, against {time.perf_counter() - started:.1f} s"


def main() -> None:
    quick = "--quick" in sys.argv
    seeds, sample, many = (SEEDS[:1], 1000, 5000) if quick else (SEEDS, 10_000, 100_000)
    melbourne = Path(os.environ.get("SINKPLAN_LAYOUTS", ""), "melbourne_parking.csv")
    solver.warm_up()
    with tempfile.TemporaryDirectory() as scratch:
        directory = Path(scratch)
        measures = {
            f"`analyze --capacity 60` on {sample:,} and {4 * sample:,} sensors": lambda seed: measure_growth(
                directory, sample, seed
            ),
            "Its assignment alone, by `solver.service`": lambda seed: measure_solver_growth(sample, seed),
            f"`analyze -o plan.xlsx` on {many:,} sensors": lambda seed: measure_workbook(
                directory, many, seed
            ),
        }
        if melbourne.exists():
            measures["`place` a LoRa star on Melbourne, with 10 s"] = lambda seed: measure_placement(
                melbourne, seed
            )
        rows = [[title, *map(measure, seeds)] for title, measure in measures.items()]
    markdown = f"""## Whole commands

`python -m benchmarks.commands`. A command's time includes its start and reading the file. The layouts for
`analyze` have degree 10, and 2% of the sensors as sinks, all in one half of the site. The workbook's peer is
openpyxl in its write-only mode, which is handed the finished cells. `place` has one thread and α = 0.

{format_table(["Work", *(f"Seed {seed}" for seed in seeds)], rows)}"""
    print(markdown)
    if not quick:
        replace_section("commands", markdown)


if __name__ == "__main__":
    main()
