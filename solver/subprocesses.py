"""Python subprocesses, for work that cannot be interrupted and must be killed instead."""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Mapping
from pathlib import Path


def start_subprocess(
    module: str, function: str, environment: Mapping[str, str] | None = None
) -> subprocess.Popen[bytes]:
    """Call a function of the solver in a new process, with pipes to its standard input and output."""
    paths = [str(Path(__file__).parents[1]), *filter(None, sys.path)]
    return subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {module} import {function}; {function}()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(paths), **(environment or {})},
        # Ctrl-C is for the parent. On Windows, the child then has a hidden console of its own.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


def exit_with_parent() -> None:
    """In the subprocess: exit when standard input closes, which happens when the parent exits."""

    # On Windows, a library that looks at the standard input as it loads would wait behind this read.
    pipe = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def wait_for_parent() -> None:
        os.read(pipe, 1)
        os.kill(os.getpid(), signal.SIGTERM)

    threading.Thread(target=wait_for_parent, daemon=True).start()
