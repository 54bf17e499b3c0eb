"""One function for each further command. `options` are applied to the design first, as by `Design.replace`.

`progress` receives short status messages. When `stop` returns true, a search returns its best result so far,
and any other function raises `Stopped`.
"""

from collections.abc import Iterable, Sequence
from typing import Any
lazy from numbers import Real

from designer.api.design import Design
from designer.api.options import Objective, parse_argument, parse_field, to_list
from designer.api.planning import StatusCallback, StopCallback, parse_search, prepare_design
from designer.api.results import CoverageResult, TableResult
from designer.model.errors import InputError, emit_warning
lazy from designer.analysis import (
    calibration,
    coverage,
    exposure,
    frontier,
    game,
    hardening,
    jammer,
    link,
    placement,
    reliability,
    traffic,
)
lazy from designer.model.attributes import LATITUDE, LONGITUDE, X, Y
lazy from designer.planning.selection import evaluate_design


def trace_frontier(
    design: Design,
    *,
    maximize: Objective = "persistence",
    keep_sinks: bool = False,
    time_limit: float | None = 30,
    threads: int | None = None,
    seed: int = 0,
    progress: StatusCallback | None = None,
    stop: StopCallback | None = None,
    **options: Any,
) -> TableResult:
    """Trace the cost of a plan against its persistence or served share (`sinkplan frontier`)."""
    search = parse_search(time_limit, maximize=maximize, threads=threads, seed=seed)
    model = prepare_design(design, options).model
    return TableResult(
        frontier.trace_frontier(model, keep_sinks=keep_sinks, on_status=progress, stop=stop, **search)
    )


def place_sinks(
    design: Design,
    *,
    time_limit: float | None = 30,
    seed: int = 0,
    progress: StatusCallback | None = None,
    stop: StopCallback | None = None,
    **options: Any,
) -> TableResult:
    """Place the fewest new sinks that reach α, at any position (`sinkplan place`)."""
    search, model = parse_search(time_limit, seed=seed), prepare_design(design, options).model
    return TableResult(placement.plan_placement(model, on_status=progress, stop=stop, **search))


def harden_design(
    design: Design,
    *,
    time_limit: float | None = 30,
    progress: StatusCallback | None = None,
    stop: StopCallback | None = None,
    **options: Any,
) -> TableResult:
    """Find the cheapest reinforcement of links or sensors that reaches α (`sinkplan harden`)."""
    search, model = parse_search(time_limit), prepare_design(design, options).model
    return TableResult(hardening.plan_hardening(model, on_status=progress, stop=stop, **search))


def compute_exposure(design: Design, *, stop: StopCallback | None = None, **options: Any) -> TableResult:
    """Compute the loss as a function of the attacker's effort (`sinkplan exposure`)."""
    return TableResult(exposure.compute_exposure_curve(prepare_design(design, options).model, stop=stop))


def solve_game(
    design: Design,
    *,
    no_sink: bool = False,
    time_limit: float | None = 30,
    progress: StatusCallback | None = None,
    stop: StopCallback | None = None,
    **options: Any,
) -> TableResult:
    """Find the best routes, and the links that an attacker would jam (`sinkplan game`)."""
    search, model = parse_search(time_limit), prepare_design(design, options).model
    if no_sink:
        return TableResult(game.solve_tree_game(model, on_status=progress, stop=stop, **search))
    return TableResult(game.solve_routing_game(model, stop=stop))


def simulate_jammer(
    design: Design,
    *,
    at: str | Sequence[float] | Iterable[str | Sequence[float]] | None = None,
    stop: StopCallback | None = None,
    **options: Any,
) -> TableResult:
    """Find the worst position for a jammer of the radius `jammer`, or evaluate jammers `at` given positions.

    This is `sinkplan jam`. A position is (x, y), or (latitude, longitude) in a geographic design.
    """
    model = prepare_design(design, options).model
    radius = model.requirement.rules.jammer
    if radius is None:
        raise InputError("give the jammer's radius in metres", location="--jammer")
    items = [] if at is None else to_list(at)
    if items and isinstance(items[0], Real):
        items = [items]
    positions = [_parse_position(item, model.geographic) for item in items]
    return TableResult(jammer.simulate_jammer(model, float(radius), positions, stop))


def _parse_position(value: object, geographic: bool) -> tuple[float, float]:
    parts = value.split(",") if isinstance(value, str) else to_list(value)
    if len(parts) != 2:
        raise InputError(f'write "{value}" as {"LAT,LON" if geographic else "X,Y"}', location="--at")
    axes = (LATITUDE, LONGITUDE) if geographic else (X, Y)
    first, second = (parse_field(axis, part, "at") for axis, part in zip(axes, parts, strict=True))
    return (second, first) if geographic else (first, second)


def explain_link(design: Design, source: object, target: object, **options: Any) -> TableResult:
    """Explain why the sensors with these ids are linked or not, with the link budget (`sinkplan link`)."""
    return TableResult(link.analyze_link(prepare_design(design, options).model, str(source), str(target)))


def calibrate_radio(design: Design, **options: Any) -> TableResult:
    """Fit the link budget to measured signal strengths (`sinkplan calibrate`).

    The result's `design` has the fit.
    """
    model = prepare_design(design, options).model
    if not calibration.has_signals(model):
        raise InputError("give the table of measured links, or a drive test", location="--measured")
    fit = calibration.fit_radio_model(model)
    for warning in fit.warnings:
        emit_warning(warning)
    return TableResult(fit)


def simulate_reliability(
    design: Design,
    *,
    fading: float | None = None,
    trials: int = 1000,
    seed: int = 0,
    progress: StatusCallback | None = None,
    stop: StopCallback | None = None,
    **options: Any,
) -> TableResult:
    """Estimate the probability that each sensor is served under `fading` dB of fading (`sinkplan
    reliability`).
    """
    arguments = {"fading": fading, "trials": trials, "seed": seed}
    parsed = {name: parse_argument(name, value) for name, value in arguments.items()}
    model = prepare_design(design, options).model
    return TableResult(reliability.simulate_reliability(model, on_status=progress, stop=stop, **parsed))


def simulate_traffic(
    design: Design,
    *,
    packets: int | None = None,
    seed: int = 0,
    stop: StopCallback | None = None,
    **options: Any,
) -> TableResult:
    """Compute the delivery ratio, battery life and relay load of the present sinks (`sinkplan traffic`)."""
    parsed = {"packets": parse_argument("packets", packets), "seed": parse_argument("seed", seed)}
    return TableResult(traffic.simulate_traffic(prepare_design(design, options).model, stop=stop, **parsed))


def compute_coverage(
    design: Design, *, cells: int = 500, stop: StopCallback | None = None, **options: Any
) -> CoverageResult:
    """Map the margin of a sensor at each position, with `cells` along the longer side (`sinkplan "
    "coverage`)."""
    cells, design = parse_argument("cells", cells), prepare_design(design, options)
    result = evaluate_design(design.model, link_set=design.link_set, stop=stop)
    return CoverageResult(coverage.compute_coverage_map(result.areas, cells, stop), result)
