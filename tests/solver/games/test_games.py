import itertools
import math
import random
from collections import Counter, defaultdict
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import csgraph

import solver
from solver.control import Deadline
from solver.games.guarantees import compute_attacker_guarantee
from solver.games.routing import _cancel_cycles
from tests.solver.attacks import enumerate_spanning_forests, load_paper_figure, trace_route
from tests.solver.definition import cut_off, generate_graph, sum_attack_cost, sum_importance


def link_of(graph, u, v):
    return (u, v) if graph.is_directed() else frozenset((u, v))


def compute_payoffs(graph, losses):
    return {
        link: loss / cost
        for link, loss in losses.items()
        if (cost := sum_attack_cost(graph, [tuple(link)], ())) < math.inf
    }


def compute_forest_payoffs(graph, parents):
    losses = Counter()
    for node in parents:
        for hop in trace_route(parents, node):
            losses[link_of(graph, *hop)] += sum_importance(graph, [node])
    return compute_payoffs(graph, losses)


def compute_tree_payoffs(graph, links):
    tree = nx.Graph(list(links))
    tree.add_nodes_from(graph)
    assert nx.is_tree(tree)
    sides = {frozenset(link): sum_importance(graph, cut_off(tree, link[:1], [link])) for link in links}
    return compute_payoffs(
        graph, {link: min(side, sum_importance(graph, graph) - side) for link, side in sides.items()}
    )


def check_equilibrium(graph, game, matrix, operator):
    """Neither player has a better reply, and the value is that of the full payoff matrix."""
    assert sum(share for _, share in operator) == 1
    expected = Counter()
    for row, share in operator:
        expected.update({link: share * payoff for link, payoff in row.items()})
    assert max(expected.values(), default=0) == game.value
    attacker = {link_of(graph, u, v): share for u, v, share in game.attacker}
    assert sum(attacker.values()) == (game.value > 0)
    assert (
        min(sum(share * row.get(link, 0) for link, share in attacker.items()) for row in matrix) == game.value
    )
    links = [link_of(graph, *link) for link in graph.edges]
    if game.value:
        table = np.array([[float(row.get(link, 0)) for row in matrix] for link in links])
        assert -1 / linprog(-np.ones(len(matrix)), table, np.ones(len(links))).fun == pytest.approx(
            game.value
        )


@pytest.mark.parametrize(("name", "with_sink", "without"), [("a", "1", "3/4"), ("b", "5/2", "3/2")])
def test_figure_1(name, with_sink, without):
    assert solver.routing_game(load_paper_figure(name), ["r"]).value == Fraction(with_sink)
    assert solver.tree_game(load_paper_figure(name)).value == Fraction(without)


@pytest.mark.parametrize("seed", range(60))
def test_the_game_with_sinks_against_the_full_payoff_matrix(seed):
    graph = generate_graph(seed, largest=6)
    sinks = list(graph)[: 1 + seed % 2]
    graph.remove_nodes_from(cut_off(graph, sinks))
    game = solver.routing_game(graph, sinks)
    choices = defaultdict(list)
    for sensor, parent, share in game.operator:
        choices[sensor].append((parent, share))
    assert set(choices) == set(graph) - set(sinks)
    assert nx.is_directed_acyclic_graph(nx.DiGraph([entry[:2] for entry in game.operator]))
    operator = [
        (
            compute_forest_payoffs(graph, {v: parent for v, (parent, _) in zip(choices, draw, strict=True)}),
            math.prod(p for _, p in draw),
        )
        for draw in itertools.product(*choices.values())
    ]
    check_equilibrium(
        graph,
        game,
        [compute_forest_payoffs(graph, each) for each in enumerate_spanning_forests(graph, sinks)],
        operator,
    )


