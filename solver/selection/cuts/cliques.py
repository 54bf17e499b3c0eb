"""Clique cuts: sinks that are neighbours get in each other's way, which is what limits a dense network.

Nothing flows on an edge between two sinks, so its capacity is unused intake at both ends. If s sinks lie in a
clique, that concerns s·(s − 1)/2 edges. For any integer j, this is at least j·s − j·(j + 1)/2, which is
linear in s. Each edge counts with the least *range* in the clique, which is the sum of an edge's capacities.
"""

import numpy as np
from scipy.sparse import csr_array

from solver.flow.kernel import Flow
from solver.jit.kernels import compile_kernel
from solver.jit.random_numbers import create_random_state, draw_uniform
from solver.selection.cuts.separator import Cuts, SeparationRound
from solver.selection.formulation.inequalities import Inequalities, find_distinct_rows
from solver.weights import Floats, Int32Array, Int64Array

# The inverse of a smaller range is a coefficient that floating-point solvers cannot be trusted with.
_MIN_RANGE = 1e-3
_NO_VERTEX = -1


def separate_clique_cuts(current: SeparationRound) -> Cuts:
    flow, model, params = current.problem.flow, current.model, current.run.parameters.cuts
    sink_values, values = current.candidate_values, current.relaxed.values
    # An intake that is capped by the total supply does not include all of its edges.
    eligible = current.problem.candidates.available & (flow.intake == flow.supply + flow.inflow)
    starts = np.repeat(
        np.flatnonzero(eligible & (sink_values > 2 * params.used_value)), params.cliques_per_candidate
    )
    cliques = np.full((len(starts), params.largest_clique), _NO_VERTEX, np.int32)
    ranges, random_state = np.zeros(len(starts), np.int64), create_random_state(current.rng)
    _grow_cliques(
        current.arcs.graph, _compute_scores(current) * eligible, starts, random_state, cliques, ranges
    )

    row, vertex = np.nonzero(cliques != _NO_VERTEX)[0], cliques[cliques != _NO_VERTEX]
    min_range = ranges * model.scale
    j = np.floor(np.bincount(row, sink_values[vertex], len(starts)))
    entries = np.append(-j[row], 1 / np.maximum(min_range, _MIN_RANGE)[row])
    positions = np.tile(row, 2), np.append(vertex, model.unused_columns.start + vertex)
    rows = Inequalities(csr_array((entries, positions), (len(starts), len(values))), -j * (j + 1) / 2)
    violated = rows.rhs - rows.matrix @ values > params.min_clique_violation
    rows = rows.select_rows(violated & (min_range > _MIN_RANGE))
    return Cuts(rows.select_rows(find_distinct_rows(rows.matrix)), current.run.parameters.work.numpy_pass)


def _compute_scores(current: SeparationRound) -> Floats:
    """How much each vertex would add to a violation.

    Candidates that are nearly worth using score a little too.
    """
    model, relaxed, params = current.model, current.relaxed, current.run.parameters.cuts
    capacities = current.arcs.graph.residual
    mean_range = 2 * model.scale * (capacities.mean() if len(capacities) else 1)
    violation = np.maximum(current.candidate_values - relaxed.values[model.unused_columns] / mean_range, 0)
    reduced_cost = np.maximum(relaxed.reduced_cost[model.candidate_columns], 0)
    return np.asarray(violation + params.unused_score * np.exp(-params.unused_decay * reduced_cost))


@compile_kernel
def _grow_cliques(
    graph: Flow,
    score: Floats,
    starts: Int64Array,
    random_state: Int64Array,
    cliques: Int32Array,
    ranges: Int64Array,
) -> None:
    """From each start, add the common neighbour with the best randomised score until there is none."""
    # A vertex is a neighbour of the first k members of the clique if its mark is that clique's base plus k.
    mark, range_to_members = np.zeros(len(score), np.int64), np.zeros(len(score), np.int64)
    largest = cliques.shape[1]
    for number in range(len(starts)):
        vertex, size, base = starts[number], 0, number * (largest + 1)
        while vertex != _NO_VERTEX and size < largest:
            cliques[number, size] = vertex
            if size == 1:
                ranges[number] = range_to_members[vertex]
            elif size > 1:
                ranges[number] = min(ranges[number], range_to_members[vertex])
            best_score, best_neighbour = 0.0, _NO_VERTEX
            for arc in range(graph.first[vertex], graph.first[vertex + 1]):
                other, edge_range = (
                    int(graph.head[arc]),
                    graph.residual[arc] + graph.residual[graph.mate[arc]],
                )
                if size == 0:
                    range_to_members[other] = edge_range
                elif mark[other] == base + size:
                    range_to_members[other] = min(range_to_members[other], edge_range)
                else:
                    continue
                mark[other] = base + size + 1
                randomised = score[other] * (1 + 2 * draw_uniform(random_state))
                if randomised > best_score:
                    best_score, best_neighbour = randomised, other
            vertex = best_neighbour
            size += 1
