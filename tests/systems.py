"""What a user's system does to a command, done in the way of the system that the tests run on."""

import errno
import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

WINDOWS = sys.platform == "win32"
MARKUP = "&amp;" if WINDOWS else "<b>"  # for a file's name
NEW_PROCESS_GROUP = (
    {"creationflags": subprocess.CREATE_NEW_CONSOLE} if WINDOWS else {"start_new_session": True}
)
_PRESS = """
import ctypes, sys
kernel = ctypes.windll.kernel32
kernel.FreeConsole()
assert kernel.AttachConsole(int(sys.argv[1])) and kernel.SetConsoleCtrlHandler(None, True)
for _ in range(int(sys.argv[2])):
    assert kernel.GenerateConsoleCtrlEvent(0, 0)
"""


def press_ctrl_c(process, times=1):
    """As a terminal does it, to a process that was started in `NEW_PROCESS_GROUP` and to all its children."""
    if WINDOWS:
        command = [sys.executable, "-c", _PRESS, str(process.pid), str(times)]
        subprocess.run(command, check=True, stdin=subprocess.DEVNULL, capture_output=True)
    else:
        for _ in range(times):
            os.killpg(process.pid, signal.SIGINT)


@contextmanager
def open_in_excel(path):
    """Others may read the file, but neither write nor replace it. Only Windows can really be made to."""
    if WINDOWS:
        import _winapi

        share_reading = 1
        handle = _winapi.CreateFile(
            str(path), _winapi.GENERIC_READ, share_reading, 0, _winapi.OPEN_EXISTING, 0, 0
        )
        try:
            yield
        finally:
            _winapi.CloseHandle(handle)
        return
    held, replace, open_file = Path(path).absolute(), Path.replace, Path.open

    def raise_if_locked(file, writing):
        if writing and Path(file).absolute() == held:
            raise OSError(errno.EBUSY, "Resource busy")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Path, "replace", lambda old, new: raise_if_locked(new, True) or replace(old, new))
        patch.setattr(
            Path,
            "open",
            lambda file, mode="r", *more, **named: (
                raise_if_locked(file, mode[0] != "r") or open_file(file, mode, *more, **named)
            ),
        )
        yield
