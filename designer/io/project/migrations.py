"""Upgrades of stored projects to the current format.

An optional member whose default keeps the earlier meaning needs no migration.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from designer.io.project.records import decode_checked
from designer.model.design import Background, Design
from designer.model.floors import with_floor_picture
lazy from designer.radio.fitting import refit_link_budget

_MORE_LOSS = (
    "Terrain now takes the whole diffraction loss, which is greater over flat ground, "
    "so this project may have fewer links than when it was saved."
)
_REFITTED = "Its calibration was fitted again to the stored measurements."
MIGRATION_WARNINGS = _MORE_LOSS, _REFITTED
"""The warnings for an older project whose answers may differ now."""


def migrate_members(members: dict[str, Any], version: int) -> Design:
    """Decode the `members` of a project of format `version`, including those that the format has lost."""
    background = members.pop("background", None) if version < 4 else None
    design: Design = decode_checked(Design, members, "")
    if background is None:
        return design
    return with_floor_picture(design, 0, decode_checked(Background, background, "background"))


def migrate_calibration(design: Design, version: int, warn: Callable[[str], None]) -> Design:
    """Update the link budget of a validated `design` that was stored in format `version`."""
    budget = design.link_budget
    if budget is None or design.links is not None:
        return design
    # Before format 3, terrain took only the Bullington loss, and a calibration made up for the rest.
    if version < 3 and design.terrain is not None:
        warn(_MORE_LOSS)
        if fitted := refit_link_budget(design):
            warn(_REFITTED)
            return replace(design, link_budget=fitted)
    # Those calibrations did not store their deviation, and format 3 saved them again without it.
    is_calibrated = budget.longest_link is not None
    if version < 4 and is_calibrated and budget.fading_db is None and (fitted := refit_link_budget(design)):
        return replace(design, link_budget=replace(budget, fading_db=fitted.fading_db))
    return design
