import random

import numpy as np
import pytest

from solver.flow.mincut import find_min_cut
from tests.solver.definition import enumerate_subsets


@pytest.mark.parametrize("bits", [2, 59, 64, 300])
def test_finds_the_largest_set_with_the_most_shortfall(bits):
    for seed in range(80):
        rng = random.Random(seed)
        ends = [rng.sample(range(6), 2) for _ in range(9)]
        tail, head = np.array(ends).T
        # Numbers that differ only in their last bits, so that those decide.
        numbers = np.array([rng.randrange(3) * 2**bits + rng.randrange(3) for _ in range(33)], object)
        forward, backward, start, supply = (
            numbers[:9],
            numbers[9:18],
            numbers[18:27],
            numbers[27:] * 2 - 2**bits,
        )
        shortfall = {
            side: sum(supply[v] for v in side)
            - sum(forward[e] for e, (u, v) in enumerate(ends) if u in side and v not in side)
            - sum(backward[e] for e, (u, v) in enumerate(ends) if v in side and u not in side)
            for side in enumerate_subsets(range(1, 6))
        }

        cut = find_min_cut(
            tail, head, forward, backward, supply, np.arange(6) == 0, start=start if seed % 2 else None
        )

        best = max(shortfall, key=lambda side: (shortfall[side], len(side)))
        assert (tuple(np.flatnonzero(cut.side)), cut.shortfall) == (best, shortfall[best])
        assert all(-backward <= cut.flow) and all(cut.flow <= forward)
        for v in set(range(1, 6)) - set(best):
            assert sum(cut.flow[tail == v].tolist()) - sum(cut.flow[head == v].tolist()) >= supply[v]
