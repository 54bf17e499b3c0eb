"""The task that finds plans by `penalty_annealing.py`, one window after another."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from solver.flow.paths import Mesh
from solver.jit.records import create_record
from solver.selection.formulation.inequalities import Inequalities
from solver.selection.formulation.repair import RepairFailedError, repair_solution
from solver.selection.formulation.sink_problem import SinkProblem
from solver.selection.heuristics.dropping import drop_redundant
from solver.selection.heuristics.penalty_annealing import COUNTERS, Penalty, anneal_with_penalty, set_devices
from solver.selection.heuristics.window import NO_CANDIDATE
from solver.selection.heuristics.windows import WindowSampler, estimate_check_work
from solver.selection.incremental.solution import create_incremental_solution, pop_work_count
from solver.selection.state.component import Component
from solver.selection.state.incumbent import Incumbent
from solver.selection.state.run import RunSettings, Task
from solver.weights import Counts, Floats, Int32Array, Int64Array

_GROWTH = 50


def run_penalty_search(component: Component, seed: int, run: RunSettings) -> Task:
    """Pass over the component again and again, and cool ever more slowly."""
    state, params = _SearchState(component.incumbent, seed, run), run.parameters.penalty
    windows, sweeps = WindowSampler(component, seed, run), params.first_sweeps
    if component.incumbent.infeasible_start is not None:
        state.start_from(component.incumbent.infeasible_start)
    while True:
        state.sync_with_incumbent()
        for candidates in windows.iter_pass(state.get_devices, params.devices_in_window):
            yield state.search_window(windows, candidates, int(sweeps))
        sweeps = min(sweeps * params.sweep_growth, params.max_sweeps)
        yield run.parameters.work.window


def drop_within_quota(incumbent: Incumbent, run: RunSettings) -> None:
    """Drop the incumbent's devices, costliest first, as long as the loss stays within the quota."""
    if incumbent.has_plan:
        _SearchState(incumbent, 0, run).drop_devices()


