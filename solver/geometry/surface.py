"""Distances in the plane and on the WGS84 ellipsoid. A point is (x, y) or (longitude, latitude)."""

import functools
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike
lazy import pyproj

from solver.weights import Floats

LINK_TOLERANCE = 1 + 1e-9
"""A range is stretched by this factor, so that rounding does not decide about a point exactly on its rim."""


class Surface(Protocol):
    def compute_offsets(self, origins: Floats, points: Floats) -> Floats:
        """Metres east and north of each origin, true in length and direction."""

    def move_points(self, origins: Floats, offsets: Floats) -> Floats:
        """The points at these offsets."""

    def to_cartesian(self, points: Floats) -> Floats:
        """Coordinates whose straight distance is never more than the distance on the surface."""

    def compute_safe_chord(self, radius: Floats) -> Floats:
        """A straight distance in space up to which the distance on the surface is within the radius."""

    def compute_resolution(self, points: Floats) -> Floats:
        """The metres by which rounding can shift a point near each of these."""

    def compute_curvature(self, points: Floats) -> Floats:
        """One over the radius of the sphere that fits the surface at each point."""


class Plane:
    def compute_offsets(self, origins: Floats, points: Floats) -> Floats:
        return points - origins

    def move_points(self, origins: Floats, offsets: Floats) -> Floats:
        return origins + offsets

    def to_cartesian(self, points: Floats) -> Floats:
        return points

    def compute_safe_chord(self, radius: Floats) -> Floats:
        return radius

    def compute_resolution(self, points: Floats) -> Floats:
        return np.asarray(np.spacing(np.abs(points).max(axis=1)))

    def compute_curvature(self, points: Floats) -> Floats:
        return np.zeros(len(points))


class Earth:
    """The WGS84 ellipsoid."""

    # No geodesic bends more than a circle of this radius. Coordinates in space are good to this many metres.
    _MIN_RADIUS = 6_335_000
    _PRECISION = 1e-6
    # Going somewhere along a geodesic and measuring the way back is good to this many metres.
    _GEODESIC_PRECISION = 2e-8

    def compute_offsets(self, origins: Floats, points: Floats) -> Floats:
        azimuth, _, distance = get_wgs84().inv(*_to_pyproj_arguments(*origins.T, *points.T))
        bearing = np.radians(azimuth)
        return np.column_stack([np.sin(bearing) * distance, np.cos(bearing) * distance])

    def move_points(self, origins: Floats, offsets: Floats) -> Floats:
        azimuth, distance = np.degrees(np.arctan2(*offsets.T)), np.hypot(*offsets.T)
        lon, lat, _ = get_wgs84().fwd(*_to_pyproj_arguments(*origins.T, azimuth, distance))
        return np.column_stack([lon, lat])

    def to_cartesian(self, points: Floats) -> Floats:
        return to_earth_centred(*points.T)

    def compute_safe_chord(self, radius: Floats) -> Floats:
        half_angle = np.minimum(radius / (2 * self._MIN_RADIUS), np.pi / 2)
        return np.asarray(2 * self._MIN_RADIUS * np.sin(half_angle) - self._PRECISION)

    def compute_resolution(self, points: Floats) -> Floats:
        return np.full(len(points), self._GEODESIC_PRECISION)

    def compute_curvature(self, points: Floats) -> Floats:
        return np.asarray((1 - get_wgs84().es * np.sin(np.radians(points[:, 1])) ** 2) / get_wgs84().b)


def get_surface(geographic: bool) -> Surface:
    return Earth() if geographic else Plane()


@functools.cache
def get_wgs84() -> pyproj.Geod:
    return pyproj.Geod(ellps="WGS84")


def compute_geodesic_distance(lon1: ArrayLike, lat1: ArrayLike, lon2: ArrayLike, lat2: ArrayLike) -> Floats:
    """Metres along the ellipsoid. The arguments are broadcast against each other."""
    endpoints = np.broadcast_arrays(*(np.asarray(degrees, float) for degrees in (lon1, lat1, lon2, lat2)))
    return np.reshape(get_wgs84().inv(*_to_pyproj_arguments(*endpoints))[2], endpoints[0].shape)


def to_earth_centred(lon: ArrayLike, lat: ArrayLike) -> Floats:
    """Points in space, as rows of three coordinates in metres.

    The straight line between two of them is never longer than the geodesic, so a search for neighbours in
    these coordinates misses no pair.
    """
    lon, lat = np.radians(lon), np.radians(lat)
    ellipsoid, sine = get_wgs84(), np.sin(lat)
    normal = ellipsoid.a / np.sqrt(1 - ellipsoid.es * sine**2)
    ring = normal * np.cos(lat)
    return np.column_stack([ring * np.cos(lon), ring * np.sin(lon), normal * (1 - ellipsoid.es) * sine])


def _to_pyproj_arguments(*columns: Floats) -> list[Any]:
    """Flatten `columns`.

    A one-element array becomes a list, since pyproj would convert it to a scalar, which NumPy rejects.
    """
    return [column.ravel().tolist() if column.size == 1 else column.ravel() for column in columns]
