"""Merging an import into the open design, as an update or as added sensors.

The user's edits are preserved.
"""

from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from designer.geo.projection import compute_distance
from designer.io.columns.table import is_missing
from designer.io.source import ImportResult
from designer.io.syntax.json_text import format_cell
from designer.model import limits
from designer.model.design import Design, Links, Sensors, find_differences
from designer.model.edits import filter_moved_measurements, paste_subdesign
from designer.model.errors import InputError
from designer.model.quantities import format_count, format_number

_POSITION_COLUMNS = ("x", "y", "unplaced")
_VALUES = tuple(
    field.name for field in fields(Sensors) if field.name not in ("id", "extra", *_POSITION_COLUMNS)
)
# A review lists this many changed sensors, which is more than anyone reads.
_MAX_LISTED_CHANGES = 200


class UpdateReview(NamedTuple):
    """A line for each sensor that an update would change, and whether the user must confirm the matching."""

    changes: tuple[str, ...] = ()
    matched_by_number: bool = False


def update_from_import(design: Design, imported: ImportResult) -> tuple[Design, str]:
    """Return the updated design, and a summary of the changes.

    Sensors are matched by id. They take the columns that the file has, and keep the others. New sensors are
    added, and those missing from the file stay.
    """
    old, new = design.sensors, imported.design.sensors
    geographic = _is_geographic_together(design, imported.design)
    rows = np.array([old.row_by_id.get(name, -1) for name in new.id], np.intp)
    matched, rows = new.take(rows >= 0), rows[rows >= 0]
    added = new.take([name not in old.row_by_id for name in new.id])
    limits.check_count(len(old) + len(added), limits.MAX_SENSORS, "sensors")

    updated = _update_sensors(old, rows, matched, _list_imported_columns(imported))
    merged = replace(
        design,
        sensors=updated.concatenate(_place_beside(added, updated)),
        geographic=geographic,
        measured=filter_moved_measurements(design, updated),
        rounded=design.rounded or imported.design.rounded,
        **_get_thresholds(imported.design),
    )
    merged, links_note = _with_links(merged, imported.design)
    parts = [
        f"{format_count(int(_find_changed_rows(old, updated).sum()), 'sensor')} updated",
        f"{len(added):,} added",
    ]
    if absent := len(old) - len(matched):
        parts.append(f"{absent:,} not in the file and kept")
    matching = " The file has no ids, so its rows were matched by number." if _has_no_ids(imported) else ""
    return merged, f"{', '.join(parts)}.{links_note}{matching}"


def review_update(design: Design, imported: ImportResult, updated: Design) -> UpdateReview:
    """Describe what `update_from_import` changed in the existing sensors.

    Row numbers do not identify sensors. The match needs confirmation if the file has no ids, or if its ids
    only count the rows and most matched sensors would move.
    """
    old = design.sensors
    new = updated.sensors.take(np.arange(len(old)))
    rows = np.flatnonzero(_find_changed_rows(old, new))
    lines = [
        _describe_change(old, new, row, updated.geographic) for row in rows[:_MAX_LISTED_CHANGES].tolist()
    ]
    if len(rows) > _MAX_LISTED_CHANGES:
        lines.append(f"And {format_count(len(rows) - _MAX_LISTED_CHANGES, 'more sensor')}.")
    ids = imported.design.sensors.id.tolist()
    counts_rows = any(ids == [str(first + row) for row in range(len(ids))] for first in (0, 1))
    moved = np.count_nonzero((old.x != new.x) | (old.y != new.y))
    majority_moves = int(moved) > sum(name in old.row_by_id for name in ids) / 2
    return UpdateReview(
        tuple(lines), len(rows) > 0 and (_has_no_ids(imported) or (counts_rows and majority_moves))
    )


def _describe_change(old: Sensors, new: Sensors, row: int, geographic: bool) -> str:
    parts = []
    if old.unplaced[row] and not new.unplaced[row]:
        parts.append("gets a position")
    elif metres := float(compute_distance(geographic, old.x[row], old.y[row], new.x[row], new.y[row])):
        parts.append(f"moves {format_number(metres, 1)} m")
    for name in _VALUES:
        before, after = (getattr(sensors, name)[row : row + 1] for sensors in (old, new))
        if find_differences(before, after).any():
            parts.append(
                f"{name.replace('_', ' ')} {_format_value(before.item())} → {_format_value(after.item())}"
            )
    if old.extra[row] != new.extra[row]:
        parts.append("other attributes change")
    return f"Sensor {old.id[row]}: {', '.join(parts)}"


