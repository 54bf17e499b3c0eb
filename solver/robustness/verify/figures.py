"""Check the figures that a plan states in its `result` and on its rows, besides those of its purchase."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from solver.robustness.verify.persistence import check_cut
from solver.robustness.verify.plan import Network, Number, VerificationError, is_misstated, parse_number

_REPEATED_RULES = ("attack", "protect_sinks", "max_hops", "capacity", "redundancy", "survive_failure")


def check_figures(network: Network, plan: Mapping[str, Any], persistence: Number) -> None:
    result, requirement = plan.get("result") or {}, plan["requirement"]
    for key in _REPEATED_RULES:
        if key in result and key in requirement and result[key] != requirement[key]:
            raise VerificationError(f"The result states {result[key]} for {key}, but the requirement differs")
    for key in ("persistence", "persistence_exact"):
        _check_figure(result, key, persistence)
    _check_figure(result, "alpha", parse_number(result.get("alpha_exact", result.get("alpha", 0))))
    meets_alpha = persistence >= parse_number(result.get("alpha_exact", 0))
    if not meets_alpha and "alpha" not in result.get("broken_rules", ["alpha"]):
        raise VerificationError(f"The result states that it meets an alpha of {result['alpha_exact']}")
    if "cut_links" in result and persistence < math.inf:
        _check_attack(network, result, persistence)
    if result.get("lower_bound") is not None:
        _check_gap(result)
    served_by = result.get("served_by", plan["certificate"].get("served_by"))
    if served_by is not None:
        if served_by != plan["certificate"].get("served_by", served_by):
            raise VerificationError("The result's served_by is not that of the certificate")
        _check_assignment(network, result, served_by)


def _check_figure(entries: Mapping[str, Any], key: str, actual: Number, owner: str = "The plan") -> None:
    if is_misstated(entries.get(key), actual):
        raise VerificationError(f"{owner} states {entries[key]} for its {key}, which is {actual}")


def _check_attack(network: Network, result: Mapping[str, Any], persistence: Number) -> None:
    check_cut(network, result, persistence)
    critical = set(map(str, result["critical_set"]))
    for spot in (result, *result.get("weak_spots", ())):
        sensors = set(map(str, spot.get("sensors", critical)))
        if not sensors <= critical:
            raise VerificationError("A weak spot has a sensor that is not in the critical set")
        _check_figure(spot, "loss", network.sum_importance(sensors))
        _check_figure(spot, "attack_cost", persistence * network.sum_importance(sensors))
    for name, row in network.rows.items():
        if row.get("critical", name in critical) != (name in critical):
            raise VerificationError(f"The row {name} and the critical set disagree on whether it is critical")


def _check_gap(result: Mapping[str, Any]) -> None:
    cost, bound = parse_number(result["cost"]), parse_number(result["lower_bound"])
    if result.get("status") == "optimal" and bound != cost:
        raise VerificationError(
            f"The plan is said to be optimal, but its lower_bound is {result['lower_bound']}"
        )
    if cost and result.get("gap") is not None:
        gap = 1 - bound / cost
        if not math.isclose(parse_number(result["gap"]), gap, rel_tol=1e-9, abs_tol=1e-12):
            raise VerificationError(f"The plan states {result['gap']} for its gap, which is {float(gap):.6g}")


def _check_assignment(network: Network, result: Mapping[str, Any], served_by: Mapping[str, Any]) -> None:
    clients: dict[str, set[str]] = defaultdict(set)
    for name, sinks in served_by.items():
        for sink in map(str, sinks):
            if sink not in network.sinks:
                raise VerificationError(f"Sensor {name} is said to be served by {sink}, which is no sink")
            clients[sink].add(name)
    senders = network.list_senders()
    hops = {sink: network.count_hops(senders, sink, names) for sink, names in clients.items()}
    lost = network.find_lost_sensors((), ())
    for name in network.protected:
        if name not in lost and not served_by.get(name):
            raise VerificationError(f"Sensor {name} reaches a sink, but served_by gives it none")
    _check_figure(result, "worst_load", max(map(len, clients.values()), default=0))
    _check_figure(result, "worst_hops", max((max(item.values()) for item in hops.values()), default=0))
    for name, sinks in served_by.items():
        if not sinks:
            continue
        row = network.rows[name]
        _check_figure(row, "hops", hops[str(sinks[0])][name], f"Sensor {name}")
        if "next_hop" in row and network.get_link_key(name, row["next_hop"]) not in network.link_cost:
            raise VerificationError(f"Sensor {name} has no link to its next_hop {row['next_hop']}")
        if len(sinks) == 1 and str(row.get("served_by", sinks[0])) != str(sinks[0]):
            raise VerificationError(f"The row {name} and the result disagree on its served_by")
