from dataclasses import replace
from fractions import Fraction

from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from designer.model.design import Links
from designer.model.settings import Requirement
from designer.planning.saved_plans import capture_plan
from designer.radio import PRESETS
from designer.ui.panels.plans_tab import PlansTab
from designer.ui.radio.radio_dialog import RadioDialog
from tests.designer.ui.helpers import (
    LEFT,
    NO_MODIFIERS,
    click,
    create_chain,
    open_design,
    press_keys,
    process_events,
    type_into,
    wait_until,
)
from tests.designer.ui.menus import (
    capture_canvas,
    choose_menu,
    click_button,
    find_dialog,
    press_enter,
    select_item,
)
from tests.designer.ui.pictures import count_pixels


def open_radio_dialog(window):
    choose_menu(window, "Site", "Radio")
    return find_dialog(window, RadioDialog)


def test_a_preset_is_chosen_changed_and_undone(window):
    open_design(window, create_chain())
    dialog = open_radio_dialog(window)
    click_button(dialog.budgeted)
    select_item(dialog.presets, "LoRa")
    type_into(dialog.fields["transmit_dbm"], "-2.5", enter=False)
    assert dialog.presets.currentText() == "Custom"
    click_button(dialog.cost_from_margin)
    press_enter(dialog)
    assert window.document.design.link_budget == replace(
        PRESETS["LoRa"], transmit_dbm=-2.5, cost_from_margin=True
    )
    assert len(window.document.link_set) == 10
    press_enter(open_radio_dialog(window))
    press_keys(window, "Ctrl+Z")
    assert window.document.design == create_chain()


def test_one_way_links_can_be_left_out(window):
    open_design(window, create_chain(3, radius=[25, 12, 12]))
    assert window.document.link_set.one_way.sum() == 1
    dialog = open_radio_dialog(window)
    click_button(dialog.two_way_only)
    press_enter(dialog)
    assert (len(window.document.link_set), window.document.link_set.directed) == (2, False)


def test_a_files_explicit_links_stay_until_the_user_discards_them(window):
    open_design(window, create_chain(), radius=None, links=Links.from_columns(source=["a"], target=["e"]))
    press_enter(open_radio_dialog(window))
    assert not window.document.modified
    dialog = open_radio_dialog(window)
    click_button(dialog.plain)
    press_enter(dialog)
    assert len(window.document.link_set) == 4


def test_a_budget_with_an_absurd_range_cannot_be_applied(window):
    dialog = open_radio_dialog(window)
    click_button(dialog.budgeted)
    type_into(dialog.fields["path_loss_exponent"], "1", enter=False)
    type_into(dialog.fields["sensitivity_dbm"], "-180")
    assert "check its values" in dialog.range.text()
    assert dialog.isVisible()
    QTest.keyClick(dialog, Qt.Key.Key_Escape)
    assert not window.document.modified


def wait_for_rows(tab):
    def get_rows():
        table = tab.table
        return [[table.item(row, column).text() for column in range(7)] for row in range(table.rowCount())]

    wait_until(lambda: get_rows()[0][1] != "…")
    return get_rows()


def create_plan(name, *sink_rows):
    return capture_plan(create_chain(sink=[row in sink_rows for row in range(5)]), name)


def click_row(tab, row, modifiers=NO_MODIFIERS):
    QTest.mouseClick(
        tab.table.viewport(), LEFT, modifiers, tab.table.visualItemRect(tab.table.item(row, 1)).center()
    )


def test_plans_are_saved_named_compared_and_brought_back(window):
    open_design(
        window, create_chain(sink=[1, 0, 0, 0, 0], sink_cost=2), requirement=Requirement(Fraction(1, 2))
    )
    tab = window.findChild(PlansTab)
    press_keys(window, "Ctrl+K")
    type_into(window.focusWidget(), "<b>end")
    process_events()
    window.canvas.setFocus()
    press_keys(window, "S")
    click(window, 30, 0)
    assert wait_for_rows(tab) == [
        ["Present sinks", "2", "4", "1", "0.5", "Links", "1"],
        ["<b>end", "1", "2", "0.25, too low", "0.5", "Links", "4"],
    ]
    click_row(tab, 1)
    click_button(tab.use_button)
    assert window.document.design.sinks == ["a"]
    tab.table.setFocus()
    window.document.select([0])
    press_keys(window, "Del")
    assert (window.document.design.plans, len(window.document.points)) == ((), 5)


def test_selected_plans_are_ringed_on_the_canvas_and_keep_their_figures(window):
    open_design(window, create_chain(), plans=(create_plan("left", 0), create_plan("both", 0, 4)))
    tab, theme = window.findChild(PlansTab), window.canvas.view.theme
    window.show_tab(tab)
    assert count_pixels(capture_canvas(window), theme.proposal) == 0
    click_row(tab, 1)
    click_row(tab, 2, Qt.KeyboardModifier.ControlModifier)
    canvas = capture_canvas(window)
    assert count_pixels(canvas, theme.selection) > count_pixels(canvas, theme.proposal) > 20
    assert wait_for_rows(tab)[2][3].startswith("0.667")
    drawn = window.document.design
    window.document.edit("Disable", replace(drawn, sensors=drawn.sensors.with_values([4], enabled=False)))
    assert wait_for_rows(tab)[2][1:4] == ["2", "2", "0.667 (2/3), too low"]
    assert tab.table.item(2, tab.table.columnCount() - 1).text() == "Changed since"


def test_a_name_that_is_taken_is_rejected(window):
    open_design(window, create_chain(), plans=(create_plan("Plan 1", 0),))
    press_keys(window, "Ctrl+K")
    type_into(window.focusWidget(), "Plan 1")
    process_events()
    assert [row[0] for row in wait_for_rows(window.findChild(PlansTab))[1:]] == ["Plan 1", "Plan 2"]
    assert "already a plan" in window.status.currentMessage()
