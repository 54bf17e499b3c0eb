"""Which sensors get the full redundancy, when the others need only one sink."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import block_array, csr_array, eye_array
lazy from scipy.optimize import Bounds, LinearConstraint, milp

from solver.deployment.assignment import ServiceRule
from solver.flow.paths import find_nearest_sinks
from solver.weights import Floats, Mask


def find_redundant_in_reach(rule: ServiceRule, sinks: Mask, redundancy: int) -> Mask:
    """Return the `sinks`, and the rows with `redundancy` of them in reach, regardless of capacities."""
    if sinks.sum() < redundancy:
        return sinks.copy()
    return sinks | (
        find_nearest_sinks(rule.mesh, np.flatnonzero(sinks), redundancy, rule.hops).sink[:, -1] >= 0
    )


def choose_redundant_sensors(rule: ServiceRule, sinks: Mask, redundancy: int, importance: Floats) -> Mask:
    """Return the `sinks`, and the rows of the most `importance` that can have `redundancy` sinks at once.

    Each other protected sensor with a sink in reach retains one. If it cannot, only `sinks` are returned.
    """
    in_reach = find_redundant_in_reach(rule, sinks, redundancy)
    if not rule.is_capacitated or not (in_reach & ~sinks).any():
        return in_reach
    assignment = replace(rule, redundancy=redundancy).assign(sinks, is_single=~in_reach)
    if not (assignment.unserved & (assignment.nearest.sink[:, 0] >= 0)).any():
        return in_reach
    reach = rule.mesh.list_balls(np.flatnonzero(sinks), rule.hops, int(sinks.sum()) * len(sinks))
    clients = np.flatnonzero(rule.protected & ~sinks & (reach.sum(axis=0) > 0))
    # Sensors with equal sinks and equal importance form a group.
    keys = np.random.default_rng(0).random(reach.shape[0])
    _, first, group = np.unique(
        np.column_stack([keys @ reach, importance])[clients], axis=0, return_index=True, return_inverse=True
    )
    counts = _maximize_redundant_counts(
        reach[:, clients[first]],
        np.bincount(group),
        importance[clients[first]],
        rule.capacity[sinks],
        redundancy,
    )
    order = np.argsort(group, kind="stable")
    rank = np.arange(len(order)) - np.searchsorted(group[order], group[order])
    return sinks | np.isin(np.arange(len(sinks)), clients[order[rank < counts[group[order]]]])


def _maximize_redundant_counts(
    reach: csr_array, size: np.ndarray, importance: Floats, capacity: np.ndarray, redundancy: int
) -> Floats:
    """Solve a MILP for each group's redundant count. Each pair has one flow for each kind of sensor."""
    (sink, group), identity = reach.nonzero(), eye_array(len(size), format="csr")
    of_group, of_sink = identity[group].T, eye_array(len(capacity), format="csr")[sink].T
    blocks: list[list[Any]] = [
        [identity, of_group, None],
        [-redundancy * identity, None, of_group],
        [of_group.T, None, -eye_array(len(group))],
        [None, -of_sink, -of_sink],
    ]
    matrix = block_array(blocks)
    lower = np.concatenate([size, np.zeros(len(size) + len(group)), -capacity])
    flows = np.zeros(2 * len(group))
    result = milp(
        np.append(-importance / importance.max(), flows),
        constraints=LinearConstraint(matrix, lower),
        integrality=np.append(np.ones(len(size)), flows),
        bounds=Bounds(0, np.append(size, flows + np.inf)),
        options={"mip_rel_gap": 0},
    )
    return np.zeros(len(size)) if result.x is None else np.rint(result.x[: len(size)])
