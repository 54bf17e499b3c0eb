"""The design as a map, with its legend and scale, on any paint device."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from PySide6.QtCore import QCoreApplication, QEvent, QRectF
from PySide6.QtGui import QColor, QImage, QPainter

from designer.analysis.coverage import CoverageMap
from designer.geo.tiles import Tile
from designer.model.design import BaseMap
from designer.model.quantities import format_count
from designer.planning.result import PlanResult
from designer.ui.drawing.display_options import DisplayOptions
from designer.ui.drawing.floor_title import format_floor_title
from designer.ui.drawing.layer import Layer
from designer.ui.drawing.layers.jammer import WorstJammerLayer, to_plane_points
from designer.ui.drawing.layers.phases import PhaseLayer
from designer.ui.drawing.layers.radio import CoverageMapLayer, DriveTestLayer, MeasuredLayer, TerrainLayer
from designer.ui.drawing.layers.site import PictureLayer, WallLayer
from designer.ui.drawing.legend import paint_legend, paint_scale_bar
from designer.ui.drawing.network import NetworkRenderer, get_area_rows
from designer.ui.drawing.paint import PaintFunction, paint_all
from designer.ui.drawing.view import Bounds, View, compute_bounds, find_inliers
from designer.ui.state.overlay import ResultOverlay
from designer.ui.state.scene import Scene
from designer.ui.tiles.layers import AttributionLayer, MapLayer
from designer.ui.tiles.loading import open_tiles_for_picture

PIXEL_RATIO = 2
"""Pixels of a bitmap for each pixel of the layout."""

_MARGINS = 96
_LEGEND_RESERVED_HEIGHT = 44
_AREA_MARGIN, _SCALE_BAR_HEIGHT = 22, 24


@dataclass(frozen=True)
class MapStyle:
    """The display settings of an exported map.

    `base_map` is set only once the user has agreed to fetch it.
    """

    display_options: DisplayOptions = DisplayOptions()  # noqa: RUF009
    base_map: BaseMap | None = None
    viewed_tiles: Mapping[Tile, QImage] = field(default_factory=dict)
    coverage: CoverageMap | None = None


@dataclass(frozen=True)
class Extent:
    """A part of the plane to map. `max_aspect` is the maximum ratio of height to width."""

    bounds: Bounds
    caption: str = ""
    max_aspect: float = 1.1
    floor: int | None = None

    def compute_height(self, width: int) -> int:
        """Return a height for `width` that follows the site's aspect ratio, within limits."""
        left, bottom, right, top = self.bounds
        aspect = 0.0
        if right > left:
            aspect = (top - bottom) / (right - left)
        elif top > bottom:
            aspect = 1.0
        return (
            round((width - _MARGINS) * min(max(aspect, 0.35), self.max_aspect))
            + _MARGINS
            + _LEGEND_RESERVED_HEIGHT
        )


