"""The interface of every constraint."""

from collections.abc import Iterable
from typing import NamedTuple, Protocol, Self

import numpy as np

from solver.control import Deadline
from solver.selection.formulation.inequalities import Inequalities
from solver.weights import Counts, Indices


class Part(NamedTuple):
    """Some whole components of a problem. `number` gives each of the `vertices` its place among them."""

    vertices: Indices
    number: Indices

    @property
    def size(self) -> int:
        return len(self.vertices)


class Constraint(Protocol):
    """A requirement on the chosen candidates. Choosing an additional candidate never breaks it."""

    def find_violated_rows(self, chosen: Counts, deadline: Deadline | None = None) -> Inequalities:
        """Rows in integers that every valid plan meets and this one breaks.

        None if this one is valid.
        """

    def get_coupled_pairs(self) -> tuple[Indices, Indices]:
        """Pairs of vertices that must be solved together. What they do not connect is independent."""

    def restrict_to(self, part: Part) -> Self:
        """The constraint on that part alone, in the part's numbers."""


def concatenate_pairs(pairs: Iterable[tuple[Indices, Indices]]) -> tuple[Indices, Indices]:
    ones, others = zip(*pairs, strict=True)
    return np.concatenate(ones), np.concatenate(others)


class Groups:
    """Items grouped by a label, so that those of a few labels are found without a pass over all."""

    def __init__(self, labels: Indices, count: int) -> None:
        self._order = np.argsort(labels, kind="stable")
        self._first = np.append(0, np.cumsum(np.bincount(labels, minlength=count)))

    def get_items(self, labels: Indices) -> Indices:
        """The items with these labels, label by label."""
        sizes = self._first[labels + 1] - self._first[labels]
        offsets = np.repeat(self._first[labels] - (np.cumsum(sizes) - sizes), sizes)
        return np.asarray(self._order[np.arange(len(offsets)) + offsets])
