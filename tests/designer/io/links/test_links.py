"""Measured links, neighbour lists, and links that cannot be used."""

import json

import numpy as np
import pytest

from designer.io import ReadOptions, read, write
from designer.model.errors import InputError
from designer.planning import selection
from designer.radio import compute_links
from tests.designer.io.conftest import FAULTS, get_link_rows, get_warnings

TRACE = "src,dst,pdr,rssi\na,b,0.9,-60\na,b,0.7,-70\nb,a,0.4,-88\nb,c,1,-50\nc,b,0,\nc,d,0.58,-75\n"


def get_measurements(imported):
    links = imported.design.links
    rows = zip(links.source, links.target, links.delivery.tolist(), links.rssi.tolist(), strict=True)
    return {source + target: (delivery, rssi) for source, target, delivery, rssi in rows}


def list_link_names(design):
    link_set, ids = compute_links(design), design.sensors.id
    return [one + other for one, other in zip(ids[link_set.source], ids[link_set.target], strict=True)]


def test_each_direction_has_its_mean_and_a_two_way_link_the_weaker(read_content):
    directed = {"ab": (0.8, -65), "ba": (0.4, -88), "bc": (1, -50), "cd": (0.58, -75)}
    assert get_measurements(read_content(TRACE, directed=True)) == directed
    assert get_measurements(read_content(TRACE)) == {"ab": (0.4, -88), "cd": (0.58, -75)}


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"min_delivery": 0.58}, ["cd"]),
        ({"min_delivery": 0.58, "directed": True}, ["ab", "bc", "cd"]),
        ({"min_rssi": -65, "directed": True}, ["ab", "bc"]),
    ],
)
def test_thresholds_hold_in_the_design_and_its_exports(read_content, tmp_path, options, expected):
    design = read_content(TRACE, **options).design
    assert list_link_names(design) == expected
    for name in ("a.json", "a.sinkplan", "a.gpkg"):
        write(tmp_path / name, design)
        reloaded = read(tmp_path / name).design
        assert list_link_names(reloaded) == expected and not np.isnan(reloaded.links.delivery).any()
    assert len(json.loads((tmp_path / "a.json").read_bytes())["edges"]) == len(expected)
    lenient = read(tmp_path / "a.sinkplan", ReadOptions(min_delivery=0, min_rssi=-200)).design
    assert len(list_link_names(lenient)) == len(design.links)


@pytest.mark.parametrize(
    "table",
    [
        "from;to;PRR (%);Signal [dBm]\na;b;85,5;-70,5\nb;c;0;",
        "tx_id,rx_id,delivery ratio,avg RSSI\na,b,85.5%,-70.5 dBm\nb,c,0%,n/a",
        "node,neighbor,sent,received,rssi_dbm\na,b,200,171,−70.5\nb,c,200,0,0",
        "sender\treceiver\tpacket loss\trss\na\tb\t0.145\t-70.5\nb\tc\t1\t",
        '[{"src":"a","dst":"b","stats":{"pdr":0.855,"rssi":-70.5}},{"src":"b","dst":"c","stats":{"pdr":0}}]',
    ],
)
def test_usual_names_and_units(read_content, table):
    assert get_measurements(read_content(table)) == {"ab": (0.855, -70.5)}


def test_other_parallel_links_still_add_up(read_content):
    for table in ("source,target\na,b\na,b", "source,target,attack_cost,rssi\na,b,1,-60\na,b,1,-70"):
        assert compute_links(read_content(table).design).attack_cost.tolist() == [2]


def test_a_signal_on_another_scale_is_kept_as_an_attribute(read_content):
    imported = read_content("source,target,rssi\na,b,212")
    assert imported.design.links.extra[0] == {"rssi": "212"} and "not used as rssi" in get_warnings(imported)


@pytest.mark.parametrize("cell", ["#DIV/0!", "1.7", "-1"])
def test_one_bad_reading_costs_only_its_own_row(read_content, cell):
    imported = read_content(f"{TRACE}d,a,{cell},-60\n")
    assert get_measurements(imported) == get_measurements(
        read_content(TRACE)
    ) and "left out (line 8)" in get_warnings(imported)


def test_a_repeated_trace_has_the_persistence_of_its_links():
    design = read(FAULTS["trace.k7"], ReadOptions(directed=True)).design
    assert selection.evaluate_design(selection.set_sinks(design, ["0"])).weakest.value == 0.5


@pytest.mark.parametrize(
    "text",
    [
        "id,neighbours\na,b\nb,a; c\nc,b",
        '{"a": {"peers": {"b": {"rssi": -3}}}, "b": {"peers": {"a": {}, "c": {}}}, "c": {"peers": {}}}',
        '{"nodes": [{"id": "a", "num": 7, "neighbours": [{"node_id": 8, "snr": 9}]},'
        '{"id": "b", "num": 8, "neighbours": [{"node_id": 7}, {"node_id": 9}, {"node_id": 1}]},'
        ' {"id": "c", "num": 9}]}',
        '{"id": 5, "type": "result", "result": ['
        '{"ieee": "a", "neighbors": [{"extended_pan_id": "a", "ieee": "b"}]},'
        '{"ieee": "b", "neighbors": [{"extended_pan_id": "a", "ieee": "a"}, {"ieee": "c"}]}, {"ieee": "c"}]}',
        '{"nodes": [{"ieeeAddr": "a"}, {"ieeeAddr": "b"}, {"ieeeAddr": "c"}], "links": ['
        + ",".join(
            json.dumps(
                {"source": {"networkAddress": 0, "ieeeAddr": one}, "target": {"ieeeAddr": other}, "lqi": 0}
            )
            for one, other in ("ab", "ba", "bc")
        )
        + "]}",
        '{"nodes": [{"id": "a"}, {"id": "b"}, {"id": "c"}], "links": ['
        '{"source": {"x": 0, "y": 1, "id": "a"}, "target": {"x": 2, "y": 1, "id": "b"}},'
        '{"source": {"x": 2, "y": 1, "id": "b"}, "target": {"x": 3, "y": 1, "id": "c"}}]}',
    ],
)
def test_a_link_that_both_ends_list_is_one(read_content, text):
    assert get_link_rows(read_content(text, "mesh.txt")) == [("a", "b", 1), ("b", "c", 1)]


@pytest.mark.parametrize(
    "text",
    [
        "id,x,y,neighbors\n1,0,0,2\n2,1,0,1",
        '[{"id": "a", "x": 0, "y": 0, "links": [{"rel": "self", "href": "a"}]}, {"id": "b", "x": 1, "y": 0}]',
    ],
)
def test_a_count_of_neighbours_or_web_links_make_no_links(read_content, text):
    assert read_content(text).design.links is None


def create_graph_json(*targets, **options):
    edges = [{"source": "a", "target": target} for target in targets]
    return json.dumps({"nodes": [{"id": name, **options} for name in "abcd"], "edges": edges})


def test_a_quarter_of_the_links_may_lead_nowhere(read_content):
    imported = read_content(create_graph_json(*"bcdz"), "g.json")
    assert len(
        imported.design.links
    ) == 3 and 'link 4, column "target": there is no sensor "z"' in get_warnings(imported)
    with pytest.raises(InputError, match='link 3, column "target": there is no sensor "y"'):
        read_content(create_graph_json(*"bcyz"), "g.json")


def test_our_own_plan_stays_strict(read_content):
    export_columns = {"sink_cost": 1, "harden_cost": 1, "sink_rule": "allowed", "enabled": True}
    with pytest.raises(InputError, match='there is no sensor "z"'):
        read_content(create_graph_json(*"bcdz", **export_columns), "plan.json")
