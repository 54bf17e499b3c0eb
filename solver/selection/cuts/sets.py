"""Set cuts: rounded cut-set inequalities for small sets, found by randomised greedy growth.

Let a set X have the deficit D, and let the *gain* g(v) be what D loses when v leaves X. A sink on v does no
more for X than take v out of it, so every plan has Σ g(v)·r(v) ≥ D over X. Mixed-integer rounding makes that
far stronger than the compact model.

An edge on the boundary may also be counted as *full inwards*, as in a flow cover inequality. That raises D
and the gains, and the edge's *slack*, by which its flow falls short of full, joins the left-hand side. It
pays where the relaxation nearly fills the edge.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from solver.jit.kernels import compile_inner, compile_kernel
from solver.jit.random_numbers import create_random_state, draw_uniform
from solver.selection.cuts.rounding import round_coefficient, round_rhs
from solver.selection.cuts.separator import Cuts, SeparationRound
from solver.selection.formulation.inequalities import Inequalities, find_distinct_rows
from solver.weights import Floats, Int32Array, Int64Array, Mask, sum_by_group

# A smaller remainder gives the flows coefficients that floating-point solvers cannot be trusted with.
_MIN_REMAINDER = 0.01
# The sets of one call of the kernel. This bounds the memory of a round, and the wait for a stop.
_BATCH = 10_000
_NO_VERTEX = -1
_OUTSIDE, _FRONTIER, _MEMBER = range(3)


class _Graph(NamedTuple):
    used_value: float
    min_violation: float

    # Indexed by arc, except `first`. The first four are as in `Flow`.
    first: Int32Array
    head: Int32Array
    mate: Int32Array
    capacity: Int64Array
    is_full_inwards: Mask
    # What the arc takes off the deficit of a set that it leaves. That is negative if it is full inwards.
    counted_out: Int64Array
    slack: Floats

    # Indexed by vertex.
    vertex_deficit: Int64Array
    sink_value: Floats
    intake: Int64Array


class _Growth(NamedTuple):
    """The state of the set that is being grown."""

    # Indexed by vertex. `deficit_rise` is what a vertex would add by joining, and `score` ranks the
    # frontier.
    gain: Int64Array
    deficit_rise: Int64Array
    score: Floats
    state: Int32Array

    # These list vertices. The used members are those that the relaxation makes partly a sink.
    members: Int32Array
    used_members: Int32Array
    frontier: Int32Array


def separate_set_cuts(current: SeparationRound) -> Cuts:
    """Grow sets from random vertices: first plain ones, then small ones with edges full inwards."""
    size, parameters = current.problem.size, current.run.parameters
    params, rows = parameters.cuts, Inequalities.create_empty(len(current.model.price))
    largest = min(params.small_set + params.set_growth * current.number, params.largest_set)
    for size_limit, nearly_full in ((largest, 0.0), (params.small_set, params.nearly_full)):
        graph, starts = (
            _build_graph(current, nearly_full),
            np.sort(current.rng.permutation(size)[: 1 + size // 2]),
        )
        for batch in np.array_split(starts, 1 + len(starts) // _BATCH):
            rows = rows.append_rows(_grow_cuts(current, graph, batch, min(size_limit, size)))
    return Cuts(rows, parameters.work.set_member * size * (largest + params.small_set))


def _build_graph(current: SeparationRound, nearly_full: float) -> _Graph:
    """Count an arc as full inwards if its slack is less than the share `nearly_full` of its range."""
    arcs, flow, params = current.arcs, current.problem.flow, current.run.parameters.cuts
    capacity = arcs.graph.residual
    capacity_in = capacity[arcs.graph.mate]
    slack = arcs.sign * current.relaxed.values[arcs.column] / current.model.scale + capacity_in
    is_full_inwards = (slack < nearly_full * (capacity + capacity_in)) & (nearly_full > 0)
    counted_out = np.where(is_full_inwards, -capacity_in, capacity)
    return _Graph(
        used_value=params.used_value,
        min_violation=params.min_violation,
        first=arcs.graph.first,
        head=arcs.graph.head,
        mate=arcs.graph.mate,
        capacity=capacity,
        is_full_inwards=is_full_inwards,
        counted_out=counted_out,
        slack=slack * is_full_inwards,
        vertex_deficit=flow.supply - sum_by_group(counted_out, arcs.tail, flow.size),
        sink_value=current.candidate_values.copy(),
        intake=flow.intake,
    )


def _grow_cuts(current: SeparationRound, graph: _Graph, starts: Int64Array, size_limit: int) -> Inequalities:
    size = current.problem.size
    growth = _Growth(
        graph.vertex_deficit.copy(),
        graph.vertex_deficit.copy(),
        np.zeros(size),
        *np.zeros((4, size), np.int32),
    )
    sets, divisors = np.full((len(starts), size_limit), _NO_VERTEX, np.int32), np.ones(len(starts), np.int64)
    _grow_sets(graph, growth, starts, create_random_state(current.rng), sets, divisors, current.run.stop_flag)
    current.run.deadline.raise_if_stopped()
    sizes = (sets != _NO_VERTEX).sum(axis=1)
    members = csr_array(
        (np.ones(sizes.sum()), sets[sets != _NO_VERTEX], np.append(0, np.cumsum(sizes))), (len(sets), size)
    )
    retained = find_distinct_rows(members)
    retained = retained[sizes[retained] > 0]
    return _build_rounded_rows(current, graph, sets[retained], divisors[retained])


def _build_rounded_rows(
    current: SeparationRound, graph: _Graph, sets: Int32Array, divisor: Int64Array
) -> Inequalities:
    """Write each set's cut. The deficits and gains are computed again here, from integers."""
    problem, model, count = current.problem, current.model, len(sets)
    # An entry is one member of one set. `entry_of` gives the entry that each of the members' arcs leaves.
    row, vertex = np.nonzero(sets != _NO_VERTEX)[0], sets[sets != _NO_VERTEX].astype(np.intp)
    degree = np.diff(graph.first)[vertex]
    entry_of = np.repeat(np.arange(len(vertex)), degree)
    arc = np.arange(len(entry_of)) + (graph.first[vertex] - np.cumsum(degree) + degree)[entry_of]
    is_inner = np.isin(row[entry_of] * problem.size + graph.head[arc], row * problem.size + vertex)
    capacity_in = graph.capacity[graph.mate[arc]]

    vertex_term = problem.flow.supply[vertex] - sum_by_group(
        graph.counted_out[arc] * ~is_inner, entry_of, len(vertex)
    )
    deficit = sum_by_group(vertex_term, row, count)
    gain = np.clip(vertex_term + sum_by_group(capacity_in * is_inner, entry_of, len(vertex)), 0, deficit[row])
    rhs, remainder = round_rhs(deficit, divisor)
    coefficient = round_coefficient(gain * problem.candidates.available[vertex], divisor[row], remainder[row])

    full = graph.is_full_inwards[arc] & ~is_inner
    full_arc, full_row = arc[full], row[entry_of[full]]
    entries = np.append(coefficient, current.arcs.sign[full_arc] / model.scale / remainder[full_row])
    positions = np.append(row, full_row), np.append(vertex, current.arcs.column[full_arc])
    matrix = csr_array((entries, positions), (count, len(model.price)))
    matrix.eliminate_zeros()
    rows = Inequalities(matrix, rhs - np.bincount(full_row, capacity_in[full] / remainder[full_row], count))
    has_flows = np.bincount(full_row, minlength=count) > 0
    return rows.select_rows(~has_flows | (remainder * model.scale > _MIN_REMAINDER))


