"""Jammers on the canvas, by mouse and keys."""

from fractions import Fraction

import numpy as np
from PySide6.QtTest import QTest

from designer.model.design import Sensors
from designer.model.settings import Requirement
from tests.designer.ui.helpers import (
    LEFT,
    create_chain,
    drag,
    open_design,
    press_keys,
    to_pixel,
    type_into,
    wait_until_idle,
)
from tests.designer.ui.menus import capture_canvas, click_button


def drop_jammer(window, x, y):
    if not window.sensor_palette.more_button.isChecked():
        click_button(window.sensor_palette.more_button)
    [tile] = [tile for tile in window.sensor_palette.tiles if tile.text() == "Jammer"]
    QTest.mousePress(tile, LEFT)
    QTest.mouseRelease(tile, LEFT, pos=tile.mapFromGlobal(window.canvas.mapToGlobal(to_pixel(window, x, y))))
    wait_until_idle(window)


def open_street(window):
    open_design(
        window, create_chain(7, sink=[1, 0, 0, 0, 0, 0, 0]), requirement=Requirement(Fraction(1, 100))
    )
    return window.jammer_bar


def test_the_marks_follow_a_drag_and_the_design_stays(window):
    bar, design = open_street(window), window.document.design
    assert not bar.isVisible()
    drop_jammer(window, 50, 0)
    type_into(bar.radius, "4")
    wait_until_idle(window)
    assert bar.text.text() == "This jammer of 4 m takes out 2 sensors: 1 silenced, and 1 more cut off."
    drag(window, bar.jammers.positions[0], (20, 0), release=False)
    assert (bar.jammers.impact.silenced.tolist(), sorted(bar.jammers.impact.cut_off)) == ([2], [3, 4, 5, 6])
    QTest.mouseRelease(window.canvas, LEFT, pos=to_pixel(window, 20, 0))
    drop_jammer(window, 10, 0)
    assert bar.text.text().startswith("These 2 jammers of 4 m take out 6 sensors")
    assert window.document.design is design and not window.document.modified
    click_button(bar.clear)
    assert not bar.isVisible() and window.canvas.overlay.critical_region is not None


def test_the_first_jammer_on_a_large_layout_holds_few_sensors(window):
    open_design(
        window,
        create_chain(),
        sensors=Sensors.from_columns(id=list(map(str, range(1000))), x=np.arange(1000) * 10.0),
    )
    drop_jammer(window, 5000, 0)
    assert 10 <= window.jammer_bar.jammers.radius <= 130


def test_with_no_sink_the_line_states_what_to_do(window):
    open_design(window, create_chain())
    drop_jammer(window, 20, 0)
    assert window.jammer_bar.text.text().startswith("There is no sink yet. Press Select sinks")


def test_the_loss_map_legend_counts_whole_sensors(window):
    bar = open_street(window)
    drop_jammer(window, 50, 0)
    type_into(bar.radius, "4")
    click_button(bar.shaded)
    wait_until_idle(window)
    capture_canvas(window)
    wait_until_idle(window)
    texts = [entry.text for entry in bar.shade.get_legend_entries(window.canvas.view)]
    assert texts == ["A jammer here takes out 3", "7"]


def test_the_impact_follows_an_edit(window):
    bar = open_street(window)
    drop_jammer(window, 30, 0)
    type_into(bar.radius, "0")
    assert bar.radius.errors.isVisible()
    type_into(bar.radius, "4")
    window.document.select([6])
    window.canvas.setFocus()
    press_keys(window, "Shift+S")
    wait_until_idle(window)
    assert bar.text.text().endswith("1 sensor: 1 silenced, and no more cut off.")


def test_the_worst_position_the_loss_map_and_a_plan_against_it(window):
    bar = open_street(window)
    drop_jammer(window, 50, 0)
    type_into(bar.radius, "4")
    click_button(bar.worst)
    wait_until_idle(window)
    assert bar.text.text() == "One jammer of 4 m takes out at most 7 sensors: 1 silenced, and 6 more cut off."
    window.canvas.fit()
    plain = capture_canvas(window)
    click_button(bar.shaded)
    shaded = capture_canvas(window)
    assert shaded.pixel(to_pixel(window, 10, 2.5)) != plain.pixel(to_pixel(window, 10, 2.5))
    assert shaded.pixel(to_pixel(window, 15, 3)) == plain.pixel(to_pixel(window, 15, 3))
    click_button(bar.require)
    wait_until_idle(window)
    assert "above the limit of 1" in window.plan_panel.result_card.violation_list.lines[0].text()
    press_keys(window, "F6")
    wait_until_idle(window)
    assert window.document.design.sinks == ["a", "g"]
    assert window.plan_panel.result_card.jammer.text().startswith(
        "One jammer of 4 m takes out at most 1 sensor"
    )