def test_routes_have_no_loop_on_a_larger_network():
    graph = nx.random_geometric_graph(300, 0.12, seed=1)
    game = solver.routing_game(graph, [0, 1, 2])
    assert nx.is_directed_acyclic_graph(nx.DiGraph([entry[:2] for entry in game.operator]))


@pytest.mark.parametrize("seed", range(50))
def test_the_game_without_a_sink_against_the_full_payoff_matrix(seed):
    graph = nx.Graph(generate_graph(seed, largest=6))
    graph.remove_edges_from(list(graph.edges)[8:])
    graph.remove_nodes_from(cut_off(graph, [0]))
    game = solver.tree_game(graph)
    assert (game.status, game.lower_bound) == ("optimal", game.value)
    trees = [
        compute_tree_payoffs(graph, list(parents.items()))
        for parents in enumerate_spanning_forests(graph, [0])
    ]
    check_equilibrium(
        graph, game, trees, [(compute_tree_payoffs(graph, links), share) for links, share in game.operator]
    )


def test_a_stopped_game_brackets_the_value():
    graph = nx.grid_2d_graph(4, 5)
    early = solver.tree_game(graph, stop=lambda: True)
    assert early.status == "feasible"
    assert 0 < early.lower_bound <= solver.tree_game(graph).value <= early.value


@pytest.mark.parametrize("longest", [9, 10**30])
@pytest.mark.parametrize("seed", range(5))
def test_the_attackers_guarantee_is_exact_or_lower_when_time_is_up(seed, longest):
    graph, rng = nx.connected_watts_strogatz_graph(15, 4, 0.3, seed=seed), random.Random(seed)
    for link in graph.edges:
        graph.edges[link]["weight"] = rng.randint(0, longest)
    lengths = np.array([length for *_, length in graph.edges(data="weight")], object)
    lowest = min(sum(reached.values()) for _, reached in nx.all_pairs_dijkstra_path_length(graph))
    network = solver.Network.from_networkx(graph)
    assert compute_attacker_guarantee(network, lengths, Deadline()) == Fraction(lowest, lengths.sum())
    assert 0 < compute_attacker_guarantee(network, lengths, Deadline(0)) < Fraction(lowest, lengths.sum())


def test_a_stopped_game_does_not_search_from_every_root(monkeypatch):
    graph, roots, dijkstra = nx.grid_2d_graph(40, 40), [], csgraph.dijkstra

    def count_calls(*arguments, indices, **options):
        roots.extend(np.atleast_1d(indices))
        return dijkstra(*arguments, indices=indices, **options)

    monkeypatch.setattr(csgraph, "dijkstra", count_calls)
    monkeypatch.setattr("solver.games.trees._MIN_VERIFICATION_SECONDS", 0)
    early = solver.tree_game(graph, stop=lambda: True)
    assert 0 < early.lower_bound < early.value
    assert len(roots) < len(graph) / 10


def test_games_that_do_not_apply_are_refused_with_the_cause():
    apart = nx.Graph([(0, 1), (2, 3)])
    with pytest.raises(ValueError, match="persistence is 0"):
        solver.routing_game(apart, [0])
    with pytest.raises(ValueError, match="2 components"):
        solver.tree_game(apart)
    with pytest.raises(ValueError, match="one-way"):
        solver.tree_game(nx.DiGraph([(0, 1)]))


def test_cancelling_cycles_keeps_every_balance():
    graph = nx.gnp_random_graph(12, 0.3, seed=2, directed=True)
    flow = defaultdict(dict, {u: {v: Fraction(1 + (u * v) % 5) for v in graph[u]} for u in graph})

    def compute_balances():
        return [sum(flow[v].values()) - sum(flow[u].get(v, 0) for u in graph) for v in graph]

    before = compute_balances()
    _cancel_cycles(flow)
    assert not nx.is_directed_acyclic_graph(graph)
    assert nx.is_directed_acyclic_graph(nx.DiGraph([(u, v) for u in graph for v in flow[u]]))
    assert compute_balances() == before
