"""Coverage maps: the margin from each position to the best sink or served forwarder."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
lazy from rasterio import Affine, MemoryFile
lazy from scipy.spatial import KDTree
lazy from scipy.spatial.distance import cdist

from designer.geo.projection import Projection
from designer.io.syntax.atomic import write_atomically
from designer.model.design import NO_DEVICE, Design, Floats, Indices, Sensors
from designer.model.errors import InputError
from designer.planning.areas import ServiceAreas
from designer.radio.losses import Losses, compute_losses
from designer.radio.margins import compute_model_margins
from designer.radio.propagation.budget import MIN_MARGIN, get_max_link_length
from designer.radio.reach import compute_sensor_ranges
from designer.radio.space import to_cartesian
from solver.control import Stop, Stopped

GEOTIFF = (".tif", ".tiff")
# Each position considers this many nearest devices, and this many nearest forwarding sensors.
_NEAREST_DEVICES, _NEAREST_SENSORS = 24, 8
# The map extends beyond the sensors by their range, but by at most this fraction of their extent.
_MAX_BORDER_FRACTION = 0.25
# More cells at once need fewer calls, but delay a stop.
_BATCH_CELLS = 8_000
# Most of the work releases the GIL. More threads would starve the window.
_THREAD_COUNT = 2


@dataclass(frozen=True, eq=False)
class CoverageMap:
    """`margins` are dB, in rows from the top. They are NaN without ground, and −inf where no signal gets.

    The cells are even steps between the `bounds`: left, bottom, right and top, in the design's coordinates.
    In a building, this is the map of the lowest floor, and `upper_floors` has those of the others in order.
    """

    design: Design
    bounds: tuple[float, float, float, float]
    margins: NDArray[np.float32]
    upper_floors: tuple[CoverageMap, ...] = ()

    @property
    def maps(self) -> dict[int, CoverageMap]:
        """The map of each floor."""
        return dict(zip(self.design.floor_numbers, (self, *self.upper_floors), strict=False))

    def sample_margins(self, x: Floats, y: Floats) -> Floats:
        """Return the margin of the cell at each position, or NaN outside the map."""
        (left, bottom, right, top), (rows, columns) = self.bounds, self.margins.shape
        across = (x - left) % 360 if self.design.geographic else x - left
        column, row = np.floor(across / (right - left) * columns), np.floor((top - y) / (top - bottom) * rows)
        inside = (column >= 0) & (column < columns) & (row >= 0) & (row < rows)
        cells = (np.where(inside, axis, 0).astype(np.intp) for axis in (row, column))
        return np.where(inside, self.margins[tuple(cells)], np.nan)

    @property
    def covered_share(self) -> float:
        margins = np.stack([item.margins for item in self.maps.values()])
        return int((margins >= MIN_MARGIN).sum()) / max(1, int((~np.isnan(margins)).sum()))

    @property
    def summary(self) -> str:
        return (
            f"A sensor with its antenna at {self.design.antenna_height:g} m would have a link on "
            f"{self.covered_share:.0%} of the map."
        )

    def to_dict(self) -> dict[str, Any]:
        rows, columns = self.margins.shape
        return {
            "covered_share": self.covered_share,
            "bounds": list(self.bounds),
            "rows": rows,
            "columns": columns,
        }

    def write(self, path: Path) -> None:
        """Write a GeoTIFF with one band per floor.

        The file is built in memory, since GDAL does not report a full disk.
        """
        (left, bottom, right, top), (rows, columns) = self.bounds, self.margins.shape
        with MemoryFile() as memory:
            with memory.open(
                driver="GTiff",
                width=columns,
                height=rows,
                count=len(self.maps),
                dtype="float32",
                crs="EPSG:4326" if self.design.geographic else None,
                transform=Affine((right - left) / columns, 0, left, 0, (bottom - top) / rows, top),
                nodata=math.nan,
                compress="deflate",
            ) as raster:
                for band, (floor, item) in enumerate(self.maps.items(), 1):
                    raster.write(np.where(np.isfinite(item.margins), item.margins, np.nan), band)
                    raster.set_band_unit(band, "dB")
                    raster.set_band_description(
                        band, f"margin on floor {floor}" if self.upper_floors else "margin"
                    )
            with write_atomically(path) as temporary_path:
                temporary_path.write_bytes(memory.read())


def compute_coverage_map(areas: ServiceAreas, cells: int = 500, stop: Stop | None = None) -> CoverageMap:
    """Compute the coverage map. `cells` is the cell count along the longer side."""
    design = areas.design
    if design.link_budget is None or design.links is not None:
        raise InputError("a coverage map needs a link budget, since it shows margins in dB. Choose a radio")
    groups = _list_receivers(areas)
    if not len(groups[0][0]):
        raise InputError("there are no sinks with a position yet. Select some first")
    bounds, (columns, rows) = _compute_grid(design, cells)
    across = bounds[0] + (np.arange(columns) + 0.5) / columns * (bounds[2] - bounds[0])
    down = bounds[3] + (np.arange(rows) + 0.5) / rows * (bounds[1] - bounds[3])
    x, y = (axis.ravel() for axis in np.meshgrid(across, down))
    search = _ReceiverSearch(design, groups)

    def compute_batch(floor: int, start: int) -> Floats:
        if stop is not None and stop():
            raise Stopped
        cells = slice(start, start + _BATCH_CELLS)
        return search.compute_best_margins(x[cells], y[cells], floor)

    maps = []
    with ThreadPoolExecutor(_THREAD_COUNT) as threads:
        for floor in design.floor_numbers:
            batches = threads.map(partial(compute_batch, floor), range(0, len(x), _BATCH_CELLS))
            margins = np.concatenate(list(batches), dtype=np.float32)
            maps.append(CoverageMap(design, bounds, margins.reshape(rows, columns)))
    return replace(maps[0], upper_floors=tuple(maps[1:]))


def _list_receivers(areas: ServiceAreas) -> list[tuple[Indices, int]]:
    """Return the devices and the sensors that could receive a new sensor's data.

    Each group comes with the number of nearest members that a position considers.
    """
    design, limit = areas.design, areas.design.requirement.rules.max_hops
    sensors, roles = design.sensors, design.roles
    receives = sensors.sink & sensors.enabled
    if receives.any():
        hops = areas.first_routes[1]
        receives = receives | (roles.forwards & (hops > 0) & (hops < (limit or math.inf)))
    receives, is_device = receives & ~sensors.unplaced, roles.model != NO_DEVICE
    return [
        (np.flatnonzero(receives & is_device), _NEAREST_DEVICES),
        (np.flatnonzero(receives & ~is_device), _NEAREST_SENSORS),
    ]


def _compute_grid(design: Design, cells: int) -> tuple[tuple[float, float, float, float], tuple[int, int]]:
    """Return the map's bounds, and its column and row counts for roughly square cells."""
    rows, projection = (
        np.flatnonzero(design.roles.active & ~design.sensors.unplaced),
        Projection.from_design(design),
    )
    points = np.column_stack(projection.to_plane(design.sensors.x[rows], design.sensors.y[rows]))
    extent, reach = float(np.ptp(points, axis=0).max()), float(compute_sensor_ranges(design)[rows].max())
    border = max(1.0, min(reach, _MAX_BORDER_FRACTION * extent) if extent else min(1.2 * reach, 50_000))
    low, high = points.min(axis=0) - border, points.max(axis=0) + border
    x, y = projection.from_plane(*np.meshgrid(*np.linspace(low, high, 5).T))
    if design.geographic:
        # Across the date line, the longitudes go on past 180°.
        x = x - 360 * np.round((x - x[2, 2]) / 360)
    columns, down = np.maximum(1, np.round(cells * (high - low) / (high - low).max())).astype(int).tolist()
    return (float(x.min()), float(y.min()), float(x.max()), float(y.max())), (columns, down)


