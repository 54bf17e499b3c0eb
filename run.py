"""Set Sinkplan up in an environment of its own, and start it.

python run.py             opens the designer
python run.py test        runs the tests; further arguments go to pytest
python run.py ARGUMENTS   runs `sinkplan ARGUMENTS`
"""

# Only the standard library, and syntax that an older Python can parse far enough to say that it is too old.
from __future__ import annotations

import hashlib
import importlib.util
import os
import platform
import shutil
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
MIN_PYTHON = (3, 15)

SOLVER_PACKAGES = ("highspy", "networkx", "numba", "numpy", "platformdirs", "scipy")
COMPILE = "import solver; solver.warm_up()"

# The minimum OS versions for the wheels of rasterio (macOS) and Qt (glibc).
MIN_MACOS = (15, 0)
MIN_GLIBC: dict[str, tuple[int, int]] = {"x86_64": (2, 34), "aarch64": (2, 39)}


def main(arguments: list[str]) -> None:
    if sys.version_info < MIN_PYTHON:
        sys.exit(f"Sinkplan needs Python 3.15 or later, and this is {sys.version.split()[0]}.")
    if error := check_system_version():
        sys.exit(error)
    from designer.desktop.libraries import find_missing_qt_packages, has_display

    testing = arguments[:1] == ["test"]
    if not testing and not arguments and not has_display():
        print_status("There is no display for the window, so here is an example, planned in the terminal.")
        arguments = ["select", str(ROOT / "assets/examples/office.sinkplan"), "-o", "example-plan.png"]
    if testing or needs_qt(arguments):
        install_system_packages(find_missing_qt_packages())
    prepare_environment(testing)
    if testing:
        os.chdir(ROOT)
        execute_python("-m", "pytest", "--numprocesses=auto", "--maxprocesses=4", *arguments[1:])
    else:
        execute_python("-P", "-m", "designer", *arguments)


def print_status(text: str) -> None:
    """Print `text` to standard error, since standard output is reserved for the command's result."""
    print(text, file=sys.stderr, flush=True)


def run_command(*command: str | Path) -> bool:
    """Run `command`, and return whether its exit status is 0."""
    return subprocess.run(command, stdout=sys.stderr, cwd=ROOT).returncode == 0


def check_system_version() -> str:
    """Return an error message if the OS is too old for the wheels, which pip would not explain."""
    system: str = sys.platform
    if system == "darwin":
        name, present, oldest = "macOS", platform.mac_ver()[0], MIN_MACOS
    elif system == "linux" and platform.libc_ver()[0] == "glibc":
        name, present, oldest = "glibc", platform.libc_ver()[1], MIN_GLIBC.get(platform.machine(), (0, 0))
    else:
        return ""
    # A Python that was built for an old macOS is told 10.16 by every later one.
    if present in ("", "10.16") or tuple(map(int, f"{present}.0".split(".")[:2])) >= oldest:
        return ""
    needed = ".".join(map(str, oldest))
    return f"This system is too old: Sinkplan's packages need {name} {needed} or later, and it has {present}."


def needs_qt(arguments: list[str]) -> bool:
    opens_window = not arguments or arguments[0] == "open" or Path(arguments[0]).is_file()
    return opens_window or any(word.lower().endswith((".png", ".svg", ".pdf")) for word in arguments)


def install_system_packages(packages: list[str]) -> None:
    """Install with apt, asking first unless this is root. Otherwise say what is missing, and carry on."""
    if not packages:
        return
    print_status(
        f"Sinkplan needs these system packages (as Debian and Ubuntu name them): {' '.join(packages)}"
    )
    if not shutil.which("apt-get"):
        return
    root = sys.platform == "linux" and os.geteuid() == 0
    if root or (shutil.which("sudo") and confirm_action("Install them now, with sudo?")):
        apt = [*([] if root else ["sudo"]), "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
        run_command(*apt, "update")  # one unreachable source fails this, and the others may still do
        if run_command(*apt, "install", "--yes", "--no-install-recommends", *packages):
            return
    print_status(f"To install them: sudo apt-get install {' '.join(packages)}")


def confirm_action(prompt: str) -> bool:
    if not sys.stdin.isatty():
        return False
    print(f"{prompt} [y/N] ", end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def prepare_environment(testing: bool) -> None:
    """Install, unless a stamp says that this very list of requirements was installed here."""
    lists = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    digest = hashlib.sha256(lists + bytes(ROOT)).hexdigest()
    stamp = ENVIRONMENT / "sinkplan-installed"
    good_stamps = [f"{digest} test"] if testing else [digest, f"{digest} test"]
    if PYTHON.exists() and stamp.exists() and stamp.read_text() in good_stamps:
        return
    print_status(f"Setting up {ENVIRONMENT}. This takes a few minutes, once.")
    if not has_pip():
        create_environment()
    install = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    install.append("--only-binary=:all:")
    compiling = None
    if run_command(*install, *SOLVER_PACKAGES, "--constraint", "constraints.txt"):
        # The solver is compiled while the other packages install. A failure shows when that is repeated
        # below.
        compiling = subprocess.Popen([PYTHON, "-c", COMPILE], cwd=ROOT, stderr=subprocess.DEVNULL)
    install += ["--editable", ".[test]" if testing else "."]
    installed = run_command(*install, "--constraint", "constraints.txt")
    if not installed:
        if compiling is not None:
            compiling.kill()
        sys.exit("The packages could not be installed: see pip's message above, and run this again.")
    print_status("Compiling the solver.")
    if compiling is not None:
        compiling.wait()
    run_command(PYTHON, "-c", COMPILE)
    stamp.write_text(good_stamps[0])


def has_pip() -> bool:
    return (
        PYTHON.exists() and subprocess.run([PYTHON, "-c", "import pip"], capture_output=True).returncode == 0
    )


def create_environment() -> None:
    if not importlib.util.find_spec("ensurepip"):  # Debian leaves it out of Python itself
        install_system_packages([f"python3.{sys.version_info.minor}-venv"])
    if not run_command(sys.executable, "-m", "venv", "--clear", ENVIRONMENT):
        sys.exit(f"{ENVIRONMENT} could not be created: see the message above.")


def execute_python(*arguments: str) -> None:
    """Hand the process over, so that signals and the exit status are the command's own."""
    command = [str(PYTHON), *arguments]
    if os.name != "nt":
        os.execv(PYTHON, command)
    # Windows has no true exec. Ctrl-C reaches the child there too, and the child decides when to end.
    signal.signal(signal.SIGINT, lambda *_: None)
    sys.exit(subprocess.call(command))


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit(130)
