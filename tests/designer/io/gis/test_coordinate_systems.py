"""Maps and drawings: their coordinate systems, their parts, and the files that are neither."""

import json
import sqlite3
from contextlib import closing

import ezdxf
import pyogrio
import pytest

from designer.io import ReadOptions, read, write
from designer.model import limits
from designer.model.errors import InputError
from tests.designer.io.conftest import FAULTS, get_link_rows, get_positions, get_warnings
from tests.designer.io.designs import create_edge_case_design

IN_DEGREES = [("Mühle", 7.31, 46.21), ("Łąka", 7.311, 46.211)]


@pytest.mark.parametrize(
    "name",
    ["srs0.gpkg", "wkt2.gpkg", "view.gpkg", "two.zip", "cpg_65001.zip", "cpg_ANSI1250.zip", "cpg_OEM852.zip"],
)
def test_names_and_degrees(name):
    imported = read(FAULTS[name])
    assert imported.design.geographic and get_positions(imported)[:2] == IN_DEGREES


@pytest.mark.parametrize(("name", "metres"), [("localft.gpkg", 30.48), ("localm.zip", 100)])
def test_a_local_grid_is_read_in_its_unit(name, metres):
    design = read(FAULTS[name]).design
    assert not design.geographic and design.sensors.x[:2].tolist() == [0, metres]


def test_undefined_degrees_give_way_to_the_user_and_to_a_room(tmp_path):
    assert not read(FAULTS["srs0.gpkg"], ReadOptions(units="m")).design.geographic
    (tmp_path / "room.gpkg").write_bytes(FAULTS["localft.gpkg"].read_bytes())
    with closing(sqlite3.connect(tmp_path / "room.gpkg")) as database, database:
        database.execute("UPDATE gpkg_geometry_columns SET srs_id = 0")
    assert read(tmp_path / "room.gpkg").design.sensors.x.tolist() == [0, 100, 200, 300]


def test_no_part_goes_missing_in_silence(read_content):
    assert read(FAULTS["two.zip"]).table.sheets == ("north/poles", "south/poles")
    assert list(read(FAULTS["two.zip"], ReadOptions(sheet="south/poles")).design.sensors.id) == ["s1", "s2"]
    assert '"zones" is a view' in get_warnings(read(FAULTS["view.gpkg"]))
    with pytest.raises(InputError, match=r'"zones" is a view.*ST_Buffer'):
        read(FAULTS["view.gpkg"], ReadOptions(sheet="zones"))
    with pytest.raises(InputError, match=r"incomplete: the server gave up \(Query timed out"):
        read(FAULTS["timeout.osm"])
    for sign in ({"remark": "runtime error: Query ran out of memory."}, {"exceededTransferLimit": True}):
        response = {"elements": [{"id": 1, "lat": 46.2, "lon": 7.3}], **sign}
        with pytest.raises(InputError, match="incomplete"):
            read_content(json.dumps(response), "answer.json")


def test_zeros_in_the_other_coordinates_are_no_disagreement():
    assert "disagree" not in get_warnings(read(FAULTS["register-some-zeros.csv"]))


def test_topojson_has_layers_areas_and_links(read_content):
    def create_layer(*shapes):
        return {"type": "GeometryCollection", "geometries": list(shapes)}

    points = ({"type": "Point", "id": name, "coordinates": [x, 0]} for name, x in (("a", 0), ("b", 10)))
    document = {
        "type": "Topology",
        "transform": {"scale": [0.01, 0.1], "translate": [7, 46]},
        "arcs": [[[2, 2], [4, 0], [0, 2], [-4, -2]]],
        "objects": {
            "roofs": create_layer({"type": "Polygon", "id": "hall", "arcs": [[-1]]}),
            "poles": create_layer(*points),
            "spans": create_layer(
                {"type": "LineString", "arcs": [0], "properties": {"source": "a", "target": "b"}}
            ),
        },
    }
    imported = read_content(json.dumps(document), "map.topojson")
    assert get_positions(imported) == [("a", 7, 46), ("b", 7.1, 46)] and get_link_rows(imported) == [
        ("a", "b", 1)
    ]
    del document["objects"]["spans"]
    assert get_positions(read_content(json.dumps(document), "map.json", sheet="roofs")) == [
        ("hall", 7.04, 46.3)
    ]


