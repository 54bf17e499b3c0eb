"""The jammer's worst place, and plans against it, beside HiGHS: `python -m benchmarks.jammer [--quick]`."""

import os
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

import solver
from benchmarks.support.markdown import format_table, replace_section
from designer.io.reading import read
from designer.planning.networks import build_network
from designer.planning.radio_setup import set_radius
from solver.generate import generate_random_layout
from solver.jamming import discs

CASES = [
    ("layouts/cambridge_park_lights.geojson", 150, 100, None),
    ("town/street_lights.geojson", 80, 50, None),
    ("town/street_lights.geojson", 80, 50, 50),
]


def load_public(file: str, radius: float) -> solver.Network | None:
    path = Path(os.environ.get("SINKPLAN_LAYOUTS", "")).parent / file
    if not path.exists():
        return None
    design = set_radius(read(path).design, radius)
    return replace(
        build_network(design),
        positions=np.column_stack([design.sensors.x, design.sensors.y]),
        geographic=True,
    )


def measure_time(call):
    """The result and the seconds of a call that finds the discs anew."""
    discs._cache.clear()
    started = time.perf_counter()
    return call(), time.perf_counter() - started


def run_peer(network: solver.Network, radius: float, limit: int) -> int:
    """List the parts that each disc leaves, with SciPy.

    Then HiGHS solves, and gets the rows that its plan breaks.
    """
    size, members = network.size, discs.find_jammer_discs(network, radius).members
    links = csr_array((np.ones(len(network.source)), (network.source, network.target)), (size, size))
    component = connected_components(links, directed=False)[1]
    groups = [np.flatnonzero(component == label) for label in range(component.max() + 1)]
    rows, splits, by_components = list(groups), [], {}
    for silenced in np.split(members.indices, members.indptr[1:-1]):
        touched = tuple(np.unique(component[silenced]))
        if touched not in by_components:
            inside = np.flatnonzero(np.isin(component, touched))
            by_components[touched] = inside, links[inside][:, inside].tocoo()
        inside, sinkplan_result = by_components[touched]
        alive = ~np.isin(inside, silenced)
        retained = alive[sinkplan_result.row] & alive[sinkplan_result.col]
        part = connected_components(
            csr_array(
                (
                    sinkplan_result.data[retained],
                    (sinkplan_result.row[retained], sinkplan_result.col[retained]),
                ),
                sinkplan_result.shape,
            ),
            directed=False,
        )[1]
        splits.append(
            (len(silenced), [inside[part == label].astype(np.int32) for label in np.unique(part[alive])])
        )
    while True:
        matrix = csr_array(
            (np.ones(sum(map(len, rows))), np.concatenate(rows), np.cumsum([0, *map(len, rows)])),
            (len(rows), size),
        )
        result = milp(
            np.ones(size),
            constraints=LinearConstraint(matrix, 1),
            integrality=np.ones(size),
            bounds=Bounds(0, 1),
        )
        is_sink, known = result.x > 0.5, len(rows)
        for silenced, parts in splits:
            lost = sorted((part for part in parts if not is_sink[part].any()), key=len, reverse=True)
            over = np.flatnonzero(silenced + np.cumsum([len(part) for part in lost]) > limit)
            if len(over):
                rows.append(np.concatenate(lost[: over[0] + 1]))
        if len(rows) == known:
            return round(result.fun)


def measure_row(
    file: str, radius: float, jammer: float, max_loss: int | None, with_peer: bool
) -> list[object] | None:
    if not (network := load_public(file, radius)):
        return None
    rules = solver.Rules(jammer=jammer, max_loss=max_loss)
    plan, seconds = measure_time(
        lambda: solver.select_sinks(network, 0, time_limit=20, threads=1, rules=rules)
    )
    _, jam_seconds = measure_time(lambda: solver.jam(network, plan.sinks, jammer))
    sinkplan_result = (
        f"{plan.cost}, proven in {seconds:.1f} s"
        if plan.status == "optimal"
        else f"{plan.cost} ({plan.gap:.1%})"
    )
    peer_result = ""
    if with_peer:
        started, fewest = time.perf_counter(), run_peer(network, jammer, int(plan.max_loss))
        if not plan.lower_bound <= fewest <= plan.cost:
            raise AssertionError(f"{file}: HiGHS's optimum is {fewest}")
        peer_result = f"{fewest}, proven in {time.perf_counter() - started:.1f} s"
    return [
        f"{Path(file).stem}, {radius}",
        f"{jammer} m",
        plan.max_loss,
        sinkplan_result,
        peer_result,
        f"{jam_seconds:.2f}",
    ]


def scale(sensors: int) -> str:
    layout = generate_random_layout(sensors, 10, 1, unit_weights=True)
    network = replace(layout.to_network(), positions=layout.points)
    # The layout has one sensor to 100 m².
    _, seconds = measure_time(lambda: solver.jam(network, range(0, sensors, 50), (20 * 100 / np.pi) ** 0.5))
    return f"Among {sensors:,} sensors of degree 10, with 20 in an average disc, `jam` takes {seconds:.1f} s."


def main() -> None:
    quick = "--quick" in sys.argv
    solver.warm_up()
    rows = filter(None, (measure_row(*case, with_peer=not quick) for case in CASES))
    markdown = f"""## A jammer

`python -m benchmarks.jammer`, on one thread, with α = 0 and no other rule. Our times include finding the
discs. The peer is given the discs. It lists the parts that each leaves with SciPy, and gives HiGHS the rows
that its plans break.

{format_table(["Layout, radius", "Jammer", "Most loss", "Sinkplan's sinks", "HiGHS", "`jam`, s"], rows)}

{scale(10_000 if quick else 100_000)}"""
    print(markdown)
    if not quick:
        replace_section("jammer", markdown)


if __name__ == "__main__":
    main()
