"""A shortcut in the Start menu, and the file type in the user's part of the registry."""

import sys

assert sys.platform == "win32"

import ctypes
import struct
import subprocess
import winreg
from contextlib import suppress
from pathlib import Path
lazy from importlib.metadata import distributions

from platformdirs import user_data_path
lazy from PySide6.QtCore import QFile

from designer.model.examples import get_asset_path

CLASSES = r"Software\Classes"
_TYPE = "Sinkplan.Project"
_ASSOCIATION_CHANGED = 0x08000000


def get_entry_path() -> Path:
    return user_data_path(roaming=True) / "Microsoft/Windows/Start Menu/Programs/Sinkplan.lnk"


def register(command: list[str]) -> None:
    icon, picture = _get_icon_path(), get_asset_path("icon.png").read_bytes()
    for path in (icon, get_entry_path()):
        path.parent.mkdir(parents=True, exist_ok=True)
    # An icon file may hold a PNG as it is. A width and height of 0 stand for 256.
    icon.write_bytes(struct.pack("<3H4B2H2I", 0, 1, 1, 0, 0, 0, 0, 1, 32, len(picture), 22) + picture)
    for key, value in _build_registry_values(f'{subprocess.list2cmdline(command)} "%1"').items():
        winreg.SetValue(winreg.HKEY_CURRENT_USER, rf"{CLASSES}\{key}", winreg.REG_SZ, value)
    _write_shortcut()
    _notify_explorer()


def unregister() -> None:
    keys = [key for key in _build_registry_values("") if key != ".sinkplan"] + [
        rf"{_TYPE}\shell\open",
        rf"{_TYPE}\shell",
    ]
    with suppress(FileNotFoundError):  # Another program may have taken the extension since.
        if winreg.QueryValue(winreg.HKEY_CURRENT_USER, rf"{CLASSES}\.sinkplan") == _TYPE:
            keys.append(".sinkplan")
    for key in sorted(keys, key=len, reverse=True):
        with suppress(FileNotFoundError):
            winreg.DeleteKey(winreg.HKEY_CURRENT_USER, rf"{CLASSES}\{key}")
    for path in (get_entry_path(), _get_icon_path()):
        path.unlink(missing_ok=True)
    _notify_explorer()


def _get_icon_path() -> Path:
    return user_data_path("sinkplan", appauthor=False) / "sinkplan.ico"


def _build_registry_values(command: str) -> dict[str, str]:
    return {
        ".sinkplan": _TYPE,
        _TYPE: "Sinkplan project",
        rf"{_TYPE}\DefaultIcon": str(_get_icon_path()),
        rf"{_TYPE}\shell\open\command": command,
    }


def _notify_explorer() -> None:
    ctypes.windll.shell32.SHChangeNotify(_ASSOCIATION_CHANGED, 0, None, None)


def _write_shortcut() -> None:
    """Link to the installed GUI script, since `QFile.link` cannot pass arguments to Python."""
    files = (file for package in distributions(name="sinkplan") for file in package.files or ())
    script_path = next((file.locate() for file in files if file.name == "sinkplan-window.exe"), None)
    if script_path is None:
        raise FileNotFoundError("sinkplan-window.exe is not installed; install Sinkplan with pip or run.py")
    script = QFile(str(Path(str(script_path)).resolve()))
    get_entry_path().unlink(missing_ok=True)
    if not script.link(str(get_entry_path())):
        raise OSError(script.errorString())
