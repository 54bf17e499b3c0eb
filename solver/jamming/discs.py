"""The discs that a jammer can silence.

Silencing more never lessens the loss, so only the maximal ones count.
"""

import threading

import numpy as np
from scipy.sparse import csr_array

from solver.control import Deadline
from solver.geometry.discs import Discs, MaximalSets, TooManyOverlapsError, find_maximal_sets
from solver.geometry.surface import get_surface
from solver.network import Network
from solver.weights import Floats, Int64Array, Integers

# One call needs the same discs several times, and finding them dominates its running time.
_CACHE_SIZE = 2
_cache: dict[tuple[bytes, bool, float], MaximalSets] = {}
_lock = threading.Lock()
# The weights of the kernels add up to less than 2 to this power.
_WEIGHT_BITS = 60


def find_jammer_discs(network: Network, radius: float, deadline: Deadline | None = None) -> MaximalSets:
    """Return a position for each maximal set of rows that a jammer of `radius` silences. Raises `Stopped`."""
    positioned_rows, key = (
        network.get_positioned_rows("a jammer"),
        (network.positions.tobytes(), network.geographic, radius),
    )
    if result := _cache.get(key):
        return result
    surface, radii = get_surface(network.geographic), np.full(len(positioned_rows), radius)
    try:
        sets = find_maximal_sets(surface, network.positions[positioned_rows], radii, deadline)
    except TooManyOverlapsError:
        raise ValueError(
            f"a jammer of {radius:g} m silences too many different sets of sensors to try them all. "
            "Give it a smaller radius"
        ) from None
    result = MaximalSets(sets.centres, _expand_columns(sets.members, positioned_rows, network.size))
    with _lock:
        if len(_cache) == _CACHE_SIZE:
            del _cache[next(iter(_cache))]
        _cache[key] = result
    return result


class Silencing:
    """The rows that a jammer silences at given positions."""

    def __init__(self, network: Network, radius: float) -> None:
        self._placed, self._size = network.get_positioned_rows("a jammer"), network.size
        points = network.positions[self._placed]
        self._discs = Discs(get_surface(network.geographic), points, np.full(len(points), radius))

    def find_silenced(self, positions: Floats, deadline: Deadline | None = None) -> csr_array:
        """Return a matrix that marks the silenced rows for each of the `positions`."""
        return _expand_columns(self._discs.find_covering(positions, deadline), self._placed, self._size)


def round_weights_up(importance: Integers) -> tuple[Int64Array, int]:
    """Weights for the kernels, and a shift.

    A sum of weights, shifted left, is at least the sum of importances.
    """
    shift = max(0, int(importance.sum()).bit_length() - _WEIGHT_BITS)
    return np.array(-(-importance >> shift), np.int64), shift


def _expand_columns(members: csr_array, positioned_rows: Integers, size: int) -> csr_array:
    columns = positioned_rows.astype(np.int32)[members.indices]
    return csr_array((np.ones(len(columns), np.int8), columns, members.indptr), (members.shape[0], size))
