"""The rules with equipment: the mesh in which each candidate is a vertex.

A candidate's vertex stands for its row with that device on it. It has the row's links, and those of the
device. It forwards only if it is chosen, and if the row would then forward: such a candidate is a *relay*.

One thing does not fit in such a mesh. A sensor with a repeater on it uses the repeater's links without taking
a hop. The search's mesh lets it take that hop, so its plans are valid. The mesh for the bounds lets the
sensor use those links directly, so the bounds hold.
"""

import math

import numpy as np

from solver.deployment.assignment import ServiceRule
from solver.flow.paths import Mesh
from solver.rules import Rules
from solver.selection.encoding.candidate_set import Arcs, CandidateSet
from solver.selection.encoding.sinks import scatter
from solver.selection.encoding.vertices import NO_VERTEX, Vertices
from solver.selection.formulation.service_constraint import Relays
from solver.selection.formulation.sink_candidates import NO_INDEX, SinkCandidates
from solver.weights import Mask


def build_sink_candidates(choices: CandidateSet, vertices: Vertices) -> SinkCandidates:
    equipment, size, row_vertex = choices.equipment, vertices.size, vertices.graph.site
    gateways = choices.possible & equipment.is_gateway
    is_sink = scatter(gateways[gateways], vertices.candidate[gateways], size)
    fixed = scatter(choices.fixed[gateways], vertices.candidate[gateways], size)
    exempts, sensors = np.full(size, NO_INDEX), np.flatnonzero(vertices.leave_out != NO_VERTEX)
    exempts[vertices.leave_out[sensors]] = row_vertex[sensors]
    exempting = gateways & ~choices.fixed & ~choices.is_plain_sink & _is_protected(choices)[equipment.host]
    exempts[vertices.candidate[exempting]] = row_vertex[equipment.host[exempting]]
    return SinkCandidates(fixed, is_sink & ~fixed, exempts)


def build_service_rule(
    choices: CandidateSet, vertices: Vertices, rules: Rules
) -> tuple[ServiceRule, Relays | None]:
    network, equipment, size = choices.network, choices.equipment, vertices.size
    rows, host, has_own_vertex = network.size, equipment.host, choices.possible & ~choices.is_plain_sink
    is_repeater = choices.possible & ~equipment.is_gateway
    # A route through a gateway is of use only to a sensor that needs more than its nearest one.
    demands_more = rules.redundancy > 1 or rules.survive_failure or _has_capacities(choices, rules)
    is_relay = is_repeater | (choices.has_links & network.forwards[host] & demands_more)

    arcs = Arcs.concatenate(choices.sensor_arcs, choices.device_arcs)
    arcs = arcs.select_arcs(np.append(np.ones(rows, bool), is_relay)[arcs.sender])
    arcs = Arcs.concatenate(arcs, choices.copy_onto_candidates(arcs, has_own_vertex))
    arcs = Arcs.concatenate(arcs, choices.copy_onto_candidates(arcs.reverse_arcs(), is_relay).reverse_arcs())
    # An end device receives only as a plain sink. Any other device on it has its own copy of the links.
    receives = network.forwards | np.isin(np.arange(rows), host[choices.is_plain_sink])
    is_of_use = np.append(receives, has_own_vertex)[arcs.receiver]
    arcs = arcs.select_arcs(
        is_of_use & (choices.row_of_endpoint[arcs.sender] != choices.row_of_endpoint[arcs.receiver])
    )

    vertex, row_vertex = np.append(vertices.graph.site, vertices.candidate), vertices.graph.site
    forwards = scatter(network.forwards, row_vertex, size)
    forwards[vertices.candidate[is_relay]] = True
    on_sensor = is_repeater & ~equipment.is_site[host]
    from_such = np.append(np.zeros(rows, bool), on_sensor)[arcs.sender]
    tail, head = vertex[arcs.sender], vertex[arcs.receiver]
    # A sensor reaches the gateway that stands on it.
    hosted = has_own_vertex & equipment.is_gateway & ~equipment.is_site[host]
    direct_tail = row_vertex[choices.row_of_endpoint[arcs.sender[from_such]]]
    direct_head = head[from_such]
    tail, head = np.append(tail, row_vertex[host[hosted]]), np.append(head, vertices.candidate[hosted])
    mesh = Mesh.from_arcs(
        np.append(tail, direct_tail), np.append(head, direct_head), forwards
    ).deduplicate_arcs()
    relays = None
    if (is_relay & ~choices.fixed).any() or on_sensor.any():
        with_hop = (
            np.append(tail, row_vertex[host[on_sensor]]),
            np.append(head, vertices.candidate[on_sensor]),
        )
        switched = vertices.candidate[is_relay & ~choices.fixed]
        relays = Relays(
            Mesh.from_arcs(*with_hop, forwards).deduplicate_arcs(), np.isin(np.arange(size), switched)
        )

    gateways = choices.possible & equipment.is_gateway
    own_capacity = equipment.get_capacities(network)[gateways]
    capacity = np.where(
        np.isnan(own_capacity), math.inf if rules.capacity is None else rules.capacity, own_capacity
    )
    rule = ServiceRule.from_mesh(
        mesh,
        scatter(_is_protected(choices), row_vertex, size),
        scatter(capacity, vertices.candidate[gateways], size, math.inf),
        rules,
    )
    return rule, relays


def _has_capacities(choices: CandidateSet, rules: Rules) -> bool:
    local = choices.equipment.get_capacities(choices.network)[choices.possible & choices.equipment.is_gateway]
    capacity = np.where(np.isnan(local), math.inf if rules.capacity is None else rules.capacity, local)
    return bool((capacity < np.count_nonzero(choices.network.importance.units)).any())


def _is_protected(choices: CandidateSet) -> Mask:
    """The sensors that have importance, and no gateway in every plan."""
    network, equipment = choices.network, choices.equipment
    has_gateway = np.isin(np.arange(network.size), equipment.host[choices.fixed & equipment.is_gateway])
    return np.asarray((network.importance.units > 0) & ~has_gateway)
