"""The base map under the network, and its attribution."""

import numpy as np
from PySide6.QtCore import QEventLoop, QPointF, QRectF, Qt, QTimer
from PySide6.QtGui import QImage, QPainter, QPolygonF, QTransform

from designer.geo.tiles import Tile, choose_zoom, find_covering_tiles
from designer.ui.drawing.layer import Layer
from designer.ui.drawing.layers.site import SceneLike
from designer.ui.drawing.paint import draw_backdrop
from designer.ui.drawing.view import View
from designer.ui.tiles.loading import MAX_LEVELS_UP, TileLoader
from designer.ui.widgets.style import get_print_font
from designer.ui.widgets.theme import with_opacity

# Beyond this the plane bends a tile too much for its four corners to place it.
_MAX_VIEW_METRES = 6_000_000
# A picture waits this long for its tiles: enough for a whole map on a slow line, without hanging the export.
_TIMEOUT_MS = 30_000
# Finer tiles are substituted from at most this many levels down. Each level has four times as many.
_MAX_LEVELS_DOWN = 2


class MapLayer(Layer):
    """Draws the loaded tiles, and substitutes other zoom levels for those that are missing."""

    z = -45

    def __init__(self, site: SceneLike, loader: TileLoader) -> None:
        self._site, self.loader = site, loader
        # Request tiles once the view is idle, and not for each intermediate zoom level.
        self._debounce = QTimer(loader, singleShot=True, interval=150)
        self._debounce.timeout.connect(self._request_tiles)
        self._requested_tiles: list[Tile] = []

    def close(self) -> None:
        self._debounce.stop()
        self.loader.close()
        self.loader.deleteLater()

    def load_tiles(self, view: View) -> None:
        """Block until the tiles of `view` have loaded or failed."""
        event_loop = QEventLoop()
        timeout = QTimer(event_loop, singleShot=True, interval=_TIMEOUT_MS)
        timeout.timeout.connect(event_loop.quit)
        self.loader.changed.connect(event_loop.quit)
        timeout.start()
        tiles, last_error = self._get_visible_tiles(view), ""
        while timeout.isActive():
            self.loader.request_tiles(tiles)
            if not self.loader.busy:
                # A later tile's success must not hide that an earlier one is missing.
                is_covered = all(map(self._find_available_tiles, tiles))
                self.loader.error = "" if is_covered else last_error or self.loader.error
                return
            event_loop.exec()
            last_error = self.loader.error or last_error
        self.loader.error = "the server is too slow"

    def paint(self, painter: QPainter, view: View) -> None:
        tiles = self._get_visible_tiles(view)
        if tiles != self._requested_tiles or not self._debounce.isActive():
            self._requested_tiles = tiles
            self._debounce.start()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        available = {
            source_tile: image
            for tile in tiles
            for source_tile, image in self._find_available_tiles(tile).items()
        }
        for tile in sorted(available):
            self._paint_tile(painter, view, tile, available[tile])
        if available:
            painter.fillRect(
                0,
                0,
                view.width,
                view.height,
                with_opacity(view.theme.background, 0.8 if view.theme.dark else 0.4),
            )

    def _request_tiles(self) -> None:
        self.loader.request_tiles(self._requested_tiles)

    def _get_visible_tiles(self, view: View) -> list[Tile]:
        left, bottom, right, top = view.bounds
        if not max(right - left, top - bottom) < _MAX_VIEW_METRES:
            return []
        x, y = np.meshgrid(np.linspace(left, right, 3), np.linspace(bottom, top, 3))
        lon, lat = self._site.projection.from_plane(x.ravel(), y.ravel())
        if not np.isfinite([lon, lat]).all():
            return []
        zooms = self.loader.zooms
        return find_covering_tiles(
            lon, lat, min(max(choose_zoom(1 / view.scale, lat[4]), zooms[0]), zooms[-1])
        )

    def _find_available_tiles(self, tile: Tile) -> dict[Tile, QImage]:
        """Return `tile` if it is loaded, else its nearest loaded ancestor and its loaded descendants."""
        available = {}
        for levels in range(min(MAX_LEVELS_UP, tile.zoom) + 1):
            if (image := self.loader.get_image(tile.get_ancestor(levels))) is not None:
                available[tile.get_ancestor(levels)] = image
                break
        if tile not in available:
            for levels in range(1, _MAX_LEVELS_DOWN + 1):
                finer = ((part, self.loader.get_image(part)) for part in tile.list_descendants(levels))
                available |= {part: image for part, image in finer if image is not None}
        return available

    def _paint_tile(self, painter: QPainter, view: View, tile: Tile, image: QImage) -> None:
        corners = view.to_screen(np.column_stack(self._site.projection.to_plane(*tile.compute_corners())))
        width, height = image.width(), image.height()
        square = [QPointF(0, 0), QPointF(width, 0), QPointF(width, height), QPointF(0, height)]
        transform = QTransform()
        if QTransform.quadToQuad(QPolygonF(square), QPolygonF([QPointF(*at) for at in corners]), transform):
            painter.save()
            painter.setTransform(transform, combine=True)
            painter.drawImage(0, 0, image)
            painter.restore()


class AttributionLayer(Layer):
    """The attribution, above everything else, and the reason why tiles are missing."""

    z = 100

    def __init__(self, loader: TileLoader, attribution: str) -> None:
        self._loader, self._attribution = loader, attribution or loader.attribution

    @property
    def text(self) -> str:
        error = self._loader.error and f"Map tiles are missing: {self._loader.error}"
        return "\n".join(filter(None, (error, self._attribution)))

    def paint(self, painter: QPainter, view: View) -> None:
        if not self.text:
            return
        painter.setFont(get_print_font(11))
        flags = Qt.AlignmentFlag.AlignRight.value | Qt.AlignmentFlag.AlignBottom.value
        flags |= Qt.TextFlag.TextWordWrap.value
        box = painter.boundingRect(
            QRectF(view.width / 3, 0, view.width * 2 / 3 - 14, view.height - 44), flags, self.text
        )
        draw_backdrop(painter, view, box.adjusted(-6, -3, 6, 3))
        painter.drawText(box, flags, self.text)
