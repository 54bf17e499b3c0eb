"""Whatever happens to a save, the old file stays whole."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from designer.io import FORMATS, read, write
from designer.io.syntax.atomic import write_atomically
from designer.model.errors import InputError
from tests.designer.io.designs import create_edge_case_design

posix = pytest.mark.skipif(
    os.name != "posix", reason="needs POSIX's limits on files, user ids or permission bits"
)
ROOT = Path(__file__).parents[3]


def run(script, *arguments):
    return subprocess.run(
        [sys.executable, "-c", script, *map(str, arguments)], cwd=ROOT, capture_output=True, text=True
    )


@posix
def test_full_disk(tmp_path):
    """A limit on file size makes the system refuse a write midway, as a full disk does."""
    paths = [tmp_path / f"plan{entry.extensions[0]}" for entry in FORMATS if entry.write]
    for path in paths:
        path.write_text("old")
    script = """
import gc, resource, sys
from designer.model.errors import InputError
from designer.io import write
from tests.designer.io.designs import create_edge_case_design
resource.setrlimit(resource.RLIMIT_FSIZE, (300, 300))
for path in sys.argv[1:]:
    try:
        write(path, create_edge_case_design())
    except InputError as error:
        print(error)
    gc.collect()
"""
    result = run(script, *paths)

    expected = [f"{path}: could not be saved: File too large" for path in paths]
    assert result.stdout.splitlines() == expected
    assert result.stderr == ""
    assert {path: path.read_text() for path in tmp_path.iterdir()} == dict.fromkeys(paths, "old")


def test_kill_in_the_middle(tmp_path):
    path = tmp_path / "plan.csv"
    path.write_text("old")
    script = """
import os, sys
from designer.io import write_table
os.fsync = lambda descriptor: os.kill(os.getpid(), 9)
write_table(sys.argv[1], ["id"], ([number] for number in range(50_000)))
"""
    assert run(script, path).returncode in (-9, 9)
    assert path.read_text() == "old"
    assert max(other.stat().st_size for other in tmp_path.iterdir()) > 100_000


@posix
def test_read_only_directory_and_file(tmp_path):
    for name, directory_mode, file_mode in (("folder", 0o555, 0o666), ("file", 0o777, 0o444)):
        (tmp_path / name).mkdir()
        (tmp_path / name / "plan.csv").write_text("old")
        (tmp_path / name / "plan.csv").chmod(file_mode)
        (tmp_path / name).chmod(directory_mode)
    tmp_path.chmod(0o755)
    # Permissions do not bind root, so the child becomes an ordinary user.
    script = """
import os, sys
from designer.model.errors import InputError
from designer.io import write_table
os.chdir(sys.argv[1])
if os.getuid() == 0:
    os.setuid(65534)
for path in ("folder/plan.csv", "file/plan.csv"):
    try:
        write_table(path, ["id"], [])
    except InputError as error:
        print(error.cause)
"""
    causes = run(script, tmp_path).stdout.splitlines()
    assert causes == ["could not be saved: Permission denied", "could not be saved: the file is read-only"]
    assert [path.read_text() for path in tmp_path.glob("*/*")] == ["old", "old"]


def test_a_read_only_file_is_not_taken_for_one_in_use(tmp_path, monkeypatch):
    (path := tmp_path / "plan.csv").write_text("old")
    path.chmod(0o444)
    if os.name == "posix":  # where permissions do not bind root
        monkeypatch.setattr(os, "access", lambda file, _: os.stat(file).st_mode & 0o200)  # noqa: PTH116
    with pytest.raises(InputError, match="the file is read-only"):
        write(path, create_edge_case_design())


def test_interruption_leaves_no_temporary_file(tmp_path):
    with pytest.raises(KeyboardInterrupt), write_atomically(tmp_path / "plan.csv") as temporary_path:
        temporary_path.write_text("half")
        raise KeyboardInterrupt
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "message"), [("no/plan.csv", "directory does not exist"), ("in.csv", "is a directory")]
)
def test_invalid_path(tmp_path, name, message):
    (tmp_path / "in.csv").mkdir()
    with pytest.raises(InputError, match=message):
        write(tmp_path / name, create_edge_case_design())


@posix
def test_link_and_permissions_are_kept(tmp_path):
    real, link = tmp_path / "real.sinkplan", tmp_path / "link.sinkplan"
    real.write_text("old")
    real.chmod(0o600)
    link.symlink_to(real)
    write(link, create_edge_case_design())
    assert link.is_symlink()
    assert real.stat().st_mode & 0o777 == 0o600
    assert read(real).design == create_edge_case_design()
