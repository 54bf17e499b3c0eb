"""Each piece of `auto` on its own, against brute force or a plain MILP."""

import itertools
import random
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

import solver
from solver.control import Deadline
from solver.flow.attack import AttackGraph
from solver.flow.mincut import find_min_cut
from solver.generate import generate_random_layout
from solver.selection.bounds.cutting_planes import run_cutting_planes
from solver.selection.bounds.relaxation import solve_relaxation
from solver.selection.elimination import tasks
from solver.selection.elimination.dynamic_programme import Effort, Elimination, WorkLimitExceededError
from solver.selection.elimination.ordering import find_elimination_order
from solver.selection.encoding.sinks import formulate_selection
from solver.selection.formulation.inequalities import Inequalities
from solver.selection.formulation.linear_model import LinearModel
from solver.selection.heuristics.annealing import anneal_window
from solver.selection.heuristics.local_search import choose_searches, run_local_search
from solver.selection.heuristics.swapping import run_swap_search
from solver.selection.parameters import CutParameters, Parameters
from solver.selection.state.component import Component
from solver.selection.state.incumbent import Incumbent
from solver.selection.state.run import RunSettings
from tests.solver import definition


def generate_edge_case_graph(seed, size, degree):
    """A layout with ties or decimals, perhaps one-way links, relays, free sites and site rules."""
    rng = random.Random(seed)
    graph = generate_random_layout(size, degree, seed, unit_weights=seed % 2).to_network().to_networkx()
    if seed % 3 == 0:
        graph = graph.to_directed()
        graph.remove_edges_from([edge for edge in graph.edges if rng.random() < 0.25])
    for node, data in graph.nodes(data=True):
        data["importance"] *= rng.random() > 0.1
        data["sink_cost"] *= rng.random() > 0.02
        if rng.random() < 0.15 and graph.degree(node) > 4:
            data["sink_rule"] = rng.choice(["required", "forbidden", "forbidden"])
    return graph, rng.choice([Fraction(1), Fraction(1), Fraction(2, 3), Fraction(1, 3)])


def solve_plain_milp(graph, alpha):
    """The textbook model: a flow on each arc, and sinks that absorb any amount."""
    arcs = graph.to_directed()
    nodes = [data for _, data in arcs.nodes(data=True)]
    supply = np.array([float(alpha * data["importance"]) for data in nodes])
    maximum = [
        float(arcs.in_degree(node, "attack_cost")) + explicit
        for node, explicit in zip(arcs, supply, strict=True)
    ]
    rows = np.hstack([np.diag(maximum), -nx.incidence_matrix(arcs, oriented=True).toarray()])
    flows = np.zeros(len(arcs.edges))
    lower = [*(data["sink_rule"] == "required" for data in nodes), *flows]
    upper = [data["sink_rule"] != "forbidden" for data in nodes]
    upper += [float(cost) for *_, cost in arcs.edges(data="attack_cost")]
    result = milp(
        [*(float(data["sink_cost"]) for data in nodes), *flows],
        constraints=LinearConstraint(rows, supply),
        bounds=Bounds(lower, upper),
        integrality=[*np.ones(len(nodes)), *flows],
        options={"mip_rel_gap": 0},
    )
    return Fraction(round(result.fun * 1000), 1000)


def build_problem(graph, alpha):
    network = solver.Network.from_networkx(graph)
    reduction = formulate_selection(network, AttackGraph.from_network(network), alpha, solver.Rules())
    return reduction, Incumbent(reduction.problem, reduction.problem.candidates.max_count)


def compute_persistence(graph, reduction, sinks):
    network = solver.Network.from_networkx(graph)
    return solver.persistence(network, network.get_keys(reduction.to_item_counts(sinks) > 0)).value


def create_elimination(problem, effort, penalty=None):
    penalty = np.zeros((problem.size, 2)) if penalty is None else penalty
    return Elimination(
        problem, find_elimination_order(problem.flow, 16, Deadline()), penalty, effort, RunSettings()
    )


@pytest.mark.parametrize("seed", range(12))
def test_bounds_search_and_elimination_bracket_the_plain_milp(seed):
    graph, alpha = generate_edge_case_graph(seed, 45, 4 + seed % 4)
    cheapest, (reduction, incumbent) = solve_plain_milp(graph, alpha), build_problem(graph, alpha)
    problem, component = incumbent.problem, Component.from_incumbent(incumbent)

    list(itertools.islice(run_cutting_planes(component, RunSettings()), 21))
    bound = (
        reduction.to_original_cost(0)
        + component.relaxed.bound * problem.candidates.price_unit * reduction.cost_unit
    )
    assert 0.6 * cheapest < bound <= cheapest

    list(itertools.islice(run_local_search(component, [anneal_window], seed, RunSettings()), 12))
    assert cheapest <= reduction.to_original_cost(incumbent.cost) <= 1.15 * cheapest
    assert compute_persistence(graph, reduction, incumbent.chosen) >= alpha

    # With a record just above the optimum, the penalties rule out all that they can, and must spare it.
    incumbent.cost = int((cheapest - reduction.to_original_cost(0)) / reduction.cost_unit) + 1
    sinks = create_elimination(problem, Effort(10**10), component.compute_penalties()).find_cheapest()
    assert reduction.to_original_cost(problem.candidates.compute_cost(sinks)) == cheapest
    assert compute_persistence(graph, reduction, sinks) >= alpha


