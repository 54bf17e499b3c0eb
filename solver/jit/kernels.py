"""Each kernel is written once, in Python that numba can compile, and gives the same answer either way.

The interpreter answers a small network sooner than numba can load. So kernels are interpreted until they have
taken a quarter of a second in all, and then their machine code is loaded. If there is none yet, child
processes compile it while the interpreter goes on. Only a large network waits for that: an analysis
for all of its kernels, and a selection for each kernel as it comes to need it.
"""

import atexit
import functools
import logging
import math
import os
import shutil
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, cast

lazy import numba

from solver.control import CLOCK, Stop
from solver.jit.cache import CACHE_DIRECTORY_VARIABLE, KernelCache, get_cache_directory
from solver.subprocesses import start_subprocess
lazy from solver.jit.inner_functions import make_callable
lazy from solver.jit.references import register_by_reference

# Kernels are interpreted for this long before numba is loaded, which takes several times as long.
_INTERPRETED_SECONDS = 0.25
_POLL_SECONDS = 0.1
# More children than this would mostly compile the same inner functions, and each takes about 400 MB.
_MAX_CHILDREN = 4
# Names the directory in which a subprocess claims a kernel by creating a file.
_CLAIMS_VARIABLE = "SINKPLAN_KERNEL_CLAIMS"
# The exact recheck of every plan needs the kernels of these packages.
_RECHECK_PACKAGES = ("solver.flow.", "solver.robustness.")
_SELECTION_PACKAGES = ("solver.selection.", "solver.covering.")

_WAIT_MESSAGE = "Compiling the solver for this computer. This is done once, and takes about half a minute."

_log = logging.getLogger("solver")


class Kernel:
    """A function that is interpreted at first, and runs as machine code once that pays."""

    def __init__(self, function: Any) -> None:
        self.function = function
        self.machine_code: Any = None

    def __call__(self, *arguments: Any) -> Any:
        if self.machine_code is None and _STATE.interpreted_seconds >= _INTERPRETED_SECONDS:
            self._try_load_machine_code()
        if self.machine_code is not None:
            return self.machine_code(*arguments)
        started = time.perf_counter()
        result = self.function(*arguments)
        _STATE.interpreted_seconds += time.perf_counter() - started
        return result

    def _try_load_machine_code(self) -> None:
        if _STATE.claims is not None:
            if self.cache.is_filled() or self._try_claim(_STATE.claims):
                self.use_numba()
        elif _STATE.waits_for_each:
            with CLOCK.pause():
                if _wait_until_cached([self], _STATE.stop, quietly=False):
                    self.load()
        elif self.cache.is_filled() or not _STATE.is_compiling():
            self.use_numba()

    def _try_claim(self, claims: Path) -> bool:
        """Whether this child is the first to meet the kernel. The others interpret it meanwhile."""
        with _STATE.lock:
            try:
                (claims / f"{self.function.__module__}.{self.function.__name__}").touch(exist_ok=False)
            except FileExistsError:
                return False
            return True

    @functools.cached_property
    def cache(self) -> KernelCache:
        return KernelCache(self.function)

    def use_numba(self) -> None:
        """From now on, load the machine code, or else compile it here."""
        with _STATE.lock:
            if self.machine_code is None:
                for kind in self.function.__annotations__.values():
                    if hasattr(kind, "_fields"):
                        register_by_reference(kind)
                while _STATE.unregistered_functions:
                    make_callable(_STATE.unregistered_functions.pop())
                dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(self.function)
                dispatcher._cache = self.cache
                self.machine_code = dispatcher

    def load(self) -> None:
        if self.machine_code is None:
            self.use_numba()
            # NUMBA_DISABLE_JIT leaves a plain function, which has no such method.
            load = getattr(self.machine_code, "compile", None)
            for signature in self.cache.list_signatures() if load else ():
                cast(Any, load)(signature)


