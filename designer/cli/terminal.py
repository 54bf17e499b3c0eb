"""Terminal output. Results go to stdout, and everything else to stderr."""

import errno
import re
import sys
from collections.abc import Sequence
from typing import TextIO

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
# A longer list would push the answer off the screen.
_MAX_LISTED = 20


def print_output(*lines: str) -> None:
    _print_lines(lines, sys.stdout)


def print_error(*lines: str) -> None:
    _print_lines(lines, sys.stderr)


def print_warnings(*warnings: str) -> None:
    print_error(*(f"Warning: {warning}" for warning in warnings))


def _print_lines(lines: Sequence[str], stream: TextIO | None) -> None:
    """Print `lines`, escaping control characters and those that the stream's encoding lacks."""
    if stream is None:
        # The launcher on Windows has no console.
        return
    encoding = stream.encoding or "utf-8"
    try:
        for line in lines:
            escaped = _CONTROL.sub(lambda match: ascii(match[0])[1:-1], line)
            print(escaped.encode(encoding, "backslashreplace").decode(encoding), file=stream)
        stream.flush()
    except OSError as error:
        if error.errno == errno.EINVAL:
            # Windows reports a closed pipe as EINVAL.
            raise BrokenPipeError from error
        raise


def format_list(title: str, items: Sequence[str]) -> list[str]:
    """Return a line with the first of `items`, or no line if `items` is empty."""
    more = f", and {len(items) - _MAX_LISTED:,} more (--json lists all)" if len(items) > _MAX_LISTED else ""
    return [f"{title}: {', '.join(items[:_MAX_LISTED])}{more}"] if items else []
