"""What an expert would use today: HiGHS or SCIP on the compact model, with their default settings."""

import math
import time
from dataclasses import dataclass

import highspy
import networkx as nx
import numpy as np
from scipy.sparse import csr_array, eye_array, hstack, vstack

from benchmarks.support.instances import Instance


@dataclass(frozen=True)
class PeerResult:
    """`sinks` is None when no plan was found. `seconds` leaves out building a peer's model."""

    sinks: np.ndarray | None
    bound: float
    proven: bool
    seconds: float


def build_plain_model(case: Instance):
    """The compact model, the rows of the rules, and under a capacity a share for each pair."""
    matrix, rhs, price, lower, upper = build_compact_model(case)
    rules, size, self_entries = case.rules, case.size, eye_array(case.size, format="csr")
    if not case.alpha:
        matrix, rhs, price, lower, upper = (
            matrix[:0, :size],
            rhs[:0],
            price[:size],
            lower[:size],
            upper[:size],
        )
    rows = [_build_failure_rows(case)] if rules.survive_failure else []
    if rules.max_hops:
        reach = case.find_in_reach(np.ones(size, bool))
        rows.append((rules.redundancy * self_entries + reach, np.full(size, rules.redundancy)))
    if rules.capacity:
        (sensor, sink), gap = reach.nonzero(), csr_array((size, len(price) - size))
        shares = eye_array(len(sink), format="csr")
        rows.append(
            (
                hstack([rules.redundancy * self_entries, gap, self_entries[:, sensor]]),
                np.full(size, rules.redundancy),
            )
        )
        rows.append((hstack([rules.capacity * self_entries, gap, -self_entries[:, sink]]), np.zeros(size)))
        if rules.redundancy > 1:
            rows.append((hstack([self_entries[sink], gap[sink], -shares]), np.zeros(len(sink))))
        price, lower = (np.append(column, np.zeros(len(sink))) for column in (price, lower))
        upper = np.append(upper, np.ones(len(sink)))
    blocks = [csr_array(block, dtype=float) for block in (matrix, *(block for block, _ in rows))]
    for block in blocks:
        block.resize(block.shape[0], len(price))
    return (
        vstack(blocks, format="csr"),
        np.concatenate([rhs, *(minimum for _, minimum in rows)]),
        price,
        lower,
        upper,
    )


def _build_failure_rows(case: Instance):
    """Each part that the loss of a sensor leaves needs a sink, so a component of several needs two."""
    graph = nx.from_scipy_sparse_array(case.build_adjacency())
    parts = [(part, min(2, len(part))) for part in nx.connected_components(graph)]
    for lost in nx.articulation_points(graph):
        rest = graph.subgraph(nx.node_connected_component(graph, lost) - {lost})
        parts += [(part, 1) for part in nx.connected_components(rest)]
    members = np.array([np.isin(np.arange(case.size), list(part)) for part, _ in parts])
    return csr_array(members), np.array([rhs for _, rhs in parts])


def build_compact_model(case: Instance):
    """Rows out − in + L(v)·r(v) ≥ α·d(v): the matrix, the right-hand sides, and the prices and bounds."""
    size, links = case.size, len(case.source)
    supply = float(case.alpha) * case.importance
    back = np.zeros(links) if case.directed else case.attack_cost
    arriving = np.bincount(case.target, case.attack_cost, size) + np.bincount(case.source, back, size)
    sensor, flow = np.arange(size), size + np.arange(links)
    entries = np.concatenate([np.minimum(supply + arriving, supply.sum()), np.ones(links), -np.ones(links)])
    places = np.concatenate([sensor, case.source, case.target]), np.concatenate([sensor, flow, flow])
    price = np.append(case.sink_cost, np.zeros(links))
    lower, upper = np.append(np.zeros(size), -back), np.append(np.ones(size), case.attack_cost)
    return csr_array((entries, places), (size, size + links)), supply, price, lower, upper


def solve_with_highs(case: Instance, limit: float) -> PeerResult:
    matrix, supply, price, lower, upper = build_plain_model(case)
    model = highspy.Highs()
    model.setOptionValue("output_flag", False)
    model.setOptionValue("threads", 1)
    model.setOptionValue("time_limit", max(limit, 0.01))
    model.addVars(len(price), lower, upper)
    model.changeColsCost(len(price), np.arange(len(price)), price)
    model.changeColsIntegrality(case.size, np.arange(case.size), np.ones(case.size, np.uint8))
    unlimited = np.full(len(supply), math.inf)
    model.addRows(len(supply), supply, unlimited, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
    started = time.perf_counter()
    model.run()
    seconds, solution = time.perf_counter() - started, model.getSolution()
    sinks = np.array(solution.col_value[: case.size]) > 0.5 if solution.value_valid else None
    proven = model.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return PeerResult(sinks, max(0.0, model.getInfo().mip_dual_bound), proven, seconds)


def solve_with_scip(case: Instance, limit: float) -> PeerResult:
    import pyscipopt  # Its libraries stay out of the other solvers' processes.

    matrix, supply, price, lower, upper = build_compact_model(case)
    model = pyscipopt.Model()
    model.hideOutput()
    model.setParam("limits/time", limit)
    variables = [
        model.addVar(vtype="B" if column < case.size else "C", lb=lower[column], ub=upper[column], obj=cost)
        for column, cost in enumerate(price)
    ]
    for row in range(case.size):
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        terms = zip(matrix.data[span].tolist(), matrix.indices[span], strict=True)
        model.addCons(pyscipopt.quicksum(value * variables[column] for value, column in terms) >= supply[row])
    started = time.perf_counter()
    model.optimize()
    seconds = time.perf_counter() - started
    sinks = np.array([model.getVal(r) > 0.5 for r in variables[: case.size]]) if model.getNSols() else None
    return PeerResult(sinks, max(0.0, model.getDualbound()), model.getStatus() == "optimal", seconds)
