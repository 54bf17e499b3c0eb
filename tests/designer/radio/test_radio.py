"""The links of a design against the rule in docs/radios.md, worked out pair by pair."""

import math
import random
from dataclasses import replace
from fractions import Fraction
from itertools import permutations

import networkx as nx
import numpy as np
import pytest
import shapely
from pyproj import Geod
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from designer import radio
from designer.model import limits
from designer.model.design import Design, LinkEdit, Links, Sensors, Wall
from designer.model.edits import get_link_key
from designer.model.errors import InputError
from designer.model.settings import LinkBudget
from solver.network import find_components

EARTH = Geod(ellps="WGS84")
LOCATIONS = [(19.05, 47.47), (179.9999, -17.0), (-60.0, 84.0)]


def create_design(points, **settings):
    x, y = np.array(points, float).T
    columns = settings.pop("columns", {})
    return Design(
        Sensors.from_columns(id=[str(row) for row in range(len(x))], x=x, y=y, **columns), **settings
    )


def to_lon_lat(location, x, y):
    lon = location[0] + x / (111_000 * math.cos(math.radians(location[1])))
    return (lon + 180) % 360 - 180, location[1] + y / 111_000


@pytest.fixture(autouse=True, params=["search tree", "every pair"])
def either_search(request, monkeypatch):
    if request.param == "search tree":
        monkeypatch.setattr("designer.radio.reach._MAX_BRUTE_FORCE_SENSORS", 0)


def create_random_design(rng):
    size, location = rng.randint(2, 14), rng.choice([None, None, None, *LOCATIONS])

    def sample_point():
        x, y = rng.uniform(-30, 30), rng.uniform(-30, 30)
        return to_lon_lat(location, x, y) if location else (x, y)

    def sample_column(usual, *others):
        share = rng.choice([0, 0.3])
        return [rng.choice(others) if rng.random() < share else usual for _ in range(size)]

    columns = {
        "z": sample_column(math.nan, 3, 12),
        "radius": sample_column(math.nan, 8, 45),
        "enabled": sample_column(True, False),
        "unplaced": sample_column(False, True),
    }
    design = create_design(
        [sample_point() for _ in range(size)],
        columns=columns,
        geographic=location is not None,
        radius=rng.uniform(10, 40),
        two_way_only=rng.random() < 0.3,
        link_budget=rng.choice([None, LinkBudget(0, -85, 2450, 2.5, 9, rng.random() < 0.5)]),
        walls=tuple(
            Wall(*sample_point(), *sample_point(), "", rng.choice([2, 7, math.inf]))
            for _ in range(rng.randint(0, 4))
        ),
    )
    edits = [LinkEdit("added"), LinkEdit("blocked"), LinkEdit(attack_cost=7), LinkEdit("added", 2.5)]
    keys = [get_link_key(design, *map(str, rng.sample(range(size + 1), 2))) for _ in range(rng.randint(0, 6))]
    return replace(design, link_edits={key: rng.choice(edits) for key in keys})


def compute_expected_margins(design, one, other):
    """Return the margin from `one` to `other`, at their distance and at that distance clamped to 1 m."""
    sensors, budget = design.sensors, design.link_budget
    endpoints = [(sensors.x[row], sensors.y[row]) for row in (one, other)]
    if design.geographic:
        length = EARTH.inv(*endpoints[0], *endpoints[1])[2]
    else:
        length = math.dist(
            *[(*end, np.nan_to_num(sensors.z[row])) for end, row in zip(endpoints, (one, other), strict=True)]
        )

    def create_line(*points):
        return shapely.LineString([(x % 360 if design.geographic else x, y) for x, y in points])

    loss = sum(
        w.loss_db
        for w in design.walls
        if create_line(*endpoints).intersects(create_line((w.x1, w.y1), (w.x2, w.y2)))
    )
    slope = 10 * (budget.path_loss_exponent if budget else 3)
    if budget and math.isnan(sensors.radius[one]):
        first_metre = 20 * math.log10(budget.frequency_mhz) - 27.552216778
        at_a_metre = budget.transmit_dbm - budget.sensitivity_dbm - budget.fade_margin_db - first_metre
    else:
        at_a_metre = slope * math.log10(np.nan_to_num(sensors.radius[one], nan=design.radius))
    return [at_a_metre - loss - slope * math.log10(metres) for metres in (length, max(length, 1))]


