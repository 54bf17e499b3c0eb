"""The assignment of sensors to given sinks, its routes, and the rules that the sinks violate."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from types import MappingProxyType
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from solver.control import Deadline, Stop
from solver.deployment.assignment import Assignment, ServiceRule, has_service_limits
from solver.deployment.failure import SAFE, find_dominators
from solver.deployment.redundant_share import choose_redundant_sensors
from solver.deployment.separation import find_close_pairs
from solver.fields import parse_exact
from solver.jamming.jam import Jamming, JammingMap
from solver.jamming.limit import with_loss_limit
from solver.jit.preparation import prepare_analysis_input
from solver.network import Key, Network, NetworkLike
from solver.rules import Rules, as_rules
from solver.traffic.mesh import list_relay_flows
from solver.weights import Counts, Floats, Indices


@dataclass(frozen=True)
class BrokenRule:
    """A violated rule, by its name in `Rules`, and the affected sensors.

    For `max_hops` they have no sink in reach, for `redundancy` too few, and for `capacity` only full ones.
    `culprits` are the full sinks, or for `survive_failure` the single points of failure. For `jammer` the
    sensors reach no sink, or else are lost in the worst `jamming`. For `battery_life` and `max_relay_load`
    in a mesh, their traffic exceeds what the `culprits` can forward. For `min_separation` they are sinks.
    """

    rule: Literal[
        "max_hops",
        "redundancy",
        "capacity",
        "survive_failure",
        "jammer",
        "delivery_ratio",
        "battery_life",
        "max_relay_load",
        "min_separation",
    ]
    sensors: tuple[Key, ...]
    culprits: tuple[Key, ...] = ()
    jamming: Jamming | None = field(default=None, repr=False, compare=False)

    @property
    def is_independent(self) -> bool:
        """Whether each sensor violates the rule regardless of which others are left out."""
        return self.rule not in ("capacity", "battery_life", "max_relay_load") and self.jamming is None


@dataclass(frozen=True, eq=False)
class Service:
    """An assignment of sensors to sinks on short routes, which satisfies the rules where possible."""

    broken: tuple[BrokenRule, ...]
    redundant_share: Fraction
    _network: Network = field(repr=False)
    _assignment: Assignment = field(repr=False)

    @cached_property
    def served_by(self) -> Mapping[Key, tuple[Key, ...]]:
        """The sinks of each served sensor, nearest first. Sinks, and sensors of no importance, need none."""
        sensors, sinks, _ = self.pairs
        served: dict[Key, tuple[Key, ...]] = {}
        for sensor, sink in zip(self._network.get_keys(sensors), self._network.get_keys(sinks), strict=True):
            served[sensor] = (*served.get(sensor, ()), sink)
        return MappingProxyType(served)

    @cached_property
    def pairs(self) -> tuple[Indices, Indices, Indices]:
        """The assignment as arrays: sensor row, sink row and hop count."""
        assignment = self._assignment
        sink, hops = assignment.nearest.sink[assignment.serves], assignment.nearest.hops[assignment.serves]
        return np.nonzero(assignment.serves)[0], assignment.sinks[sink], hops.astype(np.intp)

    @property
    def worst_hops(self) -> int:
        return int(self.pairs[2].max(initial=0))

    @property
    def worst_load(self) -> int:
        return int(np.bincount(self.pairs[1]).max(initial=0))

    @cached_property
    def first_routes(self) -> tuple[Indices, Indices, Indices]:
        """For each row: its first sink, the hops to it, and the next hop, each -1 where there is none.

        A sensor that is not served has the nearest sink within the hop limit.
        """
        assignment = self._assignment
        rows, rank = np.arange(self._network.size), assignment.serves.argmax(axis=1)
        sink, hops, step = (column[rows, rank].astype(np.intp) for column in assignment.nearest)
        return np.append(assignment.sinks, -1)[sink], hops, step

    @cached_property
    def route_links(self) -> tuple[Indices, Indices, Indices]:
        """The hops of all the routes in row numbers: sender, receiver and sink, once for each sink."""
        nearest, used = self._assignment.nearest, self._assignment.serves.copy()
        rows, rank = np.nonzero(used)
        while len(rows):
            step = nearest.step[rows, rank]
            rank = (nearest.sink[step] == nearest.sink[rows, rank, None]).argmax(axis=1)
            new = ~used[step, rank] & (nearest.hops[step, rank] > 0)
            rows, rank = np.divmod(np.unique(step[new] * np.intp(used.shape[1]) + rank[new]), used.shape[1])
            used[rows, rank] = True
        return (
            np.nonzero(used)[0],
            nearest.step[used].astype(np.intp),
            self._assignment.sinks[nearest.sink[used]],
        )

    def routes(self, sensor: Key) -> tuple[tuple[Key, ...], ...]:
        """Return the route to each sink of `sensor`, or else to the nearest, with both endpoints."""
        nearest, start = self._assignment.nearest, int(self._network.to_mask([sensor]).argmax())
        sinks, routes = nearest.sink[start, self._assignment.serves[start]], []
        for sink in sinks if len(sinks) else nearest.sink[start, :1]:
            route = [start]
            while sink >= 0 and route[-1] != self._assignment.sinks[sink]:
                route.append(int(nearest.step[route[-1], (nearest.sink[route[-1]] == sink).argmax()]))
            if sink >= 0:
                routes.append(self._network.get_keys(route))
        return tuple(routes)


def service(
    network: NetworkLike,
    sinks: Iterable[Key],
    rules: Rules | None = None,
    *,
    signal: ArrayLike | None = None,
    installed: Iterable[Key] = (),
    left_out_importance: float | Fraction = 0,
    stop: Stop | None = None,
) -> Service:
    """Assign the sensors to the sinks, and check the rules. With no rule, each has its nearest sink.

    `signal` has a value for each link, in link order. Among routes of equal hops, the one whose lowest
    value is highest wins. Two `installed` sinks may be closer than `min_separation`. `left_out_importance`
    belongs to sensors whose importance was set to 0, and counts in the total for `redundant_share`. Raises
    `Stopped` once `stop()` is true.

    >>> import networkx as nx
    >>> service(nx.path_graph(4), [0], Rules(max_hops=2)).broken
    (BrokenRule(rule='max_hops', sensors=(3,), culprits=()),)
    """
    network, rules = prepare_analysis_input(network, stop), as_rules(rules)
    rule, chosen = ServiceRule.from_network(network, rules), network.to_mask(sinks)
    is_single, importance = None, network.importance
    if rules.has_two_shares:
        is_single = ~choose_redundant_sensors(rule, chosen, rules.redundancy, importance.to_floats())
    assignment = replace(rule, redundancy=min(rules.redundancy, network.size + 1)).assign(
        chosen,
        shortest=True,
        signal=_order_signal_by_arc(network, signal),
        is_single=is_single,
        deadline=Deadline(stop=stop),
    )
    broken = (
        _check_assignment(network, rule, chosen, assignment) if has_service_limits(network, rules) else []
    )
    is_redundant = chosen | (assignment.serves.sum(axis=1) >= rules.redundancy)
    total = importance.sum_finite(rule.protected) + parse_exact(left_out_importance)
    share = Fraction(importance.sum_finite(is_redundant) / total if total else 1)
    if rules.has_two_shares and share < (rules.serve_redundant or 0):
        broken.append(BrokenRule("redundancy", network.get_keys(rule.protected & ~is_redundant)))
    if len(pairs := find_close_pairs(network, chosen, network.to_mask(installed), rules.min_separation)):
        broken.append(BrokenRule("min_separation", network.get_keys(np.unique(pairs))))
    if rules.survive_failure:
        broken += _check_single_failure(network, rule, chosen)
    broken += _check_relay_flows(network, rules, chosen, stop)
    return Service((*broken, *_check_jammer(network, rules, chosen, stop)), share, network, assignment)


def _order_signal_by_arc(network: Network, signal: ArrayLike | None) -> Floats | None:
    """Return the `signal` of each link in the order of the mesh's arcs."""
    if signal is None:
        return None
    values = np.asarray(signal, float)
    if values.shape != network.source.shape or np.isnan(values).any():
        raise ValueError(f"signal must have a number for each of the {len(network.source):,} links")
    link, _, head = network.get_arcs()
    return np.asarray(values[link[np.argsort(head, kind="stable")]])


