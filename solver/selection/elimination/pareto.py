"""The compiled step of elimination: combine two lists of partial plans, and keep the Pareto-optimal results.

A partial plan decides the sinks of a region. Its *table* has one entry for each subset S of the region's
boundary, indexed by bits: the largest deficit of a set without sinks that meets the boundary in exactly S.
Lower entries are better. The entry of the empty set is 0, since no set inside the region may have a deficit.
"""

from typing import NamedTuple

import numpy as np

from solver.jit.kernels import compile_inner, compile_kernel
from solver.weights import Int64Array, Mask

# Neighbouring entries are alike. An odd stride still visits them all, and meets a worse one sooner.
_STRIDE = 0x9E3779B1
_WORK_PER_COMPARISON = 4
OUT_OF_RESOURCES = -1


class Step(NamedTuple):
    """How two regions join.

    The *scope* is the new boundary, followed by the eliminated vertex if there is one.
    """

    eliminates: bool
    supply: int
    # Indexed by vertex of the scope: its bit in each region's table, or 0, and the capacity between it and
    # the eliminated vertex.
    first_bit: Int64Array
    second_bit: Int64Array
    capacity_from_eliminated: Int64Array
    capacity_to_eliminated: Int64Array
    # Indexed by vertex of the boundary: the most that the rest of the graph can add to a deficit through
    # it, and the cost of a sink on it.
    outside_deficit: Int64Array
    sink_cost: Int64Array


class Choices(NamedTuple):
    """Ways to join, cheapest first: a plan of each region, and whether the eliminated vertex is a sink."""

    first_plan: Int64Array
    second_plan: Int64Array
    is_sink: Int64Array
    cost: Int64Array


class _Subsets(NamedTuple):
    """For each subset of the scope: its entry in each region's table, and what the eliminated vertex adds."""

    first_entry: Int64Array
    second_entry: Int64Array
    added_deficit: Int64Array


@compile_kernel
def combine_tables(
    first: Int64Array,
    second: Int64Array,
    step: Step,
    choices: Choices,
    tables: Int64Array,
    retained: Int64Array,
    tolerance: int,
    work_limit: int,
    stop_flag: Mask,
) -> tuple[int, int]:
    """Fill `tables` and `retained` with the tables and the numbers of the choices that no other dominates.

    An entry that is worse by at most `tolerance` counts as equal. Return their number, or `OUT_OF_RESOURCES`,
    and the work done.
    """
    entries, width = 1 << len(step.first_bit), tables.shape[1]
    subsets = _Subsets(np.zeros(entries, np.int64), np.zeros(entries, np.int64), np.zeros(entries, np.int64))
    _describe_subsets(step, subsets)
    # The kept plans in the order in which they are compared. One that dominates moves towards the front.
    ranking = np.empty(len(tables), np.int64)
    count, work, full_boundary_cost = 0, 0, 0
    for cost in step.sink_cost:
        full_boundary_cost += cost
    for choice in range(len(choices.cost)):
        # The cheapest plan with sinks on the whole boundary dominates everything that is costlier.
        if count > 0 and choices.cost[choice] - choices.cost[retained[0]] >= full_boundary_cost:
            break
        if count == len(tables) or work > work_limit or stop_flag[0]:
            return OUT_OF_RESOURCES, work
        one, other = first[choices.first_plan[choice]], second[choices.second_plan[choice]]
        if not _fill_table(
            tables[count], one, other, step, subsets, step.eliminates and not choices.is_sink[choice]
        ):
            continue
        work += width * (len(step.sink_cost) + 2)
        dominated = False
        for rank in range(count):
            dominator = ranking[rank]
            saving = choices.cost[choice] - choices.cost[retained[dominator]]
            dominated, compared = _check_dominance(
                tables[dominator], tables[count], saving, step.sink_cost, tolerance
            )
            work += compared + _WORK_PER_COMPARISON
            if dominated:
                ranking[rank], ranking[rank // 2] = ranking[rank // 2], dominator
                break
        if not dominated:
            retained[count], ranking[count] = choice, count
            count += 1
    return count, work


@compile_inner
def _describe_subsets(step: Step, subsets: _Subsets) -> None:
    scope = len(step.first_bit)
    for subset in range(1 << scope):
        has_eliminated = step.eliminates and subset >> (scope - 1) > 0
        if has_eliminated:
            subsets.added_deficit[subset] += step.supply
        for vertex in range(scope):
            if subset >> vertex & 1:
                subsets.first_entry[subset] += step.first_bit[vertex]
                subsets.second_entry[subset] += step.second_bit[vertex]
                if not has_eliminated:
                    subsets.added_deficit[subset] -= step.capacity_to_eliminated[vertex]
            elif has_eliminated:
                subsets.added_deficit[subset] -= step.capacity_from_eliminated[vertex]


@compile_inner
def _fill_table(
    table: Int64Array, one: Int64Array, other: Int64Array, step: Step, subsets: _Subsets, may_join: bool
) -> bool:
    """Add up two tables. Return false if the result is no partial plan, since an inner set has a deficit.

    `may_join` says that the eliminated vertex is no sink, so that sets may contain it. The subsets that do
    are the second half of those of the scope.
    """
    first_entry, second_entry, added_deficit = (
        subsets.first_entry,
        subsets.second_entry,
        subsets.added_deficit,
    )
    width = len(table)
    if may_join and one[first_entry[width]] + other[second_entry[width]] + added_deficit[width] > 0:
        return False
    for subset in range(width):
        table[subset] = one[first_entry[subset]] + other[second_entry[subset]] + added_deficit[subset]
    if may_join:
        for subset in range(width, 2 * width):
            joined = one[first_entry[subset]] + other[second_entry[subset]] + added_deficit[subset]
            table[subset - width] = max(table[subset - width], joined)
    # An entry can never be the binding one if it is lower than that of a subset by more than the outside can
    # add. Raising it to that level changes no answer, and lets more tables dominate each other.
    for vertex in range(len(step.outside_deficit)):
        bit, outside = 1 << vertex, step.outside_deficit[vertex]
        for block in range(bit, width, 2 * bit):
            for subset in range(block, block + bit):
                table[subset] = max(table[subset], table[subset - bit] - outside)
    return True


@compile_inner
def _check_dominance(
    dominator: Int64Array, table: Int64Array, saving: int, sink_cost: Int64Array, tolerance: int
) -> tuple[bool, int]:
    """Return whether a rival that costs `saving` less dominates a table, and how many entries were compared.

    A sink on a boundary vertex makes all entries with that vertex irrelevant. So the rival may be worse in
    some entries, if they all share a vertex on which its saving buys a sink.
    """
    affordable = 0
    for vertex in range(len(sink_cost)):
        if sink_cost[vertex] <= saving:
            affordable |= 1 << vertex
    last = subset = len(table) - 1
    for compared in range(len(table)):
        if dominator[subset] - tolerance > table[subset]:
            affordable &= subset
            if affordable == 0:
                return False, compared + 1
        subset = (subset + _STRIDE) & last
    return True, len(table)
