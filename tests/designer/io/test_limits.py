"""Past a limit the error names the cause, and no file reaches beyond itself.

The limits are lowered here to keep the files small. `benchmarks.files` meets the real ones.
"""

import gzip
import io
import sys
import zipfile

import pytest

from designer.io import read, write
from designer.model import limits
from designer.model.errors import InputError
from tests.designer.io.conftest import SAMPLES, get_positions
from tests.designer.io.designs import create_edge_case_design
from tests.designer.io.tabular.test_tables import create_workbook
from tests.designer.io.test_readers import create_zip

EVERY_SAMPLE = sorted(SAMPLES)


def test_limits_are_at_least_those_promised():
    assert limits.MAX_SENSORS >= 200_000
    assert limits.MAX_LINKS >= 5_000_000
    assert limits.MAX_FILE_BYTES >= 200 * 2**20


@pytest.mark.parametrize("name", EVERY_SAMPLE)
@pytest.mark.parametrize(
    ("limit", "message"), [("MAX_SENSORS", "more than 2 sensors"), ("MAX_FILE_BYTES", "larger")]
)
def test_every_reader_obeys(monkeypatch, name, limit, message):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match=message):
        read(SAMPLES[name])


@pytest.mark.parametrize(
    "name", ["mesh.json", "mesh.graphml", "mesh.gml", "motes_old.csc", "format1.sinkplan"]
)
def test_too_many_links(monkeypatch, name):
    monkeypatch.setattr(limits, "MAX_LINKS", 1)
    with pytest.raises(InputError, match="more than 1 links"):
        read(SAMPLES[name])


@pytest.mark.parametrize("depth", [150, 100_000])
@pytest.mark.parametrize(
    ("name", "start", "opening", "closing", "end"),
    [
        ("a.json", '[{"x": 1, "y": 2, "more": ', "[", "]", "}]"),
        ("a.sinkplan", '{"format": 1, "sensors": {"id": []}, "extra": {"more": ', "[", "]", "}}"),
        ("a.kml", "<kml>", "<Folder>", "</Folder>", "</kml>"),
        ("a.gml", "graph [ ", "a [ ", "] ", "]"),
    ],
)
def test_deep_nesting(read_content, depth, name, start, opening, closing, end):
    with pytest.raises(InputError, match="nesting depth exceeds the limit of 100"):
        read_content(start + opening * depth + closing * depth + end, name)


@pytest.mark.parametrize("name", ["yard.csv", "mesh.json", "mesh.graphml"])
def test_too_many_values(monkeypatch, name):
    monkeypatch.setattr(limits, "MAX_VALUES", 10)
    with pytest.raises(InputError, match="more than 10 values"):
        read(SAMPLES[name])


def test_too_many_columns(read_content):
    with pytest.raises(InputError, match="2,000 columns"):
        read_content("x,y," + "a," * 3000 + "\n1,2\n")


@pytest.mark.parametrize(("name", "member"), [("a.kmz", "doc.kml"), ("a.xlsx", "xl/sharedStrings.xml")])
def test_archive_bombs(read_content, monkeypatch, name, member):
    data = create_zip({member: b" " * 20_000_000})
    with pytest.raises(InputError, match="compression ratio exceeds the limit of 200"):
        read_content(data, name)
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 10_000_000)
    with pytest.raises(InputError, match="the unpacked content is larger than 10 MB"):
        read_content(data, name)


def test_gzip_bomb(read_content, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 1_000_000)
    with pytest.raises(InputError, match="the unpacked content is larger than 1 MB"):
        read_content(gzip.compress(bytes(3_000_000)), "a.csv.gz")


def test_project_too_large_to_open_again_is_not_saved(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 100)
    with pytest.raises(InputError, match="the project is larger"):
        write(tmp_path / "a.sinkplan", create_edge_case_design())


@pytest.mark.parametrize("entity", ['"lol lol lol"', 'SYSTEM "secret.txt"'])
@pytest.mark.parametrize("name", ["harbour.kml", "harbour.gpx", "mesh.graphml", "motes_new.csc"])
def test_xml_entities_are_refused(read_content, name, entity):
    text = SAMPLES[name].read_text().replace("?>", f"?><!DOCTYPE any [<!ENTITY e {entity}>]>", 1)
    with pytest.raises(InputError, match="entities"):
        read_content(text, name)


@pytest.mark.parametrize("part", ["xl/workbook.xml", "xl/styles.xml", "xl/worksheets/sheet1.xml"])
def test_xml_entities_in_a_workbook_are_refused(read_content, part):
    with zipfile.ZipFile(io.BytesIO(create_workbook(A=[["id", "x", "y"], ["a", 1, 2]]))) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    parts[part] = b'<!DOCTYPE any [<!ENTITY e "lol">]>' + parts[part].split(b"?>")[-1]
    with pytest.raises(InputError, match="entities"):
        read_content(create_zip(parts), "a.xlsx")


def test_a_file_cannot_name_other_files_to_read_or_code_to_run(read_content, tmp_path):
    secret = tmp_path / "secret.kml"
    secret.write_text(SAMPLES["harbour.kml"].read_text())
    files = {
        "a.kml": f"""<!DOCTYPE kml SYSTEM "{secret}"><kml><xi:include href="{secret}"/>
            <NetworkLink><Link><href>{secret}</href></Link></NetworkLink>
            <Placemark><name>1</name><Point><coordinates>1,2</coordinates></Point></Placemark></kml>""",
        "a.tcl": f"source {secret}\nexec rm {secret}\n$node_(1) set X_ 1\n$node_(1) set Y_ 2\n",
        "a.geojson": f"""{{"type": "FeatureCollection",
            "crs": {{"type": "link", "properties": {{"href": "{secret.as_posix()}"}}}},
            "features": [{{"geometry": {{"type": "Point", "coordinates": [1, 2]}}}}]}}""",
    }
    events, watching = [], True

    def watch(event, arguments):
        if watching and (
            event.startswith(("socket.", "subprocess."))
            or (event == "open" and "secret" in str(arguments[0]))
        ):
            events.append(event)

    sys.addaudithook(watch)
    try:
        assert (
            get_positions(read_content(files["a.kml"], "a.kml"))
            == get_positions(read_content(files["a.tcl"], "a.tcl"))
            == [("1", 1, 2)]
        )
        with pytest.raises(InputError, match="name it with --crs"):
            read_content(files["a.geojson"], "a.geojson")
        assert events == []
        secret.read_text()
        assert events == ["open"]
    finally:
        watching = False


@pytest.mark.parametrize(
    ("name", "message"),
    [("nothing.csv", "no such file"), (".", "directory"), ("a" * 300, "cannot be read|no such file")],
)
def test_paths_that_are_no_file(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path / name)
