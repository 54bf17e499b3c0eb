"""Hit testing of sensors and links."""

import numpy as np
from PySide6.QtCore import QPointF

from designer.ui.drawing.view import View
from designer.ui.state.scene import Mask, Scene

# Hit-test tolerances. Larger values would leave no empty space to click.
_SENSOR_PIXELS = 10
_LINK_PIXELS = 6


def find_sensor_at(scene: Scene, view: View, pixel: QPointF, hidden: Mask) -> int | None:
    """Return the row nearest to `pixel` that is not `hidden`. Ties go to the last, which is drawn on top."""
    if not len(scene.points):
        return None
    x, y = view.to_plane(pixel)
    squared_distances = (scene.points[:, 0] - x) ** 2 + (scene.points[:, 1] - y) ** 2
    squared_distances[hidden | ~view.is_on_floor(scene.design.sensors.floor)] = np.inf
    row = len(squared_distances) - 1 - int(squared_distances[::-1].argmin())
    return row if squared_distances[row] <= (_SENSOR_PIXELS / view.scale) ** 2 else None


def find_link_at(scene: Scene, view: View, pixel: QPointF) -> tuple[str, str] | None:
    """Return the endpoint ids of the link nearest to `pixel`, including blocked links.

    For directed links, each half of the line selects the direction that starts there.
    """
    source, target = scene.edited_links["blocked"].T
    if scene.link_set is not None:
        source, target = np.append(scene.link_set.source, source), np.append(scene.link_set.target, target)
    x, y = (view.to_screen(scene.points) - (pixel.x(), pixel.y())).T
    # A link cannot be near if both its ends lie beyond the same side of a box around the pointer.
    outcodes = np.packbits([side > _LINK_PIXELS for side in (x, -x, y, -y)], axis=0)[0]
    near = (outcodes[source] & outcodes[target]) == 0
    shown = view.is_on_floor(scene.design.sensors.floor)
    near &= shown[source] & shown[target]
    source, target = source[near], target[near]
    if not len(source):
        return None
    dx, dy = x[target] - x[source], y[target] - y[source]
    fraction = np.clip(-(x[source] * dx + y[source] * dy) / np.maximum(dx**2 + dy**2, 1e-12), 0, 1)
    distance = np.hypot(x[source] + fraction * dx, y[source] + fraction * dy)
    # Of a link's two directions, this prefers the one that starts nearer the pointer.
    best = (distance + 1e-3 * fraction).argmin()
    ids = scene.design.sensors.id
    return (ids[source[best]], ids[target[best]]) if distance[best] <= _LINK_PIXELS else None
