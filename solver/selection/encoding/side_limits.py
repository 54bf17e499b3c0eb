"""The limits that a further device or left-out sensor can violate: the separation and the second share."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from solver.deployment.assignment import ServiceRule
from solver.deployment.redundant_share import choose_redundant_sensors, find_redundant_in_reach
from solver.deployment.separation import find_close_pairs
from solver.rules import Rules
from solver.selection.encoding.candidate_set import CandidateSet
from solver.selection.formulation.inequalities import Inequalities
from solver.selection.presolve.reduction import Reduction
from solver.weights import Counts, Indices, Mask


@dataclass(frozen=True, eq=False)
class SideLimits:
    """Each of the `close_pairs` of rows takes one gateway. `total` is all the importance, in units."""

    choices: CandidateSet
    rules: Rules
    close_pairs: Indices
    total: int

    @classmethod
    def from_candidates(cls, choices: CandidateSet, rules: Rules, installed: Mask) -> Self:
        """Remove the gateways near a fixed one from `choices`. `installed` marks candidates."""
        network, equipment = choices.network, choices.equipment

        def get_gateway_rows(candidates: Mask) -> Mask:
            return np.isin(np.arange(network.size), equipment.host[candidates & equipment.is_gateway])

        pairs = find_close_pairs(
            network, get_gateway_rows(choices.possible), get_gateway_rows(installed), rules.min_separation
        )
        is_forced = (network.required | get_gateway_rows(choices.fixed))[pairs]
        blocked = np.isin(equipment.host, pairs[is_forced[:, ::-1] & ~is_forced]) & equipment.is_gateway
        choices = replace(choices, possible=choices.possible & ~blocked) if blocked.any() else choices
        return cls(choices, rules, pairs, int(network.importance.units.sum())).restrict_to(choices)

    def restrict_to(self, choices: CandidateSet) -> Self:
        return replace(self, choices=choices, close_pairs=self.find_conflicts(choices.possible))

    def __bool__(self) -> bool:
        return self.rules.has_two_shares or len(self.close_pairs) > 0

    def find_conflicts(self, selected: Mask) -> Indices:
        """Return the close pairs that have a `selected` gateway on both rows."""
        hosts = self.choices.equipment.host[selected & self.choices.equipment.is_gateway]
        return self.close_pairs[np.isin(self.close_pairs, hosts).all(axis=1)]

    def select_separated_candidates(self) -> Mask:
        """Return the possible candidates without conflicts. Gateways with more links are preferred."""
        equipment, size = self.choices.equipment, self.choices.network.size
        if not len(self.close_pairs):
            return self.choices.possible
        one, other = self.close_pairs.T
        near = csr_array(
            (np.ones(2 * len(one)), (np.append(one, other), np.append(other, one))), (size, size)
        )
        links, is_blocked = (
            np.bincount(equipment.host[equipment.reach.candidate], minlength=size),
            np.zeros(size, bool),
        )
        for row in np.argsort(-links, kind="stable"):
            if not is_blocked[row]:
                is_blocked[near.indices[near.indptr[row] : near.indptr[row + 1]]] = True
        is_optional = (
            equipment.is_gateway & ~self.choices.fixed & ~self.choices.network.required[equipment.host]
        )
        return self.choices.possible & ~(is_blocked[equipment.host] & is_optional)

    def build_conflict_rows(self, vertex: Indices, size: int) -> Inequalities:
        """Return a row for each close pair. `vertex` is each candidate's column of `size`, or -1."""
        equipment, rows = self.choices.equipment, self.choices.network.size
        gateways = np.flatnonzero(equipment.is_gateway & (vertex >= 0))
        on_row = csr_array(
            (np.full(len(gateways), -1), (equipment.host[gateways], vertex[gateways])), (rows, size)
        )
        one, other = self.close_pairs.T
        return Inequalities(on_row[one] + on_row[other], np.full(len(one), -1))

    def compute_redundant_share(self, selected: Mask, left_out: Mask | None) -> Fraction:
        """Return the share with the full redundancy, or without `left_out` an upper bound on it."""
        network, redundancy = self.choices.network, self.rules.redundancy
        built = self.choices.equipment.build_network(
            network if left_out is None else network.without_importance(left_out), selected
        )
        rule = ServiceRule.from_network(built, self.rules)
        if left_out is None:
            redundant = find_redundant_in_reach(rule, built.required, redundancy)
        else:
            redundant = choose_redundant_sensors(
                rule, built.required, redundancy, built.importance.to_floats()
            )
        return (
            Fraction(int(built.importance.units[redundant].sum()), self.total) if self.total else Fraction(1)
        )

    def has_redundant_share(self, selected: Mask, left_out: Mask | None) -> bool:
        share = self.rules.serve_redundant
        return (
            not (share and self.rules.has_two_shares)
            or self.compute_redundant_share(selected, left_out) >= share
        )

    def is_satisfied(self, selected: Mask, left_out: Mask) -> bool:
        return not len(self.find_conflicts(selected)) and self.has_redundant_share(selected, left_out)

    def apply_to(self, reduction: Reduction) -> Reduction:
        """Add these limits to the full problem."""
        if not self:
            return reduction
        problem = reduction.problem
        rows = self.build_conflict_rows(reduction.vertex[: len(self.choices.possible)], problem.size)
        check = partial(self._find_share_no_good, reduction) if self.rules.has_two_shares else None
        candidates = replace(problem.candidates, side_rows=rows, find_side_no_good=check)
        return replace(reduction, problem=replace(problem, candidates=candidates))

    def _find_share_no_good(self, reduction: Reduction, chosen: Counts) -> Inequalities:
        """If the second share fails, require a further device or, if it may help, other left-out sensors."""
        selected, left_out = np.split(reduction.to_item_counts(chosen) > 0, [len(self.choices.possible)])
        if self.has_redundant_share(selected, left_out):
            return Inequalities.create_empty(len(chosen))
        candidates = reduction.problem.candidates
        coefficient = (candidates.devices & (chosen == 0)).astype(np.int64)
        if self.has_redundant_share(selected, None):
            coefficient += candidates.leaves_out * (1 - 2 * chosen)
        return Inequalities(csr_array(coefficient[None]), np.array([1 + coefficient @ chosen]))
