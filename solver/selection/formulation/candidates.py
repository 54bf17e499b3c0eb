"""The decision variables, and the limits on selecting them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array

from solver.selection.formulation.constraint import Part
from solver.selection.formulation.inequalities import Inequalities
from solver.weights import Counts, Floats, Indices, Int64Array, Integers, Mask

NO_SITE = -1
# For floating-point solvers, the weights of a quota are rounded down to this many steps of its limit.
_QUOTA_STEPS = 1 << 20


class Quota(NamedTuple):
    """The candidates that leave a sensor out have a `weight`, its importance.

    Together they may reach `limit`.
    """

    weight: Integers
    limit: int


@dataclass(frozen=True, eq=False)
class Candidates:
    """The variables of a problem: a plan selects each candidate from 0 to `max_count` times.

    Each candidate has its own vertex, whose index it shares. `max_count` is 0 on all other vertices. `cost`
    is exact, in integer units.

    There are two *limits*. At most one candidate is selected on each `site`. Leaving a sensor out is a
    candidate that costs nothing, but counts against the `quota`. Further limits are `side_rows`, and the rows
    that `find_side_no_good` returns for a plan. With those, all vertices form one component.
    """

    cost: Integers
    max_count: Int64Array
    site: Indices | None = None
    quota: Quota | None = None
    side_rows: Inequalities | None = None
    find_side_no_good: Callable[[Counts], Inequalities] | None = None

    @cached_property
    def available(self) -> Mask:
        return self.max_count > 0

    @cached_property
    def leaves_out(self) -> Mask:
        return self.quota.weight > 0 if self.quota else np.zeros(len(self.max_count), bool)

    @cached_property
    def devices(self) -> Mask:
        """The available candidates that are something to buy."""
        return self.available & ~self.leaves_out

    @cached_property
    def is_binary(self) -> bool:
        """Whether no candidate can be chosen twice."""
        return bool(self.max_count.max(initial=0) <= 1)

    @property
    def has_limits(self) -> bool:
        """Without limits, a plan stays valid when any candidate is added."""
        return self.site is not None or self.quota is not None or self.side_rows is not None

    @cached_property
    def group(self) -> Indices:
        """For each candidate, the first candidate of its site.

        It is the candidate itself where nothing excludes it.
        """
        group = np.arange(len(self.max_count))
        if self.site is not None:
            sharing = np.flatnonzero(self.site != NO_SITE)
            _, first, site = np.unique(self.site[sharing], return_index=True, return_inverse=True)
            group[sharing] = sharing[first][site]
        return group

    @cached_property
    def price_unit(self) -> int:
        """The cost that is 1 in `price`."""
        return max(1, int(self.cost[self.devices].sum()) // max(1, int(self.devices.sum())))

    @cached_property
    def price(self) -> Floats:
        """The costs as floats that are about 1 on average, for heuristics and relaxations."""
        return np.asarray(np.where(self.available, self.cost, 0) / self.price_unit, np.float64)

    @property
    def ceiling(self) -> int:
        """A cost above that of every plan."""
        costliest_of_site = np.zeros_like(self.cost)
        np.maximum.at(costliest_of_site, self.group, self.cost * self.max_count)
        return int(costliest_of_site.sum()) + 1

    def compute_cost(self, chosen: Counts) -> int:
        used = np.flatnonzero(chosen)
        return int(self.cost[used] @ chosen[used].astype(self.cost.dtype))

    def build_limit_rows(self) -> Inequalities:
        """The limits for a floating-point solver. The quota is rounded in the plan's favour."""
        rows = self._site_rows
        if self.quota is not None:
            step = -(-self.quota.limit // _QUOTA_STEPS)
            steps = np.asarray(np.minimum(self.quota.weight, 2 * self.quota.limit) // step, np.float64)
            largest = max(1.0, steps.max())
            rhs = np.array([-(self.quota.limit // step) / largest])
            rows = rows.append_rows(Inequalities(csr_array(-steps[None] / largest), rhs))
        return rows

    def find_violated_rows(self, chosen: Counts) -> Inequalities:
        """Rows in integers that every plan within the limits meets, and that this one breaks."""
        rows = self._site_rows.select_violated(chosen)
        if self.quota is not None and self.quota.weight[chosen > 0].sum() > self.quota.limit:
            left_out = np.flatnonzero(self.leaves_out & (chosen > 0))
            rows = rows.append_rows(Inequalities.from_no_good(left_out, len(chosen)))
        return rows if rows or not self.find_side_no_good else self.find_side_no_good(chosen)

    def find_blocked(self, chosen: Counts) -> Mask:
        """Return the mask of the candidates that would violate one of the `side_rows` if they were added."""
        if not self.side_rows:
            return np.zeros(len(chosen), bool)
        is_tight = self.side_rows.matrix @ chosen <= self.side_rows.rhs
        return np.asarray(is_tight @ self.side_rows.matrix < 0)

    @cached_property
    def _site_rows(self) -> Inequalities:
        size = len(self.max_count)
        sharing = np.flatnonzero(np.bincount(self.group, minlength=size)[self.group] > 1)
        sites, row = np.unique(self.group[sharing], return_inverse=True)
        matrix = csr_array((np.full(len(sharing), -1), (row, sharing)), (len(sites), size))
        rows = Inequalities(matrix, np.full(len(sites), -1))
        return rows.append_rows(self.side_rows) if self.side_rows else rows

    def get_coupled_pairs(self) -> tuple[Indices, Indices]:
        if self.side_rows is not None:
            return np.arange(len(self.cost) - 1), np.arange(1, len(self.cost))
        sharing, on_quota = (
            np.flatnonzero(self.group != np.arange(len(self.max_count))),
            np.flatnonzero(self.leaves_out),
        )
        return np.append(sharing, on_quota[:-1]), np.append(self.group[sharing], on_quota[1:])

    def restrict_to(self, part: Part) -> Self:
        site = None if self.site is None else self.site[part.vertices]
        quota = None
        if self.quota is not None and self.leaves_out[part.vertices].any():
            quota = Quota(self.quota.weight[part.vertices], self.quota.limit)
        return replace(
            self,
            cost=self.cost[part.vertices],
            max_count=self.max_count[part.vertices],
            site=site,
            quota=quota,
        )