def find_broken_rules(
    network: Network, sinks: Counts, rules: Rules, stop: Stop | None = None
) -> tuple[BrokenRule, ...]:
    """Check the `rules` that a further sink cannot break. The jammer check raises `Stopped` at `stop()`."""
    broken: list[BrokenRule] = []
    if (rules.survive_failure or has_service_limits(network, rules)) and not sinks.all():
        rule = ServiceRule.from_network(network, rules)
        if has_service_limits(network, rules) and not rule.has_capacity_in_each_component(sinks):
            broken += _check_assignment(network, rule, sinks, rule.assign(sinks))
        if rules.survive_failure:
            broken += _check_single_failure(network, rule, sinks)
    broken += _check_relay_flows(network, rules, sinks, stop)
    return (*broken, *_check_jammer(network, rules, sinks, stop))


def _check_assignment(
    network: Network, rule: ServiceRule, sinks: Counts, assignment: Assignment
) -> list[BrokenRule]:
    if not assignment.unserved.any():
        return []
    in_reach = (assignment.nearest.sink >= 0).sum(axis=1)
    out_of_reach, over_capacity = (
        assignment.unserved & (in_reach == 0),
        assignment.unserved & (in_reach >= rule.redundancy),
    )
    load = np.bincount(assignment.sinks[assignment.nearest.sink[assignment.serves]], minlength=network.size)
    full = rule.find_reachable(over_capacity) & (sinks > 0) & (load >= rule.capacity)
    broken = [
        BrokenRule("max_hops", network.get_keys(out_of_reach)),
        BrokenRule("redundancy", network.get_keys(assignment.unserved & ~out_of_reach & ~over_capacity)),
        BrokenRule("capacity", network.get_keys(over_capacity), network.get_keys(full)),
    ]
    return [each for each in broken if each.sensors]


