"""The report for a client: its figures, its title block, and the choices that the project keeps."""

import json
from contextlib import closing
from dataclasses import replace
from fractions import Fraction

import openpyxl
import pypdfium2
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLabel

from designer import io
from designer.cli.app import run_command_line
from designer.model.catalogue import DeviceModel
from designer.model.design import Design, ReportSettings, Sensors
from designer.model.edits import set_requirement
from designer.model.examples import EXAMPLES
from designer.model.settings import LinkBudget, Requirement
from designer.planning import selection
from designer.report import content, export, tables
from designer.report.risks import list_risks
from designer.ui.drawing.network import get_area_rows
from designer.ui.printing.report_dialog import ReportDialog
from designer.ui.printing.site_map import SiteMap
from designer.ui.printing.writing import write_picture
from tests.designer.defaults.conftest import FILES
from tests.designer.ui.helpers import create_chain, open_design, press_keys, process_events, wait_until_idle
from tests.designer.ui.menus import click_button, find_dialog, press_enter
from tests.designer.ui.pictures import create_bitmap
from tests.designer.ui.printing.test_printing import Text, read_pdf_text

ROOFS = Sensors.from_columns(
    id=["west", "east"],
    x=[5, 100],
    y=5,
    is_site=True,
    site_cost=[50, 0],
    antenna_height=[12, 30],
    planned_model=["Pico", None],
    installed_model=[None, "Pico"],
    extra=[{"address": "=1+1 <b>Mill</b> Lane"}, None],
)
VILLAGE = Design(
    Sensors.from_columns(id=list("abcd"), x=[0, 10, 95, 400], left_out=[0, 0, 0, 1]).concatenate(ROOFS),
    star=True,
    catalogue=(DeviceModel("Pico", 400, radius=30),),
    requirement=Requirement(Fraction(0)).with_values(max_hops=1, serve=Fraction(3, 4)),
)


def read_pages(path):
    with closing(pypdfium2.PdfDocument(path.read_bytes())) as document:
        return [Text(" ".join(page.get_textpage().get_text_bounded().split())) for page in document]


def test_the_commands_report_states_what_alpha_adds(qapp, tmp_path):
    io.write(tmp_path / "row.sinkplan", create_chain(9))
    assert (
        run_command_line(
            ["select", str(tmp_path / "row.sinkplan"), "--max-hops", "2", "-o", str(tmp_path / "row.pdf")]
        )
        == 0
    )
    assert "adds 1 of these 3 sinks: the rules alone take 2." in read_pages(tmp_path / "row.pdf")[0]


def test_the_towns_report_is_short_and_has_the_values_of_its_json(qapp, tmp_path):
    town = io.read(EXAMPLES["A town's water meters"]).design
    result = selection.select_plan(set_requirement(town, serve=Fraction(95, 100)), threads=1)
    write_picture(tmp_path / "plan.pdf", result.design, result)
    export.export_design(tmp_path / "plan.json", result.design, result)
    exported = json.loads((tmp_path / "plan.json").read_bytes())["result"]
    pages, text = read_pages(tmp_path / "plan.pdf"), read_pdf_text(tmp_path / "plan.pdf")
    assert len(pages) <= 3 and "Jammed" not in text and "Weak" not in text
    metrics = (
        f"{town.sensor_count:,} Sensors",
        f"{len(exported['sinks'])} Gateways",
        f"Total {exported['cost']:,}",
    )
    for expected in (*metrics, f"{int(1000 * exported['served_share']) / 10}% Served"):
        assert expected in pages[0]
    assert f"{len(exported['left_out'])} sensors are left out" in pages[0]
    for line in exported["bill"]:
        each = line["cost"] // line["count"]
        assert f"{line['count']} × {line['model']} {each:,} {line['cost']:,}" in pages[0]
    assert all(f"{device['id']} {device['model']}" in text for device in exported["devices"])
    assert all(name in text for name in exported["left_out"])


def test_the_command_honours_the_projects_choices_and_text_stays_text(qapp, tmp_path):
    chosen = ReportSettings(
        "<i>Meters</i> & more", "Acme & <Sons>", "A. N.", "1 May", "B", "€", create_bitmap("#ff0000"),
        shown=("areas",), hidden=("assumptions",), columns=("address",),
    )  # fmt: skip
    io.write(tmp_path / "village.sinkplan", replace(VILLAGE, report=chosen))
    assert (
        run_command_line(["analyze", str(tmp_path / "village.sinkplan"), "-o", str(tmp_path / "plan.pdf")])
        == 0
    )
    first, text = read_pages(tmp_path / "plan.pdf")[0], read_pdf_text(tmp_path / "plan.pdf")
    for expected in ("<i>Meters</i> & more", "Acme & <Sons>", "1 May", "€450", "75% Served"):
        assert expected in first
    assert "A gateway for €400" in text and "Place Address Model" in text
    assert "west =1+1 <b>Mill</b> Lane Pico 5.00 5.00 12 2 450" in text
    assert "east Pico 100.00 5.00 30 1 installed" in text
    assert "Service areas" in text and "Assumptions" not in text


