"""Sensors to sinks, within the hop limit and the capacities: a bipartite flow."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.sparse import csr_array
lazy from scipy.sparse.csgraph import connected_components

from solver.control import Deadline
from solver.deployment.overflow import assign_to_distant_sinks
from solver.flow.mincut import find_min_cut, find_smallest_min_cut
from solver.flow.paths import Mesh, Nearest, find_nearest_sinks
from solver.network import Network
from solver.rules import Rules
from solver.weights import Floats, Indices, Int64Array, Integers, Mask

# With capacities, a sensor first chooses among this many sinks beyond its redundancy.
_EXTRA_CHOICES = 3
# The lists of nearest sinks stop doubling at this length and total size, if this fraction of the sensors is
# still unserved.
_OVERFLOW_MIN_CHOICES, _OVERFLOW_MIN_ENTRIES, _OVERFLOW_MIN_UNSERVED_FRACTION = 16, 100_000, 0.02


@dataclass(frozen=True, eq=False)
class Assignment:
    """`serves` marks the used entries of `nearest`, and `sinks` holds each sink's row.

    `unserved` marks the sensors with too few sinks. `competing` marks those, and all sensors that compete
    with them for capacity.
    """

    sinks: Indices
    nearest: Nearest
    serves: Mask
    unserved: Mask
    competing: Mask


@dataclass(frozen=True, eq=False)
class ServiceRule:
    """Each `protected` sensor that is not a sink needs `redundancy` sinks within `hops`, within their
    `capacity`.

    An unlimited value is stored as the number of sensors.
    """

    mesh: Mesh
    protected: Mask
    capacity: Int64Array
    hops: int
    redundancy: int

    @classmethod
    def from_network(cls, network: Network, rules: Rules) -> Self:
        sensor_capacity, mesh = (
            network.sink_capacity,
            Mesh.from_arcs(*network.get_arcs()[1:], network.forwards),
        )
        capacity = np.where(
            np.isnan(sensor_capacity),
            math.inf if rules.capacity is None else min(rules.capacity, network.size),
            sensor_capacity,
        )
        return cls.from_mesh(mesh, network.importance.units > 0, capacity, rules)

    @classmethod
    def from_mesh(cls, mesh: Mesh, protected: Mask, capacity: Floats, rules: Rules) -> Self:
        """Build the rule on `mesh`. Entries of `capacity` may be infinite."""
        size = mesh.size
        # No plan has as many sinks as this, so a larger redundancy changes nothing.
        redundancy = min(rules.min_redundancy, 1 << 30)
        hops = min(size, rules.max_hops or size)
        return cls(mesh, protected, np.minimum(capacity, size).astype(np.int64), hops, redundancy)

    def select_rows(self, rows: Indices, number: Indices) -> Self:
        """Restrict the rule to `rows`, which must have no link to other rows.

        `number` is each row's new index.
        """
        mesh = self.mesh.select_rows(rows, number)
        return replace(self, mesh=mesh, protected=self.protected[rows], capacity=self.capacity[rows])

    @cached_property
    def is_capacitated(self) -> bool:
        return bool((self.capacity < self.protected.sum()).any())

    @cached_property
    def reversed_mesh(self) -> Mesh:
        return self.mesh.reverse_arcs()

    def has_capacity_in_each_component(self, counts: Integers, exempted: Mask | None = None) -> bool:
        """Test a sufficient condition for serving all sensors when hops are unlimited.

        The forwarding sensors form strong components. Each member of a component reaches all of its sinks,
        and so does an end device that sends to a member.
        """
        if self.hops < self.mesh.size:
            return False
        clients, component = self._get_clients(counts, exempted), self._strong_component
        members = np.bincount(component[clients], minlength=self.mesh.size)
        slots = counts * self.mesh.forwards * np.minimum(self.capacity, members[component])
        return bool((np.bincount(component, slots, len(members)) >= self.redundancy * members).all())

    @cached_property
    def _strong_component(self) -> Indices:
        mesh, (tail, head) = self.mesh, self.mesh.get_arcs()
        is_relayed = mesh.forwards[head]
        arcs = csr_array(
            (is_relayed.astype(np.int8), mesh.sender, mesh.first), (mesh.size, mesh.size), copy=True
        )
        arcs.eliminate_zeros()
        component = connected_components(arcs, connection="strong")[1].astype(np.intp)
        from_end_device = is_relayed & ~mesh.forwards[tail]
        component[tail[from_end_device]] = component[head[from_end_device]]
        return component

    def _get_clients(self, counts: Integers, exempted: Mask | None) -> Mask:
        clients: Mask = self.protected & (counts == 0)
        return clients if exempted is None else clients & ~exempted

    def assign(
        self,
        counts: Integers,
        *,
        shortest: bool = False,
        signal: Floats | None = None,
        exempted: Mask | None = None,
        is_single: Mask | None = None,
        deadline: Deadline | None = None,
    ) -> Assignment:
        """Serve as many sensors as possible, given the sink `counts` on each row.

        `shortest` also minimises detours, and is slower. `signal` is as for `find_nearest_sinks`. The
        sensors that are `is_single` need one sink, whatever the redundancy.
        """
        sinks, clients = np.repeat(np.arange(len(counts)), counts), self._get_clients(counts, exempted)
        demand = np.where(False if is_single is None else is_single, 1, self.redundancy) * clients
        choices = self.redundancy + (_EXTRA_CHOICES if self.is_capacitated else 0)
        deadline, may_overflow = (
            deadline or Deadline(),
            shortest and self.redundancy == 1 and self.hops >= self.mesh.size,
        )
        # Each sensor chooses among its nearest few sinks. If that is not enough, their number is doubled.
        while True:
            deadline.raise_if_stopped()
            nearest = find_nearest_sinks(
                self.mesh, sinks, max(1, min(choices, len(sinks))), self.hops, signal
            )
            serves, competing, full = self._match_clients(
                nearest, demand, self.capacity[sinks], shortest, deadline
            )
            unserved = serves.sum(axis=1) < demand
            # A competing sensor whose list was truncated may find capacity at a more distant sink.
            truncated = competing & (nearest.sink[:, -1] >= 0)
            if (
                choices >= len(sinks)
                or not truncated.any()
                or full[self.find_reachable(truncated)[sinks]].all()
            ):
                return Assignment(sinks, nearest, serves, unserved, competing)
            is_large = choices >= _OVERFLOW_MIN_CHOICES and serves.size >= _OVERFLOW_MIN_ENTRIES
            if may_overflow and is_large and unserved.sum() > _OVERFLOW_MIN_UNSERVED_FRACTION * clients.sum():
                if assignment := self._assign_overflow(
                    Assignment(sinks, nearest, serves, unserved, competing), signal, deadline
                ):
                    return assignment
                may_overflow = False
            choices *= 2

    def _assign_overflow(
        self, near: Assignment, signal: Floats | None, deadline: Deadline
    ) -> Assignment | None:
        """Assign the unserved sensors to more distant sinks.

        Return None unless the result is provably maximum.
        """
        sinks = near.sinks
        nearest, serves = assign_to_distant_sinks(
            self.mesh, sinks, self.capacity[sinks], near.nearest, near.serves, near.unserved, signal, deadline
        )
        unserved = near.unserved & ~serves.any(axis=1)
        # The sinks that these reach are full. The assignment is maximum if none of their clients can move.
        full = self.find_reachable(unserved)[sinks]
        competing = unserved | (serves & full[nearest.sink]).any(axis=1)
        if (self.find_reachable(competing)[sinks] & ~full).any():
            return None
        return Assignment(sinks, nearest, serves, unserved, competing)

    def find_reachable(self, sensors: Mask) -> Mask:
        """Return the mask of the rows that `sensors` reach within the hop limit."""
        return np.asarray(
            find_nearest_sinks(self.reversed_mesh, np.flatnonzero(sensors), 1, self.hops).sink[:, 0] >= 0
        )

    def _match_clients(
        self, nearest: Nearest, demand: Int64Array, capacity: Int64Array, shortest: bool, deadline: Deadline
    ) -> tuple[Mask, Mask, Mask]:
        """Assign each client to its nearest sinks, then relieve overloaded sinks with increasing detours.

        Return the used entries, and the sensors and sinks of the overloaded sets.
        """
        size, (sensor, rank) = len(demand), np.nonzero((nearest.sink >= 0) & (demand > 0)[:, None])
        sink, hops = nearest.sink[sensor, rank].astype(np.intp), nearest.hops[sensor, rank]
        used, ones = rank < demand[sensor], np.ones(len(sensor), np.int64)
        supply = np.append(demand, -capacity)
        detour = hops - nearest.hops[sensor, np.minimum(rank, demand[sensor] - 1)]
        allowed, longest = -1, int(detour.max(initial=0))
        excess = bool((np.bincount(sink[used], minlength=len(capacity)) > capacity).any())
        while excess and allowed < longest:
            allowed = max(allowed + 1, allowed * 3 // 2) if shortest else longest
            deadline.raise_if_stopped()
            pairs = np.flatnonzero(detour <= allowed)
            endpoints, limit = (sensor[pairs], size + sink[pairs]), ones[pairs]
            no_sinks = np.zeros(len(supply), bool)
            cut = find_min_cut(
                *endpoints, limit, 0 * limit, supply, no_sinks, start=limit * used[pairs], deadline=deadline
            )
            used[pairs], excess = cut.flow > 0, cut.shortfall > 0
        overloaded = find_smallest_min_cut(sensor, size + sink, ones, 0 * ones, supply, ones * used)
        # A sink that is still overloaded keeps its nearest sensors.
        pairs = np.flatnonzero(used)
        if excess:
            pairs = pairs[np.lexsort((hops[pairs], sink[pairs]))]
            pairs = pairs[
                np.arange(len(pairs)) - np.searchsorted(sink[pairs], sink[pairs]) < capacity[sink[pairs]]
            ]
        serves = np.zeros(nearest.sink.shape, bool)
        serves[sensor[pairs], rank[pairs]] = True
        return serves, overloaded[:size], overloaded[size:]


def has_service_limits(network: Network, rules: Rules) -> bool:
    """Return whether hops, capacity or redundancy are constrained."""
    limited = rules.max_hops is not None or rules.capacity is not None or rules.redundancy > 1
    return limited or bool(np.isfinite(network.sink_capacity).any())
