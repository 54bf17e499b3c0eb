"""The terrain as shaded relief, in the plane that the design is drawn on."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
lazy from scipy.ndimage import map_coordinates

from designer.geo.projection import Projection
from designer.geo.terrain.elevation_model import ElevationModel, unpack_terrain
from designer.model.design import Floats, Terrain

# The relief's longer side has a size in this range of pixels. More would be smoother, but slower to shade.
_SIDES = 700, 1400
# This many points along a side are projected exactly, and the pixels between them are interpolated.
_MESH = 48
# Heights are exaggerated until the steeper parts have this slope, so that gentle country shows too.
_TARGET_SLOPE = 0.45
# More exaggeration than this would show the rounding of a plain's heights as terraces.
_MAX_EXAGGERATION = 8.0


class Relief(NamedTuple):
    """`light` runs from -1 in shadow to 1, and `height` from 0 to 1. Both are NaN with no ground."""

    light: NDArray[np.float32]
    height: NDArray[np.float32]
    lowest: float
    highest: float


def compute_terrain_bounds(terrain: Terrain, projection: Projection) -> tuple[float, float, float, float]:
    """Return the left, bottom, right and top of `terrain` in plane coordinates."""
    x, y = projection.to_plane(*unpack_terrain(terrain).grid.compute_outline())
    return float(x.min()), float(y.min()), float(x.max()), float(y.max())


def compute_relief(terrain: Terrain, projection: Projection) -> Relief:
    """Compute the hillshade, lit from the north-west. Rows run down from the top of the bounds."""
    elevation_model, (left, bottom, right, top) = (
        unpack_terrain(terrain),
        compute_terrain_bounds(terrain, projection),
    )
    pixel = max(right - left, top - bottom) / np.clip(2 * max(elevation_model.heights.shape), *_SIDES)
    shape = max(2, round((top - bottom) / pixel)), max(2, round((right - left) / pixel))
    mesh = np.meshgrid(np.linspace(left, right, _MESH), np.linspace(top, bottom, _MESH))
    cells = elevation_model.grid.to_cells(*projection.from_plane(*mesh))
    heights = _sample_heights(
        elevation_model,
        *(_interpolate_mesh(np.nan_to_num(part, posinf=-9, neginf=-9), shape) for part in cells),
    )
    known = ~np.isnan(heights)
    if not known.any():
        return Relief(heights, heights, 0, 0)
    southwards, eastwards = (np.nan_to_num(slope) for slope in np.gradient(heights, pixel))
    rise = (eastwards + southwards) / np.sqrt(2)
    exaggeration = min(_MAX_EXAGGERATION, _TARGET_SLOPE / (np.quantile(abs(rise[known][::7]), 0.9) or 1))
    lowest, highest = float(np.nanmin(elevation_model.heights)), float(np.nanmax(elevation_model.heights))
    light = np.where(known, np.tanh(2 * exaggeration * rise), np.nan).astype(np.float32)
    return Relief(light, (heights - lowest) / (highest - lowest or 1), lowest, highest)


def _interpolate_mesh(mesh: Floats, shape: tuple[int, int]) -> Floats:
    """Interpolate `mesh` at the pixel centres of an image of `shape`."""
    weights = [
        np.maximum(0, 1 - abs(((np.arange(size) + 0.5) / size * (_MESH - 1))[:, None] - np.arange(_MESH)))
        for size in shape
    ]
    return np.asarray(weights[0] @ mesh @ weights[1].T)


def _sample_heights(elevation_model: ElevationModel, column: Floats, row: Floats) -> NDArray[np.float32]:
    heights = map_coordinates(elevation_model.heights, [row, column], order=1, mode="nearest")
    return np.where(elevation_model.grid.contains(column, row), heights, np.nan).astype(np.float32)
