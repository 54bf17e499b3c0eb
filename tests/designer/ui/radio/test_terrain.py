"""Terrain, a link's budget, a sensor's reach and the measurements, in the window."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QImage
from PySide6.QtTest import QTest

from designer.analysis.link import analyze_link
from designer.io import read
from designer.model.examples import EXAMPLES
from designer.planning import selection
from designer.radio import compute_links
from designer.ui.printing.writing import write_picture
from designer.ui.radio.radio_dialog import RadioDialog
from designer.ui.widgets.theme import LIGHT, get_current_theme
from tests.designer.terrain_helpers import ACROSS, create_ridge, create_terrain_design, save_raster
from tests.designer.ui.helpers import (
    click,
    create_chain,
    dismiss_message,
    drag,
    find_editor,
    mock_file_dialog,
    open_design,
    press_keys,
    to_pixel,
    type_into,
    wait_until_idle,
)
from tests.designer.ui.menus import capture_canvas, choose_menu, click_button, find_dialog, press_enter
from tests.designer.ui.pictures import count_pixels


@pytest.fixture
def raster(tmp_path):
    return save_raster(tmp_path / "ridge.tif", create_ridge())


def to_plane(window, lon, lat):
    return tuple(map(float, window.document.projection.to_plane(lon, lat)))


def get_colour_at(window, lon, lat):
    return capture_canvas(window).pixelColor(to_pixel(window, *to_plane(window, lon, lat)))


def test_dropped_terrain_asks_for_a_radio_and_is_one_undo_step(window, raster):
    flat = replace(create_terrain_design(raster, ACROSS), terrain=None, link_budget=None, radius=6000)
    open_design(window, flat)
    assert len(window.document.link_set) == 3 and window.open_dropped(raster)
    dialog = find_dialog(window, RadioDialog)
    assert not dialog.plain.isEnabled()
    press_enter(dialog)
    wait_until_idle(window)
    assert len(window.document.link_set) == 1
    # The light comes from the north-west.
    assert (
        get_colour_at(window, 11.047, 47.045).lightness()
        > get_colour_at(window, 11.054, 47.045).lightness() + 10
    )
    press_keys(window, "Ctrl+Z")
    assert window.document.design == flat


def test_terrain_without_latitudes_is_rejected(window, raster, monkeypatch):
    open_design(window, create_chain())
    mock_file_dialog(monkeypatch, raster)
    choose_menu(window, "Site", "Add terrain…")
    assert "needs latitudes" in dismiss_message(window)


def test_links_follow_a_drag_over_the_ridge_and_an_antenna(window, raster):
    open_design(window, create_terrain_design(raster, ACROSS))
    drag(window, to_plane(window, *ACROSS[1]), to_plane(window, 11.07, 47.055), release=False)
    link_set = window.document.link_set
    assert window.document.previewing and (link_set.source.tolist(), link_set.target.tolist()) == ([1], [2])
    press_keys(window, "Esc")
    click(window, *to_plane(window, *ACROSS[2]))
    type_into(find_editor(window, "Antenna height"), "1500")
    assert len(window.document.link_set) == 3


def test_two_sensors_show_their_budget_and_their_profile(window, raster):
    open_design(window, design := create_terrain_design(raster, ACROSS))
    window.document.select([0, 2])
    card, explanation = window.link_card, analyze_link(design, "a", "c")
    assert card.isVisible() and "terrain takes" in card.summary_label.text()
    lines = dict(zip(card.names.text().splitlines(), card.values.text().splitlines(), strict=True))
    assert (
        lines["Terrain"] == f"−{explanation.losses['terrain_loss']:.1f} dB"
        and lines["Margin"] == f"−{-explanation.margin:.1f} dB"
    )
    assert card.plot.isVisible() and np.max(card.plot.profile.ground_heights) == pytest.approx(800, abs=1)
    assert count_pixels(card.plot.grab().toImage(), get_current_theme().bad) > 50
    window.document.select()
    click(window, *np.mean([to_plane(window, *ACROSS[0]), to_plane(window, *ACROSS[1])], axis=0))
    assert "a reaches b" in card.summary_label.text()


def test_a_sensors_reach_is_shaded_up_to_the_ridge(window, raster):
    open_design(window, create_terrain_design(raster, ACROSS))
    click(window, *to_plane(window, *ACROSS[2]))
    positions = (11.07, 47.056), (11.044, 47.044)
    before = [get_colour_at(window, *position) for position in positions]
    click_button(window.link_card.shade)
    assert [
        get_colour_at(window, *position) != old for position, old in zip(positions, before, strict=True)
    ] == [
        True,
        False,
    ]


def test_a_picture_has_the_relief(window, raster, tmp_path):
    design, white = create_terrain_design(raster, ACROSS), []
    for each in (design, replace(design, terrain=None)):
        write_picture(tmp_path / "a.png", each, None)
        white.append(count_pixels(QImage(str(tmp_path / "a.png")), LIGHT.background))
    assert white[0] < white[1] / 2


def test_the_hills_change_the_best_plan():
    design = read(EXAMPLES["Rain gauges in the hills"]).design
    plans = [selection.select_plan(each).plan for each in (design, replace(design, terrain=None))]
    assert [(plan.status, len(plan.sinks)) for plan in plans] == [("optimal", 6), ("optimal", 1)]


def test_measurements_are_drawn_listed_and_fitted_in_one_undo_step(window, raster, tmp_path, monkeypatch):
    open_design(window, design := replace(create_terrain_design(raster, ACROSS), terrain=None))
    (tmp_path / "survey.csv").write_text("from,to,rssi\na,b,-90\na,c,-125\nb,c,-105\n")
    mock_file_dialog(monkeypatch, tmp_path / "survey.csv")
    choose_menu(window, "Site", "Load measured links")
    wait_until_idle(window)
    tab = window.measurements_tab
    wait_until_idle(window)
    assert (
        tab.isVisible()
        and "3 measured directions" in tab.summary.text()
        and "too small" in tab.warning_label.text()
    )
    assert count_pixels(capture_canvas(window), get_current_theme().good) > 20
    worst = tab.table.visualRect(tab.table.model().index(0, 0)).center()
    QTest.mouseClick(tab.table.viewport(), Qt.MouseButton.LeftButton, pos=worst)
    assert window.document.selection.tolist() == [0, 2]

    type_into(tab.thresholds.rssi, "-110")
    wait_until_idle(window)
    assert len(compute_links(window.document.design)) == 2
    fitted = tab.fit.fitted
    click_button(tab.apply_button)
    assert window.document.design.link_budget == fitted != design.link_budget
    choose_menu(window, "Site", "Radio")
    press_enter(find_dialog(window, RadioDialog))
    assert window.document.design.link_budget == fitted
    press_keys(window, "Ctrl+Z")
    assert window.document.design.link_budget == design.link_budget and window.document.design.measured
