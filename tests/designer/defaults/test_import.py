"""Files that need no option to be read correctly."""

import json
import zipfile
from dataclasses import replace

import ezdxf
import numpy as np
import pytest

from designer import io
from designer.io.columns.credentials import is_secret
from designer.io.drawing import read_drawing
from designer.model.design import Design, Sensors
from designer.model.errors import InputError, collect_warnings
from designer.planning.blur import list_blur_warnings
from designer.planning.drawings import with_drawing
from designer.radio import compute_links
from designer.radio.losses import compute_losses
from tests.designer.defaults.conftest import FILES


def read_text(tmp_path, name, text, **options):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return io.read(tmp_path / name, io.ReadOptions(**options)).design


@pytest.mark.parametrize("extension", ["csv", "json", "sinkplan", "kml"])
def test_keys_reach_no_export(sinkplan, tmp_path, extension):
    assert sinkplan("convert", FILES["keys.csv"], f"out.{extension}", "--radius", 200).status == 0
    text = (tmp_path / f"out.{extension}").read_text(encoding="utf-8")
    assert "d3" in text and "FAKE" not in text


def test_keys_in_a_project_reach_no_export(tmp_path):
    sensors = Sensors.from_columns(id=["a"], extra=[{"NwkSKey": "FAKE", "owner": "Ann"}])
    io.write(tmp_path / "out.csv", Design(sensors))
    text = (tmp_path / "out.csv").read_text()
    assert "Ann" in text and "FAKE" not in text


def test_secrets_are_matched_by_the_words_of_the_path():
    secrets = ["APPSKEY", "session.keys.app_s_key.key", "f_nwk_s_int_key", "NwkSEncKey", "WiFi PSK", "pwd"]
    others = ["key", "public_key", "asset key", "keyword", "dev_eui", "Tokenhouse Yard", "secretary", "pin"]
    assert [name for name in secrets + others if is_secret(name)] == secrets


def test_delivery_threshold_can_be_lifted(sinkplan):
    arguments = "analyze", FILES["weak.csv"], "--sinks", "a2", "--json"
    assert sinkplan(*arguments).json["persistence"] == 0
    assert sinkplan(*arguments, "--min-delivery", 0).json["persistence"] > 0


def test_gaps_in_the_frame_counter_are_lost_packets(tmp_path):
    rows = [f"d,{gateway},-90,{count}" for gateway, count in (("g", 1), ("h", 1), ("g", 2), ("g", 10))]
    design = read_text(tmp_path, "log.csv", "\n".join(["device_id,gateway_id,rssi,f_cnt", *rows]))
    assert design.links.delivery.tolist() == [0.3, 0.1] and design.star


def test_link_in_both_directions_takes_the_lower_attack_cost(tmp_path):
    design = read_text(tmp_path, "links.csv", "source,target,attack_cost\na,b,3\nb,a,2")
    assert compute_links(design).attack_cost.tolist() == [2]


def test_map_over_terrain_keeps_every_link(sinkplan):
    radio = "--radio", "lora", "--terrain", FILES["flat.tif"]
    assert sinkplan("convert", FILES["dense.csv"], "out.geojson", *radio).status == 0
    assert sinkplan("info", "out.geojson", "--json").json["links"] == 25_200


def test_suggested_radius_allows_for_slabs(sinkplan):
    radius = sinkplan("info", FILES["storeys-floor.csv"]).err.partition("layout is ")[2].split()[0]
    assert float(radius) == pytest.approx(3 * 10 ** (15 / 30), abs=0.01)
    assert sinkplan("info", FILES["storeys-floor.csv"], "--radius", radius, "--json").json["components"] == 1


def test_blur_is_detected_from_the_coordinates():
    [warning] = list_blur_warnings(replace(io.read(FILES["mesh.txt"]).design, radius=1000))
    assert "2,915 m" in warning
    assert not list_blur_warnings(replace(io.read(FILES["pair.csv"]).design, radius=1))


