"""Each export opens again, here and in other programs."""

import csv
import json
import math
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction

import networkx as nx
import openpyxl
import pytest

from designer.io import check_writable, read, write_table
from designer.model.design import Design, LinkEdit, Links, Sensors, Wall
from designer.model.errors import InputError
from designer.model.settings import Requirement
from designer.planning import selection
from designer.planning.certificate import verify_file
from designer.report.export import export_design
from tests.designer.io.conftest import get_link_rows, get_warnings
from tests.designer.io.designs import EDGE_CASE_IDS, create_edge_case_design

WITH_LINKS = [".json", ".graphml", ".xlsx", ".geojson", ".kml", ".kmz"]
MAPS = [".geojson", ".kml", ".kmz"]


@pytest.fixture(scope="module")
def analysis():
    """a - b - c - d, with the sink at c: the weakest cut is b - c, and loses a and b."""
    sensors = Sensors.from_columns(
        id=list("abcd"), x=[13.4, 13.401, 13.402, 13.403], y=52.5, sink=[False, False, True, False]
    )
    return selection.evaluate_design(Design(sensors, geographic=True, radius=100))


def write_and_read(path, design, analysis=None):
    export_design(path, design, analysis)
    return read(path)


def reorder_like(design, sensors):
    return sensors.take([sensors.row_by_id[name] for name in design.sensors.id])


@pytest.mark.parametrize("geographic", [True, False])
@pytest.mark.parametrize("extension", [".csv", ".TSV", *WITH_LINKS])
def test_sensors_come_back_exactly(tmp_path, extension, geographic):
    design, path = create_edge_case_design(geographic), tmp_path / f"plan{extension}"
    if extension in MAPS and not geographic:
        for refuse in (check_writable, export_design):
            with pytest.raises(InputError, match="needs latitudes and longitudes"):
                refuse(path, design)
        assert not list(tmp_path.iterdir())
        return
    reloaded = write_and_read(path, design, selection.evaluate_design(design)).design
    assert reorder_like(design, reloaded.sensors) == design.sensors
    assert (reloaded.geographic, reloaded.rounded) == (geographic, False)


@pytest.mark.parametrize("extension", WITH_LINKS)
def test_links_from_positions_follow_the_positions_again(tmp_path, extension):
    design = create_edge_case_design(
        requirement=Requirement(Fraction(1, 3), "both", True),
        walls=(Wall(13.4075, 52, 13.4075, 53),),
        link_edits={("004", "NA"): LinkEdit("added", 2.5)},
        extra={"client": "Parks office"},
    )
    reloaded = write_and_read(tmp_path / f"plan{extension}", design).design
    assert replace(reloaded, sensors=design.sensors) == design


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("extension", WITH_LINKS)
def test_own_links_come_back_exactly(tmp_path, extension, directed):
    source, target = EDGE_CASE_IDS[:-1] + EDGE_CASE_IDS[:1], EDGE_CASE_IDS[1:] + EDGE_CASE_IDS[1:2]
    links = Links.from_columns(source=source, target=target).with_values(
        [0], attack_cost=0.1, extra=[{"cable": "red"}]
    )
    design = create_edge_case_design(
        links=links.with_values([1], attack_cost=math.inf, harden_cost=math.inf), directed=directed
    )
    design = replace(design, sensors=design.sensors.with_values([4], unplaced=True))
    reloaded = write_and_read(tmp_path / f"plan{extension}", design).design
    assert (reloaded.links, reloaded.directed) == (design.links, directed)
    assert list(reloaded.sensors.id[reloaded.sensors.unplaced]) == [EDGE_CASE_IDS[4]]


def test_links_edited_in_another_program_are_used_as_listed(tmp_path, analysis):
    path = tmp_path / "plan.json"
    export_design(path, analysis.design)
    graph = nx.node_link_graph(json.loads(path.read_text()), edges="edges")
    path.write_text(json.dumps(nx.node_link_data(graph, edges="edges")))
    assert read(path).design.links is None
    graph.remove_edge("a", "b")
    path.write_text(json.dumps(nx.node_link_data(graph, edges="edges")))
    assert get_link_rows(read(path)) == [("b", "c", 1), ("c", "d", 1)]
    assert "edited after the export" in get_warnings(read(path))


def test_table_has_sinks_first_and_the_results(tmp_path, analysis):
    reloaded = write_and_read(tmp_path / "plan.csv", analysis.design, analysis)
    with (tmp_path / "plan.csv").open(newline="") as file:
        rows = [
            [row[name] for name in ("id", "sink", "critical", "next_hop", "hops", "radius")]
            for row in csv.DictReader(file)
        ]
    assert rows == [
        ["c", "true", "false", "", "0", ""],
        ["a", "false", "true", "b", "2", ""],
        ["b", "false", "true", "c", "1", ""],
        ["d", "false", "false", "c", "1", ""],
    ]
    assert list(reloaded.design.sensors.extra) == [None] * 4


def test_networkx_finds_the_marks(tmp_path, analysis):
    for name in ("plan.graphml", "plan.json"):
        export_design(tmp_path / name, analysis.design, analysis)
    document = json.loads((tmp_path / "plan.json").read_text(), parse_constant=pytest.fail)
    for graph in (nx.read_graphml(tmp_path / "plan.graphml"), nx.node_link_graph(document, edges="edges")):
        assert [name for name, sink in graph.nodes(data="sink") if sink] == ["c"]
        assert [name for name, critical in graph.nodes(data="critical") if critical] == ["a", "b"]
        assert list(graph.edges(data="cut")) == [("a", "b", False), ("b", "c", True), ("c", "d", False)]


