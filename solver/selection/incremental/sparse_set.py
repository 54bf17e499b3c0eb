"""A set of small integers for the kernels. Listing or clearing it takes time in proportion to its size."""

from typing import NamedTuple

import numpy as np

from solver.jit.kernels import compile_inner
from solver.weights import Int32Array, Int64Array, Mask


class SparseSet(NamedTuple):
    """The members are the first `length[0]` of `items`, in no order."""

    items: Int32Array
    contains: Mask
    length: Int64Array


def create_sparse_set(size: int, *, full: bool = False) -> SparseSet:
    count = size if full else 0
    return SparseSet(np.arange(size, dtype=np.int32), np.full(size, full), np.array([count], np.int64))


@compile_inner
def get_size(members: SparseSet) -> int:
    return int(members.length[0])


@compile_inner
def insert_item(members: SparseSet, item: int) -> None:
    if not members.contains[item]:
        members.contains[item] = True
        members.items[members.length[0]] = item
        members.length[0] += 1


@compile_inner
def clear_items(members: SparseSet) -> None:
    for position in range(get_size(members)):
        members.contains[members.items[position]] = False
    members.length[0] = 0


@compile_inner
def filter_positive(members: SparseSet, amount: Int64Array) -> None:
    """Remove the members whose amount is not positive."""
    for position in range(get_size(members) - 1, -1, -1):
        if amount[members.items[position]] <= 0:
            members.contains[members.items[position]] = False
            members.length[0] -= 1
            members.items[position] = members.items[members.length[0]]
