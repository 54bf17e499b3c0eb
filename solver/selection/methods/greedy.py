"""The `greedy` method: add the sink that absorbs the most for its cost, until all the supply is absorbed.

The sinks that the rules need come first, and those that have become redundant are dropped at the end.
"""

import heapq

import numpy as np

from solver.flow.kernel import create_flow, push_excess
from solver.jit.kernels import compile_kernel
from solver.selection.formulation.candidates import Candidates
from solver.selection.formulation.flow_constraint import FlowConstraint
from solver.selection.formulation.repair import repair_solution
from solver.selection.heuristics.dropping import build_first_plan, drop_redundant
from solver.selection.heuristics.sweep import build_serving_plan
from solver.selection.incremental.flow import (
    IncrementalFlow,
    change_balance,
    commit_flow,
    create_incremental_flow,
    push_from,
    push_fully,
    undo_flow,
)
from solver.selection.state.incumbent import Incumbent
from solver.selection.state.run import RunSettings
from solver.weights import Mask


def solve(incumbent: Incumbent, run: RunSettings) -> None:
    problem, candidates = incumbent.problem, incumbent.problem.candidates
    incumbent.fallback = build_first_plan(problem, run)
    sinks = (
        build_serving_plan(candidates, problem.service, run)
        if problem.service
        else np.zeros(problem.size, np.int64)
    )
    sinks = repair_solution(candidates, sinks, problem.pool.find_violated_rows)
    sinks |= _select_absorbing_sinks(candidates, problem.flow.with_sinks(sinks > 0), run)
    incumbent.submit(drop_redundant(problem, sinks, problem.price_per_unit, run))
    if not run.stop_flag[0]:
        incumbent.fallback = None


def _select_absorbing_sinks(candidates: Candidates, flow: FlowConstraint, run: RunSettings) -> Mask:
    """Lazy greedy: gains only shrink, so a site is evaluated again only when it heads the queue."""
    # In the reversed flow the supply is room. A sink then gets an excess, and absorbs as much as that can
    # drain.
    reversed_flow, _ = create_flow(flow.head, flow.tail, flow.forward, flow.backward, -flow.supply)
    deadline = run.deadline
    push_excess(reversed_flow, deadline)
    incremental_flow = create_incremental_flow(reversed_flow, run)
    unabsorbed = -int(np.minimum(incremental_flow.balance, 0).sum())
    price, intake = candidates.price.tolist(), (flow.inflow + np.abs(flow.supply)).tolist()
    queue = [(price[site] / max(intake[site], 1), site) for site in flow.outlets.candidate.tolist()]
    heapq.heapify(queue)
    sinks = np.zeros(flow.size, bool)
    while unabsorbed:
        deadline.raise_if_stopped()
        _, site = heapq.heappop(queue)
        gain = _estimate_absorption(incremental_flow, site, intake[site])
        if gain and queue and price[site] / gain > queue[0][0]:
            heapq.heappush(queue, (price[site] / gain, site))
        elif gain:
            unabsorbed -= _open_site(incremental_flow, site, intake[site])
            sinks[site] = True
    return sinks


@compile_kernel
def _estimate_absorption(incremental_flow: IncrementalFlow, site: int, intake: int) -> int:
    commit_flow(incremental_flow)
    excess = max(incremental_flow.balance[site], 0) + intake
    change_balance(incremental_flow, site, intake)
    push_from(incremental_flow, site, len(incremental_flow.balance))
    absorbed = excess - incremental_flow.balance[site]
    undo_flow(incremental_flow, 0)
    return int(absorbed)


@compile_kernel
def _open_site(incremental_flow: IncrementalFlow, site: int, intake: int) -> int:
    """Make a site a sink, and return what it absorbs."""
    excess = max(incremental_flow.balance[site], 0) + intake
    incremental_flow.balance[site] += intake
    push_fully(incremental_flow, site)
    return int(excess - incremental_flow.balance[site])
