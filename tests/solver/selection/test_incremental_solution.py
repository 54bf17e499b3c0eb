"""The incremental solution after random moves and undos, against the same state computed from scratch."""

import random
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import solver
from solver.flow.attack import AttackGraph
from solver.generate import generate_random_layout
from solver.selection.encoding.sinks import formulate_selection
from solver.selection.heuristics.dropping import build_first_plan
from solver.selection.incremental import evaluation, solution
from solver.selection.incremental.assignment import NONE
from solver.selection.state.run import RunSettings

RULES = [
    solver.Rules(),
    solver.Rules(max_hops=2, redundancy=2),
    solver.Rules(max_hops=3, capacity=4),
    solver.Rules(capacity=6, redundancy=2, survive_failure=True),
]


def list_members(sparse_set):
    listed = sparse_set.items[: sparse_set.length[0]].tolist()
    assert sorted(listed) == np.flatnonzero(sparse_set.contains).tolist()
    return set(listed)


def check_flow(plan, problem, rows):
    """The balances follow from the supplies, the chosen candidates and a flow within the capacities."""
    empty, _ = problem.flow.create_empty_flow()
    sent = empty.residual - plan.flow.residual
    assert (plan.flow.residual >= 0).all() and (sent == -sent[empty.mate]).all()
    received = np.bincount(empty.head, sent, problem.size)
    balance = np.append(
        problem.flow.compute_balance(plan.chosen) + received, rows.rhs - rows.matrix @ plan.chosen
    )
    assert plan.flow.balance.tolist() == balance.tolist()
    assert set(np.flatnonzero(balance > 0)) <= list_members(plan.with_excess)


def check_service(plan, service):
    """The slots list what networkx finds in reach, and lacks and spare capacities follow from them."""
    retained, rule, sinks = plan.service, service.rule, service.sinks.count_sinks(plan.chosen)
    senders = nx.DiGraph(zip(*(ends.tolist() for ends in rule.mesh.get_arcs()[::-1]), strict=True))
    senders.add_nodes_from(range(len(sinks)))
    width, deficit = retained.counters[0]["width"], rule.protected * rule.redundancy * (sinks == 0)
    free = set(retained.free_slot_stack[: retained.counters[0]["free_slots"]].tolist())
    open_slots = np.flatnonzero(retained.slots["is_open"])
    assert (
        np.bincount(retained.slots["candidate"][open_slots], minlength=len(sinks)).tolist() == sinks.tolist()
    )
    for slot in open_slots:
        candidate, pairs = (
            retained.slots[slot]["candidate"],
            retained.pairs[slot * width :][: retained.slots[slot]["length"]],
        )
        in_reach = nx.single_source_shortest_path_length(senders, candidate, rule.hops).keys() - {candidate}
        assert slot not in free and retained.latest_slot[candidate] == slot
        assert sorted(pairs["sensor"]) == sorted(each for each in in_reach if rule.protected[each])
        served = pairs["sensor"][pairs["used"]] if rule.is_capacitated else pairs["sensor"]
        deficit[served] -= 1
        if rule.is_capacitated:
            assert 0 <= retained.slots[slot]["spare_capacity"] == rule.capacity[candidate] - len(served)
    assert retained.deficit.tolist() == deficit.tolist()
    assert set(np.flatnonzero(deficit > 0)) <= list_members(retained.unserved)
    for sensor, pair in enumerate(retained.first_pair):
        while pair != NONE:
            assert retained.pairs[pair]["sensor"] == sensor and pair // width not in free
            pair = retained.pairs[pair]["next"]


def capture_state(plan):
    return [
        array.tolist() for array in (plan.chosen, plan.flow.residual, plan.flow.balance, plan.service.deficit)
    ]


@pytest.mark.parametrize("seed", range(8))
def test_random_moves_and_undos_keep_every_array_true(seed):
    rng, run, network = random.Random(seed), RunSettings(), generate_random_layout(30, 6, seed).to_network()
    problem = formulate_selection(
        network, AttackGraph.from_network(network), Fraction(1, 2), RULES[seed % 4]
    ).problem
    chosen, valid_states = build_first_plan(problem, run), 0
    rows, plan = problem.pool.rows, solution.create_incremental_solution(problem, chosen, run)
    for _ in range(25):
        history = [(solution.commit_move(plan), capture_state(plan))]
        for _ in range(rng.randint(1, 4)):
            removable, addable = (
                np.flatnonzero(plan.chosen),
                np.flatnonzero(plan.chosen < problem.candidates.max_count),
            )
            if len(removable) and (rng.random() < 0.4 or not len(addable)):
                violation = evaluation.remove_and_repair(plan, rng.choice(removable), False)
            else:
                solution.add_candidate(plan, rng.choice(addable))
                violation = evaluation.repair_locally(plan)
            history.append((solution.get_checkpoint(plan), capture_state(plan)))
            assert (violation == 0) == solution.is_valid(plan)
            if violation == 0:
                valid_states += 1
                assert not any(each.find_violated_rows(plan.chosen) for each in problem.constraints[:-1])
                assert not rows.select_violated(plan.chosen)
        earlier, state = rng.choice(history)
        solution.undo_move(plan, earlier)
        assert capture_state(plan) == state
        check_flow(plan, problem, rows)
        if problem.service:
            check_service(plan, problem.service)
    assert valid_states > 0
