import math
import random
from fractions import Fraction

import networkx as nx
import pytest
from scipy.optimize import linprog

import solver
from tests.solver.attacks import enumerate_attacks, find_min_ratio, generate_case
from tests.solver.definition import read_weight, sum_attack_cost, sum_importance


def generate_priced_case(seed):
    graph, *rest = generate_case(seed)
    rng = random.Random(seed)
    prices = rng.choice([[1], [1, 2, 0.35, 7.001, 0, math.inf], [1 / 3, 0.1 + 0.2, 1]])
    for data in [*graph.nodes.values(), *graph.edges.values()]:
        data["harden_cost"] = rng.choice(prices)
    return graph, *rest, rng.choice([Fraction(1, 3), Fraction(1), Fraction(5, 2)])


def apply_reinforcement(graph, result):
    stronger = graph.copy()
    parts = [(stronger.edges[u, v], add) for u, v, add in result.links]
    parts += [(stronger.nodes[node], add) for node, add in result.nodes]
    for data, add in parts:
        data["attack_cost"] = read_weight(data, "attack_cost") + add
    return stronger, sum(read_weight(data, "harden_cost") * add for data, add in parts)


def solve_all_cuts_lp(graph, sinks, mode, alpha):
    """A linear programme with one row for every attack."""
    parts = [
        data for data in [*graph.nodes.values(), *graph.edges.values()] if data["harden_cost"] < math.inf
    ]
    rows, needs = [[0] * (len(parts) + 1)], [0]
    for links, nodes, lost in enumerate_attacks(graph, sinks, *mode):
        cut = {id(graph.edges[link]) for link in links} | {id(graph.nodes[node]) for node in nodes}
        rows.append([-(id(data) in cut) for data in parts] + [0])
        needs.append(float(sum_attack_cost(graph, links, nodes) - alpha * sum_importance(graph, lost)))
    return linprog([data["harden_cost"] for data in parts] + [0], rows, needs).fun


@pytest.mark.parametrize("seed", range(100))
def test_cost_equals_a_linear_programme_over_all_attacks(seed):
    graph, sinks, *mode, alpha = generate_priced_case(seed)
    result = solver.harden(graph, sinks, alpha, *mode)
    if result.status == "infeasible":
        assert result.obstacle.value < alpha
    else:
        stronger, cost = apply_reinforcement(graph, result)
        assert (result.status, result.cost, result.lower_bound) == ("optimal", cost, cost)
        assert find_min_ratio(stronger, sinks, *mode) >= alpha
    if all(
        0.01 < data.get(name, 1) < 100 or data[name] in (0, math.inf)
        for data in [*graph.nodes.values(), *graph.edges.values()]
        for name in ("importance", "attack_cost")
    ):
        expected = solve_all_cuts_lp(graph, sinks, mode, alpha)
        assert (
            result.cost is None
            if expected is None
            else float(result.cost) == pytest.approx(expected, abs=1e-6)
        )


def test_a_stop_gives_a_working_plan_and_a_true_bound():
    graph = nx.grid_2d_graph(5, 5)
    nx.set_edge_attributes(graph, {edge: 1 + n % 7 for n, edge in enumerate(graph.edges)}, "harden_cost")
    best, early = (solver.harden(graph, [(0, 0)], 1, stop=lambda stop=stop: stop) for stop in (False, True))
    assert early.status == "feasible"
    assert early.lower_bound <= best.cost <= early.cost
    assert solver.persistence(apply_reinforcement(graph, early)[0], [(0, 0)]).value >= 1
