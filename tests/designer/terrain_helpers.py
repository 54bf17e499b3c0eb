"""Elevation models for the tests, written by GDAL."""

import numpy as np
import pyproj
import rasterio
from rasterio import Affine

from designer.model.design import Design, Sensors
from designer.model.settings import LinkBudget
from designer.planning.radio_setup import load_terrain

GEOD = pyproj.Geod(ellps="WGS84")
RADIO = LinkBudget(14, -124, 868, 2.5, 10)
WEST, NORTH, CELL = 11.0, 47.1, 0.001


def save_raster(path, heights, transform=None, crs="EPSG:4326", **options):
    bands = np.asarray(heights).reshape(-1, *np.shape(heights)[-2:])
    transform = transform or Affine(CELL, 0, WEST, 0, -CELL, NORTH)
    count, height, width = bands.shape
    with rasterio.open(
        path, "w", "GTiff", width, height, count, crs, transform, bands.dtype, **options
    ) as file:
        file.write(bands)
    return path


def create_ridge(height=300):
    """100 × 100 cells of a plain at 500 m, with a ridge from north to south at longitude 11.0505."""
    return np.tile(500 + height * np.exp(-(((np.arange(100) - 50) / 4) ** 2)), (100, 1)).astype(np.float32)


def create_terrain_design(path, positions, budget=RADIO, warn=lambda message: None, **columns):
    """A design with a sensor at each longitude and latitude, named a, b, c and so on, or numbered."""
    lon, lat = np.transpose(positions)
    ids = list("abcdefgh"[: len(lon)]) if len(lon) < 9 else list(map(str, range(len(lon))))
    design = Design(
        Sensors.from_columns(id=ids, x=lon, y=lat, **columns), geographic=True, link_budget=budget
    )
    return load_terrain(design, path, warn)


# a and b are west of the ridge, and c is east of it.
ACROSS = [(11.02, 47.05), (11.03, 47.06), (11.08, 47.05)]
