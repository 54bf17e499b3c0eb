"""Candidate sites for devices: where ranges overlap, across gaps, and on high ground."""

import math
import re
from collections import defaultdict
from dataclasses import replace

import numpy as np
lazy import shapely
lazy from scipy.cluster.hierarchy import DisjointSet
lazy from scipy.spatial import Delaunay, KDTree

from designer.geo import projection
from designer.geo.terrain.elevation_model import unpack_terrain
from designer.model.catalogue import DeviceModel
from designer.model.design import NO_DEVICE, Design, Floats, Indices, Sensors
from designer.model.edits import append_sensors, delete_sensors, generate_unique_names
from designer.model.equipment import without_sites
from designer.model.errors import InputError
from designer.radio import compute_sensor_links
from designer.radio.devices import DeviceRadio, compute_model_range, compute_pair_range
from designer.radio.space import compute_lengths, get_placed_rows, get_placed_sensors
from solver.control import Stop
from solver.geometry.discs import find_maximal_sets
from solver.geometry.surface import Plane
from solver.network import find_components

_PREFIX = "auto-"
# More sites make cheaper plans possible, but slow the search and crowd the map.
_MAX_OVERLAPS, _MAX_GAP_SITES, _MAX_HILLTOPS = 1_200, 1_500, 250
# Up to this sensor count, every intersection of two ranges is a candidate. Above it, a grid is used.
_MAX_EXACT_SENSORS = 150
_GRID_STEPS_PER_RANGE = 3
# The terrain is cut into squares, and the top of each is tried from every sensor. There are as many along
# each side as give about this many paths, within these bounds.
_TERRAIN_PATHS, _TERRAIN_SQUARES = 400_000, (20, 80)
# The hilltops of this coarser grid are always included, since a repeater chain may need one that reaches no
# sensor.
_SUMMIT_SQUARES = 6


def propose_sites(design: Design, stop: Stop | None = None) -> tuple[Design, int]:
    """Return `design` with new sites replacing the empty proposed ones, and their count."""
    was_proposed = np.array([bool(re.fullmatch(rf"{_PREFIX}\d+", name)) for name in design.sensors.id], bool)
    design = without_sites(design, was_proposed & (design.roles.model == NO_DEVICE))
    if not len(get_placed_sensors(design)):
        raise InputError("sites are proposed among sensors with positions, and there are none")
    models = design.catalogue or design.models
    ranges = {model: compute_model_range(design, model).usable for model in models}
    if any(math.isnan(metres) for metres in ranges.values()):
        raise InputError(
            "proposing sites needs a range. Set a radius or a link budget, or give each model a radius"
        )
    sites = design.sensors.take([])
    for floor in design.floor_numbers:
        x, y = _propose_positions(_restrict_to_floor(design, floor), ranges, stop).T
        sites = sites.concatenate(_create_sites(design, x, y, [""] * len(x), floor))
    ids = generate_unique_names(_PREFIX, len(sites), design.sensors.row_by_id)
    return append_sensors(design, replace(sites, id=np.array(ids, object))), len(ids)


def _restrict_to_floor(design: Design, floor: int) -> Design:
    """Return `design` restricted to the rows of `floor`.

    A floor without sensors keeps the rows of all floors, which a repeater on that floor may connect.
    """
    on_floor = design.sensors.floor == floor
    if on_floor.all() or not on_floor[get_placed_sensors(design)].any():
        return design
    return delete_sensors(design, np.flatnonzero(~on_floor))


def _propose_positions(design: Design, ranges: dict[DeviceModel, float], stop: Stop | None) -> Floats:
    proposer, models = _SiteProposer(design, stop), list(ranges)
    repeaters = [model for model in models if model.role == "repeater"]
    positions = [
        proposer.bridge_gaps(model) for model in sorted(repeaters, key=ranges.__getitem__, reverse=True)[:3]
    ]
    for role in ("gateway", "repeater"):
        of_role = [model for model in models if model.role == role]
        if of_role:
            extremes = {min(of_role, key=ranges.__getitem__), max(of_role, key=ranges.__getitem__)}
            max_count = _MAX_OVERLAPS // (2 if len(set(ranges.values())) > 1 else 1)
            positions += [
                proposer.find_overlaps(ranges[model], max_count)
                for model in sorted(extremes, key=models.index)
            ]
    if design.terrain is not None:
        positions.append(proposer.find_hilltops(models.index(max(models, key=ranges.__getitem__))))
    return proposer.filter_allowed(_deduplicate_positions(np.concatenate(positions)))


