"""Reliability under fading against closed forms and a plain simulation, margins, and the coverage map."""

import math
from dataclasses import replace
from statistics import NormalDist

import networkx as nx
import numpy as np
import pytest
import rasterio
from scipy.ndimage import gaussian_filter

from designer.analysis.coverage import compute_coverage_map
from designer.analysis.link import analyze_link
from designer.analysis.reliability import simulate_reliability
from designer.model.design import Design, LinkEdit, Links, Sensors, Wall
from designer.model.edits import set_requirement
from designer.model.errors import InputError
from designer.planning import radio_setup, selection
from designer.radio import PRESETS
from solver.control import Stopped
from tests.designer.terrain_helpers import create_terrain_design, save_raster

RADIO = PRESETS["802.15.4"]


def compute_expected_margin(metres):
    """Return the dB above the sensitivity at `metres`."""
    return 85 - (20 * math.log10(2450) - 27.552) - 30 * np.log10(metres)


def create_random_design(count, side, sinks, seed=0, **columns):
    x, y = np.random.default_rng(seed).uniform(0, side, (2, count))
    ids = list(map(str, range(count)))
    return Design(
        Sensors.from_columns(id=ids, x=x, y=y, sink=np.arange(count) < sinks, **columns), link_budget=RADIO
    )


def compute_distances(design):
    x, y = design.sensors.x, design.sensors.y
    return np.maximum(np.hypot(x - x[:, None], y - y[:, None]), 1)


def assert_close(actual, expected, trials):
    assert (abs(actual - expected) <= 4.5 * np.sqrt(expected * (1 - expected) / trials) + 3 / trials).all()


@pytest.mark.parametrize("redundancy", [1, 2])
def test_a_star_matches_the_closed_form(redundancy):
    design = set_requirement(replace(create_random_design(60, 110, 4), star=True), redundancy=redundancy)
    works = np.vectorize(NormalDist(0, 6).cdf)(compute_expected_margin(compute_distances(design)[4:, :4]))
    expected = 1 - (1 - works).prod(axis=1)
    if redundancy == 2:
        expected -= sum(works[:, one] * np.delete(1 - works, one, axis=1).prod(axis=1) for one in range(4))
    result = simulate_reliability(design, fading=6, trials=20_000)
    assert_close(result.probabilities[4:], expected, 20_000)
    assert np.ptp(expected) > 0.5 and (result.probabilities[:4] == 1).all()
    assert result.to_dict()["expected_share"] == pytest.approx((4 + expected.sum()) / 60, abs=0.005)


@pytest.mark.parametrize(("max_hops", "redundancy"), [(None, 1), (2, 1), (3, 2), (None, 2)])
def test_a_small_mesh_matches_a_plain_simulation(max_hops, redundancy):
    forwards = np.arange(12) % 4 != 2
    design = set_requirement(
        create_random_design(12, 130, 3, forwards=forwards), max_hops=max_hops, redundancy=redundancy
    )
    rng, served, shares = np.random.default_rng(1), np.zeros(12), []
    for _ in range(1000):
        fade = np.triu(rng.normal(0, 8, (12, 12)), 1)
        works, reached = compute_expected_margin(compute_distances(design)) + fade + fade.T >= 0, np.zeros(12)
        for sink in range(3):
            passes_on = forwards | (np.arange(12) == sink)
            graph = nx.from_numpy_array(works & passes_on[:, None], create_using=nx.DiGraph)
            reached[list(nx.single_source_shortest_path_length(graph, sink, max_hops))] += 1
        now = (reached >= redundancy) | design.sensors.sink
        served += now
        shares.append(now.mean())
    result = simulate_reliability(design, trials=20_000)
    assert_close(served / 1000, result.probabilities, 1000)
    assert (
        result.share_95 == pytest.approx(np.quantile(shares, 0.05), abs=0.09)
        and result.probabilities.min() < 0.8
    )


def test_a_large_mesh_finds_the_weak_links_of_its_uncertain_sensors(monkeypatch):
    design = create_random_design(80, 50, 1)
    design = replace(design, sensors=design.sensors.with_values([79], x=200))
    exhaustive = simulate_reliability(design, trials=4000)
    monkeypatch.setattr("designer.analysis.reliability._MAX_PAIRS", 800)
    narrowed = simulate_reliability(design, trials=4000)
    assert exhaustive.complete and not narrowed.complete and 0.05 < exhaustive.probabilities[79] < 0.95
    assert_close(narrowed.probabilities, exhaustive.probabilities, 2000)


