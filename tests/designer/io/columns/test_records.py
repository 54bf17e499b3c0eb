"""Nested records, console output, the choice among columns, and rows that cannot be used."""

import json

import pytest

from designer.model.errors import InputError
from tests.designer.io.conftest import FAULTS, get_positions, get_warnings

ROWS = "id,lat,lon\na,52.5,13.4\nb,52.501,13.401\nc,52.502,13.402\n"


def list_unplaced_ids(imported):
    sensors = imported.design.sensors
    return list(sensors.id[sensors.unplaced])


@pytest.mark.parametrize(
    "position", ["95.1,13.4", "52.5,1340000", "52.5,", "north,13.4", "-52.5 N,13.4", "52,5,13.4"]
)
def test_one_bad_position_leaves_its_sensor_unplaced(read_content, position):
    imported = read_content(f"{ROWS}d,{position}\n")
    assert list_unplaced_ids(imported) == ["d"] and list(imported.table.row_errors) == [3]
    assert 'The position of "d" cannot be used (line 5' in get_warnings(imported)
    with pytest.raises(InputError, match="line 5"):
        read_content(f"{ROWS}d,{position}\ne,{position}\n")


def test_a_bad_height_costs_only_its_row(read_content):
    assert list_unplaced_ids(read_content("id,x,y,z\na,0,0,1\nb,1,0,high\nc,2,0,1\nd,3,0,1")) == ["b"]
    with pytest.raises(InputError, match="record 4"):
        read_content(json.dumps([{"x": n, "y": 0} for n in range(3)] + [None]))


def test_a_mesh_in_which_hardly_any_node_has_a_position(read_content):
    nodes = {f"n{n}": {"snr": n} for n in range(300)} | {"n77": {"position": {"lat": 1.5, "lon": 2.5}}}
    assert len(list_unplaced_ids(read_content(json.dumps(nodes)))) == 299


def test_our_own_table_stays_strict(read_content):
    header = "id,lat,lon,sink_cost,harden_cost,sink_rule,enabled\n"
    with pytest.raises(InputError, match=r"line 5.*latitude"):
        read_content(header + ROWS.partition("\n")[2] + "d,95,13\n")


@pytest.mark.parametrize(
    ("text", "without"),
    [
        (f"{ROWS}d,0,0\ne,0.0,0.0\n", ["d", "e"]),
        ("id,X,Y\na,13.40012,52.50012\nb,13.40112,52.50112\nd,0,0\n", ["d"]),
        ("id,lat,lon\na,0,0\nb,0.001,0.001\n", []),
        ("id,x,y\na,0,0\nb,300,400\n", []),
    ],
)
def test_zero_zero_is_a_place_only_near_the_others(read_content, text, without):
    assert list_unplaced_ids(read_content(text)) == without


@pytest.mark.parametrize(
    ("columns", "chosen"),
    [
        ({"seen": "2024-01-0{}T10:00", "owner": "o{}"}, "owner"),
        ({"when": "0{}/02/2024 10:00", "cell": "8c2a100d2a0{}5ff", "owner": "o{}"}, "owner"),
        ({"geohash": "u33d{}", "owner": "o{}"}, "owner"),
        ({"cell_id": "u33d{}", "hostname": "h{}"}, "hostname"),
        ({"location": "room {}", "name": "n{}"}, "name"),
    ],
)
def test_times_and_map_cells_name_no_sensor(read_content, columns, chosen):
    records = [
        {name: text.format(n) for name, text in columns.items()} | {"x": n, "y": 0} for n in range(1, 4)
    ]
    assert read_content(json.dumps(records)).table.columns["id"] == chosen


def test_a_repeated_code_costs_only_its_own_id(read_content):
    imported = read_content("tag,x,y\n" + "".join(f"T{n % 19},{n},0\n" for n in range(20)))
    assert list(imported.design.sensors.id[-2:]) == ["T18", "T0-2"]


