import numpy as np
import pytest

from designer.geo.projection import Projection, compute_distance
from designer.model.design import Design, Sensors
from solver.geometry.surface import to_earth_centred

LOCATIONS = {
    "Berlin": (13.4, 52.5),
    "antimeridian": (179.9995, -17),
    "pole": (40, 89.9995),
    "equator": (0, 0),
}


def test_distances_match_the_ellipsoids_known_lengths():
    equator_degree, meridian_quadrant = 111_319.4908, 10_001_965.7293
    assert compute_distance(True, [0, 179.5, 0], 0, [1, -179.5, 0], [0, 0, 90]) == pytest.approx(
        [equator_degree, equator_degree, meridian_quadrant], abs=1e-3
    )
    assert compute_distance(False, 0, 0, 3, 4) == 5


def test_straight_line_through_the_earth_is_just_short_of_the_geodesic():
    random = np.random.default_rng(0)
    lon, lat = random.uniform(-180, 180, 500), random.uniform(-89, 89, 500)
    other = lon + random.uniform(-0.1, 0.1, 500), lat + random.uniform(-0.1, 0.1, 500)
    ratio = np.linalg.norm(to_earth_centred(lon, lat) - to_earth_centred(*other), axis=1) / compute_distance(
        True, lon, lat, *other
    )
    assert ((ratio <= 1 + 1e-9) & (ratio > 1 - 1e-6)).all()


@pytest.mark.parametrize("location", LOCATIONS)
def test_a_drag_on_the_plane_is_true_metres_on_the_globe(location):
    lon, lat = LOCATIONS[location]
    sensors = Sensors.from_columns(id=["a", "b"], x=[lon, (lon + 180.001) % 360 - 180], y=lat)
    plane = Projection.from_design(Design(sensors, geographic=True))
    x, y = plane.to_plane(sensors.x, sensors.y)
    assert np.abs([x, y]).max() < 100
    assert np.array(plane.from_plane(x, y)) == pytest.approx(np.array([sensors.x, sensors.y]), abs=1e-6)
    assert compute_distance(True, sensors.x, sensors.y, *plane.from_plane(x + 300, y + 400)) == pytest.approx(
        500, abs=0.01
    )


def test_north_is_up_and_a_planar_design_is_left_alone():
    x, y = Projection((13.4, 52.5)).to_plane([13.4, 13.5], [52.6, 52.5])
    assert y[0] > 10_000 and x[1] > 6_000
    assert Projection.from_design(Design()).to_plane(3, 4) == (3, 4)
