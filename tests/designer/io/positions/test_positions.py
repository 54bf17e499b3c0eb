"""Degrees in every notation, several sets of coordinates, and projected systems."""

import re

import pyproj
import pytest

from designer.geo.projection import compute_distance
from designer.model.errors import InputError
from tests.designer.io.conftest import SAMPLES, get_positions, get_warnings

# 40°25'30"N 3°42'45"W
EXPECTED = [("a", -3.7125, 40.425)]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("lat;lon", "40.425;-3.7125"),
        ("Longitude (°);Latitude (°)", "-3,7125;40,425"),
        ("Breitengrad;Längengrad", "40,425;-3,7125"),
        ("Szerokość geograficzna;Długość geograficzna", "40,425;-3,7125"),
        ("decimalLatitude;decimalLongitude", "40.425;-3.7125"),
        ("ylat;xlong", "40.425;-3.7125"),
        ("STNLATITUDE;STNLONGITUDE", "40.425;-3.7125"),
        ("pole_lat;pole_lng", "40.425;356.2875"),
        ("Y (latitude);X (longitude)", "40.425;-3.7125"),
        ("X_WGS84;Y_WGS84", "-3.7125;40.425"),
        ("lat;lon", "40.425 N;3.7125° W"),
        ("lat;lon", "N40.425;W3.7125"),
        ("lat;lon", "40°25'30\"N;3°42'45\"W"),
        ("latitud;longitud", "40º 25' 30'' N; 3º 42' 45'' W"),
        ("lat;lon", "40°25′30,0″;−3°42′45″"),
        ("lat;lon", "40 25 30 N;3:42:45W"),
        ("lat;lon", "40d25m30sN;3d42m45sW"),
        ("lat;lon", "N 40° 25.5';W 003° 42.75'"),
        ("lat;lon", "402530N;0034245W"),
        ("x;y", "40°25'30\"N;3°42'45\"W"),
        ("Latitude (°N);Longitude (°W)", "40.425;3.7125"),
        ("lat;N/S;lon;E/W", "40.425;N;3.7125;W"),
        ("lat_deg;lat_min;lat_sec;lon_deg;lon_min;lon_sec", "40;25;30;-3;42;45"),
        ("LatD;LatM;LatS;NS;LonD;LonM;LonS;EW", "40;25;30;N;3;42;45;W"),
        ("Location", "40.425, -3.7125"),
        ("geo_point_2d", "40.425,-3.7125"),
        ("Koordinaten", "40,425 -3,7125"),
        ("where", "(40.425, -3.7125)"),
        ("lon/lat", "-3.7125 40.425"),
        ("Location 1", '"1 Main Street\nMadrid\n(40.425, -3.7125)"'),
        ("GPS", "40°25'30\"N 3°42'45\"W"),
        ("position", "3°42'45\"W, 40°25'30\"N"),
        ("the_geom", "POINT (-3.7125 40.425)"),
        ("anything", '"SRID=4326;POINT Z(-3.7125 40.425 650)"'),
        ("geo_shape", '{"coordinates": [-3.7125, 40.425], "type": "Point"}'),
    ],
)
def test_notation(read_content, header, row):
    imported = read_content(f"id;{header}\na;{row}\n")
    assert imported.design.geographic
    assert get_positions(imported) == EXPECTED


@pytest.mark.parametrize("cell", ["52.5, 13.4", "POINT (13.4 52.5)"])
def test_short_pair_is_degrees_and_says_so(read_content, cell):
    imported = read_content(f"id;location\na;{cell}\n")
    assert (get_positions(imported), imported.design.geographic) == ([("a", 13.4, 52.5)], True)
    assert "--units m" in get_warnings(imported)


def test_short_pairs_around_the_origin_are_metres(read_content):
    imported = read_content("id;position\na;0.5, 2\nb;12.25, 8\n")
    assert (get_positions(imported), imported.design.geographic) == ([("a", 0.5, 2), ("b", 12.25, 8)], False)
    assert "read as metres" in get_warnings(imported)


def test_degree_signs_in_a_code_page(read_content):
    rows = "".join(
        f"{name};40°25'30N;3°42'45W\n" for name in ("Северные ворота", "b", "c", "d", "e", "f", "g", "h")
    )
    assert get_positions(read_content(f"id;lat;lon\n{rows}".encode("cp1251")))[0] == (
        "Северные ворота",
        -3.7125,
        40.425,
    )
    assert get_positions(read_content("id;lat;lon\na;40º25'30N;3°42'45W".encode("cp1252"))) == EXPECTED


def test_the_letter_o_is_ambiguous(read_content):
    with pytest.raises(InputError, match="write E or W"):
        read_content("id;Breite;Länge\na;52°30'N;13°24'O\n")


def test_minus_counts_under_one_degree(read_content):
    assert get_positions(read_content("id,lat,lon\na,51°30',-0°7'30\"\n")) == [("a", -0.125, 51.5)]


