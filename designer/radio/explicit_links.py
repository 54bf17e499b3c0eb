"""The explicit links of an imported file."""

import math
import sys
from fractions import Fraction

import numpy as np

from designer.model.design import Design, Links
from designer.model.errors import InputError
from designer.radio.pairs import Pairs, encode_pairs
from solver.fields import parse_exact

ExactCosts = dict[tuple[int, int], Fraction]


def compute_explicit_pairs(design: Design, links: Links) -> tuple[Pairs, ExactCosts]:
    """Return the `links` between enabled sensors, and the attack costs that a float cannot represent."""
    first, second = design.sensors.find_endpoints(links)
    if (dangling := (first < 0) | (second < 0)).any():
        row = int(dangling.argmax())
        unknown = links.source[row] if first[row] < 0 else links.target[row]
        raise InputError(f"there is no sensor {unknown}", location=f"link {row + 1}")
    forward, backward = np.ones(len(links), bool), np.full(len(links), not design.directed)
    pairs = Pairs(first, second, forward, backward, links.attack_cost, links.harden_cost, links.extra)
    is_usable = design.sensors.enabled[first] & design.sensors.enabled[second] & (first != second)
    is_usable &= design.meets_thresholds(links)
    if design.directed and design.two_way_only:
        is_usable &= np.isin(encode_pairs(second, first), pairs.encode()[is_usable])
    return _merge_parallel_links(pairs.take(np.flatnonzero(is_usable)), design.directed)


def _merge_parallel_links(pairs: Pairs, directed: bool) -> tuple[Pairs, ExactCosts]:
    """Merge parallel links. Their attack costs are summed as exact decimals, not as floats."""
    _, leaders, group = np.unique(pairs.encode(directed), return_index=True, return_inverse=True)
    sums: dict[int, Fraction | float] = {}
    for row in np.flatnonzero(leaders[group] != np.arange(len(group))):
        leader = leaders[group[row]]
        sums[leader] = sums.get(leader, parse_exact(pairs.attack_cost[leader])) + parse_exact(
            pairs.attack_cost[row]
        )
        pairs.harden_cost[leader] = min(pairs.harden_cost[leader], pairs.harden_cost[row])
    exact_costs = {}
    for leader, total in sums.items():
        pairs.attack_cost[leader] = min(total, sys.float_info.max) if total < math.inf else math.inf
        if isinstance(total, Fraction) and parse_exact(pairs.attack_cost[leader]) != total:
            exact_costs[int(pairs.first[leader]), int(pairs.second[leader])] = total
    return pairs.take(np.sort(leaders)), exact_costs
