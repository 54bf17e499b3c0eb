"""The commands about the radio model: link, calibrate, reliability, traffic and coverage."""

from typing import Annotated

import click

from designer.api import analyses
from designer.api.output import PICTURE_FORMATS
from designer.api.results import TableResult
from designer.cli.analyses import format_table
from designer.cli.command import argument, option
from designer.cli.options import DesignOptions
from designer.cli.output import Output
from designer.cli.progress import ProgressDisplay
from designer.model.errors import InputError
lazy from designer.analysis.coverage import GEOTIFF
lazy from designer.analysis.result import AnalysisResult


def run_link(
    source: DesignOptions,
    sender: Annotated[str, argument("The id of the sensor that sends.", "A")],
    receiver: Annotated[str, argument("The id of the one that listens.", "B")],
    output: Output,
) -> None:
    """Say why two sensors are linked or not, with the link budget line by line."""
    design = source.load(for_margins=True)
    output.validate(design, AnalysisResult.native_formats)
    result = analyses.explain_link(design, sender, receiver)
    lines = [f"{name:<18}{value:>12}".replace("−", "-") for name, value in result.analysis.to_table().rows]
    output.emit_result(result.to_dict(), [result.summary, "", *lines], result.export)


def run_calibrate(source: DesignOptions, output: Output) -> None:
    """Fit the link budget to the signal strengths of --measured, or of the file.

    A project given to -o keeps the fit.
    """
    design = source.load(for_margins=True)
    output.validate(design, (".sinkplan", *AnalysisResult.native_formats))
    _emit_table(output, analyses.calibrate_radio(design))


def run_reliability(
    source: DesignOptions,
    output: Output,
    fading: Annotated[
        float | None,
        option(
            "The standard deviation of a link's loss.  [default: the calibration's, or 8]",
            metavar="DB",
            type=click.FloatRange(0, 100),
        ),
    ] = None,
    trials: Annotated[
        int, option("How many times the fading is drawn.", metavar="N", type=click.IntRange(1, 1_000_000))
    ] = 1000,
    seed: Annotated[int, option("For the random choices.", metavar="K", type=click.IntRange(0))] = 0,
) -> None:
    """Say how likely each sensor is to be served when signals fade."""
    design = source.load(for_margins=True)
    output.validate(design, AnalysisResult.native_formats)
    with ProgressDisplay("Simulating fading") as run:
        result = analyses.simulate_reliability(
            design, fading=fading, trials=trials, seed=seed, progress=run.show_status, stop=run.should_stop
        )
    _emit_table(output, result)


def run_traffic(
    source: DesignOptions,
    output: Output,
    packets: Annotated[
        int | None,
        option("How many uplinks to simulate.  [default: 500000]", metavar="N", type=click.IntRange(1)),
    ] = None,
    seed: Annotated[int, option("For the random choices.", metavar="K", type=click.IntRange(0))] = 0,
) -> None:
    """Say how many packets the present sinks receive, and how long the batteries last."""
    design = source.load()
    output.validate(design, AnalysisResult.native_formats)
    _emit_table(output, analyses.simulate_traffic(design, packets=packets, seed=seed))


def run_coverage(
    source: DesignOptions,
    output: Output,
    cells: Annotated[
        int, option("The cells along the map's longer side.", metavar="N", type=click.IntRange(2, 2_000))
    ] = 500,
) -> None:
    """Map the margin that a sensor would have at each place. Give -o a GeoTIFF, a picture or a report."""
    if output.path is None:
        raise InputError("name the map to write, such as coverage.tif or coverage.png", location="-o")
    design = source.load(for_margins=True)
    output.validate(design, (*GEOTIFF, *PICTURE_FORMATS))
    result = analyses.compute_coverage(design, cells=cells)
    output.emit_result(result.to_dict(), [result.summary], output.bind_writer(result.export))


def _emit_table(output: Output, result: TableResult) -> None:
    output.emit_result(
        result.to_dict(), [result.summary, *format_table(result.analysis.to_table())], result.export
    )
