"""Regenerate the pictures of the guide and the README, by working the real window.

    python -m docs.scripts.screenshots

It needs the `test` extra, and pdftoppm (poppler-utils) for the pages of the report. It needs no display.
"""

import subprocess
import tempfile
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QImage, QPainter
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QTableWidgetSelectionRange, QWidget

import sinkplan
from designer.model.edits import set_requirement
from designer.model.examples import EXAMPLES, get_asset_path
from designer.planning.selection import set_sinks
from designer.ui.importing.dialog import ImportDialog
from designer.ui.panels.plans_tab import PlansTab
from designer.ui.printing.writing import write_picture
from designer.ui.radio.radio_dialog import RadioDialog
from designer.ui.window.main_window import MainWindow
from tests.designer.ui.helpers import (
    click,
    drag,
    open_design,
    press_keys,
    process_events,
    to_pixel,
    type_into,
    wait_until_idle,
)
from tests.designer.ui.menus import choose_menu, click_button, find_dialog, press_enter, select_item

IMAGES = Path(__file__).parents[1] / "images"
README_PICTURE = Path(__file__).parents[2] / "assets" / "screenshot.png"


def main() -> None:
    QApplication(["sinkplan", "-platform", "offscreen"])
    IMAGES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as temporary_directory:
        window = MainWindow(Path(temporary_directory))
        window.set_appearance("Light")
        window.resize(1366, 800)
        window.show()
        capture_street_plan(window, Path(temporary_directory))
        capture_street_jammer(window)
        capture_town_plan(window)
        capture_town_traffic(window)
        capture_office_walls(window)
        capture_office_plan(window)
        capture_building_plan(window)
        capture_vineyard_import(window, Path(temporary_directory))
        capture_vineyard_plans(window)
        capture_hills_link(window)
        capture_hills_repeaters(window)
        window.document.undo_stack.setClean()
        window.close()


def capture_office_walls(window: MainWindow) -> None:
    open_example(window, "Office")
    office = window.document.design
    open_design(window, office, sensors=office.sensors.take([]), walls=())
    press_keys(window, "W")
    select_item(window.canvas.tool.material.materials, "Brick")
    for corner in ((0, 0), (0, 22), (44, 22)):
        click(window, *corner)
    QTest.mouseMove(window.canvas, to_pixel(window, 44, 6))
    save_screenshot(window.centralWidget(), IMAGES / "office-walls.png")
    window.document.edit("Finish the walls", replace(window.document.design, walls=office.walls))
    press_keys(window, "G")
    drag(window, (0, 22), (44, 0))
    save_screenshot(window.centralWidget(), IMAGES / "office-fill.png")
    press_keys(window, "V")


def capture_office_plan(window: MainWindow) -> None:
    open_example(window, "Office")
    choose_menu(window, "Site", "Radio")
    dialog = find_dialog(window, RadioDialog)
    save_screenshot(dialog, IMAGES / "office-radio.png")
    dialog.reject()
    select_sinks(window)
    save_screenshot(window, IMAGES / "office-plan.png")


def capture_building_plan(window: MainWindow) -> None:
    open_example(window, "An office of three")
    select_sinks(window)
    click_button(window.floor_bar.side_by_side)
    save_screenshot(window, IMAGES / "building-plan.png")


def capture_street_plan(window: MainWindow, temporary_directory: Path) -> None:
    open_example(window, "Street")
    select_sinks(window)
    rules = window.plan_panel.rules
    click_button(rules.expand_button)
    for name, limit in (("max_hops", "4"), ("capacity", "40")):
        type_into(rules.fields[name], limit)
    save_screenshot(window, IMAGES / "streets-rules.png")
    click_button(rules.expand_button)
    select_sinks(window)
    window.canvas.setFocus()
    save_screenshot(window, README_PICTURE)
    write_picture(temporary_directory / "report.pdf", window.document.design, window.document.current_result)
    subprocess.run(
        ["pdftoppm", "-png", "-r", "56", temporary_directory / "report.pdf", temporary_directory / "page"],
        check=True,
    )
    pages = [QImage(str(page)) for page in sorted(temporary_directory.glob("page*"))]
    save_image(join_horizontally(pages[:3]), IMAGES / "streets-report.png")


def capture_street_jammer(window: MainWindow) -> None:
    def capture_worst_jammer() -> QImage:
        select_sinks(window)
        press_keys(window, "J")
        wait_until_idle(window)
        window.canvas.fit()
        return capture_widget(window.centralWidget()).scaledToWidth(
            800, Qt.TransformationMode.SmoothTransformation
        )

    open_example(window, "Street")
    bar = window.jammer_bar
    bar.jammers.set_positions((), radius=50)
    bar.shaded.setChecked(True)
    before = capture_worst_jammer()
    click_button(bar.require)
    save_image(join_horizontally([before, capture_worst_jammer()]), IMAGES / "streets-jammer.png")


