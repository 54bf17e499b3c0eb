"""The terrain diffraction loss of links."""

from typing import NamedTuple

import numpy as np

from designer.geo import projection
from designer.geo.terrain.elevation_model import ElevationModel, unpack_terrain
from designer.model.design import Design, Floats, Indices
from designer.model.errors import InputError
from designer.radio.propagation.budget import compute_wavelength
from designer.radio.space import get_antenna_heights
from solver.geometry.surface import to_earth_centred
lazy from designer.radio.propagation import diffraction

# Larger batches need fewer calls, but their arrays outgrow the processor's cache.
_PATHS_PER_BATCH = 10_000


class TerrainProfile(NamedTuple):
    """A path from end to end, at `metres` along it.

    `ground` has the Earth's bulge added, so that `sight` is straight. `fresnel` is the first zone's radius.
    """

    metres: Floats
    ground_heights: Floats
    sight: Floats
    fresnel: Floats


def check_terrain(design: Design, rows: Indices) -> None:
    """Raise InputError if the terrain cannot be used, or has no height under one of `rows`."""
    if design.terrain is None:
        return
    if not design.geographic:
        raise InputError("terrain needs latitudes and longitudes, and this design has metres on a plane")
    if design.link_budget is None:
        raise InputError(
            "terrain needs a link budget, since a plain radius has no frequency. Choose a radio, or "
            "remove the terrain"
        )
    elevation_model, sensors = unpack_terrain(design.terrain), design.sensors
    cells = elevation_model.grid.to_cells(sensors.x[rows], sensors.y[rows])
    outside, void = (
        ~elevation_model.grid.contains(*cells),
        np.isnan(elevation_model.interpolate_height(*cells)),
    )
    for invalid, where in ((outside, "outside"), (void, "on a void in")):
        if invalid.any():
            other_count, others = int(invalid.sum()) - 1, ""
            if other_count:
                others = (
                    ", and so does another" if other_count == 1 else f", and so do {other_count:,} others"
                )
            raise InputError(
                f"the position lies {where} the terrain {design.terrain.name}{others}. "
                "Move or disable it, or load terrain that covers it",
                location=design.format_row_label(rows[invalid][0]),
            )


def compute_terrain_loss(
    design: Design, first: Indices, second: Indices, metres: Floats, subtract_flat: bool
) -> Floats:
    """Return each pair's terrain loss in dB, or NaN if an endpoint has no ground height.

    With `subtract_flat`, the loss over flat ground is subtracted.
    """
    loss = np.zeros(len(first))
    if design.terrain is None or design.link_budget is None or not design.geographic or not len(first):
        return loss
    elevation_model, wavelength_m = unpack_terrain(design.terrain), compute_wavelength(design.link_budget)
    for start in range(0, len(first), _PATHS_PER_BATCH):
        part = slice(start, start + _PATHS_PER_BATCH)
        paths, base_heights, antenna_heights = _build_paths(
            design, elevation_model, first[part], second[part]
        )
        known = np.isfinite(base_heights.sum(axis=1) + paths.sum(axis=1))
        loss[part] = np.nan
        loss[part][known] = diffraction.compute_losses(
            elevation_model.heights,
            paths[known],
            base_heights[known],
            antenna_heights[known],
            metres[part][known],
            wavelength_m,
            subtract_flat,
        )
    return loss


def estimate_terrain_loss(
    design: Design, first: Indices, second: Indices, metres: Floats, subtract_flat: bool
) -> Floats:
    """Return a fast lower estimate of `compute_terrain_loss`. Requires terrain and a link budget."""
    assert design.terrain is not None and design.link_budget is not None
    elevation_model, sensors = unpack_terrain(design.terrain), design.sensors
    column, row = elevation_model.grid.to_cells(sensors.x, sensors.y)
    endpoints = np.column_stack(
        [
            column,
            row,
            elevation_model.interpolate_height(column, row),
            get_antenna_heights(design, np.arange(len(sensors))),
        ]
    )
    wavelength_m = compute_wavelength(design.link_budget)
    return diffraction.estimate_losses(
        elevation_model.heights, endpoints, first, second, metres, wavelength_m, subtract_flat
    )


def compute_terrain_profile(design: Design, first: int, second: int, metres: float) -> TerrainProfile:
    """Return the profile between two rows that have passed `check_terrain`."""
    assert design.terrain is not None and design.link_budget is not None
    elevation_model = unpack_terrain(design.terrain)
    [path], [(start, end)], [antenna_heights] = _build_paths(
        design, elevation_model, np.array([first]), np.array([second])
    )
    positions, heights = diffraction.compute_profile(elevation_model.heights, path)
    antennas = start + antenna_heights[0], end + antenna_heights[1]
    along, heights = np.concatenate([[0], positions, [1]]), np.concatenate([[start], heights, [end]])
    spread = along * (1 - along) * metres
    return TerrainProfile(
        along * metres,
        heights + spread * metres / (2 * diffraction.EARTH_RADIUS),
        antennas[0] + along * (antennas[1] - antennas[0]),
        np.sqrt(compute_wavelength(design.link_budget) * spread),
    )


def _build_paths(
    design: Design, elevation_model: ElevationModel, first: Indices, second: Indices
) -> tuple[Floats, Floats, Floats]:
    """Return the paths for `diffraction`, and the ground and antenna heights at their endpoints."""
    sensors = design.sensors
    marked, index = np.zeros(len(sensors), bool), np.empty(len(sensors), np.intp)
    marked[first] = marked[second] = True
    used = np.flatnonzero(marked)
    index[used], lon, lat = np.arange(len(used)), sensors.x[used], sensors.y[used]
    one, other = index[first], index[second]
    column, row = elevation_model.grid.to_cells(lon, lat)
    base_heights, antenna_heights = (
        elevation_model.interpolate_height(column, row),
        get_antenna_heights(design, used),
    )
    space = to_earth_centred(lon, lat)
    middle = elevation_model.grid.to_cells(*projection.to_lon_lat(space[one] + space[other]))
    paths = np.column_stack([column[one], row[one], *middle, column[other], row[other]])
    endpoints = np.column_stack([one, other])
    return paths, base_heights[endpoints], antenna_heights[endpoints]
