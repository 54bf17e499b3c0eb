"""The deployment rules by their definition, on networkx, and small random cases to try them on."""

import itertools
import math
import random

import networkx as nx

import solver
from tests.solver.definition import cut_off, find_end_devices, generate_graph, read_weight


def generate_deployment(seed, largest=7, kind=None):
    """A graph with end devices and capacities of its own, and any mix of rules."""
    rng = random.Random(f"rules {seed}")
    graph = generate_graph(seed, largest, kind, rules=True)
    ends, capacities = rng.choice([0, 0.2, 0.5]), rng.choice([0, 0, 0.3])
    for _, data in graph.nodes(data=True):
        data["forwards"] = rng.random() >= ends
        if rng.random() < capacities:
            data["sink_capacity"] = rng.choice([0, 1, 2, 3, math.inf])
    rules = solver.Rules(
        max_hops=rng.choice([None, None, 1, 2, 3]),
        capacity=rng.choice([None, None, 1, 2, 4]),
        redundancy=rng.choice([1, 1, 1, 2, 3]),
        survive_failure=rng.random() < 0.35,
    )
    return graph, rules


def list_protected(graph, sinks):
    return [
        node for node, weight in graph.nodes(data="importance", default=1) if weight and node not in sinks
    ]


def compute_hops_from(graph, sensor):
    ends = find_end_devices(graph) - {sensor}
    forwarding_graph = nx.subgraph_view(
        graph.to_directed(as_view=True), filter_edge=lambda sender, _: sender not in ends
    )
    return nx.single_source_shortest_path_length(forwarding_graph, sensor)


def get_capacity(graph, sink, rules):
    return graph.nodes[sink].get("sink_capacity", math.inf if rules.capacity is None else rules.capacity)


def count_unserved(graph, sinks, rules):
    """How many places at a sink the best assignment lacks."""
    flow, sensors = nx.DiGraph(), list_protected(graph, sinks)
    flow.add_nodes_from(["source", "target"])
    for sensor in sensors:
        flow.add_edge("source", sensor, capacity=rules.redundancy)
        for sink, hops in compute_hops_from(graph, sensor).items():
            if sink in sinks and hops <= (rules.max_hops or math.inf):
                flow.add_edge(sensor, sink, capacity=1)
                flow.add_edge(sink, "target", capacity=min(len(graph), get_capacity(graph, sink, rules)))
    return rules.redundancy * len(sensors) - nx.maximum_flow_value(flow, "source", "target")


def has_service_limits(graph, rules):
    explicit = any(capacity < math.inf for _, capacity in graph.nodes(data="sink_capacity", default=math.inf))
    return explicit or (rules.max_hops, rules.capacity, rules.redundancy) != (None, None, 1)


def find_vulnerable(graph, sinks):
    """The protected sensors that have no sink, now or after one failure."""
    lost = cut_off(graph, sinks).union(*(cut_off(graph, sinks, nodes=[node]) - {node} for node in graph))
    return lost.intersection(list_protected(graph, sinks))


def enumerate_jammed_sets(graph, radius):
    """All that a jammer in the plane can silence, from the nodes and the crossings of their circles."""
    places = {node: complex(data["x"], data["y"]) for node, data in graph.nodes(data=True) if "x" in data}
    centres = list(places.values())
    for a, b in itertools.permutations(places.values(), 2):
        if 0 < abs(a - b) <= 2 * radius:
            centres.append(
                (a + b) / 2 + 1j * (b - a) / abs(b - a) * math.sqrt(radius**2 - abs(a - b) ** 2 / 4)
            )
    return {
        frozenset(node for node in places if abs(places[node] - at) <= radius * (1 + 1e-9)) for at in centres
    }


def compute_jammer_loss(graph, sinks, silenced):
    lost = cut_off(graph, sinks, nodes=silenced) - cut_off(graph, sinks)
    return sum(read_weight(graph.nodes[node], "importance") for node in lost)


def compute_worst_jammer_loss(graph, sinks, radius):
    return max(
        (compute_jammer_loss(graph, sinks, silenced) for silenced in enumerate_jammed_sets(graph, radius)),
        default=0,
    )


def is_jammer_rule_met(graph, sinks, rules):
    unreachable = cut_off(graph, sinks).intersection(list_protected(graph, sinks))
    return not unreachable and compute_worst_jammer_loss(graph, sinks, rules.jammer) <= rules.max_loss


def is_compliant(graph, sinks, rules):
    if has_service_limits(graph, rules) and count_unserved(graph, sinks, rules):
        return False
    if rules.jammer and not is_jammer_rule_met(graph, sinks, rules):
        return False
    return not (rules.survive_failure and find_vulnerable(graph, sinks))
