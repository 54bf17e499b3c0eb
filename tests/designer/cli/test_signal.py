"""Environments, drive tests, reliability, coverage and the rasters' flags, as commands."""

import csv
import json
import math
from pathlib import Path

import numpy as np
import pyproj
import pytest
from rasterio import Affine

from designer.io import read
from tests.designer.terrain_helpers import ACROSS, GEOD, create_ridge, save_raster

GATEWAYS = {"north": (11.03, 47.06), "south": (11.03, 47.04)}


@pytest.fixture(autouse=True)
def files(sinkplan):
    Path("town.csv").write_text("id,x,y,antenna_height,sink\nmast,0,0,30,1\na,2000,0,1,0\nb,300,0,1,0\n")
    Path("gateways.csv").write_text(
        "\n".join(["id,lon,lat", *(f"{name},{x},{y}" for name, (x, y) in GATEWAYS.items())])
    )
    rows = [f"{name},{lat},{lon}" for name, (lon, lat) in zip("abc", ACROSS, strict=True)]
    Path("site.csv").write_text("\n".join(["id,lat,lon", *rows]))


def generate_readings(gateway):
    """Places around a gateway, and the signals of the LoRa preset at an exponent of 2.7 and 4 dB less."""
    for step in range(30):
        lon, lat, _ = GEOD.fwd(*GATEWAYS[gateway], 47 * step, metres := 30 * 1.15**step)
        yield lon, lat, 14 - 4 - (20 * math.log10(868) - 27.552) - 27 * math.log10(metres)


def test_an_environment_and_a_spreading_factor(sinkplan):
    flags = "--radio", "lora", "--frequency", "869", "--spreading-factor", "12"
    sinkplan("convert", "town.csv", "town.sinkplan", *flags, "--environment", "suburban")
    data = sinkplan("link", "town.sinkplan", "a", "mast", "--json").json
    assert (data["path_loss"], data["margin"]) == pytest.approx((128.2, 14 + 137 - 10 - 128.2), abs=0.1)
    plain = sinkplan("link", "town.sinkplan", "a", "mast", "--environment", "none", "--json").json
    assert plain["path_loss"] == pytest.approx(20 * math.log10(869) - 27.55 + 35 * math.log10(2000), abs=0.01)
    assert "LoRa preset" in sinkplan("info", "town.csv", "--radio", "ble", "--spreading-factor", "9").err


def test_exports_have_margins_that_are_not_read_back(sinkplan):
    sinkplan(
        "analyze", "town.csv", "--radio", "lora", "--environment", "open", "--alpha", "0", "-o", "plan.json"
    )
    plan, link_data = (
        json.loads(Path("plan.json").read_text()),
        sinkplan("link", "plan.json", "a", "mast", "--json").json,
    )
    margins = {node["id"]: node.get("margin") for node in plan["nodes"]}
    assert margins["a"] == pytest.approx(link_data["margin"], abs=0.01) and margins["mast"] is None
    assert margins["a"] in [link["margin"] for link in plan.get("links", plan.get("edges"))]
    assert not any(read("plan.json").design.sensors.extra)


def test_a_drive_test_with_several_gateways_is_fitted_and_kept(sinkplan):
    rows = [
        f"rover,{lat},{lon},{rssi},{name}" for name in GATEWAYS for lon, lat, rssi in generate_readings(name)
    ]
    Path("drive.csv").write_text(
        "\n".join(["device_id,lat,lon,rssi,gateway_id", *rows, "rover,47,11,-90,other"])
    )
    line = "calibrate", "gateways.csv", "--radio", "lora", "--measured", "drive.csv", "--json"
    completed = sinkplan(*line, "-o", "fit.sinkplan")
    assert [completed.json[key] for key in ("pairs", "exponent", "offset")] == pytest.approx(
        [60, 2.7, -4], abs=0.01
    )
    assert 'no gateway "other"' in completed.err
    assert sinkplan("calibrate", "fit.sinkplan", "--json").json["deviation_before"] < 0.01
    by_hata = sinkplan(*line, "--environment", "urban").json
    assert by_hata["exponent"] is None and by_hata["deviation"] < by_hata["deviation_before"]


