"""The main functions: describe a design, analyse its sinks, select new ones, and verify a plan."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any

from designer.api.design import Design, FilePath
from designer.api.options import Method, Objective, parse_argument, parse_budget, parse_ids
from designer.api.results import SinkResult, StaticResult
from designer.model.errors import InputError, emit_warning
from designer.model.quantities import format_count
lazy import solver
lazy from designer import radio
lazy from designer.analysis.budget import relax_requirement, select_within_budget
lazy from designer.analysis.comparison import compare_metrics
lazy from designer.analysis.phases import add_phases, select_phased_plan
lazy from designer.planning import baseline, loads, selection
lazy from designer.planning.certificate import verify_file
lazy from designer.planning.result import PlanResult
lazy from designer.report import bill, content, messages, rules, what_if

type StopCallback = Callable[[], bool]
type StatusCallback = Callable[[str], None]


def prepare_design(design: Design, options: dict[str, Any]) -> Design:
    """Check the type of a function's `design` argument, and apply the function's further keywords."""
    if not isinstance(design, Design):
        raise InputError(f"design must be a Design from read_design, not {type(design).__name__}")
    return design.replace(**options)


def parse_search(time_limit: float | None, **arguments: object) -> dict[str, Any]:
    """Validate a search's arguments, and omit those that are None. A `time_limit` of None is unlimited."""
    arguments["time_limit"] = "inf" if time_limit is None else time_limit
    return {name: parse_argument(name, value) for name, value in arguments.items() if value is not None}


def describe_design(design: Design, **options: Any) -> StaticResult:
    """Count the sensors, sites, links and components, as `sinkplan info` does."""
    imported, design = prepare_design(design, {}).imported, design.replace(**options)
    model, link_set = design.model, design.link_set
    disabled_count = int((~model.sensors.enabled & ~model.sensors.is_site).sum())
    component_count = radio.count_components(model, link_set)
    counts = [
        format_count(model.sensor_count, "sensor")
        + (f" (and {disabled_count:,} disabled)" if disabled_count else ""),
        *([format_count(model.site_count, "site")] if model.site_count else []),
        format_count(len(link_set), "directed link" if link_set.directed else "link"),
        format_count(component_count, "component"),
    ]
    values = {
        "sensors": model.sensor_count,
        "sites": model.site_count,
        "models": [device_model.name for device_model in model.catalogue],
        "links": len(link_set),
        "components": component_count,
        "directed": link_set.directed,
        "disabled": disabled_count,
        "sinks": model.sinks,
        "geographic": model.geographic,
        "radius": model.radius if model.links is None and not model.link_budget else None,
        "format": imported.format if imported else None,
        "columns": dict(imported.table.columns) if imported and imported.table else {},
        "warnings": list(imported.warnings) if imported else [],
    }
    return StaticResult(f"{', '.join(counts)}.", values)


def analyze_design(
    design: Design,
    *,
    without: str | Iterable[object] | None = None,
    compare: bool = False,
    time_limit: float | None = 30,
    progress: StatusCallback | None = None,
    stop: StopCallback | None = None,
    **options: Any,
) -> SinkResult:
    """Compute the persistence of the current sinks, find the weak spots and check the rules.

    `without` has the ids of sensors or sinks to treat as lost. `compare` adds strength and connectivity,
    within `time_limit` seconds. `progress` receives the name of each stage. If `stop` returns true, `Stopped`
    is raised.
    """
    design, search = prepare_design(design, options), parse_search(time_limit)
    loads.check_traffic(design.model)
    report_stage = progress or (lambda stage: None)
    report_stage("computing the persistence")
    result = selection.evaluate_design(
        design.model, link_set=design.link_set, network=design.network, stop=stop
    )
    notes: dict[str, str] = {}
    extra_values: dict[str, Any] = {}
    if without is not None:
        report_stage("simulating the loss")
        impact = what_if.simulate_failure(result, parse_ids(without, design.model), stop)
        result, design = impact.after, Design(impact.after.design)
        notes["without"], extra_values = impact.summary, impact.to_dict()
    result = add_phases(result, stop, **search)
    if compare:
        report_stage("comparing metrics")
        metrics = compare_metrics(design.model, **search, stop=stop)
        notes["compare"], extra_values = metrics.summary, metrics.to_dict() | extra_values
    _warn_of_relaying(result)

    def format_summary() -> str:
        parts = (
            notes.get("without"),
            content.format_caption(result) or messages.format_weakest_cut(result),
            notes.get("compare"),
        )
        return " ".join(filter(None, parts))

    return SinkResult(
        design,
        result,
        status=None,
        format_summary=format_summary,
        build_dict=lambda: extra_values | result.to_dict(),
        notes=notes,
    )


