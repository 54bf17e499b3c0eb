"""Decide whether computing the links would block the GUI thread, and so needs a worker."""

import numpy as np

from designer.model.design import NO_DEVICE, Design
from designer.radio import compute_sensor_ranges, has_same_radio
from designer.ui.state.scene import Scene

# Up to these sizes, links are computed on the GUI thread, so that they never lag behind an edit.
_MAX_SYNC_LINKS = 120_000
_MAX_SYNC_SENSORS = 20_000
_MAX_SYNC_DISTANCES = 1_000_000
# With terrain the sizes are smaller, since each pair needs its ground profile.
_MAX_SYNC_TERRAIN_SENSORS, _MAX_SYNC_PATHS = 12, 10_000


def is_slow_to_link(previous: Scene, scene: Scene) -> bool:
    design = scene.design
    sensors = len(design.sensors)
    if design.terrain and design.links is None and sensors > _MAX_SYNC_TERRAIN_SENSORS:
        is_small_move = (
            len(previous.points) == sensors
            and (previous.points != scene.points).sum() * sensors < 2 * _MAX_SYNC_PATHS
        )
        if not (is_small_move and previous.link_set is not None and has_same_radio(previous.design, design)):
            return True
    if sensors * sensors < 2 * _MAX_SYNC_LINKS:
        return False
    if previous.link_set is None or sensors > min(_MAX_SYNC_SENSORS, 2 * len(previous.design.sensors)):
        return True
    if design.star_by_position and previous.design.star_by_position:
        return sensors * int(np.count_nonzero(design.roles.model != NO_DEVICE)) > _MAX_SYNC_DISTANCES
    if design.links is not None:
        return len(design.links) > _MAX_SYNC_LINKS
    if previous.design.links is not None or previous.design.star:
        return True
    # Links grow with the area in range. A sparse layout may gain them faster, so each sensor counts as one.
    links = max(len(previous.link_set), sensors)
    return not links * _compute_range_area(design) <= _MAX_SYNC_LINKS * _compute_range_area(previous.design)


def _compute_range_area(design: Design) -> float:
    with np.errstate(over="ignore"):
        return float(np.mean(compute_sensor_ranges(design) ** 2))
