"""Plan wireless sensor networks that withstand attack: read a design, select sinks, and export the plan.

The names load on first use. docs/python.md describes them.
"""

lazy from designer import __version__
lazy from designer.api.analyses import (
    calibrate_radio,
    compute_coverage,
    compute_exposure,
    explain_link,
    harden_design,
    place_sinks,
    simulate_jammer,
    simulate_reliability,
    simulate_traffic,
    solve_game,
    trace_frontier,
)
lazy from designer.api.design import Design, generate_design, read_design
lazy from designer.api.planning import analyze_design, describe_design, select_sinks, verify_plan
lazy from designer.api.results import CoverageResult, Result, SinkResult, TableResult
lazy from designer.api.scenarios import compare_plans, keep_plan
lazy from designer.api.sweep import sweep_designs
lazy from designer.model.errors import InputError, InputWarning
lazy from solver.control import Progress, Stopped

__all__ = [
    "CoverageResult",
    "Design",
    "InputError",
    "InputWarning",
    "Progress",
    "Result",
    "SinkResult",
    "Stopped",
    "TableResult",
    "__version__",
    "analyze_design",
    "calibrate_radio",
    "compare_plans",
    "compute_coverage",
    "compute_exposure",
    "describe_design",
    "explain_link",
    "generate_design",
    "harden_design",
    "keep_plan",
    "place_sinks",
    "read_design",
    "select_sinks",
    "simulate_jammer",
    "simulate_reliability",
    "simulate_traffic",
    "solve_game",
    "sweep_designs",
    "trace_frontier",
    "verify_plan",
]
