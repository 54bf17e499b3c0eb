"""Atomic saving: a failure leaves the old file intact."""

import errno
import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from designer.model.errors import InputError


class FileInUseError(InputError):
    """Another program has locked the file, as Excel does on Windows while the file is open."""


@contextmanager
def write_atomically(path: str | Path) -> Iterator[Path]:
    """Yield an empty temporary file with the same extension, which replaces `path` once synced."""
    # Resolved, so that a symbolic link stays a link to the new content.
    target = Path(os.path.realpath(path) if Path(path).is_symlink() else path)
    temporary_path = target.with_name(f".sinkplan-{secrets.token_hex(6)}{Path(path).suffix}")
    try:
        _check_replaceable(target)
        temporary_path.touch(exist_ok=False)
        yield temporary_path
        with temporary_path.open("rb+") as written:
            os.fsync(written.fileno())
        # There may be no old file, and some disks keep no permissions.
        with suppress(OSError):
            shutil.copymode(target, temporary_path)
        temporary_path.replace(target)
    except OSError as error:
        raise to_save_error(error, path) from error
    finally:
        with suppress(OSError):
            temporary_path.unlink()


def to_save_error(error: OSError, path: str | Path) -> InputError:
    # Windows says "access is denied" of a file in use. Other systems say "busy", on a network share.
    denied = isinstance(error, PermissionError) and sys.platform == "win32" and os.access(path, os.W_OK)
    if denied or error.errno == errno.EBUSY:
        cause = "could not be saved: the file is open in another program, such as Excel. Close it there"
        return FileInUseError(cause, str(path))
    cause = "the directory does not exist" if isinstance(error, FileNotFoundError) else error.strerror or ""
    return InputError(f"could not be saved: {cause or error}", str(path))


def find_unused_path(path: Path) -> Path:
    """Return an unused numbered path beside `path`."""
    return next(candidate for n in count(2) if not (candidate := path.with_stem(f"{path.stem}-{n}")).exists())


def _check_replaceable(target: Path) -> None:
    """Reject a read-only file or a device, which a rename would silently replace."""
    if target.exists() and not target.is_file():
        raise OSError(0, "the path is a directory" if target.is_dir() else "the path is not a regular file")
    if target.exists() and not os.access(target, os.W_OK):
        raise OSError(0, "the file is read-only")
    if target.exists():
        target.replace(target)  # This changes nothing, but fails early if the file is in use.
