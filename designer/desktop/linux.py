"""The menu entry and the file type, as freedesktop.org's specifications have them."""

import re
import shutil
import subprocess
from pathlib import Path

from platformdirs import user_data_path

from designer.model.examples import get_asset_path

_TYPE = "application/x-sinkplan"
_ICON, _TYPE_FILE = "icons/hicolor/scalable/apps/sinkplan.svg", "mime/packages/sinkplan.xml"
_ENTRY = """[Desktop Entry]
Type=Application
Name=Sinkplan
Comment=Plan the gateways of a wireless sensor network
Exec={command} %f
Icon=sinkplan
Terminal=false
Categories=Science;Engineering;
MimeType={type};
StartupWMClass=Sinkplan
"""
_TYPE_XML = f"""<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="{_TYPE}">
    <comment>Sinkplan project</comment>
    <icon name="sinkplan"/>
    <glob pattern="*.sinkplan"/>
  </mime-type>
</mime-info>
"""


def get_entry_path() -> Path:
    return user_data_path() / "applications" / "sinkplan.desktop"


def register(command: list[str]) -> None:
    texts = {
        user_data_path() / _ICON: get_asset_path("icon.svg").read_text("utf-8"),
        user_data_path() / _TYPE_FILE: _TYPE_XML,
        get_entry_path(): _ENTRY.format(command=" ".join(map(_escape_argument, command)), type=_TYPE),
    }
    for path, text in texts.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, "utf-8")
    _update_databases()


def unregister() -> None:
    for path in (get_entry_path(), user_data_path() / _ICON, user_data_path() / _TYPE_FILE):
        path.unlink(missing_ok=True)
    _update_databases()


def _escape_argument(word: str) -> str:
    """Escape `word` once for the command line, and again as the value of a desktop entry key."""
    escaped = re.sub(r'["`$\\]', r"\\\g<0>", word)
    return '"' + escaped.replace("\\", "\\\\").replace("%", "%%") + '"'


def _update_databases() -> None:
    for tool, directory in (("update-mime-database", "mime"), ("update-desktop-database", "applications")):
        if shutil.which(tool):
            subprocess.run([tool, user_data_path() / directory], capture_output=True, check=False)
