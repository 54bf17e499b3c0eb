"""Mixed-integer rounding (Nemhauser and Wolsey), for all the separators.

Take a row Σ a·x + s ≥ b, with integers x ≥ 0 and a continuous s ≥ 0, and any divisor d. Let n = ⌈b/d⌉,
and let the remainder be r = b − (n − 1)·d. Then this is valid too:

    Σ (⌊a/d⌋ + min(1, (a mod d)/r))·x + s/r ≥ n.

`round_rhs` and `round_coefficient` take arrays, or single numbers inside a kernel.
"""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from solver.jit.kernels import compile_inner
from solver.selection.formulation.inequalities import Inequalities
from solver.selection.parameters import CutParameters
from solver.weights import Floats

# Smaller values do not count towards a violation. Every candidate keeps a tiny chance to be drawn as the
# divisor.
_NEGLIGIBLE = 1e-4
_MIN_CHANCE = 1e-9


@compile_inner
def round_rhs(rhs: Any, divisor: Any) -> tuple[Any, Any]:
    """The right-hand side n, and the remainder r."""
    count = (rhs - 1) // divisor + 1
    return count, rhs - (count - 1) * divisor


@compile_inner
def round_coefficient(amount: Any, divisor: Any, remainder: Any) -> Any:
    quotient = amount // divisor
    return quotient + np.minimum(1.0, (amount - quotient * divisor) / remainder)


def find_most_violated_roundings(
    rows: Inequalities, values: Floats, rng: np.random.Generator, params: CutParameters
) -> Inequalities:
    """Round each row of integers by several divisors, and keep its best rounding if that is violated.

    The first divisor is the row's largest coefficient. The others are coefficients, drawn by their values.
    """
    rows = rows.select_rows(np.diff(rows.matrix.indptr) > 0)
    if not rows:
        return rows
    matrix, row = rows.matrix, rows.row_of_entry
    amount, value = np.minimum(matrix.data, rows.rhs[row]), values[matrix.indices]
    first, last, used = matrix.indptr[:-1], matrix.indptr[1:] - 1, np.flatnonzero(value > _NEGLIGIBLE)
    cumulative = np.append(0, np.cumsum(value + _MIN_CHANCE))
    divisors = [np.maximum.reduceat(amount, first)]
    for _ in range(params.divisors_tried):
        drawn = np.searchsorted(cumulative[1:], rng.uniform(cumulative[first], cumulative[last + 1]))
        divisors.append(amount[np.clip(drawn, first, last)])

    best_score, best_divisor = np.zeros(len(rows)), np.ones(len(rows), np.int64)
    for divisor in np.maximum(divisors, 1):
        rhs, remainder = round_rhs(rows.rhs, divisor)
        coefficient = round_coefficient(amount[used], divisor[row[used]], remainder[row[used]])
        violation = rhs - np.bincount(row[used], coefficient * value[used], len(rows))
        score = violation / np.sqrt(rhs)
        better = (violation > params.min_violation) & (score > best_score)
        best_score[better], best_divisor[better] = score[better], divisor[better]

    rhs, remainder = round_rhs(rows.rhs, best_divisor)
    coefficient = round_coefficient(amount, best_divisor[row], remainder[row])
    cuts = Inequalities(
        csr_array((coefficient, matrix.indices, matrix.indptr), matrix.shape), rhs.astype(float)
    )
    return cuts.select_rows(best_score > 0)
