"""The commands of the further analyses, and `verify`."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from designer.api import analyses
from designer.api.design import Design
from designer.api.planning import verify_plan
from designer.api.results import TableResult
from designer.cli.command import EXIT_INFEASIBLE, EXIT_SUCCESS, argument, option
from designer.cli.options import DesignOptions, KeepSinks, Maximize, SearchFlags
from designer.cli.output import AsJson, Output
from designer.cli.progress import ProgressDisplay
from designer.model import quantities
lazy from designer.analysis.exposure import ExposureResult
lazy from designer.analysis.frontier import FrontierResult
lazy from designer.analysis.game import RoutingGameResult, TreeGameResult
lazy from designer.analysis.hardening import HardeningResult
lazy from designer.analysis.jammer import JammerResult
lazy from designer.analysis.placement import PlacementResult
lazy from designer.analysis.result import AnalysisResult, DataTable, format_table_cell

# More rows would push the summary off the screen, and wider cells would wrap.
_MAX_ROWS = 20
_MAX_CELL_WIDTH = 40


def run_frontier(
    source: DesignOptions,
    search: SearchFlags,
    output: Output,
    maximize: Maximize = "persistence",
    keep_sinks: KeepSinks = False,
) -> int:
    """Trace the cost of a plan against the persistence that it buys, or the share that it serves."""
    return _run_analysis(
        source,
        output,
        FrontierResult,
        "Tracing the frontier",
        lambda design, run: analyses.trace_frontier(
            design,
            maximize=maximize,
            keep_sinks=keep_sinks,
            progress=run.show_status,
            stop=run.should_stop,
            **search.to_keywords(),
        ),
    )


def run_place(source: DesignOptions, search: SearchFlags, output: Output) -> int:
    """Place the fewest new sinks that reach --alpha, anywhere in the plane."""
    return _run_analysis(
        source,
        output,
        PlacementResult,
        "Placing sinks",
        lambda design, run: analyses.place_sinks(
            design,
            time_limit=search.time_limit,
            seed=search.seed,
            progress=run.show_status,
            stop=run.should_stop,
        ),
    )


def run_harden(source: DesignOptions, search: SearchFlags, output: Output) -> int:
    """Find the cheapest reinforcement of links or sensors that reaches --alpha."""
    return _run_analysis(
        source,
        output,
        HardeningResult,
        "Hardening",
        lambda design, run: analyses.harden_design(
            design, time_limit=search.time_limit, progress=run.show_status, stop=run.should_stop
        ),
    )


def run_exposure(source: DesignOptions, search: SearchFlags, output: Output) -> int:
    """Show how the network fails as an attack grows."""
    return _run_analysis(
        source,
        output,
        ExposureResult,
        "Computing exposure",
        lambda design, run: analyses.compute_exposure(design, stop=run.should_stop),
    )


def run_game(
    source: DesignOptions,
    search: SearchFlags,
    output: Output,
    no_sink: Annotated[bool, option("Ignore the sinks: the smaller side is lost.", "--no-sink")] = False,
) -> int:
    """Find the best routes, and the links that an attacker would jam."""
    return _run_analysis(
        source,
        output,
        TreeGameResult if no_sink else RoutingGameResult,
        "Solving the game",
        lambda design, run: analyses.solve_game(
            design,
            no_sink=no_sink,
            time_limit=search.time_limit,
            progress=run.show_status,
            stop=run.should_stop,
        ),
    )


def run_jam(
    source: DesignOptions,
    search: SearchFlags,
    output: Output,
    at: Annotated[
        list[str] | None,
        option("Put the jammer here, or at LAT,LON. Repeat it for several jammers at once.", metavar="X,Y"),
    ] = None,
) -> int:
    """Find the place where a --jammer takes out the most, or see what it does --at given places."""
    return _run_analysis(
        source,
        output,
        JammerResult,
        "Looking for the jammer's worst place",
        lambda design, run: analyses.simulate_jammer(design, at=at, stop=run.should_stop),
    )


def run_verify(
    file: Annotated[Path, argument("A plan exported as .json.", "PLAN.json")],
    as_json: AsJson = False,
) -> int:
    """Recheck an exported plan's persistence, rules and cost, exactly.

    This does not prove it the cheapest.
    """
    result = verify_plan(file)
    Output(as_json).emit_result(result.to_dict(), [result.summary], None)
    return EXIT_SUCCESS if result.valid else EXIT_INFEASIBLE


def _run_analysis(
    source: DesignOptions,
    output: Output,
    kind: type[AnalysisResult],
    title: str,
    analyze: Callable[[Design, ProgressDisplay], TableResult],
) -> int:
    """Load the design, call `analyze` and emit its result. `kind` has the formats that -o accepts."""
    design = source.load()
    writes_design = (
        kind.proposes_design and output.path and output.path.suffix.lower() not in kind.native_formats
    )
    output.validate(design, None if writes_design else kind.native_formats)
    with ProgressDisplay(title) as run:
        result = analyze(design, run)
    lines = [] if output.as_json else [result.summary, *format_table(result.analysis.to_table())]
    output.emit_result(
        result.to_dict(), lines, output.bind_writer(result.export) if result.feasible else None
    )
    return run.get_exit_status(is_feasible=result.feasible)


def format_table(table: DataTable) -> list[str]:
    if not table.rows:
        return []
    cells = [list(table.header), *([_format_cell(value) for value in row] for row in table.rows[:_MAX_ROWS])]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths, strict=True)).rstrip() for row in cells]
    more = len(table.rows) - _MAX_ROWS
    return [
        "",
        *lines,
        *([f"and {quantities.format_count(more, 'more row')} (-o or --json gives all)"] if more > 0 else []),
    ]


def _format_cell(value: object) -> str:
    text = format_table_cell(value)
    return text if len(text) <= _MAX_CELL_WIDTH else f"{text[: _MAX_CELL_WIDTH - 3]}..."
