"""Make a plan valid by adding candidates to it."""

from collections.abc import Callable

import numpy as np

from solver.selection.formulation.candidates import Candidates
from solver.selection.formulation.inequalities import Inequalities
from solver.selection.formulation.sink_problem import SinkProblem
from solver.weights import Counts, Int64Array, Mask

_CAREFUL_ROUNDS = 3


class RepairFailedError(Exception):
    """Adding candidates cannot make the plan valid within the limits.

    Without limits, this does not happen.
    """


def repair_solution(
    candidates: Candidates,
    chosen: Counts,
    find_violated: Callable[[Counts], Inequalities],
    preferred: Mask | None = None,
) -> Int64Array:
    """Add the best candidates of each violated row, until no row is violated.

    The best candidate is the cheapest for what it does in all the violated rows. A row takes the `preferred`
    candidates if it has any left, and leaves sensors out only if it has no device left. At first each row
    adds one candidate. Later rounds add twice as many each time, and double the count of a candidate that is
    chosen already, so that few checks are needed.
    """
    chosen, rounds = chosen.astype(np.int64), 0
    while rows := find_violated(chosen):
        candidate, row, fraction = (
            rows.matrix.indices,
            rows.row_of_entry,
            rows.matrix.data / rows.rhs[rows.row_of_entry],
        )
        has_room = np.bincount(candidates.group, chosen, len(chosen))[candidates.group] < candidates.max_count
        usable = (has_room & ~candidates.find_blocked(chosen))[candidate]
        for kind in (candidates.devices, candidates.devices if preferred is None else preferred):
            has_kind = np.bincount(row, usable & kind[candidate], len(rows)) > 0
            usable &= kind[candidate] | ~has_kind[row]
        candidate, row, fraction = candidate[usable], row[usable], fraction[usable]
        if len(np.unique(row)) < len(rows):
            raise RepairFailedError
        best_first = np.lexsort(
            (candidates.price[candidate] / np.bincount(candidate, fraction)[candidate], row)
        )
        rank_in_row = np.arange(len(row)) - np.searchsorted(row, row)
        added = candidate[best_first][rank_in_row < 2 ** min(max(rounds - _CAREFUL_ROUNDS, 0), 30)]
        added = added[np.unique(candidates.group[added], return_index=True)[1]]
        # Two candidates of one round could conflict.
        added = added[:1] if candidates.side_rows else added
        chosen[added] = np.clip(2 * chosen[added], 1, candidates.max_count[added])
        rounds += 1
    if candidates.has_limits and candidates.find_violated_rows(chosen):
        raise RepairFailedError
    return chosen


def build_maximal_solution(problem: SinkProblem) -> Int64Array:
    """A valid plan with every candidate in it, some of them several times if need be.

    There must be no limits.
    """
    candidates = problem.candidates
    if candidates.is_binary:
        return candidates.max_count.copy()
    return repair_solution(candidates, candidates.available, problem.find_violated_rows)
