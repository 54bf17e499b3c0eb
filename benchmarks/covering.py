"""A hop limit without α, which is a set cover: `python -m benchmarks.covering [--quick]`."""

import sys
import time

import solver
from benchmarks.support import instances
from benchmarks.support.markdown import format_table, replace_section

# Each case has the seconds that it gets. The first four are from OR-Library and from PACE 2025.
CASES = [
    (lambda: instances.load_covering("scpc1"), 5),
    (lambda: instances.load_covering("exact_053"), 5),
    (lambda: instances.load_covering("scpnrg1"), 3),
    (lambda: instances.load_covering("exact_017"), 3),
    (lambda: instances.load_public("tsplib_fnl4461.tsp", 120, "0", max_hops=1), 20),
    (lambda: instances.load_public("tsplib_fnl4461.tsp", 120, "0", max_hops=2), 20),
]


def measure_case(case: instances.Instance, method: str, limit: float, seed: int) -> str:
    network, started = case.to_network(), time.perf_counter()
    plan = solver.select_sinks(network, 0, "links", method, limit, threads=1, seed=seed, rules=case.rules)
    seconds, sinks = time.perf_counter() - started, network.to_mask(plan.sinks)
    is_served = sinks | (case.find_in_reach(sinks).sum(axis=1) > 0) | (case.importance == 0)
    if not is_served.all() or case.sink_cost[sinks].sum() != plan.cost:
        raise AssertionError(f"{case.name}: the plan fails the independent check")
    return (
        f"{plan.cost}, proven in {seconds:.1f} s"
        if plan.status == "optimal"
        else f"{plan.cost} / {plan.lower_bound}"
    )


def main() -> None:
    quick = "--quick" in sys.argv
    solver.warm_up()
    seeds, rows = (0,) if quick else (0, 1, 2), []
    for make, seconds in CASES:
        if case := make():
            limit, hops = 1 if quick else seconds, case.rules.max_hops
            sinkplan_result = [measure_case(case, "auto", limit, seed) for seed in seeds]
            rows.append([case.name, hops, limit, *sinkplan_result, measure_case(case, "milp", limit, 0)])
            print(*rows[-1], sep=" | ", flush=True)
    markdown = f"""## Covering

`python -m benchmarks.covering`, on one thread, at α = 0. `scpc1` and `scpnrg1` are from J. E. Beasley's
OR-Library, and the two `exact` graphs from PACE 2025. The peer is HiGHS with its default search, as the
method `milp` runs it. A pair of figures is a cost and its proven bound.

{format_table(["Instance", "Hops", "Limit, s", *(f"Seed {seed}" for seed in seeds), "HiGHS"], rows)}"""
    print(markdown)
    if not quick:
        replace_section("covering", markdown)


if __name__ == "__main__":
    main()
