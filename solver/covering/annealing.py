"""Simulated annealing on a covering model.

The energy is the price plus a penalty for the unserved weight. The penalty rises while that weight is above
the quota and falls while it is not, so the search oscillates around the boundary of the valid plans. A move
removes up to two devices and adds up to two similar ones, and costs only the clients of those devices.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from solver.covering.model import UNREACHABLE, CoverGraph, CoverModel, propagate_hops
from solver.jit.indexed_set import (
    ABSENT,
    IndexedSet,
    add_item,
    clear_items,
    create_indexed_set,
    draw_item,
    remove_item,
)
from solver.jit.kernels import compile_inner, compile_kernel
from solver.jit.random_numbers import create_random_state, draw_uniform
from solver.jit.records import Records, create_record, create_record_type
from solver.weights import Floats, Int32Array, Int64Array, Mask

_NONE = -1
# Under redundancy, this fraction of the penalty is for having no gateway at all, which rewards the first one.
_FIRST_GATEWAY_FRACTION = 0.25
# The cumulative probabilities of the moves. The remaining moves replace one device by a neighbour.
_ADD, _DROP, _RELOCATE, _SPLIT, _MERGE, _DOUBLE_SWAP = 0.07, 0.14, 0.22, 0.32, 0.42, 0.5
# The slope of the penalty is this much steeper above the quota, and flatter below it.
_KINK = 0.3
_MAX_TOGGLES, _TOGGLES_PER_MOVE = 12, 6
# A device is drawn from the window by rejection sampling, with this many draws at most.
_MAX_DRAWS = 20

_TOTALS = create_record_type(
    cost=np.int64,
    capacity=np.int64,
    # The weight of the clients with too few gateways, and of those with none.
    unserved=np.int64,
    unreached=np.int64,
    penalty=np.float64,
    best_cost=np.int64,
    best_unserved=np.int64,
    work=np.int64,
)


class Schedule(NamedTuple):
    """One run. A sweep has a move for each selected device, and multiplies or divides the penalty."""

    window_size: int
    sweeps: int
    min_moves: int
    first_temperature: float
    cooling: float
    penalty_step: float


class _Distributions(NamedTuple):
    """List i has the devices from `first[i]` up to `first[i + 1]`. `cumulative` sums their draw weights."""

    first: Int32Array
    device: Int32Array
    cumulative: Floats


class AnnealingState(NamedTuple):
    graph: CoverGraph
    total_weight: int
    quota: int
    unreached_quota: int
    totals: Records
    random_state: Int64Array
    # Indexed by device. A move changes `depth` first, and `accepted_depth` if it is accepted.
    cost: Int64Array
    capacity: Int64Array
    draw_weight: Floats
    neighbours: _Distributions
    is_selected: Mask
    window: IndexedSet
    # The selected devices of the window.
    selected: IndexedSet
    best: Mask
    depth: Int64Array
    accepted_depth: Int64Array
    affected: IndexedSet
    stack: Int64Array
    device_on_site: Int64Array
    # Indexed by client.
    servers: _Distributions
    coverage: Int64Array
    unserved: IndexedSet


def create_state(
    model: CoverModel,
    cost: Int64Array,
    draw_weight: Floats,
    start: Mask,
    best_cost: int,
    rng: np.random.Generator,
) -> AnnealingState:
    """Start from the devices `start`. Only valid plans below `best_cost` are recorded in `best`."""
    size, total = len(cost), int(model.weight.sum())
    state = AnnealingState(
        graph=model.graph,
        total_weight=total,
        quota=model.quota,
        unreached_quota=model.unreached_quota,
        totals=create_record(_TOTALS, unserved=total, unreached=total, best_cost=best_cost),
        random_state=create_random_state(rng),
        cost=cost,
        capacity=model.capacity,
        neighbours=_to_distributions(_compute_similarity(model), draw_weight),
        servers=_to_distributions(model.device_hops.sign(), draw_weight),
        is_selected=np.zeros(size, bool),
        window=create_indexed_set(size),
        draw_weight=draw_weight,
        selected=create_indexed_set(size),
        best=np.zeros(size, bool),
        depth=np.full(size, UNREACHABLE),
        accepted_depth=np.full(size, UNREACHABLE),
        affected=create_indexed_set(size),
        stack=np.empty(size, np.int64),
        device_on_site=np.full(size, _NONE),
        coverage=np.zeros(len(model.weight), np.int64),
        unserved=create_indexed_set(len(model.weight), full=True),
    )
    _select_all(state, np.flatnonzero(start))
    return state


def _compute_similarity(model: CoverModel) -> csr_array:
    """Return the Jaccard index of each two devices' clients. A link counts as a common client."""
    pattern = model.client_hops.astype(bool).astype(np.float32)
    common = csr_array(pattern @ pattern.T + (model.sender_hops + model.sender_hops.T).astype(bool))
    size = np.diff(pattern.indptr) + 1
    row = np.repeat(np.arange(len(size)), np.diff(common.indptr))
    common.data = common.data / (size[row] + size[common.indices] - common.data) * (row != common.indices)
    return common


