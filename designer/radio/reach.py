"""The links between sensors, computed from positions."""

import math
from dataclasses import replace
from itertools import chain

import numpy as np
from numpy.typing import NDArray
lazy from scipy.spatial import KDTree

from designer.model import limits
from designer.model.design import Design, Floats, Indices, Sensors
from designer.model.errors import InputError
from designer.radio.link_rule import Radio, compute_margin
from designer.radio.losses import compute_losses, has_loss_terms
from designer.radio.pairs import Pairs, deduplicate_pairs
from designer.radio.propagation.budget import (
    MIN_MARGIN,
    compute_margin_cost,
    compute_range,
    get_max_link_length,
)
from designer.radio.range_bounds import compute_length_bounds, compute_ranges_by_height
from designer.radio.space import (
    compute_lengths,
    get_antenna_heights,
    get_placed_sensors,
    iter_near_pairs,
    to_cartesian,
)
from solver.geometry.surface import LINK_TOLERANCE

# Measuring all pairs of this many sensors takes less time than loading SciPy's search tree.
_MAX_BRUTE_FORCE_SENSORS = 400
# Larger batches need fewer calls, but delay the limit check and block the window for longer.
_SENSORS_PER_BATCH = 128


class MissingRadiusError(InputError):
    """The design has neither links nor a radius."""


class LinkLimitError(InputError):
    """The radius would make more links than Sinkplan takes."""


def compute_sensor_ranges(design: Design) -> Floats:
    """Return each sensor's unobstructed range in metres, or NaN if it has none.

    With an environment, this is the range to an antenna at the design's height.
    """
    budget = design.link_budget
    if budget and budget.environment:
        antenna_heights = get_antenna_heights(design, np.arange(len(design.sensors)))
        return _fill_missing_radii(
            design, compute_ranges_by_height(budget, antenna_heights, design.antenna_height)
        )
    return _fill_missing_radii(design, compute_range(budget) if budget else design.radius)


def _fill_missing_radii(design: Design, shared: Floats | float | None) -> Floats:
    sensor_radii = design.sensors.radius
    return np.where(np.isnan(sensor_radii), np.nan if shared is None else shared, sensor_radii)


def evaluate_pairs(design: Design, first: Indices, second: Indices) -> Pairs:
    """Return the pairs of sensor rows `first` and `second` that link.

    Without loss terms, the range alone decides, which avoids computing margins.
    """
    budget, radio_range, length = (
        design.link_budget,
        compute_sensor_ranges(design),
        compute_lengths(design, first, second),
    )
    by_environment = bool(budget and budget.environment)
    if budget and by_environment:
        # The range depends on both antennas, so the margin decides below.
        radio_range = _fill_missing_radii(design, get_max_link_length(budget))
    forward, backward = (length <= radio_range[rows] * LINK_TOLERANCE for rows in (first, second))
    pairs = Pairs.from_two_way(first, second)._replace(forward=forward, backward=backward)
    if has_loss_terms(design) or by_environment or (budget and budget.cost_from_margin):
        near = forward | backward
        pairs = pairs.take(near)
        losses = compute_losses(design, pairs.first, pairs.second, length[near])
        out, back = (
            compute_margin(losses, get_sensor_radio(design, rows)) for rows in (pairs.first, pairs.second)
        )
        forward, backward = pairs.forward & (out >= MIN_MARGIN), pairs.backward & (back >= MIN_MARGIN)
        pairs = pairs._replace(forward=forward, backward=backward)
        if budget and budget.cost_from_margin:
            weaker = np.where(forward & backward, np.minimum(out, back), np.where(forward, out, back))
            pairs = pairs._replace(attack_cost=compute_margin_cost(weaker))
    return pairs.take(forward & backward if design.two_way_only else forward | backward)


def get_sensor_radio(design: Design, senders: Indices) -> Radio:
    """Return each sender's radio: its own radius, else the link budget, else the design's radius."""
    shared_radius = math.nan if design.link_budget or design.radius is None else design.radius
    if np.isnan(design.sensors.radius).all():
        return Radio(shared_radius)
    return Radio(_fill_missing_radii(design, shared_radius)[senders])


def can_reach(design: Design, senders: Indices, receivers: Sensors) -> NDArray[np.bool_]:
    """Return whether each of `senders` reaches its row of `receivers`.

    A receiver outside the terrain is unreachable.
    """
    first_new = len(design.sensors)
    trial = replace(design, sensors=design.sensors.concatenate(receivers))
    pairs = evaluate_pairs(trial, senders, first_new + np.arange(len(receivers)))
    return np.bincount(pairs.second[pairs.forward] - first_new, minlength=len(receivers)) > 0


def get_mesh_rows(design: Design) -> Indices:
    """Return the rows that link to each other by position: none in a star."""
    rows = get_placed_sensors(design)
    return rows[:0] if design.star else rows


