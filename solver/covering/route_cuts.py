"""Vertex cuts between a client and the gateways, over routes within the hop limit.

If a set C of devices meets every such route, then a plan selects a device of C or leaves the client unserved.
C is built by starting from all devices and *opening* them one by one, largest value first, unless that
completes a route. The devices that stay closed are a minimal cut.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from solver.covering.model import UNREACHABLE, CoverGraph, CoverModel, HopLists, propagate_hops
from solver.jit.kernels import compile_inner, compile_kernel
from solver.jit.random_numbers import create_random_state, draw_uniform
from solver.weights import Floats, Indices, Int32Array, Int64Array, Mask


class _Search(NamedTuple):
    graph: CoverGraph
    noise: float
    random_state: Int64Array
    stop_flag: Mask
    # Indexed by device. `min_depth` is the depth with all devices selected.
    value: Floats
    min_depth: Int64Array
    is_open: Mask
    # The hops from the client, and to a gateway, over open devices.
    from_client: Int64Array
    to_gateway: Int64Array
    stack: Int64Array
    nearby: Int64Array


def find_route_cuts(
    model: CoverModel,
    values: Floats,
    clients: Indices,
    max_values: Floats,
    max_entries: int,
    noise: float,
    rng: np.random.Generator,
    stop_flag: Mask,
) -> tuple[csr_array, Indices, int]:
    """Return the cuts whose `values` sum to less than their client's `max_values`, the clients, and the work.

    The search ends after `max_entries` entries. `noise` randomises the order in which devices are opened.
    """
    size = len(values)
    search = _Search(
        model.graph,
        noise,
        create_random_state(rng),
        stop_flag,
        np.array(values, np.float64),
        model.compute_depths(np.ones(size, bool)),
        np.zeros(size, bool),
        np.full(size, UNREACHABLE),
        np.full(size, UNREACHABLE),
        np.empty(size, np.int64),
        np.empty(size, np.int64),
    )
    ends, members = np.full(len(clients), -1), np.empty(max_entries + size, np.int32)
    work = _list_cuts(search, clients.astype(np.int64), max_values.astype(np.float64), ends, members)
    first = np.append(0, ends[ends >= 0])
    cuts = csr_array((np.ones(first[-1], np.int64), members[: first[-1]], first), (len(first) - 1, size))
    return cuts, clients[ends >= 0], work


@compile_kernel
def _list_cuts(
    search: _Search, clients: Int64Array, max_values: Floats, ends: Int64Array, members: Int32Array
) -> int:
    end, work = 0, 0
    for index in range(len(clients)):
        if search.stop_flag[0] or end + len(search.value) > len(members):
            break
        count = _list_nearby(search, clients[index])
        priority = np.empty(count)
        for position in range(count):
            device = search.nearby[position]
            # Of unused devices, repeaters are opened first. A cut of gateways costs more to meet.
            priority[position] = 1e-9 * (search.graph.is_gateway[device] + draw_uniform(search.random_state))
            priority[position] -= search.value[device] * (
                1 + search.noise * draw_uniform(search.random_state)
            )
        cut_end, cut_value = end, 0.0
        for rank in np.argsort(priority):
            device = search.nearby[rank]
            work += 20 + _try_open(search, device)
            if not search.is_open[device]:
                members[cut_end], cut_end, cut_value = device, cut_end + 1, cut_value + search.value[device]
                if cut_value >= max_values[index]:
                    break
        if cut_value < max_values[index]:
            ends[index] = end = cut_end
        for position in range(count):
            device = search.nearby[position]
            search.is_open[device] = False
            search.from_client[device] = search.to_gateway[device] = UNREACHABLE
    return work


@compile_inner
def _list_nearby(search: _Search, client: int) -> int:
    """List the devices on the routes of `client`, with the direct hops in `from_client`. Return the count."""
    graph, hops, count = search.graph, search.to_gateway, 0
    for entry in range(graph.devices.first[client], graph.devices.first[client + 1]):
        device = graph.devices.other[entry]
        if graph.devices.hops[entry] + search.min_depth[device] <= graph.hop_limit:
            search.from_client[device] = hops[device] = graph.devices.hops[entry]
            search.nearby[count], count = device, count + 1
    for level in range(graph.hop_limit + 1):
        position = 0
        while position < count:
            device, position = search.nearby[position], position + 1
            if hops[device] != level:
                continue
            for entry in range(graph.receivers.first[device], graph.receivers.first[device + 1]):
                other, distance = graph.receivers.other[entry], level + graph.receivers.hops[entry]
                if distance < hops[other] and distance + search.min_depth[other] <= graph.hop_limit:
                    if hops[other] == UNREACHABLE:
                        search.nearby[count], count = other, count + 1
                    hops[other] = distance
    for position in range(count):
        hops[search.nearby[position]] = UNREACHABLE
    return count


@compile_inner
def _try_open(search: _Search, device: int) -> int:
    """Open `device` unless that completes a route, and return the work."""
    graph, limit = search.graph, search.graph.hop_limit
    before = min(
        search.from_client[device], _find_min_hops(search, graph.senders, search.from_client, device)
    )
    after = (
        0 if graph.is_gateway[device] else _find_min_hops(search, graph.receivers, search.to_gateway, device)
    )
    work = 2 * (graph.senders.first[device + 1] - graph.senders.first[device])
    if before + after > limit:
        search.is_open[device], search.from_client[device], search.to_gateway[device] = True, before, after
        if before < limit:
            work += propagate_hops(
                graph.receivers, limit, search.is_open, search.from_client, search.stack, device
            )
        if after < limit:
            work += propagate_hops(
                graph.senders, limit, search.is_open, search.to_gateway, search.stack, device
            )
    return int(work)


@compile_inner
def _find_min_hops(search: _Search, lists: HopLists, hops: Int64Array, device: int) -> int:
    """Return the lowest `hops` of an open device in the list of `device`, plus the hops between the two."""
    minimum = UNREACHABLE
    for entry in range(lists.first[device], lists.first[device + 1]):
        if search.is_open[lists.other[entry]]:
            minimum = min(minimum, hops[lists.other[entry]] + lists.hops[entry])
    return int(minimum)
