"""Paint one frame of the canvas: the network, its decorations and the added layers, in z order."""

from functools import lru_cache, partial

from PySide6.QtCore import QPointF
from PySide6.QtGui import QColor, QImage, QPainter

from designer.model.quantities import format_count
from designer.ui.canvas.frame_cache import FrameCache
from designer.ui.canvas.selection import get_selection_legend, paint_range, paint_routes, paint_selection
from designer.ui.canvas.viewport import Viewport
from designer.ui.drawing.layer import Layer, LegendEntry
from designer.ui.drawing.legend import paint_grid, paint_legend, paint_notice, paint_scale_bar
from designer.ui.drawing.network import NetworkRenderer
from designer.ui.drawing.paint import PaintFunction, create_transparent_image, draw_tag, paint_all
from designer.ui.drawing.view import View
from designer.ui.state.document import Document
from designer.ui.state.scene import Scene

# A z value, as in `Layer.z`, and a paint function.
PaintStep = tuple[int, PaintFunction]

# A stale result is faded, but stays visible for comparison.
_STALE_OPACITY = 0.3
_LEGEND_HEIGHT = 200
_EMPTY_HINT = (
    "Drag a sensor here from the palette, or press A and click.\nTo open a layout, drop its file here.\n"
    "For a LoRaWAN, a mesh or a building, start with File > New for."
)


def paint_frame(painter: QPainter, canvas: Viewport, layers: list[Layer], cache: FrameCache) -> None:
    document, view = canvas.document, canvas.view
    renderer = cache.get_renderer(document.scene, view, canvas.overlay, canvas.display_options)
    legend = renderer.get_legend_entries() + [
        entry for layer in layers for entry in layer.get_legend_entries(view)
    ]
    legend += get_selection_legend(renderer, document.selection)
    links, sensors = cache.get_paint_functions(
        renderer, document.committed, painter.device().devicePixelRatio()
    )
    steps: list[PaintStep] = [
        (0, links),
        (12, renderer.paint_beams),
        (20, sensors),
        (36, renderer.paint_floor_exits),
        *_build_highlight_steps(document, renderer),
        *_build_optional_steps(canvas, renderer),
        *((layer.z, partial(layer.paint, view=view)) for layer in layers),
        (100, partial(_paint_legend, view=view, entries=tuple(dict.fromkeys(legend)))),
        (100, partial(paint_scale_bar, view=view)),
    ]
    painter.fillRect(canvas.rect(), QColor(view.theme.background))
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    paint_all(painter, (paint for _, paint in sorted(steps, key=lambda step: step[0])))


def _paint_legend(painter: QPainter, view: View, entries: tuple[LegendEntry, ...]) -> None:
    """Paint the legend from a cached image: it rarely changes, and takes a tenth of the frame time."""
    strip = View(width=view.width, height=min(view.height, _LEGEND_HEIGHT), theme=view.theme)
    painter.drawImage(
        0, view.height - strip.height, _render_legend(strip, entries, painter.device().devicePixelRatio())
    )


@lru_cache(maxsize=2)
def _render_legend(strip: View, entries: tuple[LegendEntry, ...], ratio: float) -> QImage:
    image = create_transparent_image(strip.width, strip.height, ratio)
    with QPainter(image) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        paint_legend(painter, strip, list(entries))
    return image


def _build_highlight_steps(document: Document, renderer: NetworkRenderer) -> list[PaintStep]:
    """Return the paint steps of the critical region and the selection."""

    def paint_faded_if_stale(paint: PaintFunction, painter: QPainter) -> None:
        if document.stale and not document.is_tracking_drag:
            painter.setOpacity(_STALE_OPACITY)
        paint(painter)

    attack = renderer.region_renderer
    return [
        (-10, partial(paint_faded_if_stale, attack.paint_region)),
        (17, partial(paint_faded_if_stale, attack.paint_cut)),
        (18, partial(paint_faded_if_stale, renderer.paint_failed)),
        (21, partial(paint_faded_if_stale, attack.paint_attacked)),
        # A caption that moves would distract during a drag.
        *([] if document.previewing else [(35, partial(paint_faded_if_stale, attack.paint_focus))]),
        (
            25,
            partial(paint_selection, renderer=renderer, rows=document.selection, link=document.selected_link),
        ),
    ]


def _get_label_renderer(canvas: Viewport, renderer: NetworkRenderer) -> NetworkRenderer:
    """Return a renderer of `canvas.proposed_design` if it is set, else `renderer`."""
    design, scene = canvas.proposed_design, renderer.scene
    if design is None:
        return renderer
    proposed_scene = Scene(design, scene.projection, scene.project_positions(design)[:, :2])
    return NetworkRenderer(proposed_scene, renderer.view, display_options=renderer.display_options)


def _build_optional_steps(canvas: Viewport, renderer: NetworkRenderer) -> list[PaintStep]:
    design, view, steps = canvas.document.design, renderer.view, list[PaintStep]()
    if canvas.show_grid:
        steps.append((-50, partial(paint_grid, view=view)))
    if canvas.hovered is not None and canvas.hovered < len(design.sensors):
        steps.append((-5, partial(paint_range, renderer=renderer, row=canvas.hovered)))
    selected = canvas.document.selection
    focused_row = canvas.hovered
    if focused_row is None and len(selected) == 1:
        focused_row = int(selected[0])
    if focused_row is not None and not canvas.document.previewing:
        steps += [(-8, partial(renderer.paint_area, sink=focused_row))]
        steps += [(15, partial(paint_routes, renderer=renderer, row=focused_row))]
    if canvas.show_labels:
        steps.append((30, _get_label_renderer(canvas, renderer).paint_labels))
    if outlier_count := canvas.outlier_count:
        notice = f"{format_count(outlier_count, 'far sensor')} out of view. F shows all."
        steps.append((100, partial(draw_tag, view=view, at=QPointF(view.width - 6, 18), text=notice)))
    if not (len(design.sensors) or design.pictures or design.walls or design.terrain):
        steps.append((40, partial(paint_notice, view=view, text=_EMPTY_HINT)))
    return steps
