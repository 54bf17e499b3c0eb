"""The marker of each kind of sensor, site and device."""

from designer.report.messages import get_sink_noun
from designer.ui.drawing.layer import LegendEntry
from designer.ui.state.scene import Mask, Scene
from designer.ui.widgets.theme import Theme

# More sites than this get smaller marks, or they would hide the sensors.
_MAX_LARGE_SITE_MARKERS = 200


def get_marker_styles(
    scene: Scene, theme: Theme, radius: float, sink_radius: float
) -> list[tuple[Mask, LegendEntry, float]]:
    """Return the mask, legend entry and radius of each kind of marker, in drawing order."""
    sensors, roles = scene.design.sensors, scene.design.roles
    required, forbidden = sensors.required, sensors.forbidden
    has_no_device = sensors.enabled & ~sensors.sink & ~roles.repeater
    left_out = has_no_device & ~sensors.is_site & sensors.left_out
    plain = has_no_device & ~sensors.is_site & ~left_out
    end_device = plain & ~sensors.forwards
    barred = plain & ~end_device & forbidden
    unplaced = plain & ~end_device & ~barred & sensors.unplaced
    plain &= ~(end_device | barred | unplaced)
    relay = plain & (sensors.importance == 0)
    sink = get_sink_noun(scene.design).capitalize()
    # Before there is a plan the sites must stand out from the sensors, and afterwards yield to the devices.
    planned, use_large_markers = bool(sensors.sink.any()), sensors.is_site.sum() <= _MAX_LARGE_SITE_MARKERS
    if planned:
        site_colour, min_radius = theme.muted, 3 if use_large_markers else 1.8
    else:
        site_colour, min_radius = theme.accent, 5 if use_large_markers else 2.5
    site_radius = max(radius * 1.15, min_radius)
    return [
        (plain & ~relay, LegendEntry("Sensor", "dot", theme.sensor), radius),
        (relay, LegendEntry("Relay", "dot", theme.link), radius * 0.9),
        (end_device, LegendEntry("End device", "triangle", theme.sensor), radius * 1.3),
        (unplaced, LegendEntry("Unplaced", "square", theme.sensor), radius * 0.85),
        (~sensors.enabled, LegendEntry("Disabled", "ring", theme.link), radius * 0.8),
        (barred, LegendEntry("Sink forbidden", "barred", theme.sensor), radius * 1.1),
        (left_out, LegendEntry("Left out", "struck", theme.bad), max(radius * 1.1, 2.5)),
        (has_no_device & sensors.is_site, LegendEntry("Site", "house", site_colour), site_radius),
        (roles.repeater, LegendEntry("Repeater", "hexagon", theme.repeater), max(sink_radius * 0.8, 3.5)),
        (sensors.enabled & sensors.sink, LegendEntry(sink, "diamond", theme.sink), sink_radius),
        (roles.installed, LegendEntry("Already installed", "socket", theme.text), sink_radius * 0.55),
        (sensors.enabled & required, LegendEntry("Sink required", "frame", theme.sink), sink_radius - 1),
    ]