@pytest.mark.parametrize("seed", range(6))
def test_swapping_keeps_a_plan_at_every_step_and_comes_within_a_sink_of_the_plain_milp(seed):
    graph, alpha = generate_edge_case_graph(seed, 45, 5 + seed % 3)
    nx.set_node_attributes(graph, 1, "sink_cost")
    reduction, incumbent = build_problem(graph, alpha)
    component = Component.from_incumbent(incumbent)
    assert run_swap_search in choose_searches(component, RunSettings())

    for _ in itertools.islice(run_local_search(component, [run_swap_search], seed, RunSettings()), 150):
        assert not incumbent.problem.flow.find_deficient_sets(incumbent.chosen)
    assert 0 <= reduction.to_original_cost(incumbent.cost) - solve_plain_milp(graph, alpha) <= 1


def test_prices_that_differ_are_only_annealed():
    _, incumbent = build_problem(*generate_edge_case_graph(2, 45, 5))
    assert choose_searches(Component.from_incumbent(incumbent), RunSettings()) == [anneal_window]


def test_no_cut_removes_any_plan():
    cuts = 0
    for seed in range(25):
        _, incumbent = build_problem(*generate_edge_case_graph(seed, 9, 4))
        problem, component = incumbent.problem, Component.from_incumbent(incumbent)
        run = RunSettings(parameters=Parameters(cuts=CutParameters(min_size_for_site_cuts=0)))
        rounds = [component.model for _ in itertools.islice(run_cutting_planes(component, run), 9)][::2]
        cuts += sum(len(model.inequalities) - problem.size for model in rounds)
        for chosen in definition.enumerate_subsets(np.flatnonzero(problem.candidates.available)):
            sinks = np.isin(np.arange(problem.size), chosen)
            if not problem.flow.find_deficient_sets(sinks):
                values = build_lp_solution(problem, sinks, component.model)
                assert all(
                    (model.inequalities.matrix @ values > model.inequalities.rhs - 1e-9).all()
                    for model in rounds
                )
    assert cuts > 100


def build_lp_solution(problem, sinks, model):
    """The sinks, a flow to them, and all that it leaves of their intakes unused."""
    edges = problem.flow
    flow = find_min_cut(edges.tail, edges.head, edges.forward, edges.backward, edges.supply, sinks).flow
    values, rows = np.concatenate([sinks, flow * model.scale, 0 * sinks]), model.inequalities
    slack = (rows.matrix @ values - rows.rhs)[: problem.size]
    values[-problem.size :] = np.clip(slack, 0, model.upper[-problem.size :])
    return values


@pytest.mark.parametrize("seed", range(4))
def test_cliques_keep_the_bound_of_a_dense_network_below_the_plain_milp(seed):
    graph, _ = generate_edge_case_graph(2 * seed + 1, 60, 16)
    cheapest, (reduction, incumbent) = solve_plain_milp(graph, Fraction(2)), build_problem(graph, Fraction(2))
    component = Component.from_incumbent(incumbent)
    list(itertools.islice(run_cutting_planes(component, RunSettings()), 21))
    bound = component.relaxed.bound * incumbent.problem.candidates.price_unit * reduction.cost_unit
    assert 0.85 * cheapest < reduction.to_original_cost(0) + bound <= cheapest


@pytest.mark.parametrize("seed", range(8))
def test_auto_without_elimination_equals_the_plain_milp(seed, monkeypatch):
    monkeypatch.setattr(tasks, "find_elimination_order", lambda *_: None)
    graph, alpha = generate_edge_case_graph(100 + seed, 50, 7)
    plan = solver.select_sinks(graph, alpha, threads=1 + seed % 3, time_limit=None)
    assert (plan.status, plan.cost) == ("optimal", solve_plain_milp(graph, alpha))


@pytest.mark.parametrize("kind", ["long", "extreme"])
def test_auto_without_elimination_is_right_on_extreme_weights(kind, monkeypatch):
    monkeypatch.setattr(tasks, "find_elimination_order", lambda *_: None)
    for seed in range(25):
        graph = definition.generate_graph(seed, 9, kind)
        plan = solver.select_sinks(graph, 1, threads=1, time_limit=None)
        assert (plan.status, plan.cost) == ("optimal", definition.find_min_cost(graph, 1))


def test_elimination_with_a_tolerance_brackets_the_optimum():
    apart = 0
    for seed in range(12):
        problem = build_problem(*generate_edge_case_graph(seed, 50, 5))[1].problem
        exact, cautious, optimistic = (
            create_elimination(problem, effort).find_cheapest()
            for effort in (Effort(10**10), Effort(10**10, 20), Effort(10**10, 20, optimistic=True))
        )
        assert not problem.flow.find_deficient_sets(cautious)
        assert (
            problem.candidates.compute_cost(optimistic)
            <= problem.candidates.compute_cost(exact)
            <= problem.candidates.compute_cost(cautious)
        )
        apart += problem.candidates.compute_cost(optimistic) < problem.candidates.compute_cost(cautious)
    assert apart > 3


def test_elimination_gives_up_at_its_limit():
    with pytest.raises(WorkLimitExceededError):
        create_elimination(
            build_problem(*generate_edge_case_graph(1, 45, 7))[1].problem, Effort(1000)
        ).find_cheapest()


def test_the_relaxation_reaches_the_optimum_whatever_the_order_of_a_rows_entries():
    """Minimise x + 3y + z with x + 4y ≥ 2 and y + 2z ≥ 1, whose entries are stored last column first."""
    matrix = csr_array(([4.0, 1, 2, 1], [1, 0, 2, 1], [0, 2, 4]), (2, 6))
    rows = Inequalities(matrix, np.array([2.0, 1]))
    model = LinearModel(rows, np.array([1.0, 3, 1, 0, 0, 0]), np.zeros(6), np.ones(6), vertices=3, scale=1)
    assert solve_relaxation(model, np.zeros(6), np.zeros(2), 300, RunSettings()).bound == pytest.approx(
        1.75, abs=1e-4
    )
