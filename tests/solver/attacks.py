"""Small cases for the further questions, and every attack on them by brute force."""

import itertools
import math
import random

import networkx as nx

from tests.solver.definition import (
    cut_off,
    enumerate_subsets,
    generate_graph,
    sum_attack_cost,
    sum_importance,
)

MODES = [("links", False), ("nodes", False), ("nodes", True), ("both", False), ("both", True)]


def generate_case(seed, largest=6, rules=False):
    """A graph with one or two sinks, and a kind of attack. One in four has awkward weights."""
    rng = random.Random(seed)
    graph = generate_graph(seed, largest, rng.choice([None] * 6 + ["long", "extreme"]), rules)
    sinks = rng.sample(list(graph), min(len(graph), rng.choice([1, 1, 2])))
    return graph, sinks, *rng.choice(MODES + MODES[:1] * 3)


def enumerate_attacks(graph, sinks, attack, protect_sinks):
    """Each attack as (links, sensors, lost): destroy some of the lost, and jam the rest's ways out."""
    arcs = graph.to_directed().edges
    for lost in map(set, enumerate_subsets(graph)):
        targets = [] if attack == "links" else lost.difference(sinks if protect_sinks else ())
        for destroyed in enumerate_subsets(targets):
            jammed = [(u, v) for u, v in arcs if u in lost and u not in destroyed and v not in lost]
            possible = sum_attack_cost(graph, jammed, destroyed) < math.inf and not (
                jammed and attack == "nodes"
            )
            if possible and lost.intersection(sinks) <= set(destroyed):
                yield jammed, destroyed, lost


def evaluate_attack(graph, sinks, links, nodes):
    return sum_attack_cost(graph, links, nodes), sum_importance(graph, cut_off(graph, sinks, links, nodes))


def find_min_ratio(graph, sinks, attack, protect_sinks):
    pairs = (
        (sum_attack_cost(graph, a, b), sum_importance(graph, lost))
        for a, b, lost in enumerate_attacks(graph, sinks, attack, protect_sinks)
    )
    return min((cost / loss for cost, loss in pairs if loss), default=math.inf)


def enumerate_spanning_forests(graph, sinks):
    """Each way for the sensors to choose parents so that all reach a sink."""
    senders = [node for node in graph if node not in sinks]
    for choice in itertools.product(*(list(graph[node]) for node in senders)):
        parents = dict(zip(senders, choice, strict=True))
        if all(len(trace_route(parents, node)) < len(graph) for node in senders):
            yield parents


def trace_route(parents, node):
    """The hops from a sensor to its sink. A loop is cut short once it is longer than any path."""
    hops = []
    while node in parents and len(hops) <= 2 * len(parents) + 9:
        hops.append((node, parents[node]))
        node = parents[node]
    return hops


def load_paper_figure(name):
    """The paper's Figure 1a or 1b. The sink is "r"."""
    links = {"a": "ra rb rc rd re ab bc cd de", "b": "ra rb ab ac bd cd ce de"}[name]
    return nx.Graph(list(map(tuple, links.split())))
