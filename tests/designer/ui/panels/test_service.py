"""Service areas, critical regions, rules and what-if analysis, in the window."""

import logging
import time
from fractions import Fraction

import numpy as np
import pytest
from PySide6.QtCore import QPointF
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QScrollArea

import solver
from designer.model.design import Design, Sensors
from designer.model.settings import Requirement
from tests.designer.ui.canvas.test_canvas import get_colour_at
from tests.designer.ui.canvas.test_large import create_lattice
from tests.designer.ui.helpers import (
    LEFT,
    NO_MODIFIERS,
    click,
    create_chain,
    drag,
    open_design,
    press_keys,
    process_events,
    to_pixel,
    type_into,
    wait_until,
    wait_until_idle,
)
from tests.designer.ui.menus import click_button, select_item

ENDS = [True, False, False, False, False, True]


def test_sensors_and_routes_have_their_sinks_colour_or_that_of_their_hops(window):
    open_design(window, create_chain(6, sink=ENDS))
    window.commands["weak_spot"].trigger()
    theme = window.canvas.view.theme
    left, right = theme.areas[:2]
    assert [get_colour_at(window, x, 0) for x in (0, 13, 20, 30, 37, 50)] == [left] * 3 + [right] * 3
    press_keys(window, "C")
    assert [get_colour_at(window, x, 0) for x in (10, 20, 30, 40)] == [
        theme.hops[step] for step in (0, -1, -1, 0)
    ]


def test_a_dense_network_starts_with_its_routes_and_the_links_can_be_chosen(window):
    def count_lines():
        window.canvas.repaint()
        return len(window.canvas._cache._renderer.links)

    open_design(window, create_lattice(12), radius=30.0)
    routes, links = 144 - 4, len(window.document.link_set)
    assert count_lines() == routes
    for choice, expected in (("All links", links + routes), ("No links", 0)):
        select_item(window.display_control.links, choice)
        assert count_lines() == expected


def test_pointing_shows_a_sensors_route_and_a_sinks_area(window):
    open_design(window, create_chain(6, sink=ENDS))
    window.commands["weak_spot"].trigger()
    text, beside = window.canvas.view.theme.text, [get_colour_at(window, x, 0.6) for x in (15, 35)]
    QTest.mouseMove(window.canvas, to_pixel(window, 20, 0))
    assert [get_colour_at(window, x, 0) == text for x in (3, 13, 37)] == [True, True, False]
    assert "Served by a, 2 hops away" in window.canvas.get_tooltip_at(QPointF(to_pixel(window, 20, 0)))
    QTest.mouseMove(window.canvas, to_pixel(window, 0, 0))
    assert [get_colour_at(window, x, 0.6) == was for x, was in zip((15, 35), beside, strict=True)] == [
        False,
        True,
    ]


def test_the_sinks_table_gives_each_load_and_goes_to_an_area(window):
    open_design(window, create_chain(8, sink=np.isin(range(8), (0, 5))))
    QTest.mouseClick(window.tabs.tabBar(), LEFT, pos=window.tabs.tabBar().tabRect(1).center())
    table, model = window.sinks_table, window.sinks_table.model()
    rows = [[model.index(row, column).data() for column in (0, 1, 3)] for row in range(model.rowCount())]
    assert rows == [["f", "4", "2"], ["a", "2", "2"]]
    QTest.mouseClick(table.viewport(), LEFT, pos=table.visualRect(model.index(0, 0)).center())
    assert (window.document.selection.tolist(), window.canvas.view.x) == ([5], 50)


def test_critical_regions_are_listed_largest_first_and_lead_to_their_position(window):
    open_design(
        window, create_chain(8, sink=np.isin(range(8), (1, 4, 6)), importance=[1, 1, 1, 1, 1, 0.5, 1, 0.5])
    )
    region_list = window.plan_panel.result_card.region_list
    assert [region_list.item(row).text() for row in range(region_list.count())] == [
        "1.  2 sensors for 2 jammed links",
        "2.  1 sensor for 1 jammed link",
    ]
    QTest.mouseClick(
        region_list.viewport(), LEFT, pos=region_list.visualItemRect(region_list.item(1)).center()
    )
    assert (window.document.critical_region.focus.tolist(), round(window.canvas.view.x)) == ([0], 0)
    window.canvas.setFocus()
    press_keys(window, "X")
    assert (region_list.currentRow(), round(window.canvas.view.x)) == (0, 25)


def test_live_robustness_checks_the_rules_and_marks_violating_sensors(window):
    open_design(window, create_chain(6, sink=ENDS))
    rules, card = window.plan_panel.rules, window.plan_panel.result_card
    type_into(window.plan_panel.requirement.alpha, "0")
    assert not rules.stack.isVisible()
    click_button(rules.expand_button)
    type_into(rules.fields["capacity"], "2.5")
    assert rules.errors.text() == 'Most sensors on a sink: "2.5" is not a whole number of 0 or more.'
    press_keys(window, "Esc")
    select_item(rules.stack, "LoRaWAN")
    wait_until_idle(window)
    assert "Breaks the deployment rules" in card.status_label.text()
    assert card.violation_list.lines[0].text() == "2 sensors are more than 1 hop from a sink."
    assert window.canvas.overlay.violating_rows.tolist() == [2, 3]
    window.canvas.set_view(window.canvas.view.pan(QPointF(300, 0)))
    click_button(card.violation_list.lines[0])
    assert round(window.canvas.view.x) == 25
    type_into(rules.fields["max_hops"], "")
    wait_until_idle(window)
    # In a star, the two sensors in the middle still reach no sink, but no rule asks for that now.
    assert "Nothing is required" in card.status_label.text() and not card.violation_list.isVisible()


