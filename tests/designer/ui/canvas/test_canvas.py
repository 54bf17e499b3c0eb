"""Editing on the canvas, with the mouse and the keys."""

import math

import networkx as nx
import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QColor, QTextDocument, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from designer.geo.projection import compute_distance
from designer.model.design import Design, Sensors
from tests.designer.ui.helpers import (
    LEFT,
    NO_MODIFIERS,
    click,
    create_chain,
    drag,
    find_editor,
    open_design,
    press_keys,
    to_pixel,
    type_into,
    wait_until_idle,
)

RIGHT = Qt.MouseButton.RightButton
SHIFT = Qt.KeyboardModifier.ShiftModifier


def get_links(window):
    ids, link_set = window.document.design.sensors.id, window.document.link_set
    return {
        "".join(sorted(endpoints))
        for endpoints in zip(ids[link_set.source], ids[link_set.target], strict=True)
    }


def get_colour_at(window, x, y):
    return window.canvas.grab().toImage().pixelColor(to_pixel(window, x, y)).name()


def count_pixels(window, colour):
    image = window.canvas.grab().toImage()
    above_legend = np.frombuffer(image.constBits(), np.uint32)[: image.width() * (image.height() - 60)]
    return int((above_legend == QColor(colour).rgb()).sum())


def choose_from_menu(title):
    menu = QApplication.activePopupWidget()
    (entry,) = [entry for entry in menu.actions() if entry.iconText() == title]
    QTest.mouseClick(menu, LEFT, NO_MODIFIERS, menu.actionGeometry(entry).center())


def test_links_follow_a_drag_which_is_one_undo_step(window):
    open_design(window, create_chain())
    start = window.document.design
    drag(window, (40, 0), (10, 5), release=False)
    assert get_links(window) == {"ab", "bc", "cd", "ae", "be", "ce"}
    assert not window.document.modified
    QTest.mouseRelease(window.canvas, LEFT, NO_MODIFIERS, to_pixel(window, 10, 5))
    assert window.document.undo_stack.count() == 1
    assert window.document.points[4] == pytest.approx((10, 5), abs=0.15)
    press_keys(window, "Ctrl+Z")
    assert window.document.design is start
    assert get_links(window) == {"ab", "bc", "cd", "de"}


@pytest.mark.parametrize("key", ["Esc", "L"])
def test_a_drag_can_be_cancelled(window, key):
    open_design(window, create_chain())
    start = window.document.design
    drag(window, (40, 0), (10, 5), release=False)
    press_keys(window, key)
    QTest.mouseRelease(window.canvas, LEFT, NO_MODIFIERS, to_pixel(window, 10, 5))
    assert window.document.design is start
    assert window.document.undo_stack.count() == 0


def test_a_dragged_geographic_sensor_moves_by_the_metres_shown(window):
    sensors = Sensors.from_columns(id=["a", "b"], x=[179.999, -179.999], y=[60.0, 60.001])
    open_design(window, Design(sensors, geographic=True, radius=500.0))
    x, y = window.document.points[0]
    drag(window, (x, y), (x + 30, y + 40))
    moved = window.document.design.sensors
    assert compute_distance(True, 179.999, 60, moved.x[0], moved.y[0]) == pytest.approx(50, abs=1)
    assert (moved.x[1], moved.y[1]) == (-179.999, 60.001)


def test_adding_by_click_snaps_to_the_grid(window):
    press_keys(window, "A")
    click(window, 21.3, 17.6)
    press_keys(window, "Shift+G")
    click(window, 31.3, 13.6)
    assert window.document.points[0] == pytest.approx((21.3, 17.6), abs=0.2)
    assert window.canvas.view.grid_step == 2
    assert window.document.points[1].tolist() == [32, 14]


def test_dragging_a_sink_in_from_the_palette(window):
    tile = window.sensor_palette.tiles[1]
    QTest.mousePress(tile, LEFT)
    target = tile.mapFromGlobal(window.canvas.mapToGlobal(to_pixel(window, 30, 20)))
    QTest.mouseMove(tile, target)
    QTest.mouseRelease(tile, LEFT, NO_MODIFIERS, target)
    assert window.document.design.sinks == ["1"]
    assert window.document.points == pytest.approx(np.array([[30, 20]]), abs=0.2)


def test_box_selection_copy_paste_and_delete(window):
    open_design(window, create_chain(importance=[1, 2, 3, 4, 5]))
    drag(window, (5, 3), (25, -3))
    click(window, 40, 0, SHIFT)
    assert window.document.selection.tolist() == [1, 2, 4]
    press_keys(window, "Ctrl+C")
    assert QApplication.clipboard().text().splitlines()[1].split("\t")[:3] == ["b", "10", "0"]
    press_keys(window, "Ctrl+V")
    sensors = window.document.design.sensors
    assert len(set(sensors.id)) == 8
    assert sensors.importance[window.document.selection].tolist() == [2, 3, 5]
    assert np.diff(sensors.x[5:]) == pytest.approx([10, 20])
    press_keys(window, "Del")
    assert window.document.design.sensors == create_chain(importance=[1, 2, 3, 4, 5]).sensors


def test_nudges_merge_into_one_step(window):
    open_design(window, create_chain())
    click(window, 20, 0)
    for key in ("Up", "Up", "Shift+Right"):
        press_keys(window, key)
    step = window.canvas.view.grid_step
    assert window.document.points[2] == pytest.approx((20 + step, step / 5))
    press_keys(window, "Ctrl+Z")
    assert window.document.points[2].tolist() == [20, 0]


