"""What-if analysis: the impact of losing sensors or sinks, without changing the design."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from designer.model.design import Indices
from designer.model.edits import find_rows, set_sensors
from designer.model.errors import InputError
from designer.model.quantities import format_alpha, format_count, format_ratio
from designer.planning import selection
from designer.planning.result import PlanResult
from designer.report.rules import RuleViolation, format_ids, list_violations
from solver.control import Stop
from solver.flow.paths import find_paths_to

_MAX_NAMED = 3


@dataclass(frozen=True, eq=False)
class FailureImpact:
    """`after` has the `lost` rows disabled. The `cut_off` rows reach a sink only in `before`."""

    before: PlanResult
    after: PlanResult
    lost: Indices
    cut_off: Indices

    @property
    def summary(self) -> str:
        ids, weakest = self.before.design.sensors.id, self.after.weakest
        assert weakest is not None
        alpha, impact = self.after.design.requirement.alpha, "cuts off nothing"
        if len(self.cut_off):
            impact = f"cuts off {format_count(len(self.cut_off), 'sensor')}"
        if len(self.lost) > 1 and (
            lost_count := int((self.before.design.roles.importance[self.lost] > 0).sum())
        ):
            more = f"{len(self.cut_off):,}" if len(self.cut_off) else "no"
            impact = f"takes out {format_count(lost_count, 'sensor')}, and cuts off {more} more"
        comparison = "which still meets" if weakest.value >= alpha else "below"
        robustness = (
            f" Persistence is then {format_ratio(weakest.value)}, "
            f"{comparison} the required {format_alpha(alpha)}."
        )
        # A list that is cut short, such as "198, 205, 212 and 96 more", would read as a row of counts.
        lost = format_ids(ids[self.lost].tolist()) if len(self.lost) <= _MAX_NAMED else "all of these"
        return f"Losing {lost} {impact}.{robustness if alpha else ''}"

    @property
    def violations(self) -> list[RuleViolation]:
        return list_violations(self.after)

    def to_dict(self) -> dict[str, Any]:
        ids = self.before.design.sensors.id
        return {"lost": ids[self.lost].tolist(), "cut_off": ids[self.cut_off].tolist()}


def simulate_failure(before: PlanResult, ids: Sequence[str], stop: Stop | None = None) -> FailureImpact:
    design = before.design
    for name in ids:
        if name not in design.sensors.row_by_id:
            raise InputError(f'there is no sensor "{name}" to lose')
    lost = np.array(find_rows(design, ids), np.intp)
    limit = before.jammer.limit if before.jammer else None
    after = selection.evaluate_design(set_sensors(design, lost, enabled=False), stop=stop, loss_limit=limit)
    cut_off = np.setdiff1d(_find_connected_rows(before), np.append(_find_connected_rows(after), lost))
    return FailureImpact(before, after, lost, cut_off[~design.sensors.is_site[cut_off]])


def find_dependent_sensors(result: PlanResult, device: int) -> Indices:
    """Return the sensors with importance that reach a sink only through `device`."""
    design, network = result.design, result.network
    failed = network.to_mask([design.sensors.id[device]])
    without = replace(network, forwards=network.forwards & ~failed)
    still_connected = find_paths_to(without, network.to_mask(design.sinks) & ~failed)[0]
    lost = np.setdiff1d(
        _find_connected_rows(result), np.append(np.flatnonzero(design.roles.active)[still_connected], device)
    )
    return lost[design.roles.importance[lost] > 0]


def _find_connected_rows(result: PlanResult) -> Indices:
    network = result.network
    reached = find_paths_to(network, network.to_mask(result.design.sinks))[0]
    return np.flatnonzero(result.design.roles.active)[reached]
