"""From two files to a plan of gateways, by mouse and keys."""

from fractions import Fraction

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QMenu

from designer.model.catalogue import GENERIC_MODELS, DeviceModel
from designer.model.design import Design, Sensors
from designer.model.settings import Requirement
from designer.ui.analysis.panel import AnalysisPanel
from designer.ui.analysis.plot import PointPlot
from designer.ui.importing.dialog import ImportDialog
from tests.designer.ui.helpers import (
    LEFT,
    click,
    create_chain,
    drag,
    find_editor,
    mock_file_dialog,
    open_design,
    press_keys,
    process_events,
    to_pixel,
    type_into,
    wait_until_idle,
)
from tests.designer.ui.menus import choose_menu, click_button, find_dialog, press_enter, select_item

LIGHTS = Sensors.from_columns(id=["1", "2", "3", "4", "5", "farm"], x=[0, 10, 20, 200, 210, 400])
ROOFS = Sensors.from_columns(
    id=["west", "east", "mid"], x=[10, 205, 105], y=20, is_site=True, site_cost=[50, 50, 100]
)
MODELS = (DeviceModel("Pico", 400, radius=30), DeviceModel("Macro", 1000, radius=120))
STAR = Requirement(Fraction(0)).with_values(max_hops=1)


@pytest.fixture
def town(window):
    open_design(window, Design(LIGHTS.concatenate(ROOFS), star=True, catalogue=MODELS, requirement=STAR))
    return window


def select(window):
    press_keys(window, "F6")
    wait_until_idle(window)
    return window.plan_panel.result_card


def test_a_plain_design_shows_no_equipment(window):
    open_design(window, create_chain())
    assert not window.plan_panel.equipment.summary.isVisible()
    assert not window.tabs.isTabVisible(window.tabs.indexOf(window.catalogue))
    assert "Planned" not in [attribute.title for attribute in window.table.sensors.attributes]


def test_two_files_and_a_catalogue_become_a_plan_with_one_click_for_the_rest(window, monkeypatch, tmp_path):
    (tmp_path / "roofs.csv").write_text("id,x,y,site_cost\n1,10,5,50\n2,205,5,50\n")
    (tmp_path / "models.csv").write_text("name,price,radius\nPico,400,30\n")
    open_design(window, Design(LIGHTS, radius=12))
    panel = window.plan_panel
    click_button(panel.equipment.expand_button)
    mock_file_dialog(monkeypatch, tmp_path / "roofs.csv")
    click_button(panel.equipment.buttons["add_sites"])
    dialog = find_dialog(window, ImportDialog)
    assert "Adds 2 sites" in dialog.summary.text() and "site-1" in dialog.summary.text()
    press_enter(dialog)
    wait_until_idle(window)
    click_button(panel.equipment.buttons["catalogue"])
    mock_file_dialog(monkeypatch, tmp_path / "models.csv")
    click_button(window.catalogue.load_button)
    wait_until_idle(window)
    click_button(panel.rules.expand_button)
    select_item(panel.rules.stack, "LoRaWAN")
    assert panel.equipment.summary.text() == "A star, 2 sites, 1 model"

    card = select(window)
    assert "Out of reach" in card.status_label.text() and "83%" in card.serve_less.text()
    click_button(card.serve_less)
    wait_until_idle(window)
    assert card.plan.text() == "2 Pico gateways for 900 serve 83.3%: proven cheapest."
    assert [(title.text(), amount.text()) for title, amount in card.bill.lines] == [
        ("2 × Pico", "800"),
        ("Site costs", "100"),
        ("Total", "900"),
    ]
    assert window.document.design.sensors.take(range(6)).x.tolist() == LIGHTS.x.tolist()
    click_button(card.bill.left_out)
    assert window.document.selection.tolist() == [5] and window.table.isVisible()


def test_a_model_put_on_a_site_by_hand_shows_its_effect_at_once(town):
    click(town, 105, 20)
    select_item(find_editor(town, "Planned"), "Macro")
    wait_until_idle(town)
    assert town.document.plan_result.areas.service.worst_load == 5
    assert "1 sensor" in town.plan_panel.result_card.violation_list.lines[0].text()
    click(town, 205, 20, button=Qt.MouseButton.RightButton)
    [menu] = [menu for menu in town.canvas.findChildren(QMenu) if menu.isVisible()]
    [put] = [action for action in menu.actions() if action.text() == "Put Pico here"]
    QTest.mouseClick(menu, LEFT, pos=menu.actionGeometry(put).center())
    wait_until_idle(town)
    assert town.document.design.sinks == ["east", "mid"] and town.document.plan_result.inventory.cost == 1550
    choose_menu(town, "Plan", "Update who is left out")
    wait_until_idle(town)
    assert town.document.design.sensors.left_out.tolist() == [False] * 5 + [True] + [False] * 3


