"""Check the persistence, from both sides: a flow bounds it from below, and an attack from above."""

import math
from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from solver.robustness.verify.plan import Link, Network, Number, VerificationError, parse_number


def check_flow(network: Network, flow: Any, demand: Number) -> None:
    inflow = {name: demand * importance for name, importance in network.importance.items()}
    sent: dict[str, Number] = defaultdict(Fraction)
    carried: dict[Link, Number] = defaultdict(Fraction)
    for source, target, amount_text in flow:
        link, amount = network.get_link_key(source, target), parse_number(amount_text)
        if link not in network.link_cost:
            raise VerificationError(
                f"The flow uses a link from {source} to {target}, which the plan does not have"
            )
        if not network.can_receive(str(target)):
            raise VerificationError(f"The flow passes through {target}, which is an end device")
        carried[link] += amount
        if amount == math.inf or carried[link] > network.link_cost[link]:
            raise VerificationError(
                f"The flow from {source} to {target} is more than that link's attack cost"
            )
        sent[str(source)] += amount
        inflow[str(target)] += amount
    for name, amount in inflow.items():
        if name not in network.sinks and sent[name] != amount:
            raise VerificationError(
                f"Sensor {name} is not a sink and must pass on {amount}, but passes on {sent[name]}"
            )
        if sent[name] > amount:
            raise VerificationError(f"Sink {name} passes on more than it has")
        if amount > network.node_cost[name]:
            raise VerificationError(f"The flow through sensor {name} is more than its attack cost")


def check_cut(network: Network, certificate: Mapping[str, Any], claimed: Number) -> None:
    if claimed == math.inf:
        links = {link for link, cost in network.link_cost.items() if cost < math.inf}
        nodes = {name for name, cost in network.node_cost.items() if cost < math.inf}
        if network.sum_importance(network.find_lost_sensors(links, nodes)):
            raise VerificationError("The persistence is said to be infinite, but an attack can cause a loss")
        return
    links = {network.get_link_key(*pair) for pair in certificate["cut_links"]}
    nodes = set(map(str, certificate["cut_nodes"]))
    if not (links <= network.link_cost.keys() and nodes <= network.node_cost.keys()):
        raise VerificationError("The critical cut names a link or a sensor that the plan does not have")
    cost = sum(network.link_cost[link] for link in links) + sum(network.node_cost[name] for name in nodes)
    lost = network.find_lost_sensors(links, nodes)
    loss = network.sum_importance(lost)
    if loss == 0 or cost != claimed * loss:
        raise VerificationError(
            f"The critical cut costs {cost} and causes a loss of {loss}, which is not the ratio {claimed}"
        )
    if lost != set(map(str, certificate["critical_set"])):
        raise VerificationError("The critical set is not the set of sensors that the critical cut cuts off")
