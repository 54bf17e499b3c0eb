"""α with equipment: how each candidate enters the flow.

- A gateway absorbs any amount where its row would as a sink. If it cannot be destroyed, each of its links is
an
  outlet at the sender. Otherwise its links lead through its own vertex into the row, by an edge that it
  switches.
- A repeater switches on two edges: from its own vertex into its row, and from the row to where its links
leave.
- Leaving a sensor out absorbs that sensor's supply.

This is exact, except that two devices on sensors which reach each other's sensor count as two links.
"""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from solver.selection.encoding.candidate_set import Arcs, CandidateSet
from solver.selection.encoding.vertices import NO_VERTEX, Vertices
from solver.selection.formulation.flow_constraint import ALWAYS_ON, FlowConstraint
from solver.weights import Indices, Weights, multiply_exact


def build_equipment_flow(
    choices: CandidateSet, vertices: Vertices, alpha: Fraction, attack: str
) -> FlowConstraint:
    network, host, graph = choices.network, choices.equipment.host, vertices.graph
    gateways = np.flatnonzero(choices.possible & choices.equipment.is_gateway)
    repeaters = np.flatnonzero(choices.possible & ~choices.equipment.is_gateway)
    is_destructible = graph.site != vertices.row_inlet
    destructible = gateways[is_destructible[host[gateways]] & choices.has_links[gateways]]

    # Without a demand, nothing flows, and the links can be spared.
    arcs = _get_flow_arcs(choices) if alpha else choices.sensor_arcs.select_arcs(np.arange(0))
    tail = np.append(vertices.row_exit, vertices.candidate_exit)[arcs.sender]
    head = np.append(vertices.row_inlet, vertices.candidate)[arcs.receiver]
    capacity = _create_infinite_weights(len(tail)) if attack == "nodes" else arcs.attack_cost
    is_outlet = np.append(
        np.zeros(network.size, bool), choices.equipment.is_gateway & ~is_destructible[host]
    )[arcs.receiver]
    graph = graph.add_edges(0, tail[~is_outlet], head[~is_outlet], capacity.select_rows(~is_outlet))

    sensors = np.flatnonzero(vertices.leave_out != NO_VERTEX)
    supply = Weights(
        multiply_exact(network.importance.units[sensors], alpha.numerator),
        network.importance.denominator * alpha.denominator,
        np.zeros(len(sensors), bool),
    )
    # An end device that is a destructible sink lets in less by its own supply, unless it is left out.
    endpoints = np.flatnonzero(is_destructible[sensors] & ~network.forwards[sensors])
    let_in = Weights.from_values(
        [min(supply[position], network.node_attack_cost[sensors[position]]) for position in endpoints]
    )
    switched = [
        (
            vertices.candidate[destructible],
            vertices.candidate[destructible],
            vertices.row_inlet[host[destructible]],
            None,
        ),
        (vertices.candidate[repeaters], vertices.candidate[repeaters], host[repeaters], None),
        (
            vertices.candidate[repeaters],
            vertices.row_exit[host[repeaters]],
            vertices.candidate_exit[repeaters],
            None,
        ),
        (
            vertices.leave_out[sensors[endpoints]],
            vertices.row_inlet[sensors[endpoints]],
            graph.site[sensors[endpoints]],
            let_in,
        ),
    ]
    switch: Indices = np.full(len(graph.tail), ALWAYS_ON)
    for candidates, tails, heads, capacities in switched:
        graph, switch = graph.add_edges(0, tails, heads, capacities), np.append(switch, candidates)

    flow = FlowConstraint.from_graph(
        graph,
        alpha,
        candidate=np.concatenate(
            [vertices.candidate[gateways], head[is_outlet], vertices.leave_out[sensors]]
        ),
        vertex=np.concatenate([graph.site[host[gateways]], tail[is_outlet], sensors]),
        absorbed=Weights.concatenate(
            _create_infinite_weights(len(gateways)), capacity.select_rows(is_outlet), supply
        ),
    )
    flow = replace(flow, switch=switch)
    return flow if alpha else replace(flow, outlets=flow.outlets.select_entries(np.arange(0)))


def _get_flow_arcs(choices: CandidateSet) -> Arcs:
    """The arcs beyond the network's own that can carry flow. A gateway sends nothing on."""
    network, equipment = choices.network, choices.equipment
    is_repeater = choices.possible & ~equipment.is_gateway
    arcs = choices.device_arcs
    arcs = arcs.select_arcs(np.append(np.ones(network.size, bool), is_repeater)[arcs.sender])
    # What is sent to an end device passes on only if a repeater is put there.
    on_end_device = is_repeater & ~network.forwards[equipment.host]
    return Arcs.concatenate(
        arcs, choices.copy_onto_candidates(Arcs.concatenate(choices.sensor_arcs, arcs), on_end_device)
    )


def _create_infinite_weights(count: int) -> Weights:
    return Weights.from_values(np.full(count, math.inf))