@pytest.mark.parametrize("attack", ["links", "both"])
def test_json_plan_carries_a_certificate_that_verifies(tmp_path, attack):
    """Also with parallel links whose sum no float holds, a blocked link and a disabled sensor."""
    links = Links.from_columns(
        source=EDGE_CASE_IDS[:-1] * 2, target=EDGE_CASE_IDS[1:] * 2, attack_cost=[1e9] * 11 + [1e-9] * 11
    )
    edits = {("004", "0E1"): LinkEdit("blocked")}
    design = create_edge_case_design(
        links=links, link_edits=edits, requirement=Requirement(Fraction(1, 10), attack, True)
    )
    analysis = selection.evaluate_design(design)
    reloaded = write_and_read(tmp_path / "plan.json", design, analysis).design
    assert verify_file(tmp_path / "plan.json").valid
    assert selection.evaluate_design(reloaded).weakest.value == analysis.weakest.value
    links_only = replace(reloaded, requirement=Requirement()), replace(design, requirement=Requirement())
    assert len({selection.evaluate_design(one).weakest.value for one in links_only}) == 1


@pytest.mark.parametrize("extension", [".geojson", ".kml"])
def test_gdal_reads_the_maps(tmp_path, analysis, extension):
    export_design(path := tmp_path / f"plan{extension}", analysis.design, analysis)
    script = """
import sys, pyogrio, shapely
for layer, _ in pyogrio.list_layers(sys.argv[1]):
    print(*shapely.force_2d(shapely.from_wkb(pyogrio.raw.read(sys.argv[1], layer=layer)[2])))
"""
    # In a process of its own, since Sinkplan takes most of GDAL's drivers away.
    shapes = subprocess.check_output([sys.executable, "-c", script, path], text=True)
    assert (shapes.count("POINT ("), shapes.count("LINESTRING (")) == (4, 3)
    assert "POINT (13.402 52.5)" in shapes


def test_geojson_link_is_cut_at_the_antimeridian(tmp_path):
    design = Design(
        Sensors.from_columns(id=["a", "b"], x=[179.999, -179.999], y=[0, 0.002]), geographic=True, radius=500
    )
    export_design(tmp_path / "plan.geojson", design)
    line = json.loads((tmp_path / "plan.geojson").read_text())["features"][2]["geometry"]["coordinates"]
    assert line == [
        [[179.999, 0], [180, pytest.approx(0.001)]],
        [[-180, pytest.approx(0.001)], [-179.999, 0.002]],
    ]


def test_no_cell_becomes_a_formula(tmp_path):
    rows = [["=1+1", -2.5], ["@SUM(A1)", Fraction(1, 4)], ["#N/A", math.inf]]
    for name in ("plan.xlsx", "plan.csv"):
        export_design(tmp_path / name, create_edge_case_design())
        write_table(tmp_path / f"more_{name}", ["=id", "value"], rows)
    for name in ("plan.xlsx", "more_plan.xlsx"):
        cells = [cell for sheet in openpyxl.load_workbook(tmp_path / name) for row in sheet for cell in row]
        assert {cell.data_type for cell in cells} <= {"s", "n", "b"}
        assert "=1+1" in [cell.value for cell in cells]
    for name in ("plan.csv", "more_plan.csv"):
        with (tmp_path / name).open(encoding="utf-8-sig", newline="") as file:
            cells = [cell for row in csv.reader(file) for cell in row]
        assert "'=1+1" in cells
        assert not [cell for cell in cells if cell.startswith(("=", "@"))]


def test_workbook_preserves_text_and_all_digits(tmp_path):
    ids = ["_x0041_", "_x005F_x0041_", "https://example.org/a", "{=1+1}", "<r>a</r>", "007"]
    design = Design(Sensors.from_columns(id=ids, x=0.1 + 0.2, y=range(len(ids))))
    sensors = write_and_read(tmp_path / "plan.xlsx", design).design.sensors
    assert (list(sensors.id), set(sensors.x)) == (ids, {0.1 + 0.2})


@pytest.mark.parametrize("extension", [".csv", *WITH_LINKS])
def test_kept_attributes_never_pass_for_our_own(tmp_path, analysis, extension):
    extra = {"x": 5, "y": 6, "range": 7, "hops": "many", "Importance": "high", "name": "Mole", "Z": 1}
    design = replace(
        analysis.design, sensors=analysis.design.sensors.with_values([0, 1, 2, 3], extra=[extra] * 4)
    )
    reloaded = reorder_like(design, write_and_read(tmp_path / f"plan{extension}", design).design.sensors)
    assert reloaded.with_values([0, 1, 2, 3], extra=[extra] * 4) == design.sensors
    assert sorted(map(str, reloaded.extra[0].values())) == sorted(map(str, extra.values()))


@pytest.mark.parametrize("name", ["plan.gpx", "plan.docx", "plan"])
def test_unknown_extension_is_refused(tmp_path, name):
    with pytest.raises(InputError, match=r"use one of .*\.csv"):
        export_design(tmp_path / name, Design())
