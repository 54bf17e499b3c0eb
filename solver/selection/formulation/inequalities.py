"""Linear inequalities, or *rows*: the form in which every constraint reports a violation."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, vstack

from solver.weights import Counts, Indices, Integers, Mask, sum_by_group

_MAX_RHS = 1 << 18


@dataclass(frozen=True, eq=False)
class Inequalities:
    """The rows `matrix @ x >= need`. An object without rows is false."""

    matrix: csr_array[Any]
    rhs: NDArray[Any]

    def __len__(self) -> int:
        return len(self.rhs)

    @classmethod
    def create_empty(cls, columns: int) -> Self:
        return cls(csr_array((0, columns), dtype=np.int64), np.zeros(0, np.int64))

    @classmethod
    def from_cover_sets(cls, sets: list[Indices], columns: int) -> Self:
        """Rows that ask for at least one member of each set."""
        return cls(build_membership(sets, columns), np.ones(len(sets), np.int64))

    @classmethod
    def from_no_good(cls, members: Indices, columns: int) -> Self:
        """The row that at least one of these binary variables is 0."""
        return cls(-build_membership([members], columns), np.array([1 - len(members)]))

    @classmethod
    def from_exact_entries(
        cls, row: Indices, column: Indices, amount: Integers, rhs: Integers, chosen: Counts, binary: bool
    ) -> Self:
        """Rows that `chosen` violates, given by their entries in integers of any size, for HiGHS to use.

        Each row is divided by the common factor of its amounts. If it is still too long for floating point,
        and the variables are `binary`, it becomes the cover inequality that an additional one of them is
        chosen.
        """
        positions, entry = np.unique(row * len(chosen) + column, return_inverse=True)
        (row, column), amount = np.divmod(positions, len(chosen)), sum_by_group(amount, entry, len(positions))
        factor, is_partial = np.zeros_like(rhs), amount < rhs[row]
        np.gcd.at(factor, row[is_partial], amount[is_partial])
        factor = np.where(factor > 0, factor, rhs)
        rhs = -(-rhs // factor)
        coefficient = np.where(is_partial, amount // factor[row], rhs[row])
        if binary:
            is_long = rhs > _MAX_RHS
            coefficient = np.where(is_long[row], (amount > 0) & (chosen[column] == 0), coefficient)
            rhs = np.where(is_long, 1, rhs)
        matrix = csr_array((coefficient.astype(np.int64), (row, column)), (len(rhs), len(chosen)))
        matrix.eliminate_zeros()
        return cls(matrix, rhs.astype(np.int64))

    @property
    def row_of_entry(self) -> Indices:
        return np.repeat(np.arange(len(self)), np.diff(self.matrix.indptr))

    def append_rows(self, more: Inequalities) -> Self:
        if not more:
            return self
        return type(self)(vstack([self.matrix, more.matrix], format="csr"), np.append(self.rhs, more.rhs))

    def select_rows(self, rows: NDArray[Any]) -> Self:
        """Keep the given rows, by number or by mask."""
        return type(self)(self.matrix[rows], self.rhs[rows])

    def deduplicate(self) -> Self:
        return self.select_rows(find_distinct_rows(self.matrix, self.rhs))

    def select_violated(self, chosen: Counts) -> Self:
        return self.select_rows(self.matrix @ chosen < self.rhs) if self else self

    def fix_columns(self, fixed: Counts, free: Mask) -> Self:
        """What is left to ask of the `free` columns when the others have the values in `fixed`.

        Rows that are met already are dropped. A coefficient above its row's need is lowered to that need,
        which changes no integer solution and tightens the relaxation.
        """
        rest = type(self)(self.matrix, self.rhs - self.matrix @ fixed)
        rest = rest.select_rows(rest.rhs > 0)
        matrix = rest.matrix
        matrix.data = np.minimum(matrix.data, rest.rhs[rest.row_of_entry]) * free[matrix.indices]
        matrix.eliminate_zeros()
        return rest

    def get_coupled_pairs(self) -> tuple[Indices, Indices]:
        """Each column of a row with the next column of that row."""
        columns, row = self.matrix.indices.astype(np.intp), self.row_of_entry
        same_row = row[:-1] == row[1:]
        return columns[:-1][same_row], columns[1:][same_row]

    def renumber_columns(self, number: Indices, columns: int) -> Self:
        """Give each column that is in use a new number."""
        matrix = self.matrix
        moved = csr_array((matrix.data, number[matrix.indices], matrix.indptr), (len(self), columns))
        return type(self)(moved, self.rhs)


def build_membership(sets: list[Indices], columns: int) -> csr_array[np.int64]:
    """A matrix with a row for each set, and a 1 for each member, in the order given."""
    starts, members = np.cumsum([0, *map(len, sets)]), np.concatenate([np.arange(0), *sets])
    return csr_array((np.ones(len(members), np.int64), members, starts), (len(sets), columns))


def find_distinct_rows(matrix: csr_array[Any], rhs: NDArray[Any] | int = 0) -> Indices:
    """The number of one row of each kind.

    Rows are compared by their product with a random vector. That is far quicker than sorting them, and a
    collision only drops a row that will be found again if it matters.
    """
    fingerprints = matrix @ np.random.default_rng(0).random(matrix.shape[1]) + rhs
    return np.unique(fingerprints.round(9), return_index=True)[1]
