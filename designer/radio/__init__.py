"""The links of a design: by radius or link budget, with losses, measurements and edits."""

from designer.radio.connecting import compute_connecting_radius, suggest_radius
from designer.radio.link_set import (
    LinkSet,
    compute_links,
    compute_sensor_links,
    count_components,
    has_same_radio,
    update_links,
)
from designer.radio.propagation.budget import MATERIALS, PRESETS, compute_range
from designer.radio.reach import (
    LinkLimitError,
    MissingRadiusError,
    can_reach,
    compute_sensor_ranges,
    evaluate_pairs,
)

__all__ = [
    "MATERIALS",
    "PRESETS",
    "LinkLimitError",
    "LinkSet",
    "MissingRadiusError",
    "can_reach",
    "compute_connecting_radius",
    "compute_links",
    "compute_range",
    "compute_sensor_links",
    "compute_sensor_ranges",
    "count_components",
    "evaluate_pairs",
    "has_same_radio",
    "suggest_radius",
    "update_links",
]