def _format_value(value: Any) -> str:
    return "none" if is_missing(value) else format_cell(value)


def _has_no_ids(imported: ImportResult) -> bool:
    return imported.table is not None and "id" not in imported.table.columns


def with_pasted(design: Design, imported: ImportResult) -> tuple[Design, str]:
    """Append the sensors, and say what that does. An empty design takes on their kind of coordinates."""
    pasted = imported.design
    if not (len(design.sensors) or design.walls or design.pictures):
        design = replace(design, geographic=pasted.geographic, links=None, directed=pasted.directed)
    if design.geographic != pasted.geographic:
        kinds = ("positions in metres", "latitude and longitude")
        raise InputError(
            f"The rows have {kinds[pasted.geographic]}, and the design has {kinds[design.geographic]}."
        )
    if pasted.links is not None and design.links is None:
        if len(design.sensors):
            raise InputError(
                "This design's links come from its positions, so it cannot take a table of links."
            )
        design = replace(design, links=pasted.links.take([]))
    renamed = sum(name in design.sensors.row_by_id for name in pasted.sensors.id)
    note = f", {renamed:,} of them under a new id since theirs is taken" if renamed else ""
    joined = replace(
        paste_subdesign(design, pasted), rounded=design.rounded or pasted.rounded, **_get_thresholds(pasted)
    )
    return joined, f"Adds {format_count(len(pasted.sensors), 'sensor')}{note}."


def _get_thresholds(design: Design) -> dict[str, Any]:
    return {
        name: threshold
        for name in ("min_rssi", "min_delivery")
        if (threshold := getattr(design, name)) is not None
    }


def _is_geographic_together(design: Design, other: Design) -> bool:
    if other.sensors.unplaced.all() or design.geographic == other.geographic:
        return design.geographic
    if design.sensors.unplaced.all() and set(design.sensors.id) <= set(other.sensors.id):
        return other.geographic
    kinds = {True: "latitudes and longitudes", False: "metres on a plane"}
    raise InputError(f"the file has {kinds[other.geographic]}, but the design has {kinds[design.geographic]}")


def _list_imported_columns(imported: ImportResult) -> list[str]:
    if imported.table is None:
        return list(_VALUES)
    # A height can also come inside the cell of a position.
    heights = not np.isnan(imported.design.sensors.z).all()
    return [name for name in _VALUES if (heights if name == "z" else name in imported.table.columns)]


def _update_sensors(
    old: Sensors, rows: NDArray[np.intp], matched: Sensors, imported_columns: list[str]
) -> Sensors:
    values: dict[str, Any] = {name: getattr(matched, name) for name in imported_columns}
    pairs = zip(old.extra[rows], matched.extra, strict=True)
    values["extra"] = [{**(before or {}), **after} if after else before for before, after in pairs]
    placed = ~matched.unplaced
    position = {name: getattr(matched, name)[placed] for name in _POSITION_COLUMNS}
    return old.with_values(rows, **values).with_values(rows[placed], **position)


def _place_beside(added: Sensors, present: Sensors) -> Sensors:
    """Move `added` sensors next to `present` if none has a position, since they were laid out separately."""
    if not (len(added) and len(present) and added.unplaced.all()):
        return added
    x = np.linspace(present.x.min(), present.x.max(), len(added))
    return replace(added, x=x, y=np.full(len(added), present.y.min()))


def _find_changed_rows(old: Sensors, new: Sensors) -> NDArray[np.bool_]:
    columns = (
        find_differences(getattr(old, field.name), getattr(new, field.name)) for field in fields(Sensors)
    )
    return np.asarray(np.any([*columns], axis=0))


def _with_links(design: Design, other: Design) -> tuple[Design, str]:
    """Replace the links among the sensors of `other` by its links, unless links are computed."""
    if not other.links:
        return design, ""
    if design.links is None and (design.radius is not None or design.link_budget is not None):
        return design, " The links still come from the positions, not from the file."
    old = design.links or Links.from_columns(source=[], target=[])
    listed = other.sensors.row_by_id
    retained_links = old.take(
        [
            not (source in listed and target in listed)
            for source, target in zip(old.source, old.target, strict=True)
        ]
    )
    if len(retained_links) and design.directed != other.directed:
        raise InputError("the links go one way in one of the file and the design, and both ways in the other")
    limits.check_count(len(retained_links) + len(other.links), limits.MAX_LINKS, "links")
    merged = replace(design, links=retained_links.concatenate(other.links), directed=other.directed)
    return merged, f" {format_count(len(other.links), 'link')} taken from the file."
