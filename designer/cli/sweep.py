"""The command `sweep`."""

from pathlib import Path
from typing import Annotated, get_args
lazy import glob

import click

from designer.api.options import Method
from designer.api.sweep import sweep_designs
from designer.cli.command import argument, option
from designer.cli.equipment_options import EquipmentOptions
from designer.cli.options import ReadingOptions, RequirementFlags, TimeLimit
from designer.cli.output import AsJson, Output, check_path
from designer.cli.progress import ProgressDisplay
from designer.cli.radio_options import RadioOptions
from designer.model.errors import InputError


def run_sweep_command(
    files: Annotated[list[str], argument("Projects or layouts.", "FILE")],
    table: Annotated[Path, option("The table to write, or to resume.", "-o", "--output", metavar="OUT.csv")],
    requirement: RequirementFlags,
    radio: RadioOptions,
    equipment: EquipmentOptions,
    reading: ReadingOptions,
    radius: Annotated[
        str, option("Radii in metres, if not the files'.", metavar="R,S", show_default=False)
    ] = "",
    alpha: Annotated[
        str, option("Required persistences, if not the files'.", metavar="A,B", show_default=False)
    ] = "",
    method: Annotated[str, option(f"Of {', '.join(get_args(Method))}.", metavar="M,N")] = "auto",
    seed: Annotated[str, option("For the random choices.", metavar="K,L")] = "0",
    time_limit: TimeLimit = 30,
    threads: Annotated[int, option("The cores for each case.", metavar="N", type=click.IntRange(1))] = 1,
    jobs: Annotated[
        int | None, option("The cases at one time, if not one a core.", metavar="N", type=click.IntRange(1))
    ] = None,
    scheduler: Annotated[str | None, option("Run on this Dask cluster.", metavar="ADDRESS")] = None,
    as_json: AsJson = False,
) -> int:
    """Select sinks for every combination of files, radii or radios, alphas, rules, methods and seeds."""
    check_path(table, [".csv"])
    keywords = {"radius": radius, "alpha": alpha}
    for group in (requirement, radio, equipment, reading):
        keywords |= group.to_keywords()
    with ProgressDisplay("Sweeping") as run:
        result = sweep_designs(
            _expand_wildcards(files),
            table,
            method=method,
            seed=seed,
            time_limit=time_limit,
            threads=threads,
            jobs=jobs,
            scheduler=scheduler,
            progress=run.show_status,
            stop=run.should_stop,
            **keywords,
        )
    advice = " Run the same command again to resume." if result.done < result.cases else ""
    Output(as_json).emit_result(result.to_dict(), [result.summary + advice], None)
    if result.failed == result.cases:
        raise InputError(f"every case failed, the last because of this: {result.last_error}")
    return run.get_exit_status()


def _expand_wildcards(patterns: list[str]) -> list[str]:
    """Expand `patterns`, which Windows shells do not. A pattern without matches is kept, and fails later."""
    files: list[str] = []
    for name in patterns:
        # Brackets are ordinary in a name, and no wildcard on Windows.
        files += sorted(glob.glob(name.replace("[", "[[]"))) or [name]  # noqa: PTH207
    return list(dict.fromkeys(files))
