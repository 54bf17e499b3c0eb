"""The unpacked terrain of a design: cell lookup and height interpolation."""

import zlib
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from designer.geo import projection
from designer.model.design import Floats, Terrain
from designer.model.errors import InputError

Heights = NDArray[np.float32]
# A projection bends a raster's sides, so each is followed in this many steps.
_OUTLINE_STEPS = 16


@dataclass(frozen=True)
class RasterGrid:
    """The georeference of a raster. Columns and rows count from the centre of the first cell."""

    crs: str
    transform: tuple[float, ...]
    rows: int
    columns: int

    def to_cells(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
        a, b, c, d, e, f = self.transform
        x, y = projection.from_degrees(self.crs, lon, lat)
        with np.errstate(invalid="ignore"):
            if self.in_degrees:
                x -= 360 * np.round((x - self.middle_x) / 360)
            area = a * e - b * d
            return (e * (x - c) - b * (y - f)) / area - 0.5, (a * (y - f) - d * (x - c)) / area - 0.5

    def to_lon_lat(self, column: Floats, row: Floats) -> tuple[Floats, Floats]:
        a, b, c, d, e, f = self.transform
        column, row = column + 0.5, row + 0.5
        lon, lat = projection.to_degrees(self.crs, a * column + b * row + c, d * column + e * row + f)
        with np.errstate(invalid="ignore"):
            return lon - 360 * np.round(lon / 360), lat

    def contains(self, column: Floats, row: Floats) -> NDArray[np.bool_]:
        x_offset, y_offset = abs(column - (self.columns - 1) / 2), abs(row - (self.rows - 1) / 2)
        return np.asarray((x_offset <= self.columns / 2 + 1e-6) & (y_offset <= self.rows / 2 + 1e-6))

    def compute_outline(self) -> tuple[Floats, Floats]:
        """Return the longitudes and latitudes of points along the boundary."""
        steps, edges = np.linspace(0, 1, _OUTLINE_STEPS + 1), np.repeat([0.0, 1.0], _OUTLINE_STEPS + 1)
        x_offset, y_offset = np.concatenate([steps, steps, edges]), np.concatenate([edges, steps, steps])
        return self.to_lon_lat(x_offset * self.columns - 0.5, y_offset * self.rows - 0.5)

    def measure_cell(self, column: float, row: float) -> tuple[float, float]:
        """Return the width and height of a cell in metres."""
        lon, lat = self.to_lon_lat(column + np.array([0.0, 1, 0]), row + np.array([0.0, 0, 1]))
        width, height = projection.compute_distance(True, lon[0], lat[0], lon[1:], lat[1:]).tolist()
        return width, height

    @property
    def middle_x(self) -> float:
        return self.transform[2] + self.transform[0] * self.columns / 2

    @cached_property
    def in_degrees(self) -> bool:
        return self.crs == "EPSG:4326" or projection.parse_crs(self.crs).is_geographic


@dataclass(frozen=True, eq=False)
class ElevationModel:
    """`heights` are metres, and NaN in a void."""

    grid: RasterGrid
    heights: Heights

    def interpolate_height(self, column: Floats, row: Floats) -> Floats:
        """Interpolate bilinearly among valid cells.

        Return NaN outside the grid, or if the nearest cell is a void.
        """
        grid = self.grid
        inside = grid.contains(column, row)
        column = np.where(inside, column, 0).clip(0, grid.columns - 1)
        row = np.where(inside, row, 0).clip(0, grid.rows - 1)
        left, top = column.astype(np.intp), row.astype(np.intp)
        x_offset, y_offset = column - left, row - top
        # The offset to the next column or row is 0 where its weight is 0, so indices stay in bounds.
        first = top * grid.columns + left
        right, below = np.where(x_offset > 0, 1, 0), np.where(y_offset > 0, grid.columns, 0)
        corners = self.heights.take([first, first + right, first + below, first + below + right])
        weights = np.array(
            [
                (1 - x_offset) * (1 - y_offset),
                x_offset * (1 - y_offset),
                (1 - x_offset) * y_offset,
                x_offset * y_offset,
            ]
        )
        if (void := np.isnan(corners)).any():
            inside &= ~np.take_along_axis(void, weights.argmax(axis=0)[None], 0)[0]
            corners[void] = weights[void] = 0
        return np.asarray((corners * weights).sum(axis=0) / np.where(inside, weights.sum(axis=0), np.nan))

    def find_hilltops(self, blocks: int) -> tuple[Floats, Floats]:
        """Return the longitude and latitude of the highest cell in each of `blocks` × `blocks` blocks."""
        tops = []
        for rows in np.array_split(np.arange(self.grid.rows), min(blocks, self.grid.rows)):
            for columns in np.array_split(np.arange(self.grid.columns), min(blocks, self.grid.columns)):
                part = self.heights[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
                if not np.isnan(part).all():
                    row, column = np.unravel_index(np.nanargmax(part), part.shape)
                    tops.append((columns[column], rows[row]))
        column, row = np.array(tops, float).reshape(-1, 2).T
        return self.grid.to_lon_lat(column, row)

    @cached_property
    def void_fraction(self) -> float:
        return float(np.isnan(self.heights).mean())


def pack_terrain(name: str, grid: RasterGrid, heights: Heights) -> Terrain:
    """Pack `heights` as little-endian float32, byte-shuffled (all first bytes first) for better zlib
    compression.
    """
    planes, compressor = (
        heights.astype("<f4", copy=False).reshape(-1, 1).view(np.uint8).T,
        zlib.compressobj(1),
    )
    data = b"".join(compressor.compress(plane.tobytes()) for plane in planes) + compressor.flush()
    return Terrain(name, grid.crs, grid.transform, grid.rows, grid.columns, data)


@lru_cache(maxsize=2)
def unpack_terrain(terrain: Terrain) -> ElevationModel:
    grid = RasterGrid(terrain.crs, terrain.transform, terrain.rows, terrain.columns)
    cells = terrain.rows * terrain.columns
    try:
        data = zlib.decompressobj().decompress(terrain.heights, 4 * cells + 1)
    except zlib.error:
        data = b""
    a, b, _, d, e, _ = terrain.transform
    if len(data) != 4 * cells or a * e == b * d or not np.isfinite(grid.compute_outline()).any():
        raise InputError(
            "the file is damaged: the heights or the transform cannot be read", location="terrain"
        )
    heights = (
        np.frombuffer(data, np.uint8).reshape(4, cells).T.copy().view("<f4").astype(np.float32, copy=False)
    )
    heights[np.isinf(heights)] = np.nan
    return ElevationModel(grid, heights.reshape(terrain.rows, terrain.columns))
