from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

import solver
from benchmarks.support.event_simulation import SENSITIVITY_DBM, simulate_events
from solver.loads import StarCandidates, StarLoad
from solver.traffic import lora
from solver.traffic.star import simulate_star

SENSITIVITY = np.array(list(SENSITIVITY_DBM.values())) + 137.0


def create_load(size, interval, channels=8, fading=True):
    airtime = lora.compute_airtimes(np.full(size, 24))
    return StarLoad(np.full(size, 1 / interval), airtime, SENSITIVITY, 10, channels, fading, 1)


def test_airtimes_and_battery_life_match_the_reference():
    load = create_load(1, 900)
    assert (1000 * load.airtime[0]).round(1).tolist() == [82.2, 143.9, 267.3, 493.6, 1069.1, 1974.3]
    assert lora.compute_battery_lives(load, np.array([2400.0]), lora.LORA_CURRENTS)[0, -1].round(2) == 3.52


def test_spreading_factor_is_the_lowest_that_reaches_enough_gateways():
    load, margins = create_load(4, 900), np.array([[13, 12.9, 2, -5], [7, 13, -1, -5]])
    assert lora.assign_spreading_factors(load, margins).tolist() == [0, 0, 4, 5]
    assert lora.assign_spreading_factors(replace(load, redundancy=2), margins).tolist() == [2, 1, 5, 5]


@pytest.mark.parametrize(
    ("gateway_count", "spread", "interval", "channels", "fading"),
    [(1, 0, 30, 1, False), (3, 14, 20, 3, True), (2, 14, 5, 64, True)],
)
def test_delivery_matches_an_event_simulation(gateway_count, spread, interval, channels, fading):
    margins = 14 + np.random.default_rng(1).uniform(-spread, 0, (gateway_count, 200))
    load = create_load(200, interval, channels, fading)
    factors = lora.assign_spreading_factors(load, margins).tolist()
    sensors = [(7 + f, load.airtime[0, f], (margins[:, row] - 127).tolist()) for row, f in enumerate(factors)]
    expected = simulate_events(sensors, interval, channels, fading, 60_000)
    assert 0.2 < expected < 0.98
    assert simulate_star(load, margins, np.ones(200, bool)).ratio == pytest.approx(expected, abs=0.008)


def test_seed_repeats_and_standard_error_matches_the_spread():
    arguments = create_load(100, 10), np.full((1, 100), 8.0), np.ones(100, bool)
    runs = [simulate_star(*arguments, packets=20_000, seed=seed) for seed in range(40)]
    assert (simulate_star(*arguments, packets=20_000).outcomes == runs[0].outcomes).all()
    assert np.std([run.ratio for run in runs]) == pytest.approx(runs[0].standard_error, rel=0.35)
    with pytest.raises(solver.Stopped):
        simulate_star(*arguments, packets=10**9, stop=lambda: True)


@pytest.mark.parametrize(("seed", "target"), [(0, 0.96), (1, 0.95), (3, 0.96)])
def test_delivery_rule_matches_brute_force(seed, target):
    rng, site_count, size = np.random.default_rng(seed), 6, 306
    points, prices = rng.uniform(0, 1, (size, 2)), rng.integers(5, 10, site_count)
    is_site, sites = np.arange(size) < site_count, np.arange(site_count)
    margins = -35 * np.log10(np.linalg.norm(points[sites, None] - points, axis=2) + 0.01) - 2
    load = replace(create_load(size, 60), rate=~is_site / 60)
    network = solver.Network.from_arrays(range(size), [], [], forwards=False)
    equipment = solver.Equipment.from_arrays(
        [solver.Model("gateway", 1)], is_site, sites, 0 * sites, cost=prices, reach=np.nonzero(margins >= 0)
    )
    plan = solver.select_sinks(
        network,
        0,
        rules=solver.Rules(max_hops=1, delivery_ratio=target),
        equipment=replace(equipment, star=StarCandidates(load, margins.__getitem__)),
        time_limit=None,
    )
    subsets = [list(subset) for count in range(1, site_count + 1) for subset in combinations(sites, count)]
    expected = next(
        subset
        for subset in sorted(subsets, key=lambda subset: prices[subset].sum())
        if (margins[subset][:, ~is_site].max(axis=0) >= 0).all()
        and simulate_star(load, margins[subset], ~is_site, target=target).meets_target(target)
    )
    assert plan.lower_bound < plan.cost == prices[expected].sum()
    assert plan.status == "feasible"
