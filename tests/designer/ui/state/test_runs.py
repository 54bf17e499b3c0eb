"""Runs, live robustness and stale results."""

import csv
import threading
from dataclasses import replace
from fractions import Fraction

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

import solver
from designer.model.settings import Requirement
from designer.ui.state import relinking
from designer.ui.state.worker import Worker
from tests.designer.ui.helpers import (
    LEFT,
    NO_MODIFIERS,
    click,
    create_chain,
    dismiss_message,
    drag,
    mock_file_dialog,
    open_design,
    press_keys,
    to_pixel,
    type_into,
    wait_until,
    wait_until_idle,
)

FIRST_IS_SINK = [True, False, False, False, False]


@pytest.fixture
def endless_run(monkeypatch):
    """Make the real solver go on after its last plan, as on a large network, until it is stopped."""
    select_sinks = solver.select_sinks

    def select_until_stopped(*arguments, progress, stop, **options):
        plan = select_sinks(*arguments, **options)
        progress(solver.Progress(0.5, plan.cost, plan.cost - 1, plan.sinks))
        while not stop():
            threading.Event().wait(0.002)
        return replace(plan, status="feasible", lower_bound=plan.cost - 1, stopped=True)

    monkeypatch.setattr(solver, "select_sinks", select_until_stopped)


def test_the_critical_region_follows_a_drag(window):
    open_design(window, create_chain(sink=FIRST_IS_SINK))
    card = window.plan_panel.result_card
    assert "jamming 1 link cuts off 4 sensors" in card.weakest.text()
    drag(window, (20, 0), (29, 5), release=False)
    wait_until_idle(window)
    assert window.document.critical_region.critical.tolist() == [False, False, True, True, True]
    assert "3 sensors reach no sink" in card.weakest.text()
    QTest.mouseRelease(window.canvas, LEFT, NO_MODIFIERS, to_pixel(window, 29, 5))
    assert window.document.current_result.weakest.value == 0


def test_with_live_robustness_off_an_edit_leaves_the_result_stale(window):
    open_design(window, create_chain(sink=FIRST_IS_SINK))
    QTest.keyClick(window.plan_panel.live, Qt.Key.Key_Space)
    type_into(window.plan_panel.radius.field, "20")
    wait_until_idle(window)
    card = window.plan_panel.result_card
    assert window.document.current_result is None
    assert "Out of date" in card.status_label.text()
    assert not card.weakest.isEnabled()
    press_keys(window, "F5")
    wait_until_idle(window)
    assert window.document.current_result.weakest.value == Fraction(1, 2)
    assert "Below the requirement" in card.status_label.text()


def test_a_stale_result_is_never_exported(window, monkeypatch, tmp_path):
    open_design(window, create_chain(sink=FIRST_IS_SINK))
    window.commands["live"].trigger()
    press_keys(window, "S")
    click(window, 20, 0)
    mock_file_dialog(monkeypatch, tmp_path / "plan")
    press_keys(window, "Ctrl+E")
    wait_until_idle(window)
    rows = csv.DictReader((tmp_path / "plan.csv").read_text("utf-8-sig").splitlines())
    assert {row["id"] for row in rows if row["critical"].lower() == "true"} == {"d", "e"}


def test_a_plan_is_one_undo_step_and_keeps_its_proof(window):
    open_design(window, create_chain(), requirement=Requirement(Fraction(1, 2)))
    card = window.plan_panel.result_card
    QTest.mouseClick(window.plan_panel.select, LEFT)
    wait_until_idle(window)
    assert window.document.design.sinks == ["c"]
    for keys in (["F5"], ["Ctrl+Z", "Ctrl+Y"]):
        for key in keys:
            press_keys(window, key)
            wait_until_idle(window)
        assert card.plan.text() == "1 sink, cost 1: proven cheapest."
    press_keys(window, "Ctrl+Z")
    wait_until_idle(window)
    assert (window.document.design.sinks, card.plan.text()) == ([], "")


def test_the_options_reach_the_solver(window):
    open_design(window, create_chain(sink=FIRST_IS_SINK), requirement=Requirement(Fraction(1, 2)))
    QTest.mouseClick(window.plan_panel.expand_button, LEFT)
    options = window.plan_panel.options
    QTest.keyClick(options.keep_sinks, Qt.Key.Key_Space)
    QTest.keyClicks(options.method, "milp")
    press_keys(window, "F6")
    wait_until_idle(window)
    assert window.runs.options.method == "milp"
    assert window.document.design.sinks[0] == "a"
    assert len(window.document.design.sinks) == 2


def test_attacked_sensors_are_marked_and_an_alpha_out_of_reach_is_explained(window):
    open_design(window, create_chain(sink=FIRST_IS_SINK), requirement=Requirement(Fraction(2)))
    control, card = window.plan_panel.requirement, window.plan_panel.result_card
    QTest.keyClick(control.attack, Qt.Key.Key_Down)
    wait_until_idle(window)
    assert window.document.critical_region.cut_sensors.tolist() == [0]
    press_keys(window, "F6")
    wait_until_idle(window)
    assert card.plan.text().startswith("No plan meets the requirement")
    QTest.mouseClick(card.lower_alpha, LEFT)
    assert window.document.design.requirement.alpha == 1
    QTest.keyClick(control.protect, Qt.Key.Key_Space)
    wait_until_idle(window)
    assert window.document.critical_region.cut_sensors.tolist() == [1]


