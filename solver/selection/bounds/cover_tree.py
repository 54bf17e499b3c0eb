"""The task that proves plans for a covering problem without relays, by a Lagrangian branch and bound."""

import numpy as np

from solver.covering.lagrangian import EXCLUDED, FREE, PRUNED, SELECTED, SOLVED, solve_node
from solver.selection.state.component import Component
from solver.selection.state.run import RunSettings, Task


def run_cover_tree(component: Component, run: RunSettings) -> Task:
    """Rule out one budget after another, each between the bound and the incumbent's cost."""
    incumbent, params, rates = component.incumbent, run.parameters.cover, run.parameters.work
    cover = incumbent.problem.cover
    assert cover
    model, cost = cover.model, incumbent.problem.candidates.cost[: cover.device_count]
    # A tree over many devices seldom closes, so it gets less of the time.
    charge = rates.cover_entry * max(1, cover.device_count / params.tree_devices)
    tiers, conflicts = model.tiers[::-1], model.conflicts
    root_multipliers, work = np.full((len(tiers), len(model.weight)), 0.5), 0
    while True:
        gap = incumbent.cost - 1 - incumbent.bound
        budget = incumbent.bound + (
            gap if gap < params.last_gap * incumbent.cost else int(gap * params.gap_step)
        )
        stack, steps = [(np.full(len(cost), FREE), root_multipliers)], params.root_steps
        while stack:
            status, multipliers = stack.pop()
            budget = min(budget, incumbent.cost - 1)
            device = SOLVED
            for tier, tier_multipliers in zip(tiers, multipliers, strict=True):
                if device != PRUNED:
                    result, node_work = solve_node(
                        tier.graph, cost, budget, tier.quota, status, tier_multipliers, steps
                    )
                    device, work = device if result == SOLVED else result, work + node_work + params.node_work
            steps = params.node_steps
            if device == SOLVED:
                plan = cover.complete_plan(status == SELECTED)
                if not incumbent.problem.pool.rows.select_violated(plan):
                    incumbent.submit(plan, is_checked=True)
                elif (status == FREE).any():
                    device = int(np.argmax((status == FREE) * (1 + model.capacity)))
            if device not in (PRUNED, SOLVED):
                status[device] = EXCLUDED
                stack.append((status.copy(), multipliers.copy()))
                status[conflicts.indices[conflicts.indptr[device] : conflicts.indptr[device + 1]]] = EXCLUDED
                status[device] = SELECTED
                stack.append((status, multipliers.copy()))
            if work * rates.cover_entry > rates.numpy_pass * 10:
                yield work * charge
                work = 0
        incumbent.raise_bound(budget + 1)
        yield rates.window
