"""The paper's experiment again, and the five methods side by side, both as sweeps.

python -m benchmarks.methods [--quick]
"""

import argparse
import statistics
import tempfile
from functools import partial
from pathlib import Path

import solver
from benchmarks.support import markdown
from designer.model.generate import generate_random_design
from designer.sweep import SweepGrid, read_rows, run_locally, run_sweep

DEGREE = 4

TEXT = """\
## The five methods, and the paper's experiment

`python -m benchmarks.methods`

Both tables are sweeps over the paper's family: uniform points, mean degree {degree}, weights from 0.5 to 1.5,
and α = 1. Each case has one thread and {limit:g} s, and there is one case at a time on each core.

The paper reports under 4 minutes for its branch and bound at 36 sensors, and over 34 hours for an integer
programming solver of its day. It found its method's times acceptable up to about 50 sensors. Here is the
median time to a proof on {paper_layouts} layouts of each size, and how many were proven.

{paper}

Here is the mean cost above the cheapest plan that any method found, on {layouts} layouts of each size, then
the median time and how many were proven. `greedy` and `genetic` are heuristics of our own.

{methods}
"""


def run_method_sweep(sizes, layouts, methods, limit):
    """The rows of one sweep, by size and method."""
    grid = SweepGrid(methods=methods, time_limit=limit)
    cases = [
        case
        for size in sizes
        for seed in range(layouts)
        for case in grid.iter_cases(f"{size}-{seed}", generate_random_design(size, DEGREE, seed))
    ]
    with tempfile.TemporaryDirectory() as directory:
        path = Path(directory) / "sweep.csv"
        run_sweep(cases, path, partial(run_locally, stop=lambda: False))
        rows = read_rows(path)
    check(rows)
    return {
        size: {m: [row for row in rows if (row["sensors"], row["method"]) == (str(size), m)] for m in methods}
        for size in sizes
    }


def check(rows):
    """Every plan meets α, and no method's bound is above another's cost."""
    for row in rows:
        assert row["status"] in ("optimal", "feasible") and float(row["persistence"]) >= 1, row
        assert float(row["lower_bound"]) <= find_min_cost(rows, row["file"]), row


def find_min_cost(rows, file):
    return min(float(row["cost"]) for row in rows if row["file"] == file)


def format_proven_count(rows):
    return f"{sum(row['status'] == 'optimal' for row in rows)}/{len(rows)}"


def format_proof_cell(rows, limit):
    times = [float(row["seconds"]) if row["status"] == "optimal" else float("inf") for row in rows]
    median = statistics.median(times)
    return f"{f'{median:.2g}' if median < float('inf') else f'over {limit:g}'} s, {format_proven_count(rows)}"


def format_cost_cell(rows, by_method):
    competitors = [row for others in by_method.values() for row in others]
    excess = statistics.mean(float(row["cost"]) / find_min_cost(competitors, row["file"]) - 1 for row in rows)
    seconds = statistics.median(float(row["seconds"]) for row in rows)
    return f"+{excess:.1%}, {seconds:.2g} s, {format_proven_count(rows)}"


def format_results(results, cell):
    methods = next(iter(results.values()))
    rows = [[f"{size:,}", *(cell(rows, each) for rows in each.values())] for size, each in results.items()]
    return markdown.format_table(["Sensors", *(f"`{method}`" for method in methods)], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small sizes, and leave the docs alone")
    quick = parser.parse_args().quick
    limit, paper_layouts, layouts = (0.5, 2, 1) if quick else (4, 5, 3)
    paper = run_method_sweep(
        [36] if quick else [20, 36, 50], paper_layouts, ["branch-and-bound", "milp", "auto"], limit
    )
    methods = run_method_sweep([100] if quick else [50, 200, 2000], layouts, solver.METHODS, limit)
    text = TEXT.format(
        degree=DEGREE,
        limit=limit,
        paper_layouts=paper_layouts,
        layouts=layouts,
        paper=format_results(paper, lambda rows, _: format_proof_cell(rows, limit)),
        methods=format_results(methods, format_cost_cell),
    )
    print(text)
    if not quick:
        markdown.replace_section("methods", text)


if __name__ == "__main__":
    main()
