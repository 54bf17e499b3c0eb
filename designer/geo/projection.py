"""Geography: true distances on the WGS84 ellipsoid, and a flat plane to draw on."""

import re
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
lazy import pyproj

from designer.model.design import Design, Floats
from designer.model.errors import InputError
from solver.geometry.surface import compute_geodesic_distance, get_surface, get_wgs84, to_earth_centred

_WKT = re.compile(r"\s*[A-Za-z_]+\s*\[")
_EXTENSION = re.compile(r""",\s*EXTENSION\s*\[\s*"[^"]*"\s*,\s*"[^"]*"\s*\]""", re.IGNORECASE)
# The old spelling of Web Mercator, EPSG:900913, says only in its extension that it takes the Earth for a
# sphere.
_WEB_MERCATOR = re.compile(
    r"\+proj=merc \+a=6378137 \+b=6378137 \+lat_ts=0(\.0)? \+lon_0=0(\.0)? \+x_0=0(\.0)? \+y_0=0"
)
_FILE_REFERENCE = re.compile(
    r"""EXTENSION|PARAMETERFILE|GEOIDMODEL|"PROJ[ 4-]|grids\s*=|init\s*=""", re.IGNORECASE
)
# With fewer points than this, an affine fit would hide a wrong one.
_MIN_FIT_POINTS = 8


def compute_distance(geographic: bool, x1: ArrayLike, y1: ArrayLike, x2: ArrayLike, y2: ArrayLike) -> Floats:
    """Return the distances in metres: geodesic if `geographic`, else Euclidean."""
    if geographic:
        return compute_geodesic_distance(x1, y1, x2, y2)
    return np.asarray(np.hypot(np.subtract(x2, x1, dtype=float), np.subtract(y2, y1, dtype=float)))


def interpolate_path(geographic: bool, start: Floats, end: Floats, fractions: Floats) -> Floats:
    """Return the points at `fractions` of the path from `start` to `end`, as rows of x and y."""
    surface, starts = get_surface(geographic), np.tile(start, (len(fractions), 1))
    return surface.move_points(starts, surface.compute_offsets(start[None], end[None]) * fractions[:, None])


def to_lon_lat(points: Floats) -> tuple[Floats, Floats]:
    """Convert earth-centred `points` to longitude and latitude.

    The sum of two points gives their midpoint.
    """
    x, y, z = points.T
    return np.degrees(np.arctan2(y, x)), np.degrees(
        np.arctan2(z, (1 - get_wgs84().es) * np.sqrt(x * x + y * y))
    )


def compute_fit_residuals(lon: Floats, lat: Floats, x: Floats, y: Floats) -> Floats:
    """Return the error in metres of `x`, `y` in an unknown projection against `lon`, `lat`, or 0 if
    undetermined.

    Any projection is nearly affine over a site, so this fits an affine map, and refits without the outliers.
    """
    is_finite, residuals = np.isfinite(lon + lat + x + y), np.zeros(len(lon))
    if is_finite.sum() < _MIN_FIT_POINTS:
        return residuals
    reference = np.column_stack(
        Projection.from_points(lon[is_finite], lat[is_finite]).to_plane(lon[is_finite], lat[is_finite])
    )
    design_matrix = np.column_stack(
        [x[is_finite] - x[is_finite].mean(), y[is_finite] - y[is_finite].mean(), np.ones(len(reference))]
    )
    errors = np.zeros(len(reference))
    for _ in range(3):
        inliers = errors <= np.quantile(errors, 0.8)
        errors = np.hypot(
            *(design_matrix @ np.linalg.lstsq(design_matrix[inliers], reference[inliers])[0] - reference).T
        )
    # An affine fit cannot model the Earth's curvature, so smaller residuals are ignored.
    curvature = 2 * np.square(reference).sum(axis=1).max() / get_wgs84().a
    residuals[is_finite] = np.where(errors > curvature, errors, 0)
    return residuals