def test_decimal_degrees_win_and_disagreement_is_said(read_content):
    text = SAMPLES["harbour.csv"].read_text(encoding="utf-8")
    assert "disagree" not in get_warnings(read_content(text))
    imported = read_content(text.replace("53°33'00", "53°34'00"))
    assert get_positions(imported)[2] == ("H3", -9.96, 53.55)
    assert "disagree with them by up to 1,855 m (line 4)" in get_warnings(imported)


def test_projected_coordinates_that_disagree_are_said(read_content):
    to_utm = pyproj.Transformer.from_crs(4326, 25830)
    degrees = [(40.4 + row % 4 / 50, -3.7 + row // 4 / 40) for row in range(16)]
    rows = [[lat, lon, *to_utm.transform(lat, lon)] for lat, lon in degrees]

    def read_warnings():
        return get_warnings(
            read_content("lat,lon,x,y\n" + "\n".join(",".join(f"{n:.3f}" for n in row) for row in rows))
        )

    assert "disagree" not in read_warnings()
    rows[5][2] += 900
    assert re.search(r"disagree with them by up to (89|90)\d m \(line 7\)", read_warnings())


def test_seconds_win_over_projected_and_fill_no_gaps(read_content):
    assert (
        get_positions(read_content("id;x;y;lat;lon\na;439000;4475000;40°25'30\"N;3°42'45\"W\n")) == EXPECTED
    )
    imported = read_content("id;lat;lon;location\nb;1;2;1.000, 2.000\na;;;40.425, -3.7125\n")
    assert imported.design.sensors.unplaced.tolist() == [False, True]
    assert "line 3" in get_warnings(imported) and "--column" in get_warnings(imported)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "X,Y,name\n-3.7125,40.4251,a\n-3.7001,40.4302,b",
            [("a", -3.7125, 40.4251), ("b", -3.7001, 40.4302)],
        ),
        ("a 40.4251 -3.7125\nb 40.4302 -3.7001", [("a", -3.7125, 40.4251), ("b", -3.7001, 40.4302)]),
        (
            "X,Y,FID,name\n-3.7125,40.4251,1,a\n2.1734,41.3851,2,b",
            [("a", -3.7125, 40.4251), ("b", 2.1734, 41.3851)],
        ),
    ],
)
def test_x_and_y_that_are_degrees(read_content, text, expected):
    imported = read_content(text)
    assert imported.design.geographic
    assert get_positions(imported) == expected
    assert "--units m" in get_warnings(imported)
    assert not read_content(text, units="m").design.geographic


@pytest.mark.parametrize("rows", ["a,0.12345,0.54321\nb,0.98765,0.11111", "a,40.5,50.25\nb,41,50.5"])
def test_small_planar_layout_stays_planar(read_content, rows):
    imported = read_content(f"id,x,y\n{rows}")
    assert not imported.design.geographic
    assert not imported.warnings


def test_projected_coordinates(read_content):
    # In UTM zone 30, easting 500 km is the meridian 3° W, and the scale there is 0.9996.
    text = "id,x,y\na,500000,4000000\nb,500000,4000999.6\n"
    assert "--crs" in get_warnings(read_content(text))
    sensors = read_content(text, crs="EPSG:32630").design.sensors
    assert sensors.x == pytest.approx([-3, -3])
    assert compute_distance(True, sensors.x[0], sensors.y[0], sensors.x[1], sensors.y[1]) == pytest.approx(
        1000
    )
    in_km = read_content("id,x (km),y (km)\na,500,4000\n", crs="epsg:32630")
    assert in_km.design.sensors.y[0] == pytest.approx(sensors.y[0], abs=1e-9)


def test_system_in_feet(read_content):
    # New York Long Island has its origin at 74° W, 40°10' N, with a false easting of 984,250 feet.
    assert get_positions(read_content("id,x,y\na,984250,0\n", crs="EPSG:2263"), 4) == [("a", -74, 40.1667)]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("id,lat,lon\na,144.9,-37.8", {}, "may be swapped"),
        ("id,lat,lon\na,4475049,439579", {}, "--crs"),
        ("id,lat,lon\na,40°75'N,3°W", {}, "is not a latitude"),
        ("id,lat,lon\na,1,1\nb,40 E,3 W", {}, 'line 3, column "lat"'),
        ("id,lat,lon\na,-40 N,3 W", {}, "contradict"),
        ('id,location\na,"1.234, 2.345"\nb,"1.234, 2.345"\nc,"1.234, ?"', {}, "line 4"),
        ("id,x,y\na,1,2", {"crs": "EPSG:99999999"}, "not a known coordinate system"),
        ("id,x,y\na,1,2", {"crs": "+init=/etc/passwd:1"}, "not a known coordinate system"),
        ("id,x,y\na,1e11,2", {"crs": "EPSG:32630"}, "lies outside"),
    ],
)
def test_errors_name_their_cause(read_content, text, options, message):
    with pytest.raises(InputError, match=message):
        read_content(text, **options)
