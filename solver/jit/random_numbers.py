"""Random numbers for the kernels: Lehmer's generator, whose whole state is one number in an array."""

import numpy as np

from solver.jit.kernels import compile_inner
from solver.weights import Int64Array

_MULTIPLIER = 48_271
_MODULUS = 2**31 - 1


def create_random_state(rng: np.random.Generator) -> Int64Array:
    return rng.integers(1, _MODULUS, 1, np.int64)


@compile_inner
def draw_uniform(state: Int64Array) -> float:
    """A number strictly between 0 and 1."""
    state[0] = state[0] * _MULTIPLIER % _MODULUS
    return float(state[0] / _MODULUS)
