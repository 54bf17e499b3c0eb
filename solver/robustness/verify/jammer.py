"""Check that no jammer takes out more than the plan allows.

Silencing more never lessens the loss, so only the largest sets that fit in a disc matter. Such a disc can be
moved until a sensor is on its rim, so turning a disc about each sensor in turn finds them all.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import product
from typing import Any

from solver.robustness.verify.plan import (
    ECCENTRICITY_SQUARED,
    MAJOR_RADIUS,
    Network,
    Number,
    Point,
    VerificationError,
    is_misstated,
    parse_number,
    to_cartesian,
)

_TOLERANCE = 1 + 1e-9


def check_jammer(network: Network, requirement: Mapping[str, Any], result: Mapping[str, Any]) -> Number:
    """Return the worst loss."""
    routes = _Routes(network)
    for name in network.protected:
        if name not in routes.reached:
            raise VerificationError(f"Sensor {name} reaches no sink, even with no jammer")
    get_limit, worst, worst_sensor = _get_loss_limit(network, requirement, result), Fraction(0), ""
    for silenced in _iter_maximal_sets(network, float(parse_number(requirement["jammer"]))):
        if (loss := Fraction(network.sum_importance(routes.find_lost_sensors(silenced)))) > worst:
            worst, worst_sensor = loss, min(silenced)
    if worst > get_limit and is_misstated(float(get_limit), worst):
        raise VerificationError(
            f"A jammer near {worst_sensor} causes a loss of {worst}, above the limit of {get_limit}"
        )
    claimed = result.get("jammer_loss")
    if claimed is not None and parse_number(claimed) < worst and is_misstated(claimed, worst):
        raise VerificationError(
            f"The plan states a jammer_loss of {claimed}, but a jammer near {worst_sensor} causes {worst}"
        )
    return worst


def _get_loss_limit(network: Network, requirement: Mapping[str, Any], result: Mapping[str, Any]) -> Number:
    """A requirement without a limit asks for the least that is possible, which the plan states."""
    max_loss = requirement.get("max_loss")
    if max_loss is None:
        return parse_number(result["max_loss"])
    if str(max_loss).endswith("%"):
        sensors = (node for node in network.rows.values() if not node.get("is_site"))
        return (
            parse_number(max_loss[:-1])
            / 100
            * sum(parse_number(node.get("importance", 1)) for node in sensors)
        )
    return parse_number(max_loss)


class _Routes:
    """A search tree from the sinks.

    A jammer can only cut off what hangs below the sensors that it silences.
    """

    def __init__(self, network: Network) -> None:
        self._senders = network.list_senders()
        self._receivers: dict[str, set[str]] = defaultdict(set)
        self._children: dict[str, list[str]] = defaultdict(list)
        self.reached, queue = set(network.sinks), sorted(network.sinks)
        for receiver in queue:
            for sender in self._senders[receiver]:
                self._receivers[sender].add(receiver)
                if sender not in self.reached:
                    self.reached.add(sender)
                    self._children[receiver].append(sender)
                    queue.append(sender)

    def find_lost_sensors(self, silenced: frozenset[str]) -> set[str]:
        below = [name for name in silenced if name in self.reached]
        for name in below:
            below += [child for child in self._children[name] if child not in silenced]
        lost = set(below)
        rescued = [name for name in lost - silenced if not self._receivers[name] <= lost]
        lost.difference_update(rescued)
        for receiver in rescued:
            list_senders = lost.intersection(self._senders[receiver]) - silenced
            lost -= list_senders
            rescued += list_senders
        return lost


def _iter_maximal_sets(network: Network, radius: float) -> Iterator[frozenset[str]]:
    """The sets that fit in a disc, without those that another contains."""
    nodes = [network.rows[name] for name in network.importance]
    geographic = any("lat" in node for node in nodes)
    names_at: dict[Point, list[str]] = defaultdict(list)
    for name, node in zip(network.importance, nodes, strict=True):
        if node.get("lat" if geographic else "x") is not None:
            names_at[to_cartesian(node) if geographic else (float(node["x"]), float(node["y"]))].append(name)
    radius *= _TOLERANCE
    if geographic:
        # A tangent plane shortens distances by up to this share. The smaller disc never holds more than the
        # true one.
        radius *= 1 - min(0.5, (2 * radius / MAJOR_RADIUS) ** 2)
    points = list(names_at)
    disc_sets = {
        members
        for pivot, near in _iter_neighbours(points, 2 * radius)
        for members in _rotate_disc(points, pivot, near, radius)
    }
    maximal_sets_by_member: dict[int, list[frozenset[int]]] = defaultdict(list)
    for members in sorted(disc_sets, key=len, reverse=True):
        if not any(
            members <= larger for larger in min((maximal_sets_by_member[each] for each in members), key=len)
        ):
            for each in members:
                maximal_sets_by_member[each].append(members)
            yield frozenset(name for each in members for name in names_at[points[each]])


def _iter_neighbours(points: list[Point], distance: float) -> Iterator[tuple[int, list[int]]]:
    """Each point with the others within a distance, found in a grid of that size."""
    cells: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for index, point in enumerate(points):
        cells[tuple(math.floor(axis / distance) for axis in point)].append(index)
    for cell, inside in cells.items():
        around = [
            other
            for near in product(*((axis - 1, axis, axis + 1) for axis in cell))
            for other in cells.get(near, ())
        ]
        for index in inside:
            yield (
                index,
                [
                    other
                    for other in around
                    if other != index and math.dist(points[index], points[other]) <= distance
                ],
            )


def _rotate_disc(points: list[Point], pivot: int, near: list[int], radius: float) -> Iterator[frozenset[int]]:
    """Turn a disc about the pivot on its rim, and give its members each time that one is about to leave after
    a gain.
    """
    inside, events = {pivot}, []
    for other, (east, north) in zip(
        near, _compute_offsets(points[pivot], [points[other] for other in near]), strict=True
    ):
        half = math.acos(min(1, math.hypot(east, north) / (2 * radius)))
        enters = (math.atan2(north, east) - half) % math.tau
        leaves = enters + 2 * half
        if leaves >= math.tau:
            inside.add(other)
        events += [(enters, False, other), (leaves % math.tau, True, other)]
    gained = True
    for _, leaving, other in sorted(events):
        if not leaving:
            inside.add(other)
        else:
            if gained:
                yield frozenset(inside)
            inside.discard(other)
        gained = not leaving
    if gained:
        yield frozenset(inside)


def _compute_offsets(origin: Point, points: list[Point]) -> list[tuple[float, float]]:
    """How far east and north of an origin each point lies. On the Earth, that is in the tangent plane."""
    if len(origin) == 2:
        return [(x - origin[0], y - origin[1]) for x, y in points]
    lon = math.atan2(origin[1], origin[0])
    lat = math.atan2(origin[2], (1 - ECCENTRICITY_SQUARED) * math.hypot(origin[0], origin[1]))
    offsets = []
    for point in points:
        x, y, z = (axis - start for axis, start in zip(point, origin, strict=True))
        outwards = x * math.cos(lon) + y * math.sin(lon)
        offsets.append((y * math.cos(lon) - x * math.sin(lon), z * math.cos(lat) - outwards * math.sin(lat)))
    return offsets
