"""Which markers the canvas emphasises, and how captions avoid them."""

from fractions import Fraction

import numpy as np
from PySide6.QtGui import QColor

from designer.model.design import Design, Sensors
from designer.model.settings import Requirement
from designer.ui.drawing.layers import critical_cut
from designer.ui.drawing.sensor_marks import get_marker_styles
from designer.ui.printing.site_map import MapStyle, SiteMap
from designer.ui.state.scene import Scene
from designer.ui.widgets.theme import DARK
from tests.designer.ui.helpers import click, create_chain, open_design, to_pixel, wait_until_idle
from tests.designer.ui.menus import capture_canvas, choose_menu


def test_the_name_keeps_clear_of_a_sink_and_its_label(window, monkeypatch):
    positions = []
    monkeypatch.setattr(critical_cut, "draw_tag", lambda painter, view, at, *_: positions.append(at))
    sensors = Sensors.from_columns(id=list("abcd"), x=[0, 0, 0, 0], y=[0, 10, 100, -100], sink=[0, 1, 1, 1])
    open_design(window, Design(sensors, radius=12, requirement=Requirement(Fraction(2))))
    capture_canvas(window)
    assert positions[-1].y() > to_pixel(window, 0, 0).y()


def test_a_sensor_with_no_sink_is_marked_as_strongly_at_any_alpha(window):
    def capture_surroundings(alpha):
        open_design(
            window, create_chain(3, sink=[1, 0, 0]), radius=5, requirement=Requirement(Fraction(alpha))
        )
        at = to_pixel(window, 20, 0)
        return capture_canvas(window).copy(at.x() - 30, at.y() - 30, 60, 60)

    assert capture_surroundings(0) == capture_surroundings(1)


def test_sites_stand_out_until_there_is_a_plan(window):
    def get_site_marker(sink):
        open_design(window, create_chain(3, is_site=[1, 1, 0], sink=[sink, 0, 0]))
        kinds = get_marker_styles(window.document.scene, DARK, 1, 7)
        return next((entry.colour, radius) for _, entry, radius in kinds if entry.text == "Site")

    (before, larger), (after, smaller) = get_site_marker(0), get_site_marker(1)
    assert (before, after) == (DARK.accent, DARK.muted) and larger > smaller


def test_the_critical_cut_is_drawn_over_the_selected_route(window):
    open_design(window, create_chain(3, sink=[1, 0, 0]))
    click(window, 20, 0)
    wait_until_idle(window)
    image, theme = capture_canvas(window), window.canvas.view.theme
    assert image.pixelColor(to_pixel(window, 17, 0)) == QColor(theme.text)
    assert image.pixelColor(to_pixel(window, 7, 0)) == QColor(theme.cut)


def create_site_grid(has_plan):
    """Create a sensor at the origin and 224 sites, 10 m apart. With `has_plan`, one site is a sink."""
    rows = np.arange(225)
    sensors = Sensors.from_columns(
        id=list(map(str, rows)),
        x=rows % 15 * 10,
        y=rows // 15 * 10,
        is_site=rows > 0,
        sink=(rows == 1) & has_plan,
    )
    return Design(sensors, radius=12)


def test_many_unused_sites_are_hidden_once_there_is_a_plan(window):
    def is_site_shown():
        pixel = to_pixel(window, 70, 70)
        window.document.select()
        image = capture_canvas(window).copy(pixel.x() - 5, pixel.y() - 5, 10, 10)
        is_drawn = len({image.pixel(x, y) for x, y in np.ndindex(10, 10)}) > 1
        click(window, 70, 70)
        assert bool(len(window.document.selection)) == is_drawn
        return is_drawn

    choose_menu(window, "View", "Grid")
    open_design(window, create_site_grid(has_plan=False))
    assert is_site_shown()
    open_design(window, create_site_grid(has_plan=True))
    assert not is_site_shown()
    choose_menu(window, "View", "Always show unused sites")
    assert is_site_shown()


def test_an_exported_map_omits_even_one_unused_site(window):
    def render_map(site_x):
        sensors = Sensors.from_columns(id=list("abc"), x=[0, 100, site_x], is_site=[0, 1, 1], sink=[0, 1, 0])
        site_map = SiteMap(Scene.from_design(Design(sensors, radius=1)), None, MapStyle())
        return site_map.to_image(site_map.extents[0], 400, 300)

    assert render_map(40) == render_map(60)
