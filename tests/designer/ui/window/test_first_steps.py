"""A new user's first steps: templates, the explanation of α, advice, selection, and the manual."""

import threading
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt, QUrl
from PySide6.QtTest import QTest

import solver
from designer import io
from designer.model import edits
from designer.model.design import Design, Sensors, Wall
from designer.model.examples import EXAMPLES
from designer.model.settings import Requirement
from designer.templates import TEMPLATES
from designer.ui.canvas import frame
from designer.ui.importing.dialog import ImportDialog
from designer.ui.window.manual import ManualDialog
from solver.control import Stopped
from tests.designer.ui.helpers import (
    LEFT,
    create_chain,
    drag,
    mock_file_dialog,
    open_design,
    press_keys,
    process_events,
    to_pixel,
    type_into,
    wait_until,
    wait_until_idle,
)
from tests.designer.ui.menus import capture_canvas, choose_menu, click_button, find_dialog, press_enter


@pytest.mark.parametrize("title", TEMPLATES)
def test_a_template_gives_a_plan_for_a_few_sensors(window, title):
    window.files.create_new(TEMPLATES[title])
    open_design(window, edits.add_sensors(window.document.design, [0, 5, 10], [0, 0, 0]))
    press_keys(window, "F6")
    wait_until_idle(window)
    assert len(window.document.design.sinks) == 1 and window.document.plan_result.meets_requirement


@pytest.mark.parametrize("title", TEMPLATES)
def test_a_layout_that_is_opened_into_a_template_keeps_its_settings(window, monkeypatch, tmp_path, title):
    (tmp_path / "lamps.csv").write_text("id,x,y\na,0,0\nb,5,0\n")
    mock_file_dialog(monkeypatch, tmp_path / "lamps.csv")
    window.files.create_new(TEMPLATES[title])
    press_keys(window, "Ctrl+O")
    press_enter(find_dialog(window, ImportDialog))
    wait_until_idle(window)
    design = window.document.design
    assert len(design.sensors) == 2
    for name in ("radius", "link_budget", "requirement", "star", "catalogue"):
        assert getattr(design, name) == getattr(TEMPLATES[title], name)
    press_keys(window, "Ctrl+O")
    press_enter(find_dialog(window, ImportDialog))
    wait_until_idle(window)
    assert window.document.design.requirement == Requirement()


def test_alpha_is_described_in_links_while_each_costs_one(window):
    open_design(window, create_chain())
    assert "must jam 1 link for each sensor" in window.plan_panel.requirement.meaning.text()
    open_design(window, edits.set_requirement(create_chain(), attack="both"))
    assert "an effort of 1 for each sensor" in window.plan_panel.requirement.meaning.text()


def test_a_sink_on_every_sensor_is_explained(window):
    row = Sensors.from_columns(id=list(map(str, range(14))), x=np.arange(14.0))
    open_design(window, Design(row, radius=3, requirement=Requirement(Fraction(1), "nodes")))
    press_keys(window, "F6")
    wait_until_idle(window)
    assert window.plan_panel.result_card.advice.text().startswith(
        "That is 14 sinks for 14 sensors. Destroying a sink"
    )


def test_a_gateway_that_serves_no_sensor_is_pointed_out_and_alpha_0_shows_no_critical_region(window):
    rows = Sensors.from_columns(id=["a", "near", "far"], x=[0, 5, 90], is_site=[0, 1, 1], sink=[0, 1, 1])
    open_design(window, Design(rows, radius=10, requirement=Requirement(Fraction(0))))
    card = window.plan_panel.result_card
    assert card.advice.text() == "far serves no sensor."
    assert window.document.critical_region is None and not (
        card.weakest.isVisible() or card.region_list.isVisible()
    )


def test_typed_rules_are_not_taken_for_a_stack(window):
    open_design(window, create_chain())
    rules = window.plan_panel.rules
    click_button(rules.expand_button)
    type_into(rules.fields["max_hops"], "4")
    assert rules.stack.currentIndex() == -1


