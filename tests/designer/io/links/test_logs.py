"""Logs and dumps of running networks: whose positions they hold, and which of their links count."""

import json
import math

import pytest

from designer.io import ReadOptions, read, read_measured, write
from designer.model.errors import InputError
from designer.planning.blur import list_blur_warnings
from designer.planning.radio_setup import set_radius
from tests.designer.io.conftest import FAULTS, get_link_rows, get_positions, get_warnings

GATEWAYS = {"north": (46.3, 7.3), "south": (46.1, 7.4), "east": (46.2, 7.6)}
# Each packet's device, and the gateways that heard it.
PACKETS = [
    ("mill", {"north": -80, "south": -100, "east": -110}),
    ("barn", {"south": -90, "north": -95, "east": -99}),
    ("mill", {"north": -84, "south": -104, "east": -112}),
]
EXPECTED_SIGNALS = {
    ("mill", "north"): -82,
    ("mill", "south"): -102,
    ("mill", "east"): -111,
    ("barn", "south"): -90,
    ("barn", "north"): -95,
    ("barn", "east"): -99,
}


def get_gateway_position(gateway, lat="latitude", lon="longitude"):
    return dict(zip((lat, lon), GATEWAYS[gateway], strict=True))


def create_things_stack_uplink(device, receptions):
    listed = [
        {"gateway_ids": {"gateway_id": g}, "rssi": dbm, "location": get_gateway_position(g)}
        for g, dbm in receptions.items()
    ]
    return {"result": {"end_device_ids": {"device_id": device}, "uplink_message": {"rx_metadata": listed}}}


def create_ttn_v2_uplink(device, receptions):
    listed = [{"gtw_id": g, "rssi": dbm, **get_gateway_position(g)} for g, dbm in receptions.items()]
    return {"app_id": "meters", "dev_id": device, "metadata": {"gateways": listed}}


def create_chirpstack_uplink(device, receptions):
    listed = [
        {"gatewayId": g, "uplinkId": 1, "rssi": dbm, "location": get_gateway_position(g)}
        for g, dbm in receptions.items()
    ]
    return {
        "deviceInfo": {"deviceName": device, "devEui": device.encode().hex()},
        "data": "AA==",
        "rxInfo": listed,
    }


def create_helium_uplink(device, receptions):
    listed = [
        {"id": "11x", "name": g, "rssi": dbm, **get_gateway_position(g, "lat", "long")}
        for g, dbm in receptions.items()
    ]
    return {"dev_eui": device, "hotspots": listed}


def get_signals(links):
    return dict(zip(zip(links.source, links.target, strict=True), links.rssi.tolist(), strict=True))


def check_network(imported):
    design, sensors = imported.design, imported.design.sensors
    assert get_signals(design.links) == EXPECTED_SIGNALS
    assert list(sensors.id[sensors.unplaced]) == list(sensors.id[sensors.forbidden]) == ["mill", "barn"]
    assert design.star and not sensors.forwards.any()
    assert {
        name: (lat, lon) for name, lon, lat in get_positions(imported) if name in design.sinks
    } == GATEWAYS
    assert "log of uplinks" in get_warnings(imported)


@pytest.mark.parametrize(
    "server",
    [create_things_stack_uplink, create_ttn_v2_uplink, create_chirpstack_uplink, create_helium_uplink],
)
@pytest.mark.parametrize("line", ["{}\n", "v3/meters/up {}\n"])
def test_an_uplink_log_gives_devices_gateways_and_links(read_content, server, line):
    events = [{"event": "join"}, *(server(*packet) for packet in PACKETS)]
    check_network(read_content("".join(line.format(json.dumps(event)) for event in events), "log.txt"))


@pytest.mark.parametrize("header", ["gateway_lat,gateway_lon", "latitude,longitude"])
def test_a_flat_uplink_log_too(read_content, header):
    rows = [(device, g, dbm, *GATEWAYS[g]) for device, receptions in PACKETS for g, dbm in receptions.items()]
    rows += [("pump", "north", -70, *GATEWAYS["north"]), ("well", "north", -70, *GATEWAYS["north"])]
    text = "".join(",".join(map(str, row)) + "\n" for row in rows)
    design = read_content(f"device_id,gateway_id,rssi,{header}\n{text}").design
    assert get_signals(design.links) == EXPECTED_SIGNALS | {("pump", "north"): -70, ("well", "north"): -70}
    assert design.sinks == list(GATEWAYS) and design.sensors.unplaced.sum() == 4


