import json
import threading
from fractions import Fraction

import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor
from PySide6.QtTest import QTest

import solver
from designer.analysis.budget import select_within_budget
from designer.analysis.frontier import trace_frontier
from designer.model.design import Design, Sensors
from designer.model.settings import Requirement
from designer.planning import selection
from designer.ui.analysis.panel import AnalysisPanel
from designer.ui.analysis.registry import ADVANCED_VIEWS, ANALYSIS_VIEWS
from designer.ui.drawing import network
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
from tests.designer.ui.menus import capture_canvas, select_item

KEYS = {kind.__name__.removesuffix("View"): f"Alt+{number}" for number, kind in enumerate(ANALYSIS_VIEWS, 1)}


@pytest.fixture
def panel(window):
    """Five sensors in a row, with a sink at one end: persistence 1/4, below the required 1."""
    open_design(window, create_chain(sink=[True, False, False, False, False]))
    return window.findChild(AnalysisPanel)


def run_analysis(window, name):
    press_keys(window, KEYS[name])
    if name == "Budget":
        type_into(window.focusWidget(), "2")
    wait_until_idle(window)


def has_colour_near(window, x, y, colour):
    """Return whether the theme's `colour` occurs within a few pixels of (`x`, `y`)."""
    image, at = window.canvas.grab().toImage(), to_pixel(window, x, y)
    expected = QColor(getattr(window.canvas.view.theme, colour))
    return any(
        image.pixelColor(at.x() + dx, at.y() + dy) == expected for dx in range(-3, 4) for dy in range(-3, 4)
    )


@pytest.mark.parametrize("name", ["Placement", "Budget", "Frontier", "Hardening"])
def test_a_proposal_is_accepted_as_one_undo_step_and_exports_a_valid_plan(
    window, panel, name, monkeypatch, tmp_path
):
    before = window.document.design
    run_analysis(window, name)
    assert window.document.design is before
    QTest.mouseClick(panel.accept_button, LEFT)
    wait_until_idle(window)
    assert selection.evaluate_design(window.document.design).weakest.value >= 1
    assert (panel.note.text(), panel.accept_button.isEnabled()) == ("Accepted.", False)
    if name != "Frontier":
        mock_file_dialog(monkeypatch, tmp_path / "plan.json")
        QTest.mouseClick(panel.export_button, LEFT)
        wait_until_idle(window)
        assert solver.verify(json.loads((tmp_path / "plan.json").read_text())).valid
    window.canvas.setFocus()
    press_keys(window, "Ctrl+Z")
    assert window.document.design == before
    assert panel.accept_button.isEnabled()


@pytest.mark.parametrize(
    ("name", "expected_text", "header"),
    [
        ("Hardening", "Hardening 3 links", "kind"),
        ("Frontier", "None is missing", "cost"),
        ("Exposure", "cuts off 4 sensors", "id"),
        ("RoutingGame", "at most 4 per unit", "sensor"),
        ("TreeGame", "at most 2 per unit", "tree"),
        ("Comparison", "edge connectivity 1", "metric"),
    ],
)
def test_a_result_has_a_summary_and_a_table(
    window, panel, name, expected_text, header, monkeypatch, tmp_path
):
    run_analysis(window, name)
    assert expected_text in panel.summary_label.text()
    mock_file_dialog(monkeypatch, tmp_path / "answer.csv")
    QTest.mouseClick(panel.export_button, LEFT)
    wait_until_idle(window)
    assert (tmp_path / "answer.csv").read_text("utf-8-sig").startswith(header)