def test_the_workbook_has_the_bill_and_the_devices_and_opens_again(tmp_path):
    export.export_design(tmp_path / "plan.xlsx", VILLAGE, selection.evaluate_design(VILLAGE))
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert [row[::3] for row in book["Bill"].values][1:] == [
        ("Pico", 400),
        ("Site costs", 50),
        ("Total", 450),
    ]
    address = book["Devices"].cell(2, book["Devices"].max_column)
    assert (address.value, address.data_type) == ("=1+1 <b>Mill</b> Lane", "s")
    again = io.read(tmp_path / "plan.xlsx")
    assert sorted(again.design.sensors.id) == sorted(VILLAGE.sensors.id) and not again.warnings


def test_the_risks_name_the_worst_failure_and_thin_margins():
    assert list_risks(selection.evaluate_design(VILLAGE)) == [
        "1 sensor is left out, so 75% are served.",
        "If gateway west fails, that cuts off 2 sensors.",
    ]
    # This radio reaches about 10 m.
    row = Sensors.from_columns(id=list("abc"), x=[0, 2, 11.5], sink=[1, 0, 0])
    thin = selection.evaluate_design(Design(row, link_budget=LinkBudget(0, -80, 2400, 3.0, 10)))
    assert "The route of 1 sensor has less than 3 dB to spare." in list_risks(thin)


def get_first_page_image(dialog):
    return (
        [page for page in dialog.findChildren(QLabel) if page.accessibleName() == "Page 1"][-1]
        .pixmap()
        .toImage()
    )


@pytest.mark.parametrize("keep", [True, False])
def test_the_dialog_previews_the_choices_and_keeps_them_as_one_step(window, keep):
    open_design(window, VILLAGE)
    click_button(window.plan_panel.report_setup)
    dialog = find_dialog(window, ReportDialog)
    before = get_first_page_image(dialog)
    assert not dialog.sections.findItems("jammer", Qt.MatchFlag.MatchContains)
    QTest.keyClicks(dialog.texts["client"], "Acme")
    for items, position in ((dialog.sections, dialog.sections.count() - 1), (dialog.columns, 0)):
        items.setCurrentRow(position)
        QTest.keyClick(items, Qt.Key.Key_Space)
    process_events(450)
    wait_until_idle(window)
    assert get_first_page_image(dialog) != before and dialog.status.text().endswith("pages.")
    if keep:
        press_enter(dialog)
        assert window.document.design.report == ReportSettings(client="Acme", hidden=("areas", "columns"))
        assert (
            "Address"
            not in tables.build_devices_table(selection.evaluate_design(window.document.design)).header
        )
        assert not window.document.stale
        press_keys(window, "Ctrl+Z")
    else:
        QTest.keyClick(dialog, Qt.Key.Key_Escape)
    assert window.document.design.report == ReportSettings()


def test_the_report_names_the_sensors_that_reach_no_sink_with_nothing_required(qapp, tmp_path):
    row = Sensors.from_columns(id=["hub", "near", "far"], x=[0, 8, 40], sink=[1, 0, 0])
    result = selection.evaluate_design(Design(row, radius=10, requirement=Requirement(Fraction(0))))
    write_picture(tmp_path / "plan.pdf", result.design, result)
    text = read_pdf_text(tmp_path / "plan.pdf")
    assert "No way to a sink far" in text and "Position x 0.00 m, y 0.00 m" in text
    assert "If the only sink, hub, fails, no sensor is served." in text


def test_the_jammers_lists_agree_with_its_summary():
    result = selection.evaluate_design(set_requirement(VILLAGE, jammer=20, max_loss=Fraction(3)))
    facts = dict(content.list_jammer_facts(result))
    assert "2 silenced" in result.jammer.worst.format_summary(is_worst=True)
    assert (facts["Silenced"], facts["Devices hit"]) == ("a, b", "west")


def test_the_report_leaves_out_what_alpha_adds_if_time_ran_out():
    result = selection.select_plan(create_chain(9), threads=1)
    cheaper = replace(result.plan, cost=Fraction(1), lower_bound=Fraction(1))
    assert "adds" in content.format_reported_alpha_cost(replace(result, baseline=cheaper))
    assert not content.format_reported_alpha_cost(
        replace(result, baseline=replace(cheaper, lower_bound=Fraction(0)))
    )


def test_the_key_metrics_have_one_size(qapp, tmp_path):
    design = replace(VILLAGE, catalogue=(DeviceModel("Pico", 123_456_789, radius=30),))
    write_picture(tmp_path / "plan.pdf", design, selection.evaluate_design(design))
    with closing(pypdfium2.PdfDocument((tmp_path / "plan.pdf").read_bytes())) as document:
        text = document[0].get_textpage()
        boxes = [
            text.get_charbox(text.search(metric_text).get_next()[0], loose=True)
            for metric_text in ("75%", "123,")
        ]
    assert boxes[0][3] - boxes[0][1] == pytest.approx(boxes[1][3] - boxes[1][1])


