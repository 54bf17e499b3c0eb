"""Formulate a network, α and the rules as candidates and constraints."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np
from scipy.sparse import csr_array

from solver.deployment.assignment import ServiceRule, has_service_limits
from solver.flow.attack import AttackGraph
from solver.flow.paths import Mesh
from solver.jamming.discs import find_jammer_discs
from solver.network import Network
from solver.rules import Rules
from solver.selection.formulation.candidates import Candidates
from solver.selection.formulation.constraint import Constraint
from solver.selection.formulation.failure_constraint import FailureConstraint
from solver.selection.formulation.flow_constraint import FlowConstraint
from solver.selection.formulation.inequalities import Inequalities
from solver.selection.formulation.jammer_constraint import JammerConstraint
from solver.selection.formulation.row_pool import RowPool
from solver.selection.formulation.service_constraint import ServiceConstraint
from solver.selection.formulation.sink_candidates import NO_INDEX, SinkCandidates
from solver.selection.formulation.sink_problem import SinkProblem
from solver.selection.presolve.reduction import Reduction
from solver.weights import Counts, Indices, Int64Array, Mask, Weights

# The pool starts with the rows that this many random plans break, so that the first real plan breaks few.
# In a large problem, they would take longer than the repairs that they save.
_TRIAL_PLANS = 3
_LARGEST_FOR_TRIALS = 20_000


def formulate_selection(network: Network, graph: AttackGraph, alpha: Fraction, rules: Rules) -> Reduction:
    """Create a candidate for each allowed sensor as a sink.

    The requirement must hold when all of them are chosen.
    """
    sites = graph.site[~network.forbidden]
    flow = FlowConstraint.from_graph(
        graph, alpha, sites, sites, Weights.from_values(np.full(len(sites), math.inf))
    )
    # A sensor whose supply exceeds the capacity of its own links is a sink in every plan.
    fixed = network.required | (flow.supply > flow.outflow)[graph.site]
    max_count = (~network.forbidden & ~fixed).astype(np.int64)
    return formulate_sinks(
        network, rules, graph.site, flow.with_sinks(graph.get_sink_vertices(fixed)), fixed, max_count
    )


def formulate_sinks(
    network: Network, rules: Rules, vertex: Indices, flow: FlowConstraint, fixed: Mask, max_count: Int64Array
) -> Reduction:
    """Create a candidate for up to `max_count` sinks on each row of the network at its `sink_cost`, beside
    the `fixed` ones.

    `vertex` gives each row's vertex in the `flow`. The network's links give the routes for the rules.
    """
    candidates = Candidates(
        scatter(network.sink_cost.units, vertex, flow.size), scatter(max_count, vertex, flow.size)
    )
    service, lazy = None, []
    if needs_routes(network, rules):
        sinks = SinkCandidates(
            scatter(fixed, vertex, flow.size), candidates.available, np.full(flow.size, NO_INDEX)
        )
        rule = map_rule_to_vertices(network, rules, vertex, flow.size)
        service = ServiceConstraint(rule, sinks) if has_service_limits(network, rules) else None
        lazy = build_lazy_constraints(
            network, rules, rule, sinks, vertex, scatter(np.arange(network.size), vertex, flow.size, NO_INDEX)
        )
    pool = RowPool(generate_initial_rows(lazy, flow.size), lazy)
    return Reduction.from_problem(
        SinkProblem(candidates, flow, service, pool), vertex, fixed, network.sink_cost
    )


def scatter(values: Counts, vertex: Indices, size: int, fill_value: float = 0) -> Counts:
    """An array by vertex that has these values at these vertices."""
    by_vertex = np.full(size, fill_value, values.dtype)
    by_vertex[vertex] = values
    return by_vertex


def needs_routes(network: Network, rules: Rules) -> bool:
    """Whether any rule asks more than α."""
    return has_service_limits(network, rules) or rules.survive_failure or rules.jammer is not None


def map_rule_to_vertices(network: Network, rules: Rules, vertex: Indices, size: int) -> ServiceRule:
    rule = ServiceRule.from_network(network, rules)
    tail, head = rule.mesh.get_arcs()
    return replace(
        rule,
        mesh=Mesh.from_arcs(vertex[tail], vertex[head], scatter(rule.mesh.forwards, vertex, size)),
        protected=scatter(rule.protected, vertex, size),
        capacity=scatter(rule.capacity, vertex, size, size),
    )


def build_lazy_constraints(
    network: Network,
    rules: Rules,
    rule: ServiceRule,
    sinks: SinkCandidates,
    row_vertex: Indices,
    row_of_vertex: Indices,
) -> list[Constraint]:
    """The constraints of the rules that the searches know only by their rows.

    `row_of_vertex` gives the row at whose position each vertex stands, or `NO_INDEX`. A limit on a jammer's
    loss must be an importance by now.
    """
    constraints: list[Constraint] = []
    if rules.survive_failure or rules.jammer is not None:
        constraints.append(FailureConstraint(rule, sinks, rules.survive_failure))
    if rules.jammer is not None:
        assert isinstance(rules.max_loss, Fraction)
        size, standing = len(row_of_vertex), np.flatnonzero(row_of_vertex != NO_INDEX)
        on_row = csr_array(
            (np.ones(len(standing), np.int8), (row_of_vertex[standing], standing)), (network.size, size)
        )
        discs = csr_array(find_jammer_discs(network, rules.jammer).members @ on_row)
        importance, limit = network.importance, math.floor(rules.max_loss * network.importance.denominator)
        constraints.append(
            JammerConstraint(rule, sinks, discs, scatter(importance.units, row_vertex, size), limit)
        )
    return constraints


def generate_initial_rows(constraints: Sequence[Constraint], size: int) -> Inequalities:
    """Return the rows that the empty plan and a few random plans violate."""
    rows, rng = Inequalities.create_empty(size), np.random.default_rng(0)
    for constraint in constraints:
        rows = rows.append_rows(constraint.find_violated_rows(np.zeros(size, np.int64)))
    matrix = rows.matrix
    filled = np.flatnonzero(np.diff(matrix.indptr))
    for _ in range(_TRIAL_PLANS if len(filled) and size <= _LARGEST_FOR_TRIALS else 0):
        entries = matrix.indptr[filled] + rng.integers(np.diff(matrix.indptr)[filled], size=(2, len(filled)))
        for constraint in constraints:
            rows = rows.append_rows(
                constraint.find_violated_rows(np.isin(np.arange(size), matrix.indices[entries]))
            )
    return rows.deduplicate() if rows else rows
