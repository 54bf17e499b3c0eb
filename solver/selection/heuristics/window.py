"""A window: the part of a plan that one call of a local search may change."""

from typing import NamedTuple

from solver.flow.paths import Mesh
from solver.jit.kernels import compile_inner
from solver.jit.random_numbers import draw_uniform
from solver.selection.incremental.evaluation import can_remove_violation, list_options
from solver.selection.incremental.solution import IncrementalSolution
from solver.selection.parameters import SearchParameters
from solver.weights import Floats, Int64Array

NO_CANDIDATE = -1


class Window(NamedTuple):
    candidates: Int64Array
    # The search leaves here the count of each of the `candidates` in the best plan that it met.
    best: Int64Array
    sweeps: int
    # The mean price of a chosen candidate, which is the unit of temperatures.
    sink_price: float
    params: SearchParameters
    random_state: Int64Array

    # Indexed by vertex, for the whole problem.
    neighbours: Mesh
    price: Floats
    reduced_cost: Floats
    # How likely a candidate is to be drawn as a replacement. It is 0 outside the window.
    draw_weight: Floats
    # What the search charges for a candidate. It sets this itself.
    energy: Floats


@compile_inner
def record_best(plan: IncrementalSolution, window: Window) -> None:
    for position in range(len(window.candidates)):
        window.best[position] = plan.chosen[window.candidates[position]]


@compile_inner
def draw_replacement(
    plan: IncrementalSolution, window: Window, other_than: int, max_energy: float, violation: float
) -> int:
    """Draw a candidate of the window that might end the violation, by reservoir sampling."""
    total_weight, drawn = 0.0, NO_CANDIDATE
    for position in range(list_options(plan)):
        candidate = int(plan.options.items[position])
        weight = window.draw_weight[candidate]
        eligible = weight > 0 and window.energy[candidate] <= max_energy and candidate != other_than
        if eligible and can_remove_violation(plan, candidate, violation):
            total_weight += weight
            if draw_uniform(window.random_state) * total_weight < weight:
                drawn = candidate
    return drawn
