"""Floors in tables and projects, and the walls of drawings."""

from dataclasses import replace
from pathlib import Path

import ezdxf
import pytest

from designer import io
from designer.io.drawing import read_drawing
from designer.io.project.file import deserialize
from designer.model import floors
from designer.model.design import Background, Design, Sensors, Wall
from designer.model.errors import InputError
from designer.planning.drawings import with_drawing


def read_table(tmp_path, header, cells):
    rows = [f"s{row},{row},{row % 3},{cell}" for row, cell in enumerate(cells)]
    (tmp_path / "t.csv").write_text("\n".join([f"id,x,y,{header}", *rows]), encoding="utf-8")
    return io.read(tmp_path / "t.csv")


@pytest.mark.parametrize("header", ["floor", "Level", "Storey", "Floor no."])
def test_floors_are_read_as_people_write_them(tmp_path, header):
    written = {"2": 2, "L2": 2, "2nd": 2, "G": 0, "B1": -1, "-1": -1, "Ground floor": 0, "Level 03": 3}
    written |= {"3F": 3, "1. OG": 1, "first": 1, "4.0": 4, "Basement 2": -2, "": 0}
    imported = read_table(tmp_path, header, written)
    assert imported.design.sensors.floor.tolist() == list(written.values())
    assert imported.table.columns["floor"] == header
    assert "The sensors are on 7 floors, from -2 to 4." in imported.warnings


@pytest.mark.parametrize(
    ("header", "cells"),
    [("level", ["0.4", "1.7", "2"]), ("level", ["97", "64", "100"])],
)
def test_other_values_stay_an_attribute(tmp_path, header, cells):
    design = read_table(tmp_path, header, cells).design
    assert not design.has_floors and [str(extra[header]) for extra in design.sensors.extra] == cells


def test_heights_that_look_like_storeys_become_floors(tmp_path):
    imported = read_table(tmp_path, "z", [1, 4, 1, 4, 1, 4])
    assert imported.design.floor_numbers == (0, 1) and "--column floor=" in imported.warnings[0]


def test_a_stored_project_gains_no_floors():
    old = b'{"format": 2, "sensors": {"id": ["a", "b"], "z": [0, 3], "extra": [{"floor": 0}, {"floor": 1}]}}'
    assert deserialize(old, "old").floor_numbers == (0,)


@pytest.mark.parametrize("extension", [".sinkplan", ".json", ".graphml", ".csv"])
def test_floors_survive_a_file(tmp_path, extension):
    sensors = Sensors.from_columns(id=["a", "b"], x=[0, 5], floor=[-1, 2])
    design = Design(
        sensors, radius=30, walls=(Wall(1, -1, 1, 1, "brick", 8, 2),), floor_height=4, floor_loss=6
    )
    design = floors.with_new_floor(
        floors.with_floor_picture(design, 2, Background(b"<svg/>", "svg", 0, 0, 1, 1)), 3
    )
    io.write(tmp_path / f"b{extension}", design)
    reloaded = io.read(tmp_path / f"b{extension}").design
    assert reloaded.sensors.floor.tolist() == [-1, 2]
    if extension != ".csv":
        assert (reloaded.walls, reloaded.floor_height, reloaded.floor_loss) == (design.walls, 4, 6)
    if extension == ".sinkplan":
        assert replace(reloaded, name="") == design


def test_a_project_with_an_impossible_floor_is_refused():
    wall = b'{"x1": 0, "y1": 0, "x2": 1, "y2": 1, "floor": 1.5}'
    with pytest.raises(InputError, match=r"walls: .*Expected `int`.*floor"):
        deserialize(b'{"format": 3, "sensors": {"id": []}, "walls": [%s]}' % wall, "bad")


def write_floor_plan(path: Path) -> Path:
    """In millimetres: an outline of 20 by 10 m, a partition in a turned block, a desk and two sensors."""
    drawing = ezdxf.new(units=ezdxf.units.MM)
    space = drawing.modelspace()
    space.add_lwpolyline(
        [(0, 0), (20000, 0), (20000, 10000), (0, 10000)], close=True, dxfattribs={"layer": "A-WALL"}
    )
    space.add_line((20000, 0), (0, 0), dxfattribs={"layer": "A-WALL"})
    drawing.blocks.new("panel").add_line((0, 0), (10000, 0))
    space.add_blockref("panel", (8000, 0), dxfattribs={"layer": "Partitions", "rotation": 90})
    space.add_circle((3000, 3000), 500, dxfattribs={"layer": "Furniture"})
    drawing.add_xref_def("elsewhere.dxf", "outside")
    space.add_blockref("outside", (0, 0), dxfattribs={"layer": "Furniture"})
    for x in (4000, 15000):
        space.add_point((x, 5000), dxfattribs={"layer": "Devices"})
    drawing.saveas(path)
    return path


def test_chosen_layers_become_walls_and_sensors_in_metres(tmp_path):
    drawing = read_drawing(write_floor_plan(tmp_path / "plan.dxf"))
    assert drawing.unit == "mm" and list(drawing.lines) == ["A-WALL", "Furniture", "Partitions"]
    design = Design(Sensors.from_columns(id=["1"]), walls=(Wall(0, 0, 1, 1),))
    materials = {"A-WALL": ("brick", 8), "Partitions": ("drywall", 4)}
    design = with_drawing(design, drawing, 1, "mm", materials, "Devices")
    assert [len(floors.get_floor_walls(design, floor)) for floor in (0, 1)] == [1, 5]
    assert design.walls[-1] == Wall(8, 0, 8, 10, "drywall", 4, 1)
    assert design.sensors.x.tolist() == pytest.approx([0, 4, 15]) and design.sensors.floor.tolist() == [
        0,
        1,
        1,
    ]
    assert len(set(design.sensors.id)) == 3


def test_blocks_that_multiply_or_hold_themselves_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("designer.io.gis.dxf.MAX_ENTITIES", 1000)
    drawing = ezdxf.new()
    drawing.blocks.new("b0").add_line((0, 0), (1, 0))
    for depth in range(1, 30):
        block = drawing.blocks.new(f"b{depth}")
        for x in (0, 1):
            block.add_blockref(f"b{depth - 1}", (x, 0))
    drawing.modelspace().add_blockref("b29", (0, 0))
    drawing.saveas(tmp_path / "many.dxf")
    with pytest.raises(InputError, match=r"many\.dxf.*more than 1,000 entities"):
        read_drawing(tmp_path / "many.dxf")
    drawing.blocks["b0"].add_blockref("b0", (0, 0))
    drawing.saveas(tmp_path / "cycle.dxf")
    with pytest.raises(InputError, match=r"cycle\.dxf"):
        read_drawing(tmp_path / "cycle.dxf")


def test_a_dwg_gets_advice(tmp_path):
    (tmp_path / "plan.dwg").write_bytes(b"AC1032\0\0\0\0")
    with pytest.raises(InputError, match="save it as DXF"):
        read_drawing(tmp_path / "plan.dwg")
