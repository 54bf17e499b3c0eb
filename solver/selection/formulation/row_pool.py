"""The one pool of lazy rows."""

import threading
from collections.abc import Sequence
from functools import cached_property
from typing import Self

import numpy as np

from solver.control import Deadline
from solver.selection.formulation.constraint import Constraint, Groups, Part, concatenate_pairs
from solver.selection.formulation.inequalities import Inequalities
from solver.weights import Counts, Indices


class RowPool:
    """Some lazy constraints, and all of their `rows` that are known so far.

    A lazy constraint has too many rows to list. Whenever a task checks a plan, the rows that the plan breaks
    join the pool, and the other tasks take them up between two steps. The pool only grows, so a task notices
    new rows by its length.
    """

    def __init__(self, rows: Inequalities, constraints: Sequence[Constraint] = ()) -> None:
        # A row without candidates belongs to no part. Its constraint will report it again.
        self.rows = self._first_rows = rows.select_rows(np.diff(rows.matrix.indptr) > 0)
        self.constraints = tuple(constraints)
        self._lock = threading.Lock()

    def find_violated_rows(self, chosen: Counts, deadline: Deadline | None = None) -> Inequalities:
        """The known rows that the plan breaks, or else new rows of the first constraint that it breaks."""
        broken = self.rows.select_violated(chosen)
        for constraint in self.constraints:
            if broken:
                break
            broken = constraint.find_violated_rows(chosen, deadline)
            with self._lock:
                self.rows = self.rows.append_rows(broken)
        return broken

    def get_coupled_pairs(self) -> tuple[Indices, Indices]:
        return concatenate_pairs(
            [self._first_rows.get_coupled_pairs(), *(each.get_coupled_pairs() for each in self.constraints)]
        )

    @cached_property
    def _by_first_column(self) -> Groups:
        matrix = self._first_rows.matrix
        return Groups(matrix.indices[matrix.indptr[:-1]].astype(np.intp), matrix.shape[1])

    def restrict_to(self, part: Part) -> Self:
        """A part starts from the rows that this pool started from, and finds further ones itself."""
        rows = Inequalities.create_empty(part.size)
        if self._first_rows:
            local = self._first_rows.select_rows(self._by_first_column.get_items(part.vertices))
            rows = local.renumber_columns(part.number, part.size)
        return type(self)(rows, [constraint.restrict_to(part) for constraint in self.constraints])
