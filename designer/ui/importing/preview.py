"""Compute the effect of an import on a worker thread."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from PySide6.QtCore import QPointF, QSize
from PySide6.QtGui import QColor, QImage, QPainter

from designer.io import ImportResult, TableError
from designer.io.merge import UpdateReview
from designer.model.design import Design
from designer.model.errors import InputError
from designer.model.quantities import format_count
from designer.planning.blur import list_blur_warnings
from designer.planning.radio_setup import set_radius
from designer.radio import count_components
from designer.radio.connecting import choose_starting_radius
from designer.radio.link_set import compute_obstructed_radius
from designer.ui.drawing.legend import paint_scale_bar
from designer.ui.drawing.network import NetworkRenderer
from designer.ui.drawing.view import View, compute_bounds
from designer.ui.state.scene import Scene
from designer.ui.widgets.theme import Theme

THUMBNAIL_SIZE = QSize(320, 250)

Combine = Callable[[ImportResult], tuple[Design, str]]
"""Merges imported data into the open design, and returns it with a summary of the changes."""


@dataclass(frozen=True)
class ImportPreview:
    """`connecting_radius` is the smallest radius that connects the layout, or None if none applies."""

    imported: ImportResult
    scene: Scene
    connecting_radius: float | None
    summary: str
    thumbnail: QImage
    warnings: tuple[str, ...]
    review: UpdateReview | None = None


def build_import_preview(
    imported: ImportResult, combine: Combine | None, radius: float | None, theme: Theme, pixel_ratio: float
) -> ImportPreview:
    """Build the preview. Without `radius`, use the design's links or radius, or else a suggested radius."""
    design, change = _combine_with_design(combine, imported) if combine else (imported.design, "")
    placed = not design.sensors.unplaced.all()
    connecting_radius = compute_obstructed_radius(design) if placed and not combine else None
    if connecting_radius is not None and radius is not None:
        design = set_radius(design, radius)
    elif connecting_radius and design.links is None and design.link_budget is None and design.radius is None:
        design = replace(design, radius=choose_starting_radius(design, connecting_radius))
    scene = Scene.from_design(design)
    summary = " ".join(filter(None, (change, _describe_scene(scene))))
    warnings = (*imported.warnings, *list_blur_warnings(design))
    return ImportPreview(
        imported, scene, connecting_radius, summary, _render_thumbnail(scene, theme, pixel_ratio), warnings
    )


def _combine_with_design(combine: Combine, imported: ImportResult) -> tuple[Design, str]:
    """Call `combine`. Attach the table to an error, since other units may make the rows fit the design."""
    try:
        return combine(imported)
    except InputError as error:
        if imported.table is None:
            raise
        table_error = TableError(error.cause)
        table_error.table = imported.table
        raise table_error from None


def _describe_scene(scene: Scene) -> str:
    design, link_set = scene.design, scene.link_set
    node_count_text = design.format_row_count(np.arange(len(design.sensors)))
    if link_set is None:
        return f"{node_count_text}, but {scene.error}."
    if design.star or design.site_count:
        return f"{node_count_text} in all."
    component_count = count_components(design, link_set)
    connectivity = "all connected" if component_count == 1 else f"in {component_count:,} separate parts"
    return f"{node_count_text} and {format_count(len(link_set), 'link')}, {connectivity}."


def _render_thumbnail(scene: Scene, theme: Theme, pixel_ratio: float) -> QImage:
    image = QImage(THUMBNAIL_SIZE * pixel_ratio, QImage.Format.Format_RGB32)
    image.setDevicePixelRatio(pixel_ratio)
    image.fill(QColor(theme.background))
    if not len(scene.points):
        return image
    view = View(width=THUMBNAIL_SIZE.width(), height=THUMBNAIL_SIZE.height(), theme=theme).fit(
        compute_bounds(scene.points)
    )
    view = replace(view, scale=view.scale * 1.15).pan(QPointF(0, -14))  # This clears the scale bar.
    network = NetworkRenderer(scene, view)
    with QPainter(image) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        network.paint_links(painter)
        network.paint_sensors(painter)
        if not scene.design.sensors.unplaced.all():
            paint_scale_bar(painter, view)
    return image