def test_an_edit_outdates_the_result_until_it_is_undone(window, panel):
    run_analysis(window, "Hardening")
    assert has_colour_near(window, 15, 0, "proposal")
    drag(window, (40, 0), (40, 1))
    wait_until_idle(window)
    assert "Out of date" in panel.note.text()
    assert not (panel.accept_button.isEnabled() or panel.export_button.isEnabled())
    assert not has_colour_near(window, 15, 0, "proposal")
    press_keys(window, "Ctrl+Z")
    assert panel.export_button.isEnabled()
    assert has_colour_near(window, 15, 0, "proposal")
    QTest.mouseClick(window.tabs.tabBar(), LEFT, pos=window.tabs.tabBar().tabRect(0).center())
    assert not has_colour_near(window, 15, 0, "proposal")
    assert window.canvas.show_weakest


def test_the_slider_plays_the_attack(window, panel):
    open_design(window, create_chain(sink=[False, True, False, False, False]))
    run_analysis(window, "Exposure")
    assert has_colour_near(window, 15, 0, "cut")
    assert not has_colour_near(window, 5, 0, "cut")
    QTest.keyClick(panel.details.currentWidget().slider, Qt.Key.Key_Right)
    assert "4 sensors cut off by 2 jammed links" in panel.summary_label.text()
    assert has_colour_near(window, 5, 0, "cut")


def test_the_exposure_plot_has_a_step_for_the_critical_region_alone(window, panel):
    open_design(window, create_chain(sink=[False, False, True, False, False]))
    assert window.plan_panel.result_card.region_list.item(0).text() == "1.  2 sensors for 1 jammed link"
    run_analysis(window, "Exposure")
    corners = list(zip(*panel.details.currentWidget().steps.getData(), strict=True))
    assert corners == [(0, 0), (1, 0), (1, 2), (2, 2), (2, 4)]
    assert "loses 2 sensors to 1 jammed link, and all 2 weak spots lose 4" in panel.summary_label.text()


def test_a_click_on_the_frontier_previews_that_plan(window, panel):
    run_analysis(window, "Frontier")
    plot = panel.details.currentWidget()
    process_events(20)
    QTest.mouseClick(plot.plot.viewport(), LEFT, pos=plot.plot.mapFromScene(plot.get_scene_position(0)))
    assert "1 sink, cost 1: persistence 0.5" in panel.summary_label.text()
    assert has_colour_near(window, 20, 0, "proposal")
    assert not has_colour_near(window, 0, 0, "sink")


def test_an_error_is_explained_in_place_and_ids_stay_text(window, panel):
    open_design(window, create_chain(1), sensors=create_chain(1).sensors.with_values([0], id="<b>x"))
    run_analysis(window, "RoutingGame")
    assert "persistence is 0" in panel.summary_label.text()
    run_analysis(window, "Hardening")
    assert "(<b>x)" in panel.summary_label.text()
    assert panel.summary_label.textFormat() == Qt.TextFormat.PlainText
    assert not (panel.accept_button.isEnabled() or panel.export_button.isEnabled())
    open_design(window, create_chain())
    assert "<b>" not in panel.summary_label.text()


@pytest.mark.parametrize("stop_method", ["button", "escape", "edit"])
def test_stop_keeps_the_best_result_and_an_edit_drops_it(window, panel, monkeypatch, stop_method):
    started, harden = threading.Event(), solver.harden

    def wait_until_stopped(*arguments, stop, **options):
        started.set()
        while not stop():
            threading.Event().wait(0.002)
        return harden(*arguments, stop=stop, **options)

    monkeypatch.setattr(solver, "harden", wait_until_stopped)
    press_keys(window, KEYS["Hardening"])
    wait_until(started.is_set)
    assert panel.run_button.text() == "Stop"
    if stop_method == "edit":
        process_events()
        drag(window, (40, 0), (40, 1))
    elif stop_method == "escape":
        press_keys(window, "Esc")
    else:
        QTest.mouseClick(panel.run_button, LEFT)
    wait_until_idle(window)
    assert panel.run_button.text() == "Ask"
    assert panel.accept_button.isEnabled() == (stop_method != "edit")


