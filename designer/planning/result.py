"""The result of an analysis or selection, and its JSON form."""

import math
from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
lazy from scipy.spatial import KDTree

import solver
from designer.model.design import Design, Indices
from designer.model.edits import set_requirement
from designer.model.errors import convert_solver_errors
from designer.model.parts import Phase
from designer.planning import loads
from designer.planning.areas import ServiceAreas
from designer.planning.devices import (
    Inventory,
    compute_served_share,
    get_sink_capacities,
    list_left_out,
)
from designer.planning.jamming import JammingImpact, find_exposed_sensors, position_to_dict
from designer.planning.networks import SelectionInput
from designer.planning.routers import find_routers
from designer.planning.traffic import (
    Traffic,
    can_evaluate_traffic,
    compute_mesh_traffic,
    simulate_star_traffic,
)
from designer.radio import LinkSet
from designer.radio.margins import compute_route_strengths
from solver.control import Stop
from solver.fields import parse_exact
from solver.geometry.surface import get_surface
from solver.traffic.star import Delivery
from solver.weights import Weights

_CUT_VALUE_KEYS = ("persistence", "persistence_exact", "attack_cost", "loss", "exact")
_CUT_LIST_KEYS = ("critical_set", "cut_links", "cut_nodes", "weak_spots")


class ComplianceRow(NamedTuple):
    """One requirement against the plan. `achieved` is None for a failure that has no figure."""

    rule: str
    required: Any
    achieved: Any
    passed: bool
    failed_count: int = 0

    def to_dict(self) -> dict[str, Any]:
        required, achieved = (
            value if isinstance(value, bool) else to_json_number(value) for value in self[1:3]
        )
        return self._asdict() | {"required": required, "achieved": achieved}


@dataclass(frozen=True, eq=False)
class JammerCheck:
    """The worst jammer's impact, the permitted loss, and the protected rows that reach no sink."""

    worst: JammingImpact
    limit: Fraction
    unreached: Indices

    @classmethod
    def from_design(
        cls, design: Design, network: solver.Network, limit: Fraction | None = None, stop: Stop | None = None
    ) -> JammerCheck | None:
        """Return the check, or None without a jammer rule.

        Passing a plan's `limit` avoids recomputing the limit, which takes as long as the check.
        """
        rules = design.requirement.rules
        if rules.jammer is None:
            return None
        if limit is None:
            choice = SelectionInput.from_design(design, stop=stop)
            limit = solver.loss_limit(choice.network, rules, choice.equipment, stop=stop)
        exposed, worst = (
            find_exposed_sensors(design, network),
            solver.jam(network, design.sinks, rules.jammer, stop=stop),
        )
        unreached = np.flatnonzero(design.sensors.enabled & (design.roles.importance > 0) & ~exposed)
        return cls(JammingImpact.from_jamming(design, exposed, float(rules.jammer), worst), limit, unreached)

    def find_broken_rules(self, design: Design) -> tuple[solver.BrokenRule, ...]:
        rows = self.unreached
        if not len(rows) and self.worst.loss > self.limit:
            rows = np.union1d(self.worst.silenced, self.worst.cut_off)
        return (solver.BrokenRule("jammer", tuple(design.sensors.id[rows])),) if len(rows) else ()


