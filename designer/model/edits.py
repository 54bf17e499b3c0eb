"""Edit operations on a design. Each returns a new design."""

from collections.abc import Container, Iterable
from dataclasses import replace
from fractions import Fraction
from itertools import count, islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from designer.model import limits
from designer.model.design import (
    Design,
    LinkEdit,
    Links,
    ReportSettings,
    SavedPlan,
    Sensors,
    as_index,
    is_same_column,
)
from designer.model.errors import InputError
from designer.model.settings import Affects, list_affecting_fields
from solver.geometry.surface import get_surface

# A tenth of the length changes the path loss by about 1 dB.
_MAX_DRIFT = 0.1


def is_same_problem(first: Design, second: Design) -> bool:
    """Return whether a result for the design `first` is valid for `second`."""
    return first.is_equivalent(second, Affects.RESULT)


def set_served_share(design: Design, share: Fraction) -> Design:
    """Set the rule `serve` to `share`, and lower `serve_redundant` if it would exceed that."""
    redundant = design.requirement.rules.serve_redundant
    return set_requirement(design, serve=share, serve_redundant=redundant and min(redundant, share))


def with_proposal(design: Design, proposed: Design) -> Design:
    """Copy every member that affects results from `proposed`, keeping the name, pictures and saved plans."""
    return replace(
        design, **{name: getattr(proposed, name) for name in list_affecting_fields(Design, Affects.RESULT)}
    )


def add_sensors(design: Design, x: ArrayLike, y: ArrayLike, **columns: Any) -> Design:
    """Append sensors at `x`, `y` with the next unused numeric ids."""
    ids = generate_unique_names("", np.size(x), design.sensors.row_by_id, len(design.sensors) + 1)
    return append_sensors(design, Sensors.from_columns(id=ids, x=x, y=y, **columns))


def set_sensors(design: Design, rows: ArrayLike, **columns: Any) -> Design:
    """Set `columns` in `rows`.

    Changing a row's model resets its `sink`, and changing `sink` clears its planned model.
    """
    sensors, index = design.sensors, np.arange(len(design.sensors))[as_index(rows)]
    for name in columns.keys() & {"installed_model", "planned_model"}:
        sensors = sensors.with_values(index[getattr(sensors, name)[index].astype(bool)], sink=False)
    if "sink" in columns and len(sensors.equipped):
        sensors = sensors.with_values(index[sensors.sink[index] != columns["sink"]], planned_model=None)
    sensors = sensors.with_values(index, **columns)
    return replace(design, sensors=sensors, measured=filter_moved_measurements(design, sensors))


def filter_moved_measurements(design: Design, moved: Sensors) -> Links | None:
    """Return the measurements of `design` that still hold when its rows have the positions of `moved`.

    A measurement expires when an end changes floor, or its ends have moved by `_MAX_DRIFT` of its length.
    """
    old, measured = design.sensors, design.measured
    if not measured or all(
        is_same_column(getattr(old, name), getattr(moved, name)) for name in ("x", "y", "floor")
    ):
        return measured
    endpoints, surface = old.find_endpoints(measured), get_surface(design.geographic)
    before, after = (surface.to_cartesian(np.column_stack([rows.x, rows.y])) for rows in (old, moved))
    drift = measured.drift + (np.linalg.norm(after - before, axis=1) * ~old.unplaced)[endpoints].sum(axis=0)
    length = np.linalg.norm(before[endpoints[0]] - before[endpoints[1]], axis=1)
    is_valid = (drift <= _MAX_DRIFT * length) & (old.floor == moved.floor)[endpoints].all(axis=0)
    return replace(measured, drift=drift).take(is_valid | old.unplaced[endpoints].any(axis=0))


def move_sensors(design: Design, rows: ArrayLike, x: ArrayLike, y: ArrayLike) -> Design:
    return set_sensors(design, rows, x=x, y=y, unplaced=False)


def find_rows(design: Design, ids: Iterable[str]) -> list[int]:
    """Return the rows of `ids`, skipping unknown ids."""
    row_of = design.sensors.row_by_id
    return [row_of[name] for name in ids if name in row_of]


def find_enabled_rows(design: Design, ids: Iterable[str]) -> list[int]:
    return [row for row in find_rows(design, ids) if design.sensors.enabled[row]]


def delete_sensors(design: Design, rows: ArrayLike) -> Design:
    """Remove `rows` and all references to them, so that a later sensor with the same id inherits nothing."""
    keep_mask = np.ones(len(design.sensors), bool)
    keep_mask[np.asarray(rows, np.intp)] = False
    deleted_ids = set(design.sensors.id[~keep_mask])
    sensors = design.sensors.take(keep_mask)
    return replace(
        design,
        sensors=sensors,
        links=filter_links(design.links, sensors),
        measured=filter_links(design.measured, sensors),
        link_edits={
            endpoints: edit
            for endpoints, edit in design.link_edits.items()
            if deleted_ids.isdisjoint(endpoints)
        },
    )


def filter_links(links: Links | None, sensors: Sensors) -> Links | None:
    return None if links is None else links.take((sensors.find_endpoints(links) >= 0).all(axis=0))