class _State:
    def __init__(self) -> None:
        self.kernels: list[Kernel] = []
        self.unregistered_functions: list[Any] = []
        self.interpreted_seconds = 0.0
        self.lock = threading.RLock()
        self.children: list[subprocess.Popen[bytes]] = []
        self.may_start_children = True
        # In a subprocess, the directory of the claims.
        self.claims: Path | None = None
        # Once a large selection has begun, a call waits for its kernel, until the latest selection is
        # stopped.
        self.waits_for_each = False
        self.stop: Stop | None = None
        self.warned = False

    def is_compiling(self) -> bool:
        """Whether a child is filling the cache. The first call starts them."""
        with self.lock:
            if self.may_start_children:
                self.may_start_children = False
                with suppress(OSError):
                    self._start_children()
            return any(child.poll() is None for child in self.children)

    def _start_children(self) -> None:
        claims = tempfile.mkdtemp(prefix="sinkplan-")
        atexit.register(self._kill_children, claims)
        environment = {CACHE_DIRECTORY_VARIABLE: str(get_cache_directory()), _CLAIMS_VARIABLE: claims}
        for _ in range(min(os.process_cpu_count() or 1, _MAX_CHILDREN)):
            self.children.append(start_subprocess("solver.precompile", "precompile_kernels", environment))

    def _kill_children(self, claims: str) -> None:
        for child in self.children:
            with child:
                child.kill()
        shutil.rmtree(claims, ignore_errors=True)


_STATE = _State()


def compile_kernel[Function: Callable[..., Any]](function: Function) -> Function:
    """Declare a kernel, which runs without the GIL once compiled. `precompile_kernels` must call it."""
    _STATE.kernels.append(kernel := Kernel(function))
    return cast(Function, kernel)


def compile_inner[Function: Callable[..., Any]](function: Function) -> Function:
    """A function that kernels call.

    It must allocate nothing, so that numba can leave out reference counting.
    """
    _STATE.unregistered_functions.append(function)
    return function


def compile_in_process() -> None:
    """Use machine code from now on, and start no child for it. A child shares that work with the others."""
    _STATE.interpreted_seconds, _STATE.may_start_children = math.inf, False
    if claims := os.environ.get(_CLAIMS_VARIABLE):
        _STATE.claims = Path(claims)


def wait_for_kernels(selecting: bool, stop: Stop | None, *, quietly: bool = False) -> bool:
    """Wait for the machine code of the analyses, or of selection too. Return false if stopped first."""
    _STATE.interpreted_seconds = math.inf
    requested = [
        each
        for each in _STATE.kernels
        if selecting or not each.function.__module__.startswith(_SELECTION_PACKAGES)
    ]
    if not _wait_until_cached(requested, stop, quietly):
        return False
    # Loading takes a moment too, which should not come out of a time limit.
    for kernel in requested if selecting else ():
        kernel.load()
    return True


def prepare_selection(is_large: bool, stop: Stop | None) -> None:
    """A large selection starts once its plan can be rechecked, so that its first plan comes early."""
    _STATE.stop = stop
    if not is_large:
        return
    if not _find_uncompiled(_STATE.kernels) or not _STATE.is_compiling():
        wait_for_kernels(True, stop)
    else:
        _STATE.waits_for_each = True
        _STATE.interpreted_seconds = math.inf
        recheck = [each for each in _STATE.kernels if each.function.__module__.startswith(_RECHECK_PACKAGES)]
        _wait_until_cached(recheck, stop, quietly=False)


def _find_uncompiled(kernels: list[Kernel]) -> list[Kernel]:
    return [each for each in kernels if each.machine_code is None and not each.cache.is_filled()]


def _wait_until_cached(kernels: list[Kernel], stop: Stop | None, quietly: bool) -> bool:
    """The start and the end of a wait are logged, with `waits` set accordingly.

    Only the first is a warning.
    """
    is_logged = quietly
    try:
        for kernel in kernels:
            while _find_uncompiled([kernel]) and _STATE.is_compiling():
                if not is_logged:
                    _log.log(
                        logging.INFO if _STATE.warned else logging.WARNING,
                        _WAIT_MESSAGE,
                        extra={"waits": True},
                    )
                    is_logged = _STATE.warned = True
                if stop and stop():
                    return False
                time.sleep(_POLL_SECONDS)
    finally:
        if is_logged and not quietly:
            _log.info("The wait for compiling is over.", extra={"waits": False})
    return True
