"""Selection under the deployment rules, beside HiGHS: `python -m benchmarks.rules [--quick]`."""

import math
import sys
from dataclasses import replace

import solver
from benchmarks.support import instances
from benchmarks.support.comparison import compare_solvers, run_sinkplan
from benchmarks.support.markdown import format_table, replace_section

CASES = [
    ("iotlab_grenoble.csv", 3, "1/4", {"max_hops": 2, "capacity": 40}),
    ("iotlab_grenoble.csv", 2, "1/4", {"max_hops": 3, "capacity": 30, "redundancy": 2}),
    ("cambridge_park_lights.geojson", 150, "1/4", {"max_hops": 3, "capacity": 50}),
    ("cambridge_park_lights.geojson", 150, "1/4", {"survive_failure": True}),
    ("melbourne_parking.csv", 100, "1/4", {"max_hops": 3, "capacity": 60}),
    ("melbourne_parking.csv", 200, "0", {"max_hops": 1, "redundancy": 2}),
    ("tsplib_fnl4461.tsp", 120, "0", {"max_hops": 4}),
    ("tsplib_fnl4461.tsp", 120, "1/4", {"max_hops": 4}),
    ("tsplib_fnl4461.tsp", 120, "1/4", {"max_hops": 4, "capacity": 50}),
]


def measure_row(file: str, radius: float, alpha: str, rules: dict, limit: float) -> list[object] | None:
    if not (case := instances.load_public(file, radius, alpha, **rules)):
        return None
    sinkplan_result, peer_result = compare_solvers(case, limit, ("HiGHS",)).values()
    words = ", ".join(
        name.replace("_", " ") + f" {value}" * (value is not True) for name, value in rules.items()
    )
    return [case.name, alpha, words, sinkplan_result, f"{sinkplan_result.first_plan:.2f}", peer_result]


def scale(sensors: int, limit: float) -> str:
    case = replace(
        instances.generate_random(sensors, 10, 11, True, "1/4"), rules=solver.Rules(max_hops=4, capacity=50)
    )
    result = run_sinkplan(case, limit)
    late = max(
        run_sinkplan(case, math.inf, stop_at=limit * share).seconds - limit * share
        for share in (0.05, 0.15, 0.3)
    )
    return (
        f"With 4 hops, capacity 50 and α = 1/4, {sensors:,} sensors of degree 10 get a first plan in"
        f" {result.first_plan:.1f} s and {result} in {result.seconds:.1f} s, with a peak of"
        f" {result.peak_mb:.0f} MB. The answer comes at most {late:.2f} s after Stop."
    )


def main() -> None:
    quick = "--quick" in sys.argv
    limit = 2 if quick else 20
    rows = filter(None, (measure_row(*case, limit) for case in CASES))
    markdown = f"""## Deployment rules

`python -m benchmarks.rules`, as above with {limit} s. HiGHS gets the compact model, a row for each sensor
or for each part that a failure leaves, and under a capacity a share for each pair.

{format_table(["Layout, radius", "α", "Rules", "Sinkplan", "Its first plan, s", "HiGHS"], rows)}

{scale(10_000 if quick else 100_000, 1.5 * limit)}"""
    print(markdown)
    if not quick:
        replace_section("rules", markdown)


if __name__ == "__main__":
    main()