@dataclass(frozen=True, eq=False)
class PlanResult:
    """A result and the design to which it applies. A plan's sinks are already applied to `design`.

    `previous_sinks` are the sinks before the selection. `jammer` is set under a jammer rule. `baseline` is a
    plan for the same design without α, if one was computed.
    """

    design: Design
    link_set: LinkSet
    network: solver.Network
    weakest: solver.WeakestCut | None
    plan: solver.Plan | None = None
    previous_sinks: Sequence[str] = ()
    precomputed_service: solver.Service | None = None
    jammer: JammerCheck | None = None
    baseline: solver.Plan | None = None
    # Whether the search had to keep the previous sinks, so that its bounds hold only with them.
    keeps_sinks: bool = False
    traffic: Traffic | None = None
    phases: tuple[Phase, ...] = ()

    @cached_property
    def areas(self) -> ServiceAreas:
        service = self.precomputed_service or compute_service(self.design, self.link_set, self.network)
        traffic = (self.traffic.columns, self.traffic.critical) if self.traffic else ()
        return ServiceAreas(self.design, self.link_set, service, *traffic)

    def with_traffic(self, stop: Stop | None = None, delivery: Delivery | None = None) -> PlanResult:
        """Return the result with the design's traffic evaluated, if it has any."""
        if not can_evaluate_traffic(self.design):
            return self
        if self.design.is_lora:
            return replace(self, traffic=simulate_star_traffic(self.design, stop=stop, delivery=delivery))
        traffic = compute_mesh_traffic(self.areas, self.network, stop)
        return replace(self, traffic=traffic, precomputed_service=self.areas.service)

    @property
    def broken_rules(self) -> tuple[solver.BrokenRule, ...]:
        """The deployment rules that the sinks break. Without a plan, those that all sinks would break."""
        if self.weakest is None:
            return self.plan.broken if self.plan else ()
        broken = self.areas.service.broken if has_rules(self.design) else ()
        broken += self.traffic.find_broken_rules() if self.traffic else ()
        return broken + self.jammer.find_broken_rules(self.design) if self.jammer else broken

    @cached_property
    def excess_routers(self) -> list[str]:
        """The ids of the routers of a connected network that has more than `max_routers`, or []."""
        if self.design.max_routers is None or self.weakest is None:
            return []
        routers = find_routers(self.design, self.link_set)
        return list(self.design.sensors.id[routers]) if len(routers) > self.design.max_routers else []

    @cached_property
    def inventory(self) -> Inventory:
        return Inventory.from_design(self.design)

    @cached_property
    def phase_numbers(self) -> dict[Hashable, int]:
        """The phase of each new device by id, from 1. Empty without phases."""
        return {name: number for number, phase in enumerate(self.phases, 1) for name in phase.devices}

    @cached_property
    def served_share(self) -> Fraction:
        return compute_served_share(self.design)

    @cached_property
    def routed_share(self) -> Fraction:
        """The served share, excluding sensors that manually placed devices fail to serve."""
        sensors = self.design.sensors
        importance = Weights.from_values(sensors.importance)
        served = sensors.enabled & ~sensors.left_out & (self.areas.first_routes[1] >= 0)
        total = importance.sum_finite(sensors.enabled)
        return importance.sum_finite(served) / total if total else Fraction(1)

    @cached_property
    def compliance(self) -> tuple[ComplianceRow, ...]:
        """A row for α and for each rule that is set. The JSON, panel, workbook and report all show these."""
        if self.weakest is None:
            return ()
        design, service = self.design, self.areas.service
        alpha, rules = design.requirement.alpha, design.requirement.rules
        failed: dict[str, int] = {item.rule: len(item.sensors) for item in self.broken_rules}
        rows = [ComplianceRow("alpha", alpha, self.weakest.value, self.weakest.value >= alpha)]

        def add_row(rule: str, required: Any, achieved: Any, *causes: str) -> None:
            count = sum(failed.get(cause, 0) for cause in causes)
            passed = achieved is not None and failed.keys().isdisjoint(causes)
            rows.append(ComplianceRow(rule, required, achieved, passed, count))

        if rules.serve < 1:
            rows.append(
                ComplianceRow("serve", rules.serve, self.routed_share, self.routed_share >= rules.serve)
            )
        if rules.max_hops is not None:
            add_row(
                "max_hops", rules.max_hops, None if "max_hops" in failed else service.worst_hops, "max_hops"
            )
        # Without a hop limit, the solver reports sensors that reach no sink under `max_hops`.
        elif "max_hops" in failed:
            add_row("connected", True, False, "max_hops")
        if rules.capacity is not None or np.isfinite(get_sink_capacities(design)).any():
            add_row(
                "capacity", rules.capacity, None if "capacity" in failed else service.worst_load, "capacity"
            )
        if (share := rules.serve_redundant) is not None:
            rows.append(
                ComplianceRow(
                    "serve_redundant", share, service.redundant_share, service.redundant_share >= share
                )
            )
        if rules.min_redundancy > 1:
            is_protected = design.sensors.enabled & (design.roles.importance > 0) & ~design.sensors.sink
            sink_counts = np.bincount(self.areas.pairs[0], minlength=len(is_protected))
            fewest = int(sink_counts[is_protected].min(initial=rules.redundancy))
            add_row("redundancy", rules.redundancy, fewest, "max_hops", "redundancy", "capacity")
        if rules.min_separation:
            add_row("min_separation", rules.min_separation, self._compute_min_separation(), "min_separation")
        if rules.survive_failure:
            add_row("survive_failure", True, "survive_failure" not in failed, "survive_failure")
        if self.jammer:
            add_row("jammer", self.jammer.limit, self.jammer.worst.loss, "jammer")
        traffic = self.traffic
        if rules.delivery_ratio is not None:
            add_row(
                "delivery",
                rules.delivery_ratio,
                traffic and traffic.delivery and traffic.delivery.ratio,
                "delivery_ratio",
            )
        if rules.battery_life is not None:
            add_row("battery", rules.battery_life, traffic and traffic.lifetime, "battery_life")
        if rules.max_relay_load is not None:
            add_row("relay_load", rules.max_relay_load, "max_relay_load" not in failed, "max_relay_load")
        if design.max_routers is not None:
            count = len(find_routers(design, self.link_set))
            rows.append(ComplianceRow("max_routers", design.max_routers, count, count <= design.max_routers))
        return tuple(rows)

    def _compute_min_separation(self) -> float:
        """Return the least distance in metres from a new gateway to another gateway."""
        design, rows = self.design, self.areas.sinks
        if len(rows) < 2:
            return math.inf
        points = get_surface(design.geographic).to_cartesian(
            np.column_stack([design.sensors.x, design.sensors.y])[rows]
        )
        distances = KDTree(points).query(points, 2)[0][:, 1]
        return float(distances[~design.roles.installed[rows]].min(initial=math.inf))

    @property
    def meets_served_share(self) -> bool:
        """Without a `serve` rule, leaving out a sensor manually only removes its importance."""
        serve = self.design.requirement.rules.serve
        return serve == 1 or self.served_share >= serve

    @property
    def meets_requirement(self) -> bool:
        meets_alpha = self.weakest is not None and self.weakest.value >= self.design.requirement.alpha
        is_evaluated = loads.find_traffic_error(self.design) is None
        return meets_alpha and not self.broken_rules and self.meets_served_share and is_evaluated

    @property
    def sink_changes(self) -> dict[str, int]:
        """The numbers of sinks kept, added and removed relative to `previous_sinks`."""
        before, after = set(self.previous_sinks), set(self.design.sinks)
        return {"kept": len(before & after), "added": len(after - before), "removed": len(before - after)}

    def to_dict(self) -> dict[str, Any]:
        """Return the result as `--json` prints it."""
        alpha = self.design.requirement.alpha
        data = {"alpha": to_json_number(alpha), "alpha_exact": str(alpha), **get_attack_options(self.design)}
        for name, value in vars(self.design.requirement.rules).items():
            data[name] = to_json_number(value) if isinstance(value, Fraction) else value
        data |= {"star": self.design.star, "sinks": self.design.sinks} | self.equipment_to_dict()
        data |= {
            "years": to_json_number(self.design.years),
            "compliance": [row.to_dict() for row in self.compliance],
        }
        if self.plan is not None:
            data = (
                {"status": self.plan.status, "keep_sinks": self.keeps_sinks} | data | _plan_to_dict(self.plan)
            )
            data |= self.sink_changes if self.weakest else dict.fromkeys(self.sink_changes)
        if self.design.has_traffic:
            # The key `delivery_ratio` is the figure reached, so the rule's value needs another.
            data["required_delivery_ratio"] = data["delivery_ratio"]
            data |= self.traffic.to_dict() if self.traffic else dict.fromkeys(("delivery_ratio", "lifetime"))
        return data | self._cut_to_dict() | self._service_to_dict() | self._jammer_to_dict()

    def equipment_to_dict(self) -> dict[str, Any]:
        if self.weakest is None:
            return {"devices": [], "bill": [], "left_out": [], "phases": []} | dict.fromkeys(
                ("site_costs", "purchase_cost", "annual_cost", "cost", "served_share", "redundant_share")
            )
        inventory, numbers = self.inventory, self.phase_numbers
        return {
            "devices": [
                device_to_dict(device) | ({"phase": numbers.get(device.key)} if numbers else {})
                for device in inventory.devices
            ],
            "phases": [
                {"cost": to_json_number(cost), "served_share": to_json_number(share), "devices": list(ids)}
                for ids, cost, share in self.phases
            ],
            "purchase_cost": to_json_number(inventory.purchase_cost),
            "annual_cost": to_json_number(inventory.annual_cost),
            "bill": [
                {"model": line.model, "count": line.quantity, "cost": to_json_number(line.cost)}
                for line in inventory.bill
            ],
            "site_costs": to_json_number(inventory.site_costs),
            "cost": to_json_number(inventory.cost),
            "left_out": list_left_out(self.design),
            "served_share": to_json_number(self.served_share),
            "redundant_share": to_json_number(self.areas.service.redundant_share),
        }

    def _jammer_to_dict(self) -> dict[str, Any]:
        """Return the jammer's keys. `max_loss` is an importance, even if given as a percentage."""
        if self.jammer is None:
            limit = self.plan.max_loss if self.plan else None
            return {"max_loss": to_json_number(limit), "jammer_loss": None, "jammer_position": None}
        worst = self.jammer.worst
        return {
            "max_loss": to_json_number(self.jammer.limit),
            "jammer_loss": to_json_number(worst.loss),
            "jammer_position": position_to_dict(self.design, worst.positions[0]) if worst.positions else None,
        }

    def _service_to_dict(self) -> dict[str, Any]:
        failed = {"failed_sensors": {item.rule: list(item.sensors) for item in self.broken_rules}}
        if self.weakest is None:
            return {"served_by": {}, "worst_hops": None, "worst_load": None, "broken_rules": [], **failed}
        service, broken = self.areas.service, {item.rule for item in self.broken_rules}
        kinds = {
            "alpha": self.weakest.value < self.design.requirement.alpha,
            "service": broken & {"max_hops", "redundancy", "capacity"},
            "failure": "survive_failure" in broken,
            "min_separation": "min_separation" in broken,
            "routers": self.excess_routers,
            "jammer": "jammer" in broken,
            "serve": not self.meets_served_share,
            "delivery": "delivery_ratio" in broken,
            "battery": "battery_life" in broken,
            "relay_load": "max_relay_load" in broken,
        }
        return {
            "served_by": {sensor: list(sinks) for sensor, sinks in service.served_by.items()},
            "worst_hops": service.worst_hops,
            "worst_load": service.worst_load,
            "broken_rules": [kind for kind, is_broken in kinds.items() if is_broken],
            **failed,
        }

    def _cut_to_dict(self) -> dict[str, Any]:
        weakest = self.weakest
        if weakest is None:
            return dict.fromkeys(_CUT_VALUE_KEYS) | {name: [] for name in _CUT_LIST_KEYS}
        finite = weakest.value != math.inf
        return {
            "persistence": to_json_number(weakest.value) if finite else None,
            "persistence_exact": str(weakest.value),
            "attack_cost": to_json_number(weakest.attack_cost) if finite else None,
            "loss": to_json_number(weakest.loss) if finite else None,
            "exact": weakest.exact and not self.design.rounded,
            "critical_set": self.sort_ids(weakest.critical_set),
            "cut_links": [list(link) for link in weakest.cut_links],
            "cut_nodes": self.sort_ids(weakest.cut_nodes),
            "weak_spots": [
                {
                    "sensors": list(spot.sensors),
                    "attack_cost": to_json_number(spot.attack_cost),
                    "loss": to_json_number(spot.loss),
                }
                for spot in weakest.weak_spots
            ],
        }

    def sort_ids(self, ids: Collection[Hashable]) -> list[str]:
        """Return `ids` in the order of the design's rows."""
        return [name for name in self.design.sensors.id if name in ids]


