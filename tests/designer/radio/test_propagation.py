"""The whole diffraction loss and the extended Hata model, and the links that they give."""

import json
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from rasterio import Affine
from scipy.ndimage import gaussian_filter

from designer.analysis.link import analyze_link
from designer.model import edits
from designer.model.catalogue import DeviceModel
from designer.model.design import Design, Sensors
from designer.planning.radio_setup import list_environment_warnings
from designer.radio import PRESETS, compute_links, update_links
from designer.radio.link_rule import compute_margin
from designer.radio.losses import compute_losses
from designer.radio.margins import compute_link_margins
from designer.radio.propagation.hata import compute_free_space_loss, compute_hata_loss
from tests.designer.terrain_helpers import (
    NORTH,
    RADIO,
    WEST,
    create_ridge,
    create_terrain_design,
    save_raster,
)

TOWN = replace(PRESETS["LoRa"], environment="urban")


def compute_profile_loss(tmp_path, heights, step, mhz, masts):
    """The loss from end to end of a profile that runs down the central meridian of a UTM zone."""
    import pyproj

    step *= 0.9996
    transform = Affine(step, 0, 500_000 - 2.5 * step, 0, -step, 5_400_000 + step / 2)
    path = save_raster(
        tmp_path / "a.tif", np.tile(heights[:, None], 5).astype(np.float32), transform, "EPSG:32632"
    )
    to_degrees = pyproj.Transformer.from_crs(32632, 4326, always_xy=True).transform
    positions = [to_degrees(500_000, 5_400_000 - step * cell) for cell in (0, len(heights) - 1)]
    design = create_terrain_design(path, positions, replace(RADIO, frequency_mhz=mhz), antenna_height=masts)
    return analyze_link(design, "a", "b").losses["terrain_loss"]


def test_flat_ground_as_the_itu_has_it(layouts, tmp_path):
    for case in json.loads((layouts.parent / "terrain" / "flat_ground.json").read_bytes()):
        loss = compute_profile_loss(
            tmp_path, np.full(201, 100), 5 * case["km"], case["mhz"], case["antenna_heights"]
        )
        assert loss == pytest.approx(case["terrain_loss"], abs=0.1), case


def test_two_low_antennas_on_a_plain_lose_35_db_in_8_km(tmp_path):
    """The figure is that of the ITU's reference code for P.1812."""
    assert compute_profile_loss(tmp_path, np.full(201, 100), 40, 868, [2, 2]) == pytest.approx(35.17, abs=0.1)


@pytest.mark.parametrize(("environment", "loss"), [("urban", 138.0), ("suburban", 128.2), ("open", 109.7)])
def test_the_hata_figures(environment, loss):
    assert compute_hata_loss(environment, 869, 2000, 30, 1) == pytest.approx(loss, abs=0.1)
    assert compute_hata_loss(environment, 869, 2000, 1, 30) == compute_hata_loss(
        environment, 869, 2000, 30, 1
    )


@pytest.mark.parametrize("environment", ["urban", "suburban", "open"])
@pytest.mark.parametrize("mhz", [100, 868, 1800, 2450])
def test_hata_grows_with_distance_falls_with_height_and_stays_above_free_space(environment, mhz):
    metres = np.geomspace(1, 90_000, 400)
    losses = np.array([compute_hata_loss(environment, mhz, metres, mast, 2) for mast in (2, 10, 30, 100)])
    assert (np.diff(losses, axis=1) > -1e-9).all() and (
        losses >= compute_free_space_loss(mhz, metres) - 1e-9
    ).all()
    assert (np.diff(losses[:, metres > 2000], axis=0) <= 1e-3).all()