def compute_expected_arcs(design):
    sensors, arcs = design.sensors, {}
    for one, other in permutations(np.flatnonzero(sensors.enabled).tolist(), 2):
        placed = not sensors.unplaced[[one, other]].any()
        out, back = compute_expected_margins(design, one, other), compute_expected_margins(design, other, one)
        margins = [margin[1] for margin in (out, back) if placed and margin[0] >= 0]
        if design.two_way_only and len(margins) < 2:
            margins = []
        edit = design.link_edits.get(get_link_key(design, str(one), str(other)), LinkEdit())
        if edit.state == "added" or (edit.state == "auto" and margins and out[0] >= 0):
            graded = margins and design.link_budget and design.link_budget.cost_from_margin
            cost = (10 + math.floor(max(min(margins), 0) + 1e-9)) / 10 if graded else 1
            arcs[one, other] = edit.attack_cost or cost
    return arcs


def get_arcs(link_set):
    endpoints = list(zip(link_set.source.tolist(), link_set.target.tolist(), strict=True))
    arcs = dict(zip(endpoints, link_set.attack_cost.tolist(), strict=True))
    if not link_set.directed:
        arcs |= {(target, source): cost for (source, target), cost in arcs.items()}
    assert len(arcs) == len(link_set) * (1 if link_set.directed else 2)
    assert link_set.one_way.tolist() == [(target, source) not in arcs for source, target in endpoints]
    return arcs


def test_links_follow_the_rule():
    directed = 0
    for seed in range(100):
        design = create_random_design(random.Random(seed))
        link_set = radio.compute_links(design)
        assert get_arcs(link_set) == compute_expected_arcs(design), seed
        assert link_set.directed == link_set.one_way.any()
        directed += link_set.directed
    assert 10 < directed < 90


def test_relinking_gives_what_starting_again_gives():
    for seed in range(60):
        rng = random.Random(seed)
        design = create_random_design(rng)
        link_set = radio.compute_links(design)
        for _ in range(6):
            sensors, other = design.sensors, create_random_design(rng)
            row, to = rng.sample(range(len(sensors)), 2)
            change = rng.choice(
                [
                    {"sensors": sensors.with_values([row], x=sensors.x[to], y=sensors.y[to] + 1e-5)},
                    {"sensors": sensors.with_values([row], enabled=not sensors.enabled[row])},
                    {"sensors": sensors.with_values([row], radius=rng.choice([math.nan, 50]), z=9)},
                    {"radius": other.radius},
                    {"link_edits": other.link_edits},
                    {"link_budget": other.link_budget, "two_way_only": other.two_way_only},
                    {"walls": design.walls[1:]},
                ]
            )
            old, design = design, replace(design, **change)
            link_set = radio.update_links(old, link_set, design)
            assert list(get_arcs(link_set).items()) == list(get_arcs(radio.compute_links(design)).items()), (
                seed
            )


def test_an_edit_that_changes_no_link_keeps_the_wiring():
    design = create_design([(0, 0), (1, 0)], radius=2)
    link_set = radio.compute_links(design)
    assert (
        radio.update_links(
            design, link_set, replace(design, sensors=design.sensors.with_values([0], sink=True))
        )
        is link_set
    )


@pytest.mark.parametrize(
    ("distance", "links"), [(0.1 + 0.2, 1), (0.3 * (1 + 9e-10), 1), (0.3 * (1 + 2e-9), 0)]
)
def test_the_edge_of_the_range(distance, links):
    assert len(radio.compute_links(create_design([(0, 0), (distance, 0)], radius=0.3))) == links


@pytest.mark.parametrize(
    ("walls", "links"),
    [
        pytest.param([Wall(5, 0, 5, 3), Wall(5, 0, 5, -3)], 0, id="no leak through a joint"),
        pytest.param([Wall(5, 0, 5, 3, "", 6), Wall(5, 0, 5, -3, "", 6)], 1, id="a joint counts once"),
        pytest.param([Wall(4, -1, 4, 1, "", 6), Wall(6, -1, 6, 1, "", 6)], 0, id="two walls add up"),
        pytest.param([Wall(0, -1, 0, 1)], 1, id="a sensor on the wall"),
        pytest.param([Wall(-1, 0, 11, 0)], 1, id="along the wall"),
        pytest.param([Wall(5, 1, 5, 1)], 1, id="a wall of no length"),
    ],
)
def test_walls_that_only_touch(walls, links):
    assert len(radio.compute_links(create_design([(0, 0), (10, 0)], radius=20, walls=tuple(walls)))) == links


