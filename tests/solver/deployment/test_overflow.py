"""Sinks that are all far from many sensors, against the assignment from complete lists of sinks."""

from collections import Counter
from dataclasses import replace
from itertools import count, pairwise

import numpy as np
import pytest

from solver import Rules, service
from solver.control import Stopped
from solver.deployment import assignment
from solver.generate import generate_random_layout


def generate_unbalanced_case(seed, end_devices):
    layout, rng = generate_random_layout(300, 8, seed, unit_weights=True), np.random.default_rng(seed)
    network = replace(layout.to_network(), forwards=rng.random(300) >= end_devices)
    return network, network.get_keys(np.sort(np.argsort(layout.points[:, 0])[:120:4]))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("capacity", "end_devices"), [(10, 0), (7, 0), (9, 0.4)])
def test_as_many_are_served_on_real_routes(seed, capacity, end_devices, monkeypatch):
    network, sinks = generate_unbalanced_case(seed, end_devices)
    expected, rounds, real = (
        service(network, sinks, Rules(capacity=capacity)),
        [],
        assignment.assign_to_distant_sinks,
    )
    monkeypatch.setattr(assignment, "_OVERFLOW_MIN_CHOICES", 4)
    monkeypatch.setattr(assignment, "_OVERFLOW_MIN_ENTRIES", 0)
    monkeypatch.setattr(
        assignment, "assign_to_distant_sinks", lambda *inputs: rounds.append(1) or real(*inputs)
    )
    result = service(network, sinks, Rules(capacity=capacity))
    assert rounds and len(result.served_by) == len(expected.served_by)
    assert [each.rule for each in result.broken] == [each.rule for each in expected.broken]
    assert max(Counter(result.served_by.values()).values()) <= capacity
    links = set(
        map(frozenset, zip(network.get_keys(network.source), network.get_keys(network.target), strict=True))
    )
    hops_drawn = set(zip(*map(network.get_keys, result.route_links), strict=True))
    for (sensor, (sink,)), hops in zip(result.served_by.items(), result.pairs[2], strict=True):
        [route] = result.routes(sensor)
        assert (route[0], route[-1], len(route) - 1) == (sensor, sink, hops)
        assert all(frozenset(hop) in links and (*hop, sink) in hops_drawn for hop in pairwise(route))
        assert network.forwards[network.to_mask(route[1:-1])].all()


@pytest.mark.parametrize("calls", [0, 5])
def test_a_stop_ends_it(calls):
    requested = count()
    with pytest.raises(Stopped):
        service(*generate_unbalanced_case(0, 0), Rules(capacity=10), stop=lambda: next(requested) >= calls)
