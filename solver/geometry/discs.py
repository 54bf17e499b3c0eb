"""Discs around points: which discs cover a position, and the positions that maximal sets of discs cover.

Placement uses a sensor's range as its disc. The jammer uses the area from which it silences the sensor. Both
need only the maximal sets.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack
lazy import shapely
lazy from scipy.spatial import KDTree

from solver.control import Deadline
from solver.geometry.surface import LINK_TOLERANCE, Surface
from solver.inclusion import find_maximal_rows
from solver.jit.kernels import compile_inner, compile_kernel
from solver.jit.records import Records, create_record_type
from solver.weights import Floats, Indices, Int64Array

# The sweep uses half the tolerance. Then circles that just touch do cross, and the crossing is still covered.
_SWEEP_TOLERANCE = (1 + LINK_TOLERANCE) / 2
# The search in space looks this much further, in metres, than rounding could require.
_SEARCH_MARGIN = 1e-6
# The number of pairs between two polls of the deadline, and the point count of the first batch.
_PAIRS_PER_BATCH = 300_000
_FIRST_BATCH = 64
# The limit on (position, covering disc) pairs. Each takes about 30 bytes.
_MAX_ENTRIES = 120_000_000

_ARC = create_record_type(circle=np.int64, angle=np.float64, depth=np.int64)


class TooManyOverlapsError(Exception):
    """The discs overlap in too many ways to list."""


class _Neighbours(NamedTuple):
    """For each circle of a batch, from `first` on: the `other` circles near it, and offsets to them."""

    first: Int64Array
    other: Int64Array
    towards: Floats


@dataclass(frozen=True)
class Discs:
    """A disc of the given radius around each point."""

    surface: Surface
    points: Floats
    radii: Floats

    def find_covering(self, positions: Floats, deadline: Deadline | None = None) -> csr_array[np.int32]:
        """Return a matrix with a row for each of the `positions` that marks the covering discs.

        Raises `Stopped`.
        """
        limit, rows = self.radii * LINK_TOLERANCE, [csr_array(np.zeros((0, len(self.points)), np.int32))]
        safe_distance = self.surface.compute_safe_chord(limit)
        for batch, index, disc, chord_length in self._iter_near_pairs(positions, limit.max(initial=0)):
            if deadline:
                deadline.raise_if_stopped()
            covered = chord_length <= safe_distance[disc]
            borderline = np.flatnonzero(~covered & (chord_length <= limit[disc] + _SEARCH_MARGIN))
            offsets = self.surface.compute_offsets(
                self.points[disc[borderline]], positions[batch][index[borderline]]
            )
            covered[borderline] = np.hypot(*offsets.T) <= limit[disc[borderline]]
            entries = np.ones(np.count_nonzero(covered), np.int32), (index[covered], disc[covered])
            rows.append(csr_array(entries, (batch.stop - batch.start, len(self.points))))
        return csr_array(vstack(rows, format="csr"))

    def iter_deepest_points(self) -> Iterator[tuple[Floats, Indices]]:
        """Yield batches of points on the circles, with the number of discs that cover each.

        Every maximal set of intersecting discs covers one of these points, or one of the centres.
        """
        radii = self.radii * _SWEEP_TOLERANCE
        curvature = self.surface.compute_curvature(self.points)
        # For a small circle the tolerance is below the rounding error, so its points are moved inwards.
        inside = np.minimum(radii, self.radii * LINK_TOLERANCE - self.surface.compute_resolution(self.points))
        for batch, circle, other, _ in self._iter_near_pairs(self.points, 2 * radii.max(initial=0)):
            circle = circle + batch.start
            towards = self.surface.compute_offsets(self.points[circle], self.points[other])
            by_circle = csr_array(
                (np.arange(len(circle)), (circle - batch.start, other)),
                (batch.stop - batch.start, len(radii)),
            )
            neighbours = _Neighbours(
                by_circle.indptr.astype(np.int64), by_circle.indices.astype(np.int64), towards[by_circle.data]
            )
            arcs = np.empty(len(circle), _ARC)
            arcs = arcs[: _list_deepest_arcs(batch.start, neighbours, radii, curvature, arcs)]
            offsets = inside[arcs["circle"], None] * np.column_stack(
                [np.cos(arcs["angle"]), np.sin(arcs["angle"])]
            )
            yield self.surface.move_points(self.points[arcs["circle"]], offsets), arcs["depth"]

    def count_pairs_within(self, distance: float) -> int:
        """Count the ordered pairs of points whose chord length is at most `distance`."""
        return int(self._tree.count_neighbors(self._tree, distance))

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.surface.to_cartesian(self.points))

    def _iter_near_pairs(
        self, positions: Floats, distance: float
    ) -> Iterator[tuple[slice, Indices, Indices, Floats]]:
        """Yield, for batches of `positions`, the (position, point) pairs within `distance` and their chord
        lengths.
        """
        tree, in_space = self._tree, self.surface.to_cartesian(positions)
        start, size = 0, _FIRST_BATCH
        while start < len(positions):
            batch = slice(start, min(start + size, len(positions)))
            pairs = KDTree(in_space[batch]).sparse_distance_matrix(
                tree, distance + _SEARCH_MARGIN, output_type="ndarray"
            )
            yield batch, pairs["i"], pairs["j"], pairs["v"]
            start, size = batch.stop, 1 + min(2 * size, size * _PAIRS_PER_BATCH // max(1, len(pairs)))


@dataclass(frozen=True)
class MaximalSets:
    """For each maximal set of discs that share a point: such a point, and a row that marks the discs."""

    centres: Floats
    members: csr_array[np.int32]


def find_maximal_sets(
    surface: Surface, points: Floats, radii: Floats, deadline: Deadline | None = None
) -> MaximalSets:
    """Find every maximal set. Raises `Stopped`, or `TooManyOverlapsError` if they would not fit in memory."""
    # In the order of a search tree's leaves, each batch is compact, which is several times as fast.
    order = KDTree(surface.to_cartesian(points)).indices
    discs, positions = Discs(surface, points[order], radii[order]), [points[order]]
    entries = discs.count_pairs_within(radii.max(initial=0))
    for batch, depth in discs.iter_deepest_points():
        if deadline:
            deadline.raise_if_stopped()
        entries += int(depth.sum())
        if entries > _MAX_ENTRIES:
            raise TooManyOverlapsError
        positions.append(batch)
    centres = np.vstack(positions)
    members = discs.find_covering(centres, deadline)
    retained = find_maximal_rows(members, deadline)
    members = members[retained]
    renumbered = members.data, order.astype(np.int32)[members.indices], members.indptr
    return MaximalSets(centres[retained], csr_array(renumbered, members.shape))


def find_enclosing_centres(surface: Surface, points: Floats, positions: Floats, members: csr_array) -> Floats:
    """Return the centre of the smallest circle around each row of `members`.

    `positions` has a point near each.

    A disc there has the largest margin, so a small shift loses no member.
    """
    row = np.repeat(np.arange(len(positions)), np.diff(members.indptr))
    offsets = surface.compute_offsets(positions[row], points[members.indices])
    # Lines are far quicker to build than sets of points. Each needs two points, so the first is doubled.
    entries = np.sort(np.append(np.arange(len(row)), members.indptr[:-1]), kind="stable")
    circles = shapely.minimum_bounding_circle(shapely.linestrings(offsets[entries], indices=row[entries]))
    box = shapely.bounds(circles)
    # The circle around a single point is empty.
    centres = np.where(np.isnan(box[:, :2]), offsets[members.indptr[:-1]], (box[:, :2] + box[:, 2:]) / 2)
    return surface.move_points(positions, centres)


@compile_kernel
def _list_deepest_arcs(
    first_circle: int, neighbours: _Neighbours, radii: Floats, curvature: Floats, arcs: Records
) -> int:
    """Sweep round each circle, and list the arcs that begin by entering another disc and end by leaving one.

    Such an arc borders a region that is covered by more discs than its neighbours. Of the several arcs around
    one region, only those are listed whose circle has a lower number than both adjacent ones. Return their
    number.
    """
    count = 0
    for row in range(len(neighbours.first) - 1):
        circle, start, end = first_circle + row, neighbours.first[row], neighbours.first[row + 1]
        # An even event enters a disc, and the next one leaves it.
        angle, disc, events, depth = np.empty(2 * (end - start)), np.empty(end - start, np.int64), 0, 0
        for position in range(start, end):
            east, north = neighbours.towards[position, 0], neighbours.towards[position, 1]
            distance, radius, other = (
                math.hypot(east, north),
                radii[circle],
                radii[neighbours.other[position]],
            )
            if distance <= other - radius:
                depth += 1
            elif radius - other < distance <= radius + other:
                half_arc = _compute_half_arc(radius, other, distance, curvature[circle])
                angle[events] = (math.atan2(north, east) - half_arc) % math.tau
                angle[events + 1] = (angle[events] + 2 * half_arc) % math.tau
                disc[events // 2] = neighbours.other[position]
                if angle[events + 1] < angle[events]:
                    depth += 1
                events += 2
        order = np.argsort(angle[:events], kind="mergesort")
        for index in range(events):
            event, following = order[index], order[(index + 1) % events]
            if event % 2:
                depth -= 1
                continue
            depth += 1
            if following % 2 and circle < min(disc[event // 2], disc[following // 2]):
                arcs[count]["circle"], arcs[count]["depth"] = circle, depth
                arcs[count]["angle"] = angle[event] + (angle[following] - angle[event]) % math.tau / 2
                count += 1
    return count


@compile_inner
def _compute_half_arc(radius: float, other: float, distance: float, curvature: float) -> float:
    """Half the angle of a circle that lies in another disc, by the sphere's half-angle formula."""
    above = _compute_sine((other + radius - distance) / 2, curvature) * _compute_sine(
        (other - radius + distance) / 2, curvature
    )
    return 2 * math.asin(
        math.sqrt(
            min(max(above / (_compute_sine(radius, curvature) * _compute_sine(distance, curvature)), 0), 1)
        )
    )


@compile_inner
def _compute_sine(length: float, curvature: float) -> float:
    """The sine of a length on the sphere, in metres. In the plane it is the length itself."""
    return math.sin(length * curvature) / curvature if curvature else length