def test_given_links_merge_as_decimals_and_ignore_the_radius():
    links = Links.from_columns(source=[*"01122"], target=[*"10212"], attack_cost=[0.1, 0.2, 1e9, 1e-9, 1])
    design = create_design([(0, 0), (50, 0), (0, 1)], links=links, radius=5)
    link_set = radio.compute_links(design)
    assert link_set.attack_cost.tolist() == [0.3, 1e9]
    assert link_set.exact_costs == {(1, 2): 10**9 + Fraction(1, 10**9)}
    repriced = radio.compute_links(replace(design, link_edits={("2", "1"): LinkEdit(attack_cost=4)}))
    assert (repriced.attack_cost.tolist(), repriced.exact_costs) == ([0.3, 4], {})


def test_given_directed_links_are_edited_one_way_at_a_time():
    design = create_design(
        [(0, 0)] * 3, links=Links.from_columns(source=[*"011"], target=[*"102"]), directed=True
    )
    edits = {("1", "0"): LinkEdit("blocked"), ("2", "0"): LinkEdit("added", 3)}
    assert get_arcs(radio.compute_links(replace(design, link_edits=edits))) == {
        (0, 1): 1,
        (1, 2): 1,
        (2, 0): 3,
    }
    assert get_arcs(radio.compute_links(replace(design, two_way_only=True))) == {(0, 1): 1, (1, 0): 1}


@pytest.mark.parametrize("own_radius", [math.nan, 3.0])
def test_too_many_links_are_refused_before_any_is_built(monkeypatch, own_radius):
    points = np.random.default_rng(0).random((300, 2))
    design = create_design(points, radius=2, columns={"radius": [own_radius] + [math.nan] * 299})
    monkeypatch.setattr(limits, "MAX_LINKS", 20_000)
    monkeypatch.setattr(radio.reach, "evaluate_pairs", None)
    with pytest.raises(radio.LinkLimitError, match=r"about (44,850|89,700) links, and the limit is 20,000"):
        radio.compute_links(design)


def test_the_limit_itself_is_allowed(monkeypatch):
    design = create_design([(x, 0) for x in range(201)], radius=1)
    monkeypatch.setattr(limits, "MAX_LINKS", 200)
    assert len(radio.compute_links(design)) == 200
    monkeypatch.setattr(limits, "MAX_LINKS", 199)
    with pytest.raises(radio.LinkLimitError):
        radio.compute_links(design)


def test_the_connecting_radius_is_the_longest_edge_of_a_spanning_tree():
    rng = np.random.default_rng(0)
    for _ in range(40):
        centres = rng.random((rng.integers(1, 12), 3)) * [100, rng.choice([0, 100]), rng.choice([0, 20])]
        points = np.concatenate(
            [at + rng.random((rng.integers(2, 30), 3)) * rng.choice([1, 9]) for at in centres]
        )
        twice = np.concatenate([points, points[:5]])
        design = create_design(twice[:, :2], columns={"z": twice[:, 2]})
        assert radio.compute_connecting_radius(design) == pytest.approx(
            minimum_spanning_tree(cdist(points, points)).max()
        )


@pytest.mark.parametrize("location", LOCATIONS)
def test_the_connecting_radius_connects_a_geographic_layout_and_no_less_does(location):
    rng = random.Random(1)
    design = create_design(
        [to_lon_lat(location, rng.uniform(-9e4, 9e4), rng.uniform(-9e4, 9e4)) for _ in range(60)]
    )
    design = replace(design, geographic=True)

    def count_components(radius):
        graph = nx.empty_graph(60)
        graph.add_edges_from(get_arcs(radio.compute_links(replace(design, radius=radius))))
        return nx.number_connected_components(graph)

    radius = radio.compute_connecting_radius(design)
    assert (count_components(radius), count_components(radius * 0.99999)) == (1, 2)


@pytest.mark.parametrize(("distance", "named"), [(5.6568, "5.66"), (0.1 + 0.2, "0.3"), (12_341, "12400")])
def test_without_a_radius_the_error_names_one_that_connects(distance, named):
    with pytest.raises(radio.MissingRadiusError, match=f"is {named} m"):
        radio.compute_links(create_design([(0, 0), (distance, 0)]))


def test_a_link_budget_that_makes_no_sense_is_refused():
    for budget in (
        LinkBudget(0, -85, 0, 3, 0),
        LinkBudget(0, -85, 868, 1e-3, 0),
        LinkBudget(math.nan, 0, 1, 2, 0),
    ):
        with pytest.raises(InputError, match="link budget"):
            radio.compute_range(budget)


def test_groups_are_the_components():
    graph = nx.gnm_random_graph(60, 45, seed=0)
    count, group = find_components(len(graph), *np.array(graph.edges).T)
    actual = {frozenset(np.flatnonzero(group == number).tolist()) for number in range(count)}
    assert actual == set(map(frozenset, nx.connected_components(graph)))
