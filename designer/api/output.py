"""Writing a design and its result as data, a picture, a report or a notebook's HTML."""

from collections.abc import Callable
from pathlib import Path
lazy from base64 import b64encode
lazy from html import escape

from designer.model.errors import InputError, emit_warning
lazy from designer.analysis.coverage import CoverageMap
lazy from designer.desktop.libraries import format_qt_failure
lazy from designer.geo.mbtiles import validate_base_map
lazy from designer.geo.tiles import get_default_base_map
lazy from designer.model.design import BaseMap, Design
lazy from designer.planning.result import PlanResult
lazy from designer.report.export import export_design
lazy from designer.ui.printing.site_map import MapStyle
lazy from designer.ui.printing.writing import render_file, write_picture

PICTURE_FORMATS = (".png", ".svg", ".pdf")


def write_design(
    path: Path,
    design: Design,
    result: PlanResult | None = None,
    base_map: BaseMap | None = None,
    coverage: CoverageMap | None = None,
) -> None:
    """Write data, a picture or the report, depending on the extension of `path`."""
    if path.suffix.lower() not in PICTURE_FORMATS:
        export_design(path, design, result)
    elif cause := load_picture_writer()(path, design, result, MapStyle(base_map=base_map, coverage=coverage)):
        emit_warning(f"map tiles are missing: {cause}")


def load_picture_writer() -> Callable[..., str]:
    """Import Qt and return `write_picture`. Raise `InputError` if a system library is missing."""
    try:
        return write_picture
    except ImportError as error:
        raise InputError(format_qt_failure(str(error))) from error


def parse_base_map(source: str | None, attribution: str, path: Path | None, design: Design) -> BaseMap | None:
    """Return the base map of `source` for the picture at `path`, or None without a source."""
    if not source:
        return None
    if not (path and path.suffix.lower() in PICTURE_FORMATS and design.geographic):
        raise InputError("requires a picture or report of a layout with latitudes", location="--base-map")
    try:
        return validate_base_map(get_default_base_map() if source == "osm" else BaseMap(source, attribution))
    except InputError as error:
        raise InputError(str(error), location="--base-map") from None


def render_html(
    summary: str, design: Design, result: PlanResult | None = None, coverage: CoverageMap | None = None
) -> str:
    """Return `summary` and the map. The map is a PNG, so that no text of the user's can act as markup."""
    try:
        load_picture_writer()
        picture = b64encode(render_file(".png", design, result, MapStyle(coverage=coverage))[0]).decode()
        content = f'<img alt="Map" style="max-width: min(100%, 800px)" src="data:image/png;base64,{picture}">'
    except InputError as error:
        content = f"<p>No map: {escape(str(error))}</p>"
    # The classes keep MathJax from typesetting text between dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore"><p>{escape(summary)}</p>{content}</div>'
