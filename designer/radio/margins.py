"""The margins of a design's links, each by the best radio at its endpoints."""

from functools import reduce

import numpy as np

from designer.model.design import NO_DEVICE, Design, Floats, Indices, Mask
from designer.radio.devices import compute_model_range, has_device_links
from designer.radio.link_rule import Radio, compute_margin
from designer.radio.link_set import LinkSet
from designer.radio.losses import Losses, compute_losses, has_loss_terms
from designer.radio.measured import get_link_measurements
from designer.radio.propagation.budget import compute_range, compute_range_factor, get_max_link_length
from designer.radio.range_bounds import compute_length_bounds
from designer.radio.reach import get_sensor_radio
from designer.radio.space import get_antenna_heights, to_cartesian


def get_device_radios(design: Design) -> tuple[Floats, Floats]:
    """Return the gain and the radius of each row's device. Both are NaN without a linking device."""
    model = design.roles.model
    linking = (model != NO_DEVICE) & has_device_links(design, np.arange(len(model)), model)
    ranges = [compute_model_range(design, item) for item in design.models]
    gains, radii = np.array([(item.gain, item.radio.radius) for item in ranges], float).T
    return np.where(linking, gains[model], np.nan), np.where(linking, radii[model], np.nan)


def list_radios(design: Design, source: Indices, target: Indices) -> list[tuple[Radio, Mask]]:
    """Return each radio that can link `source` to `target`, with the mask of the pairs that have it.

    They are the sensor's own, the link budget with the gains of both devices, and the longer device radius.
    """
    radios, is_site = [], design.sensors.is_site
    if design.links is None and not design.star:
        radios.append((get_sensor_radio(design, source), ~(is_site[source] | is_site[target])))
    if design.has_equipment:
        gain, radius = get_device_radios(design)
        has_gain, gain = ~np.isnan(gain), np.nan_to_num(gain)
        if has_gain.any():
            radios.append((Radio(gain=gain[source] + gain[target]), has_gain[source] | has_gain[target]))
        if not np.isnan(radius).all():
            longer = np.fmax(radius[source], radius[target])
            radios.append((Radio(longer), ~np.isnan(longer)))
    return radios


def compute_model_margins(design: Design, source: Indices, target: Indices, losses: Losses) -> Floats:
    """Return the best radio's margin from each `source` to its `target`, or −inf if the pair has no radio."""
    margins = [
        np.where(is_present, compute_margin(losses, radio), -np.inf)
        for radio, is_present in list_radios(design, source, target)
    ]
    return reduce(np.maximum, margins) if margins else np.full(len(source), -np.inf)


def compute_measured_margins(design: Design, source: Indices, target: Indices) -> Floats:
    """Return the margins by the measured RSSI, or NaN."""
    budget = design.link_budget
    assert budget is not None
    return (
        get_link_measurements(design, source, target, True)["rssi"]
        - budget.sensitivity_dbm
        - budget.fade_margin_db
    )


def compute_pair_margins(design: Design, source: Indices, target: Indices) -> Floats:
    """Return each pair's margin: measured if available, else modelled.

    NaN means unknown, as without a link budget.
    """
    if design.link_budget is None:
        return np.full(len(source), np.nan)
    margin, unplaced = compute_measured_margins(design, source, target), design.sensors.unplaced
    if design.links is None:
        unmeasured = np.flatnonzero(np.isnan(margin) & ~unplaced[source] & ~unplaced[target])
        source, target = source[unmeasured], target[unmeasured]
        margin[unmeasured] = compute_model_margins(
            design, source, target, compute_losses(design, source, target)
        )
    return np.where(np.isfinite(margin), margin, np.nan)


def compute_link_margins(design: Design, link_set: LinkSet) -> Floats:
    """Return the margin of each link. A two-way link has that of its weaker direction."""
    margin = compute_pair_margins(design, link_set.source, link_set.target)
    if link_set.directed or np.isnan(design.sensors.radius).all():
        return margin
    return np.fmin(margin, compute_pair_margins(design, link_set.target, link_set.source))


def compute_max_link_length(design: Design, rows: Indices, bonus_db: float = 0.0) -> float:
    """Return an upper bound on the link length among `rows`, with every signal `bonus_db` stronger."""
    budget, (gain, radius) = design.link_budget, get_device_radios(design)
    assert budget is not None
    max_gain = bonus_db + 2 * float(np.nan_to_num(gain[rows]).max(initial=0))
    if budget.environment:
        by_budget = float(
            compute_length_bounds(design, get_antenna_heights(design, rows), gain=max_gain).max()
        )
    else:
        by_budget = min(
            get_max_link_length(budget),
            compute_range(budget) * float(compute_range_factor(np.array(-max_gain), budget)),
        )
    plain = float(np.nan_to_num([radius[rows], design.sensors.radius[rows]]).max(initial=0))
    return max(by_budget, plain * float(compute_range_factor(np.array(-bonus_db), budget)))


def compute_route_strengths(design: Design, link_set: LinkSet) -> Floats:
    """Return a score that is higher for a stronger link: its margin, its measurement, or minus its squared
    length.
    """
    budget, sensors = design.link_budget, design.sensors
    if design.links is not None:
        measured = get_link_measurements(design, link_set.source, link_set.target, link_set.directed)
        for values in measured.values():
            if not np.isnan(values).all():
                return np.nan_to_num(values, nan=-np.inf)
    elif budget and (budget.environment or has_loss_terms(design) or design.measured or design.has_equipment):
        return np.nan_to_num(compute_link_margins(design, link_set), nan=-np.inf)
    if sensors.unplaced.any():
        return np.zeros(len(link_set))
    points = to_cartesian(design, np.arange(len(sensors)))
    return -np.asarray(sum(np.square(axis[link_set.source] - axis[link_set.target]) for axis in points.T))
