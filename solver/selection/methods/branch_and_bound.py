"""The `branch-and-bound` method: the paper's Algorithm 6.

A subproblem colours each vertex black (a sink), white (not one) or grey (undecided). One flow serves them
all: between subproblems, a positive balance is what a vertex absorbs.
"""

import heapq
import itertools

import numpy as np
from numpy.typing import NDArray

from solver.jit.kernels import compile_kernel
from solver.selection.heuristics.dropping import build_first_plan
from solver.selection.incremental.flow import IncrementalFlow, create_incremental_flow, push_fully
from solver.selection.state.incumbent import FLOAT_MARGIN, Incumbent, round_bound_up
from solver.selection.state.run import RunSettings
from solver.weights import Floats, Int64Array

Colours = NDArray[np.int8]
_WHITE, _GREY, _BLACK = range(3)
# These stand in place of a vertex to branch on.
_INFEASIBLE, _INTEGRAL = -2, -1
# A black vertex absorbs this much, which is more than all the supply.
_UNLIMITED = 1 << 61


def solve(incumbent: Incumbent, run: RunSettings) -> None:
    problem, deadline = incumbent.problem, run.deadline
    incumbent.submit(build_first_plan(problem, run))
    flow = create_incremental_flow(problem.flow.create_empty_flow()[0], run)
    capacity, intake = flow.residual.copy(), np.zeros(problem.size, np.int64)
    supply, price, unit = problem.flow.supply, problem.candidates.price, problem.candidates.price_unit
    newest_first = itertools.count(0, -1)
    open_nodes = [
        (0, next(newest_first), np.where(problem.candidates.available, _GREY, _WHITE).astype(np.int8))
    ]
    while open_nodes and not incumbent.is_proven:
        bound, _, colour = heapq.heappop(open_nodes)
        incumbent.raise_bound(bound)
        # Dive into the black children, since the flow of each is nearly that of its parent.
        while bound < incumbent.cost:
            price_per_unit = _limit_intake(flow, capacity, supply, price, colour, intake)
            relaxed, branch = _solve_relaxation(flow, price, colour, intake, price_per_unit.argsort())
            deadline.raise_if_stopped()
            bound = max(bound, round_bound_up(relaxed, unit))
            if branch == _INFEASIBLE or bound >= incumbent.cost:
                break
            if not open_nodes:
                incumbent.raise_bound(bound)
            if branch == _INTEGRAL:
                branch = _submit_leaf(incumbent, colour, flow.balance)
                if branch == _INFEASIBLE or bound >= incumbent.cost:
                    break
            colour[branch] = _WHITE
            heapq.heappush(open_nodes, (bound, next(newest_first), colour.copy()))
            colour[branch] = _BLACK
    incumbent.raise_bound(incumbent.cost)


def _submit_leaf(incumbent: Incumbent, colour: Colours, absorbed: Int64Array) -> int:
    """Submit the sites that the flow uses, if they keep the rules. Return a grey site to branch on."""
    problem, grey = incumbent.problem, colour == _GREY
    sinks = (colour == _BLACK) | (grey & (absorbed > 0))
    if (problem.has_rules or problem.pool.constraints) and (rows := problem.find_violated_rows(sinks)):
        # The row with the fewest sites left to meet it makes the smallest tree.
        unused = grey & ~sinks
        helpful = rows.matrix[[((rows.matrix > 0) @ unused.astype(int)).argmin()]].toarray()[0] * unused
        return (
            int((helpful / (problem.candidates.price + FLOAT_MARGIN)).argmax())
            if helpful.any()
            else _INFEASIBLE
        )
    incumbent.submit(sinks)
    # The sites were ordered by floats, which cannot tell all costs apart. So the subproblem is closed only if
    # its bound has reached the incumbent's cost.
    return int(np.where(grey, absorbed, -_UNLIMITED).argmax()) if grey.any() else _INFEASIBLE


@compile_kernel
def _limit_intake(
    flow: IncrementalFlow,
    capacity: Int64Array,
    supply: Int64Array,
    price: Floats,
    colour: Colours,
    intake: Int64Array,
) -> Floats:
    """Set L(v) by the paper's equation (5), and return c(v)/L(v)."""
    total, price_per_unit = 0, np.zeros(len(colour))
    for vertex in range(len(colour)):
        if colour[vertex] != _BLACK:
            total += max(supply[vertex], 0)
    for vertex in range(len(colour)):
        intake[vertex] = _UNLIMITED if colour[vertex] == _BLACK else 0
        if colour[vertex] == _GREY:
            arriving = supply[vertex]
            for arc in range(flow.first[vertex], flow.first[vertex + 1]):
                if colour[flow.head[arc]] != _BLACK:
                    arriving += capacity[flow.mate[arc]]
            if min(arriving, total) > 0:
                intake[vertex] = min(arriving, total)
                price_per_unit[vertex] = price[vertex] / intake[vertex]
    return price_per_unit


@compile_kernel
def _solve_relaxation(
    flow: IncrementalFlow, price: Floats, colour: Colours, intake: Int64Array, cheapest_first: Int64Array
) -> tuple[float, int]:
    """Find the minimum-cost flow. Return its cost with the black sites', and the grey site nearest to a half.

    Only the arcs into the super-sink have costs, so it is enough that each site, costliest first, hands all
    it can to the cheaper ones.
    """
    balance, feasible = flow.balance, True
    for vertex in range(len(colour)):
        balance[vertex] -= intake[vertex]
    for vertex in range(len(colour)):
        feasible = feasible and (balance[vertex] <= 0 or push_fully(flow, vertex))
    cost, branch, nearest = 0.0, _INTEGRAL, 1.0
    for vertex in cheapest_first[::-1]:
        if colour[vertex] == _GREY:
            balance[vertex] += intake[vertex]
            if feasible and balance[vertex] > 0 and not push_fully(flow, vertex):
                fraction = balance[vertex] / intake[vertex]
                cost += fraction * price[vertex]
                if balance[vertex] < intake[vertex] and abs(fraction - 0.5) < nearest:
                    branch, nearest = vertex, abs(fraction - 0.5)
    for vertex in range(len(colour)):
        if colour[vertex] == _BLACK:
            balance[vertex] += intake[vertex]
            cost += price[vertex]
    return cost, branch if feasible else _INFEASIBLE
