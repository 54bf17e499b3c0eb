"""Given the sinks: whom to leave out, so that α and the rules hold for all the others."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from solver.control import Deadline, Stop, Stopped
from solver.deployment.service import find_broken_rules
from solver.equipment import Equipment
from solver.flow.attack import AttackGraph
from solver.flow.paths import find_paths_to
from solver.jit.preparation import prepare_selection_input
from solver.network import Key, Network, NetworkLike
from solver.rules import Rules
from solver.selection.encoding.candidate_set import CandidateSet
from solver.selection.encoding.equipment import Encoding, Requirement
from solver.selection.encoding.vertices import NO_VERTEX
from solver.selection.incremental.solution import create_incremental_solution, move_towards
from solver.selection.presolve.reduction import Reduction
from solver.selection.state.run import RunSettings
from solver.selection.supervisor import run_in_thread
from solver.weights import Mask, Weights


def unprotected(
    network: NetworkLike,
    sinks: Iterable[Key],
    alpha: Any = 1,
    attack: str = "links",
    protect_sinks: bool = False,
    *,
    rules: Rules | None = None,
    stop: Stop | None = None,
) -> tuple[Key, ...]:
    """The sensors to leave out, so that these sinks give the others a persistence of α and keep the rules.

    The most important sensors are kept first. None of those returned could be kept as well, but another
    choice might leave out less. Raises `Stopped` once `stop()` is true.

    >>> import networkx as nx
    >>> unprotected(nx.path_graph(4), [0], 0, rules=Rules(max_hops=2))
    (3,)
    """
    network, deadline = prepare_selection_input(network, rules, stop), Deadline(stop=stop)
    built = replace(network, required=network.to_mask(sinks), forbidden=np.zeros(network.size, bool))
    requirement = Requirement.from_arguments(alpha, attack, protect_sinks, rules)
    left_out = find_rows_to_leave_out(built, requirement, deadline)
    deadline.raise_if_stopped()
    return network.get_keys(left_out)


def is_requirement_met(built: Network, requirement: Requirement) -> bool:
    """Return whether the required sinks of `built` reach α and satisfy the rules."""
    if find_broken_rules(built, built.required, requirement.rules):
        return False
    if not requirement.alpha:
        return True
    graph = AttackGraph.from_network(built, requirement.attack, requirement.protect_sinks, built.required)
    return not graph.cut_at(requirement.alpha, graph.get_sink_vertices(built.required)).shortfall


def find_unservable(built: Network, requirement: Requirement) -> Mask:
    """Return the mask of the sensors that fail `requirement` regardless of which others are left out."""
    broken = find_broken_rules(built, built.required, requirement.rules)
    unservable = built.to_mask(key for each in broken if each.is_independent for key in each.sensors)
    if requirement.alpha:
        unservable[
            np.setdiff1d(np.flatnonzero(built.importance.units), find_paths_to(built, built.required)[0])
        ] = True
    return unservable


def find_rows_to_leave_out(
    built: Network, requirement: Requirement, deadline: Deadline, start: Mask | None = None
) -> Mask:
    """Take sensors in one by one, as long as the requirement holds. The required rows are the sinks.

    `start` marks rows that are known to be enough to leave out. An early end leaves out more than is needed.
    """
    unservable = find_unservable(built, requirement)
    built = built.without_importance(unservable)
    if is_requirement_met(built, requirement):
        return unservable
    start = built.importance.units > 0 if start is None else start & ~unservable
    choices = CandidateSet(
        built, Equipment.from_sink_costs(built), possible=built.required, fixed=built.required
    )
    # Whether a sensor survives a failure does not depend on the others, so that rule is settled.
    requirement = replace(requirement, rules=replace(requirement.rules, survive_failure=False))
    encoding = Encoding(choices, requirement, quota=int(built.importance.units.sum()))
    empty = np.zeros(built.size, bool)
    reduction = Reduction.from_problem(
        encoding.build_problem(Deadline()), encoding.vertices.leave_out, empty, Weights.from_values(empty)
    )
    problem, rows = reduction.problem, np.flatnonzero(start & (reduction.vertex != NO_VERTEX))
    candidates = reduction.vertex[
        rows[np.argsort(-built.importance.to_floats()[rows], kind="stable")]
    ].astype(np.int64)

    def include_sensors(run: RunSettings) -> Mask:
        # A result that breaks a lazy constraint has added its rows to the pool, and the next try keeps them.
        while not run.stop_flag[0]:
            plan = create_incremental_solution(
                problem, reduction.to_candidate_mask(start), run, with_options=False
            )
            move_towards(plan, candidates, np.zeros_like(candidates))
            if not problem.pool.find_violated_rows(plan.chosen):
                return reduction.to_item_counts(plan.chosen) > 0
        raise Stopped

    left_out = run_in_thread(include_sensors, RunSettings(), deadline.is_done)
    return np.asarray(unservable | (start if left_out is None else left_out))
