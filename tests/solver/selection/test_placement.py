import itertools
import math
import random
from fractions import Fraction

import networkx as nx
import numpy as np
import pyproj
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import solver
from tests.solver import deployed
from tests.solver.attacks import MODES

GEOD = pyproj.Geod(ellps="WGS84")


def measure_geodesic(one, other):
    return GEOD.inv(*one, *other)[2]


def build_disc_graph(points, radius, distance=math.dist):
    graph = nx.empty_graph(len(points))
    pairs = itertools.combinations(graph, 2)
    graph.add_edges_from((u, v) for u, v in pairs if distance(points[u], points[v]) <= radius * (1 + 1e-9))
    return graph


def find_sensors_in_range(position, points, radius, distance=math.dist):
    return frozenset(v for v, point in enumerate(points) if distance(position, point) <= radius * (1 + 1e-9))


def compute_persistence_with(graph, sinks, reaches, mode=MODES[0]):
    graph, new = graph.copy(), [f"new {number}" for number in range(len(reaches))]
    graph.add_nodes_from(new, importance=0)
    graph.add_edges_from((v, sink) for sink, reach in zip(new, reaches, strict=True) for v in reach)
    return solver.persistence(graph, [*sinks, *new], *mode).value


def enumerate_maximal_sets(points, radius):
    """Every maximal set that one point hears, from the sensors and the crossings of their circles."""
    positions = list(points)
    for a, b in itertools.permutations([complex(*point) for point in points], 2):
        if 0 < abs(a - b) <= 2 * radius:
            position = (a + b) / 2 + 1j * (b - a) / abs(b - a) * math.sqrt(radius**2 - abs(a - b) ** 2 / 4)
            positions.append((position.real, position.imag))
    sets = {find_sensors_in_range(position, points, radius) for position in positions}
    return [one for one in sets if not any(one < other for other in sets)]


@pytest.mark.parametrize("seed", range(60))
def test_no_smaller_set_of_crossings_will_do(seed):
    rng = random.Random(seed)
    # Whole coordinates bring shared positions and circles that just touch.
    draw = rng.choice([lambda: rng.uniform(0, 4), lambda: rng.randint(0, 4)])
    points = [(draw(), draw()) for _ in range(rng.randint(1, 7))]
    graph, sinks, mode = build_disc_graph(points, 1), [0] * (seed % 3 == 0), rng.choice(MODES + MODES[:1] * 3)
    nx.set_node_attributes(graph, {v: rng.choice([1, 1, 0, 0.5, 2]) for v in graph}, "importance")
    alpha = rng.choice([Fraction(1, 3), Fraction(1, 2), 1])
    result = solver.place_sinks(graph, sinks, points, 1, alpha, mode[0], protect_sinks=mode[1])
    reaches = enumerate_maximal_sets(points, 1)
    if result.status == "infeasible":
        assert compute_persistence_with(graph, sinks, reaches * 20, mode) == result.obstacle.value < alpha
        return
    assert (result.status, result.lower_bound, result.anywhere) == ("optimal", len(result.positions), True)
    assert (
        compute_persistence_with(
            graph, sinks, [find_sensors_in_range(position, points, 1) for position in result.positions], mode
        )
        >= alpha
    )
    if result.positions:
        fewer = itertools.combinations_with_replacement(reaches, len(result.positions) - 1)
        assert all(compute_persistence_with(graph, sinks, chosen, mode) < alpha for chosen in fewer)


@pytest.mark.parametrize("seed", range(40))
def test_under_rules_no_smaller_set_of_crossings_will_do(seed):
    rng, rules = random.Random(seed), deployed.generate_deployment(seed)[1]
    points = [(rng.uniform(0, 3.5), rng.uniform(0, 2)) for _ in range(rng.randint(2, 5))]
    graph, sinks, mode = build_disc_graph(points, 1).to_directed(), [0] * (seed % 3 == 0), rng.choice(MODES)
    nx.set_node_attributes(graph, {v: rng.random() < 0.8 for v in graph}, "forwards")
    alpha = rng.choice([0, Fraction(1, 3)])

    def is_valid(reaches):
        wider, new = graph.copy(), [f"new {number}" for number in range(len(reaches))]
        wider.add_nodes_from(new, importance=0, forwards=False)
        wider.add_edges_from((v, sink) for sink, reach in zip(new, reaches, strict=True) for v in reach)
        keeps = deployed.is_compliant(wider, {*sinks, *new}, rules)
        return keeps and solver.persistence(wider, [*sinks, *new], *mode).value >= alpha

    result = solver.place_sinks(graph, sinks, points, 1, alpha, mode[0], protect_sinks=mode[1], rules=rules)
    assert result.status == "optimal"
    assert is_valid([find_sensors_in_range(position, points, 1) for position in result.positions])
    if result.positions:
        fewer = itertools.combinations_with_replacement(
            enumerate_maximal_sets(points, 1), len(result.positions) - 1
        )
        assert not any(map(is_valid, fewer))


