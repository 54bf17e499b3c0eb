"""Recheck an exported plan in exact arithmetic.

This package imports nothing from the rest of the solver, so that a fault there cannot vouch for itself. A
flow in which every sensor sends t × its importance to the sinks, within the attack costs, proves π ≥ t. An
attack whose cost is t × its loss proves π ≤ t. The plan's own assignment of sensors to sinks proves the rules
on hops, capacity and redundancy. The cost and the share served are worked out again from the rows and the
catalogue, and so are the links that follow from ranges. Nothing here shows that the plan is the cheapest.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from solver.robustness.verify.equipment import check_purchase, check_share, check_sink_rules
from solver.robustness.verify.figures import check_figures
from solver.robustness.verify.jammer import check_jammer
from solver.robustness.verify.links import check_links
from solver.robustness.verify.persistence import check_cut, check_flow
from solver.robustness.verify.plan import Network, VerificationError, parse_number
from solver.robustness.verify.rules import (
    check_failures,
    check_redundant_share,
    check_separation,
    check_service,
)


@dataclass(frozen=True)
class Verdict:
    valid: bool
    reason: str


def verify(plan: Mapping[str, Any]) -> Verdict:
    """Check a plan, given as the parsed JSON of an export."""
    try:
        network = Network(plan)
        result = plan.get("result") or {}
        check_sink_rules(network)
        share = check_share(network, plan["requirement"], result)
        certificate, alpha = plan["certificate"], parse_number(plan["requirement"]["alpha"])
        claimed = parse_number(certificate["persistence"])
        demand = parse_number(certificate["demand"])
        if demand != (alpha if claimed == math.inf else claimed) or demand == math.inf:
            raise VerificationError(
                f"The flow is for the demand {demand}, not for the plan's persistence or requirement"
            )
        check_flow(network, certificate["flow"], demand)
        check_cut(network, certificate, claimed)
        if claimed < alpha:
            raise VerificationError(
                f"The persistence is exactly {claimed}, which is below the required {alpha}"
            )
        has_rules = check_service(network, plan["requirement"], certificate)
        if plan["requirement"].get("survive_failure"):
            has_rules = True
            check_failures(network)
        if separation := plan["requirement"].get("min_separation"):
            has_rules = True
            check_separation(network, float(separation))
        cost = check_purchase(network, result)
        jammer_loss = (
            check_jammer(network, plan["requirement"], result) if plan["requirement"].get("jammer") else None
        )
        check_figures(network, plan, claimed)
        check_redundant_share(network, plan)
        link_finding = check_links(network, plan)
    except VerificationError as error:
        return Verdict(False, f"{error}.")
    except KeyError as missing:
        return Verdict(False, f"The plan lacks the entry {missing}.")
    except ArithmeticError, AttributeError, TypeError, ValueError:
        return Verdict(False, "The plan's network, requirement or certificate is malformed.")
    findings = [f"The persistence is exactly {claimed}, which meets the required {alpha}."]
    if has_rules:
        findings.append("The sinks keep the deployment rules.")
    if jammer_loss is not None:
        findings.append(f"No jammer causes a loss above {jammer_loss}, which keeps the limit.")
    if network.catalogue or share < 1:
        findings.append(f"The devices cost {float(cost):.15g}, and serve a share of {float(share):.6g}.")
    return Verdict(
        True,
        " ".join(
            [*findings, link_finding, "This proves that the plan is robust, not that it is the cheapest."]
        ),
    )
