"""Links as pairs of sensor rows: the intermediate form of link computation."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

_ROW_BITS = 32


class Pairs(NamedTuple):
    """One row for each pair of linked sensors. `forward` says that `first` reaches `second`."""

    first: NDArray[np.intp]
    second: NDArray[np.intp]
    forward: NDArray[np.bool_]
    backward: NDArray[np.bool_]
    attack_cost: NDArray[np.float64]
    harden_cost: NDArray[np.float64]
    extra: NDArray[np.object_]

    @classmethod
    def from_two_way(cls, first: NDArray[np.intp], second: NDArray[np.intp]) -> Self:
        size = len(first)
        both = np.ones(size, bool), np.ones(size, bool)
        return cls(first, second, *both, np.ones(size), np.ones(size), np.empty(size, object))

    def take(self, rows: NDArray[np.intp] | NDArray[np.bool_]) -> Self:
        if rows.dtype == bool and rows.all():
            return self
        index = np.flatnonzero(rows) if rows.dtype == bool else rows
        columns: list[Any] = [column[index] for column in self]
        return type(self)(*columns)

    def concatenate(self, other: Self) -> Self:
        columns: list[Any] = [np.concatenate(both) for both in zip(self, other, strict=True)]
        return type(self)(*columns)

    def sort_by_code(self) -> Self:
        codes = self.encode()
        return self if (codes[:-1] < codes[1:]).all() else self.take(np.argsort(codes, kind="stable"))

    def is_incident(self, sensors: NDArray[np.bool_]) -> NDArray[np.bool_]:
        return sensors[self.first] | sensors[self.second]

    def encode(self, ordered: bool = True) -> NDArray[np.int64]:
        return encode_pairs(self.first, self.second, ordered)


def encode_pairs(
    first: NDArray[np.intp], second: NDArray[np.intp], ordered: bool = True
) -> NDArray[np.int64]:
    """Encode each pair of rows as one integer, for vectorised sorting and matching."""
    if not ordered:
        first, second = np.minimum(first, second), np.maximum(first, second)
    return first.astype(np.int64) << _ROW_BITS | second


def deduplicate_pairs(
    one: NDArray[np.intp], other: NDArray[np.intp]
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Return the sorted distinct pairs of two different rows, the lower row first."""
    codes = np.sort(encode_pairs(one, other, ordered=False)[one != other])
    return decode_pairs(codes[np.diff(codes, prepend=-1) > 0])


def decode_pairs(codes: NDArray[np.int64]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    return codes >> _ROW_BITS, codes & (1 << _ROW_BITS) - 1
