"""What the commands say of a file that could be misread."""

from pathlib import Path

from tests.designer.io.conftest import FAULTS


def test_groups_are_reported_and_one_can_be_chosen(sinkplan):
    command = ["info", FAULTS["testbed-two-sites.json"], "--radius", 11.25, "--json"]
    refused = sinkplan(*command)
    assert refused.status == 2 and "--layer" in refused.err
    assert sinkplan(*command, "--layer", "all").json["sensors"] > 4
    assert sinkplan(*command, "--layer", "barn").json["sensors"] == 4


def test_no_sink_is_bought_for_an_offline_node_and_no_tunnel_is_jammed(sinkplan):
    plan = sinkplan("select", FAULTS["meshviewer-offline-vpn.json"], "--keep-sinks", "--json").json
    assert plan["sinks"] == ["c04a00000000", "c04a00000003"]
    assert [sorted(link) for link in plan["cut_links"]] == [["c04a00000001", "c04a00000002"]]


def test_blurred_positions_are_judged_by_the_range(sinkplan):
    Path("mesh.csv").write_text("id,lat,lon,precision_bits\na,46.2,7.3,13\nb,46.25,7.3,13\n")
    refused = sinkplan("info", "mesh.csv", "--radio", "meshtastic")
    assert refused.status == 2 and "blurred" in refused.err
    assert sinkplan("info", "mesh.csv", "--radio", "meshtastic", "--accept-blur").status == 0
    assert "blurred" not in sinkplan("info", "mesh.csv", "--radius", 50_000).err


def test_hata_is_refused_outside_its_range(sinkplan):
    Path("masts.csv").write_text("id,x,y,antenna_height\na,0,0,30\nb,500,0,2\n")
    command = ["info", "masts.csv", "--radio", "lora", "--environment", "urban"]
    assert sinkplan(*command).status == 0
    refused = sinkplan(*command, "--frequency", 5800)
    assert refused.status == 2 and "not at 5,800 MHz" in refused.err


def test_a_reading_below_the_sensitivity_is_no_link(sinkplan):
    Path("pair.csv").write_text("id,x,y\na,0,0\nb,5,0\n")
    Path("survey.csv").write_text("source,target,rssi\na,b,-110\n")
    command = ["info", "pair.csv", "--radio", "802.15.4", "--measured", "survey.csv", "--json"]
    assert sinkplan(*command).json["links"] == 0
    assert sinkplan(*command, "--min-rssi", -120).json["links"] == 1
