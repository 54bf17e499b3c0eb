"""Compare saved plans on the canvas."""

from PySide6.QtGui import QPainter

from designer.model.design import SavedPlan
from designer.model.edits import find_enabled_rows
from designer.ui.drawing.layer import Layer, LegendEntry
from designer.ui.drawing.paint import compute_marker_radius, draw_markers
from designer.ui.drawing.view import View
from designer.ui.panels.plans_tab import PlansTab


class PlansLayer(Layer):
    """Draws rings around the selected plans' sinks. The rings differ in size and colour, so they nest."""

    z = 25

    def __init__(self, tab: PlansTab) -> None:
        self._tab = tab

    def get_legend_entries(self, view: View) -> list[LegendEntry]:
        return [
            LegendEntry(_truncate_name(plan.name), "ring", colour)
            for plan, colour in self._get_visible_plans(view)
        ]

    def paint(self, painter: QPainter, view: View) -> None:
        document = self._tab.document
        for index, (plan, colour) in enumerate(self._get_visible_plans(view)):
            screen = view.to_marker_pixels(document.scene.positions)
            radius = max(1.7 * compute_marker_radius(view, screen), 5) + 4 * (index + 1)
            draw_markers(
                painter,
                view,
                screen[find_enabled_rows(document.design, plan.design.sinks)],
                "ring",
                colour,
                radius,
            )

    def _get_visible_plans(self, view: View) -> list[tuple[SavedPlan, str]]:
        colours = view.theme.proposal, view.theme.selection, view.theme.text
        return list(zip(self._tab.selected_plans if self._tab.isVisible() else [], colours, strict=False))


def _truncate_name(name: str) -> str:
    return name if len(name) <= 30 else f"{name[:29]}…"
