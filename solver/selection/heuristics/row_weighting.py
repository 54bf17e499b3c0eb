"""Row weighting local search for set cover.

The search always holds a set of candidates that is cheaper than the best plan, and tries to make it a cover.
Each step removes the candidate that is needed least, if money is short, and adds the best candidate of a
random uncovered row. Then it removes further candidates until the set is cheap enough again. Each row that
stays uncovered gains weight, which drives the search out of local optima.

Where all prices are equal, one candidate always goes for one. The step then looks ahead, and takes the pair
that leaves the least weight uncovered. That finds far cheaper plans on layouts in the plane.

A candidate's *score* is the weight that it would newly cover, or if it is chosen, the weight that it alone
covers. Scores are kept up to date, so a step costs only its neighbourhood.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from solver.flow.paths import Mesh
from solver.jit.indexed_set import ABSENT, IndexedSet, add_item, create_indexed_set, remove_item
from solver.jit.kernels import compile_inner, compile_kernel
from solver.jit.random_numbers import create_random_state, draw_uniform
from solver.jit.records import Records, create_record, create_record_type
from solver.selection.state.incumbent import Incumbent
from solver.selection.state.run import RunSettings, Task
from solver.weights import Floats, Int32Array, Int64Array, Mask

_NONE = -1
# Sums of prices that are equal in theory may differ by this much. A free candidate counts as this expensive.
_ROUNDING = 1e-9
# The arcs that one call of the kernel scans, which is about a hundredth of a second.
_WORK_PER_CALL = 3_000_000

_COUNTERS = create_record_type(step=np.int64, price=np.float64, best_price=np.float64, work=np.int64)


class _Cover(NamedTuple):
    candidates_sampled: int
    has_one_price: bool
    counters: Records
    random_state: Int64Array
    stop_flag: Mask
    # In these, the `sender`s of a row are its candidates, and those of a candidate are its rows.
    candidates_of_row: Mesh
    rows_of_candidate: Mesh

    # Indexed by candidate. One that changed in this step or the last is tabu.
    price: Floats
    score: Int64Array
    changed_at: Int64Array
    chosen: IndexedSet
    best: Int64Array
    # While an exchange is weighed: the part of a chosen candidate's score that the new candidate would take
    # over, and a list of the candidates for which that is anything.
    taken_over: Int64Array
    overlapping: Int32Array

    # Indexed by row. The sum of the numbers of a row's chosen candidates names the candidate, if there is
    # only one.
    weight: Int64Array
    times_covered: Int32Array
    sum_of_candidates: Int64Array
    uncovered: IndexedSet


def run_row_weighting(incumbent: Incumbent, seed: int, run: RunSettings) -> Task:
    """Search from the incumbent, and start again from it whenever another task has found a cheaper plan."""
    candidates, rng = incumbent.problem.candidates, np.random.default_rng([run.seed, seed])
    while True:
        chosen, lowest_cost, _ = incumbent.get_snapshot()
        cover = _create_empty_cover(incumbent.problem.pool.rows.matrix, candidates.price, rng, run)
        _add_all(cover, np.flatnonzero(chosen))
        while incumbent.cost >= lowest_cost:
            if _search_cover(cover, _WORK_PER_CALL):
                incumbent.submit(cover.best)
                lowest_cost = candidates.compute_cost(cover.best)
            yield run.parameters.work.window + run.parameters.work.cover_arc * int(cover.counters[0]["work"])


def _create_empty_cover(
    matrix: csr_array, price: Floats, rng: np.random.Generator, run: RunSettings
) -> _Cover:
    (rows, candidates), (row, candidate) = matrix.shape, np.array(matrix.nonzero(), np.intp)
    return _Cover(
        candidates_sampled=run.parameters.search.candidates_sampled,
        has_one_price=len(np.unique(price[candidate])) == 1,
        counters=create_record(_COUNTERS, step=2),
        random_state=create_random_state(rng),
        stop_flag=run.stop_flag,
        candidates_of_row=Mesh.from_arcs(candidate, row, np.zeros(rows, bool)),
        rows_of_candidate=Mesh.from_arcs(row, candidate, np.zeros(candidates, bool)),
        price=np.maximum(price, _ROUNDING),
        score=np.bincount(candidate, minlength=candidates).astype(np.int64),
        changed_at=np.zeros(candidates, np.int64),
        chosen=create_indexed_set(candidates),
        best=np.zeros(candidates, np.int64),
        taken_over=np.zeros(candidates, np.int64),
        overlapping=np.zeros(candidates, np.int32),
        weight=np.ones(rows, np.int64),
        times_covered=np.zeros(rows, np.int32),
        sum_of_candidates=np.zeros(rows, np.int64),
        uncovered=create_indexed_set(rows, full=True),
    )


@compile_kernel
def _add_all(cover: _Cover, candidates: Int64Array) -> None:
    for candidate in candidates:
        _add_candidate(cover, candidate)
    cover.counters[0]["best_price"] = cover.counters[0]["price"]


@compile_kernel
def _search_cover(cover: _Cover, work: int) -> bool:
    """Take steps for about this much work. Return whether `best` holds a new plan."""
    counters, uncovered, has_improved = cover.counters[0], cover.uncovered, False
    counters["work"] = 0
    while counters["work"] < work and not cover.stop_flag[0]:
        counters["step"] += 1
        counters["work"] += 1
        if uncovered.length[0] and cover.has_one_price and cover.chosen.length[0]:
            _swap_best_pair(cover)
        elif uncovered.length[0]:
            added = _find_best_addition(cover)
            if _is_too_expensive(cover, cover.price[added]):
                _remove_candidate(cover, _find_best_removal(cover))
                added = _find_best_addition(cover)
            _add_candidate(cover, added)
        while _is_too_expensive(cover, 0.0):
            _remove_candidate(cover, _find_best_removal(cover))
        if uncovered.length[0] == 0:
            counters["best_price"], has_improved = counters["price"], True
            for candidate in range(len(cover.best)):
                cover.best[candidate] = cover.chosen.position[candidate] != ABSENT
            counters["work"] += len(cover.best) // 4
        for position in range(uncovered.length[0]):
            cover.weight[uncovered.items[position]] += 1
            _change_scores(cover, uncovered.items[position], 1)
    return has_improved


@compile_inner
def _is_too_expensive(cover: _Cover, further_price: float) -> bool:
    """Return whether the chosen candidates plus `further_price` fail to beat the best plan."""
    counters = cover.counters[0]
    return bool(
        cover.chosen.length[0] and counters["price"] + further_price > counters["best_price"] - _ROUNDING / 2
    )


@compile_inner
def _draw_uncovered_row(cover: _Cover) -> int:
    return int(cover.uncovered.items[int(draw_uniform(cover.random_state) * cover.uncovered.length[0])])


@compile_inner
def _is_tabu(cover: _Cover, candidate: int) -> bool:
    return bool(cover.changed_at[candidate] >= cover.counters[0]["step"] - 1)


@compile_inner
def _swap_best_pair(cover: _Cover) -> None:
    """Swap a chosen candidate for one of a random uncovered row. Ties go to the oldest."""
    candidates, row, default_removal = (
        cover.candidates_of_row,
        _draw_uncovered_row(cover),
        _find_best_removal(cover),
    )
    added, removed, best_gain = int(candidates.sender[candidates.first[row]]), default_removal, -np.inf
    for position in range(candidates.first[row], candidates.first[row + 1]):
        candidate = int(candidates.sender[position])
        if _is_tabu(cover, candidate):
            continue
        partner, loss = _find_best_removal_for(cover, candidate, default_removal)
        gain = cover.score[candidate] - loss
        if gain > best_gain or (gain == best_gain and cover.changed_at[candidate] < cover.changed_at[added]):
            added, removed, best_gain = candidate, partner, gain
    _remove_candidate(cover, removed)
    _add_candidate(cover, added)


@compile_inner
def _find_best_removal_for(cover: _Cover, added: int, default_removal: int) -> tuple[int, int]:
    """The chosen candidate that would have the lowest score once another is added, and that score."""
    rows, count = cover.rows_of_candidate, 0
    for position in range(rows.first[added], rows.first[added + 1]):
        row = rows.sender[position]
        if cover.times_covered[row] == 1:
            owner = cover.sum_of_candidates[row]
            if cover.taken_over[owner] == 0:
                cover.overlapping[count] = owner
                count += 1
            cover.taken_over[owner] += cover.weight[row]
    best, lowest = default_removal, int(cover.score[default_removal])
    for position in range(count):
        candidate = int(cover.overlapping[position])
        score, cover.taken_over[candidate] = int(cover.score[candidate] - cover.taken_over[candidate]), 0
        is_lower = score < lowest or (
            score == lowest and cover.changed_at[candidate] < cover.changed_at[best]
        )
        if is_lower and not _is_tabu(cover, candidate):
            best, lowest = candidate, score
    cover.counters[0]["work"] += 2 * (rows.first[added + 1] - rows.first[added])
    return best, lowest


@compile_inner
def _find_best_addition(cover: _Cover) -> int:
    """The candidate of a random uncovered row with the highest score for its price. Ties go to the oldest."""
    candidates, row, best, best_value = cover.candidates_of_row, _draw_uncovered_row(cover), _NONE, -1.0
    for position in range(candidates.first[row], candidates.first[row + 1]):
        candidate = int(candidates.sender[position])
        value = 0.0 if _is_tabu(cover, candidate) else cover.score[candidate] / cover.price[candidate]
        if value > best_value or (
            value == best_value and cover.changed_at[candidate] < cover.changed_at[best]
        ):
            best, best_value = candidate, value
    cover.counters[0]["work"] += 2 * (candidates.first[row + 1] - candidates.first[row])
    return best


@compile_inner
def _find_best_removal(cover: _Cover) -> int:
    """The chosen candidate with the lowest score for its price.

    Of many candidates, a random sample is looked at.
    """
    chosen, best, best_value = cover.chosen, _NONE, np.inf
    count = min(chosen.length[0], cover.candidates_sampled)
    index = int(draw_uniform(cover.random_state) * chosen.length[0])
    for _ in range(count):
        index = index + 1 if index + 1 < chosen.length[0] else 0
        candidate = int(chosen.items[index])
        if _is_tabu(cover, candidate):
            continue
        value = cover.score[candidate] / cover.price[candidate]
        if value < best_value or (
            value == best_value and cover.changed_at[candidate] < cover.changed_at[best]
        ):
            best, best_value = candidate, value
    cover.counters[0]["work"] += 2 * count
    return int(chosen.items[index]) if best == _NONE else best


@compile_inner
def _add_candidate(cover: _Cover, candidate: int) -> None:
    rows, previous_score = cover.rows_of_candidate, cover.score[candidate]
    for position in range(rows.first[candidate], rows.first[candidate + 1]):
        row = rows.sender[position]
        if cover.times_covered[row] == 0:
            _change_scores(cover, row, -cover.weight[row])
            remove_item(cover.uncovered, row)
        elif cover.times_covered[row] == 1:
            cover.score[cover.sum_of_candidates[row]] -= cover.weight[row]
        cover.times_covered[row] += 1
        cover.sum_of_candidates[row] += candidate
    cover.score[candidate] = previous_score
    add_item(cover.chosen, candidate)
    _record_change(cover, candidate, cover.price[candidate])


@compile_inner
def _remove_candidate(cover: _Cover, candidate: int) -> None:
    rows, previous_score = cover.rows_of_candidate, cover.score[candidate]
    for position in range(rows.first[candidate], rows.first[candidate + 1]):
        row = rows.sender[position]
        cover.times_covered[row] -= 1
        cover.sum_of_candidates[row] -= candidate
        if cover.times_covered[row] == 0:
            _change_scores(cover, row, cover.weight[row])
            add_item(cover.uncovered, row)
        elif cover.times_covered[row] == 1:
            cover.score[cover.sum_of_candidates[row]] += cover.weight[row]
    cover.score[candidate] = previous_score
    remove_item(cover.chosen, candidate)
    _record_change(cover, candidate, -cover.price[candidate])


@compile_inner
def _record_change(cover: _Cover, candidate: int, price_change: float) -> None:
    counters, rows = cover.counters[0], cover.rows_of_candidate
    counters["price"] += price_change
    counters["work"] += 2 * (rows.first[candidate + 1] - rows.first[candidate])
    cover.changed_at[candidate] = counters["step"]


@compile_inner
def _change_scores(cover: _Cover, row: int, change: int) -> None:
    candidates = cover.candidates_of_row
    for position in range(candidates.first[row], candidates.first[row + 1]):
        cover.score[candidates.sender[position]] += change
    cover.counters[0]["work"] += 4 + candidates.first[row + 1] - candidates.first[row]
