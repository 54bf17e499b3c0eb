"""A set of small integers for kernels, with constant-time insertion, removal and random choice."""

from typing import NamedTuple

import numpy as np

from solver.jit.kernels import compile_inner
from solver.jit.random_numbers import draw_uniform
from solver.weights import Int32Array, Int64Array

ABSENT = -1


class IndexedSet(NamedTuple):
    """The members are the first `length[0]` of `items`. `position` locates each there, or is `ABSENT`."""

    items: Int32Array
    position: Int32Array
    length: Int64Array


def create_indexed_set(size: int, *, full: bool = False) -> IndexedSet:
    items = np.arange(size, dtype=np.int32)
    position = items.copy() if full else np.full(size, ABSENT, np.int32)
    return IndexedSet(items, position, np.array([size if full else 0], np.int64))


@compile_inner
def add_item(members: IndexedSet, item: int) -> None:
    if members.position[item] == ABSENT:
        members.items[members.length[0]], members.position[item] = item, members.length[0]
        members.length[0] += 1


@compile_inner
def remove_item(members: IndexedSet, item: int) -> None:
    """Remove `item`, which must be a member. The last member takes its position."""
    members.length[0] -= 1
    last = members.items[members.length[0]]
    members.items[members.position[item]], members.position[last] = last, members.position[item]
    members.position[item] = ABSENT


@compile_inner
def draw_item(members: IndexedSet, random_state: Int64Array) -> int:
    return int(members.items[int(draw_uniform(random_state) * members.length[0])])


@compile_inner
def clear_items(members: IndexedSet) -> None:
    for index in range(members.length[0]):
        members.position[members.items[index]] = ABSENT
    members.length[0] = 0
