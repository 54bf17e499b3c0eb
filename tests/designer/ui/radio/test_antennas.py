"""Antennas in the selection card, on the canvas and in pictures."""

import numpy as np
import pytest
from PySide6.QtGui import QPainter
from PySide6.QtTest import QTest

from designer.model.design import Design, Sensors
from designer.ui.drawing.network import NetworkRenderer
from designer.ui.drawing.paint import create_transparent_image
from designer.ui.drawing.view import View
from designer.ui.state.scene import Scene
from tests.designer.ui.helpers import LEFT, click, find_editor, open_design, type_into, wait_until_idle


def list_legend(scene):
    return [entry.text for entry in NetworkRenderer(scene, View()).get_legend_entries()]


def test_the_card_sets_a_beam_and_the_links_follow(window):
    open_design(window, Design(Sensors.from_columns(id=["west", "mid", "east"], x=[0, 10, 20]), radius=15))
    click(window, 10, 0)
    assert not find_editor(window, "Azimuth").isVisible()
    assert "Antenna beam" not in list_legend(window.document.scene)
    QTest.mouseClick(window.inspector.sensors.antenna_button, LEFT)
    assert find_editor(window, "Azimuth").isVisible()
    type_into(find_editor(window, "Azimuth"), "90")
    type_into(find_editor(window, "Beamwidth"), "60")
    wait_until_idle(window)
    link_set = window.document.link_set
    assert (link_set.source.tolist(), link_set.target.tolist()) == ([1], [2])
    assert "Antenna beam" in list_legend(window.document.scene)
    type_into(find_editor(window, "Extra loss"), "6")
    wait_until_idle(window)
    assert len(window.document.link_set) == 0


@pytest.mark.usefixtures("window")
@pytest.mark.parametrize("geographic", [False, True])
@pytest.mark.parametrize("azimuth", [0, 90, 225])
def test_a_picture_shows_the_direction_of_a_beam(geographic, azimuth):
    sensors = Sensors.from_columns(id=["a"], y=50, azimuth=azimuth, beamwidth=40)
    scene = Scene.from_design(Design(sensors, geographic=geographic, radius=1))
    image = create_transparent_image(100, 100, 1)
    with QPainter(image) as painter:
        NetworkRenderer(scene, View(*scene.points[0], width=100, height=100)).paint(painter)
    down, right = np.argwhere(np.frombuffer(image.constBits(), np.uint32).reshape(100, 100)).T - 49.5
    beyond_marker = np.hypot(right, down) > 15
    direction = np.array([right[beyond_marker].mean(), -down[beyond_marker].mean()])
    expected = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
    assert direction / np.hypot(*direction) == pytest.approx(expected, abs=0.06)
