"""Reading the part of an elevation model that a design needs, from GeoTIFF, SRTM and ESRI ASCII grids.

GDAL is told the driver, and looks for no overviews. It reads no side file but the .prj of an ASCII grid.
"""

import math
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
lazy import rasterio
lazy from rasterio import Affine
lazy from rasterio.enums import Resampling
lazy from rasterio.vrt import WarpedVRT

from designer.geo import projection
from designer.geo.terrain.elevation_model import Heights, RasterGrid, pack_terrain
from designer.model import limits
from designer.model.design import Floats, Terrain
from designer.model.errors import InputError, attach_file_name
from designer.model.quantities import format_count, format_number

EXTENSIONS = (".tif", ".tiff", ".hgt", ".hgt.zip", ".asc", ".xyz")

_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_ASCII_GRID = (b"ncols", b"nrows")
# Per directory. Each file is opened to read its extent.
_MAX_FILES = 5_000
# Terrain is kept beyond the sensors, to move them and to place sinks: 3 km or a quarter of the site,
# whichever is more, but at most 400 cells, which keeps the project small.
_MARGIN_METRES, _MARGIN_FRACTION, _MAX_MARGIN_CELLS = 3_000.0, 0.25, 400
# No land lies outside these heights, so such a value marks a void.
_MIN_HEIGHT, _MAX_HEIGHT = -450.0, 9_000.0
# Reading more cells at once would save calls, but take more memory.
_CELLS_PER_BATCH = 2_000_000
_GDAL = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_PAM_ENABLED": "NO", "GDAL_CACHEMAX": 32 << 20}

# Metres in each unit that a raster may state for its heights, by the words that name it.
_UNITS = {r"ft|foot|feet": 0.3048, r"\b(cm|centim)": 0.01, r"\b(dm|decim)": 0.1, r"\b(mm|millim)": 0.001}
# With a sea level, values down to the deepest trench are sea bed, except the common nodata value.
_MIN_SEA_BED, _COMMON_NODATA = -11_000.0, -9_999.0

Warn = Callable[[str], None]


class UnknownHeightUnitError(InputError):
    """The raster's grid is in feet, and its heights may be in feet or in metres."""


class _Raster(NamedTuple):
    """A raster file. `scale` and `shift` convert its values to metres."""

    path: Path
    grid: RasterGrid
    scale: float
    shift: float


def is_terrain(path: Path) -> bool:
    if path.suffix.lower() == ".asc":  # Lists of points have this extension too.
        with suppress(OSError):
            return _read_signature(path).lower().startswith(_ASCII_GRID)
    return path.is_dir() or path.name.lower().endswith(EXTENSIONS)


