"""The application as a process of its own, started as a desktop starts it."""

import subprocess
import sys
from pathlib import Path

from designer import io
from designer.desktop import launcher
from tests.designer.ui.helpers import create_chain
from tests.designer.ui.menus import choose_menu

SCRIPT = """
import sys
from PySide6.QtCore import QTimer
from PySide6.QtGui import QFileOpenEvent
from designer.cli import main
from designer.ui.window import application

files, out, build = sys.argv[1:], sys.stdout, application.MainWindow


def ask():
    application.QApplication.sendEvent(application.QApplication.instance(), QFileOpenEvent(files.pop(0)))


def watched(folder):
    ask()
    window = build(folder)
    window.live.set_enabled(False)
    window.live.warm_up = lambda: None
    window.document.opened.connect(lambda: print(window.document.name, file=out, flush=True))
    window.document.opened.connect(lambda: QTimer.singleShot(0, ask if files else window.close))
    return window


application.MainWindow, sys.argv, sys.stdout, sys.stderr = watched, ["sinkplan-window"], None, None
main()
"""


def test_with_no_console_it_opens_the_files_that_macos_names_before_and_after_its_start(tmp_path):
    files = [tmp_path / "early.sinkplan", tmp_path / "late.sinkplan"]
    for file in files:
        io.write(file, create_chain())
    output = subprocess.check_output(
        [sys.executable, "-c", SCRIPT, *files], cwd=Path(__file__).parents[4], timeout=120
    )
    assert output.split() == [b"early", b"late"]


def test_the_help_menu_adds_the_entry_and_takes_it_away(window, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    if sys.platform == "win32":
        monkeypatch.setattr(launcher.system, "CLASSES", r"Software\Sinkplan tests")
    for expected in (True, False):
        choose_menu(window, "Help", "Show in the applications menu")
        assert launcher.is_registered() == window.commands["register"].isChecked() == expected
