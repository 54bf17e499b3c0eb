"""The search for the cheapest gateways that deliver a share of the packets of a LoRaWAN star.

Delivery is not monotone in the gateways, so it is no constraint of the engine. The search starts from the
engine's plan for the other rules, and adds, swaps and drops gateways. Moves are ranked by successive halving
on short simulations with common random numbers. A plan is accepted only by a fresh simulation.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cache, lru_cache

import numpy as np

from solver.control import Deadline, Progress, Stopped
from solver.deployment.assignment import has_service_limits
from solver.selection.formulation.constraint import Groups
from solver.selection.instance import Instance, Solution
from solver.selection.plan import Plan
from solver.traffic import star
from solver.traffic.lora import assign_spreading_factors
from solver.weights import Floats, Mask

type Gateways = tuple[int, ...]
"""The selected candidates. A swap keeps the others' positions, which determine their random fading."""

BASE_FRACTION = 0.3
"""The share of the time limit for the plan that keeps the other rules."""
# The packets of each round of successive halving, and the share of the moves that survives a round.
_PACKETS = (6_000, 24_000, 96_000, 384_000)
_SURVIVAL = 1 / 5
_MAX_MOVES = 400
_MAX_FAILED_RESTARTS = 8
_MAX_USELESS_ADDITIONS = 3
_CACHED_CANDIDATES = 512
_FADING_STRIDE, _FADING_OFFSETS = 1009, 2**16


def simulate_solution(instance: Instance, solution: Solution, deadline: Deadline) -> star.Delivery:
    """Run the simulation that decides the delivery rule. Raises `Stopped` at the `deadline`."""
    equipment, target = instance.equipment, instance.requirement.rules.delivery_ratio
    assert equipment.star and target
    selected = np.flatnonzero(solution.selected)
    margins = [equipment.star.get_margins(each) for each in selected[np.argsort(equipment.host[selected])]]
    return star.simulate_star(
        equipment.star.load,
        np.reshape(margins, (len(selected), instance.network.size)),
        ~solution.left_out,
        target=float(target),
        stop=deadline.is_done,
    )