def test_sensors_are_selected_by_a_value_a_lasso_or_a_broken_rule(window):
    extra = [{"Street": "Mill Lane"}, None, {"Street": "mill lane"}, {"Street": "Mill"}]
    row = Sensors.from_columns(
        id=list("abcd"), x=[0, 10, 20, 30], importance=[1, 2, 1, 2], sink=[1, 0, 0, 0], extra=extra
    )
    open_design(window, Design(row, radius=10, requirement=Requirement(Fraction(0)).with_values(max_hops=1)))
    document = window.document
    for text, rows in (("street = Mill Lane", [0, 2]), ("importance=2", [1, 3])):
        press_keys(window, "Ctrl+F")
        type_into(window.find_box, text)
        assert document.selection.tolist() == rows
    click_button(window.plan_panel.result_card.violation_list.lines[0])
    assert document.selection.tolist() == [2, 3]
    open_design(window, replace(document.design, name="again"))
    press_keys(window, "O")
    first, *others = (to_pixel(window, *corner) for corner in ((5, 2), (25, 2), (25, -2), (5, -2)))
    QTest.mousePress(window.canvas, LEFT, pos=first)
    for corner in others:
        QTest.mouseMove(window.canvas, corner)
    QTest.mouseRelease(window.canvas, LEFT, pos=others[-1])
    assert document.selection.tolist() == [1, 2] and window.canvas.tool is window.select_tool


def test_the_manual_opens_at_the_guide_and_follows_its_links(window):
    choose_menu(window, "Help", "Guide and manual")
    manual = find_dialog(window, ManualDialog)
    assert manual.page.toPlainText().startswith("Guide")
    manual.open_link(QUrl("equipment.md#serving-a-share"))
    assert manual.contents.currentItem().text() == "Equipment"
    assert manual.page.textCursor().block().text() == "Serving a share"
    manual.close()


@pytest.mark.parametrize("title", EXAMPLES)
def test_an_example_opens_without_a_warning(title):
    assert not io.read(EXAMPLES[title]).warnings


@pytest.mark.parametrize(
    ("design", "expected_summary"),
    [
        # In a row of 9, a sink at α = 1 takes its two neighbours, and with 2 hops it takes four.
        (
            create_chain(9),
            "Resisting attacks at α = 1 adds 2 of these 3 sinks: just connecting the sensors takes 1.",
        ),
        (
            edits.set_requirement(create_chain(9), max_hops=2),
            "Resisting attacks at α = 1 adds 1 of these 3 sinks: the rules alone take 2.",
        ),
        (edits.set_requirement(create_chain(9), max_hops=1), "α = 1 adds nothing to the bill."),
        (
            create_chain(9, sink_cost=50),
            "Resisting attacks at α = 1 adds 100 to the bill: "
            "just connecting the sensors takes 1 sink for 50.",
        ),
        (edits.set_requirement(create_chain(9), max_hops=2, alpha=Fraction(0)), ""),
    ],
)
def test_the_result_states_what_alpha_adds_until_an_edit(window, design, expected_summary):
    open_design(window, design)
    press_keys(window, "F6")
    wait_until_idle(window)
    assert window.plan_panel.result_card.robustness_cost.text() == expected_summary
    drag(window, (0, 0), (0, 3))
    wait_until_idle(window)
    assert window.plan_panel.result_card.robustness_cost.isHidden()


def test_the_plan_shows_before_what_alpha_adds_which_gets_a_tenth_as_much_time(window, monkeypatch):
    select_sinks, limits, ended = solver.select_sinks, [], threading.Event()

    def block_baseline_search(network, alpha, **search):
        limits.append(search["time_limit"])
        if alpha == 1:
            return select_sinks(network, alpha, **search)
        while not search["stop"]():
            ended.wait(0.005)
        ended.set()
        raise Stopped

    monkeypatch.setattr(solver, "select_sinks", block_baseline_search)
    open_design(window, create_chain(9))
    press_keys(window, "F6")
    wait_until(lambda: len(limits) == 2)
    assert window.plan_panel.result_card.plan.text() == "3 sinks, cost 3: proven cheapest."
    assert limits[0] == 30 and 0 < limits[1] <= 3
    press_keys(window, "Esc")
    wait_until(ended.is_set)


def test_escape_stops_the_proof_of_an_export_and_no_file_is_written(window, monkeypatch, tmp_path):
    began = threading.Event()

    def block_until_stopped(*_, stop, **__):
        began.set()
        while not stop():
            threading.Event().wait(0.005)
        raise Stopped

    monkeypatch.setattr(solver, "certify", block_until_stopped)
    mock_file_dialog(monkeypatch, tmp_path / "plan.json")
    open_design(window, create_chain(sink=[1, 0, 0, 0, 0]))
    press_keys(window, "Ctrl+E")
    wait_until(began.is_set)
    press_keys(window, "Esc")
    wait_until_idle(window)
    assert "not written" in window.status.currentMessage() and not (tmp_path / "plan.json").exists()


