"""The commands that open the window, and that put it in the applications menu."""

import os
import sys
from pathlib import Path
from typing import Annotated

from designer.cli.command import argument, option
from designer.cli.terminal import print_output
from designer.model.errors import InputError
lazy from designer.desktop.launcher import set_registered
lazy from designer.desktop.libraries import format_qt_failure, has_display
lazy from designer.ui.window.application import launch


def open_window(
    file: Annotated[Path | None, argument("A project or a layout.", "FILE")] = None,
) -> int:
    """Open the designer's window."""
    # Without a console, the window reports the missing file.
    if file is not None and not file.exists() and sys.stderr is not None:
        raise InputError("there is no such file", str(file))
    if not has_display() and not os.environ.get("QT_QPA_PLATFORM"):
        raise InputError("there is no display for the window. The commands need none: see sinkplan --help")
    try:
        start_window = launch
    except ImportError as error:
        raise InputError(format_qt_failure(str(error))) from error
    return start_window(file)


def run_register(undo: Annotated[bool, option("Take it away again.", "--undo")] = False) -> None:
    """Put Sinkplan in your applications menu, and have it open .sinkplan files."""
    print_output(set_registered(not undo))
