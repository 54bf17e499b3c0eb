"""The `genetic` method: a child gets the sinks of both parents and a few more, and drops what it can."""

import numpy as np

from solver.selection.formulation.repair import repair_solution
from solver.selection.heuristics.dropping import build_first_plan, drop_redundant
from solver.selection.state.incumbent import Incumbent
from solver.selection.state.run import RunSettings
from solver.weights import Floats


def solve(incumbent: Incumbent, run: RunSettings) -> None:
    problem, candidates, params = incumbent.problem, incumbent.problem.candidates, run.parameters.genetic
    rng, deadline = np.random.default_rng(run.seed), run.deadline

    def draw_priority() -> Floats:
        deadline.raise_if_stopped()
        return problem.price_per_unit * rng.lognormal(0, params.order_noise, problem.size)

    incumbent.submit(build_first_plan(problem, run))
    if incumbent.is_proven:
        return
    plans = [incumbent.chosen.copy()]
    while len(plans) < params.population:
        plans.append(build_first_plan(problem, run, draw_priority()))
        incumbent.submit(plans[-1])
    costs = [candidates.compute_cost(plan) for plan in plans]

    mutation_rate, children_without_gain = (
        min(params.max_mutated_fraction, params.mutations / problem.size),
        0,
    )
    while children_without_gain < params.max_stalled_children and not incumbent.is_proven:
        # Each parent is the winner of a tournament of two.
        one, other = (min(pair, key=costs.__getitem__) for pair in rng.integers(len(plans), size=(2, 2)))
        child = (
            plans[one] | plans[other] | (candidates.available & (rng.random(problem.size) < mutation_rate))
        )
        # The pool may have gained rows since the parents were made.
        child = drop_redundant(
            problem,
            repair_solution(candidates, child, problem.pool.rows.select_violated),
            draw_priority(),
            run,
        )
        best_before = incumbent.cost
        incumbent.submit(child)
        children_without_gain = 0 if incumbent.cost < best_before else children_without_gain + 1

        cost, worst = candidates.compute_cost(child), costs.index(max(costs))
        same_cost = (plan for plan, other_cost in zip(plans, costs, strict=True) if other_cost == cost)
        if cost <= costs[worst] and not any(np.array_equal(child, plan) for plan in same_cost):
            plans[worst], costs[worst] = child, cost
