"""The main workflow from file to file, without losing unsaved work."""

import csv
import json
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import networkx as nx
import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent, QImage
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialog, QMessageBox

from designer import io
from designer.ui.widgets.theme import DARK
from designer.ui.window.error_dialog import ExceptionReporter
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
    reply_to_next_prompt,
    type_into,
    wait_until,
    wait_until_idle,
)
from tests.systems import MARKUP


def use_file(window, monkeypatch, keys, path):
    mock_file_dialog(monkeypatch, path)
    press_keys(window, keys)
    wait_until_idle(window)


def accept_preview(window):
    (preview,) = [dialog for dialog in window.findChildren(QDialog) if dialog.isVisible()]
    QTest.keyClick(preview, Qt.Key.Key_Return)
    wait_until_idle(window)


def test_the_main_workflow_on_the_intel_lab(window, monkeypatch, tmp_path, layouts):
    document = window.document
    use_file(window, monkeypatch, "Ctrl+O", layouts / "intel_lab_mote_locs.txt")
    accept_preview(window)
    x, y = document.points[0]
    drag(window, (x, y), (x + 3, y + 2))
    assert document.points[0] == pytest.approx((x + 3, y + 2), abs=0.2)
    press_keys(window, "Ctrl+Z")
    type_into(window.plan_panel.radius.field, "7")
    assert window.status.counts.text().startswith("54 sensors  ·  122 links")
    press_keys(window, "F5")
    wait_until_idle(window)
    assert "54 sensors reach no sink" in window.plan_panel.result_card.weakest.text()
    press_keys(window, "F6")
    wait_until_idle(window)
    assert window.plan_panel.result_card.plan.text() == "9 sinks, cost 9: proven cheapest."
    use_file(window, monkeypatch, "Ctrl+E", tmp_path / "plan.csv")
    rows = list(csv.DictReader((tmp_path / "plan.csv").read_text("utf-8-sig").splitlines()))
    assert (len(rows), {row["id"] for row in rows[:9]}) == (54, set(document.design.sinks))
    press_keys(window, "Ctrl+Z")
    assert document.design.sinks == []
    use_file(window, monkeypatch, "Ctrl+S", tmp_path / "lab")
    assert io.read(tmp_path / "lab.sinkplan").design == document.design
    press_keys(window, "Ctrl+Q")
    assert not window.isVisible()


def test_the_main_workflow_with_the_keyboard_alone(window, monkeypatch, tmp_path):
    for _ in range(4):
        press_keys(window, "Ins")
    for field, text in ((window.plan_panel.radius.field, "2"), (window.plan_panel.requirement.alpha, "1/2")):
        for _ in range(80):
            if window.focusWidget() is not field:
                press_keys(window, "Tab")
        assert window.focusWidget() is field
        QTest.keyClicks(field, text)
    press_keys(window, "F6")
    wait_until_idle(window)
    use_file(window, monkeypatch, "Ctrl+E", tmp_path / "plan.json")
    graph = nx.node_link_graph(json.loads((tmp_path / "plan.json").read_text()), edges="edges")
    assert nx.is_isomorphic(nx.Graph(graph), nx.path_graph(4))
    assert [name for name, sink in graph.nodes(data="sink") if sink] in (["2"], ["3"])
    assert window.document.design.requirement.alpha == Fraction(1, 2)


def test_pictures_are_exported_and_a_map_without_geography_is_rejected(window, monkeypatch, tmp_path):
    open_design(window, create_chain(sink=[True, False, False, False, False]))
    for extension in ("png", "svg", "pdf", "kml"):
        use_file(window, monkeypatch, "Ctrl+E", tmp_path / f"plan.{extension}")
    assert "plan.kml" in dismiss_message(window)
    assert QImage(str(tmp_path / "plan.png")).width() > 500
    assert "<svg" in (tmp_path / "plan.svg").read_text("utf-8")
    assert (tmp_path / "plan.pdf").read_bytes().startswith(b"%PDF")
    assert not (tmp_path / "plan.kml").exists()


def test_unsaved_work_triggers_a_prompt(window, monkeypatch, tmp_path):
    press_keys(window, "Ins")
    assert window.isWindowModified()
    reply_to_next_prompt("Cancel")
    press_keys(window, "Ctrl+Q")
    assert window.isVisible()
    reply_to_next_prompt("Save")
    use_file(window, monkeypatch, "Ctrl+N", tmp_path / "missing" / "one.sinkplan")
    assert "one.sinkplan" in dismiss_message(window)
    assert (len(window.document.points), window.isWindowModified()) == (1, True)
    reply_to_next_prompt("Save")
    use_file(window, monkeypatch, "Ctrl+N", tmp_path / "one.sinkplan")
    assert len(window.document.points) == 0
    assert len(io.read(tmp_path / "one.sinkplan").design.sensors) == 1


def test_adding_the_extension_does_not_replace_a_file_without_a_prompt(window, monkeypatch, tmp_path):
    (tmp_path / "v1.2.sinkplan").write_text("precious")
    reply_to_next_prompt("No")
    use_file(window, monkeypatch, "Ctrl+S", tmp_path / "v1.2")
    assert (tmp_path / "v1.2.sinkplan").read_text() == "precious"