@compile_kernel
def _grow_sets(
    graph: _Graph,
    growth: _Growth,
    starts: Int64Array,
    random_state: Int64Array,
    sets: Int32Array,
    divisors: Int64Array,
    stop_flag: Mask,
) -> None:
    for number in range(len(starts)):
        if stop_flag[0]:
            return
        size, divisors[number] = _grow_set(graph, growth, starts[number], sets.shape[1], random_state)
        for position in range(size):
            sets[number, position] = growth.members[position]


@compile_inner
def _grow_set(
    graph: _Graph, growth: _Growth, start: int, size_limit: int, random_state: Int64Array
) -> tuple[int, int]:
    """Keep adding the vertex that raises the deficit most and is least of a sink.

    Return the size at which the cut was most violated, or 0, and the divisor of that cut.
    """
    sink_value, counted_out, score, state = graph.sink_value, graph.counted_out, growth.score, growth.state
    # Each set avoids sinks, and their neighbours, to a random degree.
    sink_penalty, neighbour_penalty = draw_uniform(random_state), draw_uniform(random_state) / 2
    growth.frontier[0] = start
    size, used, frontier_size, picked = 0, 0, 1, 0
    deficit, slack = 0, 0.0
    best_violation, best_size, best_divisor = graph.min_violation, 0, 1
    while frontier_size > 0 and size < size_limit:
        vertex = growth.frontier[picked]
        frontier_size -= 1
        growth.frontier[picked] = growth.frontier[frontier_size]
        growth.members[size], state[vertex] = vertex, _MEMBER
        size += 1
        deficit += growth.deficit_rise[vertex]
        if sink_value[vertex] > graph.used_value:
            growth.used_members[used] = vertex
            used += 1

        for arc in range(graph.first[vertex], graph.first[vertex + 1]):
            other, back = graph.head[arc], graph.mate[arc]
            edge_range = graph.capacity[arc] + graph.capacity[back]
            if state[other] == _OUTSIDE:
                growth.frontier[frontier_size], state[other] = other, _FRONTIER
                frontier_size += 1
                score[other] = graph.vertex_deficit[other] * (1 - sink_value[other])
                score[other] += (
                    2 * edge_range * draw_uniform(random_state)
                    - sink_penalty * sink_value[other] * graph.intake[other]
                )
            rise = counted_out[arc] + counted_out[back]
            growth.gain[other] += graph.capacity[arc] + counted_out[back]
            growth.deficit_rise[other] += rise
            score[other] += (
                rise * (1 - sink_value[other]) - neighbour_penalty * edge_range * sink_value[vertex]
            )
            if state[other] == _MEMBER:
                slack -= graph.slack[back]
            else:
                slack += graph.slack[arc]

        picked = 0
        for position in range(frontier_size):
            if score[growth.frontier[position]] > score[growth.frontier[picked]]:
                picked = position
        if deficit > 0:
            violation, divisor = _choose_divisor(graph, growth, used, deficit, slack)
            if violation > best_violation:
                best_violation, best_size, best_divisor = violation, size, divisor

    for position in range(size + frontier_size):
        vertex = growth.members[position] if position < size else growth.frontier[position - size]
        growth.gain[vertex] = growth.deficit_rise[vertex] = graph.vertex_deficit[vertex]
        state[vertex] = _OUTSIDE
    return best_size, best_divisor


