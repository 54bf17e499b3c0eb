"""The terrain, the coverage and the measurements, drawn the same on the canvas and in pictures."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PySide6.QtGui import QColor, QImage, QPainter

from designer.analysis.coverage import CoverageMap
from designer.geo.projection import Projection
from designer.geo.terrain.relief import compute_relief, compute_terrain_bounds
from designer.model.design import Terrain
from designer.radio.measured import find_measured_pairs
from designer.ui.drawing.colours import IndexedColours
from designer.ui.drawing.layer import Layer, LegendEntry
from designer.ui.drawing.layers.site import SceneLike, draw_in_plane, get_visible_floor
from designer.ui.drawing.paint import draw_lines, draw_markers
from designer.ui.drawing.signal_scale import HEAT_COLOURS, MARGIN_SCALE, ColourScale
from designer.ui.drawing.view import Bounds, View, compute_bounds
from designer.ui.widgets.theme import with_opacity

# The colours from the valleys to the tops, by whether the theme is dark. They stay pale, so that links show.
_TINTS = {False: ("#cfe6c4", "#f1eccb", "#e6cfae"), True: ("#16281f", "#2f3125", "#4a3d2e")}
# How much full shadow darkens and full light brightens. More shows the relief better, but the links worse.
_SHADE = {False: (0.26, 0.06), True: (0.45, 0.5)}
# A base map shows through the terrain.
_OPACITY = 0.8
# Past this many measured links a sample is drawn, since more would cover the network and slow a drag.
_MAX_DRAWN_MEASUREMENTS = 20_000
# The coverage map is pale enough for the terrain under it and the network over it to show.
_COVERAGE_OPACITY = 0.33
# The coverage map is transparent where the margin is below this many dB.
_MIN_MARGIN_DB = -10
_COVERAGE = MARGIN_SCALE._replace(title="Coverage")


class ReliefImage(NamedTuple):
    image: QImage
    bounds: Bounds
    title: str


def to_qimage(rgba: NDArray[np.uint8]) -> QImage:
    """Convert an RGBA array to the image format that Qt draws fastest."""
    height, width, _ = rgba.shape
    image = QImage(np.ascontiguousarray(rgba).data, width, height, 4 * width, QImage.Format.Format_RGBA8888)
    return image.convertToFormat(QImage.Format.Format_ARGB32_Premultiplied)


@lru_cache(maxsize=2)
def render_relief(terrain: Terrain, projection: Projection, dark: bool) -> ReliefImage:
    """Render `terrain` as shaded relief. This is thread-safe."""
    relief = compute_relief(terrain, projection)
    height, slope = np.nan_to_num(relief.height), np.nan_to_num(relief.light)
    light = 1 + slope * np.where(slope < 0, *_SHADE[dark])
    tints = np.array([[tint.red(), tint.green(), tint.blue()] for tint in map(QColor, _TINTS[dark])])
    channels = [np.minimum(np.interp(height, (0, 0.5, 1), tint) * light, 255) for tint in tints.T]
    channels.append(np.where(np.isnan(relief.light), 0, 255 * _OPACITY))
    image = to_qimage(np.stack([channel.astype(np.uint8) for channel in channels], axis=-1))
    return ReliefImage(
        image,
        compute_terrain_bounds(terrain, projection),
        f"Terrain, {relief.lowest:,.0f} to {relief.highest:,.0f} m",
    )


class TerrainLayer(Layer):
    z = -42

    def __init__(self, site: SceneLike) -> None:
        self._site = site

    def get_relief(self, view: View) -> ReliefImage | None:
        terrain = self._site.design.terrain
        return render_relief(terrain, self._site.projection, view.theme.dark) if terrain else None

    def get_bounds(self) -> Bounds | None:
        """Return the terrain's bounds only if there are no sensors, since it extends far beyond them."""
        design = self._site.design
        return (
            compute_terrain_bounds(design.terrain, self._site.projection)
            if design.terrain and not len(design.sensors)
            else None
        )

    def get_legend_entries(self, view: View) -> list[LegendEntry]:
        relief = self.get_relief(view)
        return [LegendEntry(relief.title, "area", _TINTS[view.theme.dark][2])] if relief else []

    def paint(self, painter: QPainter, view: View) -> None:
        if relief := self.get_relief(view):
            draw_in_plane(painter, view, relief.bounds, relief.image)


class CoverageImage(NamedTuple):
    image: QImage
    bounds: Bounds
    legend: list[LegendEntry]


@lru_cache(maxsize=1)
def render_coverage(coverage: CoverageMap, projection: Projection) -> CoverageImage:
    """Reproject `coverage` from design coordinates into the plane. This is thread-safe."""
    (left, bottom, right, top), (rows, columns) = coverage.bounds, coverage.margins.shape
    x, y = projection.to_plane(*np.meshgrid(np.linspace(left, right, 5), np.linspace(bottom, top, 5)))
    bounds = float(x.min()), float(y.min()), float(x.max()), float(y.max())
    across = bounds[0] + (np.arange(columns) + 0.5) / columns * (bounds[2] - bounds[0])
    down = bounds[3] + (np.arange(rows) + 0.5) / rows * (bounds[1] - bounds[3])
    margins = coverage.sample_margins(*projection.from_plane(*np.meshgrid(across, down)))
    bands = _COVERAGE.classify(np.where(margins >= _MIN_MARGIN_DB, margins, np.nan))
    tints = [with_opacity(colour, _COVERAGE_OPACITY) for colour in HEAT_COLOURS]
    rgba_palette = np.array(
        [*([tint.red(), tint.green(), tint.blue(), tint.alpha()] for tint in tints), [0] * 4], np.uint8
    )
    legend = [
        replace(
            entry, colour=with_opacity(entry.colour, 1.5 * _COVERAGE_OPACITY).name(QColor.NameFormat.HexArgb)
        )
        for entry in _COVERAGE.get_legend_entries(bands, "area")
    ]
    return CoverageImage(to_qimage(rgba_palette[bands]), bounds, legend)


