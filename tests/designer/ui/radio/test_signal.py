"""Environments, margins, the coverage map, reliability and drive tests, in the window."""

import json
from dataclasses import replace

import pytest
import rasterio
from PySide6.QtGui import QColor

from designer.io import write
from designer.model.design import Design, Sensors
from designer.radio import PRESETS
from designer.ui.analysis.panel import AnalysisPanel
from designer.ui.drawing.signal_scale import HEAT_COLOURS
from designer.ui.radio.radio_dialog import RadioDialog
from tests.designer.terrain_helpers import ACROSS, create_ridge, create_terrain_design, save_raster
from tests.designer.ui.helpers import (
    dismiss_message,
    mock_file_dialog,
    open_design,
    press_keys,
    reply_to_next_prompt,
    to_pixel,
    type_into,
    wait_until_idle,
)
from tests.designer.ui.menus import (
    capture_canvas,
    choose_menu,
    click_button,
    find_dialog,
    press_enter,
    select_item,
)

SENSORS = Sensors.from_columns(id=list("sabc"), x=[0, 4, 0, -9], y=[0, 0, 13.5, 0], sink=[1, 0, 0, 0])
STAR = Design(SENSORS, link_budget=PRESETS["802.15.4"], star=True)


def get_colour_at(window, x, y):
    return capture_canvas(window).pixelColor(to_pixel(window, x, y))


def test_the_lorawan_starting_point_shows_an_environment_and_a_spreading_factor(window):
    open_design(window, Design(SENSORS, radius=20))
    rules = window.plan_panel.rules
    click_button(rules.expand_button)
    assert not rules.lora.isVisible()
    select_item(rules.stack, "LoRaWAN")
    click_button(rules.lora)
    dialog = find_dialog(window, RadioDialog)
    select_item(dialog.environment, "Suburbs")
    select_item(dialog.spreading, "10")
    assert dialog.presets.currentText() == "LoRa" and "to a mast" in dialog.range.text()
    frequency = dialog.fields["frequency_mhz"]
    type_into(frequency, "5800", enter=False)
    frequency.interpretText()
    assert "not at 5,800 MHz" in dialog.range.text()
    type_into(frequency, "868", enter=False)
    frequency.interpretText()
    press_enter(dialog)
    assert window.document.design.link_budget == replace(
        PRESETS["LoRa"], sensitivity_dbm=-133, environment="suburban"
    )


def test_colours_by_margin(window):
    open_design(window, STAR)
    select_item(window.display_control.colours, "By margin")
    assert [get_colour_at(window, *position) for position in ((4, 0), (-9, 0), (0, 13.5))] == [
        QColor(HEAT_COLOURS[band]) for band in (3, 2, 1)
    ]


def test_the_coverage_map_is_drawn_and_exported(window, tmp_path, monkeypatch):
    open_design(window, STAR)
    plain = get_colour_at(window, 1.2, 1.3)
    press_keys(window, "Shift+C")
    wait_until_idle(window)
    near = get_colour_at(window, 1.2, 1.3)
    assert near.blue() - near.red() > plain.blue() - plain.red() + 20
    mock_file_dialog(monkeypatch, tmp_path / "map.tif")
    choose_menu(window, "Site", "Export the coverage map…")
    wait_until_idle(window)
    with rasterio.open(tmp_path / "map.tif") as raster:
        assert next(raster.sample([(-9, 0)]))[0] == pytest.approx(window.document.areas.margins[3], abs=0.1)
    press_keys(window, "Shift+C")
    assert get_colour_at(window, 1.2, 1.3) == plain


def test_reliability_lists_the_least_certain_first(window):
    open_design(window, STAR)
    choose_menu(window, "Questions", "How likely is it to work?")
    wait_until_idle(window)
    panel = window.findChild(AnalysisPanel)
    assert "8 dB of fading" in panel.summary_label.text()
    assert panel.details.currentWidget().model().index(0, 0).data() == "b"
    assert get_colour_at(window, 4, 0) == QColor(HEAT_COLOURS[4]) != get_colour_at(window, 0, 13.5)


def test_a_drive_test_is_drawn_by_signal_and_calibrates(window, tmp_path):
    open_design(window, STAR)
    (tmp_path / "drive.csv").write_text("x,y,rssi\n-1,1,-45\n-3,4,-60\n-6,8,-68\n3,12,-70\n")
    window.measurements_tab.load_file(tmp_path / "drive.csv")
    wait_until_idle(window)
    assert (get_colour_at(window, -1, 1), get_colour_at(window, 3, 12)) == (
        QColor(HEAT_COLOURS[4]),
        QColor(HEAT_COLOURS[0]),
    )
    click_button(window.measurements_tab.apply_button)
    assert window.document.design.link_budget.path_loss_exponent == pytest.approx(2.67, abs=0.05)


def test_ground_below_sea_level_triggers_a_prompt(window, tmp_path):
    path = save_raster(tmp_path / "strait.tif", create_ridge(-200) - 500)
    open_design(window, replace(create_terrain_design(path, ACROSS), terrain=None))
    prompts = reply_to_next_prompt("Water")
    window.open_dropped(path)
    wait_until_idle(window)
    assert "200 m below sea level" in prompts[0]
    assert (
        window.document.design.terrain
        == create_terrain_design(save_raster(path, create_ridge(0) - 500), ACROSS).terrain
    )


def test_an_older_project_on_terrain_states_that_its_links_may_change(window, tmp_path):
    path = tmp_path / "old.sinkplan"
    write(path, create_terrain_design(save_raster(tmp_path / "ridge.tif", create_ridge()), ACROSS))
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format": 2}))
    window.files.open(path)
    wait_until_idle(window)
    assert "fewer links" in dismiss_message(window)
