"""A design prepared for drawing. It uses no widget, so any thread may build it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from designer.geo.projection import Projection
from designer.model.design import Design
from designer.model.edits import find_rows, has_directed_links
from designer.model.errors import InputError
from designer.radio import LinkSet, compute_links, update_links

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Point = tuple[float, float]
Points = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Scene:
    """`points` holds each sensor's position in the plane.

    If `link_set` and `error` are both None, the links are pending, and `stale_links` may be drawn instead.
    """

    design: Design
    projection: Projection
    points: Points
    link_set: LinkSet | None = None
    error: InputError | None = None
    stale_links: LinkSet | None = None

    @classmethod
    def from_design(cls, design: Design, link_set: LinkSet | None = None) -> Self:
        projection = Projection.from_design(design)
        points = np.column_stack(projection.to_plane(design.sensors.x, design.sensors.y))
        scene = cls(design, projection, points, link_set)
        # Files are read on a worker, so the index of ids is built here and not at the first result or drag.
        _ = design.sensors.row_by_id
        return scene if link_set is not None else scene.with_links()

    def with_design(self, design: Design) -> Scene:
        """Return the scene of an edited `design`, in the same projection and without links."""
        old, new = self.design.sensors, design.sensors
        same_plane = design.geographic == self.design.geographic and len(old) > 0
        projection = self.projection if same_plane else Projection.from_design(design)
        if not same_plane or len(old) != len(new):
            return Scene(design, projection, np.column_stack(projection.to_plane(new.x, new.y)))
        moved = np.flatnonzero((old.x != new.x) | (old.y != new.y))
        points = self.points.copy()
        points[moved] = np.column_stack(projection.to_plane(new.x[moved], new.y[moved]))
        return Scene(design, projection, points, stale_links=self.visible_links)

    @cached_property
    def positions(self) -> Points:
        """The points, with the floor as a third column."""
        return np.column_stack([self.points, self.design.sensors.floor])

    def project_positions(self, other: Design) -> Points:
        """Return the `positions` of the rows of `other`, in this scene's projection."""
        sensors = other.sensors
        return np.column_stack([*self.projection.to_plane(sensors.x, sensors.y), sensors.floor])

    @property
    def visible_links(self) -> LinkSet | None:
        return self.stale_links if self.link_set is None and self.error is None else self.link_set

    def with_links(self, previous: Scene | None = None) -> Self:
        """Compute the links, incrementally from the `previous` scene where that is faster."""
        try:
            if previous is None or previous.link_set is None:
                return replace(self, link_set=compute_links(self.design), stale_links=None)
            return replace(
                self, link_set=update_links(previous.design, previous.link_set, self.design), stale_links=None
            )
        except InputError as error:
            return replace(self, error=error.with_traceback(None))

    @cached_property
    def edited_links(self) -> dict[str, Indices]:
        """The sensor rows at both ends of each `added` link, and of each `blocked` one."""
        return {
            state: to_row_pairs(
                self.design,
                [endpoints for endpoints, edit in self.design.link_edits.items() if edit.state == state],
            )
            for state in ("added", "blocked")
        }

    def find_link(self, source: str, target: str) -> int | None:
        """Return the index of the link between two ids.

        The order matters only for directed explicit links.
        """
        endpoints = find_rows(self.design, (source, target))
        if self.link_set is None or len(endpoints) < 2:
            return None
        for first, second in (
            (endpoints,) if has_directed_links(self.design) else (endpoints, endpoints[::-1])
        ):
            matches = np.flatnonzero((self.link_set.source == first) & (self.link_set.target == second))
            if len(matches):
                return int(matches[0])
        return None


def to_row_pairs(design: Design, pairs: list[tuple[str, str]]) -> Indices:
    """Convert id pairs to an (n, 2) array of rows, dropping pairs with an unknown id."""
    if not pairs:
        return np.empty((0, 2), np.intp)
    row_of = design.sensors.row_by_id
    rows = np.array([row_of.get(name, -1) for pair in pairs for name in pair], np.intp).reshape(-1, 2)
    return rows.compress((rows >= 0).all(axis=1), 0)
