"""Files as their publishers saved them, against figures computed without Sinkplan."""

import json
import re
from dataclasses import replace
from fractions import Fraction

import networkx as nx
import pytest

from designer.io import ReadOptions, read
from designer.model.settings import Requirement
from designer.planning import radio_setup, selection
from designer.radio import compute_links

ROWS = 19


def build_graph(design):
    link_set = compute_links(design)
    graph = nx.empty_graph(design.sensors.id)
    graph.add_edges_from(
        zip(design.sensors.id[link_set.source], design.sensors.id[link_set.target], strict=True)
    )
    return graph


@pytest.mark.parametrize("number", range(ROWS))
def test_expected_row(layouts, number):
    rows = json.loads((layouts / "expected.json").read_text())
    assert len(rows) == ROWS
    row = rows[number]
    design = read(layouts / row["file"], ReadOptions(min_delivery=0)).design
    if row["radius"] is not None:
        design = radio_setup.set_radius(design, row["radius"])
    actual = (
        len(design.sensors),
        len(compute_links(design)),
        nx.number_connected_components(build_graph(design)),
    )
    assert actual == (row["sensors"], row["links"], row["components"]), row["file"]
    for alpha, min_sink_count in row["fewest_sinks"].items():
        plan = selection.select_plan(
            replace(design, requirement=Requirement(Fraction(alpha))), time_limit=120
        ).plan
        assert (plan.status, len(plan.sinks)) == ("optimal", min_sink_count), (row["file"], alpha)


def test_hop_counts_equal_those_in_the_ns2_scenario(layouts):
    path = layouts / "ns2_setdest_50.scen"
    written = re.findall(r"set-dist (\d+) (\d+) (\d+)", path.read_text())
    hops = dict(
        nx.all_pairs_shortest_path_length(build_graph(radio_setup.set_radius(read(path).design, 250)))
    )
    assert len(written) == 1225
    assert [hops[one][other] for one, other, _ in written] == [int(count) for *_, count in written]


@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("aot_chicago_nodes.csv", "node_id"),
        ("iotlab_grenoble.csv", "mac"),
        ("iotlab_strasbourg.json", "network_address"),
        ("london_air_sites.kml", "code"),
        ("melbourne_parking.csv", "KerbsideID"),
        ("melbourne_pedestrian.xlsx", "Location_ID"),
    ],
)
def test_id_column(layouts, name, column):
    assert read(layouts / name).table.columns["id"] == column


def test_projected_columns_agree_with_the_publishers_degrees(layouts):
    path = layouts / "madrid_air_semicolon.csv"
    degrees, projected = read(path), read(path, ReadOptions(crs="EPSG:25830"))
    assert projected.table.columns["x"] == "COORDENADA_X_ETRS89"
    assert projected.design.sensors.x == pytest.approx(degrees.design.sensors.x, abs=1e-5)
    assert projected.design.sensors.y == pytest.approx(degrees.design.sensors.y, abs=1e-5)
