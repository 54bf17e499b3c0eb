"""Shapefiles, GeoPackages, OpenStreetMap and the older workbooks. GDAL writes the samples, and reads ours."""

import io
import math
import shutil
import sqlite3
import subprocess
import zipfile
from contextlib import closing
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pyogrio
import pyproj
import pytest
import shapely

from designer.io import ReadOptions, read, write
from designer.io.gis import geopackage
from designer.model import limits
from designer.model.edits import set_sensors
from designer.model.errors import InputError, collect_warnings
from tests.designer.io.conftest import FAULTS, get_link_rows, get_positions, get_warnings
from tests.designer.io.designs import create_edge_case_design
from tests.designer.io.test_readers import create_zip

POLES = [("Süd", -3.7, 40.4), ("004", -3.701, 40.401)]
OWN_GRID = "+proj=tmerc +lat_0=40 +lon_0=-3.3 +x_0=1234 +ellps=GRS80 +units=ft"


def save_poles(path, crs, layer=None, shape=lambda points: points, **options):
    names, lon, lat = zip(*POLES, strict=True)
    x, y = pyproj.Transformer.from_crs(4326, crs or 25830, always_xy=True).transform(lon, lat)
    shapes = shape(shapely.points(x, y))
    fields = [np.array(names, object), np.array([2.5, np.nan])]
    wkt, kind = crs and pyproj.CRS(crs).to_wkt(), shapes[0].geom_type
    pyogrio.raw.write(
        str(path),
        shapely.to_wkb(shapes),
        fields,
        ["name", "sink_cost"],
        layer=layer,
        geometry_type=kind,
        crs=wkt,
        **options,
    )
    return path


@pytest.mark.parametrize("extension", [".shp", ".gpkg"])
@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:25830", "EPSG:3857", OWN_GRID])
def test_any_coordinate_system(tmp_path, extension, crs):
    imported = read(save_poles(tmp_path / f"poles{extension}", crs))
    assert get_positions(imported) == POLES and imported.design.sensors.sink_cost.tolist() == [2.5, 1]


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
@pytest.mark.parametrize("extension", [".shp", ".gpkg"])
def test_without_a_system_it_is_a_plane_until_one_is_named(tmp_path, extension):
    path = save_poles(tmp_path / f"poles{extension}", None)
    assert not read(path).design.geographic and "--crs" in get_warnings(read(path))
    assert get_positions(read(path, ReadOptions(crs="EPSG:25830"))) == POLES


@pytest.mark.parametrize("encoding", ["UTF-8", "ISO-8859-1"])
def test_a_shapefile_that_does_not_state_its_encoding(tmp_path, encoding):
    path = save_poles(tmp_path / "poles.shp", 4326, encoding=encoding)
    path.with_suffix(".cpg").unlink()
    assert get_positions(read(path)) == POLES


def test_layers_are_chosen(tmp_path):
    save_poles(tmp_path / "a.gpkg", 4326, "yards", lambda points: shapely.buffer(points, 1e-4))
    save_poles(tmp_path / "a.gpkg", 4326, "poles", lambda points: shapely.multipoints(points[:, None]))
    save_poles(tmp_path / "yards.shp", 4326, shape=lambda points: shapely.buffer(points, 1e-4))
    save_poles(tmp_path / "poles.shp", 4326)
    files = {f"gis/{path.name.upper()}": path.read_bytes() for path in tmp_path.glob("[yp]*")}
    (tmp_path / "a.zip").write_bytes(create_zip(files))
    for name in ("a.gpkg", "a.zip"):
        imported = read(tmp_path / name)
        assert (
            imported.table.sheet.lower() == "poles"
            and get_positions(imported) == POLES
            and "--layer" in get_warnings(imported)
        )
        assert "at its centre" in get_warnings(read(tmp_path / name, ReadOptions(sheet="yards")))
        with pytest.raises(InputError, match='no layer "lamps"; the layers are'):
            read(tmp_path / name, ReadOptions(sheet="lamps"))


