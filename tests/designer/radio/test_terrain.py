"""Diffraction over terrain, against the ITU's reference figures and a plain reading of the recommendation."""

import json
import math
from dataclasses import replace

import numpy as np
import pyproj
import pytest
from rasterio import Affine
from scipy.ndimage import gaussian_filter, map_coordinates

from designer.analysis.link import analyze_link
from designer.analysis.placement import plan_placement
from designer.io import read, write
from designer.model import edits
from designer.model.errors import InputError
from designer.model.settings import Requirement
from designer.planning import radio_setup
from designer.planning.radio_setup import list_terrain_warnings
from designer.radio import compute_links, update_links
from designer.radio.propagation import diffraction
from tests.designer.terrain_helpers import (
    ACROSS,
    CELL,
    GEOD,
    NORTH,
    RADIO,
    WEST,
    create_ridge,
    create_terrain_design,
    save_raster,
)


def compute_reference_bullington(km, ground, start, end, mhz):
    """Section 4.5.1, equation by equation, on the points between the ends."""
    d, di, wave, curvature = km[-1], km[1:-1], 299.792458 / mhz, 1 / (4 / 3 * 6371)
    hi = ground[1:-1] + 500 * curvature * di * (d - di)
    stim = ((hi - start) / di).max()
    if stim >= (end - start) / d:
        srim = ((hi - end) / (d - di)).max()
        di = (end - start + srim * d) / (stim + srim)
        hi = start + stim * di
    nu = np.max((hi - (start * (d - di) + end * di) / d) * np.sqrt(0.002 * d / (wave * di * (d - di))))
    edge = 6.9 + 20 * math.log10(math.hypot(nu - 0.1, 1) + nu - 0.1) if nu > -0.78 else 0
    return edge + (1 - math.exp(-edge / 6)) * (10 + 0.02 * d)


def compute_reference_loss(km, ground, mast, mhz):
    """P.1812, section 4.3.4. The loss over a smooth Earth is checked on flat ground, in test_propagation."""
    tops, smooth = ground[[0, -1]] + mast, np.polyval(np.polyfit(km, ground, 1), km[[0, -1]])
    above = (ground - np.interp(km, km[[0, -1]], tops))[1:-1]
    if above.max() > 0:
        slopes = np.array([(above / km[1:-1]).max(), (above / (km[-1] - km[1:-1])).max()])
        smooth -= above.max() * slopes / slopes.sum()
    masts = tops - np.minimum(smooth, ground[[0, -1]])
    missed = diffraction.compute_flat_loss(
        1000 * km[-1], *masts, 299.792458 / mhz
    ) - compute_reference_bullington(km, 0 * km, *masts, mhz)
    return compute_reference_bullington(km, ground, *tops, mhz) + max(missed, 0)


@pytest.fixture
def reference(layouts):
    directory = layouts.parent / "terrain"
    km, metres = np.loadtxt(directory / "regensburg_munich.csv", delimiter=",", skiprows=1).T
    return km, metres, json.loads((directory / "expected.json").read_bytes())


def test_the_reference_profiles(reference):
    km, metres, cases = reference
    for case in cases:
        part = (km > case["from_km"] - 1e-6) & (km < case["to_km"] + 1e-6)
        along, ground, length = km[part] - km[part][0], metres[part], np.ptp(km[part])
        start, end = ground[[0, -1]] + case["antenna_heights"]
        loss = diffraction.compute_bullington_loss(
            along[1:-1] / length, ground[1:-1], start, end, 1000 * length, 299.792458 / case["mhz"]
        )
        assert loss == pytest.approx(case["terrain_loss"], abs=0.1), case


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:32632"])
def test_the_reference_profiles_through_a_geotiff(reference, layouts, tmp_path, crs):
    metres, cases = reference[1], json.loads((layouts.parent / "terrain" / "full_loss.json").read_bytes())
    step = 100 / GEOD.inv(9, 48.55, 9, 48.56)[2] * 0.01 if crs == "EPSG:4326" else 100 * 0.9996
    x, y = (9, 49) if crs == "EPSG:4326" else (500_000, 5_400_000)
    transform = Affine(step, 0, x - 2.5 * step, 0, -step, y + step / 2)
    path = save_raster(tmp_path / "profile.tif", np.tile(metres[:, None], 5).astype(np.int16), transform, crs)
    to_degrees = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform
    for case in cases:
        positions = [to_degrees(x, y - 10 * case[end] * step) for end in ("from_km", "to_km")]
        radio = replace(RADIO, frequency_mhz=case["mhz"])
        design = create_terrain_design(path, positions, radio, antenna_height=case["antenna_heights"])
        assert analyze_link(design, "a", "b").losses["terrain_loss"] == pytest.approx(
            case["terrain_loss"], abs=0.1
        ), case


@pytest.mark.parametrize("height", [-40, -3, 0, 10, 200])
def test_a_knife_edge_matches_its_formula(height):
    near, far, wave = 3000, 7000, 0.3
    nu = height * math.sqrt(2 / wave * (1 / near + 1 / far))
    edge = 6.9 + 20 * math.log10(math.hypot(nu - 0.1, 1) + nu - 0.1) if nu > -0.78 else 0
    top = 100 + height - near * far / (2 * diffraction.EARTH_RADIUS)
    loss = diffraction.compute_bullington_loss(np.array([0.3]), np.array([top]), 100, 100, near + far, wave)
    assert loss == pytest.approx(edge + (1 - math.exp(-edge / 6)) * 10.2)


