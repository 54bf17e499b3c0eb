"""Splitting a plan's purchases into phases with their own budgets."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

import solver
from designer.model.design import NO_DEVICE, Design
from designer.model.errors import InputError, convert_solver_errors
from designer.model.parts import Phase
from designer.model.quantities import format_number
from designer.planning import selection
from designer.planning.devices import get_device_costs
from designer.planning.networks import build_equipment, build_selection_network
from designer.planning.result import PlanResult, get_attack_options
from designer.radio import compute_sensor_links
from solver.control import Deadline, Stop, Stopped

# The fraction of a selection's time limit that is reserved for its phases.
_PHASE_TIME_FRACTION = 0.2
# In seconds, for the phases of a plan that was evaluated and not selected.
_DEFAULT_TIME_LIMIT = 5.0
# In seconds. With less time, a phase could stay empty although its budget buys devices.
_MIN_TIME_LIMIT = 1.0


def select_phased_plan(design: Design, *, time_limit: float = 30, **search: Any) -> PlanResult:
    """Call `select_plan` with `search`, and add the design's phases within the same `time_limit`."""
    if design.phases is None:
        return selection.select_plan(design, time_limit=time_limit, **search)
    min_price = min((model.price for model in design.catalogue if not model.excluded), default=0)
    _check_budget(1, _parse_budgets(design)[0], min_price)
    deadline = Deadline(time_limit, None)
    result = selection.select_plan(design, time_limit=(1 - _PHASE_TIME_FRACTION) * time_limit, **search)
    seconds = max(
        _MIN_TIME_LIMIT, _PHASE_TIME_FRACTION * time_limit, time_limit - deadline.get_elapsed_seconds()
    )
    return add_phases(result, search.get("stop"), seconds, search.get("threads"))


@convert_solver_errors()
def add_phases(
    result: PlanResult,
    stop: Stop | None = None,
    time_limit: float = _DEFAULT_TIME_LIMIT,
    threads: int | None = None,
) -> PlanResult:
    """Return `result` with its phases. Each buys the devices of the plan that serve the largest share.

    A sensor counts as served if α and the rules on routes hold for it. If `stop` returns true, `result`
    is returned without phases.
    """
    if result.design.phases is None or result.weakest is None or result.phases:
        return result
    sensors, requirement = result.design.sensors, result.design.requirement
    design = replace(
        result.design, years=0, sensors=sensors.with_values(sensors.enabled, sink_rule="allowed")
    )
    host, rules = np.flatnonzero(design.roles.model != NO_DEVICE), requirement.rules
    route_rules = solver.Rules(
        # The hop limit also ensures that a sensor without any route is not served.
        max_hops=rules.max_hops or len(sensors),
        capacity=rules.capacity,
        redundancy=rules.min_redundancy,
        survive_failure=rules.survive_failure,
    )
    network = build_selection_network(design, compute_sensor_links(design))
    pending = {
        sensors.id[row]: sum(get_device_costs(design, row)[:2], Fraction(0))
        for row in host[~design.roles.installed[host]]
    }
    budgets, deadline, phases = _parse_budgets(design), Deadline(time_limit, None), list[Phase]()
    for index, budget in enumerate(budgets):
        if sum(pending.values()) <= budget:
            break
        _check_budget(index + 1, budget, min(pending.values()))
        purchased = np.array([name not in pending for name in sensors.id])
        try:
            solution = solver.select_within_budget(
                network,
                budget,
                time_limit=max(0, time_limit - deadline.get_elapsed_seconds()) / (len(budgets) - index),
                threads=threads,
                rules=route_rules,
                equipment=build_equipment(design, host, design.roles.model[host], None, purchased),
                maximize="served",
                alpha=requirement.alpha,
                stop=stop,
                **get_attack_options(design),
            )
        except Stopped:
            return result
        if stop and stop():
            return result
        ids = tuple(str(device.key) for device in solution.devices if device.key in pending)
        share = max(solution.served_share or Fraction(0), phases[-1].served_share if phases else Fraction(0))
        phases.append(Phase(ids, sum(map(pending.pop, ids), Fraction(0)), min(share, result.routed_share)))
    if pending:
        phases.append(Phase(tuple(pending), sum(pending.values(), Fraction(0)), result.routed_share))
    return replace(result, phases=tuple(phases), precomputed_service=result.areas.service)


def _parse_budgets(design: Design) -> list[Fraction]:
    return [Fraction(part) for part in (design.phases or "").split(",")]


def _check_budget(number: int, budget: Fraction, min_cost: Fraction | float) -> None:
    if float(budget) < float(min_cost):
        raise InputError(
            f"the budget of phase {number}, {format_number(budget)}, buys no device: "
            f"the cheapest costs {format_number(min_cost)}",
            location="--phases",
        )
