"""The entry in the applications menu. Each system's is written where it can be, and read back."""

import os
import plistlib
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
from PySide6.QtCore import QFile
from PySide6.QtGui import QImage

from designer.cli.app import run_command_line
from designer.desktop import launcher, linux, macos

EDGE_CASE_TEXT = 'a b$c`d"e\\f%g é'


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE", "XDG_DATA_HOME", "WIN_PD_OVERRIDE_APPDATA"):
        monkeypatch.setenv(name, str(tmp_path))
    if sys.platform == "win32":
        monkeypatch.setattr(launcher.system, "CLASSES", r"Software\Sinkplan tests")
    return tmp_path


def build_recording_command(path):
    """Return a command that writes its arguments to `path`."""
    script = "import sys, pathlib; pathlib.Path(sys.argv[1]).write_text('|'.join(sys.argv[2:]), 'utf-8')"
    return [sys.executable, "-c", script, str(path), EDGE_CASE_TEXT]


def test_the_command_registers_and_can_be_undone_twice(home, capsys):
    assert run_command_line(["register"]) == 0 and launcher.is_registered()
    assert run_command_line(["register", "--undo"]) == run_command_line(["register", "--undo"]) == 0
    assert not [path for path in home.rglob("*") if "sinkplan" in path.name.lower() and path.is_file()]


@pytest.mark.skipif(sys.platform != "linux", reason="freedesktop.org's menus are for Linux")
def test_glib_knows_the_type_and_starts_the_entry(home):
    assert shutil.which("gio"), "install libglib2.0-bin and shared-mime-info"
    project, record_path = home / "my site.sinkplan", home / "note"
    project.write_text("{}")
    linux.register(build_recording_command(record_path))
    assert b"application/x-sinkplan" in subprocess.check_output(["gio", "info", project])
    subprocess.run(["gio", "launch", linux.get_entry_path(), project], check=True)
    deadline = time.monotonic() + 30
    while not (record_path.exists() and record_path.read_bytes()) and time.monotonic() < deadline:
        time.sleep(0.02)
    assert record_path.read_text("utf-8") == f"{EDGE_CASE_TEXT}|{project}"


@pytest.mark.skipif(os.name != "posix", reason="the program of a Mac's bundle is a shell script")
def test_the_bundle_for_a_mac_starts_its_command(home, qapp):
    macos.register(build_recording_command(home / "note"))
    contents = macos.get_entry_path() / "Contents"
    info = plistlib.loads((contents / "Info.plist").read_bytes())
    subprocess.run([contents / "MacOS" / info["CFBundleExecutable"], "site"], check=True)
    assert (home / "note").read_text("utf-8") == f"{EDGE_CASE_TEXT}|site"
    assert QImage(str(contents / "Resources" / info["CFBundleIconFile"])).width() == 256
    macos.unregister()
    assert not macos.get_entry_path().exists()


if sys.platform == "win32":

    def test_windows_gets_a_shortcut_with_no_console_an_icon_and_the_file_type(qapp):
        import winreg

        def read_registry_value(key):
            return winreg.QueryValue(winreg.HKEY_CURRENT_USER, rf"{launcher.system.CLASSES}\{key}")

        launcher.set_registered(True)
        kind = read_registry_value(".sinkplan")
        assert read_registry_value(rf"{kind}\shell\open\command").endswith(' -P -m designer "%1"')
        assert QImage(read_registry_value(rf"{kind}\DefaultIcon")).width() == 256
        assert Path(QFile.symLinkTarget(str(launcher.system.get_entry_path()))).name == "sinkplan-window.exe"
        launcher.set_registered(False)
        for key in (".sinkplan", kind):
            with pytest.raises(FileNotFoundError):
                read_registry_value(key)
