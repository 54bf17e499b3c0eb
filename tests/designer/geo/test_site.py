import base64
import math
import os
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import PureWindowsPath

import numpy as np
import pyproj
import pytest
from scipy.spatial.distance import pdist

from designer.geo import fill, mbtiles, picture, walls
from designer.geo.mbtiles import build_read_only_uri
from designer.geo.projection import Projection
from designer.geo.svg import sanitize_svg
from designer.geo.tiles import Tile, TileUrlTemplate, choose_zoom, find_covering_tiles
from designer.model.design import Design, Sensors, Wall
from designer.model.errors import InputError


def create_svg(body, prologue=""):
    spaces = 'xmlns="http://www.w3.org/2000/svg" xmlns:link="http://www.w3.org/1999/xlink"'
    return f'{prologue}<svg {spaces} viewBox="0 0 10 10">{body}</svg>'.encode()


def test_a_grid_puts_one_sensor_in_the_middle_of_each_cell_whichever_way_it_was_dragged():
    expected = [[1, 4.5], [3, 4.5], [1, 1.5], [3, 1.5]]
    assert fill.generate_grid([(0, 0), (4, 6)], 2, 2, max_count=4).tolist() == expected
    assert fill.generate_grid([(4, 0), (0, 6)], 2, 2, max_count=4).tolist() == expected


def test_a_spaced_grid_keeps_its_spacing_and_its_last_column():
    points = fill.generate_spaced_grid([(0, 0), (0.3, 0.15)], 0.1, max_count=99)
    assert len(points) == 4 * 2
    assert pdist(points).min() == pytest.approx(0.1)


def test_a_scatter_stays_inside_and_repeats_for_its_seed():
    points = fill.generate_scatter([(10, -5), (2, 5)], 200, seed=1, max_count=200)
    assert ((points >= (2, -5)) & (points <= (10, 5))).all()
    assert (points == fill.generate_scatter([(10, -5), (2, 5)], 200, seed=1, max_count=200)).all()
    assert (points != fill.generate_scatter([(10, -5), (2, 5)], 200, seed=2, max_count=200)).all()


def test_a_fill_over_the_limit_is_rejected_before_it_is_built():
    with pytest.raises(InputError, match="room for 1,000"):
        fill.generate_spaced_grid([(0, 0), (1e6, 1e6)], 0.01, max_count=1000)


def test_scaling_moves_the_contents_only_with_the_option():
    design = Design(Sensors.from_columns(id=["a"], x=[3.0], y=[1.0]), walls=(Wall(1, 1, 1, 2),))
    design = picture.with_picture(design, Projection(), create_svg(""), aspect=2)
    alone, together = (
        picture.scale_picture(design, Projection(), [(1, 1), (4, 5)], 10, with_contents=both)
        for both in (False, True)
    )
    assert alone.pictures[0].right - alone.pictures[0].left == pytest.approx(80)
    assert (alone.sensors, alone.walls) == (design.sensors, design.walls)
    assert (together.sensors.x[0], together.sensors.y[0], together.walls) == (5, 1, (Wall(1, 1, 1, 3),))


def test_a_picture_on_a_map_is_scaled_in_metres_on_the_ground():
    design = Design(Sensors.from_columns(id=["a", "b"], x=[24.0, 24.001], y=[60.0, 60.0]), geographic=True)
    plane = Projection.from_design(design)
    design = picture.with_picture(design, plane, create_svg(""), aspect=1)
    diagonal = picture.get_picture_corners(design.pictures[0], plane)
    shown = picture.scale_picture(design, plane, diagonal, 500, with_contents=False).pictures[0]
    metres = pyproj.Geod(ellps="WGS84").inv(shown.left, shown.bottom, shown.right, shown.top)[2]
    assert metres == pytest.approx(500, rel=1e-6)


@pytest.mark.parametrize(
    ("pointer", "expected"),
    [((9.9, 0.2), (10, 0)), ((4.2, 0.3), (4, 0)), ((7, 5.2), (7, 5)), ((7, 3), (7, 3))],
    ids=["corner", "upright onto a wall", "level", "free"],
)
def test_a_wall_endpoint_snaps(pointer, expected):
    endpoints, pointer = np.array([[(0.0, 0.0), (10.0, 0.0)]]), np.array(pointer, float)
    assert (
        tuple(walls.snap_endpoint(endpoints, pointer, pointer, np.array([4.0, 5.0]), tolerance=0.5))
        == expected
    )


def test_moving_one_wall_on_a_map_leaves_the_others_exactly_as_they_were():
    plane, before = (
        Projection((7.1, 46.2)),
        (Wall(7.1001, 46.2, 7.1002, 46.2003), Wall(7.1, 46.21, 7.11, 46.2)),
    )
    endpoints = walls.get_wall_endpoints(before, plane)
    endpoints[1, 0] += 5
    after = walls.with_endpoints(before, plane, endpoints)
    assert after[0] == before[0]
    assert after[1] != before[1]
    assert replace(after[1], x1=7.1, y1=46.21) == before[1]


@pytest.mark.parametrize("attribute", ["href", "link:href"])
def test_an_svg_loses_its_references_to_other_files(attribute):
    inner = base64.b64encode(create_svg('<image href="other.png"/>')).decode()
    body = f'<image {attribute}="other.png"/><image {attribute}="data:image/png;base64,{inner}"/>'
    safe = sanitize_svg(
        create_svg(f'{body}<use {attribute}="#a"/><rect id="a"/>', '<?xml-stylesheet href="other.css"?>')
    )
    assert safe.dropped_count == 2
    assert b"other" not in safe.data
    assert b"base64" not in safe.data
    assert b'xlink:href="#a"' in safe.data