def device_to_dict(device: solver.Device) -> dict[str, Any]:
    return {
        "id": device.key,
        "model": device.model,
        "role": device.role,
        "cost": to_json_number(device.cost),
        "new": device.new,
    }


def _plan_to_dict(plan: solver.Plan) -> dict[str, Any]:
    return {
        "sinks": list(plan.sinks),
        "cost": to_json_number(plan.cost),
        "lower_bound": to_json_number(plan.lower_bound),
        "gap": to_json_number(plan.gap),
        "seconds": round(plan.seconds, 3),
        "stopped": plan.stopped,
        "reason": plan.reason,
        "highest_alpha": to_json_number(plan.highest_alpha),
        "highest_share": _round_share_down(plan.highest_share),
    }


def _round_share_down(share: Fraction | None) -> float | None:
    """Return the largest float not above `share`, so that `--serve` accepts the value as feasible."""
    if share is None:
        return None
    nearest = float(share)
    return nearest if parse_exact(nearest) <= share else math.nextafter(nearest, 0)


def to_json_number(value: Fraction | float | None) -> int | float | str | None:
    """Return `value` for strict JSON: an int if integral, and "inf" for infinity."""
    if value is None:
        return None
    if value == math.inf:
        return "inf"
    return int(value) if value == int(value) or value > 2**53 else float(value)


