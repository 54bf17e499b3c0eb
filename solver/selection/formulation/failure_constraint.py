"""Surviving any one failure, as a constraint.

Whatever a sensor still reaches after a failure must hold a sink, and all that it reaches must hold two. These
rows are too many to list, so they are lazy: each is added once a plan breaks it.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from solver.control import Deadline
from solver.deployment.assignment import ServiceRule
from solver.deployment.failure import SAFE, UNREACHABLE, find_dominators
from solver.flow.paths import Mesh, find_nearest_sinks
from solver.selection.formulation.constraint import Part, concatenate_pairs
from solver.selection.formulation.inequalities import Inequalities, build_membership
from solver.selection.formulation.sink_candidates import SinkCandidates
from solver.weights import Counts, Indices, Mask

# One check lists this many members of sets per vertex. Further rows wait until a plan breaks them again.
_MEMBERS_PER_VERTEX = 20
_NO_FAILURE = -1


@dataclass(frozen=True, eq=False)
class FailureConstraint:
    """Only the mesh and the protected sensors of the `rule` matter.

    Without `survive_failure`, it asks only that each of those sensors reaches a sink.
    """

    rule: ServiceRule
    sinks: SinkCandidates
    survive_failure: bool = True

    def find_violated_rows(self, chosen: Counts, deadline: Deadline | None = None) -> Inequalities:
        rule, size, sinks = self.rule, len(chosen), self.sinks.count_sinks(chosen)
        dominator = find_dominators(rule.mesh, sinks)
        if not self.survive_failure:
            dominator[dominator != UNREACHABLE] = SAFE
        vulnerable = rule.protected & ~self.sinks.get_exempted(chosen) & (dominator != SAFE)
        if not vulnerable.any():
            return Inequalities.create_empty(size)
        # Each set lists its own sensor first. Any other sensor in it that forwards reaches no more than this
        # set, and so has the same need.
        sets, demand = self._find_deficient_sets(sinks, dominator, vulnerable)
        if self.sinks.has_exemptions:
            # The row is the sum of the rows of those sensors, so that it shows how many would be left out.
            relaying = vulnerable & rule.mesh.forwards
            deficient = build_membership(
                [np.append(each[0], each[1:][relaying[each[1:]]]) for each in sets], size
            )
            self_coefficient = demand - 1
        else:
            # A sink on the sensor itself meets the row, unless there is such another sensor.
            relaying = rule.protected & rule.mesh.forwards
            deficient = build_membership([each[:1] for each in sets], size)
            self_coefficient = np.where([relaying[each[1:]].any() for each in sets], 0, demand - 1)
        count = np.diff(deficient.indptr)
        matrix = build_membership(sets, size) * count[:, None] + deficient * self_coefficient[:, None]
        return self.sinks.to_candidate_rows(
            Inequalities(csr_array(matrix), demand * count), csr_array(deficient * demand[:, None])
        )

    def _find_deficient_sets(
        self, sinks: Counts, dominator: Indices, vulnerable: Mask
    ) -> tuple[list[Indices], Indices]:
        """What fragile sensors reach, smallest sets first, and how many sinks each set needs."""
        rule, size = self.rule, len(sinks)
        has_second_sink = (
            find_nearest_sinks(rule.mesh, np.repeat(np.arange(size), sinks), 2, size).sink[:, 1] >= 0
        )
        depth, dominates_fragile = _compute_dominator_depths(dominator, np.flatnonzero(vulnerable))
        # The second copy of the mesh stops at the sensors that have been dealt with.
        full_mesh, unexplored = (
            rule.reversed_mesh._replace(forwards=rule.mesh.forwards.copy()) for _ in range(2)
        )
        sets, demands, members_left, pending = [], [], _MEMBERS_PER_VERTEX * size, vulnerable.copy()
        order = np.flatnonzero(vulnerable | dominates_fragile)
        for sensor in order[np.lexsort((~dominates_fragile[order], -depth[order]))].tolist():
            failed = int(dominator[sensor])
            if dominates_fragile[sensor]:
                # Its set contains the set of a deeper sensor, whose row is stronger. The same holds for all
                # that it reaches, so they get no row in this check.
                reached = _find_reachable(unexplored, sensor, failed)
            elif pending[sensor] and members_left > 0:
                demands_two = (
                    self.survive_failure and not has_second_sink[sensor] and (failed < 0 or sinks[failed] > 0)
                )
                reached = _find_reachable(full_mesh, sensor, _NO_FAILURE if demands_two else failed)
                sets.append(reached)
                demands.append(2 if demands_two else 1)
                members_left -= len(reached)
            else:
                continue
            pending[reached] = False
            unexplored.forwards[reached] = False
        return sets, np.array(demands, np.int64)

    def get_coupled_pairs(self) -> tuple[Indices, Indices]:
        return concatenate_pairs([self.rule.mesh.get_arcs(), self.sinks.get_coupled_pairs()])

    def restrict_to(self, part: Part) -> Self:
        return type(self)(self.rule.select_rows(*part), self.sinks.restrict_to(part), self.survive_failure)


def _compute_dominator_depths(dominator: Indices, sensors: Indices) -> tuple[Indices, Mask]:
    """Count each vertex's dominators, and mark the dominators of the `sensors`, by pointer jumping."""
    has_dominator = dominator >= 0
    depth, ancestor = (
        has_dominator.astype(np.intp),
        np.where(has_dominator, dominator, np.arange(len(dominator))),
    )
    dominates = np.zeros(len(dominator), bool)
    dominates[dominator[sensors[has_dominator[sensors]]]] = True
    while True:
        dominates[ancestor[dominates]] = True
        if not depth[ancestor].any():
            return depth, dominates
        depth, ancestor = depth + depth[ancestor], ancestor[ancestor]


def _find_reachable(reversed_mesh: Mesh, sensor: int, failed: int) -> Indices:
    """The sensor and all that it reaches without the `failed` vertex. A negative number is no vertex."""
    if failed < 0:
        return reversed_mesh.list_balls(np.array([sensor]), reversed_mesh.size, 0).indices.astype(np.intp)
    forwarded, reversed_mesh.forwards[failed] = reversed_mesh.forwards[failed], False
    reached = _find_reachable(reversed_mesh, sensor, _NO_FAILURE)
    reversed_mesh.forwards[failed] = forwarded
    return np.asarray(reached[reached != failed])
