"""Sites and catalogues from files, and equipment in exports."""

import json
from dataclasses import replace

import openpyxl
import pytest

from designer import io
from designer.io import ReadOptions
from designer.io.equipment import read_catalogue, read_sites
from designer.model.catalogue import DeviceModel
from designer.model.design import Design, Sensors
from designer.model.errors import InputError
from designer.radio import compute_links
from tests.designer import equipment_helpers

MODELS = (
    DeviceModel("Pico", 400, radius=600, capacity=500),
    DeviceModel("Long arm", 1500.5, "repeater", gain=3),
)
LIGHTS = Design(
    Sensors.from_columns(id=["1", "2", "3"], x=[13.4, 13.41, 13.42], y=52.5), geographic=True, radius=50
)


def write_file(tmp_path, text, name="models.csv", encoding="utf-8"):
    (tmp_path / name).write_text(text, encoding)
    return tmp_path / name


@pytest.mark.parametrize(
    "text",
    [
        "name,role,price,radius,gain,capacity\nPico,gateway,400,600,,500\nLong arm,repeater,1500.5,,3,\n",
        "Our offer\n\nModel;Type;Preis (EUR);Range (km);Gain dBi;Max devices\n"
        "Pico;GW;400 €;0,6;;500\nLong arm;Extender;1.500,50 €;;3 dB;\n",
        "Price\tName\tRole\tRadius\tGain\tCapacity\tNote\n"
        "$400\tPico\t\t600 m\t\t500\tindoor\n$1,500.50\t Long  arm\tRelay\t-\t+3\tn/a\t\n",
        '[{"name": "Pico", "price": 400, "radius": 600, "capacity": 500},\n'
        ' {"name": "Long arm", "price": 1500.5, "role": "repeater", "gain": 3}]',
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_catalogue_is_read_as_people_write_it(tmp_path, text, encoding):
    assert read_catalogue(write_file(tmp_path, text, encoding=encoding))[0] == MODELS


def test_a_catalogue_comes_from_a_workbook_or_a_project(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["Name", "Price", "Role", "Radius", "Gain", "Capacity"],
        ["Pico", 400, None, 600, None, 500],
        ["Long arm", 1500.5, "repeater", None, 3],
    ):
        book.active.append(row)
    book.save(tmp_path / "models.xlsx")
    io.write(tmp_path / "other.sinkplan", replace(LIGHTS, catalogue=MODELS))
    assert (
        read_catalogue(tmp_path / "models.xlsx")[0]
        == read_catalogue(tmp_path / "other.sinkplan")[0]
        == MODELS
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "name,price,radius\nPico,400,600\nMacro,,1500",
            'line 3, column "price": the model "Macro" has no price',
        ),
        ("name,price,radius\nPico,,600", 'the model "Pico" has no price'),
        ("name,radius\nPico,600", "needs a column price"),
        ("name,price\nPico,400\npico,500", 'line 3: the model name "pico" is repeated'),
        ("name,price,role\nPico,400,toaster", 'role must be gateway or repeater, not "toaster"'),
        ("name,price\nPico,-4", 'model "Pico": price must be'),
        ("name,price,radius,gain\nPico,4,600,3", "either its radius or its gain"),
        ("name,price,capacity\nPico,4,2.5", "capacity must be a whole number"),
        ("name,price\n", "no models"),
    ],
)
def test_a_bad_catalogue_is_refused_by_name(tmp_path, text, message):
    with pytest.raises(InputError, match=f"models.csv.*{message}"):
        read_catalogue(write_file(tmp_path, text))


def test_sites_numbered_like_the_sensors_overwrite_none(tmp_path):
    path = write_file(tmp_path, "id,lat,lon,Rent\n1,52.6,13.4,600\n9,52.6,13.5,0\n", "roofs.csv")
    joined = read_sites(path, LIGHTS, ReadOptions())
    sensors = joined.design.sensors
    assert sensors.take([0, 1, 2]) == LIGHTS.sensors
    assert (list(sensors.id[3:]), list(sensors.site_cost[3:])) == (["site-1", "9"], [600, 0])
    assert sensors.is_site[3:].all() and not sensors.importance[3:].any()
    assert any("1 is now site-1" in warning for warning in joined.warnings)
    assert read_sites(path, joined.design, ReadOptions()).design == joined.design


def test_sites_in_metres_for_a_layout_in_degrees_are_refused(tmp_path):
    path = write_file(tmp_path, "id,x,y\nA,391000,5818000\nB,391500,5818200\n", "roofs.csv")
    with pytest.raises(
        InputError, match=r"roofs\.csv: the sites have metres on a plane, but the layout has lat"
    ):
        read_sites(path, LIGHTS, ReadOptions())
    assert read_sites(path, LIGHTS, ReadOptions(crs="EPSG:25833")).design.sensors.y[3] == pytest.approx(
        52.5, abs=0.01
    )


@pytest.mark.parametrize("extension", [".json", ".graphml", ".gpkg", ".xlsx"])
def test_an_export_opens_with_its_equipment(tmp_path, extension):
    design = equipment_helpers.with_random_devices(equipment_helpers.create_random_design(5), 1)
    design = replace(design, sensors=design.sensors.with_values([1], left_out=True), mount="both")
    io.write(tmp_path / f"plan{extension}", design)
    reloaded = io.read(tmp_path / f"plan{extension}").design
    order = [reloaded.sensors.row_by_id[name] for name in design.sensors.id]
    for name in ("is_site", "site_cost", "planned_model", "installed_model", "left_out", "sink"):
        assert list(getattr(reloaded.sensors, name)[order]) == list(getattr(design.sensors, name))
    assert (reloaded.catalogue, reloaded.star, reloaded.mount) == (design.catalogue, design.star, "both")
    assert len(compute_links(reloaded)) == len(compute_links(design))


def test_a_plain_design_exports_no_column_of_equipment(tmp_path):
    io.write(tmp_path / "plain.json", LIGHTS)
    assert (
        not {"is_site", "site_cost", "left_out"}
        & json.loads((tmp_path / "plain.json").read_bytes())["nodes"][0].keys()
    )


def test_a_price_that_may_have_a_point_for_thousands_is_refused(tmp_path):
    (tmp_path / "models.csv").write_text(
        "name;role;price;radius\nPico;gateway;400;600\nMacro;gateway;2.400;1500\n"
    )
    with pytest.raises(InputError, match=r"line 3.*--decimal"):
        read_catalogue(tmp_path / "models.csv")
    for decimal, price in ((",", 2400), (".", 2.4)):
        assert read_catalogue(tmp_path / "models.csv", ReadOptions(decimal=decimal))[0][1].price == price
