"""Sensors in groups, such as the sites of a testbed, each of which may measure from an origin of its own."""

from collections import defaultdict
from dataclasses import replace
from itertools import combinations

import numpy as np

from designer.io.columns.headers import classify_header, normalize_header
from designer.io.columns.ids import rank_id_headers
from designer.io.columns.table import ParsedContent, quote_cell, resolve_part_name
from designer.io.positions.reading import Positions
from designer.io.source import InputFile
from designer.io.syntax.json_text import format_cell
from designer.model.errors import InputError

_SITE_HEADERS = ("site", "sitename", "siteid", "building", "campus", "testbed", "deployment")
# With more groups than this, the column more likely names the location of each sensor.
_MAX_GROUPS = 100
# Coordinates beyond this many metres are projected ones, which all groups share.
_LARGEST_LOCAL_GRID = 1e4

Groups = dict[str, list[int]]


def find_groups(content: ParsedContent) -> Groups:
    """Return the rows of each group by name. A file with links, sheets or layers has no groups."""
    table = content.sensors
    if content.links is not None or content.sheets:
        return {}
    described = [name for name in content.group_headers if classify_header(name).role in (None, "position")]
    sites = [name for name in table.columns if normalize_header(name) in _SITE_HEADERS]
    for header in (*rank_id_headers(described), *described, *sites):
        groups = defaultdict(list)
        for row, cell in enumerate(table.columns.get(header, ())):
            groups[format_cell(cell) or "unnamed"].append(row)
        if 2 <= len(groups) <= min(_MAX_GROUPS, len(table) / 2):
            return groups
    return {}


def with_chosen_group(content: ParsedContent, groups: Groups, source: InputFile) -> ParsedContent:
    """Offer the groups as layers, and keep only the one that the user chose, if any."""
    is_all = source.options.sheet == "all" and "all" not in groups
    name = None if is_all else resolve_part_name(source.options.sheet, list(groups), "layer")
    sensors = content.sensors if name is None else content.sensors.take(groups[name])
    return replace(content, sensors=sensors, sheets=tuple(groups), sheet=name or "all")


def report_overlap(groups: Groups, positions: Positions, source: InputFile) -> None:
    """Report if the middle of one group lies within another, on a local grid."""
    points = np.column_stack([positions.x, positions.y])
    placed = ~np.isnan(positions.x)
    is_local = not positions.geographic and placed.any()
    if source.options.sheet or not is_local or abs(points[placed]).min(axis=0).max() > _LARGEST_LOCAL_GRID:
        return
    boxes = {}
    for name, rows in groups.items():
        group_points = points[rows][placed[rows]]
        if len(group_points) > 1:
            boxes[name] = group_points.min(axis=0), group_points.max(axis=0)

    def is_inside(inner: str, outer: str) -> bool:
        middle, (low, high) = np.mean(boxes[inner], axis=0), boxes[outer]
        return bool(((low <= middle) & (middle <= high)).all())

    for first, second in combinations(boxes, 2):
        if is_inside(first, second) or is_inside(second, first):
            message = (
                f"The groups {quote_cell(first)} and {quote_cell(second)} lie over each other, and may each "
                "have their own origin. To take one group, give --layer"
            )
            if source.options.is_unattended:
                raise InputError(f"{message} NAME. To keep them together, give --layer all")
            source.warn(f"{message}.")
            return
