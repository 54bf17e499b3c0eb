"""The loss of a jammer at given positions, and its worst position."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from solver.control import Deadline, Stop
from solver.flow.paths import Mesh
from solver.geometry.discs import find_enclosing_centres
from solver.geometry.surface import get_surface
from solver.jamming.cut_off import CutOffSearch, compute_losses, find_lost_vertices
from solver.jamming.discs import Silencing, find_jammer_discs, round_weights_up
from solver.jit.preparation import prepare_analysis_input
from solver.network import Key, NetworkLike
from solver.rules import JAMMER
from solver.weights import Floats, Indices, Int32Array, Mask

# The number of worst positions reported, and the number of discs examined to find them.
_MAX_POSITIONS = 10
_MAX_TRIED = 2000


@dataclass(frozen=True)
class Jamming:
    """The `loss` is the importance of the sensors that reached a sink before, and do not now.

    They are `silenced`, as are the devices in the disc, or else `cut_off`. `position` is x and y, or
    longitude and latitude if `geographic`. The `spots` are the worst places that lose none of the same
    sensors, worst first.
    """

    position: tuple[float, float] | None
    loss: Fraction
    silenced: tuple[Key, ...]
    cut_off: tuple[Key, ...]
    spots: tuple[Jamming, ...] = ()
    geographic: bool = False


class JammingMap:
    """The loss of a jammer of one radius, at any place.

    It is quick for many calls, from one thread at a time.
    """

    def __init__(
        self, network: NetworkLike, sinks: Iterable[Key], radius: float, *, stop: Stop | None = None
    ) -> None:
        if radius is None:
            raise ValueError("a jammer needs a radius")
        self._radius = JAMMER.validate(radius)
        self._network = network = prepare_analysis_input(network, stop)
        self._silencing, mesh = (
            Silencing(network, self._radius),
            Mesh.from_arcs(*network.get_arcs()[1:], network.forwards),
        )
        self._search = CutOffSearch.from_mesh(mesh, mesh.reverse_arcs(), network.to_mask(sinks))
        self._weight, self._shift = round_weights_up(network.importance.units)

    @property
    def has_route(self) -> Mask:
        """The rows that reach a sink before any jamming."""
        return self._search.hops >= 0

    def at(self, positions: ArrayLike) -> Jamming:
        """What jammers at all the `positions` do together."""
        return self._build_jamming(
            np.unique(self._silencing.find_silenced(self._validate_positions(positions)).indices)
        )

    def losses(self, points: ArrayLike, *, stop: Stop | None = None) -> Floats:
        """The loss of one jammer at each of the points, as floats. Raises `Stopped`."""
        deadline = Deadline(stop=stop)
        result = compute_losses(
            self._search,
            self._silencing.find_silenced(self._validate_positions(points), deadline),
            self._weight,
            deadline,
        )
        return result.astype(np.float64) * float(
            Fraction(1 << self._shift, self._network.importance.denominator)
        )

    def worst(self, *, stop: Stop | None = None, max_positions: int = _MAX_POSITIONS) -> Jamming:
        """Return the position with the greatest loss, exactly. Raises `Stopped`."""
        network, deadline = self._network, Deadline(stop=stop)
        discs = find_jammer_discs(network, self._radius, deadline)
        members, estimate = discs.members, compute_losses(self._search, discs.members, self._weight, deadline)
        order = np.argsort(-estimate, kind="stable").tolist()
        if not order:
            return Jamming(None, Fraction(0), (), ())

        def get_silenced_rows(disc: int) -> Int32Array:
            return members.indices[members.indptr[disc] : members.indptr[disc + 1]]

        # The estimates are exact unless the importances are very long, and never too low.
        worst, worst_loss = order[0], -1
        for disc in order:
            if int(estimate[disc]) << self._shift <= worst_loss:
                break
            if (
                loss := int(network.importance.units[self._find_lost_rows(get_silenced_rows(disc))].sum())
            ) > worst_loss:
                worst, worst_loss = disc, loss

        picked: list[int] = []
        is_lost, tried = np.zeros(network.size, bool), 0
        for disc in [worst, *order]:
            if len(picked) == max_positions or tried == _MAX_TRIED or (picked and not estimate[disc]):
                break
            if is_lost[get_silenced_rows(disc)].any():
                continue
            lost, tried = self._find_lost_rows(get_silenced_rows(disc)), tried + 1
            if not is_lost[lost].any():
                picked.append(disc)
                is_lost[lost] = True

        positions = self._round_positions(discs.centres[picked], members[picked]).tolist()
        jammings = [
            self._build_jamming(get_silenced_rows(disc), (x, y))
            for disc, (x, y) in zip(picked, positions, strict=True)
        ]
        return replace(jammings[0], spots=tuple(jamming for jamming in jammings if jamming.loss))

    def _round_positions(self, positions: Floats, silenced: csr_array) -> Floats:
        """Centre each position and round it to a millimetre, unless that changes the `silenced` rows."""
        network = self._network
        centres = find_enclosing_centres(
            get_surface(network.geographic), network.positions, positions, silenced
        )
        # Adding 0 turns a negative zero into a plain one.
        for rounded in (centres, centres.round(8 if network.geographic else 3) + 0.0):
            is_same = abs(self._silencing.find_silenced(rounded) - silenced).sum(axis=1) == 0
            positions = np.where(is_same[:, None], rounded, positions)
        return positions

    def _find_lost_rows(self, silenced: Int32Array) -> Indices:
        """The rows with importance that are lost."""
        first, pieces = find_lost_vertices(self._search, silenced)
        lost = np.concatenate([first, *pieces]).astype(np.intp)
        return np.asarray(lost[self._weight[lost] > 0])

    def _build_jamming(self, silenced: Int32Array, position: tuple[float, float] | None = None) -> Jamming:
        network, (first, pieces) = self._network, find_lost_vertices(self._search, silenced)
        cut_off = np.sort(np.concatenate([first[:0], *pieces]))
        loss = network.importance.sum_finite(np.append(first, cut_off))
        return Jamming(
            position,
            loss,
            network.get_keys(np.sort(first)),
            network.get_keys(cut_off),
            (),
            network.geographic,
        )

    def _validate_positions(self, positions: ArrayLike) -> Floats:
        points = np.array(positions, float)
        if points.size % 2 or not np.isfinite(points).all():
            raise ValueError("each position of a jammer must be two finite coordinates")
        points = points.reshape(-1, 2)
        if self._network.geographic and (np.abs(points[:, 1]) > 90).any():
            raise ValueError("the latitude of a jammer, given second, is beyond 90°")
        return points


def jam(network: NetworkLike, sinks: Iterable[Key], radius: float, *, stop: Stop | None = None) -> Jamming:
    """Find the position where a jammer causes the greatest loss. Raises `Stopped` once `stop()` is true.

    It silences every sensor within `radius` metres along the ground. Sensors without a position are never
    silenced.

    >>> import networkx as nx
    >>> graph = nx.path_graph(4)
    >>> graph.add_nodes_from((node, {"x": 10 * node, "y": 0}) for node in range(4))
    >>> worst = jam(graph, [0, 3], radius=5)
    >>> worst.loss, worst.cut_off
    (Fraction(2, 1), ())
    """
    return JammingMap(network, sinks, radius, stop=stop).worst(stop=stop)


def jam_at(network: NetworkLike, sinks: Iterable[Key], radius: float, positions: ArrayLike) -> Jamming:
    """What jammers at all the `positions` do together."""
    return JammingMap(network, sinks, radius).at(positions)