@pytest.fixture
def hills(tmp_path):
    heights = (600 + 1500 * gaussian_filter(np.random.default_rng(1).normal(size=(100, 100)), 5)).astype(
        np.float32
    )
    return save_raster(tmp_path / "hills.tif", heights), heights


def sample_positions(count):
    return np.random.default_rng(2).uniform(
        (WEST + 0.005, NORTH - 0.095), (WEST + 0.095, NORTH - 0.005), (count, 2)
    )


def test_any_direction_against_fine_steps_along_the_geodesic(hills):
    path, heights = hills
    positions = sample_positions(20)
    design = create_terrain_design(path, positions, antenna_height=15)
    for one in range(0, 20, 2):
        line = GEOD.inv_intermediate(
            *positions[one],
            *positions[one + 1],
            4000,
            initial_idx=0,
            terminus_idx=0,
            return_back_azimuth=True,
        )
        cells = [(NORTH - np.array(line.lats)) / CELL - 0.5, (np.array(line.lons) - WEST) / CELL - 0.5]
        ground = map_coordinates(heights.astype(float), cells, order=1)
        expected = compute_reference_loss(np.linspace(0, line.dist / 1000, 4000), ground, 15, 868)
        assert analyze_link(design, str(one), str(one + 1)).losses["terrain_loss"] == pytest.approx(
            expected, abs=0.3
        )


def test_a_long_path_follows_the_geodesic_and_not_the_parallel(tmp_path):
    endpoints, grid = [(10.05, 69.9995), (12.45, 69.9995)], Affine(0.005, 0, 10, 0, -0.001, 70.02)
    [(_, middle)] = GEOD.npts(*endpoints[0], *endpoints[1], 1)
    losses = []
    for latitude in (69.9995, middle):
        heights = np.zeros((40, 500), np.float32)
        heights[int((70.02 - latitude) / 0.001), 240:260] = 2000
        design = create_terrain_design(
            save_raster(tmp_path / "north.tif", heights, grid), endpoints, antenna_height=400
        )
        losses.append(analyze_link(design, "a", "b").losses["terrain_loss"])
    assert losses[0] == 0 and losses[1] > 20


def get_pairs(link_set):
    return set(zip(link_set.source.tolist(), link_set.target.tolist(), strict=True))


def test_the_links_are_those_with_a_margin_also_after_a_drag(hills):
    design = create_terrain_design(hills[0], sample_positions(60))
    link_set = compute_links(design)
    assert 0 < len(link_set) < len(compute_links(replace(design, terrain=None))) / 2
    for other in range(1, 60):
        result = analyze_link(design, "0", str(other))
        assert (result.margin >= 0) == result.linked == ((0, other) in get_pairs(link_set))
    for moved in (
        edits.move_sensors(design, [3], 11.05, 47.05),
        edits.set_sensors(design, [4], antenna_height=90),
    ):
        assert (
            get_pairs(update_links(design, link_set, moved))
            == get_pairs(compute_links(moved))
            != get_pairs(link_set)
        )


def test_a_project_opens_without_its_raster_and_an_export_keeps_its_links(tmp_path):
    design = create_terrain_design(save_raster(tmp_path / "ridge.tif", create_ridge()), ACROSS)
    (tmp_path / "ridge.tif").unlink()
    for name in ("a.sinkplan", "a.json", "a.gpkg"):
        write(tmp_path / name, design)
        assert get_pairs(compute_links(read(tmp_path / name).design)) == {(0, 1)}
    assert read(tmp_path / "a.sinkplan").design == design


def test_place_puts_a_sink_on_the_ridge_that_both_sides_reach(tmp_path):
    positions = [(11.04, 47.05), (11.09, 47.05)]  # Halfway between them is behind the ridge.
    design = create_terrain_design(
        save_raster(tmp_path / "ridge.tif", create_ridge(600)), positions, antenna_height=10
    )
    result = plan_placement(replace(design, antenna_height=30, requirement=Requirement()))
    [(lon, _)] = result.solution.positions
    assert lon == pytest.approx(11.0505, abs=0.002) and len(result.proposal.link_set) == 2


def test_missing_ground_is_named(tmp_path):
    heights = create_ridge()
    heights[40:60, 70:76] = -9999
    path = save_raster(tmp_path / "ridge.tif", heights)
    design = create_terrain_design(path, ACROSS)
    assert (
        "has no height" in list_terrain_warnings(design)[0]
        and "void" in analyze_link(design, "a", "c").summary
    )
    for lon, where in ((11.073, "on a void in"), (11.2, "outside")):
        with pytest.raises(InputError, match=f"sensor b: the position lies {where} the terrain ridge.tif"):
            compute_links(edits.move_sensors(design, [1], lon, 47.05))
    with pytest.raises(InputError, match="terrain needs a link budget"):
        compute_links(radio_setup.set_radius(design, 100))
