"""Slabs, and the walls of several floors, against cases on paper and a plain loop."""

import math
import random
from dataclasses import replace
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest

from designer import io
from designer.analysis.coverage import compute_coverage_map
from designer.analysis.link import analyze_link
from designer.analysis.placement import plan_placement
from designer.model import edits, floors
from designer.model.catalogue import DeviceModel
from designer.model.design import Design, Sensors, Wall
from designer.model.examples import EXAMPLES
from designer.model.settings import LinkBudget, Requirement
from designer.planning import selection
from designer.planning.proposed_sites import propose_sites
from designer.radio import compute_links, update_links


def create_cross_wall(x, floor, loss):
    return Wall(x, -5, x, 5, "brick", loss, floor)


def explain_pair(floor, walls=(), z=math.nan, **settings):
    sensors = Sensors.from_columns(id=["a", "b"], x=[0, 12], floor=floor, z=z)
    return analyze_link(Design(sensors, radius=100, walls=tuple(walls), **settings), "a", "b")


@pytest.mark.parametrize(("floor", "loss"), [([1, 1], 0), ([0, 1], 15), ([2, 0], 19), ([-1, 3], 27)])
def test_the_first_slab_takes_most(floor, loss):
    result = explain_pair(floor)
    assert result.to_dict()["floor_loss"] == loss
    assert result.distance == pytest.approx(math.hypot(12, 3 * (floor[1] - floor[0])))
    assert result.reach == pytest.approx(100 / 10 ** (loss / 30))


def test_a_slab_comes_off_the_margin_or_blocks():
    radio = {"link_budget": LinkBudget(0, -95, 2400, 3, 10), "floor_height": 1e-9}
    assert explain_pair([0, 0], **radio).margin - explain_pair([0, 2], **radio).margin == pytest.approx(19)
    assert (
        explain_pair([0, 1], floor_loss=math.inf).summary == "a does not reach b: a slab blocks the signal."
    )
    assert explain_pair([0, 1], further_floor_loss=math.inf).linked


def test_a_wall_counts_where_the_link_is_on_its_floor():
    # From the middle of floor 0 to the middle of floor 2, the link is on floor 1 from x = 3 to x = 9.
    met = [create_cross_wall(2, 0, 1), create_cross_wall(5, 1, 2), create_cross_wall(10, 2, 4)]
    missed = [
        create_cross_wall(4, 0, 8),
        create_cross_wall(2.5, 1, 16),
        create_cross_wall(8, 2, 32),
        create_cross_wall(6, 3, 64),
    ]
    assert explain_pair([0, 2], met + missed).losses["wall_loss"] == 7
    assert explain_pair([1, 1], met + missed).losses["wall_loss"] == 18
    # Walls over each other, just where the link passes the slab, are one wall.
    assert (
        explain_pair([0, 1], [create_cross_wall(6, 0, 3), create_cross_wall(6, 1, 5)]).losses["wall_loss"]
        == 5
    )
    # From 2.5 m to 5.5 m, the link passes the slab at x = 2.
    assert (
        explain_pair([0, 1], [create_cross_wall(3, 0, 1), create_cross_wall(4, 1, 2)], z=[2.5, 5.5]).losses[
            "wall_loss"
        ]
        == 2
    )


def create_random_building(seed):
    rng = random.Random(seed)

    def sample_values(count, top):
        return [rng.uniform(0, top) for _ in range(count)]

    floor = [rng.randint(-1, 2) for _ in range(25)]
    sensors = Sensors.from_columns(
        id=[str(row) for row in range(25)], x=sample_values(25, 30), y=sample_values(25, 30), floor=floor
    )
    walls = tuple(
        Wall(*sample_values(4, 30), "any", rng.choice([3, 8]), rng.randint(-1, 2)) for _ in range(16)
    )
    return Design(sensors, radius=45, walls=walls, floor_height=3.5, floor_loss=9, further_floor_loss=2)


def compute_expected_links(design):
    table, links = design.sensors, set()
    for one, other in combinations(range(len(table)), 2):
        (x1, x2), (y1, y2), (f1, f2) = (column[[one, other]] for column in (table.x, table.y, table.floor))
        loss = 9 + 2 * (abs(f1 - f2) - 1) if f1 != f2 else 0
        for wall in design.walls:
            matrix = [[x2 - x1, wall.x1 - wall.x2], [y2 - y1, wall.y1 - wall.y2]]
            along, on_wall = np.linalg.solve(matrix, [wall.x1 - x1, wall.y1 - y1])
            if 0 < along < 1 and 0 < on_wall < 1 and round(f1 + along * (f2 - f1)) == wall.floor:
                loss += wall.loss_db
        if math.dist((x1, y1, 3.5 * f1), (x2, y2, 3.5 * f2)) <= 45 / 10 ** (loss / 30):
            links.add((one, other))
    return links


