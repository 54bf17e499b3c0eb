"""Saved plans side by side."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from designer.analysis.phases import add_phases
from designer.analysis.result import AnalysisResult, DataTable
from designer.model.design import Design, SavedPlan
from designer.model.edits import with_proposal
from designer.model.equipment import with_plan
from designer.model.quantities import format_money, format_number
from designer.planning.result import PlanResult, to_json_number
from designer.planning.saved_plans import capture_plan, has_layout_changed
from designer.planning.selection import evaluate_design, leave_out_unprotected
from designer.report.bill import format_percent, format_years, list_phase_items
from designer.report.compliance import build_compliance_table
from designer.report.tables import ReportTable
from solver.control import Stop

MAX_SIDE_BY_SIDE = 3
_JSON_KEYS = ("cost", "purchase_cost", "annual_cost", "years", "bill", "phases", "persistence", "compliance")


@dataclass(frozen=True, eq=False)
class Scenario:
    """A saved plan, evaluated on its own snapshot. `layout_changed` compares that with the project."""

    name: str
    result: PlanResult
    layout_changed: bool

    @classmethod
    def from_plan(cls, design: Design, plan: SavedPlan, stop: Stop | None = None) -> Scenario:
        result = evaluate_design(with_proposal(design, plan.design), stop=stop)
        result = add_phases(replace(result, phases=plan.phases), stop)
        return cls(plan.name, result, has_layout_changed(design, plan))

    @property
    def summary(self) -> str:
        result = self.result
        cost = format_money(result.inventory.cost, result.design.report.currency)
        verdict = "meets" if all(row.passed for row in result.compliance) else "fails"
        share = format_percent(result.routed_share)
        return f"{self.name} costs {cost}, serves {share}, and {verdict} its requirement."

    def to_dict(self) -> dict[str, Any]:
        values = self.result.to_dict()
        return {
            "name": self.name,
            **{key: values[key] for key in _JSON_KEYS},
            "served_share": to_json_number(self.result.routed_share),
            "layout_changed": self.layout_changed,
        }

    def format_cells(self) -> dict[tuple[int, str], str]:
        """Return the scenario's column of the comparison, keyed by section number and row title."""
        result, design, inventory = self.result, self.result.design, self.result.inventory
        assert result.weakest is not None

        def format_cost(amount: Any) -> str:
            return format_money(amount, design.report.currency)

        cells = {
            (1, line.model): f"{line.quantity:,} for {format_cost(line.cost)}" for line in inventory.bill
        }
        if self.layout_changed:
            cells[0, "Layout"] = "Changed since this plan was kept"
        if inventory.installed_count:
            cells[2, "Already installed"] = f"{inventory.installed_count:,}"
        if inventory.site_costs:
            cells[3, "Site costs"] = format_cost(inventory.site_costs)
        cells[4, "Purchase cost"] = format_cost(inventory.purchase_cost)
        cells[4, "Annual cost"] = format_cost(inventory.annual_cost)
        cells[4, "Total"] = format_cost(inventory.cost) + (
            f" over {format_years(design)}" if design.years else ""
        )
        for item, phase in zip(list_phase_items(result), result.phases, strict=True):
            title, _, text = item.title.partition(": ")
            cells[5, title] = f"{text}: {format_cost(phase.cost)}"
        cells[6, "Served"] = format_percent(result.routed_share)
        cells[6, "Persistence"] = format_number(result.weakest.value)
        for check, required, achieved, verdict in build_compliance_table(result).rows:
            cells[7, check] = f"{verdict}: {achieved} (required: {required})"
        return cells


def capture_installed_plan(design: Design) -> SavedPlan:
    """Return the scenario that has only the installed devices."""
    sensors = design.sensors
    installed = with_plan(design, sensors.id[design.roles.installed & sensors.sink], {}, ())
    return capture_plan(leave_out_unprotected(installed), "Installed")


def build_comparison_table(scenarios: Sequence[Scenario]) -> ReportTable:
    """Return a table with one column for each of `scenarios`."""
    columns = [scenario.format_cells() for scenario in scenarios]
    keys = sorted(dict.fromkeys(key for column in columns for key in column), key=lambda key: key[0])
    rows = [[key[1], *(column.get(key, "–") for column in columns)] for key in keys]
    return ReportTable(["Plan", *(scenario.name for scenario in scenarios)], rows, 1 + len(scenarios))


def evaluate_plans(design: Design, plans: Iterable[SavedPlan], stop: Stop | None = None) -> list[Scenario]:
    return [Scenario.from_plan(design, plan, stop) for plan in plans]


@dataclass(frozen=True, eq=False)
class ScenarioComparison(AnalysisResult):
    topic = "comparison"

    scenarios: Sequence[Scenario]

    @property
    def summary(self) -> str:
        return " ".join(scenario.summary for scenario in self.scenarios)

    def to_dict(self) -> dict[str, Any]:
        return {"plans": [scenario.to_dict() for scenario in self.scenarios]}

    def to_table(self) -> DataTable:
        table = build_comparison_table(self.scenarios)
        return DataTable(table.header, table.rows)
