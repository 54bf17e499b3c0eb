"""What every test shares: folders of its own, the public layouts, and an end to any hang."""

import faulthandler
import os
import sys
from pathlib import Path

import pytest

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
if sys.platform == "win32":  # where that platform finds no fonts by itself
    os.environ.setdefault("QT_QPA_FONTDIR", str(Path(os.environ["WINDIR"], "Fonts")))

# No test may reach the real OpenStreetMap. Those that show a map name a server of their own.
os.environ["SINKPLAN_TILES"] = "offline.mbtiles"

_USER_DIRECTORIES = ("XDG_CONFIG_HOME", "XDG_CACHE_HOME", "XDG_DATA_HOME", "XDG_STATE_HOME")
_USER_DIRECTORIES += ("WIN_PD_OVERRIDE_LOCAL_APPDATA", "WIN_PD_OVERRIDE_APPDATA")

_UNCAPTURED_STDERR = pytest.StashKey[int]()


def pytest_configure(config):
    config.stash[_UNCAPTURED_STDERR] = os.dup(sys.__stderr__.fileno())


@pytest.hookimpl(trylast=True)
def pytest_exception_interact(node):
    """pytest stops watching a test once it has failed, but its teardown can still hang."""
    _watch_for_a_hang(node.config)


def pytest_unconfigure(config):
    """A thread that a test left behind can keep Python from exiting."""
    _watch_for_a_hang(config)


def _watch_for_a_hang(config):
    """Start the timer that pytest's `faulthandler_timeout` uses, where pytest itself does not."""
    if seconds := float(config.getini("faulthandler_timeout")):
        faulthandler.dump_traceback_later(seconds, file=config.stash[_UNCAPTURED_STDERR], exit=True)


@pytest.fixture(autouse=True, scope="session")
def _isolated_user_directories(tmp_path_factory):
    """Keep the tests away from the settings, autosaves and tiles of whoever runs them."""
    with pytest.MonkeyPatch.context() as patch:
        for name in _USER_DIRECTORIES:
            patch.setenv(name, str(tmp_path_factory.mktemp(name.lower())))
        yield


@pytest.fixture(scope="session")
def layouts():
    """The folder of public layout files, which are not ours to ship."""
    directory = os.environ.get("SINKPLAN_LAYOUTS")
    if not directory:
        pytest.skip("set SINKPLAN_LAYOUTS to the folder of public layouts")
    return Path(directory).resolve()


@pytest.fixture(scope="session")
def cases():
    """The folder of our own small graphs."""
    return Path(__file__).parent / "cases"
