"""The covering model: select devices so that the clients without enough gateways stay within a quota.

Forwarding sensors are contracted. What remains are the hop counts from each client and each repeater to each
device. Sensors with equal hop counts to all devices are merged into one weighted *client*.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from solver.jit.kernels import compile_inner, compile_kernel
from solver.weights import Indices, Int32Array, Int64Array, Mask, sum_by_group

UNREACHABLE = 1 << 20
"""The hop count of a device without a route."""


class HopLists(NamedTuple):
    """List i has the `other` items from `first[i]` up to `first[i + 1]`, each at a distance of `hops`.

    Unsigned indices spare the kernels a test for negative ones.
    """

    first: NDArray[np.uint32]
    other: NDArray[np.uint32]
    hops: Int32Array

    @classmethod
    def from_matrix(cls, matrix: csr_array, is_sorted: bool = False) -> Self:
        """Convert a matrix of 1 + the hop counts. Lists that are sorted by hops let a scan end early."""
        order: slice | Indices = slice(None)
        if is_sorted:
            order = np.lexsort((matrix.data, np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))))
        hops = np.asarray(matrix.data[order] - 1, np.int32)
        return cls(matrix.indptr.astype(np.uint32), matrix.indices[order].astype(np.uint32), hops)


class CoverGraph(NamedTuple):
    """A `CoverModel` in the form that kernels read."""

    hop_limit: int
    redundancy: int
    weight: Int64Array
    # Indexed by device.
    is_gateway: Mask
    site: Int64Array
    clients: HopLists
    senders: HopLists
    receivers: HopLists
    conflicts: HopLists
    # Indexed by client.
    devices: HopLists


@dataclass(frozen=True, eq=False)
class CoverModel:
    """`client_hops` and `sender_hops` have a row for each device, and hold 1 + the hop count to it.

    The columns of `sender_hops` are devices too, and only repeaters have entries. A client is served if
    `redundancy` gateways are within `hop_limit`, or if one is 0 hops away, on the client itself. With
    repeaters, `redundancy` is 1. At most one device on each `site` is selected. The unserved `weight` may
    reach `quota`, and that of the clients without any gateway `unreached_quota`. The weight of the others is
    at most the sum of the selected devices' `capacity`. `conflicts` marks pairs of devices that exclude each
    other.

    The kernels do not extend a route that has `hop_limit` hops. So if `sender_hops` has a distance of 0,
    `hop_limit` must exceed the length of every route.
    """

    client_hops: csr_array
    sender_hops: csr_array
    weight: Int64Array
    quota: int
    hop_limit: int
    redundancy: int
    is_gateway: Mask
    site: Int64Array
    capacity: Int64Array
    unreached_quota: int
    conflicts: csr_array

    @property
    def tiers(self) -> list[Self]:
        """The models with one quota each that together are this one. The first has the full redundancy."""
        if self.unreached_quota == self.quota:
            return [self]
        return [self, replace(self, redundancy=1, quota=self.unreached_quota)]

    @property
    def has_relays(self) -> bool:
        return self.sender_hops.nnz > 0

    @cached_property
    def device_hops(self) -> csr_array:
        """The transpose of `client_hops`."""
        return self.client_hops.T.tocsr()

    @cached_property
    def graph(self) -> CoverGraph:
        others = map(
            HopLists.from_matrix,
            (self.sender_hops, self.sender_hops.T.tocsr(), self.conflicts, self.device_hops),
        )
        lists = HopLists.from_matrix(self.client_hops, is_sorted=self.has_relays), *others
        return CoverGraph(self.hop_limit, self.redundancy, self.weight, self.is_gateway, self.site, *lists)

    def select_devices(self, devices: Indices) -> Self:
        """Return the model with only these `devices`, in the given order."""
        return replace(
            self,
            client_hops=self.client_hops[devices],
            sender_hops=self.sender_hops[devices][:, devices],
            is_gateway=self.is_gateway[devices],
            site=np.unique(self.site[devices], return_inverse=True)[1].astype(np.int64),
            capacity=self.capacity[devices],
            conflicts=self.conflicts[devices][:, devices],
        )

    def merge_clients(self) -> Self:
        """Merge the clients with equal columns. Two 64-bit hashes collide with negligible probability."""
        keys = np.random.default_rng(0).integers(0, 2**64, len(self.site), np.uint64)
        _, first, label = np.unique(keys @ self.client_hops, return_index=True, return_inverse=True)
        order = np.argsort(first)
        weight = sum_by_group(self.weight, label, len(first))[order]
        return replace(self, client_hops=self.client_hops[:, first[order]], weight=weight)

    def compute_depths(self, selected: Mask) -> Int64Array:
        """Return the hops from each `selected` device to a gateway, and `UNREACHABLE` for all others."""
        depth = np.where(selected & self.is_gateway, 0, UNREACHABLE)
        if self.has_relays:
            _propagate_from_gateways(self.graph, selected.copy(), depth)
        return depth

    def find_unserved(self, selected: Mask) -> Mask:
        """Return the mask of the clients that the `selected` devices do not serve."""
        entries, depth = self.client_hops[selected].tocoo(), self.compute_depths(selected)[selected]
        credit = np.where(entries.data == 1, self.redundancy, 1) * (
            depth[entries.row] + entries.data - 1 <= self.hop_limit
        )
        return np.asarray(np.bincount(entries.col, credit, len(self.weight)) < self.redundancy)


@compile_inner
def propagate_hops(
    lists: HopLists, hop_limit: int, is_open: Mask, hops: Int64Array, stack: Int64Array, start: int
) -> int:
    """Lower `hops` along `lists` from the device `start`, over the devices that are open. Return the work.

    This is Dijkstra's method on the few devices that change. `stack` has an entry for each device.
    """
    stack[0], size, work = start, 1, 0
    while size > 0:
        nearest = 0
        for index in range(size):
            if hops[stack[index]] < hops[stack[nearest]]:
                nearest = index
        device, size = stack[nearest], size - 1
        stack[nearest] = stack[size]
        work += size + lists.first[device + 1] - lists.first[device]
        for entry in range(lists.first[device], lists.first[device + 1]):
            other, distance = lists.other[entry], hops[device] + lists.hops[entry]
            if is_open[other] and distance < hops[other] and distance <= hop_limit:
                index = 0
                while index < size and stack[index] != other:
                    index += 1
                stack[index], hops[other], size = other, distance, max(size, index + 1)
    return int(work)


@compile_kernel
def _propagate_from_gateways(graph: CoverGraph, selected: Mask, depth: Int64Array) -> None:
    stack = np.empty(len(depth), np.int64)
    for device in range(len(depth)):
        if selected[device] and graph.is_gateway[device]:
            propagate_hops(graph.senders, graph.hop_limit, selected, depth, stack, device)
