"""Two alternatives in phases, from the window alone to one report."""

from fractions import Fraction

from PySide6.QtCore import QPoint
from PySide6.QtTest import QTest

from designer import io
from designer.model.catalogue import DeviceModel
from designer.model.design import Design, Sensors
from designer.model.settings import Requirement
from designer.ui.panels.comparison_dialog import ComparisonDialog
from designer.ui.panels.plans_tab import PlansTab
from tests.designer.ui.helpers import (
    LEFT,
    mock_file_dialog,
    open_design,
    press_keys,
    process_events,
    type_into,
    wait_until_idle,
)
from tests.designer.ui.menus import click_button, find_dialog
from tests.designer.ui.printing.test_printing import read_pdf_text

PARK = Design(
    Sensors.from_columns(id=list("abcdef"), x=[0, 10, 20, 50, 60, 70]),
    radius=12,
    catalogue=(DeviceModel("Router", 1000, annual_cost=10), DeviceModel("Extender", 100, "repeater", 35)),
    requirement=Requirement(Fraction(0)).with_values(max_hops=5),
)


def keep_selection(window, name):
    press_keys(window, "F6")
    wait_until_idle(window)
    press_keys(window, "Ctrl+K")
    type_into(window.focusWidget(), name)
    process_events()


def toggle_exclusion(window, row):
    window.show_tab(window.catalogue)
    process_events()
    cell = window.catalogue.table.visualRect(window.catalogue.models.index(row, 7))
    QTest.mouseClick(window.catalogue.table.viewport(), LEFT, pos=QPoint(cell.left() + 9, cell.center().y()))


def open_comparison(window):
    """Return the dialog, and its cells by row title."""
    window.show_tab(tab := window.findChild(PlansTab))
    tab.table.clearSelection()
    click_button(tab.compare_button)
    wait_until_idle(window)
    dialog = find_dialog(window, ComparisonDialog)
    rows = [
        [dialog.table.item(row, column).text() for column in range(3)]
        for row in range(1, dialog.table.rowCount())
    ]
    return dialog, {title: cells for title, *cells in rows}


def test_two_scenarios_survive_a_new_catalogue_and_reach_the_report(window, monkeypatch, tmp_path):
    open_design(window, PARK)
    equipment = window.plan_panel.equipment
    for name, text in (("years", "5"), ("phases", "1000")):
        equipment.expand_button.setChecked(True)
        type_into(equipment.form.editors[name], text)
    keep_selection(window, "Repeaters")
    assert "Most hops" in window.plan_panel.result_card.compliance.text()
    toggle_exclusion(window, 1)
    keep_selection(window, "<b>Routers")
    dialog, cells = open_comparison(window)
    assert cells["Total"] == ["1,150 over 5 years", "2,100 over 5 years"]
    assert cells["Phase 1"] == ["1 × Router (50% served): 1,000"] * 2
    dialog.reject()

    window.catalogue.models.setData(window.catalogue.models.index(0, 1), "7")
    io.write(tmp_path / "park.sinkplan", window.document.design)
    open_design(window, io.read(tmp_path / "park.sinkplan").design)
    dialog, reopened_cells = open_comparison(window)
    assert reopened_cells == cells
    mock_file_dialog(monkeypatch, tmp_path / "comparison.pdf")
    click_button(dialog.export_button)
    wait_until_idle(window)
    mock_file_dialog(monkeypatch, tmp_path / "report.pdf")
    click_button(window.plan_panel.report)
    wait_until_idle(window)
    for name in ("comparison.pdf", "report.pdf"):
        text = read_pdf_text(tmp_path / name)
        assert "<b>Routers" in text and "1,150 over 5 years" in text

    tab = window.findChild(PlansTab)
    tab.table.selectRow(1)
    click_button(tab.use_button)
    assert window.document.design.catalogue == PARK.catalogue
