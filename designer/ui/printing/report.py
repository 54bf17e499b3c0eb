"""The PDF report: the summary and the map first, then the details."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np
from PySide6.QtCore import QIODevice, QLocale, QMarginsF, QRectF
from PySide6.QtGui import QPageSize, QPainter, QPdfWriter

from designer.analysis.scenarios import evaluate_plans
from designer.model.quantities import format_count
from designer.planning.result import PlanResult
from designer.report import assumptions, content, tables
from designer.report.compliance import build_compliance_table
from designer.report.risks import list_risks
from designer.report.rules import format_jammer_check
from designer.report.sections import list_enabled_sections
from designer.ui.drawing.background import decode_picture
from designer.ui.printing.comparison import write_comparison
from designer.ui.printing.pages import PageWriter
from designer.ui.printing.site_map import Extent, SiteMap

# A smaller value gives the map more detail, but makes its labels too small to read in print.
_POINTS_PER_MAP_PIXEL = 0.6
# Floor maps have a fixed height, so that they share a scale. Two fit on a page.
_FLOOR_PIXELS = 490
# With less height left on the page, the map starts the next page, at twice this height.
_MIN_MAP_PIXELS = 340
# This many sinks fill about a page.
_SINKS_PER_PAGE = 40
# Past this many marks the map is a bitmap, since a PDF viewer would take many seconds to draw them.
_MAX_VECTOR_MARKS = 60_000
# At most this many sensors are named under their sinks, which keeps the report to a usable length.
_MAX_LISTED = 20_000
# With more sinks than this, their areas get no maps, since four of those fill a page.
_MAX_AREA_MAPS = 250
# A logo of this width is sharp in print.
_LOGO_PIXELS = 600
_LETTER_COUNTRIES = (QLocale.Country.UnitedStates, QLocale.Country.Canada)


@contextmanager
def open_pages(device: QIODevice, title: str) -> Iterator[PageWriter]:
    writer = QPdfWriter(device)
    letter = QLocale.system().territory() in _LETTER_COUNTRIES
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.Letter if letter else QPageSize.PageSizeId.A4))
    writer.setPageMargins(QMarginsF())
    writer.setResolution(72)
    writer.setTitle(title)
    writer.setCreator("Sinkplan")
    with QPainter(writer) as painter:
        yield PageWriter(writer, painter, f"{title} · made with Sinkplan")


def write_report(device: QIODevice, site_map: SiteMap, result: PlanResult, title: str) -> None:
    with open_pages(device, title) as pages:
        _write_first_page(pages, site_map, result, title)
        writers: dict[str, Callable[[PageWriter, PlanResult], None]] = {
            "comparison": _write_saved_plans,
            "devices": _write_sinks,
            "sensors": _write_sensor_warnings,
            "requirement": _write_requirement,
            "traffic": _write_traffic,
            "jammer": partial(_write_jammer, site_map),
            "weak_spots": _write_critical_cut,
            "hops": _write_hops,
            "assumptions": _write_assumptions,
            "areas": partial(_write_service_areas, site_map),
        }
        sections = list_enabled_sections(result.design)
        if len(result.inventory.devices) > _SINKS_PER_PAGE:
            # The device list normally comes first, but a list of several pages would bury the other sections.
            sections.sort(key=lambda name: name in ("devices", "areas"))
        for name in sections:
            writers[name](pages, result)


def _write_first_page(pages: PageWriter, site_map: SiteMap, result: PlanResult, title: str) -> None:
    design, logo = result.design, result.design.report.logo
    kind = "Gateway plan" if design.has_equipment else "Sink plan"
    pages.add_title(
        title,
        kind,
        content.list_title_block(design),
        decode_picture(logo).get_level(_LOGO_PIXELS) if logo else None,
    )
    pages.add_metrics(content.list_key_metrics(result))
    if summary := content.format_summary(result):
        pages.add_lead(summary)
    if robustness_cost := content.format_reported_alpha_cost(result):
        pages.add_text(robustness_cost)
    if definition := assumptions.format_definitions(result):
        pages.add_note(definition)
    if (compliance := build_compliance_table(result)).rows:
        pages.add_heading("Compliance", line_count=1 + len(compliance.rows))
        pages.add_table(compliance)
    _write_bill(pages, result)
    if messages := list_risks(result):
        pages.add_heading("Main risks", line_count=len(messages))
        pages.add_bullets(messages)
    for extent in site_map.extents:
        if extent.caption:
            pages.add_heading(extent.caption, line_count=19)
        _write_map(pages, site_map, extent)


def _write_map(pages: PageWriter, site_map: SiteMap, extent: Extent) -> None:
    width = round(pages.width / _POINTS_PER_MAP_PIXEL)
    max_height = int(pages.remaining_height / _POINTS_PER_MAP_PIXEL)
    if extent.floor is not None:
        max_height = _FLOOR_PIXELS
    elif max_height < _MIN_MAP_PIXELS:
        max_height = 2 * _MIN_MAP_PIXELS
    height = min(extent.compute_height(width), max_height)
    with pages.add_figure(height * _POINTS_PER_MAP_PIXEL) as painter:
        painter.scale(_POINTS_PER_MAP_PIXEL, _POINTS_PER_MAP_PIXEL)
        if site_map.element_count <= _MAX_VECTOR_MARKS:
            site_map.paint(painter, extent, width, height)
        else:
            painter.setRenderHint(QPainter.RenderHint.LosslessImageRendering)
            painter.drawImage(QRectF(0, 0, width, height), site_map.to_image(extent, width, height))


def _write_saved_plans(pages: PageWriter, result: PlanResult) -> None:
    write_comparison(pages, evaluate_plans(result.design, result.design.plans))


def _write_sensor_warnings(pages: PageWriter, result: PlanResult) -> None:
    _write_violations(pages, result)
    _write_left_out(pages, result)
    if unreached := content.format_unreached(result):
        pages.add_heading("No way to a sink", line_count=4)
        pages.add_note(unreached)
    if result.weakest is not None and (sensors := content.format_low_margins(result)):
        pages.add_heading("Least certain", line_count=7)
        pages.add_text("These have the least signal to spare on their route. Test them first.")
        pages.add_note(sensors)


def _write_traffic(pages: PageWriter, result: PlanResult) -> None:
    if result.traffic is not None:
        facts = content.list_traffic_facts(result)
        pages.add_heading("Traffic and batteries", line_count=2 * len(facts))
        pages.add_facts(facts)


def _write_violations(pages: PageWriter, result: PlanResult) -> None:
    if facts := content.list_violation_facts(result):
        pages.add_heading("Broken rules", line_count=3 * len(facts))
        for message, sensors in facts:
            pages.add_text(message)
            pages.add_note(sensors)


def _write_service_areas(site_map: SiteMap, pages: PageWriter, result: PlanResult) -> None:
    """Write a card for each sink that serves at least one sensor."""
    if result.weakest is None or not result.areas.load.any():
        return
    areas = result.areas
    sinks = areas.sinks_by_id[areas.load[areas.sinks_by_id] > 0]
    listed = sinks[np.cumsum(areas.load[sinks]) - areas.load[sinks] < _MAX_LISTED]
    pages.add_heading("Service areas", line_count=17)
    if len(listed) < len(sinks):
        pages.add_note(
            f"Only the first {len(listed):,} of {len(sinks):,} are here. The plan as CSV or XLSX "
            "names every sensor's sinks under served_by."
        )
    for sink in listed.tolist():
        paint_figure = partial(_paint_area_map, site_map, sink) if len(listed) <= _MAX_AREA_MAPS else None
        pages.add_card(
            f"Sink {result.design.sensors.id[sink]}", content.list_area_facts(result, sink), paint_figure
        )


def _paint_area_map(site_map: SiteMap, sink: int, painter: QPainter, width: float, height: float) -> None:
    painter.scale(_POINTS_PER_MAP_PIXEL, _POINTS_PER_MAP_PIXEL)
    site_map.paint_area(
        painter, sink, round(width / _POINTS_PER_MAP_PIXEL), round(height / _POINTS_PER_MAP_PIXEL)
    )


def _write_jammer(site_map: SiteMap, pages: PageWriter, result: PlanResult) -> None:
    def paint_figure(painter: QPainter, width: float, height: float) -> None:
        painter.scale(_POINTS_PER_MAP_PIXEL, _POINTS_PER_MAP_PIXEL)
        site_map.paint_jammer(
            painter, round(width / _POINTS_PER_MAP_PIXEL), round(height / _POINTS_PER_MAP_PIXEL)
        )

    if result.jammer is not None and result.jammer.worst.positions:
        pages.add_heading("A jammer", line_count=18)
        pages.add_text(format_jammer_check(result))
        pages.add_card("Its worst place", content.list_jammer_facts(result), paint_figure)


def _write_requirement(pages: PageWriter, result: PlanResult) -> None:
    pages.add_heading("Requirement", line_count=6)
    pages.add_facts(
        [*assumptions.list_requirements(result), ("Proven gap", content.format_optimality(result))]
    )


def _write_critical_cut(pages: PageWriter, result: PlanResult) -> None:
    weakest = result.weakest
    if weakest is None or weakest.value == math.inf:
        return
    table = tables.build_cut_table(result)
    pages.add_heading("Weak spots", line_count=7 + len(table.rows))
    pages.add_note(
        "The attacks that do most damage for their effort. The map marks them, and outlines the largest."
    )
    pages.add_facts(content.list_cut_facts(result))
    if table.rows:
        pages.add_table(table)
    if unlisted := len(weakest.cut_links) - len(table.rows):
        pages.add_note(f"And {format_count(unlisted, 'more link')}. A plan exported as JSON has them all.")


def _write_hops(pages: PageWriter, result: PlanResult) -> None:
    if result.design.sinks:
        bars = content.count_sensors_by_hops(result)
        pages.add_heading("Hops to the sink", line_count=1 + len(bars))
        pages.add_note("The number of sensors at each distance, while nothing is attacked.")
        pages.add_bars(bars)


def _write_assumptions(pages: PageWriter, result: PlanResult) -> None:
    facts = assumptions.list_assumptions(result)
    pages.add_heading("Assumptions", line_count=4 + len(facts))
    pages.add_facts(facts)


def _write_bill(pages: PageWriter, result: PlanResult) -> None:
    if result.design.has_equipment and result.inventory.bill:
        table = tables.build_bill_table(result)
        pages.add_heading("What to buy", line_count=1 + len(table.rows))
        pages.add_table(table)
    if result.phases:
        pages.add_table(tables.build_phase_table(result))


def _write_left_out(pages: PageWriter, result: PlanResult) -> None:
    message, sensors = content.describe_left_out(result)
    if message:
        pages.add_heading("Left out", line_count=5)
        pages.add_text(message)
        pages.add_note(sensors)


def _write_sinks(pages: PageWriter, result: PlanResult) -> None:
    if result.design.sinks:
        equipped = result.design.has_equipment
        table = tables.build_devices_table(result) if equipped else tables.build_sinks_table(result)
        pages.add_heading("Devices" if equipped else "Sinks", line_count=1 + len(table.rows))
        pages.add_table(table)
