"""What every task of one run is given."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from numbers import Integral
from typing import Self

import numpy as np

from solver.control import Deadline
from solver.selection.parameters import Parameters
from solver.weights import Mask

Task = Iterator[float]
"""A task takes one step each time that it is advanced, and yields the estimated seconds of that step."""


@dataclass(frozen=True)
class RunSettings:
    """The settings of a run.

    Setting `stop_flag[0]` ends it: kernels poll that flag, and Python code polls `deadline`.
    """

    threads: int = 1
    seed: int = 0
    parameters: Parameters = field(default_factory=Parameters)
    stop_flag: Mask = field(default_factory=lambda: np.zeros(1, bool))

    @classmethod
    def from_arguments(cls, threads: int | None, seed: int) -> Self:
        """Take a caller's arguments. None stands for every core."""
        if threads is None:
            threads = os.process_cpu_count() or 1
        if not isinstance(threads, Integral) or threads < 1:
            raise ValueError(f"threads must be a whole number of 1 or more, not {threads!r}")
        if not isinstance(seed, Integral):
            raise ValueError(f"seed must be a whole number, not {seed!r}")
        return cls(int(threads), int(seed) % 2**63)

    @property
    def deadline(self) -> Deadline:
        return Deadline(stop=lambda: bool(self.stop_flag[0]))
