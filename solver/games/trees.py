"""The spanning-tree game without a sink, in which the smaller side of the jammed link is lost."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy.sparse import csgraph, csr_array
lazy import highspy

from solver.control import Deadline, Progress, Stop
from solver.games.guarantees import (
    LONGEST_FLOAT_PATH,
    compute_attacker_guarantee,
    compute_operator_guarantee,
    solve_exactly,
)
from solver.games.routing import LinkProbability
from solver.highs import create_highs
from solver.network import Key, Network, NetworkLike, as_network
from solver.weights import Floats, Indices, Integers

_TOLERANCE = 1e-9
# More new trees in a round mean fewer rounds, but each has a larger master problem.
_TREES_PER_ROUND = 12
# Dual smoothing: the master problem's dual values oscillate, so pricing mixes in this share of the best ones
# so far, which takes far fewer rounds.
_SMOOTHING = 0.8
# The clock is checked after this many roots × links.
_BATCH_WORK = 300_000
# The exact check of the attacker's strategy gets at least this long, even after a stop.
_MIN_VERIFICATION_SECONDS = 0.5


@dataclass(frozen=True)
class TreeGame:
    """`attacker` holds (source, target, probability), and `operator` (a tree's links, probability).

    The operator's strategy concedes at most `value`, and the attacker's gains at least `lower_bound`, both
    exactly. The status is `optimal` when they are equal.
    """

    status: str
    value: Fraction
    lower_bound: Fraction
    attacker: tuple[LinkProbability, ...]
    operator: tuple[tuple[tuple[tuple[Key, Key], ...], Fraction], ...]


@dataclass(frozen=True)
class _Tree:
    """A spanning tree's links, and the importance on the smaller side of each, in integer units."""

    links: Indices
    loss: Integers


def tree_game(
    network: NetworkLike,
    time_limit: float = 30,
    *,
    progress: Callable[[Progress], None] | None = None,
    stop: Stop | None = None,
) -> TreeGame:
    """Solve the game in which the attacker gains the smaller side's importance, divided by the link's cost.

    The operator packs trees under the attack costs, by column generation. Against given link probabilities,
    the best tree is a shortest-path tree from some root (Laszka, Buttyán and Szeszlér, 2012).
    """
    deadline = Deadline(time_limit, stop)
    network = as_network(network)
    if network.directed:
        raise ValueError("the game without a sink needs links that all work both ways, but some are one-way")
    if not network.forwards.all():
        raise ValueError("the game without a sink needs every sensor to forward, but some are end devices")
    if (count := network.find_components()[0]) != 1:
        raise ValueError(f"the game without a sink needs a connected network, but it has {count} components")
    packing = _Packing(network, deadline)
    # The exact check takes about as long as one search of all the roots.
    reserve = 2 * deadline.get_elapsed_seconds()
    if packing.has_zero_loss():
        return _build_result(
            network, [(packing.trees[0], 1)], np.zeros(len(network.source), object), deadline
        )
    converged = False
    while not (converged or deadline.is_done()) and deadline.get_remaining_seconds() > reserve:
        converged = packing.improve()
        if progress:
            progress(
                Progress(deadline.get_elapsed_seconds(), Fraction(packing.upper), Fraction(packing.lower), ())
            )
    exact = packing.solve_strategies_exactly(deadline) if converged else None
    extension = Deadline(_MIN_VERIFICATION_SECONDS)
    verification_deadline = Deadline(stop=lambda: extension.is_done() and deadline.is_done())
    return _build_result(network, *(exact or packing.round_strategies()), verification_deadline)


def _build_result(
    network: Network, mix: list[tuple[_Tree, int]], lengths: Integers, deadline: Deadline
) -> TreeGame:
    """Evaluate both strategies exactly. The attacker's probabilities are proportional to length × cost."""
    pairs = [(network.keys[u], network.keys[v]) for u, v in zip(network.source, network.target, strict=True)]
    value = compute_operator_guarantee(network, [(tree.links, tree.loss, weight) for tree, weight in mix])
    bound = compute_attacker_guarantee(network, lengths, deadline)
    shares = lengths * network.link_attack_cost.units.astype(object)
    all_shares, all_weights = shares.sum(), sum(weight for _, weight in mix)
    return TreeGame(
        "optimal" if bound == value else "feasible",
        value,
        bound,
        tuple((*pairs[row], Fraction(shares[row], all_shares)) for row in np.flatnonzero(shares)),
        tuple(
            (tuple(pairs[row] for row in tree.links), Fraction(weight, all_weights))
            for tree, weight in sorted(mix, key=lambda entry: -entry[1])
        ),
    )


class _Packing:
    """The master problem: as much weight on trees as possible, with no link's expected payoff above 1.

    `gain` is the attacker's payoff per unit of loss on each link, and `best` is the best attack so far, which
    guarantees `lower`. Payoffs are divided by `unit`, the first tree's worst, to keep them near 1.
    """

    def __init__(self, network: Network, deadline: Deadline) -> None:
        self.network, self.deadline = network, deadline
        self.importance = network.importance.to_floats()
        self.gain = 1 / network.link_attack_cost.to_floats()
        endpoints = zip(network.source.tolist(), network.target.tolist(), strict=True)
        self.link_between = {frozenset(pair): row for row, pair in enumerate(endpoints)}
        self.rng = np.random.default_rng(0)
        self.best = (self.gain > 0) / max(int((self.gain > 0).sum()), 1)
        self.lower, self.trees = self._find_best_responses(self.best)
        self.upper = self.unit = float(self._compute_payoffs(self.trees[0]).max(initial=0))
        self.highs = create_highs()
        self.highs.setOptionValue("simplex_strategy", highspy.simplex_constants.kSimplexStrategyPrimal.value)
        self.highs.setOptionValue("dual_feasibility_tolerance", _TOLERANCE)
        self.highs.setOptionValue("primal_feasibility_tolerance", _TOLERANCE)
        ones, no_entries = np.ones(len(self.gain)), np.empty(0, np.int32)
        self.highs.addRows(len(ones), -np.inf * ones, ones, 0, no_entries, no_entries, np.empty(0))
        self.weights = np.ones(1)

    def has_zero_loss(self) -> bool:
        """Whether the first tree already loses nothing, whichever link is jammed."""
        return self.unit == 0

    def improve(self) -> bool:
        """Solve with the trees so far, and add better ones. Return True when there are none."""
        for tree in self.trees[self.highs.getNumCol() :]:
            payoffs = self._compute_payoffs(tree) / self.unit
            self.highs.addCol(-1, 0, np.inf, len(tree.links), tree.links.astype(np.int32), payoffs)
        self.highs.setOptionValue(
            "time_limit", self.highs.getRunTime() + self.deadline.get_remaining_seconds()
        )
        self.highs.run()
        solution = self.highs.getSolution()
        prices = np.maximum(-np.array(solution.row_dual), 0)
        if self.highs.getModelStatus() != highspy.HighsModelStatus.kOptimal or not prices.any():
            return True
        self.weights, prices = np.maximum(solution.col_value, 0), prices / prices.sum()
        self.upper = self.unit / self.weights.sum()
        for attack in (_SMOOTHING * self.best + (1 - _SMOOTHING) * prices, prices):
            bound, responses = self._find_best_responses(attack)
            if bound > self.lower:
                self.lower, self.best = bound, attack
            threshold = self.upper * (1 - 10 * _TOLERANCE)
            better = [
                tree for tree in responses if self._compute_payoffs(tree) @ prices[tree.links] < threshold
            ]
            if better:
                self.trees += better
                return False
        return True

    def _compute_payoffs(self, tree: _Tree) -> Floats:
        return np.asarray(tree.loss / self.network.importance.denominator * self.gain[tree.links], float)

    def _find_best_responses(self, attack: Floats) -> tuple[float, list[_Tree]]:
        """Find the operator's lowest payoff against an attack, and the trees of the best few roots.

        If time runs out, the payoff is given as 0, and the trees are those of the roots tried.
        """
        network, lengths = self.network, attack * self.gain
        # Breaking ties at random spreads the trees over the links that this attack ignores.
        noise = lengths.max(initial=0) * 1e-13 * self.rng.random(len(lengths))
        lengths = lengths + np.where(self.gain > 0, noise, 0)
        graph = csr_array((lengths, (network.source, network.target)), shape=(network.size, network.size))
        payoffs: list[float] = []
        batches = min(network.size, 1 + network.size * len(lengths) // _BATCH_WORK)
        for batch in np.array_split(np.arange(network.size), batches):
            payoffs.extend(csgraph.dijkstra(graph, directed=False, indices=batch) @ self.importance)
            if self.deadline.is_done():
                break
        roots = np.argsort(payoffs, kind="stable")[:_TREES_PER_ROUND]
        parents = csgraph.dijkstra(graph, directed=False, indices=roots, return_predecessors=True)[1]
        trees = {
            tree.links.tobytes(): tree
            for tree in map(self._build_tree, roots.tolist(), parents.astype(np.intp), strict=True)
        }
        return float(min(payoffs)) if len(payoffs) == network.size else 0.0, list(trees.values())

    def _build_tree(self, root: int, parents: Indices) -> _Tree:
        parent, subtree_importance = parents.tolist(), self.network.importance.units.tolist()
        children: list[list[int]] = [[] for _ in parent]
        for child in np.flatnonzero(parents >= 0).tolist():
            children[parent[child]].append(child)
        order = [root]
        for vertex in order:
            order += children[vertex]
        for child in reversed(order[1:]):
            subtree_importance[parent[child]] += subtree_importance[child]
        links = np.array(
            [self.link_between[frozenset((child, parent[child]))] for child in order[1:]], np.intp
        )
        loss = np.array(
            [
                min(subtree_importance[child], subtree_importance[root] - subtree_importance[child])
                for child in order[1:]
            ],
            object,
        )
        return _Tree(np.sort(links), loss[np.argsort(links)])

    def round_strategies(self) -> tuple[list[tuple[_Tree, int]], Integers]:
        weights = _as_integers(self.weights, 10**12)
        lengths = _as_integers(self.best * self.gain, min(10**12, LONGEST_FLOAT_PATH // self.network.size))
        return [(self.trees[column], weights[column]) for column in np.flatnonzero(weights)], lengths

    def solve_strategies_exactly(self, deadline: Deadline) -> tuple[list[tuple[_Tree, int]], Integers] | None:
        """Solve the final basis again in integers, which removes the rounding of the linear programme."""
        basis, basic = self.highs.getBasis(), highspy.HighsBasisStatus.kBasic
        trees = [self.trees[column] for column, status in enumerate(basis.col_status) if status == basic]
        tight = [row for row, status in enumerate(basis.row_status) if status != basic]
        losses = np.zeros((len(self.gain), len(trees)), object)
        for column, tree in enumerate(trees):
            losses[tree.links, column] = tree.loss
        weights = solve_exactly(losses[tight], self.network.link_attack_cost.units[tight], deadline)
        prices = solve_exactly(losses[tight].T, np.ones(len(trees), int), deadline)
        if weights is None or prices is None:
            return None
        lengths = np.zeros(len(self.gain), object)
        lengths[tight] = prices
        return [(tree, weight) for tree, weight in zip(trees, weights, strict=True) if weight], lengths


def _as_integers(shares: Floats, largest: int) -> Integers:
    return np.array([round(share) for share in (shares / shares.max() * largest).tolist()], object)