class SiteMap:
    """`extents` ends with the entire site, preceded by the inliers if there are outliers.

    A building has one extent per floor instead.
    """

    def __init__(self, scene: Scene, result: PlanResult | None, style: MapStyle) -> None:
        self._scene, self._overlay, self._display_options = (
            scene,
            ResultOverlay.from_result(result, scene.design),
            style.display_options,
        )
        if self._display_options.unused_sites == "auto":
            self._display_options = replace(self._display_options, unused_sites="none")
        self._site_layers: list[Layer] = [
            TerrainLayer(scene),
            PictureLayer(scene),
            WallLayer(scene),
            MeasuredLayer(scene),
        ]
        # These would hide the sensors of a single sink's area, so they are only on the maps of the whole.
        self._signal_layers: list[Layer] = [CoverageMapLayer(scene, style.coverage), DriveTestLayer(scene)]
        worst = result.jammer.worst if result and result.jammer else None
        self._jammer = [WorstJammerLayer(scene, worst)] if worst and worst.positions else []
        self._top_layers = [*self._jammer, PhaseLayer(lambda: (scene, result.phases if result else ()))]
        self._tiles: tuple[MapLayer, AttributionLayer] | None = None
        if style.base_map is not None:
            loader = open_tiles_for_picture(style.base_map.source, style.viewed_tiles)
            self._tiles = MapLayer(scene, loader), AttributionLayer(loader, style.base_map.attribution)
        boxes = [box for layer in (*self._site_layers, *self._signal_layers) if (box := layer.get_bounds())]
        points = np.concatenate([scene.points, np.reshape(boxes, (-1, 2))])
        full_extent, bulk = (
            Extent(compute_bounds(points if len(points) else np.zeros((1, 2)))),
            find_inliers(scene.points),
        )
        self.extents = [full_extent]
        if scene.design.has_floors:
            floors = scene.design.floor_numbers
            self.extents = [
                Extent(full_extent.bounds, format_floor_title(scene.design, floor), 0.7, floor)
                for floor in floors
            ]
        elif not bulk.all():
            caption = f"The whole site, with {format_count(int((~bulk).sum()), 'far sensor')}"
            self.extents = [
                Extent(compute_bounds(scene.points[bulk])),
                replace(full_extent, caption=caption, max_aspect=0.6),
            ]

    def close(self) -> str:
        """Stop fetching tiles, and return the reason if any are missing."""
        if self._tiles is None:
            return ""
        layer = self._tiles[0]
        layer.close()
        # A worker has no event loop, so Qt would delete the loader only as the thread ends. Windows holds its
        # DLL lock at that moment, and a wait for the GIL or for the network's thread may then never end.
        QCoreApplication.sendPostedEvents(layer.loader, QEvent.Type.DeferredDelete)
        return layer.loader.error

    @property
    def element_count(self) -> int:
        """The number of sensors and links to draw."""
        view = View().fit(self.extents[-1].bounds)
        return len(self._scene.points) + len(
            NetworkRenderer(self._scene, view, self._overlay, self._display_options).links
        )

    def to_image(self, extent: Extent, width: int, height: int) -> QImage:
        image = QImage(width * PIXEL_RATIO, height * PIXEL_RATIO, QImage.Format.Format_RGB32)
        image.setDevicePixelRatio(PIXEL_RATIO)
        with QPainter(image) as painter:
            self.paint(painter, extent, width, height)
        return image

    def paint(self, painter: QPainter, extent: Extent, width: int, height: int) -> None:
        view = _fit_above_legend(extent.bounds, width, height, _LEGEND_RESERVED_HEIGHT, _MARGINS // 2)
        view = replace(view, floor=extent.floor)
        network = NetworkRenderer(self._scene, view, self._overlay, self._display_options)
        under = sorted([*self._site_layers, *self._signal_layers], key=lambda layer: layer.z)
        legend = network.get_legend_entries() + [
            entry for layer in (*under, *self._top_layers) for entry in layer.get_legend_entries(view)
        ]
        over = list[PaintFunction]([partial(paint_legend, view=view, entries=legend)])
        if self._tiles is not None:
            self._tiles[0].load_tiles(view)
            under.insert(0, self._tiles[0])
            over.append(partial(self._tiles[1].paint, view=view))
        self._paint_layers(
            painter,
            view,
            under,
            [network.paint, *(partial(layer.paint, view=view) for layer in self._top_layers), *over],
        )

    def paint_area(self, painter: QPainter, sink: int, width: int, height: int) -> None:
        """Paint a close-up of the area of `sink`.

        It has no base map, which would need a bulk download of tiles.
        """
        areas = self._overlay.areas
        assert areas is not None
        rows = get_area_rows(areas, sink)
        view = _fit_above_legend(
            compute_bounds(self._scene.points[rows]), width, height, _SCALE_BAR_HEIGHT, _AREA_MARGIN
        )
        if self._scene.design.has_floors:
            view = replace(view, floor=int(self._scene.design.sensors.floor[sink]))
        network = NetworkRenderer(
            self._scene,
            view,
            ResultOverlay(areas=areas),
            replace(self._display_options, colours="sink", links="routes"),
        )
        self._paint_layers(painter, view, self._site_layers, [partial(network.paint_only_area, sink=sink)])

    def paint_jammer(self, painter: QPainter, width: int, height: int) -> None:
        """Paint a close-up of the jammer's worst position, with every sensor that it disconnects."""
        [layer] = self._jammer
        centre, reach = to_plane_points(self._scene, layer.impact.positions), 1.6 * layer.impact.radius
        points = np.concatenate([centre - reach, centre + reach, self._scene.points[layer.impact.cut_off]])
        view = _fit_above_legend(compute_bounds(points), width, height, _SCALE_BAR_HEIGHT, _AREA_MARGIN)
        network = NetworkRenderer(
            self._scene, view, ResultOverlay(areas=self._overlay.areas), self._display_options
        )
        self._paint_layers(painter, view, self._site_layers, [network.paint, partial(layer.paint, view=view)])

    def _paint_layers(
        self, painter: QPainter, view: View, layers: list[Layer], parts: list[PaintFunction]
    ) -> None:
        painter.fillRect(QRectF(0, 0, view.width, view.height), QColor(view.theme.background))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if not self._scene.design.sensors.unplaced.all():  # A drawing of a graph has no scale.
            parts = [*parts, partial(paint_scale_bar, view=view)]
        paint_all(painter, [*(partial(layer.paint, view=view) for layer in layers), *parts])


def _fit_above_legend(bounds: Bounds, width: int, height: int, reserved_height: int, margin: int) -> View:
    view = View(width=width, height=height - reserved_height).fit(bounds, margin)
    return replace(view, y=view.y - reserved_height / 2 / view.scale, height=height)
