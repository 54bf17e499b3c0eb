"""Edit operations on sites, the catalogue and planned devices. Each returns a new design."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from designer.model import edits
from designer.model.catalogue import DeviceModel, check_catalogue
from designer.model.design import Design, Mask, Objects, Sensors
from designer.model.errors import InputError
from designer.model.quantities import format_count

_PREFIX = "site-"


def with_sites(design: Design, layout: Design) -> tuple[Design, list[str]]:
    """Add the rows of `layout` as sites, and return the design with warnings about renamed ids.

    If `layout` marks some rows as sites, only those are added.
    """
    sites = layout.sensors.take(layout.sensors.is_site) if layout.sensors.is_site.any() else layout.sensors
    if not len(design.sensors):
        design = replace(design, geographic=layout.geographic)
    if sites.unplaced.all():
        raise InputError("the sites have no positions")
    if layout.geographic != design.geographic:
        kinds = {True: "latitudes and longitudes", False: "metres on a plane"}
        raise InputError(
            f"the sites have {kinds[layout.geographic]}, but the layout has {kinds[design.geographic]}"
        )
    design = edits.delete_sensors(design, _find_previously_loaded(design.sensors, sites))
    ids, warnings = _make_unique_ids(sites.id, design.sensors), []
    if renamed := np.flatnonzero(ids != sites.id).tolist():
        first = renamed[0]
        warnings.append(
            f"{format_count(len(renamed), 'site')} had an id that was taken, and got a prefix: "
            f"{sites.id[first]} is now {ids[first]}."
        )
    sites = replace(sites, id=ids, is_site=np.ones(len(sites), bool))
    return replace(edits.append_sensors(design, sites), rounded=design.rounded or layout.rounded), warnings


def _find_previously_loaded(existing: Sensors, sites: Sensors) -> list[int]:
    """Return the rows in `existing` that duplicate `sites`: same position, and same id with or without
    prefix.
    """
    rows = []
    for name, x, y in zip(sites.id, sites.x, sites.y, strict=True):
        for row in (existing.row_by_id.get(name), existing.row_by_id.get(_PREFIX + name)):
            if row is not None and existing.is_site[row] and (existing.x[row], existing.y[row]) == (x, y):
                rows.append(row)
    return rows


def _make_unique_ids(ids: Objects, existing: Sensors) -> Objects:
    used_ids, unique_ids = {*existing.id, *ids}, ids.copy()
    for row, name in enumerate(ids):
        if name in existing.row_by_id:
            while name in used_ids:
                name = _PREFIX + name
            used_ids.add(name)
            unique_ids[row] = name
    return unique_ids


def without_sites(design: Design, mask: Mask | bool = True) -> Design:
    return edits.delete_sensors(design, np.flatnonzero(design.sensors.is_site & mask))


def with_catalogue(design: Design, models: Sequence[DeviceModel]) -> Design:
    """Replace the catalogue, and clear the planned devices whose model is not in `models`."""
    check_catalogue(models)
    changed = replace(design, catalogue=tuple(models))
    planned = [row for row in design.sensors.equipped if design.sensors.planned_model[row]]
    orphaned_rows = [
        row for row in planned if changed.find_model_index(design.sensors.planned_model[row]) is None
    ]
    return edits.set_sensors(changed, orphaned_rows, planned_model=None) if orphaned_rows else changed


def with_excluded_models(design: Design, names: Iterable[str]) -> Design:
    """Return `design` with exactly the models in `names` excluded from plans."""
    indices = {name: design.find_model_index(name) for name in names}
    for name, index in indices.items():
        if index is None:
            known = ", ".join(model.name for model in design.catalogue) or "no models"
            raise InputError(
                f'"{name}" is not in the catalogue, which has {known}', location="--exclude-model"
            )
    models = (
        replace(item, excluded=index in indices.values()) for index, item in enumerate(design.catalogue)
    )
    return replace(design, catalogue=tuple(models))


def with_model(design: Design, index: int, model: DeviceModel) -> Design:
    """Replace the catalogue entry at `index`, and update the references to its name."""
    old, models = design.catalogue[index].name, list(design.catalogue)
    models[index] = model
    check_catalogue(models)

    def rename_model(name: str | None) -> str | None:
        return model.name if name and name.casefold() == old.casefold() else name

    rows = design.sensors.equipped
    columns = {
        column: [rename_model(name) for name in getattr(design.sensors, column)[rows]]
        for column in ("installed_model", "planned_model")
    }
    return replace(design, catalogue=tuple(models), sensors=design.sensors.with_values(rows, **columns))


def with_plan(
    design: Design, sinks: Iterable[str], models: Mapping[str, str], left_out: Iterable[str]
) -> Design:
    """Replace the plan on the enabled rows with `sinks`, `models` by id, and `left_out`."""
    sensors = design.sensors
    sink, left_out_mask = sensors.sink & ~sensors.enabled, sensors.left_out & ~sensors.enabled
    sink[edits.find_rows(design, sinks)] = True
    left_out_mask[edits.find_rows(design, left_out)] = True
    planned = sensors.planned_model.copy()
    planned[sensors.enabled] = None
    for name, model in models.items():
        planned[sensors.row_by_id[name]] = model
    all_rows = np.arange(len(sensors))
    return replace(
        design,
        sensors=sensors.with_values(all_rows, sink=sink, planned_model=planned, left_out=left_out_mask),
    )


def check_installed(design: Design) -> None:
    """Raise InputError for an installed model that is not in the catalogue, since its range is unknown.

    Without a catalogue, a row that is marked as a sink has the design's radio, as any other sink.
    """
    sensors = design.sensors
    for row in sensors.equipped:
        name = sensors.installed_model[row]
        is_plain_sink = sensors.sink[row] and not design.catalogue
        if name and sensors.enabled[row] and not is_plain_sink and design.find_model_index(name) is None:
            model_names = ", ".join(model.name for model in design.catalogue)
            cause = (
                f"is not in the catalogue, which has {model_names}"
                if model_names
                else "needs a catalogue that lists it"
            )
            raise InputError(f'installed_model "{name}" {cause}', location=design.format_row_label(row))


def find_unknown_planned_models(design: Design) -> list[str]:
    sensors = design.sensors
    names = dict.fromkeys(
        np.concatenate([sensors.planned_model[sensors.equipped], sensors.installed_model[sensors.equipped]])
    )
    return [name for name in names if name and design.find_model_index(name) is None]
