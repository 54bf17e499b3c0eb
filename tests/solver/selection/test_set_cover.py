"""A hop limit without α is a set cover: its reductions and its search, against a plain MILP."""

import itertools
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

import solver
from solver.control import Deadline
from solver.flow.attack import AttackGraph
from solver.inclusion import find_maximal_rows, find_minimal_rows
from solver.selection.encoding.sinks import formulate_selection
from solver.selection.heuristics.row_weighting import run_row_weighting
from solver.selection.presolve.set_cover import as_set_cover
from solver.selection.state.incumbent import Incumbent
from solver.selection.state.run import RunSettings


@pytest.mark.parametrize("seed", range(20))
def test_the_maximal_and_the_minimal_sets_are_those_of_the_definition(seed):
    matrix = np.random.default_rng(seed).random((25, 6 if seed % 2 else 130)) < (0.5 if seed % 2 else 0.01)
    sets = [frozenset(np.flatnonzero(row)) for row in matrix]
    family = set(sets) - {frozenset()}
    largest = [one for one in family if not any(one < other for other in family)]
    smallest = {one for one in family if not any(one > other for other in family)}
    assert find_maximal_rows(csr_array(matrix)).tolist() == sorted(map(sets.index, largest))
    retained = [sets[row] for row in find_minimal_rows(csr_array(matrix))]
    assert set(retained) == smallest and len(retained) == len(smallest)


@pytest.mark.parametrize("seed", range(12))
def test_the_reduced_cover_has_the_same_optimum_and_the_search_finds_it(seed):
    solver.warm_up()
    graph, hops = nx.random_geometric_graph(120, 0.13, seed=seed), 1 + seed % 2
    cost = np.random.default_rng(seed).integers(0, 30, 120) if seed % 3 else np.ones(120, int)
    nx.set_node_attributes(graph, dict(enumerate(cost.tolist())), "sink_cost")
    reach = nx.to_numpy_array(nx.power(graph, hops)) + np.eye(120)
    cheapest = round(
        milp(cost, constraints=LinearConstraint(reach, 1), integrality=1, bounds=Bounds(0, 1)).fun
    )

    network, rules = solver.Network.from_networkx(graph), solver.Rules(max_hops=hops)
    reduction = formulate_selection(network, AttackGraph.from_network(network), Fraction(0), rules)
    cover = as_set_cover(reduction.problem, Deadline())
    assert cover.candidates.available.sum() < 100
    incumbent = Incumbent(cover, cover.candidates.max_count)
    list(itertools.islice(run_row_weighting(incumbent, seed, RunSettings()), 2))
    assert (reach @ reduction.to_item_counts(incumbent.chosen) >= 1).all()
    assert reduction.to_original_cost(incumbent.cost) == cheapest

    plan = solver.select_sinks(network, 0, rules=rules, threads=1, time_limit=None)
    assert (plan.status, plan.cost) == ("optimal", cheapest)
