"""A limit on the loss of any one jammer, as a constraint.

Take a disc, and some of the pieces that it cuts off. If they and the disc together hold more importance than
the limit, then a sink is needed somewhere in what those pieces still reach. "Survive a failure" has the same
rows, for a disc around one vertex. That every sensor reaches a sink at all is left to a `FailureConstraint`.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from solver.control import Deadline
from solver.deployment.assignment import ServiceRule
from solver.jamming.cut_off import (
    CutOffSearch,
    compute_losses,
    find_lost_vertices,
    find_reachable_after_jamming,
)
from solver.jamming.discs import round_weights_up
from solver.network import find_components
from solver.selection.formulation.constraint import Groups, Part, concatenate_pairs
from solver.selection.formulation.inequalities import Inequalities
from solver.selection.formulation.sink_candidates import NO_INDEX, SinkCandidates
from solver.weights import Counts, Indices, Int32Array, Integers

# One check makes rows for about this many discs, or one for so many vertices if that is more. The others wait
# until a plan breaks them again.
_DISCS_PER_CHECK = 400
_VERTICES_PER_DISC = 20


@dataclass(frozen=True, eq=False)
class JammerConstraint:
    """Each row of `discs` marks the vertices that one jammer silences.

    `limit` is in the units of `importance`.
    """

    rule: ServiceRule
    sinks: SinkCandidates
    discs: csr_array
    importance: Integers
    limit: int

    @cached_property
    def _leave_out_candidate(self) -> Indices:
        """For each sensor, the candidate that leaves it out.

        A gateway exempts its sensor from service only.
        """
        candidates = np.flatnonzero((self.sinks.exempts != NO_INDEX) & ~self.sinks.available)
        candidate_of = np.full(len(self.importance), NO_INDEX)
        candidate_of[self.sinks.exempts[candidates]] = candidates
        return candidate_of

    def find_violated_rows(self, chosen: Counts, deadline: Deadline | None = None) -> Inequalities:
        is_left_out = (self._leave_out_candidate != NO_INDEX) & (chosen[self._leave_out_candidate] > 0)
        importance = self.importance * ~is_left_out
        search = CutOffSearch.from_mesh(
            self.rule.mesh, self.rule.reversed_mesh, self.sinks.count_sinks(chosen) > 0
        )
        weight, shift = round_weights_up(importance)
        estimate = compute_losses(search, self.discs, weight, deadline)
        violating_discs = np.flatnonzero(estimate > min(self.limit >> shift, int(weight.sum())))
        # A smaller loss gives a smaller set, and so a stronger row.
        violating_discs = violating_discs[np.argsort(estimate[violating_discs], kind="stable")]
        stride = (
            1
            if shift
            else 1 + len(violating_discs) // max(_DISCS_PER_CHECK, len(chosen) // _VERTICES_PER_DISC)
        )
        entries: list[tuple[Indices, Integers]] = []
        demands = []
        for disc in violating_discs[::stride].tolist():
            silenced, pieces = find_lost_vertices(
                search, self.discs.indices[self.discs.indptr[disc] : self.discs.indptr[disc + 1]]
            )
            for cut_off in self._find_covers(pieces, self.limit - importance[silenced].sum(), importance):
                lost = np.append(silenced, cut_off)
                lost = lost[importance[lost] > 0]
                demands.append(importance[lost].sum() - self.limit)
                entries.append(
                    self._build_row_entries(find_reachable_after_jamming(search, cut_off), lost, demands[-1])
                )
        if not demands:
            return Inequalities.create_empty(len(chosen))
        columns, amounts = zip(*entries, strict=True)
        row, demand = (
            np.repeat(np.arange(len(demands)), list(map(len, columns))),
            np.array(demands, self.importance.dtype),
        )
        rows = Inequalities.from_exact_entries(
            row, np.concatenate(columns), np.concatenate(amounts), demand, chosen, True
        )
        return rows.deduplicate()

    def _find_covers(self, pieces: list[Int32Array], allowed: int, importance: Integers) -> list[Int32Array]:
        """Unions of pieces that exceed the `allowed` importance: each that does alone, or else the fewest.

        If sensors can be left out, it is all the pieces, so that the row shows how much would have to be.
        """
        empty, weights = np.zeros(0, np.int32), [importance[piece].sum() for piece in pieces]
        if sum(weights) <= allowed:
            return []
        if (self._leave_out_candidate != NO_INDEX).any():
            return [np.concatenate([empty, *pieces]), *([empty] if allowed < 0 else [])]
        if allowed < 0:
            return [empty]
        if alone := [piece for piece, weight in zip(pieces, weights, strict=True) if weight > allowed]:
            return alone
        heaviest_first = sorted(range(len(pieces)), key=weights.__getitem__, reverse=True)
        count = 1 + int(np.argmax(np.cumsum([weights[piece] for piece in heaviest_first]) > allowed))
        return [np.concatenate([pieces[piece] for piece in heaviest_first[:count]])]

    def _build_row_entries(
        self, reached: Int32Array, lost: Int32Array, demand: int
    ) -> tuple[Indices, Integers]:
        """A sink in reach meets the row, and leaving out a lost sensor counts for its importance."""
        sinks, optional = (
            reached[self.sinks.available[reached]],
            lost[self._leave_out_candidate[lost] != NO_INDEX],
        )
        amounts = np.append(np.full(len(sinks), demand, self.importance.dtype), self.importance[optional])
        return np.append(sinks, self._leave_out_candidate[optional]), amounts

    def get_coupled_pairs(self) -> tuple[Indices, Indices]:
        linked = concatenate_pairs([self.rule.mesh.get_arcs(), self.sinks.get_coupled_pairs()])
        # The members of a disc are coupled too. Nearly all of them are connected by links anyway.
        members = self.discs.indices
        component = find_components(len(self.importance), *linked)[1].astype(np.int32)[members]
        is_other_component = np.append(False, component[1:] != component[:-1])
        is_other_component[self.discs.indptr[:-1]] = False
        positions = np.flatnonzero(is_other_component)
        return concatenate_pairs(
            [linked, (members[positions - 1].astype(np.intp), members[positions].astype(np.intp))]
        )

    @cached_property
    def _discs_by_first_member(self) -> Groups:
        return Groups(self.discs.indices[self.discs.indptr[:-1]].astype(np.intp), len(self.importance))

    def restrict_to(self, part: Part) -> Self:
        local = self.discs[self._discs_by_first_member.get_items(part.vertices)]
        discs = csr_array(
            (local.data, part.number[local.indices].astype(np.int32), local.indptr),
            (local.shape[0], part.size),
        )
        return type(self)(
            self.rule.select_rows(*part),
            self.sinks.restrict_to(part),
            discs,
            self.importance[part.vertices],
            self.limit,
        )