@compile_inner
def _choose_divisor(
    graph: _Graph, growth: _Growth, used: int, deficit: int, slack: float
) -> tuple[float, int]:
    """Try the deficit, and the larger gains of fractional sinks.

    Return the best scaled violation and its divisor.
    """
    left_side, largest_gain = slack, 1
    for position in range(used):
        gain = min(max(growth.gain[growth.used_members[position]], 0), deficit)
        left_side += gain * graph.sink_value[growth.used_members[position]]
        largest_gain = max(largest_gain, gain)
    best_violation, best_divisor = 0.0, deficit
    if left_side >= deficit + largest_gain:
        return best_violation, best_divisor
    for choice in range(used + 1):
        divisor = deficit
        if choice > 0:
            member = growth.used_members[choice - 1]
            divisor = growth.gain[member]
            if (
                not largest_gain <= 2 * divisor < 2 * deficit
                or graph.sink_value[member] > 1 - graph.used_value
            ):
                continue
        rhs, remainder = round_rhs(deficit, divisor)
        if left_side > rhs * divisor:
            continue
        rounded_side = slack / remainder
        for position in range(used):
            gain = min(max(growth.gain[growth.used_members[position]], 0), deficit)
            rounded_side += (
                round_coefficient(gain, divisor, remainder) * graph.sink_value[growth.used_members[position]]
            )
        violation = (rhs - rounded_side) / math.sqrt(rhs)
        if violation > best_violation:
            best_violation, best_divisor = violation, divisor
    return best_violation, best_divisor
