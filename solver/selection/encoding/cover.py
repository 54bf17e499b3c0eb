"""Encode the routes that a requirement needs as a covering problem.

Every requirement but the empty one asks that each protected sensor reaches a gateway. The covering problem
has that, the hop limit, the redundancy, the quotas, the separation and the total capacity. It omits α, each
gateway's own capacity, failures and the jammer, so its plans must be checked.
"""

import math
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, hstack

from solver.control import Deadline
from solver.covering.contraction import count_hops
from solver.covering.model import UNREACHABLE, CoverModel
from solver.selection.encoding.candidate_set import CandidateSet
from solver.selection.encoding.equipment import Encoding
from solver.selection.encoding.side_limits import SideLimits
from solver.selection.encoding.sinks import needs_routes, scatter
from solver.selection.formulation.candidates import Candidates, Quota
from solver.selection.formulation.cover_constraint import CoverConstraint
from solver.selection.formulation.flow_constraint import FlowConstraint, Outlets
from solver.selection.formulation.inequalities import Inequalities
from solver.selection.formulation.row_pool import RowPool
from solver.selection.formulation.sink_problem import SinkProblem
from solver.selection.presolve.reduction import Reduction
from solver.weights import Indices, Int64Array

# Sums of costs and of importances below this are exact in the floats of the covering kernels.
_MAX_TOTAL = 1 << 40


class CoverEncoding(NamedTuple):
    """The problem's bounds hold for the requirement only if it `is_relaxation`."""

    reduction: Reduction
    is_relaxation: bool


