"""Hardening: the cheapest increase of attack costs that reaches α."""

import math
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, Context
from fractions import Fraction
from typing import Any

import solver
from designer.analysis.result import (
    TABLE_FORMATS,
    AnalysisResult,
    DataTable,
    StatusCallback,
    adapt_progress,
    format_infeasibility,
    verify_proposal,
)
from designer.model.design import Design, LinkEdit
from designer.model.edits import get_link_key
from designer.model.errors import convert_solver_errors
from designer.model.quantities import format_alpha, format_count, format_number
from designer.planning.networks import build_network
from designer.planning.result import get_attack_options, to_json_number
from designer.report.messages import format_gap
from solver.control import Stop
from solver.fields import parse_exact

# An added cost is rounded up to this many digits. More would be nearer the optimum, but harder to read.
_DIGITS = 9


@dataclass(frozen=True, eq=False)
class HardeningResult(AnalysisResult):
    topic = "hardening"
    native_formats = TABLE_FORMATS
    proposes_design = True

    solution: solver.Hardening

    @property
    def summary(self) -> str:
        solution, alpha = self.solution, format_alpha(self.design.requirement.alpha)
        if solution.obstacle is not None:
            advice = " Add sinks or links first." if solution.obstacle.value == 0 else ""
            return format_infeasibility(solution.obstacle, "hardening") + advice
        assert solution.cost is not None and solution.lower_bound is not None
        kinds = ((solution.links, "link"), (solution.nodes, "sensor"))
        parts = " and ".join(format_count(len(amounts), noun) for amounts, noun in kinds if amounts)
        if not parts:
            return f"The persistence already meets {alpha}, so nothing needs hardening."
        proof = (
            "proven cheapest"
            if solution.status == "optimal"
            else format_gap(solution.cost, solution.lower_bound)
        )
        return (
            f"Hardening {parts} lifts the persistence to {alpha}, "
            f"at cost {format_number(solution.cost)}: {proof}."
        )

    def to_dict(self) -> dict[str, Any]:
        solution = self.solution
        return {
            "status": solution.status,
            "cost": to_json_number(solution.cost),
            "lower_bound": to_json_number(solution.lower_bound),
            "links": [
                {"source": u, "target": v, "add": _round_up(increase)} for u, v, increase in solution.links
            ],
            "nodes": [{"id": name, "add": _round_up(increase)} for name, increase in solution.nodes],
            "reason": self.summary if solution.obstacle else None,
            "highest_alpha": to_json_number(solution.obstacle.value) if solution.obstacle else None,
        }

    def to_table(self) -> DataTable:
        rows: list[list[Any]] = [
            ["link", u, v, _round_up(increase)] for u, v, increase in self.solution.links
        ]
        rows += [["sensor", name, None, _round_up(increase)] for name, increase in self.solution.nodes]
        return DataTable(("kind", "source", "target", "add"), sorted(rows, key=lambda row: -row[3]))


@convert_solver_errors()
def plan_hardening(
    design: Design,
    *,
    time_limit: float = 30,
    on_status: StatusCallback | None = None,
    stop: Stop | None = None,
) -> HardeningResult:
    network, alpha, threat = build_network(design), design.requirement.alpha, get_attack_options(design)
    progress = adapt_progress(
        on_status,
        lambda state: f"cost {format_number(state.cost)}, lower bound {format_number(state.lower_bound)}",
    )
    solution = solver.harden(
        network, design.sinks, alpha, **threat, time_limit=time_limit, progress=progress, stop=stop
    )
    hardened = None if solution.obstacle else verify_proposal(_apply_hardening(design, network, solution))
    return HardeningResult(design, solution, proposal=hardened)


def _apply_hardening(design: Design, network: solver.Network, solution: solver.Hardening) -> Design:
    endpoints = zip(network.get_keys(network.source), network.get_keys(network.target), strict=True)
    row_of_link = {pair: row for row, pair in enumerate(endpoints)}
    costs: dict[tuple[str, str], float] = {}
    for source, target, increase in solution.links:
        cost = _ceil_to_float(
            network.link_attack_cost[row_of_link[source, target]] + parse_exact(_round_up(increase))
        )
        # Both directions of a link from positions share one edit.
        key = get_link_key(design, source, target)
        costs[key] = max(cost, costs.get(key, 0))
    edits = {
        key: replace(design.link_edits.get(key, LinkEdit()), attack_cost=cost) for key, cost in costs.items()
    }
    sensors = design.sensors
    rows = [sensors.row_by_id[name] for name, _ in solution.nodes]
    raised = [
        _ceil_to_float(parse_exact(sensors.attack_cost[row]) + parse_exact(_round_up(increase)))
        for row, (_, increase) in zip(rows, solution.nodes, strict=True)
    ]
    sensors = sensors.with_values(rows, attack_cost=raised)
    return replace(design, sensors=sensors, link_edits={**design.link_edits, **edits})


def _round_up(amount: Fraction) -> float:
    """Round `amount`, such as 1/3, up to a short decimal."""
    return _ceil_to_float(
        Fraction(Context(_DIGITS, ROUND_CEILING).divide(amount.numerator, amount.denominator))
    )


def _ceil_to_float(value: Fraction | float) -> float:
    nearest = float(value)
    return nearest if parse_exact(nearest) >= value else math.nextafter(nearest, math.inf)
