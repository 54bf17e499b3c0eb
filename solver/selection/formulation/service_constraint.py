"""Hops, capacity and redundancy as a constraint.

Take any set T of sensors, and let r(v) count the sinks on v. Each sensor of T needs K sinks, unless it is a
sink itself. A sink u gives T no more than its capacity C(u), and no more than one place for each member of T
in its reach. So every plan has

    K · Σ r(v) over T  +  Σ min(C(u), members of T in reach of u) · r(u)  ≥  K · |T|.

A candidate that exempts a member of T counts K too. By Hall's theorem these rows, for all T, are the whole
rule. Without capacities, single sensors suffice.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array, vstack

from solver.control import Deadline
from solver.deployment.assignment import ServiceRule
from solver.flow.paths import Mesh
from solver.jit.kernels import compile_kernel
from solver.network import split_connected_sets
from solver.selection.formulation.constraint import Part, concatenate_pairs
from solver.selection.formulation.inequalities import Inequalities, build_membership
from solver.selection.formulation.sink_candidates import SinkCandidates
from solver.weights import Counts, Indices, Int32Array, Int64Array, Mask

# The pairs of a sensor and a sink in its reach that are listed at once, and the arcs that are scanned for
# them. Higher limits keep larger networks complete, but take more memory and delay a stop.
_MAX_PAIRS = 12_000_000
_MAX_ARCS = 400_000_000
# A pair takes this many times the memory when it is an entry of a row.
_ROW_MEMORY = 3
# The pairs are listed in this many parts, with a look at the stop request before each.
_PARTS = 10


class Relays(NamedTuple):
    """Candidates that forward only when they are chosen, and the mesh in which the search switches them."""

    mesh: Mesh
    candidates: Mask


@dataclass(frozen=True, eq=False)
class ServiceConstraint:
    """The rule on a problem's vertices.

    Its mesh lets all the `relays` forward. With any of those, these rows are therefore only a relaxation, and
    the problem needs a lazy constraint for the routes that a plan really has.
    """

    rule: ServiceRule
    sinks: SinkCandidates
    relays: Relays | None = None
    # This keeps the result of `get_candidates_in_reach`, once there is one.
    _in_reach: list[csr_array[np.int8]] = field(default_factory=list, init=False, repr=False)

    @cached_property
    def clients(self) -> Mask:
        """The sensors that need service unless they become sinks."""
        return self.rule.protected & ~self.sinks.fixed

    @cached_property
    def pair_limit(self) -> int:
        """How many pairs of a sensor and a sink in its reach are listed at once."""
        mesh = self.rule.mesh
        return min(_MAX_PAIRS, _MAX_ARCS * mesh.size // max(1, len(mesh.sender)))

    def get_candidates_in_reach(self, deadline: Deadline) -> csr_array[np.int8]:
        """For each sensor, the candidates that could serve it.

        If they are too many, this is a random sample.
        """
        if not self._in_reach:
            mesh, candidates = (
                self.rule.mesh,
                np.random.default_rng(0).permutation(np.flatnonzero(self.sinks.available)),
            )
            parts, listed = [mesh.list_balls(candidates[:0], 0, 0)], 0
            while listed < len(candidates) and len(parts) <= _PARTS:
                deadline.raise_if_stopped()
                parts.append(mesh.list_balls(candidates[listed:], self.rule.hops, self.pair_limit // _PARTS))
                listed += parts[-1].shape[0]
            balls = vstack(parts, format="csr").tocsc()
            columns = candidates.astype(np.int32)[balls.indices]
            self._in_reach.append(csr_array((balls.data, columns, balls.indptr), (mesh.size,) * 2))
        return self._in_reach[0]

    def can_list_rows(self, sensors: Indices) -> bool:
        """Whether `build_sensor_rows` gives the rows of all these sensors."""
        return bool(self._list_balls(sensors).shape[0] == len(sensors))

    def _list_balls(self, sensors: Indices) -> csr_array[np.int8]:
        return self.rule.reversed_mesh.list_balls(sensors, self.rule.hops, self.pair_limit // _ROW_MEMORY)

    def build_sensor_rows(self, sensors: Indices) -> Inequalities:
        """The row of each single sensor, for as many of them as fit in memory."""
        rule = self.rule
        balls = self._list_balls(sensors)
        rhs = np.full(balls.shape[0], rule.redundancy)
        self_coefficient = rhs.copy()
        if rule.redundancy > 1 and not self.sinks.has_exemptions:
            row_of = np.full(self.rule.mesh.size, -1)
            row_of[sensors[: len(rhs)]] = np.arange(len(rhs))
            row_of[rule.capacity == 0] = -1
            first, member = balls.indptr.astype(np.int32), balls.indices.astype(np.int32)
            _reduce_self_coefficients(first, member, row_of, self_coefficient)
        coefficient = np.minimum(rule.capacity, 1)[balls.indices]
        coefficient[balls.indptr[:-1]] = self_coefficient
        rows = Inequalities(csr_array((coefficient, balls.indices, balls.indptr), balls.shape), rhs)
        exemption_coefficients = csr_array((rhs, sensors[: len(rhs)], np.arange(len(rhs) + 1)), balls.shape)
        return self.sinks.to_candidate_rows(rows, exemption_coefficients)

    def build_set_rows(self, sets: list[Indices]) -> Inequalities:
        """The row of each set. If the pairs are too many, each sink in reach is credited with all members."""
        rule, size = self.rule, self.rule.mesh.size
        members = build_membership(sets, size)
        sensors, sizes = np.unique(members.indices).astype(np.intp), np.diff(members.indptr).astype(np.int64)
        balls = self._list_balls(sensors)
        if balls.shape[0] == len(sensors):
            in_reach = csr_array(members[:, sensors] @ balls - members)
        else:
            reached = [np.flatnonzero(rule.find_reachable(np.isin(np.arange(size), each))) for each in sets]
            in_reach = build_membership(reached, size)
            in_reach.data = np.repeat(sizes, np.diff(in_reach.indptr))
        in_reach.data = np.minimum(in_reach.data, rule.capacity[in_reach.indices])
        rows = Inequalities(csr_array(in_reach + rule.redundancy * members), rule.redundancy * sizes)
        return self.sinks.to_candidate_rows(rows, rule.redundancy * members)

    def find_violated_rows(self, chosen: Counts, deadline: Deadline | None = None) -> Inequalities:
        """The rows of the sensors with too few sinks in reach, and of the sets that overload their sinks."""
        size, exempted = len(chosen), self.sinks.get_exempted(chosen)
        sinks = self.sinks.count_sinks(chosen)
        if self.rule.has_capacity_in_each_component(sinks, exempted):
            return Inequalities.create_empty(size)
        assignment = self.rule.assign(sinks, exempted=exempted, deadline=deadline)
        if not assignment.unserved.any():
            return Inequalities.create_empty(size)
        rows = self.build_sensor_rows(np.flatnonzero(assignment.unserved)).select_violated(chosen)
        if not self.rule.is_capacitated:
            return rows
        # Sensors that compete for the same sinks form one set. The sinks are numbered after the sensors.
        sensor, index = np.nonzero((assignment.nearest.sink >= 0) & assignment.competing[:, None])
        sink = size + assignment.nearest.sink[sensor, index].astype(np.intp)
        groups = split_connected_sets(
            np.append(assignment.competing, np.ones(len(assignment.sinks), bool)), sensor, sink
        )
        sets = extract_sensor_sets(groups, size)
        return rows.append_rows(self.build_set_rows(sets)) if sets else rows

    def get_coupled_pairs(self) -> tuple[Indices, Indices]:
        return concatenate_pairs([self.rule.mesh.get_arcs(), self.sinks.get_coupled_pairs()])

    def restrict_to(self, part: Part) -> Self:
        relays = self.relays and Relays(
            self.relays.mesh.select_rows(*part), self.relays.candidates[part.vertices]
        )
        return type(self)(self.rule.select_rows(*part), self.sinks.restrict_to(part), relays)


def extract_sensor_sets(groups: list[Indices], size: int) -> list[Indices]:
    """Drop the sinks, which are numbered from `size` on, and the groups with fewer than two sensors."""
    sets = (group[group < size] for group in groups)
    return [sensors for sensors in sets if len(sensors) > 1]


@compile_kernel
def _reduce_self_coefficients(
    first: Int32Array, member: Int32Array, row_of: Int64Array, self_coefficient: Int64Array
) -> None:
    """Strengthen the rows of single sensors under redundancy.

    A sink on v meets v's own row. But if all that another sensor w reaches lies within v's reach, w still
    needs its sinks from the same candidates, or is a sink itself. So each such w lowers the coefficient of v
    in v's row by one.
    """
    marked_by = np.full(len(row_of), -1)
    for row in range(len(self_coefficient)):
        for position in range(first[row], first[row + 1]):
            marked_by[member[position]] = row
        for position in range(first[row] + 1, first[row + 1]):
            other = row_of[member[position]]
            if other < 0 or self_coefficient[row] == 1:
                continue
            # The farthest members come last, and are the likeliest to lie outside.
            last = first[other + 1] - 1
            while last >= first[other] and marked_by[member[last]] == row:
                last -= 1
            if last < first[other]:
                self_coefficient[row] -= 1