def test_what_if_counts_the_lost_sensors_themselves(window):
    open_design(window, create_chain(6, sink=[1, 0, 0, 0, 0, 0]), requirement=Requirement(Fraction(0)))
    drag(window, (55, 4), (35, -4))
    press_keys(window, "I")
    wait_until_idle(window)
    summary_label = window.inspector.what_if.summary_label
    assert summary_label.text() == "Losing e, f takes out 2 sensors, and cuts off no more."
    drag(window, (35, 4), (15, -4))
    wait_until_idle(window)
    assert summary_label.text() == "Losing c, d takes out 2 sensors, and cuts off 2 more."
    drag(window, (55, 4), (15, -4))
    wait_until_idle(window)
    assert summary_label.text() == "Losing all of these takes out 4 sensors, and cuts off no more."


def test_the_radius_stays_visible_above_a_long_result(window):
    open_design(window, edits.set_requirement(create_chain(9), max_hops=2))
    click_button(window.plan_panel.rules.expand_button)
    press_keys(window, "F6")
    wait_until_idle(window)
    process_events(300)
    for part in (window.plan_panel.radius.slider, window.plan_panel.result_card.plan):
        assert part.visibleRegion().boundingRect() == part.rect()


@pytest.mark.parametrize("across", [0.05, 0.2, 0.95])
def test_a_dropped_sensor_is_not_covered_by_its_card(window, across):
    open_design(window, create_chain())
    canvas, tile = window.canvas, window.sensor_palette.tiles[0]
    position = canvas.mapToGlobal(QPoint(round(across * canvas.width()), 100))
    QTest.mousePress(tile, LEFT)
    QTest.mouseRelease(tile, LEFT, pos=tile.mapFromGlobal(position))
    wait_until_idle(window)
    assert len(window.document.design.sensors) == 6 and window.selection_card.isHidden()
    QTest.mouseClick(canvas, LEFT, pos=canvas.mapFromGlobal(position))
    card = window.selection_card
    assert card.isVisible() and not card.rect().contains(card.mapFromGlobal(position))


def test_the_tint_leaves_the_terrain_between_sensors_as_it_is(window):
    open_design(window, io.read(EXAMPLES["Rain gauges in the hills"]).design)
    tinted = capture_canvas(window)
    choose_menu(window, "View", "Weak spots")
    bare = capture_canvas(window)
    pixels = [(x, y) for x in range(0, bare.width(), 5) for y in range(0, bare.height() - 40, 5)]
    changed = sum(tinted.pixel(x, y) != bare.pixel(x, y) for x, y in pixels)
    assert 0 < changed < 0.04 * len(pixels)


def test_a_plain_design_shows_no_jammer_until_asked(window):
    open_design(window, create_chain())
    assert [tile.text() for tile in window.sensor_palette.tiles if not tile.isVisible()] == [
        "Relay",
        "End device",
        "Site",
        "Jammer",
    ]
    click_button(window.sensor_palette.more_button)
    assert all(tile.isVisible() for tile in window.sensor_palette.tiles)


@pytest.mark.parametrize(
    ("design", "radius"),
    [
        # At an exponent of 3, 9 dB shorten the range 1.995 times, and a slab of 15 dB does so 3.162 times.
        (replace(create_chain(2), walls=(Wall(5, -9, 5, 9, "brick", 9),)), 20),
        (Design(Sensors.from_columns(id=list("ab"), x=[0, 4], floor=[0, 1]), radius=1), 15.9),
        (replace(create_chain(3), walls=(Wall(5, -9, 5, 9),)), 10),
    ],
)
def test_connect_all_makes_up_for_walls_and_slabs(window, design, radius):
    open_design(window, design)
    click_button(window.plan_panel.radius.connect_all)
    wait_until_idle(window)
    assert window.document.design.radius == radius


