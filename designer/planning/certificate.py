"""The certificate of an exported plan, and its verification."""

from pathlib import Path
from typing import Any

import solver
from designer.io.reading import read, read_json
from designer.io.syntax.json_text import LongNumber
from designer.model.edits import set_requirement
from designer.model.errors import InputError
from designer.planning.loads import check_traffic
from designer.planning.result import PlanResult, get_attack_options
from designer.planning.selection import evaluate_design
from solver.control import Stop
from solver.rules import TRAFFIC_RULES


def build_certificate(result: PlanResult, stop: Stop | None = None) -> dict[str, Any]:
    """Return a flow and the critical cut, which prove the persistence, and the sink assignment.

    All values are exact fractions. `served_by` proves that the rules hold.
    """
    design = result.design
    certificate = solver.certify(
        result.network, design.sinks, design.requirement.alpha, **get_attack_options(design), stop=stop
    )
    weakest = certificate.weakest
    return {
        "persistence": str(weakest.value),
        "demand": str(certificate.demand),
        "flow": [[sender, receiver, str(amount)] for sender, receiver, amount in certificate.flow],
        "critical_set": result.sort_ids(weakest.critical_set),
        "cut_links": [list(link) for link in weakest.cut_links],
        "cut_nodes": result.sort_ids(weakest.cut_nodes),
        "served_by": {sensor: list(sinks) for sensor, sinks in result.areas.service.served_by.items()},
    }


def verify_file(path: Path) -> solver.Verdict:
    """Verify the exported plan at `path`, read as plain JSON so that no importer reinterprets it."""
    plan = read_json(path)
    if not isinstance(plan, dict) or "nodes" not in plan:
        raise InputError("this is not a plan exported as .json", str(path))
    if "certificate" not in plan:
        return solver.Verdict(False, "The file has no certificate. Export a plan as .json to get one.")
    _preserve_digits(plan.get("nodes"))
    _preserve_digits(plan.get("edges"))
    verdict = solver.verify(plan)
    if verdict.valid and any(plan["requirement"].get(rule.name) is not None for rule in TRAFFIC_RULES):
        return _verify_traffic(path, plan, verdict)
    return verdict


def _verify_traffic(path: Path, plan: dict[str, Any], verdict: solver.Verdict) -> solver.Verdict:
    """Evaluate the traffic rules again. No certificate proves a simulation, so this uses Sinkplan's own."""
    names = [rule.name for rule in TRAFFIC_RULES]
    try:
        design = set_requirement(read(path).design, **{name: plan["requirement"].get(name) for name in names})
        check_traffic(design)
    except InputError as error:
        return solver.Verdict(False, f"The traffic cannot be evaluated: {error.cause}.")
    if broken := [item.rule for item in evaluate_design(design).broken_rules if item.rule in names]:
        return solver.Verdict(False, f"The sinks break the rule {broken[0]}.")
    return solver.Verdict(True, f"{verdict.reason} The traffic rules hold by Sinkplan's own traffic model.")


def _preserve_digits(records: object) -> None:
    """Replace each weight that has more digits than a float holds by its source text."""
    for record in records if isinstance(records, list) else ():
        if isinstance(record, dict):
            record.update({key: value.text for key, value in record.items() if isinstance(value, LongNumber)})
