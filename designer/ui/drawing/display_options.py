"""The user's choice of colouring and of visible links."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from designer.model.quantities import format_count
from designer.planning.areas import ServiceAreas
from designer.ui.drawing.colours import IndexedColours
from designer.ui.drawing.layer import LegendEntry
from designer.ui.drawing.signal_scale import HEAT_COLOURS, MARGIN_SCALE, get_traffic_scale
from designer.ui.state.scene import Mask, Scene
from designer.ui.widgets.theme import Theme

COLOUR_MODES = {"sink": "By sink", "hops": "By hops", "margin": "By margin", "none": "Plain"}
TRAFFIC_COLOUR_MODES = {
    "spreading_factor": "By spreading factor",
    "delivery": "By delivery",
    "battery_life": "By battery life",
}
LINK_MODES = {"auto": "Automatic", "all": "All links", "routes": "Routes only", "none": "No links"}
# Above both this many neighbours for each sensor and this many links, the links run together and hide the
# routes.
_DENSE_NEIGHBOURS, _DENSE_LINKS = 10, 400
# With more unused sites than this, they would hide the plan on the canvas.
_MAX_UNUSED_SITES = 200
_SF12_COLOUR = "#8a2b8f"


@dataclass(frozen=True)
class DisplayOptions:
    """`colours` is a key of `COLOUR_MODES` or `TRAFFIC_COLOUR_MODES`, and `links` of `LINK_MODES`."""

    colours: str = "sink"
    links: str = "auto"
    unused_sites: Literal["auto", "all", "none"] = "auto"


def find_hidden_sites(scene: Scene, display_options: DisplayOptions) -> Mask:
    """Return the mask of the unused sites that are not drawn. It is all False until there is a plan.

    In the mode "auto", the plan must have a new device on a site, and over `_MAX_UNUSED_SITES` unused sites.
    """
    sensors, roles, mode = scene.design.sensors, scene.design.roles, display_options.unused_sites
    has_device = sensors.sink | roles.repeater
    is_new = has_device & ~roles.installed
    unused: Mask = sensors.is_site & ~has_device & ~sensors.required
    if mode == "auto":
        is_hidden = bool((is_new & sensors.is_site).any() and unused.sum() > _MAX_UNUSED_SITES)
    else:
        is_hidden = mode == "none" and bool(is_new.any())
    return unused if is_hidden else np.zeros_like(unused)


def is_dense(scene: Scene) -> bool:
    links = scene.visible_links
    if links is None or len(links) <= _DENSE_LINKS:
        return False
    if scene.design.star:
        return True
    return len(links) * (1 if links.directed else 2) > _DENSE_NEIGHBOURS * len(scene.points)


@lru_cache(maxsize=1)
def compute_sensor_colours(
    areas: ServiceAreas, display_options: DisplayOptions, theme: Theme
) -> tuple[IndexedColours, list[LegendEntry]]:
    """Return each sensor's colour, and the legend entries. Unserved sensors get the last colour."""
    palette: tuple[str, ...]
    mode, columns = display_options.colours, areas.traffic_columns
    if mode == "spreading_factor" and mode in columns:
        palette = (*HEAT_COLOURS[::-1], _SF12_COLOUR)
        colour_indices = np.nan_to_num(columns[mode] - 7, nan=-1).astype(np.intp)
        used = np.unique(colour_indices[colour_indices >= 0]).tolist()
        legend = [LegendEntry(f"SF{7 + index}", "dot", palette[index]) for index in used]
    elif mode in TRAFFIC_COLOUR_MODES and mode in columns:
        scale, values = get_traffic_scale(mode, columns)
        palette, colour_indices = HEAT_COLOURS, scale.classify(values)
        legend = scale.get_legend_entries(colour_indices, "dot")
    elif mode in TRAFFIC_COLOUR_MODES:
        palette, colour_indices, legend = (), np.full(len(areas.design.sensors), -1), []
    elif display_options.colours == "sink":
        palette, colour_indices = theme.areas, areas.colours
        legend = [LegendEntry("Sensor, in its sink's colour", "dots", theme.sink)]
    elif display_options.colours == "margin":
        palette, colour_indices = HEAT_COLOURS, MARGIN_SCALE.classify(areas.margins)
        legend = MARGIN_SCALE.get_legend_entries(
            np.append(colour_indices, MARGIN_SCALE.classify(areas.hop_margins)), "dot"
        )
        if areas.design.link_budget is None:
            legend = [LegendEntry("Margins need a link budget: see Site ▸ Radio", "dot", theme.sensor)]
    else:
        hops = areas.first_routes[1]
        max_hops = int(hops.max(initial=0))
        step = max(1, math.ceil(max_hops / len(theme.hops)))
        # With more hops than colours, each colour stands for a range of `step` hops.
        lows = range(1, max_hops + 1, step)
        colour_indices = np.where(hops > 0, (hops - 1) // step, -1)
        spread = np.linspace(0, len(theme.hops) - 1, len(lows)).round().astype(int)
        palette = tuple(theme.hops[index] for index in spread)
        spans = [(low, min(max_hops, low + step - 1)) for low in lows]
        names = [format_count(low, "hop") if low == high else f"{low}–{high} hops" for low, high in spans]
        legend = [LegendEntry(name, "dot", colour) for name, colour in zip(names, palette, strict=True)]
    return IndexedColours(
        (*palette, theme.sensor), np.where(colour_indices < 0, len(palette), colour_indices)
    ), legend