def test_a_file_that_holds_the_gateway_and_the_readings(sinkplan):
    points = [
        (*GATEWAYS["north"], {"type": "gateway"}),
        *((x, y, {"rssi": rssi}) for x, y, rssi in generate_readings("north")),
    ]
    features = [
        {"type": "Feature", "geometry": {"type": "Point", "coordinates": [x, y]}, "properties": more}
        for x, y, more in points
    ]
    Path("drive.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    for line in (["drive.geojson"], ["site.csv", "--measured", "drive.geojson"]):
        data = sinkplan("calibrate", *line, "--radio", "lora", "--json").json
        assert (data["pairs"], data["exponent"]) == pytest.approx((30, 2.7), abs=0.01)
    Path("mast.csv").write_text("id,lon,lat,sink\nmast,11.03,47.0601,1\n")
    sinkplan("convert", "mast.csv", "both.sinkplan", "--radio", "lora", "--measured", "drive.geojson")
    assert set(read("both.sinkplan").design.drive_test.gateway) == {"mast"}


def test_the_dresden_drive(sinkplan, layouts):
    data = sinkplan("calibrate", str(layouts.parent / "measured" / "dresden_drive.geojson"), "--json").json
    assert (data["pairs"], round(data["exponent"], 2)) == (192, 2.49)


def test_readings_without_a_gateway_are_not_given_to_one_of_several(sinkplan):
    Path("drive.csv").write_text(
        "\n".join(["lon,lat,rssi", *(",".join(map(str, row)) for row in generate_readings("south"))])
    )
    line = "calibrate", "gateways.csv", "--radio", "lora", "--measured", "drive.csv"
    assert "name no gateway" in sinkplan(*line).err


def test_weak_link_threshold_is_the_sensitivity(sinkplan):
    Path("survey.csv").write_text("source,target,rssi\na,b,-105\na,c,-110\n")
    assert "weak" not in sinkplan("info", "site.csv", "--radio", "lora", "--measured", "survey.csv").err
    assert (
        "too weak: 2 links"
        in sinkplan("info", "site.csv", "--radio", "802.15.4", "--measured", "survey.csv").err
    )


def test_reliability_and_coverage(sinkplan):
    line = "town.csv", "--radio", "lora", "--environment", "urban", "--star"
    data = sinkplan("reliability", *line, "--trials", "500", "--json", "-o", "chances.csv").json
    assert (data["fading"], data["trials"]) == (8, 500) and 0.4 < data["probability"]["a"] < 0.6
    assert next(csv.DictReader(Path("chances.csv").read_text("utf-8-sig").splitlines()))["id"] == "a"
    for name in ("map.tif", "map.png"):
        assert "would have a link on" in sinkplan("coverage", *line, "--cells", "40", "-o", name).out
        assert Path(name).stat().st_size > 1000
    assert "link budget" in sinkplan("coverage", "town.csv", "--radius", "9", "-o", "map.tif").err


def compute_terrain_loss(sinkplan, raster, *flags, file="site.csv"):
    completed = sinkplan(
        "link", file, "a", "c", "--radio", "lora", "--exponent", "2", "--terrain", raster, *flags, "--json"
    )
    return completed.json["terrain_loss"], completed.err


def test_heights_in_other_units(sinkplan):
    import rasterio

    metres = compute_terrain_loss(sinkplan, str(save_raster("m.tif", create_ridge())))[0]
    for unit, factor in (("cm", 100), ("decimetre", 10)):
        with rasterio.open(save_raster("other.tif", create_ridge() * factor), "r+") as raster:
            raster.units = (unit,)
        assert compute_terrain_loss(sinkplan, "other.tif")[0] == pytest.approx(metres, abs=0.01)
    save_raster("feet.tif", create_ridge() / 0.3048)
    assert compute_terrain_loss(sinkplan, "feet.tif", "--terrain-units", "ft")[0] == pytest.approx(
        metres, abs=0.01
    )


def test_a_sea_bed_requires_a_sea_level(sinkplan):
    save_raster("strait.tif", create_ridge(-2000) - 500)
    plain = compute_terrain_loss(sinkplan, str(save_raster("plain.tif", create_ridge(0) - 500)))[0]
    refused = sinkplan("info", "site.csv", "--radio", "lora", "--terrain", "strait.tif")
    assert refused.status == 2 and "--sea-level" in refused.err
    assert compute_terrain_loss(sinkplan, "strait.tif", "--sea-level", "0") == (pytest.approx(plain), "")


def test_tiles_on_both_sides_of_the_date_line(sinkplan):
    expected = compute_terrain_loss(sinkplan, str(save_raster("whole.tif", create_ridge())))[0]
    Path("tiles").mkdir()
    save_raster("tiles/west.tif", create_ridge()[:, :40], Affine(0.001, 0, 179.96, 0, -0.001, 47.1))
    save_raster("tiles/east.tif", create_ridge()[:, 40:], Affine(0.001, 0, -180, 0, -0.001, 47.1))
    Path("fiji.csv").write_text("id,lat,lon\na,47.05,179.98\nc,47.05,-179.96\n")
    assert compute_terrain_loss(sinkplan, "tiles", file="fiji.csv")[0] == pytest.approx(expected, abs=0.01)


def test_the_old_code_of_web_mercator(sinkplan):
    x, y = pyproj.Transformer.from_crs(4326, 3857, always_xy=True).transform(11, 47.1)
    grid = Affine(111, 0, x, 0, -163, y)
    old, new = (
        compute_terrain_loss(sinkplan, str(save_raster(f"{code}.tif", create_ridge(), grid, f"EPSG:{code}")))[
            0
        ]
        for code in (900913, 3857)
    )
    assert old == new > 40


def test_a_format_2_project_on_terrain_is_fitted_again_once(sinkplan):
    save_raster("plain.tif", create_ridge(0))
    Path("survey.csv").write_text("source,target,rssi\na,b,-100\na,c,-125\nb,c,-124\n")
    line = "--radio", "lora", "--terrain", "plain.tif", "--measured", "survey.csv"
    fit = sinkplan("calibrate", "site.csv", *line, "-o", "new.sinkplan", "--json").json
    project = json.loads(Path("new.sinkplan").read_text())
    budget = {
        name: value
        for name, value in project["link_budget"].items()
        if name not in ("environment", "fading_db")
    }
    Path("old.sinkplan").write_text(
        json.dumps(project | {"format": 2, "link_budget": budget | {"offset_db": -30}})
    )
    old = read("old.sinkplan")
    assert "fitted again" in old.warnings[1] and np.isclose(old.design.link_budget.offset_db, fit["offset"])
    assert "Terrain now" not in "".join(read("new.sinkplan").warnings)
