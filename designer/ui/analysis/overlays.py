"""Layers that draw analysis results. A colour is the name of a `Theme` field, or `#rrggbb`."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from PySide6.QtGui import QPainter

from designer.model.design import NO_DEVICE, Floats, Indices
from designer.model.edits import find_rows
from designer.planning.result import PlanResult
from designer.report.messages import should_show_weak_spots
from designer.ui.drawing.layer import Layer, LegendEntry, Shape
from designer.ui.drawing.network import SINK_RADII, NetworkRenderer
from designer.ui.drawing.paint import compute_marker_radius, draw_arrowheads, draw_lines, draw_markers
from designer.ui.drawing.signal_scale import HEAT_COLOURS, ColourScale
from designer.ui.drawing.view import Bounds, View, compute_bounds
from designer.ui.state.overlay import CriticalRegion, ResultOverlay
from designer.ui.state.scene import Points, Scene, to_row_pairs
from solver import WeakestCut

# The number of different line widths. Each needs one more pass over the links.
_WIDTH_COUNT = 6
_REGION, _CUT, _ATTACKED = -10, 10, 24
_LEVELS = {"area": _REGION, "cut": _CUT, "strike": _CUT, "cross": _ATTACKED}


def _resolve_colour(view: View, name: str) -> str:
    return str(getattr(view.theme, name, name))


@dataclass(eq=False)
class MarkerLayer(Layer):
    """Markers at `positions`, `scale` times the size of the scene's sensor markers."""

    scene: Scene
    positions: Points
    shape: Shape
    colour: str
    scale: float = 1
    text: str = ""
    z = 23

    def paint(self, painter: QPainter, view: View) -> None:
        radius = compute_marker_radius(view, view.to_marker_pixels(self.scene.positions)) * self.scale
        radius += 1.5 if self.scale > 1 else 0
        if self.shape in ("diamond", "hexagon"):
            radius = max(radius + 1, SINK_RADII[1])
        elif self.shape == "area":
            radius = max(radius + 1, SINK_RADII[1] + 2)
        draw_markers(
            painter,
            view,
            view.to_marker_pixels(self.positions),
            self.shape,
            _resolve_colour(view, self.colour),
            radius,
        )

    def get_bounds(self) -> Bounds | None:
        """Return the bounds of proposed devices, which may lie outside those of the sensors."""
        return (
            compute_bounds(self.positions[:, :2])
            if self.colour == "proposal" and len(self.positions)
            else None
        )

    def get_legend_entries(self, view: View) -> list[LegendEntry]:
        shown = self.text and len(self.positions)
        return [LegendEntry(self.text, self.shape, _resolve_colour(view, self.colour))] if shown else []


@dataclass(eq=False)
class LineLayer(Layer):
    """Lines between pairs of positions, with widths proportional to `weights`, up to `max_width` pixels."""

    endpoints: Points
    weights: Points
    colour: str
    max_width: float
    text: str
    arrows: bool = False
    z = 8

    def paint(self, painter: QPainter, view: View) -> None:
        starts, ends = view.to_screen(self.endpoints[:, 0]), view.to_screen(self.endpoints[:, 1])
        shown = view.is_visible(starts, view.width) | view.is_visible(ends, view.width)
        shown &= view.is_on_floor(self.endpoints[:, :, 2]).any(axis=1)
        lengths, colour = np.hypot(*(ends - starts).T), _resolve_colour(view, self.colour)
        # Where links are short on screen, full-width lines would overlap.
        max_width = float(np.clip(np.median(lengths) / 4, 2, self.max_width)) if len(lengths) else 0
        grades = np.ceil(self.weights / (self.weights.max(initial=0) or 1) * _WIDTH_COUNT)
        for grade in range(1, _WIDTH_COUNT + 1):
            rows = shown & (grades == grade)
            draw_lines(
                painter, view, starts[rows], ends[rows], colour, 1 + (max_width - 1) * grade / _WIDTH_COUNT
            )
        if self.arrows:
            rows = shown & (lengths > 24)
            draw_arrowheads(painter, view, starts[rows], ends[rows], colour, 8)

    def get_legend_entries(self, view: View) -> list[LegendEntry]:
        shape: Shape = "arrow" if self.arrows else "line"
        return (
            [LegendEntry(self.text, shape, _resolve_colour(view, self.colour))] if len(self.endpoints) else []
        )


