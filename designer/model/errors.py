"""The error type for invalid input, and the collection of warnings."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_warning_handler: ContextVar[Callable[[str], None] | None] = ContextVar("warning_handler", default=None)


class InputError(ValueError):
    """Invalid input. The message has the `file`, the `location` in it and the `cause`, where known."""

    def __init__(self, cause: str, file: str | None = None, location: str | None = None) -> None:
        super().__init__(cause, file, location)
        self.cause = cause
        self.file = file
        self.location = location

    def __str__(self) -> str:
        prefix = ", ".join(part for part in (self.file, self.location) if part)
        return f"{prefix}: {self.cause}" if prefix else self.cause


class InputWarning(UserWarning):
    """An assumption that was made about the input, or data that was left out."""


@contextmanager
def attach_file_name(file: str) -> Iterator[None]:
    """Set `file` on each InputError raised in the block, and convert MemoryError to InputError."""
    try:
        yield
    except InputError as error:
        error.file = error.file or file
        error.args = error.cause, error.file, error.location
        raise
    except MemoryError:
        raise InputError("there is not enough memory to process the file", file) from None


@contextmanager
def convert_solver_errors() -> Iterator[None]:
    """Convert the solver's ValueError and OverflowError, which mean invalid input, to InputError."""
    try:
        yield
    except InputError:
        raise
    except ValueError as error:
        raise InputError(str(error)) from error
    except OverflowError as error:
        raise InputError("the weights are so large that the result overflows a float") from error


@contextmanager
def handle_warnings(handler: Callable[[str], None]) -> Iterator[None]:
    """Pass the messages of `emit_warning` in the block to `handler`, in place of the `warnings` module."""
    token = _warning_handler.set(handler)
    try:
        yield
    finally:
        _warning_handler.reset(token)


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Collect the distinct messages passed to `emit_warning` in the block."""
    messages: list[str] = []
    with handle_warnings(lambda message: None if message in messages else messages.append(message)):
        yield messages


def emit_warning(message: str) -> None:
    """Report an assumption or an omission, such as data that a format cannot store."""
    if handler := _warning_handler.get():
        handler(message)
    else:
        # Attribute the warning to the caller's line, outside this package.
        warnings.warn(message, InputWarning, skip_file_prefixes=(str(Path(__file__).parents[1]),))