def test_kinds_of_device(read_content):
    kinds = ["Coordinator", "Router", "EndDevice", "END_DEVICE", "CLIENT_MUTE", None]
    records = [{"id": n, "x": n, "y": 0, "info": {"role": kind}} for n, kind in enumerate(kinds)]
    design = read_content(json.dumps(records)).design
    assert design.sinks == ["0"] and design.sensors.forwards.tolist() == [1, 1, 0, 0, 0, 1]
    assert design.sensors.extra[1] == {"info": {"role": "Router"}}
    assert read_content(json.dumps(records), columns={"sink": ""}).design.sinks == []


def test_a_nested_switch_of_something_else_disables_nothing(read_content):
    assert read_content('[{"x": 0, "y": 0, "autoupdater": {"enabled": false}}]').design.sensors.enabled.all()


@pytest.mark.parametrize(
    ("name", "role", "path", "first"),
    [
        ("tts-gateways.json", "id", "ids.eui", "CBB124D1617FD710"),
        ("tts-gateways.json", "importance", "antennas[0].gain", 3),
        ("freifunk-nodes-v2.json", "id", "nodeinfo.network.mac", "24:d1:61:7f:d7:10"),
    ],
)
def test_a_column_by_its_dotted_path(read_content, name, role, path, first):
    sensors = read_content(FAULTS[name].read_bytes(), name, columns={role: path}).design.sensors
    assert getattr(sensors, role)[0] == first


A, B = '{"name": "a", "lat": 51.5, "lon": -0.1}', '{"name": "b", "lat": 51.6, "lon": -0.2}'
TABLE = "| name | lat | lon |\n+------+-----+-----+\n| a | 51.5 | -0.1 |\n| b | 51.6 | -0.2 |\n"


@pytest.mark.parametrize(
    "text",
    [
        f'{{"north": [{A}], "south": [{B}]}}',
        f'{{"sites": [{{"name": "s", "lat": 50.5, "lon": 1.5, "nets": [], "devices": [{A}, {B}]}}]}}',
        "name,lat,lon\na,515000000,-1000000\nb,516000000,-2000000",
        "name,latE6,lonE6\na,51500000,-100000\nb,51600000,-200000",
        '{"site": "x"}\nname,lat,lon\na,51.5,-0.1\nb,51.6,-0.2',
        f'$ tool list\n[INFO] ready {{"version": 2}}\n\x1b[32mresult:\x1b[0m [{A}, {B}]\nDone.\n$ ',
        f"[{A}, {B}]\nDone in 2 s\n",
        f"10:00 INFO {A}\n10:01 INFO {B}\n",
        f'[{{"id": "a", "antennas": [{A}, {B}]}}, {{"id": "b", "antennas": [{B}, {A}]}}]',
        f"mysql> select * from t;\n+------+-----+-----+\n{TABLE}+------+-----+-----+\n2 rows\nmysql>",
        "Nodes\n┏━━━━━━┳━━━━━┓\n┃ name ┃ lat ┃ lon ┃\n┡━━━╇━━━┩\n│ a │ 51.5 │ -0.1 │\n"
        "│ b │ 51.6 │ -0.2 │\n└──┴──┘\n$",
    ],
)
def test_shapes_of_the_same_two_sensors(read_content, text):
    assert get_positions(read_content(text, "out.txt")) == [("a", -0.1, 51.5), ("b", -0.2, 51.6)]


@pytest.mark.parametrize("line_end", ["\r", "  \r\n"])
def test_console_output_with_any_line_end(read_content, line_end):
    lines = FAULTS["meshtastic-info.txt"].read_text("utf-8").splitlines()
    assert get_positions(read_content(line_end.join(lines), "a.txt"))[0] == ("!617fd710", 7.310284, 46.210432)


def test_output_that_was_cut_short_is_not_read_in_part(read_content):
    text = FAULTS["meshtastic-info.txt"].read_bytes()
    with pytest.raises(InputError, match="not valid JSON: the text ends too early"):
        read_content(text[: text.index(b'"!585ff5c4"')], "a.txt")


def test_whole_metres_under_lat_and_lon_are_not_taken_for_degrees(read_content):
    with pytest.raises(InputError, match="--crs"):
        read_content("id,lat,lon\na,5400000,450000\nb,5400100,450100")
