"""Placement of new sinks at arbitrary positions."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

import solver
from designer.analysis.result import (
    AnalysisResult,
    DataTable,
    StatusCallback,
    adapt_progress,
    format_infeasibility,
    verify_proposal,
)
from designer.geo.projection import Projection
from designer.geo.terrain.elevation_model import unpack_terrain
from designer.model import limits
from designer.model.design import Design, Floats, Sensors, find_differences
from designer.model.edits import generate_unique_names, set_sensors
from designer.model.errors import InputError, convert_solver_errors
from designer.model.quantities import format_alpha, format_count
from designer.planning.networks import build_network
from designer.planning.result import has_rules, to_json_number
from designer.radio import can_reach, compute_sensor_ranges
from designer.radio.devices import compute_model_range
from designer.radio.losses import has_loss_terms
from designer.radio.space import get_heights
from solver.control import Stop
from solver.geometry.discs import find_maximal_sets
from solver.geometry.surface import Plane
from solver.rules import TRAFFIC_RULES

# The terrain is cut into this many squares along each side, and the top of each is a candidate spot. More
# squares find better spots, but each is tried from every sensor.
_HILLTOP_GRID_SIZE = 30
# Finding every overlap of more sensors' ranges than this would take much of the time limit.
_MAX_FLOOR_SENSORS = 300


@dataclass(frozen=True, eq=False)
class PlacementResult(AnalysisResult):
    """The new sinks are the last sensors of the proposal."""

    topic = "placement"
    native_formats = ()
    proposes_design = True

    solution: solver.Placement

    @property
    def summary(self) -> str:
        solution, alpha = self.solution, format_alpha(self.design.requirement.alpha)
        if solution.obstacle is not None:
            return format_infeasibility(solution.obstacle, "placement")
        if solution.status == "unknown":
            return "No placement was found in the time given. More time may find one."
        if solution.reason:
            return f"No placement keeps the rules. {solution.reason}"
        rules_text = " and the rules hold" if has_rules(self.design) else ""
        if not solution.positions:
            return f"The persistence already meets {alpha}{rules_text}, so no new sink is needed."
        proof = (
            "proven fewest" if solution.status == "optimal" else f"it takes at least {solution.lower_bound:,}"
        )
        scope = "" if solution.anywhere else " among the candidate spots"
        added = format_count(len(solution.positions), "new sink")
        return f"With {added}, the persistence meets {alpha}{rules_text}: {proof}{scope}."

    def to_dict(self) -> dict[str, Any]:
        solution, (header, rows) = self.solution, self.to_table()
        return {
            "status": solution.status,
            "positions": [dict(zip(header, row, strict=True)) for row in rows],
            "lower_bound": solution.lower_bound,
            "bound_holds_anywhere": solution.anywhere,
            "reason": None if self.feasible else self.summary,
            "highest_alpha": to_json_number(solution.obstacle.value) if solution.obstacle else None,
        }

    def to_table(self) -> DataTable:
        design = self.design
        new = self.proposal.design.sensors if self.proposal else design.sensors
        columns = {"lat": new.y, "lon": new.x} if design.geographic else {"x": new.x, "y": new.y}
        if design.floor_numbers != (0,):
            columns["floor"] = new.floor.astype(int)
        if _has_heights(design):
            columns["z"] = new.z
        rows = zip(
            *(column[len(design.sensors) :].tolist() for column in (new.id, *columns.values())), strict=True
        )
        return DataTable(("id", *columns), list(rows))


@convert_solver_errors()
def plan_placement(
    design: Design,
    *,
    time_limit: float = 30,
    seed: int = 0,
    on_status: StatusCallback | None = None,
    stop: Stop | None = None,
) -> PlacementResult:
    if design.links is not None:
        raise InputError("new sinks link by distance, but these links come from the file. Set a radius first")
    for rule in TRAFFIC_RULES:
        if getattr(design.requirement.rules, rule.name) is not None:
            cause = "placing sinks anywhere does not support this rule. Select among sites instead"
            raise InputError(cause, location=f"--{rule.name.replace('_', '-')}")
    network, requirement, sensors = build_network(design), design.requirement, design.sensors
    rows = np.flatnonzero(design.roles.active)
    if len(rows) and np.isnan(_compute_sink_ranges(design)[~sensors.is_site]).all():
        raise InputError("new sinks link by distance, but there is no radius. Set one first")
    points = _get_solver_points(design)
    needs_link_check = has_loss_terms(design) or (design.two_way_only and not np.isnan(sensors.radius).all())
    solution = solver.place_sinks(
        network,
        design.sinks,
        points[rows],
        _compute_sink_ranges(design)[rows],
        requirement.alpha,
        requirement.attack,
        time_limit,
        seed,
        requirement.protect_sinks,
        rules=requirement.rules,
        geographic=design.geographic and not design.spans_floors,
        hears=partial(_can_reach_sinks, design, rows) if needs_link_check else None,
        spots=_list_extra_candidates(design, points),
        progress=adapt_progress(
            on_status, lambda state: f"{state.cost} new sinks, at least {state.lower_bound} needed"
        ),
        stop=stop,
    )
    if solution.status in ("infeasible", "unknown"):
        return PlacementResult(design, solution)
    limits.check_count(len(sensors) + len(solution.positions), limits.MAX_SENSORS, "sensors")
    positions = np.reshape(solution.positions, (-1, points.shape[1]))
    ids = generate_unique_names("sink-", len(positions), sensors.row_by_id)
    placed = verify_proposal(
        replace(design, sensors=sensors.concatenate(_create_sinks(design, positions, ids)))
    )
    if placed.broken_rules:
        raise RuntimeError("the placed sinks failed verification of the rules")
    return PlacementResult(design, solution, proposal=placed)


def _get_solver_points(design: Design) -> Floats:
    """Return the rows' positions for the solver.

    In a building they are Cartesian metres, even if the design is geographic.
    """
    sensors = design.sensors
    axes = [sensors.x, sensors.y]
    if design.spans_floors:
        axes = list(Projection.from_design(design).to_plane(*axes))
    if design.spans_floors or _has_heights(design):
        axes.append(get_heights(design, np.arange(len(sensors))))
    points = np.column_stack(axes)
    points[sensors.unplaced] = np.nan
    return points


def _list_extra_candidates(design: Design, points: Floats) -> Floats | tuple[()]:
    """Return candidates that the solver does not generate: hilltops, or overlaps within one floor."""
    if not design.spans_floors:
        return (
            np.column_stack(unpack_terrain(design.terrain).find_hilltops(_HILLTOP_GRID_SIZE))
            if design.terrain
            else ()
        )
    reach, positions = _compute_sink_ranges(design), [np.empty((0, 3))]
    usable = design.roles.active & ~design.sensors.unplaced & (reach > 0)
    for floor in design.floor_numbers:
        rows = np.flatnonzero(usable & (design.sensors.floor == floor))
        if 0 < len(rows) <= _MAX_FLOOR_SENSORS:
            centres = find_maximal_sets(Plane(), points[rows, :2], reach[rows]).centres
            positions.append(np.column_stack([centres, np.full(len(centres), np.median(points[rows, 2]))]))
    return np.concatenate(positions)


def _compute_sink_ranges(design: Design) -> Floats:
    """Return each row's range to a new sink. In a star, that is the range of the sink's radio."""
    reach = compute_sensor_ranges(design)
    if design.star:
        reach = compute_sensor_ranges(set_sensors(design, np.arange(len(reach)), radius=np.nan))
    for row in np.flatnonzero(design.roles.repeater):
        sensor_value = 0 if design.sensors.is_site[row] else reach[row]
        reach[row] = max(
            sensor_value, compute_model_range(design, design.models[design.roles.model[row]]).usable
        )
    return reach


def _has_heights(design: Design) -> bool:
    return not design.geographic and not np.isnan(design.sensors.z).all()


def _create_sinks(design: Design, positions: Floats, ids: list[str]) -> Sensors:
    # A design in which every sensor has its own radius has none to give a new sink.
    shared = design.radius is not None or design.link_budget is not None
    x, y, floor = (
        positions[:, 0],
        positions[:, 1],
        np.full(len(positions), design.sensors.floor[0] if len(design.sensors) else 0),
    )
    z = positions[:, 2] if _has_heights(design) else np.nan
    if design.spans_floors:
        x, y = Projection.from_design(design).from_plane(x, y)
        floor, z = _find_nearest_floors(design, positions[:, 2])
    return Sensors.from_columns(
        id=ids,
        x=x,
        y=y,
        z=z,
        floor=floor,
        importance=0,
        sink=True,
        radius=np.nan if shared else np.nanmax(design.sensors.radius, initial=0),
    )


def _find_nearest_floors(design: Design, heights: Floats) -> tuple[Floats, Floats]:
    """Return the nearest floor of each height, and that floor's median z if the design has any."""
    floor, sensor_value = design.sensors.floor, get_heights(design, np.arange(len(design.sensors)))
    floors = np.array(design.floor_numbers, float)
    median_heights = floors * design.floor_height
    for index in np.flatnonzero(np.isin(floors, floor)):
        median_heights[index] = np.median(sensor_value[floor == floors[index]])
    nearest = np.abs(heights[:, None] - median_heights).argmin(axis=1)
    return floors[nearest], median_heights[nearest] if _has_heights(design) else np.full(len(heights), np.nan)


def _can_reach_sinks(
    design: Design, rows: NDArray[np.intp], senders: NDArray[np.intp], positions: Floats
) -> NDArray[np.bool_]:
    """Return whether each of `senders` reaches a sink at its position, by the design's link rule."""
    radii = _compute_sink_ranges(design)
    differs = find_differences(radii, compute_sensor_ranges(design))
    design = set_sensors(design, differs, radius=radii[differs])
    return can_reach(design, rows[senders], _create_sinks(design, positions, [""] * len(positions)))
