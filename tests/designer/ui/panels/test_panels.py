"""The panels: radius, requirement, inspector and table."""

import math
from fractions import Fraction

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QAccessible
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QAbstractSpinBox, QComboBox, QLineEdit, QSlider, QTreeWidget

from designer.model import limits
from designer.model.design import Design, Links, Sensors, Wall
from tests.designer.ui.helpers import (
    LEFT,
    NO_MODIFIERS,
    click,
    create_chain,
    dismiss_message,
    drag,
    find_editor,
    open_design,
    press_keys,
    process_events,
    type_into,
    wait_until_idle,
)


def drag_slider(slider, pixels):
    """Drag the handle from the centre by `pixels`, without releasing it."""
    QTest.mousePress(slider, LEFT, NO_MODIFIERS, slider.rect().center())
    QTest.mouseMove(slider, slider.rect().center() + QPoint(pixels, 0))


def get_cell_index(table, line, title):
    column = [attribute.title for attribute in table.sensors.attributes].index(title)
    return table.sensors.index(line, column)


def click_cell(table, line, title, modifiers=NO_MODIFIERS):
    QTest.mouseClick(
        table.viewport(), LEFT, modifiers, table.visualRect(get_cell_index(table, line, title)).center()
    )


def scatter(size):
    x, y = np.random.default_rng(1).uniform(0, 100, (2, size))
    return Sensors.from_columns(id=[str(row) for row in range(size)], x=x, y=y)


def test_links_follow_the_slider_which_is_one_undo_step(window):
    open_design(window, create_chain())
    slider = window.plan_panel.radius.slider
    drag_slider(slider, 40)
    radius = window.document.design.radius
    assert radius > 20
    assert len(window.document.link_set) == sum(10 * (b - a) <= radius for b in range(5) for a in range(b))
    assert float(window.plan_panel.radius.field.text()) == radius
    QTest.mouseRelease(slider, LEFT)
    assert window.document.undo_stack.count() == 1
    press_keys(window, "Ctrl+Z")
    assert (window.document.design.radius, slider.value()) == (12, 0)


