import numpy as np
import pypdfium2

import sinkplan
from designer.model import edits
from designer.templates import TEMPLATES
from designer.ui.analysis.traffic import DeliveryPlot
from designer.ui.drawing.network import NetworkRenderer
from tests.designer.ui.helpers import (
    create_chain,
    find_editor,
    open_design,
    press_keys,
    type_into,
    wait_until_idle,
)
from tests.designer.ui.menus import choose_menu, click_button, select_item


def list_legend_texts(window):
    canvas = window.canvas
    renderer = NetworkRenderer(window.document.scene, canvas.view, canvas.overlay, canvas.display_options)
    return [entry.text for entry in renderer.get_legend_entries()]


def test_a_mesh_is_planned_from_its_batteries(window):
    open_design(window, edits.set_requirement(create_chain(7), alpha=0))
    traffic, colours = window.plan_panel.traffic, window.display_control.colours
    assert not traffic.isVisible() and colours.findData("battery_life") < 0
    choose_menu(window, "Plan", "Traffic")
    type_into(traffic.form.editors["battery_life"], "2")
    assert "needs traffic" in traffic.error.text()
    type_into(traffic.form.editors["report_interval"], "1")
    type_into(traffic.form.editors["battery"], "2400")
    assert not traffic.error.isVisible() and not traffic.form.editors["delivery_ratio"].isVisible()
    press_keys(window, "F6")
    wait_until_idle(window)
    assert window.document.design.sinks == ["d"]
    assert window.plan_panel.result_card.traffic.text().startswith("The first battery lasts 2.6 years.")
    assert window.canvas.overlay.areas.critical_batteries.tolist() == [2, 4]
    select_item(colours, "By battery life")
    assert {"First batteries to run out", "Battery life 1 to 3 years"} <= set(list_legend_texts(window))


def test_a_star_shows_its_delivery_in_the_panel_the_plot_and_the_report(window, tmp_path):
    x, y = np.random.default_rng(0).uniform(0, 600, (2, 150)).tolist()
    open_design(window, edits.add_sensors(TEMPLATES["A town's LoRaWAN"], x, y))
    traffic = window.plan_panel.traffic
    assert traffic.summary.text() == "12 bytes every 900 s, mains power, EU868"
    click_button(traffic.expand_button)
    type_into(traffic.form.editors["delivery_ratio"], "90")
    press_keys(window, "F6")
    wait_until_idle(window)
    result = window.document.plan_result
    assert result.meets_requirement and "% of the packets." in window.plan_panel.result_card.traffic.text()
    select_item(window.display_control.colours, "By spreading factor")
    assert "SF7" in list_legend_texts(window)
    choose_menu(window, "Questions", "How much traffic")
    wait_until_idle(window)
    ratios = window.findChild(DeliveryPlot).curve.getData()[1]
    assert ratios[0] < 100 * result.traffic.delivery.ratio < ratios[-1]
    sinkplan.analyze_design(sinkplan.Design(result.design)).export(tmp_path / "report.pdf")
    with pypdfium2.PdfDocument(tmp_path / "report.pdf") as report:
        text = " ".join(word for page in report for word in page.get_textpage().get_text_bounded().split())
    assert "at SF7" in text and "downlinks, retransmissions" in text


def test_a_selection_gets_its_own_battery(window):
    open_design(window, create_chain(3, sink=[True, False, False]), report_interval=60.0)
    assert window.document.plan_result.traffic.critical.tolist() == []
    window.document.select([2])
    type_into(find_editor(window, "Battery"), "100")
    wait_until_idle(window)
    assert window.document.plan_result.traffic.critical.tolist() == [2]
