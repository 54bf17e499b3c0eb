from dataclasses import replace

import pytest

from designer.io import ReadOptions, read_pasted
from designer.io.merge import update_from_import
from designer.model.design import Design, LinkEdit, Links, Sensors, Wall
from designer.model.errors import InputError

DESIGN = Design(
    Sensors.from_columns(
        id=["a", "b", "c"],
        x=[0, 1, 2],
        importance=[5, 6, 7],
        sink=[True, False, False],
        extra=[{"owner": "city"}, None, None],
    ),
    radius=3,
    walls=(Wall(0, 0, 1, 1),),
    link_edits={("a", "b"): LinkEdit("blocked")},
)


def update_from_text(design, text):
    return update_from_import(design, read_pasted(text, ReadOptions(is_update=True)))


def test_file_wins_where_it_has_a_column_and_the_rest_stays():
    design, summary = update_from_text(DESIGN, "id,x,y,pole\nd,9,9,\nb,1,0,\na,4,5,P1\n")
    assert design == replace(
        DESIGN,
        sensors=Sensors.from_columns(
            id=["a", "b", "c", "d"],
            x=[4, 1, 2, 9],
            y=[5, 0, 0, 9],
            importance=[5, 6, 7, 1],
            sink=[True, False, False, False],
            extra=[{"owner": "city", "pole": "P1"}, None, None, None],
        ),
    )
    assert summary == "1 sensor updated, 1 added, 1 not in the file and kept."


@pytest.mark.parametrize("geographic", [False, True])
def test_table_without_positions_moves_nothing(geographic):
    before = replace(DESIGN, geographic=geographic)
    design, _ = update_from_text(before, "id,importance\nb,0.5\nnew,2\n")
    assert design.sensors.take([0, 1, 2]) == before.sensors.with_values([1], importance=0.5)
    assert (design.geographic, design.sensors.unplaced[3]) == (geographic, True)


def test_degrees_are_not_mixed_with_metres():
    with pytest.raises(InputError, match="the file has latitudes and longitudes"):
        update_from_text(DESIGN, "id,lat,lon\na,1,2\n")


def test_positions_can_be_given_to_a_graph_that_had_none():
    graph = read_pasted("source,target\na,b\n").design
    design, _ = update_from_text(graph, "id,lat,lon\na,1,2\nb,3,4\n")
    assert design.geographic and not design.sensors.unplaced.any()
    assert design.links == graph.links


def test_links_of_the_file_replace_those_among_its_sensors():
    text = "source,target,attack_cost\nb,a,4\n"
    design, _ = update_from_text(
        replace(DESIGN, links=Links.from_columns(source=["a", "b"], target=["b", "c"])), text
    )
    assert design.links == Links.from_columns(source=["b", "b"], target=["c", "a"], attack_cost=[1, 4])
    design, summary = update_from_text(DESIGN, text)
    assert design == DESIGN
    assert "still come from the positions" in summary
