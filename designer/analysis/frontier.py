"""The Pareto frontier of cost against persistence or served share."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Unpack

import solver
from designer.analysis.budget import Objective, build_budget_result, format_no_plan, get_objective_options
from designer.analysis.result import AnalysisResult, DataTable, StatusCallback, adapt_progress, to_exact_json
from designer.model.design import Design
from designer.model.errors import convert_solver_errors
from designer.model.quantities import format_count, format_number, format_ratio
from designer.planning.devices import Inventory
from designer.planning.networks import SelectionInput
from designer.planning.result import PlanResult, device_to_dict, to_json_number
from designer.planning.selection import SearchOptions
from designer.report.bill import format_percent, format_plan_cost
from designer.report.messages import describe_fixed_devices, format_progress


@dataclass(frozen=True, eq=False)
class FrontierResult(AnalysisResult):
    topic = "frontier"

    solution: solver.Frontier
    problem: SelectionInput
    maximize: Objective = "persistence"
    _results: dict[int, PlanResult] = field(default_factory=dict)

    @property
    def summary(self) -> str:
        points = self.solution.points
        if not points and not self.solution.complete:
            return "No plan was found in time. More time may find some."
        if not points:
            return format_no_plan(self.solution.reason)
        low, high = (
            f"{self._format_objective(end)} at cost {format_number(end.cost)}"
            for end in (points[0], points[-1])
        )
        measure = "a share of" if self.maximize == "served" else "persistence"
        span = f"with {measure} {low}" if len(points) == 1 else f"from {measure} {low} to {high}"
        proven = sum(point.status == "optimal" for point in points)
        proof = (
            "None is missing."
            if self.solution.complete
            else f"Proven best: {proven}. More time may find others."
        )
        return (
            f"{format_count(len(points), 'plan')} worth buying, {span}. {proof}"
            f"{describe_fixed_devices(self.design, self.problem.keeps_sinks)}"
        )

    def _format_objective(self, point: solver.FrontierPoint) -> str:
        return (
            format_percent(point.served_share or Fraction(0))
            if self.maximize == "served"
            else format_ratio(point.weakest.value)
        )

    @property
    def feasible(self) -> bool:
        return bool(self.solution.points)

    def format_point(self, index: int) -> str:
        point = self.solution.points[index]
        plan_text = format_plan_cost(self.problem.apply_plan(point))
        return (
            f"{plan_text}."
            if self.maximize == "served"
            else f"{plan_text}: persistence {format_ratio(point.weakest.value)}."
        )

    def get_result(self, index: int) -> PlanResult:
        if index not in self._results:
            self._results[index] = build_budget_result(
                self.problem, self.solution.points[index], self.maximize
            )
        return self._results[index]

    def to_dict(self) -> dict[str, Any]:
        points = [
            {
                "cost": to_json_number(point.cost),
                **to_exact_json("persistence", point.weakest.value),
                "sinks": list(point.sinks),
                "status": point.status,
                "served_share": to_json_number(point.served_share),
                "devices": [
                    device_to_dict(item)
                    for item in Inventory.from_design(self.problem.apply_plan(point)).devices
                ],
                "left_out": list(point.left_out),
            }
            for point in self.solution.points
        ]
        proven, unproven = ("optimal", "feasible") if points else ("infeasible", "unknown")
        return {
            "status": proven if self.solution.complete else unproven,
            "maximize": self.maximize,
            "points": points,
            "reason": None if points else self.summary,
        }

    def to_table(self) -> DataTable:
        header = ["cost", "persistence", "status", "sinks"]
        rows: list[list[Any]] = [
            [
                to_json_number(point.cost),
                to_json_number(point.weakest.value),
                point.status,
                ",".join(point.sinks),
            ]
            for point in self.solution.points
        ]
        if self.maximize == "served" or self.design.requirement.rules.serve < 1:
            header.insert(1, "served_share")
            for row, point in zip(rows, self.solution.points, strict=True):
                row.insert(1, to_json_number(point.served_share))
        if self.design.catalogue:
            header.append("devices")
            for row, point in zip(rows, self.solution.points, strict=True):
                row.append(", ".join(f"{device.key}: {device.model}" for device in point.devices))
        return DataTable(header, rows)


@convert_solver_errors()
def trace_frontier(
    design: Design,
    *,
    maximize: Objective = "persistence",
    keep_sinks: bool = False,
    on_status: StatusCallback | None = None,
    time_limit: float = 30,
    **search: Unpack[SearchOptions],
) -> FrontierResult:
    problem = SelectionInput.from_design(design, keep_sinks=keep_sinks, stop=search.get("stop"))
    progress = adapt_progress(on_status, lambda state: f"the latest plan has {format_progress(state)}")
    solution = solver.frontier(
        problem.network,
        time_limit=time_limit,
        progress=progress,
        **get_objective_options(problem, maximize),
        **search,
    )
    return FrontierResult(design, solution, problem, maximize)
