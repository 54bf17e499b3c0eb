"""Problems that are a weighted set cover, as a hop limit without α is, and their standard reductions."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from solver.control import Deadline
from solver.inclusion import find_maximal_rows, find_minimal_rows
from solver.selection.formulation.inequalities import Inequalities
from solver.selection.formulation.row_pool import RowPool
from solver.selection.formulation.sink_problem import SinkProblem
from solver.weights import Indices, Integers

# The reductions are repeated until a round removes less than this share of the entries.
_MIN_REDUCTION = 0.01


def as_set_cover(problem: SinkProblem, deadline: Deadline) -> SinkProblem | None:
    """The same problem with only rows of the form "one of these", and without dominated rows and candidates.

    Its cheapest plan is a cheapest plan of the problem. It is None if the problem asks more than such rows,
    or if they do not fit in memory.
    """
    service, rows, candidates = problem.service, problem.pool.rows, problem.candidates
    if service is None or service.rule.is_capacitated or not _has_only_rows(problem):
        return None
    clients = np.flatnonzero(service.clients)
    if service.rule.redundancy > 1 or not service.can_list_rows(clients):
        return None
    rows = rows.append_rows(service.build_sensor_rows(clients))
    if (rows.rhs != 1).any() or not np.diff(rows.matrix.indptr).all():
        return None
    matrix, entries = rows.matrix.astype(np.int8), np.inf
    rank = np.unique(candidates.cost, return_inverse=True)[1]
    # A candidate that is left alone in a row is forced: the next round drops all other rows that have it.
    while 0 < matrix.nnz < entries * (1 - _MIN_REDUCTION):
        entries, matrix = matrix.nnz, matrix[find_minimal_rows(matrix, deadline)]
        matrix = _mask_columns(matrix, _find_cost_effective_columns(matrix, candidates.cost))
        matrix = _mask_columns(matrix, find_maximal_rows(csr_array(matrix.T), deadline, rank))
    is_useful = np.isin(np.arange(problem.size), matrix.indices)
    flow = replace(problem.flow, outlets=problem.flow.outlets.select_entries(np.arange(0)))
    pool = RowPool(Inequalities(matrix.astype(np.int64), np.ones(matrix.shape[0], np.int64)))
    return SinkProblem(replace(candidates, max_count=candidates.max_count * is_useful), flow, None, pool)


def is_set_cover(problem: SinkProblem) -> bool:
    return problem.service is None and _has_only_rows(problem) and bool((problem.pool.rows.rhs == 1).all())


def _has_only_rows(problem: SinkProblem) -> bool:
    return problem.has_independent_candidates and not (problem.flow.total_supply or problem.pool.constraints)


def _mask_columns(matrix: csr_array, columns: Indices) -> csr_array:
    """Empty the other columns."""
    retained = matrix.copy()
    retained.data *= np.isin(np.arange(matrix.shape[1]), columns)[matrix.indices]
    retained.eliminate_zeros()
    return retained


def _find_cost_effective_columns(matrix: csr_array, cost: Integers) -> Indices:
    """The candidates that cost no more than the cheapest candidates of all their rows together."""
    cheapest = np.minimum.reduceat(cost[matrix.indices], matrix.indptr[:-1])
    together = np.zeros_like(cost)
    np.add.at(together, matrix.indices, np.repeat(cheapest, np.diff(matrix.indptr)))
    return np.flatnonzero(cost <= together)