def get_attack_options(design: Design) -> dict[str, Any]:
    """Return the attack model, keyed as in the solver's arguments and the commands' JSON."""
    return {"attack": design.requirement.attack, "protect_sinks": design.requirement.protect_sinks}


def get_requirement_options(design: Design) -> dict[str, Any]:
    """Return the solver's arguments for the requirement, except α."""
    loads.check_traffic(design)
    return {**get_attack_options(design), "rules": loads.get_solver_rules(design)}


def has_rules(design: Design) -> bool:
    return design.requirement.rules != solver.Rules() or bool(np.isfinite(get_sink_capacities(design)).any())


def requires_service(design: Design) -> bool:
    """Return whether a rule requires sensors to reach a sink. The shares and the separation alone do not."""
    return has_rules(set_requirement(design, serve=Fraction(1), serve_redundant=None, min_separation=0))


@convert_solver_errors()
def compute_service(
    design: Design, link_set: LinkSet, network: solver.Network, stop: Callable[[], bool] | None = None
) -> solver.Service:
    """Assign sensors to sinks. The jammer is checked separately, as its limit may depend on equipment."""
    rules, signal = (
        design.requirement.with_values(jammer=None).rules,
        compute_route_strengths(design, link_set),
    )
    if design.is_lora or not design.has_traffic:
        rules = replace(rules, battery_life=None)
    sensors = design.sensors
    return solver.service(
        network,
        design.sinks,
        rules,
        signal=signal,
        installed=sensors.id[design.roles.installed].tolist(),
        left_out_importance=Weights.from_values(sensors.importance[sensors.left_out]).sum_finite(
            sensors.enabled[sensors.left_out]
        ),
        stop=stop,
    )
