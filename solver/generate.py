"""Random layouts of the paper's family."""

import math
from dataclasses import dataclass

import numpy as np
lazy from scipy.spatial import KDTree

from solver.network import Network
from solver.weights import Floats, Indices

_SPACING = 10.0


@dataclass(frozen=True, eq=False)
class RandomLayout:
    """Points in metres, the radius that gives their links, and the weights."""

    points: Floats
    radius: float
    importance: Floats
    sink_cost: Floats
    source: Indices
    target: Indices
    link_attack_cost: Floats

    def to_network(self) -> Network:
        return Network.from_arrays(
            range(len(self.points)),
            self.source,
            self.target,
            importance=self.importance,
            sink_cost=self.sink_cost,
            link_attack_cost=self.link_attack_cost,
        )


def generate_random_layout(
    sensors: int, degree: float, seed: int, unit_weights: bool = False
) -> RandomLayout:
    """Scatter sensors over a square, one to 100 m², and link the closest sensors · degree / 2 pairs.

    Weights are uniform between 0.5 and 1.5, to three decimals, or all 1.
    """
    if sensors < 1 or not 0 <= degree < math.inf:
        raise ValueError("a layout needs at least one sensor and a degree of 0 or more")
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, _SPACING * math.sqrt(sensors), (sensors, 2))
    all_pairs = sensors * (sensors - 1) // 2
    link_count = min(round(sensors * degree / 2), all_pairs)
    tree, reach = KDTree(points), _SPACING * math.sqrt((degree + 1) / math.pi)
    while len(pairs := tree.query_pairs(reach, output_type="ndarray")) < min(link_count + 1, all_pairs):
        reach *= 1.1
    length = np.hypot(*(points[pairs[:, 0]] - points[pairs[:, 1]]).T)
    order = np.argsort(length, kind="stable")
    # Halfway to the first pair that is left out, so that no rounding gains or loses a link.
    radius = np.concatenate([[0], length[order], [reach]])[link_count : link_count + 2].mean()
    pairs = pairs[order[:link_count]]
    source, target = pairs[np.lexsort(pairs.T[::-1])].T

    def draw_weights(count: int) -> Floats:
        return np.ones(count) if unit_weights else rng.uniform(0.5, 1.5, count).round(3)

    return RandomLayout(
        points,
        float(radius),
        draw_weights(sensors),
        draw_weights(sensors),
        source,
        target,
        draw_weights(link_count),
    )
