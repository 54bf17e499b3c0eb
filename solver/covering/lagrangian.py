"""One node of a branch and bound that asks whether a budget can serve enough weight, without relays.

Give each client a multiplier v from 0 to 1. Its weight then counts as served to the fraction 1 − v, and each
device earns the fraction v of it, divided by the gateways that the client still needs. What remains is a
fractional knapsack, whose value bounds the served weight. The subgradient method lowers that bound.
"""

import numpy as np

from solver.covering.model import CoverGraph
from solver.jit.kernels import compile_kernel
from solver.weights import Floats, Int64Array

FREE, SELECTED, EXCLUDED = range(3)
"""The status of a device in a node."""
PRUNED, SOLVED = -1, -2
"""The results of a node other than a device to branch on."""

_MARGIN = 1e-9
_MOMENTUM, _STEP = 0.6, 1.2


@compile_kernel
def solve_node(
    graph: CoverGraph,
    cost: Int64Array,
    budget: int,
    quota: int,
    status: Int64Array,
    multipliers: Floats,
    steps: int,
) -> tuple[int, int]:
    """Return a device to branch on, `PRUNED` or `SOLVED`, and the work. Update `status` and `multipliers`."""
    clients, client_count, size = graph.clients, len(graph.weight), len(cost)
    demand, supply = np.full(client_count, graph.redundancy), np.zeros(client_count, np.int64)
    is_site_used, device, count, entries = np.zeros(size, np.bool_), np.empty(size, np.int64), 0, 0
    for each in range(size):
        if status[each] == SELECTED:
            if is_site_used[graph.site[each]]:
                return PRUNED, size
            budget, is_site_used[graph.site[each]] = budget - cost[each], True
            for entry in range(clients.first[each], clients.first[each + 1]):
                demand[clients.other[entry]] -= 1 if clients.hops[entry] else graph.redundancy
    for each in range(size):
        if status[each] == FREE and cost[each] <= budget and not is_site_used[graph.site[each]]:
            device[count], count = each, count + 1
            entries += clients.first[each + 1] - clients.first[each]
            for entry in range(clients.first[each], clients.first[each + 1]):
                supply[clients.other[entry]] += 1 if clients.hops[entry] else graph.redundancy
    client, number, open_count, required = (
        np.empty(client_count, np.int64),
        np.full(client_count, -1),
        0,
        -quota,
    )
    for each in range(client_count):
        if demand[each] > 0:
            required += graph.weight[each]
            if supply[each] >= demand[each]:
                client[open_count], number[each], open_count = each, open_count, open_count + 1
    if budget < 0 or required <= 0 or count == 0:
        return SOLVED if budget >= 0 and required <= 0 else PRUNED, entries + client_count

    first, member, credit, end = (
        np.zeros(count + 1, np.int64),
        np.empty(entries, np.uint32),
        np.empty(entries),
        0,
    )
    for index in range(count):
        for entry in range(clients.first[device[index]], clients.first[device[index] + 1]):
            each = clients.other[entry]
            if number[each] >= 0:
                member[end], credit[end] = number[each], 1 / demand[each] if clients.hops[entry] else 1.0
                end += 1
        first[index + 1] = end
    weight, value = np.empty(open_count), np.empty(open_count)
    for index in range(open_count):
        weight[index], value[index] = graph.weight[client[index]], multipliers[client[index]]
    profit, ratio, average = np.empty(count), np.empty(count), np.zeros(count)
    gradient, direction, price = np.empty(open_count), np.zeros(open_count), np.empty(open_count)
    best_bound, work, step_size, stalled = np.inf, 2 * entries + client_count, _STEP, 0
    for _ in range(steps):
        bound = 0.0
        for index in range(open_count):
            price[index], gradient[index] = weight[index] * value[index], -1.0
            bound += weight[index] - price[index]
        for index in range(count):
            total = 0.0
            if status[device[index]] != EXCLUDED:
                for entry in range(first[index], first[index + 1]):
                    total += price[member[entry]] * credit[entry]
                work += first[index + 1] - first[index]
            profit[index], ratio[index] = total, -total / (cost[device[index]] + 1e-300)
            average[index] *= 0.85
        remaining, rate = float(budget), 0.0
        for rank in np.argsort(ratio):
            index = int(rank)
            if profit[index] <= 0:
                break
            fraction = 1.0 if cost[device[index]] <= remaining else remaining / cost[device[index]]
            bound, remaining = bound + fraction * profit[index], remaining - fraction * cost[device[index]]
            average[index] += 0.15 * fraction
            for entry in range(first[index], first[index + 1]):
                gradient[member[entry]] += fraction * credit[entry]
            if fraction < 1:
                rate = -ratio[index]
                break
        work += 3 * open_count + 20 * count
        slack = bound * (1 + _MARGIN) - required
        if slack < 0:
            return PRUNED, work
        for index in range(count):
            if rate * cost[device[index]] - profit[index] > slack:
                status[device[index]] = EXCLUDED
        stalled += 1
        if bound < best_bound:
            best_bound, stalled = bound, 0
            for index in range(open_count):
                multipliers[client[index]] = value[index]
        elif stalled % 4 == 0:
            step_size *= 0.7
        norm = 1e-12
        for index in range(open_count):
            change = _MOMENTUM * direction[index] + (1 - _MOMENTUM) * gradient[index]
            is_blocked = value[index] <= 0 if change > 0 else value[index] >= 1
            direction[index] = change
            norm += 0.0 if is_blocked else weight[index] * change * change
        length = step_size * (1 - _MOMENTUM) * (bound - required * 0.999) / norm
        for index in range(open_count):
            value[index] = min(max(value[index] - length * direction[index], 0.0), 1.0)
    branch, best_score = PRUNED, -1.0
    for index in range(count):
        score = average[index] * (1.05 - average[index]) * (cost[device[index]] + 1)
        if status[device[index]] == FREE and score > best_score:
            branch, best_score = int(device[index]), score
    return branch, work
