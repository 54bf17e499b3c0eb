"""The pairs of gateway positions that are closer than `min_separation`."""

import numpy as np
lazy from scipy.spatial import KDTree

from solver.geometry.surface import LINK_TOLERANCE, get_surface
from solver.network import Network
from solver.weights import Indices, Mask

_MAX_PAIRS = 2_000_000


def find_close_pairs(network: Network, gateways: Mask, installed: Mask, min_separation: float) -> Indices:
    """Return a row for each two `gateways` that are too close, unless both are `installed`."""
    rows = np.flatnonzero(gateways)
    if not min_separation or len(rows) < 2:
        return np.empty((0, 2), np.intp)
    if (unplaced := ~np.isfinite(network.positions[rows]).all(axis=1)).any():
        raise ValueError(f"min_separation needs positions, and {network.keys[rows[unplaced][0]]!r} has none")
    tree = KDTree(get_surface(network.geographic).to_cartesian(network.positions[rows]))
    distance = min_separation / LINK_TOLERANCE
    if tree.count_neighbors(tree, distance) > 2 * _MAX_PAIRS + len(rows):
        raise ValueError(f"min_separation {min_separation:g} m concerns over {_MAX_PAIRS:,} pairs of sites")
    pairs: Indices = rows[tree.query_pairs(distance, output_type="ndarray")]
    return pairs[~installed[pairs].all(axis=1)]