@pytest.mark.parametrize("name", ["poles.gpkg", "poles-shp.zip", "poles.xls", "poles.ods", "lamps.osm"])
def test_damage_and_limits(read_content, monkeypatch, name):
    data = FAULTS[name].read_bytes()
    with pytest.raises(InputError, match=rf"{name}.*(damaged|unpacked|not valid)"):
        read_content(data[: len(data) // 2], name)
    monkeypatch.setattr(limits, "MAX_SENSORS", 4)
    with pytest.raises(InputError, match="more than 4 sensors"):
        read_content(data, name)


def test_a_missing_index_is_named(tmp_path):
    save_poles(tmp_path / "poles.shp", 4326).with_suffix(".shx").unlink()
    with pytest.raises(InputError, match=r"lacks its \.shx"):
        read(tmp_path / "poles.shp")


@pytest.mark.parametrize("name", ["a.shp", "a.gpkg"])
def test_a_file_that_points_to_another_is_not_followed(read_content, tmp_path, name):
    other = save_poles(tmp_path / "other.gpkg", 4326)
    layer = f'<OGRVRTLayer name="other"><SrcDataSource>{other}</SrcDataSource></OGRVRTLayer>'
    pointer = f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>"
    with pytest.raises(InputError, match="damaged"):
        read_content(pointer, name)
    with pytest.raises(InputError, match="damaged"):
        read_content(create_zip({"a.shp": pointer, "a.shx": pointer}), "a.zip")


def test_a_view_that_never_ends_is_given_up(tmp_path, monkeypatch):
    monkeypatch.setattr(geopackage, "_TIMEOUT_SECONDS", 0)
    with closing(sqlite3.connect(shutil.copyfile(FAULTS["poles.gpkg"], tmp_path / "a.gpkg"))) as database:
        endless = (
            "WITH RECURSIVE n(id) AS (SELECT 1 UNION ALL SELECT id + 1 FROM n) SELECT id FROM n WHERE id < 0"
        )
        database.executescript(f"DROP TABLE poles; CREATE VIEW poles AS {endless}")
    with pytest.raises(InputError, match="interrupted"):
        read(tmp_path / "a.gpkg")


def test_a_small_spreadsheet_that_claims_a_billion_cells_is_refused(read_content):
    with zipfile.ZipFile(FAULTS["poles.ods"]) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    cell = (
        '<table:table-cell table:number-columns-repeated="1000" office:value-type="float" office:value="1"/>'
    )
    rows = f'<table:table-row table:number-rows-repeated="1000000">{cell}</table:table-row></table:table>'
    parts["content.xml"] = parts["content.xml"].replace(b"</table:table>", rows.encode())
    with pytest.raises(InputError, match=r"too large|limit"):
        read_content(create_zip(parts), "a.ods")


def test_openstreetmap_has_a_layer_for_each_kind_and_no_corners(read_content):
    text = """<osm><node id="1" lat="1.5" lon="2"><tag k="highway" v="street_lamp"/>
    <tag k="importance" v="local"/></node>
    <node id="2" lat="1.6" lon="2"><tag k="natural" v="tree"/></node><node id="3" lat="1.7" lon="2"/>
    <node id="-4" action="delete" lat="1" lon="2"><tag k="natural" v="tree"/></node>
    <way id="1"><nd ref="3"/></way></osm>"""
    assert list(read_content(text, "map.osm").design.sensors.id) == ["1", "2"]
    assert get_positions(read_content(text, "map.osm", sheet="highway=street_lamp")) == [("1", 2, 1.5)]


@pytest.mark.parametrize("geographic", [True, False])
def test_our_geopackage_opens_again_and_in_gdal(tmp_path, geographic):
    design = set_sensors(
        create_edge_case_design(geographic), [7], extra=[{"FID": 3, "Sink": "kitchen", "n": 2**70}]
    )
    write(path := tmp_path / "plan.gpkg", design)
    reloaded = read(path).design
    for name in (
        "id",
        "x",
        "y",
        "z",
        "importance",
        "sink_cost",
        "attack_cost",
        "sink",
        "sink_rule",
        "radius",
    ):
        np.testing.assert_array_equal(getattr(reloaded.sensors, name), getattr(design.sensors, name))
    assert (reloaded.geographic, reloaded.radius, reloaded.links, reloaded.name) == (
        geographic,
        100,
        None,
        design.name,
    )
    assert pyogrio.list_layers(path).tolist() == [["sensors", "Point"], ["links", "LineString"]]
    if shutil.which("ogrinfo"):
        run = subprocess.run(["ogrinfo", "-ro", "-al", path], capture_output=True)
        assert (run.returncode, run.stderr, run.stdout.count(b"POINT (")) == (0, b"", 12)


def test_a_geopackage_keeps_a_files_own_links(tmp_path):
    imported = read(FAULTS["zwave-nodes.json"])
    write(tmp_path / "a.gpkg", imported.design)
    reloaded = read(tmp_path / "a.gpkg")
    assert (
        get_link_rows(reloaded) == get_link_rows(imported)
        and reloaded.design.sinks == ["1"]
        and reloaded.design.sensors.unplaced.all()
    )


def test_graphml_spells_infinity_as_java_does(tmp_path):
    write(tmp_path / "a.graphml", create_edge_case_design())
    texts = {data.text for data in ElementTree.parse(tmp_path / "a.graphml").iterfind(".//{*}node/{*}data")}
    assert "Infinity" in texts and "inf" not in texts
    assert read(tmp_path / "a.graphml").design.sensors.attack_cost[0] == math.inf


def test_kml_links_follow_the_ground(tmp_path):
    write(tmp_path / "a.kml", create_edge_case_design())
    lines = ElementTree.parse(tmp_path / "a.kml").findall(".//{*}LineString")
    assert {(line[0].tag.partition("}")[2], line[0].text) for line in lines} == {("tessellate", "1")}


def test_text_too_long_for_a_cell_is_cut_with_a_warning(tmp_path):
    with collect_warnings() as notes:
        write(
            tmp_path / "a.xlsx", set_sensors(create_edge_case_design(), [0], extra=[{"log": "😀" * 20_000}])
        )
    assert len(notes) == 1 and 'sheet Sensors, column "log"' in notes[0]
    rows = list(openpyxl.load_workbook(io.BytesIO((tmp_path / "a.xlsx").read_bytes()))["Sensors"].values)
    assert rows[1][rows[0].index("log")] == "😀" * 16_383