def _create_sites(design: Design, x: Floats, y: Floats, ids: list[str], floor: int = 0) -> Sensors:
    """Return site rows. In a design with heights, each gets the z of the nearest sensor on `floor`."""
    sensors, z = design.sensors, np.full(len(x), np.nan)
    rows = get_placed_sensors(design)
    rows = rows[sensors.floor[rows] == floor]
    if not design.geographic and not np.isnan(sensors.z[rows]).all():
        tree = KDTree(np.column_stack([sensors.x, sensors.y])[rows])
        z = sensors.z[rows[tree.query(np.column_stack([x, y]))[1]]]
    return Sensors.from_columns(id=ids, x=x, y=y, z=z, floor=floor, is_site=True, importance=0)


def _deduplicate_positions(positions: Floats) -> Floats:
    return positions[np.sort(np.unique(positions, axis=0, return_index=True)[1])]


class _SiteProposer:
    """Each method returns positions as rows of x and y, in the design's coordinates."""

    def __init__(self, design: Design, stop: Stop | None) -> None:
        self._design, self._stop = design, stop
        self._projection = projection.Projection.from_design(design)
        self._plane = np.column_stack(self._projection.to_plane(design.sensors.x, design.sensors.y))

    def _from_plane(self, points: Floats) -> Floats:
        return np.column_stack(self._projection.from_plane(points[:, 0], points[:, 1]))

    def filter_allowed(self, positions: Floats) -> Floats:
        """Return the `positions` that lie outside all keep-out areas and have terrain data."""
        design, is_allowed = self._design, np.ones(len(positions), bool)
        for area in design.keep_out:
            outline = shapely.Polygon(
                np.column_stack(self._projection.to_plane(np.array(area.x), np.array(area.y)))
            )
            is_allowed &= ~shapely.intersects_xy(
                outline, *self._projection.to_plane(positions[:, 0], positions[:, 1])
            )
        if design.terrain is not None and design.geographic and len(positions):
            elevation = unpack_terrain(design.terrain)
            cells = elevation.grid.to_cells(positions[:, 0], positions[:, 1])
            is_allowed &= elevation.grid.contains(*cells) & ~np.isnan(elevation.interpolate_height(*cells))
        return positions[is_allowed]

    def find_overlaps(self, metres: float, max_count: int) -> Floats:
        """Return positions whose sets of sensors in range are maximal and cover all sensors."""
        points = _deduplicate_positions(self._plane[get_placed_sensors(self._design)])
        candidates = (
            _find_intersections(points, 0.999 * metres)
            if len(points) <= _MAX_EXACT_SENSORS
            else _build_grid(points, metres, 4 * max_count)
        )
        positions = self.filter_allowed(self._from_plane(candidates))
        candidates = np.column_stack(self._projection.to_plane(positions[:, 0], positions[:, 1]))
        # Sensors that are much closer together than the range count as one, which keeps the sets small.
        if len(points) > _MAX_EXACT_SENSORS:
            points = points[np.unique(np.floor(points * (20 / metres)), axis=0, return_index=True)[1]]
        pairs = KDTree(candidates).sparse_distance_matrix(
            KDTree(points), 0.9995 * metres, output_type="ndarray"
        )
        return positions[_select_maximal_sets(pairs["i"], pairs["j"], max_count)]

    def bridge_gaps(self, repeater: DeviceModel) -> Floats:
        """Return the shortest chains of `repeater` between disconnected components.

        The chains follow a minimum spanning tree of the components. A hop limit may require a direct route,
        so each installed device also gets a chain to the nearest sensor of each nearby component.
        """
        design = self._design
        rows = get_placed_rows(design)
        rows = rows[~design.sensors.is_site[rows] | design.roles.installed[rows]]
        component = self._label_components(rows, compute_model_range(design, repeater).usable)
        gaps = [*self._find_direct_gaps(rows, component), *self._find_spanning_gaps(rows, component)]
        positions, remaining = [self._trace_keep_out_areas(repeater)], _MAX_GAP_SITES
        for first, second in dict.fromkeys(gaps):
            chain = self._build_chain(first, second, repeater, remaining)
            positions.append(chain)
            remaining -= len(chain)
        return np.concatenate(positions)

    def _label_components(self, rows: Indices, metres: float) -> Indices:
        """Return the component label of `rows`. A star has no links, so proximity is used."""
        design = self._design
        if design.star_by_position:
            first, second = _find_neighbour_edges(self._plane[rows])
            near = compute_lengths(design, rows[first], rows[second]) <= metres
            return find_components(len(rows), first[near], second[near])[1]
        link_set = compute_sensor_links(design)
        return np.unique(
            find_components(len(design.sensors), link_set.source, link_set.target)[1][rows],
            return_inverse=True,
        )[1]

    def _find_spanning_gaps(self, rows: Indices, component: Indices) -> list[tuple[int, int]]:
        """Return the gaps of a minimum spanning tree (Kruskal), shortest first."""
        first, second = _find_neighbour_edges(self._plane[rows])
        is_crossing = component[first] != component[second]
        first, second = first[is_crossing], second[is_crossing]
        forest, gaps = DisjointSet(np.unique(component).tolist()), []
        for edge in np.argsort(compute_lengths(self._design, rows[first], rows[second])).tolist():
            if forest.merge(int(component[first[edge]]), int(component[second[edge]])):
                gaps.append((int(rows[first[edge]]), int(rows[second[edge]])))
        return gaps

    def _find_direct_gaps(
        self, rows: Indices, component: Indices, max_count: int = 8
    ) -> list[tuple[int, int]]:
        design, gaps = self._design, []
        for device in np.flatnonzero(design.roles.installed[rows]).tolist():
            order = np.argsort(np.hypot(*(self._plane[rows] - self._plane[rows[device]]).T), kind="stable")
            nearest = order[np.sort(np.unique(component[order], return_index=True)[1])]
            gaps += [
                (int(rows[device]), int(rows[row]))
                for row in nearest[component[nearest] != component[device]][:max_count]
            ]
        return gaps

    def _build_chain(self, start_row: int, end_row: int, repeater: DeviceModel, max_count: int) -> Floats:
        """Return the fewest repeaters that join two rows, each hop using an equal range fraction."""
        design = self._design
        first, last = (self._get_range_to(row, repeater) for row in (start_row, end_row))
        step = compute_pair_range(design, repeater, repeater).usable
        [length] = compute_lengths(design, np.array([start_row]), np.array([end_row]))
        intermediate_count = max(0, math.ceil((length - first - last) / step - 1e-10))
        if intermediate_count >= max_count:
            return np.empty((0, 2))
        fractions = (first + step * np.arange(intermediate_count + 1)) / (
            first + intermediate_count * step + last
        )
        start, end = np.column_stack(
            [design.sensors.x[[start_row, end_row]], design.sensors.y[[start_row, end_row]]]
        )
        return projection.interpolate_path(design.geographic, start, end, fractions)

    def _get_range_to(self, row: int, repeater: DeviceModel) -> float:
        design = self._design
        if design.roles.installed[row]:
            return compute_pair_range(design, repeater, design.models[design.roles.model[row]]).usable
        return compute_model_range(design, repeater).usable

    def _trace_keep_out_areas(self, repeater: DeviceModel) -> Floats:
        """Return positions along each keep-out boundary, for chains that an area interrupts."""
        step, positions = compute_model_range(self._design, repeater).usable / 3, [np.empty((0, 2))]
        for area in self._design.keep_out:
            corners = np.column_stack(self._projection.to_plane(np.array(area.x), np.array(area.y)))
            edge = shapely.MultiPoint(corners).convex_hull.buffer(step / 20, join_style="mitre").boundary
            spacing = max(step, edge.length / _MAX_HILLTOPS)
            positions.append(self._from_plane(shapely.get_coordinates(shapely.segmentize(edge, spacing))))
        return np.concatenate(positions)

    def find_hilltops(self, model: int) -> Floats:
        """Return the hilltops whose sets of reached receivers over the terrain are maximal.

        In the first round the receivers are the sensors and devices. A repeater chain also needs links
        between hilltops, so the best hilltops of that round are the receivers of a second round.
        """
        design = self._design
        assert design.terrain is not None
        elevation = unpack_terrain(design.terrain)
        squares = int(np.clip(math.sqrt(_TERRAIN_PATHS / design.roles.active.sum()), *_TERRAIN_SQUARES))
        tops = self.filter_allowed(np.column_stack(elevation.find_hilltops(squares)))
        top, receiver = self._find_reached_receivers(tops, model, design.sensors.take(design.roles.active))
        best = _select_maximal_sets(top, receiver, _MAX_HILLTOPS)
        other_top, top_receivers = self._find_reached_receivers(
            tops, model, _create_sites(design, tops[best, 0], tops[best, 1], [""] * len(best))
        )
        pairs = np.append(top, other_top), np.append(receiver, len(design.sensors) + top_receivers)
        best = np.union1d(best, _select_maximal_sets(*pairs, _MAX_HILLTOPS))
        return np.concatenate([tops[best], np.column_stack(elevation.find_hilltops(_SUMMIT_SQUARES))])

    def _find_reached_receivers(
        self, positions: Floats, model: int, receivers: Sensors
    ) -> tuple[Indices, Indices]:
        """Return the (position, receiver) pairs that `model` links. Receivers act as plain sensors."""
        receivers = receivers.with_values(np.arange(len(receivers)), is_site=False, floor=0)
        sites = _create_sites(self._design, positions[:, 0], positions[:, 1], [""] * len(positions))
        trial = replace(
            self._design, sensors=receivers.concatenate(sites), links=None, measured=None, link_edits={}
        )
        hosts = len(receivers) + np.arange(len(positions))
        reach = DeviceRadio(trial, hosts, np.full(len(positions), model), stop=self._stop).link_sensors()
        return reach.device, reach.other