class CoverageMapLayer(Layer):
    z = -20

    def __init__(self, site: SceneLike, coverage: CoverageMap | None = None) -> None:
        self._site, self.coverage = site, coverage

    def _get_visible_coverage(self, view: View) -> CoverageMap | None:
        return self.coverage.maps.get(get_visible_floor(self._site.design, view)) if self.coverage else None

    def get_legend_entries(self, view: View) -> list[LegendEntry]:
        return (
            render_coverage(shown, self._site.projection).legend
            if (shown := self._get_visible_coverage(view))
            else []
        )

    def paint(self, painter: QPainter, view: View) -> None:
        if shown := self._get_visible_coverage(view):
            image, bounds, _ = render_coverage(shown, self._site.projection)
            draw_in_plane(painter, view, bounds, image)


class DriveTestLayer(Layer):
    """Each reading is a small dot in the colour of its signal."""

    z = 6

    def __init__(self, site: SceneLike) -> None:
        self._site = site
        self._inputs: tuple[object, Projection] | None = None
        self._points, self._bands, self._legend = np.empty((0, 2)), np.empty(0, np.intp), list[LegendEntry]()

    def _update_cache(self) -> None:
        drive, projection = self._site.design.drive_test, self._site.projection
        if self._inputs is not None and self._inputs[0] is drive and self._inputs[1] == projection:
            return
        self._inputs = drive, projection
        if not drive:
            self._points, self._bands, self._legend = self._points[:0], self._bands[:0], []
            return
        step = 5 * max(1, round(float(np.ptp(drive.rssi)) / 5 / len(HEAT_COLOURS)))
        lowest = 5 * round(float(drive.rssi.min()) / 5)
        scale = ColourScale(
            "Reading", tuple(lowest + step * band for band in range(1, len(HEAT_COLOURS))), " dBm"
        )
        sample = slice(None, None, len(drive) // _MAX_DRAWN_MEASUREMENTS + 1)
        self._points = np.column_stack(projection.to_plane(drive.x[sample], drive.y[sample]))
        self._bands = scale.classify(drive.rssi[sample])
        self._legend = scale.get_legend_entries(self._bands, "dot")

    def get_bounds(self) -> Bounds | None:
        self._update_cache()
        return compute_bounds(self._points) if len(self._points) else None

    def get_legend_entries(self, view: View) -> list[LegendEntry]:
        self._update_cache()
        return self._legend

    def paint(self, painter: QPainter, view: View) -> None:
        self._update_cache()
        if len(self._points):
            draw_markers(
                painter,
                view,
                view.to_screen(self._points),
                "dot",
                IndexedColours(HEAT_COLOURS, self._bands),
                2.5,
            )


class MeasuredLayer(Layer):
    """Marks the midpoint of each measured link. A measured pair without a link is dashed."""

    z = 5

    def __init__(self, site: SceneLike) -> None:
        self._site = site
        self._inputs: tuple[object, ...] = ()
        self._endpoints, self._is_link = np.empty((2, 0), np.intp), np.empty(0, bool)

    def _update_cache(self) -> None:
        """Recompute the measured pairs if any of their inputs was replaced."""
        design = self._site.design
        sensors, measurements = design.sensors, design.measured
        inputs = (
            measurements,
            sensors.id,
            sensors.enabled,
            design.min_rssi,
            design.min_delivery,
            design.measured_one_way,
        )
        if len(self._inputs) == len(inputs) and all(
            one is other for one, other in zip(inputs, self._inputs, strict=True)
        ):
            return
        self._inputs, (self._endpoints, self._is_link) = inputs, find_measured_pairs(design)

    def get_legend_entries(self, view: View) -> list[LegendEntry]:
        self._update_cache()
        kinds = (
            (self._is_link, LegendEntry("Measured link", "bead", view.theme.good)),
            (~self._is_link, LegendEntry("Measured: no link", "dashes", view.theme.bad)),
        )
        return [entry for pairs, entry in kinds if pairs.any()]

    def paint(self, painter: QPainter, view: View) -> None:
        self._update_cache()
        if not len(self._is_link):
            return
        shown = np.flatnonzero(view.is_on_floor(self._site.design.sensors.floor)[self._endpoints].all(axis=0))
        sample = shown[:: len(shown) // _MAX_DRAWN_MEASUREMENTS + 1]
        (starts, ends), is_link = (
            view.to_screen(self._site.points)[self._endpoints[:, sample]],
            self._is_link[sample],
        )
        draw_lines(
            painter, view, starts[~is_link], ends[~is_link], with_opacity(view.theme.bad, 0.6), 1, dashed=True
        )
        draw_lines(painter, view, starts[is_link], ends[is_link], QColor(view.theme.good), 1.3)
        draw_markers(painter, view, (starts[is_link] + ends[is_link]) / 2, "square", view.theme.good, 2)