def test_a_gateways_position_beside_the_packet_is_not_the_devices(read_content):
    listed = [{"Lrrid": "A", "LrrRSSI": -91.0}, {"Lrrid": "B", "LrrRSSI": -73.0}]
    packet = {"DevEUI": "07", "Lrrid": "B", "LrrLAT": 32.63, "LrrLON": -83.6, "Lrrs": {"Lrr": listed}}
    imported = read_content(json.dumps({"DevEUI_uplink": packet}), "one.json")
    assert get_positions(imported)[2] == ("B", -83.6, 32.63)
    assert imported.design.sensors.unplaced.tolist() == [True, True, False]


def test_a_register_that_names_each_devices_gateway_stays_one(read_content):
    imported = read_content("device_id,gateway_id,rssi,lat,lon\na,g,-80,46.1,7.1\nb,g,-90,46.2,7.2\n")
    assert get_positions(imported) == [("a", 7.1, 46.1), ("b", 7.2, 46.2)] and imported.design.links is None


def test_the_log_of_a_moving_device_gives_its_track(read_content):
    track = [{"latitude": 46.2 + step / 100, "longitude": 7.35} for step in range(4)]
    packets = [create_chirpstack_uplink("tracker", {"north": -80}) | {"object": fix} for fix in track]
    imported = read_content(json.dumps(packets), "drive.json")
    assert imported.design.sensors.y.tolist() == [fix["latitude"] for fix in track]
    assert "move" in get_warnings(imported)


def test_an_uplink_log_is_a_survey_of_an_open_design(read_content, tmp_path):
    design = read_content(
        "id,x,y\n" + "".join(f"{name},0,0\n" for name in ("mill", "barn", *GATEWAYS))
    ).design
    (tmp_path / "log.json").write_text(json.dumps([create_chirpstack_uplink(*packet) for packet in PACKETS]))
    assert get_signals(read_measured(tmp_path / "log.json", design).design.measured) == EXPECTED_SIGNALS


def test_a_fixed_sender_fills_no_gap_in_the_receivers_positions(read_content):
    rows = "46.1,7.1,46.2,7.2\n46.1,7.1,46.3,7.3\n46.1,7.1,,\n46.1,7.1,46.4,7.4\n"
    sensors = read_content(f"lat,lon,rx lat,rx lon\n{rows}").design.sensors
    assert sensors.y[~sensors.unplaced].tolist() == [46.2, 46.3, 46.4] and sensors.unplaced[2]


def test_readings_that_vary_do_not_outrank_a_position_that_does_not(read_content):
    rows = "".join(f"46.1,7.1,0.{step},1.{step}\n" for step in range(1, 5))
    imported = read_content(f"lat,lon,accel x,accel y\n{rows}")
    assert imported.design.geographic and "4 of the 4 sensors share one position" in get_warnings(imported)


def test_sensors_above_each_other_share_no_position(read_content):
    assert not read_content("id,x,y,z\na,1,1,0\nb,1,1,3\nc,1,1,6\n").warnings


def test_offline_nodes_are_disabled_and_tunnels_cannot_be_jammed():
    imported = read(FAULTS["meshviewer-offline-vpn.json"])
    assert imported.design.sensors.enabled.tolist() == [True] * 4 + [False]
    assert [(cost, source[-1], target[-1]) for source, target, cost in get_link_rows(imported)] == [
        (math.inf, "0", "1"),
        (1, "1", "2"),
        (1, "2", "3"),
    ]
    assert imported.design.links.delivery.tolist()[:2] == [1, 0.8]
    assert "offline were disabled (node 5)" in get_warnings(imported) and "cannot be jammed" in get_warnings(
        imported
    )
    as_listed = ReadOptions({"enabled": "", "link_attack_cost": ""})
    design = read(FAULTS["meshviewer-offline-vpn.json"], as_listed).design
    assert design.sensors.enabled.all() and design.links.attack_cost.tolist() == [1, 1, 1]


def test_a_dead_link_does_not_weaken_the_one_beside_it(read_content):
    links = read_content("source,target,source_tq,target_tq\na,b,0,0\na,b,0.9,0.8\n").design.links
    assert links.delivery.tolist() == [0.8]