def _to_distributions(matrix: csr_array, draw_weight: Floats) -> _Distributions:
    cumulative = np.append(0, np.cumsum(matrix.data * draw_weight[matrix.indices]))
    return _Distributions(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), cumulative)


@compile_kernel
def _select_all(state: AnnealingState, devices: Int64Array) -> None:
    for device in devices:
        _toggle_device(state, device)
        _update_depths(state)
        _update_coverage(state, state.accepted_depth, state.depth)
        _accept_move(state)
    _record_if_best(state)


@compile_kernel
def anneal_window(state: AnnealingState, schedule: Schedule, stop_flag: Mask) -> None:
    """Anneal a random window, and end in its state with the lowest energy at the initial penalty."""
    totals, toggled = state.totals[0], np.empty(_MAX_TOGGLES, np.int64)
    _open_window(state, schedule.window_size)
    first_penalty, min_energy, best_length = totals["penalty"], np.inf, 0
    best_devices, moves = (
        np.empty(len(state.cost), np.int64),
        max(schedule.min_moves, state.selected.length[0]),
    )
    for sweep in range(schedule.sweeps + 1):
        temperature = schedule.first_temperature * schedule.cooling ** (sweep / schedule.sweeps)
        for _ in range(max(moves, state.selected.length[0])):
            if _compute_energy(state, first_penalty) <= min_energy:
                min_energy, best_length = _compute_energy(state, first_penalty), state.selected.length[0]
                for index in range(best_length):
                    best_devices[index] = state.selected.items[index]
            if stop_flag[0]:
                return
            _try_move(state, toggled, -temperature * math.log(draw_uniform(state.random_state)))
        totals["penalty"] *= 1 / schedule.penalty_step if _is_valid(state) else schedule.penalty_step
    while state.selected.length[0]:
        _toggle_device(state, int(state.selected.items[0]))
    for index in range(best_length):
        _toggle_device(state, best_devices[index])
    _update_depths(state)
    _update_coverage(state, state.accepted_depth, state.depth)
    _accept_move(state)
    factor = 1 / schedule.penalty_step if _is_valid(state) else schedule.penalty_step
    totals["penalty"] = min(max(first_penalty * factor, 1e-18), 1e18)


@compile_inner
def _open_window(state: AnnealingState, size: int) -> None:
    """Make the window the devices around random centres, up to `size` selected ones or else all devices."""
    window, neighbours, selected, index = state.window, state.neighbours, state.selected, 0
    clear_items(window)
    clear_items(selected)
    for device in range(len(state.cost) if size >= len(state.cost) else 0):
        add_item(window, device)
    while index < len(state.cost) and selected.length[0] < size:
        while index == window.length[0]:
            centre = int(draw_uniform(state.random_state) * len(state.cost))
            if (
                draw_uniform(state.random_state)
                < state.draw_weight[centre] + 0.01 + state.is_selected[centre]
            ):
                add_item(window, centre)
        device, index = int(window.items[index]), index + 1
        if state.is_selected[device]:
            add_item(selected, device)
        if state.is_selected[device] or index == 1 or index == window.length[0]:
            for entry in range(neighbours.first[device], neighbours.first[device + 1]):
                add_item(window, int(neighbours.device[entry]))
    for index in range(window.length[0]):
        if state.is_selected[window.items[index]]:
            add_item(selected, int(window.items[index]))
    state.totals[0]["work"] += 10 * window.length[0]


@compile_inner
def _try_move(state: AnnealingState, toggled: Int64Array, allowance: float) -> None:
    """Apply a random move, and revert it if the energy rises by more than `allowance`."""
    penalty = state.totals[0]["penalty"]
    max_energy, count = _compute_energy(state, penalty) + allowance, _apply_random_move(state, toggled)
    _update_depths(state)
    _update_coverage(state, state.accepted_depth, state.depth)
    if _compute_energy(state, penalty) <= max_energy:
        _accept_move(state)
        _record_if_best(state)
        return
    for index in range(count - 1, -1, -1):
        _toggle_device(state, toggled[index])
    _update_coverage(state, state.depth, state.accepted_depth)
    while state.affected.length[0]:
        device = int(state.affected.items[0])
        state.depth[device] = state.accepted_depth[device]
        remove_item(state.affected, device)


@compile_inner
def _is_valid(state: AnnealingState) -> bool:
    return _compute_excess(state) <= 0