@pytest.mark.parametrize("size", [100, 1500])
def test_the_slider_meets_the_link_limit_gracefully(window, monkeypatch, size):
    monkeypatch.setattr(limits, "MAX_LINKS", size * size // 20)
    open_design(window, Design(scatter(size), radius=10.0))
    control, links = window.plan_panel.radius, len(window.document.link_set)
    drag_slider(control.slider, 100)
    wait_until_idle(window)
    assert "smaller radius" in control.note.text()
    assert window.document.link_set is None
    assert window.document.current_result is None
    QTest.mouseRelease(control.slider, LEFT)
    press_keys(window, "F6")
    assert "limit" in dismiss_message(window)
    press_keys(window, "Ctrl+Z")
    wait_until_idle(window)
    assert len(window.document.link_set) == links
    assert control.note.isHidden()


def test_a_layout_without_a_radius_gets_a_suggestion(window):
    open_design(window, create_chain(), radius=None)
    control = window.plan_panel.radius
    assert "No links yet" in control.note.text()
    QTest.mouseClick(control.connect_all, LEFT)
    wait_until_idle(window)
    assert (window.document.design.radius, len(window.document.link_set)) == (10, 4)


def test_bad_typing_is_rejected_in_place_and_stops_a_run(window):
    open_design(window, create_chain())
    field = window.plan_panel.requirement.alpha
    type_into(field, "lots", enter=False)
    press_keys(window, "F6")
    assert not window.worker.busy
    assert '"lots" is not a persistence' in field.errors.text()
    assert field.errors.isVisible()
    press_keys(window, "Esc")
    assert (field.text(), field.errors.isVisible(), window.document.modified) == ("1", False, False)


def test_what_was_typed_counts_without_enter_and_can_be_undone_from_the_box(window):
    open_design(window, create_chain())
    type_into(window.plan_panel.requirement.alpha, "1/4", enter=False)
    press_keys(window, "F6")
    wait_until_idle(window)
    assert window.document.design.requirement.alpha == Fraction(1, 4)
    assert len(window.document.design.sinks) == 1
    assert "jam 1 link for every 4 sensors" in window.plan_panel.requirement.meaning.text()
    press_keys(window, "Ctrl+Z")
    assert window.document.design.sinks == []


def test_the_inspector_edits_the_entire_selection(window):
    open_design(window, create_chain(sink_cost=[1, 2, 3, 4, 5], sink=[True, False, False, False, False]))
    drag(window, (-2, 3), (25, -3))
    form = window.inspector.sensors
    assert (
        find_editor(window, "Sink cost").text(),
        find_editor(window, "Sink cost").placeholderText(),
    ) == (
        "",
        "mixed",
    )
    type_into(find_editor(window, "Importance"), "0,25")
    type_into(find_editor(window, "Attack effort"), "inf")
    type_into(find_editor(window, "Sink cost"), "-1")
    assert "Sink cost must be a number of 0 or more" in form.errors.text()
    press_keys(window, "Esc")
    QTest.keyClick(find_editor(window, "Sink"), Qt.Key.Key_Space)
    QTest.keyClick(find_editor(window, "Sink rule"), Qt.Key.Key_Down)
    sensors = window.document.design.sensors
    assert sensors.importance.tolist() == [0.25] * 3 + [1] * 2
    assert sensors.attack_cost.tolist() == [math.inf] * 3 + [1] * 2
    assert sensors.sink_cost.tolist() == [1, 2, 3, 4, 5]
    assert sensors.sink.tolist() == [True] * 3 + [False] * 2
    assert sensors.sink_rule.tolist() == ["required"] * 3 + ["allowed"] * 2


def test_a_renamed_sensor_stays_selected(window):
    open_design(window, create_chain())
    click(window, 10, 0)
    type_into(find_editor(window, "Id"), "004")
    assert window.document.design.sensors.id[window.document.selection].tolist() == ["004"]


def test_a_selected_link_takes_an_attack_cost(window):
    open_design(window, create_chain(3, sink=[True, False, False]))
    click(window, 5, 0)
    assert window.inspector.title.text() == "Link a – b"
    type_into(find_editor(window, "Link attack effort"), "7")
    wait_until_idle(window)
    assert window.document.current_result.weakest.cut_links == (("c", "b"),)


def test_each_direction_of_a_files_link_is_picked_at_its_own_end(window):
    open_design(
        window, create_chain(2), links=Links.from_columns(source=["a", "b"], target=["b", "a"]), directed=True
    )
    click(window, 8, 0)
    assert window.document.selected_link == ("b", "a")
    press_keys(window, "Del")
    assert (window.document.link_set.source.tolist(), window.document.link_set.target.tolist()) == ([0], [1])


def test_the_table_sorts_and_shares_the_selection(window):
    design = create_chain(3, importance=[2, 10, 1])
    open_design(window, design, sensors=design.sensors.with_values([0, 1, 2], id=["s10", "s9", "S1"]))
    table, header = window.table, window.table.horizontalHeader()
    QTest.mouseClick(header.viewport(), LEFT, NO_MODIFIERS, QPoint(15, 8))
    assert [get_cell_index(table, line, "Id").data() for line in range(3)] == ["S1", "s9", "s10"]
    click_cell(table, 0, "Id")
    assert window.document.selection.tolist() == [2]
    click(window, 0, 0)
    assert [index.row() for index in table.selectionModel().selectedRows()] == [2]
    table.sortByColumn(get_cell_index(table, 0, "Importance").column(), Qt.SortOrder.DescendingOrder)
    assert [get_cell_index(table, line, "Importance").data() for line in range(3)] == ["10", "2", "1"]
    assert [index.row() for index in table.selectionModel().selectedRows()] == [1]


def test_the_table_edits_the_selection_and_rejects_a_repeated_id(window):
    open_design(window, create_chain())
    table = window.table
    click_cell(table, 0, "Importance")
    click_cell(table, 2, "Importance", Qt.KeyboardModifier.ControlModifier)
    table.setFocus()
    press_keys(window, "F2")
    type_into(window.focusWidget(), "3")
    wait_until_idle(window)
    assert window.document.design.sensors.importance.tolist() == [3, 1, 3, 1, 1]
    click_cell(table, 1, "Id")
    press_keys(window, "F2")
    type_into(window.focusWidget(), "a")
    assert "already has the id a" in dismiss_message(window)
    assert window.document.undo_stack.count() == 1


def test_a_scattered_selection_is_gathered_at_the_top_of_the_table(window):
    open_design(window, Design(scatter(2000), radius=1.0))
    drag(window, (-3, -3), (50, 103))
    (span,) = window.table.selectionModel().selection()
    assert (
        sorted(window.table.sensors.order[span.top() : span.bottom() + 1])
        == window.document.selection.tolist()
    )
    assert 900 < span.height() < 1100


def test_a_narrow_window_keeps_all_of_its_tool_bar(window):
    open_design(window, create_chain(), walls=(Wall(5, -9, 5, 9),))
    for width, named in ((860, False), (1600, True)):
        window.resize(width, 600)
        process_events()
        assert window.find_box.isVisible()
        assert (window.tool_bar.sizeHint().width() > 860) == named


def test_every_control_has_an_accessible_name(window):
    panels = (window.plan_panel, window.inspector, window.sensor_palette, window.tool_bar)
    kinds = (QAbstractButton, QAbstractSpinBox, QComboBox, QLineEdit, QSlider)
    controls = [control for panel in panels for kind in kinds for control in panel.findChildren(kind)]
    app_controls = [
        each for each in controls if not isinstance(each.parent(), kinds) and each.objectName()[:3] != "qt_"
    ]
    assert len(app_controls) > 40
    for control in app_controls:
        accessible_text = QAccessible.queryAccessibleInterface(control).text(QAccessible.Text.Name)
        assert accessible_text or control.accessibleName(), control


def test_no_two_commands_share_a_key_and_the_list_has_them(window):
    menus = window.menuBar().findChildren(type(window.get_menu("File")))
    commands = {command for menu in menus for command in menu.actions()}
    keys = [key.toString() for command in commands for key in command.shortcuts()]
    assert len(keys) == len(set(keys))
    press_keys(window, "F1")
    (tree,) = [tree for tree in window.findChildren(QTreeWidget) if tree.accessibleName() == "Keys and mouse"]
    (entry,) = tree.findItems("F6", Qt.MatchFlag.MatchRecursive, 1)
    assert entry.text(0) == "Select sinks"