def test_an_address_is_shown_by_default_and_breaks_only_between_words(qapp, tmp_path):
    position = {
        "name": "School Administration Building",
        "address": "2029 Massachusetts Ave",
        "owner": "City",
    }
    roofs = ROOFS.with_values([0, 1], x=[-71.106279, -71.106], y=42.366673, extra=[position, position])
    lamps = Sensors.from_columns(
        id=["a", "b"], x=[-71.1063, -71.2], y=42.3667, left_out=[0, 1], extra=[None, {"address": "Mill Lane"}]
    )
    design = replace(
        VILLAGE, sensors=lamps.concatenate(roofs), geographic=True, report=ReportSettings(currency="$")
    )
    write_picture(tmp_path / "plan.pdf", design)
    expected_text = " ".join(read_pages(tmp_path / "plan.pdf")).split()
    assert {"Administration", "Massachusetts"} <= set(expected_text) and "City" not in expected_text
    for expected in ("b (Mill Lane)", "Site cost $0 to $50", "A sensor sends straight to a device"):
        assert expected in read_pdf_text(tmp_path / "plan.pdf")


def test_a_plan_without_prices_omits_costs_and_explains_its_terms(qapp, tmp_path):
    result = selection.select_plan(replace(create_chain(9), name=""), threads=1)
    write_picture(tmp_path / "r1.pdf", result.design, result)
    first, text = read_pages(tmp_path / "r1.pdf")[0], read_pdf_text(tmp_path / "r1.pdf")
    assert "Sensor network" in first and "Persistence is the fewest links that an attacker must jam" in first
    assert "3 sinks: proven cheapest." in first
    assert "No plan has fewer than 3 sinks." in text and "Other sensors served" in text
    assert "Cost" not in text and "Importance lost" not in text and "can still reach" not in text


def test_the_risks_name_a_repeater_that_others_depend_on_and_a_full_gateway():
    sensors = Sensors.from_columns(
        id=["hub", "mast", "a", "b"],
        x=[0, 9, 18, 18],
        y=[0, 0, 0, 1],
        is_site=[1, 1, 0, 0],
        planned_model=["Hub", "Repeater", None, None],
    )
    catalogue = DeviceModel("Hub", 5, capacity=2), DeviceModel("Repeater", 1, "repeater")
    result = selection.evaluate_design(
        Design(sensors, radius=10, catalogue=catalogue, requirement=Requirement(Fraction(0)))
    )
    assert list_risks(result) == [
        "If the only gateway, hub, fails, no sensor is served.",
        "If repeater mast fails, that cuts off 2 sensors.",
        "1 gateway is full, with no room for a further sensor: hub.",
    ]
    assert set(get_area_rows(result.areas, 0).tolist()) == {0, 1, 2, 3}
    assert tables.build_devices_table(result).rows[1][:2] == ["mast", "Repeater"]


def test_the_served_fraction_is_not_rounded_below_the_one_required():
    sensors = VILLAGE.sensors.with_values([0], importance=2997)
    design = set_requirement(replace(VILLAGE, sensors=sensors), serve=Fraction(9996, 10_000))
    assert dict(content.list_key_metrics(selection.evaluate_design(design)))["Served"] == "99.96%"


def test_the_floors_maps_share_a_scale(qapp, tmp_path, monkeypatch):
    heights = []
    monkeypatch.setattr(SiteMap, "paint", lambda self, painter, extent, width, height: heights.append(height))
    rooms = Sensors.from_columns(id=list("abc"), x=[0, 30, 0], y=[0, 30, 30], floor=[0, 1, 2], sink=True)
    write_picture(tmp_path / "plan.pdf", Design(rooms, radius=10))
    assert len(heights) == 3 and len(set(heights)) == 1


def test_values_for_several_critical_regions_state_that_they_are_sums():
    facts = dict(content.list_cut_facts(selection.evaluate_design(create_chain(3, sink=[0, 1, 0]))))
    assert facts["Links to jam"] == facts["Sensors lost"] == "2, in all 2 spots together"


def test_the_dialog_states_why_there_are_no_columns_to_choose(window):
    open_design(window, create_chain())
    click_button(window.plan_panel.report_setup)
    dialog = find_dialog(window, ReportDialog)
    assert "no further columns" in dialog.columns.item(0).text() and not dialog.columns.isEnabled()
    QTest.keyClick(dialog, Qt.Key.Key_Escape)


def test_a_bidi_override_in_an_id_reverses_no_other_id(qapp, tmp_path):
    arguments = ["analyze", str(FILES["bidi.csv"]), "--radius", "25", "-o", str(tmp_path / "report.pdf")]
    run_command_line(arguments)
    text = " ".join(read_pages(tmp_path / "report.pdf"))
    assert "ab, S123" in text and "321S" not in text
