"""Positions that fill a rectangle, given by two opposite corners in metres.

`max_count` is how many more sensors the design can take. It is checked before any position is generated.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from designer.model.design import Floats
from designer.model.errors import InputError


def generate_grid(corners: ArrayLike, columns: int, rows: int, max_count: int) -> Floats:
    """Return the cell centres in row-major order, so that no position lies on an outer wall."""
    _check_count(columns * rows, max_count)
    centre, size = _measure_rectangle(corners)
    cell = size / (columns, rows)
    return _build_lattice(centre, _round_to_scale(cell, cell), columns, rows)


def generate_spaced_grid(corners: ArrayLike, spacing: float, max_count: int) -> Floats:
    """Return the largest centred grid with exactly `spacing` that fits the rectangle."""
    centre, size = _measure_rectangle(corners)
    # The tolerance keeps the last column where 0.3 / 0.1 falls just short of 3.
    columns, rows = (math.floor(side / spacing + 1e-9) + 1 for side in size)
    _check_count(columns * rows, max_count)
    return _build_lattice(centre, np.array([spacing, spacing]), columns, rows)


def generate_scatter(corners: ArrayLike, count: int, seed: int, max_count: int) -> Floats:
    """Return `count` uniformly random positions, determined by `seed`."""
    _check_count(count, max_count)
    centre, size = _measure_rectangle(corners)
    return _round_to_scale(
        centre + size * np.random.default_rng(seed).uniform(-0.5, 0.5, (count, 2)), size / 100
    )


def _measure_rectangle(corners: ArrayLike) -> tuple[Floats, Floats]:
    first, second = np.asarray(corners, float)
    return (first + second) / 2, np.abs(second - first)


def _round_to_scale(values: Floats, scale: Floats) -> Floats:
    """Round `values` to the digits that are significant at `scale`, for readability."""
    return np.round(values, 3 - math.floor(math.log10(scale.max() or 1)))


def _build_lattice(centre: Floats, step: Floats, columns: int, rows: int) -> Floats:
    x_steps, y_steps = np.meshgrid(np.arange(columns) - (columns - 1) / 2, (rows - 1) / 2 - np.arange(rows))
    return np.asarray(centre + step * np.column_stack([x_steps.ravel(), y_steps.ravel()]))


def _check_count(count: int, max_count: int) -> None:
    if count > max_count:
        raise InputError(f"That would be {count:,} sensors, and the design has room for {max_count:,}.")
