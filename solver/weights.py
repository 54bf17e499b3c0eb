"""Exact weights: integers over one common denominator."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from solver.attributes import ALPHA
from solver.fields import parse_exact

Exact = Fraction | float
"""A fraction, or `math.inf`."""

Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]
Int64Array = NDArray[np.int64]
Int32Array = NDArray[np.int32]
Floats = NDArray[np.float64]

Counts = NDArray[Any]
"""The number of sinks on each site, or a mask."""

Integers = NDArray[Any]
"""Integers: int64 if their sum cannot overflow, else Python integers."""

_SUM_LIMIT = 2**62
# A decimal of up to 15 digits is the only one that rounds to its float.
_SAFE_DIGITS = 15


class InvalidWeightError(ValueError):
    """The value in `row` is negative or not a number."""

    def __init__(self, row: int, value: object) -> None:
        super().__init__(f"{value!s} is not a number of 0 or more")
        self.row = row
        self.value = value


def parse_alpha(alpha: object) -> Fraction:
    """Validate the required persistence `alpha`, and return it as a fraction."""
    return Fraction(ALPHA.validate(alpha))


def multiply_exact(units: Integers, factor: int) -> Integers:
    """Return `units * factor`, as Python integers if int64 could overflow."""
    largest = int(np.abs(units).max(initial=1))
    if largest * max(factor, 1) * max(len(units), 1) < _SUM_LIMIT:
        return units.astype(np.int64, copy=False) * factor
    return np.asarray(units.astype(object) * factor)


def sum_by_group(units: Integers, group: NDArray[Any], groups: int) -> Integers:
    """Return the sum of `units` for each of the `groups` labels in `group`."""
    total = np.zeros(groups, units.dtype)
    np.add.at(total, group, units)
    return total


@dataclass(frozen=True, eq=False)
class Weights:
    """Nonnegative numbers `units / denominator`. Entries that are `infinite` have 0 units."""

    units: Integers
    denominator: int
    infinite: Mask

    def __post_init__(self) -> None:
        object.__setattr__(self, "units", multiply_exact(self.units, 1))
        self.units.setflags(write=False)
        self.infinite.setflags(write=False)

    @classmethod
    def from_values(cls, values: Any) -> Weights:
        """Parse a sequence of numbers, each as `parse_exact` does."""
        if isinstance(values, Weights):
            return values
        if isinstance(values, np.ndarray):
            is_native = values.dtype == np.float64 or values.dtype.kind in "iub"
        else:
            is_native = set(map(type, values)) <= {int, float, np.float64, np.int64}
        decimal_weights = cls._from_short_decimals(values) if is_native else None
        return cls._from_exact_values(values) if decimal_weights is None else decimal_weights

    @classmethod
    def _from_short_decimals(cls, values: Any) -> Self | None:
        try:
            floats = np.array(values, np.float64)
        except OverflowError:
            return None
        infinite = floats == math.inf
        floats[infinite] = 0
        if not (floats >= 0).all():
            return None
        for decimals in range(_SAFE_DIGITS + 1):
            units = np.rint(floats * 10.0**decimals)
            if units.max(initial=0) >= 10.0**_SAFE_DIGITS:
                break
            if (units / 10.0**decimals == floats).all():
                return cls(units.astype(np.int64), 10**decimals, infinite)
        return None

    @classmethod
    def _from_exact_values(cls, values: Any) -> Self:
        numbers = []
        for row, value in enumerate(values):
            try:
                number = parse_exact(value)
            except ValueError:
                raise InvalidWeightError(row, value) from None
            if number < 0:
                raise InvalidWeightError(row, value)
            numbers.append(number)
        infinite = np.array([isinstance(number, float) for number in numbers], bool)
        ratios = [(0, 1) if isinstance(number, float) else number.as_integer_ratio() for number in numbers]
        denominator = math.lcm(*{ratio_denominator for _, ratio_denominator in ratios})
        units = np.array(
            [
                ratio_numerator * (denominator // ratio_denominator)
                for ratio_numerator, ratio_denominator in ratios
            ],
            object,
        )
        return cls(units, denominator, infinite)

    @classmethod
    def concatenate(cls, *parts: Weights) -> Self:
        """Concatenate `parts` over a common denominator."""
        denominator = math.lcm(*(part.denominator for part in parts))
        units = np.concatenate(
            [multiply_exact(part.units, denominator // part.denominator) for part in parts]
        )
        return cls(units, denominator, np.concatenate([part.infinite for part in parts]))

    def __len__(self) -> int:
        return len(self.units)

    def __getitem__(self, row: int | np.integer) -> Exact:
        return math.inf if self.infinite[row] else Fraction(int(self.units[row]), self.denominator)

    def select_rows(self, rows: Any) -> Self:
        """Return the weights of `rows`, given as indices or as a mask."""
        return type(self)(self.units[rows], self.denominator, self.infinite[rows])

    def sum_rows(self, rows: Any = None) -> Exact:
        """Return the sum over `rows`, or over all rows."""
        return math.inf if self.infinite[_to_row_selector(rows)].any() else self.sum_finite(rows)

    def sum_finite(self, rows: Any = None) -> Fraction:
        """Return the sum of the finite weights over `rows`, or over all rows."""
        return Fraction(int(self.units[_to_row_selector(rows)].sum()), self.denominator)

    def to_floats(self) -> NDArray[np.float64]:
        """Return the nearest floats, for display and for heuristics."""
        units = self.units if self.denominator < _SUM_LIMIT else self.units.astype(object)
        return np.where(self.infinite, math.inf, (units / self.denominator).astype(np.float64))


def _to_row_selector(rows: Any) -> Any:
    return slice(None) if rows is None else rows
