import math
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QMenu

from designer.io import project
from designer.model.design import Design, Floor, Sensors, Wall
from designer.ui.site.picture_tools import DistanceDialog
from tests.designer.ui.helpers import (
    LEFT,
    click,
    create_chain,
    dismiss_message,
    drag,
    mock_file_dialog,
    open_design,
    press_keys,
    to_pixel,
    type_into,
    wait_until_idle,
)
from tests.designer.ui.menus import (
    capture_canvas,
    choose_menu,
    click_button,
    find_dialog,
    press_enter,
    select_item,
)
from tests.designer.ui.pictures import count_pixels, create_bitmap
from tests.systems import MARKUP


def get_wall_endpoints(window):
    return np.array([(wall.x1, wall.y1, wall.x2, wall.y2) for wall in window.document.design.walls])


def approximate(expected):
    return pytest.approx(np.array(expected, float), abs=0.15)


def test_a_room_is_traced_corner_by_corner_and_closes_exactly(window):
    open_design(window, create_chain())
    press_keys(window, "W")
    select_item(window.canvas.tool.material.materials, "Blocking")
    for corner in ((15, -4), (25, -3.8), (25.2, 4), (15, 4), (15.2, -4.1)):
        click(window, *corner)
    endpoints = get_wall_endpoints(window)
    assert endpoints == approximate([(15, -4, 25, -4), (25, -4, 25, 4), (25, 4, 15, 4), (15, 4, 15, -4)])
    assert (endpoints[:, 2:] == np.roll(endpoints[:, :2], -1, axis=0)).all()
    assert len(window.document.link_set) == 2
    click(window, 35, 5)
    assert len(get_wall_endpoints(window)) == 4
    for _ in range(4):
        press_keys(window, "Ctrl+Z")
    assert window.document.design == create_chain()


def test_a_drag_draws_one_wall_and_a_double_click_or_escape_ends_a_run(window):
    open_design(window, create_chain())
    press_keys(window, "W")
    type_into(window.canvas.tool.material.loss, "7,5")
    drag(window, (5, -4), (5, 4))
    click(window, 15, -4)
    click(window, 15, 4)
    QTest.mouseDClick(window.canvas, LEFT, pos=to_pixel(window, 15, 4))
    click(window, 25, -4)
    press_keys(window, "Esc")
    click(window, 35, -4)
    assert get_wall_endpoints(window) == approximate([(5, -4, 5, 4), (15, -4, 15, 4)])
    assert {wall.loss_db for wall in window.document.design.walls} == {7.5}


CORNER = (Wall(5, -4, 5, 4), Wall(5, 4, 15, 4))


def test_a_corner_drags_all_its_walls_with_the_links_following_as_one_step(window):
    open_design(window, create_chain(), walls=CORNER)
    press_keys(window, "E")
    drag(window, (5, 4), (12, -2), release=False)
    assert (len(window.document.link_set), window.document.undo_stack.count()) == (3, 0)
    press_keys(window, "Esc")
    QTest.mouseRelease(window.canvas, LEFT)
    assert window.document.design.walls == CORNER
    drag(window, (5, 4), (2, 2))
    assert get_wall_endpoints(window) == approximate([(5, -4, 2, 2), (2, 2, 15, 4)])
    assert window.document.undo_stack.count() == 1


def test_walls_are_selected_moved_changed_and_deleted(window):
    open_design(window, create_chain(), walls=CORNER)
    press_keys(window, "E")
    drag(window, (5, -2), (25, -2))
    assert get_wall_endpoints(window) == approximate([(25, -4, 25, 4), (5, 4, 15, 4)])
    select_item(window.canvas.tool.material.materials, "Glass")
    assert [wall.loss_db for wall in window.document.design.walls] == [3, math.inf]
    drag(window, (0, 7), (30, 2))
    press_keys(window, "Del")
    assert (window.document.design.walls, len(window.document.design.sensors)) == ((), 5)


def test_a_wall_has_a_context_menu_in_any_tool(window):
    open_design(window, create_chain(), walls=CORNER)
    click(window, 10, 4, button=Qt.MouseButton.RightButton)
    menu = find_dialog(window, QMenu)
    [delete] = [action for action in menu.actions() if action.text() == "Delete 1 wall"]
    QTest.mouseClick(menu, LEFT, pos=menu.actionGeometry(delete).center())
    assert window.document.design.walls == CORNER[:1]


def test_the_ruler_adds_up_the_walls_and_changes_nothing(window):
    open_design(
        window, create_chain(), walls=(Wall(5, -4, 5, 4, "brick", 10), Wall(15, -4, 15, 4, "glass", 3))
    )
    press_keys(window, "R")
    click(window, 0.1, 0.1)
    click(window, 20, 0.2)
    assert window.canvas.tool.reading == "20 m, 13 dB lost in walls"
    assert not window.document.modified


def test_the_ruler_measures_along_the_earth(window):
    open_design(
        window, Design(Sensors.from_columns(id=["a", "b"], x=[0.0, 60.0], y=0.0), geographic=True, radius=1)
    )
    press_keys(window, "R")
    drag(window, *window.document.points)
    assert window.canvas.tool.reading == f"{6378.137 * math.pi / 3:.1f} km"


