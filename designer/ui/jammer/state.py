"""The jammers' positions, and their impact on the displayed design."""

from collections.abc import Callable
from dataclasses import dataclass

from PySide6.QtCore import QObject, Signal

import solver
from designer.model.design import Design, Mask
from designer.model.edits import is_same_problem
from designer.model.errors import InputError
from designer.planning.jamming import JammingImpact, Position, check_positions, find_exposed_sensors
from designer.planning.networks import build_network
from designer.radio import LinkSet
from designer.ui.state.document import Document
from designer.ui.state.worker import JobContext, Worker


@dataclass(frozen=True, eq=False)
class JammingContext:
    """The data that dragging a jammer needs, for one design and radius. It is built on a worker."""

    design: Design
    radius: float
    network: solver.Network
    target_mask: Mask
    map: solver.JammingMap

    @classmethod
    def from_design(cls, design: Design, link_set: LinkSet, radius: float) -> JammingContext:
        check_positions(design)
        network = build_network(design, link_set)
        prepared = cls(
            design,
            radius,
            network,
            find_exposed_sensors(design, network),
            solver.JammingMap(network, design.sinks, radius),
        )
        # The first call may load compiled code, which must not happen on the window's thread.
        prepared.compute_impact(((design.sensors.x[0], design.sensors.y[0]),))
        return prepared

    def compute_impact(self, positions: tuple[Position, ...]) -> JammingImpact:
        return JammingImpact.from_jamming(
            self.design, self.target_mask, self.radius, self.map.at(positions), positions
        )


class JammerState(QObject):
    """`impact` is None while it is being computed, or if `error` is set.

    `at_worst` is True if the only jammer is at the worst position.
    """

    changed = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._document, self._worker, self._search_worker = document, Worker(self), Worker(self)
        self.positions: tuple[Position, ...] = ()
        self.radius = 0.0
        self.prepared: JammingContext | None = None
        self.impact: JammingImpact | None = None
        self.error: ValueError | None = None
        self.at_worst = False
        document.changed.connect(self._on_design_changed)
        document.opened.connect(self._reset_state)

    @property
    def searching(self) -> bool:
        return self._search_worker.busy

    def set_positions(
        self, positions: tuple[Position, ...], radius: float | None = None, at_worst: bool = False
    ) -> None:
        self._search_worker.cancel()
        self.positions, self.radius, self.at_worst = positions, radius or self.radius, at_worst
        self._update_impact()

    def find_worst(self, radius: float, on_done: Callable[[], object]) -> None:
        """Place one jammer of `radius` at the worst position, and then call `on_done`."""
        design, link_set = self._document.design, self._document.link_set

        def run_search(task: JobContext) -> solver.Jamming:
            check_positions(design)
            return solver.jam(build_network(design, link_set), design.sinks, radius, stop=task.stop)

        def on_result(worst: solver.Jamming) -> None:
            if worst.position is None:
                self._on_error(InputError("no sensor reaches a sink, so a jammer has nothing to take out"))
            else:
                self.set_positions(((worst.position[0], worst.position[1]),), radius, at_worst=True)
                on_done()

        self.radius = radius
        self._search_worker.submit(run_search, on_result, on_error=self._on_error)
        self.changed.emit()

    def _reset_state(self) -> None:
        self.radius = 0.0
        self.set_positions(())

    def _on_design_changed(self) -> None:
        if self.prepared is None or not is_same_problem(self.prepared.design, self._document.design):
            self._search_worker.cancel()
            self.at_worst = False
            self._update_impact()

    def _update_impact(self) -> None:
        document, prepared, self.error = self._document, self.prepared, None
        design, link_set, radius = document.design, document.link_set, self.radius
        if not self.positions or link_set is None or not len(design.sensors):
            self._worker.cancel()
            self.prepared = self.impact = None
            self.error = document.error if self.positions else None
        elif prepared is not None and prepared.radius == radius and is_same_problem(prepared.design, design):
            self.impact = prepared.compute_impact(self.positions)
        else:
            # While sensors are dragged, keep the last markers and let each job finish, so that the markers
            # keep updating.
            self.impact = self.impact if document.previewing else None
            if not self._worker.busy:
                self._worker.submit(
                    lambda _: JammingContext.from_design(design, link_set, radius),
                    self._on_result,
                    on_error=self._on_error,
                )
        self.changed.emit()

    def _on_result(self, prepared: JammingContext) -> None:
        self.prepared = prepared
        if self._document.previewing and prepared.design.sensors.id is self._document.design.sensors.id:
            self.impact = prepared.compute_impact(self.positions)
        self._update_impact()

    def _on_error(self, error: ValueError) -> None:
        self.error = error
        self.changed.emit()