def get_pairs(link_set):
    return set(zip(link_set.source.tolist(), link_set.target.tolist(), strict=True))


@pytest.mark.parametrize("seed", range(6))
def test_the_links_are_those_of_a_plain_loop_also_after_a_change_of_floor(seed):
    design = create_random_building(seed)
    link_set = compute_links(design)
    assert 20 < len(link_set) < 280 and get_pairs(link_set) == compute_expected_links(design)
    moved = edits.set_sensors(design, [3], floor=5)
    assert get_pairs(update_links(design, link_set, moved)) == compute_expected_links(moved)


@pytest.mark.parametrize("geographic", [False, True])
def test_a_slab_shortens_the_range_of_a_device(geographic):
    sensors = Sensors.from_columns(
        id=["roof", "top", "low"], floor=[2, 1, 0], is_site=[1, 0, 0], planned_model=["G", None, None]
    )
    # 15 dB leave 4.7 m of the range, and 19 dB leave 3.5 m.
    design = Design(sensors, geographic=geographic, star=True, catalogue=(DeviceModel("G", 1, radius=15),))
    assert get_pairs(compute_links(design)) == {(0, 1)}


@pytest.mark.parametrize("geographic", [False, True])
def test_new_sinks_and_proposed_sites_are_on_a_floor(geographic):
    x = np.array([0, 16, 0, 16]) * (1e-5 if geographic else 1)
    sensors = Sensors.from_columns(id=list("abcd"), x=x, floor=[0, 0, 1, 1])
    design = Design(
        sensors, geographic=geographic, radius=10, floor_loss=60, requirement=Requirement(Fraction(1))
    )
    result = plan_placement(design, time_limit=10)
    assert sorted(position["floor"] for position in result.to_dict()["positions"]) == [0, 1]
    assert np.isnan(result.proposal.design.sensors.z).all()
    with_sites = propose_sites(design)[0].sensors
    assert set(with_sites.floor[with_sites.is_site]) == {0, 1}


def test_the_coverage_map_has_each_floor():
    sensors = Sensors.from_columns(id=["gate", "up"], x=[0, 9], floor=[0, 2], sink=[1, 0], forwards=False)
    design = floors.with_new_floor(
        Design(sensors, link_budget=LinkBudget(0, -95, 2400, 3, 10), floor_height=1e-6), 1
    )
    actual = compute_coverage_map(selection.evaluate_design(design).areas, cells=20).maps
    assert actual[0].margins - actual[1].margins == pytest.approx(15, abs=1e-3)
    assert actual[0].margins - actual[2].margins == pytest.approx(19, abs=1e-3)


def test_the_examples_best_plan_differs_from_that_without_slabs():
    design = io.read(EXAMPLES["An office of three floors"]).design
    result_without_slabs = selection.select_plan(
        replace(design, floor_loss=0, further_floor_loss=0), threads=1
    )
    assert selection.select_plan(design, threads=1).plan.cost > result_without_slabs.plan.cost
    assert not selection.evaluate_design(
        replace(design, sensors=result_without_slabs.design.sensors)
    ).meets_requirement


@pytest.mark.parametrize(
    ("x", "z", "actual"),
    [
        ([0, 9, 1, 8, 2, 7], [1, 1.4, 4.5, 4.9, 8, 8.4], ([0, 0, 1, 1, 2, 2], 3.5)),
        ([0, 9, 1, 8, 2, 7], [1, 2, 3, 4, 5, 6], None),
        ([0, 9, 1, 8, 2, 7], [1, 1, 1, 15, 15, 15], None),
        ([0, 1, 2, 7, 8, 9], [1, 1, 1, 4, 4, 4], None),
        ([0, 9, 1, 8, 2, 7], [1, 1, 1, 1, 1, 4], None),
    ],
)
def test_only_even_levels_over_each_other_suggest_storeys(x, z, actual):
    storeys = floors.detect_storeys(Sensors.from_columns(id=list("abcdef"), x=x, z=z))
    assert (storeys and (storeys[0].tolist(), storeys[1])) == actual