def test_an_end_device_from_the_palette_passes_nothing_on(window):
    open_design(window, create_chain(3, sink=[True, False, False]))
    click(window, 10, 0)
    press_keys(window, "Del")
    QTest.mouseClick(window.sensor_palette.more_button, LEFT)
    tile = window.sensor_palette.tiles[3]
    QTest.mousePress(tile, LEFT)
    QTest.mouseRelease(
        tile, LEFT, NO_MODIFIERS, tile.mapFromGlobal(window.canvas.mapToGlobal(to_pixel(window, 10, 0)))
    )
    wait_until_idle(window)
    assert window.document.plan_result.weakest.critical_set == {"c"}


def test_what_if_shows_a_loss_and_edits_nothing(window):
    open_design(window, create_chain(6, sink=[True, *[False] * 5]))
    click(window, 30, 0)
    press_keys(window, "I")
    wait_until_idle(window)
    assert window.inspector.what_if.summary_label.text().startswith("Losing d cuts off 2 sensors.")
    assert np.flatnonzero(window.canvas.overlay.critical_region.critical).tolist() == [4, 5]
    click(window, 25, 8)
    assert window.canvas.what_if_overlay is None and not window.document.modified


def test_the_card_comes_with_a_click_and_keeps_clear_of_the_sensor_and_of_a_drag(window):
    open_design(window, create_chain())
    card = window.selection_card
    for x in (0, 40):
        click(window, x, 0)
        assert card.isVisible() and card.mapTo(window, card.rect().topLeft()).x() > window.canvas.width()
    drag(window, (20, 0), (20, 3))
    assert not card.isVisible()


def test_the_canvas_has_over_half_the_screen_and_opens_on_the_bulk(window):
    x, y = np.random.default_rng(0).uniform(0, 100, (2, 200))
    x[:3] += 3000
    open_design(window, Design(Sensors.from_columns(id=[*map(str, range(200))], x=x, y=y), radius=15.0))
    process_events()
    canvas = window.canvas
    assert canvas.width() * canvas.height() > 1366 * 768 / 2
    bulk = canvas.view
    assert canvas.outlier_count == 3
    press_keys(window, "F")
    assert canvas.view.is_visible(canvas.view.to_screen(window.document.points)).all()
    press_keys(window, "B")
    assert canvas.view == bulk
    window.document.select([1])
    press_keys(window, "Z")
    assert abs(canvas.view.x - x[1]) < 1e-6


def test_in_a_large_design_the_areas_catch_up_after_a_drag(window):
    open_design(window, create_lattice(24))
    before = window.document.areas
    drag(window, (100, 100), (5, 5), release=False)
    wait_until_idle(window)
    assert window.document.areas is before and not window.document.stale
    QTest.mouseRelease(window.canvas, LEFT, NO_MODIFIERS, to_pixel(window, 5, 5))
    wait_until_idle(window)
    assert window.document.areas.get_routes(250) == [[250, 0]]


def test_f6_plans_under_the_rules_and_leaves_a_cheapest_plan_alone(window):
    open_design(window, create_chain(7), requirement=Requirement(Fraction(0)).with_values(max_hops=1))
    for _ in range(2):
        press_keys(window, "F6")
        wait_until_idle(window)
    assert (len(window.document.design.sinks), window.document.undo_stack.count()) == (3, 1)
    assert window.plan_panel.result_card.service.text().endswith("The sinks stay as they were.")


def test_with_no_plan_the_bottleneck_sensors_are_marked(window):
    open_design(
        window,
        create_chain(4, sink_rule=["allowed", *["forbidden"] * 3]),
        requirement=Requirement(Fraction(0)).with_values(max_hops=2),
    )
    press_keys(window, "F6")
    wait_until_idle(window)
    assert window.canvas.overlay.violating_rows.tolist() == [3]
    assert window.plan_panel.result_card.violation_list.lines[0].text() == "Go to the 1 marked sensor"


def test_a_run_that_waits_for_the_compiler_states_so(window, monkeypatch):
    def wait_for_compilation(*_, stop, **__):
        logging.getLogger("solver").warning("Compiling the solver.")
        while not stop():
            time.sleep(0.002)
        logging.getLogger("solver").info("Done.")
        raise solver.Stopped

    open_design(window, create_chain())
    monkeypatch.setattr(solver, "select_sinks", wait_for_compilation)
    press_keys(window, "F6")
    wait_until(lambda: window.plan_panel.run_card.best.isVisible(), timeout=30)
    assert window.plan_panel.run_card.best.text() == "Compiling the solver."
    press_keys(window, "Esc")
    wait_until_idle(window)
    assert not window.live.notice.text


@pytest.mark.parametrize("points", [7, 9, 14])
def test_the_plan_panel_is_wide_enough_in_any_size_of_font(qapp, new_window, points):
    default_font, font = qapp.font(), qapp.font()
    font.setPointSize(points)
    qapp.setFont(font)
    try:
        window = new_window()
        open_design(window, create_chain(6, sink=ENDS))
        click_button(window.plan_panel.rules.expand_button)
        process_events()
        scroll = window.plan_panel.findChild(QScrollArea)
        assert scroll.widget().width() <= scroll.viewport().width()
    finally:
        qapp.setFont(default_font)
