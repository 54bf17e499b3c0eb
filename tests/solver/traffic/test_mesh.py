import math
from dataclasses import replace
from fractions import Fraction
from itertools import product

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog

import solver
from solver.loads import Currents, MeshLoad
from solver.traffic.mesh import compute_lifetime

CURRENTS = Currents(17.4, 18.8, 0.002)
HOURS = 365.25 * 24


def create_network(seed, size, is_uniform=False):
    rng, graph = (
        np.random.default_rng(seed),
        nx.connected_watts_strogatz_graph(size, 2 + seed % 2 * 2, 0.4, seed=seed),
    )
    for node in graph:
        graph.nodes[node].update(sink_cost=int(rng.integers(1, 5)), forwards=bool(rng.random() < 0.85))
    duty_cycle = 1e-3 * (np.ones(size) if is_uniform else rng.choice([0.5, 1, 3], size))
    load = MeshLoad(duty_cycle, rng.choice([0, 600, 1200, 2400.0], size), np.zeros(size, bool), CURRENTS)
    return replace(solver.Network.from_networkx(graph), load=load)


def solve_lifetime(network, sinks, max_relay_load=None, counts_sensors=False):
    """The longest lifetime by a linear programme, or 0 if the traffic cannot be routed."""
    load, sends = network.load, network.importance.units > 0
    edges = list(zip(network.source, network.target, strict=True))
    arcs = [
        (u, v)
        for u, v in edges + [edge[::-1] for edge in edges]
        if not sinks[u] and (sinks[v] or network.forwards[v])
    ]
    inflow, outflow = np.zeros((2, network.size, len(arcs) + 1))
    for index, (u, v) in enumerate(arcs):
        outflow[u, index] = inflow[v, index] = 1
    own, inverse_years = 1000 * load.duty_cycle, np.eye(len(arcs) + 1)[-1]
    supply = (np.ones(network.size) if counts_sensors else own) * sends
    has_battery = ~sinks & (load.battery > 0) & (not counts_sensors)
    drain = inflow * (CURRENTS.transmit + CURRENTS.receive) - np.outer(
        1000 * load.battery / HOURS, inverse_years
    )
    rows, limits = [drain[has_battery]], [-(CURRENTS.transmit * own + 1000 * CURRENTS.sleep)[has_battery]]
    if max_relay_load is not None:
        is_limited = ~sinks & ~load.is_site
        rows, limits = [*rows, inflow[is_limited]], [*limits, np.full(is_limited.sum(), max_relay_load)]
    result = linprog(
        inverse_years, np.vstack(rows), np.concatenate(limits), (outflow - inflow)[~sinks], supply[~sinks]
    )
    return 0 if not result.success else 1 / result.fun if result.fun else math.inf


@pytest.mark.parametrize("seed", range(25))
def test_lifetime_matches_a_linear_programme(seed):
    network, sinks = replace(create_network(seed, 14), forwards=np.array(True)), np.arange(14) < 1 + seed % 2
    lifetime, critical = compute_lifetime(network, sinks)
    assert lifetime == pytest.approx(solve_lifetime(network, sinks), rel=1e-5)
    # No other battery matters.
    load = replace(network.load, battery=network.load.battery * critical)
    assert solve_lifetime(replace(network, load=load), sinks) == pytest.approx(lifetime, rel=1e-5)


def check_rules(network, sinks, alpha, rules, is_uniform):
    if solver.persistence(network, network.get_keys(sinks)).value < alpha:
        return False
    limit = rules.max_relay_load
    if limit is not None and not solve_lifetime(network, sinks, limit, counts_sensors=True):
        return False
    return (
        not rules.battery_life
        or solve_lifetime(network, sinks, limit if is_uniform else None) >= rules.battery_life
    )


@pytest.mark.parametrize("seed", range(24))
def test_plan_matches_brute_force(seed):
    size, is_uniform, alpha = 7, seed % 5 < 3, Fraction(seed % 4 // 2, 2)
    rules = solver.Rules(
        battery_life=(1.1, None, 0.9)[seed % 3],
        max_relay_load=(None, seed % 2, 1)[seed % 3],
        serve="6/7" if seed >= 16 else 1,
    )
    network = create_network(seed, size, is_uniform)
    plan = solver.select_sinks(network, alpha, rules=rules, threads=1)
    variants = (
        [network.without_importance(np.arange(size) == row) for row in range(size)]
        if seed >= 16
        else [network]
    )
    choices = sorted(map(np.array, product([False, True], repeat=size)), key=network.sink_cost.sum_finite)
    expected = next(
        sinks
        for sinks in choices
        if any(check_rules(each, sinks, alpha, rules, is_uniform) for each in variants)
    )
    assert (plan.status, plan.cost) == ("optimal", network.sink_cost.sum_finite(expected))


@pytest.mark.parametrize("seed", range(6))
def test_plan_with_equipment_matches_brute_force(seed):
    rng, size, sites = np.random.default_rng(seed), 12, range(8, 12)
    graph = nx.random_geometric_graph(size, 0.4, pos=dict(enumerate(rng.uniform(0, 1, (size, 2)).tolist())))
    for node, (x, y) in graph.nodes(data="pos"):
        graph.nodes[node].update(x=x, y=y)
    load = MeshLoad(1e-3 * (np.arange(size) < 8), np.zeros(size), np.arange(size) >= 8, CURRENTS)
    network = replace(solver.Network.from_networkx(graph), load=load)
    models = [solver.Model("gateway", 5, radius=0.4), solver.Model("repeater", 1, "repeater", radius=0.5)]
    equipment, rules = (
        solver.Equipment.in_range(network, models, sites),
        solver.Rules(max_relay_load=seed % 2),
    )
    costs = []
    for choice in product([None, *models], repeat=len(sites)):
        built = equipment.network_with(
            network, {site: model.name for site, model in zip(sites, choice, strict=True) if model}
        )
        if check_rules(built, built.required, 0, rules, True):
            costs.append(sum(model.price for model in choice if model))
    assert solver.select_sinks(network, 0, rules=rules, equipment=equipment, threads=1).cost == min(
        costs, default=None
    )


def test_service_names_the_starved_and_the_saturated_sensors():
    (broken,) = solver.service(nx.path_graph(5), [0], solver.Rules(max_relay_load=2)).broken
    assert (broken.rule, broken.sensors, broken.culprits) == ("max_relay_load", (2, 3, 4), (1,))
