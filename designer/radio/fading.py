"""Trials of a network in which every link fades at random.

Each link and each row has a few 64-bit words, with one bit for each trial, so that one search through the
network does hundreds of trials at once.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from designer.model.design import Floats, Indices, Mask

Bits = NDArray[np.uint64]

# A probability is rounded to this many binary digits, each of which takes a random word.
_DIGITS = 16
MIN_PROBABILITY = 2.0 ** -(_DIGITS + 1)
"""A link with a lower probability never works."""
# More trials at once need fewer searches, but more memory.
_WORDS_PER_BATCH = 8
# The links that are drawn together. Their words should fit the processor's cache.
_LINKS_PER_BATCH = 2_048
_ALL = np.uint64(2**64 - 1)


class FadingLinks(NamedTuple):
    """Pairs of rows, with the probabilities that `first` reaches `second` and the reverse."""

    first: Indices
    second: Indices
    forward: Floats
    backward: Floats


class ServiceRequirement(NamedTuple):
    """A row is served if it reaches `redundancy` of the `sinks` within `hops`, through rows that forward."""

    sinks: Indices
    forwards: Mask
    hops: int | None
    redundancy: int


def simulate_fading(
    links: FadingLinks,
    requirement: ServiceRequirement,
    trials: int,
    rng: np.random.Generator,
    check_stop: Callable[[], None],
) -> Iterator[Mask]:
    """Yield, in batches, the mask of served rows by row and trial. `check_stop` may raise to abort."""
    arcs = _ArcIndex(links, requirement)
    for done in range(0, trials, 64 * _WORDS_PER_BATCH):
        batch = min(trials - done, 64 * _WORDS_PER_BATCH)
        link_states = _sample_link_states(arcs.probabilities, -(-batch // 64), rng, check_stop)
        served = _compute_served(arcs, link_states, requirement, check_stop)
        yield np.unpackbits(served.view(np.uint8), axis=1)[:, :batch].astype(bool)


class _ArcIndex:
    """The arcs that can carry data, sorted by receiver. `draw` is each arc's row in `sample_link_states`."""

    def __init__(self, links: FadingLinks, requirement: ServiceRequirement) -> None:
        same, pairs = np.array_equal(links.forward, links.backward), np.arange(len(links.first))
        self.probabilities = np.array([links.forward] if same else [links.forward, links.backward])
        receives = requirement.forwards.copy()
        receives[requirement.sinks] = True
        sender, receiver = np.append(links.first, links.second), np.append(links.second, links.first)
        useful = np.flatnonzero(receives[receiver])
        useful = useful[np.argsort(receiver[useful], kind="stable")]
        self.sender, self.draw = (
            sender[useful],
            np.append(pairs, pairs if same else len(pairs) + pairs)[useful],
        )
        self.start = np.searchsorted(receiver[useful], np.arange(len(receives) + 1))

    def find_incoming(self, receivers: Indices) -> tuple[Indices, Indices]:
        """Return the arcs into `receivers`, and for each arc the index of its receiver in `receivers`."""
        degree = self.start[receivers + 1] - self.start[receivers]
        receiver_index = np.repeat(np.arange(len(receivers)), degree)
        return np.arange(len(receiver_index)) + (self.start[receivers] - np.cumsum(degree) + degree)[
            receiver_index
        ], receiver_index


def _sample_link_states(
    probabilities: Floats, words: int, rng: np.random.Generator, check_stop: Callable[[], None]
) -> Bits:
    """Return bits that are set with the given `probabilities`, whose rows share their random numbers.

    A bit tells whether a random binary fraction is below the probability, compared from the last digit to the
    first.
    """
    levels = np.rint(probabilities * 2**_DIGITS).astype(np.uint64)
    link_states = np.empty((*levels.shape, words), np.uint64)
    for start in range(0, levels.shape[1], _LINKS_PER_BATCH):
        check_stop()
        part = levels[:, None, start : start + _LINKS_PER_BATCH]
        below = np.zeros((len(levels), words, part.shape[2]), np.uint64)
        for digit in range(_DIGITS):
            random_bits, is_one = rng.bit_generator.random_raw(below.shape[1:]), (part >> digit & 1) * _ALL
            below = below & random_bits | is_one & (below | random_bits)
        link_states[:, start : start + _LINKS_PER_BATCH] = (below | (part >> _DIGITS) * _ALL).transpose(
            0, 2, 1
        )
    return link_states.reshape(-1, words)


def _compute_served(
    arcs: _ArcIndex, link_states: Bits, requirement: ServiceRequirement, check_stop: Callable[[], None]
) -> Bits:
    reached = np.zeros((len(requirement.forwards), link_states.shape[1]), np.uint64)
    served, sinks = reached, requirement.sinks
    if requirement.redundancy == 1:
        _search_reachable(arcs, link_states, requirement, sinks, reached, check_stop)
    elif requirement.redundancy <= len(sinks):
        # Entry k has the trials in which a row reaches more than k of the sinks so far.
        more_than = np.array([reached] * requirement.redundancy)
        # Without a hop limit, whoever reaches a served forwarder is served too, so the search stops there.
        known = reached.copy()
        for sink in sinks[:, None]:
            rows = _search_reachable(arcs, link_states, requirement, sink, reached, check_stop)
            more_than[1:, rows] |= more_than[:-1, rows] & reached[rows]
            more_than[0, rows] |= reached[rows]
            if requirement.hops is None:
                known[rows] = more_than[-1, rows] * requirement.forwards[rows, None]
            reached[rows] = known[rows]
        served = more_than[-1]
    served[sinks] = _ALL
    return served


def _search_reachable(
    arcs: _ArcIndex,
    link_states: Bits,
    requirement: ServiceRequirement,
    sinks: Indices,
    reached: Bits,
    check_stop: Callable[[], None],
) -> Indices:
    """Add to `reached` the trials in which each row reaches one of `sinks`, and return the rows visited.

    The search is breadth-first, and its time depends only on the rows that it visits.
    """
    frontier, hops, visited = sinks, 0, [sinks]
    newly_reached = ~reached[sinks]
    reached[sinks] = _ALL
    while len(frontier) and hops != requirement.hops:
        check_stop()
        arc, receiver_index = arcs.find_incoming(frontier)
        if len(arc) < len(reached):
            is_pending = (reached[arcs.sender[arc]] != _ALL).any(axis=1)
        else:  # A pass over the rows is then shorter, and reads the memory in order.
            is_pending = (reached != _ALL).any(axis=1)[arcs.sender[arc]]
        arc, receiver_index = arc[is_pending], receiver_index[is_pending]
        order = np.argsort(arcs.sender[arc])
        arc, receiver_index = arc[order], receiver_index[order]
        starts = np.flatnonzero(np.diff(arcs.sender[arc], prepend=-1))
        frontier = arcs.sender[arc[starts]]
        newly_reached = (
            np.bitwise_or.reduceat(newly_reached[receiver_index] & link_states[arcs.draw[arc]], starts)
            & ~reached[frontier]
        )
        reached[frontier] |= newly_reached
        visited.append(frontier)
        is_expanded = requirement.forwards[frontier] & newly_reached.any(axis=1)
        frontier, newly_reached, hops = frontier[is_expanded], newly_reached[is_expanded], hops + 1
    return np.unique(np.concatenate(visited))
