"""Exact arithmetic for the game without a sink: what each strategy guarantees against every reply."""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction

import numpy as np
from scipy.sparse import csgraph, csr_array
lazy import networkx as nx

from solver.control import Deadline
from solver.network import Network, find_components
from solver.weights import Indices, Integers, sum_by_group

# Elimination grows with the fourth power of the size, and beyond this it takes longer than the game itself.
_LARGEST_SYSTEM = 200
LONGEST_FLOAT_PATH = 2**53
"""Up to here, whole lengths add up exactly in floats."""


def compute_operator_guarantee(network: Network, mix: Iterable[tuple[Indices, Integers, int]]) -> Fraction:
    """The attacker's best payoff against trees, each given as its links, their losses and its weight."""
    cost = network.link_attack_cost
    expected, total = np.zeros(len(cost), object), 0
    for links, loss, weight in mix:
        expected[links] += loss * weight
        total += weight
    worst = max(
        (Fraction(expected[row], int(cost.units[row])) for row in np.flatnonzero(~cost.infinite)), default=0
    )
    return worst * Fraction(cost.denominator, total * network.importance.denominator)


def compute_attacker_guarantee(network: Network, lengths: Integers, deadline: Deadline) -> Fraction:
    """The operator's lowest payoff when each link is jammed in proportion to its length × its attack cost.

    If time runs out before every root is tried, return less than that.
    """
    cost, unused = network.link_attack_cost, lengths == 0
    if unused.all():
        return Fraction(0)
    # Links of length 0 are contracted, which leaves fewer roots to try.
    count, block = find_components(network.size, network.source[unused], network.target[unused])
    importance = sum_by_group(network.importance.units.astype(object), block, count)
    rows = _iter_distances(
        count, block[network.source[~unused]], block[network.target[~unused]], lengths[~unused]
    )
    first = next(rows)
    lowest = int(first @ importance)
    for distances in rows:
        if deadline.is_done():
            lowest = _compute_root_bound(first, importance)
            break
        lowest = min(lowest, int(distances @ importance))
    total_weight = lengths @ cost.units.astype(object)
    return Fraction(lowest * cost.denominator, total_weight * network.importance.denominator)


def _iter_distances(size: int, tail: Indices, head: Indices, lengths: Integers) -> Iterator[Integers]:
    """The exact distances from each vertex in turn."""
    longest_first = sorted(zip(lengths.tolist(), tail.tolist(), head.tolist(), strict=True), reverse=True)
    # Of parallel links, the shortest comes last and so stays.
    shortest = {(one, other) if one < other else (other, one): length for length, one, other in longest_first}
    if max(lengths) * size <= LONGEST_FLOAT_PATH:
        matrix = csr_array((np.array([*shortest.values()], float), np.array([*shortest]).T), (size, size))
        for root in range(size):
            yield csgraph.dijkstra(matrix, directed=False, indices=[root])[0].astype(np.int64).astype(object)
        return

    graph: nx.Graph[int] = nx.Graph()
    graph.add_weighted_edges_from((*pair, length) for pair, length in shortest.items())
    for _, reached in nx.all_pairs_dijkstra_path_length(graph):
        yield np.array([reached[vertex] for vertex in range(size)], object)


def _compute_root_bound(distances: Integers, importance: Integers) -> int:
    """A lower bound on the payoff of every root, from the distances to one root alone.

    By the triangle inequality, two vertices are at least as far apart as the difference of their distances
    from that root. The weighted sum of those differences is least at the weighted median.
    """
    order = np.argsort(distances)
    median = distances[order[np.searchsorted(2 * np.cumsum(importance[order]), importance.sum())]]
    return int(np.abs(distances - median) @ importance)


def solve_exactly(matrix: Integers, right: Integers, deadline: Deadline) -> Integers | None:
    """Solve a square integer system, up to a positive factor, by Bareiss's fraction-free elimination.

    Return None unless there is one solution, it is nowhere negative, and there is time to find it.
    """
    size = len(right)
    if not 0 < size <= _LARGEST_SYSTEM or matrix.shape != (size, size):
        return None
    rows, last = np.column_stack([matrix, right.astype(object)]), 1
    for step in range(size):
        pivots = step + np.flatnonzero(rows[step:, step])
        if len(pivots) == 0 or deadline.is_done():
            return None
        rows[[step, pivots[0]]] = rows[[pivots[0], step]]
        pivot, rest = rows[step, step:], rows[step + 1 :, step:]
        rest[:] = (rest * pivot[0] - np.outer(rest[:, 0], pivot)) // last
        last = pivot[0]
    solution = np.zeros(size, object)
    for step in reversed(range(size)):
        solution[step] = (rows[step, size] * abs(last) - rows[step, :size] @ solution) // rows[step, step]
    return solution // math.gcd(*solution) if min(solution) >= 0 and any(solution) else None
