"""Relay load and lifetime of a mesh, as the paper's flow with a capacity on each vertex (section 2.2).

Each sensor with importance supplies its own traffic, and may forward a limited amount for others.
"""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Literal, NamedTuple

import numpy as np

from solver.control import Deadline
from solver.flow.attack import AttackGraph
from solver.flow.paths import find_paths_to
from solver.loads import HOURS_PER_YEAR, Currents, MeshLoad
from solver.network import Network
from solver.rules import Rules
from solver.weights import Floats, Indices, Int64Array, Mask, Weights

# IEEE 802.15.4 at 2.4 GHz, with short addresses and the currents of a CC2420.
MESH_CURRENTS = Currents(17.4, 18.8, 0.02)
MESH_BIT_RATE, MESH_HEADER_BYTES, MESH_MAX_PAYLOAD = 250_000, 17, 116
# The integer units of the busiest sensor's traffic.
_UNITS = 2**24


class RelayFlow(NamedTuple):
    """Each row's own `supply`, and the `capacity` that it may forward. If negative, it cannot even send."""

    rule: Literal["battery_life", "max_relay_load"]
    supply: Int64Array
    capacity: Floats

    def apply_to(self, network: Network) -> Network:
        """Return `network` with the supplies as importances and the capacities as attack costs."""
        is_unlimited = self.capacity > self.supply.sum()
        units = np.where(is_unlimited, 0, self.capacity.clip(0)).astype(np.int64)
        importance = Weights(self.supply, 1, np.zeros(network.size, bool))
        return replace(network, importance=importance, node_attack_cost=Weights(units, 1, is_unlimited))

    @property
    def source_vertices(self) -> Indices:
        """The vertex of each row's supply: its exit, unless the row cannot send."""
        size = len(self.supply)
        return np.arange(size) + size * (self.capacity >= 0)

    def move_supplies(self, graph: AttackGraph) -> AttackGraph:
        """Put the supplies behind the vertex capacities, with an edge back to where a sink absorbs."""
        rows, units = np.arange(len(self.supply)), np.zeros(graph.size, np.int64)
        units[self.source_vertices] = self.supply
        graph = replace(graph, importance=Weights(units, 1, np.zeros(graph.size, bool)))
        return graph.add_edges(0, rows + len(rows), rows)

    def find_bottleneck(
        self, network: Network, sinks: Mask, deadline: Deadline | None = None
    ) -> tuple[Mask, Mask]:
        """Return the rows whose supply cannot all reach `sinks`, and the saturated rows around them."""
        graph = self.move_supplies(AttackGraph.from_network(self.apply_to(network), "nodes", True, sinks))
        cut = graph.cut_at(Fraction(1), graph.get_sink_vertices(sinks), deadline=deadline)
        side = cut.side & (cut.shortfall > 0)
        return side[self.source_vertices] & (self.supply > 0), side[: network.size] & ~side[network.size :]


def list_relay_flows(network: Network, rules: Rules) -> list[RelayFlow]:
    """Return the flows that must all be feasible. If all sensors send alike, the last implies the first."""
    flows, load = [], network.load
    if rules.max_relay_load is not None:
        is_site = np.zeros(network.size, bool) if load is None else load.is_site
        supply = (network.importance.units > 0).astype(np.int64)
        flows.append(RelayFlow("max_relay_load", supply, np.where(is_site, math.inf, rules.max_relay_load)))
    if rules.battery_life is not None:
        if load is None:
            raise ValueError("battery_life needs a network with a load")
        flow = _build_battery_flow(load, network.importance.units > 0, 1 / rules.battery_life)
        if flows and _is_uniform(load):
            flow = flow._replace(capacity=np.minimum(flow.capacity, flows[0].capacity * _UNITS))
        flows.append(flow)
    return flows


def list_binding_flows(network: Network, rules: Rules) -> list[RelayFlow]:
    """Return `list_relay_flows` without a flow that another implies."""
    flows = list_relay_flows(network, rules)
    return flows[-1:] if network.load and _is_uniform(network.load) else flows


def _is_uniform(load: MeshLoad) -> bool:
    return bool((load.duty_cycle[~load.is_site] == load.duty_cycle.max(initial=0)).all())


def _compute_capacity_terms(load: MeshLoad) -> tuple[float, Floats, Floats]:
    """Return the units per duty cycle, and a and b such that a row can forward a / years − b units."""
    transmit, receive, sleep = load.currents
    scale = _UNITS / (load.duty_cycle.max(initial=0) or 1)
    per_current = scale / (transmit + receive)
    return (
        scale,
        load.battery / HOURS_PER_YEAR * per_current,
        (sleep + transmit * load.duty_cycle) * per_current,
    )


def _build_battery_flow(load: MeshLoad, sends: Mask, inverse_years: float) -> RelayFlow:
    scale, slope, offset = _compute_capacity_terms(load)
    supply = np.rint(load.duty_cycle * scale).clip(load.duty_cycle > 0).astype(np.int64) * sends
    return RelayFlow("battery_life", supply, np.where(slope > 0, slope * inverse_years - offset, math.inf))


def compute_lifetime(network: Network, sinks: Mask, deadline: Deadline | None = None) -> tuple[float, Mask]:
    """Return the longest lifetime in years of any split over routes, and the rows that limit it.

    It is Newton's method on 1 / years, with a minimum cut in each step. Rows that reach no sink are
    ignored.
    """
    load, sends = network.load, np.zeros(network.size, bool)
    assert load is not None
    sends[find_paths_to(network, sinks)[0]] = True
    sends &= (network.importance.units > 0) & ~sinks
    _, slope, offset = _compute_capacity_terms(load)
    own = np.divide(offset, slope, out=np.zeros(network.size), where=sends & (slope > 0))
    inverse_years = own.max(initial=0)
    critical = (own == inverse_years) & (own > 0)
    while True:
        flow = _build_battery_flow(load, sends, inverse_years)
        # Rounding up leaves a shortfall only where there really is one.
        flow = flow._replace(capacity=np.ceil(flow.capacity).clip(0))
        starved, saturated = flow.find_bottleneck(network, sinks, deadline)
        if not starved.any():
            return 1 / float(inverse_years) if inverse_years else math.inf, critical
        # The capacities are clipped at 0, so the step solves a piecewise linear equation.
        rows = np.flatnonzero(saturated)
        rows = rows[np.argsort(offset[rows] / slope[rows])]
        roots = (flow.supply[starved].sum() + offset[rows].cumsum()) / slope[rows].cumsum()
        inverse_years, critical = max(roots.min(), inverse_years * (1 + 1e-12)), saturated
