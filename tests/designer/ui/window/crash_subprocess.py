"""A window that edits a project, says when the edit is autosaved, and waits to be killed."""

import sys
from pathlib import Path

from PySide6.QtWidgets import QApplication

from designer.ui.window.main_window import MainWindow
from tests.designer.ui.helpers import press_keys, wait_until, wait_until_idle

if __name__ == "__main__":
    application = QApplication([])
    window = MainWindow(Path(sys.argv[1]))
    window.live.set_enabled(False)
    window.show()
    window.files.open(Path(sys.argv[2]))
    wait_until_idle(window)
    press_keys(window, "Ins")
    wait_until(window.autosave.autosave_file.file.exists, timeout=60)
    print("autosaved", flush=True)
    application.exec()
