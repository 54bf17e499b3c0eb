"""Construction of commands from functions: option groups, exit statuses and one-line errors."""

import inspect
import os
import signal
import sys
from collections.abc import Callable, Iterator
from typing import Any, Literal, Union, cast, get_args, get_origin

import click

from designer.cli.terminal import print_error, print_warnings
from designer.model.errors import InputError, handle_warnings

EXIT_SUCCESS, EXIT_INFEASIBLE, EXIT_BAD_INPUT, EXIT_INTERNAL_ERROR, EXIT_INTERRUPTED, EXIT_PIPE_CLOSED = (
    0,
    1,
    2,
    70,
    130,
    141,
)

type ParameterFactory = Callable[[str, dict[str, Any]], click.Parameter]


class OptionGroup:
    """Options that commands share. A parameter of such a type stands for those of its constructor."""

    def to_keywords(self) -> dict[str, Any]:
        """Return the options that were given, including those of nested groups, as keywords of the API."""
        keywords: dict[str, Any] = {}
        for name, value in vars(self).items():
            if isinstance(value, OptionGroup):
                keywords |= value.to_keywords()
            elif value not in (None, ()):
                keywords[name] = value
        return keywords


def option(help_text: str, *flags: str, **settings: Any) -> ParameterFactory:
    """Declare an option in `Annotated`. Without `flags`, its flag follows from the parameter's name."""

    def create_option(name: str, type_settings: dict[str, Any]) -> click.Parameter:
        flag = name.replace("_", "-")
        default_flag = f"--{flag}/--no-{flag}" if type_settings["type"] is bool else f"--{flag}"
        defaults: dict[str, Any] = type_settings | {
            "is_flag": type_settings["type"] is bool or None,
            "show_default": True,
        }
        return click.Option([name, *(flags or [default_flag])], help=help_text, **defaults | settings)

    return create_option


def argument(help_text: str, metavar: str) -> ParameterFactory:
    """Declare a positional argument in `Annotated`."""

    def create_argument(name: str, type_settings: dict[str, Any]) -> click.Parameter:
        count = -1 if type_settings.pop("multiple") else 1
        return click.Argument([name], help=help_text, metavar=metavar, nargs=count, **type_settings)

    return create_argument


def build_command(name: str, function: Callable[..., int | None]) -> click.Command:
    """Build the command for a `function` that returns its exit status or None."""

    def run_command(**values: Any) -> None:
        sys.exit(_run_with_exit_status(lambda: _call_with_groups(function, values), values.get("file")))

    help_text = inspect.getdoc(function) or ""
    parameters = list(map(_build_parameter, _iter_parameters(function)))
    summary = help_text.partition("\n")[0]
    return click.Command(name, callback=run_command, params=parameters, help=help_text, short_help=summary)


def _build_parameter(parameter: inspect.Parameter) -> click.Parameter:
    value_type, factory = get_args(parameter.annotation)
    if get_origin(value_type) is Union:
        value_type = get_args(value_type)[0]
    if multiple := get_origin(value_type) is list:
        (value_type,) = get_args(value_type)
    if get_origin(value_type) is Literal:
        value_type = click.Choice(get_args(value_type))
    settings = {"type": value_type, "multiple": multiple, "required": parameter.default is parameter.empty}
    if not settings["required"]:
        settings["default"] = parameter.default
    return cast(ParameterFactory, factory)(parameter.name, settings)


def _iter_parameters(function: Callable[..., Any]) -> Iterator[inspect.Parameter]:
    for parameter in inspect.signature(function).parameters.values():
        yield from _iter_parameters(parameter.annotation) if _is_group(parameter) else [parameter]


def _is_group(parameter: inspect.Parameter) -> bool:
    return isinstance(parameter.annotation, type) and issubclass(parameter.annotation, OptionGroup)


def _call_with_groups(function: Callable[..., Any], values: dict[str, Any]) -> Any:
    arguments = {
        name: _call_with_groups(parameter.annotation, values) if _is_group(parameter) else values[name]
        for name, parameter in inspect.signature(function).parameters.items()
    }
    return function(**arguments)


def handle_closed_pipe() -> int:
    # Python flushes standard output as it exits, and would report the closed pipe again.
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return EXIT_PIPE_CLOSED


def _run_with_exit_status(command: Callable[[], int | None], file: object) -> int:
    on_interrupt = signal.getsignal(signal.SIGINT)
    try:
        with handle_warnings(print_warnings):
            return command() or EXIT_SUCCESS
    except BrokenPipeError:
        return handle_closed_pipe()
    except InputError as error:
        if file and not error.file and not (error.location or "").startswith("--"):
            error.file = str(file)
        print_error(f"Error: {error}")
        return EXIT_BAD_INPUT
    except MemoryError:
        print_error("Error: there is not enough memory for this input")
        return EXIT_BAD_INPUT
    except Exception as error:
        if os.environ.get("SINKPLAN_DEBUG"):
            raise
        print_error(f"Sinkplan failed: {type(error).__name__}: {error}. Set SINKPLAN_DEBUG=1 to see where.")
        return EXIT_INTERNAL_ERROR
    finally:
        signal.signal(signal.SIGINT, on_interrupt)