def compute_all_pairs(design: Design) -> Pairs:
    """Compute all sensor links from positions. The link limit is checked before they are built."""
    rows = get_mesh_rows(design)
    if len(rows) <= _MAX_BRUTE_FORCE_SENSORS and len(rows) ** 2 <= limits.MAX_LINKS:
        return compute_incident_pairs(design, np.ones(len(design.sensors), bool))
    may_receive = design.roles.may_receive[rows]
    pairs = _compute_pairs_among(design, rows[may_receive])
    if may_receive.all():
        return pairs
    for one, other, _ in iter_near_pairs(
        design, rows[may_receive], rows[~may_receive], _compute_search_radii(design, rows).max()
    ):
        pairs = pairs.concatenate(evaluate_pairs(design, *deduplicate_pairs(one, other)))
        if len(pairs.first) > limits.MAX_LINKS:
            raise LinkLimitError(
                f"this radius would make more links than the limit of {limits.MAX_LINKS:,}. "
                "Choose a smaller radius"
            )
    return pairs


def _compute_pairs_among(design: Design, rows: Indices) -> Pairs:
    if len(rows) < 2:
        return evaluate_pairs(design, rows[:0], rows[:0])

    tree = KDTree(to_cartesian(design, rows), balanced_tree=False)
    radius = _compute_search_radii(design, rows)
    if radius.min() == radius.max():
        _check_count(tree, radius, ends_per_link=2)
        one, other = tree.query_pairs(radius[0], output_type="ndarray").T
    else:
        _check_count(tree, radius, ends_per_link=1)
        one, other = _query_individual_radii(tree, radius)
    return evaluate_pairs(design, *deduplicate_pairs(rows[one], rows[other]))


def compute_incident_pairs(design: Design, moved: NDArray[np.bool_]) -> Pairs:
    """Compute the links of the `moved` rows by brute force, which for few rows is faster than building a
    tree.
    """
    rows = get_mesh_rows(design)
    if len(rows) < 2:
        return evaluate_pairs(design, rows[:0], rows[:0])
    points, radius = to_cartesian(design, rows), _compute_search_radii(design, rows)
    moved_indices = np.flatnonzero(moved[rows])
    squares = sum(np.square(np.subtract.outer(axis[moved_indices], axis)) for axis in points.T)
    one, other = np.nonzero(np.sqrt(squares) <= np.maximum.outer(radius[moved_indices], radius))
    first, second = deduplicate_pairs(rows[moved_indices[one]], rows[other])
    carries = design.roles.may_receive[first] | design.roles.may_receive[second]
    return evaluate_pairs(design, first[carries], second[carries])


def _compute_search_radii(design: Design, rows: Indices) -> Floats:
    """Return radii such that every link is within that of one of its endpoints, allowing for rounding."""
    radio_range = compute_sensor_ranges(design)[rows]
    if design.link_budget and design.link_budget.environment:
        radio_range = np.fmax(
            design.sensors.radius[rows], compute_length_bounds(design, get_antenna_heights(design, rows))
        )
    return radio_range * LINK_TOLERANCE**2 + (1e-6 if design.geographic else 0)


def _check_count(tree: KDTree, radius: Floats, ends_per_link: int) -> None:
    """Check the link limit on strided samples, so that the error comes early and can estimate the total."""
    along = np.sort(tree.data[:, np.argmax(tree.maxes - tree.mins)])
    near_along_one_axis = np.searchsorted(along, along + radius.max(), "right") - np.arange(1, tree.n + 1)
    if 2 * near_along_one_axis.sum() <= limits.MAX_LINKS * ends_per_link:
        return
    samples = math.ceil(tree.n / _SENSORS_PER_BATCH)
    endpoint_count = counted = 0
    for start in range(samples):
        result = tree.query_ball_point(tree.data[start::samples], radius[start::samples], return_length=True)
        endpoint_count, counted = endpoint_count + int(np.sum(result)) - len(result), counted + len(result)
        if endpoint_count > limits.MAX_LINKS * ends_per_link:
            raise LinkLimitError(
                "this radius would make about "
                f"{endpoint_count * tree.n // (counted * ends_per_link):,} links, "
                f"and the limit is {limits.MAX_LINKS:,}. Choose a smaller radius"
            )


def _query_individual_radii(tree: KDTree, radius: Floats) -> tuple[Indices, Indices]:
    counts: list[int] = []
    others = []
    for start in range(0, tree.n, _SENSORS_PER_BATCH):
        chunk = slice(start, start + _SENSORS_PER_BATCH)
        result = tree.query_ball_point(tree.data[chunk], radius[chunk], return_sorted=False)
        counts += map(len, result)
        others.append(np.fromiter(chain.from_iterable(result), np.intp))
    return np.repeat(np.arange(tree.n), counts), np.concatenate(others)
