"""The task that closes a component's gap by HiGHS's branch and bound, on the model with our cuts."""

import math

from solver.control import Deadline
from solver.selection.bounds.proof import prove_optimality
from solver.selection.formulation.sink_problem import SinkProblem
from solver.selection.presolve.set_cover import is_set_cover
from solver.selection.state.component import Component
from solver.selection.state.run import RunSettings, Task

# Without its heuristics, HiGHS honours a stop in time on models of up to this size.
_MAX_IN_PROCESS_ENTRIES = 20_000
_MAX_NODES = 2**30
_WITHOUT_HEURISTICS = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


def run_branch_and_bound(
    component: Component, is_eliminated_too: bool, min_wait: float, run: RunSettings
) -> Task:
    """Wait until a tree is likely to pay, and then search ever larger ones."""
    incumbent, params, rates = component.incumbent, run.parameters.tree, run.parameters.work
    is_small = (
        incumbent.problem.candidates.devices.sum() <= params.max_devices_without_wait
        and not is_eliminated_too
        and not (incumbent.problem.cover and not incumbent.problem.cover.model.has_relays)
    )
    if _suits_cover_tree(incumbent.problem, run):
        return
    if not is_small:
        yield min_wait
        yield from _wait_for_small_gap(component, is_eliminated_too, run)
    nodes, deadline = params.first_nodes, Deadline(stop=lambda: run.stop_flag[0] or incumbent.is_proven)
    while True:
        model = component.with_fixed_candidates()
        options = {**_WITHOUT_HEURISTICS, "mip_max_nodes": nodes, "random_seed": run.seed % 2**31}
        work = rates.tree_node_variable * len(model.price) * (rates.root_nodes + nodes)
        for _ in prove_optimality(incumbent, model, options, deadline, _MAX_IN_PROCESS_ENTRIES):
            if not is_small:
                yield work
        yield work
        nodes = min(params.node_growth * nodes, _MAX_NODES)


def _suits_cover_tree(problem: SinkProblem, run: RunSettings) -> bool:
    """Return whether `run_cover_tree` is faster than HiGHS: it is with few devices and dense rows."""
    cover, params = problem.cover, run.parameters.cover
    if cover is None or cover.model.has_relays or "cover tree" in run.parameters.disabled:
        return False
    return (
        cover.device_count <= params.tree_devices
        and cover.model.client_hops.nnz > params.tree_entries_per_device * cover.device_count
    )


def _wait_for_small_gap(component: Component, is_eliminated_too: bool, run: RunSettings) -> Task:
    """Let the other tasks work, for longer the larger the model is and the wider its gap."""
    problem, params = component.incumbent.problem, run.parameters.tree
    if is_set_cover(problem) and problem.candidates.devices.sum() <= params.small_cover:
        yield params.small_cover_wait * problem.candidates.devices.sum() / params.small_cover
        return
    size = problem.size
    if problem.service and not problem.flow.total_supply and not problem.has_plain_sinks:
        size = max(
            int(problem.candidates.devices.sum()),
            problem.service.get_candidates_in_reach(run.deadline).nnz // params.entries_per_vertex,
        )
    if problem.cover:
        size = max(
            problem.cover.device_count, problem.cover.model.client_hops.nnz // params.entries_per_vertex
        )
    yield (size / params.size_for_one_second_wait) ** 2

    # A tree grows exponentially with the gap, and the other tasks' work does not, so the wait does too.
    # Without elimination only a tree can close the gap, so the first sink's price of it causes no wait.
    free_gap = 0 if is_eliminated_too else 1
    waited, step = 0.0, run.parameters.work.eliminated_vertex * size

    def count_wait_steps() -> float:
        gap_in_sinks = component.gap / component.sink_price - free_gap
        return math.expm1(min(params.wait_exponent_per_sink * gap_in_sinks, params.max_wait_exponent))

    while waited < step * count_wait_steps():
        waited += step
        yield step