def _read_signature(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(5)


def read_terrain(
    path: Path, lon: Floats, lat: Floats, warn: Warn, units: str | None = None, sea_level: float | None = None
) -> Terrain:
    """Read the terrain around `lon`, `lat` (all of it if they are empty), on the finest overlapping grid.

    `units` overrides the unit of the heights. Heights below `sea_level` are raised to it.
    """
    with attach_file_name(str(path)):
        rasters = _list_rasters(path, warn, units)
        read_all = not len(lon)
        if read_all:
            lon, lat = np.concatenate([raster.grid.compute_outline() for raster in rasters], axis=1)
        overlapping = [
            candidate
            for candidate in rasters
            if read_all or candidate.grid.contains(*candidate.grid.to_cells(lon, lat)).any()
        ]
        if not overlapping:
            outline = rasters[0].grid.compute_outline()
            (west, south), (east, north) = np.min(outline, axis=1), np.max(outline, axis=1)
            raise InputError(
                f"every sensor lies outside the terrain. {rasters[0].path.name} covers latitudes "
                f"{south:.4f} to {north:.4f} and longitudes {west:.4f} to {east:.4f}"
            )
        first = min(
            overlapping,
            key=lambda candidate: round(
                candidate.grid.measure_cell(candidate.grid.columns / 2, candidate.grid.rows / 2)[1], 1
            ),
        )
        grid, step = _compute_window(first.grid, rasters, lon, lat)
        if step > 1:
            metres = format_number(max(grid.measure_cell(grid.columns / 2, grid.rows / 2)), 1)
            warn(f"The site is too large for cells this fine, so the terrain was averaged to {metres} m.")
        heights = np.full((grid.rows, grid.columns), np.nan, np.float32)
        for raster in (first, *(candidate for candidate in rasters if candidate is not first)):
            with attach_file_name(str(raster.path)):
                _fill_voids(heights, grid, raster, sea_level)
        if np.isnan(heights).all():
            raise InputError("the raster has no heights around the sensors, only voids")
        return pack_terrain(path.name.encode(errors="replace").decode(), grid, heights)


def _list_rasters(path: Path, warn: Warn, units: str | None) -> list[_Raster]:
    if not path.is_dir():
        return [_read_raster_metadata(path, units)]
    files = sorted(
        file for file in path.iterdir() if is_terrain(file) and file.is_file() and file.name[0] != "."
    )
    limits.check_count(len(files), _MAX_FILES, "rasters in the folder")
    rasters, errors = [], []
    for file in files:
        try:
            rasters.append(_read_raster_metadata(file, units))
        except UnknownHeightUnitError:
            raise
        except InputError as error:
            errors.append(f"{file.name}: {error.cause}")
    if not rasters:
        raise InputError(errors[0] if errors else f"the folder has no {', '.join(EXTENSIONS)} file")
    if errors:
        warn(f"Skipped {format_count(len(errors), 'file')} in the folder, such as {errors[0]}.")
    return rasters


@contextmanager
def _open_raster(path: Path) -> Iterator[Any]:
    if not path.is_file():
        raise InputError("there is no such file")
    srtm = path.name.lower().endswith((".hgt", ".hgt.zip"))
    try:
        options = {"driver": "SRTMHGT"} if srtm else _detect_driver_options(path)
        with warnings.catch_warnings(), rasterio.Env(**_GDAL):
            warnings.simplefilter("ignore")
            with rasterio.open(path.resolve(), **options) as dataset:
                yield dataset
    except PermissionError as error:
        raise InputError(f"the file cannot be read: {error.strerror}") from None
    except OSError, UnicodeError, rasterio.errors.RasterioError, rasterio.errors.CRSError:
        hint = ", or lacks a name like N47E011.hgt, which says where it lies" if srtm else ""
        raise InputError(f"the raster is damaged{hint}") from None


def _detect_driver_options(path: Path) -> dict[str, str]:
    head = _read_signature(path)
    if head.startswith(_TIFF):
        return {"driver": "GTiff", "OVERVIEW_LEVEL": "NONE"}
    if head.lower().startswith(_ASCII_GRID):
        return {"driver": "AAIGrid"}
    if path.suffix.lower() == ".xyz":
        return {"driver": "XYZ"}
    raise InputError(
        "this is no elevation model: it is neither a GeoTIFF, an SRTM .hgt file nor an ASCII or XYZ grid"
    )


def _read_raster_metadata(path: Path, units: str | None) -> _Raster:
    with _open_raster(path) as dataset:
        if (
            dataset.count > 2
            or (dataset.dtypes[0] == "uint8" and dataset.driver != "XYZ")
            or "complex" in dataset.dtypes[0]
        ):
            raise InputError(
                "this is a picture, not an elevation model: it holds colours or shades, and no heights"
            )
        transform = dataset.transform
        wkt = (
            _read_xyz_crs(path, dataset.bounds)
            if dataset.driver == "XYZ"
            else dataset.crs and dataset.crs.to_wkt()
        )
        if not wkt and dataset.driver in ("AAIGrid", "XYZ"):
            raise InputError("the grid has no coordinate system; put its .prj file beside it")
        if not wkt or transform.is_identity or not 0 < abs(transform.determinant) < math.inf:
            raise InputError(
                "the raster has no coordinate system; export it from your GIS as a GeoTIFF with one"
            )
        try:
            crs = projection.identify_crs(wkt)
        except InputError:
            raise InputError("the raster's coordinate system does not give positions on the Earth") from None
        axes = projection.parse_crs(crs).axis_info
        unit_name = (units or dataset.units[0] or (axes[2].unit_name if len(axes) > 2 else "")).lower()
        if not unit_name and "foot" in axes[0].unit_name.lower():
            raise UnknownHeightUnitError(
                "the grid is in feet, and the unit of its heights is not stated. "
                "Give --terrain-units m or --terrain-units ft"
            )
        unit = next((metres for words, metres in _UNITS.items() if re.search(words, unit_name)), 1.0)
        grid = RasterGrid(crs, tuple(transform)[:6], dataset.height, dataset.width)
        if not np.isfinite(grid.compute_outline()).all():
            raise InputError(
                f"the raster lies outside its own coordinate system, {projection.format_crs_code(crs)}"
            )
        return _Raster(path, grid, unit * dataset.scales[0], unit * dataset.offsets[0])


def _read_xyz_crs(path: Path, bounds: tuple[float, ...]) -> str | None:
    """Return the WKT of the .prj file beside `path`, or that of WGS84 if `bounds` can be degrees."""
    if path.with_suffix(".prj").is_file():
        return limits.read_bytes(path.with_suffix(".prj")).decode(errors="replace")
    is_degrees = (np.abs(bounds) <= (181, 91, 181, 91)).all()
    return projection.parse_crs("EPSG:4326").to_wkt() if is_degrees else None


def _compute_window(
    grid: RasterGrid, rasters: list[_Raster], lon: Floats, lat: Floats
) -> tuple[RasterGrid, int]:
    """Return the window of `grid` around the covered points, and its downsampling factor."""
    covered = np.any(
        [candidate.grid.contains(*candidate.grid.to_cells(lon, lat)) for candidate in rasters], axis=0
    )
    cells = np.array(grid.to_cells(lon[covered], lat[covered]))
    cells = cells[:, np.isfinite(cells).all(axis=0)]
    if not cells.size:
        cells = np.array([[0, grid.columns - 1], [0, grid.rows - 1]], float)
    low, high = cells.min(axis=1), cells.max(axis=1)
    metres = np.maximum(grid.measure_cell(*(low + high) / 2), 1e-3)
    margin = max(_MARGIN_METRES, _MARGIN_FRACTION * ((high - low) * metres).max()) / metres
    edges = np.concatenate([_compute_overlap_box(grid, candidate.grid) for candidate in rasters], axis=1)
    # Drop the margin before downsampling.
    for padding in (np.minimum(margin, _MAX_MARGIN_CELLS) + 2, 2):
        start = np.maximum(np.floor(low - padding), np.nanmin(edges, axis=1)).astype(int)
        size = np.minimum(np.ceil(high + padding) + 1, np.nanmax(edges, axis=1)).astype(int) - start
        if math.prod(size.tolist()) <= limits.MAX_TERRAIN_CELLS:
            break
    step = max(1, int(math.sqrt(math.prod(size.tolist()) / limits.MAX_TERRAIN_CELLS)))
    while math.prod(np.ceil(size / step).tolist()) > limits.MAX_TERRAIN_CELLS:
        step += 1
    (left, top), (columns, rows) = start.tolist(), np.maximum(np.ceil(size / step).astype(int), 1).tolist()
    a, b, c, d, e, f = grid.transform
    transform = a * step, b * step, c + a * left + b * top, d * step, e * step, f + d * left + e * top
    return RasterGrid(grid.crs, transform, rows, columns), step


def _compute_overlap_box(grid: RasterGrid, other: RasterGrid) -> Floats:
    """Return the half-open column and row ranges of `grid` that `other` overlaps."""
    if other == grid:
        return np.array([[0, grid.columns], [0, grid.rows]], float)
    cells = np.array(grid.to_cells(*other.compute_outline())) + 0.5
    cells = cells[:, np.isfinite(cells).all(axis=0)]
    if not cells.size:
        return np.full((2, 2), np.nan)
    return np.column_stack([np.floor(cells.min(axis=1) + 1e-3), np.ceil(cells.max(axis=1) - 1e-3)])


def _fill_voids(heights: Heights, grid: RasterGrid, raster: _Raster, sea_level: float | None) -> None:
    """Fill the voids of `heights` from `raster`. On an aligned grid, cells are copied exactly."""
    box = _compute_overlap_box(grid, raster.grid).clip(0, [[grid.columns], [grid.rows]])
    if not (box[:, 0] < box[:, 1]).all():
        return

    (left, right), (top, bottom) = box.astype(int).tolist()
    middle = grid.to_lon_lat(np.array([(left + right) / 2]), np.array([(top + bottom) / 2]))
    source_cell_size = raster.grid.measure_cell(*np.ravel(raster.grid.to_cells(*middle)))
    coarser = grid.measure_cell((left + right) / 2, (top + bottom) / 2)[1] > 1.5 * source_cell_size[1]
    with _open_raster(raster.path) as dataset:
        view = WarpedVRT(
            dataset,
            src_crs=raster.grid.crs,
            crs=grid.crs,
            transform=Affine(*_unwrap_transform(grid, raster.grid)),
            width=grid.columns,
            height=grid.rows,
            resampling=Resampling.average if coarser else _choose_resampling(grid, raster.grid),
            dtype="float32",
            nodata=math.nan,
            tolerance=0.01,
        )
        with view:
            rows_at_once = max(1, _CELLS_PER_BATCH // (right - left))
            for first in range(top, bottom, rows_at_once):
                last = min(first + rows_at_once, bottom)
                with np.errstate(over="ignore", invalid="ignore"):
                    raw_values = view.read(1, window=((first, last), (left, right)))
                    read = raw_values * raster.scale + raster.shift
                if sea_level is not None:
                    read[(read > _MIN_SEA_BED) & (read < sea_level) & (raw_values != _COMMON_NODATA)] = (
                        sea_level
                    )
                part = heights[first:last, left:right]
                np.copyto(part, read, where=np.isnan(part) & (read > _MIN_HEIGHT) & (read < _MAX_HEIGHT))


def _unwrap_transform(grid: RasterGrid, other: RasterGrid) -> tuple[float, ...]:
    """Return the transform of `grid`, shifted by 360° if `other` lies across the antimeridian."""
    a, b, c, d, e, f = grid.transform
    if grid.in_degrees and other.in_degrees:
        c += 360 * round((other.middle_x - grid.middle_x) / 360)
    return a, b, c, d, e, f


def _choose_resampling(grid: RasterGrid, other: RasterGrid) -> Any:
    """Return the resampling for cells of similar size: nearest if the grids are aligned, else bilinear."""
    cells = np.array(other.to_cells(*grid.to_lon_lat(np.array([0.0, 1, 0]), np.array([0.0, 0, 1]))))
    aligned = grid.crs == other.crs and np.allclose(cells, cells.round(), atol=0.01, rtol=0)
    return Resampling.nearest if aligned else Resampling.bilinear
