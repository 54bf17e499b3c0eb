"""Subset tests within a family of sets, which is a sparse matrix with one row for each set."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from solver.control import Deadline
from solver.jit.kernels import compile_kernel
from solver.weights import Indices, Int32Array, Int64Array, Mask

# Each member sets one of these signature bits, which rejects most pairs in constant time.
_SIGNATURE_BITS = 63
# The number of comparisons between two polls of the stop callback.
_WORK_BETWEEN_CHECKS = 3_000_000


class _Family(NamedTuple):
    """The members of each set, and the sets of each member."""

    first_member: Int32Array
    member: Int32Array
    first_set: Int32Array
    set_of: Int32Array
    signature: Int64Array
    rank: Int64Array


def find_maximal_rows(
    sets: csr_array, deadline: Deadline | None = None, rank: Int64Array | None = None
) -> Indices:
    """Return the nonempty rows that are subsets of no other row, keeping the first of equal rows.

    With `rank`, a row is dominated only by a superset whose rank is not higher. Raises `Stopped`.
    """
    return _filter_by_inclusion(
        sets, np.zeros(sets.shape[0], np.int64) if rank is None else rank, True, deadline
    )


def find_minimal_rows(sets: csr_array, deadline: Deadline | None = None) -> Indices:
    """Return the nonempty rows that are supersets of no other row, keeping one of equal rows.

    Raises `Stopped`.
    """
    return _filter_by_inclusion(sets, np.zeros(sets.shape[0], np.int64), False, deadline)


def _filter_by_inclusion(
    sets: csr_array, rank: Int64Array, drop_smaller: bool, deadline: Deadline | None
) -> Indices:
    by_member, is_retained, signature = (
        sets.tocsc(),
        np.diff(sets.indptr) > 0,
        np.zeros(sets.shape[0], np.int64),
    )
    if is_retained.any():
        bits = np.left_shift(1, np.arange(sets.shape[1], dtype=np.int64) % _SIGNATURE_BITS)
        signature[is_retained] = np.bitwise_or.reduceat(bits[sets.indices], sets.indptr[:-1][is_retained])
    first_member, member, first_set, set_of = (
        array.astype(np.int32) for array in (sets.indptr, sets.indices, by_member.indptr, by_member.indices)
    )
    family = _Family(first_member, member, first_set, set_of, signature, rank.astype(np.int64))
    marked_by, start = np.full(sets.shape[1], -1, np.int32), 0
    while start < len(is_retained):
        if deadline:
            deadline.raise_if_stopped()
        start = _compare_sets(family, drop_smaller, marked_by, start, is_retained)
    return np.flatnonzero(is_retained)


@compile_kernel
def _compare_sets(
    family: _Family, drop_smaller: bool, marked_by: Int32Array, start: int, is_retained: Mask
) -> int:
    """Find the supersets of each set from `start` on, among the sets that contain its rarest member.

    Return the index at which to resume.
    """
    first_member, member, first_set, work = family.first_member, family.member, family.first_set, 0
    for current in range(start, len(is_retained)):
        if work > _WORK_BETWEEN_CHECKS:
            return current
        if not is_retained[current]:
            continue
        size, rarest, min_sets = first_member[current + 1] - first_member[current], 0, len(is_retained) + 1
        for position in range(first_member[current], first_member[current + 1]):
            marked_by[member[position]] = current
            count = first_set[member[position] + 1] - first_set[member[position]]
            if count < min_sets:
                rarest, min_sets = member[position], count
        work += size + min_sets
        for entry in range(first_set[rarest], first_set[rarest + 1]):
            other = family.set_of[entry]
            if (
                family.signature[current] & ~family.signature[other]
                or other == current
                or not is_retained[other]
            ):
                continue
            surplus = first_member[other + 1] - first_member[other] - size
            is_later_duplicate = (
                surplus == 0 and other > current and family.rank[other] == family.rank[current]
            )
            if family.rank[other] > family.rank[current] or (drop_smaller and is_later_duplicate):
                continue
            # `other` is a superset if at most `surplus` of its members are unmarked.
            position = first_member[other]
            while surplus >= 0 and position < first_member[other + 1]:
                if marked_by[member[position]] != current:
                    surplus -= 1
                position += 1
            work += position - first_member[other]
            if surplus >= 0 and drop_smaller:
                is_retained[current] = False
                break
            if surplus >= 0:
                is_retained[other] = False
    return len(is_retained)