def test_a_sensor_with_no_position_and_no_route_puts_a_rule_out_of_reach():
    points = [(0, 0), (math.nan, math.nan)]
    result = solver.place_sinks(nx.empty_graph("ab"), [], points, 1, 0, rules=solver.Rules(max_hops=2))
    assert (result.status, result.broken) == ("infeasible", (solver.BrokenRule("max_hops", ("b",)),))
    assert "sensor b" in result.reason


def test_five_sensors_on_a_circle_just_inside_the_radius_take_one_sink():
    points = [
        (5e5 + 9.99999 * math.cos(k * math.tau / 5), 4e6 + 9.99999 * math.sin(k * math.tau / 5))
        for k in range(5)
    ]
    result = solver.place_sinks(build_disc_graph(points, 10), [], points, 10, 1)
    assert result.positions == (pytest.approx((5e5, 4e6), abs=1e-6),)


@pytest.mark.parametrize("centre", [(11.5, 48.1), (180, -40), (30, 89.9999)])
@pytest.mark.parametrize("radius", [10, 15_000])
def test_the_same_holds_anywhere_on_earth(centre, radius):
    points = [GEOD.fwd(*centre, 72 * k, radius * 0.999999)[:2] for k in range(5)]
    result = solver.place_sinks(
        build_disc_graph(points, radius, measure_geodesic), [], points, radius, 1, geographic=True
    )
    assert (result.status, result.anywhere, len(result.positions)) == ("optimal", True, 1)
    assert len(find_sensors_in_range(result.positions[0], points, radius, measure_geodesic)) == 5


def test_one_spot_can_need_several_sinks_but_not_without_end():
    assert solver.place_sinks(nx.empty_graph(1), [], [(3, 4)], 1, 2).positions == ((3, 4), (3, 4))
    with pytest.raises(ValueError, match="more than 200,000"):
        solver.place_sinks(nx.empty_graph(1), [], [(3, 4)], 1, 1e9)


def test_heights_count_and_weaken_the_claim():
    points = [(0, 0, 0), (0, 0, 1.8), (0, 0, 9)]
    result = solver.place_sinks(nx.empty_graph(3), [], points, 1, 1)
    assert not result.anywhere
    assert (
        compute_persistence_with(
            nx.empty_graph(3),
            [],
            [find_sensors_in_range(position, points, 1) for position in result.positions],
        )
        >= 1
    )


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("seconds", [0, 0.4])
def test_an_early_end_still_meets_alpha(mode, seconds):
    points = np.random.default_rng(1).uniform(0, 12, (250, 2)).tolist()
    graph = build_disc_graph(points, 1)
    result = solver.place_sinks(graph, [], points, 1, 0.5, mode[0], seconds, protect_sinks=mode[1])
    assert 0 < result.lower_bound <= len(result.positions)
    assert (
        compute_persistence_with(
            graph, [], [find_sensors_in_range(position, points, 1) for position in result.positions], mode
        )
        >= 0.5
    )


def test_a_stop_at_any_early_moment_still_meets_alpha():
    points = np.random.default_rng(2).uniform(0, 3, (12, 2)).tolist()
    graph = build_disc_graph(points, 1)
    best = solver.place_sinks(graph, [], points, 1, 1)
    for moment in range(20):
        requested = itertools.count()
        result = solver.place_sinks(graph, [], points, 1, 1, stop=lambda a=requested, m=moment: next(a) >= m)
        assert result.lower_bound <= len(best.positions) <= len(result.positions)
        assert (
            compute_persistence_with(
                graph, [], [find_sensors_in_range(position, points, 1) for position in result.positions]
            )
            >= 1
        )


@pytest.mark.parametrize("seed", range(3))
def test_cuts_and_windows_agree_with_a_plain_integer_programme(seed):
    rng = np.random.default_rng(seed)
    points, alpha = rng.uniform(0, 6, (30, 2)).tolist(), (0.3, 1, 1.7)[seed % 3]
    graph, importance = build_disc_graph(points, 1), rng.uniform(0.5, 1.5, 30).round(2)
    nx.set_node_attributes(graph, dict(enumerate(importance)), "importance")
    takes = np.array([[v in reach for v in graph] for reach in enumerate_maximal_sets(points, 1)]).T
    matrix = np.hstack([takes, nx.incidence_matrix(graph, oriented=True).toarray()])
    is_count = np.arange(matrix.shape[1]) < takes.shape[1]
    limits = Bounds(np.where(is_count, 0, -1), np.where(is_count, np.inf, 1))
    plain = milp(
        is_count,
        constraints=LinearConstraint(matrix, alpha * importance),
        integrality=is_count,
        bounds=limits,
    )
    result = solver.place_sinks(graph, [], points, 1, alpha)
    assert len(result.positions) == result.lower_bound == round(plain.fun)
