"""The fast paths for large designs must draw the same as the general path."""

import random
import re
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint
from PySide6.QtTest import QTest

from designer.model.design import Design, Sensors
from designer.model.edits import set_sensors
from designer.model.ordering import sort_naturally
from designer.ui.canvas.canvas import Canvas
from designer.ui.drawing.network import NetworkRenderer
from tests.designer.ui.helpers import LEFT, NO_MODIFIERS, drag, open_design, press_keys, wait_until_idle

MARKER_PIXELS = 15 * 15  # pixels


def create_lattice(side):
    x, y = 10.0 * np.indices((side, side)).reshape(2, -1)
    ids = [f"s{number}" for number in np.random.default_rng(1).permutation(side * side)]
    return Design(Sensors.from_columns(id=ids, x=x, y=y, sink=np.arange(len(x)) % 37 == 0), radius=12.0)


def capture_pixels(canvas):
    image = canvas.grab().toImage()
    return np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), -1, 4).astype(int)


def count_stale_pixels(canvas):
    """Count the pixels in which a canvas with a warm cache differs from a new one."""
    fresh = Canvas(canvas.document)
    fresh.deleteLater()
    fresh.resize(canvas.size())
    fresh.set_view(canvas.view)
    fresh.hovered = canvas.hovered
    canvas.grab()
    return np.count_nonzero(np.abs(capture_pixels(canvas) - capture_pixels(fresh)).max(axis=2) > 48)


def test_a_drag_draws_only_the_links_that_move(window, monkeypatch):
    open_design(window, create_lattice(22))
    drag(window, (100, 100), (45, 45), release=False)
    wait_until_idle(window)
    # The moving sensor is drawn as a shape and the others are stamped, which shifts its edge a little.
    assert count_stale_pixels(window.canvas) < MARKER_PIXELS
    drawn = []
    monkeypatch.setattr(NetworkRenderer, "paint_link_subset", lambda _, __, links: drawn.append(len(links)))
    window.canvas.grab()
    assert drawn == [4 + 1], "its links, and its route"
    monkeypatch.undo()
    press_keys(window, "Esc")
    assert count_stale_pixels(window.canvas) == 0


@pytest.mark.parametrize("change", ["radius", "sinks", "view", "theme"])
def test_no_cached_image_survives_a_change(window, change):
    design = create_lattice(22)
    open_design(window, design)
    assert count_stale_pixels(window.canvas) == 0
    moved = set_sensors(design, [0], x=5)
    window.document.preview(moved)
    assert count_stale_pixels(window.canvas) < MARKER_PIXELS
    if change == "radius":
        window.document.preview(replace(moved, radius=15.0))
    elif change == "sinks":
        window.document.preview(set_sensors(moved, range(200), sink=True))
    elif change == "view":
        window.canvas.zoom(1.05)
    else:
        window.set_appearance("dark")
    assert count_stale_pixels(window.canvas) < MARKER_PIXELS
    window.document.cancel_preview()


def test_ids_sort_by_the_value_of_their_numbers():
    def get_sort_key(name):
        return re.sub("[0-9]+", lambda number: number[0].zfill(20), name.casefold())

    rng = random.Random(1)
    for size in (0, 1, 2, 50, 500):
        names = ["".join(rng.choices("00129aAß -ÿ東", k=rng.randint(1, 7))) for _ in range(size)]
        assert [names[row] for row in sort_naturally(names)] == sorted(names, key=get_sort_key)


def test_a_long_table_is_sorted_in_the_background_and_keeps_its_selection(window):
    window.live.set_enabled(False)
    open_design(window, create_lattice(101))
    table, sensors = window.table, window.document.design.sensors
    window.document.select([sensors.row_by_id["s7"]])
    QTest.mouseClick(table.horizontalHeader().viewport(), LEFT, NO_MODIFIERS, QPoint(15, 8))
    wait_until_idle(window)
    assert sensors.id[table.sensors.order].tolist() == [f"s{number}" for number in range(101 * 101)]
    assert [index.row() for index in table.selectionModel().selectedRows()] == [7]
