from fractions import Fraction

import networkx as nx
import pytest

import solver
from tests.solver.attacks import enumerate_attacks, evaluate_attack, generate_case
from tests.solver.definition import cut_off, sum_attack_cost, sum_importance


def find_hull_corners(points):
    """Walk the upper hull of loss against cost from the origin, taking the farthest point of each slope."""
    corners, (cost, loss) = [], (Fraction(0), Fraction(0))
    while ahead := [((c - cost) / (d - loss), -d, c) for c, d in points if d > loss]:
        _, negative_loss, cost = min(ahead)
        loss = -negative_loss
        corners.append((cost, loss))
    return corners


@pytest.mark.parametrize("seed", range(100))
def test_steps_are_the_corners_of_the_hull_of_all_attacks(seed):
    graph, sinks, *mode = generate_case(seed)
    points = {
        (sum_attack_cost(graph, a, b), sum_importance(graph, lost))
        for a, b, lost in enumerate_attacks(graph, sinks, *mode)
    }
    result = solver.exposure(graph, sinks, *mode)
    assert [(step.attack_cost, step.loss) for step in result.steps] == find_hull_corners(points)
    lost = set()
    for number, step in enumerate(result.steps):
        lost.update(step.newly_cut_off)
        attack = result.cut_links(number), result.cut_nodes(number)
        assert evaluate_attack(graph, sinks, *attack) == (step.attack_cost, step.loss)
        assert cut_off(graph, sinks, *attack) == lost
    if result.steps:
        weakest = solver.persistence(graph, sinks, *mode)
        assert (result.steps[0].price, set(result.steps[0].newly_cut_off)) == (
            weakest.value,
            weakest.critical_set,
        )


def test_a_stop_raises():
    with pytest.raises(solver.Stopped):
        solver.exposure(nx.path_graph(5), [0], stop=lambda: True)
