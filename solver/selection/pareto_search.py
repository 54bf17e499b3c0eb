"""What is known about cost against persistence, or against the share served, from a series of selections."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any, Literal, NamedTuple

from solver.control import Deadline, Progress
from solver.deployment.service import BrokenRule
from solver.equipment import Equipment
from solver.network import Key, Network
from solver.robustness.persistence import persistence
from solver.selection.delivery import simulate_solution
from solver.selection.encoding.equipment import Requirement
from solver.selection.instance import Instance
from solver.selection.plan import Plan
from solver.selection.scales import Scale
from solver.selection.select import check_method, select_sinks
from solver.selection.ties import SEARCH_FRACTION
from solver.weights import Exact

Objective = Literal["persistence", "served"]

EFFORT_GROWTH = 3
"""What a selection leaves undecided is tried again with this many times the seconds."""

# A first selection takes at most these seconds, and at most this share of the time that is left.
_FIRST_SECONDS = 0.75
_FIRST_FRACTION = 1 / 40
_FAR_CHEAPER = 3


class KnownPlan(NamedTuple):
    """A checked plan, with its cost and its `level`: the value of the objective, as a finite number."""

    cost: Fraction
    level: Fraction
    plan: Plan


class ParetoSearch:
    """The known `plans` bound the frontier from one side, and the `bounds` on cost from the other.

    No plan has a level above `highest`. More time would change nothing at the `exhausted` levels. If no plan
    keeps the rules at any level, `infeasibility` says why. Making one raises `Stopped` if the deadline ends
    before that is known.
    """

    def __init__(
        self,
        network: Network,
        equipment: Equipment | None,
        requirement: Requirement,
        maximize: Objective,
        deadline: Deadline,
        present: Iterable[Key] | Mapping[Key, str] = (),
        **options: Any,
    ) -> None:
        if maximize not in ("persistence", "served"):
            raise ValueError(f"maximize is {maximize!r}, not one of persistence, served")
        self.is_plain = equipment is None and requirement.rules.is_monotone and maximize == "persistence"
        check_method(options["method"], self.is_plain)
        self._network, self._equipment, self._asked, self._options = network, equipment, requirement, options
        self.deadline, self.maximize = deadline, maximize
        self.plans: list[KnownPlan] = []
        self.bounds: dict[Fraction, Exact] = {}
        self.exhausted: set[Fraction] = set()

        sensors = network if equipment is None else equipment.clear_sites(network)
        if maximize == "served":
            self.scale = Scale.from_served_share(sensors)
        else:
            self.scale = Scale.from_persistence(sensors, equipment, requirement.attack)
        # Whom a plan leaves out depends on the level that it is asked for. Without a quota, only the rules
        # matter.
        has_quota = maximize == "served" or requirement.rules.serve < 1
        lowest = (
            self._get_requirement(self.scale.min_positive)
            if has_quota
            else replace(requirement, alpha=Fraction(0))
        )
        instance = Instance(network, equipment, lowest, deadline)
        # The limit on a jammer's loss is the same at every level, and need not be found again.
        self._asked = replace(
            requirement, rules=replace(requirement.rules, max_loss=instance.requirement.rules.max_loss)
        )
        self.infeasibility = instance.prove_infeasible(deadline)
        self.highest = Fraction(0) if self.infeasibility else self._compute_highest_level(instance)
        if self.infeasibility:
            return
        for selected in (instance.get_maximal_selection(), instance.get_present_selection(present)):
            if selected is not None and (solution := instance.find_valid_solution(selected, deadline)):
                target = requirement.rules.delivery_ratio
                if target and not simulate_solution(instance, solution, deadline).meets_target(float(target)):
                    continue
                self._record_plan(instance.verify_solution(solution, Fraction(0), deadline))

    @property
    def broken(self) -> tuple[BrokenRule, ...]:
        return self.infeasibility.broken if self.infeasibility else ()

    def get_initial_time_limit(self) -> float:
        return min(_FIRST_SECONDS, _FIRST_FRACTION * self.deadline.get_remaining_seconds())

    def _get_requirement(self, level: Fraction) -> Requirement:
        if self.maximize == "served":
            redundant = (share := self._asked.rules.serve_redundant) and min(share, level)
            return replace(
                self._asked, rules=replace(self._asked.rules, serve=level, serve_redundant=redundant)
            )
        return replace(self._asked, alpha=level)

    def _compute_highest_level(self, instance: Instance) -> Fraction:
        best, requirement = instance.best_network, self._asked
        if self.maximize == "served":
            return instance.compute_share_bound()
        if instance.quota:
            return self.scale.top
        return self._to_finite(
            persistence(
                best, best.get_keys(best.required), requirement.attack, requirement.protect_sinks
            ).value
        )

    def _to_finite(self, value: Exact) -> Fraction:
        return value if isinstance(value, Fraction) else self.scale.top

    def _record_plan(self, plan: Plan) -> None:
        assert plan.cost is not None and plan.weakest is not None and plan.served_share is not None
        level = plan.served_share if self.maximize == "served" else self._to_finite(plan.weakest.value)
        self.plans.append(KnownPlan(plan.cost, level, plan))

    def get_cost_bound(self, level: Fraction) -> Exact:
        """A proven lower bound on the cost of this level or more."""
        if level > self.highest:
            return math.inf
        return max((bound for tried, bound in self.bounds.items() if tried <= level), default=Fraction(0))

    def select_at(
        self, level: Fraction, seconds: float, is_sufficient: Callable[[Progress], bool] = lambda _: False
    ) -> None:
        """Select for one level, and end early once the progress is `is_sufficient`."""
        satisfied = False

        def watch(progress: Progress) -> None:
            nonlocal satisfied
            satisfied = satisfied or is_sufficient(progress)

        requirement, seconds = (
            self._get_requirement(level),
            min(seconds, self.deadline.get_remaining_seconds()),
        )
        plan = select_sinks(
            self._network,
            requirement.alpha,
            requirement.attack,
            time_limit=seconds,
            protect_sinks=requirement.protect_sinks,
            rules=requirement.rules,
            equipment=self._equipment,
            present=self._choose_start(level),
            progress=watch,
            stop=lambda: satisfied or self.deadline.is_done(),
            **self._options,
        )
        if not plan.stopped and plan.seconds < SEARCH_FRACTION * seconds:
            self.exhausted.add(level)
        bound = math.inf if plan.status == "infeasible" else plan.lower_bound or Fraction(0)
        self.bounds[level] = max(bound, self.bounds.get(level, Fraction(0)))
        if plan.cost is not None:
            self._record_plan(plan)

    def _choose_start(self, level: Fraction) -> dict[Key, str]:
        """The devices to start from: of the cheapest plan that reaches a level, or of the best below it.

        A plan below is taken if it is far cheaper, since growing that is quicker than thinning the other. A
        plain selection finds a good plan at once, and would only spend time on keeping present sinks.
        """
        if self._equipment is None:
            return {}
        below = [known for known in self.list_pareto_plans() if known.level < level]
        reaching = [known for known in self.list_pareto_plans() if known.level >= level]
        if below and (not reaching or _FAR_CHEAPER * below[-1].cost < reaching[0].cost):
            start = below[-1]
        elif reaching:
            start = reaching[0]
        else:
            return {}
        # The first known plan has a device on every site, which is where a selection starts anyway.
        if start is self.plans[0]:
            return {}
        return {device.key: device.model for device in start.plan.devices}

    def as_progress(self, known: KnownPlan) -> Progress:
        """A plan, with the least that its level is proven to cost."""
        plan, bound = known.plan, Fraction(self.get_cost_bound(known.level))
        return Progress(
            self.deadline.get_elapsed_seconds(), known.cost, bound, plan.sinks, plan.devices, plan.left_out
        )

    def list_pareto_plans(self) -> list[KnownPlan]:
        """The plans with a level above 0 that no other beats, cheapest first."""
        best: list[KnownPlan] = []
        for known in sorted(self.plans, key=lambda known: (known.cost, -known.level)):
            if known.level > (best[-1].level if best else 0):
                best.append(known)
        return best

    def is_proven(self, known: KnownPlan, budget: Exact) -> bool:
        """Is it proven that the budget buys no higher level than this, and that less money buys less?"""
        above = self.get_cost_bound(self.scale.get_next(known.level))
        return self.get_cost_bound(known.level) >= known.cost and (above > budget or above == math.inf)