@dataclass(eq=False)
class _AttackLayer(Layer):
    """One part of an attack, drawn like the critical cut. `z` selects its region, links or sensors."""

    scene: Scene
    region: CriticalRegion
    z: int

    def paint(self, painter: QPainter, view: View) -> None:
        picture = NetworkRenderer(self.scene, view, ResultOverlay(self.region))
        if self.z == _REGION:
            picture.region_renderer.paint_region(painter)
        elif self.z == _CUT:
            picture.region_renderer.paint_cut(painter)
        else:
            picture.region_renderer.paint_attacked(painter)

    def get_legend_entries(self, view: View) -> list[LegendEntry]:
        plain, attacked = (
            NetworkRenderer(self.scene, view, ResultOverlay(region)).get_legend_entries()
            for region in (None, self.region)
        )
        return [entry for entry in attacked if entry not in plain and _LEVELS[entry.shape] == self.z]


def get_positions(scene: Scene, ids: Iterable[str]) -> Points:
    return scene.positions[find_rows(scene.design, ids)]


def build_heat_layers(scene: Scene, rows: Indices, values: Floats, scale: ColourScale) -> list[Layer]:
    """Return a layer of dots for each band of the `values` of `rows`, and the sinks above them."""
    bands = scale.classify(values)
    layers: list[Layer] = [
        MarkerLayer(
            scene,
            scene.positions[rows[bands == HEAT_COLOURS.index(entry.colour)]],
            "dot",
            entry.colour,
            text=entry.text,
        )
        for entry in scale.get_legend_entries(bands, "dot")
    ]
    return [*layers, MarkerLayer(scene, get_positions(scene, scene.design.sinks), "diamond", "sink", 1.5)]


def build_weighted_link_layer(
    scene: Scene,
    links: Sequence[tuple[str, str, Fraction]],
    colour: str,
    max_width: float,
    text: str,
    arrows: bool = False,
) -> LineLayer:
    endpoints = scene.positions[to_row_pairs(scene.design, [link[:2] for link in links])]
    return LineLayer(endpoints, np.array([float(link[2]) for link in links]), colour, max_width, text, arrows)


def build_attack_layers(
    scene: Scene,
    lost: Iterable[str],
    links: Iterable[tuple[str, str]],
    sensors: Iterable[str],
    meets_requirement: bool = False,
) -> list[Layer]:
    design = scene.design
    critical = np.isin(np.arange(len(design.sensors)), find_rows(design, lost))
    jammed, destroyed = to_row_pairs(design, list(links)), np.array(find_rows(design, sensors), np.intp)
    region = CriticalRegion(
        critical,
        jammed,
        destroyed,
        unreached=not (len(jammed) or len(destroyed)),
        meets_requirement=meets_requirement,
    )
    parts = {_REGION: critical.any(), _CUT: len(jammed), _ATTACKED: len(destroyed)}
    return [_AttackLayer(scene, region, z) for z, part in parts.items() if part]


def build_cut_layers(scene: Scene, cut: WeakestCut | None) -> list[Layer]:
    if cut is None:
        return []
    meets_requirement = cut.value >= scene.design.requirement.alpha
    return build_attack_layers(scene, cut.critical_set, cut.cut_links, cut.cut_nodes, meets_requirement)


def build_plan_layers(scene: Scene, plan: PlanResult | None) -> list[Layer]:
    """Return layers that replace the current devices with those of `plan`, and show its critical cut."""
    if plan is None:
        return []
    current_devices, sensors = scene.positions[scene.design.roles.model != NO_DEVICE], plan.design.sensors
    return [
        *build_cut_layers(scene, plan.weakest if should_show_weak_spots(plan) else None),
        MarkerLayer(scene, current_devices, "area", "background", 2.2),
        MarkerLayer(scene, current_devices, "dot", "sensor"),
        MarkerLayer(scene, scene.positions[sensors.left_out], "struck", "bad", 1.1, "Left out"),
        MarkerLayer(
            scene, get_positions(scene, plan.design.sinks), "diamond", "proposal", 1.5, "Proposed sink"
        ),
        MarkerLayer(
            scene,
            scene.positions[plan.design.roles.repeater],
            "hexagon",
            "proposal",
            1.2,
            "Proposed repeater",
        ),
    ]
