"""Graph strength: the least attack cost per new component (Gusfield, 1983; Cunningham, 1985)."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from solver.control import Deadline, Stop
from solver.flow.mincut import find_min_cut
from solver.jit.preparation import prepare_analysis_input
from solver.network import Key, NetworkLike, find_components
from solver.weights import Exact, Indices, Integers, sum_by_group


@dataclass(frozen=True)
class Strength:
    """Cutting `cut_links` makes `new_components` more components, at `value` for each.

    With the status `feasible`, time ran out, and `value` is only an upper bound.
    """

    status: str
    value: Exact
    cut_links: tuple[tuple[Key, Key], ...] = ()
    new_components: int = 0


def strength(network: NetworkLike, time_limit: float = 30, *, stop: Stop | None = None) -> Strength:
    """Find σ, the minimum of s(A) / (components gained by deleting the links A). Sinks play no part.

    Starting from the partition into single sensors, find the partition that gains most at the present ratio,
    and take its ratio. The partitions only get coarser.
    """
    network = prepare_analysis_input(network)
    deadline = Deadline(time_limit, stop)
    if network.directed:
        raise ValueError("strength is defined only for networks whose links all work both ways")
    if not network.forwards.all():
        raise ValueError("strength is defined only for networks in which every sensor forwards")
    source, target, unbreakable = network.source, network.target, network.link_attack_cost.infinite
    cost = network.link_attack_cost.units.astype(object)
    initial_components = network.find_components()[0]
    best = Strength("optimal", math.inf)
    block: Indices | None = find_components(network.size, source[unbreakable], target[unbreakable])[1]
    while block is not None:
        gained = len(np.unique(block)) - initial_components
        if gained == 0:
            return best
        cut = np.flatnonzero(block[source] != block[target])
        ratio = Fraction(cost[cut].sum(), gained)
        links = tuple((network.keys[source[row]], network.keys[target[row]]) for row in cut)
        best = Strength("optimal", ratio / network.link_attack_cost.denominator, links, gained)
        merged = _find_best_partition(
            int(block.max()) + 1, block[source[cut]], block[target[cut]], cost[cut], ratio, deadline
        )
        block = None if merged is None else merged[block]
    return Strength("feasible", best.value, best.cut_links, best.new_components)


def _find_best_partition(
    size: int, tail: Indices, head: Indices, cost: Integers, ratio: Fraction, deadline: Deadline
) -> Indices | None:
    """Find the coarsest partition that minimises cut cost − ratio × blocks, or None if time runs out.

    The vertices are added one by one. Each changes the best partition only by merging with some of the blocks
    so far. One minimum cut finds the blocks to merge: those that save the most cut cost, less the ratio for
    each block that is lost.
    """
    early, late = np.minimum(tail, head), np.maximum(tail, head)
    cost = cost * ratio.denominator
    block = np.arange(size)
    inner = np.empty(0, np.intp)
    for vertex in np.unique(late):
        if deadline.is_done():
            return None
        new = np.flatnonzero(late == vertex)
        blocks, endpoints = np.unique(
            block[np.concatenate([early[inner], late[inner], early[new]])], return_inverse=True
        )
        savings = sum_by_group(
            np.concatenate([cost[inner], cost[inner], 2 * cost[new]]), endpoints, len(blocks)
        )
        one, other = endpoints[: len(inner)], endpoints[len(inner) : 2 * len(inner)]
        no_sinks = np.zeros(len(blocks), bool)
        side = find_min_cut(
            one, other, cost[inner], cost[inner], savings - 2 * ratio.numerator, no_sinks
        ).side
        block[np.isin(block, blocks[side])] = vertex
        inner = np.append(inner, new)
        inner = inner[block[early[inner]] != block[late[inner]]]
    return np.unique(block, return_inverse=True)[1]
