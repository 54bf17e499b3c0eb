"""A control appears when the design has something for it to act on."""

from fractions import Fraction

from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QComboBox, QLineEdit, QSlider, QToolButton, QWidget

from designer.model.design import Wall
from designer.model.edits import set_requirement
from tests.designer.ui.helpers import (
    LEFT,
    click,
    create_chain,
    open_design,
    press_keys,
    process_events,
    type_into,
    wait_until_idle,
)


def get_tab_titles(window):
    tabs = window.tabs
    return [tabs.tabText(index) for index in range(tabs.count()) if tabs.isTabVisible(index)]


def get_button_titles(window):
    buttons = window.tool_bar.findChildren(QToolButton)
    return {button.accessibleName() for button in buttons if button.isVisible()}


def test_a_blank_sheet_shows_at_most_30_controls(window):
    open_design(window, create_chain(), walls=(Wall(5, -9, 5, 9),))
    press_keys(window, "Ctrl+N")
    wait_until_idle(window)
    control_types = (QAbstractButton, QComboBox, QLineEdit, QSlider)
    controls = [
        each for each in window.findChildren(QWidget) if isinstance(each, control_types) and each.isVisible()
    ]
    assert len(controls) + len(get_tab_titles(window)) + len(window.menuBar().actions()) <= 30


def test_controls_appear_with_the_first_sensor(window):
    assert get_tab_titles(window) == ["Sensors"] and not window.plan_panel.export.isVisible()
    press_keys(window, "A")
    click(window, 10, 10)
    wait_until_idle(window)
    assert get_tab_titles(window) == ["Sensors", "Sinks", "Progress", "Plans", "Questions"]
    assert {"Add sensor", "Link", "Ruler", "Fit"} <= get_button_titles(window)
    assert window.plan_panel.export.isVisible() and window.find_box.isVisible()


def test_edit_walls_has_a_button_with_walls_and_always_a_shortcut(window):
    open_design(window, create_chain())
    assert "Edit walls" not in get_button_titles(window)
    press_keys(window, "E")
    assert window.canvas.tool.name == "Edit walls"
    open_design(window, create_chain(), walls=(Wall(5, -9, 5, 9),))
    assert "Edit walls" in get_button_titles(window)


def test_the_attack_model_is_hidden_at_alpha_0(window):
    open_design(window, create_chain())
    requirement = window.plan_panel.requirement
    for alpha, expected in (("0", False), ("1/2", True)):
        type_into(requirement.alpha, alpha)
        assert requirement.attack.isVisible() == expected


def test_the_selection_card_has_few_fields_and_leaves_the_canvas_as_it_is(window):
    def get_field_names():
        editors = window.inspector.sensors.editors
        return [attribute.name for attribute, editor in editors.items() if editor.isVisible()]

    open_design(window, create_chain(sink=[1, 0, 0, 0, 0]))
    view, card = window.canvas.view, window.selection_card
    click(window, 40, 0)
    wait_until_idle(window)
    assert card.isVisible() and window.plan_panel.isAncestorOf(card) and window.canvas.view == view
    assert get_field_names() == ["id", "sink", "importance"]
    QTest.mouseClick(window.inspector.sensors.more_button, LEFT)
    wait_until_idle(window)
    assert {"x", "y", "sink_cost", "attack_cost"} < set(get_field_names()) and window.canvas.view == view


def test_typing_a_rule_moves_no_field_and_the_result_stays_in_view(window):
    def get_field_positions():
        process_events(100)
        return [field.mapTo(window, field.rect().topLeft()) for field in rules.fields.values()]

    open_design(window, create_chain(9, sink=[1, *[0] * 8]))
    rules, status_label = window.plan_panel.rules, window.plan_panel.result_card.status_label
    QTest.mouseClick(rules.expand_button, LEFT)
    expected = get_field_positions()
    assert not rules.fields["max_hops"].visibleRegion().isEmpty()
    for text in ("1", "8", ""):
        type_into(rules.fields["max_hops"], text)
        wait_until_idle(window)
        assert get_field_positions() == expected
        assert status_label.visibleRegion().boundingRect() == status_label.rect()


def test_the_served_share_is_stated_only_while_the_requirement_holds(window):
    design = create_chain(4, sink=[0, 1, 0, 0], left_out=[0, 0, 0, 1])
    open_design(window, set_requirement(design, alpha=Fraction(0), max_hops=1, serve=Fraction(3, 4)))
    label = window.plan_panel.result_card.bill.left_out
    assert label.text() == "1 sensor is left out, so 75% are served."
    type_into(window.plan_panel.radius.field, "5")
    wait_until_idle(window)
    assert label.text() == "1 sensor is left out."
