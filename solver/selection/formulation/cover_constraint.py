"""A covering model as a lazy constraint. The vertices are the devices, and then each tier's clients."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, hstack, vstack

from solver.control import Deadline
from solver.covering.model import CoverModel
from solver.covering.route_cuts import find_route_cuts
from solver.selection.formulation.constraint import Part
from solver.selection.formulation.inequalities import Inequalities
from solver.weights import Counts, Floats, Indices, Int64Array, Mask

# One check lists rows with about this many entries. Further rows wait until a plan violates them again.
_ENTRIES_PER_CHECK = 200_000


@dataclass(frozen=True, eq=False)
class CoverConstraint:
    """Each client is served, or else its own candidate, which leaves it out, is chosen."""

    model: CoverModel

    @property
    def device_count(self) -> int:
        return len(self.model.site)

    @cached_property
    def client_rows(self) -> Inequalities:
        """The row of each client in each tier. Without relays, these rows are the whole constraint."""
        hops, demands = self.model.device_hops, [tier.redundancy for tier in self.model.tiers]
        credits = [
            csr_array((np.where(hops.data == 1, demand, 1), hops.indices, hops.indptr), hops.shape)
            for demand in demands
        ]
        rhs = np.repeat(demands, hops.shape[0])
        return Inequalities(
            csr_array(hstack([vstack(credits), diags_array(rhs, dtype=np.int64)], format="csr")), rhs
        )

    def separate_routes(
        self,
        values: Floats,
        clients: Indices,
        max_entries: int,
        noise: float,
        rng: np.random.Generator,
        stop_flag: Mask,
    ) -> tuple[Inequalities, int]:
        """Return vertex cuts for those of the `clients` that `values` serves too little, and the work."""
        devices, max_values = values[: self.device_count], 0.99 - values[self.device_count + clients]
        cuts, clients, work = find_route_cuts(
            self.model, devices, clients, max_values, max_entries, noise, rng, stop_flag
        )
        leave_outs = eye_array(len(self.model.weight), dtype=np.int64, format="csr")[clients]
        return Inequalities(csr_array(hstack([cuts, leave_outs], format="csr")), np.ones_like(clients)), work

    def complete_plan(self, selected: Mask) -> Int64Array:
        """Return the plan with the `selected` devices that leaves out the clients that they do not serve."""
        return np.concatenate(
            [selected, *(tier.find_unserved(selected) for tier in self.model.tiers)]
        ).astype(np.int64)

    def find_violated_rows(self, chosen: Counts, deadline: Deadline | None = None) -> Inequalities:
        missing = self.complete_plan(chosen[: self.device_count] > 0) > chosen
        clients = np.flatnonzero(missing[self.device_count :])
        if not self.model.has_relays:
            return self.client_rows.select_rows(clients)
        rng, stop_flag = np.random.default_rng(0), np.zeros(1, bool)
        return self.separate_routes(chosen.astype(float), clients, _ENTRIES_PER_CHECK, 0.0, rng, stop_flag)[0]

    def get_coupled_pairs(self) -> tuple[Indices, Indices]:
        """The model is solved as a whole, so all vertices form one component."""
        vertices = np.arange(self.device_count + len(self.model.tiers) * len(self.model.weight))
        return vertices[:-1], vertices[1:]

    def restrict_to(self, part: Part) -> Self:
        return self
