"""Selection of a limited number of repeaters for the current gateways."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, Unpack

import numpy as np

import solver
from designer.analysis.budget import build_device_table, format_served_proof, select_within_budget
from designer.analysis.result import AnalysisResult, DataTable
from designer.model import edits
from designer.model.catalogue import DeviceModel
from designer.model.design import NO_DEVICE, Design
from designer.model.equipment import with_plan
from designer.model.errors import InputError
from designer.model.quantities import format_count
from designer.planning import selection
from designer.planning.proposed_sites import propose_sites
from designer.planning.selection import SearchOptions
from designer.report.bill import format_percent
from designer.report.rules import format_ids

_PLAIN_REPEATER = DeviceModel("Repeater", 1, "repeater")
# With more repeaters, only the table lists the sensors that each connects.
_MAX_SUMMARY_REPEATERS = 3


@dataclass(frozen=True, eq=False)
class RepeaterResult(AnalysisResult):
    """`added` has the ids of the rows that get a new repeater in the proposal."""

    topic = "repeaters"
    native_formats = ()
    proposes_design = True

    solution: solver.BudgetPlan
    added: tuple[str, ...] = ()

    @property
    def summary(self) -> str:
        result = self.proposal
        if result is None:
            return f"No plan was found. {self.solution.reason or ''}".strip()
        if not self.added and result.served_share == 1:
            return "Every sensor is served already, so no repeater is needed."
        fraction = (
            "every sensor is" if result.served_share == 1 else f"{format_percent(result.served_share)} is"
        )
        added_text = f"With {format_count(len(self.added), 'repeater')}" if self.added else "With no repeater"
        sentences = [
            f"{added_text}, {fraction} served. On these sites, that is {format_served_proof(self.solution)}."
        ]
        if len(self.added) <= _MAX_SUMMARY_REPEATERS:
            sensors = result.design.sensors
            for name in self.added:
                relayed = sensors.id[result.areas.get_relayed_sensors(sensors.row_by_id[name])].tolist()
                relayed_text = f"connects {format_count(len(relayed), 'sensor')} ({format_ids(relayed)})"
                sentences.append(f"{name} {relayed_text if relayed else 'gives a spare route'}.")
        return " ".join(sentences)

    def to_dict(self) -> dict[str, Any]:
        return {"status": self.solution.status} | (self.proposal.to_dict() if self.proposal else {})

    def to_table(self) -> DataTable:
        assert self.proposal is not None
        header, rows = build_device_table(self.proposal)
        return DataTable(header, sorted(rows, key=lambda row: row[0] not in self.added))


def plan_repeaters(
    design: Design,
    max_count: int,
    *,
    progress: Callable[[solver.Progress], None] | None = None,
    time_limit: float = 30,
    **search: Unpack[SearchOptions],
) -> RepeaterResult:
    """Keep every device, and add at most `max_count` repeaters to maximise the served share.

    A design without empty sites gets proposed ones, of which the proposal keeps those in use. A catalogue
    without a repeater gets one with the design's radio.
    """
    if not design.sinks:
        raise InputError("repeaters need a gateway to lead to. Make a sink first")
    with_repeaters = (
        design if any(model.role == "repeater" for model in design.catalogue) else _add_plain_repeater(design)
    )
    restricted = _restrict_to_repeaters(with_repeaters)
    empty_sites = (
        restricted.sensors.is_site & restricted.sensors.enabled & (restricted.roles.model == NO_DEVICE)
    )
    if not empty_sites.any() and design.mount != "sensors":
        restricted = propose_sites(restricted, search.get("stop"))[0]
        restricted = edits.set_sensors(restricted, ~restricted.sensors.sink, sink_rule="forbidden")
    best = select_within_budget(
        restricted, Fraction(max_count), maximize="served", progress=progress, time_limit=time_limit, **search
    )
    if best.proposal is None:
        return RepeaterResult(design, best.solution)
    added = {device.key: device.model for device in best.solution.devices if device.new}
    if not added:
        with_repeaters = design
    row_by_id = with_repeaters.sensors.row_by_id
    sites = restricted.sensors.take(
        edits.find_rows(restricted, [name for name in added if name not in row_by_id])
    )
    sites = sites.with_values(np.arange(len(sites)), sink_rule="allowed")
    planned = {
        name: model
        for name, model in zip(with_repeaters.sensors.id, with_repeaters.sensors.planned_model, strict=True)
        if model
    }
    proposed = with_plan(
        edits.append_sensors(with_repeaters, sites), design.sinks, planned | added, best.solution.left_out
    )
    proposed = replace(proposed, requirement=best.proposal.design.requirement)
    return RepeaterResult(design, best.solution, tuple(added), proposal=selection.evaluate_design(proposed))


def _add_plain_repeater(design: Design) -> Design:
    """Add a repeater model. A catalogue replaces the plain gateway, so that becomes a model too."""
    [name] = edits.generate_unique_names("Repeater ", 1, {model.name for model in design.catalogue}, first=2)
    repeater = (
        _PLAIN_REPEATER
        if design.find_model_index(_PLAIN_REPEATER.name) is None
        else replace(_PLAIN_REPEATER, name=name)
    )
    return replace(design, catalogue=(*(design.catalogue or [DeviceModel("Gateway", 1)]), repeater))


def _restrict_to_repeaters(design: Design) -> Design:
    """Return `design` with all devices installed, no new gateways, and repeaters priced 1."""
    sensors, model = design.sensors, design.roles.model
    names = np.array([item.name for item in design.models], object)
    catalogue = tuple(replace(item, price=1) for item in design.models)
    sensors = sensors.with_values(
        np.arange(len(sensors)),
        installed_model=np.where(model == NO_DEVICE, np.array(None), names[model]),
        sink_rule=np.where(sensors.sink, "allowed", "forbidden"),
        site_cost=0,
    )
    return replace(design, sensors=sensors, catalogue=catalogue, years=0)
