"""How smooth the window is: frames a second, and its longest stalls. Run `python -m benchmarks.window`."""

import argparse
import math
import os
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QEventLoop, QObject, QPoint, QPointF, Qt, QTimer
from PySide6.QtGui import QMouseEvent, QWheelEvent
from PySide6.QtWidgets import QApplication, QDialog, QWidget

import solver
from benchmarks.support import markdown
from designer.model.design import Design, Sensors, Wall
from designer.planning import selection
from designer.ui.drawing.display_options import DisplayOptions
from designer.ui.state.runs import RunOptions
from designer.ui.state.scene import Scene
from designer.ui.state.worker import Worker
from designer.ui.window.application import configure_interpreter
from designer.ui.window.main_window import MainWindow
from solver.generate import generate_random_layout

Button = Qt.MouseButton
NO_KEYS = Qt.KeyboardModifier.NoModifier
Step = Callable[[int], None]

METHOD = """## The window

`python -m benchmarks.window`

The whole window runs at 1366 × 768 on Qt's `{platform}` platform, with the whole design in view, every tenth
sensor a sink, and service areas and live robustness on. Each frame is one mouse event and the repaint that it
causes. An update is a new exact persistence, or a jammer's new loss, shown during a drag. The peer is
pyqtgraph's `GraphItem`, which draws the same sensors and links at the same size in the same run; it
recomputes no links and no persistence. A stall is the longest wait of a timer that asks for a turn every
millisecond. At these sizes the window starts with the routes only, and the next column has it draw every link
instead.
"""


def scatter(sensors: int, walls: int = 0) -> Design:
    """A layout of degree 8, with walls 20 m long in any direction."""
    layout, random = generate_random_layout(sensors, 8, seed=1), np.random.default_rng(1)
    starts, angles = random.uniform(0, layout.points.max(), (walls, 2)), random.uniform(0, math.tau, walls)
    ends = starts + 20 * np.column_stack([np.cos(angles), np.sin(angles)])
    rows = np.arange(sensors)
    table = Sensors.from_columns(
        id=rows.astype(str).tolist(), x=layout.points[:, 0], y=layout.points[:, 1], sink=rows % 10 == 0
    )
    built = tuple(Wall(*corners) for corners in np.hstack([starts, ends]).tolist())
    design = Design(table, radius=layout.radius, walls=built)
    # A stray sensor would make the persistence 0, which takes no flow to find.
    stray = selection.evaluate_design(design).areas.first_routes[1] < 0
    return replace(design, sensors=table.with_values(stray, sink=True))


