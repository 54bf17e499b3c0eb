"""Scenarios side by side: their maps, and their pages of a PDF."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import batched

from PySide6.QtGui import QImage

from designer.analysis.scenarios import MAX_SIDE_BY_SIDE, Scenario, build_comparison_table
from designer.ui.printing.pages import PageWriter
from designer.ui.printing.site_map import MapStyle, SiteMap
from designer.ui.state.scene import Scene

# In points.
_TITLE_WIDTH, _MAP_HEIGHT = 96, 190
_PIXELS_PER_POINT = 2.4


def render_scenario_map(scenario: Scenario, width: int, height: int) -> QImage:
    """Return the map of the whole site, with all floors in one view."""
    result = scenario.result
    site_map = SiteMap(Scene.from_design(result.design, result.link_set), result, MapStyle())
    return site_map.to_image(replace(site_map.extents[0], floor=None), width, height)


def write_comparison(pages: PageWriter, scenarios: Sequence[Scenario]) -> None:
    for group in batched(scenarios, MAX_SIDE_BY_SIDE, strict=False):
        table, width = build_comparison_table(group), (pages.width - _TITLE_WIDTH) / max(2, len(group))
        size = round((width - 4) * _PIXELS_PER_POINT), round(_MAP_HEIGHT * _PIXELS_PER_POINT)
        pages.add_heading("Plans side by side", line_count=22)
        pages.add_images(
            [render_scenario_map(item, *size) for item in group], _TITLE_WIDTH, width, _MAP_HEIGHT
        )
        pages.add_table(table, [_TITLE_WIDTH, *[width] * len(group)])
