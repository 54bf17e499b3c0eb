"""Upper bounds on the link length under the Hata model, for the neighbour search."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from designer.geo import projection
from designer.geo.terrain.elevation_model import unpack_terrain
from designer.model.design import Design, Floats, Terrain
from designer.model.settings import LinkBudget
from designer.radio.propagation.budget import (
    compute_allowed_loss,
    compute_hata_ranges,
    compute_path_loss,
    compute_wavelength,
    get_max_link_length,
)
from designer.radio.propagation.hata import SRD_MAX_HEIGHT, SRD_MAX_METRES, compute_free_space_loss
from designer.radio.space import get_antenna_heights
lazy from designer.radio.propagation.diffraction import compute_flat_loss

# The bound over terrain is sampled at this many distances, and for antenna heights in steps of this factor.
_DISTANCE_SAMPLES, _ANTENNA_HEIGHT_STEP = 40, 2**0.5
# Added to the loss over flat ground in that bound, which depends a little on the points of the profile.
_SLACK_DB = 1.0


def compute_ranges_by_height(
    budget: LinkBudget, antenna_heights: Floats, other_antenna_height: float
) -> Floats:
    """Return the Hata range over flat ground from each of `antenna_heights` to `other_antenna_height`."""
    distinct, index = np.unique(antenna_heights, return_inverse=True)
    ranges = compute_hata_ranges(budget, tuple(distinct.tolist()), (other_antenna_height,) * len(distinct))
    return np.asarray(np.minimum(ranges[index], get_max_link_length(budget)))


def compute_length_bounds(
    design: Design, antenna_heights: Floats, max_other_height: float = math.inf, gain: float = 0.0
) -> Floats:
    """Return a bound on the length of a Hata link whose higher antenna has each of `antenna_heights`.

    The other antenna is at most `max_other_height` high.
    """
    assert design.link_budget is not None
    budget = replace(design.link_budget, offset_db=design.link_budget.offset_db + gain)
    distinct, index = np.unique(antenna_heights, return_inverse=True)
    others = np.minimum(distinct, max_other_height)
    if design.terrain is None:
        ranges = compute_hata_ranges(budget, tuple(distinct.tolist()), tuple(others.tolist()))
    else:
        lowest = float(
            get_antenna_heights(design, np.arange(len(design.sensors))).min(initial=design.antenna_height)
        )
        steps = zip(
            _quantize_heights(distinct, np.floor),
            _quantize_heights(distinct, np.ceil),
            _quantize_heights(others, np.ceil),
            strict=True,
        )
        ranges = np.array(
            [
                _compute_terrain_bound(budget, _measure_diagonal(design.terrain), lowest, *step)
                for step in steps
            ]
        )
    # Two low antennas may reach further than higher ones, but only over a short path.
    low_range = compute_hata_ranges(budget, (SRD_MAX_HEIGHT,), (SRD_MAX_HEIGHT,))[0]
    ranges = np.maximum(ranges, SRD_MAX_METRES if design.terrain else min(low_range, SRD_MAX_METRES))
    return np.asarray(np.minimum(ranges[index], get_max_link_length(budget)))


def _quantize_heights(antenna_heights: Floats, rounding: np.ufunc) -> list[float]:
    """Round the heights to geometric steps, so that few bounds are computed."""
    with np.errstate(divide="ignore"):
        return list(
            (
                _ANTENNA_HEIGHT_STEP
                ** rounding((np.log(antenna_heights) / math.log(_ANTENNA_HEIGHT_STEP)).round(9))
            ).tolist()
        )


@lru_cache(maxsize=256)
def _compute_terrain_bound(
    budget: LinkBudget,
    diagonal: float,
    lowest: float,
    antenna_height_below: float,
    antenna_height_above: float,
    other_antenna_height: float,
) -> float:
    """Return a bound on a link's length over terrain, which at best cancels the flat-ground loss."""
    metres = np.geomspace(1, diagonal, _DISTANCE_SAMPLES)
    flat = np.array(
        [
            compute_flat_loss(item, antenna_height_below, lowest, compute_wavelength(budget))
            for item in metres[1:].tolist()
        ]
    )
    min_loss = (
        compute_path_loss(budget, metres[:-1], antenna_height_above, other_antenna_height) - flat - _SLACK_DB
    )
    possible = np.maximum(
        min_loss, compute_free_space_loss(budget.frequency_mhz, metres[:-1])
    ) <= compute_allowed_loss(budget)
    return float(metres[1:][possible].max(initial=1))


@lru_cache(maxsize=2)
def _measure_diagonal(terrain: Terrain) -> float:
    """Return an upper bound in metres on the length of a path on `terrain`."""
    lon, lat = unpack_terrain(terrain).grid.compute_outline()
    across = projection.compute_distance(True, *np.broadcast_arrays(lon[:, None], lat[:, None], lon, lat))
    return max(2.0, 1.01 * float(np.nanmax(across)))
