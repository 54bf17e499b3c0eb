"""What each part of `auto` gains: `python -m benchmarks.ablation [--quick]`."""

import sys
from dataclasses import replace
from statistics import geometric_mean, mean

import solver
from benchmarks.support import instances, town
from benchmarks.support.markdown import format_table, replace_section
from solver.control import Deadline
from solver.selection.encoding.equipment import Requirement
from solver.selection.instance import Instance
from solver.selection.methods import auto
from solver.selection.parameters import Parameters
from solver.selection.pipeline import Pipeline
from solver.selection.state.run import RunSettings

TITLES = {
    None: "Nothing",
    "sites": "Site cuts",
    "cliques": "Clique cuts",
    "sets": "Set cuts",
    "sensors": "Sensor cuts",
    "capacity": "Capacity cuts",
    "annealing": "Annealing",
    "swap": "Swap search",
    "row weighting": "Row weighting",
    "elimination": "Elimination",
    "tree": "HiGHS's tree",
    "cover": "The covering problem",
    "cover tree": "Lagrangian tree",
    "routes": "Route cuts",
    "restrictions": "Restrictions",
}


def build_families(seed: int) -> dict[str, list[instances.Instance | town.Town]]:
    hops = replace(instances.generate_random(1500, 10, seed, True, "0"), rules=solver.Rules(max_hops=2))
    hops_and_alpha = replace(
        instances.generate_random(1500, 10, seed, False, "1/4"), rules=solver.Rules(max_hops=3)
    )
    loads = replace(
        instances.generate_random(300, 10, seed, False, "1/4"), rules=solver.Rules(max_hops=2, capacity=14)
    )
    streets = town.generate_streets(600, seed)
    gateways = [replace(model, capacity=None) for model in streets.models[:2]]
    return {
        "Sparse": [
            instances.generate_random(1500, 7, seed, False),
            instances.generate_directed(1000, 8, seed),
        ],
        "Dense": [
            instances.generate_random(150, 12, seed, False),
            instances.generate_random(700, 30, seed, True),
        ],
        "Low α": [instances.generate_random(400, 12, seed, False, "1/4")],
        "One price": [instances.generate_random(2000, 16, seed, True)],
        "Ruled": [hops, hops_and_alpha, loads],
        "Gateways": [
            town.generate_large_star(3000, 50, 8, seed),
            replace(streets, models=streets.models[:2]),
        ],
        "Repeaters": [replace(streets, models=[gateways[1], streets.models[2]])],
    }


def run_case(
    case: instances.Instance | town.Town, without: str | None, seed: int, limit: float
) -> tuple[float, float]:
    """Return the seconds to a proof or to the limit, and the gap."""
    is_town = isinstance(case, town.Town)
    network, equipment = case.to_solver_input() if is_town else (case.to_network(), None)
    requirement = Requirement.from_arguments(0 if is_town else case.alpha, "links", False, case.rules)
    settings = RunSettings(1, seed, Parameters(disabled=frozenset([without] if without else [])))
    deadline = Deadline(limit)
    instance = Instance(network, equipment, requirement, deadline)
    plan = Pipeline(instance, auto.solve, settings, deadline, (), None).select()
    if is_town:
        served = ~network.to_mask(plan.left_out)[: len(case.sensors)]
        is_valid = case.is_valid(equipment.find_candidates(network, plan.devices), served)
    else:
        is_valid = case.is_valid(network.to_mask(plan.sinks))
    if not is_valid:
        raise AssertionError("the plan fails the independent check")
    return min(plan.seconds, limit), plan.gap


def main() -> None:
    quick = "--quick" in sys.argv
    seeds, limit = ((1,), 0.5) if quick else ((31, 32), 1)
    solver.warm_up()
    by_seed, rows = {seed: build_families(seed) for seed in seeds}, []
    for without, title in TITLES.items():
        cells = []
        for name in by_seed[seeds[0]]:
            runs = [run_case(case, without, seed, limit) for seed in seeds for case in by_seed[seed][name]]
            seconds, gaps = zip(*runs, strict=True)
            cells.append(f"{geometric_mean(seconds):.2f} s, {gaps.count(0)}, {mean(gaps):.1%}")
        rows.append([title, *cells])
        print(*rows[-1], sep=" | ", flush=True)
    markdown = f"""## What each part gains

`python -m benchmarks.ablation` turns off one part of `auto` at a time, on every family of random layouts.
Each layout has {len(seeds)} seeds. A cell has the geometric mean of the time with a limit of {limit:g} s, the
number of proofs, and the mean gap.

- Sparse: 1,500 sensors of degree 7, and 1,000 of degree 8 with one-way links.
- Dense: 150 of degree 12, and 700 of degree 30.
- Low α: 400 of degree 12 at α = 1/4.
- One price: 2,000 of degree 16, with all weights 1.
- Ruled, all of degree 10: 1,500 with 2 hops at α = 0, 1,500 with 3 hops at α = 1/4, and 300 with 2 hops and
  capacity 14 at α = 1/4.
- Gateways: a star of 3,000 with 50 sites and 99% to serve, and 600 along streets with capacities and 4 hops.
- Repeaters: the same streets, with one gateway model and a repeater.

{format_table(["Turned off", *by_seed[seeds[0]]], rows)}"""
    if not quick:
        replace_section("ablation", markdown)


if __name__ == "__main__":
    main()
