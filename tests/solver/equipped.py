"""Equipment by its definition, on networkx, and small random cases to try it on."""

import itertools
import math
import random
from dataclasses import dataclass, replace
from fractions import Fraction

import networkx as nx

import solver
from tests.solver import definition, deployed
from tests.solver.attacks import MODES


@dataclass
class Case:
    """`candidates` maps (node, model) to the cost and the sensors in reach.

    `links` holds pairs of candidates.
    """

    graph: nx.Graph
    sites: list
    models: dict
    candidates: dict
    links: list
    installed: set
    rules: solver.Rules
    alpha: Fraction
    mode: tuple

    def build_equipment(self):
        rows, candidates = list(self.graph), list(self.candidates)
        reach = [
            (at, rows.index(node))
            for at, candidate in enumerate(candidates)
            for node in self.candidates[candidate][1]
        ]
        links = [(candidates.index(one), candidates.index(other)) for one, other in self.links]
        return solver.Equipment.from_arrays(
            list(self.models.values()),
            [node in self.sites for node in rows],
            [rows.index(node) for node, _ in candidates],
            [list(self.models).index(name) for _, name in candidates],
            cost=[cost for cost, _ in self.candidates.values()],
            installed=[candidate in self.installed for candidate in candidates],
            reach=tuple(zip(*reach, strict=True)) or ((), ()),
            device_links=tuple(zip(*links, strict=True)) or ((), ()),
        )

    def get_options(self, **more):
        attack, protect = self.mode
        return {
            "attack": attack,
            "protect_sinks": protect,
            "rules": self.rules,
            "threads": 1,
            "equipment": self.build_equipment(),
            **more,
        }

    def enumerate_plans(self):
        """Every choice of at most one device on each node that the sink rules allow, cheapest first."""
        choices = []
        for node, rule in self.graph.nodes(data="sink_rule", default="allowed"):
            here = [candidate for candidate in self.candidates if candidate[0] == node]
            allowed = {
                "allowed": ("gateway", "repeater", None),
                "forbidden": ("repeater", None),
                "required": ("gateway",),
            }[rule]
            free = [
                candidate
                for candidate in [*here, None]
                if (candidate and self.models[candidate[1]].role) in allowed
            ]
            choices.append([candidate for candidate in here if candidate in self.installed] or free)
        return sorted(
            (set(filter(None, plan)) for plan in itertools.product(*choices)), key=self.compute_cost
        )

    def compute_cost(self, plan):
        return sum(self.candidates[candidate][0] for candidate in plan - self.installed)

    def build_graph(self, plan, left_out=()):
        graph, sinks = self.graph.copy(), set()
        graph.remove_nodes_from(set(self.sites) - {node for node, _ in plan})
        pairs = [(one[0], other[0]) for one, other in self.links if {one, other} <= plan]
        for node, name in plan:
            pairs += [(node, other) for other in self.candidates[node, name][1]]
            if self.models[name].role == "repeater":
                graph.nodes[node]["forwards"] = True
                continue
            sinks.add(node)
            if self.models[name].capacity is not None:
                limits = (
                    self.models[name].capacity,
                    graph.nodes[node].get("sink_capacity"),
                    self.rules.capacity,
                )
                graph.nodes[node]["sink_capacity"] = min(each for each in limits if each is not None)
        for one, other in pairs + [pair[::-1] for pair in pairs]:
            if not graph.has_edge(one, other):
                graph.add_edge(one, other)
        nx.set_node_attributes(graph, dict.fromkeys(left_out, 0), "importance")
        return graph, sinks

    def is_valid(self, plan, left_out=()):
        graph, sinks = self.build_graph(plan, left_out)
        rules = self.rules
        if rules.capacity is None and self.has_capacities():
            rules = replace(rules, capacity=len(self.graph))
        return (
            deployed.is_compliant(graph, sinks, rules)
            and solver.persistence(graph, sinks, *self.mode).value >= self.alpha
        )

    def has_capacities(self):
        gateways = {
            candidate
            for plan in self.enumerate_plans()
            for candidate in plan
            if self.models[candidate[1]].role == "gateway"
        }
        return deployed.has_service_limits(self.graph, solver.Rules()) or any(
            self.models[name].capacity is not None for _, name in gateways
        )

    def sum_importance(self, nodes):
        return sum(definition.read_weight(self.graph.nodes[node], "importance") for node in nodes)

    def list_maximal_left_out_sets(self):
        """The sets that fit in the quota and cannot grow. Leaving out more never harms."""
        sensors = [node for node in self.graph if self.sum_importance([node])]
        quota = (1 - self.rules.serve) * self.sum_importance(sensors)
        fitting = [
            set(each) for each in definition.enumerate_subsets(sensors) if self.sum_importance(each) <= quota
        ]
        return [one for one in fitting if not any(one < other for other in fitting)]

    def find_min_cost(self):
        sets, plans = self.list_maximal_left_out_sets(), self.enumerate_plans()
        return next(
            (self.compute_cost(plan) for plan in plans if any(self.is_valid(plan, each) for each in sets)),
            None,
        )


def generate_case(seed, repeaters, sensors=5):
    rng = random.Random(f"equipment {seed}")
    graph, rules = deployed.generate_deployment(seed, sensors, rng.choice(["ties", "ties", None]))
    if rng.random() < 0.3:
        graph.clear_edges()
        nx.set_node_attributes(graph, False, "forwards")
    nodes, sites = list(graph), [f"site {number}" for number in range(rng.randint(0, 3))]
    for site in sites:
        graph.add_node(site, importance=0, forwards=False, attack_cost=rng.choice([1, 2, 3, math.inf]))
    nx.set_node_attributes(
        graph, {node: rng.choice([1, 2, 4]) for node in nodes if rng.random() < 0.6}, "attack_cost"
    )
    roles = [
        "gateway",
        "repeater" if repeaters else "gateway",
        rng.choice(["gateway", "repeater"] if repeaters else ["gateway"]),
    ]
    models = {
        name: solver.Model(
            name, 0, role, capacity=rng.choice([None, None, None, 0, 1, 2, 3]) if role == "gateway" else None
        )
        for name, role in zip("ABC"[: rng.randint(1 + repeaters, 3)], roles, strict=False)
    }
    hosts = sites + rng.sample(nodes, min(len(nodes), rng.randint(0 if sites else 2, 4 - len(sites))))
    candidates, density = {}, rng.choice([0.3, 0.6, 0.9])
    for node, name in itertools.product(hosts, models):
        cost = (
            rng.randint(1, 3)
            if models[name].role == "repeater"
            else rng.choice([4, 6, 7, Fraction(15, 2), 9])
        )
        candidates[node, name] = cost, [other for other in nodes if other != node and rng.random() < density]
    links = [
        pair
        for pair in itertools.combinations(candidates, 2)
        if pair[0][0] != pair[1][0] and rng.random() < 0.4
    ]
    installed = {rng.choice(list(candidates))} if rng.random() < 0.25 else set()
    for node, data in graph.nodes(data=True):
        if data.get("sink_rule") == "required" and (node not in hosts or node in dict(installed)):
            data["sink_rule"] = "allowed"
    if rng.random() < 0.5:
        rules = replace(rules, redundancy=1, survive_failure=False, max_hops=rng.choice([1, 2, 3]))
    rules = replace(rules, serve=rng.choice([1, 1, Fraction(3, 4), Fraction(1, 2)]))
    alpha, mode = rng.choice([0, 0, Fraction(1, 4), Fraction(1, 2), 1]), rng.choice(MODES + MODES[:1] * 3)
    return Case(graph, sites, models, candidates, links, installed, rules, alpha, mode)