def test_the_catalogue_is_edited_in_place_and_devices_follow_a_new_name(town):
    type_into_rules(town, "80%")
    select(town)
    choose_menu(town, "Site", "Catalogue")
    table = town.catalogue.table

    def type_cell(row, column, text):
        table.setCurrentIndex(table.model().index(row, column))
        table.setFocus()
        QTest.keyClick(table, Qt.Key.Key_F2)
        type_into(town.focusWidget(), text)
        process_events()

    type_cell(0, 0, "macro")
    assert 'name "Macro" is repeated' in town.catalogue.hint.text()
    type_cell(0, 1, "")
    assert "Price of Pico" in town.catalogue.hint.text()
    type_cell(0, 0, "Mini")
    assert set(town.document.design.sensors.planned_model) == {None, "Mini"}
    click_button(town.catalogue.generic_button)
    assert town.document.design.catalogue[2:] == GENERIC_MODELS
    table.selectRow(0)
    click_button(town.catalogue.remove_button)
    assert not town.document.design.sinks


def type_into_rules(window, fraction):
    click_button(window.plan_panel.rules.expand_button)
    type_into(window.plan_panel.rules.fields["serve"], fraction)
    click_button(window.plan_panel.rules.expand_button)


def test_a_click_on_the_served_frontier_takes_that_plan(town):
    choose_menu(town, "Questions", "What does each share cost?")
    wait_until_idle(town)
    plot = town.findChild(PointPlot)
    result = town.findChild(AnalysisPanel)._page.analysis.result
    for index in (-1, -2):
        at = plot.plot.mapFromScene(plot.get_scene_position(index))
        QTest.mouseClick(plot.plot.viewport(), LEFT, pos=at)
        wait_until_idle(town)
        assert town.document.current_result.inventory.cost == result.solution.points[index].cost
        assert town.document.current_result.meets_requirement
    assert town.document.design.sinks == ["west"]
    press_keys(town, "Ctrl+Z")
    assert not town.document.design.sinks


def test_a_site_comes_from_the_palette_and_none_is_proposed_in_a_drawn_area(window):
    open_design(window, create_chain(), radius=25)
    click_button(window.sensor_palette.more_button)
    [tile] = [tile for tile in window.sensor_palette.tiles if tile.text() == "Site"]
    QTest.mousePress(tile, LEFT)
    QTest.mouseRelease(tile, LEFT, pos=tile.mapFromGlobal(window.canvas.mapToGlobal(to_pixel(window, 35, 3))))
    assert window.document.design.site_count == 1
    choose_menu(window, "Site", "Keep-out areas")
    drag(window, (-1, -4), (14, 4))
    choose_menu(window, "Site", "Propose sites")
    wait_until_idle(window)
    sensors = window.document.design.sensors
    assert sensors.is_site.sum() > 1 and not (sensors.is_site & (sensors.x < 14) & (abs(sensors.y) < 3)).any()
    click(window, 5, 2)
    press_keys(window, "Del")
    assert not window.document.design.keep_out and len(window.document.design.sensors) == len(sensors)


def test_the_best_repeaters_are_one_analysis(window):
    sensors = Sensors.from_columns(id=list("abc"), x=[0, 18, 36], sink=[1, 0, 0])
    open_design(window, Design(sensors, radius=10, requirement=Requirement(Fraction(1, 10))))
    choose_menu(window, "Questions", "Where should repeaters go?")
    press_enter(window.focusWidget())
    wait_until_idle(window)
    analysis_panel = window.findChild(AnalysisPanel)
    assert analysis_panel.summary_label.text().startswith("With 2 repeaters, every sensor is served")
    click_button(analysis_panel.accept_button)
    wait_until_idle(window)
    assert window.status.counts.text().endswith("1 sink  ·  2 repeaters")
    assert window.document.current_result.meets_requirement


def test_one_hop_that_depends_on_forwarding_suggests_a_star(window):
    open_design(
        window, create_chain(4, sink=[1, 0, 0, 1]), requirement=STAR.with_values(survive_failure=True)
    )
    card = window.plan_panel.result_card
    assert "In a star, 2 sensors would not survive a failure" in card.warning.text()
    click_button(card.make_star)
    wait_until_idle(window)
    assert "Breaks the deployment rules" in card.status_label.text() and not card.warning.isVisible()
