"""Extra losses and sector antennas, against a plain loop over the formulas in docs/radios.md."""

import math
from dataclasses import replace
from itertools import combinations, permutations
from statistics import NormalDist

import numpy as np
import pytest

from designer import io
from designer.analysis.calibration import fit_radio_model
from designer.analysis.coverage import compute_coverage_map
from designer.analysis.link import analyze_link
from designer.analysis.placement import plan_placement
from designer.analysis.reliability import simulate_reliability
from designer.model import edits
from designer.model.catalogue import DeviceModel
from designer.model.design import Design, DriveTest, Links, Sensors
from designer.model.errors import InputError
from designer.model.settings import LinkBudget
from designer.model.tables import ANTENNA_COLUMNS
from designer.planning import selection
from designer.radio import compute_links, update_links
from designer.radio.margins import compute_link_margins

BUDGET = LinkBudget(0, -100, 2450, 3, 10)
# The loss over the first metre, and the range that the rest of the budget allows.
FIRST_METRE_DB = 20 * math.log10(2450) - 27.552216778
BUDGET_RANGE = 10 ** ((90 - FIRST_METRE_DB) / 30)
# Beside the antimeridian and far north, a degree east is half as long as a degree north.
LONGITUDE, LATITUDE = 180.0, 60.0

both_surfaces = pytest.mark.parametrize("geographic", [False, True])


def compute_metres_per_degree():
    """Return the WGS84 lengths of a degree east and north, from the radii of curvature at LATITUDE."""
    eccentricity_squared, latitude = 0.00669437999014, math.radians(LATITUDE)
    root = math.sqrt(1 - eccentricity_squared * math.sin(latitude) ** 2)
    return np.radians([6378137 / root * math.cos(latitude), 6378137 * (1 - eccentricity_squared) / root**3])


def to_coordinates(points, geographic):
    x, y = (points / compute_metres_per_degree() + (LONGITUDE, LATITUDE)).T if geographic else points.T
    return {"x": (x + 180) % 360 - 180 if geographic else x, "y": y}


def create_design(geographic, seed=0, size=30, **settings):
    """Return a design, and its positions in metres east and north."""
    rng = np.random.default_rng(seed)
    points = rng.uniform(-30, 30, (size, 2))
    sensors = Sensors.from_columns(
        id=[str(row) for row in range(size)],
        **to_coordinates(points, geographic),
        extra_loss=rng.choice([0, 0, 2.5, 9], size),
        azimuth=np.where(rng.random(size) < 0.6, rng.uniform(-360, 360, size), np.nan),
        beamwidth=rng.choice([np.nan, 65, 120, 360], size),
    )
    return Design(sensors, geographic=geographic, **settings), points


def compute_end_loss(sensors, row, offset):
    if math.isnan(sensors.azimuth[row]) or math.isnan(sensors.beamwidth[row]):
        return sensors.extra_loss[row]
    azimuth = math.radians(sensors.azimuth[row])
    cosine = (math.sin(azimuth) * offset[0] + math.cos(azimuth) * offset[1]) / math.hypot(*offset)
    angle = math.degrees(math.acos(cosine))
    return sensors.extra_loss[row] + min(12 * (angle / sensors.beamwidth[row]) ** 2, 25)


def compute_expected_margin(design, points, first, second, radius=BUDGET_RANGE):
    offset = points[second] - points[first]
    loss = compute_end_loss(design.sensors, first, offset) + compute_end_loss(design.sensors, second, -offset)
    return 30 * math.log10(radius / max(1, math.hypot(*offset))) - loss


def get_pairs(link_set):
    return set(zip(link_set.source.tolist(), link_set.target.tolist(), strict=True))


@both_surfaces
@pytest.mark.parametrize("settings", [{"radius": 60}, {"link_budget": BUDGET}], ids=["radius", "budget"])
def test_sensor_links(geographic, settings):
    design, points = create_design(geographic, **settings)
    radius = design.radius or BUDGET_RANGE
    expected = {
        pair
        for pair in combinations(range(30), 2)
        if compute_expected_margin(design, points, *pair, radius) >= 0
    }
    assert get_pairs(compute_links(design)) == expected
    plain = edits.set_sensors(design, range(30), extra_loss=0, azimuth=np.nan)
    assert 30 < len(expected) < len(compute_links(plain)) - 30


