"""Render a network and its result overlay, for the canvas and for exported pictures."""

import numpy as np
from PySide6.QtGui import QPainter

from designer.model.design import NO_DEVICE
from designer.planning.areas import ServiceAreas
from designer.ui.drawing.colours import ColourSpec, IndexedColours, select_colours
from designer.ui.drawing.display_options import (
    DisplayOptions,
    compute_sensor_colours,
    find_hidden_sites,
    is_dense,
)
from designer.ui.drawing.layer import LegendEntry
from designer.ui.drawing.layers.beams import draw_beams
from designer.ui.drawing.layers.critical_cut import CriticalRegionRenderer, get_region_legend
from designer.ui.drawing.layers.floor_exits import draw_floor_exits
from designer.ui.drawing.layers.labels import draw_labels
from designer.ui.drawing.paint import (
    MAX_WIDE_LINES,
    compute_marker_radius,
    draw_arrowheads,
    draw_lines,
    draw_markers,
    is_vector_device,
    paint_all,
)
from designer.ui.drawing.region import draw_outline, draw_region
from designer.ui.drawing.sensor_marks import get_marker_styles
from designer.ui.drawing.signal_scale import MARGIN_SCALE
from designer.ui.drawing.view import View
from designer.ui.state.overlay import EMPTY_OVERLAY, CriticalRegion, ResultOverlay
from designer.ui.state.scene import Indices, Mask, Points, Scene
from designer.ui.widgets.theme import blend_colours, with_opacity

# Past this many links in a frame, a sample is drawn, which looks the same.
_MAX_LINKS = 60_000
# Past this many links in view, a tinted region leaves them out to save time.
_MAX_TINTED_LINKS = 6_000
# Among more links than this, the routes would not show, and would only cost time.
_MAX_LINKS_UNDER_ROUTES = 6_000
# A sink's mark has a radius within this range of pixels, so that it never vanishes and never hides the
# sensors.
SINK_RADII = 3.5, 7.0
# Overlapping sinks are looked for among at most this many, since that takes quadratic time.
_MAX_STACKED = 300
_NO_ROWS = np.empty(0, np.intp)
_NO_VALUE_TITLES = {
    "margin": "No margin",
    "spreading_factor": "No uplinks",
    "delivery": "No uplinks",
    "battery_life": "Mains power",
}
_DEFAULT_OPTIONS = DisplayOptions()


def get_area_rows(areas: ServiceAreas, sink: int) -> Indices:
    """Return the rows of `sink`, its sensors, and the repeaters and relays on their routes."""
    _, receiver, served_by = areas.route_links
    return np.concatenate([[sink], areas.get_served_sensors(sink)[0], receiver[served_by == sink]])


