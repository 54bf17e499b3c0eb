"""The task that finds plans for a covering problem, by annealing among the most promising devices."""

import numpy as np

from solver.covering.annealing import Schedule, anneal_window, create_state
from solver.covering.model import CoverModel
from solver.selection.state.component import Component
from solver.selection.state.incumbent import Incumbent
from solver.selection.state.run import RunSettings, Task
from solver.weights import Floats, Indices, Mask


def submit_first_cover(incumbent: Incumbent, run: RunSettings) -> None:
    """Anneal briefly among the devices that serve the most for their price, from no plan and from a start."""
    assert incumbent.problem.cover
    model, rng, params = incumbent.problem.cover.model, np.random.default_rng(run.seed), run.parameters.cover
    price, served = (
        incumbent.problem.candidates.price[: len(model.site)],
        model.client_hops.sign() @ model.weight,
    )
    served = np.minimum(served / model.redundancy, np.where(model.is_gateway, model.capacity, np.inf))
    score = (served + 1) / (price + 0.01)
    given = incumbent.chosen if incumbent.has_plan else incumbent.infeasible_start
    search = _Search(
        incumbent, score * rng.lognormal(0, 0.5, len(price)), score / score.max(), len(price), None, rng, run
    )
    # Enough random gateways to serve all the weight twice stand in for a plan.
    plan_size = min(len(price), 1 + int(2 * model.weight.sum() / max(1, served[model.is_gateway].mean())))
    search.set_scale(plan_size, search.state.cost.mean())
    search.anneal(
        len(price),
        params.construction_sweeps,
        max(plan_size, params.min_construction_moves),
        params.construction_penalty_step,
    )
    if given is not None and (start := given[: len(price)] > 0).any():
        count = max(params.min_devices, int(params.devices_per_selected[1] * start.sum()))
        noisy_score = score * rng.lognormal(0, 1, len(price))
        search = _Search(incumbent, noisy_score, score / score.max(), count, start, rng, run)
        search.set_scale(int(start.sum()), search.state.cost[search.state.is_selected].mean())
        for _ in range(params.min_windows + int(start.sum())):
            search.anneal(params.window_sizes[0], params.first_sweeps, params.min_moves, params.repair_step)


def run_cover_search(component: Component, seed: int, run: RunSettings) -> Task:
    """Pass over the incumbent window by window, ever more slowly, on the devices of the relaxation."""
    incumbent, params, rates = component.incumbent, run.parameters.cover, run.parameters.work
    assert incumbent.problem.cover
    count, rng, sweeps = (
        incumbent.problem.cover.device_count,
        np.random.default_rng([run.seed, seed]),
        params.first_sweeps,
    )
    price, penalty = incumbent.problem.candidates.price[:count] + 0.01, None
    while True:
        start, relaxed = incumbent.get_snapshot()[0][:count] > 0, component.relaxed
        promise = params.unused_weight / (
            1 + params.unused_decay * np.maximum(relaxed.reduced_cost[:count], 0) / price
        )
        weight, plan_size = relaxed.values[:count] + promise, max(1, int(start.sum()))
        size = int(plan_size * rng.uniform(*params.devices_per_selected)) if incumbent.has_plan else count
        search = _Search(
            incumbent,
            weight * rng.lognormal(0, 0.2, count),
            weight,
            max(size, params.min_devices),
            start,
            rng,
            run,
        )
        search.set_scale(
            plan_size, incumbent.cost / plan_size if incumbent.has_plan else search.state.cost.mean()
        )
        totals = search.state.totals[0]
        totals["penalty"] = penalty or totals["penalty"]
        yield rates.numpy_pass + rates.similarity_entry * len(search.state.neighbours.device)
        for _ in range(params.min_windows + int(params.windows_per_selected * plan_size)):
            window_size = int(rng.integers(*params.window_sizes))
            yield rates.window + rates.cover_entry * search.anneal(
                window_size, sweeps, params.min_moves, params.penalty_step
            )
        sweeps, penalty = min(sweeps * params.sweep_growth, params.max_sweeps), totals["penalty"]


class _Search:
    """An annealing state on the `count` devices with the highest `score`, which submits each cheaper plan."""

    def __init__(
        self,
        incumbent: Incumbent,
        score: Floats,
        draw_weight: Floats,
        count: int,
        start: Mask | None,
        rng: np.random.Generator,
        run: RunSettings,
    ) -> None:
        assert incumbent.problem.cover
        self._incumbent, self._cover, self._rng, self._run = incumbent, incumbent.problem.cover, rng, run
        start = np.zeros(len(score), bool) if start is None else start
        self._devices = devices = _choose_devices(self._cover.model, score, start, count, run)
        model, cost = (
            self._cover.model.select_devices(devices).merge_clients(),
            incumbent.problem.candidates.cost[devices],
        )
        self.state = create_state(model, cost, draw_weight[devices], start[devices], incumbent.cost, rng)
        self._device_cost = 1.0

    def set_scale(self, plan_size: int, device_cost: float) -> None:
        """Set the unit of temperatures, and the first penalty, from a plan's size and mean device cost."""
        self._device_cost = max(1.0, float(device_cost))
        plan_cost = self._device_cost * plan_size
        self.state.totals[0]["penalty"] = (
            self._run.parameters.cover.first_penalty * plan_cost / max(1, self.state.total_weight)
        )

    def anneal(self, window_size: int, sweeps: float, min_moves: int, penalty_step: float) -> int:
        """Anneal one window, and return the work."""
        params, totals = self._run.parameters.cover, self.state.totals[0]
        temperature = params.first_temperature * params.temperature_spread ** self._rng.uniform(-1, 1)
        cooling = params.last_temperature / temperature
        schedule = Schedule(
            window_size, int(sweeps), min_moves, temperature * self._device_cost, cooling, penalty_step
        )
        anneal_window(self.state, schedule, self._run.stop_flag)
        if totals["best_cost"] < self._incumbent.cost:
            selected = np.isin(np.arange(self._cover.device_count), self._devices[self.state.best])
            self._incumbent.submit(self._cover.complete_plan(selected), is_checked=True)
        self._run.deadline.raise_if_stopped()
        work, totals["work"] = int(totals["work"]), 0
        return work


def _choose_devices(model: CoverModel, score: Floats, start: Mask, count: int, run: RunSettings) -> Indices:
    """Return `start`, the `count` devices with the highest `score`, and the best ones of unserved clients."""
    order = np.argsort(-score)
    max_entries = run.parameters.cover.max_devices_per_client * len(model.weight)
    count = min(
        count, 1 + int(np.searchsorted(np.cumsum(np.diff(model.client_hops.indptr)[order]), max_entries))
    )
    is_chosen, rank = start.copy(), np.argsort(order)
    is_chosen[order[:count]] = True
    for _ in range(model.redundancy if not start.any() else 0):
        missing = model.device_hops[model.find_unserved(is_chosen)]
        ranks = np.where(is_chosen, len(rank) - 1, rank)[missing.indices]
        is_chosen[order[np.minimum.reduceat(ranks, missing.indptr[:-1][np.diff(missing.indptr) > 0])]] = True
    return np.flatnonzero(is_chosen)
