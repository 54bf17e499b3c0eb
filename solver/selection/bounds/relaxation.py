"""Linear relaxations by a first-order method, which scales to any size and can stop at any time.

This is the restarted Halpern form of the primal-dual hybrid gradient method, with diagonal step sizes. It
only approaches the optimum. But every variable has both bounds, so any duals give a valid Lagrangian bound.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from solver.jit.kernels import compile_kernel
from solver.selection.formulation.linear_model import LinearModel, RelaxedSolution
from solver.selection.state.incumbent import FLOAT_MARGIN
from solver.selection.state.run import RunSettings
from solver.weights import Floats, Mask

# Empty rows and columns are scaled as if they had an entry of this size.
_TINY = 1e-9


class _SparseMatrix(NamedTuple):
    """The indices are unsigned, which spares the compiled loops a test for negative ones."""

    first: NDArray[np.uint32]
    column: NDArray[np.uint32]
    value: Floats


class _Programme(NamedTuple):
    matrix: _SparseMatrix
    transposed: _SparseMatrix
    demand: Floats
    price: Floats
    lower: Floats
    upper: Floats
    primal_step: Floats
    dual_step: Floats


def solve_relaxation(
    model: LinearModel, values: Floats, duals: Floats, steps: int, run: RunSettings
) -> RelaxedSolution:
    """Run about `steps` iterations, warm-started from `values` and `duals`."""
    (matrix, demand), period = (
        (model.inequalities.matrix, model.inequalities.rhs),
        run.parameters.bound.restart_period,
    )
    # SciPy would otherwise sort the entries in place later, after the kernel's copy of their indices is made.
    matrix.sum_duplicates()
    transposed = matrix.T.tocsr()
    programme = _Programme(
        _to_unsigned_matrix(matrix),
        _to_unsigned_matrix(transposed),
        demand,
        model.price,
        model.lower,
        model.upper,
        *_compute_step_sizes(model, run),
    )
    values, duals = values.copy(), duals.copy()
    for _ in range(-(-steps // period)):
        _iterate_pdhg(programme, period, values, duals, run.stop_flag)
    run.deadline.raise_if_stopped()
    reduced_cost = model.price - transposed @ duals
    terms = np.append(duals * demand, reduced_cost * np.where(reduced_cost > 0, model.lower, model.upper))
    return RelaxedSolution(
        values, duals, reduced_cost, float(terms.sum() - FLOAT_MARGIN * np.abs(terms).sum())
    )


def _compute_step_sizes(model: LinearModel, run: RunSettings) -> tuple[Floats, Floats]:
    """Pock and Chambolle's diagonal steps, after scaling each column to its likely range."""
    params, magnitude = run.parameters.bound, abs(model.inequalities.matrix)
    likely_range = model.upper - model.lower
    likely_range[model.candidate_columns] = np.minimum(likely_range[model.candidate_columns], 1)
    likely_range[model.unused_columns] *= params.unused_fraction
    row_scale = 1 / np.maximum(magnitude.multiply(likely_range).max(axis=1).toarray(), _TINY)
    primal_step = likely_range / np.maximum(magnitude.T @ row_scale, _TINY) / params.primal_weight
    dual_step = row_scale / np.maximum(magnitude @ likely_range, _TINY) * params.primal_weight
    return primal_step, dual_step


def _to_unsigned_matrix(matrix: csr_array) -> _SparseMatrix:
    return _SparseMatrix(matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data)


@compile_kernel
def _iterate_pdhg(programme: _Programme, steps: int, values: Floats, duals: Floats, stop_flag: Mask) -> None:
    """Take reflected steps. Each is averaged with the starting point, which has less weight every time."""
    matrix, transposed = programme.matrix, programme.transposed
    x_start, y_start = values.copy(), duals.copy()
    x, y, reflected = values.copy(), duals.copy(), values.copy()
    for step in range(steps):
        if stop_flag[0]:
            return
        start_weight = 1 / (step + 2)
        for j in range(len(x)):
            reduced_cost = programme.price[j]
            for position in range(transposed.first[j], transposed.first[j + 1]):
                reduced_cost -= transposed.value[position] * y[transposed.column[position]]
            moved = x[j] - programme.primal_step[j] * reduced_cost
            values[j] = min(max(moved, programme.lower[j]), programme.upper[j])
            reflected[j] = 2 * values[j] - x[j]
            x[j] = reflected[j] + start_weight * (x_start[j] - reflected[j])
        for i in range(len(y)):
            violation = programme.demand[i]
            for position in range(matrix.first[i], matrix.first[i + 1]):
                violation -= matrix.value[position] * reflected[matrix.column[position]]
            duals[i] = max(y[i] + programme.dual_step[i] * violation, 0.0)
            y[i] = (1 - start_weight) * (2 * duals[i] - y[i]) + start_weight * y_start[i]
