"""The conventions of portals, services and libraries, each in a small file made up for the purpose."""

import json
import struct

import networkx as nx
import pytest

from tests.designer.io.conftest import get_link_rows, get_positions, get_warnings

PLANE = [("a", 1, 2), ("b", 4, 6), ("c", 5, 9)]
RECORDS = [{"id": name, "x": x, "y": y, "importance": 3} for name, x, y in PLANE]
BY_ID = {name: {"x": x, "y": y, "importance": 3} for name, x, y in PLANE}
HEADERS = ["id", "y", "x", "importance"]
ROWS = [[name, y, x, 3] for name, x, y in PLANE]
LINKS = [{"source": "a", "target": "c"}]
GLOBE = [("a", 14.9413, 50.9721), ("b", 15.2001, 51.1001)]


def format_table(header, row):
    return "\n".join([header, *(row.format(id=name, lon=lon, lat=lat) for name, lon, lat in GLOBE)])


@pytest.mark.parametrize(
    "document",
    [
        {"sensors": RECORDS},
        {"data": {"stations": RECORDS}},
        {"sensors": BY_ID},
        {"site": {"lat": 1.5, "lon": 2.5}, "data": {"sensors": RECORDS}},
        {"sensors": RECORDS, "links": [{"rel": "next", "href": "page2"}]},
        [{"sensor": record} for record in RECORDS],
        {"nodes": [{"firstseen": record["id"] * 2, "nodeinfo": record} for record in RECORDS]},
        {"columns": HEADERS, "index": [0, 1, 2], "data": ROWS},
        {"fields": [{"id": name} for name in HEADERS], "records": ROWS},
        {
            "meta": {
                "view": {
                    "columns": [
                        *({"name": name} for name in HEADERS),
                        {"name": "id", "dataTypeName": "meta_data"},
                    ]
                }
            },
            "data": [[*row, "row-x"] for row in ROWS],
        },
    ],
)
def test_wrapped_records_keep_their_ids_and_weights(read_content, document):
    imported = read_content(json.dumps(document), "a.json")
    assert get_positions(imported) == PLANE
    assert imported.design.sensors.importance.tolist() == [3, 3, 3]


def test_two_wrapped_pairs_are_two_sensors(read_content):
    assert get_positions(read_content('{"points": [[1, 2], [4, 6]]}', "a.json")) == [("1", 1, 2), ("2", 4, 6)]


@pytest.mark.parametrize(
    ("document", "directed"),
    [
        ({"sensors": RECORDS, "links": LINKS}, False),
        ({"Nodes": RECORDS, "Edges": LINKS}, False),
        ({"nodes": RECORDS, "connections": [["a", "c"]]}, False),
        ({"network": {"vertices": RECORDS, "edges": LINKS}}, False),
        ({"batadv": {"graph": [], "nodes": RECORDS, "links": [{"source": 0, "target": 2}]}}, False),
        ({"nodes": RECORDS, "edges": [{"from": 0, "to": 2}]}, False),
        ({"nodes": RECORDS, "edges": LINKS, "options": {"type": "directed"}}, True),
        ({"nodes": RECORDS, "edges": LINKS, "graph": {"directed": True}}, True),
    ],
)
def test_other_spellings_of_a_graph(read_content, document, directed):
    imported = read_content(json.dumps(document), "a.json")
    assert (get_positions(imported), get_link_rows(imported), imported.design.directed) == (
        PLANE,
        [("a", "c", 1)],
        directed,
    )


def test_links_go_by_id_where_ids_are_numbers(read_content):
    document = {"nodes": [{"id": "2"}, {"id": "0"}, {"id": "1"}], "links": [{"source": 0, "target": 2}]}
    assert get_link_rows(read_content(json.dumps(document), "a.json")) == [("0", "2", 1)]