def select_sinks(
    design: Design,
    *,
    budget: float | Fraction | str | None = None,
    maximize: Objective = "persistence",
    method: Method = "auto",
    keep_sinks: bool = False,
    time_limit: float | None = 30,
    threads: int | None = None,
    seed: int = 0,
    progress: Callable[[solver.Progress], None] | None = None,
    stop: StopCallback | None = None,
    **options: Any,
) -> SinkResult:
    """Select the cheapest sinks or devices that meet α and the rules, or the best within `budget`.

    `progress` receives each better plan or bound. After `time_limit` seconds, or when `stop` returns true,
    the best plan so far is returned. An impossible requirement gives the status "infeasible" and a `reason`.
    `options` are applied to the design first, as by `Design.replace`.
    """
    max_cost = parse_budget(budget, maximize, has_alpha=options.get("alpha") is not None)
    search = parse_search(time_limit, method=method, threads=threads, seed=seed)
    search |= {"keep_sinks": keep_sinks, "progress": progress, "stop": stop}
    design = prepare_design(design, options)
    model = design.model
    if max_cost is None:
        result = select_phased_plan(
            model, link_set=None if model.has_equipment else design.link_set, **search
        )
        assert result.plan is not None
        planned, to_dict = result.design, result.to_dict
        status: str = result.plan.status
        format_plan = partial(bill.format_selection_summary, result)
    else:
        best = select_within_budget(model, max_cost, maximize=maximize, **search)
        best = replace(best, plan_result=add_phases(best.plan_result, stop))
        result, status, to_dict = best.plan_result, best.solution.status, best.to_dict
        planned = relax_requirement(result.design, result) if result.weakest else model
        format_plan = partial(getattr, best, "summary")
    advice = ""
    if (share := bill.find_feasible_share(result)) is not None:
        advice = f" To plan for the sensors that can be served, give --serve {bill.format_share(share)}."
    _warn_of_relaying(result)

    def build_dict() -> dict[str, Any]:
        values = to_dict()
        return values | {"reason": f"{values['reason']}{advice}"} if advice else values

    return SinkResult(
        Design.from_result(planned, result),
        result,
        status=status,
        format_summary=lambda: format_plan() + advice,
        build_dict=build_dict,
        add_baseline=lambda: baseline.add_baseline(
            model,
            result,
            time_limit=search["time_limit"],
            keep_sinks=keep_sinks,
            threads=search.get("threads"),
            stop=stop or (lambda: False),
        ),
    )


def _warn_of_relaying(result: PlanResult) -> None:
    if warning := rules.format_relaying_warning(result):
        emit_warning(f"{warning} Give --star if the sensors forward nothing.")


def verify_plan(path: FilePath) -> StaticResult:
    """Verify the persistence, rules and cost of a plan exported as `.json`.

    The keys are `valid` and `reason`.
    """
    verdict = verify_file(Path(path))
    return StaticResult(f"{'Valid' if verdict.valid else 'Not valid'}. {verdict.reason}", dict(vars(verdict)))