@compile_inner
def _compute_excess(state: AnnealingState) -> int:
    """Return the largest amount by which a quota is exceeded."""
    totals = state.totals[0]
    unreached = max(totals["unreached"], state.total_weight - totals["capacity"])
    return int(max(totals["unserved"] - state.quota, unreached - state.unreached_quota))


@compile_inner
def _compute_energy(state: AnnealingState, penalty: float) -> float:
    """The penalty is steeper above the quota than below it, so that plans which just meet it are favoured."""
    totals = state.totals[0]
    excess = _compute_excess(state)
    loss = excess + _KINK * abs(excess) + _FIRST_GATEWAY_FRACTION * (totals["unreached"] - totals["unserved"])
    return float(totals["cost"] + penalty * loss)


@compile_inner
def _record_if_best(state: AnnealingState) -> None:
    """Of equally cheap valid plans, the one that serves the most is the best."""
    totals = state.totals[0]
    if (totals["cost"], totals["unserved"]) < (totals["best_cost"], totals["best_unserved"]) and _is_valid(
        state
    ):
        totals["best_cost"], totals["best_unserved"] = totals["cost"], totals["unserved"]
        for device in range(len(state.best)):
            state.best[device] = state.is_selected[device]


@compile_inner
def _apply_random_move(state: AnnealingState, toggled: Int64Array) -> int:
    """Toggle the devices of a random move, list them in `toggled`, and return their number."""
    kind, count, device = draw_uniform(state.random_state), 0, _NONE
    if kind >= _ADD and state.selected.length[0]:
        device = draw_item(state.selected, state.random_state)
        count = _toggle_and_list(state, device, toggled, count)
    if device == _NONE or _DROP <= kind < _RELOCATE:
        added = _NONE
        if state.unserved.length[0]:
            added = _draw_device(state, state.servers, draw_item(state.unserved, state.random_state))
        if added == _NONE or state.window.position[added] == ABSENT:
            added = draw_item(state.window, state.random_state)
            for _ in range(_MAX_DRAWS):
                if draw_uniform(state.random_state) < state.draw_weight[added]:
                    break
                added = draw_item(state.window, state.random_state)
        return _add_device(state, added, toggled, count)
    if kind < _DROP:
        return count
    second = device
    if _SPLIT <= kind < _DOUBLE_SWAP:
        second = _draw_overlapping(state, device)
        if second != _NONE:
            count = _toggle_and_list(state, second, toggled, count)
    count = _add_device(state, _draw_device(state, state.neighbours, device), toggled, count)
    if second != _NONE and (kind < _SPLIT or _MERGE <= kind < _DOUBLE_SWAP):
        count = _add_device(state, _draw_device(state, state.neighbours, second), toggled, count)
    return count


@compile_inner
def _draw_device(state: AnnealingState, lists: _Distributions, index: int) -> int:
    low, high, cumulative = int(lists.first[index]), int(lists.first[index + 1]), lists.cumulative
    if low == high:
        return _NONE
    target = cumulative[low] + draw_uniform(state.random_state) * (cumulative[high] - cumulative[low])
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if cumulative[middle] <= target else (low, middle)
    return int(lists.device[low])


@compile_inner
def _draw_overlapping(state: AnnealingState, device: int) -> int:
    """Draw a selected device that shares a client with one of the neighbours of `device`."""
    neighbour, devices, drawn, count = (
        _draw_device(state, state.neighbours, device),
        state.graph.devices,
        _NONE,
        0,
    )
    clients = state.graph.clients
    if neighbour != _NONE and clients.first[neighbour] < clients.first[neighbour + 1]:
        length = int(clients.first[neighbour + 1]) - int(clients.first[neighbour])
        client = clients.other[int(clients.first[neighbour]) + int(draw_uniform(state.random_state) * length)]
        for entry in range(devices.first[client], devices.first[client + 1]):
            if state.selected.position[devices.other[entry]] != ABSENT:
                count += 1
                if draw_uniform(state.random_state) * count < 1:
                    drawn = int(devices.other[entry])
    return drawn


@compile_inner
def _add_device(state: AnnealingState, device: int, toggled: Int64Array, count: int) -> int:
    """Select `device` in place of any other on its site, and of those that conflict with it."""
    if device == _NONE or state.is_selected[device] or state.window.position[device] == ABSENT:
        return count
    occupant = state.device_on_site[state.graph.site[device]]
    if occupant != _NONE:
        if state.window.position[occupant] == ABSENT:
            return count
        count = _toggle_and_list(state, occupant, toggled, count)
    conflicts = state.graph.conflicts
    for entry in range(conflicts.first[device], conflicts.first[device + 1]):
        other = int(conflicts.other[entry])
        if state.is_selected[other]:
            if state.window.position[other] == ABSENT or count + _TOGGLES_PER_MOVE > _MAX_TOGGLES:
                return count
            count = _toggle_and_list(state, other, toggled, count)
    return _toggle_and_list(state, device, toggled, count)


