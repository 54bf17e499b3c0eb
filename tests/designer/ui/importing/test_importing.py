import json
import re
import threading
from dataclasses import replace

import numpy as np
import openpyxl
import pyproj
import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from designer import io
from designer.model.design import Wall
from designer.ui.importing.dialog import ImportDialog
from tests.designer.io.conftest import FAULTS
from tests.designer.ui.helpers import (
    LEFT,
    NO_MODIFIERS,
    create_chain,
    dismiss_message,
    mock_file_dialog,
    open_design,
    press_keys,
    process_events,
    type_into,
    wait_until,
    wait_until_idle,
)
from tests.designer.ui.menus import choose_menu, click_button, find_dialog, press_enter, select_item

ROW = "id,x,y\na,0,0\nb,300,0\nc,700,0\n"


@pytest.fixture
def preview(window, monkeypatch, tmp_path):
    def open_file(text, name="layout.csv"):
        if text is not None:
            (tmp_path / name).write_text(text, encoding="utf-8")
        mock_file_dialog(monkeypatch, tmp_path / name)
        press_keys(window, "Ctrl+O")
        return find_dialog(window, ImportDialog)

    return open_file


def wait_for_preview(dialog):
    wait_until(lambda: dialog.summary.text() != "Working…")
    return dialog.summary.text()


def accept(window, dialog):
    closed = []
    dialog.accepted.connect(lambda: closed.append(True))
    press_enter(dialog)
    wait_until(lambda: closed or dialog.summary.text() != "Working…")
    assert closed, dialog.summary.text()
    wait_until_idle(window)
    return window.document.design


def test_a_dropped_file_opens_at_the_radius_that_connects_it(window, tmp_path):
    (tmp_path / "row.csv").write_text(ROW)
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(tmp_path / "row.csv")])
    drop = (Qt.DropAction.CopyAction, data, LEFT, NO_MODIFIERS)
    QApplication.sendEvent(window, QDragEnterEvent(QPointF(window.rect().center()), *drop))
    QApplication.sendEvent(window, QDropEvent(QPointF(window.rect().center()), *drop))
    process_events()
    dialog = find_dialog(window, ImportDialog)
    assert dialog.summary.text() == "3 sensors and 2 links, all connected."
    assert not dialog.thumbnail.pixmap().isNull()
    assert (accept(window, dialog).radius, window.document.name, window.document.path) == (400, "row", None)


def test_enter_straight_after_typing_takes_what_was_typed(window, preview):
    dialog = preview(ROW)
    select_item(dialog.form.units, "cm")
    type_into(dialog.radius, "3.5", enter=False)
    design = accept(window, dialog)
    assert (design.sensors.x.tolist(), design.radius, len(window.document.link_set)) == ([0, 3, 7], 3.5, 1)


def test_columns_that_cannot_be_guessed_are_chosen_by_hand(window, preview):
    dialog = preview("tag,<b>first,second,worth\np,0,5,2\nq,10,6,3\n")
    assert "positions" in dialog.summary.text()
    assert "--" not in dialog.summary.text()
    press_enter(dialog)
    assert dialog.isVisible()
    for column, meaning in ((2, "x"), (1, "y"), (3, "importance")):
        select_item(dialog.table.boxes[column], meaning)
    wait_for_preview(dialog)
    sensors = accept(window, dialog).sensors
    assert (sensors.x.tolist(), sensors.y.tolist(), sensors.importance.tolist()) == ([5, 6], [0, 10], [2, 3])


def test_a_guess_can_be_overruled(window, preview):
    dialog = preview("id,lat,lon,importance\na,10.5,20.5,4\nb,10.6,20.7,5\n")
    for column, meaning in ((1, "longitude"), (2, "latitude"), (3, "(only kept)")):
        select_item(dialog.table.boxes[column], meaning)
    sensors = accept(window, dialog).sensors
    assert (sensors.x[0], sensors.y[0], sensors.importance[0]) == (10.5, 20.5, 1)


def test_a_coordinate_system_puts_the_sensors_on_the_map(window, preview):
    dialog = preview("id,easting,northing\na,440000,4474000\nb,440100,4474000\n")
    type_into(dialog.form.crs, "EPSG:0", enter=False)
    assert "not a known coordinate system" in wait_for_preview(dialog)
    type_into(dialog.form.crs, "EPSG:25830", enter=False)
    wait_for_preview(dialog)
    sensors = accept(window, dialog).sensors
    expected = pyproj.Transformer.from_crs(25830, 4326, always_xy=True).transform(440000, 4474000)
    assert (sensors.x[0], sensors.y[0]) == pytest.approx(expected)