@both_surfaces
@pytest.mark.parametrize(
    ("settings", "model", "radius"),
    [
        ({}, {"radius": 70}, 70),
        ({"radius": 40}, {"gain": 6}, 40 * 10**0.2),
        ({"link_budget": BUDGET}, {"radius": 70}, 70),
        ({"link_budget": BUDGET}, {"gain": 6}, BUDGET_RANGE * 10**0.2),
    ],
)
def test_device_links(geographic, settings, model, radius):
    design, points = create_design(
        geographic, star=True, catalogue=(DeviceModel("G", 1, **model),), **settings
    )
    design = edits.set_sensors(design, range(6), is_site=True, planned_model="G")
    pairs = [(site, sensor) for site in range(6) for sensor in range(6, 30)]
    expected = {pair for pair in pairs if compute_expected_margin(design, points, *pair, radius) >= 0}
    link_set = compute_links(design)
    assert get_pairs(link_set) == expected and 20 < len(expected) < 120
    for pair in pairs[::7]:
        result = analyze_link(design, *map(str, pair), link_set)
        is_in_range = result.margin >= 0 if result.reach is None else result.distance <= result.reach
        assert is_in_range == (pair in expected)


@both_surfaces
def test_margins(geographic):
    design, points = create_design(geographic, link_budget=BUDGET)
    link_set = compute_links(design)
    pairs = zip(link_set.source, link_set.target, strict=True)
    expected = [compute_expected_margin(design, points, *pair) for pair in pairs]
    assert compute_link_margins(design, link_set) == pytest.approx(expected, abs=0.01)


def test_link_sums_both_ends():
    sensors = Sensors.from_columns(
        id=["a", "b"], x=[0, 10], extra_loss=[2, 5], azimuth=[60, 90], beamwidth=[60, 60]
    )
    for endpoints in ("ab", "ba"):
        result = analyze_link(Design(sensors, link_budget=BUDGET), *endpoints)
        assert (result.to_dict()["extra_loss"], result.to_dict()["antenna_loss"]) == pytest.approx(
            (7, 3 + 25)
        )
        assert result.margin == pytest.approx(90 - FIRST_METRE_DB - 30 - 35)
        assert "the antennas' direction takes 28.0 dB" in result.to_dict()["reason"]


@both_surfaces
def test_a_vertical_link_has_no_antenna_loss(geographic):
    sensors = Sensors.from_columns(id=["a", "b"], floor=[0, 1], azimuth=180, beamwidth=30)
    design = Design(sensors, geographic=geographic, radius=20)
    assert analyze_link(design, "a", "b").losses["antenna_loss"] == 0


@pytest.mark.parametrize("change", [{"extra_loss": 30}, {"azimuth": 200}, {"beamwidth": 10}, {"x": 0}])
def test_relinking(change):
    design, _ = create_design(False, radius=60)
    design = edits.set_sensors(design, [3], extra_loss=0, azimuth=20, beamwidth=120)
    link_set, edited = compute_links(design), edits.set_sensors(design, [3], **change)
    assert get_pairs(update_links(design, link_set, edited)) == get_pairs(compute_links(edited))
    assert get_pairs(compute_links(edited)) != get_pairs(link_set)


@both_surfaces
def test_coverage(geographic):
    design, points = create_design(geographic, link_budget=BUDGET, star=True)
    design = edits.set_sensors(design, range(4), sink=True, azimuth=[0, 100, 200, 300], beamwidth=70)
    result = compute_coverage_map(selection.evaluate_design(design).areas, cells=12)
    (left, bottom, right, top), (rows, columns) = result.bounds, result.margins.shape
    for (row, column), margin in np.ndenumerate(result.margins):
        centre = np.array(
            [left + (column + 0.5) / columns * (right - left), top - (row + 0.5) / rows * (top - bottom)]
        )
        if geographic:
            centre = (
                np.array([centre[0] % 360 - LONGITUDE, centre[1] - LATITUDE]) * compute_metres_per_degree()
            )
        expected = max(
            30 * math.log10(BUDGET_RANGE / max(1, math.hypot(*offset)))
            - compute_end_loss(design.sensors, sink, offset)
            for sink, offset in enumerate(centre - points[:4])
        )
        assert margin == pytest.approx(expected, abs=0.01)


