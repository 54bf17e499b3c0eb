"""The table of commands."""

import errno
from collections.abc import Callable
from pathlib import Path
from typing import override

import click

from designer import __version__
from designer.cli import analyses, files, plans, radio, sweep, window
from designer.cli.command import build_command, handle_closed_pipe
from designer.cli.terminal import print_output

COMMANDS: dict[str, Callable[..., int | None]] = {
    "open": window.open_window,
    "info": files.run_info,
    "analyze": plans.run_analyze,
    "select": plans.run_select,
    "compare": plans.run_compare,
    "frontier": analyses.run_frontier,
    "place": analyses.run_place,
    "harden": analyses.run_harden,
    "exposure": analyses.run_exposure,
    "game": analyses.run_game,
    "jam": analyses.run_jam,
    "verify": analyses.run_verify,
    "link": radio.run_link,
    "calibrate": radio.run_calibrate,
    "reliability": radio.run_reliability,
    "traffic": radio.run_traffic,
    "coverage": radio.run_coverage,
    "convert": files.run_convert,
    "generate": files.run_generate,
    "sweep": sweep.run_sweep_command,
    "register": window.run_register,
}


class _LazyGroup(click.Group):
    """Builds only the command that runs, since each has about 60 options."""

    @override
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    @override
    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in COMMANDS:
            raise click.NoSuchCommand(cmd_name, possibilities=COMMANDS, ctx=ctx)
        return build_command(cmd_name, COMMANDS[cmd_name])


def _show_version(context: click.Context, _: click.Parameter, requested: bool) -> None:
    if requested:
        try:
            print_output(f"sinkplan {__version__}")
        except BrokenPipeError:
            context.exit(handle_closed_pipe())
        context.exit()


@click.group(
    cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110}
)
@click.option(
    "--version", is_flag=True, expose_value=False, callback=_show_version, help="Print the version."
)
def app() -> None:
    """Design wireless sensor networks that withstand attack. With no command, open the window."""


def run_command_line(arguments: list[str]) -> int:
    """Run a command line, and return its exit status."""
    if not arguments or _is_file(arguments[0]):
        arguments = ["open", *arguments]
    try:
        app(arguments, prog_name="sinkplan")
    except SystemExit as exit_request:
        return int(exit_request.code or 0)
    except OSError as error:
        # On Windows, printing the help into a closed pipe raises this.
        if error.errno != errno.EINVAL:
            raise
        return handle_closed_pipe()
    return 0


def _is_file(argument: str) -> bool:
    """Return whether `argument` names a file, so that a typo gets the matching error message."""
    if argument.startswith("-") or argument in COMMANDS:
        return False
    return not argument.isalpha() or Path(argument).exists()
