"""A question about equipment as candidates and constraints, in exact numbers."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Self

import numpy as np

from solver.attributes import ATTACK
from solver.control import Deadline
from solver.deployment.assignment import has_service_limits
from solver.rules import Rules, as_rules
from solver.selection.encoding.candidate_set import CandidateSet
from solver.selection.encoding.flow import build_equipment_flow
from solver.selection.encoding.relay import RelayEncoding
from solver.selection.encoding.routes import build_service_rule, build_sink_candidates
from solver.selection.encoding.sinks import build_lazy_constraints, needs_routes, scatter
from solver.selection.encoding.vertices import NO_VERTEX, Vertices
from solver.selection.formulation.candidates import NO_SITE, Candidates, Quota
from solver.selection.formulation.inequalities import Inequalities
from solver.selection.formulation.row_pool import RowPool
from solver.selection.formulation.service_constraint import ServiceConstraint
from solver.selection.formulation.sink_candidates import NO_INDEX
from solver.selection.formulation.sink_problem import SinkProblem
from solver.traffic.mesh import list_binding_flows
from solver.weights import Counts, Indices, Int64Array, Mask, parse_alpha


@dataclass(frozen=True)
class Requirement:
    """What must hold for the sensors that are not left out."""

    alpha: Fraction
    attack: str
    protect_sinks: bool
    rules: Rules

    @classmethod
    def from_arguments(cls, alpha: object, attack: str, protect_sinks: bool, rules: Rules | None) -> Self:
        return cls(parse_alpha(alpha), ATTACK.validate(attack), protect_sinks, as_rules(rules))


@dataclass(frozen=True, eq=False)
class Encoding:
    """`quota` is the importance that may be left out, in the network's units.

    Its *items* are the candidates of the equipment, followed by the leaving out of each row.
    """

    choices: CandidateSet
    requirement: Requirement
    quota: int

    @cached_property
    def vertices(self) -> Vertices:
        requirement = self.requirement
        vertices = Vertices.from_candidates(
            self.choices, requirement.attack, requirement.protect_sinks, requirement.alpha, self.quota > 0
        )
        relay_size, no_edges = sum(relay.flow.size for relay in self._relays), np.arange(0)
        return replace(vertices, graph=vertices.graph.add_edges(relay_size, no_edges, no_edges))

    @cached_property
    def _relays(self) -> list[RelayEncoding]:
        flows = list_binding_flows(self.choices.network, self.requirement.rules)
        return [RelayEncoding.from_flow(flow, self.choices, self.quota > 0) for flow in flows]

    @cached_property
    def vertex_of_item(self) -> Indices:
        return np.append(self.vertices.candidate, self.vertices.leave_out)

    def encode_solution(self, selected: Mask, left_out: Mask) -> Int64Array:
        """A plan as the counts of the problem's candidates."""
        items = np.append(selected & ~self.choices.fixed, left_out) & (self.vertex_of_item != NO_VERTEX)
        return scatter(np.ones(items.sum(), np.int64), self.vertex_of_item[items], self.vertices.size)

    def decode_solution(self, items: Counts) -> tuple[Mask, Mask]:
        """The candidates that are selected, and the rows that are left out."""
        candidates = len(self.choices.possible)
        return (items[:candidates] > 0) | self.choices.fixed, items[candidates:] > 0

    def build_problem(self, deadline: Deadline) -> SinkProblem:
        """Raises `Stopped`."""
        choices, vertices, rules = self.choices, self.vertices, self.requirement.rules
        deadline.raise_if_stopped()
        fixed = np.isin(np.arange(vertices.size), vertices.candidate[choices.fixed])
        flow = build_equipment_flow(choices, vertices, self.requirement.alpha, self.requirement.attack)
        offset = vertices.size
        for relay in self._relays:
            offset -= relay.flow.size
            flow = relay.join(flow, self.vertex_of_item, offset)
        flow = flow.fix_candidates(fixed)
        service, lazy = None, []
        deadline.raise_if_stopped()
        if needs_routes(choices.network, rules):
            (rule, relays), sinks = (
                build_service_rule(choices, vertices, rules),
                build_sink_candidates(choices, vertices),
            )
            service = (
                ServiceConstraint(rule, sinks, relays) if has_service_limits(choices.network, rules) else None
            )
            row_of_vertex = scatter(
                np.arange(choices.network.size), vertices.graph.site, vertices.size, NO_INDEX
            )
            row_of_vertex[vertices.candidate[choices.possible]] = choices.equipment.host[choices.possible]
            lazy = build_lazy_constraints(
                choices.network, rules, rule, sinks, vertices.graph.site, row_of_vertex
            )
        return SinkProblem(
            self._build_candidates(), flow, service, RowPool(self._build_required_rows(), lazy)
        )

    def _build_candidates(self) -> Candidates:
        choices, vertices, size = self.choices, self.vertices, self.vertices.size
        free, sensors = choices.possible & ~choices.fixed, vertices.leave_out != NO_VERTEX
        host = choices.equipment.host[free]
        shared_row = np.where(np.bincount(host)[host] > 1, host, NO_SITE)
        quota = Quota(
            scatter(choices.network.importance.units[sensors], vertices.leave_out[sensors], size), self.quota
        )
        return Candidates(
            cost=scatter(choices.equipment.cost.units[free], vertices.candidate[free], size),
            max_count=self.encode_solution(free, sensors),
            site=scatter(shared_row, vertices.candidate[free], size, NO_SITE)
            if (shared_row != NO_SITE).any()
            else None,
            quota=quota if sensors.any() else None,
        )

    def _build_required_rows(self) -> Inequalities:
        """A row that must be a sink takes one of its gateways."""
        choices, host = self.choices, self.choices.equipment.host
        open_candidates = choices.possible & ~choices.fixed & choices.network.required[host]
        sets = [
            self.vertices.candidate[open_candidates & (host == row)]
            for row in np.unique(host[open_candidates])
        ]
        return Inequalities.from_cover_sets(sets, self.vertices.size)
