"""The further questions at real sizes, each beside a peer where one exists.

python -m benchmarks.questions [--quick]
"""

import argparse
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import solver
from benchmarks.support import markdown
from solver.generate import RandomLayout, generate_random_layout
from solver.geometry.discs import find_maximal_sets
from solver.geometry.surface import Plane
from solver.weights import Weights

DEGREE = 8

TEXT = """\
## The further questions

`python -m benchmarks.questions`

One layout of the paper's family at each size, with mean degree {degree}, α = 1, one thread and a limit of
{limit:g} s. The sinks are every 50th sensor, and one in each component. Hardening prices run from 0.5 to 1.5.
The budget is a twentieth of the number of sensors. Placement starts with no sinks. The comparison metrics and
the game without a sink take the largest component. HiGHS gets the plain flow model of each question through
SciPy, and for placement the same candidate positions. A pair of figures is an answer and its proven bound.

{table}
"""

Case = tuple[str, int, Callable[[], str], str, Callable[[], str] | None]


def format_with_bound(value: Any, bound: Any) -> str:
    if value is None:
        return "no answer"
    if bound is not None and math.isclose(value, bound, rel_tol=1e-9):
        return f"{float(value):.6g}, proven"
    return f"{float(value):.6g} / {'no bound' if bound is None else format(float(bound), '.6g')}"


def solve_with_highs(
    network: solver.Network,
    columns: Any,
    price: Any,
    upper: Any,
    integrality: Any,
    rhs: Any,
    limit: float,
    *rules: Any,
) -> Any:
    """Solve for some columns and a signed flow per link, with out − in + columns ≥ need at each sensor."""
    links, cost = len(network.source), network.link_attack_cost.to_floats()
    padded = [
        LinearConstraint(np.append(row, np.zeros(links))[None], -math.inf, total) for row, total in rules
    ]
    return milp(
        np.append(price, np.zeros(links)),
        constraints=[LinearConstraint(sparse.hstack([columns, build_incidence(network)]), rhs), *padded],
        integrality=np.append(integrality, np.zeros(links)),
        bounds=Bounds(np.append(np.zeros(len(price)), -cost), np.append(upper, cost)),
        options={"time_limit": limit, "mip_rel_gap": 0},
    )


def build_incidence(network: solver.Network) -> Any:
    links = np.arange(len(network.source))
    ends = np.append(network.source, network.target), np.tile(links, 2)
    return sparse.csr_array((np.repeat([1.0, -1.0], len(links)), ends), shape=(network.size, len(links)))


def solve_peer_hardening(network: solver.Network, sinks: list[int], limit: float) -> str:
    rhs = np.where(network.to_mask(sinks), -math.inf, network.importance.to_floats())
    price, selected = np.tile(network.link_harden_cost.to_floats(), 2), build_incidence(network)
    result = solve_with_highs(
        network, sparse.hstack([selected, -selected]), price, price * math.inf, price * 0, rhs, limit
    )
    return format_with_bound(result.fun, result.fun)


def solve_peer_game(network: solver.Network, sinks: list[int], limit: float) -> str:
    rhs = np.where(network.to_mask(sinks), -math.inf, 0)
    result = solve_with_highs(
        network, -network.importance.to_floats()[:, None], [-1], [math.inf], [0], rhs, limit
    )
    return format_with_bound(-1 / result.fun, -1 / result.fun)


def solve_peer_budget(network: solver.Network, budget: int, limit: float) -> str:
    """One binary for each sensor, and α as a variable. No plan of this budget comes near the cap of 2."""
    size, importance = network.size, network.importance.to_floats()
    intake = 2 * importance + abs(build_incidence(network)) @ network.link_attack_cost.to_floats()
    columns = sparse.hstack([sparse.diags_array(intake), -importance[:, None]])
    alpha, spent = np.append(np.zeros(size), 1), np.append(network.sink_cost.to_floats(), 0)
    result = solve_with_highs(network, columns, -alpha, 1 + alpha, 1 - alpha, 0, limit, (spent, budget))
    return format_with_bound(
        *(None if each is None else abs(each) for each in (result.fun, result.mip_dual_bound))
    )


def solve_peer_placement(layout: RandomLayout, limit: float) -> str:
    network, size = layout.to_network(), len(layout.points)
    reach = find_maximal_sets(Plane(), layout.points, np.full(size, layout.radius)).members
    ones = np.ones(reach.shape[0])
    result = solve_with_highs(
        network, reach.T, ones, ones * math.inf, ones, network.importance.to_floats(), limit
    )
    return format_with_bound(result.fun, result.mip_dual_bound and math.ceil(result.mip_dual_bound - 1e-6))