def capture_town_plan(window: MainWindow) -> None:
    open_example(window, "A town")
    rules = window.plan_panel.rules
    click_button(rules.expand_button)
    type_into(rules.fields["serve"], "95%")
    click_button(rules.expand_button)
    select_sinks(window)
    window.canvas.setFocus()
    save_screenshot(window, IMAGES / "town-plan.png")
    choose_menu(window, "Questions", "What does each share cost?")
    save_screenshot(window, IMAGES / "town-shares.png")


def capture_town_traffic(window: MainWindow) -> None:
    town = sinkplan.read_design(
        EXAMPLES["A town's water meters"],
        catalogue=get_asset_path("examples/town_models.csv"),
        radio="lora",
        environment="suburban",
        region="EU868",
    ).replace(
        serve="95%", report_interval=300, payload=24, battery=2400, delivery_ratio="95%", battery_life=3
    )
    open_design(window, town.model)
    select_sinks(window)
    choose_menu(window, "Questions", "How much traffic")
    save_screenshot(window, IMAGES / "town-traffic.png")


def capture_vineyard_import(window: MainWindow, temporary_directory: Path) -> None:
    """Import the vineyard's sensors from a table like a surveyor's spreadsheet."""
    open_example(window, "Vineyard")
    sensors = window.document.design.sensors
    rows = zip(sensors.id, sensors.y, sensors.x, sensors.sink_cost, strict=True)
    lines = [f"{name};{lat:.6f};{lon:.6f};{cost:g}".replace(".", ",") for name, lat, lon, cost in rows]
    (temporary_directory / "survey.csv").write_text(
        "\n".join(["Station;Latitude;Longitude;Sink cost", *lines])
    )
    window.files.open(temporary_directory / "survey.csv")
    dialog = find_dialog(window, ImportDialog)
    save_screenshot(dialog, IMAGES / "vineyard-import.png")
    dialog.reject()


def capture_vineyard_plans(window: MainWindow) -> None:
    for alpha, name in (("1/2", "Basic"), ("1", "Robust")):
        type_into(window.plan_panel.requirement.alpha, alpha)
        select_sinks(window)
        press_keys(window, "Ctrl+K")
        type_into(window.focusWidget(), name)
        process_events()
    table = window.findChild(PlansTab).table
    table.setRangeSelected(QTableWidgetSelectionRange(1, 0, 2, table.columnCount() - 1), True)
    window.canvas.setFocus()
    save_screenshot(window, IMAGES / "vineyard-plans.png")


def capture_hills_link(window: MainWindow) -> None:
    open_example(window, "Rain gauges")
    select_sinks(window)
    window.document.select([window.document.design.sensors.row_by_id[name] for name in ("G1", "G30")])
    save_screenshot(window, IMAGES / "hills-link.png")


def capture_hills_repeaters(window: MainWindow) -> None:
    open_example(window, "Rain gauges")
    hills = set_sinks(window.document.design, ["G30"])
    open_design(window, set_requirement(hills, alpha=Fraction(0), max_hops=4))
    choose_menu(window, "Questions", "Where should repeaters go?")
    press_enter(window.focusWidget())
    save_screenshot(window, IMAGES / "hills-repeaters.png")


def open_example(window: MainWindow, title_prefix: str) -> None:
    window.document.undo_stack.setClean()
    window.docks.expand_action.setChecked(False)
    window.files.open_example(next(title for title in EXAMPLES if title.startswith(title_prefix)))
    wait_until_idle(window)


def select_sinks(window: MainWindow) -> None:
    press_keys(window, "F6")
    wait_until_idle(window)


def save_screenshot(widget: QWidget, path: Path) -> None:
    save_image(capture_widget(widget), path)


def capture_widget(widget: QWidget) -> QImage:
    process_events(500)
    wait_until_idle(widget.window())
    return widget.grab().toImage()


def join_horizontally(pages: list[QImage], gap: int = 8) -> QImage:
    width, height = pages[0].width() + gap, pages[0].height() + gap
    sheet = QImage(len(pages) * width + gap, height + gap, QImage.Format.Format_RGB32)
    sheet.fill(Qt.GlobalColor.lightGray)
    with QPainter(sheet) as painter:
        for index, page in enumerate(pages):
            painter.drawImage(gap + index * width, gap, page)
    return sheet


def save_image(image: QImage, path: Path) -> None:
    """Keep the 256 commonest colours that differ visibly, which makes the file far smaller."""
    image = image.convertToFormat(QImage.Format.Format_RGB32)
    colours, counts = np.unique(np.frombuffer(image.constBits(), np.uint32), return_counts=True)
    colours = colours[np.argsort(-counts)]
    distinct = np.unique(colours & 0xF0F0F0, return_index=True)[1]
    palette = colours[np.union1d(np.arange(min(32, len(colours))), distinct)[:256]]
    if not image.convertToFormat(QImage.Format.Format_Indexed8, palette.tolist()).save(str(path), quality=0):
        raise OSError(f"could not write {path}")
    print(f"{path.name}: {path.stat().st_size // 1000} kB")


if __name__ == "__main__":
    main()
