"""An application bundle in the user's Applications folder. Its program is a script that starts Python."""

import plistlib
import shlex
import shutil
import struct
import subprocess
from pathlib import Path

from designer.model.examples import get_asset_path

_SERVICES = Path("/System/Library/Frameworks/CoreServices.framework/Frameworks/LaunchServices.framework")
_TYPE = "org.sinkplan.project"
_INFO = {
    "CFBundleName": "Sinkplan",
    "CFBundleIdentifier": "org.sinkplan.Sinkplan",
    "CFBundlePackageType": "APPL",
    "CFBundleExecutable": "Sinkplan",
    "CFBundleIconFile": "Sinkplan.icns",
    "NSHighResolutionCapable": True,
    # A script has no architecture, and would otherwise be started under Rosetta.
    "LSArchitecturePriority": ["arm64", "x86_64"],
    "CFBundleDocumentTypes": [
        {
            "CFBundleTypeName": "Sinkplan project",
            "CFBundleTypeRole": "Editor",
            "CFBundleTypeIconFile": "Sinkplan.icns",
            "LSHandlerRank": "Owner",
            "LSItemContentTypes": [_TYPE],
        }
    ],
    "UTExportedTypeDeclarations": [
        {
            "UTTypeIdentifier": _TYPE,
            "UTTypeConformsTo": ["public.data"],
            "UTTypeTagSpecification": {"public.filename-extension": ["sinkplan"]},
        }
    ],
}


def get_entry_path() -> Path:
    return Path.home() / "Applications" / "Sinkplan.app"


def register(command: list[str]) -> None:
    picture = get_asset_path("icon.png").read_bytes()
    # An icon file may hold a PNG as it is: ic08 is the slot for 256 pixels.
    icon = struct.pack(">4sI4sI", b"icns", len(picture) + 16, b"ic08", len(picture) + 8) + picture
    script = f'#!/bin/sh\nexec {shlex.join(command)} "$@"\n'.encode()
    files = {"Info.plist": plistlib.dumps(_INFO), "Resources/Sinkplan.icns": icon, "MacOS/Sinkplan": script}
    for name, content in files.items():
        path = get_entry_path() / "Contents" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    (get_entry_path() / "Contents/MacOS/Sinkplan").chmod(0o755)
    _notify_launch_services("-f")


def unregister() -> None:
    if get_entry_path().exists():
        _notify_launch_services("-u")
        shutil.rmtree(get_entry_path())


def _notify_launch_services(flag: str) -> None:
    if (tool := _SERVICES / "Support" / "lsregister").exists():
        subprocess.run([tool, flag, get_entry_path()], capture_output=True, check=False)
