"""A selection instance, and what follows from it without a search: maximal solutions and infeasibility."""

import math
from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from solver.control import Deadline, Progress
from solver.deployment.assignment import ServiceRule, has_service_limits
from solver.deployment.redundant_share import find_redundant_in_reach
from solver.deployment.service import BrokenRule
from solver.equipment import Equipment
from solver.flow.attack import AttackGraph
from solver.jamming.limit import with_loss_limit
from solver.network import Key, Network
from solver.selection.encoding.built_network_constraint import BuiltNetworkConstraint
from solver.selection.encoding.candidate_set import CandidateSet
from solver.selection.encoding.equipment import Encoding, Requirement
from solver.selection.encoding.side_limits import SideLimits
from solver.selection.encoding.sinks import formulate_selection, generate_initial_rows, scatter
from solver.selection.formulation.row_pool import RowPool
from solver.selection.leaving_out import find_rows_to_leave_out, find_unservable, is_requirement_met
from solver.selection.plan import Plan, check_feasibility, verify_plan
from solver.selection.presolve.reduction import Reduction
from solver.selection.timeout_extension import create_preparation_deadline
from solver.traffic.mesh import list_binding_flows
from solver.weights import Counts, Mask, Weights

# Choosing whom to leave out may go on this long after the time limit or a stop. It seldom needs to.
_LEAVING_OUT_EXTENSION = 0.5


class Solution(NamedTuple):
    """The selected candidates, and the rows that are left out so that the requirement holds for the rest."""

    selected: Mask
    left_out: Mask