@pytest.mark.parametrize(
    "text",
    [
        format_table("Kod stacji;WGS84 φ N;WGS84 λ E", "{id};{lat};{lon}"),
        format_table("ISTASYON;ENLEM;BOYLAM", "{id};{lat};{lon}"),
        format_table("naam;Breedte;Lengte", "{id};{lat};{lon}"),
        format_table("id,Easting,Northing,GeoX,GeoY", "{id},495000,5646000,{lon},{lat}"),
        format_table("id,lat,lon,x,y", "{id},0,0,{lon},{lat}"),
        format_table("id,geometry", '{id},"c({lon}, {lat})"'),
        format_table("id,lat,lon\n#loc+code,#geo+lat,#geo+lon", "{id},{lat},{lon}"),
        format_table("id;lat;lon\nКод;Широта;Долгота", "{id};{lat};{lon}"),
        format_table("site_no\tdec_lat_va\tdec_long_va\n15s\t16s\t16s", "{id}\t{lat}\t{lon}"),
        "id,the_geom\n"
        + "".join(f"{name},{struct.pack('<BIIdd', 1, 0x20000001, 4326, *at).hex()}\n" for name, *at in GLOBE),
    ],
)
def test_portal_tables(read_content, text):
    imported = read_content(text)
    assert get_positions(imported) == GLOBE and imported.design.geographic


@pytest.mark.parametrize("missing_marker", ["-999", "-99.99", "Not available"])
def test_marks_for_an_unknown_position(read_content, missing_marker):
    imported = read_content(
        format_table("id,lat,lon", "{id},{lat},{lon}") + f"\nc,51,15\nd,{missing_marker},{missing_marker}"
    )
    assert imported.design.sensors.unplaced.tolist() == [False, False, False, True]


@pytest.mark.parametrize("header", ["name", "Location"])
def test_a_name_that_repeats_is_not_the_id(read_content, header):
    assert list(read_content(f"{header},x,y\np,0,0\np,1,1\nq,2,2").design.sensors.id) == ["1", "2", "3"]
    assert list(read_content(f"{header},t,x,y\np,u,0,0\np,v,1,1\nq,w,2,2").design.sensors.id) == [
        "u",
        "v",
        "w",
    ]


def test_feature_ids_name_the_sensors(read_content):
    features = [
        {
            "type": "Feature",
            "id": name,
            "properties": {},
            "geometry": {"type": "Point", "coordinates": at},
        }
        for name, *at in GLOBE
    ]
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS83"}}
    imported = read_content(
        json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}), "a.geojson"
    )
    assert get_positions(imported, 4) == GLOBE


def test_gpx_extensions_do_not_rename_a_waypoint(read_content):
    text = '<gpx><wpt lat="2" lon="1"><name>a</name><extensions><e:name>b</e:name></extensions></wpt></gpx>'
    assert get_positions(read_content(text, "a.gpx")) == [("a", 1, 2)]


def test_a_tcl_loop_variable_is_not_a_node(read_content):
    text = "$node_($i) set X_ 0\n$node_($i) set Y_ 0\n$node_(0) set X_ 1\n$node_(0) set Y_ 2\n"
    imported = read_content(text, "a.tcl")
    assert get_positions(imported) == [("0", 1, 2)] and "loop" in get_warnings(imported)


def test_cytoscape_form_stays_directed(read_content):
    imported = read_content(json.dumps(nx.cytoscape_data(nx.DiGraph([("a", "b")]))), "a.json")
    assert get_link_rows(imported) == [("a", "b", 1)] and imported.design.directed


def test_whole_numbers_at_one_level_are_not_ids(read_content):
    assert get_positions(read_content("10 20 0\n30 40 0\n70 5 0")) == [
        ("1", 10, 20),
        ("2", 30, 40),
        ("3", 70, 5),
    ]
    assert get_positions(read_content("4 20 0\n5 40 0\n6 60 0")) == [("4", 20, 0), ("5", 40, 0), ("6", 60, 0)]