def test_a_second_table_gives_the_links(window, preview, monkeypatch, tmp_path):
    dialog = preview(ROW)
    type_into(dialog.radius, "900", enter=False)
    (tmp_path / "links.csv").write_text("note,hears,speaks\nold,a,c\n")
    mock_file_dialog(monkeypatch, tmp_path / "links.csv")
    click_button(dialog.form.links_button)
    type_into(dialog.form.endpoint_fields["source"], "speaks", enter=False)
    type_into(dialog.form.endpoint_fields["target"], "hears", enter=False)
    click_button(dialog.form.directed)
    assert wait_for_preview(dialog) == "3 sensors and 1 link, in 2 separate parts."
    click_button(dialog.use_file_links)
    assert wait_for_preview(dialog) == "3 sensors and 3 links, all connected."
    click_button(dialog.use_file_links)
    design = accept(window, dialog)
    assert (design.links.source[0], design.links.target[0], design.directed) == ("c", "a", True)


def test_another_sheet_can_be_chosen(window, preview, tmp_path):
    book = openpyxl.Workbook()
    for sheet, name in ((book.active, "first"), (book.create_sheet("Annex"), "second")):
        sheet.append(["id", "x", "y"])
        sheet.append([name, 1, 2])
    book.save(tmp_path / "book.xlsx")
    dialog = preview(None, "book.xlsx")
    select_item(dialog.form.sheet, "Annex")
    assert accept(window, dialog).sensors.id.tolist() == ["second"]


def test_warnings_are_shown_and_cancel_changes_nothing(window, preview):
    open_design(window, create_chain())
    dialog = preview(ROW + "a,5,5\n")
    assert "a-2" in dialog.notes.toPlainText()
    QTest.keyClick(dialog, Qt.Key.Key_Escape)
    assert window.document.design == create_chain()


def test_a_far_outlier_does_not_link_everything_to_everything(window, preview):
    dialog = preview("id,x,y\nfar,9000,0\n" + "".join(f"s{n},{n % 20},{n // 20}\n" for n in range(400)))
    assert dialog.radius.value() < 3
    assert "8,990" in dialog.suggestion.text()
    click_button(dialog.connect_button)
    assert wait_for_preview(dialog).endswith("all connected.")
    dialog.reject()


def test_a_file_is_read_off_the_windows_thread_and_escape_drops_it(window, monkeypatch, tmp_path):
    released, threads, read = threading.Event(), [], io.read

    def read_slowly(*arguments):
        threads.append(threading.current_thread())
        released.wait(30)
        return read(*arguments)

    monkeypatch.setattr(io, "read", read_slowly)
    (tmp_path / "row.csv").write_text(ROW)
    window.files.open(tmp_path / "row.csv")
    wait_until(lambda: threads)
    press_keys(window, "Esc")
    released.set()
    process_events(100)
    assert threads != [threading.main_thread()]
    assert not window.findChildren(ImportDialog)


def test_an_unreadable_file_gets_a_message(window, tmp_path):
    (tmp_path / "broken.geojson").write_text('{"type": "FeatureCollection", "features": [')
    window.files.open(tmp_path / "broken.geojson")
    assert "broken.geojson" in dismiss_message(window)


def paste(window, text):
    QApplication.clipboard().setText(text)
    press_keys(window, "Ctrl+V")
    return find_dialog(window, ImportDialog)


def test_pasted_rows_are_added_and_never_replace_a_sensor(window):
    open_design(window, create_chain())
    dialog = paste(window, "Name\tX (m)\tY (m)\r\na\t1,5\t2\r\n004\t3\t4\r\n")
    assert dialog.summary.text().startswith("Adds 2 sensors, 1 of them under a new id")
    sensors = accept(window, dialog).sensors
    assert (sensors.id[5:].tolist(), sensors.x[[0, 5]].tolist()) == (["6", "004"], [0, 1.5])
    assert window.document.selection.tolist() == [5, 6]
    press_keys(window, "Ctrl+Z")
    assert window.document.design == create_chain()


def test_pasted_degrees_suit_an_empty_design_and_not_one_in_metres(window):
    rows = "lat\tlon\n48.1\t11.5\n48.2\t11.5\n"
    assert accept(window, paste(window, rows)).geographic
    assert np.ptp(window.document.points[:, 1]) == pytest.approx(11_119, abs=2)
    open_design(window, create_chain())
    dialog = paste(window, rows)
    assert "the design has positions in metres" in dialog.summary.text()
    dialog.reject()