def test_a_map_of_cables_can_still_be_attacked(read_content):
    assert get_link_rows(read_content("source,target,type\na,b,fibre\nb,c,cable\n")) == [
        ("a", "b", 1),
        ("b", "c", 1),
    ]
    mixed = read_content("source,target,type,rssi\na,b,radio,-70\nb,a,cable,\nb,c,radio,-80\n")
    assert get_link_rows(mixed) == [("a", "b", math.inf), ("b", "c", 1)]


def test_a_quality_of_zero_is_no_link(read_content):
    pairs = {
        (source[-1], target[-1]) for source, target, _ in get_link_rows(read(FAULTS["zha-zero-lqi.json"]))
    }
    assert pairs == {("0", "1"), ("1", "2"), ("1", "3"), ("2", "4")}
    assert get_link_rows(read_content("source,target,lqi\na,b,0\na,b,200\nb,c,0\n")) == [("a", "b", 1)]
    assert len(read_content("source,target,lqi\na,b,0\nb,c,0\n").design.links) == 2


def test_a_relay_column_makes_no_end_devices(read_content):
    sensors = read_content("id,x,y,is_relay\na,0,0,true\nb,1,0,false\n").design.sensors
    assert sensors.forwards.all() and sensors.extra[0] == {"is_relay": "true"}


def create_mesh(bits):
    return {
        f"!0{n}": {"position": {"latitude": 46.2 + n / 10, "longitude": 7.3, "precisionBits": bit_count}}
        for n, bit_count in enumerate(bits)
    }


@pytest.mark.parametrize(
    ("radius", "warned"), [(5_000, "1 sensor is blurred by up to 2,915 m"), (50_000, "")]
)
def test_blurred_positions_are_reported_beside_the_range(read_content, radius, warned):
    design = set_radius(read_content(json.dumps(create_mesh([13, 32, 19])), "mesh.json").design, radius)
    assert [warned in warning for warning in list_blur_warnings(design)] == [True] * bool(warned)


def test_keys_and_passwords_reach_no_file(read_content, tmp_path):
    settings = {"security": {"privateKey": "HUSH"}, "mqtt": {"password": "HUSH"}, "list": [{"psk": "HUSH"}]}
    printed = f"Nodes in mesh: {json.dumps(create_mesh([32, 32]))}\n\nPreferences: {json.dumps(settings)}\n"
    nested = {"nodes": [{"id": "a", "lat": 1, "lon": 2, "app_key": "HUSH", **settings}], **settings}
    for text in (printed, json.dumps(nested)):
        design = read_content(text, "mesh.txt").design
        for extension in (".sinkplan", ".json", ".csv", ".kml", ".gpkg"):
            write(tmp_path / f"out{extension}", design)
            assert b"HUSH" not in (tmp_path / f"out{extension}").read_bytes()
    assert '"app_key", "privateKey", "password", "psk"' in get_warnings(
        read_content(json.dumps(nested), "mesh.json")
    )


def test_groups_with_origins_of_their_own(read_content):
    full_import = read(FAULTS["testbed-two-sites.json"])
    assert "--layer" in get_warnings(full_import) and full_import.table.sheets == ("mill", "barn")
    barn = read(FAULTS["testbed-two-sites.json"], ReadOptions(sheet="barn"))
    assert get_positions(barn) == get_positions(full_import)[5:] and "--layer" not in get_warnings(barn)
    with pytest.raises(InputError, match='the layers are "mill", "barn"'):
        read(FAULTS["testbed-two-sites.json"], ReadOptions(sheet="shed"))
    table = "id,site,x,y\na,A,0,0\nb,A,9,9\nc,B,{0},1\nd,B,{0},8\n"
    assert (
        "--layer" in get_warnings(read_content(table.format(5)))
        and not read_content(table.format(50)).warnings
    )
    assert get_positions(read_content(table.format(5), sheet="B")) == [("c", 5, 1), ("d", 5, 8)]


def test_readings_with_a_typographic_minus_are_no_ids(read_content):
    assert list(read_content("x,y,reading\n0,0,−89\n1,1,−104\n").design.sensors.id) == ["1", "2"]


def test_a_row_of_dashes_and_currencies_is_no_sensor(read_content):
    assert get_positions(read_content("id,lat,lon,rent\n,-,-,$\na,46.2,7.3,600\n")) == [("a", 7.3, 46.2)]