@both_surfaces
@pytest.mark.parametrize("is_drive_test", [False, True])
def test_calibration_recovers_the_model(geographic, is_drive_test):
    design, points = create_design(geographic, link_budget=replace(BUDGET, path_loss_exponent=2))
    design = edits.set_sensors(design, [0], extra_loss=4, azimuth=45, beamwidth=90)
    if is_drive_test:
        design = edits.set_sensors(design, range(1, 30), extra_loss=0, azimuth=np.nan)
    pairs = [(0, row) for row in range(1, 30)] if is_drive_test else list(permutations(range(30), 2))
    rssi = [compute_expected_margin(design, points, *pair) - 90 - 5 for pair in pairs]
    (source, target), (x, y) = design.sensors.id[np.transpose(pairs)], (design.sensors.x, design.sensors.y)
    if is_drive_test:
        readings = DriveTest.from_columns(
            gateway=source, x=x[1:], y=y[1:], rssi=rssi, gateway_x=x[0], gateway_y=y[0]
        )
        design = replace(design, drive_test=readings)
    else:
        design = replace(design, measured=Links.from_columns(source=source, target=target, rssi=rssi))
    fit = fit_radio_model(design).to_dict()
    assert (fit["exponent"], fit["offset"], fit["deviation"]) == pytest.approx((3, -5, 0), abs=0.01)


def test_fading():
    design, points = create_design(False, link_budget=BUDGET, star=True)
    design = edits.set_sensors(design, [0], sink=True, azimuth=45, beamwidth=90)
    expected = [
        NormalDist(0, 6).cdf(compute_expected_margin(design, points, 0, row) + 10) for row in range(1, 30)
    ]
    assert simulate_reliability(design, fading=6, trials=20_000).probabilities[1:] == pytest.approx(
        expected, abs=0.02
    )
    assert np.ptp(expected) > 0.5


def test_a_new_sink_goes_where_the_beams_reach():
    sensors = Sensors.from_columns(id=["a", "b"], x=[0, 10], azimuth=[90, 270], beamwidth=60, forwards=False)
    design = Design(sensors, radius=8)
    assert len(plan_placement(design, time_limit=10).to_dict()["positions"]) == 1
    turned = edits.set_sensors(design, [0, 1], azimuth=[270, 90])
    assert len(plan_placement(turned, time_limit=10).to_dict()["positions"]) == 2


@pytest.mark.parametrize("extension", [entry.extensions[0] for entry in io.FORMATS if entry.write])
def test_every_export_keeps_the_columns(tmp_path, extension):
    design = edits.set_sensors(create_design(True, radius=60)[0], range(3), is_site=True)
    io.write(tmp_path / f"plan{extension}", design)
    reloaded = io.read(tmp_path / f"plan{extension}").design.sensors
    for name in ("id", *ANTENNA_COLUMNS):
        np.testing.assert_array_equal(getattr(reloaded, name), getattr(design.sensors, name))


@pytest.mark.parametrize("extension", [".csv", ".sinkplan"])
def test_a_plain_design_writes_no_antenna_column(tmp_path, extension):
    io.write(path := tmp_path / f"plain{extension}", Design(Sensors.from_columns(id=["a"]), radius=5))
    assert not [name for name in ANTENNA_COLUMNS if name in path.read_text()]


def test_columns_with_units():
    text = "id;x;y;Extra loss (dB);Azimuth [°];Beam width\na;0;0;12,5 dB;270°;65 deg\nb;1;0;;;\n"
    sensors = io.read_pasted(text).design.sensors
    actual = [getattr(sensors, name) for name in ANTENNA_COLUMNS]
    np.testing.assert_array_equal(actual, [[12.5, 0], [270, np.nan], [65, np.nan]])


@pytest.mark.parametrize(
    ("cells", "column"), [("-3,0,60", "extra_loss"), ("0,400,60", "azimuth"), ("0,0,0", "beamwidth")]
)
def test_an_invalid_value_is_rejected(cells, column):
    with pytest.raises(InputError, match=f'line 2, column "{column}": {column} must be'):
        io.read_pasted(f"id,x,y,extra_loss,azimuth,beamwidth\na,0,0,{cells}\n")


def test_an_unrelated_azimuth_column_stays_an_attribute():
    assert io.read_pasted("id,x,y,azimuth\na,0,0,NE\n").design.sensors.extra[0] == {"azimuth": "NE"}


@pytest.mark.parametrize("model", [{"radius": 20}, {"gain": 3}])
def test_a_plan_uses_the_site_whose_beam_faces_the_sensors(model):
    sensors = Sensors.from_columns(
        id=["a", "b", "away", "lossy", "facing"], x=[-1, 1, 0, 0, 0], y=[10, 10, 0, 0, 0]
    )
    sensors = sensors.with_values(
        [2, 3, 4], is_site=True, site_cost=[1, 2, 3], extra_loss=[0, 20, 0], azimuth=[180, 0, 0], beamwidth=60
    )
    design = Design(sensors, radius=15, star=True, catalogue=(DeviceModel("G", 1, **model),))
    assert selection.select_plan(design, threads=1).design.sinks == ["facing"]
