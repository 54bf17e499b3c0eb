"""Saved plans in a project file. Each is stored as its differences from the project's design."""

from dataclasses import fields, replace
from typing import Any

from designer.io.project.records import StoredPlan, decode_checked, encode_value
from designer.model.checks import check_design
from designer.model.design import Design, SavedPlan, Sensors, is_same_column
from designer.model.edits import with_proposal
from designer.model.equipment import with_plan
from designer.model.errors import InputError
from designer.model.parts import Phase
from designer.model.quantities import parse_alpha
from designer.model.settings import Affects, list_affecting_fields


def encode_plan(plan: SavedPlan, design: Design) -> dict[str, Any]:
    saved, columns = plan.design, {}
    names = [
        name
        for name in list_affecting_fields(Design, Affects.RESULT)
        if getattr(saved, name) != getattr(design, name)
    ]
    if "sensors" in names and is_same_column(saved.sensors.id, design.sensors.id):
        names.remove("sensors")
        columns = {
            column.name: getattr(saved.sensors, column.name).tolist()
            for column in fields(Sensors)
            if not is_same_column(getattr(saved.sensors, column.name), getattr(design.sensors, column.name))
        }
    return {
        "name": plan.name,
        "members": {name: encode_value(getattr(saved, name)) for name in names},
        "columns": columns,
        "phases": [[list(ids), str(cost), str(share)] for ids, cost, share in plan.phases],
    }


def decode_plan(record: Any, design: Design) -> SavedPlan:
    stored: StoredPlan = decode_checked(StoredPlan, record, "plans")
    saved = with_proposal(Design(), design)
    if stored.sinks is not None:
        return SavedPlan(stored.name, _migrate_plan(stored, saved))
    if unknown := stored.members.keys() - set(list_affecting_fields(Design, Affects.RESULT)):
        raise InputError(
            f"the file is damaged: the member {min(unknown)[:40]!r} is not known", location="plans"
        )
    members = decode_checked(Design, stored.members, "plans")
    table = decode_checked(Sensors, {**stored.columns, "id": design.sensors.id.tolist()}, "plans")
    sensors = replace(design.sensors, **{name: getattr(table, name) for name in stored.columns})
    changes: dict[str, Any] = {"sensors": sensors} if stored.columns else {}
    saved = replace(saved, **{name: getattr(members, name) for name in stored.members} | changes)
    check_design(saved)
    phases = (Phase(ids, parse_alpha(cost), parse_alpha(share)) for ids, cost, share in stored.phases)
    return SavedPlan(stored.name, saved, tuple(phases))


def _migrate_plan(stored: StoredPlan, design: Design) -> Design:
    """Apply a plan of formats 1 to 3, which had no layout, radio or prices of its own, to `design`."""
    models = {
        device["id"]: device["model"]
        for device in stored.devices
        if device.get("id") in design.sensors.row_by_id
        and design.find_model_index(device.get("model", "")) is not None
    }
    return replace(
        with_plan(design, stored.sinks or (), models, stored.left_out), requirement=stored.requirement
    )
