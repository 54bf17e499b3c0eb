"""Sinkplan in this user's applications menu, and as the program that opens projects."""

import sys
from pathlib import Path

from designer.model.errors import InputError

if sys.platform == "win32":
    from designer.desktop import windows as system
elif sys.platform == "darwin":
    from designer.desktop import macos as system
else:
    from designer.desktop import linux as system


def is_registered() -> bool:
    return system.get_entry_path().exists()


def set_registered(registered: bool) -> str:
    """Add or remove the menu entry, and return a message for the user."""
    try:
        if registered:
            system.register(_build_command())
        else:
            system.unregister()
    except OSError as error:
        raise InputError(
            f"could not be changed: {error.strerror or error}", str(system.get_entry_path())
        ) from error
    if registered:
        return "Sinkplan is now in your applications menu, and opens .sinkplan files."
    return "Sinkplan is no longer in your applications menu, and no longer opens .sinkplan files."


def _build_command() -> list[str]:
    """Return the command that opens the window with this Python and no console.

    -P ignores the working directory.
    """
    python = Path(sys.executable)
    windowed = python.with_name("pythonw.exe")
    return [str(windowed if windowed.exists() else python), "-P", "-m", "designer"]
