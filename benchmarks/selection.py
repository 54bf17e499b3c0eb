"""Sink selection beside HiGHS and SCIP: `python -m benchmarks.selection [--quick] [SECTION…]`."""

import argparse
import itertools
import math
from dataclasses import dataclass
from statistics import geometric_mean

from benchmarks.support import instances
from benchmarks.support.comparison import NAMES, Result, compare_solvers, run_sinkplan
from benchmarks.support.markdown import format_table, replace_section

SPARSE = [(100, 4, "1"), (200, 4, "1"), (300, 4, "1")]
DENSE = [(100, 6, "1"), (150, 12, "1"), (200, 8, "1/2"), (300, 10, "1/2"), (300, 6, "1/4"), (400, 12, "1/4")]
REAL = [
    ("tsplib_fnl4461.tsp", 120),
    ("tsplib_fnl4461.tsp", 200),
    ("melbourne_parking.csv", 100),
    ("melbourne_parking.csv", 200),
]


@dataclass(frozen=True)
class Effort:
    limit: float = 20
    seeds: tuple[int, ...] = (11, 12, 13)

    def build_family(self, sensors: int, degree: int, alpha: str = "1") -> list[instances.Instance]:
        cases = itertools.product((False, True), self.seeds)
        return [instances.generate_random(sensors, degree, seed, unit, alpha) for unit, seed in cases]


def measure_proofs(effort: Effort) -> str:
    rows = []
    for title, families in (("4", SPARSE), ("6 to 12", DENSE)):
        runs = [
            compare_solvers(case, effort.limit)
            for family in families
            for case in effort.build_family(*family)
        ]
        ratios = [_compute_speedup(run, effort.limit) for run in runs]
        times = [_format_times([run[name] for run in runs], effort.limit) for name in NAMES]
        rows.append([title, len(runs), *times, f"{geometric_mean(ratios):.1f}", f"{min(ratios):.2g}"])
    return _format_section(
        "Time to proof",
        f"Seconds on 100 to 400 sensors at α from 1/4 to 1, as geometric means. A run with no proof counts as"
        f" {effort.limit:g} s. The ratio is to the faster peer on each instance.",
        format_table(["Degree", "Instances", *NAMES, "Ratio", "Least ratio"], rows),
    )


def measure_gaps(effort: Effort) -> str:
    sizes = itertools.product(((3000, 4), (1000, 8), (10_000, 6)), (False, True))
    cases = [instances.generate_random(*size, effort.seeds[0], unit) for size, unit in sizes]
    cases += [
        instances.generate_grid(50),
        instances.generate_directed(3000, 8, 1),
        instances.load_public("tsplib_fnl4461.tsp", 70),
    ]
    return _format_gaps(f"Plans and gaps after {effort.limit:g} seconds", cases, effort)


def measure_dense_layouts(effort: Effort) -> str:
    return _format_gaps("Dense real layouts", [instances.load_public(*layout) for layout in REAL], effort)


def _format_gaps(title: str, cases: list[instances.Instance | None], effort: Effort) -> str:
    rows = [
        [
            case.name,
            f"{case.build_adjacency().nnz / case.size:.0f}",
            *compare_solvers(case, effort.limit, ("HiGHS",)).values(),
        ]
        for case in filter(None, cases)
    ]
    return _format_section(title, format_table(["Layout, at α = 1", "Neighbours", "Sinkplan", "HiGHS"], rows))


def measure_scale(effort: Effort) -> str:
    limit = 1.5 * effort.limit
    large = [
        run_sinkplan(instances.generate_random(100_000, 6, effort.seeds[0], unit), limit)
        for unit in (False, True)
    ]
    sizes = [(400, 10), (1000, 8), (3000, 5), (10_000, 6), (100_000, 6)]
    stops = itertools.product(
        (instances.generate_random(*size, seed=1, unit=False) for size in sizes), (0.5, 3)
    )
    late = max(run_sinkplan(case, math.inf, stop_at=moment).seconds - moment for case, moment in stops)
    return _format_section(
        "The largest networks, and stopping",
        f"At worst, 100,000 sensors of degree 6 get a first plan in {max(r.first_plan for r in large):.1f} s"
        f" and a gap of {max(r.gap for r in large):.1%} in {limit:g} s, with a peak of"
        f" {max(r.peak_mb for r in large):.0f} MB. The answer comes after"
        f" {max(r.seconds for r in large):.1f} s. On 400 to 100,000 sensors, it comes"
        f" at most {late:.2f} s after Stop.",
    )


def _compute_speedup(run: dict[str, Result], limit: float) -> float:
    return min(_get_capped_time(run[name], limit) for name in ("HiGHS", "SCIP")) / _get_capped_time(
        run["Sinkplan"], limit
    )


def _get_capped_time(result: Result, limit: float) -> float:
    return result.seconds if result.proven else limit


def _format_times(results: list[Result], limit: float) -> str:
    unproven = sum(not result.proven for result in results)
    return (
        f"{geometric_mean(_get_capped_time(result, limit) for result in results):.2g}"
        + f" ({unproven} unproven)" * bool(unproven)
    )


def _format_section(title: str, *paragraphs: str) -> str:
    return "\n\n".join([f"### {title}", *paragraphs])


def main() -> None:
    sections = {
        "proof": measure_proofs,
        "gaps": measure_gaps,
        "dense": measure_dense_layouts,
        "scale": measure_scale,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "sections", nargs="*", metavar="SECTION", help=f"any of {', '.join(sections)}; all by default"
    )
    parser.add_argument("--quick", action="store_true", help="one seed and short limits; only prints")
    options = parser.parse_args()
    for name in options.sections or sections:
        markdown = sections[name](Effort(1, (1,)) if options.quick else Effort())
        print(markdown, flush=True)
        if not options.quick:
            replace_section(f"selection-{name}", markdown)


if __name__ == "__main__":
    main()
