"""Run us and the peers on one instance, in turn and each in its own process, and check every plan."""

import functools
import math
import multiprocessing
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import solver
from benchmarks.support import peers
from benchmarks.support.instances import Instance

PEERS = {"HiGHS": peers.solve_with_highs, "SCIP": peers.solve_with_scip}
NAMES = ("Sinkplan", *PEERS)


@dataclass(frozen=True)
class Result:
    """`cost` is infinite without a plan that passes the check."""

    cost: float
    bound: float
    proven: bool
    seconds: float
    first_plan: float = 0
    peak_mb: float = 0

    @property
    def gap(self) -> float:
        return max(0.0, 1 - self.bound / self.cost)

    def __str__(self) -> str:
        if self.cost == math.inf:
            return "no plan"
        return (
            f"{self.cost:,.6g}, proven in {self.seconds:.2g} s"
            if self.proven
            else f"{self.cost:,.6g} ({self.gap:.2%})"
        )


def run_sinkplan(case: Instance, limit: float, threads: int = 1, stop_at: float = math.inf) -> Result:
    result = _process("Sinkplan").submit(_solve_and_check, case, limit, threads, stop_at).result()
    print(f"{case.name}: Sinkplan {result}", flush=True)
    return result


def run_peer(name: str, case: Instance, limit: float) -> Result:
    answer = _process(name).submit(PEERS[name], case, limit).result()
    valid = answer.sinks is not None and case.is_valid(answer.sinks)
    cost = case.sink_cost[answer.sinks].sum() if valid else math.inf
    result = Result(cost, answer.bound, answer.proven and valid, answer.seconds)
    print(f"{case.name}: {name} {result}", flush=True)
    return result


def compare_solvers(case: Instance, limit: float, names: tuple[str, ...] = tuple(PEERS)) -> dict[str, Result]:
    results = {"Sinkplan": run_sinkplan(case, limit)} | {name: run_peer(name, case, limit) for name in names}
    cheapest = min(result.cost for result in results.values())
    if results["Sinkplan"].bound > cheapest * (1 + 1e-9):
        raise AssertionError(f"{case.name}: a peer's plan costs less than our lower bound")
    return results


@functools.cache
def _process(name: str) -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))


def get_peak_mb() -> float:
    if sys.platform == "win32":
        return math.nan
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def _solve_and_check(case: Instance, limit: float, threads: int, stop_at: float) -> Result:
    """Our time includes reading the arrays and the exact recheck."""
    solver.warm_up()
    history, started = [], time.perf_counter()

    def get_elapsed_seconds() -> float:
        return time.perf_counter() - started

    network = case.to_network()
    plan = solver.select_sinks(
        network,
        case.alpha,
        time_limit=limit,
        threads=threads,
        rules=case.rules,
        progress=lambda _: history.append(get_elapsed_seconds()),
        stop=lambda: get_elapsed_seconds() > stop_at,
    )
    seconds, sinks = get_elapsed_seconds(), network.to_mask(plan.sinks)
    if not case.is_valid(sinks) or not math.isclose(case.sink_cost[sinks].sum(), plan.cost):
        raise AssertionError(f"{case.name}: our plan fails the independent check")
    memory = get_peak_mb()
    return Result(
        float(plan.cost), float(plan.lower_bound), plan.status == "optimal", seconds, history[0], memory
    )
