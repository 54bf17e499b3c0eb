"""The radio's flags, link and calibrate."""

import csv
import math
from pathlib import Path

import pytest

from tests.designer.terrain_helpers import ACROSS, GEOD, create_ridge, save_raster

LORA = ("--radio", "lora", "--exponent", "2.5")


@pytest.fixture(autouse=True)
def site(sinkplan):
    rows = [f"{name},{lat},{lon}" for name, (lon, lat) in zip("abc", ACROSS, strict=True)]
    Path("site.csv").write_text("\n".join(["id,lat,lon", *rows]))
    Path("plane.csv").write_text("id,x,y\na,0,0\nb,30,40")
    Path("survey.csv").write_text("source,target,rssi\na,b,-90\nb,a,-92\na,c,-110\n")
    save_raster("ridge.tif", create_ridge())


def test_link_budget_terms_sum_to_the_margin(sinkplan):
    flags = "--power", "20", "--sensitivity", "-130", "--frequency", "433", "--fade-margin", "7"
    data = sinkplan("link", "site.csv", "a", "c", *LORA, *flags, "--terrain", "ridge.tif", "--json").json
    metres = GEOD.inv(*ACROSS[0], *ACROSS[2])[2]
    loss = 20 * math.log10(433) - 27.55 + 25 * math.log10(metres)
    assert (data["distance"], data["path_loss"]) == pytest.approx((metres, loss), abs=0.01)
    assert data["margin"] == pytest.approx(20 + 130 - 7 - loss - data["terrain_loss"], abs=0.01)
    assert data["terrain_loss"] > 40 and data["wall_loss"] == 0 and not data["linked"]
    high = sinkplan("link", "site.csv", "a", "c", *LORA, "--terrain", "ridge.tif", "--antenna-height", "400")
    assert high.out.startswith("a reaches c")


def test_a_plain_radius_has_no_margin(sinkplan):
    data = sinkplan("link", "plane.csv", "a", "b", "--radius", "50", "--json").json
    assert [data[key] for key in ("distance", "path_loss", "margin", "linked")] == [50, None, None, True]


def test_a_project_keeps_the_radio_and_a_flag_wins(sinkplan):
    sinkplan("convert", "site.csv", "a.sinkplan", *LORA, "--terrain", "ridge.tif")
    Path("ridge.tif").unlink()
    flags = (), ("--terrain", "none"), ("--power", "-40"), ("--measured", "survey.csv")
    assert [sinkplan("info", "a.sinkplan", "--json", *item).json["links"] for item in flags] == [1, 3, 0, 2]


def test_calibrate_stores_its_fit(sinkplan):
    completed = sinkplan(
        "calibrate", "site.csv", *LORA, "--measured", "survey.csv", "-o", "a.sinkplan", "--json"
    )
    assert (completed.json["pairs"], completed.json["deviation"]) == (3, pytest.approx(math.sqrt(2 / 3)))
    assert "too small" in completed.err
    margin = sinkplan("link", "a.sinkplan", "a", "c", "--json").json["margin"]
    assert margin == pytest.approx(-110 + 124 - 10)


def test_a_sweep_varies_the_radio(sinkplan):
    sinkplan(
        "sweep",
        "site.csv",
        *LORA,
        "--terrain",
        "ridge.tif",
        "--antenna-height",
        "2,400",
        "--jobs",
        "1",
        "-o",
        "a.csv",
    )
    rows = csv.DictReader(Path("a.csv").read_text().splitlines())
    assert {(row["antenna_height"], row["links"], row["cost"]) for row in rows} == {
        ("2", "1", "2"),
        ("400", "3", "1"),
    }


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("info site.csv --radio fm", '--radio: "fm" is not a radio preset'),
        ("info site.csv --radio lora --exponent 0", "--exponent"),
        ("info site.csv --power 3", "--power: there is no link budget"),
        ("info site.csv --radio lora --radius 5", "not both"),
        ("info site.csv --radius 5 --terrain ridge.tif", "terrain needs a link budget"),
        ("info plane.csv --radio lora --terrain ridge.tif", "terrain needs latitudes"),
        ("info site.csv --radius 5 --min-delivery 120", "--min-delivery"),
        ("link site.csv a z --radio lora", 'there is no sensor "z"'),
        ("calibrate site.csv", "--measured"),
    ],
)
def test_bad_input_is_named(sinkplan, line, cause):
    completed = sinkplan(*line.split())
    assert completed.status == 2 and cause in completed.err
