"""The commands about files: info, convert and generate."""

from pathlib import Path
from typing import Annotated

import click

from designer.api.design import generate_design
from designer.api.planning import describe_design
from designer.cli.command import argument, option
from designer.cli.options import DesignOptions
from designer.cli.output import AsJson, Attribution, MapSource, Output
from designer.cli.terminal import format_list
from designer.model import quantities
from designer.report import messages

Target = Annotated[Path, argument("The file to write, in the format of its extension.", "OUT")]


def run_info(source: DesignOptions, as_json: AsJson = False) -> None:
    """Say what was read: sensors, links and components."""
    design = source.load()
    description = describe_design(design)
    data = description.to_dict()
    lines = [
        description.summary,
        f"Format: {data['format']}",
        *format_list("Columns", [f"{role}={header}" for role, header in data["columns"].items()]),
        f"Links: {messages.describe_link_source(design.model)}",
        *format_list("Models", data["models"]),
        *format_list("Sinks", design.sinks),
    ]
    Output(as_json).emit_result(data, lines, None)


def run_convert(
    source: DesignOptions,
    target: Target,
    as_json: AsJson = False,
    base_map: MapSource = None,
    attribution: Attribution = "",
) -> None:
    """Write a file in another format, or as a picture. A project keeps --radius and --alpha."""
    design, output = source.load(), Output(as_json, target, base_map, attribution)
    output.validate(design)
    data = {"file": str(target), "sensors": int((~design.model.sensors.is_site).sum())}
    output.emit_result(data, [], output.bind_writer(design.save))


def run_generate(
    target: Target,
    sensors: Annotated[int, option("How many.", metavar="N", type=click.IntRange(1))] = 100,
    degree: Annotated[str, option("Their mean number of neighbours.", metavar="D")] = "4",
    seed: Annotated[
        int, option("The same seed gives the same layout.", metavar="K", type=click.IntRange(0))
    ] = 0,
    unit_weights: Annotated[bool, option("Every weight 1, not 0.5 to 1.5.", "--unit-weights")] = False,
    as_json: AsJson = False,
) -> None:
    """Make a random layout, like those of the paper's experiment."""
    design = generate_design(sensors, degree=degree, seed=seed, unit_weights=unit_weights)
    output = Output(as_json, target)
    output.validate(design)
    links = len(design.link_set)
    data = {"file": str(target), "sensors": sensors, "links": links, "radius": design.model.radius}
    counts = f"{quantities.format_count(sensors, 'sensor')} and {quantities.format_count(links, 'link')}"
    line = f"{counts}, at radius {design.model.radius}."
    output.emit_result(data, [line], output.bind_writer(design.save))
