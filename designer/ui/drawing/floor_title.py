"""A floor's title, on its tab and over its map."""

import numpy as np

from designer.model.design import Design
from designer.model.floors import format_floor_name
from designer.model.quantities import format_count
from designer.report.messages import get_sink_noun


def format_floor_title(design: Design, floor: int) -> str:
    """Return a title such as "Floor 1 · 2 sinks", since a map of one floor omits the sinks on others."""
    sensors = design.sensors
    sinks = int(np.count_nonzero(sensors.sink & sensors.enabled & (sensors.floor == floor)))
    if not sinks:
        return format_floor_name(floor)
    return f"{format_floor_name(floor)} · {format_count(sinks, get_sink_noun(design))}"