def test_with_an_environment_a_plain_takes_nothing_and_a_hilltop_gains(tmp_path):
    positions = [(11.0505, 47.05), (11.09, 47.05)]
    plain = create_terrain_design(save_raster(tmp_path / "plain.tif", create_ridge(0)), positions, TOWN)
    assert analyze_link(plain, "a", "b").losses["terrain_loss"] == pytest.approx(0, abs=1e-6)
    hill = replace(
        create_terrain_design(save_raster(tmp_path / "hill.tif", create_ridge()), positions, TOWN),
        antenna_height=8,
    )
    link = analyze_link(hill, "a", "b")
    assert link.losses["terrain_loss"] < -1 and link.path_loss + link.losses[
        "terrain_loss"
    ] >= compute_free_space_loss(868, link.distance)


def create_town(tmp_path, count, on_hills, **columns):
    rng = np.random.default_rng(3)
    positions = rng.uniform((WEST + 0.03, NORTH - 0.07), (WEST + 0.07, NORTH - 0.03), (count, 2))
    heights = 600 + 1500 * gaussian_filter(rng.normal(size=(100, 100)), 5)
    masts = np.where(np.arange(count) % 9 == 0, rng.uniform(5, 60, count), np.nan)
    path = save_raster(tmp_path / "hills.tif", heights.astype(np.float32))
    design = create_terrain_design(path, positions, TOWN, antenna_height=masts, **columns)
    return design if on_hills else replace(design, terrain=None)


def get_pairs(link_set):
    return set(map(frozenset, zip(link_set.source.tolist(), link_set.target.tolist(), strict=True)))


@pytest.mark.parametrize("on_hills", [False, True])
def test_the_search_for_neighbours_finds_every_pair_with_a_margin(tmp_path, on_hills, monkeypatch):
    monkeypatch.setattr("designer.radio.reach._MAX_BRUTE_FORCE_SENSORS", 10)
    design = create_town(tmp_path, 70, on_hills)
    endpoints = np.array(list(combinations(range(70), 2)))
    is_linked = compute_margin(compute_losses(design, *endpoints.T)) >= 0
    link_set = compute_links(design)
    assert (
        get_pairs(link_set) == set(map(frozenset, endpoints[is_linked].tolist()))
        and 50 < len(link_set) < len(endpoints) / 2
    )
    raised = edits.set_sensors(design, [4], antenna_height=45)
    assert (
        get_pairs(update_links(design, link_set, raised))
        == get_pairs(compute_links(raised))
        > get_pairs(link_set)
    )


@pytest.mark.parametrize("on_hills", [False, True])
def test_a_gateway_links_by_its_mast_and_its_gain(tmp_path, on_hills):
    sites = np.arange(45) % 9 == 0
    design = create_town(tmp_path, 45, on_hills, is_site=sites, planned_model=np.where(sites, "Big", None))
    design = replace(design, star=True, catalogue=(DeviceModel("Big", 1, gain=5.5),))
    endpoints = np.array(
        [(site, sensor) for site in np.flatnonzero(sites) for sensor in np.flatnonzero(~sites)]
    )
    is_linked = compute_margin(compute_losses(design, *endpoints.T)) + 5.5 >= 0
    link_set = compute_links(design)
    assert get_pairs(link_set) == set(map(frozenset, endpoints[is_linked].tolist())) and 0 < len(
        link_set
    ) < len(endpoints)
    explained_margins = [
        analyze_link(design, str(one), str(other), link_set).margin
        for one, other in zip(link_set.source, link_set.target, strict=True)
    ]
    assert compute_link_margins(design, link_set) == pytest.approx(explained_margins)


def test_a_use_beyond_the_model_is_named():
    design = Design(Sensors.from_columns(id=["a", "b"], x=[0, 9], antenna_height=[30, 2]), link_budget=TOWN)
    assert list_environment_warnings(design) == []
    for changed, words in (
        (replace(design, link_budget=replace(TOWN, frequency_mhz=5800)), "not at 5,800 MHz"),
        (edits.set_sensors(design, [0], antenna_height=300), "300 m high"),
        (edits.set_sensors(design, [0], antenna_height=3), "cautious"),
    ):
        [warning] = list_environment_warnings(changed)
        assert words in warning
