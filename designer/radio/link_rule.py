"""The link rule: the margin that a radio has left after a pair's losses."""

import math
from typing import NamedTuple

import numpy as np

from designer.model.design import Floats, Mask
from designer.radio.losses import Losses
from designer.radio.propagation.budget import (
    MIN_MARGIN,
    compute_allowed_loss,
    get_decade_loss,
    get_max_link_length,
)
from solver.geometry.surface import LINK_TOLERANCE


class Radio(NamedTuple):
    """A plain `radius` in metres or, where that is NaN, the link budget with `gain` dB more.

    Each is a scalar, or has one value per pair.
    """

    radius: Floats | float = math.nan
    gain: Floats | float = 0.0


DESIGN_RADIO = Radio()
"""The design's link budget, without any gain."""


def compute_margin(losses: Losses, radio: Radio = DESIGN_RADIO) -> Floats:
    """Return each pair's margin in dB, or NaN if `radio` has no radius and there is no link budget."""
    budget, has_radius = losses.budget, ~np.isnan(radio.radius)
    if budget is None or np.all(has_radius):
        return _compute_radius_margin(losses, radio.radius)
    margin = np.asarray(compute_allowed_loss(budget) - losses.path - losses.excess + radio.gain)
    if np.any(has_radius):
        return np.where(has_radius, _compute_radius_margin(losses, radio.radius), margin)
    return margin


def _compute_radius_margin(losses: Losses, radius: Floats | float) -> Floats:
    """Treat `radius` as the distance at which the margin is 0. Lengths under 1 m add no margin."""
    allowed_loss = get_decade_loss(losses.budget) * np.log10(np.maximum(radius, 1e-300))
    margin_at_one_metre = np.maximum(allowed_loss - losses.excess, 0)
    return np.asarray(np.minimum(allowed_loss - losses.relative_to_one_metre, margin_at_one_metre))


def is_linked(losses: Losses, radio: Radio) -> Mask:
    """Return whether each pair has a margin, and is within the radius or a calibration's longest link.

    A radius is a hard limit, so terrain that is better than flat ground does not extend it.
    """
    budget_limit = get_max_link_length(losses.budget) if losses.budget else math.inf
    max_length = np.where(np.isnan(radio.radius), budget_limit, radio.radius)
    return (compute_margin(losses, radio) >= MIN_MARGIN) & (losses.metres <= max_length * LINK_TOLERANCE)