class Instance:
    """A network, its candidates and the requirement. Without `equipment`, plans list no devices."""

    def __init__(
        self, network: Network, equipment: Equipment | None, requirement: Requirement, deadline: Deadline
    ) -> None:
        """Raises `Stopped` if the deadline ends while the limit on a jammer's loss is worked out."""
        self._lists_devices = equipment is not None
        self.equipment = (
            Equipment.from_sink_costs(network)
            if equipment is None
            else equipment.limit_capacities(requirement.rules.capacity)
        )
        self.network = self.equipment.clear_sites(network)
        self.choices = CandidateSet.from_equipment(self.network, self.equipment)
        installed = self.equipment.installed if self._lists_devices else self.choices.fixed
        self.side_limits = SideLimits.from_candidates(self.choices, requirement.rules, installed)
        self.has_blocked_sites = self.choices is not self.side_limits.choices
        self.choices = self.side_limits.choices
        self._total = int(self.network.importance.units.sum())
        self.always_left_out = np.zeros(network.size, bool)
        self.quota = math.floor((1 - requirement.rules.serve) * self._total)

        rules, gateways = requirement.rules, self.choices.possible & self.equipment.is_gateway
        has_capacities = np.isfinite(self.equipment.get_capacities(self.network)[gateways]).any()
        if rules.capacity is None and (has_capacities or has_service_limits(self.network, rules)):
            # A capacity that no sink can reach keeps the service rule in force, whichever models are
            # selected.
            rules = replace(rules, capacity=self.network.size)
        self.requirement, self.side_limits = (
            replace(requirement, rules=rules),
            replace(self.side_limits, rules=rules),
        )
        if rules.jammer is not None:
            built = self.equipment.build_network(
                self.network, self._select_best_on_each_row(self.choices.possible)
            )
            stop = create_preparation_deadline(deadline, built.size).is_stopped
            self.requirement = replace(requirement, rules=with_loss_limit(rules, built, built.required, stop))

    @property
    def encoding(self) -> Encoding:
        return Encoding(self.choices, self.requirement, self.quota)

    @cached_property
    def has_plain_sinks(self) -> bool:
        """Whether each candidate only makes its row a sink. The cheap tests come first."""
        equipment, possible = self.equipment, self.choices.possible
        if np.bincount(equipment.host[possible]).max(initial=0) > 1 or len(equipment.reach.other) > 2 * len(
            self.network.source
        ):
            return False
        flow_count = len(list_binding_flows(self.network, self.requirement.rules)) + bool(
            self.requirement.alpha
        )
        return flow_count <= 1 and bool(self.choices.is_plain_sink[possible].all())

    @property
    def is_set_cover_or_plain(self) -> bool:
        """Whether the full problem has independent candidates, for which it has the strongest searches."""
        equipment, possible = self.equipment, self.choices.possible
        is_set_cover = (
            np.bincount(equipment.host[possible]).max(initial=0) <= 1
            and (equipment.is_gateway & equipment.is_site[equipment.host])[possible].all()
            and self.requirement.rules.redundancy == 1
        )
        return not (self.quota or self.side_limits) and (bool(is_set_cover) or self.has_plain_sinks)

    @property
    def has_marginal_repeaters(self) -> bool:
        """Whether repeaters can be bought, but only add paths to a mesh that has no hop limit."""
        is_free = self.choices.possible & ~self.choices.fixed
        is_mesh = self.requirement.rules.max_hops is None and self.network.forwards.any()
        return bool(is_mesh and (is_free & ~self.equipment.is_gateway).any())

    def presolve(self, deadline: Deadline) -> Reduction:
        """Return the full problem. Its items are the candidates, then each row's leave-out variable."""
        choices, host, requirement = self.choices, self.equipment.host, self.requirement
        no_rows = np.zeros(self.network.size, bool)
        if self.has_plain_sinks and not (self.quota or self.side_limits):
            network = self.equipment.build_network(self.network, choices.possible)
            candidate = scatter(np.flatnonzero(choices.possible), host[choices.possible], network.size)
            network = replace(
                network,
                sink_cost=self.equipment.cost.select_rows(candidate) if len(host) else network.sink_cost,
                required=scatter(choices.fixed[choices.fixed], host[choices.fixed], network.size),
                forbidden=~network.required,
            )
            graph = AttackGraph.build_for_selection(
                network, requirement.attack, requirement.protect_sinks, requirement.alpha
            )
            demand = requirement.alpha
            for relay in list_binding_flows(network, requirement.rules):
                demand = Fraction(1)
                graph = relay.move_supplies(
                    AttackGraph.build_for_selection(relay.apply_to(network), "nodes", True, demand)
                )
            reduction = formulate_selection(network, graph, demand, requirement.rules)
            if requirement.rules.jammer is not None:
                deadline.raise_if_stopped()
            vertex = np.append(
                np.where(choices.possible, reduction.vertex[host], -1), np.full(network.size, -1)
            )
            return replace(
                reduction, vertex=vertex, fixed=np.append(reduction.fixed[host] & choices.possible, no_rows)
            )
        encoding, equipment = self.encoding, self.equipment
        problem = encoding.build_problem(deadline)
        deadline.raise_if_stopped()
        lazy = list(problem.pool.constraints)
        rows = problem.pool.rows.append_rows(generate_initial_rows(lazy, problem.size))
        # The formulation asks too little of repeaters and of devices on sensors.
        if (
            choices.possible & ~choices.is_plain_sink & ~(equipment.is_gateway & equipment.is_site[host])
        ).any():
            lazy.append(BuiltNetworkConstraint(encoding, encoding.vertex_of_item))
        cost = Weights.concatenate(equipment.cost, Weights.from_values(no_rows))
        problem = replace(problem, pool=RowPool(rows, lazy))
        reduction = Reduction.from_problem(
            problem, encoding.vertex_of_item, np.append(choices.fixed, no_rows), cost
        )
        deadline.raise_if_stopped()
        return self.side_limits.apply_to(reduction)

    def encode_solution(self, reduction: Reduction, solution: Solution) -> Mask:
        return reduction.to_candidate_mask(np.append(*solution))

    def decode_solution(self, reduction: Reduction, chosen: Counts) -> Solution:
        selected, left_out = np.split(reduction.to_item_counts(chosen) > 0, [len(self.equipment.host)])
        return Solution(selected, left_out)

    def to_solution(self, selected: Mask) -> Solution:
        """Return the solution that has the `selected` candidates and leaves out no sensor."""
        return Solution(selected, np.zeros(self.network.size, bool))

    def leave_out_unservable(self, selected: Mask) -> Solution:
        """Return `selected` without the sensors that it cannot serve, if those fit in the quota."""
        built = self.equipment.build_network(self.network, selected)
        solution = Solution(selected, find_unservable(built, self.requirement))
        return solution if self.is_within_quota(solution) else self.to_solution(selected)

    def list_restrictions(self, left_out: Mask, max_count: int) -> list[Self]:
        """Return restrictions with stronger searches: separated sites, no repeaters, one model or no quota.

        The models that cost least per link come first. Without the quota, the rows `left_out` stay left out.
        """
        equipment, choices = self.equipment, self.choices
        if len(self.side_limits.close_pairs):
            return [self._restrict(equipment, self.side_limits.select_separated_candidates())]
        is_free = choices.possible & ~choices.fixed
        if self.has_marginal_repeaters:
            return [self._restrict(equipment, choices.fixed | (is_free & equipment.is_gateway))]
        if len(np.unique(equipment.model[is_free])) > 1:
            cost = np.bincount(equipment.model, equipment.cost.to_floats() * is_free)
            links = np.bincount(equipment.model[equipment.reach.candidate], minlength=len(cost))
            models = sorted(
                np.unique(equipment.model[is_free & equipment.is_gateway]),
                key=lambda model: cost[model] / (1 + links[model]),
            )
            is_needed = choices.fixed | (choices.possible & self.network.required[equipment.host])
            return [
                self._restrict(equipment, is_needed | (is_free & (equipment.model == model)))
                for model in models[:max_count]
            ]
        if self.side_limits or not (self.quota and self.has_plain_sinks):
            return []
        restricted = self._restrict(equipment, choices.possible)
        restricted.network, restricted.quota = self.network.without_importance(left_out), 0
        restricted.choices, restricted.always_left_out = (
            replace(choices, network=restricted.network),
            left_out,
        )
        return [restricted]

    def _restrict(self, equipment: Equipment, possible: Mask) -> Self:
        restricted = copy(self)
        vars(restricted).pop("has_plain_sinks", None)
        vars(restricted).pop("best_network", None)
        restricted.equipment, restricted.choices = (
            equipment,
            replace(self.choices, equipment=equipment, possible=possible),
        )
        restricted.side_limits = self.side_limits.restrict_to(restricted.choices)
        return restricted

    def sample_candidates(self, max_links: int, selections: Iterable[Mask | None], seed: int) -> Self:
        """Return the restriction to about `max_links` device links, or `self` if it has no more.

        It keeps the candidates of `selections`, and then prefers those on sites.
        """
        equipment, choices = self.equipment, self.choices
        if len(equipment.reach.other) <= max_links:
            return self
        is_used = np.any(
            [
                choices.fixed,
                self.network.required[equipment.host],
                *(each for each in selections if each is not None),
            ],
            axis=0,
        )
        order = np.lexsort(
            (np.random.default_rng(seed).random(len(is_used)), ~equipment.is_site[equipment.host], ~is_used)
        )
        links = np.cumsum(np.bincount(equipment.reach.candidate, minlength=len(order))[order])
        possible = choices.possible & (is_used | scatter(links <= max_links, order, len(order)))
        reach = equipment.reach.select_links(possible[equipment.reach.candidate])
        return self._restrict(replace(equipment, reach=reach), possible)

    def get_maximal_selection(self) -> Mask:
        return self._select_best_on_each_row(self.side_limits.select_separated_candidates())

    def _select_best_on_each_row(self, candidates: Mask) -> Mask:
        """The best of the `candidates` is a gateway with the most links and capacity."""
        equipment, possible = self.equipment, np.flatnonzero(candidates)
        links = np.bincount(equipment.reach.candidate, minlength=len(equipment.host))
        capacity = np.nan_to_num(
            equipment.get_capacities(self.network), nan=self.requirement.rules.capacity or 0
        )
        keys = (-equipment.cost.to_floats(), capacity, links, equipment.is_gateway, equipment.host)
        order = possible[np.lexsort([key[possible] for key in keys])]
        best = order[np.diff(equipment.host[order], append=-1) != 0]
        return np.isin(np.arange(len(equipment.host)), best)

    def get_present_selection(self, present: Iterable[Key] | Mapping[Key, str]) -> Mask | None:
        """The candidates of the present plan, if there is one and it keeps the rows' rules."""
        equipment, choices = self.equipment, self.choices
        if isinstance(present, Mapping) and self._lists_devices:
            is_present = equipment.find_candidates(self.network, present)
        else:
            is_present = (
                self.network.to_mask(present)[equipment.host]
                & self.get_maximal_selection()
                & equipment.is_gateway
            )
        selected = (is_present & choices.possible) | choices.fixed
        has_gateway = np.isin(np.arange(self.network.size), equipment.host[selected & equipment.is_gateway])
        return selected if is_present.any() and not (self.network.required & ~has_gateway).any() else None

    def complete_solution(
        self, selected: Mask, deadline: Deadline, sufficient_left_out: Mask | None = None
    ) -> Solution:
        """Add whom these candidates cannot protect.

        `sufficient_left_out` marks rows that are known to be enough to leave out.
        """
        if sufficient_left_out is not None and not sufficient_left_out.any():
            return Solution(selected, sufficient_left_out)
        if deadline.is_done():
            deadline = Deadline(_LEAVING_OUT_EXTENSION)
        else:
            deadline = Deadline(
                deadline.get_remaining_seconds() + _LEAVING_OUT_EXTENSION, deadline.is_stopped
            )
        built = self.equipment.build_network(self.network, selected)
        left_out = find_rows_to_leave_out(built, self.requirement, deadline, sufficient_left_out)
        # A further served sensor may take capacity that the second share needs.
        if sufficient_left_out is not None and not self.side_limits.has_redundant_share(selected, left_out):
            left_out = sufficient_left_out
        return Solution(selected, left_out)

    def find_valid_solution(self, selected: Mask, deadline: Deadline) -> Solution | None:
        """The completed purchase, unless it leaves out more than the quota."""
        if not self.quota:
            is_valid = is_requirement_met(
                self.equipment.build_network(self.network, selected), self.requirement
            )
            solution = self.to_solution(selected)
        else:
            is_valid = self.is_within_quota(solution := self.complete_solution(selected, deadline))
        return solution if is_valid and self.side_limits.is_satisfied(*solution) else None

    def is_within_quota(self, solution: Solution) -> bool:
        return bool(self.network.importance.units[solution.left_out].sum() <= self.quota)

    def compute_served_share(self, solution: Solution) -> Fraction:
        return 1 - Fraction(int(self.network.importance.units[solution.left_out].sum()), max(1, self._total))

    def compute_cost(self, solution: Solution) -> Fraction:
        return self.equipment.cost.sum_finite(solution.selected)

    def as_progress(self, solution: Solution, bound: Fraction, deadline: Deadline) -> Progress:
        network, equipment = self.network, self.equipment
        sinks = network.get_keys(np.sort(equipment.host[solution.selected & equipment.is_gateway]))
        devices = equipment.list_devices(network, solution.selected) if self._lists_devices else ()
        return Progress(
            deadline.get_elapsed_seconds(),
            self.compute_cost(solution),
            bound,
            sinks,
            devices,
            network.get_keys(solution.left_out | self.always_left_out),
        )

    def verify_solution(self, solution: Solution, bound: Fraction, deadline: Deadline) -> Plan:
        """Recheck α and the rules on the network that the purchase builds."""
        equipment, requirement, (selected, left_out) = self.equipment, self.requirement, solution
        has_row_conflict = np.bincount(equipment.host[selected]).max(initial=0) > 1
        if (
            has_row_conflict
            or not self.choices.possible[selected].all()
            or not self.is_within_quota(solution)
            or not self.side_limits.is_satisfied(*solution)
        ):
            raise AssertionError("the plan has a device where none can go, or leaves out too much")
        built = equipment.build_compact_network(self.network.without_importance(left_out), selected)
        graph = AttackGraph.from_network(built, requirement.attack, requirement.protect_sinks, built.required)
        weakest = verify_plan(built, graph, built.required, requirement.alpha, requirement.rules)
        state = self.as_progress(solution, bound, deadline)
        if bound > state.cost:
            raise AssertionError(f"the lower bound {bound} exceeds the plan's cost {state.cost}")
        plan = Plan(
            status="optimal" if state.cost == bound else "feasible",
            sinks=state.sinks,
            cost=state.cost,
            lower_bound=bound,
            weakest=weakest,
            seconds=state.seconds,
            stopped=deadline.is_stopped(),
            devices=state.devices,
            left_out=state.left_out,
            served_share=self.compute_served_share(solution),
            redundant_share=self.side_limits.compute_redundant_share(*solution)
            if requirement.rules.has_two_shares
            else self.compute_served_share(solution),
        )
        return plan.with_jamming(built, requirement.rules)

    @cached_property
    def best_network(self) -> Network:
        """The network with the best of all candidates on every row. No plan does better than it."""
        return self.equipment.build_compact_network(self.network, self.choices.possible)

    def compute_share_bound(self) -> Fraction:
        """A bound on the share of any plan. It counts only the sensors that fail whoever else is left out."""
        best = self.best_network
        unservable = find_unservable(best, self.requirement)
        return 1 - Fraction(int(best.importance.units[unservable].sum()), max(1, self._total))

    def prove_infeasible(self, deadline: Deadline) -> Plan | None:
        """Return an infeasible plan if not even the `best_network` meets the requirement."""
        plan, distance = self._check_best_network(deadline), self.requirement.rules.min_separation
        if plan and self.has_blocked_sites:
            advice = f"Sites within {distance:g} m of a fixed gateway are not allowed. Lower min_separation."
            return replace(plan, reason=f"{plan.reason} {advice}")
        return plan

    def _check_best_network(self, deadline: Deadline) -> Plan | None:
        best, requirement = self.best_network, self.requirement
        forced = self.choices.fixed | self.network.required[self.equipment.host]
        if len(conflicts := self.side_limits.find_conflicts(forced)):
            broken = BrokenRule("min_separation", self.network.get_keys(np.unique(conflicts)))
            return Plan.from_broken_rules(
                (broken,), requirement.rules, deadline.get_elapsed_seconds(), "no other sink"
            )
        if not self.side_limits.has_redundant_share(self.choices.possible, None):
            rule = ServiceRule.from_network(best, requirement.rules)
            single = rule.protected & ~find_redundant_in_reach(
                rule, best.required, requirement.rules.redundancy
            )
            broken = BrokenRule("redundancy", best.get_keys(single))
            return Plan.from_broken_rules((broken,), requirement.rules, deadline.get_elapsed_seconds())
        if self.quota and self.compute_share_bound() >= requirement.rules.serve:
            return None
        return check_feasibility(
            best,
            best.required,
            requirement.alpha,
            requirement.attack,
            requirement.protect_sinks,
            requirement.rules,
            deadline,
        )