def test_update_from_file_keeps_the_users_edits_and_is_one_step(window, monkeypatch, tmp_path):
    before = replace(create_chain(3, importance=[7, 1, 1], sink=[0, 1, 0]), walls=(Wall(0, 5, 9, 5),))
    open_design(window, before)
    (tmp_path / "survey.csv").write_text("id,x,y\nb,11,1\na,1,1\nnew,30,0\n")
    mock_file_dialog(monkeypatch, tmp_path / "survey.csv")
    choose_menu(window, "File", "Update from file")
    after = accept(window, find_dialog(window, ImportDialog))
    assert dict(zip(after.sensors.id, after.sensors.x, strict=True)) == {"a": 1, "b": 11, "c": 20, "new": 30}
    assert (after.sensors.importance[0], after.sinks, after.walls, after.radius) == (
        7,
        ["b"],
        before.walls,
        12,
    )
    press_keys(window, "Ctrl+Z")
    assert window.document.design == before


@pytest.mark.parametrize(
    "text", ["x,y,importance\n0,0,5\n90,0,1\n", "id,x,y,importance\n1,0,3,5\n2,90,0,1\n"]
)
def test_an_update_by_row_number_shows_its_changes_and_asks(window, monkeypatch, tmp_path, text):
    before = io.read_pasted("x,y\n0,0\n10,0\n20,0\n").design
    open_design(window, before)
    (tmp_path / "other.csv").write_text(text)
    mock_file_dialog(monkeypatch, tmp_path / "other.csv")
    choose_menu(window, "File", "Update from file")
    dialog = find_dialog(window, ImportDialog)
    first, second = dialog.changes.toPlainText().splitlines()
    assert first.endswith("importance 1 → 5") and second == "Sensor 2: moves 80 m"
    press_enter(dialog)
    assert dialog.isVisible() and dialog.row_match_warning.isVisible() and window.document.design == before
    QTest.keyClick(dialog.by_number, Qt.Key.Key_Space)
    assert accept(window, dialog).sensors.x.tolist() == [0, 90, 20]


def test_the_preview_shows_groups_and_warns_of_blurred_positions(window, preview):
    dialog = preview(FAULTS["testbed-two-sites.json"].read_text(), "sites.json")
    assert "set Sheet or layer" in dialog.notes.toPlainText()
    select_item(dialog.form.sheet, "barn")
    assert wait_for_preview(dialog).startswith("4 sensors")
    dialog.reject()
    dialog = preview("id,lat,lon,precisionBits\na,46.2,7.3,13\nb,46.25,7.3,13\n")
    assert "blurred by up to 2,915 m" in dialog.notes.toPlainText()


def test_every_public_layout_has_a_preview_without_command_line_flags(window, layouts):
    files = [layouts / row["file"] for row in json.loads((layouts / "expected.json").read_text())]
    assert files
    for path in files:
        window.files.open(path)
        dialog = find_dialog(window, ImportDialog)
        assert dialog.preview.scene.link_set, path.name
        assert not re.search("--[a-z]", dialog.notes.toPlainText()), path.name
        dialog.reject()


@pytest.mark.parametrize(
    ("name", "text", "is_enabled"), [("row.csv", ROW, True), ("row.json", '[{"x": 0, "y": 1}]', False)]
)
def test_only_a_text_table_shows_a_separator(preview, name, text, is_enabled):
    dialog = preview(text, name)
    assert dialog.form.delimiter.isEnabled() == is_enabled
    dialog.reject()


def test_the_status_bar_states_that_a_file_is_being_read(window):
    done = threading.Event()
    window.files.worker.submit(lambda _: done.wait(), lambda _: None)
    output = window.status.activity.text()
    done.set()
    wait_until_idle(window)
    assert output.startswith("Reading")
    assert window.status.activity.isHidden()


def test_measured_links_get_a_threshold(window, preview):
    dialog = preview("src,dst,pdr\na,b,0.9\nb,c,0.2\n")
    assert "set Least delivery" in dialog.notes.toPlainText()
    assert dialog.form.thresholds.delivery.isVisible() and not dialog.form.thresholds.rssi.isVisible()
    dialog.form.thresholds.delivery.selectAll()
    QTest.keyClicks(dialog.form.thresholds.delivery, "50")
    assert wait_for_preview(dialog) == "3 sensors and 1 link, in 2 separate parts."
    assert accept(window, dialog).min_delivery == 0.5


def test_a_bad_row_is_named_and_marked(preview):
    dialog = preview(f"{ROW}d,far,0\n")
    assert 'The position of "d" cannot be used' in dialog.notes.toPlainText()
    assert "is not a number" in dialog.table.item(4, 1).toolTip() and not dialog.table.item(3, 1).toolTip()
