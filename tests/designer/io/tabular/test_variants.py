"""Each kind of table gives the same result however it is saved."""

import pytest

from designer.io import ReadOptions, read, read_measured, write
from designer.io.equipment import read_catalogue, read_sites
from designer.model.catalogue import DeviceModel
from designer.model.design import Design, Sensors

DESIGN = Design(Sensors.from_columns(id=["Mühle", "Café"], x=[0, 9], y=0), radius=50)


def get_rows(sensors, *attributes):
    return list(zip(*(getattr(sensors, name).tolist() for name in ("id", *attributes)), strict=True))


def read_layout_rows(path, options):
    return get_rows(read(path, options).design.sensors, "x", "y", "importance", "sink")


def read_site_rows(path, options):
    return get_rows(read_sites(path, DESIGN, options).design.sensors, "x", "y", "site_cost")[2:]


def read_floor_rows(path, options):
    return get_rows(read(path, options).design.sensors, "x", "y", "floor")


def read_models(path, options):
    return list(read_catalogue(path, options)[0])


def read_measurement_rows(path, options):
    links = read_measured(path, DESIGN, options).design.measured
    return list(zip(links.source, links.target, links.rssi.tolist(), strict=True))


# For each kind: its reader, a template, and the expected result. Braces mark the keywords, which may have
# any letter case.
TABLES = {
    "layout": (
        read_layout_rows,
        "{id,x,y,importance,sink}\nMühle Süd,1.5,2,3,{true}\nCafé,4,-6.25,0.5,{false}\n",
        [("Mühle Süd", 1.5, 2, 3, True), ("Café", 4, -6.25, 0.5, False)],
    ),
    "sites": (
        read_site_rows,
        "{name,x,y,rent}\nRathaus Süd,1.5,2,600\nBrücke,4,-6.25,0\n",
        [("Rathaus Süd", 1.5, 2, 600), ("Brücke", 4, -6.25, 0)],
    ),
    "catalogue": (
        read_models,
        "{name,role,price,radius}\nGroße Säule,{gateway},400.5,600\nBrücke,{repeater},90,\n",
        [DeviceModel("Große Säule", 400.5, radius=600), DeviceModel("Brücke", 90, "repeater")],
    ),
    "floors": (
        read_floor_rows,
        "{id,x,y,floor}\nKüche,1.5,2,{ground}\nBüro 2,4,6,{l2}\nLager,0,3,{b1}\n",
        [("Küche", 1.5, 2, 0), ("Büro 2", 4, 6, 2), ("Lager", 0, 3, -1)],
    ),
    "measurements": (
        read_measurement_rows,
        "{source,target,rssi}\nMühle,Café,-80.5\nCafé,Mühle,-82\n",
        [("Mühle", "Café", -80.5), ("Café", "Mühle", -82)],
    ),
}
VARIANTS = {
    "clean": {},
    "semicolons": {"delimiter": ";"},
    "tabs": {"delimiter": "\t"},
    "bars": {"delimiter": "|"},
    "byte order mark": {"encoding": "utf-8-sig"},
    "utf-16": {"encoding": "utf-16"},
    "cp1252": {"encoding": "cp1252"},
    "upper case": {"convert_case": str.upper},
    "title case": {"convert_case": str.title},
    "crlf": {"line_end": "\r\n"},
    "cr": {"line_end": "\r"},
    "blank lines": {"line_end": "\n\n"},
    "rows of empty cells": {"line_end": "\n,,\n"},
    "title": {"title": "Survey of the yard, May 2026\n\n"},
    "all at once": {
        "delimiter": ";",
        "encoding": "cp1252",
        "convert_case": str.upper,
        "line_end": "\r\n;;\r\n",
        "title": "Survey of the yard, May 2026\r\n",
    },
}


def encode_table(template, delimiter=",", encoding="utf-8", convert_case=str, line_end="\n", title=""):
    parts = template.replace("}", "{").split("{")
    text = "".join(convert_case(part) if index % 2 else part for index, part in enumerate(parts))
    return (title + text.replace(",", delimiter).replace("\n", line_end)).encode(encoding)


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("kind", TABLES)
def test_variant_gives_the_same_result(tmp_path, kind, variant):
    read_rows, template, expected = TABLES[kind]
    (path := tmp_path / "table.csv").write_bytes(encode_table(template, **VARIANTS[variant]))
    assert read_rows(path, ReadOptions()) == expected


@pytest.mark.parametrize("kind", TABLES)
def test_text_options_apply_to_every_table(tmp_path, kind):
    read_rows, template, expected = TABLES[kind]
    options, path = ReadOptions(encoding="cp850", delimiter="~"), tmp_path / "table.csv"
    for data in (encode_table(template, delimiter="~", encoding="cp850"), encode_table(template)):
        path.write_bytes(data)
        assert read_rows(path, options) == expected


def test_encoding_option_does_not_garble_a_project(tmp_path):
    write(tmp_path / "a.sinkplan", DESIGN)
    assert read(tmp_path / "a.sinkplan", ReadOptions(encoding="cp1252")).design == DESIGN
