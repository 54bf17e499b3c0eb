"""The list of the separators."""

from solver.selection.cuts.cliques import separate_clique_cuts
from solver.selection.cuts.separator import Cuts, SeparationRound, Separator, has_flow_to_plain_sinks
from solver.selection.cuts.service import (
    separate_capacity_cuts,
    separate_redundancy_cuts,
    separate_route_cuts,
    separate_sensor_cuts,
)
from solver.selection.cuts.sets import separate_set_cuts
from solver.selection.cuts.sites import separate_site_cuts
from solver.selection.formulation.sink_problem import SinkProblem


def separate_pool_cuts(current: SeparationRound) -> Cuts:
    """The lazy rows that other tasks have found."""
    rows = current.problem.pool.rows
    violated = rows.matrix @ current.candidate_values < rows.rhs * (
        1 - current.run.parameters.cuts.min_violation
    )
    return Cuts(rows.select_rows(violated), current.run.parameters.work.matrix_entry * rows.matrix.nnz)


def _has_redundancy_and_quota(problem: SinkProblem) -> bool:
    rule = problem.cover.model if problem.cover else problem.service and problem.service.rule
    return bool(rule and rule.redundancy > 1 and problem.candidates.quota)


def _is_cover(problem: SinkProblem, has_relays: bool) -> bool:
    return problem.cover is not None and problem.cover.model.has_relays == has_relays


SEPARATORS = (
    Separator("pool", lambda problem: bool(problem.pool.constraints), separate_pool_cuts),
    Separator("sites", has_flow_to_plain_sinks, separate_site_cuts),
    Separator("cliques", has_flow_to_plain_sinks, separate_clique_cuts),
    Separator("sets", has_flow_to_plain_sinks, separate_set_cuts),
    Separator(
        "sensors", lambda problem: bool(problem.service) or _is_cover(problem, False), separate_sensor_cuts
    ),
    Separator("routes", lambda problem: _is_cover(problem, True), separate_route_cuts),
    Separator("redundancy", _has_redundancy_and_quota, separate_redundancy_cuts),
    Separator(
        "capacity",
        lambda problem: bool(problem.service and problem.service.rule.is_capacitated),
        separate_capacity_cuts,
    ),
)
