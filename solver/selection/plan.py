"""The answer to a selection, and its exact recheck."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction
from typing import Literal, Self

from solver.control import Deadline
from solver.deployment.assignment import has_service_limits
from solver.deployment.service import BrokenRule, find_broken_rules
from solver.devices import Device
from solver.flow.attack import AttackGraph
from solver.jamming.jam import Jamming, JammingMap
from solver.network import Key, Network
from solver.robustness.persistence import WeakestCut, find_critical_vertices
from solver.rules import Rules
from solver.selection.timeout_extension import create_preparation_deadline
from solver.traffic.star import Delivery
from solver.weights import Mask

Status = Literal["optimal", "feasible", "infeasible", "unknown"]

NO_PLAN_MESSAGE = "No plan was found in the time given, and none is proven impossible."

_ALL_SITES = "a sink on every allowed site"
_MAX_NAMED = 5
_RECHECK_SECONDS_PER_LINK = 5e-7
_RECHECK_SECONDS_PER_SENSOR = 3e-6
_RECHECK_FACTOR_FOR_JAMMER = 5
# A cheap plan has little to spare, so its persistence is likely to lie below α times this.
_LIKELY_SLACK = Fraction(1001, 1000)


@dataclass(frozen=True)
class Plan:
    """Sinks that meet the requirement, or the reason why none do.

    No plan costs less than `lower_bound`, and `optimal` means that this one costs no more. `weakest` is the
    exact recheck of the plan. An infeasible plan has a `reason` instead of figures, and either
    `highest_alpha` or the rules that stay `broken` with a sink on every allowed site. Its
    `highest_share` of the importance can be served. The status is `unknown` if no plan was found, and none is
    proven impossible. With a jammer, `max_loss` is the limit as an importance, and `jammer_loss` the
    plan's worst loss. With equipment, `devices` are the gateways and repeaters, and `sinks` the gateways'
    keys. `delivery` is the simulation that passed the rule on the delivery ratio.
    `redundant_share` of the importance has the full redundancy.
    """

    status: Status
    sinks: tuple[Key, ...]
    cost: Fraction | None
    lower_bound: Fraction | None
    weakest: WeakestCut | None
    seconds: float
    stopped: bool = False
    reason: str | None = None
    highest_alpha: Fraction | None = None
    broken: tuple[BrokenRule, ...] = ()
    devices: tuple[Device, ...] = ()
    left_out: tuple[Key, ...] = ()
    served_share: Fraction | None = None
    highest_share: Fraction | None = None
    max_loss: Fraction | None = None
    jammer_loss: Fraction | None = None
    delivery: Delivery | None = field(default=None, repr=False, compare=False)
    redundant_share: Fraction | None = None

    @property
    def gap(self) -> float | None:
        """The share of the cost that a better plan could save, at most."""
        if self.cost is None or self.lower_bound is None:
            return None
        return float(1 - self.lower_bound / self.cost) if self.cost else 0.0

    @classmethod
    def from_unreachable_alpha(cls, alpha: Fraction, best: WeakestCut, seconds: float) -> Self:
        """Explain, from the weakest cut with a sink on every allowed site, why α cannot be met."""
        highest = Fraction(best.value)
        lost, destroyed = _format_sensors(best.critical_set), _format_sensors(best.cut_nodes)
        if not highest:
            cause = f"{lost} can reach no site where a sink is allowed"
        elif best.cut_nodes == best.critical_set:
            cause = f"{destroyed} can be destroyed too cheaply, sink or not"
        else:
            cause = f"{lost} can be cut off too cheaply, even with a sink on every allowed site"
        reason = f"Persistence {_format_number(alpha)} is out of reach: {cause}."
        reason += f" The highest possible is {_format_number(highest)}."
        return cls("infeasible", (), None, None, None, seconds, reason=reason, highest_alpha=highest)

    @classmethod
    def from_timeout(cls, deadline: Deadline) -> Self:
        return cls(
            "unknown",
            (),
            None,
            None,
            None,
            deadline.get_elapsed_seconds(),
            deadline.is_stopped(),
            NO_PLAN_MESSAGE,
        )

    @classmethod
    def from_broken_rules(
        cls, broken: tuple[BrokenRule, ...], rules: Rules, seconds: float, condition: str = _ALL_SITES
    ) -> Self:
        reason = format_broken_rules(broken, rules, condition)
        return cls(
            "infeasible",
            (),
            None,
            None,
            None,
            seconds,
            reason=reason,
            broken=broken,
            max_loss=_get_loss_limit(rules),
        )

    def with_jamming(self, network: Network, rules: Rules) -> Self:
        """Recheck the rule on a jammer, on the network that the plan builds, and add its figures."""
        if rules.jammer is None:
            return self
        jamming, limit = JammingMap(network, self.sinks, rules.jammer), _get_loss_limit(rules)
        loss = jamming.worst(max_positions=1).loss
        if limit is None or loss > limit or not jamming.has_route[network.importance.units > 0].all():
            raise AssertionError("the plan failed its exact recheck")
        return replace(self, max_loss=limit, jammer_loss=loss)


def _get_loss_limit(rules: Rules) -> Fraction | None:
    return rules.max_loss if isinstance(rules.max_loss, Fraction) else None


def check_feasibility(
    network: Network,
    sinks: Mask,
    alpha: Fraction,
    attack: str,
    protect_sinks: bool,
    rules: Rules,
    deadline: Deadline,
) -> Plan | None:
    """Return an infeasible plan if `sinks`, all the allowed sites, fail the requirement. Raises `Stopped`."""
    graph = AttackGraph.from_network(network, attack, protect_sinks, sinks)
    if alpha and graph.cut_at(alpha, graph.get_sink_vertices(sinks)).shortfall:
        weakest = WeakestCut.from_vertex_set(
            find_critical_vertices(graph, graph.get_sink_vertices(sinks)), graph, network
        )
        return Plan.from_unreachable_alpha(alpha, weakest, deadline.get_elapsed_seconds())
    if broken := find_broken_rules(
        network, sinks, rules, create_preparation_deadline(deadline, network.size).is_stopped
    ):
        return Plan.from_broken_rules(broken, rules, deadline.get_elapsed_seconds())
    return None


def reserve_verification_time(deadline: Deadline, network: Network, rules: Rules) -> Deadline:
    """A deadline that leaves time for the exact recheck, which cannot be cut short."""
    seconds = _RECHECK_SECONDS_PER_LINK * len(network.source) + _RECHECK_SECONDS_PER_SENSOR * network.size
    if rules.jammer is not None:
        seconds *= _RECHECK_FACTOR_FOR_JAMMER
    return Deadline(max(0, deadline.get_remaining_seconds() - seconds), deadline.is_stopped)


def verify_plan(
    network: Network, graph: AttackGraph, sinks: Mask, alpha: Fraction, rules: Rules
) -> WeakestCut:
    """Verify a plan on the exact weights, independently of the engine, and return its weakest cut.

    `Plan.with_jamming` verifies the jammer rule.
    """
    likely_above = None if has_service_limits(network, rules) else alpha * _LIKELY_SLACK
    lost = find_critical_vertices(graph, graph.get_sink_vertices(sinks), initial_demand=likely_above)
    weakest = WeakestCut.from_vertex_set(lost, graph, network)
    if weakest.value < alpha or find_broken_rules(network, sinks, replace(rules, jammer=None, max_loss=None)):
        raise AssertionError("the plan failed its exact recheck")
    return weakest


def format_broken_rules(broken: tuple[BrokenRule, ...], rules: Rules, condition: str = _ALL_SITES) -> str:
    """Name each rule that no plan keeps, with its sensors."""
    within = ""
    if rules.max_hops:
        within = " within 1 hop" if rules.max_hops == 1 else f" within {rules.max_hops} hops"
    for_share = " for the share serve_redundant" if rules.has_two_shares else ""
    causes = {
        "max_hops": (
            "The hop limit" if within else "The service of every sensor",
            f"would have no sink{within}",
        ),
        "redundancy": (f"A redundancy of {rules.redundancy}{for_share}", f"would have too few sinks{within}"),
        "capacity": ("The capacity", f"would find no sink with room{within}"),
        "survive_failure": ("Surviving a failure", "could lose every sink through one failure"),
        "battery_life": ("The battery life", "would have no route whose batteries last"),
        "max_relay_load": ("The limit on the relay load", "would have no route with room"),
        "jammer": ("The rule on a jammer", "would reach no sink"),
        "min_separation": (f"A min_separation of {rules.min_separation:g} m", "would be too close as sinks"),
    }
    messages = []
    for each in broken:
        if each.jamming is None:
            rule, effect = causes[each.rule]
            messages.append(
                f"{rule} is out of reach: {_format_sensors(each.sensors)} {effect}, even with {condition}."
            )
        else:
            messages.append(_format_jammer_reason(each.jamming, condition))
    return " ".join(messages)


def _format_jammer_reason(worst: Jamming, condition: str) -> str:
    assert worst.position is not None
    x, y = worst.position
    location = f"latitude {y:.6f}, longitude {x:.6f}" if worst.geographic else f"x = {x:.9g}, y = {y:.9g}"
    return (
        f"The limit on the loss to a jammer is out of reach: "
        f"the least possible is {_format_number(worst.loss)}, even with {condition}. "
        f"The place to blame is {location}, where it silences {_format_sensors(worst.silenced)}."
    )


def _format_sensors(keys: Collection[Key]) -> str:
    names = sorted(map(str, keys), key=lambda name: (len(name), name))
    more = f" and {len(names) - _MAX_NAMED:,} more" if len(names) > _MAX_NAMED else ""
    noun = "sensor" if len(names) == 1 else "sensors"
    return f"{noun} {', '.join(names[:_MAX_NAMED])}{more}"


def _format_number(value: Fraction) -> str:
    """A decimal where a short one is exact, else the fraction."""
    unserved = f"{Decimal(value.numerator) / value.denominator:.6g}"
    return unserved if Fraction(unserved) == value else str(value)
