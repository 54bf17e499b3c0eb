"""Graph formats and simulator scenarios."""

import json
import math

import networkx as nx
import numpy as np
import pytest

from designer.io import read
from designer.model.errors import InputError
from designer.radio import compute_links
from tests.designer.io.conftest import SAMPLES, get_link_rows, get_positions, get_warnings


@pytest.mark.parametrize("name", ["mesh.json", "mesh.graphml", "mesh.gml"])
def test_graph_keeps_links_weights_and_sinks(name):
    imported = read(SAMPLES[name])
    assert get_link_rows(imported) == [("a", "b", math.inf), ("b", "c", 2.5)]
    assert imported.design.sinks == ["a"]


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("extension", ["graphml", "gml", "json"])
def test_graphs_written_by_networkx(tmp_path, extension, directed):
    graph = nx.relabel_nodes(
        nx.gnm_random_graph(12, 30, seed=1, directed=directed), lambda n: f'né "{n}" <&>'
    )
    nx.set_edge_attributes(graph, 0.1, "attack_cost")
    path = tmp_path / f"graph.{extension}"
    writers = {"graphml": nx.write_graphml, "gml": nx.write_gml}
    if extension in writers:
        writers[extension](graph, path)
    else:
        path.write_text(json.dumps(nx.node_link_data(graph, edges="links")))
    imported = read(path)
    assert list(imported.design.sensors.id) == list(graph)
    assert get_link_rows(imported) == list(graph.edges(data="attack_cost"))
    assert imported.design.directed == directed


def test_netjson_is_laid_out_and_its_cost_is_not_an_attack_cost():
    imported = read(SAMPLES["mesh_netjson.json"])
    sensors = imported.design.sensors
    assert get_link_rows(imported) == [("a", "b", 1), ("b", "c", 1)]
    assert imported.design.links.extra[1] == {"cost": 4096}
    assert sensors.unplaced.all()
    assert len(set(zip(sensors.x, sensors.y, strict=True))) == 3


@pytest.mark.parametrize("side", [6, 25])
def test_layout_keeps_linked_sensors_near(read_content, side):
    design = read_content(
        json.dumps(nx.node_link_data(nx.grid_2d_graph(side, side), edges="edges")), "grid.json"
    ).design
    link_set, points = compute_links(design), np.column_stack([design.sensors.x, design.sensors.y])
    lengths = np.linalg.norm(points[link_set.source] - points[link_set.target], axis=1)
    assert len(link_set) == 2 * side * (side - 1)
    assert lengths.mean() < 2 * np.ptp(points) / side


def test_unplaced_sensor_is_drawn_near_its_neighbours(read_content):
    nodes = [{"id": 1, "lat": 10, "lon": 179.9}, {"id": "1", "lat": 10, "lon": -179.9}, {"id": 3}]
    edges = [{"source": 1, "target": 3}, {"source": "1", "target": 3}]
    imported = read_content(json.dumps({"nodes": nodes, "edges": edges}), "graph.json")
    assert get_link_rows(imported) == [("1", "3", 1), ("1-2", "3", 1)]
    assert imported.design.sensors.unplaced.tolist() == [False, False, True]
    assert abs(imported.design.sensors.x[2]) > 179.9


def test_graphml_with_both_kinds_of_edge(read_content):
    text = SAMPLES["mesh.graphml"].read_text().replace('target="b"', 'target="b" directed="true"')
    with pytest.raises(InputError, match="mixes directed and undirected"):
        read_content(text, "mixed.graphml")


def test_gml_with_repeated_labels_and_parallel_links(read_content):
    text = (
        'graph [ node [ id 4 label "None" ] node [ id 7 label "None" ]'
        + " edge [ source 4 target 7 ]" * 2
        + " ]"
    )
    imported = read_content(text, "zoo.gml")
    assert list(imported.design.sensors.id) == ["4", "7"]
    assert compute_links(imported.design).attack_cost.tolist() == [2]


def test_cooja_range_and_directed_links():
    ranged, listed = read(SAMPLES["motes_new.csc"]).design, read(SAMPLES["motes_old.csc"])
    assert (ranged.radius, ranged.links, len(compute_links(ranged))) == (10, None, 2)
    assert listed.design.directed
    assert get_link_rows(listed) == [("1", "2", 1), ("2", "3", 1)]


def test_ns2_movement_is_said():
    assert "starting positions" in get_warnings(read(SAMPLES["motes.scen"]))


def test_tsplib_geo_is_degrees_and_minutes(read_content):
    imported = read_content(
        "DIMENSION: 2\nEDGE_WEIGHT_TYPE: GEO\nNODE_COORD_SECTION\n1 38.30 -20.45\nEOF\n", "a.tsp"
    )
    assert imported.design.geographic
    assert get_positions(imported) == [("1", -20.75, 38.5)]
    assert "DIMENSION" in get_warnings(imported)
