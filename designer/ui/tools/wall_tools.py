"""Draw walls, and change them afterwards."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from functools import partial

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QKeyEvent, QPainter, QPen
from PySide6.QtWidgets import QMenu

from designer.geo import walls
from designer.geo.picture import measure_distance
from designer.model.design import Design, Floats, Wall
from designer.model.floors import get_floor_walls, with_floor_walls
from designer.model.quantities import format_count
from designer.radio import MATERIALS
from designer.ui.canvas.tool import Tool
from designer.ui.canvas.viewport import Pointer, Viewport
from designer.ui.drawing.layers.site import WallLayer, draw_walls
from designer.ui.drawing.legend import format_length
from designer.ui.drawing.paint import draw_markers, draw_tag
from designer.ui.drawing.view import View
from designer.ui.tools.material_box import MaterialBox, format_material
from designer.ui.tools.span_tool import SNAP_PIXELS
from designer.ui.widgets.controls import create_action, escape_mnemonics
from designer.ui.widgets.theme import with_opacity


class _WallTool(Tool):
    def __init__(self, canvas: Viewport, layer: WallLayer) -> None:
        super().__init__(canvas)
        self._layer = layer
        self.options = self.material = MaterialBox()

    @property
    def _walls(self) -> tuple[Wall, ...]:
        """The walls of the visible floor. A wall's row is its index in this tuple."""
        return get_floor_walls(self.document.committed, self.document.floor)

    @property
    def _endpoints(self) -> Floats:
        return self._layer.get_endpoints(self.document.floor)

    def _with_walls(self, floor_walls: Iterable[Wall]) -> Design:
        return with_floor_walls(self.document.committed, self.document.floor, floor_walls)

    @property
    def _snap_distance(self) -> float:
        return SNAP_PIXELS / self.canvas.view.scale

    def _snap_endpoint(self, pointer: Pointer, endpoints: Floats, start: Floats | None) -> Floats:
        """Snap to other walls, so that no gap lets a signal through. Shift disables snapping."""
        if pointer.modifiers & Qt.KeyboardModifier.ShiftModifier:
            return np.array(pointer.plane)
        return walls.snap_endpoint(
            endpoints, np.array(pointer.plane), np.array(pointer.snapped), start, self._snap_distance
        )


class DrawWallsTool(_WallTool):
    name = "Draw walls"
    key = "W"
    icon = "M3 5 H21 V19 H3 Z M3 12 H21 M12 5 V12 M8 12 V19 M16 12 V19"
    hint = "Click each corner. Double-click or Esc ends. Shift places freely."

    _start: Floats | None = None
    _end: Floats | None = None
    _first: Floats | None = None
    _may_drag = False

    def on_press(self, pointer: Pointer) -> None:
        self.on_move(pointer)
        self._may_drag = self._start is None
        if self._start is None:
            self._start = self._first = self._end
        elif self._add_wall():
            closed = self._first is not None and self._is_near(self._first)
            self._start = None if closed else self._end

    def on_move(self, pointer: Pointer) -> None:
        self._end = self._snap_endpoint(pointer, self._endpoints, self._start)

    def on_release(self, pointer: Pointer) -> None:
        self.on_move(pointer)
        if self._may_drag and self._add_wall():
            self.cancel()

    def on_double_click(self, pointer: Pointer) -> None:
        self.cancel()

    def on_key_press(self, event: QKeyEvent) -> bool:
        return event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and self.cancel()

    def cancel(self) -> bool:
        drawing = self._start is not None
        self._start = self._end = None
        return drawing

    def paint(self, painter: QPainter, view: View) -> None:
        if self.document.design.links is not None:
            notice = "Walls do not change a file's own links: see Site > Radio"
            draw_tag(painter, view, QPointF(view.width / 2, 22), notice)
        if self._end is None:
            return
        if self._start is not None:
            draw_walls(painter, view, np.array([[self._start, self._end]]), QColor(view.theme.proposal), 3)
            length = format_length(measure_distance(self.document.projection, self._start, self._end))
            draw_tag(painter, view, view.to_pixel(*(self._start + self._end) / 2) - QPointF(0, 18), length)
        draw_markers(painter, view, view.to_screen(self._end[None]), "ring", view.theme.proposal, 4)

    def _is_near(self, point: Floats) -> bool:
        return self._end is not None and bool(np.hypot(*(self._end - point)) < self._snap_distance / 2)

    def _add_wall(self) -> bool:
        if self._start is None or self._is_near(self._start):
            return False
        endpoints = np.array([self._start, self._end])
        wall = walls.create_wall(
            self.document.projection, endpoints, self.material.material, self.material.loss_db
        )
        self.document.edit("Draw wall", self._with_walls((*self._walls, wall)))
        return True