def generate_connected_graph(size: int) -> nx.Graph[int]:
    graph = generate_random_layout(size, DEGREE, seed=0).to_network().to_networkx()
    return graph.subgraph(max(nx.connected_components(graph), key=len)).copy()


def iter_cases(large: int, small: int, limit: float) -> Iterator[Case]:
    layout = generate_random_layout(large, DEGREE, seed=0)
    prices = np.random.default_rng(0).uniform(0.5, 1.5, len(layout.source)).round(3)
    network = replace(layout.to_network(), link_harden_cost=Weights.from_values(prices))
    firsts = np.unique(network.find_components()[1], return_index=True)[1]
    sinks, budget = list(network.get_keys(np.union1d(firsts, np.arange(0, large, 50)))), large // 20

    def run_exposure() -> str:
        return f"{len(solver.exposure(network, sinks).steps)} steps, exact"

    def run_hardening() -> str:
        result = solver.harden(network, sinks, 1, time_limit=limit)
        return format_with_bound(result.cost, result.lower_bound)

    def run_game() -> str:
        return format_with_bound(*[solver.routing_game(network, sinks).value] * 2)

    def run_placement() -> str:
        result = solver.place_sinks(network, [], layout.points, layout.radius, 1, time_limit=limit)
        return format_with_bound(len(result.positions), result.lower_bound)

    def run_budget() -> str:
        result = solver.select_within_budget(network, budget, time_limit=limit, threads=1)
        return format_with_bound(result.weakest and result.weakest.value, result.upper_bound)

    yield "Exposure", large, run_exposure, "", None
    yield (
        "Hardening: cost",
        large,
        run_hardening,
        "HiGHS",
        lambda: solve_peer_hardening(network, sinks, limit),
    )
    yield "Game with sinks: value", large, run_game, "HiGHS", lambda: solve_peer_game(network, sinks, limit)
    yield "Placement: sinks", large, run_placement, "HiGHS", lambda: solve_peer_placement(layout, limit)
    yield "Budget: persistence", large, run_budget, "HiGHS", lambda: solve_peer_budget(network, budget, limit)
    yield from iter_connected_cases(generate_connected_graph(small), limit)
    yield next(iter_connected_cases(generate_connected_graph(large), limit))


def iter_connected_cases(graph: nx.Graph[int], limit: float) -> Iterator[Case]:
    sink = next(iter(graph))

    def run_strength() -> str:
        result = solver.strength(graph, limit)
        return format_with_bound(result.value, result.value if result.status == "optimal" else None)

    def run_tree_game() -> str:
        result = solver.tree_game(graph, limit)
        return format_with_bound(result.value, result.lower_bound)

    def run_connectivity() -> str:
        result = solver.edge_connectivity(graph, [sink], limit)
        return format_with_bound(result.value, result.value if result.status == "optimal" else None)

    yield "Strength", len(graph), run_strength, "", None
    yield "Game without a sink: value", len(graph), run_tree_game, "", None
    yield (
        "Edge connectivity",
        len(graph),
        run_connectivity,
        "networkx",
        lambda: f"{nx.edge_connectivity(graph)}, proven",
    )


def measure_time(work: Callable[[], str]) -> tuple[str, float]:
    started = time.perf_counter()
    return work(), time.perf_counter() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small sizes, and write nothing")
    quick = parser.parse_args().quick
    solver.warm_up()
    solver.place_sinks(nx.empty_graph(2), [], [(0, 0), (1, 0)], 1, 1)
    large, small, limit = (200, 40, 2) if quick else (2000, 200, 30)
    rows = []
    for analysis, size, sinkplan_result, name, peer_result in iter_cases(large, small, limit):
        result, seconds = measure_time(sinkplan_result)
        rows.append([analysis, f"{size:,}", result, f"{seconds:.2f} s", "", ""])
        if peer_result is not None:
            result, peer_seconds = measure_time(peer_result)
            rows[-1][4:] = f"{name}: {result}", f"{peer_seconds / seconds:.2g}×"
        print(*rows[-1], sep=" | ", flush=True)
    header = ("Question", "Sensors", "Answer", "Time", "Peer", "Peer's time, against ours")
    if not quick:
        markdown.replace_section(
            "questions", TEXT.format(degree=DEGREE, limit=limit, table=markdown.format_table(header, rows))
        )


if __name__ == "__main__":
    main()
