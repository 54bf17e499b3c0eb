"""The cost that α adds to a plan, from a second selection without α (the baseline)."""

import math
import time
from dataclasses import replace
from fractions import Fraction

import numpy as np

import solver
from designer.model.design import Design
from designer.model.errors import convert_solver_errors
from designer.model.quantities import format_alpha, format_count, format_money
from designer.planning.networks import SelectionInput
from designer.planning.result import PlanResult, get_requirement_options, requires_service
from solver.control import Stop, Stopped
from solver.fields import parse_exact

# The baseline's time limit, as a fraction of the selection's.
_BASELINE_TIME_FRACTION = 0.1


@convert_solver_errors()
def add_baseline(
    design: Design,
    result: PlanResult,
    *,
    time_limit: float,
    keep_sinks: bool,
    threads: int | None,
    stop: Stop,
) -> PlanResult:
    """Return `result` with the baseline plan for `design`.

    `time_limit` is that of the selection. The baseline gets a tenth as much, and never shortens the
    selection.
    """
    plan = result.plan
    if plan is None or plan.cost is None or plan.stopped or not design.requirement.alpha:
        return result
    deadline = time.monotonic() + _BASELINE_TIME_FRACTION * time_limit

    def should_stop() -> bool:
        return stop() or time.monotonic() > deadline

    alpha = min(design.requirement.alpha, compute_baseline_alpha(result))
    try:
        problem = SelectionInput.from_design(design, result.link_set, keep_sinks, should_stop)
        if should_stop():
            return result
        baseline = solver.select_sinks(
            problem.network,
            alpha,
            time_limit=max(0, deadline - time.monotonic()),
            threads=threads,
            equipment=problem.equipment,
            stop=stop,
            **get_requirement_options(design),
        )
    except Stopped:
        return result
    return replace(result, baseline=baseline, precomputed_service=result.areas.service)


def compute_baseline_alpha(result: PlanResult) -> Fraction:
    """Return the α that requires only connectivity.

    Without a rule that requires service, α = 0 would select no sink at all.
    """
    return Fraction(0) if requires_service(result.design) else _compute_connectivity_alpha(result)


def has_alpha_cost(result: PlanResult) -> bool:
    plan, baseline = result.plan, result.baseline
    if plan is None or plan.lower_bound is None or baseline is None or baseline.cost is None:
        return False
    return baseline.cost < plan.lower_bound


def has_timed_out(baseline: solver.Plan) -> bool:
    """Return whether the search for `baseline` ended before proving a positive lower bound."""
    return bool(baseline.cost) and not baseline.lower_bound


def _compute_connectivity_alpha(result: PlanResult) -> Fraction:
    """Return an α that a plan meets as soon as every sensor reaches a sink.

    Every attack then costs at least the minimum attack cost, and loses at most the total importance. A link
    to a device outside this plan has an attack cost of 1 or more.
    """
    sensors = result.design.sensors
    min_attack_cost = np.concatenate([[1], sensors.attack_cost, result.link_set.attack_cost]).min()
    total_importance = math.ceil(float(sensors.importance[sensors.enabled].sum())) + 1
    return Fraction(parse_exact(float(min_attack_cost))) / total_importance


def format_alpha_cost(result: PlanResult, currency: str = "") -> str:
    """Return e.g. "Resisting attacks at α = 1 adds 14 of these 59 sinks", or "" if unknown."""
    plan, baseline = result.plan, result.baseline
    if plan is None or plan.cost is None or plan.lower_bound is None:
        return ""
    if baseline is None or baseline.cost is None or baseline.lower_bound is None:
        return ""
    alpha = f"α = {format_alpha(result.design.requirement.alpha)}"
    min_added, max_added = (
        max(Fraction(0), plan.lower_bound - baseline.cost),
        plan.cost - baseline.lower_bound,
    )
    if max_added <= 0:
        return f"{alpha} adds nothing to the bill."
    baseline_count = len(baseline.devices or baseline.sinks)
    in_sinks = (
        not result.design.has_equipment and plan.cost == len(plan.sinks) and baseline.cost == baseline_count
    )
    low, high = (format_money(value, "" if in_sinks else currency) for value in (min_added, max_added))
    estimate = low if min_added == max_added else f"from {low} to {high}"
    if has_timed_out(baseline):
        return f"The time limit was too short to tell what {alpha} adds to the bill."
    if not min_added:
        return f"{alpha} adds at most {high} to the bill, and may add nothing."
    baseline_text = (
        "the rules alone take" if requires_service(result.design) else "just connecting the sensors takes"
    )
    if in_sinks:
        text = (
            f"{estimate} of these {format_count(len(plan.sinks), 'sink')}: {baseline_text} "
            f"{baseline_count:,}."
        )
    else:
        devices = format_count(baseline_count, "device" if result.design.has_equipment else "sink")
        text = (
            f"{estimate} to the bill: {baseline_text} {devices} for {format_money(baseline.cost, currency)}."
        )
    return f"Resisting attacks at {alpha} adds {text}"