def _check_single_failure(network: Network, rule: ServiceRule, sinks: Counts) -> list[BrokenRule]:
    dominator = np.where(rule.protected & (sinks == 0), find_dominators(rule.mesh, sinks), SAFE)
    if (dominator == SAFE).all():
        return []
    cut_vertices = network.get_keys(np.unique(dominator[dominator >= 0]))
    return [BrokenRule("survive_failure", network.get_keys(dominator != SAFE), cut_vertices)]


def _check_relay_flows(network: Network, rules: Rules, sinks: Counts, stop: Stop | None) -> list[BrokenRule]:
    broken = []
    for flow in list_relay_flows(network, rules):
        starved, saturated = flow.find_bottleneck(network, sinks > 0, Deadline(stop=stop))
        if starved.any():
            broken.append(BrokenRule(flow.rule, network.get_keys(starved), network.get_keys(saturated)))
    if len(broken) == 2:
        # The battery's flow may include the other rule's capacities, so it is checked again without them.
        return [broken[0], *_check_relay_flows(network, replace(rules, max_relay_load=None), sinks, stop)]
    return broken


def _check_jammer(network: Network, rules: Rules, sinks: Counts, stop: Stop | None) -> list[BrokenRule]:
    if rules.jammer is None:
        return []
    jamming = JammingMap(network, network.get_keys(sinks > 0), rules.jammer)
    if (unreachable := (network.importance.units > 0) & ~jamming.has_route).any():
        return [BrokenRule("jammer", network.get_keys(unreachable))]
    worst = jamming.worst(stop=stop, max_positions=1)
    limit = with_loss_limit(rules, network, ~network.forbidden, stop).max_loss
    assert isinstance(limit, Fraction)
    return [BrokenRule("jammer", worst.silenced + worst.cut_off, jamming=worst)] if worst.loss > limit else []
