"""Weights are the decimals written. Those too long for a float are rounded against the plan."""

from fractions import Fraction

import pytest

from designer.planning import selection
from tests.designer.io.conftest import get_warnings


def create_pair_json(importance, attack_cost):
    nodes = f'[{{"id": "a", "sink": true}}, {{"id": "b", "importance": {importance}}}]'
    return f'{{"nodes": {nodes}, "edges": [{{"source": "a", "target": "b", "attack_cost": {attack_cost}}}]}}'


@pytest.mark.parametrize(
    ("importance", "attack_cost"),
    [
        ("0.3", "0.1"),
        ("1e9", "1e-9"),
        ("1e-9", "1e9"),
        ("0.30000000000000004", "0.1000000000000000000000"),
        ('"0,5"', '"1/4"'),
    ],
)
def test_weights_that_fit_are_exact(read_content, importance, attack_cost):
    result = selection.evaluate_design(
        read_content(create_pair_json(importance, attack_cost), "pair.json").design
    )
    written = [Fraction(text.strip('"').replace(",", ".")) for text in (importance, attack_cost)]
    assert result.weakest.value == written[1] / written[0]
    assert result.to_dict()["exact"]


@pytest.mark.parametrize(
    ("importance", "attack_cost"),
    [
        ("1.00000000000000001", "1"),
        ("1", "0.99999999999999999"),
        ("9007199254740993", "9007199254740992"),
        ('"1/3"', '"1/3"'),
    ],
)
def test_long_weights_are_rounded_conservatively(read_content, importance, attack_cost):
    imported = read_content(create_pair_json(importance, attack_cost), "pair.json")
    result = selection.evaluate_design(imported.design)
    true = Fraction(attack_cost.strip('"')) / Fraction(importance.strip('"'))
    assert true * (1 - Fraction(1, 10**15)) < result.weakest.value <= true
    assert not result.to_dict()["exact"]
    assert "rounded" in get_warnings(imported)


def test_table_rounds_the_same_way(read_content):
    design = read_content(
        "id,x,y,importance,attack_cost\na,0,0,1.00000000000000001,0.99999999999999999\n"
    ).design
    assert design.rounded
    assert design.sensors.attack_cost[0] < 1 < design.sensors.importance[0]
