"""Edits shared by tools, menus and panels. Each is one undo step."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from designer.model import edits
from designer.model.attributes import Attribute, with_value
from designer.ui.state.document import Document
from designer.ui.state.scene import Point


def add_sensor(document: Document, at: Point, **columns: Any) -> None:
    design = document.committed
    document.edit(
        "Add site" if columns.get("is_site") else "Add sensor",
        edits.add_sensors(design, *document.to_design(at), floor=document.floor, **columns),
    )
    document.select([len(design.sensors)])


def toggle_sinks(document: Document, rows: ArrayLike) -> None:
    """Toggle the sinks at `rows`. With a catalogue, a new sink gets the first gateway model."""
    design = document.committed
    gateway = next((model for model in design.catalogue if model.role == "gateway"), None)
    if design.sensors.sink[np.asarray(rows)].all():
        document.edit("Remove sink", edits.set_sensors(design, rows, sink=False))
    elif gateway is not None:
        set_device(document, np.asarray(rows)[~design.sensors.sink[np.asarray(rows)]], gateway.name)
    else:
        document.edit("Make sink", edits.set_sensors(design, rows, sink=True))


def set_device(document: Document, rows: ArrayLike, model: str | None) -> None:
    """Set the planned `model` of `rows`, or remove their planned devices if it is None."""
    design = edits.set_sensors(document.committed, rows, sink=False, planned_model=model)
    document.edit("Remove device" if model is None else "Put device", design)


def toggle_enabled(document: Document, rows: ArrayLike) -> None:
    enabled = not document.committed.sensors.enabled[np.asarray(rows)].any()
    document.edit(
        "Enable" if enabled else "Disable", edits.set_sensors(document.committed, rows, enabled=enabled)
    )


def get_link_toggle(document: Document, source: str, target: str) -> tuple[str, str]:
    """Return the undo label and the next link state that `toggle_link` would use."""
    state = edits.get_link_edit(document.committed, source, target).state
    if state != "auto":
        return "Unblock link" if state == "blocked" else "Remove added link", "auto"
    linked = document.scene.find_link(source, target) is not None
    return ("Block link", "blocked") if linked else ("Add link", "added")


def toggle_link(document: Document, source: str, target: str) -> None:
    label, state = get_link_toggle(document, source, target)
    document.edit(label, edits.edit_link(document.committed, source, target, state=state))


def set_attribute(document: Document, rows: ArrayLike, attribute: Attribute, value: str | bool) -> None:
    document.edit(f"Set {attribute.title.lower()}", with_value(document.committed, rows, attribute, value))
