"""The Pareto frontier of cost against persistence, or against the share served."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any

from solver.control import Deadline, Progress, Stop, Stopped
from solver.deployment.service import BrokenRule
from solver.devices import Device
from solver.equipment import Equipment
from solver.jit.preparation import prepare_selection_input
from solver.network import Key, NetworkLike
from solver.robustness.persistence import WeakestCut
from solver.rules import Rules
from solver.selection.encoding.equipment import Requirement
from solver.selection.pareto_search import EFFORT_GROWTH, KnownPlan, Objective, ParetoSearch

# Trying the level just above a point is this much less urgent than halving the gap after it.
_NEXT_VALUE_URGENCY = Fraction(1, 4)


@dataclass(frozen=True)
class FrontierPoint:
    """With the status `optimal`, this cost buys no more, and this persistence or share costs no less."""

    status: str
    cost: Fraction
    sinks: tuple[Key, ...]
    weakest: WeakestCut
    devices: tuple[Device, ...] = ()
    left_out: tuple[Key, ...] = ()
    served_share: Fraction | None = None


@dataclass(frozen=True)
class Frontier:
    """Plans with a persistence or share above 0, cheapest first.

    It is `complete` when it is proven that no point is missing. When no sinks at all keep the rules, `reason`
    says so, and `broken` names the sensors.
    """

    points: tuple[FrontierPoint, ...]
    complete: bool
    broken: tuple[BrokenRule, ...] = ()
    reason: str | None = None


def frontier(
    network: NetworkLike,
    attack: str = "links",
    time_limit: float = 30,
    threads: int | None = None,
    seed: int = 0,
    protect_sinks: bool = False,
    *,
    method: str = "auto",
    rules: Rules | None = None,
    equipment: Equipment | None = None,
    maximize: Objective = "persistence",
    alpha: Any = 0,
    progress: Callable[[Progress], None] | None = None,
    stop: Stop | None = None,
) -> Frontier:
    """Trace cost against persistence, widest gaps first, so that an early end still spans the whole range.

    With `maximize="served"`, trace it against the share for which `alpha` and the rules hold.
    """
    network = prepare_selection_input(network, rules, stop)
    deadline, requirement = (
        Deadline(time_limit, stop),
        Requirement.from_arguments(alpha, attack, protect_sinks, rules),
    )
    try:
        pareto_search = ParetoSearch(
            network, equipment, requirement, maximize, deadline, method=method, threads=threads, seed=seed
        )
    except Stopped:
        return Frontier((), complete=False)
    if pareto_search.infeasibility:
        return Frontier((), True, pareto_search.broken, pareto_search.infeasibility.reason)
    seconds, tried = pareto_search.get_initial_time_limit(), set[Fraction]()
    while (open_levels := _list_open_levels(pareto_search)) and not (
        pareto_search.bounds and deadline.is_done()
    ):
        if pareto_search.exhausted.issuperset(open_levels):
            break
        level = next((level for level in open_levels if level not in tried), None)
        if level is None:
            seconds, tried = seconds * EFFORT_GROWTH, set(pareto_search.exhausted)
            continue
        tried.add(level)
        pareto_search.select_at(level, seconds)
        if progress and pareto_search.plans and pareto_search.plans[-1].level >= level:
            progress(pareto_search.as_progress(pareto_search.plans[-1]))
    return Frontier(
        tuple(_build_point(pareto_search, known) for known in pareto_search.list_pareto_plans()),
        complete=not open_levels,
    )


def _build_point(pareto_search: ParetoSearch, known: KnownPlan) -> FrontierPoint:
    status, plan = "optimal" if pareto_search.is_proven(known, known.cost) else "feasible", known.plan
    assert plan.weakest is not None
    return FrontierPoint(
        status, known.cost, plan.sinks, plan.weakest, plan.devices, plan.left_out, plan.served_share
    )


def _list_open_levels(pareto_search: ParetoSearch) -> list[Fraction]:
    """The levels at which a selection could reveal a missing point, the most useful first."""
    plans, scale, by_urgency = pareto_search.list_pareto_plans(), pareto_search.scale, []
    for cheaper, costlier in pairwise(plans):
        low = cheaper.level
        if pareto_search.get_cost_bound(scale.get_next(low)) < costlier.cost:
            high = min([costlier.level, *(level for level in pareto_search.bounds if level > low)])
            # Cheap plans matter most to a planner, so the same gap counts for more among them.
            urgency = (costlier.cost - cheaper.cost) ** 2 / costlier.cost
            if not scale.is_close(low, high):
                by_urgency.append((urgency, scale.find_midpoint(low, high)))
            by_urgency.append((urgency * _NEXT_VALUE_URGENCY, scale.get_next(low)))
    first = (
        [scale.min_positive]
        if pareto_search.get_cost_bound(scale.min_positive) < (plans[0].cost if plans else math.inf)
        else []
    )
    # Where models are not nested, the costliest plan known need not be the best.
    last = (
        [scale.get_next(plans[-1].level)]
        if plans and pareto_search.get_cost_bound(scale.get_next(plans[-1].level)) < math.inf
        else []
    )
    return first + [level for _, level in sorted(by_urgency, reverse=True)] + last
