"""The requirement on the network that a plan really builds, as a lazy constraint.

With repeaters, or with devices on sensors, the formulated constraints ask too little. This one builds the
plan's plain network, and asks where an additional sink would be needed in that. A plan can repair such a set
of rows only by a device on one of them, by a device that is linked with one, or by leaving out some of its
sensors.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack

from solver.control import Deadline
from solver.equipment import Equipment
from solver.network import Network
from solver.selection.encoding.candidate_set import CandidateSet
from solver.selection.encoding.equipment import Encoding
from solver.selection.encoding.vertices import NO_VERTEX
from solver.selection.formulation.constraint import Part
from solver.selection.formulation.inequalities import Inequalities
from solver.weights import Counts, Indices, Mask


@dataclass(frozen=True, eq=False)
class BuiltNetworkConstraint:
    """`vertex_of_item` gives each item of the question its vertex in the problem, which may be renumbered."""

    encoding: Encoding
    vertex_of_item: Indices

    def find_violated_rows(self, chosen: Counts, deadline: Deadline | None = None) -> Inequalities:
        choices = self.encoding.choices
        selected, left_out = self.encoding.decode_solution(np.append(chosen, 0)[self.vertex_of_item])
        built = choices.equipment.build_network(choices.network, selected)
        plain = self._as_plain_encoding(built)
        rows = plain.build_problem(deadline or Deadline()).find_violated_rows(
            plain.encode_solution(built.required, left_out), deadline, with_limits=False
        )
        if not rows:
            return Inequalities.create_empty(len(chosen))

        # Both parts have a column for each row of the network.
        matrix = _select_columns(rows.matrix, plain.vertex_of_item)
        of_sinks, of_leaving_out = matrix[:, : built.size], matrix[:, built.size :]
        deficit = rows.rhs - of_sinks @ built.required.astype(np.int64)
        relevant = csr_array(
            self._find_relevant_candidates(csr_array(of_sinks), built, selected) * deficit[:, None]
        )
        items = Inequalities(csr_array(hstack([relevant, of_leaving_out], format="csr")), deficit)
        usable = np.append(choices.possible & ~selected, np.ones(built.size, bool))
        return items.fix_columns(np.zeros(len(usable), np.int64), usable).renumber_columns(
            self.vertex_of_item, len(chosen)
        )

    def _as_plain_encoding(self, built: Network) -> Encoding:
        """The question in which every row of the built network may be a plain sink."""
        empty = np.zeros(built.size, bool)
        network = replace(
            built, required=empty, sink_capacity=np.where(built.required, built.sink_capacity, np.inf)
        )
        choices = CandidateSet(network, Equipment.from_sink_costs(network), possible=~empty, fixed=empty)
        return replace(self.encoding, choices=choices)

    def _find_relevant_candidates(self, sets: csr_array, built: Network, selected: Mask) -> csr_array:
        """For each set of rows, a 1 for each candidate that could change what those rows reach."""
        equipment, rows, candidates = self.encoding.choices.equipment, built.size, len(selected)
        # A sink without capacity is in no set, although routes may pass through it.
        is_shared = np.isnan(built.sink_capacity) & (self.encoding.requirement.rules.capacity == 0)
        without_capacity = built.required & ((built.sink_capacity == 0) | is_shared)
        if without_capacity.any():
            sets = csr_array(
                sets + csr_array(np.ones((sets.shape[0], 1))) @ csr_array(without_capacity[None] * 1.0)
            )
        _, sender, receiver = built.get_arcs()
        to_end_device = ~built.forwards[receiver]
        reversed_mesh = _build_incidence(
            sender[to_end_device], receiver[to_end_device], (rows, rows)
        ) + eye_array(rows)
        on_row = _build_incidence(equipment.host, np.arange(candidates), (rows, candidates))
        links = equipment.device_links
        one, other = np.append(links.candidate, links.other), np.append(links.other, links.candidate)
        in_set = np.isin(np.arange(rows), sets.indices)
        reach = equipment.reach.select_links(in_set[equipment.reach.other])
        linked = _build_incidence(
            np.append(reach.other, equipment.host[one[selected[one]]]),
            np.append(reach.candidate, other[selected[one]]),
            (rows, candidates),
        )
        return csr_array((sets @ reversed_mesh @ on_row + sets @ linked > 0).astype(np.int64))

    def get_coupled_pairs(self) -> tuple[Indices, Indices]:
        """The built network is checked as a whole, so all the candidates stay together."""
        vertices = self.vertex_of_item[self.vertex_of_item != NO_VERTEX]
        return vertices[:-1], vertices[1:]

    def restrict_to(self, part: Part) -> Self:
        vertex = self.vertex_of_item
        return replace(self, vertex_of_item=np.where(vertex == NO_VERTEX, NO_VERTEX, part.number[vertex]))


def _build_incidence(row: Indices, column: Indices, shape: tuple[int, int]) -> csr_array:
    return csr_array((np.ones(len(row)), (row, column)), shape)


def _select_columns(matrix: csr_array, columns: Indices) -> csr_array:
    """These columns of a matrix. `NO_VERTEX` gives an empty one."""
    taken = np.flatnonzero(columns != NO_VERTEX)
    selection = csr_array(
        (np.ones(len(taken), np.int64), (columns[taken], taken)), (matrix.shape[1], len(columns))
    )
    return csr_array(matrix @ selection)