def build_tower(floors: int = 10, sensors: int = 200, walls: int = 100) -> Design:
    """The same scatter on each floor, which the slabs let reach the next."""
    one = scatter(sensors, walls)
    table = one.sensors.take(np.tile(np.arange(sensors), floors))
    rows = np.arange(len(table))
    table = table.with_values(rows, id=rows.astype(str).tolist(), floor=rows // sensors)
    built = tuple(replace(wall, floor=floor) for floor in range(floors) for wall in one.walls)
    return replace(one, sensors=table, walls=built, floor_height=(one.radius or 0) / 5)


def wait_until(condition: Callable[[], object]) -> float:
    """Run the event loop until a condition holds, and return its longest stall in milliseconds."""
    loop, timer, turns = QEventLoop(), QTimer(interval=1), [time.perf_counter()]

    def poll_condition() -> None:
        turns.append(time.perf_counter())
        if condition():
            loop.quit()

    timer.timeout.connect(poll_condition)
    timer.start()
    loop.exec()
    timer.stop()
    return 1000 * float(np.diff(turns).max())


def wait_until_idle(window: MainWindow) -> float:
    workers, calm = window.findChildren(Worker), []

    def is_idle() -> bool:
        calm.append(not any(worker.busy for worker in workers))
        return calm[-5:] == [True] * 5

    return wait_until(is_idle)


class PaintCounter(QObject):
    frames = 0

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        self.frames += event.type() == QEvent.Type.Paint
        return False


def measure_frame_rate(step: Step, surface: QWidget, seconds: float) -> float:
    """Count the paint events themselves, so that a step that draws nothing is no frame."""
    counter, start, steps = PaintCounter(), time.perf_counter(), 0
    surface.installEventFilter(counter)
    while (elapsed := time.perf_counter() - start) < seconds:
        step(steps := steps + 1)
        painted = counter.frames
        for _ in range(3):
            if counter.frames == painted:
                QApplication.processEvents()
    surface.removeEventFilter(counter)
    return min(steps, counter.frames) / elapsed


def get_circle_offset(frame: int) -> QPointF:
    return QPointF(math.cos(frame / 9) - 1, math.sin(frame / 9)) * 25


def zoom_direction(frame: int) -> int:
    return 1 if frame // 3 % 2 else -1


def drag_rate(window: MainWindow, button: Button, start: QPointF, seconds: float) -> float:
    def send(kind: QEvent.Type, at: QPointF, changed: Button, held: Button) -> None:
        QApplication.sendEvent(window.canvas, QMouseEvent(kind, at, at, changed, held, NO_KEYS))

    send(QEvent.Type.MouseButtonPress, start, button, button)
    rate = measure_frame_rate(
        lambda frame: send(QEvent.Type.MouseMove, start + get_circle_offset(frame), Button.NoButton, button),
        window.canvas,
        seconds,
    )
    send(QEvent.Type.MouseButtonRelease, start, button, Button.NoButton)
    return rate


def zoom_rate(window: MainWindow, seconds: float) -> float:
    at, phase = QPointF(window.canvas.rect().center()), Qt.ScrollPhase.NoScrollPhase

    def send_wheel_event(frame: int) -> None:
        turn = QPoint(0, 120 * zoom_direction(frame))
        QApplication.sendEvent(
            window.canvas, QWheelEvent(at, at, QPoint(), turn, Button.NoButton, NO_KEYS, phase, False)
        )

    return measure_frame_rate(send_wheel_event, window.canvas, seconds)


def measure_sensor_drag(window: MainWindow, seconds: float) -> tuple[float, float]:
    """Frames and updates a second, while a sensor near the middle is dragged in circles."""
    window.canvas.fit()
    document, view, shown = window.document, window.canvas.view, [window.document.plan_result]
    middle = np.hypot(*(document.points - (view.x, view.y)).T).argmin()

    def count() -> None:
        if document.plan_result is not shown[-1]:
            shown.append(document.plan_result)

    document.result_changed.connect(count)
    frames = drag_rate(window, Button.LeftButton, view.to_pixel(*document.points[middle]), seconds)
    document.result_changed.disconnect(count)
    wait_until_idle(window)
    return frames, (len(shown) - 1) / seconds


def measure_jammer_drag(window: MainWindow, seconds: float) -> tuple[float, float]:
    """Frames and results a second, while a jammer with about 20 sensors in its disc is dragged in circles."""
    window.canvas.fit()
    jammers, view, shown = window.jammer_bar.jammers, window.canvas.view, set()
    place = view.x, view.y
    jammers.set_positions((place,), radius=25)
    wait_until_idle(window)

    def count() -> None:
        shown.add(jammers.impact)

    jammers.changed.connect(count)
    frames = drag_rate(window, Button.LeftButton, window.canvas.view.to_pixel(*place), seconds)
    jammers.changed.disconnect(count)
    jammers.set_positions(())
    return frames, len(shown - {None}) / seconds


def measure_peer_rates(window: MainWindow, seconds: float) -> dict[str, float]:
    points, link_set = window.document.points.copy(), window.document.link_set
    assert link_set is not None
    look = {"adj": np.column_stack([link_set.source, link_set.target]), "size": 3, "symbolPen": None}
    widget, graph = pg.GraphicsLayoutWidget(), pg.GraphItem(pos=points, **look)
    box = widget.addViewBox(lockAspect=True)
    box.addItem(graph)
    widget.resize(window.canvas.size())
    widget.show()
    QApplication.processEvents()
    box.disableAutoRange()

    def drag(frame: int) -> None:
        points[0] += zoom_direction(frame)
        graph.setData(pos=points, **look)

    steps: dict[str, Step] = {
        "Pan": lambda frame: box.translateBy(x=3 * zoom_direction(frame)),
        "Zoom": lambda frame: box.scaleBy(1.2 ** -zoom_direction(frame) * np.ones(2)),
        "Drag": drag,
        "Drag a jammer": drag,
    }
    rates = {name: measure_frame_rate(step, widget.viewport(), seconds) for name, step in steps.items()}
    widget.close()
    return rates


def show(window: MainWindow, design: Design) -> str:
    window.document.open(Scene.from_design(design))
    wait_until_idle(window)
    walls = f", {len(design.walls)} walls" if design.walls else ""
    floors = f", {len(design.floor_numbers)} floors" if design.has_floors else ""
    return f"{len(design.sensors):,} sensors, {len(window.document.link_set or ()):,} links{walls}{floors}"


def measure_rates(window: MainWindow, seconds: float) -> list[list[str]]:
    measures: dict[str, Callable[[], tuple[float, float | None]]] = {
        "Pan": lambda: (drag_rate(window, Button.MiddleButton, QPointF(400, 200), seconds), None),
        "Zoom": lambda: (zoom_rate(window, seconds), None),
        "Drag": lambda: measure_sensor_drag(window, seconds),
        "Drag a jammer": lambda: measure_jammer_drag(window, seconds),
    }
    rows = []
    for design, works in (
        (scatter(10_000), measures),
        (scatter(2_000), ["Drag"]),
        (scatter(2_000, 200), ["Drag"]),
        (build_tower(), ["Drag"]),
    ):
        size = show(window, design)
        peer_result = measure_peer_rates(window, seconds)
        for work in works:
            rates = {}
            for links in ("all", "auto"):
                show(window, design)
                window.canvas.display_options = DisplayOptions(links=links)
                rates[links] = measures[work]()
            (plain, _), (frames, updates) = rates.values()
            cells = [
                "" if rate is None else f"{rate:.0f}" for rate in (frames, plain, updates, peer_result[work])
            ]
            rows.append([f"{work}: {size}", *cells, f"{frames / peer_result[work]:.1f}"])
    return rows


def measure_stalls(window: MainWindow, directory: Path, seconds: float, lines: int) -> list[list[str]]:
    size = show(window, scatter(10_000))
    window.runs.options = RunOptions(time_limit=seconds)
    QTimer.singleShot(0, window.runs.select_sinks)
    solving = wait_until_idle(window)
    numbers = np.random.default_rng(1).permutation(lines)
    table = np.column_stack([numbers, generate_random_layout(lines, 8, seed=1).points])
    np.savetxt(directory / "large.csv", table, ("s%d", "%.2f", "%.2f"), ",", header="id,x,y", comments="")
    window.document.undo_stack.setClean()
    QTimer.singleShot(0, lambda: window.files.open(directory / "large.csv"))
    reading = wait_until_idle(window)
    QTimer.singleShot(0, next(dialog for dialog in window.findChildren(QDialog) if dialog.isVisible()).accept)
    opening = max(reading, wait_until_idle(window))
    assert len(window.document.points) == lines
    QTimer.singleShot(0, lambda: window.table.sortByColumn(0, Qt.SortOrder.AscendingOrder))
    sorting = wait_until_idle(window)
    assert window.document.design.sensors.id[window.table.sensors.order[-1]] == f"s{lines - 1}"
    return [
        [f"Select sinks for {seconds:g} s: {size}", f"{solving:.0f}"],
        [f"Open a table of {lines:,} rows, up to its first result", f"{opening:.0f}"],
        [f"Sort {lines:,} shuffled ids", f"{sorting:.0f}"],
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="measure briefly, and leave the docs alone")
    quick = parser.parse_args().quick
    application = QApplication([])
    solver.warm_up()
    with tempfile.TemporaryDirectory() as directory:
        window = MainWindow(Path(directory))
        window.resize(1366, 768)
        window.show()
        configure_interpreter()
        rates = measure_rates(window, 0.7 if quick else 4)
        stalls = measure_stalls(window, Path(directory), *((3, 20_000) if quick else (15, 100_000)))
        window.document.undo_stack.setClean()
        window.close()
    header = ["Work", "Frames/s", "With all links", "Updates/s", "Peer frames/s", "Frames ÷ peer"]
    tables = [
        markdown.format_table(header, rates),
        markdown.format_table(["Work", "Longest stall, ms"], stalls),
    ]
    section = METHOD.format(platform=application.platformName()) + "\n" + "\n\n".join(tables)
    print(section)
    if not quick:
        markdown.replace_section("window", section)


if __name__ == "__main__":
    main()
