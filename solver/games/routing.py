"""The game between an operator who routes to the sinks and an attacker who jams one link."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from solver.control import Stop
from solver.flow.paths import find_paths_to
from solver.network import Key, Network, NetworkLike, as_network
from solver.robustness.certificate import certify

LinkProbability = tuple[Key, Key, Fraction]
_Flow = dict[Key, dict[Key, Fraction]]


@dataclass(frozen=True)
class RoutingGame:
    """`attacker` holds (source, target, probability), and `operator` (sensor, parent, probability).

    The sensors draw their parents independently, and no draw makes a loop.
    """

    value: Fraction
    attacker: tuple[LinkProbability, ...]
    operator: tuple[LinkProbability, ...]


def routing_game(network: NetworkLike, sinks: Iterable[Key], *, stop: Stop | None = None) -> RoutingGame:
    """Solve the game in which the attacker gains the importance routed over a link, divided by its cost.

    The value is 1/π (Laszka, Buttyán and Szeszlér, 2012). The attacker picks from the critical cut in
    proportion to attack cost, and the operator follows an acyclic flow at the demand π. Raises `Stopped` once
    `stop()` is true.
    """
    network = as_network(network)
    sinks = network.get_keys(network.to_mask(sinks))
    certificate = certify(network, sinks, stop=stop)
    weakest = certificate.weakest
    if weakest.value == 0:
        raise ValueError("the game needs every sensor that matters to reach a sink, but the persistence is 0")
    flow: _Flow = defaultdict(dict)
    if not isinstance(weakest.value, Fraction):
        return RoutingGame(Fraction(0), (), _compute_operator_strategy(network, sinks, flow))
    for sender, receiver, amount in certificate.flow:
        flow[sender][receiver] = amount
    _cancel_cycles(flow)
    return RoutingGame(
        1 / weakest.value,
        _compute_attacker_strategy(network, sinks, weakest.critical_set),
        _compute_operator_strategy(network, sinks, flow),
    )


def _compute_attacker_strategy(
    network: Network, sinks: Iterable[Key], critical_set: Iterable[Key]
) -> tuple[LinkProbability, ...]:
    inside, (link, tail, head) = network.to_mask(critical_set), network.get_arcs(network.to_mask(sinks))
    arcs = np.flatnonzero(inside[tail] & ~inside[head])
    cost, total = network.link_attack_cost, network.link_attack_cost.sum_rows(link[arcs])
    return tuple(
        (network.keys[tail[arc]], network.keys[head[arc]], Fraction(cost[link[arc]] / total))
        for arc in arcs[np.argsort(link[arcs])]
    )


def _cancel_cycles(flow: _Flow) -> None:
    """Search depth first, and take each cycle out of the flow as it is met."""
    finished: set[Key] = set()
    for start in list(flow):
        path, depth = [start], {start: 0}
        while path:
            receivers = [receiver for receiver in flow[path[-1]] if receiver not in finished]
            if not receivers:
                finished.add(path[-1])
                del depth[path.pop()]
            elif receivers[0] not in depth:
                depth[receivers[0]] = len(path)
                path.append(receivers[0])
            else:
                first = depth[receivers[0]]
                _subtract_cycle(flow, path[first:])
                while len(path) > first + 1:
                    del depth[path.pop()]


def _subtract_cycle(flow: _Flow, cycle: list[Key]) -> None:
    arcs = list(zip(cycle, cycle[1:] + cycle[:1], strict=True))
    minimum = min(flow[sender][receiver] for sender, receiver in arcs)
    for sender, receiver in arcs:
        flow[sender][receiver] -= minimum
        if not flow[sender][receiver]:
            del flow[sender][receiver]


def _compute_operator_strategy(
    network: Network, sinks: Iterable[Key], flow: _Flow
) -> tuple[LinkProbability, ...]:
    """Each sensor picks its parent in proportion to its flow.

    A sensor without flow takes a short path, over links that cannot be attacked if there are such.
    """
    routed = network.to_mask([*sinks, *(sender for sender in flow if flow[sender])])
    unbreakable = network.link_attack_cost.infinite
    for usable in (unbreakable, np.ones_like(unbreakable)):
        parent = find_paths_to(network, routed, usable, network.to_mask(sinks))[1]
        for row in np.flatnonzero(parent >= 0):
            flow[network.keys[row]] = {network.keys[parent[row]]: Fraction(1)}
        routed = routed | (parent >= 0)
    return tuple(
        (sender, receiver, amount / sum(flow[sender].values()))
        for sender in network.keys
        for receiver, amount in flow[sender].items()
    )