def test_measurements_edits_and_the_calibration_count():
    sensors = Sensors.from_columns(
        id=list("sabcd"), x=[0, 900, 5, 900, 30], sink=[1, 0, 0, 0, 0], forwards=False
    )
    design = Design(
        sensors,
        link_budget=replace(RADIO, fading_db=3),
        measured=Links.from_columns(source=["a"], target=["s"], rssi=[-82]),
        link_edits={("b", "s"): LinkEdit("blocked"), ("c", "s"): LinkEdit("added")},
    )
    result = simulate_reliability(design, trials=10_000)
    assert result.fading == 3
    assert_close(
        result.probabilities,
        np.array([1, NormalDist().cdf(1), 0, 1, NormalDist(0, 3).cdf(compute_expected_margin(30))]),
        10_000,
    )
    assert simulate_reliability(design, fading=0).probabilities.tolist() == [1, 1, 0, 1, 1]


def test_the_seed_decides_and_stop_and_a_missing_radio_are_heeded():
    design = create_random_design(30, 200, 2)
    first, again, other = (simulate_reliability(design, seed=seed).to_dict() for seed in (1, 1, 2))
    assert first == again != other
    with pytest.raises(Stopped):
        simulate_reliability(design, stop=lambda: True)
    with pytest.raises(InputError, match="needs a link budget"):
        simulate_reliability(radio_setup.set_radius(design, 10))


def test_a_sensor_has_the_margin_of_its_weakest_hop_and_the_stronger_of_two_sinks():
    sensors = Sensors.from_columns(id=list("stabc"), x=[0, 16, 12, 29, 33], sink=[1, 1, 0, 0, 0])
    areas = selection.evaluate_design(Design(sensors, link_budget=RADIO)).areas
    assert areas.service.served_by == {"a": ("t",), "b": ("t",), "c": ("t",)}
    assert areas.margins[2:] == pytest.approx(compute_expected_margin(np.array([4, 13, 13])) - 10, abs=0.01)
    assert areas.in_degree[:2].tolist() == [1, 2]
    walled = Design(sensors, link_budget=RADIO, walls=(Wall(14, -1, 14, 1, "concrete", 15),))
    assert selection.evaluate_design(walled).areas.service.served_by["a"] == ("s",)


@pytest.mark.parametrize("environment", [None, "suburban"])
def test_the_coverage_map_is_the_best_margin_where_a_gis_puts_it(tmp_path, environment):
    rng = np.random.default_rng(1)
    heights = 600 + 1500 * gaussian_filter(rng.normal(size=(100, 100)), 5)
    path = save_raster(tmp_path / "hills.tif", heights.astype(np.float32))
    positions = rng.uniform((11.01, 47.01), (11.09, 47.09), (5, 2))
    design = create_terrain_design(path, positions, sink=True, antenna_height=[10, 20, 30, 40, 50])
    design = replace(design, star=True, link_budget=replace(design.link_budget, environment=environment))
    compute_coverage_map(selection.evaluate_design(design).areas, cells=30).write(tmp_path / "map.tif")
    with rasterio.open(tmp_path / "map.tif") as raster:
        assert raster.crs == "EPSG:4326"
        for lon, lat in rng.uniform(positions.min(axis=0), positions.max(axis=0), (25, 2)):
            cell = raster.index(lon, lat)
            x, y = raster.xy(*cell)
            trial = replace(
                design, sensors=design.sensors.concatenate(Sensors.from_columns(id=["new"], x=x, y=y))
            )
            best = max(analyze_link(trial, "new", sink).margin for sink in "abcde")
            assert raster.read(1)[cell] == pytest.approx(best, abs=0.3)


def test_coverage_counts_walls_and_only_forwarders_that_have_a_hop_to_spare():
    sensors = Sensors.from_columns(id=list("sabc"), x=[0, 12, 24, 60], sink=[1, 0, 0, 0])
    design = set_requirement(
        Design(sensors, link_budget=RADIO, walls=(Wall(-9, 3, 3, 3, "brick", 8),)), max_hops=2
    )
    actual = compute_coverage_map(selection.evaluate_design(design).areas, cells=400)
    expected = compute_expected_margin(np.array([6, 6, 14, 48])) - 10 - [0, 8, 0, 0]
    assert actual.sample_margins(np.array([0, 0, 26, 60.0]), np.array([-6, 6, 0, 0.0])) == pytest.approx(
        expected, abs=0.5
    )
