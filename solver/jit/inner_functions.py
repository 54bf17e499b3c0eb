"""Compile each inner function once, and only as far as a kernel needs it.

numba would compile it again for each width of integer, each constant and each set of options that it is
called with, and would make machine code each time. Only the kernels that it is linked into ever run.
"""

from types import FunctionType
from typing import Any

from numba.core import compiler, types
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate


def make_callable(function: FunctionType) -> None:
    """Let kernels and other inner functions call this function."""
    signatures: dict[tuple[Any, ...], Any] = {}
    keys: dict[Any, Any] = {}

    class Call(AbstractTemplate):  # type: ignore[misc]
        key = function

        def generic(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
            widened = tuple(map(_widen_type, arguments))
            if widened not in signatures:
                result = _compile(function, widened)
                cpu_target.target_context.insert_user_function(result.fndesc, result.fndesc, [result.library])
                signatures[widened], keys[result.signature.args] = result.signature, result.fndesc
            return signatures[widened]

        def get_impl_key(self, signature: Any) -> Any:
            return keys[signature.args]

    cpu_target.typing_context.insert_global(function, types.Function(Call))


def _widen_type(kind: Any) -> Any:
    kind = types.unliteral(kind)
    return types.int64 if isinstance(kind, types.Integer) else kind


def _compile(function: FunctionType, arguments: tuple[Any, ...]) -> Any:
    flags, context = compiler.Flags(), cpu_target.target_context
    flags.error_model, flags.nrt = "numpy", False
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    library = _LinkOnlyLibrary(context.codegen(), function.__name__)
    return compiler.compile_extra(
        cpu_target.typing_context, context, function, arguments, None, flags, {}, library=library
    )


class _LinkOnlyLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Code that is neither optimised nor made runnable, since each kernel does that to its own copy."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
