"""Floors by mouse and keys."""

from fractions import Fraction

import pytest
from PySide6.QtTest import QTest

from designer.model.design import Design, Sensors, Wall
from designer.model.floors import get_floor_walls
from designer.model.settings import Requirement
from designer.ui.drawing.layers import floor_exits
from designer.ui.drawing.network import NetworkRenderer
from designer.ui.floors.control import FloorDialog
from designer.ui.printing.site_map import MapStyle, SiteMap
from designer.ui.site.drawing_dialog import DrawingDialog
from tests.designer.io.test_floors import write_floor_plan
from tests.designer.ui.helpers import (
    LEFT,
    click,
    create_chain,
    drag,
    find_editor,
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

SENSORS = Sensors.from_columns(
    id=list("abcd"), x=[0, 10, 0, 20], y=[0, 0, 0, 8], floor=[0, 0, 1, 1], sink=[1, 0, 0, 0]
)
WALLS = Wall(5, -4, 5, 4, "glass", 3), Wall(15, -4, 15, 4, "glass", 3, floor=1)


@pytest.fixture
def building(window):
    open_design(window, Design(SENSORS, radius=25, walls=WALLS, requirement=Requirement(Fraction(1))))
    return window


def trigger_floor_action(window, text):
    [match] = [each for each in window.floors.menu.actions() if text in each.text().replace("&", "")]
    window.floors.menu.popup(window.pos())
    QTest.mouseClick(window.floors.menu, LEFT, pos=window.floors.menu.actionGeometry(match).center())
    window.activateWindow()
    wait_until_idle(window)


def select_floor_tab(window, index):
    tabs = window.floor_bar.tabs
    QTest.mouseClick(tabs, LEFT, pos=tabs.tabRect(index).center())


def test_a_plain_design_shows_no_floor(window):
    open_design(window, create_chain())
    click(window, 0, 0)
    assert not (window.floor_bar.isVisible() or window.floor_prompt.isVisible())
    assert "Floor" not in [attribute.title for attribute in window.table.sensors.attributes]


def test_the_tabs_state_where_the_sinks_are_and_the_legend_explains_a_route_that_leaves(building):
    def get_titles():
        return [building.floor_bar.tabs.tabText(index) for index in range(2)]

    def get_legend_texts():
        renderer = NetworkRenderer(building.document.scene, building.canvas.view, building.canvas.overlay)
        return [entry.text for entry in renderer.get_legend_entries()]

    assert (
        get_titles() == ["Ground floor · 1 sink", "Floor 1"]
        and "↑↓ To another floor" not in get_legend_texts()
    )
    select_floor_tab(building, 1)
    wait_until_idle(building)
    assert "↑↓ To another floor" in get_legend_texts()
    click(building, 0, 0)
    press_keys(building, "Shift+S")
    assert get_titles() == ["Ground floor · 1 sink", "Floor 1 · 1 sink"]


def test_the_tag_of_a_route_that_leaves_does_not_hide_its_sensor(window, monkeypatch):
    positions = []
    monkeypatch.setattr(floor_exits, "draw_tag", lambda painter, view, at, text: positions.append(at))
    sensors = Sensors.from_columns(id=list("abc"), x=[0, 0, 60], y=[0, 1, 0], floor=[0, 1, 0], sink=[0, 1, 1])
    open_design(window, Design(sensors, radius=25))
    capture_canvas(window)
    assert positions[-1].y() < to_pixel(window, 0, 1).y()


def test_only_the_floor_displayed_is_drawn_picked_and_edited(building):
    document = building.document
    click(building, 0, 0)
    assert document.selection.tolist() == [0]
    select_floor_tab(building, 1)
    assert not len(document.selection)
    renderer = NetworkRenderer(document.scene, building.canvas.view)
    assert renderer.view.is_visible(renderer.screen).tolist() == [False, False, True, True]
    assert len(renderer.links) == 1 < len(document.link_set)
    click(building, 0, 0)
    assert document.selection.tolist() == [2]
    press_keys(building, "Ctrl+A")
    assert document.selection.tolist() == [2, 3]
    press_keys(building, "A")
    click(building, 10, 6)
    press_keys(building, "W")
    drag(building, (2, 6), (8, 6))
    assert document.design.sensors.floor[-1] == 1 and len(get_floor_walls(document.design, 1)) == 2
    press_keys(building, "E")
    click(building, 15, 0)
    press_keys(building, "Del")
    assert [(wall.x1, wall.floor) for wall in document.design.walls] == [
        (5, 0),
        (pytest.approx(2, abs=0.1), 1),
    ]


def test_going_to_a_sensor_or_a_critical_region_changes_the_floor(building):
    press_keys(building, "X")
    assert building.document.floor == 1
    press_keys(building, "Ctrl+F")
    type_into(building.find_box, "b")
    assert building.document.floor == 0
    type_into(find_editor(building, "Floor"), "4")
    assert building.document.floor == 4 and building.floor_bar.tabs.count() == 3


def test_a_floor_is_added_copied_aligned_and_removed_in_one_step_each(building):
    document = building.document
    trigger_floor_action(building, "Copy this floor")
    assert document.floor == 2 and [wall.x1 for wall in get_floor_walls(document.design, 2)] == [5]
    trigger_floor_action(building, "Align")
    click(building, 5.05, 4)
    click(building, 15, 3.95)
    assert get_floor_walls(document.design, 2) == (Wall(15, -4, 15, 4, "glass", 3, 2),)
    trigger_floor_action(building, "basement")
    assert document.design.floor_numbers == (-1, 0, 1, 2)
    press_keys(building, "PgUp")
    trigger_floor_action(building, "Remove")
    assert document.design.sensors.id.tolist() == ["c", "d"] and document.floor in (-1, 1)
    assert document.undo_stack.count() == 4
    for _ in range(4):
        press_keys(building, "Ctrl+Z")
    assert (document.design.sensors, document.design.walls, document.design.floors) == (SENSORS, WALLS, ())


def test_the_slabs_are_set_in_a_dialog(building):
    trigger_floor_action(building, "Height and slabs")
    dialog = find_dialog(building, FloorDialog)
    QTest.keyClicks(dialog.form.editors["floor_loss"], "40")
    press_enter(dialog.form.editors["floor_loss"])
    if dialog.isVisible():
        press_enter(dialog)
    assert building.document.design.floor_loss == 40 and len(building.document.link_set) == 2


def test_side_by_side_shows_all_floors_and_a_click_goes_to_one(building):
    click_button(building.floor_bar.side_by_side)
    overview = building.overview
    assert overview.isVisible() and list(overview.compute_cells()) == [1, 0]
    overview.repaint()
    QTest.mouseClick(overview, LEFT, pos=overview.compute_cells()[1].center())
    assert building.document.floor == 1 and not overview.isVisible()


def test_a_picture_has_a_map_for_each_floor(building):
    site_map = SiteMap(building.document.scene, building.document.plan_result, MapStyle())
    assert [extent.caption for extent in site_map.extents] == ["Ground floor · 1 sink", "Floor 1"]
    lower, upper = (site_map.to_image(extent, 400, 300) for extent in site_map.extents)
    assert lower != upper


def test_heights_become_floors_with_one_click(window):
    open_design(
        window, Design(Sensors.from_columns(id=list("abcd"), x=[0, 9, 1, 8], z=[1, 1, 4.2, 4.2]), radius=9.5)
    )
    assert "2 storeys, 3.2 m apart" in window.floor_prompt.text.text() and len(window.document.link_set) == 6
    click_button(window.floor_prompt.accept)
    assert window.floor_bar.isVisible() and not window.floor_prompt.isVisible()
    assert len(window.document.link_set) == 2


def test_a_drawing_gives_the_floor_displayed_its_walls(building, monkeypatch, tmp_path):
    select_floor_tab(building, 1)
    mock_file_dialog(monkeypatch, write_floor_plan(tmp_path / "plan.dxf"))
    choose_menu(building, "Site", "Add walls from a DXF")
    dialog = find_dialog(building, DrawingDialog)
    assert dialog.summary.text() == "4 walls, over 20 m by 10 m."
    select_item(dialog.materials["Partitions"], "Drywall (4 dB)")
    select_item(dialog.sensors, "Devices (2 points)")
    press_enter(dialog)
    design = building.document.design
    assert len(get_floor_walls(design, 1)) == 6 and design.sensors.floor[4:].tolist() == [1, 1]
