"""What all readers share: encodings, archives, JSON shapes and errors."""

import gzip
import io
import zipfile

import pytest

from designer.model.errors import InputError
from tests.designer.io.conftest import SAMPLES, get_positions

HARBOUR = [("H1", -9.97, 53.545), ("H2", -9.965, 53.5475), ("H3", -9.96, 53.55)]
MESH = [("a", 0, 0), ("b", 10.5, 0), ("c", 5, -8)]
MOTES = [("1", 0, 0), ("2", 10.5, 0), ("3", 5, -8)]
SAMPLE_POSITIONS = {
    **dict.fromkeys(
        ["harbour.csv", "harbour.geojson", "harbour.kml", "harbour.gpx", "harbour_records.json"], HARBOUR
    ),
    **dict.fromkeys(["mesh.json", "mesh.graphml", "mesh.gml"], MESH),
    **dict.fromkeys(["motes_old.csc", "motes_new.csc", "motes.scen", "motes.tsp"], MOTES),
}


def create_zip(files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


@pytest.mark.parametrize("name", SAMPLE_POSITIONS)
def test_sample_however_it_is_saved_or_named(read_content, name):
    text = SAMPLES[name].read_text(encoding="utf-8")
    for content, file in [
        (text, name),
        (text.replace("\n", "\r\n").encode("utf-16"), name.upper()),
        (text.encode("utf-8-sig"), "download"),
        (gzip.compress(text.encode()), f"{name}.gz"),
        (create_zip({name: text, "readme.pdf": ""}), "export.zip"),
    ]:
        imported = read_content(content, file)
        assert get_positions(imported) == SAMPLE_POSITIONS[name]
        assert imported.design.geographic == name.startswith("harbour")


@pytest.mark.parametrize(
    "document",
    [
        '[{"y": "2", "x": "1", "name": "a"}]',
        '{"id": "a", "x": 1, "y": 2}\n{"id": "b", "x": 3, "y": 4}\n',
        '[["id", "x", "y"], ["a", 1, 2]]',
        '{"a": {"x": 1, "y": 2}}',
        '{"a": [1, 2], "b": [3, 4]}',
        '{"id": ["a"], "x": [1], "y": [2]}',
        '{"id": {"0": "a"}, "x": {"0": 1}, "y": {"0": 2}}',
        '{"fields": [{}, {}], "features": [{"attributes": {"id": "a"}, "geometry": {"x": 1, "y": 2}}]}',
        '{"nodes": [{"id": "a", "pos": [1, 2]}], "links": []}',
        '{"nodes": [{"name": "a", "x": 1, "y": 2}, {"name": "b"}], "links": [{"source": 0, "target": 1}]}',
        '{"elements": {"nodes": [{"data": {"id": "a"}, "position": {"x": 1, "y": 2}}]}}',
    ],
)
def test_shapes_of_json(read_content, document):
    assert get_positions(read_content(document, "list.json"))[0] == ("a", 1, 2)


@pytest.mark.parametrize(
    ("content", "name", "message"),
    [
        (
            '{"nodes": [{"id": "a"}], "edges": [{"source": "a", "target": "z"}]}',
            "g.json",
            'link 1.*no sensor "z"',
        ),
        ('{"nodes": [{"id": "a", "importance": NaN}]}', "g.json", "node 1.*not a number"),
        ('{"nodes": [\n{"id": "a"', "g.json", "line 2.*ends too early"),
        ('[{"id": "a", "x": 1, "y": 2,}]', "g.json", "line 1.*trailing comma"),
        ('<gpx><wpt lat="1" lon="2"><name>A & B</name></wpt></gpx>', "m.gpx", "line 1.*not valid XML"),
        ('{"weather": "fine"}', "g.json", "no list of records"),
        ("<kml>\n<Placemark></kml>", "m.kml", "line 2: this is not valid XML"),
        ("<!DOCTYPE html><html>Not found</html>", "m.csv", "HTML"),
        ("graph [ node [ id 1 ]", "g.gml", "ends too early"),
        ("$node_(0) set X_ [expr rand()]\n$node_(0) set Y_ 1", "s.tcl", "line 1.*not a number"),
        ("NAME: a\nEDGE_WEIGHT_SECTION\n0 1\n1 0", "a.tsp", "no positions"),
        (b"\xd0\xcf\x11\xe0" + bytes(50), "old.xls", "damaged"),
        (create_zip({"a.shp": "", "a.dbf": ""}), "a.zip", "shapefile"),
        (create_zip({"xl/workbook.xml": "<"}), "a.xlsx", "damaged"),
        (bytes(range(256)) * 4, "a.csv", "not text"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 10 else "",
)
def test_errors_name_their_cause(read_content, content, name, message):
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read_content(content, name)
