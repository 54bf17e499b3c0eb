"""The problem that every method solves: choose the cheapest candidates that keep the constraints."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from solver.control import Deadline
from solver.network import find_components
from solver.selection.formulation.candidates import Candidates
from solver.selection.formulation.constraint import Constraint, Part, concatenate_pairs
from solver.selection.formulation.cover_constraint import CoverConstraint
from solver.selection.formulation.flow_constraint import FlowConstraint
from solver.selection.formulation.inequalities import Inequalities
from solver.selection.formulation.row_pool import RowPool
from solver.selection.formulation.service_constraint import ServiceConstraint
from solver.weights import Counts, Floats, Indices


@dataclass(frozen=True, eq=False)
class SinkProblem:
    """Candidates and constraints, on one numbering of the vertices.

    The searches and the separators know the structure of `flow` and `service`. They see every other
    constraint only through its rows in the `pool`.
    """

    candidates: Candidates
    flow: FlowConstraint
    service: ServiceConstraint | None
    pool: RowPool

    @property
    def size(self) -> int:
        return self.flow.size

    @property
    def constraints(self) -> list[Constraint]:
        if self.service is None:
            return [self.flow, self.pool]
        return [self.service, self.flow, self.pool]

    @property
    def cover(self) -> CoverConstraint | None:
        """The constraint of a covering problem, whose structure has its own search, cuts and tree."""
        return next((each for each in self.pool.constraints if isinstance(each, CoverConstraint)), None)

    @property
    def has_rules(self) -> bool:
        """Whether more is known to be asked than the flow."""
        return bool(self.service or self.pool.rows)

    @property
    def has_relays(self) -> bool:
        """Whether any candidate opens a way for others."""
        return bool(len(self.flow.switched) or (self.service and self.service.relays))

    @property
    def has_independent_candidates(self) -> bool:
        """Whether there are no limits and no relays, so that candidates do not interact."""
        return not (self.candidates.has_limits or self.has_relays)

    @cached_property
    def has_plain_sinks(self) -> bool:
        """Whether each candidate is a single sink that absorbs any amount at its own vertex."""
        return self.flow.has_plain_sinks and self.candidates.is_binary and not self.candidates.has_limits

    @cached_property
    def price_per_unit(self) -> Floats:
        """The price of each candidate for each unit that it can absorb."""
        return self.candidates.price / np.maximum(self.flow.intake, 1)

    @cached_property
    def catchment(self) -> int:
        """About how many vertices one sink can absorb the supply of. With no sink available, it is all."""
        intakes = self.flow.intake[self.candidates.devices & (self.flow.intake > 0)]
        if not len(intakes):
            return self.size if self.flow.total_supply else 1
        return 1 + self.size * int(intakes.sum()) // (self.flow.total_supply * len(intakes))

    @cached_property
    def coupled_pairs(self) -> tuple[Indices, Indices]:
        return concatenate_pairs(
            [self.candidates.get_coupled_pairs(), *(each.get_coupled_pairs() for each in self.constraints)]
        )

    @cached_property
    def neighbours(self) -> tuple[Indices, Indices]:
        """The coupled pairs that are near each other, which the sensors that share a quota need not be."""
        of_service = [self.service.get_coupled_pairs()] if self.service else []
        return concatenate_pairs(
            [*of_service, self.flow.get_coupled_pairs(), self.pool.rows.get_coupled_pairs()]
        )

    @cached_property
    def components(self) -> tuple[int, Indices]:
        """The number of independent components, and the component of each vertex."""
        return find_components(self.size, *self.coupled_pairs)

    def find_violated_rows(
        self, chosen: Counts, deadline: Deadline | None = None, *, with_limits: bool = True
    ) -> Inequalities:
        """Rows that the plan breaks. There are none exactly when it is valid."""
        rows = (
            self.candidates.find_violated_rows(chosen)
            if with_limits and self.candidates.has_limits
            else Inequalities.create_empty(self.size)
        )
        for constraint in self.constraints:
            # The pool is the costliest to check, and comes last.
            if constraint is not self.pool or not rows:
                rows = rows.append_rows(constraint.find_violated_rows(chosen, deadline))
        return rows

    def restrict_to(self, part: Part) -> Self:
        service = self.service.restrict_to(part) if self.service else None
        return type(self)(
            self.candidates.restrict_to(part),
            self.flow.restrict_to(part),
            service,
            self.pool.restrict_to(part),
        )
