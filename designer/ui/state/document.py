"""The open design, with its undo history, selection and result. Every view observes its signals."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from designer.geo.projection import Projection
from designer.model.design import Design
from designer.model.edits import find_rows, is_same_problem
from designer.model.errors import InputError
from designer.model.parts import Phase
from designer.planning.areas import ServiceAreas
from designer.planning.result import PlanResult
from designer.radio import LinkSet
from designer.templates import BLANK_DESIGN
from designer.ui.state.overlay import EMPTY_OVERLAY, CriticalRegion, ResultOverlay
from designer.ui.state.relinking import is_slow_to_link
from designer.ui.state.scene import Indices, Points, Scene
from designer.ui.state.worker import Worker


class Document(QObject):
    """`design` is the displayed design. During a drag it is a preview, and `committed` is the undo state.

    `floor` is the visible floor, which is always one of the design's.
    """

    changed = Signal()
    interrupted = Signal()
    opened = Signal()
    saved = Signal()
    selection_changed = Signal()
    result_changed = Signal()
    floor_changed = Signal()

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.undo_stack = QUndoStack(self)
        self.scene = self._last_linked = Scene.from_design(BLANK_DESIGN)
        self.committed = BLANK_DESIGN
        self.path: Path | None = None
        self.name = ""
        self.floor = 0
        self.selection: Indices = np.empty(0, np.intp)
        self.selected_link: tuple[str, str] | None = None
        self.plan_result: PlanResult | None = None
        self.overlay = EMPTY_OVERLAY
        self.focus_index = 0
        self.stale = False
        self.live = False
        self._last_plan: PlanResult | None = None
        self._link_worker = Worker(self)

    @property
    def design(self) -> Design:
        return self.scene.design

    @property
    def projection(self) -> Projection:
        return self.scene.projection

    @property
    def points(self) -> Points:
        return self.scene.points

    @property
    def link_set(self) -> LinkSet | None:
        return self.scene.link_set

    @property
    def error(self) -> InputError | None:
        return self.scene.error

    @property
    def phases(self) -> tuple[Phase, ...]:
        return result.phases if (result := self.current_result) else ()

    @property
    def current_result(self) -> PlanResult | None:
        return None if self.stale else self.plan_result

    @property
    def critical_region(self) -> CriticalRegion | None:
        return self.overlay.critical_region

    @property
    def areas(self) -> ServiceAreas | None:
        """The service areas. Stale ones are kept only while new ones are being computed, to avoid flicker."""
        return None if self.stale and not (self.live and self.error is None) else self.overlay.areas

    @property
    def areas_are_stale(self) -> bool:
        """Whether the service areas predate the current drag."""
        areas = self.overlay.areas
        return (
            areas is not None and self.plan_result is not None and areas.design is not self.plan_result.design
        )

    @property
    def previewing(self) -> bool:
        return self.design is not self.committed

    @property
    def is_tracking_drag(self) -> bool:
        """Whether live analysis is tracking a drag, so that a stale result is only just out of date."""
        return self.live and self.previewing and self.link_set is not None

    @property
    def modified(self) -> bool:
        return not self.undo_stack.isClean()

    def to_design(self, points: ArrayLike) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Convert plane `points` to the design's x and y, rounding away floating-point noise."""
        plane = np.reshape(points, (-1, 2))
        x, y = self.projection.from_plane(plane[:, 0], plane[:, 1])
        digits = 10 if self.design.geographic else 9
        return np.round(x, digits), np.round(y, digits)

    def open(self, scene: Scene, path: Path | None = None, name: str = "") -> None:
        """Replace the document with `scene`. `path` is the project file that Save writes to."""
        self._link_worker.cancel()
        self.scene = self._last_linked = scene
        self.committed = scene.design
        self.floor = min(scene.design.floor_numbers, key=abs)
        self.path, self.name = path, name or (path.stem if path else scene.design.name)
        self.selection, self.selected_link = np.empty(0, np.intp), None
        self.plan_result = self._last_plan = None
        self.overlay, self.focus_index = EMPTY_OVERLAY, 0
        self.stale = False
        self.undo_stack.clear()
        for signal in (self.changed, self.opened, self.selection_changed, self.result_changed):
            signal.emit()

    def mark_saved(self, path: Path, design: Design) -> None:
        self.path, self.name = path, path.stem
        if design is self.committed:
            self.undo_stack.setClean()
        self.saved.emit()

    def edit(self, label: str, design: Design, *, merge: bool = False) -> None:
        """Make one undo step. With `merge`, it joins a step of the same label just before it."""
        if design == self.committed:
            self.cancel_preview()
        else:
            self.undo_stack.push(_EditCommand(self, label, design, merge))

    def preview(self, design: Design) -> None:
        """Show a design without recording it. `edit` or `cancel_preview` must follow."""
        if design is not self.design:
            self._show_design(design)

    def cancel_gesture(self) -> None:
        """Cancel the active gesture, so that a command sees no preview."""
        self.interrupted.emit()

    def cancel_preview(self) -> None:
        self.preview(self.committed)

    def select(self, rows: ArrayLike = (), link: tuple[str, str] | None = None) -> None:
        """Select sensors by row, or one link by the ids at its ends."""
        selection = np.flatnonzero(np.bincount(np.asarray(rows, np.intp)))
        if link != self.selected_link or not np.array_equal(selection, self.selection):
            self.selection, self.selected_link = selection, link
            self.show_floor_of(selection)
            self.selection_changed.emit()

    def show_floor(self, floor: int) -> None:
        """Switch to `floor` and clear the selection, so that nothing invisible can be edited."""
        if floor != self.floor:
            self.cancel_gesture()
            self.select()
            self._set_floor(floor)

    def show_floor_of(self, rows: ArrayLike) -> None:
        """Switch to the floor with the most of `rows`, unless one of them is on the visible floor."""
        floors, counts = np.unique(self.design.sensors.floor[np.asarray(rows, np.intp)], return_counts=True)
        if len(floors) and self.floor not in floors:
            self._set_floor(int(floors[counts.argmax()]))

    def _set_floor(self, floor: int) -> None:
        self.floor = floor
        self.floor_changed.emit()

    def show_result(self, result: PlanResult, overlay: ResultOverlay | None = None) -> None:
        """Display `result`. `overlay`, if given, was built by a worker for the rows of `result.design`."""
        self.plan_result = result
        if result.plan is not None:
            self._last_plan = result
        self.stale = not is_same_problem(result.design, self.design)
        same_rows = result.design.sensors.id is self.design.sensors.id
        self.overlay, self.focus_index = (
            overlay if overlay and same_rows else ResultOverlay.from_result(result, self.design),
            0,
        )
        self.result_changed.emit()

    def update_result(self, result: PlanResult) -> None:
        """Replace the result with a more detailed one for the same plan, and keep the overlay."""
        if self.plan_result is not None and self.plan_result.plan is result.plan:
            self.plan_result = self._last_plan = result
            self.result_changed.emit()

    def focus_region(self, index: int) -> None:
        """Outline the component of the critical set at `index`."""
        if self.plan_result is not None and self.critical_region is not None:
            region = self.critical_region.with_focus(self.plan_result, self.design, index)
            self.overlay, self.focus_index = replace(self.overlay, critical_region=region), index
            self.result_changed.emit()

    def apply_result(self, label: str, result: PlanResult) -> None:
        """Apply the sensors of `result` as one undo step, and display it."""
        self._last_plan = result
        self.edit(label, replace(self.committed, sensors=result.design.sensors))
        if self.plan_result is not result:
            self.show_result(result)

    def _commit_design(self, design: Design) -> None:
        self.committed = design
        self._show_design(design)

    def _show_design(self, design: Design) -> None:
        old_ids = self.design.sensors.id
        if design is not self.design:
            self._update_links(design)
        ids_changed = old_ids is not design.sensors.id
        if ids_changed:
            self._remap_selection(old_ids)
        if self.floor not in design.floor_numbers:
            self._set_floor(min(design.floor_numbers, key=lambda floor: abs(floor - self.floor)))
        if design.has_floors:
            self.show_floor_of(self.selection)
        if self._last_plan is not None and is_same_problem(self._last_plan.design, design):
            # Undo has come back to a plan, whose proof still holds.
            self.plan_result, self.overlay, self.focus_index = (
                self._last_plan,
                ResultOverlay.from_result(self._last_plan, design),
                0,
            )
        self.stale = self.plan_result is not None and not is_same_problem(self.plan_result.design, design)
        self.changed.emit()
        if ids_changed:
            self.selection_changed.emit()
        self.result_changed.emit()

    def _remap_selection(self, old_ids: NDArray[np.object_]) -> None:
        """Update the selection after the ids changed. A renamed sensor keeps its row, and stays selected."""
        if len(old_ids) != len(self.points):
            self.selection = np.sort(np.array(find_rows(self.design, old_ids[self.selection]), np.intp))
        if self.selected_link and len(find_rows(self.design, self.selected_link)) < 2:
            self.selected_link = None
        self.overlay, self.focus_index = ResultOverlay.from_result(self.plan_result, self.design), 0

    def _update_links(self, design: Design) -> None:
        if self.scene.link_set is not None:
            self._last_linked = self.scene
        linked, placed = self._last_linked, self.scene.with_design(design)
        if is_slow_to_link(linked, placed):
            self.scene = placed
            self._link_worker.submit(lambda _: placed.with_links(linked), self._on_links_computed)
        else:
            self._link_worker.cancel()
            self.scene = placed.with_links(linked)

    def _on_links_computed(self, scene: Scene) -> None:
        self.scene = scene
        self.changed.emit()
        self.result_changed.emit()


class _EditCommand(QUndoCommand):
    """Holds the designs before and after an edit, which share all unchanged data."""

    def __init__(self, document: Document, label: str, after: Design, merge: bool) -> None:
        super().__init__(label)
        self._document = document
        self._before, self._after = document.committed, after
        self._merge = merge

    def id(self) -> int:
        return 1 if self._merge else -1

    def mergeWith(self, other: QUndoCommand) -> bool:
        if not isinstance(other, _EditCommand) or other.text() != self.text():
            return False
        self._after = other._after
        return True

    def redo(self) -> None:
        self._document._commit_design(self._after)

    def undo(self) -> None:
        self._document._commit_design(self._before)