def compute_wall_loss(path):
    design = Design(Sensors.from_columns(id=["a", "b"], x=[0, 10]), radius=50)
    drawing = read_drawing(path)
    design = with_drawing(design, drawing, 0, "m", dict.fromkeys(drawing.lines, ("brick", 8)))
    return compute_losses(design, np.array([0]), np.array([1])).excess.item()


def test_wall_counts_once_and_hidden_lines_do_not(tmp_path):
    assert compute_wall_loss(FILES["walls.dxf"]) == 8
    drawing = ezdxf.new()
    for x in (3, 3.3, 5, 5.1):
        drawing.modelspace().add_line((x, -x), (x, 2))
    drawing.saveas(tmp_path / "corridor.dxf")
    assert compute_wall_loss(tmp_path / "corridor.dxf") == 16


def test_yaml_is_refused_under_any_name(tmp_path):
    with pytest.raises(InputError, match="YAML"):
        read_text(tmp_path, "scenario.txt", FILES["scenario.yaml"].read_text())


def test_workbook_keeps_escapes_and_control_characters(tmp_path):
    design = io.read(FILES["xid.csv"]).design
    design = replace(design, sensors=design.sensors.with_values([1], id="s\x01"))
    io.write(tmp_path / "out.xlsx", design)
    sheet = zipfile.ZipFile(tmp_path / "out.xlsx").read("xl/worksheets/sheet1.xml").decode()
    assert all(text in sheet for text in ("s_x005F_x0041_1", "Pole_x005F_x0020_No", "s_x0001_"))
    assert io.read(tmp_path / "out.xlsx").design.sensors == design.sensors
    with collect_warnings() as warnings:
        io.write(tmp_path / "out.graphml", design)
    assert "control characters" in warnings[0]


def test_project_with_sorted_keys_is_a_project(tmp_path):
    design = replace(io.read(FILES["line.csv"]).design, radius=3)
    io.write(tmp_path / "line.sinkplan", design)
    members = json.loads((tmp_path / "line.sinkplan").read_bytes())
    assert read_text(tmp_path, "line.json", json.dumps(members, sort_keys=True)) == design


def test_walls_flag(sinkplan, tmp_path):
    (tmp_path / "two.csv").write_text("id,x,y\na,0,0\nb,10,0")
    arguments = "link", "two.csv", "a", "b", "--radius", 50, "--walls", FILES["walls.dxf"], "--json"
    assert sinkplan(*arguments).json["wall_loss"] == 8
    assert sinkplan(*arguments, "--wall-layer", "a-wall=concrete").json["wall_loss"] == 15
    assert sinkplan(*arguments, "--wall-layer", "A-WALL=2.5", "--wall-floor", 0).json["wall_loss"] == 2.5
    assert "--wall-units" in sinkplan(*arguments, "--wall-units", "mm").err


def test_column_choices_reach_the_sites(sinkplan, tmp_path):
    (tmp_path / "roofs.csv").write_text("id,x,y,top\nroof,5,5,17")
    arguments = "convert", FILES["line.csv"], "out.sinkplan", "--radius", 9, "--sites", "roofs.csv"
    assert sinkplan(*arguments, "--column", "antenna_height=top").status == 0
    assert io.read(tmp_path / "out.sinkplan").design.sensors.antenna_height[-1] == 17
    assert 'column "tip"' in sinkplan(*arguments, "--column", "antenna_height=tip").err


def test_partial_map_is_relinked_even_after_an_edit(sinkplan, tmp_path):
    assert sinkplan("select", FILES["dense.csv"], "--radius", 500, "-o", "out.geojson").status == 0
    document = json.loads((tmp_path / "out.geojson").read_bytes())
    assert document["features"].pop()["geometry"]["type"] == "LineString"
    assert len(compute_links(read_text(tmp_path, "edited.geojson", json.dumps(document)))) == 25_200