def _find_intersections(points: Floats, radius: float) -> Floats:
    """Return one position for each maximal set of `points` whose ranges overlap."""
    return find_maximal_sets(Plane(), points, np.full(len(points), radius)).centres


def _build_grid(points: Floats, radius: float, max_count: int) -> Floats:
    """Return the centres of the occupied cells of the finest grid with at most `max_count` of them."""
    step = radius / _GRID_STEPS_PER_RANGE
    while len(squares := np.unique(np.floor(points / step), axis=0)) > max_count and step < radius:
        step *= 1.2
    return np.asarray((squares + 0.5) * step)


def _find_neighbour_edges(points: Floats) -> tuple[Indices, Indices]:
    """Return the Delaunay edges, which include a minimum spanning tree."""
    if len(points) < 5:
        first, second = np.triu_indices(len(points), 1)
        return first, second
    # Joggling lets Qhull triangulate collinear and coincident points.
    corners = Delaunay(points - points.mean(axis=0), qhull_options="QJ").simplices.astype(np.intp)
    return corners.ravel(), np.roll(corners, 1, axis=1).ravel()


def _select_maximal_sets(position: Indices, sensor: Indices, max_count: int) -> Indices:
    """Return the positions whose sensor sets are maximal, given (position, sensor) pairs.

    If there are more than `max_count`, successive greedy covers are taken. The first cover is always
    complete, so every sensor keeps a site.
    """
    reached: dict[int, set[int]] = defaultdict(set)
    for first, second in zip(position.tolist(), sensor.tolist(), strict=True):
        reached[first].add(second)
    maximal: list[int] = []
    maximal_at: dict[int, list[int]] = defaultdict(list)
    for first in sorted(reached, key=lambda first: (-len(reached[first]), first)):
        if not any(reached[first] <= reached[second] for second in maximal_at[min(reached[first])]):
            maximal.append(first)
            for member in reached[first]:
                maximal_at[member].append(first)
    chosen: list[int] = []
    while maximal and len(chosen) < max_count:
        covered: set[int] = set()
        cover = []
        for first in maximal:
            if not reached[first] <= covered:
                covered |= reached[first]
                cover.append(first)
        maximal = sorted(set(maximal) - set(cover), key=lambda first: (-len(reached[first]), first))
        chosen += cover[: max_count - len(chosen)] if chosen else cover
    return np.array(sorted(chosen), np.intp)
