"""Cut a component into windows for the local searches."""

from collections.abc import Callable, Iterator

import numpy as np

from solver.flow.paths import Mesh
from solver.jit.kernels import compile_kernel
from solver.jit.random_numbers import create_random_state
from solver.selection.formulation.sink_problem import SinkProblem
from solver.selection.heuristics.window import Window
from solver.selection.parameters import WorkRates
from solver.selection.state.component import Component
from solver.selection.state.run import RunSettings
from solver.weights import Int64Array, Mask

# The inner share of a window counts as searched, so that the windows of one pass overlap.
_INNER_FRACTION = 2 / 3
# A check sees only the links of the chosen devices, which are seldom more than this many for each vertex.
_CHECKED_PAIRS_PER_VERTEX = 10


class WindowSampler:
    """The windows of one thread. Only the latest one is valid, since they share their arrays."""

    def __init__(self, component: Component, seed: int, run: RunSettings) -> None:
        self._component, self._problem, self._tuning = (
            component,
            component.incumbent.problem,
            run.parameters.search,
        )
        self._random = np.random.default_rng([run.seed, seed])
        self._random_state = create_random_state(self._random)
        one, other = self._problem.neighbours
        self._neighbours = Mesh.from_arcs(
            np.append(one, other), np.append(other, one), self._problem.candidates.devices
        ).deduplicate_arcs()
        self._draw_weight, self._energy = np.zeros((2, self._problem.size))
        self._latest_candidates = np.arange(0)

    def iter_pass(self, devices: Callable[[], Int64Array], sizes: tuple[int, int]) -> Iterator[Int64Array]:
        """The candidates of windows around random devices, until each device has been well inside one.

        `devices()` gives the present counts, and `sizes` is the range of the devices in a window.
        """
        is_device, pending = self._problem.candidates.devices, devices() > 0
        if pending.sum() <= sizes[0] and is_device.any():
            yield np.flatnonzero(is_device)
            return
        queue, is_queued = np.empty(len(pending), np.int64), np.zeros(len(pending), bool)
        for centre in self._random.permutation(np.flatnonzero(pending)).tolist():
            if pending[centre]:
                size = int(self._random.integers(*sizes))
                ball = queue[: _grow_ball(self._neighbours, devices(), centre, size, is_queued, queue)]
                is_queued[ball] = False
                pending[ball[: 1 + int(len(ball) * _INNER_FRACTION)]] = False
                yield ball[is_device[ball]]

    def build_window(self, candidates: Int64Array, sweeps: int, min_draw_weight: float) -> Window:
        """The relaxation steers the search: candidates with a high value or a low reduced cost are drawn
        more.
        """
        problem, params = self._problem, self._tuning
        relaxed, sink_price = self._component.relaxed, self._component.sink_price
        scale = sink_price * params.draw_scale * params.draw_spread ** self._random.uniform(-1, 1)
        promise = np.exp(-np.maximum(relaxed.reduced_cost[candidates], 0) / scale)
        self._draw_weight[self._latest_candidates], self._latest_candidates = 0, candidates
        self._draw_weight[candidates] = promise + relaxed.values[candidates] + min_draw_weight
        return Window(
            candidates=candidates,
            best=np.zeros(len(candidates), np.int64),
            sweeps=sweeps,
            sink_price=sink_price,
            params=params,
            random_state=self._random_state,
            neighbours=self._neighbours,
            price=problem.candidates.price,
            reduced_cost=relaxed.reduced_cost[: problem.size],
            draw_weight=self._draw_weight,
            energy=self._energy,
        )


def estimate_check_work(problem: SinkProblem, rates: WorkRates) -> float:
    """The work of submitting a plan, which checks the lazy constraints.

    A search works as long between two.
    """
    return len(problem.pool.constraints) * (
        rates.numpy_pass
        + rates.lazy_check_pair * min(len(problem.neighbours[0]), _CHECKED_PAIRS_PER_VERTEX * problem.size)
    )


@compile_kernel
def _grow_ball(
    neighbours: Mesh, chosen: Int64Array, centre: int, sinks: int, is_queued: Mask, queue: Int64Array
) -> int:
    """Queue the vertices nearest to the centre, until they hold this many sinks. Return their number."""
    queue[0], is_queued[centre] = centre, True
    position, reached = 0, 1
    while position < reached and sinks > 0:
        vertex = queue[position]
        position += 1
        if chosen[vertex]:
            sinks -= 1
        for arc in range(neighbours.first[vertex], neighbours.first[vertex + 1]):
            other = neighbours.sender[arc]
            if not is_queued[other]:
                queue[reached], is_queued[other] = other, True
                reached += 1
    return reached