def test_an_svg_with_the_usual_doctype_is_taken():
    doctype = '<!DOCTYPE svg PUBLIC "-//W3C//DTD SVG 1.1//EN" "svg11.dtd">'
    assert b"<rect" in sanitize_svg(create_svg("<rect/>", doctype)).data


MULTIPLYING = "".join(f'<g id="g{n + 1}">' + f'<use href="#g{n}"/>' * 10 + "</g>" for n in range(9))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (create_svg("<text>&a;</text>", '<!DOCTYPE svg [<!ENTITY a "text">]>'), "entities"),
        (create_svg("<text>&a;</text>", '<!DOCTYPE svg [<!ENTITY a SYSTEM "other.txt">]>'), "entities"),
        (create_svg(MULTIPLYING), "more than 1,000,000 shapes"),
        (create_svg('<g id="a"><use href="#a"/></g>'), "refers to itself"),
        (create_svg("<g>" * 3000 + "</g>" * 3000), "nested"),
        (b"<html/>", "not an SVG"),
        (b"GIF89a", "not a PNG, JPEG or SVG"),
    ],
    ids=["entity", "external entity", "multiplying", "loop", "deep", "other XML", "other picture"],
)
def test_a_bad_svg_is_refused_with_its_cause(data, cause):
    with pytest.raises(InputError, match=cause):
        sanitize_svg(data)


def test_tiles_agree_with_web_mercator():
    mercator, side = pyproj.Transformer.from_crs(4326, 3857, always_xy=True), 2 * math.pi * 6378137
    for lon, lat in np.random.default_rng(0).uniform((-180, -84), (180, 84), (50, 2)):
        x, y = mercator.transform(lon, lat)
        [tile] = find_covering_tiles([lon], [lat], 14)
        assert tile == (14, int((x / side + 0.5) * 2**14), int((0.5 - y / side) * 2**14))
        (west, east, _, _), (north, _, south, _) = tile.compute_corners()
        assert west <= lon <= east
        assert south <= lat <= north
    assert (choose_zoom(0.6, 0), choose_zoom(0.6, 60)) == (18, 17)


def test_a_view_across_the_antimeridian_takes_the_tiles_on_both_sides():
    assert {tile.x for tile in find_covering_tiles([179.99, -179.99], [1, 1], 10)} == {0, 1023}


def test_a_tile_address_is_filled_in():
    assert (
        TileUrlTemplate("http://127.0.0.1/{z}/{x}/{-y}{r}.png").format_url(Tile(3, 2, 1))
        == "http://127.0.0.1/3/2/6.png"
    )


@pytest.mark.parametrize(
    ("address", "cause"),
    [
        ("file:///{z}/{x}/{y}.png", "starts with https"),
        ("http://127.0.0.1/map.png", "needs {z}"),
        ("http://127.0.0.1/{z}/{x}/{y}?key={key}", "Replace {key}"),
    ],
)
def test_a_bad_tile_address_is_refused(address, cause):
    with pytest.raises(InputError, match=cause):
        TileUrlTemplate(address)


TILES = "CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data);"
ENDLESS = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT i AS zoom_level FROM n"


def create_database(path, script):
    connection = sqlite3.connect(path)
    connection.executescript(f"CREATE TABLE metadata (name, value); {script}")
    connection.close()
    return path


def test_mbtiles_rows_count_from_the_south_and_the_attribution_is_plain(tmp_path):
    credit = """INSERT INTO metadata VALUES ('attribution', '<a href="x">&copy; Survey</a>')"""
    path = create_database(
        tmp_path / ("a #1%.mbtiles" if os.name == "nt" else "a #1?.mbtiles"),
        f"{TILES} INSERT INTO tiles VALUES (3, 2, 6, x'0102'); {credit}",
    )
    tiles = mbtiles.MBTiles.open(path)
    assert (tiles.read(Tile(3, 2, 1)), tiles.read(Tile(3, 2, 6))) == (b"\1\2", None)
    assert (tiles.zooms, tiles.attribution) == (range(3, 4), "© Survey")


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("", "no such table"),
        (TILES, "no map tiles"),
        ("INSERT INTO metadata VALUES ('format', 'pbf')", "vector tiles"),
        (f"CREATE VIEW tiles AS {ENDLESS}", "interrupted"),
    ],
    ids=["no table", "empty", "vector", "endless"],
)
def test_a_bad_mbtiles_file_is_refused(tmp_path, monkeypatch, script, cause):
    monkeypatch.setattr(mbtiles, "_QUERY_TIMEOUT", 0.05)
    with pytest.raises(InputError, match=f"map.mbtiles: .*{cause}"):
        mbtiles.MBTiles.open(create_database(tmp_path / "map.mbtiles", script))


def test_mbtiles_on_a_network_share_get_an_address_that_sqlite_takes(tmp_path):
    share = PureWindowsPath(r"\\server\maps\town #1.mbtiles")
    assert build_read_only_uri(share) == "file:////server/maps/town%20%231.mbtiles?mode=ro&immutable=1"
    # Two slashes lead to a local file on POSIX systems, and on Windows a dot stands for this machine.
    sqlite3.connect(path := tmp_path / "é 100%.mbtiles").execute("CREATE TABLE tiles (x)").connection.close()
    remote = PureWindowsPath(f"//./{path}" if path.drive else f"/{path}")
    with closing(sqlite3.connect(build_read_only_uri(remote), uri=True)) as database:
        assert database.execute("SELECT count(*) FROM tiles").fetchall() == [(0,)]
