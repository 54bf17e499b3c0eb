"""The best plan within a budget."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, Literal, Unpack

import solver
from designer.analysis.result import AnalysisResult, DataTable, to_exact_json
from designer.model.design import Design
from designer.model.edits import set_requirement, set_served_share
from designer.model.errors import convert_solver_errors
from designer.model.ordering import sort_naturally
from designer.model.quantities import format_count, format_number, format_ratio
from designer.planning.networks import SelectionInput
from designer.planning.result import (
    PlanResult,
    get_requirement_options,
    has_rules,
    requires_service,
    to_json_number,
)
from designer.planning.selection import SearchOptions, build_result
from designer.report.bill import format_plan_cost
from designer.report.messages import describe_fixed_devices

Objective = Literal["persistence", "served"]
"""The quantity that a budget maximises. For "served", α and the rules hold for the served sensors."""


def format_no_plan(reason: str | None) -> str:
    """Explain that there is no plan. The solver gives a `reason` if the rules are infeasible."""
    if reason:
        return f"No choice of sinks keeps the rules. {reason}"
    return (
        "No choice of sinks gives a persistence above 0: some sensors reach no site where a sink is allowed."
    )


@dataclass(frozen=True, eq=False)
class BudgetResult(AnalysisResult):
    topic = "budget plan"
    native_formats = ()
    proposes_design = True

    budget: Fraction
    solution: solver.BudgetPlan
    plan_result: PlanResult
    maximize: Objective = "persistence"

    @property
    def summary(self) -> str:
        return f"{self._format_outcome()}{describe_fixed_devices(self.design, self.plan_result.keeps_sinks)}"

    def _format_outcome(self) -> str:
        solution, budget = self.solution, format_number(self.budget, 12)
        if solution.status == "unknown":
            known = (
                f" A budget of {format_number(solution.least_budget, 12)} would do."
                if solution.least_budget
                else ""
            )
            return f"No plan within a budget of {budget} was found. More time may find one.{known}"
        if self.maximize == "served":
            return self._format_served_summary(budget)
        if solution.weakest is None or solution.cost is None or solution.upper_bound is None:
            if solution.upper_bound is None:
                return format_no_plan(self.solution.reason)
            within = " within the rules" if has_rules(self.design) else ""
            if solution.least_budget is None:
                return f"A budget of {budget} buys no persistence above 0{within}."
            minimum_text = (
                "The least that would do" if solution.least_budget_is_proven else "One that would do"
            )
            return (
                f"A budget of {budget} buys no persistence above 0{within}. "
                f"{minimum_text} is {format_number(solution.least_budget, 12)}."
            )
        if solution.status == "optimal":
            proof = "proven best"
        elif solution.upper_bound == solution.weakest.value:
            proof = "proven most robust, though a cheaper plan may match it"
        else:
            proof = f"no plan within it exceeds {format_number(solution.upper_bound)}"
        if self.design.has_equipment or solution.left_out:
            plan_text = format_plan_cost(self.plan_result.design)
            return (
                f"A budget of {budget} buys persistence {format_ratio(solution.weakest.value)}: "
                f"{proof}. {plan_text}."
            )
        return (
            f"A budget of {budget} buys persistence {format_ratio(solution.weakest.value)}, "
            f"with {format_count(len(solution.sinks), 'sink')} at cost "
            f"{format_number(solution.cost)}: {proof}."
        )

    def _format_served_summary(self, budget: str) -> str:
        solution = self.solution
        if solution.weakest is None:
            return f"A budget of {budget} buys no plan. {solution.reason or ''}".strip()
        return (
            f"{format_plan_cost(self.plan_result.design)}, within a budget of {budget}: "
            f"{format_served_proof(solution)}."
        )

    def to_dict(self) -> dict[str, Any]:
        solution = self.solution
        if self.maximize == "served":
            bound = {
                "served_upper_bound": to_json_number(
                    solution.served_upper_bound if solution.weakest else None
                )
            }
        else:
            bound = to_exact_json(
                "persistence_upper_bound", solution.upper_bound if solution.weakest else None
            )
        return self.plan_result.to_dict() | {
            "status": solution.status,
            "budget": to_json_number(self.budget),
            "sinks": list(solution.sinks),
            "cost": to_json_number(solution.cost),
            "maximize": self.maximize,
            **bound,
            "seconds": round(solution.seconds, 3),
            "reason": None if solution.weakest else self.summary,
            "least_budget": to_json_number(solution.least_budget),
        }

    def to_table(self) -> DataTable:
        if self.design.has_equipment:
            return build_device_table(self.plan_result)
        sensors = self.design.sensors
        rows = [(name, float(sensors.sink_cost[sensors.row_by_id[name]])) for name in self.solution.sinks]
        return DataTable(("sink", "sink_cost"), rows)


def format_served_proof(solution: solver.BudgetPlan) -> str:
    if solution.status == "optimal":
        return "proven best"
    if solution.served_upper_bound == solution.served_share:
        return "proven to serve the most, though a cheaper plan may match it"
    if solution.served_upper_bound is None or solution.served_upper_bound == 1:
        return "the best that was found in time"
    return (
        "no plan serves more than "
        f"{format_number(Fraction(math.ceil(1000 * solution.served_upper_bound), 10))}%"
    )


def build_device_table(result: PlanResult) -> DataTable:
    """Return a table of the devices, with the sensors that each serves or relays."""
    rows, areas, ids = [], result.areas, result.design.sensors.id
    for device in result.inventory.devices:
        connected = ids[areas.get_connected_sensors(result.design.sensors.row_by_id[device.key])]
        cost = to_json_number(device.cost) if device.new else "installed"
        rows.append(
            (device.key, device.model, cost, len(connected), ", ".join(connected[sort_naturally(connected)]))
        )
    return DataTable(("id", "model", "cost", "sensors", "connects"), rows)


def relax_requirement(design: Design, result: PlanResult) -> Design:
    """Return `design` with α and `serve` lowered to what `result` achieves.

    A budget may not reach the requirement, and an exported plan must not claim what it fails.
    """
    achieved = result.weakest.value if result.weakest else math.inf
    serve = min(design.requirement.rules.serve, result.served_share or Fraction(1))
    return set_served_share(
        set_requirement(design, alpha=Fraction(min(design.requirement.alpha, achieved))), serve
    )


@convert_solver_errors()
def select_within_budget(
    design: Design,
    budget: Fraction,
    *,
    maximize: Objective = "persistence",
    keep_sinks: bool = False,
    progress: Callable[[solver.Progress], None] | None = None,
    time_limit: float = 30,
    **search: Unpack[SearchOptions],
) -> BudgetResult:
    problem = SelectionInput.from_design(design, keep_sinks=keep_sinks, stop=search.get("stop"))
    solution = solver.select_within_budget(
        problem.network,
        budget,
        time_limit=time_limit,
        progress=progress,
        **get_objective_options(problem, maximize),
        **search,
    )
    result = build_budget_result(problem, solution, maximize)
    return BudgetResult(
        design, budget, solution, result, maximize, proposal=result if solution.weakest else None
    )


def get_objective_options(problem: SelectionInput, maximize: Objective) -> dict[str, Any]:
    """Return the solver's arguments for a budget or a frontier."""
    design, alpha = problem.design, problem.design.requirement.alpha
    if maximize == "served" and not alpha and not requires_service(design):
        # Without a requirement, a sensor that reaches no sink would count as served. No route has this many
        # hops, so the limit requires only that a route exists.
        design = set_requirement(design, max_hops=max(1, len(design.sensors)))
    options = get_requirement_options(design) | {"equipment": problem.equipment, "maximize": maximize}
    return options | {"alpha": alpha} if maximize == "served" else options


def build_budget_result(
    problem: SelectionInput, solution: solver.BudgetPlan | solver.FrontierPoint, maximize: Objective
) -> PlanResult:
    """Return the result of `solution`. When maximising "served", the achieved share becomes `serve`."""
    if maximize == "served" and solution.weakest is not None and solution.served_share:
        problem = replace(problem, design=set_served_share(problem.design, solution.served_share))
    return build_result(problem, solution)
