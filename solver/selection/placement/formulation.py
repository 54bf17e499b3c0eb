"""Placement as candidates: each candidate position takes any number of new sinks, at a cost of 1 each."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from solver.flow.attack import AttackGraph
from solver.network import Network
from solver.rules import Rules
from solver.selection.encoding.sinks import formulate_sinks
from solver.selection.formulation.flow_constraint import FlowConstraint
from solver.selection.presolve.reduction import Reduction
from solver.weights import Floats, Indices, Int64Array, Mask, Weights

# No plan has this many sinks on one position.
_MAX_SINKS_PER_POSITION = 1 << 30


def add_candidate_positions(
    network: Network, sinks: Mask, position_index: Indices, sensor: Indices, positions: Floats
) -> Network:
    """Add the positions as end devices that these sensors send to. Only they may become further sinks."""
    (_, tail, head), position_count = network.get_arcs(), len(positions)
    is_position = np.arange(network.size + position_count) >= network.size
    present = np.append(sinks, np.zeros(position_count, bool))
    return Network.from_arrays(
        range(len(is_position)),
        np.append(tail, sensor),
        np.append(head, network.size + position_index),
        directed=True,
        importance=Weights.concatenate(network.importance, Weights.from_values(np.zeros(position_count))),
        sink_cost=is_position,
        required=present,
        forbidden=~is_position & ~present,
        forwards=np.append(network.forwards, np.zeros(position_count, bool)),
        sink_capacity=np.append(network.sink_capacity, np.full(position_count, np.nan)),
        positions=np.vstack([network.positions, positions[:, :2]]),
        geographic=network.geographic,
    )


def formulate_placement(
    network: Network,
    graph: AttackGraph,
    alpha: Fraction,
    rules: Rules,
    safe: Mask,
    jammable: bool,
    destructible: bool,
) -> Reduction:
    """The network has its positions already, and the graph has not. No supply is ever stuck at `safe`
    vertices.

    A new sink has an attack cost of 1, and so has each of its links. It absorbs that much in all if it is
    `destructible`, or else that much from each sensor in reach if its links are `jammable`.
    """
    sensors = len(graph.site)
    position_count, to_position = network.size - sensors, network.target >= sensors
    # The exits of the sensors are the last vertices of the graph, and the positions will follow them.
    sender, receiver = (
        graph.size - sensors + endpoints[to_position] for endpoints in (network.source, network.target)
    )
    position_vertices = graph.size + np.arange(position_count)
    if destructible:
        graph, candidate, vertex = (
            graph.add_edges(position_count, sender, receiver),
            position_vertices,
            position_vertices,
        )
    else:
        graph, candidate, vertex = graph.add_edges(position_count, sender[:0], receiver[:0]), receiver, sender
    graph = replace(graph, site=np.append(graph.site, position_vertices))
    absorbed = Weights.from_values(np.full(len(candidate), 1 if jammable or destructible else math.inf))
    flow = replace(FlowConstraint.from_graph(graph, alpha, candidate, vertex, absorbed), is_binary=False)
    flow = flow.with_sinks(
        graph.get_sink_vertices(network.required) | np.append(safe, np.zeros(position_count, bool))
    )
    max_count = np.maximum(_count_max_for_flow(flow)[graph.site], _count_max_for_rules(network, rules))
    max_count[:sensors] = 0
    return formulate_sinks(network, rules, graph.site, flow, network.required, max_count)


def _count_max_for_flow(flow: FlowConstraint) -> Int64Array:
    """For each position, the sinks that could absorb all that can arrive."""
    max_count, (candidate, vertex, amount) = np.zeros(flow.size, np.int64), flow.outlets
    enough = -(-flow.arriving[vertex] // amount)
    np.maximum.at(max_count, candidate, np.minimum(enough, _MAX_SINKS_PER_POSITION).astype(np.int64))
    return max_count


def _count_max_for_rules(network: Network, rules: Rules) -> int:
    """The sinks on one position that could serve all the sensors, and survive a failure."""
    protected = np.count_nonzero(network.importance.units)
    for_service = rules.redundancy * (math.ceil(protected / rules.capacity) if rules.capacity else 1)
    return min(max(for_service, 2 if rules.survive_failure else 1), _MAX_SINKS_PER_POSITION)
