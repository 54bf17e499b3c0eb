"""The vertices that candidates of equipment get, beside those of the network's attack graph."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Self

import numpy as np

from solver.flow.attack import AttackGraph
from solver.selection.encoding.candidate_set import CandidateSet
from solver.weights import Indices

NO_VERTEX = -1


@dataclass(frozen=True, eq=False)
class Vertices:
    """`graph` has all the vertices, but only the network's own edges.

    A plain sink has the vertex at which its row absorbs. Every other candidate has a vertex of its own, at
    which its links arrive. A repeater has a second one, from which its links leave.
    """

    graph: AttackGraph
    # Indexed by row.
    row_exit: Indices
    leave_out: Indices
    # Indexed by candidate.
    candidate: Indices
    candidate_exit: Indices

    @classmethod
    def from_candidates(
        cls, choices: CandidateSet, attack: str, protect_sinks: bool, alpha: Fraction, may_leave_out: bool
    ) -> Self:
        network, equipment = choices.network, choices.equipment
        graph = AttackGraph.build_for_selection(network, attack, protect_sinks, alpha)
        needs_vertex = np.concatenate(
            [
                (network.importance.units > 0) & may_leave_out,
                choices.possible & ~choices.is_plain_sink,
                choices.possible & ~equipment.is_gateway,
            ]
        )
        numbers = np.where(needs_vertex, graph.size + np.cumsum(needs_vertex) - 1, NO_VERTEX)
        leave_out, candidate, candidate_exit = np.split(
            numbers, [network.size, network.size + len(equipment.host)]
        )
        candidate = np.where(choices.is_plain_sink, graph.site[equipment.host], candidate)
        row_exit = np.arange(network.size) + (0 if attack == "links" else network.size)
        no_edges = np.arange(0)
        return cls(
            graph.add_edges(int(needs_vertex.sum()), no_edges, no_edges),
            row_exit,
            leave_out,
            candidate,
            candidate_exit,
        )

    @property
    def size(self) -> int:
        return self.graph.size

    @property
    def row_inlet(self) -> Indices:
        """Where links arrive at each row."""
        return np.arange(len(self.row_exit)) if self.graph.inlets is None else self.graph.inlets