class EditWallsTool(_WallTool):
    name = "Edit walls"
    key = "E"
    icon = "M3 15 H9 V21 H3 Z M15 3 H21 V9 H15 Z M9 15 L15 9"
    hint = "Select walls to change or delete them. Drag a wall or a corner to move it."
    cursor = Qt.CursorShape.ArrowCursor

    def __init__(self, canvas: Viewport, layer: WallLayer) -> None:
        super().__init__(canvas, layer)
        self.selected: list[int] = []
        self._pressed: Pointer | None = None
        self._initial_endpoints = self._endpoints
        # Which ends of which walls a drag moves.
        self._drag_mask = np.zeros((0, 2), bool)
        self._corner: Floats | None = None
        self._selection_box: QRectF | None = None
        self._dragged = False
        self.material.setEnabled(False)
        self.document.changed.connect(self._on_design_changed)
        self.document.floor_changed.connect(lambda: self._select_walls(()))
        self.material.edited.connect(
            lambda: self._set_material(self.selected, self.material.material, self.material.loss_db)
        )

    def on_press(self, pointer: Pointer) -> None:
        self._pressed, self._initial_endpoints, self._dragged = pointer, self._endpoints, False
        point, adding = np.array(pointer.plane), pointer.modifiers != Qt.KeyboardModifier.NoModifier
        row = walls.find_nearest_wall(self._initial_endpoints, point, self._snap_distance)
        hit = set() if row is None else {row}
        if adding:
            self._select_walls(hit ^ set(self.selected))
        elif row not in self.selected:
            self._select_walls(hit)
        self._corner = walls.find_nearest_corner(self._initial_endpoints, point, self._snap_distance)
        self._drag_mask = np.zeros((len(self._initial_endpoints), 2), bool)
        if self._corner is not None:
            self._drag_mask = (
                np.linalg.norm(self._initial_endpoints - self._corner, axis=2) < self._snap_distance / 100
            )
        elif row is not None:
            self._drag_mask[self.selected] = True

    def on_move(self, pointer: Pointer) -> None:
        if self._pressed is None:
            return
        self._dragged |= (pointer.screen - self._pressed.screen).manhattanLength() > SNAP_PIXELS / 2
        if self._dragged and self._drag_mask.any():
            moved = walls.with_endpoints(
                self._walls, self.document.projection, self._compute_dragged_endpoints(pointer)
            )
            self.document.preview(self._with_walls(moved))
        elif self._dragged:
            self._selection_box = QRectF(self._pressed.screen, pointer.screen).normalized()

    def on_release(self, pointer: Pointer) -> None:
        self.on_move(pointer)
        if self._selection_box is not None and self._pressed is not None:
            self._select_walls(
                {
                    *self.selected,
                    *walls.find_walls_in_rectangle(
                        self._initial_endpoints, self._pressed.plane, pointer.plane
                    ),
                }
            )
        elif self._dragged:
            self.document.edit("Move walls", self.document.design)
        self._reset_gesture()

    def delete_selection(self) -> bool:
        had_selection = bool(self.selected)
        if had_selection:
            self._delete_walls(self.selected)
        return had_selection

    def cancel(self) -> bool:
        busy = self._pressed is not None or bool(self.selected)
        if self._dragged:
            self.document.cancel_preview()
        self._reset_gesture()
        self._select_walls(())
        return busy

    def extend_menu(self, menu: QMenu, pointer: Pointer) -> None:
        """Add actions for the wall under `pointer`, whichever tool is active."""
        row = walls.find_nearest_wall(self._endpoints, np.array(pointer.plane), self._snap_distance)
        if row is None or self.canvas.find_sensor_at(pointer.screen) is not None:
            return
        rows, wall = self.selected if row in self.selected else [row], self._walls[row]
        menu.addSeparator()
        choices = menu.addMenu(escape_mnemonics(f"Wall: {format_material(wall.material, wall.loss_db)}"))
        for material, loss in MATERIALS.items():
            change = partial(self._set_material, rows, material, loss)
            choices.addAction(create_action(choices, format_material(material, loss), change))
        menu.addAction(
            create_action(
                menu, f"Delete {format_count(len(rows), 'wall')}", partial(self._delete_walls, rows)
            )
        )

    def paint(self, painter: QPainter, view: View) -> None:
        endpoints, theme = self._endpoints, view.theme
        draw_walls(painter, view, endpoints[self.selected], with_opacity(theme.selection, 0.6), 8)
        draw_markers(painter, view, view.to_screen(endpoints.reshape(-1, 2)), "ring", theme.selection, 3.5)
        if self._selection_box is not None:
            painter.setPen(QPen(QColor(theme.selection), 1))
            painter.setBrush(with_opacity(theme.selection, 0.1))
            painter.drawRect(self._selection_box)

    def _reset_gesture(self) -> None:
        self._pressed, self._selection_box, self._dragged = None, None, False

    def _on_design_changed(self) -> None:
        """Clear the selection when the number of walls changes, since that invalidates their rows."""
        if len(self._walls) != len(self._initial_endpoints):
            self._reset_gesture()
            self._initial_endpoints = self._endpoints
            self._select_walls(())

    def _compute_dragged_endpoints(self, pointer: Pointer) -> Floats:
        assert self._pressed is not None
        endpoints = self._initial_endpoints.copy()
        if self._corner is None:
            endpoints[self._drag_mask] += np.subtract(pointer.snapped, self._pressed.snapped)
        else:
            endpoints[self._drag_mask] = self._snap_endpoint(
                pointer, endpoints[~self._drag_mask.any(axis=1)], self._corner
            )
        return endpoints

    def _select_walls(self, rows: Collection[int]) -> None:
        self.selected = sorted(rows)
        self.material.setEnabled(bool(rows))
        if rows:
            self.material.show_wall(self._walls[self.selected[0]])

    def _set_material(self, rows: Collection[int], material: str, loss_db: float) -> None:
        changed = tuple(
            replace(wall, material=material, loss_db=loss_db) if row in rows else wall
            for row, wall in enumerate(self._walls)
        )
        self.document.edit("Change wall material", self._with_walls(changed))
        self._select_walls(self.selected)

    def _delete_walls(self, rows: Collection[int]) -> None:
        remaining = tuple(wall for row, wall in enumerate(self._walls) if row not in rows)
        self._select_walls(())
        self.document.edit(f"Delete {format_count(len(rows), 'wall')}", self._with_walls(remaining))
