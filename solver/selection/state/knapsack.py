"""A first lower bound: the candidates of a component must absorb its supply, and serve its sensors."""

import numpy as np

from solver.selection.formulation.sink_problem import SinkProblem
from solver.selection.state.incumbent import round_bound_up
from solver.weights import Int64Array, sum_by_group


def compute_knapsack_bounds(problem: SinkProblem) -> list[int]:
    """Bound the cost of each component by a fractional knapsack for the flow, and one for the service."""
    count, component = problem.components
    if problem.cover and problem.pool.rows:
        # Any row gives a bound. The first of a covering problem is that of the total capacity, if it has one.
        row = problem.pool.rows.select_rows(np.arange(1))
        return _solve_knapsack(problem, row.rhs, row.matrix.toarray()[0])
    if not problem.has_independent_candidates:
        return [0] * count
    bounds = _solve_knapsack(
        problem, sum_by_group(problem.flow.supply, component, count), problem.flow.intake
    )
    if rows := problem.pool.rows:
        # A component with any row needs at least one candidate.
        has_row = np.bincount(component[rows.matrix.indices], minlength=count) > 0
        bounds = list(
            map(
                max,
                bounds,
                _solve_knapsack(problem, has_row.astype(np.int64), np.ones(problem.size, np.int64)),
                strict=True,
            )
        )
    if service := problem.service:
        slots = service.rule.redundancy * service.clients
        exempted_slots = slots + service.sinks.exemptions.T @ slots
        other_clients = np.bincount(component[service.clients], minlength=count)[component] - service.clients
        capacity = np.minimum(service.rule.capacity, other_clients)
        demand = sum_by_group(slots - capacity * service.sinks.fixed, component, count)
        bounds = list(
            map(max, bounds, _solve_knapsack(problem, demand, exempted_slots + capacity), strict=True)
        )
    return bounds


def _solve_knapsack(problem: SinkProblem, demand: Int64Array, size: Int64Array) -> list[int]:
    """Meet each component's need from the candidates with the lowest price for their size, the last one in
    part.

    A component that needs anything also pays at least for its cheapest candidate.
    """
    candidates, (count, component) = problem.candidates, problem.components
    order = np.flatnonzero(candidates.available)
    order = order[np.lexsort((candidates.price[order] / np.maximum(size[order], 1), component[order]))]
    size, group, maximum = size[order], component[order], candidates.max_count[order]
    met_before = np.cumsum(size * maximum) - size * maximum
    met_before -= met_before[np.searchsorted(group, group)]
    taken = np.clip((demand[group] - met_before) / np.maximum(size, 1), 0, maximum) * (size > 0)
    price = np.bincount(group, taken * candidates.price[order], count)

    cheapest = np.full(count, candidates.cost.max(initial=0), candidates.cost.dtype)
    np.minimum.at(cheapest, group, candidates.cost[order])
    bounds: list[int] = np.where(demand > 0, cheapest, 0).tolist()
    for label in np.flatnonzero(np.bincount(group, np.ceil(taken), count) > 1):
        bounds[label] = max(bounds[label], round_bound_up(price[label], candidates.price_unit))
    return bounds