def test_alpha_0_with_no_rule_gets_no_tick_and_one_click_connects_every_sensor(window):
    open_design(window, edits.set_requirement(create_chain(9), alpha=Fraction(0)))
    press_keys(window, "F6")
    wait_until_idle(window)
    card = window.plan_panel.result_card
    assert not window.document.design.sinks and card.status_label.text() == "✕  Nothing is required"
    assert card.advice.text().startswith("At α = 0 and with no rule")
    click_button(card.ignore_attacks)
    wait_until_idle(window)
    assert len(window.document.design.sinks) == 1 and card.status_label.text() == "✓  Meets the requirement"
    assert card.ignore_attacks.isHidden()


@pytest.mark.parametrize(("max_hops", "sinks"), [(None, 1), (2, 2)])
def test_the_plan_without_alpha_is_one_click_away(window, max_hops, sinks):
    open_design(window, edits.set_requirement(create_chain(9), max_hops=max_hops))
    press_keys(window, "F6")
    wait_until_idle(window)
    assert len(window.document.design.sinks) == 3
    click_button(window.plan_panel.result_card.ignore_attacks)
    wait_until_idle(window)
    assert len(window.document.design.sinks) == sinks


def test_raising_the_served_fraction_to_100_takes_the_left_out_in_again(window):
    row = Sensors.from_columns(id=list("abc"), x=[0, 10, 90], sink=[1, 0, 0], left_out=[0, 0, 1])
    requirement = Requirement(Fraction(0)).with_values(max_hops=1, serve=Fraction(1, 2))
    open_design(window, Design(row, radius=10, requirement=requirement))
    rules, card = window.plan_panel.rules, window.plan_panel.result_card
    click_button(rules.expand_button)
    type_into(rules.fields["serve"], "60")
    wait_until_idle(window)
    assert rules.fields["serve"].text() == "60%" and card.status_label.text() == "✓  Meets the requirement"
    type_into(rules.fields["serve"], "100")
    wait_until_idle(window)
    assert card.status_label.text() == "✕  Breaks the deployment rules"


def test_the_card_shows_the_user_columns_as_text(window):
    extra = [{"name": "<b>Town hall</b>", "built": 1889, "address": "1 Mill Lane"}, None]
    open_design(window, Design(Sensors.from_columns(id=["a", "b"], x=[0, 10], extra=extra), radius=10))
    QTest.mouseClick(window.canvas, LEFT, pos=to_pixel(window, 0, 0))
    note = window.inspector.note
    assert note.isVisible() and note.text() == "name: <b>Town hall</b>\naddress: 1 Mill Lane"
    assert note.textFormat() == Qt.TextFormat.PlainText


def test_a_new_design_starts_with_the_select_tool(window):
    press_keys(window, "A")
    press_keys(window, "Ctrl+N")
    assert window.canvas.tool is window.select_tool


def test_a_change_of_theme_does_not_scale_the_seconds_of_the_progress_plot(window):
    plot = window.progress_plot.plot
    plot.setXRange(0, 0.02)
    window.set_appearance("Dark")
    plot.setXRange(0, 30)
    assert plot.getAxis("bottom").autoSIPrefixScale == 1


def test_the_legend_explains_the_route_of_a_selected_sensor(window, monkeypatch):
    open_design(window, create_chain(3, sink=[True, False, False]))
    legends = []
    monkeypatch.setattr(frame, "_paint_legend", lambda painter, view, entries: legends.append(entries))
    for x, is_explained in ((20, True), (0, False)):
        QTest.mouseClick(window.canvas, LEFT, pos=to_pixel(window, x, 0))
        capture_canvas(window)
        assert ("Selected sensor's route" in [entry.text for entry in legends[-1]]) == is_explained


def test_sensors_spread_over_a_blank_sheet_are_connected(window):
    press_keys(window, "Ctrl+N")
    canvas, tile = window.canvas, window.sensor_palette.tiles[0]
    for column, row in np.ndindex(5, 3):
        pixel = QPoint(canvas.width() * (2 * column + 1) // 10, canvas.height() * (2 * row + 1) // 6)
        QTest.mousePress(tile, LEFT)
        QTest.mouseRelease(tile, LEFT, pos=tile.mapFromGlobal(canvas.mapToGlobal(pixel)))
    wait_until_idle(window)
    # A 5 × 3 grid has 22 links between horizontal and vertical neighbours.
    assert len(window.document.design.sensors) == 15 and len(window.document.link_set) == 22
