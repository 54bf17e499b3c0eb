"""Read and check the values that a caller gives for a network. An error names the sensor or link."""

from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solver.attributes import (
    SINK_CAPACITY,
)
from solver.fields import FLOAT_MAX, Field
from solver.weights import Floats, Indices, InvalidWeightError, Mask, Weights, sum_by_group

_MAX_CAPACITY = 2**53  # Floats represent all integers up to this.


def validate_attribute(key: Any, attribute: Field, value: object) -> Any:
    try:
        return attribute.validate(value)
    except ValueError as error:
        raise ValueError(f"sensor {key!r}: {error}") from None


def read_flag(key: Any, data: dict[str, Any], attribute: Field) -> bool:
    # Any nonempty string is truthy, including "false".
    if isinstance(flag := data.get(attribute.name, attribute.default), str):
        raise ValueError(f"sensor {key!r}: {attribute.name} is the text {flag!r}, not True or False")
    return bool(flag)


def read_capacities(values: Any, keys: tuple[Any, ...]) -> Floats:
    """Return the `sink_capacity` of each sensor, with NaN where `values` has None or NaN."""
    if np.shape(values) not in ((), (len(keys),)):
        raise ValueError(f"sink_capacity has {len(values)} values where {len(keys)} are needed")
    inputs = np.broadcast_to(np.nan if values is None else values, len(keys))
    unset = (
        np.isnan(inputs) if inputs.dtype == np.float64 else [each is None or each != each for each in inputs]
    )
    capacity = np.full(len(keys), np.nan)
    for row in np.flatnonzero(np.logical_not(unset)):
        value = validate_attribute(keys[row], SINK_CAPACITY, inputs[row])
        capacity[row] = value if value == np.inf else min(value, _MAX_CAPACITY)
    return capacity


def read_node_positions(nodes: list[dict[str, Any]]) -> tuple[Floats, bool]:
    """Return the node positions, and whether they are in degrees. Non-numeric attributes become NaN."""

    def read_coordinate(name: str, limit: float) -> Floats:
        values = (data.get(name) for data in nodes)
        floats = [
            float(value) if isinstance(value, Real) and -limit <= float(value) <= limit else np.nan
            for value in values
        ]
        return np.array(floats, float)

    degrees = np.column_stack([read_coordinate("lon", 360), read_coordinate("lat", 90)])
    if np.isfinite(degrees).all(axis=1).any():
        return degrees, True
    return np.column_stack([read_coordinate("x", FLOAT_MAX), read_coordinate("y", FLOAT_MAX)]), False


def read_positions(positions: ArrayLike | None, keys: tuple[Any, ...], geographic: bool) -> Floats:
    if positions is None:
        return np.full((len(keys), 2), np.nan)
    points = np.array(positions, float)
    if points.shape != (len(keys), 2):
        raise ValueError(f"positions must have a row of two coordinates for each of the {len(keys)} sensors")
    if geographic and (beyond := np.abs(points[:, 1]) > 90).any():
        raise ValueError(f"sensor {keys[beyond.argmax()]!r}: the latitude, given second, is beyond 90°")
    return points


def check_endpoints(keys: tuple[Any, ...], source: Indices, target: Indices) -> None:
    if len(set(keys)) < len(keys):
        raise ValueError("two sensors have the same key")
    if source.ndim != 1 or source.shape != target.shape:
        raise ValueError("source and target must be sequences of one length")
    outside = (np.minimum(source, target) < 0) | (np.maximum(source, target) >= len(keys))
    if outside.any():
        raise ValueError(f"link {outside.argmax()} ends outside the {len(keys)} sensors")


def read_weights(values: Any, count: int, attribute: Field, name: Callable[[int], str]) -> Weights:
    """Read `count` weights. The error for a value out of range uses `name(index)`."""
    single = not isinstance(values, Weights | list | tuple) and np.ndim(values) == 0
    try:
        weights = (
            Weights.from_values([values] * min(count, 1)).select_rows(np.zeros(count, int))
            if single
            else Weights.from_values(values)
        )
    except InvalidWeightError as error:
        raise ValueError(f"{name(error.row)}: {attribute.name} {error}") from None
    if len(weights) != count:
        raise ValueError(f"{attribute.name} has {len(weights)} values where {count} are needed")
    if attribute.range.maximum < np.inf and weights.infinite.any():
        raise ValueError(f"{name(int(weights.infinite.argmax()))}: {attribute.name} must be finite")
    if attribute.range.is_positive and (zero := (weights.units == 0) & ~weights.infinite).any():
        raise ValueError(f"{name(int(zero.argmax()))}: {attribute.name} must be above 0")
    return weights


def is_in_sorted(codes: Indices, others: Indices) -> Mask:
    """Return `np.isin(codes, others)`, but several times faster for millions of large integers."""
    if not len(codes) or not len(others):
        return np.zeros(len(codes), bool)
    others = np.sort(others)
    return np.asarray(others[np.minimum(np.searchsorted(others, codes), len(others) - 1)] == codes)


def encode_pairs(source: Indices, target: Indices, size: int, directed: bool) -> Indices:
    """Return one integer for each (source, target) pair, and -1 for a loop."""
    first, second = (source, target) if directed else (np.minimum(source, target), np.maximum(source, target))
    return np.where(source == target, -1, first * size + second)


def merge_parallel_links(
    pair: Indices, attack_cost: Weights, harden_cost: Weights
) -> tuple[Indices, Weights, Weights]:
    """Return the first link of each endpoint pair, in input order, with the merged weights."""
    retained = np.flatnonzero(pair >= 0)
    if np.diff(np.sort(pair[retained])).all():
        return retained, attack_cost.select_rows(retained), harden_cost.select_rows(retained)
    codes, first, group = np.unique(pair, return_index=True, return_inverse=True)
    infinite = np.bincount(group, attack_cost.infinite) > 0
    total = np.where(infinite, 0, sum_by_group(attack_cost.units, group, len(codes)))
    by_price = np.lexsort((harden_cost.units, harden_cost.infinite, group))
    cheapest = by_price[np.searchsorted(group[by_price], np.arange(len(codes)))]
    order = np.argsort(first)
    order = order[codes[order] >= 0]
    merged = Weights(total, attack_cost.denominator, infinite)
    return first[order], merged.select_rows(order), harden_cost.select_rows(cheapest[order])
