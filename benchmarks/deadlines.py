"""Time limits and Stop on the largest networks: `python -m benchmarks.deadlines [--quick]`."""

import math
import sys
import time
from collections.abc import Callable
from dataclasses import replace

import solver
from benchmarks.support.markdown import format_table, replace_section
from solver.generate import generate_random_layout

Search = Callable[..., object]
SEEDS = (11, 12, 13)


def create_selection_factory(
    alpha: str, jammer_radii: float | None = None, **rules: object
) -> Callable[..., Search]:
    def create_search(network: solver.Network, radius: float) -> Search:
        requirement = solver.Rules(jammer=jammer_radii and jammer_radii * radius, **rules)
        return lambda **limits: (
            solver.select_sinks(network, alpha, threads=1, rules=requirement, **limits).cost
        )

    return create_search


def create_equipment_search(network: solver.Network, radius: float) -> Search:
    models = [
        solver.Model("hub", 20, radius=2 * radius),
        solver.Model("relay", 1, "repeater", radius=2 * radius),
    ]
    candidates = solver.Equipment.in_range(network, models, sites=range(0, network.size, 20))
    options = {"threads": 1, "equipment": candidates, "rules": solver.Rules(max_hops=4, serve=0.9)}
    return lambda **limits: solver.select_sinks(network, 0, **options, **limits).cost


def create_placement_search(network: solver.Network, radius: float) -> Search:
    return lambda **limits: len(
        solver.place_sinks(network, [], network.positions, radius, 1, **limits).positions
    )


# The title, the mean degree, and what poses the search. Each search returns its cost, or None for no plan.
CASES = [
    ("α = 1", 6, create_selection_factory("1")),
    ("α = 1", 50, create_selection_factory("1")),
    ("α = 0, capacity 50", 10, create_selection_factory("0", capacity=50)),
    ("α = 1/4, 4 hops, capacity 50", 10, create_selection_factory("1/4", max_hops=4, capacity=50)),
    ("α = 1/4, survive a failure", 10, create_selection_factory("1/4", survive_failure=True)),
    ("α = 1/4, a jammer over about 20 sensors", 10, create_selection_factory("1/4", jammer_radii=1.4)),
    ("Gateways and repeaters on 5,000 sites, 4 hops, serve 90%", 10, create_equipment_search),
    ("`place`, α = 1", 6, create_placement_search),
]


def measure_time(search: Search, limit: float, stop_at: float = math.inf) -> tuple[float, object]:
    started = time.perf_counter()
    cost = search(time_limit=limit, stop=lambda: time.perf_counter() - started > stop_at)
    return time.perf_counter() - started, cost


def measure_row(
    sensors: int, degree: int, create_search: Callable[..., Search], seeds: tuple[int, ...], long: float
) -> list[str]:
    short_runs, after_stop = [], []
    for seed, moment in zip(seeds, (0.5, 1.5, 3), strict=False):
        layout = generate_random_layout(sensors, degree, seed)
        search = create_search(replace(layout.to_network(), positions=layout.points), layout.radius)
        short_runs.append(measure_time(search, 2))
        after_stop.append(measure_time(search, long, moment)[0] - moment)
    seconds, cost = measure_time(search, long)
    short_cost = short_runs[-1][1]
    return [
        f"{max(seconds for seconds, _ in short_runs):.1f}",
        f"{float(short_cost / cost):.2f}" if short_cost and cost else "no plan",
        f"{seconds:.1f}",
        f"{max(after_stop):.1f}",
    ]


def main() -> None:
    quick = "--quick" in sys.argv
    sensors, seeds, long = (10_000, SEEDS[:1], 4) if quick else (100_000, SEEDS, 30)
    solver.warm_up()
    rows = []
    for title, degree, create_search in CASES:
        rows.append([title, degree, *measure_row(sensors, degree, create_search, seeds, long)])
        print(*rows[-1], sep=" | ", flush=True)
    header = [
        "Asked",
        "Neighbours",
        "With 2 s, s",
        f"Its cost ÷ that of {long} s",
        f"With {long} s, s",
        "After Stop, s",
    ]
    markdown = f"""## Time limits and Stop

`python -m benchmarks.deadlines`, on {sensors:,} sensors with random weights and one thread. The short limit
and Stop show the worst of {len(seeds)} layouts, which are stopped after 0.5, 1.5 and 3 s. The costs and the
long limit are those of the last. [Limits](limits.md#time-limits-and-stop) says what cannot be cut short.

{format_table(header, rows)}"""
    print(markdown)
    if not quick:
        replace_section("deadlines", markdown)


if __name__ == "__main__":
    main()
