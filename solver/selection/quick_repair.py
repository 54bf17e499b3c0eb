"""A valid plan from a nearly valid one, without encoding the full problem. An early stop returns it."""

import numpy as np

from solver.control import Deadline
from solver.deployment.service import find_broken_rules
from solver.flow.attack import AttackGraph
from solver.selection.instance import Instance, Solution
from solver.selection.leaving_out import is_requirement_met
from solver.weights import Mask

_MAX_ROUNDS = 30
# Each round adds at most this fraction of the selected devices, and at least one.
_GROWTH = 0.15


def repair_quickly(instance: Instance, selected: Mask, deadline: Deadline) -> Solution | None:
    """Add gateways in reach of random failing sensors, until the failing ones fit in the quota."""
    equipment, rng, selected = instance.equipment, np.random.default_rng(0), selected.copy()
    reach = equipment.reach.select_links(instance.get_maximal_selection()[equipment.reach.candidate])
    for _ in range(_MAX_ROUNDS):
        solution = Solution(selected, _find_failing_sensors(instance, selected))
        if instance.is_within_quota(solution):
            built = equipment.build_network(instance.network.without_importance(solution.left_out), selected)
            is_valid = is_requirement_met(built, instance.requirement)
            return solution if is_valid and instance.side_limits.is_satisfied(*solution) else None
        is_free = equipment.is_gateway & ~np.isin(equipment.host, equipment.host[selected])
        useful = reach.candidate[solution.left_out[reach.other] & is_free[reach.candidate]]
        if not len(useful) or deadline.is_done():
            break
        selected[rng.choice(useful, 1 + int(_GROWTH * selected.sum()))] = True
    return None


def _find_failing_sensors(instance: Instance, selected: Mask) -> Mask:
    """Return the sensors that violate a rule, and those in the deficient set of the others."""
    requirement, built = instance.requirement, instance.equipment.build_network(instance.network, selected)
    broken = find_broken_rules(built, built.required, requirement.rules)
    failing = built.to_mask(key for each in broken for key in each.sensors)
    if requirement.alpha:
        others = built.without_importance(failing)
        graph = AttackGraph.from_network(
            others, requirement.attack, requirement.protect_sinks, built.required
        )
        cut = graph.cut_at(requirement.alpha, graph.get_sink_vertices(built.required))
        failing |= cut.side[graph.size - built.size :] & bool(cut.shortfall)
    return failing & (built.importance.units > 0)