def encode_cover(encoding: Encoding, side_limits: SideLimits, deadline: Deadline) -> CoverEncoding | None:
    """Return None where a covering problem would be trivial, infeasible or too large. Raises `Stopped`."""
    choices, rules = encoding.choices, encoding.requirement.rules
    network, equipment = choices.network, choices.equipment
    has_repeaters = bool((choices.possible & ~equipment.is_gateway).any())
    is_needed = encoding.requirement.alpha > 0 or needs_routes(network, rules)
    is_local = rules.max_hops is not None or has_repeaters or not network.forwards.any()
    if (
        not (is_needed and is_local)
        or max(network.importance.units.sum(), equipment.cost.units.sum()) > _MAX_TOTAL
    ):
        return None
    built = _build_model(encoding, deadline)
    if built is None:
        return None
    model, devices = built
    cost = (equipment.cost.units * ~choices.fixed)[devices].astype(np.int64)
    vertex = scatter(np.arange(len(devices)), devices, len(equipment.host) + network.size, -1)
    conflicts = side_limits.build_conflict_rows(vertex[: len(equipment.host)], len(devices))
    pairs = (conflicts.matrix.T @ conflicts.matrix).tocoo()
    is_apart = model.site[pairs.row] != model.site[pairs.col]
    model = replace(
        model,
        conflicts=csr_array((pairs.data[is_apart], (pairs.row[is_apart], pairs.col[is_apart])), pairs.shape),
    )
    cost_factor = math.gcd(*np.unique(cost).tolist()) or 1
    reduction = Reduction(
        _build_problem(model, cost // cost_factor, conflicts),
        vertex,
        np.append(choices.fixed, np.zeros(network.size, bool)),
        equipment.cost.sum_finite(choices.fixed),
        Fraction(cost_factor, equipment.cost.denominator),
    )
    # A gateway on a forwarding sensor can pass a route on to a second gateway, which the model omits.
    has_links = np.isin(devices, equipment.reach.candidate) | np.isin(devices, equipment.device_links[:2])
    may_relay = (
        model.redundancy > 1
        and rules.max_hops != 1
        and (has_links & network.forwards[equipment.host[devices]]).any()
    )
    return CoverEncoding(reduction, not may_relay)


def _build_model(encoding: Encoding, deadline: Deadline) -> tuple[CoverModel, Indices] | None:
    """Return the model, and the candidate of each of its devices."""
    choices, rules = encoding.choices, encoding.requirement.rules
    network, equipment, devices = choices.network, choices.equipment, np.flatnonzero(choices.possible)
    hop_limit = min(rules.max_hops or network.size, network.size)
    hops = count_hops(network, equipment, devices, hop_limit, deadline)
    if hops is None:
        return None
    sensors, importance = np.flatnonzero(network.importance.units), network.importance.units.astype(np.int64)
    # A row that must be a sink is a client of its own gateways, and too heavy to leave out.
    undecided = np.flatnonzero((network.required[equipment.host] & ~choices.fixed)[devices])
    hosts, client = np.unique(equipment.host[devices[undecided]], return_inverse=True)
    on_required = csr_array((np.ones(len(client), np.int32), (undecided, client)), (len(devices), len(hosts)))
    total, redundant_quota = int(importance.sum()), encoding.quota
    if rules.serve_redundant and rules.has_two_shares:
        redundant_quota = math.floor((1 - rules.serve_redundant) * total)
    model = CoverModel(
        client_hops=csr_array(hstack([hops[:, sensors], on_required], format="csr")),
        sender_hops=hops[:, network.size + devices],
        weight=np.append(importance[sensors], np.full(on_required.shape[1], redundant_quota + 1)),
        quota=encoding.quota,
        hop_limit=hop_limit,
        redundancy=1,
        is_gateway=equipment.is_gateway[devices],
        site=equipment.host[devices].astype(np.int64),
        capacity=_compute_capacities(choices, encoding, int(importance.max(initial=0)), redundant_quota)[
            devices
        ],
        unreached_quota=encoding.quota,
        conflicts=csr_array((len(devices),) * 2, dtype=np.int64),
    )
    deadline.raise_if_stopped()
    is_useful = (np.diff(model.client_hops.indptr) > 0) | (np.diff(model.sender_hops.indptr) > 0)
    useful = np.flatnonzero(is_useful & (model.compute_depths(np.ones(len(devices), bool)) < UNREACHABLE))
    model = model.select_devices(useful)
    if not model.has_relays:
        model = replace(model, redundancy=min(rules.redundancy, len(useful) + 1), quota=redundant_quota)
    if not model.has_relays or rules.max_hops is None:
        # The lengths of the routes no longer matter, and without them more clients are equal.
        model.client_hops.data[:] = np.minimum(model.client_hops.data, 2) if model.redundancy > 1 else 2
        model.sender_hops.data[:] = 1
        model = replace(model, hop_limit=1 + model.has_relays)
    model = model.merge_clients()
    is_feasible = len(useful) and all(
        tier.weight[tier.find_unserved(np.ones(len(useful), bool))].sum() <= tier.quota
        for tier in model.tiers
    )
    return (model, devices[useful]) if is_feasible else None


def _compute_capacities(
    choices: CandidateSet, encoding: Encoding, max_importance: int, quota: int
) -> Int64Array:
    """Return an upper bound on the importance that each candidate adds to what can be served."""
    network, equipment, rules = choices.network, choices.equipment, encoding.requirement.rules
    slots = np.nan_to_num(
        equipment.get_capacities(network), nan=np.inf if rules.capacity is None else rules.capacity
    )
    weight = np.ceil(np.minimum(slots / rules.min_redundancy, network.size) * max_importance)
    weight += network.importance.units[equipment.host] + (quota + 1) * network.required[equipment.host]
    return np.asarray(np.minimum(weight, 2 * _MAX_TOTAL) * equipment.is_gateway, np.int64)


def _build_problem(model: CoverModel, cost: Int64Array, conflicts: Inequalities) -> SinkProblem:
    tiers, no_devices, empty = model.tiers, np.zeros_like(cost), np.arange(0)
    is_optional = np.concatenate([tier.weight <= tier.quota for tier in tiers])
    no_clients, size = np.zeros(len(is_optional), np.int64), len(cost) + len(is_optional)
    # Each tier's weights are 0 on the vertices of the other tier.
    weights = [
        np.append(no_devices, np.kron(each, model.weight) * is_optional)
        for each in np.eye(len(tiers), dtype=np.int64)
    ]
    side_rows = conflicts.renumber_columns(np.arange(len(cost)), size)
    if len(tiers) > 1:
        side_rows = side_rows.append_rows(
            Inequalities(csr_array(-weights[1][None]), np.array([-tiers[1].quota]))
        )
    candidates = Candidates(
        cost=np.append(cost, no_clients),
        max_count=np.append(no_devices + 1, is_optional),
        site=np.append(model.site, len(cost) + np.arange(len(no_clients))),
        quota=Quota(weights[0], model.quota) if weights[0].any() else None,
        side_rows=side_rows or None,
    )
    demand = int(model.weight.sum()) - model.unreached_quota
    capacity_row = Inequalities.create_empty(size)
    if (model.capacity[model.is_gateway] < demand).any():
        capacity = np.append(np.minimum(model.capacity, demand), no_clients)
        capacity_row = Inequalities(csr_array(capacity[None]), np.array([demand]))
    flow = FlowConstraint(
        empty, empty, empty, empty, np.zeros(size, np.int64), Outlets(empty, empty, empty), empty
    )
    return SinkProblem(candidates, flow, None, RowPool(capacity_row, [CoverConstraint(model)]))
