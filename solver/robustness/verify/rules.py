"""Check the deployment rules."""

import math
from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from itertools import combinations
from typing import Any

from solver.robustness.verify.plan import (
    Network,
    VerificationError,
    get_limit,
    is_misstated,
    parse_number,
    to_cartesian,
)

# Allows for rounding in the distance between two sinks.
_TOLERANCE = 1 + 1e-6


def check_service(network: Network, requirement: Mapping[str, Any], certificate: Mapping[str, Any]) -> bool:
    """Check the hops, capacities and redundancy, and return whether any of them is limited."""
    hops, shared = get_limit(requirement, "max_hops"), get_limit(requirement, "capacity")
    redundancy = get_limit(requirement, "redundancy", 1)
    capacity = network.capacity
    if redundancy == 1 and min([hops, shared, *capacity.values()]) == math.inf:
        return False
    served: dict[str, set[str]] = defaultdict(set)
    if parse_number(requirement.get("serve_redundant") or 1) < parse_number(requirement.get("serve", 1)):
        redundancy = 1
    for name in network.protected:
        sinks = network.sinks.intersection(map(str, certificate.get("served_by", {}).get(name, ())))
        if len(sinks) < redundancy:
            raise VerificationError(
                f"Sensor {name} is served by {len(sinks)} of the sinks, and the rules ask for {redundancy}"
            )
        for sink in sinks:
            served[sink].add(name)
    senders = network.list_senders()
    for sink, sensors in served.items():
        if len(sensors) > capacity[sink]:
            raise VerificationError(
                f"Sink {sink} serves {len(sensors)} sensors, more than its capacity of {capacity[sink]}"
            )
        network.count_hops(senders, sink, sensors, hops)
    return True


def check_redundant_share(network: Network, plan: Mapping[str, Any]) -> None:
    """Check the share with full redundancy, from the assignment whose routes `check_service` checked."""
    requirement, served_by = plan["requirement"], plan["certificate"].get("served_by", {})
    redundancy = get_limit(requirement, "redundancy", 1)
    redundant = (
        name
        for name in network.importance
        if name in network.sinks
        or len(network.sinks.intersection(map(str, served_by.get(name, ())))) >= redundancy
    )
    total = sum(
        parse_number(row.get("importance", 1)) for row in network.rows.values() if not row.get("is_site")
    )
    share = network.sum_importance(list(redundant)) / total if total else Fraction(1)
    if is_misstated((plan.get("result") or {}).get("redundant_share"), share):
        raise VerificationError(f"The plan misstates its redundant_share, which is {float(share):.6g}")
    if redundancy > 1 and share < parse_number(requirement.get("serve_redundant") or 0):
        raise VerificationError(f"The redundant share is {float(share):.6g}, below serve_redundant")


def check_separation(network: Network, min_separation: float) -> None:
    rows = {name: network.rows[name] for name in sorted(network.sinks)}
    points = {
        name: to_cartesian(row) if "lat" in row else (float(row["x"]), float(row["y"]))
        for name, row in rows.items()
    }
    for first, second in combinations(rows, 2):
        is_installed = rows[first].get("installed_model") and rows[second].get("installed_model")
        if not is_installed and math.dist(points[first], points[second]) * _TOLERANCE < min_separation:
            raise VerificationError(f"The sinks {first} and {second} are closer than min_separation")


def check_failures(network: Network) -> None:
    """Check that no single other sensor lies on every route from a protected sensor to the sinks.

    `dominator` maps each sensor to the outermost one that it may depend on, at first the sink of its search
    tree. A link to a sensor that needs another one is a second, separate route, so the sender and its subtree
    then need only it.
    """
    list_senders, dominator = network.list_senders(), {sink: sink for sink in network.sinks}
    children: dict[str, list[str]] = defaultdict(list)
    queue = sorted(network.sinks)
    for receiver in queue:
        for sender in list_senders[receiver]:
            if sender not in dominator:
                dominator[sender] = dominator[receiver]
                children[receiver].append(sender)
                queue.append(sender)
    for receiver in queue:
        for sender in list_senders[receiver]:
            if dominator[sender] not in (sender, dominator[receiver]):
                branch, before = [sender], dominator[sender]
                for name in branch:
                    dominator[name] = sender
                    branch += [child for child in children[name] if dominator[child] == before]
                queue += branch
    for name in network.protected:
        if name not in dominator:
            raise VerificationError(f"Sensor {name} reaches no sink, even before a failure")
        if dominator[name] != name:
            raise VerificationError(f"Sensor {name} reaches no sink after the failure of {dominator[name]}")
