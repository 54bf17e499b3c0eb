"""Gateway models and repeaters on sites, beside HiGHS: `python -m benchmarks.equipment [--quick]`."""

import math
import multiprocessing
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import solver
from benchmarks.support import town
from benchmarks.support.comparison import Result, get_peak_mb
from benchmarks.support.markdown import format_table, replace_section

LIGHTS, PARKS = "street_lights.geojson", "../layouts/cambridge_park_lights.geojson"
TWO_MODELS = [(400, 600), (2400, 1500)]
TENDER = {"max_hops": 1, "serve": "99%", "redundancy": 2, "serve_redundant": "95%", "min_separation": 300}
CASES = [
    (LIGHTS, "buildings.csv", [(2400, 1500)], None, {"max_hops": 1, "serve": "99%"}),
    (LIGHTS, "buildings.csv", TWO_MODELS, None, {"max_hops": 1, "serve": "95%"}),
    (LIGHTS, "buildings.csv", TWO_MODELS, None, {"max_hops": 1, "redundancy": 2, "serve": "95%"}),
    (LIGHTS, "buildings.csv", [(2400, 900)], None, {"max_hops": 1, "serve": "90%"}),
    (PARKS, "poles.csv", [(1500, 120)], 80, {"max_hops": 4, "serve": "90%"}),
    (LIGHTS, "buildings.csv", "lorawan.csv", None, {"max_hops": 1}),
    (LIGHTS, "buildings.csv", "lorawan.csv", None, {"max_hops": 1, "redundancy": 2, "serve": "95%"}),
    (LIGHTS, "buildings.csv", TWO_MODELS, None, TENDER),
    (LIGHTS, "poles.csv", "lorawan_short.csv", None, {"max_hops": 1, "serve": "99%"}),
    (LIGHTS, "poles.csv", "lorawan_short.csv", None, {"max_hops": 1, "redundancy": 2, "serve": "95%"}),
    (PARKS, "poles.csv", "mesh.csv", 80, {"max_hops": 4, "serve": "90%"}),
    (LIGHTS, "poles.csv", "mesh.csv", 60, {"max_hops": 4, "serve": "95%"}),
]
EARLY_SECONDS = 2


def run_sinkplan(case: town.Town, limit: float, stop_at: float = math.inf) -> tuple[Result, float]:
    """The checked result, and the cost of the best plan after `EARLY_SECONDS`."""
    solver.warm_up()
    (network, equipment), history, started = case.to_solver_input(), [], time.perf_counter()
    plan = solver.select_sinks(
        network,
        0,
        time_limit=limit,
        threads=1,
        rules=case.rules,
        equipment=equipment,
        progress=lambda state: history.append((time.perf_counter() - started, float(state.cost))),
        stop=lambda: time.perf_counter() - started > stop_at,
    )
    seconds, memory, selected = (
        time.perf_counter() - started,
        get_peak_mb(),
        equipment.find_candidates(network, plan.devices),
    )
    served = ~network.to_mask(plan.left_out)[: len(case.sensors)]
    if not case.is_valid(selected, served) or case.list_candidates()[2][selected].sum() != plan.cost:
        raise AssertionError("our plan fails the independent check")
    early = min((cost for moment, cost in history if moment <= EARLY_SECONDS), default=math.inf)
    return Result(
        float(plan.cost), float(plan.lower_bound), plan.status == "optimal", seconds, history[0][0], memory
    ), early


def run_peer(case: town.Town, limit: float) -> Result:
    selected, served, bound, is_proven, seconds = town.solve_with_highs(case, limit)
    is_valid = selected is not None and case.is_valid(selected, served)
    return Result(
        case.list_candidates()[2][selected].sum() if is_valid else np.inf,
        bound,
        is_proven and is_valid,
        seconds,
    )


def format_with_bound(result: Result) -> str:
    return str(result) if result.proven else f"{result}, bound {result.bound:,.0f}"


def run_in_subprocess(function, *arguments):
    """Run in a process of its own, so that the peak memory is that of this run alone."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def measure_row(
    sensors: str, sites: str, catalogue: str | list, radius: float | None, rules: dict, limit: float
) -> list | None:
    if not (case := town.load_public(sensors, sites, catalogue, radius, **rules)):
        return None
    sinkplan_result, early = run_sinkplan(case, limit)
    peer_result = run_in_subprocess(run_peer, case, limit)
    if sinkplan_result.bound > peer_result.cost:
        raise AssertionError("HiGHS's plan costs less than our lower bound")
    requirement = ", ".join(
        [
            "star" if radius is None else f"radius {radius}",
            *(f"{name.replace('_', ' ')} {value}" for name, value in rules.items()),
        ]
    )
    cells = [
        f"{len(case.sensors):,}, {len(case.sites)}",
        "; ".join(f"{float(model.price):,.0f} @ {model.radius:,.0f}" for model in case.models),
        requirement,
        format_with_bound(sinkplan_result),
        f"{early:,.0f}",
        format_with_bound(peer_result),
    ]
    print(*cells, sep=" | ", flush=True)
    return cells


def main() -> None:
    quick = "--quick" in sys.argv
    limit = 2 if quick else 20
    rows = list(filter(None, (measure_row(*case, limit) for case in CASES)))
    sensors, sites = (10_000, 200) if quick else (100_000, 2000)
    large, _ = run_in_subprocess(run_sinkplan, town.generate_large_star(sensors, sites, 20), 1.4 * limit)
    header = ["Sensors, sites", "Price @ range", "Rules", "Sinkplan", f"After {EARLY_SECONDS} s", "HiGHS"]
    stopping = ""
    if mesh := town.load_public(*CASES[-1][:4], **CASES[-1][4]):
        late = max(run_sinkplan(mesh, math.inf, moment)[0].seconds - moment for moment in (0.1, 1, 2.5))
        stopping = f" On the last row, the answer comes at most {late:.2f} s after Stop."
    markdown = f"""## Equipment

`python -m benchmarks.equipment`, on one thread with {limit} s, at α = 0. The sensors are the street lights
and the park lights of Cambridge, Massachusetts. The 50 sites are its public buildings, and the 900 sites are
invented poles. In rows 6 and 7 the models have capacities, and in the last two rows the cheaper model is a
repeater. Without repeaters, HiGHS gets one weighted row and one slack for all the sensors that hear the same
candidates, and under a capacity a share for each pair. Its time includes that merging. With repeaters it gets
a variable "within h hops" for each vertex. Every plan is checked with SciPy.{stopping}

{format_table(header, rows)}

A star of {sensors:,} sensors and {sites:,} sites, with two models, 20 sites in reach of each sensor and 99%
to serve, gets a first plan in {large.first_plan:.1f} s and {large} in {large.seconds:.1f} s, with a peak of
{large.peak_mb:,.0f} MB."""
    print(markdown)
    if not quick:
        replace_section("equipment", markdown)


if __name__ == "__main__":
    main()
