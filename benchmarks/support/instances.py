"""The networks of the solver benchmarks, as plain arrays, and an independent check of plans."""

import os
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

import maxflow
import networkx as nx
import numpy as np
from scipy.sparse import csr_array, eye_array
from scipy.sparse.csgraph import maximum_flow

import solver
from designer.io.reading import read
from designer.io.source import ReadOptions
from designer.planning.networks import build_network
from designer.planning.radio_setup import set_radius
from solver.generate import generate_random_layout


@dataclass(frozen=True, eq=False)
class Instance:
    """Weights have at most three decimals."""

    name: str
    alpha: Fraction
    importance: np.ndarray
    sink_cost: np.ndarray
    source: np.ndarray
    target: np.ndarray
    attack_cost: np.ndarray
    directed: bool = False
    rules: solver.Rules = solver.Rules()  # noqa: RUF009
    forbidden: np.ndarray | bool = False

    @property
    def size(self) -> int:
        return len(self.importance)

    def to_network(self) -> solver.Network:
        return solver.Network.from_arrays(
            range(self.size),
            self.source,
            self.target,
            directed=self.directed,
            importance=self.importance,
            sink_cost=self.sink_cost,
            link_attack_cost=self.attack_cost,
            forbidden=self.forbidden,
        )

    def select_components(self, inside: np.ndarray) -> Instance:
        """Some whole components."""
        number, links = np.cumsum(inside) - 1, inside[self.source]
        return replace(
            self,
            importance=self.importance[inside],
            sink_cost=self.sink_cost[inside],
            source=number[self.source[links]],
            target=number[self.target[links]],
            attack_cost=self.attack_cost[links],
        )

    def find_deficient_set(self, sinks: np.ndarray, demand: Fraction) -> np.ndarray | None:
        """The source side of a minimum cut by PyMaxflow, or None if all the demand reaches the sinks."""
        # Whole numbers below 2^53, on which its floats are exact.
        supply = np.rint(self.importance * 1000) * demand.numerator * ~sinks
        capacity = np.rint(self.attack_cost * 1000) * demand.denominator
        graph = maxflow.Graph[float](self.size, len(self.source))
        sensors = graph.add_nodes(self.size)
        graph.add_edges(self.source, self.target, capacity, capacity * (not self.directed))
        graph.add_grid_tedges(sensors, supply, sinks * 2.0**52)
        return None if graph.maxflow() == supply.sum() else ~graph.get_grid_segments(sensors)

    def build_adjacency(self) -> csr_array:
        ones = np.ones(len(self.source), bool)
        links = csr_array((ones, (self.source, self.target)), (self.size, self.size))
        return links if self.directed else links + links.T

    def find_in_reach(self, sinks: np.ndarray) -> csr_array:
        """For each sensor, those of these others that are within the hop limit."""
        links, explicit = self.build_adjacency(), eye_array(self.size, dtype=bool, format="csr")[:, sinks]
        reach = explicit
        for _ in range(self.rules.max_hops):
            reach = reach + links @ reach
        return csr_array(reach > explicit)

    def is_valid(self, sinks: np.ndarray) -> bool:
        """Check α with PyMaxflow, the service with SciPy's flow, and each failure with networkx."""
        rules = self.rules
        if self.find_deficient_set(sinks, self.alpha) is not None:
            return False
        if rules.survive_failure:
            graph = nx.from_scipy_sparse_array(self.build_adjacency())
            nx.add_star(graph, ["all", *np.flatnonzero(sinks).tolist()])
            blocks = [block for block in nx.biconnected_components(graph) if "all" in block]
            if len(set().union(*blocks)) <= self.size:
                return False
        if not rules.max_hops:
            return True
        sensor, sink = self.find_in_reach(sinks)[~sinks].nonzero()
        waiting, count = np.count_nonzero(~sinks), np.count_nonzero(sinks)
        source, target = self.size, self.size + 1
        tail = np.concatenate([np.full(waiting, source), sensor, waiting + np.arange(count)])
        head = np.concatenate([np.arange(waiting), waiting + sink, np.full(count, target)])
        limits = np.repeat([rules.redundancy, 1, rules.capacity or self.size], [waiting, len(sensor), count])
        graph = csr_array((limits.astype(np.int32), (tail, head)), (target + 1, target + 1))
        return maximum_flow(graph, source, target).flow_value == rules.redundancy * waiting


def generate_random(sensors: int, degree: int, seed: int, unit: bool, alpha: str = "1") -> Instance:
    layout = generate_random_layout(sensors, degree, seed, unit)
    name = f"{sensors:,}, degree {degree}, {'weights 1' if unit else 'random weights'}"
    weights = layout.importance, layout.sink_cost
    return Instance(name, Fraction(alpha), *weights, layout.source, layout.target, layout.link_attack_cost)


def generate_directed(sensors: int, degree: int, seed: int) -> Instance:
    """Each direction of each link is kept with probability 0.7."""
    case = generate_random(sensors, degree, seed, unit=False)
    retained = np.random.default_rng(seed).random(2 * len(case.source)) < 0.7
    return replace(
        case,
        name=f"one-way, {sensors:,} sensors, degree {degree}",
        source=np.append(case.source, case.target)[retained],
        target=np.append(case.target, case.source)[retained],
        attack_cost=np.tile(case.attack_cost, 2)[retained],
        directed=True,
    )


def generate_grid(side: int) -> Instance:
    links = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side)).edges
    return _with_weights_1(f"grid, {side} × {side}", side * side, np.array(links))


def load_public(file: str, radius: float, alpha: str = "1", **rules) -> Instance | None:
    """A public layout from the directory SINKPLAN_LAYOUTS, if it is there."""
    path = Path(os.environ.get("SINKPLAN_LAYOUTS", ""), file)
    if not path.exists():
        return None
    network = build_network(set_radius(read(path).design, radius))
    case = _with_weights_1(
        f"{path.stem}, {radius}", network.size, np.column_stack([network.source, network.target])
    )
    return replace(case, alpha=Fraction(alpha), rules=solver.Rules(**rules))


def load_covering(name: str) -> Instance | None:
    """A set-cover benchmark from the directory `load_covering` beside SINKPLAN_LAYOUTS, if it is there."""
    directory = Path(os.environ.get("SINKPLAN_LAYOUTS", "")).parent / "covering"
    if not directory.exists():
        return None
    network = build_network(
        read(directory / f"{name}.nodes.csv.gz", ReadOptions(links=directory / f"{name}.links.csv.gz")).design
    )
    weights = network.importance.to_floats(), network.sink_cost.to_floats()
    rules, ones = solver.Rules(max_hops=1), np.ones(len(network.source))
    return Instance(
        name,
        Fraction(0),
        *weights,
        network.source,
        network.target,
        ones,
        network.directed,
        rules,
        network.forbidden,
    )


def _with_weights_1(name: str, size: int, links: np.ndarray) -> Instance:
    source, target = np.ascontiguousarray(links.T)
    return Instance(name, Fraction(1), np.ones(size), np.ones(size), source, target, np.ones(len(links)))
