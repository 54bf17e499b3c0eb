"""Write a picture or the report, starting Qt if need be."""

import sys
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QBuffer
from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import QApplication

from designer.analysis.phases import add_phases
from designer.analysis.scenarios import ScenarioComparison
from designer.io.syntax.atomic import write_atomically
from designer.model.design import Design
from designer.model.errors import InputError
from designer.planning.result import PlanResult
from designer.planning.selection import evaluate_design
from designer.report.content import format_caption, format_title, list_title_block
from designer.ui.drawing.background import decode_picture
from designer.ui.printing.comparison import write_comparison
from designer.ui.printing.pictures import PictureWriter
from designer.ui.printing.report import open_pages, write_report
from designer.ui.printing.site_map import MapStyle, SiteMap
from designer.ui.state.scene import Scene


def write_picture(
    path: str | Path, design: Design, result: PlanResult | None = None, style: MapStyle | None = None
) -> str:
    """Write a `.png` or `.svg` picture, or the `.pdf` report. A report analyses the design if need be.

    Returns why the base map lacks tiles, if it does.
    """
    path = Path(path)
    extension = path.suffix.lower()
    if extension not in (".png", ".svg", ".pdf"):
        raise InputError("a picture is written as .png, .svg or .pdf", path.name)
    # Render in memory, because Qt's PDF and SVG writers report no error when the disk is full.
    data, tile_error = render_file(extension, design, result, style or MapStyle())
    with write_atomically(path) as temporary_path:
        temporary_path.write_bytes(data)
    return tile_error


def export_comparison(path: Path, comparison: ScenarioComparison) -> None:
    """Write `comparison` as a PDF, or in one of its `native_formats`."""
    if path.suffix.lower() != ".pdf":
        comparison.write(path)
        return
    _start_qt()
    buffer, title = QBuffer(), format_title(comparison.design)
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    with open_pages(buffer, title) as pages:
        pages.add_title(title, "Comparison", list_title_block(comparison.design), None)
        write_comparison(pages, comparison.scenarios)
    with write_atomically(path) as temporary_path:
        temporary_path.write_bytes(buffer.data().data())


def render_file(
    extension: str, design: Design, result: PlanResult | None, style: MapStyle
) -> tuple[bytes, str]:
    """Return the file content for `extension`, and the reason if base map tiles are missing."""
    _start_qt()
    _check_pictures(design)
    title = format_title(design)
    if result is not None and (result.design.report, result.design.plans) != (design.report, design.plans):
        result = replace(result, design=replace(result.design, report=design.report, plans=design.plans))
    buffer = QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    if result is None and extension == ".pdf":
        result = add_phases(evaluate_design(design))
    site_map = SiteMap(Scene.from_design(design, result.link_set if result else None), result, style)
    try:
        if result and extension == ".pdf":
            write_report(buffer, site_map, result, title)
        else:
            picture = PictureWriter(site_map, title, format_caption(result) if result else "")
            if extension == ".png":
                picture.write_png(buffer)
            else:
                picture.write_svg(buffer)
    finally:
        tile_error = site_map.close()
    return bytes(buffer.data().data()), tile_error


def _start_qt() -> None:
    """Create the application, which fonts need. Windows and macOS find fonts through their own platform."""
    if QApplication.instance() is None:
        QApplication(
            ["sinkplan"] + ([] if sys.platform in ("win32", "darwin") else ["-platform", "offscreen"])
        )
    if not QFontDatabase.families():
        raise InputError("no font is installed to write text with. On Debian, install fonts-dejavu-core")


def _check_pictures(design: Design) -> None:
    pictures = [(each.data, "the project's site picture") for each in design.pictures.values()]
    if design.report.logo:
        pictures.append((design.report.logo, "the report's logo"))
    for data, location in pictures:
        try:
            decode_picture(data)
        except InputError as error:
            raise InputError(error.cause, location=location) from None
