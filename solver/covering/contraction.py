"""Contract the forwarding sensors of a network, which leaves the hop counts to each candidate device."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from solver.control import Deadline
from solver.equipment import Equipment
from solver.flow.paths import Mesh
from solver.jit.kernels import compile_inner, compile_kernel
from solver.network import Network
from solver.weights import Indices, Int32Array, Int64Array

# The entries of one batch, between two polls of the stop callback, and the limit on all entries.
_BATCH_ENTRIES = 2_000_000
_MAX_ENTRIES = 25_000_000


class _Links(NamedTuple):
    hop_limit: int
    mesh: Mesh
    # Indexed by candidate: its row, the sensors that it reaches, and the repeaters that link to it.
    host: Int64Array
    sensors: Mesh
    linked_repeaters: Mesh
    # Indexed by row: the repeaters that reach it, and those on it.
    reaching_repeaters: Mesh
    hosted_repeaters: Mesh


def count_hops(
    network: Network, equipment: Equipment, devices: Indices, hop_limit: int, deadline: Deadline
) -> csr_array | None:
    """Return 1 + the hops to each of the candidates `devices`, over routes that pass only through sensors.

    The matrix has a row for each device. Its columns are the network's rows and then the candidates, of which
    only the repeaters among `devices` send. Return None if there are too many entries. Raises `Stopped`.
    """
    reach, between, candidate_count = equipment.reach, equipment.device_links, len(equipment.host)
    is_repeater = np.isin(np.arange(candidate_count), devices) & ~equipment.is_gateway
    one, other = np.append(between.candidate, between.other), np.append(between.other, between.candidate)
    repeaters, relayed = np.flatnonzero(is_repeater), is_repeater[reach.candidate]
    links = _Links(
        hop_limit=hop_limit,
        mesh=Mesh.from_arcs(*network.get_arcs()[1:], network.forwards),
        host=equipment.host.astype(np.int64),
        sensors=Mesh.from_arcs(reach.other, reach.candidate, is_repeater),
        linked_repeaters=Mesh.from_arcs(one[is_repeater[one]], other[is_repeater[one]], is_repeater),
        reaching_repeaters=Mesh.from_arcs(reach.candidate[relayed], reach.other[relayed], network.forwards),
        hosted_repeaters=Mesh.from_arcs(repeaters, equipment.host[repeaters], network.forwards),
    )
    width, listed = network.size + candidate_count, 0
    batches = [csr_array((0, width), dtype=np.int32)]
    while listed < len(devices):
        deadline.raise_if_stopped()
        if len(batches) * _BATCH_ENTRIES > _MAX_ENTRIES:
            return None
        first = np.zeros(len(devices) - listed + 1, np.int32)
        column, value = np.empty((2, _BATCH_ENTRIES + width), np.int32)
        count = _list_senders(links, devices[listed:].astype(np.int64), first, column, value)
        end, listed = first[count], listed + count
        batches.append(csr_array((value[:end], column[:end], first[: count + 1]), (count, width)))
    return csr_array(vstack(batches, format="csr"))


@compile_kernel
def _list_senders(
    links: _Links, devices: Int64Array, first: Int32Array, column: Int32Array, value: Int32Array
) -> int:
    """Search breadth first from each device, until `column` is full. Return the number of devices listed."""
    rows, end = len(links.mesh.forwards), 0
    # 1 + the hops from each row and each candidate to the current device, or 0.
    distance = np.zeros(rows + len(links.host), np.int32)
    for index in range(len(devices)):
        if end + len(distance) > len(column):
            return index
        device, position = devices[index], end
        column[end], distance[links.host[device]], distance[rows + device] = links.host[device], 1, 1
        end = _visit_senders(links.sensors, device, 0, 2, distance, column, end + 1)
        end = _visit_senders(links.linked_repeaters, device, rows, 2, distance, column, end)
        while position < end:
            row, position = column[position], position + 1
            if (
                row < rows
                and distance[row] <= links.hop_limit
                and (distance[row] == 1 or links.mesh.forwards[row])
            ):
                end = _visit_senders(links.mesh, row, 0, distance[row] + 1, distance, column, end)
                end = _visit_senders(
                    links.reaching_repeaters, row, rows, distance[row] + 1, distance, column, end
                )
            if row < rows and distance[row] > 1:
                end = _visit_senders(links.hosted_repeaters, row, rows, distance[row], distance, column, end)
        for position in range(first[index], end):
            value[position], distance[column[position]] = distance[column[position]], 0
        first[index + 1], distance[rows + device] = end, 0
    return len(devices)


@compile_inner
def _visit_senders(
    mesh: Mesh,
    receiver: int,
    offset: int,
    new_distance: int,
    distance: Int32Array,
    queue: Int32Array,
    end: int,
) -> int:
    """Lower the `distance` of the senders to `receiver`, queue the new ones, and return the queue's end."""
    for arc in range(mesh.first[receiver], mesh.first[receiver + 1]):
        sender = offset + mesh.sender[arc]
        if distance[sender] == 0:
            queue[end], end = sender, end + 1
        if not 0 < distance[sender] < new_distance:
            distance[sender] = new_distance
    return end
