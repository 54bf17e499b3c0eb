"""Evaluation of a design's current sinks, and selection of new ones."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from fractions import Fraction
from typing import Literal, TypedDict, Unpack

import numpy as np

import solver
from designer.model.design import Design
from designer.model.edits import find_rows, set_requirement, set_sensors
from designer.model.errors import InputError, convert_solver_errors
from designer.planning.networks import SelectionInput, build_network
from designer.planning.result import (
    JammerCheck,
    PlanResult,
    compute_service,
    get_attack_options,
    get_requirement_options,
    has_rules,
)
from designer.planning.traffic import can_evaluate_traffic, simulate_star_traffic
from designer.radio import LinkSet, compute_links
from solver.traffic.star import Delivery

_ROUNDING_TOLERANCE = Fraction(1, 10**14)


class SearchOptions(TypedDict, total=False):
    """Search options, passed unchanged to the solver, whose defaults apply."""

    method: str
    threads: int | None
    seed: int
    stop: Callable[[], bool] | None


def set_alpha(design: Design, alpha: Fraction) -> Design:
    return set_requirement(design, alpha=alpha)


def set_sinks(design: Design, sinks: Iterable[Hashable]) -> Design:
    """Return `design` with exactly `sinks` among its enabled rows, besides the installed gateways."""
    sensors = design.sensors
    sink = sensors.sink & ~sensors.enabled
    for name in map(str, sinks):
        if name not in sensors.row_by_id:
            raise InputError(f'there is no sensor "{name}" to be a sink')
        sink[sensors.row_by_id[name]] = True
    return set_sensors(design, np.arange(len(sink)), sink=sink)


def leave_out_unprotected(design: Design) -> Design:
    """Leave out exactly the sensors that the current devices cannot protect."""
    design = set_sensors(design, design.sensors.enabled, left_out=False)
    if design.is_lora and design.requirement.rules.battery_life and can_evaluate_traffic(design):
        lives = simulate_star_traffic(design, packets=1).columns["battery_life"]
        design = set_sensors(design, lives < design.requirement.rules.battery_life, left_out=True)
    unprotected = solver.unprotected(
        build_network(design), design.sinks, design.requirement.alpha, **get_requirement_options(design)
    )
    return set_sensors(design, find_rows(design, unprotected), left_out=True)


def evaluate_design(
    design: Design,
    *,
    link_set: LinkSet | None = None,
    network: solver.Network | None = None,
    memory: solver.FlowMemory | None = None,
    stop: Callable[[], bool] | None = None,
    loss_limit: Fraction | None = None,
    delivery: Delivery | None = None,
) -> PlanResult:
    """Compute the persistence of the current sinks.

    The design's known `link_set`, `network`, `loss_limit` and `delivery`, and a `memory` of the previous
    design, only save time.
    """
    link_set = compute_links(design) if link_set is None else link_set
    network = build_network(design, link_set) if network is None else network
    weakest = solver.persistence(
        network, design.sinks, **get_attack_options(design), memory=memory, stop=stop
    )
    # Checking the rules can be slow, so do that now, while `stop` can still interrupt.
    service = compute_service(design, link_set, network, stop) if stop and has_rules(design) else None
    jammer = JammerCheck.from_design(design, network, loss_limit, stop)
    result = PlanResult(design, link_set, network, weakest, precomputed_service=service, jammer=jammer)
    return result.with_traffic(stop, delivery)


@convert_solver_errors()
def select_plan(
    design: Design,
    *,
    link_set: LinkSet | None = None,
    keep_sinks: bool = False,
    progress: Callable[[solver.Progress], None] | None = None,
    time_limit: float = 30,
    **search: Unpack[SearchOptions],
) -> PlanResult:
    """Select the cheapest sinks that meet the requirement. Without a plan, the design is unchanged."""
    problem = SelectionInput.from_design(design, link_set, keep_sinks, search.get("stop"))
    requirement, requirement_options = design.requirement, get_requirement_options(design)

    def solve(alpha: Fraction, seconds: float) -> solver.Plan:
        return solver.select_sinks(
            problem.network,
            alpha,
            time_limit=seconds,
            progress=progress,
            present=problem.current_plan,
            equipment=problem.equipment,
            **requirement_options,
            **search,
        )

    if design.rounded:
        plan = _solve_rounded(solve, requirement.alpha, time_limit)
    else:
        plan = solve(requirement.alpha, time_limit)
    if plan.status == "infeasible" and design.is_lora and (years := requirement.rules.battery_life):
        cause = f"A battery life of {years:g} years limits the spreading factor, and so the range."
        plan = replace(plan, reason=f"{cause} {plan.reason}")
    return replace(build_result(problem, plan), plan=plan)


def build_result(
    problem: SelectionInput, plan: solver.Plan | solver.BudgetPlan | solver.FrontierPoint
) -> PlanResult:
    """Return the result with `plan` applied to the design, or the design unchanged without a plan.

    A plan with equipment is evaluated again from the design's own links, as its export will be.
    """
    return replace(
        _evaluate_plan(problem, plan), keeps_sinks=problem.keeps_sinks and bool(problem.design.sinks)
    )


def _evaluate_plan(
    problem: SelectionInput, plan: solver.Plan | solver.BudgetPlan | solver.FrontierPoint
) -> PlanResult:
    design = problem.design
    if plan.weakest is None:
        link_set = compute_links(design) if design.has_equipment else problem.link_set
        return PlanResult(design, link_set, problem.network, None, previous_sinks=design.sinks)
    planned, limit = problem.apply_plan(plan), plan.max_loss if isinstance(plan, solver.Plan) else None
    if not design.has_equipment:
        network = build_network(planned, problem.link_set) if plan.left_out else problem.network
        jammer = JammerCheck.from_design(planned, network, limit)
        return PlanResult(
            planned, problem.link_set, network, plan.weakest, previous_sinks=design.sinks, jammer=jammer
        ).with_traffic()
    delivery = plan.delivery if isinstance(plan, solver.Plan) else None
    result = replace(
        evaluate_design(planned, loss_limit=limit, delivery=delivery), previous_sinks=design.sinks
    )
    assert result.weakest is not None
    # A star's battery rule hides links from the selection, so the persistence may be higher than it found.
    has_hidden_links = design.is_lora and design.requirement.rules.battery_life is not None
    if (
        result.weakest.value < plan.weakest.value
        or (result.weakest.value > plan.weakest.value and not has_hidden_links)
        or result.broken_rules
        or result.inventory.cost != plan.cost
    ):
        raise RuntimeError("the plan failed verification on the design's own links")
    return result


def _solve_rounded(
    solve: Callable[[Fraction, float], solver.Plan], alpha: Fraction, time_limit: float
) -> solver.Plan:
    """Return a plan and a lower bound that both hold for the unrounded weights.

    The readers round against the plan, which could raise the bound above the true optimum. A slightly lower α
    more than compensates, and its plan nearly always meets α as well.
    """
    relaxed = solve(alpha * (1 - _ROUNDING_TOLERANCE), time_limit)
    if relaxed.weakest is not None and relaxed.weakest.value >= alpha:
        return relaxed
    strict = solve(alpha, max(0, time_limit - relaxed.seconds))
    if strict.cost is None or relaxed.lower_bound is None:
        return strict
    status: Literal["optimal", "feasible"] = "optimal" if strict.cost == relaxed.lower_bound else "feasible"
    seconds = relaxed.seconds + strict.seconds
    return replace(strict, status=status, lower_bound=relaxed.lower_bound, seconds=seconds)
