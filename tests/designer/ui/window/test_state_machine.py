"""Random sessions. After every step, the window must agree with a recomputation from its design."""

import itertools
import math
import random
from fractions import Fraction

import pytest
from PySide6.QtTest import QTest

from designer import io
from designer.model.design import Design, Sensors
from designer.model.settings import Requirement
from tests.designer.ui.helpers import (
    LEFT,
    NO_MODIFIERS,
    click,
    drag,
    find_editor,
    mock_file_dialog,
    open_design,
    press_keys,
    process_events,
    reply_to_next_prompt,
    to_pixel,
    type_into,
    wait_until_idle,
)

STEPS = 60
MAX_SENSORS = 9


def compute_reference_links(design):
    """Return each (source, target) pair that the positions and link edits imply."""
    sensors, links = design.sensors, set()
    for one, other in itertools.permutations(map(int, sensors.enabled.nonzero()[0]), 2):
        endpoints = (sensors.id[one], sensors.id[other])
        edit = design.link_edits.get(endpoints) or design.link_edits.get(endpoints[::-1])
        reach = design.radius if math.isnan(sensors.radius[one]) else sensors.radius[one]
        near = math.hypot(sensors.x[one] - sensors.x[other], sensors.y[one] - sensors.y[other]) <= reach * (
            1 + 1e-9
        )
        if {"added": True, "blocked": False}.get(edit and edit.state, near):
            links.add((one, other))
    return links


def compute_reference_persistence(design):
    sensors, links, best = design.sensors, compute_reference_links(design), math.inf
    others = (sensors.enabled & ~sensors.sink).nonzero()[0].tolist()
    for size in range(1, len(others) + 1):
        for lost in itertools.combinations(others, size):
            if loss := sum(Fraction(sensors.importance[row]) for row in lost):
                best = min(best, sum(one in lost and other not in lost for one, other in links) / loss)
    return best


class Session:
    def __init__(self, window, seed, monkeypatch, path):
        self.window, self.document, self.path = window, window.document, path
        self.random = random.Random(seed)
        x, y = ([self.random.randrange(30) for _ in range(6)] for _ in range(2))
        sensors = Sensors.from_columns(id=list("abcdef"), x=x, y=y)
        open_design(window, Design(sensors, radius=14.0, requirement=Requirement(Fraction(1, 2))))
        self.start = self.document.design
        mock_file_dialog(monkeypatch, path)

    def pick_position(self):
        return self.random.uniform(0, 30), self.random.uniform(0, 30)

    def pick_sensor(self):
        return (
            tuple(self.random.choice(self.document.points))
            if len(self.document.points)
            else self.pick_position()
        )

    def activate_tool(self, key):
        self.window.canvas.setFocus()
        press_keys(self.window, "F")
        press_keys(self.window, key)

    def simulate_add(self):
        if len(self.document.points) < MAX_SENSORS:
            self.activate_tool("A")
            click(self.window, *self.pick_position())

    def simulate_drag(self):
        self.activate_tool("V")
        drag(self.window, self.pick_sensor(), self.pick_position())

    def simulate_interrupted_drag(self):
        self.activate_tool("V")
        end = self.pick_position()
        drag(self.window, self.pick_sensor(), end, release=False)
        process_events()
        press_keys(self.window, self.random.choice(["Esc", "Ctrl+Z", "Shift+S", "Shift+D", "Up", "Ctrl+A"]))
        QTest.mouseRelease(self.window.canvas, LEFT, NO_MODIFIERS, to_pixel(self.window, *end))

    def simulate_link(self):
        self.activate_tool("L")
        click(self.window, *self.pick_sensor())
        click(self.window, *self.pick_sensor())

    def simulate_key_on_a_sensor(self):
        self.activate_tool("V")
        click(self.window, *self.pick_sensor())
        removal_keys = ["Del", "Shift+D"] if self.document.design.sensors.enabled.sum() > 3 else []
        press_keys(self.window, self.random.choice(["Shift+S", "Left", "Ctrl+C", *removal_keys]))

    def simulate_paste(self):
        if len(self.document.points) < MAX_SENSORS:
            self.window.canvas.setFocus()
            press_keys(self.window, "Ctrl+V")

    def simulate_type(self):
        type_into(self.window.plan_panel.radius.field, str(self.random.randrange(8, 25)))
        if len(self.document.selection):
            name, text = self.random.choice(
                [("Importance", "0"), ("Importance", "2.5"), ("Own radius", "20")]
            )
            type_into(find_editor(self.window, name), text)

    def simulate_undo_or_redo(self):
        press_keys(self.window, self.random.choice(["Ctrl+Z", "Ctrl+Z", "Ctrl+Y"]))

    def simulate_run(self):
        if self.document.design.sensors.enabled.any():
            for key in self.random.choice([["F5"], ["F6"], ["F6"], ["F6", "Esc"]]):
                press_keys(self.window, key)

    def simulate_switch_live(self):
        self.window.commands["live"].trigger()

    def simulate_wait(self):
        wait_until_idle(self.window)
        if self.document.live and self.document.design.sensors.enabled.any():
            assert self.document.current_result is not None

    def simulate_save_or_open(self):
        wait_until_idle(self.window)
        if not self.path.exists() or self.random.random() < 0.6:
            press_keys(self.window, "Ctrl+S")
            assert io.read(self.path).design == self.document.design
        else:
            self.undo_everything()
            if self.document.modified:
                reply_to_next_prompt("Don't save")
            press_keys(self.window, "Ctrl+O")
            wait_until_idle(self.window)
            self.start = io.read(self.path).design
        assert not self.window.isWindowModified()

    def undo_everything(self):
        self.window.canvas.setFocus()
        for _ in range(self.document.undo_stack.index()):
            press_keys(self.window, "Ctrl+Z")
        assert self.document.design == self.start

    def check(self):
        window, document, design = self.window, self.document, self.document.design
        assert not document.previewing
        assert document.points.tolist() == [
            list(position) for position in zip(design.sensors.x, design.sensors.y, strict=True)
        ]
        drawn = set(zip(document.link_set.source.tolist(), document.link_set.target.tolist(), strict=True))
        assert drawn | (
            set() if document.link_set.directed else {endpoints[::-1] for endpoints in drawn}
        ) == compute_reference_links(design)
        model = window.table.model()
        assert [model.index(line, 0).data() for line in range(model.rowCount())] == design.sensors.id.tolist()
        assert (
            sorted(index.row() for index in window.table.selectionModel().selectedRows())
            == document.selection.tolist()
        )
        status = window.plan_panel.result_card.status_label.text()
        if result := document.current_result:
            assert result.weakest.value == (value := compute_reference_persistence(design))
            assert ("Meets" in status) == (value >= design.requirement.alpha)
        else:
            assert "requirement" not in status


@pytest.mark.parametrize("seed", range(2))
def test_a_random_session(window, monkeypatch, tmp_path, seed):
    session = Session(window, seed, monkeypatch, tmp_path / "session.sinkplan")
    steps = [getattr(session, name) for name in dir(session) if name.startswith("simulate_")]
    for _ in range(STEPS):
        step = session.random.choice(steps)
        print(step.__name__)
        step()
        session.check()
        process_events(0)
        session.check()
    wait_until_idle(window)
    session.undo_everything()