def rename_sensor(design: Design, row: int, name: str) -> Design:
    old = design.sensors.id[row]
    if not name:
        raise InputError("a sensor needs an id")
    if design.sensors.row_by_id.get(name, row) != row:
        raise InputError(f"another sensor already has the id {name}")
    names = {old: name}
    return replace(
        set_sensors(design, [row], id=name),
        links=None if design.links is None else _rename_link_endpoints(design.links, names),
        measured=None if design.measured is None else _rename_link_endpoints(design.measured, names),
        link_edits=_rename_edit_keys(design, names),
        plans=tuple(_rename_in_plan(plan, old, name) for plan in design.plans),
    )


def extract_subdesign(design: Design, rows: ArrayLike) -> Design:
    """Return a design with only `rows` and the links among them."""
    others = np.setdiff1d(np.arange(len(design.sensors)), np.asarray(rows))
    return delete_sensors(
        replace(
            design,
            floors=(),
            report=ReportSettings(),
            base_map=None,
            walls=(),
            plans=(),
            keep_out=(),
            terrain=None,
            measured=None,
        ),
        others,
    )


def paste_subdesign(design: Design, subdesign: Design) -> Design:
    """Append `subdesign`, renaming the sensors whose ids are in use."""
    used_names = [name for name in subdesign.sensors.id if name in design.sensors.row_by_id]
    new_names = generate_unique_names(
        "", len(used_names), {*design.sensors.id, *subdesign.sensors.id}, len(design.sensors) + 1
    )
    names = dict(zip(used_names, new_names, strict=True))
    ids = np.array([names.get(name, name) for name in subdesign.sensors.id], object)
    links = design.links
    if links is not None and subdesign.links is not None:
        links = links.concatenate(_rename_link_endpoints(subdesign.links, names))
    return replace(
        append_sensors(design, replace(subdesign.sensors, id=ids)),
        links=links,
        link_edits={**design.link_edits, **_rename_edit_keys(subdesign, names)},
    )


def set_requirement(design: Design, **changes: Any) -> Design:
    """Apply `changes` to the requirement. Raising `serve` to 1 clears every `left_out` flag."""
    changed = replace(design, requirement=design.requirement.with_values(**changes))
    if design.requirement.rules.serve < 1 and changed.requirement.rules.serve == 1:
        return set_sensors(changed, np.flatnonzero(design.sensors.left_out), left_out=False)
    return changed


def get_link_key(design: Design, source: str, target: str) -> tuple[str, str]:
    """Return the key of a link in `design.link_edits`.

    Computed links switch between one-way and two-way as radii change, so an edit applies to both directions.
    Only explicit directed links are edited per direction.
    """
    if has_directed_links(design):
        return source, target
    low, high = sorted((source, target))
    return (high, low) if (high, low) in design.link_edits else (low, high)


def has_directed_links(design: Design) -> bool:
    return design.links is not None and design.directed


def get_link_edit(design: Design, source: str, target: str) -> LinkEdit:
    return design.link_edits.get(get_link_key(design, source, target), LinkEdit())


def edit_link(design: Design, source: str, target: str, /, **changes: Any) -> Design:
    """Apply `changes` to a link's edit, and remove the edit if it equals the default."""
    key = get_link_key(design, source, target)
    link_edits = {**design.link_edits, key: replace(get_link_edit(design, source, target), **changes)}
    if link_edits[key] == LinkEdit():
        del link_edits[key]
    return replace(design, link_edits=link_edits)


def append_sensors(design: Design, new_sensors: Sensors) -> Design:
    limits.check_count(len(design.sensors) + len(new_sensors), limits.MAX_SENSORS, "sensors")
    return replace(design, sensors=design.sensors.concatenate(new_sensors))


def generate_unique_names(
    prefix: str, name_count: int, used_names: Container[str], first: int = 1
) -> list[str]:
    """Return `name_count` numbered names that are not in `used_names`."""
    names = (f"{prefix}{number}" for number in count(first))
    return list(islice((name for name in names if name not in used_names), name_count))


def _rename_link_endpoints(links: Links, names: dict[str, str]) -> Links:
    source, target = (
        np.array([names.get(name, name) for name in end], object) for end in (links.source, links.target)
    )
    return replace(links, source=source, target=target)


def _rename_edit_keys(design: Design, names: dict[str, str]) -> dict[tuple[str, str], LinkEdit]:
    return {
        (names.get(source, source), names.get(target, target)): edit
        for (source, target), edit in design.link_edits.items()
    }


def _rename_in_plan(plan: SavedPlan, old: str, new: str) -> SavedPlan:
    """Rename the sensor `old` in the snapshot of `plan`, unless that lacks `old` or already has `new`."""
    row_by_id = plan.design.sensors.row_by_id
    if old not in row_by_id or new in row_by_id:
        return plan
    phases = (
        phase._replace(devices=tuple(new if name == old else name for name in phase.devices))
        for phase in plan.phases
    )
    return SavedPlan(plan.name, rename_sensor(plan.design, row_by_id[old], new), tuple(phases))
