"""The rows that must be routers, for a stack such as Thread that limits their number."""

from collections import defaultdict

import numpy as np

from designer.model.design import Design, Indices
from designer.radio import LinkSet
from solver.network import find_components


def find_routers(design: Design, link_set: LinkSet) -> Indices:
    """Return the routers of the connected network that has the most.

    They are the sinks, and a greedy choice of forwarders that keeps each sensor on a shortest route.
    """
    roles, size = design.roles, len(design.sensors)
    senders = defaultdict(set)
    for source, target in zip(link_set.source.tolist(), link_set.target.tolist(), strict=True):
        senders[target].add(source)
        if not link_set.directed:
            senders[source].add(target)
    is_router = design.sensors.sink & design.sensors.enabled
    rings = [set(np.flatnonzero(is_router).tolist())]
    reached, parents = set(rings[0]), [rings[0]]
    while ring := set[int]().union(*(senders[row] for row in parents[-1])) - reached:
        reached |= ring
        rings.append(ring)
        parents.append({row for row in ring if roles.forwards[row]})
    for ring, candidates in zip(rings[:0:-1], parents[-2::-1], strict=True):
        uncovered = {row for row in ring if is_router[row] or roles.importance[row] > 0}
        for row in sorted(candidates, key=lambda row: (-len(senders[row] & ring), row)):
            if not uncovered.isdisjoint(senders[row]):
                is_router[row] = True
                uncovered -= senders[row]
    routers = np.flatnonzero(is_router)
    component = find_components(size, link_set.source, link_set.target)[1][routers]
    return np.asarray(routers[component == np.bincount(component, minlength=1).argmax()])
