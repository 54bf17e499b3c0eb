"""Persistence and sink selection for sensor networks, on networkx graphs or on a `Network`.

The public names load on first use, so that a program pays only for the parts that it calls.
"""

lazy from solver.control import Progress, Stopped
lazy from solver.deployment.service import BrokenRule, Service, service
lazy from solver.devices import Device, Model
lazy from solver.equipment import Equipment
lazy from solver.games.routing import RoutingGame, routing_game
lazy from solver.games.trees import TreeGame, tree_game
lazy from solver.jamming.jam import Jamming, JammingMap, jam, jam_at
lazy from solver.network import Network
lazy from solver.precompile import warm_up
lazy from solver.robustness.certificate import Certificate, certify
lazy from solver.robustness.connectivity import Connectivity, edge_connectivity, node_connectivity
lazy from solver.robustness.exposure import Exposure, ExposureStep, exposure
lazy from solver.robustness.hardening import Hardening, harden
lazy from solver.robustness.persistence import FlowMemory, WeakestCut, WeakSpot, persistence
lazy from solver.robustness.strength import Strength, strength
lazy from solver.robustness.verify import Verdict, verify
lazy from solver.rules import Rules
lazy from solver.selection.budget import BudgetPlan, select_within_budget
lazy from solver.selection.frontier import Frontier, FrontierPoint, frontier
lazy from solver.selection.leaving_out import unprotected
lazy from solver.selection.placement.place import Placement, place_sinks
lazy from solver.selection.plan import Plan
lazy from solver.selection.select import METHODS, loss_limit, select_sinks

__all__ = [
    "METHODS",
    "BrokenRule",
    "BudgetPlan",
    "Certificate",
    "Connectivity",
    "Device",
    "Equipment",
    "Exposure",
    "ExposureStep",
    "FlowMemory",
    "Frontier",
    "FrontierPoint",
    "Hardening",
    "Jamming",
    "JammingMap",
    "Model",
    "Network",
    "Placement",
    "Plan",
    "Progress",
    "RoutingGame",
    "Rules",
    "Service",
    "Stopped",
    "Strength",
    "TreeGame",
    "Verdict",
    "WeakSpot",
    "WeakestCut",
    "certify",
    "edge_connectivity",
    "exposure",
    "frontier",
    "harden",
    "jam",
    "jam_at",
    "loss_limit",
    "node_connectivity",
    "persistence",
    "place_sinks",
    "routing_game",
    "select_sinks",
    "select_within_budget",
    "service",
    "strength",
    "tree_game",
    "unprotected",
    "verify",
    "warm_up",
]