def test_a_run_shows_its_progress_and_escape_keeps_the_best_plan(window, endless_run):
    open_design(window, create_chain())
    press_keys(window, "F6")
    run = window.plan_panel.run_card
    wait_until(lambda: run.isVisible() and run.best.text())
    assert "2 sinks, cost 2: at most 100% above the cheapest" in run.best.text()
    assert window.progress_plot.history == [(0.5, 2, 1)]
    press_keys(window, "Esc")
    wait_until_idle(window)
    assert len(window.document.design.sinks) == 2
    assert not run.isVisible()


def test_the_result_for_a_design_that_has_changed_is_dropped(window, endless_run):
    open_design(window, create_chain())
    press_keys(window, "F6")
    wait_until(lambda: window.progress_plot.history)
    drag(window, (40, 0), (38, 3))
    assert "dropped" in window.status.currentMessage()
    press_keys(window, "F5")
    wait_until_idle(window)
    assert window.document.design.sinks == []


def test_quitting_during_a_run_ends_its_thread(window, endless_run):
    open_design(window, create_chain())
    press_keys(window, "F6")
    wait_until(lambda: window.progress_plot.history)
    press_keys(window, "Ctrl+Q")
    assert not window.isVisible()
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("sinkplan")]


def test_an_empty_design_states_why_it_cannot_run(window):
    press_keys(window, "F6")
    assert "no sensors" in dismiss_message(window)


def test_a_worker_delivers_only_the_latest_request(window):
    worker, results, started = Worker(window), [], threading.Event()

    def run_until_stopped(task):
        started.set()
        while not task.stop():
            task.progress("late")
            threading.Event().wait(0.001)
        return "first"

    worker.submit(run_until_stopped, results.append, results.append)
    started.wait()
    worker.submit(lambda _: threading.current_thread(), results.append)
    wait_until_idle(window)
    assert len(results) == 1
    assert results[0] is not threading.main_thread()


def test_links_that_take_long_are_computed_in_the_background(window, monkeypatch):
    monkeypatch.setattr(relinking, "_MAX_SYNC_LINKS", 1)
    open_design(window, create_chain(sink=FIRST_IS_SINK))
    for radius in ("40", "20"):
        type_into(window.plan_panel.radius.field, radius)
    assert (window.document.link_set, len(window.document.scene.visible_links)) == (None, 4)
    assert window.document.current_result is None
    wait_until_idle(window)
    assert len(window.document.link_set) == 7
    assert window.document.current_result.weakest.value == Fraction(1, 2)


def test_nothing_runs_while_a_field_shows_a_rejected_value(window):
    open_design(window, create_chain())
    alpha = window.plan_panel.requirement.alpha
    type_into(alpha, "2o")
    window.canvas.setFocus()
    press_keys(window, "F6")
    wait_until_idle(window)
    assert not window.document.design.sinks
    assert window.focusWidget() is alpha
    press_keys(window, "Esc")
    press_keys(window, "F6")
    wait_until_idle(window)
    assert window.document.design.sinks


def test_a_new_design_takes_the_keys_from_the_field_used_last(window):
    open_design(window, create_chain())
    type_into(window.find_box, "zz")
    press_keys(window, "Ctrl+N")
    wait_until_idle(window)
    press_keys(window, "A")
    assert window.canvas.tool is not window.select_tool
    assert not window.find_box.text()


def test_the_result_points_to_the_next_step_and_to_broken_sink_rules(window):
    card = window.plan_panel.result_card
    open_design(window, create_chain())
    assert "Select sinks" in card.advice.text()
    open_design(
        window,
        create_chain(sink=FIRST_IS_SINK, sink_rule=["forbidden", "required", "required", *["allowed"] * 2]),
    )
    [advice] = card.violation_list.lines
    assert (
        advice.text() == "A sink is forbidden but present at 1 sensor, and required but missing at 2 sensors."
    )
    press_keys(window, "F6")
    wait_until_idle(window)
    assert advice.isHidden()


def test_an_exported_picture_states_that_no_plan_was_found(window, monkeypatch, tmp_path):
    open_design(window, create_chain(sink=FIRST_IS_SINK, sink_rule="forbidden"))
    press_keys(window, "F6")
    wait_until_idle(window)
    mock_file_dialog(monkeypatch, tmp_path / "map.svg")
    press_keys(window, "Ctrl+E")
    wait_until_idle(window)
    svg_text = (tmp_path / "map.svg").read_text(encoding="utf-8")
    assert "No plan meets the requirement" in svg_text
    assert "forbidden but present at 1 sensor" in svg_text