@dataclass(frozen=True)
class Projection:
    """The plane that a design is drawn on, in metres with y upwards.

    It is stereographic about `centre` (longitude, latitude): it keeps angles, so a range circle stays a
    circle, and it has no seam at the antimeridian or the poles. Without a centre it changes nothing.
    """

    centre: tuple[float, float] | None = None

    @classmethod
    def from_design(cls, design: Design) -> Self:
        if design.geographic and design.terrain and not len(design.sensors):
            a, b, c, d, e, f = design.terrain.transform
            column, row = np.array([[design.terrain.columns / 2], [design.terrain.rows / 2]])
            return cls.from_points(
                *to_degrees(design.terrain.crs, a * column + b * row + c, d * column + e * row + f)
            )
        return cls.from_points(design.sensors.x, design.sensors.y) if design.geographic else cls()

    @classmethod
    def from_points(cls, lon: Floats, lat: Floats) -> Self:
        east, north = to_lon_lat(to_earth_centred(lon, lat).sum(axis=0))
        return cls((round(float(east), 6), round(float(north), 6)))

    def to_plane(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        return self._convert(x, y, inverse=False)

    def from_plane(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        return self._convert(x, y, inverse=True)

    @cached_property
    def _proj(self) -> pyproj.Proj | None:
        if self.centre is None:
            return None
        return pyproj.Proj(proj="stere", lon_0=self.centre[0], lat_0=self.centre[1], ellps="WGS84")

    def _convert(self, x: ArrayLike, y: ArrayLike, inverse: bool) -> tuple[Floats, Floats]:
        x, y = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
        if self._proj is None:
            return x.copy(), y.copy()
        first, second = _to_pyproj_arguments(x, y)
        east, north = self._proj(first, second, inverse=inverse)
        return np.reshape(east, x.shape), np.reshape(north, x.shape)


def to_degrees(crs: str, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Turn eastings and northings in `crs` into longitudes and latitudes; inf where that is impossible."""
    return _transform_coordinates(crs, x, y, "FORWARD")


def from_degrees(crs: str, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
    return _transform_coordinates(crs, lon, lat, "INVERSE")


def _transform_coordinates(crs: str, x: Floats, y: Floats, direction: str) -> tuple[Floats, Floats]:
    if crs == "EPSG:4326" or not np.size(x):
        return np.array(x, float), np.array(y, float)
    # PROJ would otherwise follow the PROJ_NETWORK variable, and fetch datum grids for a file's system.
    pyproj.network.set_network_enabled(False)  # type: ignore[attr-defined]
    east, north = _to_pyproj_arguments(x, y)
    first, second = _get_transformer(crs).transform(east, north, direction=direction)
    return np.reshape(first, np.shape(x)), np.reshape(second, np.shape(x))


@lru_cache(maxsize=8)
def _get_transformer(crs: str) -> pyproj.Transformer:
    try:
        return pyproj.Transformer.from_crs(parse_crs(crs), "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"positions in {format_crs_code(crs)} cannot be turned into latitude and longitude"
        ) from None


@lru_cache(maxsize=8)
def parse_crs(name: str) -> pyproj.CRS:
    """Look up a code such as EPSG:25830, or read WKT. WKT that could make PROJ open a file is refused."""
    authority, _, code = name.strip().rpartition(":")
    try:
        if _WKT.match(name) and not _FILE_REFERENCE.search(name):
            system = pyproj.CRS.from_wkt(name)
        elif (authority or "EPSG").isalpha() and code.isalnum():
            system = pyproj.CRS.from_authority(authority.upper() or "EPSG", code)
        else:
            raise pyproj.exceptions.CRSError(name)
    except pyproj.exceptions.CRSError:
        raise InputError(
            f"{name[:60]!r} is not a known coordinate system; write it like EPSG:25830"
        ) from None
    if not (system.is_projected or system.is_geographic):
        raise InputError(f"{name[:60]} ({system.name[:60]}) does not give positions on a map")
    return system


def format_crs_code(crs: str) -> str:
    """Return a short name for `crs`, which may be WKT."""
    return parse_crs(crs).name[:60] if _WKT.match(crs) else crs


def format_crs_title(crs: str) -> str:
    return format_crs_code(crs) if _WKT.match(crs) else f"{crs} ({parse_crs(crs).name})"


def identify_crs(wkt: str) -> str:
    """Return the authority code of `wkt`, which selects the best datum shift, or the WKT if it has none."""
    if _WEB_MERCATOR.search(wkt):
        return "EPSG:3857"
    plain = _EXTENSION.sub("", wkt.strip())
    try:
        authority = parse_crs(plain).to_authority()
    except InputError:
        raise InputError("the file's coordinate system cannot be read; name it with --crs") from None
    return ":".join(authority) if authority and authority[0] in ("EPSG", "ESRI") else plain


def _to_pyproj_arguments(*arrays: Floats) -> list[Any]:
    # pyproj mistakes an array of one element for a scalar, which some numpy releases warn about.
    return [array.ravel().tolist() if array.size == 1 else array.ravel() for array in arrays]