@pytest.mark.parametrize("kind", ["asc", "bin"])
def test_a_drawing_gives_the_points_of_a_layer_in_its_unit(tmp_path, kind):
    drawing = ezdxf.new(units=ezdxf.units.MM)
    drawing.blocks.new("MOTE")
    space = drawing.modelspace()
    space.add_point((9, 9), {"layer": "SURVEY"})
    space.add_blockref("MOTE", (1000, 2000), {"layer": "MOTES"}).add_attrib("ID", "Süd")
    mirrored = {"layer": "MOTES", "extrusion": (0, 0, -1)}
    space.add_blockref("MOTE", (3000, 500), mirrored).add_attrib("ID", "Łąka")
    drawing.saveas(tmp_path / "plan.dxf", fmt=kind)
    imported = read(tmp_path / "plan.dxf")
    assert get_positions(imported) == [("Süd", 1, 2), ("Łąka", -3, 0.5)] and "--layer" in get_warnings(
        imported
    )
    assert get_positions(read(tmp_path / "plan.dxf", ReadOptions(sheet="survey", units="m"))) == [("1", 9, 9)]


@pytest.mark.parametrize("name", ["site.dxf", "lamps.topojson", "uplinks.jsonl"])
def test_the_limit_on_sensors_holds(monkeypatch, name):
    monkeypatch.setattr(limits, "MAX_SENSORS", 4)
    with pytest.raises(InputError, match="more than 4 sensors"):
        read(FAULTS[name])


@pytest.mark.parametrize(
    ("file_name", "content", "expected"),
    [
        ("water.inp", FAULTS["water.inp"].read_bytes(), "EPANET"),
        ("GRID.ASC", "NCOLS 2\nNROWS 2\ncellsize 1\n1 2\n3 4\n", "elevation grid.*--terrain"),
        ("plan.dwg", b"AC1032\0\0\0\0\0", "DWG.*save it as DXF"),
        ("ground.tif", b"MM\0*\0\0\0\x08", "raster"),
        ("mesh.dot", 'digraph mesh {\n a [pos="1,2"]\n}', "Graphviz"),
    ],
    ids=lambda value: value if len(value) < 11 else "",
)
def test_another_format_is_refused_by_its_extension(read_content, file_name, content, expected):
    with pytest.raises(InputError, match=expected):
        read_content(content, file_name)


@pytest.mark.parametrize(
    ("name", "nested"),
    [
        ("a.json", lambda n: '[{"x": 1, "y": 2, "b": "[[\\"[", "a": ' + "[" * (n - 2) + "]" * (n - 2) + "}]"),
        ("a.gml", lambda n: "graph [ node [ id 1 x 1 y 2 " + "a [ " * (n - 2) + "] " * n),
        ("a.gpx", lambda n: '<gpx><wpt lat="1" lon="2"/>' + "<a>" * (n - 1) + "</a>" * (n - 1) + "</gpx>"),
    ],
)
def test_nesting_is_limited_to_exactly_100_levels(read_content, tmp_path, name, nested):
    design = read_content(nested(100), name).design
    write(tmp_path / "kept.sinkplan", design)
    assert read(tmp_path / "kept.sinkplan").design == design
    with pytest.raises(InputError, match="nesting depth exceeds the limit of 100"):
        read_content(nested(101), name)


def test_both_layers_of_our_geopackage_have_a_whole_index(tmp_path):
    write(tmp_path / "plan.gpkg", create_edge_case_design())
    with closing(sqlite3.connect(tmp_path / "plan.gpkg")) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        for layer in ("sensors", "links"):
            drawn = database.execute(f"SELECT fid FROM {layer} WHERE geom NOT NULL ORDER BY fid").fetchall()
            assert (
                database.execute(f"SELECT id FROM rtree_{layer}_geom ORDER BY id").fetchall() == drawn != []
            )
            assert pyogrio.read_info(tmp_path / "plan.gpkg", layer)["capabilities"]["fast_spatial_filter"]
