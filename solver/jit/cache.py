"""The cache of machine code on disk. A stale or damaged file is never used.

numba's own cache goes by the date of a kernel's file, so it misses a change to what the kernel calls, and a
damaged index breaks every later run. Here a file is named after all the code that went into it, starts with
its checksum, and appears in one step.
"""

import atexit
import functools
import hashlib
import os
import pickle
import platform
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, LazyImportType, ModuleType
from typing import Any
lazy from importlib.metadata import version

lazy import platformdirs
lazy from numba.core.compiler import CompileResult
lazy from numba.core.registry import cpu_target
lazy from numba.core.serialize import dumps

CACHE_DIRECTORY_VARIABLE = "NUMBA_CACHE_DIR"
_CHECKSUM_BYTES = 32


@functools.cache
def get_cache_directory() -> Path:
    """Return the first writable cache directory, or else a temporary one for this process."""
    package_cache = Path(__file__).parent / "__pycache__"
    user_cache = (
        platformdirs.user_cache_path("sinkplan", False) / f"kernels-{_compute_digest(str(package_cache))}"
    )
    for directory in filter(
        None, (os.environ.get(CACHE_DIRECTORY_VARIABLE), str(package_cache), str(user_cache))
    ):
        with suppress(OSError):
            Path(directory).mkdir(parents=True, exist_ok=True)
            # tempfile would retry for a long time in a directory that Windows protects.
            (probe := Path(directory, f"{os.getpid()}.tmp")).touch()
            probe.unlink()
            return Path(directory).resolve()
    temporary = tempfile.mkdtemp(prefix="sinkplan-")
    atexit.register(shutil.rmtree, temporary, ignore_errors=True)
    return Path(temporary)


class KernelCache:
    """One kernel's files. The methods that end in `overload` are those that numba's dispatcher calls."""

    def __init__(self, function: FunctionType) -> None:
        module = ".".join(function.__module__.split(".")[-2:])
        self._name = f"{module}.{function.__name__}-{sys.implementation.cache_tag}"
        self._stem = (
            f"{self._name}-{_compute_digest([_get_tool_versions(), *_iter_dependencies(function, set())])}"
        )
        # The signature in each valid file, or None if it is for another processor.
        self._seen: dict[Path, Any] = {}

    def is_filled(self) -> bool:
        """Whether there is machine code for this kind of processor."""
        # Avoid listing the directory again.
        if any(signature is not None for signature in list(self._seen.values())):
            return True
        return bool(self.list_signatures())

    def list_signatures(self) -> list[Any]:
        """Return the signatures of the valid files for this processor.

        Imports numba only if a file exists.
        """
        for path in self._list_files():
            if path not in self._seen and (entry := _load_entry(path)):
                self._seen[path] = entry[0] if path == self._get_path(entry[0], _get_codegen()) else None
        return [signature for signature in list(self._seen.values()) if signature is not None]

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        entry = _load_entry(self._get_path(signature, context.codegen()))
        return entry and CompileResult._rebuild(context, *entry[1])

    def save_overload(self, signature: Any, result: Any) -> None:
        path = self._get_path(signature, result.codegen)
        content = dumps((signature, result._reduce()))
        temporary_path = path.with_suffix(f".{os.getpid()}.tmp")
        with suppress(OSError):
            temporary_path.write_bytes(hashlib.sha256(content).digest() + content)
            temporary_path.replace(path)
            for other in get_cache_directory().glob(f"{self._name}-*.nbi"):
                if not other.name.startswith(self._stem):
                    other.unlink()

    def _list_files(self) -> list[Path]:
        return list(get_cache_directory().glob(f"{self._stem}-*.nbi"))

    def _get_path(self, signature: Any, codegen: Any) -> Path:
        return (
            get_cache_directory()
            / f"{self._stem}-{_compute_digest([list(map(str, signature)), codegen.magic_tuple()])}.nbi"
        )


def _get_codegen() -> Any:
    return cpu_target.target_context.codegen()


def _read_verified(path: Path) -> bytes:
    with suppress(OSError):
        stored = path.read_bytes()
        if hashlib.sha256(stored[_CHECKSUM_BYTES:]).digest() == stored[:_CHECKSUM_BYTES]:
            return stored[_CHECKSUM_BYTES:]
    return b""


def _load_entry(path: Path) -> Any:
    content = _read_verified(path)
    return pickle.loads(content) if content else None


def _compute_digest(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:12]


@functools.cache
def _get_tool_versions() -> list[str]:
    """The compiler: its versions, and the source of our extensions to it."""
    extensions = [
        Path(__file__).with_name(name).read_text("utf-8") for name in ("inner_functions.py", "references.py")
    ]
    return [sys.version, platform.machine(), *map(version, ("numba", "llvmlite", "numpy")), *extensions]


def _iter_dependencies(value: object, seen: set[int]) -> Iterator[object]:
    """What machine code depends on: the code, and the functions, tuples and constants that it names."""
    if isinstance(value, LazyImportType):
        raise TypeError(f"a kernel uses {value!r}, which must not be a lazy import")
    if isinstance(value, int | float | str | tuple | slice | None):
        yield value
    elif id(value) not in seen:
        seen.add(id(value))
        if isinstance(value, CodeType):
            yield value.co_code, value.co_names
            parts = list(value.co_consts)
        elif isinstance(value, FunctionType) and value.__module__.startswith(("solver.", "designer.")):
            names, scope = value.__code__.co_names, value.__globals__
            parts = [
                value.__code__,
                value.__defaults__,
                *value.__annotations__.values(),
                *map(scope.get, names),
            ]
            solver_modules = [
                part for part in parts if isinstance(part, ModuleType) and part.__name__.startswith("solver.")
            ]
            parts += [vars(module).get(name) for module in solver_modules for name in names]
        elif isinstance(value, type) and hasattr(value, "_fields"):
            parts = [value.__module__, value.__name__, value._fields, *value.__annotations__.values()]
        else:
            parts = []
        for part in parts:
            yield from _iter_dependencies(part, seen)