def test_zoom_keeps_the_point_under_the_pointer_and_fit_comes_back(window):
    open_design(window, create_chain())
    fitted, at = window.canvas.view, QPointF(to_pixel(window, 10, 2))
    none, phase = Qt.MouseButton.NoButton, Qt.ScrollPhase.NoScrollPhase
    QApplication.sendEvent(
        window.canvas, QWheelEvent(at, at, QPoint(), QPoint(0, 480), none, NO_MODIFIERS, phase, False)
    )
    assert window.canvas.view.scale > 2 * fitted.scale
    assert window.canvas.view.to_plane(at) == pytest.approx(fitted.to_plane(at))
    before = window.canvas.view.x
    drag(window, (10, 2), (14, 2), button=RIGHT)
    assert window.canvas.view.x == pytest.approx(before - 4, abs=0.1)
    assert QApplication.activePopupWidget() is None
    press_keys(window, "F")
    assert window.canvas.view == fitted


def test_link_edits_survive_a_change_of_radius(window):
    open_design(window, create_chain())
    press_keys(window, "L")
    click(window, 15, 0)
    click(window, 0, 0)
    click(window, 40, 0)
    assert get_links(window) == {"ab", "cd", "de", "ae"}
    type_into(window.plan_panel.radius.field, "20")
    assert get_links(window) == {"ab", "cd", "de", "ae", "ac", "bd", "ce"}
    drag(window, (10, 0), (20, 0))
    assert "bc" in get_links(window)


def test_the_context_menu_disables_a_sensor(window):
    open_design(window, create_chain())
    click(window, 20, 0, button=RIGHT)
    choose_from_menu("Disable")
    assert get_links(window) == {"ab", "de"}
    assert get_colour_at(window, 20, 0) != window.canvas.view.theme.sensor
    click(window, 25, 4, button=RIGHT)
    choose_from_menu("Add sink here")
    assert window.document.design.sinks == ["6"]


def test_the_canvas_marks_sinks_the_cut_and_fades_a_stale_result(window):
    open_design(window, create_chain())
    theme = window.canvas.view.theme
    press_keys(window, "S")
    click(window, 0, 0)
    wait_until_idle(window)
    assert [get_colour_at(window, x, 0) for x in (0, 3, 20)] == [theme.sink, theme.cut, theme.areas[0]]
    assert get_colour_at(window, 15, 0.5) != get_colour_at(window, 15, 3.3)
    window.commands["live"].trigger()
    type_into(window.plan_panel.radius.field, "11")
    assert count_pixels(window, theme.cut) == 0


def test_the_range_circle_shows_for_the_sensor_under_the_pointer(window):
    open_design(window, create_chain(sink=True))
    window.commands["grid"].trigger()
    QTest.mouseMove(window.canvas, to_pixel(window, 5, 5))
    QTest.mouseMove(window.canvas, to_pixel(window, 20, 0))
    background = window.canvas.view.theme.background
    assert (get_colour_at(window, 20, 11.5) == background, get_colour_at(window, 29, 9) == background) == (
        False,
        True,
    )


def test_a_one_way_link_has_its_arrowhead_at_the_receiver(window):
    open_design(window, create_chain(2, sink=True), radius=5.0)
    click(window, 0, 0)
    type_into(find_editor(window, "Own radius"), "10")
    window.document.select()
    window.canvas.hovered, window.canvas.show_grid, window.canvas.show_labels = None, False, False
    image, background = window.canvas.grab().toImage(), window.canvas.view.theme.background
    assert image.pixelColor(to_pixel(window, 10, 0) + QPoint(-16, 3)).name() != background
    assert image.pixelColor(to_pixel(window, 0, 0) + QPoint(16, 3)).name() == background


@pytest.mark.parametrize("size", [50, 2000, 14_000])
def test_every_sensor_is_drawn_at_each_level_of_detail(window, size):
    side = math.isqrt(size)
    x, y = np.array(list(nx.grid_2d_graph(side, side)), float).T
    window.commands["live"].trigger()
    open_design(
        window, Design(Sensors.from_columns(id=[str(row) for row in range(side**2)], x=x, y=y), radius=0.5)
    )
    image, view = window.canvas.grab().toImage(), window.canvas.view
    for point in view.to_screen(window.document.points)[:: size // 50]:
        around = [image.pixelColor(int(point[0]) + dx, int(point[1]) + dy) for dx in (0, 1) for dy in (0, 1)]
        assert min(colour.lightness() for colour in around) < 130


def test_find_and_tooltips_treat_an_id_as_text(window):
    design = create_chain(3)
    open_design(window, design, sensors=design.sensors.with_values([2], id="<b>x&y</b>"))
    press_keys(window, "Ctrl+F")
    type_into(window.focusWidget(), "X&Y")
    assert window.document.selection.tolist() == [2]
    assert window.canvas.view.x == 20
    tip = QTextDocument()
    tip.setHtml(window.canvas.get_tooltip_at(QPointF(to_pixel(window, 20, 0))))
    assert tip.toPlainText().startswith("Sensor <b>x&y</b>\n")
    type_into(window.find_box, "nobody")
    assert "nobody" in window.status.currentMessage()