class DeliverySearch:
    def __init__(
        self, instance: Instance, seed: int, deadline: Deadline, progress: Callable[[Progress], None] | None
    ) -> None:
        equipment, rules = instance.equipment, instance.requirement.rules
        assert equipment.star and rules.delivery_ratio
        self._instance, self._deadline, self._progress = instance, deadline, progress
        self._load, self._target = equipment.star.load, float(rules.delivery_ratio)
        # The stream differs from that of the deciding simulation for every seed.
        self._rng = np.random.default_rng([seed, 1])
        self._host, self._price = equipment.host.tolist(), equipment.cost.units.tolist()
        self._reach = Groups(equipment.reach.candidate, len(self._host))
        self._needs_service = has_service_limits(instance.network, rules)
        has_capacity = np.isfinite(
            equipment.get_capacities(instance.network)
        ).any() or rules.capacity not in (None, instance.network.size)
        self._has_other_rules = bool(
            instance.requirement.alpha or has_capacity or rules.survive_failure or rules.jammer
        )
        self._get_candidate = lru_cache(_CACHED_CANDIDATES)(self._build_candidate)
        self._get_packets, self._estimate = cache(self._draw_packets), cache(self._simulate)
        self._find_solution = cache(self._find_valid_solution)
        self._rejected: set[frozenset[int]] = set()
        self._best: tuple[Gateways, Solution, star.Delivery] | None = None
        self._budget, self._bound, self._highest = math.inf, Fraction(0), 0.0

    def improve(self, base: Plan, present: Mask | None) -> Plan:
        """Return the cheapest plan found, given the engine's `base` plan, whose lower bound still holds."""
        instance, self._bound = self._instance, base.lower_bound or Fraction(0)
        start = tuple(
            np.flatnonzero(instance.equipment.find_candidates(instance.network, base.devices)).tolist()
        )
        with suppress(Stopped):
            if present is not None:
                self._try_accept(tuple(np.flatnonzero(present).tolist()))
            start = self._add_gateways(start)
            failures = 0
            while failures < _MAX_FAILED_RESTARTS and not self._is_optimal():
                start = self._best[0] if self._best else start
                failures = 0 if self._search_cheaper(start, failures) else failures + 1
        if self._best is None:
            reason = (
                f"No plan was found that delivers {100 * self._target:g}% of the packets, and none is proven "
                f"impossible. The best found delivers about {self._highest:.1%}."
            )
            plan = replace(Plan.from_timeout(self._deadline), lower_bound=self._bound)
            return replace(plan, reason=reason) if self._highest else plan
        _, solution, delivery = self._best
        return replace(instance.verify_solution(solution, self._bound, self._deadline), delivery=delivery)

    def _is_optimal(self) -> bool:
        return self._best is not None and self._instance.compute_cost(self._best[1]) <= self._bound

    def _add_gateways(self, plan: Gateways) -> Gateways:
        """Add the best gain for its price until a plan is accepted. Return the plan that delivers most."""
        visited, last = [plan], len(_PACKETS) - 2
        while self._compute_cost(plan) < self._budget and not self._try_accept(plan):
            visited.sort(key=lambda each: self._estimate(each, last))
            if len(plan) - len(visited[-1]) >= _MAX_USELESS_ADDITIONS:
                break

            def compute_gain(move: Gateways, level: int, plan: Gateways = plan) -> float:
                gain = self._estimate(move, level) - self._estimate(plan, level)
                return (
                    gain / max(self._compute_cost(move) - self._compute_cost(plan), 1e-9)
                    if gain > 0
                    else gain
                )

            moves = [move for move in self._list_additions(plan) if move not in visited]
            moves = [move for move in moves if self._compute_cost(move) >= self._compute_cost(plan)]
            if not (ranked := self._rank(moves, compute_gain, last)):
                break
            plan = ranked[0]
            # A large plan grows by several gateways in each step.
            for move in ranked[1 : len(plan) // 10]:
                plan = self._add(plan, move[-1])
            visited.append(plan)
        return max(visited, key=lambda each: self._estimate(each, last))

    def _search_cheaper(self, plan: Gateways, restart: int) -> bool:
        """Reduce `plan` below the best cost, and climb to an accepted plan. A restart perturbs it first."""
        banned = set()
        if restart:
            banned = set(self._rng.permutation(plan)[: restart % 3].tolist())
            for _ in range(1 + restart // 3):
                moves = self._list_additions(plan)
                plan = moves[self._rng.integers(len(moves))] if moves else plan
        last = len(_PACKETS) - 1
        while not self._try_accept(plan):
            cost, moves = self._compute_cost(plan), self._list_drops(plan)
            is_affordable = cost < self._budget
            if is_affordable or not (ranked := self._rank(moves, self._estimate, last, banned)):
                moves += self._list_additions(plan) + self._list_swaps(plan)
                moves = [
                    move
                    for move in moves
                    if self._compute_cost(move) < (self._budget if is_affordable else cost)
                ]
                ranked = self._rank(moves, self._estimate, last, banned)
            if not ranked or (
                is_affordable and self._estimate(ranked[0], last) <= self._estimate(plan, last)
            ):
                return restart == 0 and self._try_cheaper_swaps()
            plan = ranked[0]
        return True

    def _try_cheaper_swaps(self) -> bool:
        """Try to exchange one gateway of the best plan for a cheaper one."""
        swaps = self._list_swaps(self._best[0]) if self._best else []
        moves = [move for move in swaps if self._compute_cost(move) < self._budget]
        return any(map(self._try_accept, self._rank(moves, self._estimate, len(_PACKETS) - 2)))

    def _rank(
        self,
        moves: list[Gateways],
        score: Callable[[Gateways, int], float],
        last: int,
        banned: set[int] | None = None,
    ) -> list[Gateways]:
        """Return the best `moves` that keep the other rules, best first. `banned` candidates are avoided."""
        if banned and moves:
            fewest = min(len(banned.intersection(move)) for move in moves)
            moves = [move for move in moves if len(banned.intersection(move)) == fewest]
        moves = [moves[index] for index in self._rng.permutation(len(moves))[:_MAX_MOVES]]
        for level in range(last + 1):
            moves = [move for move in moves if self._estimate(move, level) >= 0]
            ranked = sorted(moves, key=lambda move: -score(move, level))
            count, moves = max(3, math.ceil(len(moves) * _SURVIVAL)), []
            for move in ranked:
                if len(moves) < count and (not self._has_other_rules or self._find_solution(frozenset(move))):
                    moves.append(move)
        return moves

    def _list_free(self, plan: Gateways) -> list[int]:
        choices = self._instance.choices
        free = np.setdiff1d(np.flatnonzero(choices.possible & ~choices.fixed), plan)
        return list(self._rng.permutation(free)[:_MAX_MOVES].tolist())

    def _add(self, plan: Gateways, candidate: int) -> Gateways:
        """Add `candidate` as the last gateway, in place of any other on its row."""
        return (*(each for each in plan if self._host[each] != self._host[candidate]), candidate)

    def _list_additions(self, plan: Gateways) -> list[Gateways]:
        return [self._add(plan, candidate) for candidate in self._list_free(plan)]

    def _list_removable(self, plan: Gateways) -> list[int]:
        required, fixed = self._instance.network.required, self._instance.choices.fixed
        return [index for index, each in enumerate(plan) if not (fixed[each] or required[self._host[each]])]

    def _list_drops(self, plan: Gateways) -> list[Gateways]:
        # The last gateway takes the dropped one's position, so that the others keep theirs.
        return [(*plan[:index], plan[-1], *plan[index + 1 :])[:-1] for index in self._list_removable(plan)]

    def _list_swaps(self, plan: Gateways) -> list[Gateways]:
        hosts, free = {self._host[each] for each in plan}, self._list_free(plan)
        removable = self._rng.permutation(self._list_removable(plan))[: math.isqrt(_MAX_MOVES)].tolist()
        return [
            (*plan[:index], candidate, *plan[index + 1 :])
            for index in removable
            for candidate in free
            if self._host[candidate] not in hosts or self._host[candidate] == self._host[plan[index]]
        ]

    def _compute_cost(self, plan: Gateways) -> float:
        return sum(self._price[each] for each in plan)

    def _try_accept(self, plan: Gateways) -> bool:
        """Make `plan` the best one if it is cheaper, keeps the other rules and passes a fresh simulation."""
        if self._compute_cost(plan) >= self._budget or frozenset(plan) in self._rejected:
            return False
        for level, packets in enumerate(_PACKETS):
            estimate = self._estimate(plan, level)
            if estimate < self._target - 4 * math.sqrt(self._target * (1 - self._target) / packets):
                return False
        solution = self._find_solution(frozenset(plan))
        delivery = solution and simulate_solution(self._instance, solution, self._deadline)
        if not (solution and delivery and delivery.meets_target(self._target)):
            self._rejected.add(frozenset(plan))
            return False
        self._best, self._budget = (plan, solution, delivery), self._compute_cost(plan)
        if self._progress:
            self._progress(self._instance.as_progress(solution, self._bound, self._deadline))
        return True

    def _find_valid_solution(self, plan: frozenset[int]) -> Solution | None:
        if self._deadline.is_done():
            raise Stopped
        return self._instance.find_valid_solution(
            np.isin(np.arange(len(self._host)), list(plan)), self._deadline
        )

    def _build_candidate(self, candidate: int) -> tuple[Floats, Floats, Mask]:
        """Return each row's margin to `candidate`, its mean power there, and whether they are linked."""
        equipment = self._instance.equipment
        assert equipment.star
        margins, is_linked = (
            equipment.star.get_margins(candidate),
            np.zeros(self._instance.network.size, bool),
        )
        is_linked[equipment.reach.other[self._reach.get_items(np.array([candidate]))]] = True
        return margins, star.to_power(self._load, margins), is_linked

    def _draw_packets(self, level: int) -> tuple[star.Packets, Floats]:
        packets = star.Packets.draw(self._load, _PACKETS[level], self._rng)
        return packets, star.draw_fading(self._load, len(packets.start) + _FADING_OFFSETS, self._rng)

    def _simulate(self, plan: Gateways, level: int) -> float:
        """Estimate the delivery ratio, or return −1 if a share or the separation is violated."""
        if self._deadline.is_done():
            raise Stopped
        if not plan:
            return -1.0 if self._needs_service else 0.0
        margins, powers, links = zip(*map(self._get_candidate, plan), strict=True)
        importance = self._instance.network.importance.units
        rules, link_count = self._instance.requirement.rules, np.sum(links, axis=0, dtype=np.int32)
        link_count[[self._host[each] for each in plan]] = rules.redundancy
        left_out = (link_count < rules.min_redundancy) & (importance > 0) & self._needs_service
        redundant_share = Fraction(
            int(importance[link_count >= rules.redundancy].sum()), int(importance.sum()) or 1
        )
        if (
            importance[left_out].sum() > self._instance.quota
            or (rules.has_two_shares and redundant_share < (rules.serve_redundant or 0))
            or len(self._instance.side_limits.find_conflicts(np.isin(np.arange(len(self._host)), plan)))
        ):
            return -1.0
        packets, fading = self._get_packets(level)
        faded = (
            power[packets.sender] * fading[index * _FADING_STRIDE % _FADING_OFFSETS :][: len(packets.start)]
            for index, power in enumerate(powers)
        )
        is_counted = ~left_out[packets.sender[packets.measured]]
        is_lost = is_counted.copy()
        for outcome in packets.iter_outcomes(
            self._load, assign_spreading_factors(self._load, np.array(margins)), faded
        ):
            if self._deadline.is_done():
                raise Stopped
            is_lost &= outcome > 0
        ratio = 1 - np.count_nonzero(is_lost) / max(1, int(is_counted.sum()))
        self._highest = max(self._highest, ratio * (level > 1))
        return float(ratio)