class NetworkRenderer:
    """Renders one frame. `paint` draws every part; the canvas calls the parts, with layers between.

    `links` holds the visible lines, as indices into one list of the plain links followed by the routes.
    """

    def __init__(
        self,
        scene: Scene,
        view: View,
        overlay: ResultOverlay = EMPTY_OVERLAY,
        display_options: DisplayOptions = _DEFAULT_OPTIONS,
    ) -> None:
        self.scene, self.view, self.overlay, self.display_options = scene, view, overlay, display_options
        self.screen = view.to_marker_pixels(scene.positions)
        self.shown = view.is_on_floor(scene.design.sensors.floor)
        self._hidden_sites = find_hidden_sites(scene, display_options)
        self.radius = compute_marker_radius(view, self.screen)
        self.sink_radius = self._compute_sink_radius()
        x, y = self.screen.T
        sides = (x < -20, x > view.width + 20, y < -20, y > view.height + 20)
        # Cohen–Sutherland outcodes: a bit for each edge of the screen that a sensor lies beyond.
        self._outcodes = np.packbits(sides, axis=0)[0]
        self._sensor_colours: IndexedColours | None = None
        self._colour_legend: list[LegendEntry] = []
        if overlay.areas is not None and display_options.colours != "none":
            self._sensor_colours, self._colour_legend = compute_sensor_colours(
                overlay.areas, display_options, view.theme
            )
        self._select_lines()
        self.links = self._find_visible_links(self._source, self._target)
        self._marker_styles = [
            (mask & ~self._hidden_sites, entry, radius)
            for mask, entry, radius in get_marker_styles(scene, view.theme, self.radius, self.sink_radius)
        ]

    def _compute_sink_radius(self) -> float:
        """Return the sink marker radius, which exceeds the sensors' and grows with the sinks' spacing."""
        by_sensors = self.radius * 1.5
        if self.radius > 2:
            by_sensors += 2.5
        by_spacing = 1.25 * compute_marker_radius(
            self.view, self.screen.compress(self.scene.design.sensors.sink, 0)
        )
        return max(by_sensors, float(np.clip(by_spacing, *SINK_RADII)))

    def _select_lines(self) -> None:
        """List the plain links to draw, and after them the routes."""
        link_set, areas, link_mode = self.scene.visible_links, self.overlay.areas, self.display_options.links
        self._faint = link_mode == "auto" and is_dense(self.scene)
        crowded = self._faint or len(link_set or ()) > _MAX_LINKS_UNDER_ROUTES
        plain = link_mode == "all" or (link_mode == "auto" and not (crowded and areas))
        self._source, self._target = (
            (link_set.source, link_set.target) if link_set and plain else (_NO_ROWS, _NO_ROWS)
        )
        self._plain_count, self._route_colour_indices = len(self._source), _NO_ROWS
        if areas is None or link_mode == "none" or self._plain_count > _MAX_LINKS_UNDER_ROUTES:
            return
        sender, receiver, sink = areas.route_links
        if plain:
            sender, receiver = np.append(self._source, sender), np.append(self._target, receiver)
        self._source, self._target = sender, receiver
        if self.display_options.colours == "margin":
            self._route_colour_indices = MARGIN_SCALE.classify(areas.hop_margins)
        elif self._sensor_colours is not None:
            self._route_colour_indices = self._sensor_colours.indices[
                sink if self.display_options.colours == "sink" else areas.route_links[0]
            ]

    @property
    def critical_region(self) -> CriticalRegion | None:
        return self.overlay.critical_region

    @property
    def region_renderer(self) -> CriticalRegionRenderer:
        return CriticalRegionRenderer(
            self.critical_region,
            self.view,
            self.screen,
            self.shown,
            self.scene.design.roles.model != NO_DEVICE,
            self.radius,
            self._plain_count > 0,
            self._paint_tint,
            self._find_visible_links,
        )

    def paint(self, painter: QPainter) -> None:
        region_renderer = self.region_renderer
        under = (
            region_renderer.paint_region,
            self.paint_links,
            self.paint_beams,
            region_renderer.paint_cut,
            self.paint_failed,
            self.paint_sensors,
        )
        paint_all(
            painter,
            (
                *under,
                region_renderer.paint_attacked,
                self.paint_labels,
                region_renderer.paint_focus,
                self.paint_floor_exits,
            ),
        )

    def paint_area(self, painter: QPainter, sink: int) -> None:
        """Tint and outline the service area of one sink."""
        areas = self.overlay.areas
        if areas is not None and sink < len(areas.load) and areas.load[sink]:
            rows, colour = (
                np.append(areas.get_served_sensors(sink)[0], sink),
                self.view.theme.areas[areas.colours[sink]],
            )
            rows = self._filter_visible_floor(rows)
            if not len(rows):
                return
            painter.setOpacity(0.7)
            self._paint_tint(painter, rows, colour)
            draw_outline(painter, self.view, self.screen[rows], colour, 3 * self.radius + 6)

    def paint_only_area(self, painter: QPainter, sink: int) -> None:
        """Paint the routes and labels of `sink`, and fade other sensors. The link mode must be "routes"."""
        areas, in_area = self.overlay.areas, np.zeros(len(self.screen), bool)
        assert areas is not None
        in_area[get_area_rows(areas, sink)] = True
        painter.setOpacity(0.25)
        self.paint_sensors(painter, ~in_area)
        painter.setOpacity(1)
        sender, receiver, served_by = areas.route_links
        self.paint_link_subset(
            painter, np.flatnonzero((served_by == sink) & self.shown[sender] & self.shown[receiver])
        )
        self.paint_sensors(painter, in_area)
        radii, sensors = (self.radius, self.sink_radius), self.scene.design.sensors.take(in_area)
        draw_labels(painter, self.view, sensors, self.screen[in_area], self.screen[:0], radii)

    def _paint_tint(self, painter: QPainter, rows: Indices, colour: str) -> None:
        """Tint the background of `rows` and of the lines between them."""
        if self.scene.design.terrain is not None:
            # A filled area would hide the relief, and could be mistaken for high ground.
            draw_markers(
                painter,
                self.view,
                self.screen[rows],
                "area",
                with_opacity(colour, 0.75),
                1.5 * self.radius + 2,
            )
            return
        tinted = np.zeros(len(self.screen), bool)
        tinted[rows] = True
        # With many links in view they are short, and the discs around the sensors merge without them.
        source, target = self._get_endpoint_rows(
            self.links if len(self.links) <= _MAX_TINTED_LINKS else _NO_ROWS
        )
        inside = np.flatnonzero(tinted.take(source) & tinted.take(target))
        starts, ends = self._get_endpoint_pixels(source[inside], target[inside])
        draw_region(painter, self.view, self.screen[rows], starts, ends, colour, 3 * self.radius)

    def paint_links(self, painter: QPainter) -> None:
        self.paint_link_subset(painter, self.links)
        self.paint_edited_links(painter)

    def paint_link_subset(self, painter: QPainter, links: Indices) -> None:
        view, link_set, first_route = (
            self.view,
            self.scene.visible_links,
            np.searchsorted(links, self._plain_count),
        )
        step = 1 if is_vector_device(painter) else first_route // _MAX_LINKS + 1
        plain, routes = links[:first_route:step], links[first_route:]
        # Many lines are drawn as hairlines. The width follows from all in view, so that any subset matches.
        all_plain = np.searchsorted(self.links, self._plain_count)
        wide_links, wide_routes = [
            is_vector_device(painter) or lines <= MAX_WIDE_LINES
            for lines in (all_plain, len(self.links) - all_plain)
        ]
        starts, ends = self._get_endpoint_pixels(*self._get_endpoint_rows(plain))
        draw_lines(
            painter,
            view,
            starts,
            ends,
            self._get_link_colours(plain),
            min(1.3, self.radius / 3) if wide_links else 1,
        )
        if link_set is not None and link_set.directed:
            one_way = link_set.one_way[plain] & (np.abs(starts - ends).sum(axis=1) > 16)
            draw_arrowheads(painter, view, starts[one_way], ends[one_way], view.theme.muted, self.radius + 4)
        colour_spec: ColourSpec = view.theme.muted
        if self._sensor_colours is not None:
            palette = self._sensor_colours.palette
            if self._faint and self.scene.design.star:
                # The many long routes of a star would hide its sensors, so they are paler.
                palette = [blend_colours(view.theme.background, colour, 0.3) for colour in palette]
            colour_spec = IndexedColours(palette, self._route_colour_indices[routes - self._plain_count])
        width = min(2.4, self.radius / 2.2) if wide_routes else 1
        draw_lines(
            painter, view, *self._get_endpoint_pixels(*self._get_endpoint_rows(routes)), colour_spec, width
        )

    def _get_link_colours(self, links: Indices) -> ColourSpec:
        """Return the colours of `links`.

        Margin colours are paler, and skipped for speed in large networks.
        """
        areas, theme = self.overlay.areas, self.view.theme
        by_margin = self.display_options.colours == "margin" and self._plain_count <= _MAX_LINKS_UNDER_ROUTES
        if not (by_margin and self._sensor_colours and areas and areas.link_set is self.scene.visible_links):
            return with_opacity(theme.link, self._link_opacity)
        palette = [blend_colours(theme.background, colour, 0.4) for colour in self._sensor_colours.palette]
        return IndexedColours(palette, MARGIN_SCALE.classify(areas.link_margins[links]))

    @property
    def _link_opacity(self) -> float:
        if self._faint:
            return 0.3
        return 0.55 if self.overlay.areas else 1

    def paint_edited_links(self, painter: QPainter) -> None:
        if self.scene.visible_links is None:
            return
        view = self.view
        pairs = (self.scene.edited_links[state] for state in ("added", "blocked"))
        added, blocked = (
            self._get_endpoint_pixels(*rows[self._find_visible_links(*rows.T)].T) for rows in pairs
        )
        draw_lines(painter, view, *added, view.theme.accent, 1.8)
        draw_lines(painter, view, *blocked, view.theme.muted, 1.2, dashed=True)

    def paint_sensors(self, painter: QPainter, mask: Mask | None = None) -> None:
        for kind, entry, radius in self._marker_styles:
            chosen = np.flatnonzero(kind if mask is None else kind & mask)
            if not len(chosen):
                continue
            sinks = entry.shape == "diamond"
            coloured = (
                self.display_options.colours == "sink" if sinks else entry.colour == self.view.theme.sensor
            )
            for rows, shift in self._offset_overlapping_sinks(chosen) if sinks else [(chosen, 0.0)]:
                colour_spec = (
                    select_colours(self._sensor_colours, rows)
                    if self._sensor_colours and coloured
                    else entry.colour
                )
                draw_markers(
                    painter, self.view, self.screen.take(rows, 0) + shift, entry.shape, colour_spec, radius
                )

    def _offset_overlapping_sinks(self, sinks: Indices) -> list[tuple[Indices, float]]:
        """Group `sinks` by pixel offset.

        Of overlapping sinks, all but the one with the highest load are offset.
        """
        sinks = sinks[self.view.is_visible(self.screen[sinks])]
        if self.overlay.areas is None or not 1 < len(sinks) <= _MAX_STACKED:
            return [(sinks, 0.0)]
        sinks = sinks[np.argsort(self.overlay.areas.load[sinks], kind="stable")]
        x, y = self.screen[sinks].T
        under = np.triu(abs(x - x[:, None]) + abs(y - y[:, None]) < self.sink_radius, 1).any(axis=1)
        return [(sinks[under], -self.sink_radius / 2), (sinks[~under], 0.0)]

    def paint_failed(self, painter: QPainter) -> None:
        if len(rows := self._find_critical_batteries()):
            marks, no_lines, theme = self.screen[rows], self.screen[:0], self.view.theme
            draw_region(painter, self.view, marks, no_lines, no_lines, theme.critical, 2 * self.radius + 4)
            draw_markers(painter, self.view, marks, "ring", theme.cut, 1.5 * self.radius + 2)
        failed = self.screen[self.overlay.violating_rows]
        draw_markers(painter, self.view, failed, "alert", self.view.theme.bad, 2 * self.radius + 1)

    def _find_critical_batteries(self) -> Indices:
        """Return the rows that limit a mesh's lifetime. A star's show only with the battery colours."""
        areas = self.overlay.areas
        if areas is None or (areas.design.is_lora and self.display_options.colours != "battery_life"):
            return _NO_ROWS
        return self._filter_visible_floor(areas.critical_batteries)

    def paint_beams(self, painter: QPainter) -> None:
        if len(rows := self._find_beam_rows()):
            draw_beams(painter, self.view, self.scene, rows, 4 * self.radius + 10)

    def _find_beam_rows(self) -> Indices:
        sensors = self.scene.design.sensors
        rows = np.flatnonzero(sensors.has_beam)
        return self._filter_visible_floor(rows[sensors.enabled[rows]])

    def paint_floor_exits(self, painter: QPainter) -> None:
        sender, receiver = self._find_floor_exits()
        if len(sender):
            draw_floor_exits(painter, self.view, self.scene, sender, receiver)

    def _find_floor_exits(self) -> tuple[Indices, Indices]:
        """Return the senders and receivers of the hops that leave the visible floor."""
        if self.view.floor is None or self.overlay.areas is None or self.display_options.links == "none":
            return _NO_ROWS, _NO_ROWS
        sender, receiver, _ = self.overlay.areas.route_links
        leaves = self.shown[sender] & ~self.shown[receiver]
        return sender[leaves], receiver[leaves]

    def paint_labels(self, painter: QPainter) -> None:
        cuts = np.empty((0, 2), np.intp) if self.critical_region is None else self.critical_region.cut_links
        strikes, sensors = np.add(*self._get_endpoint_pixels(*cuts.T)) / 2, self.scene.design.sensors
        screen = np.where(self._hidden_sites[:, None], -np.inf, self.screen)
        draw_labels(painter, self.view, sensors, screen, strikes, (self.radius, self.sink_radius))

    def get_legend_entries(self) -> list[LegendEntry]:
        """Return an entry for each kind of marker in this design."""
        theme, link_set = self.view.theme, self.scene.visible_links
        (plain, sensor, _), *others = self._marker_styles
        if self._sensor_colours is not None:
            plain = plain & (self._sensor_colours.indices == len(self._sensor_colours.palette) - 1)
            sensor = LegendEntry(
                _NO_VALUE_TITLES.get(self.display_options.colours, "Not served"),
                sensor.shape,
                sensor.colour,
            )
        route = LegendEntry("Route", "line", theme.sink if self._sensor_colours else theme.muted)
        kinds = [
            *((True, entry) for entry in self._colour_legend),
            (plain.any(), sensor),
            *((chosen.any(), entry) for chosen, entry, _ in others),
            (len(self._source) > self._plain_count, route),
            (len(self._find_beam_rows()), LegendEntry("Antenna beam", "wedge", theme.accent)),
            (len(self._find_floor_exits()[0]), LegendEntry("↑↓ To another floor", "dashes", theme.muted)),
            (
                self._plain_count and link_set and link_set.one_way.any(),
                LegendEntry("One-way link", "arrow", theme.muted),
            ),
            (len(self.scene.edited_links["added"]), LegendEntry("Added link", "line", theme.accent)),
            (len(self.scene.edited_links["blocked"]), LegendEntry("Blocked link", "dashes", theme.muted)),
            (
                len(self._find_critical_batteries()),
                LegendEntry("First batteries to run out", "ring", theme.cut),
            ),
            (len(self.overlay.violating_rows), LegendEntry("Breaks a rule", "alert", theme.bad)),
            *([] if self.critical_region is None else get_region_legend(self.critical_region, theme)),
        ]
        return [entry for present, entry in kinds if present]

    def split_links(self, sensors: Mask) -> tuple[Indices, Indices]:
        """Split the visible lines into those without and those with an endpoint in `sensors`."""
        if not sensors.any():
            return self.links, self.links[:0]
        touching = (sensors.take(self._source) | sensors.take(self._target)).take(self.links)
        return self.links[~touching], self.links[touching]

    def _filter_visible_floor(self, rows: Indices) -> Indices:
        return rows[self.shown[rows]]

    def _get_endpoint_rows(self, links: Indices) -> tuple[Indices, Indices]:
        return self._source.take(links), self._target.take(links)

    def _get_endpoint_pixels(self, source: Indices, target: Indices) -> tuple[Points, Points]:
        return self.screen.take(source, axis=0), self.screen.take(target, axis=0)

    def _find_visible_links(self, source: Indices, target: Indices) -> Indices:
        """Return the indices of the links on the visible floor that the outcode test does not reject."""
        in_view = (self._outcodes.take(source) & self._outcodes.take(target)) == 0
        if self.view.floor is not None:
            in_view &= self.shown.take(source) & self.shown.take(target)
        return np.flatnonzero(in_view)
