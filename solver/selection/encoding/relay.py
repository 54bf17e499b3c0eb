"""The rules on relay load and battery life, as further vertices and edges of the one flow constraint."""

from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple, Self

import numpy as np

from solver.selection.encoding.candidate_set import CandidateSet
from solver.selection.encoding.flow import build_equipment_flow
from solver.selection.encoding.vertices import NO_VERTEX, Vertices
from solver.selection.formulation.flow_constraint import ALWAYS_ON, FlowConstraint, Outlets
from solver.traffic.mesh import RelayFlow
from solver.weights import Indices


class RelayEncoding(NamedTuple):
    """A relay flow on its own vertices, and the vertex of each item as `Encoding` numbers them."""

    flow: FlowConstraint
    vertex_of_item: Indices

    @classmethod
    def from_flow(cls, relay: RelayFlow, choices: CandidateSet, may_leave_out: bool) -> Self:
        choices = replace(choices, network=relay.apply_to(choices.network))
        vertices = Vertices.from_candidates(choices, "nodes", True, Fraction(1), may_leave_out)
        vertices = replace(vertices, graph=relay.move_supplies(vertices.graph))
        flow = build_equipment_flow(choices, vertices, Fraction(1), "nodes")
        # Leaving a sensor out absorbs its supply where that now is.
        vertex, is_left_out = flow.outlets.vertex.copy(), np.isin(flow.outlets.candidate, vertices.leave_out)
        vertex[is_left_out] = relay.source_vertices[vertex[is_left_out]]
        flow = replace(flow, outlets=flow.outlets._replace(vertex=vertex))
        return cls(flow, np.append(vertices.candidate, vertices.leave_out))

    def join(self, flow: FlowConstraint, vertex_of_item: Indices, offset: int) -> FlowConstraint:
        """Add this flow to `flow` on its unused vertices from `offset`, with the candidates of `flow`."""
        own, has_vertex = self.flow, self.vertex_of_item != NO_VERTEX
        candidate = np.full(own.size, NO_VERTEX)
        candidate[self.vertex_of_item[has_vertex]] = vertex_of_item[has_vertex]
        outlets = candidate[own.outlets.candidate], own.outlets.vertex + offset, own.outlets.amount
        return FlowConstraint(
            np.append(flow.tail, own.tail + offset),
            np.append(flow.head, own.head + offset),
            np.append(flow.forward, own.forward),
            np.append(flow.backward, own.backward),
            np.concatenate([flow.supply[:offset], own.supply, flow.supply[offset + own.size :]]),
            Outlets(*map(np.append, flow.outlets, outlets, strict=True)),
            np.append(flow.switch, np.where(own.switch == ALWAYS_ON, ALWAYS_ON, candidate[own.switch])),
        )
