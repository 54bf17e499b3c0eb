"""The list of the critical set's components, largest first. Selecting one zooms to it."""

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QListWidget

from designer.model.quantities import format_count
from designer.planning.result import PlanResult
from designer.report.messages import (
    count_protected_sensors,
    format_effort,
    has_unit_link_costs,
    list_weak_spots,
    should_show_weak_spots,
)
from designer.ui.canvas.viewport import Viewport
from solver import WeakestCut

# A longer list would slow each live update. The key for the next spot still reaches the others.
_MAX_LISTED = 200
# More rows would push the rest of the result off a small screen.
_MAX_VISIBLE_ROWS = 4


class CriticalRegionList(QListWidget):
    def __init__(self, canvas: Viewport) -> None:
        super().__init__()
        self._canvas, self._document = canvas, canvas.document
        self._listed: WeakestCut | None = None
        self._visited = False
        self.setAccessibleName("Weak spots")
        self.setProperty("role", "links")
        self.setToolTip("Click one to go to it. X goes to the next")
        self.viewport().setCursor(Qt.CursorShape.PointingHandCursor)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.clicked.connect(lambda index: self.focus_region(index.row()))
        self.currentRowChanged.connect(self.focus_region)
        self._document.result_changed.connect(self._update_widgets)
        self.hide()

    def focus_region(self, index: int) -> None:
        document = self._document
        document.focus_region(index)
        self._visited = True
        if document.critical_region is not None:
            self._canvas.zoom_to_rows(document.critical_region.focus)

    def move_focus(self, offset: int) -> None:
        """Move the focus by `offset`. The first call zooms to the component that is already outlined."""
        if (
            (result := self._document.plan_result)
            and result.weakest
            and (regions := list_weak_spots(result.weakest))
        ):
            index = self._document.focus_index + offset if self._visited else self._document.focus_index
            self.focus_region(index % len(regions))

    def _update_widgets(self) -> None:
        document, result = self._document, self._document.plan_result
        if document.previewing:
            return
        with QSignalBlocker(self):
            weakest = result.weakest if result else None
            if weakest is not self._listed:
                self._listed, self._visited = weakest, False
                self._populate_list(result)
            self.setCurrentRow(document.focus_index)
        self.setEnabled(not document.stale)

    def _populate_list(self, result: PlanResult | None) -> None:
        self.clear()
        regions = (
            list_weak_spots(result.weakest)
            if result
            and result.weakest
            and should_show_weak_spots(result)
            and result.design.sensors.sink.any()
            else []
        )
        design = result.design if result else self._document.design
        in_links = result is not None and has_unit_link_costs(design, result.link_set)
        for index, region in enumerate(regions[:_MAX_LISTED], 1):
            effort_text = (
                f"for {format_effort(region.attack_cost, in_links)}" if region.attack_cost else "with no sink"
            )
            self.addItem(
                f"{index}.  {format_count(count_protected_sensors(design, region.sensors), 'sensor')} "
                f"{effort_text}"
            )
        if len(regions) > _MAX_LISTED:
            self.addItem(f"{len(regions) - _MAX_LISTED:,} more: X steps through them")
        self.setFixedHeight(min(len(regions), _MAX_VISIBLE_ROWS) * max(0, self.sizeHintForRow(0)) + 2)
        self.setVisible(bool(regions))