@pytest.mark.parametrize(
    ("pattern", "field", "value", "added"),
    [
        ("Grid", "columns", "4", 20),
        ("Grid by spacing", "spacing", "3", 21),
        ("Random scatter", "amount", "17", 17),
    ],
)
def test_an_area_is_filled_as_one_step(window, pattern, field, value, added):
    open_design(window, create_chain())
    press_keys(window, "G")
    drag(window, (10, 1), (30, 8))
    select_item(window.canvas.tool.pattern, pattern)
    type_into(getattr(window.canvas.tool, field), value)
    new = window.document.points[5:]
    assert len(new) == len(set(window.document.design.sensors.id[5:])) == added
    assert ((new > (9.9, 0.9)) & (new < (30.1, 8.1))).all()
    press_keys(window, "Ctrl+Z")
    assert window.document.design == create_chain()


def test_a_fill_past_the_limit_adds_nothing(window):
    open_design(window, create_chain())
    press_keys(window, "G")
    drag(window, (10, 1), (30, 8))
    select_item(window.canvas.tool.pattern, "Grid by spacing")
    type_into(window.canvas.tool.spacing, "0.01")
    assert not window.document.modified


def add_picture(window, monkeypatch, path, data):
    path.write_bytes(data)
    mock_file_dialog(monkeypatch, path)
    choose_menu(window, "Site", "Add a floor plan")
    wait_until_idle(window)


GREEN_SVG = b'<svg viewBox="0 0 2 1"><rect width="2" height="1" fill="#00ff00"/></svg>'


@pytest.mark.parametrize("kind", ["png", "jpeg", "svg"])
def test_a_picture_is_scaled_by_two_clicks_and_saved_in_the_project(window, monkeypatch, tmp_path, kind):
    data = GREEN_SVG if kind == "svg" else create_bitmap("#00ff00", kind.upper())
    add_picture(window, monkeypatch, tmp_path / "plan.png", data)
    click(window, 10, 5)
    click(window, 30, 5)
    dialog = find_dialog(window, DistanceDialog)
    QTest.keyClicks(dialog.focusWidget(), "100")
    select_item(dialog.unit, "feet")
    press_enter(dialog)
    reloaded = project.deserialize(project.serialize(window.document.design), "plan").pictures[0]
    assert (reloaded.data, reloaded.kind) == (data, kind)
    assert (reloaded.right - reloaded.left, reloaded.top - reloaded.bottom) == pytest.approx(
        (60.96, 30.48), rel=0.01
    )
    assert window.canvas.tool is window.select_tool


def test_a_picture_is_moved_faded_and_removed(window, monkeypatch, tmp_path):
    add_picture(window, monkeypatch, tmp_path / "plan.png", create_bitmap("#00ff00"))
    choose_menu(window, "Site", "Move or fade")
    drag(window, (10, 10), (13, 12))
    QTest.keyClick(window.canvas.tool.opacity, Qt.Key.Key_End)
    moved = window.document.design.pictures[0]
    assert np.array([moved.left, moved.bottom, moved.right, moved.opacity]) == approximate([3, 2, 43, 1])
    assert count_pixels(capture_canvas(window), "#00ff00") > 50_000
    choose_menu(window, "Site", "Remove the picture")
    assert count_pixels(capture_canvas(window), "#00ff00") == 0
    assert window.canvas.tool is window.select_tool


def test_scaling_can_take_the_sensors_along(window, monkeypatch, tmp_path):
    open_design(window, create_chain())
    add_picture(window, monkeypatch, tmp_path / "plan.png", create_bitmap("white"))
    drag(window, (0, 0), (40, 0))
    dialog = find_dialog(window, DistanceDialog)
    click_button(dialog.with_contents)
    type_into(dialog.distance, "20")
    assert window.document.design.sensors.x == approximate([0, 5, 10, 15, 20])


def test_a_bad_picture_is_rejected_by_name(window, monkeypatch, tmp_path):
    add_picture(window, monkeypatch, tmp_path / f"{MARKUP}.jpg", b"not a picture")
    assert dismiss_message(window).startswith(f"{MARKUP}.jpg: this is not a PNG, JPEG or SVG")
    assert not window.document.modified


def test_a_project_with_a_damaged_picture_can_still_be_worked_on(window, monkeypatch, tmp_path):
    add_picture(window, monkeypatch, tmp_path / "plan.png", create_bitmap("white"))
    open_design(
        window,
        create_chain(sink=True),
        floors=(Floor(0, replace(window.document.design.pictures[0], data=b"<svg")),),
    )
    assert count_pixels(capture_canvas(window), window.canvas.view.theme.sink) > 100


def test_a_drawing_on_white_turns_dark_with_the_theme(window, monkeypatch, tmp_path):
    add_picture(window, monkeypatch, tmp_path / "plan.png", create_bitmap("white"))
    middle = to_pixel(window, 20, 10)
    assert capture_canvas(window).pixelColor(middle).lightness() > 240
    window.set_appearance("Dark")
    assert capture_canvas(window).pixelColor(middle).lightness() < 30
