"""The compliance table as text: what each rule checks, what it requires, and what the plan achieves."""

import math
from fractions import Fraction
from typing import Any

from designer.model.quantities import format_count, format_number
from designer.planning.result import ComplianceRow, PlanResult
from designer.report.bill import format_percent, format_share
from designer.report.tables import ReportTable

# By rule: the figure that is checked, with `rules` as a format argument, and the sign of its comparison.
_CHECKS = {
    "alpha": ("Persistence under the worst attack", "≥"),
    "serve": ("Share of the importance served", "≥"),
    "connected": ("Every sensor reaches a sink", ""),
    "max_hops": ("Most hops of a served sensor", "≤"),
    "capacity": ("Most sensors on a sink", "≤"),
    "redundancy": ("Fewest sinks of a served sensor", "≥"),
    "serve_redundant": ("Share of the importance with {rules.redundancy} sinks", "≥"),
    "min_separation": ("Metres from a new gateway to any other", "≥"),
    "survive_failure": ("A route after any one failure, at any hops and load", ""),
    "jammer": ("Loss to a jammer of {rules.jammer:g} m", "≤"),
    "delivery": ("Simulated uplinks delivered", "≥"),
    "battery": ("Years until a battery is empty, on the best routes", "≥"),
    "relay_load": ("Sensors relayed by one, for some split of the traffic", "≤"),
    "max_routers": ("Routers in one network", "≤"),
}
_SHARE_RULES = ("serve", "serve_redundant", "delivery")


def build_compliance_table(result: PlanResult) -> ReportTable:
    """Return the rows of `result.compliance`, except that of an α of 0."""
    rules = result.design.requirement.rules
    rows = [
        (_CHECKS[row.rule][0].format(rules=rules), *_format_values(row), "Pass" if row.passed else "Fail")
        for row in result.compliance
        if row.rule != "alpha" or row.required
    ]
    return ReportTable(("Check", "Required", "Achieved", "Result"), rows)


def _format_values(row: ComplianceRow) -> tuple[str, str]:
    sign = _CHECKS[row.rule][1]
    if row.rule in _SHARE_RULES and row.achieved is not None:
        return f"{sign} {format_share(row.required)}", format_percent(Fraction(row.achieved), row.required)
    if row.rule == "min_separation" and 100 < row.achieved < math.inf and row.required % 1 == 0:
        row = row._replace(achieved=math.floor(row.achieved))
    required = "its own limit" if row.required is None else _format_value(row.required)
    if row.failed_count and (row.achieved is None or row.achieved is False):
        return f"{sign} {required}".strip(), f"not for {format_count(row.failed_count, 'sensor')}"
    return f"{sign} {required}".strip(), _format_value(row.achieved)


def _format_value(value: Any) -> str:
    return "yes" if value is True else "–" if value is None else format_number(value)