@compile_inner
def _toggle_and_list(state: AnnealingState, device: int, toggled: Int64Array, count: int) -> int:
    _toggle_device(state, device)
    toggled[count] = device
    return count + 1


@compile_inner
def _toggle_device(state: AnnealingState, device: int) -> None:
    """Add or remove a device. The depths and the coverage are not updated."""
    is_added, totals = not state.is_selected[device], state.totals[0]
    state.is_selected[device], sign = is_added, 1 if is_added else -1
    state.device_on_site[state.graph.site[device]] = device if is_added else _NONE
    totals["cost"] += sign * state.cost[device]
    totals["capacity"] += sign * state.capacity[device]
    if is_added:
        add_item(state.selected, device)
    else:
        remove_item(state.selected, device)
    add_item(state.affected, device)


@compile_inner
def _update_depths(state: AnnealingState) -> None:
    """Recompute the depths that the toggled devices can change, and add those devices to `affected`."""
    graph, affected, depth, index, work = state.graph, state.affected, state.depth, 0, 20
    senders, receivers = graph.senders, graph.receivers
    # Invalidate the repeaters whose shortest route may pass through a toggled device.
    while index < affected.length[0]:
        device, index = affected.items[index], index + 1
        if depth[device] != UNREACHABLE:
            work += senders.first[device + 1] - senders.first[device]
            for entry in range(senders.first[device], senders.first[device + 1]):
                if depth[senders.other[entry]] == depth[device] + senders.hops[entry]:
                    add_item(affected, int(senders.other[entry]))
        depth[device] = UNREACHABLE
    index = 0
    while index < affected.length[0]:
        device, index = affected.items[index], index + 1
        if not state.is_selected[device]:
            continue
        if graph.is_gateway[device]:
            depth[device] = 0
        for entry in range(receivers.first[device], receivers.first[device + 1]):
            distance = depth[receivers.other[entry]] + receivers.hops[entry]
            if distance < depth[device] and distance <= graph.hop_limit:
                depth[device] = distance
        if depth[device] != UNREACHABLE and senders.first[device] < senders.first[device + 1]:
            work += receivers.first[device + 1] - receivers.first[device]
            work += propagate_hops(senders, graph.hop_limit, state.is_selected, depth, state.stack, device)
    # A repeater whose depth fell sends to an affected device whose depth fell.
    index = 0
    while index < affected.length[0]:
        device, index = affected.items[index], index + 1
        if depth[device] < state.accepted_depth[device]:
            for entry in range(senders.first[device], senders.first[device + 1]):
                if depth[senders.other[entry]] != state.accepted_depth[senders.other[entry]]:
                    add_item(affected, int(senders.other[entry]))
    state.totals[0]["work"] += 2 * work


@compile_inner
def _update_coverage(state: AnnealingState, old_depth: Int64Array, new_depth: Int64Array) -> None:
    """Change `coverage` and the totals from the affected devices' `old_depth` to their `new_depth`."""
    graph, clients, coverage, totals = state.graph, state.graph.clients, state.coverage, state.totals[0]
    redundancy, unserved, unreached = graph.redundancy, 0, 0
    for index in range(state.affected.length[0]):
        device = state.affected.items[index]
        if old_depth[device] == new_depth[device]:
            continue
        old_range, new_range = graph.hop_limit - old_depth[device], graph.hop_limit - new_depth[device]
        low, high, sign = (
            min(old_range, new_range),
            max(old_range, new_range),
            1 if new_range > old_range else -1,
        )
        for entry in range(clients.first[device], clients.first[device + 1]):
            hops, client = clients.hops[entry], clients.other[entry]
            if hops > high:
                break
            before = coverage[client]
            coverage[client] = after = before + sign * (hops > low) * (1 if hops else redundancy)
            unserved += graph.weight[client] * (int(after < redundancy) - int(before < redundancy))
            unreached += graph.weight[client] * (int(after == 0) - int(before == 0))
        totals["work"] += clients.first[device + 1] - clients.first[device]
    totals["unserved"] += unserved
    totals["unreached"] += unreached


@compile_inner
def _accept_move(state: AnnealingState) -> None:
    clients = state.graph.clients
    while state.affected.length[0]:
        device = int(state.affected.items[0])
        remove_item(state.affected, device)
        if state.depth[device] == state.accepted_depth[device]:
            continue
        state.accepted_depth[device] = state.depth[device]
        for entry in range(clients.first[device], clients.first[device + 1]):
            client = int(clients.other[entry])
            if state.coverage[client] < state.graph.redundancy:
                add_item(state.unserved, client)
            elif state.unserved.position[client] != ABSENT:
                remove_item(state.unserved, client)