class _SearchState:
    """One thread's incremental solution.

    It need not be valid, so it goes its own way unless the incumbent is better.
    """

    def __init__(self, incumbent: Incumbent, seed: int, run: RunSettings) -> None:
        self._incumbent, self._problem, self._run = incumbent, incumbent.problem, run
        self._random = np.random.default_rng([run.seed, seed, 1])
        candidates, (one, other) = self._problem.candidates, self._problem.neighbours
        local = np.flatnonzero(candidates.devices)
        device = np.concatenate([local, one[candidates.devices[one]], other[candidates.devices[other]]])
        vertex = np.concatenate([local, other[candidates.devices[one]], one[candidates.devices[other]]])
        self._devices_near = Mesh.from_arcs(device, vertex, candidates.devices).deduplicate_arcs()
        self._importance = _compute_importance(self._problem)
        plan_price = max(1.0, float(candidates.price[incumbent.chosen > 0].sum()))
        self._penalty_weight = (
            run.parameters.penalty.first_penalty_weight * plan_price / max(1.0, float(self._importance.sum()))
        )
        # A cheaper plan waits here until the search has worked as long as its check will take.
        self._pending: Int64Array | None = None
        self._work_since_check = 0.0
        self.start_from(incumbent.get_snapshot()[0])

    def start_from(self, chosen: Int64Array) -> None:
        problem, candidates = self._problem, self._problem.candidates
        self._known_rows, self._lowest_cost = len(problem.pool.rows), self._incumbent.cost
        self._plan = create_incremental_solution(
            problem, chosen * candidates.devices, self._run, with_options=False
        )
        self._devices_at_start = self.get_devices().sum()
        quota, weights = (
            candidates.quota.limit if candidates.quota else 0,
            self._importance[self._importance > 0],
        )
        typical = float(np.median(weights)) if len(weights) else 1.0
        self._penalty = Penalty(
            params=self._run.parameters.penalty,
            counters=create_record(
                COUNTERS, quota=quota, typical_importance=typical, penalty_weight=self._penalty_weight
            ),
            cheapest=np.zeros(problem.size, np.int64),
            importance=self._importance,
            loss_per_excess=self._compute_loss_per_excess(typical),
            leave_out_candidate=_get_leave_out_candidates(problem),
            devices_near=self._devices_near,
            mark=np.zeros(problem.size, np.int64),
        )

    def _compute_loss_per_excess(self, typical: float) -> Floats:
        """In a row, leaving out a sensor is worth its coefficient.

        A row that lacks such candidates must be met.
        """
        problem, outlets = self._problem, self._plan.outlets_by_candidate
        candidates, vertices = problem.candidates, len(self._plan.flow.balance)
        loss = np.zeros(vertices)
        if candidates.quota:
            candidate = np.repeat(np.arange(problem.size), np.diff(outlets.first))
            worth = candidates.quota.weight[candidate].astype(float) / np.maximum(outlets.amount, 1)
            np.maximum.at(loss, outlets.column, worth)
        sinks = max(1, int(self._incumbent.chosen[candidates.devices].sum()))
        of_a_row = max(typical, self._run.parameters.repair.row_violation * self._importance.sum() / sinks)
        loss[loss == 0] = of_a_row + (candidates.quota.limit if candidates.quota else 0)
        loss[: problem.size] = self._importance.sum() / max(1, problem.flow.total_supply)
        return loss

    def get_devices(self) -> Int64Array:
        return np.asarray(self._plan.chosen * self._problem.candidates.devices)

    def sync_with_incumbent(self) -> None:
        """Start again from the incumbent if another task has found a plan that beats all of ours."""
        if self._incumbent.cost < self._lowest_cost:
            self.start_from(self._incumbent.get_snapshot()[0])
        elif self.get_devices().sum() > self._devices_at_start + _GROWTH:
            # The incremental solution has slots for only so many more sinks than it started with.
            self.start_from(self.get_devices())

    def drop_devices(self) -> None:
        devices = self._random.permutation(np.flatnonzero(self.get_devices()))
        devices = devices[np.argsort(-self._problem.candidates.price[devices], kind="stable")]
        self._record_solution(set_devices(self._plan, self._penalty, devices, np.zeros_like(devices), True))
        self._submit_pending()

    def search_window(self, windows: WindowSampler, candidates: Int64Array, sweeps: int) -> float:
        """Anneal one window, go on from its best state, and return the work."""
        plan, penalty, params = self._plan, self._penalty, self._run.parameters.penalty
        counters, problem = penalty.counters[0], self._problem
        cost_outside = problem.candidates.compute_cost(self.get_devices()) - int(
            problem.candidates.cost[candidates] @ plan.chosen[candidates]
        )
        to_beat = counters["lowest_price"] = (
            self._lowest_cost - cost_outside
        ) / problem.candidates.price_unit
        # Only the relaxation of a problem without relays says which candidates are promising.
        window = windows.build_window(
            candidates, sweeps, 1.0 if problem.has_relays else params.min_draw_weight
        )
        first = params.first_temperature * params.temperature_spread ** self._random.uniform(-1, 1)
        cooling = (params.last_temperature / first) ** (1 / sweeps)
        anneal_with_penalty(plan, window, penalty, window.sink_price * first, cooling)
        if counters["lowest_price"] < to_beat:
            self._record_solution(
                set_devices(plan, penalty, candidates, penalty.cheapest[: len(candidates)], False)
            )
        set_devices(plan, penalty, candidates, window.best, False)
        self._penalty_weight = float(counters["penalty_weight"])

        rates = self._run.parameters.work
        work = (
            rates.window
            + rates.search_arc * (pop_work_count(plan) + int(counters["work"]))
            + rates.search_vertex * problem.size
        )
        counters["work"] = 0
        self._work_since_check += work
        if self._pending is not None and (
            self._run.stop_flag[0] or self._work_since_check >= estimate_check_work(problem, rates)
        ):
            work += (
                self._submit_pending()
                * estimate_check_work(problem, rates)
                / max(1, len(problem.pool.constraints))
            )
            self._work_since_check = 0
            if len(problem.pool.rows) > self._known_rows:
                self.start_from(self.get_devices())
        return work

    def _record_solution(self, loss: float) -> None:
        """Complete the kept devices to a plan, by choosing whom to leave out."""
        problem, plan, candidates, chosen = (
            self._problem,
            self._plan,
            self._problem.candidates,
            self.get_devices(),
        )
        if loss > self._penalty.counters[0]["quota"]:
            return
        if (plan.flow.balance > 0).any():
            # Which sensors the excess belongs to is not known. So all are left out, and then taken in one by
            # one.
            weight = candidates.quota.weight.astype(float) if candidates.quota else candidates.price
            chosen = drop_redundant(
                problem, chosen + candidates.leaves_out, weight, self._run, min_counts=chosen
            )
        elif problem.service:
            chosen += candidates.leaves_out & (plan.service.deficit[problem.service.sinks.exempts] > 0)
        if not candidates.find_violated_rows(chosen):
            self._pending, self._lowest_cost = chosen, candidates.compute_cost(chosen)

    def _submit_pending(self) -> int:
        """Submit the pending plan, repaired if it breaks a lazy constraint. Return the number of checks."""
        problem, chosen, checks = self._problem, self._pending, 0

        def find_violated_rows(plan: Counts) -> Inequalities:
            nonlocal checks
            if not problem.pool.rows.select_violated(plan):
                checks += 1
            return problem.pool.find_violated_rows(plan)

        if chosen is None:
            return 0
        with suppress(RepairFailedError):
            # An additional repeater often repairs nothing, but an additional gateway nearly always does.
            gateways = problem.service.sinks.available if problem.service else None
            valid = repair_solution(problem.candidates, chosen, find_violated_rows, gateways)
            if (valid != chosen).any():
                valid = self._remove_redundant(valid, find_violated_rows)
            self._incumbent.submit(valid, is_checked=True)
        # If the plan was not valid, costlier plans are of interest again.
        self._pending, self._lowest_cost = None, max(self._lowest_cost, self._incumbent.cost)
        return checks

    def _remove_redundant(
        self, chosen: Int64Array, lazily_violated: Callable[[Counts], Inequalities]
    ) -> Int64Array:
        """Drop each device that a repair has made needless, costliest first. Only an exact check can tell."""
        problem, candidates = self._problem, self._problem.candidates
        devices = self._random.permutation(np.flatnonzero(chosen * candidates.devices))
        for device in devices[np.argsort(-candidates.price[devices], kind="stable")]:
            if self._run.stop_flag[0]:
                break
            chosen[device] = 0
            if lazily_violated(chosen) or any(
                each.find_violated_rows(chosen) for each in problem.constraints if each is not problem.pool
            ):
                chosen[device] = 1
        return chosen


def _compute_importance(problem: SinkProblem) -> Floats:
    """The loss for each sensor that is not protected. Without a quota, every sensor counts 1."""
    candidates, service, flow = problem.candidates, problem.service, problem.flow
    if candidates.quota is None:
        return np.asarray(service.clients if service else flow.supply > 0, np.float64)
    importance, leaving_out = np.zeros(problem.size), np.flatnonzero(candidates.leaves_out)
    importance[service.sinks.exempts[leaving_out] if service else leaving_out] = candidates.quota.weight[
        leaving_out
    ]
    return importance


def _get_leave_out_candidates(problem: SinkProblem) -> Int32Array:
    candidate_of = np.full(problem.size, NO_CANDIDATE, np.int32)
    if problem.service and (problem.flow.total_supply or problem.pool.rows):
        leaving_out = np.flatnonzero(problem.candidates.leaves_out)
        candidate_of[problem.service.sinks.exempts[leaving_out]] = leaving_out
    return candidate_of