class _ReceiverSearch:
    """Finds the best receiver of each position.

    Paths are evaluated in descending order of a fast upper estimate of their margin.
    """

    def __init__(self, design: Design, groups: list[tuple[Indices, int]]) -> None:
        receivers = np.concatenate([rows for rows, _ in groups])
        self._design = replace(design, sensors=design.sensors.take(receivers), link_edits={}, measured=None)
        self._searches, first = [], 0
        for rows, neighbour_count in groups:
            if len(rows):
                self._searches.append(
                    (KDTree(to_cartesian(design, rows)), first, min(neighbour_count, len(rows)))
                )
            first += len(rows)

    def compute_best_margins(self, x: Floats, y: Floats, floor: int) -> Floats:
        """Return the best margins, at the receivers' median height above the floor."""
        receivers = self._design.sensors
        height = self._design.floor_height
        above_floor = np.median(np.nan_to_num(receivers.z - receivers.floor * height))
        probes = Sensors.from_columns(id=[""] * len(x), x=x, y=y, z=floor * height + above_floor, floor=floor)
        design = replace(self._design, sensors=receivers.concatenate(probes))
        rows = len(receivers) + np.arange(len(x))
        nearby, metres = self._find_nearby_receivers(design, rows)
        upper_bounds = _estimate_margins(
            design, np.repeat(rows, nearby.shape[1]), nearby.ravel(), metres.ravel()
        ).reshape(nearby.shape)
        best, pending = np.full(len(x), -np.inf), np.arange(len(x))
        while len(pending):
            best_column = upper_bounds[pending].argmax(axis=1)
            sender, receiver = rows[pending], nearby[pending, best_column]
            margin = _compute_margins(design, sender, receiver, compute_losses(design, sender, receiver))
            best[pending], upper_bounds[pending, best_column] = np.maximum(best[pending], margin), -np.inf
            pending = pending[upper_bounds[pending].max(axis=1) > best[pending]]
        return best

    def _find_nearby_receivers(self, design: Design, rows: Indices) -> tuple[Indices, Floats]:
        """Return the nearby receivers of each of `rows`, and their straight-line distances."""
        points = to_cartesian(design, rows)
        matches = [(*_query_nearest(tree, points, nearby), first) for tree, first, nearby in self._searches]
        return np.hstack([first + nearest for _, nearest, first in matches]), np.hstack(
            [metres for metres, _, _ in matches]
        )


def _estimate_margins(design: Design, sender: Indices, receiver: Indices, metres: Floats) -> Floats:
    """Return an approximate upper bound on each path's margin, from the loss terms' estimates."""
    margin = _compute_margins(
        design, sender, receiver, compute_losses(design, sender, receiver, metres, estimate=True)
    )
    return np.where(np.isnan(margin), -np.inf, margin)


def _query_nearest(tree: Any, points: Floats, count: int) -> tuple[Floats, Indices]:
    """Return the distances and indices of the `count` nearest points of `tree`, in any order."""
    if count < tree.n:
        distance, nearest = tree.query(points, list(range(1, count + 1)))
        return distance, nearest

    return cdist(points, tree.data), np.tile(np.arange(count), (len(points), 1))


def _compute_margins(design: Design, sender: Indices, receiver: Indices, losses: Losses) -> Floats:
    budget = design.link_budget
    assert budget is not None
    margin = compute_model_margins(design, sender, receiver, losses)
    if design.two_way_only:
        margin = np.minimum(margin, compute_model_margins(design, receiver, sender, losses))
    return np.where((losses.metres > get_max_link_length(budget)) & ~np.isnan(margin), -np.inf, margin)