def test_a_damaged_project_leaves_the_open_design_untouched(window, monkeypatch, tmp_path):
    open_design(window, create_chain())
    design = window.document.design
    (tmp_path / f"{MARKUP}.sinkplan").write_text('{"format": 1, "sens')
    use_file(window, monkeypatch, "Ctrl+O", tmp_path / f"{MARKUP}.sinkplan")
    assert f"{MARKUP}.sinkplan" in dismiss_message(window)
    assert window.document.design is design


def test_a_dropped_file_opens_and_is_listed_as_recent(window, tmp_path):
    io.write(tmp_path / "R&D.sinkplan", create_chain())
    content = QMimeData()
    content.setUrls([QUrl.fromLocalFile(str(tmp_path / "R&D.sinkplan"))])
    how = (Qt.DropAction.CopyAction, content, LEFT, NO_MODIFIERS)
    QApplication.sendEvent(window, QDragEnterEvent(QPointF(600, 300), *how))
    QApplication.sendEvent(window, QDropEvent(QPointF(600, 300), *how))
    wait_until(lambda: window.document.path)
    press_keys(window, "Ctrl+N")
    (recent,) = [
        entry.menu() for entry in window.get_menu("File").actions() if entry.iconText() == "Open recent"
    ]
    recent.aboutToShow.emit()
    assert recent.actions()[0].iconText().startswith("R&D.sinkplan")
    recent.actions()[0].trigger()
    wait_until_idle(window)
    assert window.document.design == create_chain()


def test_the_first_start_shows_an_example_that_save_cannot_overwrite(window):
    window.open_initial_design(None)
    wait_until_idle(window)
    assert window.document.current_result.weakest.critical_set
    assert (window.document.path, window.document.modified) == (None, False)


def test_the_window_remembers_its_layout(new_window):
    first = new_window()
    first.resize(780, 700)
    for key in ("F8", "Shift+G"):
        press_keys(first, key)
    first.commands["dark"].trigger()
    first.close()
    second = new_window()
    assert (second.height(), second.table.isVisible(), second.canvas.snapping) == (700, True, True)
    assert second.canvas.view.theme is DARK


def test_an_unwritable_settings_directory_costs_nothing(new_window, monkeypatch, tmp_path):
    # Permissions mean nothing to root, but nobody can make a folder inside a file.
    (tmp_path / "file").touch()
    window = new_window(tmp_path / "file" / "settings")
    window.open_initial_design(None)
    wait_until_idle(window)
    press_keys(window, "Ins")
    wait_until(lambda: "Autosave is not working" in window.status.currentMessage())
    use_file(window, monkeypatch, "Ctrl+S", tmp_path / "kept.sinkplan")
    assert io.read(tmp_path / "kept.sinkplan").design == window.document.design
    assert window.close()


def test_after_a_kill_the_next_start_restores_the_design(new_window, tmp_path):
    io.write(tmp_path / "site.sinkplan", create_chain())
    command = [
        sys.executable,
        "-m",
        "tests.designer.ui.window.crash_subprocess",
        tmp_path / "settings",
        tmp_path / "site.sinkplan",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=Path(__file__).parents[4]) as process:
        try:
            assert process.stdout.readline().strip() == b"autosaved"
            window = new_window()
            assert window.autosave.find_orphan() is None, "the work of a running window was offered"
        finally:
            process.kill()
    reply_to_next_prompt("Later")
    window.open_initial_design(None)
    wait_until_idle(window)
    prompts = reply_to_next_prompt("Restore")
    window.open_initial_design(None)
    wait_until_idle(window)
    assert "site" in prompts[0]
    assert window.document.design.sensors.id.tolist() == ["a", "b", "c", "d", "e", "6"]
    assert (window.document.path, window.document.modified) == (tmp_path / "site.sinkplan", True)
    reply_to_next_prompt("Don't save")
    press_keys(window, "Ctrl+Q")
    assert not list((tmp_path / "settings" / "autosave").iterdir())


def test_an_unexpected_error_shows_a_dialog_and_keeps_the_design(window, monkeypatch, capsys):
    open_design(window, create_chain())
    press_keys(window, "Ins")
    design = window.document.design
    monkeypatch.setattr(sys, "excepthook", ExceptionReporter(window.autosave, window.dialogs))

    def raise_error(_):
        return 1 / 0

    window.runs.start_job("Failing", raise_error, print)
    wait_until(lambda: window.findChildren(QMessageBox))
    assert "ZeroDivisionError" in window.findChild(QMessageBox).detailedText()
    assert "still open" in dismiss_message(window)
    assert "ZeroDivisionError" in capsys.readouterr().err
    assert io.read(window.autosave.autosave_file.file).design == design
    window.runs.start_job("Failing", raise_error, print)
    wait_until(lambda: "again" in window.status.currentMessage())
    click(window, 0, 0)
    assert window.document.selection.tolist() == [0]
