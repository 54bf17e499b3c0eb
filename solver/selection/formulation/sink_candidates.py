"""The role of each candidate in the routing constraints: as a sink, or as an exemption."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from solver.selection.formulation.constraint import Part
from solver.selection.formulation.inequalities import Inequalities
from solver.weights import Counts, Indices, Int64Array, Mask

NO_INDEX = -1


@dataclass(frozen=True, eq=False)
class SinkCandidates:
    """The `fixed` vertices are sinks in every plan, and the `available` ones are sinks when they are chosen.

    A sink needs no service itself. Beyond that, a candidate may lift the need of the sensor that it
    `exempts`. It does so if it leaves that sensor out, or if it is a gateway on it that has a vertex of its
    own.
    """

    fixed: Mask
    available: Mask
    exempts: Indices

    @cached_property
    def has_exemptions(self) -> bool:
        return bool((self.exempts != NO_INDEX).any())

    @cached_property
    def exemptions(self) -> csr_array[np.int64]:
        """A row for each sensor, with a 1 for each candidate that exempts it."""
        candidates, size = np.flatnonzero(self.exempts != NO_INDEX), len(self.exempts)
        return csr_array(
            (np.ones(len(candidates), np.int64), (self.exempts[candidates], candidates)), (size, size)
        )

    def count_sinks(self, chosen: Counts) -> Int64Array:
        """The number of sinks on each vertex."""
        return np.asarray(chosen * self.available + self.fixed.astype(np.int64), np.int64)

    def get_exempted(self, chosen: Counts) -> Mask:
        return np.asarray(self.exemptions @ chosen > 0)

    def to_candidate_rows(self, rows: Inequalities, exemption_coefficients: csr_array) -> Inequalities:
        """Turn rows over the sinks on each vertex into rows over the candidates.

        `exemption_coefficients` says, for each row and sensor, what that sensor's exemption adds to the row.
        """
        matrix = rows.matrix.copy()
        matrix.data *= (self.available | self.fixed)[matrix.indices]
        if self.has_exemptions:
            matrix = csr_array(matrix + exemption_coefficients @ self.exemptions)
        return Inequalities(matrix, rows.rhs).fix_columns(self.fixed, ~self.fixed)

    def get_coupled_pairs(self) -> tuple[Indices, Indices]:
        candidates = np.flatnonzero(self.exempts != NO_INDEX)
        return candidates, self.exempts[candidates]

    def restrict_to(self, part: Part) -> Self:
        exempts = self.exempts[part.vertices]
        exempts = np.where(exempts == NO_INDEX, NO_INDEX, part.number[exempts])
        return type(self)(self.fixed[part.vertices], self.available[part.vertices], exempts)
