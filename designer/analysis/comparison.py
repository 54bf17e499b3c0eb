"""Comparison of persistence with connectivity and strength."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

import solver
from designer.analysis.result import AnalysisResult, DataTable, to_exact_json
from designer.model.design import Design
from designer.model.quantities import format_count, format_ratio
from designer.planning.networks import build_network
from designer.planning.result import get_attack_options, to_json_number
from solver.control import Deadline, Stop
from solver.flow.paths import find_paths_to


class Metric(NamedTuple):
    """A robustness metric and the attack that attains it. Unless `is_proven`, `value` is an upper bound."""

    name: str
    value: Any
    is_proven: bool
    description: str
    cut_links: tuple[tuple[str, str], ...] = ()
    cut_nodes: tuple[str, ...] = ()
    lost: tuple[str, ...] = ()

    @property
    def value_text(self) -> str:
        if self.value is None or (self.value == math.inf and not self.is_proven):
            return "undefined" if self.is_proven else "unknown"
        return format_ratio(self.value) if self.is_proven else f"at most {format_ratio(self.value)}"


@dataclass(frozen=True, eq=False)
class ComparisonResult(AnalysisResult):
    """`metrics` holds persistence, edge connectivity, node connectivity and strength."""

    topic = "comparison"

    metrics: tuple[Metric, ...]

    @property
    def summary(self) -> str:
        persistence, *others = self.metrics
        values = ", ".join(f"{metric.name} {metric.value_text}" for metric in others)
        return (
            f"Persistence {persistence.value_text}, beside {values}. "
            "Only persistence weighs an attack's effort against how much it cuts off."
        )

    def to_dict(self) -> dict[str, Any]:
        data: dict[str, Any] = {}
        for metric in self.metrics:
            key = metric.name.replace(" ", "_")
            data |= to_exact_json(key, metric.value if metric.is_proven else None)
            if not metric.is_proven:
                data[f"{key}_upper_bound"] = to_json_number(metric.value)
        return data

    def to_table(self) -> DataTable:
        rows = [(metric.name.capitalize(), metric.value_text, metric.description) for metric in self.metrics]
        return DataTable(("metric", "value", "removes"), rows)


def compare_metrics(design: Design, *, time_limit: float = 30, stop: Stop | None = None) -> ComparisonResult:
    deadline, network, sinks = Deadline(time_limit), build_network(design), design.sinks
    protected = design.requirement.protect_sinks
    weakest = solver.persistence(network, sinks, **get_attack_options(design))
    edge = solver.edge_connectivity(network, sinks, deadline.get_remaining_seconds() / 3, stop=stop)
    node = solver.node_connectivity(
        network, sinks, protected, deadline.get_remaining_seconds() / 2, stop=stop
    )
    metrics = (
        _build_cut_metric("persistence", weakest, True, network, sinks),
        _build_cut_metric("edge connectivity", edge, edge.status == "optimal", network, sinks),
        _build_cut_metric("node connectivity", node, node.status == "optimal", network, sinks),
        _compute_strength(network, deadline.get_remaining_seconds(), stop),
    )
    return ComparisonResult(design, metrics)


def _build_cut_metric(
    name: str,
    cut: solver.WeakestCut | solver.Connectivity,
    is_proven: bool,
    network: solver.Network,
    sinks: list[str],
) -> Metric:
    if cut.value == math.inf:
        return Metric(
            name, cut.value, is_proven, "nothing that works" if is_proven else "nothing found in time"
        )
    destroyed, jammed = network.to_mask(cut.cut_nodes), set(cut.cut_links)
    if not network.directed:
        jammed |= {link[::-1] for link in jammed}
    endpoints = zip(network.get_keys(network.source), network.get_keys(network.target), strict=True)
    usable = ~(
        destroyed[network.source]
        | destroyed[network.target]
        | np.fromiter((link in jammed for link in endpoints), bool)
    )
    connected = set(network.get_keys(find_paths_to(network, network.to_mask(sinks) & ~destroyed, usable)[0]))
    lost = tuple(key for key in network.keys if key not in connected)
    kinds = ((cut.cut_links, "link"), (cut.cut_nodes, "sensor"))
    removed = " and ".join(format_count(len(parts), noun) for parts, noun in kinds if parts) or "nothing"
    description = f"{removed}, to lose {format_count(len(lost), 'sensor')}"
    return Metric(name, cut.value, is_proven, description, cut.cut_links, tuple(cut.cut_nodes), lost)


def _compute_strength(network: solver.Network, time_limit: float, stop: Stop | None) -> Metric:
    if network.directed:
        return Metric("strength", None, True, "it needs two-way links")
    if not network.forwards.all():
        return Metric("strength", None, True, "it needs every sensor to forward")
    solution = solver.strength(network, time_limit, stop=stop)
    description = (
        f"{format_count(len(solution.cut_links), 'link')}, to add "
        f"{format_count(solution.new_components, 'piece')}"
    )
    return Metric(
        "strength",
        solution.value,
        solution.status == "optimal",
        description if solution.cut_links else "nothing that works",
        solution.cut_links,
    )
