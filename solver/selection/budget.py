"""What a budget buys: the highest persistence or the largest share, by bisection over selections."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from solver.control import Deadline, Progress, Stop, Stopped
from solver.deployment.service import BrokenRule
from solver.devices import Device
from solver.equipment import Equipment
from solver.fields import parse_exact
from solver.jit.preparation import prepare_selection_input
from solver.network import Key, NetworkLike
from solver.robustness.persistence import WeakestCut
from solver.rules import Rules
from solver.selection.encoding.equipment import Requirement
from solver.selection.pareto_search import EFFORT_GROWTH, KnownPlan, Objective, ParetoSearch
from solver.weights import Exact

# Around undecided levels, a range whose ends are within this ratio is not narrowed further.
_MIN_RANGE_RATIO = 1.01
# A long selection is expected to cost this fraction of a short one, and this fraction of its own last cost.
_FIRST_COST_RATIO, _NEXT_COST_RATIO = 0.8, 0.97
_MAX_CURVE_SAMPLES = 3
_TIME_FRACTION = 0.6


@dataclass(frozen=True)
class BudgetPlan:
    """The sinks that a budget buys.

    No plan within the budget has a persistence above `upper_bound`, or, if the share served is maximized, a
    share above `served_upper_bound`. When the budget buys nothing above 0, `least_budget` is the lowest cost
    found that does, or None if none does. It is the least only if `least_budget_is_proven`. When no sinks at
    all keep the rules, `reason` says so, and `broken` names the sensors.
    """

    status: str
    seconds: float
    sinks: tuple[Key, ...] = ()
    cost: Fraction | None = None
    weakest: WeakestCut | None = None
    upper_bound: Exact | None = None
    least_budget: Fraction | None = None
    broken: tuple[BrokenRule, ...] = ()
    reason: str | None = None
    devices: tuple[Device, ...] = ()
    left_out: tuple[Key, ...] = ()
    served_share: Fraction | None = None
    served_upper_bound: Fraction | None = None
    least_budget_is_proven: bool = False


def select_within_budget(
    network: NetworkLike,
    budget: Any,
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
    present: Iterable[Key] | Mapping[Key, str] = (),
    progress: Callable[[Progress], None] | None = None,
    stop: Stop | None = None,
) -> BudgetPlan:
    """Find the most robust sinks within a budget, and of those the cheapest.

    With `maximize="served"`, find those that serve the largest share instead, for which `alpha` and the rules
    hold. The answer is never worse than the `present` plan. Progress gives the best plan so far, with the
    least that its persistence or share is proven to cost.
    """
    network = prepare_selection_input(network, rules, stop)
    deadline, limit = Deadline(time_limit, stop), parse_exact(budget)
    if limit < 0:
        raise ValueError(f"the budget must be 0 or more, not {budget}")
    requirement = Requirement.from_arguments(alpha, attack, protect_sinks, rules)
    try:
        pareto_search = ParetoSearch(
            network,
            equipment,
            requirement,
            maximize,
            deadline,
            present,
            method=method,
            threads=threads,
            seed=seed,
        )
    except Stopped:
        return BudgetPlan("unknown", deadline.get_elapsed_seconds())
    if pareto_search.highest == 0:
        return BudgetPlan(
            "infeasible",
            deadline.get_elapsed_seconds(),
            broken=pareto_search.broken,
            reason=pareto_search.infeasibility.reason if pareto_search.infeasibility else None,
        )
    search = _Bisection(pareto_search, limit)
    pareto_search.select_at(pareto_search.scale.min_positive, math.inf, lambda state: state.cost <= limit)
    if not search.list_affordable():
        return _build_unaffordable_result(search)
    while not pareto_search.is_proven(best := search.list_affordable()[-1], limit) and not deadline.is_done():
        if progress:
            progress(pareto_search.as_progress(best))
        if not search.run_step():
            break
    return BudgetPlan(
        "optimal" if pareto_search.is_proven(best, limit) else "feasible",
        deadline.get_elapsed_seconds(),
        best.plan.sinks,
        best.cost,
        best.plan.weakest,
        devices=best.plan.devices,
        left_out=best.plan.left_out,
        served_share=best.plan.served_share,
        **search.get_upper_bound_field(),
    )


def _build_unaffordable_result(search: _Bisection) -> BudgetPlan:
    pareto_search = search.pareto_search
    min_cost, cheapest = (
        pareto_search.get_cost_bound(pareto_search.scale.min_positive),
        min((each.cost for each in pareto_search.list_pareto_plans()), default=None),
    )
    is_proven = min_cost > search.budget or min_cost == math.inf
    return BudgetPlan(
        "infeasible" if is_proven else "unknown",
        pareto_search.deadline.get_elapsed_seconds(),
        least_budget=cheapest,
        least_budget_is_proven=cheapest == min_cost,
        **search.get_upper_bound_field(),
    )


class _Bisection:
    """Bisection between the highest level reached and the lowest level that is proven unaffordable.

    A selection that ends with the budget between its bound and its cost leaves its level *undecided*.
    """

    def __init__(self, pareto_search: ParetoSearch, budget: Exact) -> None:
        self.pareto_search, self.budget = pareto_search, budget
        self._seconds = pareto_search.get_initial_time_limit()
        self._undecided: list[Fraction] = []
        self._tried_next_value = False
        # The costs and the shares of short selections, and the factor on those costs for a long one.
        self._curve: tuple[list[float], list[float]] | None = None
        self._cost_ratio = _FIRST_COST_RATIO

    def list_affordable(self) -> list[KnownPlan]:
        return [known for known in self.pareto_search.list_pareto_plans() if known.cost <= self.budget]

    def get_ceiling(self) -> Fraction:
        """Return the highest level that is not proven unaffordable."""
        pareto_search = self.pareto_search
        unaffordable = [
            level for level, bound in pareto_search.bounds.items() if bound > self.budget or bound == math.inf
        ]
        return min([pareto_search.highest, *map(pareto_search.scale.get_previous, unaffordable)])

    def get_upper_bound_field(self) -> dict[str, Any]:
        """The ceiling, as the field of `BudgetPlan` that holds it."""
        if self.pareto_search.maximize == "served":
            return {"served_upper_bound": self.get_ceiling()}
        return {
            "upper_bound": math.inf
            if self.get_ceiling() == self.pareto_search.scale.top
            else self.get_ceiling()
        }

    def run_step(self) -> bool:
        """Make one more selection, unless the method has nothing more to give."""
        pareto_search, low, high = self.pareto_search, self.list_affordable()[-1].level, self.get_ceiling()
        if self._undecided and low < high and pareto_search.maximize == "served":
            self._run_estimated_step(low, high)
            return True
        level = low if low >= high else self._choose_next_level(low, high)
        if level in pareto_search.exhausted:
            return False
        if level == low:
            pareto_search.select_at(low, math.inf)
            return True
        pareto_search.select_at(level, self._seconds, self._is_decided)
        if self.list_affordable()[-1].level < level <= self.get_ceiling():
            self._undecided.append(level)
        return True

    def _is_decided(self, progress: Progress) -> bool:
        return not progress.lower_bound <= self.budget < progress.cost

    def _run_estimated_step(self, low: Fraction, high: Fraction) -> None:
        """Spend most of the remaining time on the share whose cost is estimated to equal the budget.

        Bisection would split the time over many shares, none of which gets a good plan.
        """
        search, scale = self.pareto_search, self.pareto_search.scale
        costs, shares = self._curve = self._curve or self._sample_curve(high)
        steps = math.floor(np.interp(float(self.budget) / self._cost_ratio, costs, shares) / scale.unit)
        top = high if high == search.highest else scale.find_midpoint(low, high)
        level = max(scale.get_next(low), min(steps * scale.unit, top))
        seconds = max(self._seconds, search.deadline.get_remaining_seconds() * _TIME_FRACTION)
        search.select_at(level, seconds, self._is_decided)
        cost = min((each.cost for each in search.plans if each.level >= level), default=2 * self.budget)
        self._cost_ratio = max(float(cost), 1e-9) / max(float(np.interp(float(level), shares, costs)), 1e-9)
        self._cost_ratio *= _NEXT_COST_RATIO if cost <= self.budget else 1 / _NEXT_COST_RATIO**0.25

    def _sample_curve(self, high: Fraction) -> tuple[list[float], list[float]]:
        """Add short selections above the undecided share, until one is too costly even for a long one."""
        search, level = self.pareto_search, max(self._undecided)
        for _ in range(_MAX_CURVE_SAMPLES):
            known = [each for each in search.list_pareto_plans() if each.level >= level]
            if not known or known[0].cost * _FIRST_COST_RATIO > self.budget or known[0].level >= high:
                break
            search.select_at(level := search.scale.find_midpoint(known[0].level, high), self._seconds)
        plans = search.list_pareto_plans()
        return [float(each.cost) for each in plans], [float(each.level) for each in plans]

    def _choose_next_level(self, low: Fraction, high: Fraction) -> Fraction:
        scale, undecided = (
            self.pareto_search.scale,
            [level for level in self._undecided if low < level <= high],
        )
        if undecided:
            level = self._choose_level_beside_undecided(low, high, undecided)
            if level is not None:
                return level
            # Narrowing gains little now, so the undecided levels are tried again with more time.
            self._seconds *= EFFORT_GROWTH
            self._undecided.clear()
        # Near the end, the plan in hand is often the best, and the very next value proves that at once.
        self._tried_next_value = not self._tried_next_value and scale.is_close(low, high)
        return scale.get_next(low) if self._tried_next_value else scale.find_midpoint(low, high)

    def _choose_level_beside_undecided(
        self, low: Fraction, high: Fraction, undecided: list[Fraction]
    ) -> Fraction | None:
        """A level in the wider gap, below or above the undecided ones, or None if that gap is narrow."""
        scale, lowest, highest = self.pareto_search.scale, min(undecided), max(undecided)
        if not self.pareto_search.is_plain:
            # The bounds for equipment are too weak to decide much, so better plans are sought first.
            level = scale.find_midpoint(low, scale.get_previous(lowest))
            if level < lowest and lowest / low > _MIN_RANGE_RATIO:
                return level
        start, end = max((low, lowest), (highest, high), key=lambda gap: gap[1] / gap[0])
        level = scale.find_midpoint(start, end)
        is_wide = end / start > _MIN_RANGE_RATIO and 4 * (end - start) > high - low
        if is_wide and level <= end and level not in undecided:
            return level
        return None
