"""Cuts for the service constraint. `formulation/service_constraint.py` states their rows."""

import numpy as np
from scipy.sparse import csr_array

from solver.control import Deadline
from solver.flow.mincut import find_min_cut, find_smallest_min_cut
from solver.network import split_connected_sets
from solver.selection.cuts.rounding import find_most_violated_roundings
from solver.selection.cuts.separator import Cuts, SeparationRound
from solver.selection.formulation.inequalities import Inequalities
from solver.selection.formulation.service_constraint import ServiceConstraint, extract_sensor_sets
from solver.weights import Floats, Indices

# A row of a single sensor is added if it lacks this share of its need.
_MIN_SHORTFALL = 1e-3
# The flow needs integers, so a fractional sink is counted in this many steps.
_STEPS = 200
# A pair takes this many times the memory when it is an edge of a flow.
_EDGE_MEMORY = 8


def separate_sensor_cuts(current: SeparationRound) -> Cuts:
    """Return the violated rows of single sensors."""
    rows, rates = _list_sensor_rows(current), current.run.parameters.work
    return Cuts(_select_most_violated(rows, current), rates.numpy_pass + rates.service_pair * rows.matrix.nnz)


def separate_route_cuts(current: SeparationRound) -> Cuts:
    """Return vertex cuts at the smoothed solution, which needs far fewer rounds than the latest one."""
    cover, parameters = current.problem.cover, current.run.parameters
    assert cover is not None
    clients, params = current.rng.permutation(len(cover.model.weight)), parameters.cuts
    rows, work = cover.separate_routes(
        current.smoothed_values,
        clients,
        params.route_entries,
        params.route_noise,
        current.rng,
        current.run.stop_flag,
    )
    return Cuts(rows, parameters.work.numpy_pass + parameters.work.cover_entry * work)


def _list_sensor_rows(current: SeparationRound) -> Inequalities:
    """Where the rows do not all fit in memory, each round sees another sample."""
    service, cover = current.problem.service, current.problem.cover
    if cover:
        return cover.client_rows
    assert service is not None
    return service.build_sensor_rows(current.rng.permutation(np.flatnonzero(service.clients)))


def separate_redundancy_cuts(current: SeparationRound) -> Cuts:
    """Knapsack covers: a sensor that is not exempted needs K − 1 sinks beside those of any one site.

    Without these, the relaxation leaves a sensor out by half, and gives it one sink in place of two.
    """
    problem, values, parameters = current.problem, current.candidate_values, current.run.parameters
    rows = _list_sensor_rows(current)
    matrix, row, group = rows.matrix, rows.row_of_entry, problem.candidates.group
    # A candidate that counts for more than one sink exempts the sensor.
    is_single = matrix.data == 1
    used = np.flatnonzero(is_single & (values[matrix.indices] > parameters.cuts.used_value))
    by_site = csr_array(
        (values[matrix.indices[used]], (row[used], group[matrix.indices[used]])), matrix.shape
    )
    dominant_site = np.asarray(by_site.argmax(axis=1)).ravel()
    demand = np.maximum(rows.rhs - 1, 1)
    is_omitted = is_single & (group[matrix.indices] == dominant_site[row]) & (rows.rhs[row] > 1)
    coefficient = np.where(is_omitted, 0, np.minimum(matrix.data, demand[row]))
    covers = Inequalities(
        csr_array((coefficient, matrix.indices, matrix.indptr), matrix.shape, copy=True), demand
    )
    covers.matrix.eliminate_zeros()
    return Cuts(
        _select_most_violated(covers, current),
        parameters.work.numpy_pass + parameters.work.service_pair * matrix.nnz,
    )


def _select_most_violated(rows: Inequalities, current: SeparationRound) -> Inequalities:
    """The violated rows, worst first in a randomised order, up to a number of entries."""
    params, shortfall = current.run.parameters.cuts, 1 - rows.matrix @ current.candidate_values / rows.rhs
    violated = np.flatnonzero(shortfall > _MIN_SHORTFALL)
    order = violated[np.argsort(-shortfall[violated] * (1 + current.rng.random(len(violated))))]
    max_entries = params.service_entries + params.service_entries_per_vertex * current.problem.size
    return rows.select_rows(
        order[: 1 + np.searchsorted(np.cumsum(np.diff(rows.matrix.indptr)[order]), max_entries)]
    )


def separate_capacity_cuts(current: SeparationRound) -> Cuts:
    """The rounded rows of the sets of sensors that overload the fractional sinks."""
    service, rng, parameters = current.problem.service, current.rng, current.run.parameters
    assert service is not None
    shrunk = current.candidate_values * (1 - parameters.cuts.capacity_shrinking * rng.random() ** 2)
    sets = _find_overloading_sets(service, shrunk, current.run.deadline)
    current.run.deadline.raise_if_stopped()
    rows = service.build_set_rows(sets) if sets else Inequalities.create_empty(current.problem.size)
    work = (
        parameters.work.numpy_pass
        + parameters.work.capacity_pair * service.get_candidates_in_reach(current.run.deadline).nnz
    )
    return Cuts(find_most_violated_roundings(rows, current.candidate_values, rng, parameters.cuts), work)


def _find_overloading_sets(service: ServiceConstraint, values: Floats, deadline: Deadline) -> list[Indices]:
    """Find the sets by a minimum cut. There are none if the fractional sinks have too many pairs to list."""
    rule, size = service.rule, len(values)
    steps = np.rint((values * service.sinks.available + service.sinks.fixed) * _STEPS).astype(np.int64)
    exempt_steps = np.rint(np.asarray(service.sinks.exemptions @ values) * _STEPS).astype(np.int64)
    sinks = np.flatnonzero(steps)
    balls = rule.mesh.list_balls(sinks, rule.hops, service.pair_limit // _EDGE_MEMORY).tocoo()
    if balls.shape[0] < len(sinks):
        return []
    pairs = service.clients[balls.col] & (balls.col != sinks[balls.row])
    # In the flow, the sinks are numbered after the sensors.
    sensor, sink = balls.col[pairs].astype(np.intp), balls.row[pairs].astype(np.intp)
    demand = service.clients * rule.redundancy * np.maximum(_STEPS - steps - exempt_steps, 0)
    supply = np.append(demand, -(steps * rule.capacity)[sinks])
    network = sensor, size + sink, steps[sinks][sink], np.zeros(len(sink), np.int64), supply
    overloading = find_smallest_min_cut(
        *network, find_min_cut(*network, np.zeros(len(supply), bool), deadline=deadline).flow
    )
    # Linked sensors compete for the same candidates, even if none of those is in use now.
    tail, head = rule.mesh.get_arcs()
    groups = split_connected_sets(overloading, np.append(sensor, tail), np.append(size + sink, head))
    return [each[service.clients[each]] for each in extract_sensor_sets(groups, size)]
