"""The sections that a report can have after its first page, and which of them it has."""

from designer.model.design import Design

SECTIONS = {
    "comparison": "Kept plans side by side",
    "devices": "Devices or sinks, with their positions",
    "sensors": "Sensors that break a rule, are left out or are least certain",
    "requirement": "Requirement and proof",
    "traffic": "Traffic and batteries",
    "jammer": "A jammer's worst place",
    "weak_spots": "Weak spots",
    "hops": "Hops to the sink",
    "assumptions": "Assumptions",
    "areas": "Each sink's area, with every sensor",
}
# Unless the user asks, the areas are listed only up to these sizes, at which they take a few pages.
_MAX_AREA_SENSORS, _MAX_AREA_SINKS = 300, 12


def list_available_sections(design: Design) -> dict[str, str]:
    """Return the titles of the sections that apply to `design`, by name."""
    applies = {
        "jammer": design.requirement.rules.jammer is not None,
        "traffic": design.has_traffic,
        "comparison": bool(design.plans),
    }
    return {name: title for name, title in SECTIONS.items() if applies.get(name, True)}


def list_enabled_sections(design: Design) -> list[str]:
    """Return the sections that the user chose, with defaults that depend on `design`."""
    settings = design.report
    defaults = {
        "weak_spots": design.requirement.alpha > 0,
        "hops": design.requirement.rules.max_hops != 1,
        "areas": design.sensor_count <= _MAX_AREA_SENSORS and len(design.sinks) <= _MAX_AREA_SINKS,
    }
    return [
        name
        for name in list_available_sections(design)
        if name in settings.shown or (defaults.get(name, True) and name not in settings.hidden)
    ]
