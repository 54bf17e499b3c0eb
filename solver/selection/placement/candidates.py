"""The candidate positions for a new sink: one for each maximal set of sensors that reach a common point."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, vstack
lazy from scipy.spatial import KDTree

from solver.control import Deadline, Stopped
from solver.geometry.discs import Discs, find_enclosing_centres
from solver.geometry.surface import LINK_TOLERANCE
from solver.inclusion import find_maximal_rows
from solver.weights import Floats, Indices, Mask

LinkPredicate = Callable[[Indices, Floats], Mask]
"""Given sensor rows and as many positions (x, y, z), it says which of the sensors reach their position."""

# The pairs of a crossing of circles and a sensor in its reach. A higher limit keeps denser layouts complete.
_MAX_PAIRS = 3_000_000
# A circle is swept if about this many others cross it at most. A sample of circles gets fewer pairs.
_MAX_CROSSINGS = 400
_MAX_SAMPLED_PAIRS = 1_500_000
# Finding the centres of sets with more members than this in all takes too long.
_MAX_CENTRED = 500_000
_CENTRES_PER_BATCH = 5000


@dataclass(frozen=True)
class CandidatePositions:
    """`reach` has a row for each of the `coordinates`, and a column for each sensor.

    They are `complete` unless crossings were left out, because they were too many or time ran out. No point
    at all is in reach of more than `max_in_reach` sensors.
    """

    coordinates: Floats
    reach: csr_array[np.int32]
    complete: bool
    max_in_reach: int


@dataclass(frozen=True)
class Layout:
    """The sensors that new sinks are for. `rows` are their numbers in the network, which `link_predicate`
    goes by.

    The `extra_positions` are tried beside those that follow from the `ranges`.
    """

    ranges: Discs
    heights: Floats
    rows: Indices
    link_predicate: LinkPredicate | None
    extra_positions: Floats

    def find_candidates(self, deadline: Deadline) -> CandidatePositions:
        """A stop leaves only the positions on the sensors themselves, which take little time."""
        max_in_reach = len(self.rows)
        try:
            deadline.raise_if_stopped()
            crossings, complete, max_in_reach = self._find_crossings(deadline)
            coordinates = self._build_positions(crossings, deadline)
            reach = self._compute_reach(coordinates, deadline)
            retained = find_maximal_rows(reach, deadline)
        except Stopped:
            coordinates, complete = np.column_stack([self.ranges.points, self.heights]), False
            reach = self._compute_reach(coordinates, None)
            retained = np.arange(len(coordinates))
        return CandidatePositions(
            coordinates[retained], reach[retained], complete, max(max_in_reach, np.diff(reach.indptr).max())
        )

    def add_sensor_positions(self, candidates: CandidatePositions) -> CandidatePositions:
        """Add a position on each sensor, although another position may reach all that it does."""
        coordinates = np.column_stack([self.ranges.points, self.heights])
        reach = csr_array(vstack([candidates.reach, self._compute_reach(coordinates, None)], format="csr"))
        return replace(candidates, coordinates=np.vstack([candidates.coordinates, coordinates]), reach=reach)

    def _find_crossings(self, deadline: Deadline) -> tuple[Floats, bool, int]:
        """The deepest places on the circles, whether they are complete, and a bound on any point's depth."""
        ranges, rng = self.ranges, np.random.default_rng(0)
        in_space, longest = ranges.surface.to_cartesian(ranges.points), ranges.radii.max() * LINK_TOLERANCE
        tree = KDTree(in_space)
        # All the sensors that reach one point lie within two ranges of each other.
        within_two_ranges = np.asarray(tree.query_ball_point(in_space, 2 * longest, return_length=True))
        # Where too many circles cross, a random sample of them is swept.
        probability = np.minimum(_MAX_CROSSINGS / within_two_ranges, 1)
        swept = rng.random(len(probability)) < probability
        positions, depths, finished = [np.empty((0, 2))], [np.arange(0)], bool(swept.all())
        for batch, depth in Discs(
            ranges.surface, ranges.points[swept], ranges.radii[swept]
        ).iter_deepest_points():
            positions.append(batch)
            depths.append(depth)
            if deadline.is_done():
                finished = False
                break
        crossings = np.vstack(positions)[rng.permutation(sum(map(len, depths)))]
        if not finished:
            crossings = crossings[: int(_MAX_SAMPLED_PAIRS / within_two_ranges.mean())]
            return crossings, False, int(within_two_ranges.max())
        # A point that is on no circle's deepest arc reaches no more sensors than lie within one range of a
        # sensor.
        depth, within_range = (
            np.concatenate(depths),
            tree.query_ball_point(in_space, longest, return_length=True),
        )
        affordable = int(_MAX_PAIRS / depth.mean()) if len(depth) else 0
        return (
            crossings[:affordable],
            affordable >= len(depth),
            int(max(depth.max(initial=1), np.max(within_range))),
        )

    def _build_positions(self, crossings: Floats, deadline: Deadline) -> Floats:
        """Spots with heights for each maximal set on the ground, in the order in which they are preferred."""
        positions = np.vstack([self.ranges.points, crossings])
        on_ground = self.ranges.find_covering(positions, deadline)
        retained = find_maximal_rows(on_ground, deadline)
        positions, on_ground = positions[retained], on_ground[retained]
        # Taking the mean of differences keeps equal heights exactly equal.
        height = on_ground @ (self.heights - self.heights[0]) / np.diff(on_ground.indptr) + self.heights[0]
        extra = self.extra_positions
        if extra.shape[1] == 2:
            extra = np.column_stack([extra, np.full(len(extra), self.heights.mean())])
        coordinates = [np.column_stack([positions, height]), extra]
        is_large = on_ground.nnz > _MAX_CENTRED
        # On open, level ground, a position on a sensor reaches no more than one of the places.
        if not is_large or self.link_predicate is not None or np.ptp(self.heights) > 0:
            coordinates.insert(0, np.column_stack([self.ranges.points, self.heights]))
        if not is_large:
            # A place that there is no time to centre reaches the same sensors.
            centres = positions.copy()
            for start in range(0, len(positions), _CENTRES_PER_BATCH):
                if start and deadline.is_done():
                    break
                batch = slice(start, start + _CENTRES_PER_BATCH)
                centres[batch] = find_enclosing_centres(
                    self.ranges.surface, self.ranges.points, positions[batch], on_ground[batch]
                )
            coordinates.insert(0, np.column_stack([centres, height]))
        return np.vstack(coordinates)

    def _compute_reach(self, coordinates: Floats, deadline: Deadline | None) -> csr_array[np.int32]:
        """The sensors that reach each position, once heights and `link_predicate` have had their say."""
        ranges, reach = self.ranges, self.ranges.find_covering(coordinates[:, :2], deadline)
        position_index, sensor = np.repeat(np.arange(len(coordinates)), np.diff(reach.indptr)), reach.indices
        rise, linked = coordinates[position_index, 2] - self.heights[sensor], np.ones(reach.nnz, bool)
        sloping = np.flatnonzero(rise)
        offsets = ranges.surface.compute_offsets(
            ranges.points[sensor[sloping]], coordinates[position_index[sloping], :2]
        )
        distance = np.hypot(np.hypot(*offsets.T), rise[sloping])
        linked[sloping] = distance <= ranges.radii[sensor[sloping]] * LINK_TOLERANCE
        if self.link_predicate is not None:
            linked[linked] = self.link_predicate(
                self.rows[sensor[linked]], coordinates[position_index[linked]]
            )
        reach.data *= linked
        reach.eliminate_zeros()
        return reach
