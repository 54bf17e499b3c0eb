"""The `milp` method: the compact model on HiGHS, with its default search."""

from solver.selection.bounds.proof import prove_optimality
from solver.selection.formulation.linear_model import LinearModel
from solver.selection.heuristics.first_plan import submit_first_plan
from solver.selection.state.incumbent import Incumbent
from solver.selection.state.run import RunSettings

# With its heuristics, HiGHS honours a stop in time only on models of up to this size.
_MAX_IN_PROCESS_ENTRIES = 1000


def solve(incumbent: Incumbent, run: RunSettings) -> None:
    submit_first_plan(incumbent, run)
    options = {"random_seed": run.seed % 2**31}
    for _ in prove_optimality(
        incumbent, LinearModel.from_problem(incumbent.problem), options, run.deadline, _MAX_IN_PROCESS_ENTRIES
    ):
        run.deadline.raise_if_stopped()