def test_a_budget_that_buys_too_little_exports_a_plan_that_verifies(window, panel, monkeypatch, tmp_path):
    press_keys(window, KEYS["Budget"])
    type_into(window.focusWidget(), "1")
    wait_until_idle(window)
    mock_file_dialog(monkeypatch, tmp_path / "plan.json")
    QTest.mouseClick(panel.export_button, LEFT)
    wait_until_idle(window)
    assert solver.verify(json.loads((tmp_path / "plan.json").read_text())).valid
    assert window.document.design.requirement.alpha == 1


DISCONNECTED = Design(
    Sensors.from_columns(id=list("abc"), x=[0, 8, 26], sink=[1, 0, 0]),
    radius=10,
    requirement=Requirement(Fraction(0)),
)


def test_with_nothing_required_a_repeater_still_connects_the_sensor_that_reaches_no_sink(window, panel):
    open_design(window, DISCONNECTED)
    press_keys(window, KEYS["Repeater"])
    type_into(window.focusWidget(), "1")
    wait_until_idle(window)
    assert panel.summary_label.text().startswith("With 1 repeater, every sensor is served")
    QTest.mouseClick(panel.accept_button, LEFT)
    wait_until_idle(window)
    assert window.document.current_result.weakest.value > 0
    assert window.document.design.requirement == DISCONNECTED.requirement


def test_with_nothing_required_the_served_fraction_counts_only_the_sensors_that_reach_a_sink():
    assert select_within_budget(
        DISCONNECTED, Fraction(1), maximize="served"
    ).solution.served_share == Fraction(2, 3)
    points = trace_frontier(DISCONNECTED, maximize="served").solution.points
    assert [(point.cost, point.served_share) for point in points] == [(1, Fraction(2, 3)), (2, 1)]


def test_where_no_repeater_is_needed_there_is_nothing_to_accept(window, panel):
    open_design(window, create_chain(3, sink=[0, 1, 0]))
    press_keys(window, KEYS["Repeater"])
    type_into(window.focusWidget(), "1")
    wait_until_idle(window)
    assert panel.summary_label.text() == "Every sensor is served already, so no repeater is needed."
    assert not panel.accept_button.isEnabled()


def test_a_proposed_repeater_is_brought_into_view(window, panel):
    open_design(window, DISCONNECTED)
    press_keys(window, KEYS["Repeater"])
    window.canvas.set_view(window.canvas.view.pan(QPointF(2000, 0)))
    type_into(window.focusWidget(), "1")
    wait_until_idle(window)
    assert window.canvas.rect().contains(to_pixel(window, 17, 0))


def test_the_advanced_questions_are_one_level_down(window, panel):
    def get_picker_titles():
        return [panel.picker.itemText(index) for index in range(panel.picker.count())]

    titles = [view_class.title for view_class in ADVANCED_VIEWS]
    menu_titles = [action.text() for action in window.get_menu("Questions").actions()]
    assert menu_titles[-1] == "&Advanced" and set(titles).isdisjoint(menu_titles + get_picker_titles())
    assert [action.text() for action in panel.advanced_menu.actions()] == titles
    run_analysis(window, "Exposure")
    select_item(panel.picker, "Advanced…")
    assert get_picker_titles()[-4:] == titles and panel.picker.currentText() == titles[0]
    assert panel.summary_label.text() == ADVANCED_VIEWS[0].description


def test_the_preview_of_a_proposal_has_its_own_labels(window, panel, monkeypatch):
    def get_labelled_sinks():
        capture_canvas(window)
        return labelled[-1].id[labelled[-1].sink].tolist()

    labelled = []
    monkeypatch.setattr(network, "draw_labels", lambda painter, view, sensors, *_: labelled.append(sensors))
    press_keys(window, KEYS["Budget"])
    type_into(window.focusWidget(), "1")
    wait_until_idle(window)
    assert get_labelled_sinks() == ["c"]
    press_keys(window, "F8")
    assert get_labelled_sinks() == ["a"]
