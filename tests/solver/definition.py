"""The paper's definitions by brute force, and small random graphs to try them on."""

import itertools
import math
import random
from fractions import Fraction

import networkx as nx

WEIGHTS = {
    "ties": [1],
    "decimals": [0.1, 0.2, 0.3, 0.5, 0.7, 1, 1.5, 2],
    "long": [0.1 + 0.2, 1 / 3, 2 / 3, 0.3, 1.0000000000000002, 1],
    "extreme": [1e-9, 1e9, 1, 3e-9, 2e9, 1e-30, 1e30],
}


def read_weight(data, name):
    value = data.get(name, 1)
    return value if value == math.inf else Fraction(str(value))


def enumerate_subsets(items):
    items = list(items)
    return itertools.chain.from_iterable(itertools.combinations(items, k) for k in range(len(items) + 1))


def generate_graph(seed, largest=7, kind=None, rules=False):
    """One-way links, zero importance, zero costs and infinite costs all come up."""
    rng = random.Random(seed)
    values = WEIGHTS[kind or rng.choice(["ties", "decimals"])]
    size, directed = rng.randint(1, largest), rng.random() < 0.4
    graph = nx.gnp_random_graph(size, min(0.9, rng.uniform(1.5, 4.5) / size), seed=seed, directed=directed)
    for _, data in graph.nodes(data=True):
        data["importance"] = 0 if rng.random() < 0.15 else rng.choice(values)
        data["sink_cost"] = 0 if rng.random() < 0.08 else rng.choice(values)
        data["attack_cost"] = math.inf if rng.random() < 0.15 else rng.choice(values)
        if rules:
            data["sink_rule"] = rng.choices(["allowed", "required", "forbidden"], [12, 1, 2])[0]
    for *_, data in graph.edges(data=True):
        data["attack_cost"] = math.inf if rng.random() < 0.08 else rng.choice(values)
    return graph


def find_end_devices(graph):
    return {node for node, forwards in graph.nodes(data="forwards", default=True) if not forwards}


def cut_off(graph, sinks, links=(), nodes=()):
    """The sensors that reach no sink once these links and sensors are gone."""
    left = nx.restricted_view(graph, nodes, links)
    if deaf := find_end_devices(graph).difference(sinks):
        left = nx.subgraph_view(left.to_directed(), filter_edge=lambda _, receiver: receiver not in deaf)
    safe = {sink for sink in sinks if sink in left}
    return set(graph) - safe.union(*(nx.ancestors(left, sink) for sink in safe))


def sum_importance(graph, sensors):
    return sum(read_weight(graph.nodes[sensor], "importance") for sensor in sensors)


def sum_attack_cost(graph, links, nodes):
    parts = [graph.edges[link] for link in links] + [graph.nodes[node] for node in nodes]
    return sum(read_weight(part, "attack_cost") for part in parts)


def compute_persistence_by_deletion(graph, sinks, attack, protect_sinks):
    """Definition 1: try every attack. Return the least ratio, and all that such attacks cut off."""
    links = [] if attack == "nodes" else graph.edges
    nodes = [] if attack == "links" else [node for node in graph if not (protect_sinks and node in sinks)]
    best, critical = math.inf, set()
    for cut_links, cut_nodes in itertools.product(enumerate_subsets(links), enumerate_subsets(nodes)):
        cost, lost = sum_attack_cost(graph, cut_links, cut_nodes), cut_off(graph, sinks, cut_links, cut_nodes)
        if cost < math.inf and (loss := sum_importance(graph, lost)):
            if cost / loss < best:
                best, critical = cost / loss, set()
            if cost / loss == best:
                critical |= lost
    return best, critical


def find_deficient_sets(graph, alpha, attack="links", protect_sinks=False):
    """Each set of sensors that needs a sink, because some attack that cuts it off costs too little."""
    arcs = [(u, v, read_weight(data, "attack_cost")) for u, v, data in graph.to_directed().edges(data=True)]
    for lost in map(set, enumerate_subsets(graph)):
        gain = alpha * sum_importance(graph, lost)
        for destroyed in map(set, enumerate_subsets([] if attack == "links" else lost)):
            jammed = [cost for u, v, cost in arcs if u in lost - destroyed and v not in lost]
            if (
                not (jammed and attack == "nodes")
                and sum(jammed) + sum_attack_cost(graph, (), destroyed) < gain
            ):
                yield lost if protect_sinks else lost - destroyed


def find_min_cost(graph, alpha, attack="links", protect_sinks=False):
    """Try every set of sinks. None if none will do."""
    needs = set(map(frozenset, find_deficient_sets(graph, alpha, attack, protect_sinks)))
    rule = dict(graph.nodes(data="sink_rule", default="allowed"))
    required = {node for node in graph if rule[node] == "required"}
    plans = (
        required.union(more) for more in enumerate_subsets(node for node in graph if rule[node] == "allowed")
    )
    return min(
        (
            sum(read_weight(graph.nodes[sink], "sink_cost") for sink in sinks)
            for sinks in plans
            if all(sinks & demand for demand in needs)
        ),
        default=None,
    )
